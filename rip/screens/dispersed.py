"""Blue-noise screens: dispersed dots, by void and cluster."""

import numpy as np

from rip.page import Array
from rip.screens import search
from rip.screens.filters import Filter
from rip.screens.ranks import screen_of
from rip.screens.voids import Filler, Progress, population, silent

STARTS = ("ends", "rearranged", "annealed")
_LAST_HOLES = 1 / 12  # of the pixels; more leaves a grainy tone where the dots catch up with them
_FIRST_TINT = 1 / 10  # Ulichney's
# Dots grown from nothing, or from very few, fall into a crystal.
SEEDS = 1 / 2048
_FEWEST_SEEDS = 12


def dispersed_screen(
    tile: tuple[int, int],
    *,
    blur: Filter | None = None,
    start: str = "ends",
    seed: int = 0,
    progress: Progress = silent,
) -> Array:
    """A screen of (height, width) pixels.

    `ends` grows the last holes from solid and then the dots from paper, which spaces both most evenly.
    The other starts make a light tint, and work outwards from it.
    """
    filler = Filler(blur or Filter(), np.random.default_rng(seed), progress)
    size = tile[0] * tile[1]
    free = np.ones(tile, bool)
    holes = np.empty(0, np.int64)
    if start == "ends":
        holes = outwards(filler, scattered(filler, free, SEEDS), free, int(size * _LAST_HOLES))
        free.flat[holes] = False
    if start == "annealed":
        tint = search.annealed(_noise(filler, free, _FIRST_TINT), filler.blur, seed, progress)
    else:
        tint = scattered(filler, free, SEEDS if start == "ends" else _FIRST_TINT)
    return screen_of(np.concatenate([outwards(filler, tint, free, size - len(holes)), holes[::-1]]), tile)


def scattered(filler: Filler, free: Array, density: float) -> Array:
    """An even pattern with no order in it."""
    return filler.rearranged(_noise(filler, free, density), free)


def outwards(filler: Filler, tint: Array, free: Array, count: int) -> Array:
    """The first `count` dots of a screen that passes through this tint, as flat indices."""
    dots = population(tint)
    lighter = filler.grow(~tint, tint, dots)
    darker = filler.grow(tint, free & ~tint, max(count - dots, 0))
    return np.concatenate([lighter[::-1], darker])[:count]


def _noise(filler: Filler, free: Array, density: float) -> Array:
    count = min(max(round(free.size * density), _FEWEST_SEEDS), population(free) // 8 + 1)
    pattern = np.zeros(free.shape, bool)
    pattern.flat[filler.random.choice(np.flatnonzero(free), count, replace=False)] = True
    return pattern
