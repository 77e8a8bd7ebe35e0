"""One ink's print beside what was wanted of it, a strip of the page at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rip.bands import RowQueue
from rip.measure import contrast, perceived, quality_index
from rip.page import SOLID, Array

ROWS = 256  # a strip's own
TILE = 128  # the side of a crop
_STEPS = 20  # of the tone curve
_MAP_SIDE = 256


class Strip(NamedTuple):
    top: int  # the page row of the first of its own rows
    own: slice  # those, among the ones that it holds around them


def strips(bands: Iterable[Array], height: int, halo: int) -> Iterator[tuple[Strip, Array]]:
    """The page in strips, each with up to `halo` more rows above and below."""
    bands, waiting = iter(bands), RowQueue()
    for top in range(0, height, ROWS):
        first, last = max(top - halo, 0), min(top + ROWS + halo, height)
        while waiting.rows < last - first:
            waiting.put(next(bands))
        rows = waiting.take(waiting.rows)
        waiting.put(rows[max(top + ROWS - halo, 0) - first :])
        yield Strip(top, slice(top - first, min(top + ROWS, height) - first)), rows[: last - first]


def halo_for(per_degree: tuple[float, float]) -> int:
    """The rows that the eye filters draw on: half a degree, within reason."""
    return min(max(math.ceil(per_degree[0] / 2), 32), ROWS)


class Crop(NamedTuple):
    x: int
    y: int
    wanted: Array
    printed: Array


@dataclass(frozen=True)
class Measures:
    """Tones and errors are in per cent of solid. An undefined measure is not finite."""

    tone_wanted: float
    tone_printed: float
    tone_error: float
    perceived_error: float
    mannos_sakrison_error: float
    wsnr_db: float
    uqi: float


@dataclass(frozen=True)
class Views:
    """What a report draws. Tones and errors are from 0 to 1."""

    curve: Array  # two rows: tones wanted, and what their pixels printed as
    error_map: Array  # perceived error by region
    middle: Crop
    worst: Crop


class Comparison:
    def __init__(self, width: int, height: int, per_degree: tuple[float, float]) -> None:
        self._width, self._height, self._per_degree = width, height, per_degree
        self._by_step = np.zeros((3, _STEPS + 1))  # pixels, wanted, printed
        self._seen = self._contrast = self._noise = self._signal = self._quality = 0.0  # sums
        self._region = max(-(-max(width, height) // _MAP_SIDE), 8)
        self._map = np.zeros((-(-height // self._region), -(-width // self._region)))
        self._crops: dict[str, Crop] = {}
        self._worst = -1.0

    def add(self, strip: Strip, wanted: Array, printed: Array) -> None:
        """Both are float32 ink, from 0 to 1."""
        own, difference = strip.own, printed - wanted
        through_eye, noise = contrast.weighted(difference, self._per_degree)
        self._contrast += _sum_of_squares(through_eye[own])
        self._noise += _sum_of_squares(noise[own])
        self._signal += _sum_of_squares(1 - wanted[own])
        squared = np.square(perceived.blurred(difference)[own])
        down, across = perceived.margin(self._height), perceived.margin(self._width)
        rows = slice(max(down - strip.top, 0), max(self._height - down - strip.top, 0))
        self._seen += float(squared[rows, across : self._width - across].sum(dtype=np.float64))
        self._add_tones(wanted[own].ravel(), printed[own].ravel())
        self._add_quality(wanted[own.start :], printed[own.start :], len(squared))
        self._add_views(strip.top, wanted[own], printed[own], squared)

    def measures(self) -> Measures:
        sides = (self._width, self._height)
        pixels, wanted, printed = self._by_step.sum(axis=1).tolist()
        inside = math.prod(side - 2 * perceived.margin(side) for side in sides)
        windows = math.prod(max(side - quality_index.SIDE + 1, 0) for side in sides)
        return Measures(
            tone_wanted=100 * wanted / pixels,
            tone_printed=100 * printed / pixels,
            tone_error=100 * (printed - wanted) / pixels,
            perceived_error=100 * math.sqrt(self._seen / inside),
            mannos_sakrison_error=100 * math.sqrt(self._contrast / pixels),
            wsnr_db=10 * math.log10(self._signal / self._noise) if self._signal and self._noise else math.nan,
            uqi=self._quality / windows if windows else math.nan,
        )

    def views(self) -> Views:
        steps = self._by_step[:, self._by_step[0] > 0]
        pixels = np.outer(_lengths(self._height, self._region), _lengths(self._width, self._region))
        return Views(steps[1:] / steps[0], np.sqrt(self._map / pixels), **self._crops)

    def _add_tones(self, wanted: Array, printed: Array) -> None:
        step = (wanted * _STEPS + 0.5).astype(np.intp)
        self._by_step += [np.bincount(step, weights, _STEPS + 1) for weights in (None, wanted, printed)]

    def _add_quality(self, wanted: Array, printed: Array, rows: int) -> None:
        for top in range(0, rows, 32):  # few enough rows for the cache
            light = (
                np.rint(SOLID * (1 - ink[top : top + 31 + quality_index.SIDE])) for ink in (wanted, printed)
            )
            self._quality += float(quality_index.quality_map(*light).sum())

    def _add_views(self, top: int, wanted: Array, printed: Array, squared: Array) -> None:
        regions = (top + np.arange(len(squared))) // self._region
        np.add.at(self._map, regions, np.add.reduceat(squared, range(0, self._width, self._region), axis=1))
        tiles = squared
        for axis, side in enumerate(squared.shape):
            tiles = np.add.reduceat(tiles, range(0, side, TILE), axis=axis)

        def crop(row: int, column: int) -> Crop:
            part = np.s_[row * TILE : (row + 1) * TILE, column * TILE : (column + 1) * TILE]
            return Crop(column * TILE, top + row * TILE, wanted[part].copy(), printed[part].copy())

        if tiles.max() > self._worst:
            self._worst, self._crops["worst"] = (
                tiles.max(),
                crop(*divmod(int(tiles.argmax()), tiles.shape[1])),
            )
        if top <= self._height // 2 < top + len(squared):
            self._crops["middle"] = crop((self._height // 2 - top) // TILE, self._width // 2 // TILE)


def _sum_of_squares(values: Array) -> float:
    return float(np.square(values).sum(dtype=np.float64))


def _lengths(side: int, part: int) -> Array:
    return np.minimum(side - np.arange(0, side, part), part)
