"""Grey-component replacement: black ink in place of what cyan, magenta and yellow share."""

import functools

import numpy as np

from rip.color import cube
from rip.page import SOLID, Array

_FADE = 0.2  # of the paper: once black leaves less than this, the inks under it fade out


def replace_grey(rgb: Array, black_start: float) -> Array:
    """(..., 3) uint16 RGB as (..., 4) uint16 CMYK. Black rises evenly from `black_start`, in %, to solid."""
    cmy = (SOLID - rgb) / SOLID
    grey = np.minimum(np.minimum(cmy[..., :1], cmy[..., 1:2]), cmy[..., 2:])
    start = min(np.ceil(black_start / 100 * (cube.SIDE - 1)), cube.SIDE - 2) / (cube.SIDE - 1)  # on a node
    black = np.maximum(grey - start, 0) / (1 - start)
    # Dots of different inks fall independently, so a colour has to cover its share of what black leaves.
    # Near solid black that would be a flood of ink that nobody sees, right beside pure black's none.
    colours = (cmy - black) / np.maximum(1 - black, _FADE)
    return np.rint(np.concatenate([colours, black], axis=-1) * SOLID).astype(np.uint16)


@functools.lru_cache(maxsize=4)
def plain_cube(black_start: float) -> Array:
    return replace_grey(cube.nodes(), black_start)
