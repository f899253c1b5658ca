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
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.level import Reading, log_probability_between
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.numerics.jet import columns

# A cumulative hazard at entry above this would cancel away the likelihood's sixth decimal.
ENTRY_HAZARD_LIMIT = 1e7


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
