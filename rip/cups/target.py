"""Sending a halftoned page, such as a calibration target, dot for dot in the queue's own settings.

Its header knows nothing of the driver. So it is laid on a page as the renderer would have made one,
with the media, darkness and ink order that later jobs will have.
"""

from collections.abc import Iterator

import numpy as np

from rip.cups.driver import Driver
from rip.errors import RipError
from rip.formats.raster_header import Header
from rip.job import dpi_text, same_dpi
from rip.page import Array, Page, Sheet, band_height


def send_target(page: Page, bands: Iterator[Array], driver: Driver) -> None:
    own, header = page.header, driver.wanted
    assert isinstance(own, Header) and header and header.dpi
    if own.dpi and not same_dpi(own.dpi, header.dpi):
        raise RipError(
            f"the target is for {dpi_text(own.dpi)} dpi, but the job prints at {dpi_text(header.dpi)}; "
            "make it with that --dpi, or choose the resolution with -o"
        )
    if page.width > header["cupsWidth"] or page.height > header["cupsHeight"]:
        raise RipError(
            f"the target is {page.width} x {page.height} pixels, but the media holds {header['cupsWidth']} x "
            f"{header['cupsHeight']}; make it smaller, or choose the media with -o"
        )
    left = top = 0
    inks = header.space.inks
    if driver.takes_pwg:  # its pages include the margins
        header, left, top = _whole_paper(header)
        inks = ("K",)
    if not {*own.space.inks} <= {*inks}:
        raise RipError(
            f"the target has the inks {own.space.name}, but the job prints in {''.join(inks)}; "
            "choose the colour mode with -o"
        )
    width, height = header["cupsWidth"], header["cupsHeight"]
    driver.start_page(Sheet(width, height, inks, 1 << min(own.bits, 8), header.dpi, header=header))
    _feed(driver, len(inks), top, width)
    for band in bands:
        codes = (~band if own.space.paper_is_max else band) >> max(8 - own.bits, own.bits - 8)
        canvas = np.zeros((len(inks), len(band), width), np.uint8)
        for channel, ink in enumerate(own.space.inks):
            canvas[inks.index(ink), :, left : left + page.width] = codes[:, :, channel]
        driver.write(canvas)
    _feed(driver, len(inks), height - top - page.height, width)
    driver.end_page()


def _whole_paper(header: Header) -> tuple[Header, int, int]:
    """The header of the page with its margins, and where its imageable area starts."""
    across, down = (dpi / 72 for dpi in header["HWResolution"])
    (width, height), (left, _, _, top) = header["cupsPageSize"], header["cupsImagingBBox"]
    x, y = round(left * across), round((height - top) * down)
    sizes = (
        max(int(width * across), x + header["cupsWidth"]),
        max(int(height * down), y + header["cupsHeight"]),
    )
    return header.sized(*sizes, None), x, y


def _feed(driver: Driver, inks: int, rows: int, width: int) -> None:
    step = band_height(width)
    for done in range(0, rows, step):
        driver.write(np.zeros((inks, min(step, rows - done), width), np.uint8))
