"""What every likelihood fit reports, whoever wrote the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import normal_interval
from pymc_lindley.model.printing import Printable

_METHODS = {"log": "Wald on the log scale", "wald": "Wald"}


def described(table: pd.DataFrame, method: str, notes: Sequence[str]) -> pd.DataFrame:
    """Return intervals of parameters with their method and notes, which a summary prints."""
    with cautions.quietly():
        return Answer(table, "parameter", method, notes).table()


class Estimates(Printable):
    """Estimates with their covariance, information criteria and verdict.

    Attributes
    ----------
    nll : float
        Minus the log-likelihood, with no combinatorial constant.
    n : int
        The number of units, censored ones included.
    k : int
        The number of free parameters, less any that are redundant.
    status : {"converged", "boundary", "unidentified", "unbounded", "failed"}
    message : str
        The verdict in words.
    """

    def __init__(
        self,
        title: str,
        names: Sequence[str],
        values: np.ndarray,
        relative_cov: np.ndarray,
        unit: np.ndarray,
        domains: Sequence[Parameter],
        *,
        nll: float,
        n: float,
        k: int,
        status: str,
        message: str,
    ) -> None:
        self._title, self._names, self._values = title, list(names), values
        self._relative_cov, self._unit, self._domains = relative_cov, unit, domains
        self.nll, self.n, self.k = float(nll), n, int(k)
        self.status, self.message = str(status), message

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return self._title

    @cached_property
    def params(self) -> pd.Series:
        """The estimates, on the natural scale."""
        return pd.Series(self._values, self._names, name="estimate")

    @cached_property
    def se(self) -> pd.Series:
        """Standard errors from the observed information; NaN where there is no estimate."""
        return pd.Series(self._unit * np.sqrt(np.diag(self._relative_cov)), self._names, name="se")

    @cached_property
    def cov(self) -> pd.DataFrame:
        """The inverse of the observed information, on the natural scale."""
        with np.errstate(all="ignore"):
            cov = self._unit[:, None] * self._relative_cov * self._unit
        return pd.DataFrame(cov, self._names, self._names)

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2 nll + 2 k``."""
        return 2 * self.nll + 2 * self.k

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; NaN unless ``n > k + 1``."""
        spare = self.n - self.k - 1
        return self.aic + 2 * self.k * (self.k + 1) / spare if spare > 0 else math.nan

    @property
    def bic(self) -> float:
        """The Bayesian criterion, ``2 nll + k log n``."""
        return 2 * self.nll + self.k * math.log(self.n) if self.n > 0 else math.nan

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn criterion, ``2 nll + 2 k log log n``."""
        return 2 * self.nll + 2 * self.k * math.log(math.log(self.n)) if self.n > 1 else math.nan

    def ci(self, level: float = 0.95, method: str = "log") -> pd.DataFrame:
        """Return confidence intervals.

        Parameters
        ----------
        level : float
        method : {"log", "wald"}
            Symmetric on the log scale (logit for a bounded parameter), or on the natural one.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``.
        """
        if method not in _METHODS:
            raise ValueError(f"Unknown interval method {method!r}; see help(fit.ci).")
        domains = self._domains if method == "log" else [Parameter(-math.inf)] * len(self._names)
        rows = [
            normal_interval(np.float64(value), se, level, domain)
            for value, se, domain in zip(self._values, self.se, domains, strict=True)
        ]
        table = pd.DataFrame(np.array(rows, dtype=float), self._names, ["lower", "upper"])
        return described(table, _METHODS[method], [])

    def summary(self, level: float = 0.95, method: str = "log") -> pd.DataFrame:
        """Return estimates, standard errors and the intervals of `ci` in one table."""
        limits = self.ci(level, method)
        table = pd.concat([self.params, self.se, limits], axis=1)
        return described(table, limits.attrs["method"], limits.attrs["notes"])

    def notes(self) -> list[str]:
        """Return the verdict, and whatever else explains the estimates."""
        return [f"Status: {self.status}. {self.message}"]

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        criteria = {
            "nll": self.nll,
            "AIC": self.aic,
            "AICc": self.aicc,
            "BIC": self.bic,
            "HQIC": self.hqic,
        }
        line = "   ".join(f"{name} {value:.3f}" for name, value in criteria.items()).replace(
            "nan", "-"
        )
        table = self.summary().rename(columns={"lower": "lower 95%", "upper": "upper 95%"})
        title = f"{self._title}; intervals: {table.attrs['method']}"
        return [title, table, f"{line}   k {self.k}", "\n".join(self.notes())]
