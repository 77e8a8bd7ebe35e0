"""The texture of a flat tint: spectrum and anisotropy (Ulichney 1987), and directional distribution."""

import math
from collections.abc import Iterable

import numpy as np

from rip.page import Array

WINDOW = 128  # the side of the squares whose periodograms are averaged
WINDOWS = 10  # how many; isotropic noise then has an anisotropy of 1/10, or -10 dB
JUDGED_RINGS = slice(8, 88)  # the others hold too few frequencies for a variance
SEGMENTS = 16  # directions around a dot
_FARTHEST = 48  # pixels to a neighbour that still counts
_SILENCE = 1e-9 / WINDOW**2  # a ring with less power holds only rounding


def anisotropy_db(dots: Array) -> float:
    """A flat tint's anisotropy, averaged over the rings. `dots` is at least 403 rows of 884.

    Infinite for a pattern so regular that a ring has no power.
    """
    corners = [(64 + 211 * (number // 5), 64 + 173 * (number % 5)) for number in range(WINDOWS)]
    if dots.shape[0] < corners[-1][0] + WINDOW or dots.shape[1] < corners[-1][1] + WINDOW:
        raise ValueError(f"the tint is {dots.shape[1]} x {dots.shape[0]}; it takes at least 884 x 403")
    return mean_anisotropy_db(rings(periodogram(dots[y : y + WINDOW, x : x + WINDOW] for y, x in corners))[1])


def periodogram(windows: Iterable[Array]) -> Array:
    """The windows' mean power at each frequency, scaled so that white noise shows its variance."""
    spectra = (np.fft.fft2(window - window.mean(dtype=np.float64), norm="ortho") for window in windows)
    return np.mean([spectrum.real**2 + spectrum.imag**2 for spectrum in spectra], axis=0)


def rings(power: Array) -> tuple[Array, Array]:
    """Mean power and anisotropy (variance over squared mean) in rings 1 / WINDOW cycles a pixel wide."""
    steps = np.minimum(np.arange(WINDOW), WINDOW - np.arange(WINDOW))
    ring = np.rint(np.hypot(steps[:, None], steps)).astype(np.intp).ravel()
    count = np.bincount(ring)
    mean = np.bincount(ring, power.ravel()) / count
    variance = np.bincount(ring, (power.ravel() - mean[ring]) ** 2) / np.maximum(count - 1, 1)
    return mean, np.divide(variance, mean**2, out=np.full(len(mean), np.inf), where=mean >= _SILENCE)


def mean_anisotropy_db(anisotropy: Array) -> float:
    mean = anisotropy[JUDGED_RINGS].mean()
    return 10 * math.log10(mean) if mean else -math.inf


def neighbours_by_direction(minority: Array, share: float) -> Array:
    """Two rows by direction, anticlockwise from the right: pairs of near minority dots a pixel, and area.

    Near is within the principal wavelength of a tint with this `share` of such dots, or within 3 pixels.
    """
    radius = min(max(share**-0.5, 3), _FARTHEST)
    steps = np.arange(-int(radius), int(radius) + 1)
    down, across = np.meshgrid(steps, steps, indexing="ij")
    near = (np.hypot(down, across) <= radius) & ((down != 0) | (across != 0))
    down, across = down[near], across[near]
    padded = (WINDOW + 64, WINDOW + 64)  # so that no neighbour wraps round
    pairs = np.rint(np.fft.irfft2(np.abs(np.fft.rfft2(minority, padded, (0, 1))) ** 2))[down, across]
    segment = np.rint(np.arctan2(-down, across) * SEGMENTS / (2 * np.pi)).astype(np.intp) % SEGMENTS
    density = pairs / ((WINDOW - np.abs(down)) * (WINDOW - np.abs(across)))
    return np.array([np.bincount(segment, density), np.bincount(segment)])


def directional_distribution(neighbours: Array) -> Array | None:
    """Lau and Arce's: each direction's density over that of all, from summed `neighbours_by_direction`.

    None if no dot has a neighbour.
    """
    density, area = neighbours
    return density / area * (area.sum() / density.sum()) if density.any() else None
