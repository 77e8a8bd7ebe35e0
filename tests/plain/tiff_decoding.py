"""LZW and PackBits as TIFF 6.0 describes them. Each gives what it made before the end or a fault."""


def lzw(data):
    bits = "".join(f"{byte:08b}" for byte in data)
    fresh = [bytes([byte]) for byte in range(256)] + [None, None]
    table, previous, made, at = list(fresh), None, b"", 0
    while True:
        width = min(12, (len(table) + 1).bit_length())
        if at + width > len(bits):
            return made
        code, at = int(bits[at : at + width], 2), at + width
        if code == 256:
            table, previous = list(fresh), None
            continue
        if code == 257 or code > len(table) - (previous is None):
            return made
        string = table[code] if code < len(table) else previous + previous[:1]
        if previous and len(table) < 4096:
            table.append(previous + string[:1])
        made, previous = made + string, string


def packbits(data):
    made = b""
    while data:
        code, data = data[0], data[1:]
        stored = code + 1 if code < 128 else code > 128
        if len(data) < stored:
            break
        made, data = made + data[:stored] * (1 if code < 128 else 257 - code), data[stored:]
    return made
