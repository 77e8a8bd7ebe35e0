"""CUPS raster without rip: a slow writer from the specification, and libcups as the reader."""

import ctypes
import struct
import tempfile
from dataclasses import dataclass

import numpy as np

from support import missing

AT = {
    **{"Duplex": 272, "xdpi": 276, "ydpi": 280, "NumCopies": 340, "paper_width": 352, "paper_height": 356},
    **{"Tumble": 368, "width": 372, "height": 376, "bits": 384, "pixel_bits": 388, "line_bytes": 392},
    **{"order": 396, "space": 400, "compression": 404, "colours": 420, "quality": 484},
}
OURS = [*range(384, 404), *range(420, 424)]  # the bytes that halftoning may change
COLOURS = {0: 1, 1: 3, 2: 4, 3: 1, 4: 3, 5: 3, 6: 4, 7: 4, 8: 4, 9: 6, 16: 3, 17: 4, 18: 1, 19: 3, 20: 3}
COLOURS |= {47 + count: count for count in range(1, 16)}


def libcups():
    try:
        library = ctypes.CDLL("libcups.so.2")
    except OSError:
        missing("libcups")
    library.cupsRasterOpen.restype = ctypes.c_void_p
    return library


def encode(lines, unit):
    """Rows of bytes in the run-length code, with no two rows merged and runs only of whole units."""
    out = bytearray()
    for line in lines:
        units = [line[at : at + unit] for at in range(0, len(line), unit)]
        out.append(0)
        while units:
            same = next((n for n, other in enumerate(units[:128]) if other != units[0]), len(units[:128]))
            taken = same if same > 1 else min(len(units), 3)
            out += bytes([same - 1]) + units[0] if same > 1 or taken == 1 else bytes([257 - taken])
            out += b"".join(units[:taken]) if same == 1 and taken > 1 else b""
            del units[:taken]
    return bytes(out)


def decode(data, count, length, unit, blank):
    """`count` rows, or None if the data does not hold them."""
    lines, at = [], 0
    while len(lines) < count:
        line, start, at = b"", at, at + 1
        while len(line) < length:
            if at >= len(data):
                return None
            code = data[at]
            stored = unit if code < 128 else 0 if code == 128 else unit * (257 - code)
            run, at = data[at + 1 : at + 1 + stored], at + 1 + stored
            line += run * (code + 1) if code < 128 else run or bytes([blank]) * (length - len(line))
        if len(line) > length or at > len(data):
            return None
        lines += [line] * (data[start] + 1)
    return lines[:count]


def _line(samples, bits, endian, words=False):
    if bits == 16:
        return np.asarray(samples, f"{endian}u2").tobytes()
    text = "".join(format(sample, f"0{bits}b") for sample in samples)
    data = bytes(int(text[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(text), 8))
    return np.frombuffer(data, ">u2").astype(f"{endian}u2").tobytes() if words else data


def page(samples, space=3, bits=8, order=0, sync=b"3SaR", dpi=300, pwg=False, noise=None, **fields):
    """One page's header and rows. `noise` seeds random bytes for every field that is not set."""
    samples = np.atleast_3d(samples)
    height, width, colours = samples.shape
    endian = ">" if sync.startswith(b"RaS") else "<"
    slots = {3: 4, 6: 8}.get(colours, colours) if bits < 8 and space < 48 else colours
    pixel_bits = bits * (slots if order == 0 else 1)
    if order == 0:
        padded = np.pad(samples, ((0, 0), (0, 0), (slots - colours, 0)))
        lines = [_line(row.ravel(), bits, endian, (bits, pixel_bits) == (4, 16)) for row in padded]
    elif order == 1:
        lines = [b"".join(_line(run, bits, endian) for run in row.T) for row in samples]
    else:
        lines = [_line(row, bits, endian) for plane in samples.transpose(2, 0, 1) for row in plane]
    header = bytearray(1796 if noise is None else np.random.default_rng(noise).bytes(1796))
    header[:10] = b"PwgRaster\0" if pwg else header[:10]
    values = {"xdpi": dpi, "ydpi": dpi, "width": width, "height": height, "bits": bits, "order": order}
    values |= {"pixel_bits": pixel_bits, "line_bytes": len(lines[0]), "space": space, "colours": colours}
    for field, value in (values | {"NumCopies": 1} | fields).items():
        struct.pack_into(endian + "I", header, AT[field], value)
    rows = encode(lines, -(-pixel_bits // 8)) if b"2" in sync else b"".join(lines)
    return bytes(header[: 420 if b"t" in sync else 1796]) + rows


def stream(samples, sync=b"3SaR", **settings):
    return sync + page(samples, sync=sync, **settings)


@dataclass
class ReadPage:
    header: bytes  # in this machine's byte order
    samples: np.ndarray = None  # (height, width, colours)

    def __getitem__(self, field):
        return struct.unpack_from("I", self.header, AT[field])[0]


def read(data):
    """Every page, as libcups reads it."""
    library, pages = libcups(), []
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        raster = ctypes.c_void_p(library.cupsRasterOpen(file.fileno(), 0))
        assert raster, "libcups does not know the sync word"
        while library.cupsRasterReadHeader2(raster, header := ctypes.create_string_buffer(1796)):
            found = ReadPage(header.raw)
            planes = COLOURS[found["space"]] if found["order"] == 2 else 1
            lines = np.empty((planes * found["height"], found["line_bytes"]), np.uint8)
            for line in lines:
                assert library.cupsRasterReadPixels(raster, ctypes.c_void_p(line.ctypes.data), line.size) > 0
            found.samples = _samples(lines, found)
            pages.append(found)
        library.cupsRasterClose(raster)
    return pages


def _samples(lines, found):
    bits, width, height, colours = found["bits"], found["width"], found["height"], COLOURS[found["space"]]
    if (bits, found["pixel_bits"]) == (4, 16):
        lines = lines.view("u2").astype(">u2").view("u1")
    if bits < 8:
        digits = np.unpackbits(lines, axis=1).reshape(len(lines), -1, bits)
        values = sum(digits[:, :, place] << (bits - 1 - place) for place in range(bits))
    else:
        values = lines.view(f"u{bits // 8}")
    if found["order"] == 0:
        slots = found["pixel_bits"] // bits
        return values[:, : width * slots].reshape(height, width, slots)[:, :, -colours:]
    if found["order"] == 1:
        return values.reshape(height, colours, -1)[:, :, :width].transpose(0, 2, 1)
    return values.reshape(colours, height, -1)[:, :, :width].transpose(1, 2, 0)
