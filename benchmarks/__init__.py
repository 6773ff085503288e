"""Speed, as ratios within one run, and forecast skill. `make bench` runs them."""
