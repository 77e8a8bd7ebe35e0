"""Stages that work down a page one behind the other, on as many threads as there are.

A stage stays `lag` rows behind the one before, far enough that the two never touch the same row.
So they may run in any order or at once, and the result is that of whole-page passes, one after another.
"""

import functools
import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rip.workers import Workers


@dataclass
class Stage:
    run: Callable[[int, int], int | None]  # works on a range of rows; says how many it passed on, if not all
    lag: int = 0
    unit: int = 1  # it stops only at multiples of this, and at the page's end
    done: int = 0
    passed_on: int = 0
    seconds: float = 0.0  # of its last turn


class Cascade:
    def __init__(self, stages: Sequence[Stage], height: int, step: int, teams: int, workers: Workers) -> None:
        """Neighbouring stages form up to `teams` teams. A team is one task, and adds `step` rows of delay."""
        self._height, self._step, self._workers = height, step, workers
        bounds = sorted({len(stages) * team // teams for team in range(teams + 1)})
        self._teams = [stages[first:end] for first, end in itertools.pairwise(bounds)]

    @staticmethod
    def rows_in_hand(lags: Sequence[int], unit: int, step: int, teams: int) -> int:
        """The most rows between the first stage and the last."""
        return sum(math.ceil(lag / unit) * unit for lag in lags) + unit + min(teams, len(lags) + 1) * step

    def turn(self, available: int) -> None:
        """Move each stage on by up to a step. The first may go as far as row `available`."""
        fronts = [available, *(team[-1].passed_on for team in self._teams[:-1])]
        turns = sorted(
            zip(self._teams, fronts, strict=True), key=lambda turn: -sum(s.seconds for s in turn[0])
        )
        self._workers.run([functools.partial(self._advance, team, front) for team, front in turns])

    def _advance(self, team: Sequence[Stage], front: int) -> None:
        for stage in team:
            clear = front if front == self._height else (front - stage.lag) // stage.unit * stage.unit
            bottom = min(clear, stage.done + self._step)
            started = time.perf_counter()
            if bottom > stage.done:
                rows = stage.run(stage.done, bottom)
                stage.passed_on += bottom - stage.done if rows is None else rows
                stage.done = bottom
            stage.seconds = time.perf_counter() - started
            front = stage.passed_on
