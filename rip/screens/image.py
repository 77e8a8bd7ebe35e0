"""Screens as grey images. As in PostScript, a pixel is inked where the page's grey is below the image's.

So the brightest sample takes ink first, 8-bit v means what 16-bit 257 v does, and 0 counts as 1.
"""

import functools
import io
import os
from pathlib import Path

import numpy as np

from rip.errors import RipError, UsageError, describe
from rip.page import SOLID, Array, Page

LARGEST_SIDE = 4096
FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".pgm": "PPM"}  # Pillow's names


def read_screen(path: str | os.PathLike[str]) -> Array:
    """The screen in an 8- or 16-bit grey image. It is read-only, and read once for as long as it stays."""
    name = os.fspath(path)
    try:
        status = os.stat(name)
    except OSError as error:
        raise RipError(f"{name}: cannot read the screen: {describe(error)}") from None
    except ValueError:
        raise UsageError(f"the screen is {name!r}, which cannot be a file's name") from None
    return _read(Path(name), (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@functools.lru_cache(maxsize=8)
def _read(path: Path, version: tuple[int, ...]) -> Array:
    from rip.formats.source import open_source

    with open_source(path) as source:
        page, bands = next(source.pages, (None, iter(())))
        if page is None:
            raise RipError(f"{path}: there is no image in it")
        _check(page, path)
        samples = np.concatenate(list(bands))
    colours = samples[:, :, : page.channels - (page.alpha is not None)]
    if (colours != colours[:, :, :1]).any():
        raise RipError(f"{path}: its channels differ; a screen is a grey image")
    grey = colours[:, :, 0].astype(np.uint16) * np.uint16(257 if samples.itemsize == 1 else 1)
    screen = np.minimum(grey if page.space == "inks" else ~grey, SOLID - 1)
    screen.flags.writeable = False
    return screen


def _check(page: Page, path: Path) -> None:
    if page.bilevel:
        raise RipError(f"{path}: it has 1 bit a pixel; a screen is an 8- or 16-bit grey image")
    if page.width * page.height > LARGEST_SIDE**2:
        raise RipError(
            f"{path}: it is {page.width} x {page.height} pixels; "
            f"a screen has at most as many as {LARGEST_SIDE} x {LARGEST_SIDE}"
        )


def image_format(path: str | os.PathLike[str]) -> str:
    """The format that a name asks for."""
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise UsageError(f"{os.fspath(path)}: a screen's image ends in one of {', '.join(FORMATS)}")
    return FORMATS[suffix]


def encode_screen(screen: Array, format: str) -> bytes:
    """A screen as a 16-bit grey image."""
    from PIL import Image

    Image.fromarray(~screen).save(file := io.BytesIO(), format)
    return file.getvalue()
