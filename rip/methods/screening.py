"""What the screen methods share: comparing tones with a tiled threshold array."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rip.kernels.screening import compare
from rip.methods.base import Halftoner, Plate
from rip.page import Array

_RUN = 4096  # a screen is repeated up to about this width, so that the vector loop seldom ends
_CACHED = 1 << 17  # but only while it has fewer thresholds than this
_TASK_PIXELS = 1 << 20  # fewer than this are done before another thread has woken
_CORNERS = ((0, 0), (0, 1), (1, 1), (1, 0))


class Screener(Halftoner):
    """Inks the pixels whose tone is greater than the screen's threshold. No row trails.

    Each course of tiles lies `shift` pixels to the right of the one above. `facts` go into the report.
    """

    def __init__(
        self, plate: Plate, screen: Array, *, shift: int = 0, facts: Mapping[str, Any] | None = None
    ) -> None:
        self.screen, self.shift = screen, shift
        repeats = min(-(-min(plate.width, _RUN) // screen.shape[1]), _CACHED // screen.size)
        self._wide = np.ascontiguousarray(np.tile(screen, repeats) if repeats > 1 else screen)
        self._facts = dict(facts or {})
        self._workers = plate.workers
        self._row = 0

    def feed(self, tone: Array) -> Array:
        dots = np.empty(tone.shape, np.uint8)
        tasks = min(self._workers.count, tone.size // _TASK_PIXELS)
        if tasks < 2:
            self._compare(tone, dots, 0, len(tone))
        else:
            step = -(-len(tone) // tasks)
            tops = range(0, len(tone), step)
            self._workers.run([functools.partial(self._compare, tone, dots, top, top + step) for top in tops])
        self._row += len(tone)
        return dots

    def _compare(self, tone: Array, dots: Array, top: int, bottom: int) -> None:
        compare(tone[top:bottom], self._wide, self.shift, self._row + top, dots[top:bottom])

    def report(self) -> dict[str, Any]:
        return self._facts


def phased(screen: Array, plate: Plate) -> Array:
    """A screen of any kind, moved to the ink's own phase. The first ink at seed 0 has it as it is.

    The move is far, for a stochastic screen. A periodic one may well repeat at any even distance,
    so four inks in a row also take the four corners of a 2 x 2 block.
    """
    turn = plate.index + 5 * plate.seed
    corner = _CORNERS[(plate.index + plate.seed) % 4]
    # Multiples of these two numbers, powers of the plastic ratio, spread evenly over a square.
    steps = zip(screen.shape, (0.7548776662, 0.5698402910), corner, strict=True)
    return np.roll(screen, [2 * int(turn * step % 1 * side / 2) + odd for side, step, odd in steps], (0, 1))
