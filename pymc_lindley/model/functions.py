"""Any function of a frozen law, as a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import OPEN_LOG, OPEN_SPREADS, QUADRATURE, Target

# The signed log is the log, less a constant, for any figure well above this.
_TINY = 1e-150

LINKS: dict[str, tuple[Callable, Callable]] = {
    "log": (np.log, np.exp),
    "logit": (special.logit, special.expit),
    "identity": (np.positive, np.positive),
    # For a figure that has been positive wherever it was tried, but may not be everywhere.
    "signed log": (
        lambda x: np.arcsinh(np.divide(x, _TINY)) + np.log(_TINY / 2),
        lambda link: _TINY * np.sinh(link - np.log(_TINY / 2)),
    ),
}

# The methods of a law that are quantities of `predict`, which have better links and quicker means.
_NAMED = {
    "sf": "survival",
    "cdf": "cdf",
    "pdf": "density",
    "hazard": "hazard",
    "cumulative_hazard": "cumulative_hazard",
    "ppf": "quantile",
    "median": "quantile",
    "mean": "mean",
    "restricted_mean": "restricted_mean",
    "mean_residual_life": "mean_residual_life",
}


@dataclass(kw_only=True)
class Function(Target):
    """One figure for each law.

    Attributes
    ----------
    function : callable
        Takes a `Frozen` whose parameters are arrays, and returns an array of their shape.
    name : str
        As in ``"the cost rate"``.
    measure : str
    link : str
        The one of `LINKS` whose domain is the figure's range.
    oldest : float
        The oldest age at which the function reads the law.
    cost, needs_tail
        As for any `Target`.
    """

    function: Callable[[Frozen], Any]
    name: str
    measure: str = "value"
    link: str = "log"
    oldest: float = np.nan
    cost: int = 1
    needs_tail: bool = False

    @classmethod
    def of_laws(
        cls,
        spec: Specification,
        function: Callable[[Frozen], Any],
        *,
        covariates: Any = None,
        ages: float = np.nan,
        **more: Any,
    ) -> Function:
        """Return the target at each row of `covariates`; `ages` becomes `oldest`."""
        where = {"spec": spec, "covariates": covariates, "designs": spec.encode(covariates)}
        return cls(function=function, oldest=ages, **where, **more)

    def of_law(self, law: Frozen, point: Any, *, exact: bool) -> np.ndarray:
        """Return the linked figure."""
        return LINKS[self.link][0](self.function(law))

    @np.errstate(over="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Undo the link."""
        return LINKS[self.link][1](linked)

    @property
    def points(self) -> pd.Index:
        """The figure's name."""
        return pd.Index([self.name.removeprefix("the ")])

    def subject(self, mask: np.ndarray) -> str:
        """Return the figure's name."""
        return self.name

    def ages(self, estimate: np.ndarray) -> np.ndarray:
        """Return the oldest age that the function reads."""
        return np.full(self.shape, self.oldest)

    def least(self, data: Lifetimes) -> float:
        """Leave a figure that is infinite under every plausible law as it is."""
        return np.inf

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Measure from the estimate, since the figure's unit is not known."""
        start = np.nan_to_num(estimate, posinf=0.0, neginf=0.0)
        if self.link == "identity":
            return start + OPEN_SPREADS * (np.abs(start) + se)
        return np.maximum(start, 0.0) + OPEN_LOG


class _Watched:
    """A law that records how a user's function reads it.

    Attributes
    ----------
    oldest : float
        The oldest age that was read.
    calls : list of tuple
        Each method's name, its first argument, and what it returned.
    """

    _AT_AN_AGE = (
        *("sf", "cdf", "pdf", "logsf", "logcdf", "logpdf"),
        *("hazard", "reversed_hazard", "cumulative_hazard", "restricted_mean"),
    )
    _GIVING_AN_AGE = ("ppf", "isf", "median", "inverse_cumulative_hazard")

    def __init__(self, law: Frozen) -> None:
        self._law, self.oldest, self.integrates, self.needs_tail = law, np.nan, False, False
        self.calls: list[tuple[str, Any, Any]] = []

    def __getattr__(self, name: str) -> Any:
        if not callable(method := getattr(self._law, name)) or name == "family":
            return method

        def watched(*arguments: Any, **options: Any) -> Any:
            found, at = method(*arguments, **options), [*arguments, *options.values(), None][0]
            self.calls.append((name, at, found))
            if name in self._AT_AN_AGE:
                self.oldest = np.fmax(self.oldest, np.max(np.asarray(at)))
            elif name in self._GIVING_AN_AGE:
                self.oldest = np.fmax(self.oldest, np.max(found))
            else:
                self.needs_tail = True
            self.integrates |= self.needs_tail or name == "restricted_mean"
            return found

        return watched


def _one_by_one(function: Callable[[Frozen], Any], laws: Frozen) -> np.ndarray:
    """Apply a function that was written for one law to each of many."""
    params = dict(zip(laws.params, np.broadcast_arrays(*laws.params.values()), strict=True))
    found = np.empty(laws.shape)
    for index in np.ndindex(laws.shape):
        law = Frozen(laws.family, {name: values[index] for name, values in params.items()})
        found[index] = np.asarray(function(law)).item()
    return found


def _broadcasts(function: Callable[[Frozen], Any], laws: Frozen, singly: np.ndarray) -> bool:
    """Tell whether a function gives, for many laws at once, what it gives for each alone."""
    try:
        together = np.asarray(function(laws), dtype=float)
    except (TypeError, ValueError, IndexError):
        return False
    return together.shape == singly.shape and np.allclose(together, singly, 1e-9, 0, True)


def _one(laws: Frozen, place: int) -> Frozen:
    arrays = np.broadcast_arrays(*laws.params.values())
    return Frozen(laws.family, {n: x.flat[place] for n, x in zip(laws.params, arrays, strict=True)})


@np.errstate(all="ignore")
def named_quantity(function: Callable[[Frozen], Any], plausible: Frozen) -> tuple[str, Any] | None:
    """Return the quantity and its point, if the function only hands on what one method gave."""
    asked = set()
    for law in (_one(plausible, 0), _one(plausible, -1)):
        watched = _Watched(law)
        try:
            value = function(watched)  # type: ignore[arg-type]
        except TypeError:
            return None
        if len(watched.calls) != 1 or value is not watched.calls[0][2] or np.ndim(value):
            return None
        name, at, _ = watched.calls[0]
        if name not in _NAMED or np.ndim(at):
            return None
        asked.add(("quantile", 0.5) if name == "median" else (_NAMED[name], at))
    return asked.pop() if len(asked) == 1 else None


@np.errstate(all="ignore")
def users_function(
    spec: Specification, function: Callable[[Frozen], Any], plausible: Frozen, **where: Any
) -> Function:
    """Return the target for a function of one law, of which nothing else is known.

    `plausible` holds the central law and then others that the data allow, along its first axis.
    They show the function's range and cost, and whether it takes many laws at once.
    """
    central = _one(plausible, 0)
    value = np.asarray(function(central))
    if value.size != 1 or value.dtype.kind not in "fiu":
        raise ValueError(
            f"The function must return one number for a law; it returned {str(value)[:60]}. For "
            "several figures, call predict for each."
        )
    watched = _Watched(central)
    try:
        function(watched)  # type: ignore[arg-type]
    except TypeError:  # it passed the law on to something that wants a Frozen
        watched.integrates = watched.needs_tail = True
    singly = _one_by_one(function, plausible)
    at_once = _broadcasts(function, plausible, singly)
    name = getattr(function, "__name__", "")
    return Function.of_laws(
        spec,
        function if at_once else lambda laws: _one_by_one(function, laws),
        name=f"the {name if name.isidentifier() else 'value'}",
        link="identity" if (singly <= 0).any() else "signed log",
        ages=float(watched.oldest),
        cost=QUADRATURE if watched.integrates or not at_once else 1,
        needs_tail=watched.needs_tail,
        **where,
    )
