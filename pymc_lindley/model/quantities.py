"""The quantities that a fit, a comparison or a posterior predicts.

Each has a *linked* scale, which is unbounded and rises with it:

===================================  =====================================================
cdf, cumulative_hazard, survival     log cumulative hazard, with a minus for survival
density, hazard, mean_residual_life  log
quantile, mean, restricted_mean      the position; with `given`, log of the excess over it
===================================  =====================================================

With `given`, a quantity is that of the lifetime T among the units with T > given. Times stay
ages, counted from zero, in the arguments and in the results.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.specification import Specification

# With fewer survivors than this, the difference of two restricted means has lost six digits.
_FEW_SURVIVORS = 1e-6


def _head_start(law: Frozen, given: float | None) -> Any:
    return 0.0 if given is None else law.cumulative_hazard(given)


def _log_cumulative_hazard(law: Frozen, at: Any, given: float | None) -> Any:
    return np.log(np.maximum(law.cumulative_hazard(at) - _head_start(law, given), 0.0))


def _log_density(law: Frozen, at: Any, given: float | None) -> Any:
    density = law.logpdf(at) + _head_start(law, given)
    return density if given is None else np.where(at < given, -np.inf, density)


def _log_hazard(law: Frozen, at: Any, given: float | None) -> Any:
    hazard = np.log(law.hazard(at))
    return hazard if given is None else np.where(at < given, -np.inf, hazard)


def _log_residual_life(law: Frozen, at: Any, given: float | None) -> Any:
    if given is None:
        return np.log(law.mean_residual_life(at))
    return np.log(law.mean_residual_life(np.maximum(at, given)) + np.maximum(given - at, 0.0))


def _linked_quantile(law: Frozen, at: Any, given: float | None) -> Any:
    if given is None:
        return law.family.chain.position(law.ppf(at))
    age = law.inverse_cumulative_hazard(_head_start(law, given) - np.log1p(-at))
    return np.log(np.where(at == 0, 0.0, np.maximum(age - given, 0.0)))


def _linked_mean(law: Frozen, at: Any, given: float | None) -> Any:
    if given is None:
        return law.family.chain.position(law.mean()) + 0 * at
    return np.log(law.mean_residual_life(given)) + 0 * at


def _linked_restricted_mean(law: Frozen, at: Any, given: float | None) -> Any:
    if given is None:
        return law.family.chain.position(law.restricted_mean(at))
    share = law.sf(given)
    left = (law.restricted_mean(at) - law.restricted_mean(given)) / share
    if np.any(share < _FEW_SURVIVORS):
        outlasting = np.exp(law.logsf(at) - law.logsf(given))
        cut_off = np.where(outlasting > 0, outlasting * law.mean_residual_life(at), 0.0)
        from_tail = law.mean_residual_life(given) - cut_off
        left = np.where((share < _FEW_SURVIVORS) & np.isfinite(from_tail), from_tail, left)
    return np.log(np.maximum(left, 0.0))


class _Quantity(NamedTuple):
    """A quantity on its linked scale, and the way back, which is None for an age."""

    linked: Callable[[Frozen, Any, float | None], Any]
    natural: Callable[[Any], Any] | None


_QUANTITIES = {
    "survival": _Quantity(
        lambda *arguments: -_log_cumulative_hazard(*arguments), lambda w: np.exp(-np.exp(-w))
    ),
    "cdf": _Quantity(_log_cumulative_hazard, lambda w: -np.expm1(-np.exp(w))),
    "cumulative_hazard": _Quantity(_log_cumulative_hazard, np.exp),
    "density": _Quantity(_log_density, np.exp),
    "hazard": _Quantity(_log_hazard, np.exp),
    "quantile": _Quantity(_linked_quantile, None),
    "mean": _Quantity(_linked_mean, None),
    "restricted_mean": _Quantity(_linked_restricted_mean, None),
    "mean_residual_life": _Quantity(_log_residual_life, np.exp),
}
_SYNONYMS = {"sf": "survival", "pdf": "density", "ppf": "quantile", "mrl": "mean_residual_life"}


@dataclass
class Request:
    """A quantity at some points, for some rows of covariates, with the interval that is wanted.

    Arrays of results have the axes (covariate row, point).
    """

    spec: Specification
    name: str
    at: np.ndarray
    designs: list[np.ndarray]
    covariates: Any = None
    level: float = 0.95
    side: str = "both"
    given: float | None = None

    @classmethod
    def parse(
        cls,
        spec: Specification,
        quantity: str,
        at: Any,
        covariates: Any,
        *,
        level: float = 0.95,
        side: str = "both",
        given: Any = None,
    ) -> Request:
        """Check the arguments of ``predict``."""
        name = _SYNONYMS.get(quantity, quantity).replace(" ", "_")
        if name not in _QUANTITIES:
            raise ValueError(f"Cannot predict {quantity!r}; choose from {', '.join(_QUANTITIES)}.")
        if at is None and name != "mean":
            raise ValueError(f"Pass at=, the {'probabilities' if name == 'quantile' else 'times'}.")
        points = np.zeros(1) if name == "mean" else as_numbers(np.atleast_1d(at), "at")
        if name == "quantile":
            refuse((points < 0) | (points > 1), "at is not a probability", points)
        tail_shares(level, side)
        if given is not None:
            given = _as_age(given, spec.family.support[0])
        if name == "restricted_mean" and given is not None:
            advice = "at is an age, counted from zero."
            refuse(points < given, f"at is before the given age of {given:g}", points, advice)
        return cls(spec, name, points, spec.encode(covariates), covariates, level, side, given)

    def of(self, spec: Specification) -> Request:
        """Return the same request of another model."""
        if spec is self.spec:
            return self
        return replace(self, spec=spec, designs=spec.encode(self.covariates))

    @property
    def shares(self) -> tuple[float, float]:
        """The chance that is to lie below each end: 0 or 1 for an end that is not wanted."""
        return tail_shares(self.level, self.side)

    @property
    def is_age(self) -> bool:
        """Whether the quantity is itself an age."""
        return _QUANTITIES[self.name].natural is None

    @property
    def needs_quadrature(self) -> bool:
        """Whether each value costs an integral."""
        return "mean" in self.name

    @property
    def needs_tail(self) -> bool:
        """Whether the quantity depends on the whole tail, which can make it infinite."""
        return self.name in ("mean", "mean_residual_life")

    @property
    def by_definition(self) -> np.ndarray:
        """The points at which there is nothing to estimate, such as the survival at 0."""
        if self.needs_tail:
            return np.zeros(len(self.at), bool)
        if self.name == "quantile":
            return (self.at == 0) | (self.at == 1)
        return self.at <= (self.spec.family.support[0] if self.given is None else self.given)

    def laws(self, values: Mapping[str, np.ndarray]) -> Frozen:
        """Return the distributions, with the axes (parameter point, covariate row, 1)."""
        stacked = {name: value[:, None, None] for name, value in values.items()}
        return self.spec.law(stacked, [design[:, None] for design in self.designs])

    @np.errstate(all="ignore")
    def linked(self, laws: Frozen) -> np.ndarray:
        """Return the quantity on its unbounded scale."""
        return _QUANTITIES[self.name].linked(laws, self.at, self.given)

    @np.errstate(all="ignore")
    def natural(self, linked: np.ndarray) -> np.ndarray:
        """Undo `linked`; the last axis is that of the points."""
        if back := _QUANTITIES[self.name].natural:
            return back(linked)
        age = (
            self.spec.family.chain.time(linked)
            if self.given is None
            else self.given + np.exp(linked)
        )
        return np.minimum(age, self.at) if self.name == "restricted_mean" else age

    def table(self, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> pd.DataFrame:
        """Label results. `cautions.answer` also says how far to trust them."""
        label = "probability" if self.name == "quantile" else "time"
        index = pd.Index(["mean"]) if self.name == "mean" else pd.Index(self.at, name=label)
        if len(estimate) > 1:
            index = pd.MultiIndex.from_product([pd.RangeIndex(len(estimate), name="row"), index])
        columns = {"estimate": estimate, "lower": lower, "upper": upper}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)


def _as_age(given: Any, lowest: float) -> float:
    ages = as_numbers(np.atleast_1d(given), "given")
    if len(ages) != 1 or not np.isfinite(ages[0]) or ages[0] < lowest:
        raise ValueError(f"given must be one finite age that a unit can reach; got {given}.")
    return float(ages[0])
