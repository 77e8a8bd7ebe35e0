"""Error as seen through a Gaussian eye. Arrays hold ink: 0 is paper, 1 is solid."""

import math

import numpy as np

from rip.page import Array
from rip.printer.eye import DEFAULT_SIGMA


def perceived_error(wanted: Array, printed: Array, sigma: float = DEFAULT_SIGMA) -> float:
    """The root mean square of the blurred difference, in per cent of solid ink, without the page's margin."""
    return 100 * math.sqrt(_seen_squared(wanted, printed, sigma).mean())


def seam_ratio(wanted: Array, printed: Array) -> float:
    """The perceived error of the worst row or column over that of the median one. For large flat tints."""
    squared = _seen_squared(wanted, printed, DEFAULT_SIGMA)
    lines = (squared.mean(axis=0), squared.mean(axis=1))
    with np.errstate(divide="ignore"):
        return max(math.sqrt(line.max() / np.median(line)) if line.any() else 1.0 for line in lines)


def reach(sigma: float) -> int:
    """How many pixels away the blur still draws on."""
    return max(8, math.ceil(4 * sigma))


def margin(length: int, sigma: float = DEFAULT_SIGMA) -> int:
    """Pixels left out at either end of a side, where the blur would see beyond the page."""
    return min(2 * reach(sigma), length // 4)


def blurred(difference: Array, sigma: float = DEFAULT_SIGMA) -> Array:
    """Through the eye, as float32."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(difference, sigma, radius=reach(sigma), output=np.float32)


def _seen_squared(wanted: Array, printed: Array, sigma: float) -> Array:
    seen = blurred(np.subtract(printed, wanted, dtype=np.float32), sigma)
    inside = tuple(slice(margin(side, sigma), side - margin(side, sigma)) for side in seen.shape)
    return np.square(seen[inside], dtype=np.float64)
