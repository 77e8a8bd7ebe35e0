"""From the order in which pixels take ink to thresholds."""

import numpy as np

from rip.page import SOLID, Array


def ranks_of(priority: Array) -> Array:
    """0 for the pixel with the least priority, 1 for the next, and so on. Ties go in raster order."""
    ranks = np.empty(priority.size, np.int64)
    ranks[np.argsort(priority, axis=None, kind="stable")] = np.arange(priority.size)
    return ranks.reshape(priority.shape)


def thresholds_of(ranks: Array) -> Array:
    """The screen that inks the number of pixels nearest to each tone."""
    return ((2 * ranks.astype(np.int64) + 1) * SOLID // (2 * ranks.size)).astype(np.uint16)


def screen_of(order: Array, tile: tuple[int, ...]) -> Array:
    """The screen that inks the pixels with these flat indices in turn."""
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order))
    return thresholds_of(ranks.reshape(tile))
