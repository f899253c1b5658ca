"""New histories from a fitted model, for units that are watched as the real ones were."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.redraw import Watches, watches

# A law that gives one unit this many more failures than twice the most in the data has run away,
# as a draw from a prior can.
_RUNAWAY = 300
# The largest mean that NumPy's Poisson draws take, with a margin.
_MOST_MEAN = 1e18


def can_redraw_units(data: Lifetimes) -> bool:
    """Tell whether `data` have spells, and failures whose ages were seen as they happened."""
    vague = (data.lower < data.upper) & (data.upper < np.inf)
    return data.has_spells and data.cutoff is None and (data.repair is not None or not vague.any())


class _Step(NamedTuple):
    """The next spell of every unit that is still watched, in every sample.

    `slot` counts the earlier spells of its `watch`, and `entry` and `time` are on the law's clock.
    """

    sample: np.ndarray
    watch: np.ndarray
    slot: np.ndarray
    entry: np.ndarray
    time: np.ndarray
    failed: np.ndarray


def _follow(
    law: Frozen, data: Lifetimes, watch: Watches, rng: np.random.Generator
) -> Iterator[_Step]:
    shape, closes = (len(watch.stop), len(data)), np.roll(watch.opens, -1)
    params = {name: np.broadcast_to(value, shape) for name, value in law.params.items()}
    sample, now = (x.ravel() for x in np.meshgrid(range(shape[0]), np.flatnonzero(watch.opens)))
    age, renewed, slot = watch.start[now], 0.0 * now, 0 * now
    while len(now):
        own = Frozen(law.family, {name: x[sample, watch.row[now]] for name, x in params.items()})
        renewed = np.maximum(renewed, watch.renewed[now])
        entry, end = age - renewed, watch.stop[sample, now] - renewed
        hazard = own.cumulative_hazard(entry) + rng.standard_exponential(len(now))
        life = np.fmax(own.inverse_cumulative_hazard(hazard), entry)
        failed = life <= end
        yield _Step(sample, now, slot, entry, np.minimum(life, end), failed)
        later = np.minimum(now + 1, len(closes) - 1)
        watched_on = ~closes[now] & (watch.stop[sample, later] >= watch.start[later])
        going = np.where(failed, data.repair is not None, watched_on)
        now = np.where(failed | ~going, now, now + 1)
        age = np.where(failed, renewed + life, watch.start[now])
        renewed = np.where(failed & (data.repair == "renewal"), age, renewed)
        state = sample, now, age, renewed, np.where(failed, slot + 1, 0)
        sample, now, age, renewed, slot = (x[going] for x in state)


def _most_steps(data: Lifetimes) -> int:
    return _RUNAWAY + 2 * int(np.bincount(data.spells.code).max())


def redraw_units(
    law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator
) -> tuple[Samples, np.ndarray]:
    """Draw `count` new sets of histories, for data whose weights are 1.

    The shape of `law` broadcasts against (sample, row). Return the spells, padded with weights of
    0, and for each of their columns the row of `data` whose covariates it has.
    """
    watch = watches(law, data, count, rng)
    steps = _follow(law, data, watch, rng)
    found = list(islice(steps, _most_steps(data)))
    if next(steps, None):
        raise ValueError("The model gives far more repairs than the data have.")
    sample, now, slot, entry, time, failed = map(np.concatenate, zip(*found, strict=True))
    slots = np.zeros(len(watch.row), int)
    np.maximum.at(slots, now, slot + 1)
    at = sample, (slots.cumsum() - slots)[now] + slot
    lower, upper, weight, late = (np.full((count, slots.sum()), x) for x in (1.0, np.inf, 0.0, 0.0))
    lower[at], upper[at], weight[at], late[at] = time, np.where(failed, time, np.inf), 1.0, entry
    return Samples(lower, upper, weight, late), np.repeat(watch.row, slots)


@np.errstate(all="ignore")
def redraw_outcomes(
    law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw each unit's number of failures or, without repairs, the age when it was last seen.

    The axes are (sample, unit). The shape of `law` broadcasts against (sample, row).
    """
    code, found = data.spells.code, np.zeros((count, len(data.spells.last)))
    start, stop = data.watched()
    if data.repair == "minimal":
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        mean = law.cumulative_hazard(data.bounds()[0]) - law.cumulative_hazard(entry)
        mean = np.nan_to_num(mean, nan=_MOST_MEAN).clip(0, _MOST_MEAN)
        np.add.at(found.T, code, rng.poisson(mean, (count, len(data))).T)
        return found
    watch, covered = watches(law, data, count, rng), np.zeros_like(found)
    unit = watch.opens.cumsum() - 1
    for step in islice(_follow(law, data, watch, rng), _most_steps(data)):
        at = step.sample, unit[step.watch]
        found[at] = step.time if data.repair is None else found[at] + step.failed
        covered[at] += step.time - step.entry
    if data.repair is None:
        return found
    # A unit that ran away goes on at the rate that it has shown.
    return np.where(found > 0, np.round(found * np.bincount(code, stop - start) / covered), 0.0)
