"""Void and cluster (Ulichney, 1993): dots go, one by one, where the filtered pattern is lightest.

The tightest cluster of a pattern is the largest void of its negative, so filling does for both.
"""

import numpy as np

from rip.kernels import helper, kernel
from rip.page import Array
from rip.screens.torus import crowding, stamp, wrapped

_TAKEN = 1 << 30  # more than any crowding


def fill(pattern: Array, free: Array, count: int, weights: Array, random: np.random.Generator) -> Array:
    """Flat indices of the `count` next dots of a boolean pattern, chosen among the `free` pixels."""
    cost = crowding(pattern, weights) + random.integers(8, size=pattern.shape, dtype=np.int32)  # breaks ties
    cost[~free] = _TAKEN
    order = np.empty(count, np.int64)
    _fill(cost, weights, cost.min(axis=1), order)
    return order


@kernel
def _fill(cost: Array, weights: Array, row_least: Array, order: Array) -> None:
    height, width = cost.shape
    for n in range(len(order)):
        y = first_least(row_least)
        x = first_least(cost[y])
        order[n] = y * width + x
        stamp(cost, weights, y, x, 1)
        cost[y, x] = _TAKEN
        for i in range(len(weights)):
            row = wrapped(y - len(weights) // 2 + i, height)
            row_least[row] = least(cost[row])


@helper
def least(values: Array) -> int:
    found = values[0]
    for i in range(len(values)):
        found = min(found, values[i])
    return found


@helper
def first_least(values: Array) -> int:
    wanted, at = least(values), 0
    while values[at] != wanted:
        at += 1
    return at
