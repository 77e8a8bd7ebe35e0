"""What scripts/bench, scripts/papers and scripts/pictures run. Not part of the product."""
