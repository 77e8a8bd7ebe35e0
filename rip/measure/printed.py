"""How dark a halftone prints, pixel by pixel, by the profile's levels and dot sizes."""

from collections.abc import Iterable, Iterator

import numpy as np

from rip.page import SOLID, Array, Dpi
from rip.printer.dots import DotModel
from rip.printer.profile import Ink


def printed_darkness(bands: Iterable[Array], ink: Ink, dpi: Dpi | None = None) -> Iterator[Array]:
    """From bands of one ink's level indices, float32 bands of darkness: 0 is paper and 1 solid.

    Each band has the height of the one that it was made from, and trails it by one.
    """
    model = DotModel(ink, dpi)
    framed = None  # the band that waits for its row below
    for band in filter(len, bands):
        following = np.pad(band.astype(np.uint8, copy=False), 1)
        if framed is not None:
            framed[-1], following[0] = following[1], framed[-2]
            yield model.darkness(framed) / np.float32(SOLID)
        framed = following
    if framed is not None:
        yield model.darkness(framed) / np.float32(SOLID)
