"""The distances between a cdf and the ranks of a sample, in the form that the search minimises.

With u the cdf at the i-th of n ordered times:

=======  ======================================================================
``ls``   the sum of ``(u - i / (n + 1))**2``
``wls``  the same, each over the variance of u, ``i (n - i + 1)`` times a constant
``cvm``  the sum of ``(u - (i - 1/2) / n)**2``
``ad``   ``-2 sum(p log u + (1 - p) log(1 - u))``, with ``p = (i - 1/2) / n``
=======  ======================================================================

Rank regression puts the failures on probability paper, at Benard's median rank of Johnson's
adjusted rank. On Y it minimises the squared vertical distances to the fitted line. On X it
minimises the same over the variance of the line's heights, which makes them horizontal.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.stages import field, linear
from pymc_lindley.frequentist.estimators.methods import RANK_REGRESSION
from pymc_lindley.model.observations import Observations, Samples, Segment
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet
from pymc_lindley.search.coordinates import Point
from pymc_lindley.search.likelihood import Likelihood

# The search's tolerances are for a log-likelihood. A squared difference in the cdf is divided by
# the variance of a uniform variable, twice, to curve as much.
_SQUARES = 6.0
_STRAIGHT = {
    field.THRESHOLD,
    *(
        g.steps[0].stage
        for g in (linear.scale, linear.rate, linear.power, linear.shift, linear.divide)
    ),
}


class Paper(NamedTuple):
    """Probability paper: a chain gives a height, and `law` turns that into a cdf.

    Without a `law`, `line` is the whole family and the height is that of Weibull paper. The
    exponential has a paper of its own, on which nothing is `logged`.
    """

    line: Chain
    law: Chain | None
    logged: bool = True

    @classmethod
    def of(cls, chain: Chain) -> Paper:
        """Return the paper on which a family is a straight line, or else Weibull paper."""
        stages = [step.stage for step in chain.steps]
        cut = next((i for i, stage in enumerate(stages) if stage not in _STRAIGHT), len(stages))
        line, law = Chain(chain.steps[:cut], chain.whole_line), Chain(chain.steps[cut:])
        if law.parameters or law.combined:
            return cls(chain, None)
        has_shape = linear.power.steps[0].stage in stages
        return cls(line, law, has_shape or law.steps != linear.exponential.steps)

    def of_line(self, position: Any, params: Mapping[str, Any]) -> Any:
        """Return the height of the fitted line."""
        level = self.line.level(position, params, slope=False)
        height = level.value if self.law else level.to("cumhaz").value
        return height if self.logged else ops.exp(height)

    def of_share(self, share: np.ndarray) -> np.ndarray:
        """Return the height at which a share has failed."""
        level = Level("odds", np.log(share) - np.log1p(-share))
        height = self.law.quantile(level, {}) if self.law else level.to("cumhaz").value
        return height if self.logged else np.exp(height)


class Ranked(NamedTuple):
    """The failures of some samples in order, one to a column. A `weight` of 0 pads."""

    time: np.ndarray
    rank: np.ndarray
    weight: np.ndarray
    n: np.ndarray

    @classmethod
    def of(cls, samples: Samples) -> Ranked:
        """Rank exact and right-censored rows. At a tie a failure comes before a suspension."""
        lower, upper, weight = np.broadcast_arrays(*samples[:3])
        order = np.lexsort((upper, lower))
        lower, upper, weight = (np.take_along_axis(x, order, 1) for x in (lower, upper, weight))
        n, count = (
            weight.sum(axis=1, keepdims=True),
            np.where(lower == upper, weight, 0).astype(int),
        )
        used = np.arange(max(count.sum(axis=1).max(), 1)) < count.sum(axis=1, keepdims=True)
        time, suspended = np.zeros((2, *used.shape))
        time[used] = np.repeat(lower.ravel(), count.ravel())
        suspended[used] = np.repeat((weight - count).cumsum(axis=1).ravel(), count.ravel())
        at_risk = np.where(used, n - suspended - np.arange(used.shape[1]), 1.0)
        # Johnson: each failure takes 1 / (at risk + 1) of the ranks that are left.
        rank = (n + 1) * -np.expm1(np.cumsum(-np.log1p(1 / at_risk), axis=1))
        return cls(time, np.where(used, rank, 1.0), used.astype(float), n)


def _mean(x: Any, share: np.ndarray) -> Any:
    def mean(d: Any) -> Any:
        return (d * share).sum(axis=1, keepdims=True)

    return x.map(mean, mean(x.value)) if type(x) is Jet else mean(x)


@dataclass(eq=False, kw_only=True)
class Distance(Likelihood):
    """A distance in the place of minus the log-likelihood. `data` serve to place the starts.

    Attributes
    ----------
    method : str
    columns : Segment
        The positions of the failures, and the weight of each one's term.
    target : ndarray
        What the cdf, or the height on paper, is compared with.
    """

    method: str
    columns: Segment
    target: np.ndarray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, method: str, spec: Specification, samples: Samples) -> Distance:
        """Lay out the distance of `method` for some samples."""
        chain, (time, rank, weight, n) = spec.family.chain, Ranked.of(samples)
        data = Observations.batch(*samples, chain)
        position = np.where(weight > 0, chain.position(time), data.centre)
        if method in RANK_REGRESSION:
            target = Paper.of(chain).of_share((rank - 0.3) / (n + 0.4))
        else:
            target = rank / (n + 1) if method in ("ls", "wls") else (rank - 0.5) / n
        if method == "wls":
            weight = weight / (target * (1 - target))
        elif method in ("ls", "cvm"):
            weight = _SQUARES * weight
        data = dataclasses.replace(data, log_jacobian=np.zeros(len(data)))
        columns = Segment("exact", (position,), weight, None)
        return cls(spec, data, method=method, columns=columns, target=target)

    @property
    def compact(self) -> Distance:
        """Itself: a distance has no grouped form."""
        return self

    def thinned(self, count: int) -> Distance:
        """Return a stand-in with about `count` columns, each the mean of a run of neighbours."""
        (position,), weight = self.columns.positions, self.columns.weight
        if weight.shape[1] < 2 * count:
            return self
        # The runs are short in the tails, where neighbours differ most.
        cuts = weight.shape[1] * np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
        starts = np.unique(cuts.astype(int))
        total = np.add.reduceat(weight, starts, axis=1)
        position, target = (
            np.where(total > 0, np.add.reduceat(x * weight, starts, axis=1), x[:, starts])
            / np.where(total > 0, total, 1.0)
            for x in (position, self.target)
        )
        columns = Segment("exact", (position,), total, None)
        return dataclasses.replace(self, data=self.data.sketch(), columns=columns, target=target)

    def terms(
        self, point: Point, sample: np.ndarray, shift: np.ndarray | None = None
    ) -> Iterator[tuple[Segment, Any]]:
        """Yield the columns with minus each one's term of the distance."""
        position, target, weight = (
            self.of_sample(x, sample)
            for x in (*self.columns.positions, self.target, self.columns.weight)
        )
        position = position if shift is None else position + shift
        point.walk(slope=False)  # which turns the coordinates into parameters
        chain = self.spec.family.chain
        if self.method in RANK_REGRESSION:
            height = Paper.of(chain).of_line(position, point.values)
            squares = (height - target) * (height - target)
            if self.method == "rrx":
                share = weight / weight.sum(axis=1, keepdims=True)
                centred = height - _mean(height, share)
                squares = squares / _mean(centred * centred, share)
            yield self.columns, -squares
            return
        level = chain.level(position, point.values, slope=False).to("odds")
        if self.method == "ad":
            # Less its least value, so that the sum stays of the size of the statistic.
            least = target * np.log(target) + (1 - target) * np.log1p(-target)
            yield self.columns, 2 * (target * level.value + level.logsf() - least)
        else:
            miss = ops.sigmoid(level.value) - target
            yield self.columns, -(miss * miss)

    def r_squared(self, values: Mapping[str, Any]) -> float:
        """Return the squared correlation of one sample's points on probability paper."""
        height = Paper.of(self.spec.family.chain).of_line(self.columns.positions[0], values)
        return float(np.corrcoef(height[0], self.target[0])[0, 1] ** 2)
