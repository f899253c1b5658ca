"""The interface that a fit, a comparison, a system of modes and a posterior share."""

from __future__ import annotations

from typing import Any

from pymc_lindley.answers.acceleration import Acceleration
from pymc_lindley.answers.contrast import Contrasts
from pymc_lindley.answers.forecast import Forecasts
from pymc_lindley.answers.lives import Lives, lives
from pymc_lindley.answers.predict import Predictions


class Result(Predictions, Forecasts, Acceleration, Contrasts):
    """Every question. Plots, the report, storage and the commands know a result by this alone."""

    def lives(self, level: float = 0.95, covariates: Any = None, **how: Any) -> Lives:
        """Return the B10 and median life, beside those that the data show by themselves.

        Parameters
        ----------
        level : float
        covariates : mapping, optional
            One set of conditions; by default, typical ones.
        **how
            The `method` of `predict`, and its options.

        Returns
        -------
        Lives
        """
        return lives(self, level, covariates, **how)
