"""Error diffusion to twelve neighbours (Jarvis, Judice and Ninke, 1976)."""

from rip.methods.diffusion import Filter, fixed_filter_method

FILTER = Filter(
    (
        (0, 0, 0, 7, 5),
        (3, 5, 7, 5, 3),
        (1, 3, 5, 3, 1),
    )
)
# With no jitter at all, tints near a third lock into stripes.
METHOD = fixed_filter_method(
    "jarvis", "error diffusion with a coarser grain and fewer patterns", FILTER, 0.8, jitter=0.04
)
