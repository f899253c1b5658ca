"""Plots, the HTML report and machine-readable output."""
