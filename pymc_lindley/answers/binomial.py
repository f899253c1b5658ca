"""What a test with no failures shows without any family.

If n units all survive to an age, a share surviving of S makes that as likely as S**n. So the
level 1 - a rules out any S below a**(1/n) (Clopper and Pearson). There is no bound on the other
side, so this one takes the whole of a.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from pymc_lindley.answers.inference import Inference, Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.model import cautions
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target

METHOD = "exact binomial bound"
_ADVICE = (
    "For more, fix a family's shape with fixed={'shape': 2} (--family Weibull --fixed shape=2), "
    "or give a prior."
)
_NEEDS_MORE = (
    "No unit failed, so by themselves the data bound only the share that survives to an age that "
    f"was tested. {_ADVICE}"
)
_NO_ESTIMATE = (
    "No unit failed, so there is no estimate, only a one-sided bound. It counts the units that "
    "ran at least that long, and assumes no family."
)


class Binomial(Inference):
    """Bounds on the share surviving, and on early quantiles, from survivors alone."""

    def __init__(self, data: Lifetimes) -> None:
        self.data = data

    @property
    def has_curve(self) -> bool:
        """There is no distribution."""
        return False

    @property
    def doubts(self) -> list[str]:
        """There is no model to doubt."""
        return []

    @property
    def spec(self) -> Specification:
        """A stand-in with no formula, which lends a target its links and nothing else."""
        return Specification(Exponential, Exponential.params)

    def curves(self) -> NoReturn:
        """Refuse, since there is no distribution."""
        raise ValueError(_NEEDS_MORE)

    def draws(self, seed: Any = 0) -> NoReturn:
        """Refuse, since there is no distribution."""
        raise ValueError(_NEEDS_MORE)

    def extrapolations(self, target: Target, estimate: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Mark nothing, since no bound rests on a family's shape."""
        return np.zeros(target.shape, bool), []

    @np.errstate(divide="ignore")
    def _most_hazard(self, ages: np.ndarray, start: float, level: float) -> np.ndarray:
        """Return the bound on the cumulative hazard from `start` to each of `ages`."""
        data = self.data
        watched = np.ones(len(data), bool) if data.entry is None else data.entry <= start
        order = np.argsort(data.lower[watched])
        from_oldest = np.append(data.weight[watched][order][::-1].cumsum()[::-1], 0.0)
        units = from_oldest[np.searchsorted(data.lower[watched][order], ages)]
        return np.where(ages <= start, 0.0, -np.log1p(-level) / units)

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the bound on a share, a cumulative hazard or a quantile."""
        bounded = ("survival", "cdf", "cumulative_hazard", "quantile")
        if not (isinstance(target, Quantity) and target.name in bounded):
            raise ValueError(_NEEDS_MORE)
        start, none = target.given or 0.0, np.zeros(len(target.at))
        ages = np.unique(self.data.lower) if target.name == "quantile" else target.at
        hazard = self._most_hazard(ages, start, target.level)
        notes = [cautions.doubt("no failures", _NO_ESTIMATE)]
        if target.name == "quantile":
            shown = -np.expm1(-hazard) <= target.at[:, None]
            ends = [none + np.inf, np.where(shown, ages, start).max(axis=1), none + np.inf]
            says_nothing = ends[1] <= start
        else:
            ends = {
                "survival": [none + 1, np.exp(-hazard), none + 1],
                "cdf": [none, none, -np.expm1(-hazard)],
                "cumulative_hazard": [none, none, hazard],
            }[target.name]
            says_nothing = np.isinf(hazard)
        if says_nothing.any():
            ends[0] = np.where(says_nothing & np.isfinite(ends[0]), np.nan, ends[0])
            subject = target.subject(says_nothing[None])
            text = f"Too few units ran long enough to bound {subject}. {_ADVICE}"
            notes.append(cautions.doubt("no interval", text))
        return Interval(np.array(ends)[:, None], METHOD, notes)
