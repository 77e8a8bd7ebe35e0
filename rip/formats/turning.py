"""Turning a page upright, by the Orientation of TIFF and EXIF, without holding it in memory."""

import io
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

import numpy as np

from rip.bands import cut, rebanded
from rip.formats.samples import rows_at_once
from rip.formats.stream import scratch_file, write_scratch
from rip.page import Array, Page

_BLOCK_BYTES = 1 << 22  # of rows that are held at once, on their way into the scratch file or out of it

Blocks = list[tuple[int, int]]  # each one's first row, and its rows


def upright(page: Page, bands: Iterator[Array], orientation: object) -> tuple[Page, Iterator[Array]]:
    """The page as it is meant to be seen. An orientation outside 2 to 8 leaves it as it is."""
    if orientation not in range(2, 9):
        return page, bands
    if orientation in (2, 3, 7, 8):  # a stored row runs right to left, or bottom to top
        bands = (_channels(_pixels(band)[:, ::-1], band.dtype) for band in bands)
    if orientation == 2:
        return page, bands
    if orientation in (3, 4):
        return page, _through_scratch(page, bands, transpose=False, reverse=True)
    turned = replace(page, width=page.height, height=page.width, dpi=page.dpi and page.dpi[::-1])
    return turned, _through_scratch(page, bands, transpose=True, reverse=orientation in (6, 7))


def _pixels(band: Array) -> Array:
    """(rows, width), a pixel an element: numpy moves those far faster than short rows of channels."""
    size = band.shape[2] * band.itemsize
    return np.ascontiguousarray(band).view(f"u{size}" if size in (1, 2, 4, 8) else f"V{size}")[:, :, 0]


def _channels(pixels: Array, dtype: np.dtype) -> Array:
    return np.ascontiguousarray(pixels).reshape(-1).view(dtype).reshape(*pixels.shape, -1)


def _through_scratch(page: Page, bands: Iterator[Array], transpose: bool, reverse: bool) -> Iterator[Array]:
    """Blocks of rows go to a file, each turned; the last is read first if `reverse`."""
    rows = max(1, _BLOCK_BYTES // (page.width * page.channels))
    if not transpose:
        rows = min(rows, rows_at_once(page.width, page.width * page.channels))
    with ExitStack() as stack:
        small = page.height * page.width * page.channels <= _BLOCK_BYTES
        file = io.BytesIO() if small else stack.enter_context(scratch_file())
        for block in rebanded(bands, rows):
            dtype, pixels = block.dtype, _pixels(block)[:: -1 if reverse else 1]
            write_scratch(file, _channels(_transposed(pixels) if transpose else pixels, dtype))
        blocks = [(top, min(rows, page.height - top)) for top in range(0, page.height, rows)]
        read_back = _columns if transpose else _rows
        for band in read_back(file, page, blocks[:: -1 if reverse else 1], pixels.dtype):
            yield _channels(band, dtype)


def _rows(file: IO[bytes], page: Page, blocks: Blocks, pixel: np.dtype) -> Iterator[Array]:
    for top, rows in blocks:
        yield _read(file, top * page.width, (rows, page.width), pixel)


def _columns(file: IO[bytes], page: Page, blocks: Blocks, pixel: np.dtype) -> Iterator[Array]:
    """The stored columns as rows. Each transposed block holds a stretch of every one."""
    columns = max(1, _BLOCK_BYTES // (page.height * page.channels))
    for left in range(0, page.width, columns):
        band, x = np.empty((min(columns, page.width - left), page.height), pixel), 0
        for top, rows in blocks:
            band[:, x : x + rows] = _read(file, top * page.width + left * rows, (len(band), rows), pixel)
            x += rows
        for part in cut([band], rows_at_once(page.height, band[0].nbytes)):
            yield part.copy()  # a view would keep all the columns while it waits in a queue


def _transposed(pixels: Array) -> Array:
    turned = np.empty(pixels.shape[::-1], pixels.dtype)
    for top in range(0, len(pixels), 64):  # few enough rows to stay in the cache
        turned[:, top : top + 64] = pixels[top : top + 64].T
    return turned


def _read(file: IO[bytes], start: int, shape: tuple[int, int], pixel: np.dtype) -> Array:
    file.seek(start * pixel.itemsize)
    return np.frombuffer(file.read(shape[0] * shape[1] * pixel.itemsize), pixel).reshape(shape)
