"""Intervals and bands: the delta method, profile likelihoods and the bootstrap."""
