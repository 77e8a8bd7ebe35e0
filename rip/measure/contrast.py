"""Error weighted by the eye's sensitivity to contrast, which depends on resolution and distance."""

import functools
import math

import numpy as np
from scipy import fft

from rip.page import Array, Dpi

PEAK = 7.8909  # cycles a degree, where the eye is most sensitive
OBLIQUE = 0.7  # the eye resolves diagonals only so well


def mannos_sakrison(frequency: Array) -> Array:
    """Mannos and Sakrison's (1974) sensitivity to a frequency in cycles a degree. Its peak is 0.98."""
    return 2.6 * (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))


def pixels_per_degree(dpi: Dpi, distance: float) -> tuple[float, float]:
    """Down and across, from `distance` inches."""
    return math.radians(distance * dpi[1]), math.radians(distance * dpi[0])


def weighted(difference: Array, per_degree: tuple[float, float]) -> list[Array]:
    """A float32 difference through the Mannos-Sakrison eye, and through that of WSNR. Edges reflect."""
    spectrum = fft.dctn(difference)
    return [
        fft.idctn(spectrum * weights, overwrite_x=True) for weights in _weights(spectrum.shape, per_degree)
    ]


@functools.lru_cache(maxsize=1)
def _weights(shape: tuple[int, int], per_degree: tuple[float, float]) -> tuple[Array, Array]:
    down, across = (
        np.arange(side, dtype=np.float32) * (pixels / (2 * side))
        for side, pixels in zip(shape, per_degree, strict=True)
    )
    frequency = np.hypot(down[:, None], across)
    acuity = (1 + OBLIQUE + (1 - OBLIQUE) * np.cos(4 * np.arctan2(down[:, None], across))) / 2
    return mannos_sakrison(frequency), mannos_sakrison(np.maximum(frequency / acuity, PEAK))
