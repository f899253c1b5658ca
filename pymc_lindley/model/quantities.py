"""The quantities that a fit, a comparison or a posterior predicts.

Each is a `Target`, with these links:

===================================  =====================================================
cdf, cumulative_hazard, survival     log cumulative hazard, with a minus for survival
density, hazard, mean_residual_life  log
quantile, mean, restricted_mean      the position; with `given`, log of the excess over it
===================================  =====================================================

With `given`, a quantity is that of the lifetime T among the units with T > given. Times stay
ages, counted from zero, in the arguments and in the results.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.means import mean_until
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import LISTED, OPEN_LOG, OPEN_SPREADS, QUADRATURE, Target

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


def _quick_mean(law: Frozen, at: Any, given: float | None) -> Any:
    return _quick_restricted_mean(law, np.full(np.shape(at), np.inf), given)


def _quick_restricted_mean(law: Frozen, at: Any, given: float | None) -> Any:
    if given is None:
        start = np.full(np.shape(at), law.family.support[0])
        return law.family.chain.position(mean_until(law, start, at))
    return np.log(mean_until(law, np.full(np.shape(at), given), at) - given)


def _quick_residual_life(law: Frozen, at: Any, given: float | None) -> Any:
    start = np.maximum(law.family.support[0] if given is None else given, at)
    return np.log(mean_until(law, start, np.full(np.shape(at), np.inf)) - at)


_Linked = Callable[[Frozen, Any, float | None], Any]


class _Kind(NamedTuple):
    """What a quantity measures, its linked value, and the way back, which is None for an age.

    One that takes an integral also has a `quick` form, by a fixed rule.
    """

    measure: str
    linked: _Linked
    natural: Callable[[Any], Any] | None
    quick: _Linked | None = None
    needs_tail: bool = False


_KINDS = {
    "survival": _Kind(
        "share",
        lambda *arguments: -_log_cumulative_hazard(*arguments),
        lambda link: np.exp(-np.exp(-link)),
    ),
    "cdf": _Kind("share", _log_cumulative_hazard, lambda link: -np.expm1(-np.exp(link))),
    "cumulative_hazard": _Kind("count", _log_cumulative_hazard, np.exp),
    "density": _Kind("rate", _log_density, np.exp),
    "hazard": _Kind("rate", _log_hazard, np.exp),
    "quantile": _Kind("age", _linked_quantile, None),
    "mean": _Kind("age", _linked_mean, None, _quick_mean, needs_tail=True),
    "restricted_mean": _Kind("age", _linked_restricted_mean, None, _quick_restricted_mean),
    "mean_residual_life": _Kind(
        "duration", _log_residual_life, np.exp, _quick_residual_life, needs_tail=True
    ),
}
_SYNONYMS = {
    "sf": "survival",
    "reliability": "survival",
    "unreliability": "cdf",
    "pdf": "density",
    "failure_rate": "hazard",
    "ppf": "quantile",
    "mttf": "mean",
    "mrl": "mean_residual_life",
}


@dataclass(kw_only=True)
class Quantity(Target):
    """One of the named quantities, at some ages or probabilities."""

    name: str
    at: np.ndarray
    given: float | None = None

    @classmethod
    def parse(
        cls,
        spec: Specification,
        quantity: str,
        at: Any,
        covariates: Any = None,
        *,
        level: float = 0.95,
        side: str = "both",
        given: Any = None,
    ) -> Quantity:
        """Check the arguments of ``predict``."""
        name = str(quantity).lower().replace(" ", "_")
        if (name := _SYNONYMS.get(name, name)) not in _KINDS:
            raise ValueError(f"Cannot predict {quantity!r}; choose from {', '.join(_KINDS)}.")
        if at is None and name != "mean":
            raise ValueError(f"Pass at=, the {'probabilities' if name == 'quantile' else 'times'}.")
        points = np.zeros(1) if name == "mean" else as_numbers(np.atleast_1d(at), "at")
        if name == "quantile":
            refuse((points < 0) | (points > 1), "at is not a probability", points)
        if given is not None:
            given = _as_age(given, spec.family.support[0])
        if name == "restricted_mean" and given is not None:
            advice = "at is an age, counted from zero."
            refuse(points < given, f"at is before the given age of {given:g}", points, advice)
        where = {"spec": spec, "covariates": covariates, "designs": spec.encode(covariates)}
        return cls(name=name, at=points, given=given, level=level, side=side, **where)

    @np.errstate(all="ignore")
    def of_law(self, law: Frozen, point: Any, *, exact: bool) -> np.ndarray:
        """Return the linked quantity at the points numbered `point`."""
        kind = _KINDS[self.name]
        function = kind.linked if exact or kind.quick is None else kind.quick
        return function(law, self.at[point], self.given)

    @np.errstate(all="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Undo the link; the last axis is that of the points."""
        if back := _KINDS[self.name].natural:
            return back(linked)
        if self.given is None:
            age = self.spec.family.chain.time(linked)
        else:
            age = self.given + np.exp(linked)
        return np.minimum(age, self.at[point]) if self.name == "restricted_mean" else age

    @property
    def points(self) -> pd.Index:
        """The ages or probabilities."""
        if self.name == "mean":
            return pd.Index(["mean"])
        return pd.Index(self.at, name="probability" if self.name == "quantile" else "time")

    @property
    def measure(self) -> str:
        """What the figures are."""
        return _KINDS[self.name].measure

    def subject(self, mask: np.ndarray) -> str:
        """Name the figures that `mask` picks, as in ``"the survival at 10 and 20"``."""
        at = self.at[mask.any(axis=0)]
        named = {
            "mean": "the mean",
            "quantile": f"the {_listed(100 * at, 'B')} life",
            "cdf": f"the share failed by {_listed(at)}",
        }
        words = named.get(self.name, f"the {self.name.replace('_', ' ')} at {_listed(at)}")
        if not (rows := mask.any(axis=1)).all():
            words += f" (covariate row {_listed(np.flatnonzero(rows))})"
        return words

    @property
    def by_definition(self) -> np.ndarray:
        """The points at which there is nothing to estimate, such as the survival at 0."""
        if self.needs_tail:
            return np.zeros(len(self.at), bool)
        if self.name == "quantile":
            return (self.at == 0) | (self.at == 1)
        return self.at <= (self.spec.family.support[0] if self.given is None else self.given)

    @property
    def needs_tail(self) -> bool:
        """Whether the quantity depends on the whole tail, which can make it infinite."""
        return _KINDS[self.name].needs_tail

    def ages(self, estimate: np.ndarray) -> np.ndarray:
        """Return the ages that were asked about, or those that are the answer."""
        if self.name in ("quantile", "mean"):
            return estimate
        return np.broadcast_to(self.at, estimate.shape)

    def least(self, data: Lifetimes) -> float:
        """No data can show that a life is infinite, only that it outlasts them."""
        return cautions.Ages.of(data).oldest if self.name == "quantile" else -np.inf

    def lesser(self, data: Lifetimes) -> Quantity | None:
        """A mean is at least the mean up to the oldest age."""
        oldest = cautions.Ages.of(data).oldest
        if self.name != "mean" or (self.given is not None and oldest <= self.given):
            return None
        return replace(self, name="restricted_mean", at=np.array([oldest]))

    def notes(self, ends: np.ndarray) -> list[str]:
        """Say what `given` means, and whether an infinite mean is the family's doing."""
        notes: list[str] = []
        if self.needs_tail and (ends[:2] == np.inf).all() and _never_has_mean(self.spec):
            text = (
                f"{self.spec.family.name} has no finite mean, whatever the data. That comes from "
                "the model and says nothing about the units; ask for the restricted_mean."
            )
            notes.append(cautions.doubt("no mean", text))
        if self.given is None:
            return notes
        text = f"For units that have survived to age {self.given:g}. "
        if self.measure == "age":
            text += f"Each figure is an age; less {self.given:g}, it is the remaining life."
        else:
            text += f"Times are ages, counted from zero, not from {self.given:g}."
            if (self.at < self.given).any():
                early = f"Some times in at are before the given age of {self.given:g}."
                notes.append(cautions.doubt("given", early))
        return [*notes, cautions.remark("given", text)]

    @property
    def cost(self) -> int:
        """The evaluations of the law that one figure takes."""
        return QUADRATURE if _KINDS[self.name].quick else 1

    @property
    @np.errstate(all="ignore")
    def axis(self) -> np.ndarray:
        """The log odds of the probabilities, or the logs of the ages."""
        if self.name == "quantile":
            return special.logit(self.at)
        return self.spec.family.chain.position(self.at)

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Return the linked value from which an end counts as open."""
        centre, spread = abs(data.centre.item()), data.spread.item()
        if not self.spec.family.chain.whole_line:
            return centre + OPEN_LOG
        if self.measure == "age" and self.given is None:
            return centre + OPEN_SPREADS * spread + OPEN_LOG
        return abs(np.log(spread)) + OPEN_LOG


def _listed(values: np.ndarray, prefix: str = "") -> str:
    values = np.unique(values)
    if len(values) > LISTED:
        return f"{prefix}{values[0]:.4g} to {prefix}{values[-1]:.4g}"
    return joined([f"{prefix}{value:g}" for value in values])


def _never_has_mean(spec: Specification) -> bool:
    """Tell whether the family's tail index is a constant of at most 1."""
    family, indices = spec.family, set()
    for link in (-0.7, 0.4):  # any two points serve
        params: dict[str, Any] = {}
        for name, parameter in family.chain.parameters.items():
            params[name] = parameter.from_link(link, family.chain.siblings(name, params))
        indices.add(float(Frozen(family, params).tail_index()))
    return len(indices) == 1 and indices.pop() <= 1


def _as_age(given: Any, lowest: float) -> float:
    ages = as_numbers(np.atleast_1d(given), "given")
    if len(ages) != 1 or not np.isfinite(ages[0]) or ages[0] < lowest:
        raise ValueError(f"given must be one finite age that a unit can reach; got {given}.")
    return float(ages[0])
