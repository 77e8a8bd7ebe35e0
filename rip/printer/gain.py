"""The dot gain of a method's own texture, found by printing a wedge through the dot model."""

from collections.abc import Callable

import numpy as np

from rip.page import SOLID, Array, Dpi
from rip.printer.dots import DotModel
from rip.printer.profile import Ink

STEPS = 128
WIDTH, HEIGHT = 128, 64  # of a step
SETTLING = 16  # rows that a texture takes to forget the step before
BORDER = 8


def compensation(ink: Ink, dpi: Dpi | None, halftone: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
    """The points of a curve from the darkness wanted to the tone that prints it, both 0 to 1.

    `halftone(tones, picture)` gives the level indices for a uint16 picture of indices into `tones`.
    """
    levels = np.array(ink.levels) / 100
    each = -(-STEPS // (len(levels) - 1))
    tones = np.interp(np.arange(1, each * (len(levels) - 1)) / each, np.arange(len(levels)), levels)
    shape = (len(tones), SETTLING + HEIGHT + 1, WIDTH + 2 * BORDER)
    wedge = np.repeat(np.arange(len(tones), dtype=np.uint16), shape[1] * shape[2]).reshape(-1, shape[2])
    steps = halftone(tones, wedge).reshape(shape)[:, SETTLING - 1 :, BORDER - 1 : 1 - BORDER]
    # Against the ink that each step really holds, so that a window's luck in catching dots cancels.
    sent, printed = (_means(model, steps) for model in (DotModel(Ink("", ink.levels)), DotModel(ink, dpi)))
    sent, printed = np.sort([[0, *sent, 1], [0, *printed, 1]])
    return printed, sent


def _means(model: DotModel, steps: Array) -> Array:
    return np.array([model.darkness(step).sum(dtype=np.int64) for step in steps]) / (WIDTH * HEIGHT * SOLID)
