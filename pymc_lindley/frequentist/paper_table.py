"""The table that papers print: each model's estimates and errors, its criteria, KS, W* and A*."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pymc_lindley.frequentist.checks.goodness import STATISTICS
from pymc_lindley.model import latex


def to_latex(fits: Mapping[str, Any], caption: str) -> str:
    """Return the table of some `Fit` objects, by name and in that order."""
    rows = {}
    for name, fit in fits.items():
        figures = {
            key: getattr(fit, key) for key in ("nll", "aic", "aicc", "bic", "hqic", "status")
        }
        if fit.has_curve:
            measured = fit.gof()
            figures |= {key: getattr(measured, key) for key in STATISTICS}
        rows[name] = fit.params if fit.has_curve else fit.params[:0], fit.se, figures
    return latex.models(rows, caption)
