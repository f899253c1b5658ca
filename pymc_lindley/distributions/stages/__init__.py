"""The built-in stages: linear maps, maps that reshape a cdf, and baselines."""
