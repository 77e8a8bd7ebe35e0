"""One ink of one page: from ink amounts, through the profile's curves and a method, to device codes.

Everything that the profile says about a tone is folded into tables by sample. They give each pixel a
lower level and a share of the way to the next; the method halftones the share, and a dot adds a level.
"""

import functools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rip.bands import RowQueue
from rip.errors import RipError
from rip.kernels import inking as kernels
from rip.methods.base import Halftoner, Method, Plate
from rip.methods.screening import Screener
from rip.page import SOLID, Array
from rip.printer import tone as curves
from rip.printer.dots import relative_overlap
from rip.printer.gain import measure_gain, off_locks, through_screen
from rip.printer.levels import Mixture, mix, paired
from rip.printer.overlap import check_rho
from rip.printer.profile import Ink, Profile, Table
from rip.screens.shipped import blue_noise


class Inker:
    planes: tuple[str, ...]  # the physical inks that it prints with
    levels: int  # one more than the highest device code

    def __init__(
        self,
        profile: Profile,
        plate: Plate,  # its `index` names the ink; its `overlap` is filled in here
        method: Method,
        options: Mapping[str, Any],
        *,
        negative: bool = False,
        paper_is_max: bool = False,  # the samples are grey values, not ink amounts
    ) -> None:
        ink = profile.inks[plate.index]
        try:  # the job's resolution may not be the profile's
            check_rho(max(ink.rho or (0,)), plate.dpi)
        except RipError as error:
            raise RipError(f"profile {profile.name}: ink {ink.name}: {error}") from None
        codes = ink.plane_codes()
        self.planes, self.levels = tuple(codes), max(map(max, codes.values())) + 1
        self._codes = [np.array(plane, np.uint8) for plane in codes.values()]
        self._levels_are_codes = list(codes.values()) == [tuple(range(len(ink.levels)))]
        if ink.rho and method.models_dots and len(ink.levels) == 2:
            plate = replace(plate, overlap=relative_overlap(ink.rho[0], plate.dpi))
        plate = replace(plate, speckled=bool(ink.cap))
        self.halftoner = method.start(plate, options)
        self._leveller = _Leveller(self.halftoner, plate)
        compensated = ink.rho and method.holds_tone and plate.overlap is None
        texture = _Texture.of(method, options, plate, self.halftoner) if compensated else None
        self._curve = _Curve(
            ink, ink.aim or profile.aim, negative, curves.measured_on_negative(profile), paper_is_max, texture
        )

    def feed(self, samples: Array) -> list[Array]:
        """Take (rows, width) uint8 or uint16 samples; give the rows now final, an array for each plane."""
        curve = self._curve
        if isinstance(self.halftoner, Screener) and len(curve.ink.levels) == 2:
            levels = self.halftoner.feed_samples(samples, self.shares(samples.itemsize))
        elif curve.is_straight:
            levels = self._leveller.feed_straight(samples, curve.negative != curve.paper_is_max)
        else:
            levels = self._leveller.feed(samples, _mixture(curve, samples.itemsize))
        return [levels] if self._levels_are_codes else [_looked_up(levels, codes) for codes in self._codes]

    def shares(self, sample_bytes: int) -> Array:
        """The uint16 tone that the method is given for each value of a sample."""
        return _mixture(self._curve, sample_bytes).share

    def report(self) -> dict[str, Any]:
        return self.halftoner.report()


class _Leveller:
    """Makes level indices with a 1-bit method."""

    def __init__(self, halftoner: Halftoner, plate: Plate) -> None:
        self._halftoner, self._plate = halftoner, plate
        self._room: Array = np.empty((0, plate.width), np.uint16)
        self._lower = RowQueue()  # for the rows that the method still holds
        self._row = 0

    def feed_straight(self, samples: Array, flip: bool) -> Array:
        """Halftone samples that are shares already, or with `flip`, their opposites."""
        if samples.dtype == np.uint16:
            return self._halftoner.feed(np.invert(samples, out=self._shares(samples)) if flip else samples)
        fill = functools.partial(kernels.widen, samples, 255 * flip)
        return self._halftoner.feed_filled(len(samples), self._plate.width, fill)

    def feed(self, samples: Array, mixture: Mixture) -> Array:
        """Halftone samples that are indices into `mixture`."""
        shares = _looked_up(samples, mixture.share, self._shares(samples))
        if mixture.lower is None:
            return self._halftoner.feed(shares)
        lower = _looked_up(samples, mixture.lower)
        if mixture.pinned:
            down, up = (_looked_up(samples, table) for table in mixture.pinned)
            kernels.pin(down, up, _pin_screen(self._plate.ink_seed), self._row, lower, shares)
        self._row += len(samples)
        self._lower.put(lower)
        dots = self._halftoner.feed(shares)
        return np.add(dots, self._lower.take(len(dots)), out=dots) if len(dots) else dots

    def _shares(self, samples: Array) -> Array:
        if len(self._room) < len(samples):  # kept, because fresh memory costs more than filling it
            self._room = np.empty(samples.shape, np.uint16)
        return self._room[: len(samples)]


@functools.lru_cache(maxsize=8)
def _pin_screen(seed: int) -> Array:
    return paired(blue_noise(seed).T)  # turned, so that no phase of the method's own screen matches it


def _looked_up(samples: Array, table: Array, out: Array | None = None) -> Array:
    out = np.empty(samples.shape, table.dtype) if out is None else out
    kernels.look_up(samples.reshape(-1), table, out.reshape(-1))
    return out


@dataclass(frozen=True)
class _Texture:
    """All that decides how a method's dots touch."""

    method: Method
    options: tuple[tuple[str, Any], ...]
    plate: tuple[Any, ...]  # a Plate's fields from `dpi` to `index`
    checksum: int  # of `screen`, whose file may change between jobs
    screen: Array | None = field(compare=False)

    @classmethod
    def of(cls, method: Method, options: Mapping[str, Any], plate: Plate, started: Halftoner) -> "_Texture":
        screen = np.ascontiguousarray(started.screen) if isinstance(started, Screener) else None
        checksum = 0 if screen is None else zlib.crc32(screen.data)
        place = (plate.dpi, plate.seed, plate.ink, plate.index)
        return cls(method, tuple(options.items()), place, checksum, screen)

    def mix(self, tone: Array, ink: Ink) -> Mixture:
        """The mixtures that print as `tone` with this texture and the ink's round dots."""
        bend = off_locks if self.screen is None else through_screen(self.screen)

        def halftone(tones: Array, picture: Array) -> Array:
            plate = replace(Plate(picture.shape[1], len(picture), *self.plate), speckled=bool(ink.cap))
            leveller = _Leveller(self.method.start(plate, dict(self.options)), plate)
            return leveller.feed(picture, mix(tones, ink, bend))

        gain = measure_gain(ink, self.plate[0], halftone, None if self.screen is None else self.screen.shape)
        return mix(gain.undo(tone), ink, bend)


@dataclass(frozen=True)
class _Curve:
    """All that decides an ink's tables."""

    ink: Ink
    aim: str | Table
    negative: bool
    through_negative: bool
    paper_is_max: bool
    texture: _Texture | None

    @functools.cached_property
    def is_straight(self) -> bool:
        curved = self.aim != "linear" or self.ink.response or self.ink.limit < 100 or self.texture
        return not curved and len(self.ink.levels) == 2


@functools.lru_cache(maxsize=64)
def _mixture(curve: _Curve, sample_bytes: int) -> Mixture:
    """The mixture for every sample value. 8-bit v has the very tone, and so the mixture, of 16-bit 257 v."""
    amounts = np.arange(0, SOLID + 1, 257 if sample_bytes == 1 else 1)
    amounts = SOLID - amounts if curve.paper_is_max else amounts
    tone = curves.sent_tone(amounts / SOLID, curve.ink, curve.aim, curve.negative, curve.through_negative)
    return curve.texture.mix(tone, curve.ink) if curve.texture else mix(tone, curve.ink)
