"""Comparing tones with a tiled screen. LLVM makes vector code of the inner loop."""

from rip.kernels import kernel
from rip.page import Array


@kernel
def compare(tone: Array, flip: int, screen: Array, shift: int, top: int, dots: Array) -> None:
    """Ink where tone ^ flip > threshold. Tones and thresholds have one type.

    `top` is the first row's place on the page. Each course of tiles lies `shift` right of the one above.
    """
    rows, width = tone.shape
    height, period = screen.shape
    for y in range(rows):
        row = (top + y) % height
        start = (top + y) // height * (period - shift) % period
        left = 0
        while left < width:
            run = min(period - start, width - left)
            for x in range(run):
                dots[y, left + x] = tone.dtype.type(tone[y, left + x] ^ flip) > screen[row, start + x]
            left += run
            start = 0
