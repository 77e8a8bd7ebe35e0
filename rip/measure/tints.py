"""Finding the flat tints of a page as its rows pass, and measuring their texture."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rip.measure import texture
from rip.measure.texture import WINDOW, WINDOWS
from rip.page import SOLID, Array

CELL = 16  # a tint is looked for in squares of this side, and a window keeps one away from its edge
MOST_TINTS = 256
_CELLS = WINDOW // CELL + 2


@dataclass(frozen=True)
class Tint:
    """Tones are from 0 to 1; `spectrum` and `anisotropy` are by ring, as from `texture.rings`."""

    tone: float  # in the original
    wanted: float
    printed: float
    windows: int
    spectrum: Array
    anisotropy: Array
    directions: Array | None
    crop: Array  # a corner of the print

    @property
    def anisotropy_db(self) -> float:
        return texture.mean_anisotropy_db(self.anisotropy)

    @property
    def directional_index(self) -> float:
        return np.nan if self.directions is None else float(np.mean((1 - self.directions) ** 2))


class _Windows:
    """Sums over the windows of one tint."""

    def __init__(self, wanted: float, levels: Array, printed: Array) -> None:
        self.count = 0
        self._wanted, self._printed = wanted, 0.0
        self._crop = printed[:64, :64].astype(np.float16)
        self._power = np.zeros((WINDOW, WINDOW), np.float32)
        self._neighbours = np.zeros((2, texture.SEGMENTS))
        self._middle = levels.mean()
        darker = (levels > self._middle).mean()
        self._dark_is_minority, self._share = darker <= 0.5, max(min(darker, 1 - darker), 1 / WINDOW**2)

    def add(self, levels: Array, printed: Array) -> None:
        self.count += 1
        self._printed += float(printed.mean(dtype=np.float64))
        self._power += texture.periodogram([printed])
        minority = (levels > self._middle) == self._dark_is_minority
        self._neighbours += texture.neighbours_by_direction(minority, self._share)

    def tint(self, tone: float) -> Tint:
        spectrum, anisotropy = texture.rings(self._power / self.count)
        directions = texture.directional_distribution(self._neighbours)
        printed = self._printed / self.count
        return Tint(tone, self._wanted, printed, self.count, spectrum, anisotropy, directions, self._crop)


class TintFinder:
    def __init__(self, width: int, wanted: Array) -> None:
        """`wanted` is what each 16-bit tone should print as."""
        self._wanted = wanted
        self._tones = np.zeros(width // CELL, np.uint16)  # of the last row of cells; 0 where not a tint
        self._runs = np.zeros(width // CELL, np.intp)  # how many cells down to there have that tone
        self._rows: deque[tuple[Array, Array]] = deque(maxlen=_CELLS - 1)
        self._found: dict[int, _Windows] = {}

    def add(self, tone: Array, levels: Array, printed: Array) -> None:
        """The next rows: a multiple of CELL, but for the page's last."""
        if len(self._tones) < _CELLS:
            return
        for top in range(0, len(tone) - CELL + 1, CELL):
            rows = slice(top, top + CELL)
            self._rows.append((levels[rows].copy(), printed[rows].copy()))
            cells = tone[rows, : CELL * len(self._tones)]
            low, high = cells.min(0).reshape(-1, CELL).min(1), cells.max(0).reshape(-1, CELL).max(1)
            tones = np.where((low == high) & (low != SOLID), low, 0)
            self._runs = np.where(tones == self._tones, self._runs + 1, 1) * (tones != 0)
            self._tones = tones
            self._take_windows()

    def tints(self) -> list[Tint]:
        return [windows.tint(tone / SOLID) for tone, windows in sorted(self._found.items())]

    def _take_windows(self) -> None:
        ready = np.lib.stride_tricks.sliding_window_view(self._tones * (self._runs >= _CELLS), _CELLS)
        free = 0  # neighbouring windows share their borders
        for left in np.flatnonzero((ready[:, 0] != 0) & (ready == ready[:, :1]).all(axis=1)).tolist():
            if left >= free:
                free = left + _CELLS - 1
                self._runs[left:free] = 1
                self._measure(int(self._tones[left]), CELL * (left + 1))

    def _measure(self, tone: int, x: int) -> None:
        windows = self._found.get(tone)
        if windows.count == WINDOWS if windows else len(self._found) == MOST_TINTS:
            return
        levels, printed = (
            np.concatenate([rows[:, x : x + WINDOW] for rows in plane[:-1]])
            for plane in zip(*self._rows, strict=True)
        )
        self._found[tone] = windows or _Windows(float(self._wanted[tone]), levels, printed)
        self._found[tone].add(levels, printed)
