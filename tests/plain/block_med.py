"""Fung, Lui and Chan's algorithm as published: on the whole page, with one budget and one minority dot."""

import numba
import numpy as np


def block_med(wanted):
    """Dots for an array of ink from 0 to 1."""
    if wanted.mean() > 0.5:
        return 1 - block_med(1 - wanted)
    residual, dots = wanted.astype(np.float64), np.zeros(wanted.shape, np.uint8)
    _spend(residual, dots, round(residual.sum()))
    return dots


@numba.njit
def _spend(residual, dots, budget):
    np.random.seed(0)
    height, width = residual.shape
    turn = 0
    while budget:
        corners = [
            (top, left)
            for top in range(-4 * (turn // 2 % 2), height, 8)
            for left in range(-4 * ((turn + 1) // 2 % 2), width, 8)
        ]
        totals = np.array([_total(residual, top, left, 8) for top, left in corners])
        # When the budget does not reach all, or none holds half a dot, those with the most residual get it.
        hungry = (totals >= 0.5).sum() or (totals > 0).sum()
        for number in np.argsort(np.random.random(len(totals)) * 1e-9 - totals)[:hungry]:
            if budget:
                budget -= _serve(residual, dots, *corners[number])
        turn += 1


@numba.njit
def _total(residual, top, left, side):
    return residual[max(top, 0) : top + side, max(left, 0) : left + side].sum()


@numba.njit
def _serve(residual, dots, top, left):
    y, x = top, left
    for side in (4, 2, 1):
        most, best = -np.inf, (y, x)
        for v in (y, y + side):
            for u in (x, x + side):
                total = _total(residual, v, u, side) + np.random.random() * 1e-9
                if total > most:
                    most, best = total, (v, u)
        y, x = best
    rows = range(max(y - 1, 0), min(y + 2, dots.shape[0]))
    columns = range(max(x - 1, 0), min(x + 2, dots.shape[1]))
    if rows.start < top or rows.stop > top + 8 or columns.start < left or columns.stop > left + 8:
        return 0
    neighbours = [(v, u, 1 + (v == y or u == x)) for v in rows for u in columns if (v, u) != (y, x)]
    part = (residual[y, x] - 1) / sum([weight for _, _, weight in neighbours])
    for v, u, weight in neighbours:
        residual[v, u] += part * weight
    residual[y, x], dots[y, x] = 0, 1
    return 1
