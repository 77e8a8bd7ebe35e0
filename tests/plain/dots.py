"""Round dots, drawn one by one on a fine grid."""

import numpy as np

FINE = 60


def coverage(dots, rho, aspect=1.0):
    """Which points of the fine grid the dots cover. A cell is `aspect` times as tall as it is wide."""
    y, x = ((np.arange(side * FINE) + 0.5) / FINE - 0.5 for side in dots.shape)
    covered = np.zeros((len(y), len(x)), bool)
    for row, column in np.argwhere(dots):
        covered |= np.hypot((y[:, None] - row) * aspect, x - column) < rho * np.hypot(1, aspect) / 2
    return covered


def darkness(levels, ink, aspect=1.0):
    """Each cell's darkness. A field of one level prints as the ink says, and the darkest dot shows."""
    sheet = np.zeros(np.multiply(levels.shape, FINE))
    for level, rho in enumerate(ink.rho, 1):
        field = coverage(np.ones((3, 3)), rho, aspect)[FINE:-FINE, FINE:-FINE].mean()
        sheet = np.maximum(sheet, coverage(levels == level, rho, aspect) * ink.levels[level] / 100 / field)
    return sheet.reshape(len(levels), FINE, -1, FINE).mean(axis=(1, 3))
