"""Packing, PackBits and netpbm, the slow and obvious way."""

import re

import numpy as np


def pack(rows, bits):
    digits = ["".join(format(code, f"0{bits}b") for code in row) for row in rows]
    return bytes(int(row[at : at + 8].ljust(8, "0"), 2) for row in digits for at in range(0, len(row), 8))


def unpack_bits(data, row_bytes):
    """Decode PackBits, in which no run may cross the end of a row."""
    decoded, at = bytearray(), 0
    while at < len(data):
        assert data[at] != 128
        literal = data[at] < 128
        part = data[at + 1 : at + 2 + data[at]] if literal else data[at + 1 : at + 2] * (257 - data[at])
        at += 1 + (len(part) if literal else 1)
        assert len(decoded) % row_bytes + len(part) <= row_bytes
        decoded += part
    return bytes(decoded)


def read_pam(data):
    """The header's fields, and (height, width, depth) samples."""
    header, samples = data.split(b"ENDHDR\n", 1)
    fields = dict(re.findall(r"(\w+) (.*)", header.decode()))
    shape = [int(fields[key]) for key in ("HEIGHT", "WIDTH", "DEPTH")]
    return fields, np.frombuffer(samples, np.uint8).reshape(shape)
