"""Error diffusion to twelve neighbours (Jarvis, Judice and Ninke, 1976)."""

from rip.methods.diffusion import UNLOCKING_JITTER, Filter, fixed_filter_method

FILTER = Filter(
    (
        (0, 0, 0, 7, 5),
        (3, 5, 7, 5, 3),
        (1, 3, 5, 3, 1),
    )
)
METHOD = fixed_filter_method(
    "jarvis", "error diffusion with a coarser grain and fewer patterns", FILTER, 0.8, UNLOCKING_JITTER
)
