"""A fixed threshold: no texture, and no tints."""

import numpy as np

from rip.methods.base import Halftoner, Method
from rip.page import SOLID, Array


class Threshold(Halftoner):
    def feed(self, tone: Array) -> Array:
        return (tone > SOLID // 2).view(np.uint8)


METHOD = Method("threshold", "ink from 50% up", lambda plate, options: Threshold(), holds_tone=False)
