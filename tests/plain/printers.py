"""What a printer would make of a driver's output: pages as (height, width, planes) arrays of 0 and 1."""

import re

import numpy as np


def _unpackbits(data):
    out, at = b"", 0
    while at < len(data):
        code = data[at]
        stored = code + 1 if code < 128 else 1
        out += data[at + 1 : at + 1 + stored] * (1 if code < 128 else 257 - code)
        at += 1 + stored
    return out


def _bits(line, width):
    return np.unpackbits(np.frombuffer(line, np.uint8), count=width)


def pcl_pages(data):
    """PCL raster graphics, as rastertohp sends them."""
    pages, state, at = [], {"rU": 1, "bM": 0}, 0
    command = re.compile(rb"\x1b\*([rb])(-?\d*)([A-Z])")
    while found := command.search(data, at):
        name, value, at = (found[1] + found[3]).decode(), int(found[2] or 0), found.end()
        state[name] = value
        if name == "rA":
            pages.append(np.zeros((state["rT"], state["rS"], abs(state["rU"])), np.uint8))
            row = plane = 0
        elif name == "bY":
            row += value
        elif name in ("bV", "bW"):
            line, at = data[at : at + value], at + value
            assert state["bM"] in (0, 2)
            pages[-1][row, :, plane] = _bits(_unpackbits(line) if state["bM"] else line, state["rS"])
            row, plane = (row + 1, 0) if name == "bW" else (row, plane + 1)
    return pages


def zpl_pages(data):
    """ZPL graphics in its compressed hexadecimal, as rastertolabel sends them; rows fill whole bytes."""
    pages = []
    for size, length, text in re.findall(r"~DGR:CUPS\.GRF,(\d+),(\d+),\n([^^~]*)", data.decode()):
        digits, rows, row = 2 * int(length), [], ""
        for counts, symbol in re.findall(r"([G-Yg-z]*)([0-9A-F,:])", text):
            count = sum(ord(c) - ord("F") if c.isupper() else 20 * (ord(c) - ord("f")) for c in counts)
            row = {":": rows and rows[-1], ",": row.ljust(digits, "0")}.get(
                symbol, row + symbol * (count or 1)
            )
            if len(row) == digits:
                rows, row = [*rows, row], ""
        assert len(rows) * int(length) == int(size)
        pages.append(np.array([_bits(bytes.fromhex(row), 4 * digits) for row in rows])[:, :, None])
    return pages
