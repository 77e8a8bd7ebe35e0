"""Text files as people and their programs save them."""

import codecs

from rip.errors import RipError, UsageError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """A file's text, with "\\n" line endings and no byte-order mark. `name` is for errors.

    A mark decides the encoding, else `encoding`; else it is UTF-16, UTF-8 or Windows-1252, by its bytes.
    """
    chosen = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding or _utf16_in(data))
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise UsageError(f"encoding is {encoding!r}; it takes a name such as utf-8 or cp1250") from None
    except UnicodeError:
        if chosen:
            raise RipError(f"{name}: it is cut off or damaged: not all of it is {chosen.upper()}") from None
        text = data.decode("cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise RipError(f"{name}: it is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _utf16_in(data: bytes) -> str | None:
    """UTF-16 without a mark: in mostly Latin text, every other byte is 0."""
    even, odd = data[:512:2], data[1:512:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
