"""From samples to the tones that a method halftones, and from its dots to device codes."""

import numpy as np

from rip.kernels import kernel
from rip.kernels import vector as v
from rip.page import Array

_SOLID = 65535
_RUN = 64


@kernel
def widen(samples: Array, flip: int, tone: Array, left: int) -> None:
    """Rows of 8-bit samples as 16-bit tones from column `left`, turned over where `flip` is 255."""
    for y in range(samples.shape[0]):
        for x in range(samples.shape[1]):
            tone[y, left + x] = np.uint16(np.uint8(samples[y, x] ^ flip)) * np.uint16(257)


@kernel
def look_up(samples: Array, table: Array, out: Array) -> None:
    """`table[samples]`. The arrays are flat, and the table has an entry for every sample."""
    whole = len(samples) // _RUN * _RUN
    for start in range(0, whole, _RUN):
        first = samples[start]
        differ = v.bits(v.load(samples, start, _RUN) != first)
        if differ:
            for i in range(_RUN):
                out[start + i] = table[samples[start + i]]
        else:  # most of a page is paper
            value = table[first]
            for i in range(_RUN):
                out[start + i] = value
    for i in range(whole, len(samples)):
        out[i] = table[samples[i]]


@kernel
def pin(down: Array, up: Array, screen: Array, top: int, lower: Array, share: Array) -> None:
    """Decide the pixels that a cap sends one level down or up from the nearest.

    `down` and `up` are each pixel's chance of that, in 1/65535; they take the two ends of the square
    `screen`. `top` is the first row's place on the page. `lower` wraps: 255 and a dot make paper.
    """
    rows, width = share.shape
    side = len(screen)
    for y in range(rows):
        row = (top + y) % side
        for left in range(0, width, side):
            for i in range(min(side, width - left)):
                x, threshold = left + i, screen[row, i]
                step = np.int16(threshold >= _SOLID - up[y, x]) - np.int16(threshold < down[y, x])
                nearest = np.uint16(_SOLID if share[y, x] > _SOLID // 2 else 0)
                lower[y, x] += step
                share[y, x] = nearest if step else share[y, x]
