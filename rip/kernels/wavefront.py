"""Error diffusion with 32 rows at once, each a vector lane that runs three pixels behind the row above.

Tones and errors are in 1/65535 of full ink. A pixel is *live* unless it lies within 1/256 of paper or
solid. The others take their dot from the screen, and error goes around them: the shares that would fall
on them, and what rounding leaves, go to the first live one of right, below, below left and below right.
"""

from typing import NamedTuple

import numpy as np

from rip.kernels import helper, kernel
from rip.kernels import vector as v
from rip.kernels.vector import Vector
from rip.page import Array

LANES = 32  # rows in a strip, and steps in a block
SKEW = 3
MARGIN = 192  # paper on either side of a row, for the lanes that have not begun or have finished
FAINT = 256  # tones this near to paper or solid are not live
WEIGHT_BITS = 12
TONED_WEIGHT_BITS = 7
THRESHOLD_SHIFT = 3  # thresholds are in eighths of a tone's precision, to fit 16 bits
ERROR_LIMIT = 2 << 16  # reached only where a shape funnels its error into pixels that cannot spend it
_SOLID = 65535
_LAG = SKEW * (LANES - 1) + 2  # steps until a column's error leaves the strip


class Rule(NamedTuple):
    """How dots are decided and errors shared."""

    # int32[256] by a tone's upper byte. Upper half: the threshold where the screen is 0. Lower half:
    # how far it rises over the screen's range.
    thresholds: Array
    # The eleven shares other than the next pixel's, in reading order from two pixels ahead:
    # int32[12] in 1/4096, or if `toned`, int32[256, 3] holding signed bytes in 1/128.
    weights: Array
    wide: bool  # whether shares go two pixels far
    toned: bool


@kernel
def diffuse_strips(
    tone: Array, top: int, screen: Array, rule: Rule, carry: Array, columns: Array, dots: Array
) -> None:
    """Fill `dots`, whole strips of page rows from `top`.

    `tone` has margins, one row before those of `dots` and two after. `screen` repeats its first
    LANES columns on the right. `carry` is int32[2, tone's width], the errors for the next two rows;
    `columns` is uint32[5, tone's width] of room to work in.
    """
    width = dots.shape[1]
    blocks = (width + _LAG) // LANES + 1
    for first in range(0, dots.shape[0], LANES):
        for block in range(blocks + 1):
            _survey(tone, first + 1, block, columns)
        _diffuse_strip(tone, first + 1, top + first, screen, rule, carry, columns, blocks)
        for row in range(LANES):
            _unpack_row(columns, row, dots, first + row)


# The rows of `columns`. The first four hold a word for each step, with a bit for each lane.
# Rows 0 to 2: whether the pixel that is so many rows below the lane, and in that row's step, is live.
_DOTS = 3
_INKED = 4  # for each block, whether it holds more than paper


@helper
def _tones(tone: Array, row: int, x: int) -> Vector:
    return v.load(tone, (row, MARGIN + x), LANES)


@helper
def _is_live(tones: Vector) -> Vector:
    return tones - FAINT < _SOLID + 1 - 2 * FAINT  # uint16 wraps


@helper
def _survey(tone: Array, first: int, block: int, columns: Array) -> None:
    step = block * LANES
    live, inked = v.splat(0, np.uint32, LANES), v.splat(0, np.uint16, LANES)
    for row in range(LANES):
        tones = _tones(tone, first + row, step - SKEW * row)
        inked |= tones
        live = v.select(_is_live(tones), live | (1 << row), live)
    columns[_INKED, block] = v.bits(inked != 0)
    for down in range(3):
        v.store(columns, (down, step), live)
        row = LANES + min(down, 1)
        below = _is_live(_tones(tone, first + row, step - SKEW * row))
        live = v.select(below, (live >> 1) | (1 << LANES - 1), live >> 1)


@helper
def _prepare(tone: Array, row: int, x: int, noise: Vector, thresholds: Array) -> Vector:
    """Pixels of one row as words: the threshold over the tone. Without a tone, the sign is the dot."""
    tones = _tones(tone, row, x)
    live = _is_live(tones)
    word = v.select(tones > noise, v.splat(-1 << 16, np.int32, LANES), 0)
    if v.bits(live):
        entry = v.splat(0, np.int32, LANES)
        looked_up = v.scratch(LANES, np.int32)
        for i in range(LANES):
            looked_up[i] = thresholds[tone[row, MARGIN + x + i] >> 8]
        entry = v.load(looked_up, 0, LANES)
        wide_noise = v.convert(noise, np.int32)
        threshold = entry + (entry & 0xFFFF) * wide_noise
        # A shape's first row has no error to go by, so it starts as the screen has it.
        begun = _is_live(_tones(tone, row - 1, x))
        threshold = v.select(begun, threshold, wide_noise << 16 - THRESHOLD_SHIFT)
        word = v.select(live, (threshold & -1 << 16) | v.convert(tones, np.int32), word)
    return word


@helper
def _transpose(words: Array) -> None:
    """From the square in the first half of `words` to its transpose in the second, by five shuffles."""
    square = LANES * LANES
    for turn in range(5):
        source, target = turn % 2 * square, (turn + 1) % 2 * square
        for at in range(0, square // 2, LANES):
            low, high = v.interleave(
                v.load(words, source + at, LANES), v.load(words, source + square // 2 + at, LANES)
            )
            v.store(words, target + 2 * at, low)
            v.store(words, target + 2 * at + LANES, high)


@helper
def _live_at(columns: Array, step: int, down: int, across: int) -> Vector:
    lane_bits = v.splat(1, np.uint32, LANES) << v.lane_numbers(np.uint32, LANES)
    return lane_bits & columns[down, step + across + SKEW * down] != 0


@helper
def _weights_for(rule: Rule, tones: Vector) -> tuple[Vector, Vector, Vector]:
    if not rule.toned:
        return tones, tones, tones
    at = (tones >> 8) * 3
    return v.gather(rule.weights, at), v.gather(rule.weights, at + 1), v.gather(rule.weights, at + 2)


@helper
def _share(error: Vector, rule: Rule, packed: Vector, columns: Array, step: int, tap: int) -> Vector:
    """The part of `error` that goes to one neighbour, by its number in `Rule.weights`."""
    down, across = (tap + 4) // 5, (tap + 4) % 5 - 2
    if not rule.wide and (down == 2 or abs(across) == 2):
        return v.splat(0, np.int32, LANES)
    if rule.toned:
        share = error * (packed[tap // 4] << 24 - tap % 4 * 8 >> 24) >> TONED_WEIGHT_BITS
    else:
        share = error * v.lane(v.load(rule.weights, tap, 1), 0) >> WEIGHT_BITS
    return v.select(_live_at(columns, step, down, across), share, 0)


@helper
def _handed_down(errors: Vector, carry: Array, row: int, step: int) -> Vector:
    """Each lane's errors in the next lane; the first lane's come from the strip above."""
    return v.shift_lanes(v.splat(carry[row, step + _LAG], np.int32, LANES), errors, 31)


@helper
def _diffuse_strip(
    tone: Array, first: int, y: int, screen: Array, rule: Rule, carry: Array, columns: Array, blocks: int
) -> None:
    words = v.scratch(2048, np.int32)
    wrap = screen.shape[0] - 1
    zero = v.splat(0, np.int32, LANES)
    # Errors on their way along the lane's own row (a), the next (b) and the one after (c).
    a1 = a2 = b0 = b1 = b2 = b3 = b4 = c0 = c1 = c2 = c3 = c4 = zero
    for block in range(blocks):
        start = block * LANES
        if not columns[_INKED, max(block - 1, 0)] | columns[_INKED, block] | columns[_INKED, block + 1]:
            v.store(columns, (_DOTS, start), v.splat(0, np.uint32, LANES))
            v.store(carry, (0, start), zero)
            v.store(carry, (1, start), zero)
            continue
        for row in range(LANES):
            x = start - SKEW * row
            noise = v.load(screen, ((y + row) & wrap, x & wrap), LANES)
            v.store(words, row * LANES, _prepare(tone, first + row, x, noise, rule.thresholds))
        _transpose(words)
        for step in range(start, start + LANES):
            word = v.load(words, (LANES + step - start) * LANES, LANES)
            tones = word & 0xFFFF
            value = tones + _handed_down(b0, carry, 0, step) + a1
            dot = value > word >> 16 << THRESHOLD_SHIFT
            columns[_DOTS, step] = v.bits(dot)
            error = v.select(dot & (tones != 0), value - _SOLID, value)
            error = v.minimum(v.maximum(error, -ERROR_LIMIT), ERROR_LIMIT)

            packed = _weights_for(rule, tones)
            ahead = _share(error, rule, packed, columns, step, 0)
            p0, p1, p2, p3, p4 = _row_shares(error, rule, packed, columns, step, 1)
            q0, q1, q2, q3, q4 = _row_shares(error, rule, packed, columns, step, 6)
            rest = error - ahead - (p0 + p1 + p2 + p3 + p4) - (q0 + q1 + q2 + q3 + q4)
            right, rest = _claim(rest, _live_at(columns, step, 0, 1))
            below, rest = _claim(rest, _live_at(columns, step, 1, 0))
            below_left, rest = _claim(rest, _live_at(columns, step, 1, -1))
            below_right, rest = _claim(rest, _live_at(columns, step, 1, 1))
            if rule.wide:
                below += _handed_down(c0, carry, 1, step)

            a1, a2 = a2 + right, ahead
            b0, b1, b2, b3, b4 = b1 + p0, b2 + p1 + below_left, b3 + p2 + below, b4 + p3 + below_right, p4
            c0, c1, c2, c3, c4 = c1 + q0, c2 + q1, c3 + q2, c4 + q3, q4
            carry[0, step] = v.lane(b0, LANES - 1)
            carry[1, step] = v.lane(c0, LANES - 1)


@helper
def _row_shares(
    error: Vector, rule: Rule, packed: Vector, columns: Array, step: int, tap: int
) -> tuple[Vector, ...]:
    return (
        _share(error, rule, packed, columns, step, tap),
        _share(error, rule, packed, columns, step, tap + 1),
        _share(error, rule, packed, columns, step, tap + 2),
        _share(error, rule, packed, columns, step, tap + 3),
        _share(error, rule, packed, columns, step, tap + 4),
    )


@helper
def _claim(rest: Vector, live: Vector) -> tuple[Vector, Vector]:
    """What a neighbour takes of `rest`, all or nothing, and what is left."""
    return v.select(live, rest, 0), v.select(live, 0, rest)


@helper
def _unpack_row(columns: Array, lane: int, dots: Array, row: int) -> None:
    width = dots.shape[1]
    for x in range(0, width - LANES + 1, LANES):
        inked = v.load(columns, (_DOTS, x + SKEW * lane), LANES) & (1 << lane) != 0
        v.store(dots, (row, x), v.convert(inked, np.uint8))
    for x in range(width - width % LANES, width):
        dots[row, x] = columns[_DOTS, x + SKEW * lane] >> lane & 1
