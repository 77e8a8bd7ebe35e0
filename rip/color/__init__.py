"""From pixels to ink amounts: alpha, ICC profiles, separation, resampling and crisp edges.

A stage takes a page and its bands, and gives the same: `(page, bands) -> (page, bands)`. It checks
at once, and touches no band until its own are asked for.
"""
