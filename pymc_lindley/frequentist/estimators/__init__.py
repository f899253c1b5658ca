"""Estimators other than maximum likelihood: spacings, distances and rank regression."""
