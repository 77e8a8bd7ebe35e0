"""Packed rows and nothing else: what a print head's firmware takes."""

from rip.formats.packing import pack_band
from rip.formats.writer import Writer
from rip.page import Array, Sheet


class RawWriter(Writer):
    def start_page(self, sheet: Sheet) -> None:
        self._bits = sheet.bits

    def write(self, band: Array) -> None:
        self.file.write(pack_band(band, self._bits).reshape(-1).data)
