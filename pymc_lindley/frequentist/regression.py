"""What a fit can say of its formula, beyond what any result can."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers import effects
from pymc_lindley.answers.result import Result
from pymc_lindley.frequentist import shapes
from pymc_lindley.frequentist.residuals import residuals
from pymc_lindley.frequentist.uncertainty import profiles, trust
from pymc_lindley.model import cautions
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts

_INTERACTION = (
    "A term that is also in an interaction is measured, and tested, where the other covariates of "
    "that interaction are zero or at their reference level."
)


class Regression(Result):
    """The part of `Fit` that is about covariates."""

    likelihood: Likelihood
    verdicts: Verdicts
    message: str

    @cached_property
    def formula_doubts(self) -> list[str]:
        """The reasons to doubt that one ratio describes a covariate, as sentences."""
        return shapes.doubts(self.likelihood, self.verdicts, self.data) if self.has_curve else []

    def _check_group(self, group: str) -> None:
        if self.verdicts.loose[0, len(self.spec.free) :].any():
            raise ValueError(
                f"No unit with {group} failed, so a fit has no estimate of its life, only a lower "
                "bound. effects() gives the bound on the ratio; compare and sample can answer, "
                "with the help of a prior."
            )

    def _p_values(self, rows: list[effects.Row]) -> np.ndarray:
        """Test each row's term, by holding all of its coefficients at zero."""
        terms = list(dict.fromkeys(row.term for row in rows))
        member = np.array([[row.term == term for row in rows] for term in terms])
        held = np.pad(member, ((0, 0), (len(self.spec.free), 0)))
        nll = profiles.without(self.likelihood, self.verdicts, held)
        statistic = 2 * np.maximum(nll - self.verdicts.nll[0], 0.0)
        return special.chdtrc(member.sum(axis=1), statistic)[member.argmax(axis=0)]

    def effects(self, level: float = 0.95, *, seed: Any = 0) -> pd.DataFrame:
        """Return each coefficient of the formula as a ratio, with its interval and a test.

        On time, that is how many times as long a unit lasts with one more of the covariate, or at
        that level than at the reference. On the hazard, it is the hazard ratio.

        Parameters
        ----------
        level : float
        seed : int, optional
            Unused: nothing here is random.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``, by profile likelihood, and ``p``, from a
            likelihood-ratio test of the whole term that the coefficient belongs to. ``attrs`` has
            the ``"method"``, the ``"notes"`` and each row's ``"measure"``.
        """
        likelihood, verdicts = self.likelihood, self.verdicts
        rows, first = effects.rows_of(self.curves()[0].spec), len(self.spec.free)
        ends, doubts = profiles.intervals(likelihood, verdicts, level, first)
        lower, upper = ends.to_numpy()[first:].T
        estimate, loose = verdicts.values[0, first:], verdicts.loose[0, first:]
        # A coefficient that runs off has stopped at no value in particular.
        limit = np.where(np.isinf(lower), np.where(np.isinf(upper), np.nan, lower), upper)
        estimate = np.where(loose & ~np.isfinite(limit), limit, estimate)
        table = effects.table_of(rows, np.column_stack([estimate, lower, upper]))
        table["p"] = self._p_values(rows)
        doubts = [*self.doubts, *doubts, *trust.of_size(likelihood, self.data)]
        if verdicts.status[0] != "converged":
            doubts.append(f"The fit is {verdicts.status[0]}, so p is a rough guide. {self.message}")
        cautions.warn(doubts)
        terms = {(key, frozenset(term.split(":"))) for key, term in (row.term for row in rows)}
        nested = any(a < b for key, a in terms for other, b in terms if key == other)
        table.attrs = {
            "method": "profile likelihood",
            "notes": doubts + [_INTERACTION] * nested,
            "extrapolated": [False] * len(rows),
            "level": level,
            "side": "both",
        }
        return effects.explained(table, rows)

    def residuals(self, kind: str = "martingale") -> pd.Series:
        """Return a residual for each row of the data, that of one of its units.

        Parameters
        ----------
        kind : {"martingale", "deviance", "cox_snell"}
            A Cox-Snell residual is the hazard that a unit accumulated while it was watched, which
            under the model is a standard exponential, censored as the unit was. The martingale
            residual is the failures seen, 0 or 1, less that; plotted against a covariate, it shows
            the shape of an effect that the formula misses. The deviance residual is the same made
            nearly symmetric. A failure within an interval counts with its expected hazard.

        Returns
        -------
        Series
            Positive martingale and deviance residuals are failures that came early.
        """
        return residuals(self.curves()[0].law(), self.data, kind)
