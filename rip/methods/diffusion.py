"""What the error diffusion methods share: their options, their thresholds, and the rows they hold."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rip.kernels import wavefront
from rip.kernels.wavefront import LANES, MARGIN, THRESHOLD_SHIFT, Rule
from rip.methods.base import Halftoner, Method, Plate
from rip.options import Option
from rip.page import SOLID, Array
from rip.screens.shipped import blue_noise

JITTER = Option(
    "jitter",
    float,
    0.0,
    "largest blue-noise offset of the threshold, as a share of full ink",
    low=0,
    high=0.5,
)
_FULL = (SOLID + 1) >> THRESHOLD_SHIFT  # full ink, as a threshold
_GREYS = np.arange(256)
# 1 in the faintest tints and deepest shadows, falling to 0 at 4% from either end.
_EXTREME = np.clip((10 - np.minimum(_GREYS, 255 - _GREYS)) / 9, 0, 1)
_PROBED_GREYS = (1, 2, 4, 7, 10, 16, 26, 40, 58, 78, 100)


class Diffuser(Halftoner):
    """Diffuses strips of rows. It trails by up to a strip and two rows."""

    def __init__(self, plate: Plate, rule: Rule, serpentine: bool = False) -> None:
        self._height, self._width = plate.height, plate.width
        self._rule, self._serpentine = rule, serpentine
        screen = blue_noise(plate.ink_seed)
        self._screen = np.concatenate([screen, screen[:, :LANES]], axis=1)
        self._top = 0  # the first row that is not done
        self._held = 0
        self._tone = np.zeros((1, plate.width + 2 * MARGIN), np.uint16)  # the last row done, then those held
        self._carry = np.zeros((3, self._tone.shape[1]), np.int32)
        self._columns = np.zeros((5, self._tone.shape[1]), np.uint32)

    def feed(self, tone: Array) -> Array:
        held = self._held + len(tone)
        if len(self._tone) < held + LANES + 3:
            self._tone = np.pad(self._tone[: 1 + self._held], ((0, len(tone) + 2 * LANES + 3), (0, 0)))
        self._tone[1 + self._held : 1 + held, MARGIN:-MARGIN] = tone
        if self._top + held == self._height:
            self._tone[1 + held :] = 0
            rows = held + -held % LANES
        else:
            rows = max(held - 2, 0) // LANES * LANES
        dots = np.empty((rows, self._width), np.uint8)
        done = min(rows, held)
        if rows:
            self._diffuse(dots)
            self._tone[: 1 + held - done] = self._tone[done : 1 + held]
        self._top, self._held = self._top + done, held - done
        return dots[:done]

    def _diffuse(self, dots: Array) -> None:
        arguments = (self._tone, self._top, self._screen, self._rule, self._carry)
        if self._serpentine:
            from rip.kernels.serpentine import diffuse_rows

            diffuse_rows(*arguments, dots)
        else:
            wavefront.diffuse_strips(*arguments, self._columns, dots)


def threshold_table(centres: Array, jitter: Array) -> Array:
    """`Rule.thresholds` from each grey's mean threshold and largest offset, as shares of full ink."""
    lowest = np.rint((centres - jitter) * _FULL).astype(np.int32)
    return lowest << 16 | np.rint(2 * jitter * _FULL).astype(np.int32)


def guided(jitter: float | Array) -> Array:
    """Each grey's jitter. Where dots are far apart the screen leads them, or they would form worms."""
    return np.maximum(jitter, _EXTREME / 2)


@dataclass(frozen=True)
class Filter:
    """Fixed weights, five to a row; the pixel being decided is the middle of the first."""

    rows: tuple[tuple[int, ...], ...]

    def rule(self, thresholds: Array) -> Rule:
        flat = [*itertools.chain(*self.rows), *[0] * 6]
        weights = [round((weight << wavefront.WEIGHT_BITS) / sum(flat)) for weight in flat[4:16]]
        return Rule(thresholds, np.array(weights, np.int32), len(self.rows) == 3, False)

    @property
    def descent(self) -> float:
        """How many rows an error falls, on average, each time that it is shared."""
        return sum(down * sum(row) for down, row in enumerate(self.rows)) / sum(map(sum, self.rows))


@functools.lru_cache(32)
def neutral_centres(weights: Filter, jitter: float, serpentine: bool) -> Array:
    """Each grey's threshold at which the errors average zero.

    A fixed threshold makes each tint hold a stock of error. Filling and emptying it is what sharpens
    edges, and what leaves a faint tint blank at its start. The stock shows in a trial as missing ink.
    """
    rows, width, gutter = 96, 126, 2
    greys = np.array(_PROBED_GREYS)
    tone = np.tile(
        np.pad(np.repeat(257 * greys[:, None], width, 1), ((0, 0), (0, gutter))).ravel(), (rows + 2, 1)
    )
    plate = Plate(tone.shape[1], len(tone))
    offsets = guided(jitter)
    probed = offsets[greys] + (1 - 2 * offsets[greys]) * (0.1 + 0.8 * greys / 255)
    for _ in range(2):
        rule = weights.rule(threshold_table(_mirrored(probed), offsets))
        dots = Diffuser(plate, rule, serpentine).feed(tone)[:rows]
        inked = dots.reshape(rows, len(greys), -1).sum(axis=2, dtype=np.int64)
        missing = np.cumsum(greys * width - 255 * inked, axis=0)[rows // 3 :]
        probed = probed - missing.sum(axis=0) / (len(missing) * 255 * width * weights.descent)
    return _mirrored(probed)


def _mirrored(probed: Array) -> Array:
    """Thresholds for all greys, from those of the probed ones. Whole numbers keep every CPU in step."""
    greys = np.array([*_PROBED_GREYS, *(255 - grey for grey in reversed(_PROBED_GREYS))])
    values = np.concatenate([probed, 1 - probed[::-1]])
    after = np.clip(np.searchsorted(greys, _GREYS), 1, len(greys) - 1)
    share = (_GREYS - greys[after - 1]) / (greys[after] - greys[after - 1])
    return values[after - 1] + share * (values[after] - values[after - 1])


def fixed_filter_method(name: str, summary: str, weights: Filter, textbook_sharpen: float) -> Method:
    def start(plate: Plate, options: Mapping[str, Any]) -> Halftoner:
        jitter, serpentine = options["jitter"], options["serpentine"]
        stock = options["sharpen"] * (0.5 - _GREYS / 255) * (1 - _EXTREME)
        thresholds = threshold_table(neutral_centres(weights, jitter, serpentine) + stock, guided(jitter))
        return Diffuser(plate, weights.rule(thresholds), serpentine)

    sharpen = f"edge gain: 0 cancels the filter's own sharpening, {textbook_sharpen} is the textbook's"
    options = (
        Option("serpentine", bool, False, "run every other row from right to left; slower"),
        JITTER,
        Option("sharpen", float, 0.0, sharpen, low=0, high=2),
    )
    return Method(name, summary, start, options)
