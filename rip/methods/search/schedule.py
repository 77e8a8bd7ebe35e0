"""The passes of a search: how much a move must gain in each."""

from typing import NamedTuple


class Pass(NamedTuple):
    bar: float  # in shares of what a swap with a side neighbour must overcome
    heat: float = 0.0  # annealing: each pixel's bar is lowered by a random part of this


BARS = {"fast": (0.6, 0.15), "normal": (0.8, 0.4, 0.15, 0.02), "best": (0.2, 0.05, 0.0, 0.0)}
ROUND_BARS = {
    "fast": (1, 0.3, 0.05),
    "normal": (1.5, 0.8, 0.4, 0.2, 0.1, 0.02),
    "best": (0.2, 0.05, 0.0, 0.0),
}
HEAT = (1.0, 0.2)
ANNEAL = 40


def passes_for(effort: str, anneal: int | None, modelled: bool) -> list[Pass]:
    if anneal is None:
        anneal = ANNEAL if effort == "best" else 0
    hot = [Pass(0.0, HEAT[0] + (HEAT[1] - HEAT[0]) * number / anneal) for number in range(anneal)]
    return hot + [Pass(bar) for bar in (ROUND_BARS if modelled else BARS)[effort]]
