"""The blue-noise screen that comes with the package."""

from functools import cache
from pathlib import Path

import numpy as np

from rip.page import Array

SIDE = 512
FILE = Path(__file__).with_name("blue-noise.pgm")


@cache
def _unrolled() -> Array:
    samples = np.frombuffer(FILE.read_bytes()[-2 * SIDE * SIDE :], ">u2")
    screen = ~samples.astype(np.uint16).reshape(SIDE, SIDE)
    screen.flags.writeable = False
    return screen


def blue_noise(seed: int | None = None) -> Array:
    """A new copy of the screen, rolled to a phase that `seed` chooses."""
    return np.roll(_unrolled(), (0, 0) if seed is None else divmod(seed % SIDE**2, SIDE), (0, 1))
