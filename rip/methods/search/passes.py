"""The passes of a search: how many, in which order they try pixels, and what a move must gain in each."""

import functools
import math
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rip.kernels import round_dots, square_dots, strategies
from rip.kernels.round_dots import RoundDots
from rip.kernels.square_dots import STRIP, SquareDots
from rip.kernels.window import Window
from rip.page import Array

ORDERS = {
    "standard": strategies.STANDARD,
    "local-sort": strategies.LOCAL_SORT,
    "regular-spacing": strategies.REGULAR_SPACING,
    "search-set": strategies.SEARCH_SET,
}
BETA = 0.5


class Effort(NamedTuple):
    """Bars and heats are shares of what a swap with a side neighbour must overcome."""

    bars: tuple[float, ...]  # a pass each. Taking the large gains first ends lower, and with fewer moves.
    round_bars: tuple[float, ...]
    rounds: int  # over a busy tile. Sparse dots have far to go, and take a step in each.
    anneal: int
    plain_passes: int  # of the other strategies; a stream cannot wait to see whether a page has converged


EFFORTS = {
    "fast": Effort((0.3,), (0.8, 0.2), 1, 0, 3),
    "normal": Effort((0.15, 0.01), (1.2, 0.6, 0.3, 0.1, 0.02), 8, 0, 6),
    "best": Effort((0.05, 0.0, 0.0), (0.05, 0.0, 0.0), 4, 30, 12),
}
HEAT = (0.17, 0.05)  # in the first pass of annealing, and after the last
ROUND_HEAT = (0.3, 0.08)
SLACK = 0.3  # how far below the bar a guessed gain still earns a round dot's exact trial


class Scene(NamedTuple):
    """What the passes work on."""

    window: Window
    square: SquareDots
    rounded: RoundDots
    modelled: bool  # whether moves are judged by `rounded`


Pass = Callable[[Scene, Array, int, int], None]  # takes a tally, and the rows from top to bottom


def plan(options: Mapping[str, Any], modelled: bool, seed: int) -> list[Pass]:
    effort, strategy, beta = EFFORTS[options["effort"]], options["strategy"], options["beta"]
    anneal = effort.anneal if options["anneal"] is None else options["anneal"]
    hot, cool = ROUND_HEAT if modelled else HEAT
    limits = [(0.0, hot + (cool - hot) * number / anneal) for number in range(anneal)]
    if beta is None:
        beta = 0.0 if strategy == "standard" else BETA
    if strategy not in ORDERS:
        limits += [(bar * beta / BETA, 0.0) for bar in (effort.round_bars if modelled else effort.bars)]
    passes: list[Pass] = [
        functools.partial(
            _vector_pass, bar, heat, zlib.crc32(bytes([number]), seed), 1 if heat else effort.rounds
        )
        for number, (bar, heat) in enumerate(limits)
    ]
    if strategy in ORDERS:
        passes += [
            functools.partial(_plain_pass, strategies.Strategy(ORDERS[strategy], beta, int(number == 0)))
            for number in range(effort.plain_passes)
        ]
    return passes


def _vector_pass(
    bar: float, heat: float, salt: int, rounds: int, scene: Scene, tally: Array, top: int, bottom: int
) -> None:
    unit = math.sqrt(scene.square.side_cost * scene.square.down_cost)
    demand = square_dots.Demand(round(bar * unit), round(heat * unit), salt, rounds)
    if scene.modelled:
        round_dots.sweep(scene.window, scene.rounded, demand, round(SLACK * unit), top, bottom, tally)
    else:
        square_dots.sweep(scene.window, scene.square, demand, top, bottom, tally)


def _plain_pass(strategy: strategies.Strategy, scene: Scene, tally: Array, top: int, bottom: int) -> None:
    visits = np.empty(STRIP * (scene.window.width + strategies.SIDE), np.int64)
    strategies.sweep(*scene[:3], int(scene.modelled), strategy, top, bottom, visits, tally)
