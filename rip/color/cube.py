"""A separation as a table over the RGB cube, and tetrahedral interpolation in it.

A cube is (SIDE, SIDE, SIDE, 4) uint16: up to four inks for each node, indexed by red, green and blue.
"""

import numpy as np

from rip.color.pixels import scale_of
from rip.kernels import helper, kernel
from rip.kernels.vector import convert, lane, load
from rip.page import SOLID, Array

SIDE = 52  # every fifth 8-bit value is a node
STEP = SOLID // (SIDE - 1)
_BLUE, _GREEN, _RED = 4, 4 * SIDE, 4 * SIDE * SIDE  # from a node to the next


def nodes() -> Array:
    """Every node's colour: (SIDE, SIDE, SIDE, 3) uint16."""
    steps = np.arange(SIDE, dtype=np.uint16) * np.uint16(STEP)
    return np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)


def look_up(rgb: Array, cube: Array) -> Array:
    """A (rows, width, 3) band as (4, rows, width) uint16 planes."""
    planes = np.empty((4, *rgb.shape[:2]), np.uint16)
    _interpolate(
        np.ascontiguousarray(rgb).reshape(-1), scale_of(rgb), cube.reshape(-1), planes.reshape(4, -1)
    )
    return planes


@kernel
def _interpolate(rgb: Array, scale: int, cube: Array, planes: Array) -> None:
    last, inks = -1, _node(cube, 0)
    for at in range(planes.shape[1]):
        red, green, blue = np.int64(rgb[3 * at]), np.int64(rgb[3 * at + 1]), np.int64(rgb[3 * at + 2])
        colour = red << 32 | green << 16 | blue
        if colour != last:  # most of most pages is flat
            last, inks = colour, _inks_at(cube, red * scale, green * scale, blue * scale)
        for ink in range(4):
            planes[ink, at] = lane(inks, ink)


@helper
def _inks_at(cube: Array, red: int, green: int, blue: int) -> Array:
    """Walk from a cell's dark corner to its light one, first along the axis that the colour is furthest on.

    Greys lie on the cell's diagonal, so no coloured node has a say in them.
    """
    dark_r, r = _place(red, _RED)
    dark_g, g = _place(green, _GREEN)
    dark_b, b = _place(blue, _BLUE)
    first, third = max(r, g, b), min(r, g, b)
    far, middle, near = first >> 16, (r + g + b - first - third) >> 16, third >> 16
    dark = dark_r + dark_g + dark_b
    light = dark + _RED + _GREEN + _BLUE
    mixed = (
        _node(cube, dark) * (STEP - far)
        + _node(cube, dark + (first & 0xFFFF)) * (far - middle)
        + _node(cube, light - (third & 0xFFFF)) * (middle - near)
        + _node(cube, light) * near
    )
    return convert(convert(mixed, np.float64) * (1 / STEP) + 0.5, np.int32)  # STEP is odd: never a tie


@helper
def _place(value: int, stride: int) -> tuple[int, int]:
    """The offset of the node below, and the way past it << 16 | `stride`, so that both sort together."""
    node = min(np.int64(np.uint64(value) // np.uint64(STEP)), SIDE - 2)
    return node * stride, (value - node * STEP) << 16 | stride


@helper
def _node(cube: Array, at: int) -> Array:
    return convert(load(cube, at, 4), np.int32)
