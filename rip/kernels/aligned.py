"""Arrays that start on a cache line, so that no whole vector of them straddles two."""

import math

import numpy as np

from rip.page import Array

_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _LINE, np.uint8)
    return room[-room.ctypes.data % _LINE :][:size].view(dtype).reshape(shape)
