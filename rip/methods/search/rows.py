"""How rows enter a search: a starting halftone, its error, and that error as the eye sees it."""

import math

import numpy as np

from rip.kernels import round_dots, window
from rip.kernels.aligned import aligned_zeros
from rip.kernels.square_dots import STRIP
from rip.kernels.window import FROZEN, FULL, LANES, Window, Zones
from rip.methods.base import Halftoner, Plate
from rip.methods.search import eye as tables
from rip.methods.search.eye import Eye
from rip.page import SOLID, Array
from rip.screens.shipped import blue_noise

# In multiples of the tint below which plain DBS prints nothing:
SCREEN_ZONE = 1.5  # the screen places the dots, and they stay
STEADY_ZONE = 8.0  # dots move, but their number stays


def zones_for(eye: Eye, dot_area: float, hole_area: float) -> Zones:
    def bounds(multiple: float) -> tuple[int, int]:
        light, dark = (min(multiple * area / (2 * eye.area), 0.35) for area in (dot_area, hole_area))
        return round(SOLID * light), round(SOLID * (1 - dark))

    return Zones(*bounds(SCREEN_ZONE), *bounds(STEADY_ZONE))


class Start:
    """The halftone that the search improves. The screen decides its highlights and shadows, so nothing clips
    (Zhuge and Nakano), and `halftoner` the rest.
    """

    def __init__(self, plate: Plate, eye: Eye, halftoner: Halftoner, clipping_free: bool) -> None:
        areas = np.ones(2) if plate.overlap is None else tables.own_areas(plate.overlap)[[0, 511]]
        self.zones = zones_for(eye, *areas) if clipping_free else Zones(0, SOLID, 0, SOLID)
        self._areas = np.rint(np.minimum(areas, 3.99) * (1 << 14)).astype(np.uint32)
        self._screen = blue_noise(plate.ink_seed)
        self._halftoner = halftoner

    def dots(self, tone: Array, top: int) -> Array:
        """As `Halftoner.feed`, for rows from `top`."""
        decided = np.empty_like(tone)
        window.screen_extremes(tone, self._screen, top, self.zones, self._areas, decided)
        return self._halftoner.feed(decided)


class Intake:
    """Fills a window. `pull` is ready `trail` rows behind the rows that were taken in."""

    def __init__(self, plate: Plate, eye: Eye, zones: Zones, rows: int, step: int, sharp: bool) -> None:
        self.trail = self.trail_for(eye)
        self._height, self._zones = plate.height, zones
        rows = math.ceil((rows + 2 * self.trail) / STRIP) * STRIP  # a strip never straddles the ring's end
        margin = math.ceil((eye.reach[1] + 16) / LANES) * LANES
        stride = math.ceil(plate.width / LANES) * LANES + 2 * margin
        stride += LANES * (stride // LANES % 2 == 0)  # rows a power of two apart would fight over the cache
        state, pull = np.full((rows, stride), FROZEN, np.uint8), aligned_zeros((rows, stride), np.int16)
        error = aligned_zeros((max(step, self.trail) + 2 * self.trail, stride), np.int16)
        span = np.zeros((rows, 2), np.int64)
        self.window = Window(state, pull, error, span, state.ravel(), pull.ravel(), plate.width, margin)
        self._modelled = plate.overlap is not None
        self.rounded = tables.round_dots(eye, plate.overlap, state.size)
        self._taps, self._line = tables.blur_taps(eye), aligned_zeros((stride,), np.int16)
        self._sharpen = _Sharpener(self.window, eye, plate.height) if sharp else None
        self._taken = 0

    @staticmethod
    def trail_for(eye: Eye) -> int:
        return max(eye.reach) + 1

    def take(self, tone: Array, dots: Array) -> None:
        """Take in up to a step of rows."""
        top, bottom = self._taken, self._taken + len(tone)
        window.admit(self.window, tone, dots, top, self._zones, 0 if self._modelled else FULL)
        if self._modelled:
            patterns = self.rounded.patterns.reshape(self.window.state.shape)
            patterns[np.arange(max(top, self._height), bottom) % len(patterns)] = round_dots.OFF_PAGE
            round_dots.print_rows(self.window, self.rounded, max(top - 1, 0), min(bottom - 1, self._height))
        ready = max(top - self.trail, 0), max(bottom - self.trail, 0)
        window.blur(self.window, *ready, *self._taps, self._line, int(self._modelled))
        if self._sharpen:
            self._sharpen(tone, top, *ready)
        self._taken = bottom

    def finish(self) -> None:
        """Take in the paper below the page, which brings `pull` down to its last row."""
        shape = (self.trail, self.window.width)
        self.take(np.zeros(shape, np.uint16), np.zeros(shape, np.uint8))


class _Sharpener:
    def __init__(self, into: Window, eye: Eye, height: int) -> None:
        self._window, self._height, self._taps = into, height, tables.sharpening_taps(eye)
        self._tone = np.zeros((len(into.error), into.width), np.uint16)
        self._lines = np.zeros((2, into.width + self._taps.shape[2]), np.float32)

    def __call__(self, tone: Array, first: int, top: int, bottom: int) -> None:
        self._tone[np.arange(first, first + len(tone)) % len(self._tone)] = tone
        window.sharpen(self._window, self._tone, top, bottom, self._height, self._taps, self._lines)
