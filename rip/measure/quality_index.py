"""The universal image quality index, UQI (Wang and Bovik 2002)."""

import numpy as np

from rip.page import Array

SIDE = 8  # of its sliding window


def quality_map(a: Array, b: Array) -> Array:
    """The index of every window, from -1 to 1, for two pictures of 16-bit light.

    It is the product of their correlation, and of how well their means and their contrasts agree.
    """
    a, b = a.astype(np.float64), b.astype(np.float64)  # which holds these sums exactly: flat gives 0
    sum_a, sum_b = _window_sums(a), _window_sums(b)
    product, squares = sum_a * sum_b, sum_a**2 + sum_b**2
    covariance = SIDE**2 * _window_sums(a * b) - product
    variances = SIDE**2 * _window_sums(a * a + b * b) - squares
    return _agreement(product, squares) * _agreement(covariance, variances)


def _agreement(product: Array, squares: Array) -> Array:
    return np.divide(2 * product, squares, out=np.ones_like(squares), where=squares != 0)


def _window_sums(values: Array) -> Array:
    for step in (1, 2, 4):
        values = values[:-step] + values[step:]
        values = values[:, :-step] + values[:, step:]
    return values
