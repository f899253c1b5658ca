"""Starts for a cure, a threshold and two components, from the quantiles of the failures.

Scattered starts seldom find a narrow component. So each start here gives every component a
*role*: two positions, and the cumulative hazard that it should have at each. A *rank* is a
share of the failures, from 0 at the first to 1 at the last.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.stages import field
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import starts
from pymc_lindley.search.coordinates import first_failure
from pymc_lindley.search.likelihood import Likelihood

# A role is matched this far inside its window of ranks, clear of single outliers.
_INSET = 0.15
# It spans at least this share of the sample's spread, or tied times would ask for a spike.
_NARROWEST = 0.02
# Its hazard grows by a factor between these, so that it is neither flat nor a step.
_LEAST_GROWTH, _MOST_GROWTH = 2.0, _INSET**-2
# Keeps a hazard, a share or a risk set off zero.
_TINY = 1e-6
# A narrow component is only found from close by, so matching goes on until steps are this short.
_TOLERANCE = 0.1

# The ranks at which an early population may end. At 1, the rest have not begun to fail.
_MIXTURE_SPLITS = (0.12, 0.3, 0.5, 0.7, 0.88, 1.0)
# Windows in which a narrow population may stand on a broad one: their width, and their number.
_BUMPS = ((0.5, 3), (0.25, 7), (0.1, 12))
# Such a population takes this share of the failures in its window.
_BUMP_SHARE = 0.7
# The ranks at which a second mode may take over.
_COMPETING_SPLITS = (0.25, 0.5, 0.7, 0.85, 0.94)
# The ranks up to which a mode of infant mortality may explain the failures.
_INFANT_RANKS = (0.02, 0.15)
# Cure fractions, as shares of those that outlast the last failure.
_CURES = (0.97, 0.6, 0.1)
# Coordinates of a threshold, from next to 0 to next to the first failure.
_THRESHOLDS = (-5.0, -1.0, 1.0, 3.0)
# A threshold that the first failure does not bound still starts before it.
_LATEST_UNBOUNDED = 1.0
# Parts with no more parameters than this have no peaks of their own to look for.
_SIMPLE = 2
# Components within a component start this far apart, as a share of the scattered starts.
_ASYMMETRY = 0.3


class _Role(NamedTuple):
    """Two positions and the cumulative hazard at each, with one row per sample."""

    ends: np.ndarray
    hazard: np.ndarray


class _Failures:
    """Each sample's failures in order, with a rough Nelson-Aalen cumulative hazard."""

    def __init__(self, data: Observations, samples: np.ndarray) -> None:
        middles, failed, leaving = [], [], []
        for segment in data.segments:
            weight, running = segment.weight[samples], segment.kind == "right"
            middles.append(np.mean(segment.positions, axis=0)[samples])
            failed.append(np.zeros(weight.shape) if running else np.maximum(weight, 0.0))
            # A late entry has a negative weight, which takes it out of the earlier risk sets.
            leaving.append(weight if running else failed[-1])
        ranks = np.argsort(np.hstack(middles), axis=1, kind="stable")
        self._position, deaths, exits = (
            np.take_along_axis(np.hstack(part), ranks, 1) for part in (middles, failed, leaving)
        )
        at_risk = np.cumsum(exits[:, ::-1], axis=1)[:, ::-1]
        steps = deaths / np.maximum(at_risk - deaths / 2, np.maximum(deaths / 2, _TINY))
        self._hazard = np.cumsum(steps, axis=1) - steps / 2
        self._rank = np.cumsum(deaths, axis=1)
        self._rank /= self._rank[:, -1:]
        self.spread = data.spread[samples]

    def at(self, *ranks: float) -> _Role:
        """Return the positions at these ranks, and the sample's cumulative hazard there."""
        before = (self._rank[:, None] < np.array(ranks)[:, None]) | (self._rank[:, None] == 0)
        index = before.sum(axis=2)
        return _Role(*(np.take_along_axis(a, index, 1) for a in (self._position, self._hazard)))

    def failed_by(self, rank: float) -> np.ndarray:
        """Return the share of all units that has failed by a rank."""
        return -np.expm1(-self.at(rank).hazard[:, 0])

    def following(self, start: float, end: float) -> _Role:
        """Return the role that follows the sample's hazard from one rank to another."""
        inset = _INSET * (end - start)
        role = self.at(start + inset, end - inset)
        return role._replace(hazard=role.hazard - (self.at(start).hazard if start else 0.0))

    def confined(self, start: float, end: float) -> _Role:
        """Return the role of a population that fails wholly between two ranks."""
        ends = self.following(start, end).ends
        return _Role(ends, -np.log1p(-np.array([_INSET, 1 - _INSET])) + 0 * ends)

    def beyond(self) -> _Role:
        """Return the role of a population that has barely begun to fail by the last failure."""
        ends = self.at(1.0).ends + self.spread * [0.0, 1.0]
        return _Role(ends, _INSET * self.at(0.0, _INSET).hazard)


# The roles of the components, and the first one's share if they are mixed.
_Plan = tuple[tuple[_Role, ...], Any]


def _mixture_plans(failures: _Failures) -> list[_Plan]:
    plans: list[_Plan] = []
    for split in _MIXTURE_SPLITS:
        late = failures.following(split, 1.0) if split < 1 else failures.beyond()
        plans.append(((failures.confined(0.0, split), late), failures.failed_by(split)))
    broad = failures.following(0.0, 1.0)
    for width, count in _BUMPS:
        for start in np.linspace(0.0, 1 - width, count):
            end = min(start + width, 1.0)
            share = failures.failed_by(end) - (failures.failed_by(start) if start else 0.0)
            plans.append(((failures.confined(start, end), broad), _BUMP_SHARE * share))
    return plans


def _competing_plans(failures: _Failures) -> list[_Plan]:
    whole = failures.following(0.0, 1.0)
    # Equal halves give the best single law, which is the answer if a second mode adds nothing.
    roles = [(whole._replace(hazard=whole.hazard / 2),) * 2]
    roles += [(failures.following(0.0, s), failures.following(s, 1.0)) for s in _COMPETING_SPLITS]
    for rank in _INFANT_RANKS:
        infant = _Role(failures.at(rank / 2, 1.0).ends, failures.at(rank / 2, rank).hazard)
        roles.append((infant, failures.following(rank, 1.0)))
    return [(pair, None) for pair in roles]


def _cure_plans(failures: _Failures) -> list[_Plan]:
    whole, left = failures.following(0.0, 1.0), 1 - failures.failed_by(1.0)
    plans: list[_Plan] = []
    for cure in (share * left for share in _CURES):
        among_failing = -np.log1p(np.expm1(-whole.hazard) / (1 - cure[:, None]))
        plans.append(((whole._replace(hazard=among_failing),), cure))
    return plans


_PLANS = {
    field.MIXTURE: _mixture_plans,
    field.COMPETING: _competing_plans,
    field.CURED: _cure_plans,
}


def suffice(spec: Specification) -> bool:
    """Tell whether these starts find the best maximum without scattered ones."""
    chain = spec.family.chain
    joins, extra = order.joins(chain), len(chain.thresholds)
    if len(joins) + extra > 1 or (joins and not chain.steps[-1].parts):
        return False
    if spec.effects and len(order.components(chain)) > 1:  # covariates blur the quantiles
        return False
    extra += INTERCEPT in chain.parameters
    return all(part.arity <= _SIMPLE + extra for part in order.components(chain))


def _layout(likelihood: Likelihood, failures: _Failures) -> tuple[list[Chain], list[_Plan], Any]:
    """Return the components that get roles, the plans, and the name of the plans' own share."""
    chain = likelihood.spec.family.chain
    joins = sorted(order.joins(chain), key=lambda join: -len(join[0].parts))
    if not joins:
        return [chain], [((failures.following(0.0, 1.0),), None)], None
    step, parts = joins[0]
    plans = _PLANS[step.stage](failures)
    if len(parts) == 2 and step not in [pair.step for pair in likelihood.spec.exchangeable]:
        plans += [(roles[::-1], None if share is None else 1 - share) for roles, share in plans]
    return parts, plans, next(iter(step.arguments), None)


def _unmatched(spec: Specification, plans: list[_Plan], share_name: Any, delays: Any) -> np.ndarray:
    """Return starts whose share and thresholds are set, with the axes of `tailored`."""
    coords = np.zeros((len(plans[0][0][0].ends), len(plans), len(spec.names)))
    if not suffice(spec):
        coords += _ASYMMETRY * starts.scattered(spec, 1, len(plans))
    for j, name in enumerate(spec.free):
        if name == share_name:
            share = np.clip(np.transpose([plan[1] for plan in plans]), _TINY, 1 - _TINY)
            coords[..., j] = spec.domain(name).to_link(share, {})
        elif name == spec.common_threshold:
            coords[..., j] = delays
        elif name in spec.thresholds:
            coords[..., j] = np.minimum(delays, _LATEST_UNBOUNDED)
    return coords


def _playable(roles: list[_Role], earliest: Any, spread: np.ndarray) -> tuple[Any, Any]:
    """Return one component's positions and log odds in every start, made fit for a smooth law."""
    ends, hazard = (np.stack(side, axis=1).reshape(-1, 2) for side in zip(*roles, strict=True))
    ends = np.maximum(ends, earliest)
    ends[:, 1] = np.maximum(ends[:, 1], ends[:, 0] + _NARROWEST * spread)
    hazard = np.fmax(hazard, _TINY)
    hazard[:, 0] = np.maximum(hazard[:, 0], hazard[:, 1] / _MOST_GROWTH)
    hazard[:, 1] = np.maximum(hazard[:, 1], _LEAST_GROWTH * hazard[:, 0])
    return ends, Level("cumhaz", np.log(hazard)).to("odds").value


@np.errstate(all="ignore")
def tailored(likelihood: Likelihood, samples: np.ndarray) -> np.ndarray:
    """Return starts of shape (sample, start, coordinate) for a law with a cure, gap or parts."""
    spec, data = likelihood.spec, likelihood.data
    parts, plans, share_name = _layout(likelihood, _Failures(data, samples))
    delays = np.resize(_THRESHOLDS, len(plans))
    if spec.thresholds and len(plans) < len(_THRESHOLDS):
        plans, delays = plans * len(_THRESHOLDS), np.repeat(_THRESHOLDS, len(plans))
    sample = np.repeat(samples, len(plans))
    coords = _unmatched(spec, plans, share_name, delays).reshape(len(sample), -1)
    shared = set(parts[0].parameters) & set(parts[-1].parameters) if len(parts) > 1 else set()
    for number, part in enumerate(parts):
        earliest = first_failure(data)[sample] if part.thresholds else -np.inf
        roles = [plan[0][number] for plan in plans]
        ends, odds = _playable(roles, earliest, data.spread[sample, 0])
        own = set(part.parameters) - shared - spec.thresholds
        if moving := [j for j, name in enumerate(spec.free) if name in own]:
            coords = starts.matched(
                likelihood, coords, sample, None, ends, odds, (part, moving), _TOLERANCE
            )
    return coords.reshape(len(samples), len(plans), -1)
