"""Matplotlib plots. Each takes ``ax`` and returns it, and is right for censored data.

Where a plot takes `fits`, that is any result (a `Fit`, `Comparison`, `Modes` or `Posterior`, or
what `sample` returns), or several results for the same data. Of a comparison the three likeliest
models are drawn, with its averaged answer. With a formula, curves are averaged over the units.
"""

from __future__ import annotations

from pymc_lindley.report.ages import cdf, density, hazard, survival
from pymc_lindley.report.degradation import paths
from pymc_lindley.report.diagnostics import pp, qq, ttt, verdict, weibull_paper
from pymc_lindley.report.forecasts import forecast
from pymc_lindley.report.forest import forest
from pymc_lindley.report.grouped import residuals
from pymc_lindley.report.life_stress import life_stress
from pymc_lindley.report.predictive import posterior_check, prior_check
from pymc_lindley.report.probability import probability, stress_paper
from pymc_lindley.report.repairs import mcf
from pymc_lindley.report.replacement import replacement
from pymc_lindley.report.studies import profile, shapes, simulation
from pymc_lindley.report.warranty import returns

__all__ = [
    "cdf",
    "density",
    "forecast",
    "forest",
    "hazard",
    "life_stress",
    "mcf",
    "paths",
    "posterior_check",
    "pp",
    "prior_check",
    "probability",
    "profile",
    "qq",
    "replacement",
    "residuals",
    "returns",
    "shapes",
    "simulation",
    "stress_paper",
    "survival",
    "ttt",
    "verdict",
    "weibull_paper",
]
