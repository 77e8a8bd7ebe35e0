"""Readers and writers, a format a file. They know nothing of halftoning.

A reader is a module with `read_pages(file, name) -> Pages`; a writer is a `Writer` subclass.
Both are imported only when their format is met. A reader's file is a `stream.Stream`, and `source`
adds the file's name and the page's number to an error that does not start with the name.
"""

from typing import NamedTuple


class Readable(NamedTuple):
    format: str  # on a pipe, the result has the same format if that is in WRITERS
    module: str
    signatures: tuple[bytes, ...]  # what a file starts with
    seeks: bool = False  # so a pipe is spooled first
    skips: bool = False  # it passes over a page's unread rows itself, without decoding them


class Writable(NamedTuple):
    writer: str  # module:class
    suffixes: tuple[str, ...]


# Web servers and mailers put a line ending or a byte-order mark ahead of a PDF, and viewers allow it.
_PDF_STARTS = tuple(lead + b"%PDF-" for lead in (b"", b"\n", b"\r\n", b"\xef\xbb\xbf"))

READERS = (
    Readable("tiff", "tiff_reader", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), seeks=True, skips=True),
    Readable("pnm", "pnm_reader", tuple(b"P%d" % kind for kind in range(1, 8)), skips=True),
    Readable("pwg", "raster_reader", (b"RaS2PwgRaster\0",)),
    Readable("cups", "raster_reader", (b"RaSt", b"tSaR", b"RaS2", b"2SaR", b"RaS3", b"3SaR")),
    Readable("urf", "urf_reader", (b"UNIRAST\0",)),
    Readable("pdf", "ghostscript", (*_PDF_STARTS, b"%!", b"\x04%!", b"\xc5\xd0\xd3\xc6", b"\x1b%-12345X")),
    Readable("png", "png_reader", (b"\x89PNG",), seeks=True, skips=True),
    Readable("picture", "pillow_reader", (b"",), seeks=True, skips=True),
)

WRITERS = {
    "tiff": Writable("tiff_writer:TiffWriter", (".tif", ".tiff")),
    "pnm": Writable("pnm_writer:PnmWriter", (".pnm", ".pbm", ".pgm", ".pam")),
    "png": Writable("png_writer:PngWriter", (".png",)),
    "cups": Writable("raster_writer:CupsWriter", (".ras", ".cups")),
    "pwg": Writable("raster_writer:PwgWriter", (".pwg",)),
    "raw": Writable("raw_writer:RawWriter", (".raw", ".bin")),
}
