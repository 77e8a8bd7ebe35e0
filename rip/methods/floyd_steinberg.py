"""Error diffusion to four neighbours (Floyd and Steinberg, 1976)."""

from rip.methods.diffusion import Filter, fixed_filter_method

FILTER = Filter(
    (
        (0, 0, 0, 7, 0),
        (0, 3, 5, 1, 0),
    )
)
METHOD = fixed_filter_method("floyd-steinberg", "error diffusion with the finest grain", FILTER, 0.55)
