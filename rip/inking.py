"""One ink of one page: from ink amounts, through the profile's curves and a method, to device codes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rip.methods.base import Method, Plate
from rip.page import SOLID, Array
from rip.printer.profile import Profile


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
        self.planes, self.levels = (plate.ink,), 2
        self._invert = negative != paper_is_max
        self._halftoner = method.start(plate, options)

    def feed(self, samples: Array) -> list[Array]:
        """Take (rows, width) uint8 or uint16 samples; give the rows now final, an array for each plane."""
        tone = samples.astype(np.uint16) * np.uint16(257 if samples.dtype == np.uint8 else 1)
        return [self._halftoner.feed(SOLID - tone if self._invert else tone)]

    def report(self) -> dict[str, Any]:
        return self._halftoner.report()
