"""The quantities that a fit or a posterior predicts, and the table that holds them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.specification import Specification

Function = Callable[..., Any]


def _log_cumulative_hazard(law: Frozen, at: Any) -> Any:
    return np.log(law.cumulative_hazard(at))


# Each quantity on a scale that covers the real line, and the way back. None is the way back
# from a position, which depends on the family's support.
_QUANTITIES: dict[str, tuple[Function, Function | None]] = {
    "survival": (_log_cumulative_hazard, lambda w: np.exp(-np.exp(w))),
    "cdf": (_log_cumulative_hazard, lambda w: -np.expm1(-np.exp(w))),
    "cumulative_hazard": (_log_cumulative_hazard, np.exp),
    "density": (Frozen.logpdf, np.exp),
    "hazard": (lambda law, at: np.log(law.hazard(at)), np.exp),
    "quantile": (lambda law, at: law.family.chain.position(law.ppf(at)), None),
    "mean": (lambda law, at: law.family.chain.position(law.mean()) + 0 * at, None),
    "mean_residual_life": (lambda law, at: np.log(law.mean_residual_life(at)), np.exp),
}
_SYNONYMS = {"sf": "survival", "pdf": "density", "ppf": "quantile", "mrl": "mean_residual_life"}


@dataclass
class Request:
    """A quantity at some points, for some rows of covariates."""

    spec: Specification
    name: str
    at: np.ndarray
    designs: list[np.ndarray]

    @classmethod
    def parse(cls, spec: Specification, quantity: str, at: Any, covariates: Any) -> Request:
        """Check the arguments of ``predict``."""
        name = _SYNONYMS.get(quantity, quantity).replace(" ", "_")
        if name not in _QUANTITIES:
            raise ValueError(f"Cannot predict {quantity!r}; choose from {', '.join(_QUANTITIES)}.")
        if at is None and name != "mean":
            raise ValueError(f"Pass at=, the {'probabilities' if name == 'quantile' else 'times'}.")
        points = np.zeros(1) if name == "mean" else as_numbers(np.atleast_1d(at), "at")
        if name == "quantile":
            refuse((points < 0) | (points > 1), "at is not a probability", points)
        return cls(spec, name, points, spec.encode(covariates))

    def laws(self, values: Mapping[str, np.ndarray]) -> Frozen:
        """Return the distributions, with the axes (parameter point, covariate row, 1)."""
        stacked = {name: value[:, None, None] for name, value in values.items()}
        return self.spec.law(stacked, [design[:, None] for design in self.designs])

    @np.errstate(all="ignore")
    def linked(self, laws: Frozen) -> np.ndarray:
        """Return the quantity on its unbounded scale."""
        return _QUANTITIES[self.name][0](laws, self.at)

    @np.errstate(all="ignore")
    def natural(self, linked: np.ndarray) -> np.ndarray:
        """Undo `linked`."""
        return (_QUANTITIES[self.name][1] or self.spec.family.chain.time)(linked)

    def table(
        self, estimate: np.ndarray, one_end: np.ndarray, other_end: np.ndarray
    ) -> pd.DataFrame:
        """Label results that have the axes (covariate row, point)."""
        label = "probability" if self.name == "quantile" else "time"
        index = pd.Index(["mean"]) if self.name == "mean" else pd.Index(self.at, name=label)
        if len(estimate) > 1:
            index = pd.MultiIndex.from_product([pd.RangeIndex(len(estimate), name="row"), index])
        columns = {
            "estimate": estimate,
            "lower": np.minimum(one_end, other_end),
            "upper": np.maximum(one_end, other_end),
        }
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)
