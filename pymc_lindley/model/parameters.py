"""A model's own parameters and coefficients, as a target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model import cautions
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import joined
from pymc_lindley.model.targets import OPEN_LOG, OPEN_SPREADS, Model, Target, Values

# An end of a shape counts as open at a factor of 1e5, which is this far in logs.
_OPEN_SHAPE = 12.0
# A link this far towards a bound other than zero puts the value within 2e-8 of it.
_AT_BOUND = 18.0


@dataclass(kw_only=True)
class Parameters(Target):
    """Some of ``spec.names``, each linked as its domain is."""

    names: Sequence[str]

    def of(self, model: Model) -> Self:
        """Return the same parameters of another model."""
        return replace(self, spec=model.spec)

    def _domain(self, name: str) -> Parameter:
        """Return the domain, with a bound that moves with the other parameters left out."""
        domain = self.spec.domain(name)
        lower = -math.inf if callable(domain.lower) else domain.lower
        return Parameter(lower, math.inf if callable(domain.upper) else domain.upper)

    @np.errstate(all="ignore")
    def linked(self, values: Values, row: Any, point: Any, *, exact: bool = False) -> np.ndarray:
        """Return the links of the parameters numbered `point`."""
        found: Any = np.nan
        for number in np.unique(point):
            name = self.names[number]
            found = np.where(point == number, self._domain(name).to_link(values[name], {}), found)
        return found

    @np.errstate(all="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Return the parameters' values."""
        names = np.array(self.names)[point]
        columns = [self._domain(name).from_link(linked[..., j], {}) for j, name in enumerate(names)]
        return np.stack(columns, axis=-1)

    @property
    def points(self) -> pd.Index:
        """The names."""
        return pd.Index(self.names)

    @property
    def measure(self) -> str | Sequence[str]:
        """What the figures are."""
        return "parameter"

    def subject(self, mask: np.ndarray) -> str:
        """Name the parameters that `mask` picks."""
        return joined(list(self.points[mask.any(axis=0)]))

    def notes_at_ends(self, values: Values) -> list[str]:
        """Say if two like components are out of their stated order at some end."""
        spec = self.spec
        if not spec.exchangeable:
            return []
        params = spec.params(values, spec.mean_covariates)
        if not any(pair.reversed(params).any() for pair in spec.exchangeable):
            return []
        text = (
            "Within these intervals the two components change places, so some ends hold for "
            "either component and are wider than the stated order would make them."
        )
        return [cautions.doubt("components swap", text)]

    @property
    def straight(self) -> np.ndarray:
        """The coefficients."""
        return ~np.isin(self.names, self.spec.free)

    @property
    def is_local(self) -> bool:
        """Two like components can change places, and each name must stay with its own."""
        return bool(self.spec.exchangeable)

    def _reach(self, name: str, data: Observations, estimate: float, se: float) -> float:
        link, chain = self._domain(name).link, self.spec.family.chain
        for effect, basis in zip(self.spec.effects, self.spec.bases, strict=True):
            if name in effect.names and not chain.whole_line:
                # Two units of the data then differ by a factor of 1e17, however far the other
                # coefficients make up for it: `inflation` is the root of the column's VIF.
                column = effect.names.index(name)
                inflation = basis.lengths[column] * effect.sd[column]
                return max(estimate, 0.0) + OPEN_LOG * inflation / np.ptp(effect.matrix[:, column])
        if link == "identity":
            return estimate + OPEN_SPREADS * se
        if link == "logit":
            return _AT_BOUND
        return max(estimate, 0.0) + (_OPEN_SHAPE if self.spec.domain(name).spread else OPEN_LOG)

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Return the signed links from which the ends count as open."""
        ends = zip(point, estimate, se, strict=True)
        return np.array(
            [self._reach(self.names[j], data, value, error) for j, value, error in ends]
        )
