"""Families as PyMC distributions: their log probabilities, quantiles and random variable.

Importing any module here imports PyMC. Its private API is used in `variable` alone, and in
``model/observing/``, which builds on this folder.
"""
