"""Comparing two sets of conditions."""

from __future__ import annotations

from pymc_lindley.answers.source import Source


class Contrasts(Source):
    """The questions that compare conditions."""
