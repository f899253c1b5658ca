"""Tests, with no model, for a change partway through a returns chart and for a short last period.

Each sets some cells of the chart against the others at the same ages, as the log-rank test does.
With O returns where E are expected, the deviance ``2 sum of O log(O / E)`` over those cells and the
others is referred to the chi-squared law, which errs towards finding nothing.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes

# Every forecast is tested, so the level is strict enough to keep false alarms rare.
SIGNIFICANCE = 0.01


class Excess(NamedTuple):
    """The returns in some cells, and those that the other cells' rates would give there."""

    returned: float
    expected: float
    deviance: float

    def is_significant(self, tests: int = 1) -> bool:
        """Tell whether it is more than chance, as the largest of so many `tests`."""
        return bool(special.chdtrc(1, self.deviance) < SIGNIFICANCE / tests)


class Findings(NamedTuple):
    """What a chart shows. At most one is found: that which explains the most.

    `later` names the cohorts from a change on, oldest first, and `change` has their returns.
    """

    later: Any = ()
    change: Excess | None = None
    last_period: Excess | None = None


def _excess(returns: np.ndarray, at_risk: np.ndarray, every: tuple[np.ndarray, ...]) -> Excess:
    """Set the `returns` of the units `at_risk`, by age, against those of `every` unit."""
    shared = (at_risk > 0) & (at_risk < every[1])
    own, risk, total, whole = (x[shared] for x in (returns, at_risk, *every))
    seen, due = np.array([own.sum(), (total - own).sum()]), total @ (risk / whole)
    if not seen.sum():
        return Excess(0.0, 0.0, 0.0)
    deviance = 2 * special.rel_entr(seen, [due, seen.sum() - due]).sum()
    return Excess(seen[0], seen[1] * due / (seen.sum() - due), max(deviance, 0.0))


def findings(data: Lifetimes) -> Findings:
    """Look for later cohorts that differ from earlier ones, and for too few last returns."""
    code, names = pd.factorize(data.cohort)
    ages, period = np.unique(data.lower, return_inverse=True)
    failed = data.upper < np.inf
    returns, leaving = np.zeros((2, len(names), len(ages)))
    np.add.at(returns, (code[failed], period[failed]), data.weight[failed])
    np.add.at(leaving, (code, period), data.weight)
    # The units at risk in a period are those returned in it, and those that outlast it.
    at_risk = returns + leaving[:, ::-1].cumsum(axis=1)[:, ::-1] - leaving
    every = returns.sum(axis=0), at_risk.sum(axis=0)
    reached = np.zeros(len(names))
    np.maximum.at(reached, code, data.lower)

    newest_first = np.argsort(-reached, kind="stable")[::-1]
    pooled = (x[newest_first].cumsum(axis=0) for x in (returns, at_risk))
    splits = [_excess(own, risk, every) for own, risk in zip(*pooled, strict=True)]
    size = int(np.argmax([split.deviance for split in splits])) + 1
    singles = (_excess(own, risk, every) for own, risk in zip(returns, at_risk, strict=True))
    bad_cohort = max((x.deviance for x in singles if x.returned > x.expected), default=0.0)
    last = (ages == reached[:, None] - 1) & (reached < reached.max())[:, None]
    latest = _excess((returns * last).sum(axis=0), (at_risk * last).sum(axis=0), every)

    change = splits[size - 1]
    is_short = latest.returned < latest.expected and latest.is_significant()
    if is_short and latest.deviance > change.deviance:
        return Findings(last_period=latest)
    if change.is_significant(len(names)) and change.deviance > bad_cohort:
        return Findings(names[newest_first[:size][::-1]], change)
    return Findings()
