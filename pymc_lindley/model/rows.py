"""The likelihood of one row of life data, on any back end.

A row says that a lifetime lies between two bounds, given that it lies in the window in which
the unit could be seen at all: after its entry and by its cutoff. So its log-likelihood is one
log chance less another, and each is of one of four kinds.

==============  ==================  =========================
Kind            Times               Chance
==============  ==================  =========================
``"exact"``     t                   the density at t
``"right"``     lower               ``S(lower)``
``"left"``      upper               ``F(upper)``
``"interval"``  lower and upper     ``F(upper) - F(lower)``
==============  ==================  =========================

Under *cumulative exposure* (Nelson, 1980), a unit whose stress changes keeps its wear. In a spell
whose formula on time is eta, its clock runs at the rate ``exp(-eta)``. A row is then an ordinary
one, at its own stress, but at the *equivalent age*: that at which this stress alone would have
caused the same wear. `on_carried_clock` puts that change of age in front of any law.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.level import Reading, log_probability_between
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import columns

# A cumulative hazard at entry above this would cancel away the likelihood's sixth decimal.
ENTRY_HAZARD_LIMIT = 1e7
# What the parameters of `equivalent_age` are called in a family.
CLOCK = "spell_log_since", "spell_log_pace"


class Term(NamedTuple):
    """A log chance that counts with `sign` in the rows of `mask`."""

    kind: str
    mask: Any
    times: tuple[Any, ...]
    sign: int


def terms(lower: Any, upper: Any, entry: Any, cutoff: Any, lowest: float) -> list[Term]:
    """Split rows into terms, for a support that starts at `lowest`.

    The bounds are those of `Lifetimes.bounds`; `entry` and `cutoff` may be None.
    """

    def between(start: Any, end: Any, sign: int) -> list[Term]:
        above, below, wide = start > lowest, end < np.inf, start < end
        return [
            Term("right", above & ~below, (start,), sign),
            Term("left", below & ~above & wide, (end,), sign),
            Term("interval", above & below & wide, (start, end), sign),
        ]

    found = [Term("exact", lower >= upper, (upper,), 1), *between(lower, upper, 1)]
    if cutoff is not None:
        return found + between(np.float64(lowest) if entry is None else entry, cutoff, -1)
    return found if entry is None else [*found, Term("right", entry > lowest, (entry,), -1)]


def log_chance(kind: str, *ends: Reading) -> Any:
    """Return a term, given the law at its times. A density is that of the position."""
    if kind == "exact":
        return ends[0].logpdf()
    if kind == "interval":
        return log_probability_between(ends[0].level(), ends[1].level())
    return ends[0].logsf() if kind == "right" else ends[0].level().logcdf()


def equivalent_age(z: Any, log_since: Any, log_pace: Any) -> tuple[Any, Any]:
    """Turn a log age into the log of the equivalent age, with the log of that map's slope.

    The row's stress has held from the age `since`. Until then the clock ran, on average, `pace`
    times as fast as it does now: ``pace * since`` is the sum over the earlier spells of their
    length times ``exp(eta - their eta)``. So at an age t after `since`, the equivalent age is
    ``pace * since + (t - since)``. At an earlier one, which no row reads, it is ``pace * t``.
    """
    log_share = ops.minimum(log_since - z, 0.0)
    log_ratio = ops.log(ops.exp(log_pace + log_share) - ops.expm1(log_share))
    return z + log_ratio, ops.where(z < log_since, 0.0, -log_ratio)


_CLOCK_STAGE = generator(
    inverse=lambda z, log_since, log_pace: equivalent_age(z, log_since + log_pace, -log_pace)[0],
    tails=lambda left, right, log_since, log_pace: (left.raised(1, log_pace), right),
    log_since=Parameter(lower=-np.inf),
    log_pace=Parameter(lower=-np.inf),
)(equivalent_age)


@lru_cache(maxsize=256)
def on_carried_clock(family: Family) -> Family:
    """Return `family` at the `equivalent_age`, with the further parameters `CLOCK`."""
    step = _CLOCK_STAGE.steps[0].rebound(dict(zip(_CLOCK_STAGE.params, CLOCK, strict=True)))
    return Family(family.name, (*family.params, *CLOCK), family.chain.after(Chain((step,))))


@np.errstate(all="ignore")
def log_likelihoods(law: Frozen, data: Lifetimes) -> np.ndarray:
    """Return the log-likelihood of one unit of each row; `law` broadcasts against the rows."""
    chain, lowest = law.family.chain, law.family.support[0]
    total = np.zeros(np.broadcast_shapes(law.shape, (len(data),)))
    for kind, mask, times, sign in terms(*data.bounds(lowest), data.entry, data.cutoff, lowest):
        if not len(rows := np.flatnonzero(mask)):
            continue
        params = {name: columns(value, rows) for name, value in law.params.items()}
        positions = [chain.position(time[rows]) for time in times]
        exact = kind == "exact"
        chance = log_chance(kind, *(chain.read(at, params, slope=exact) for at in positions))
        total[..., rows] += sign * (chance + chain.log_jacobian(positions[0]) if exact else chance)
    # inf - inf arises only where even the log of a tail probability overflows.
    return np.where(np.isnan(total), -np.inf, total)
