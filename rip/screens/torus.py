"""Filtering on a tile whose opposite edges meet, in whole numbers, so that every CPU agrees."""

import numpy as np

from rip.kernels import helper
from rip.page import Array


def fold(weights: Array, shape: tuple[int, ...]) -> Array:
    """A centred filter as an array of the tile's shape, with its centre at (0, 0)."""
    rows, columns = ((np.arange(n) - n // 2) % side for n, side in zip(weights.shape, shape, strict=True))
    folded = np.zeros(shape, weights.dtype)
    np.add.at(folded, np.ix_(rows, columns), weights)
    return folded


def fit(weights: Array, shape: tuple[int, ...]) -> Array:
    """The same filter, wrapped round where it is larger than the tile."""
    size = tuple(map(min, weights.shape, shape))
    return np.ascontiguousarray(np.fft.fftshift(fold(weights, size)))


def crowding(pattern: Array, weights: Array) -> Array:
    """The filtered pattern, less a constant that keeps it small, as int32."""
    minority = pattern.astype(np.float64) - (pattern.mean() > 0.5)
    spectrum = np.fft.rfft2(minority) * np.fft.rfft2(fold(weights, pattern.shape))
    return np.rint(np.fft.irfft2(spectrum, pattern.shape)).astype(np.int32)


@helper
def wrapped(index: int, side: int) -> int:
    """`index % side`, for an index less than one side out."""
    return index + side if index < 0 else index - side if index >= side else index


@helper
def stamp(field: Array, weights: Array, y: int, x: int, times: int) -> None:
    """Add a fitted filter, centred on (y, x)."""
    height, width = field.shape
    rows, columns = weights.shape
    left = wrapped(x - columns // 2, width)
    before_edge = min(columns, width - left)
    factor = np.int32(times)
    for i in range(rows):
        row = wrapped(y - rows // 2 + i, height)
        for j in range(before_edge):
            field[row, left + j] += factor * weights[i, j]
        for j in range(before_edge, columns):
            field[row, j - before_edge] += factor * weights[i, j]
