"""Error diffusion to twelve neighbours, favouring the nearest (Stucki, 1981)."""

from rip.methods.diffusion import Filter, fixed_filter_method

FILTER = Filter(
    (
        (0, 0, 0, 8, 4),
        (2, 4, 8, 4, 2),
        (1, 2, 4, 2, 1),
    )
)
# With less jitter, tints near a third lock into stripes.
METHOD = fixed_filter_method(
    "stucki", "error diffusion between floyd-steinberg and jarvis", FILTER, 0.78, jitter=0.06
)
