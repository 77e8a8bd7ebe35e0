"""The dot gain of a method's own texture, found by printing a wedge through the dot model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rip.page import SOLID, Array, Dpi
from rip.printer.dots import DotModel
from rip.printer.profile import Ink
from rip.printer.tone import pinned

# The steps straddle 1/2, 1/3, 1/4 and 1/5, where error diffusion may lock into any of several patterns.
_STEPS = 120
_WIDTH, _HEIGHT = 128, 64  # of the part of a step that is measured
_SETTLING = 16  # rows that a texture takes to forget the step before
_BORDER = 8


@dataclass(frozen=True)
class Gain:
    """Tones from 0 to 1, rising, and how dark each prints."""

    sent: Array
    printed: Array

    def undo(self, wanted: Array) -> Array:
        """The tone that prints each darkness.

        More ink can print lighter: no texture spreads as much as the checkerboard of diffusion at 50%.
        Of several tones that would do this is the last, which steps over such regular textures.
        """
        floor = np.minimum.accumulate(self.printed[::-1])[::-1]
        i = np.minimum(np.searchsorted(floor, wanted, "right") - 1, len(floor) - 2)
        way = (wanted - self.printed[i]) / np.maximum(np.diff(self.printed), 1e-12)[i]
        return pinned(self.sent[i] + way * np.diff(self.sent)[i], wanted)


def measure_gain(ink: Ink, dpi: Dpi | None, halftone: Callable[[Array, Array], Array]) -> Gain:
    """`halftone(tones, picture)` gives the level indices for a uint16 picture of indices into `tones`."""
    levels = np.array(ink.levels) / 100
    each = -(-_STEPS // (len(levels) - 1))
    tones = np.interp((np.arange(each * (len(levels) - 1)) + 0.5) / each, np.arange(len(levels)), levels)
    shape = (len(tones), _SETTLING + _HEIGHT + 1, _WIDTH + 2 * _BORDER)
    wedge = np.repeat(np.arange(len(tones), dtype=np.uint16), shape[1] * shape[2]).reshape(-1, shape[2])
    steps = halftone(tones, wedge).reshape(shape)[:, _SETTLING - 1 :, _BORDER - 1 : 1 - _BORDER]
    # Against the ink that each step really holds, so that a window's luck in catching dots cancels.
    sent, printed = (_means(model, steps) for model in (DotModel(Ink("", ink.levels)), DotModel(ink, dpi)))
    flat = levels[np.array([100, *ink.cap]) == 100] if ink.cap else levels  # these print as they say
    sent, first = np.unique([*flat, *sent], return_index=True)
    return Gain(sent, np.array([*flat, *printed])[first])


def _means(model: DotModel, steps: Array) -> Array:
    return np.array([model.darkness(step).sum(dtype=np.int64) for step in steps]) / (_WIDTH * _HEIGHT * SOLID)
