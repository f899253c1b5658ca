"""What a test with no failures shows about a model with one free parameter.

The likelihood is the chance of seeing no failure, and it is highest for an infinite life. A value
is ruled out at the level ``1 - a`` if it makes that chance less than ``a``. This bound is exact,
and there is none on the other side, so it always takes the whole of ``a``.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pymc_lindley.answers.inference import Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs
from pymc_lindley.search.verdict import Verdicts

METHOD = "exact one-sided bound"
MESSAGE = (
    "No unit failed, so there is no estimate, and the intervals are exact one-sided bounds "
    "(Weibayes). They rest on the family and on its fixed values, which these data cannot check."
)

# Values of the link among which to look for the bound, from the smallest to the largest double.
_LINKS = np.sinh(np.linspace(-40, 40, 321))
# A parameter acts as a scale if it can put the median this many times past the oldest age.
_ENDLESS = 1e6
# A chance of no failure below exp(-40) rules a value out at any level that a double can hold.
_HOPELESS = 40.0
# Steps from the bound towards the limit, in units of the bracket that holds it.
_BEYOND = np.append(0.0, np.geomspace(1e-4, 1e2, 600))
# With more rows than this the links are tried in parts, to bound the memory.
_ROWS = 10_000


class NoFailures:
    """The one parameter's range, ordered from short lives to long ones."""

    def __init__(self, spec: Specification, data: Lifetimes) -> None:
        (self._name,), self._spec, self._data = spec.names, spec, data
        self._domain = spec.domain(self._name)
        links = _LINKS[self._domain.contains(self._value(_LINKS), {})]
        nll = np.concatenate(
            [self._nll(part) for part in np.array_split(links, 1 + len(data) // _ROWS)]
        )
        order = slice(None, None, 1 if nll[0] > nll[-1] else -1)
        self._links, self._nlls = links[order], nll[order]
        self.direction = np.sign(self._links[-1])
        self.limit = float(self._domain.bounds({})[int(self.direction > 0)])

    @np.errstate(all="ignore")
    def _value(self, link: ArrayLike) -> np.ndarray:
        return self._domain.from_link(np.asarray(link), {})

    @np.errstate(all="ignore")
    def _nll(self, links: ArrayLike) -> np.ndarray:
        laws, weight = (
            self._spec.law({self._name: self._value(links)[..., None]}),
            self._data.weight,
        )
        terms = np.where(weight > 0, log_likelihoods(laws, self._data), 0.0)
        return np.minimum(-terms @ weight, _HOPELESS)

    def acts_as_scale(self) -> bool:
        """Tell whether the parameter runs steadily from certain failure to endless life."""
        longest = self._spec.law({self._name: self._value(self._links[-1])}).median()
        steady = (np.diff(self._nlls) <= 1 / _ENDLESS).all() and self._nlls[0] == _HOPELESS
        return bool(steady and longest > _ENDLESS * abs(Ages.of(self._data).oldest))

    def _bound(self, level: float) -> tuple[float, float]:
        """Return the link at the bound, and the step of the grid there."""
        level = as_level(level)
        goal = -np.log1p(-level)
        before, after = self._links[np.argmax(self._nlls < goal) + np.array([-1, 0])]
        return brentq(lambda link: self._nll(link) - goal, before, after), after - before

    @np.errstate(all="ignore")
    def interval(self, target: Target) -> Interval:
        """Return the linked range of `target` from the bound to the limit of an endless life."""
        link, step = self._bound(target.level)
        values = self._value(link + step * _BEYOND)
        values = values[self._domain.contains(values, {})]
        # A longer life can raise a density or a hazard at some age, so the way there is searched.
        along = target.whole({self._name: values})
        along[0] = target.whole({self._name: values[0]}, exact=True)
        known = ~np.isnan(along)
        last = np.take_along_axis(along, len(along) - 1 - known[::-1].argmax(axis=0)[None], 0)[0]
        limit = np.where(last == along[0], last, np.where(last > along[0], np.inf, -np.inf))
        lower, upper = np.fmin(np.fmin.reduce(along), limit), np.fmax(np.fmax.reduce(along), limit)
        note = cautions.doubt("no failures", MESSAGE)
        return Interval(np.array([limit, lower, upper]), METHOD, [note])


def verdict(likelihood: Likelihood, data: Lifetimes) -> Verdicts | None:
    """Return the verdict on a test with no failures, or None if it gives no exact bound."""
    spec = likelihood.spec
    if data.failures or likelihood.size != 1 or not spec.free or spec.tied:
        return None
    if not (bound := NoFailures(spec, data)).acts_as_scale():
        return None
    zero, one = np.zeros(1), np.ones((1, 1))
    return Verdicts(
        runs=Runs(0 * one, zero, 0 * one, 0 * one[None], zero.copy(), np.array([End.LEVEL])),
        status=np.array(["boundary"], "U12"),
        nll=zero.copy(),
        values=bound.limit * one,
        relative_cov=np.nan * one[None],
        unit=one,
        loose=one > 0,
        drift=bound.direction * one,
        nonsmooth=zero > 0,
        redundancy=np.zeros(1, int),
    )
