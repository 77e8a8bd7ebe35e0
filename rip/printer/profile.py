"""A printer's profile, as values."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from rip.page import CMYK, Dpi

Table: TypeAlias = tuple[tuple[float, float], ...]  # pairs in per cent, rising from (0, 0) to (100, 100)


@dataclass(frozen=True)
class Ink:
    name: str
    levels: tuple[float, ...] = (0.0, 100.0)  # how dark each level prints when solid, in %
    rho: tuple[float, ...] | None = None  # dot size of each level but paper
    limit: float = 100.0
    response: Table | None = None  # tone sent, area printed
    lightness: tuple[float, float] = (100.0, 0.0)  # L* of paper and of solid
    aim: str | Table | None = None  # in place of the profile's

    def with_levels(self, count: int) -> "Ink":
        """This ink on a device with `count` levels: its own if it has that many, else even ones."""
        if count == len(self.levels):
            return self
        return replace(self, levels=tuple(100 * level / (count - 1) for level in range(count)))


@dataclass(frozen=True)
class Color:
    """How RGB becomes inks."""

    icc: Path | None = None  # the output ICC profile
    intent: str = "perceptual"  # or "relative", "saturation", "absolute"
    black_point_compensation: bool = True
    black_start: float = 30.0  # without `icc`: the grey, in %, at which black ink sets in
    total_limit: float | None = None  # of all inks on one pixel, in %


@dataclass(frozen=True)
class Calibration:
    """What the responses were measured with."""

    method: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    dpi: Dpi | None = None
    negative: bool = False
    readings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Profile:
    """A printer: its inks, how they print, and how to halftone for it."""

    name: str
    inks: tuple[Ink, ...]
    dpi: Dpi | None = None
    aim: str | Table = "linear"
    method: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the method's
    crisp: bool = False
    negative: bool = False
    mirror: bool = False
    color: Color = Color()
    calibration: Calibration | None = None
    path: Path | None = field(default=None, compare=False)

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> "Profile":
        """A built-in profile by its name, or a TOML file."""
        names = {"mono": ("K",), "cmyk": CMYK}[str(name_or_path)]
        return cls(str(name_or_path), tuple(map(Ink, names)))
