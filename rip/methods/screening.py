"""What the screen methods share: comparing tones with a tiled threshold array."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rip.kernels import kernel
from rip.methods.base import Halftoner, Plate
from rip.page import Array

_LEAST_RUN = 512  # a narrower screen is repeated, so that the vector loop has room
_TASK_PIXELS = 1 << 20  # less than this is done before another thread has woken


class Screener(Halftoner):
    """Inks the pixels whose tone is greater than the screen's threshold. No row trails."""

    def __init__(self, plate: Plate, screen: Array, facts: Mapping[str, Any] | None = None) -> None:
        self.screen = screen
        self._wide = np.ascontiguousarray(np.tile(screen, -(-_LEAST_RUN // screen.shape[1])))
        self._facts = dict(facts or {})
        self._workers = plate.workers
        self._row = 0

    def feed(self, tone: Array) -> Array:
        dots = np.empty(tone.shape, np.uint8)
        tasks = max(1, min(self._workers.count, tone.size // _TASK_PIXELS))
        step = max(1, -(-len(tone) // tasks))
        self._workers.run(
            [
                functools.partial(
                    _compare, tone[top : top + step], self._wide, self._row + top, dots[top : top + step]
                )
                for top in range(0, len(tone), step)
            ]
        )
        self._row += len(tone)
        return dots

    def report(self) -> dict[str, Any]:
        return self._facts


@kernel
def _compare(tone: Array, screen: Array, top: int, dots: Array) -> None:
    rows, width = tone.shape
    period, run = screen.shape
    for y in range(rows):
        row = (top + y) % period
        for left in range(0, width, run):
            for x in range(min(run, width - left)):
                dots[y, left + x] = tone[y, left + x] > screen[row, x]
