"""Slow, plain versions of the screen kernels."""

import itertools

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def screened(tone, screen, shift=0):
    y, x = np.indices(tone.shape)
    height, width = screen.shape
    return (tone > screen[y % height, (x - y // height * shift) % width]).astype(np.uint8)


def blurred(values, weights):
    """Convolution on a torus; the filter's centre is at half its size."""
    rows, columns = weights.shape
    return sum(
        int(weights[i, j]) * np.roll(values.astype(np.int64), (i - rows // 2, j - columns // 2), (0, 1))
        for i, j in np.ndindex(rows, columns)
    )


def printed(dots, overlap):
    return overlap[ndimage.correlate(dots.astype(int), (1 << np.arange(9)).reshape(3, 3), mode="wrap")]


def filled(cost_of, dots, count):
    """Flat indices of dots, each on the blank pixel where `cost_of(dots)` is least."""
    dots, order = dots.copy(), []
    for _ in range(count):
        order.append(int(np.where(dots, np.inf, cost_of(dots)).argmin()))
        dots.flat[order[-1]] = True
    return order


def error_over_all_tones(screen, weights):
    """Half the sum, over all tones, of the weights between each two dots."""
    tones = np.unique(screen).astype(int)
    return sum(
        int(after - tone) * int(((screen <= tone) * blurred(screen <= tone, weights)).sum()) / 2
        for tone, after in itertools.pairwise(tones)
    )


def swapped(screen, weights, moves, keep):
    """One pass that takes every swap which lowers the error."""
    height, width = screen.shape
    for y, x in np.ndindex(height, width):
        for down, across, _, widest in moves:
            to = (y + down) % height, (x + across) % width
            low, high = int(screen[y, x]), int(screen[to])
            if 0 < high - low <= widest and keep <= low and high <= 65535 - keep:
                trial = screen.copy()
                trial[y, x], trial[to] = high, low
                if error_over_all_tones(trial, weights) < error_over_all_tones(screen, weights):
                    screen = trial
    return screen


def islands(pattern):
    """On a torus, joined by edges: the size of the island of its own colour that each pixel is in."""
    index = np.arange(pattern.size).reshape(pattern.shape)
    pairs = np.hstack(
        [
            np.stack([index, np.roll(index, 1, axis)])[:, pattern == np.roll(pattern, 1, axis)]
            for axis in (0, 1)
        ]
    )
    labels = connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (pattern.size,) * 2))[1]
    return np.bincount(labels)[labels].reshape(pattern.shape)
