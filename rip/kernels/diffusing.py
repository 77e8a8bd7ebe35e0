"""The rules of error diffusion, whatever the order in which pixels are visited.

Values, thresholds and errors are int16, with `ONE` for full ink. A pixel is *live* unless it lies within
1/256 of paper or solid. The others take their dot from the screen, and error goes around them: the shares
that would fall on them, and what rounding leaves, go to the first live one of the next pixel, the one
below, the one below and behind, and the one below and ahead. With none of these, it is dropped.
"""

from typing import NamedTuple

import numpy as np

from rip.kernels import helper
from rip.kernels import vector as v
from rip.kernels.vector import Vector
from rip.page import Array

LANES = 32
MARGIN = 192  # paper on either side of a row of tones
ONE = 4096
ERROR_LIMIT = 2 * ONE  # reached only where a shape funnels its error into pixels that cannot spend it
FAINT = 256  # 16-bit tones this near to paper or solid are not live
KNOTS = (128, 256, 1024, 2048)  # distances from paper or solid where the threshold's curve may bend

# The columns of `Rule.table`.
TAPS = 11  # weights in 1/65536, in reading order from two pixels ahead; the next pixel takes the rest
CENTRE = 11  # the mean threshold, less ONE / 2
JITTER = 12  # twice the largest offset that the screen's value adds
GUIDE = 13  # taken off the threshold where the screen has a dot, and added elsewhere
FIELDS = 16


class Rule(NamedTuple):
    """How dots are decided and errors shared."""

    table: Array  # int16[256, FIELDS] by a tone's upper byte if `toned`, else int16[1, FIELDS]
    # Unless `toned`, GUIDE fades out by the second knot, and CENTRE gains these as the tone comes up to
    # each knot. Above 50% the curve is mirrored.
    rises: Array  # int16[4], in 1 / (4 * ONE)
    wide: bool  # whether shares go two pixels far
    toned: bool


@helper
def is_live(tones: Vector) -> Vector:
    return tones - FAINT < 65536 - 2 * FAINT  # uint16 wraps


@helper
def in_units(tones: Vector, noise: Vector) -> Vector:
    """Live 16-bit tones as values. The screen's lowest bits do the rounding, so that none is biased."""
    return v.convert((tones + (tones >> 15) + (noise & 15)) >> 4, np.int16)


@helper
def curves(values: Vector, rule: Rule) -> tuple[Vector, Vector]:
    """CENTRE and GUIDE for a rule that is not `toned`. Four ramps cost less than a table."""
    distance = v.minimum(values, ONE - values)
    early = v.minimum(distance, 256) << 6
    centre = (
        v.multiply_high(v.minimum(distance, 128) << 7, rule.rises[0])
        + v.multiply_high(early, rule.rises[1])
        + v.multiply_high(v.minimum(distance, 1024) << 4, rule.rises[2])
        + v.multiply_high(distance << 3, rule.rises[3])
        + rule.table[0, CENTRE]
    )
    guide = v.multiply_high(16384 - early, 4 * rule.table[0, GUIDE])
    return v.select(values > ONE // 2, 0 - centre, centre), guide


@helper
def thresholds(
    centre: Vector, jitter: Vector, guide: Vector, noise: Vector, screened: Vector, begun: Vector
) -> Vector:
    """`screened` is the screen's own dots. `begun` is whether the pixel above is live.

    A shape's first row has no error to go by, so it takes the screen's thresholds as they are.
    """
    offset = v.multiply_high(v.reinterpret(noise ^ 0x8000, np.int16), jitter)
    threshold = v.select(screened, centre - guide, centre + guide) + offset + ONE // 2
    return v.select(begun, threshold, v.convert(noise >> 4, np.int16))


@helper
def reaches(rule: Rule, tap: int) -> tuple[bool, int, int]:
    """Whether the rule uses a weight, and how far down and ahead its neighbour is."""
    down, ahead = (tap + 4) // 5, (tap + 4) % 5 - 2
    return bool(rule.wide) or (down == 1 and abs(ahead) < 2), down, ahead
