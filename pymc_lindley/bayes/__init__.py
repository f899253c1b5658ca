"""Priors, PyMC models and posterior sampling. PyMC is imported on first use."""
