"""Direct binary search (Analoui and Allebach, 1992), as a stream.

Each pass trails the one before by a few rows: above it lie finished rows, below it rows that earlier
passes have left. The dots are exactly those of the same passes over the whole page, so there is no seam.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rip import methods
from rip.bands import RowQueue
from rip.kernels import window
from rip.kernels.square_dots import CHANGES, STRIP, TRIALS
from rip.methods.base import Halftoner, Method, Plate
from rip.methods.search.cascade import Cascade, Stage
from rip.methods.search.eye import NARROWEST, WIDEST, Eye, square_dots
from rip.methods.search.passes import EFFORTS, ORDERS, Scene, plan
from rip.methods.search.rows import Intake, Start
from rip.options import Option, settle
from rip.page import Array

OPTIONS = (
    Option("effort", str, "normal", "time against quality", choices=tuple(EFFORTS)),
    Option("sigma", float, None, "the eye's blur in pixels; 1.58 unless set", low=NARROWEST, high=WIDEST),
    Option("distance", float, None, "viewing distance in inches, in place of sigma", low=1, high=1000),
    Option("sharp", bool, False, "aim at the original unblurred, which sharpens edges"),
    Option(
        "anneal", int, None, "passes of annealing before the search; by effort unless set", low=0, high=200
    ),
    Option(
        "strategy",
        str,
        "vector",
        "the order in which pixels are tried; all but vector are for study",
        choices=("vector", *ORDERS),
    ),
    Option(
        "beta",
        float,
        None,
        "threshold refinement: 0 takes any gain; 0.5 unless set, 0 for standard",
        low=0,
        high=1,
    ),
    Option("start", str, "diffusion", "the halftone to improve", choices=("diffusion", "screen")),
    Option("clipping_free", bool, True, "let the screen place the sparsest dots; false is for study"),
)
STEP_PIXELS = 320_000  # in a turn: enough to be worth a thread's waking


class Search(Halftoner):
    def __init__(self, plate: Plate, options: Mapping[str, Any]) -> None:
        self._plate, modelled = plate, plate.overlap is not None
        self._eye = eye = Eye.for_page(options["sigma"], options["distance"], plate.dpi)
        self._start = Start(plate, eye, _starter(plate, options["start"]), options["clipping_free"])
        self._waiting, self._tones, self._dots = RowQueue(), RowQueue(), RowQueue()
        self._fed = 0
        self._finished: list[Array] = []

        passes = plan(options, modelled, plate.ink_seed)
        self._tallies = np.zeros((len(passes), 16), np.int64)  # a cache line apart
        self._step = step = min(max(STEP_PIXELS // plate.width // STRIP, 1), 4) * STRIP
        teams = 1 if plate.workers.count == 1 or plate.width < 512 else 2 * plate.workers.count
        apart = 2 * eye.reach[0] + (4 if modelled else 2)  # the rows that a move changes
        lags = [apart + Intake.trail_for(eye), *[apart] * (len(passes) - 1)]
        in_hand = min(Cascade.rows_in_hand([*lags, 1], STRIP, step, teams), plate.height)
        self._intake = Intake(plate, eye, self._start.zones, in_hand + apart, step, options["sharp"])
        scene = Scene(self._intake.window, square_dots(eye), self._intake.rounded, modelled)

        self._exit = Stage(self._release, lag=1)
        sweeps = [
            Stage(functools.partial(sweep, scene, tally), lag, STRIP)
            for sweep, tally, lag in zip(passes, self._tallies, lags, strict=True)
        ]
        stages = [Stage(self._begin), Stage(self._take_in), *sweeps, self._exit]
        self._cascade = Cascade(stages, plate.height, step, teams, plate.workers)

    def feed(self, tone: Array) -> Array:
        self._waiting.put(tone.copy())
        self._fed += len(tone)
        height = self._plate.height
        while self._waiting.rows >= self._step or (self._fed == height and self._exit.done < height):
            self._cascade.turn(self._fed)
        finished, self._finished = self._finished, []
        if len(finished) == 1:
            return finished[0]
        return np.concatenate([np.empty((0, self._plate.width), np.uint8), *finished])

    def report(self) -> dict[str, Any]:
        per_pixel = self._tallies.sum(0) / (self._plate.width * self._plate.height)
        return {
            "sigma": [round(self._eye.across, 3), round(self._eye.down, 3)],
            "passes": len(self._tallies),
            "trials_per_pixel": round(per_pixel[TRIALS].item(), 4),
            "changes_per_pixel": round(per_pixel[CHANGES].item(), 4),
        }

    def _begin(self, top: int, bottom: int) -> int:
        tone = self._waiting.take(bottom - top)
        dots = self._start.dots(tone, top)
        self._tones.put(tone)
        self._dots.put(dots)
        return len(dots)

    def _take_in(self, top: int, bottom: int) -> None:
        self._intake.take(self._tones.take(bottom - top), self._dots.take(bottom - top))
        if bottom == self._plate.height:
            self._intake.finish()

    def _release(self, top: int, bottom: int) -> None:
        dots = np.empty((bottom - top, self._plate.width), np.uint8)
        window.release(self._intake.window, top, dots)
        self._finished.append(dots)


def _starter(plate: Plate, start: str) -> Halftoner:
    # Without jitter, the search would keep the checkerboards and worms of its start.
    name, options = (
        ("floyd-steinberg", {"jitter": 0.18}) if plate.overlap is None else ("modified-ed", {"jitter": 0.08})
    )
    if start == "screen":
        name, options = "blue-noise", {}
    method = methods.find(name)
    return method.start(plate, settle(method.name, method.options, options))


METHOD = Method(
    "dbs", "direct binary search: the best dots, and the default", Search, OPTIONS, models_dots=True
)
