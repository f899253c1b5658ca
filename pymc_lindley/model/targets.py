"""What is asked of a model: a function of its law, as a table by covariate row and point.

Every figure with an interval is a `Target`, and every result can put an interval on any of them.
A target has a *linked* scale, which is unbounded and rises with it, as the log of an age does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.acceleration import as_rows, quantities, untested
from pymc_lindley.model.confidence import as_level, tail_shares
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification

Values = Mapping[str, np.ndarray]

# An end of an interval counts as open a factor of 1e17 from the data, which is this far in logs.
OPEN_LOG = 40.0
# On a scale without logs, it counts as open at so many spreads or standard errors.
OPEN_SPREADS = 1e4
# About the nodes of a quadrature.
QUADRATURE = 200
# A note lists up to this many points or conditions, and gives the range of more.
LISTED = 4


class Model(Protocol):
    """A specification with typical values of its parameters: a curve, or a set of draws."""

    @property
    def spec(self) -> Specification:
        """The family with its formulas."""

    def central(self) -> Mapping[str, Any]:
        """Return the estimates, or a draw in the middle."""


@np.errstate(all="ignore")
def laws_where_valid(
    spec: Specification, values: Values, designs: Sequence[np.ndarray] | None
) -> tuple[Frozen, Any]:
    """Return the laws at `values`, and where they exist; without `designs`, the data's own.

    Elsewhere, as past an overflow, a stand-in takes their place.
    """
    if designs is None:
        family, params = spec.row_family, spec.row_params(values)
    else:
        family, params = spec.family, spec.params(values, designs)
    exists = np.True_
    for _, _, holds in family.chain.conditions(params):
        exists = exists & holds
    if not np.all(exists):
        stand_in = generic_point(family.chain)
        params = {name: np.where(exists, params[name], stand_in[name]) for name in params}
    return Frozen(family, params), exists


@dataclass(kw_only=True)
class Target:
    """A table of figures that follow from a model's parameters, and the interval that is wanted.

    A subclass gives `of_law` (or `linked`), `natural`, `points` and `subject`.

    Attributes
    ----------
    spec : Specification
    covariates : mapping, DataFrame or None
        The rows of the table.
    designs : list of ndarray
        The same, as `spec` encodes them.
    level, side
    """

    spec: Specification
    covariates: Any = None
    designs: Sequence[np.ndarray] = ()
    level: float = 0.95
    side: str = "both"

    def __post_init__(self) -> None:
        self.level = as_level(self.level)
        tail_shares(self.level, self.side)

    def of(self, model: Model) -> Self:
        """Return the same target for another model."""
        if model.spec is self.spec:
            return self
        return replace(self, spec=model.spec, designs=model.spec.encode(self.covariates))

    def applies_to(self, spec: Specification) -> bool:
        """Tell whether the figures measure the same thing under another model."""
        return True

    # The figures

    def of_law(self, law: Frozen, point: Any, *, exact: bool) -> np.ndarray:
        """Return the linked figure at `point`. Unless `exact`, six digits will do."""
        raise NotImplementedError

    @np.errstate(all="ignore")
    def linked(self, values: Values, row: Any, point: Any, *, exact: bool = False) -> np.ndarray:
        """Return linked figures; `values` and the numbers `row` and `point` broadcast together."""
        law, exists = laws_where_valid(self.spec, values, [design[row] for design in self.designs])
        return np.where(exists, self.of_law(law, point, exact=exact), np.nan)

    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Undo the link; the last axis is that of the points."""
        raise NotImplementedError

    def whole(self, values: Values, *, exact: bool = False) -> np.ndarray:
        """Return the linked table at each of `values`, whose axes come first."""
        rows, points = self.shape
        stacked = {name: np.asarray(value)[..., None, None] for name, value in values.items()}
        found = self.linked(stacked, np.arange(rows)[:, None], np.arange(points), exact=exact)
        return found + np.zeros(self.shape)

    # The table

    @property
    def points(self) -> pd.Index:
        """The labels of the points."""
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of points."""
        return len(self.designs[0]) if self.designs else 1, len(self.points)

    def index(self) -> pd.Index:
        """Return the labels of all the figures, row after row."""
        if self.shape[0] == 1:
            return self.points
        return pd.MultiIndex.from_product([pd.RangeIndex(self.shape[0], name="row"), self.points])

    @property
    def measure(self) -> str | Sequence[str]:
        """What the figures are: an age, a share, a ratio and so on."""
        raise NotImplementedError

    def subject(self, mask: np.ndarray) -> str:
        """Name the figures that `mask` picks, as in ``"the survival at 10 and 20"``."""
        raise NotImplementedError

    @property
    def shares(self) -> tuple[float, float]:
        """The chance that is to lie below each end: 0 or 1 for an end that is not wanted."""
        return tail_shares(self.level, self.side)

    @property
    def neutral(self) -> float | None:
        """For a comparison of two conditions, the figure that means no difference."""
        return None

    # What the figures rest on

    @property
    def by_definition(self) -> np.ndarray:
        """The points at which there is nothing to estimate, such as the survival at 0."""
        return np.zeros(self.shape[1], bool)

    @property
    def needs_tail(self) -> bool:
        """Whether the figures depend on the whole tail, which can make them infinite."""
        return False

    def ages(self, estimate: np.ndarray) -> np.ndarray:
        """Return the age at which each figure reads the law; NaN if at none in particular."""
        return np.full(self.shape, np.nan)

    def outside(self, data: Lifetimes) -> tuple[np.ndarray, list[str]]:
        """Return which rows have covariates outside the range tested, and the notes on them."""
        if not (self.spec.effects and self.designs):
            return np.zeros(self.shape[0], bool), []
        failed = (data.weight > 0) & (data.bounds()[1] < np.inf)
        seen = quantities(self.spec, data)[failed]
        asked = as_rows(self.covariates).reindex(columns=seen.columns)
        rows = ((asked < seen.min()) | (asked > seen.max())).any(axis=1).to_numpy()
        return rows, untested(self.spec, data, asked[rows].drop_duplicates()[:LISTED])

    def notes(self, ends: np.ndarray) -> list[str]:
        """Return whatever else must be said of the estimate and the two ends."""
        return []

    def notes_at_ends(self, values: Values) -> list[str]:
        """Return what must be said of the parameters at which a likelihood ratio ends."""
        return []

    def least(self, data: Lifetimes) -> float:
        """Return the lower end of a figure that a model makes infinite."""
        return -np.inf

    def lesser(self, data: Lifetimes) -> Target | None:
        """Return a target that never exceeds this one, and whose lower end serves as `least`."""
        return None

    # For the methods

    @property
    def cost(self) -> int:
        """The evaluations of the law that one figure takes."""
        return 1

    @property
    def axis(self) -> np.ndarray | None:
        """The places of the points on a scale along which the figures change smoothly, if any."""
        return None

    @property
    def straight(self) -> np.ndarray:
        """The points whose linked figures are linear in a formula's coefficients alone."""
        return np.zeros(self.shape[1], bool)

    @property
    def is_local(self) -> bool:
        """Whether only the part of a confidence region around the estimate has a meaning."""
        return False

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Return the linked value from which an end counts as open.

        That value and `estimate` are signed so as to grow towards the end.
        """
        return OPEN_LOG + abs(data.centre.item())
