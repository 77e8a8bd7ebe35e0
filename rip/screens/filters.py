"""The filters that find voids and clusters, and filtering on a tile whose opposite edges meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rip.page import Array, Dpi
from rip.printer.eye import sigma_at

PEAK = 1 << 20  # a filter's centre, in whole numbers
SIGMA = 1.5  # Ulichney's, in pixels
_SPARSEST = 1 / 65536


def _gaussian(radius: Array) -> Array:
    return np.exp(-(radius**2) / 2)


def _blend(radius: Array) -> Array:
    """Three viewing distances at once. The narrow part parts neighbours; the wide part removes mottle."""
    return _gaussian(radius / 0.87) + 0.85 * _gaussian(radius / 1.43) + 0.2 * _gaussian(radius / 2.27)


def _eye(radius: Array) -> Array:
    return np.interp(radius, *_eye_spread())


@cache
def _eye_spread() -> tuple[Array, Array]:
    """The point spread of Mannos and Sakrison's (1974) eye, level below its peak, by Hankel transform."""
    from scipy.special import j0

    frequency = np.linspace(0, 90, 900)  # cycles a degree
    response = (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))
    response[: response.argmax()] = response.max()
    radius = np.linspace(0, 8, 400)
    degrees = np.degrees(radius * sigma_at(1, 1))
    return radius, j0(2 * np.pi * np.outer(degrees, frequency)) @ (response * frequency)


# A shape is a function of the radius in sigmas. With it: where it ends, and the share of the distance
# between sparse dots that sigma widens to.
SHAPES: dict[str, tuple[Callable[[Array], Array], float, float]] = {
    "blend": (_blend, 8.5, 0.4),
    "gaussian": (_gaussian, 4.0, 0.45),
    "eye": (_eye, 8.0, 0.55),
}


@dataclass(frozen=True)
class Filter:
    """A blur that is round on paper. `sigma` is in pixels of mean size."""

    shape: str = "blend"
    sigma: float = SIGMA
    dpi: Dpi | None = None

    def sigma_for(self, density: float) -> float:
        """The width for a pattern with this share of dots. Too narrow a filter cannot see sparse ones."""
        return max(self.sigma, SHAPES[self.shape][2] / math.sqrt(max(min(density, 1 - density), _SPARSEST)))

    def weights(self, tile: tuple[int, ...] | None = None, density: float = 0.5, peak: int = PEAK) -> Array:
        """Int32 weights, no larger than the tile."""
        profile, end, _ = SHAPES[self.shape]
        sigma = self.sigma_for(density)
        stretch = math.sqrt(self.dpi[0] / self.dpi[1]) if self.dpi else 1.0
        down, across = (
            np.arange(-int(end * width), int(end * width) + 1) / width
            for width in (sigma / stretch, sigma * stretch)
        )
        values = profile(np.minimum(np.hypot(down[:, None], across), end)) - profile(np.array(end))
        values *= peak / values.max()
        return fit(values, tile or values.shape)


def fold(weights: Array, tile: tuple[int, ...]) -> Array:
    """A centred filter as an array of the tile's shape, with its centre at (0, 0)."""
    rows, columns = ((np.arange(n) - n // 2) % side for n, side in zip(weights.shape, tile, strict=True))
    folded = np.zeros(tile, weights.dtype)
    np.add.at(folded, np.ix_(rows, columns), weights)
    return folded


def fit(weights: Array, tile: tuple[int, ...]) -> Array:
    """The same filter as int32, wrapped round where it is larger than the tile."""
    weights = np.rint(weights).astype(np.int64)
    size = tuple(map(min, weights.shape, tile))
    if size != weights.shape:
        weights = np.fft.fftshift(fold(weights, size))
    if size == tuple(tile):
        weights = weights - weights.min()  # what it adds everywhere alike decides nothing, and may overflow
    return np.ascontiguousarray(weights, np.int32)


def crowding(pattern: Array, weights: Array) -> Array:
    """A pattern of whole numbers, filtered, as int32, less a constant that keeps it small."""
    spectrum = np.fft.rfft2(pattern - np.float64(round(pattern.mean()))) * np.fft.rfft2(
        fold(weights, pattern.shape)
    )
    return np.rint(np.fft.irfft2(spectrum, pattern.shape)).astype(np.int32)
