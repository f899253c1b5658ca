"""The prior of a model, on quantities that mean the same in every family and time unit.

Each holds for a unit with the mean covariates, and for each component of a law by itself.

==============================  ==============================================================
The *slope* on Weibull paper    Sets the first shape. Its log is logistic.
The *level*, log H(t)           Sets the scale, at the typical failure time t. It is logistic.
Any other parameter             Standard logistic on its link: uniform, if it is bounded.
A threshold                     Uniform up to the first failure.
A coefficient                   Normal, against the spread of its covariate.
==============================  ==============================================================

The logistic law has exponential tails, so however far out the truth lies, the prior pulls no
harder than a failure or two would.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import figure
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.priors.shifting import Values
from pymc_lindley.model.priors.stated import NOTHING, Range, Stated
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops

# The log slope. A Weibull shape then has a median of 1.5, and is from 0.24 to 9.3 with chance 95%.
_SLOPE_CENTRE, _SLOPE_SCALE = 0.4, 0.5
# The level. With this scale, the prior on a low failure rate is Jeffreys's: half a failure.
_LEVEL_CENTRE, _LEVEL_SCALE = -1.0, 2.0
# If nothing failed, it is flat in the rate as far as data reach. That gives the classical bound.
_UNSEEN_CENTRE, _UNSEEN_SCALE = 4.0, 1.0
# Past this slope the level's scale grows in proportion, so that a steep law is free to lie as
# far from the typical time as a shallow one. Otherwise late wear-out would be ruled out.
_STEEP = 5.0
# A change of one standard deviation in a covariate may well multiply life by ten.
COEFFICIENT_SD = 2.5
# The slope is read between these log cumulative hazards, which are those of B10 and B63.
_SLOPE_LEVELS = np.array([-2.25, 0.0])
# The normal score of the end of a central 95% range.
_END = float(special.ndtri(0.975))


class Law(NamedTuple):
    """A normal or logistic law, on any back end."""

    centre: Any
    scale: Any
    normal: bool = False


def log_density(score: Any, normal: bool) -> Any:
    """Return the log density of a standard normal or logistic variable."""
    if normal:
        return -(score * score + math.log(2 * math.pi)) / 2
    return -ops.softplus(score) - ops.softplus(-score)


@np.errstate(all="ignore")
def _log_slope(part: Chain, params: Values) -> float:
    positions = part.quantile(Level("cumhaz", _SLOPE_LEVELS), params)
    return float(np.log(np.diff(_SLOPE_LEVELS) / np.diff(positions))[0])


@functools.lru_cache(maxsize=512)
def _central_shape(part: Chain, name: str) -> float:
    """Return the link of a shape that gives the central slope, with the other links at 0."""
    link, power = 0.0, part.parameters[name].spread
    for _ in range(3):  # one step is exact for a power of time
        params: dict[str, Any] = {}
        for own, domain in part.parameters.items():
            params[own] = domain.from_link(
                np.float64(link * (own == name)), part.siblings(own, params)
            )
        miss = _log_slope(part, shifting.without_thresholds(part, params)) - _SLOPE_CENTRE
        link += power * miss if np.isfinite(miss) else 0.0
    return link


class Prior:
    """The joint prior of a specification's parameters and coefficients.

    The parameters are those of `shifting.at_mean`. Each has a *score*, which given the earlier
    ones in `order` is standard normal or standard logistic. So the scores are independent.

    Parameters
    ----------
    spec : Specification
    data : Observations
        They give the typical time, and a threshold's bound.
    stated : Stated
    looseness : float
        Widens the default priors of the shapes and coefficients.
    hold : callable
        Takes every number that comes from the data. It may return a shared variable, so that
        a graph serves other data too.
    quantile : callable
        Stands in for `Chain.quantile`, which takes arrays only.

    Attributes
    ----------
    order : list of str
    by_level : set of str
        The scales whose `law` is that of the level. Any other's is that of its link.
    life_scale : str or None
        With a prior on a life, the parameter whose score is that life's instead.
    """

    def __init__(
        self,
        spec: Specification,
        data: Observations,
        stated: Stated = NOTHING,
        looseness: float = 1.0,
        hold: Callable[[Any], Any] = np.float64,
        quantile: Callable[[Chain, Level, Values], Any] = Chain.quantile,
    ) -> None:
        self.spec, self.stated, self._looseness = spec, stated, looseness
        self._quantile = quantile
        chain = self._chain = spec.family.chain
        self.typical = data.centre.item()
        ends = [s.positions[-1][s.weight > 0] for s in data.segments if s.kind != "right"]
        failures = np.concatenate([[], *ends])
        first = failures.min() if len(failures) else self.typical
        self._centre, self._spread = hold(self.typical), hold(data.spread.item())
        self._first, self._room = hold(first), min(first - self.typical, 0.0)
        self._failed = len(failures) > 0
        self._coefficients = {
            name: (effect.target, hold(sd))
            for effect in spec.effects
            for name, sd in zip(effect.names, effect.sd, strict=True)
        }
        self.time_scales = shifting.time_scales(chain, spec.free)
        self._shapes: dict[Chain, str] = {}
        for part in order.components(chain):
            for name, domain in part.parameters.items():
                if domain.spread and domain.link == "log" and not domain.anchor:
                    self._shapes.setdefault(part, name)
        given = {*stated.ranges, *stated.others}
        self.by_level = {name for name in self.time_scales.keys() - given if self._sets_level(name)}
        inner = [name for name in chain.parameters if name in spec.free]
        self.order = [*self._coefficients, *sorted(inner, key=self.by_level.__contains__)]
        self.life_scale = next(iter(self.time_scales), None) if stated.life else None
        if stated.life and not shifting.can_move(chain, spec.free):
            raise ValueError(
                f"A prior on {stated.life.name} sets the time scale, and {spec.family.name} has no "
                "free one. generators.scaled adds it."
            )
        self.normal = np.array([self._is_normal(name) for name in self.order])

    def _sets_level(self, name: str) -> bool:
        """Tell whether a time scale alone moves its component in time."""
        part = self.time_scales[name][0]
        plain = part.rebound(dict.fromkeys(self.spec.thresholds, 0.0))  # type: ignore[arg-type]
        steps = tuple(step for step in plain.steps if step not in plain.thresholds)
        return shifting.can_move(Chain(steps, part.whole_line), (name,))

    def _is_normal(self, name: str) -> bool:
        return name in (*self._coefficients, *self.stated.ranges, self.life_scale)

    def unit(self, name: str) -> Any:
        """Return the size of an ordinary change in a parameter's link."""
        domain = self._chain.parameters[name]
        in_time = self._chain.whole_line or domain.time_power
        return domain.ordinary_change(self._centre, self._spread) if in_time else 1.0

    def domain(self, name: str) -> Parameter:
        """Return the domain on whose link `law` holds."""
        if name == self.spec.common_threshold and name not in self.stated.ranges:
            return Parameter(upper=lambda _: ops.exp(self._first))
        return self.spec.domain(name)

    def _siblings(self, name: str, params: Values) -> Values:
        return self._chain.siblings(name, params) if name in self.spec.free else {}

    def _shape_law(self, part: Chain, name: str) -> Law:
        power = part.parameters[name].spread
        # On the whole line a slope has a unit, which the data's spread supplies.
        scatter = power * ops.log(self._spread) if part.whole_line else 0.0
        return Law(_central_shape(part, name) + scatter, abs(power) * _SLOPE_SCALE)

    def _level_law(self, part: Chain, params: Values) -> Law:
        if not self._failed:
            return Law(_UNSEEN_CENTRE, _UNSEEN_SCALE)
        log_slope = _SLOPE_CENTRE
        if name := self._shapes.get(part):
            change = ops.log(params[name]) - self._shape_law(part, name).centre
            log_slope = log_slope - change / part.parameters[name].spread
        widening = ops.exp(ops.softplus(2 * (log_slope - math.log(_STEEP))) / 2)
        return Law(_LEVEL_CENTRE, _LEVEL_SCALE * widening)

    def range_law(self, known: Range) -> Law:
        """Return the normal law of a parameter's link, or of a life's position."""
        return Law(*known.normal(), True)

    def law(self, name: str, earlier: Values) -> Law:
        """Return the law of a link or, for the names `by_level`, of the level."""
        if name in self.stated.ranges:
            return self.range_law(self.stated.ranges[name])
        if name in self._coefficients:
            target, sd = self._coefficients[name]
            return Law(0.0, COEFFICIENT_SD * self._looseness * self.unit(target) / sd, True)
        if name in self.by_level:
            return self._level_law(self.time_scales[name][0], self.completed(earlier))
        if name in self.time_scales:  # it has no scale, or shares that work
            centre = shifting.origin(
                name, self.time_scales[name], self._centre, self.completed(earlier)
            )
            return Law(centre, _LEVEL_SCALE * self.unit(name))
        if name in self.spec.thresholds and name != self.spec.common_threshold:
            # No one failure bounds it. Most of its mass below the first keeps them all possible.
            return Law(self._first - 1.0, 1.0)
        if self.domain(name).link == "logit":
            return Law(0.0, 1.0)
        for part, shape in self._shapes.items():
            if shape == name:
                centre, scale, _ = self._shape_law(part, name)
                return Law(centre, scale * self._looseness)
        return Law(0.0, self._looseness * self.unit(name))

    def completed(self, params: Values) -> dict[str, Any]:
        """Add the parameters that only a formula moves, as they are at the mean covariates."""
        held = [name for name in self.spec.family.params if name not in self.spec.free]
        if not held or held[0] in params:
            return dict(params)
        coefficients = {name: params[name] for name in self._coefficients}
        neutral = dict.fromkeys(self.spec.free, np.float64(0.5))  # inside every plain domain
        found = self.spec.params(neutral | coefficients, self.spec.mean_covariates)
        found |= {INTERCEPT: 0.0} if shifting.absorbs_intercept(self.spec) else {}
        return {name: found[name] for name in held} | dict(params)

    def score(self, name: str, params: Values) -> tuple[Any, Any]:
        """Return a parameter's score, and the log of its derivative in the parameter's link."""
        centre, scale, _ = self.law(name, params)
        if name not in self.by_level:
            link = self.domain(name).to_link(params[name], self._siblings(name, params))
            return (link - centre) / scale, -ops.log(scale)
        place = self.time_scales[name]
        params = shifting.without_thresholds(place[0], self.completed(params))
        level = place[0].level(self._centre, params).to("cumhaz")
        pace = abs(shifting.pace(name, place, params))
        return (level.value - centre) / scale, level.log_slope - ops.log(pace * scale)

    def value(self, name: str, score: Any, earlier: Values) -> Any:
        """Undo `score`."""
        centre, scale, _ = self.law(name, earlier)
        link, domain = centre + scale * score, self.domain(name)
        if name in self.by_level:
            place = self.time_scales[name]
            params = shifting.without_thresholds(place[0], self.completed(earlier))
            params[name] = domain.from_link(np.float64(0), {})
            shift = self._centre - self._quantile(place[0], Level("cumhaz", link), params)
            link = shift * shifting.pace(name, place, params)
        return domain.from_link(link, self._siblings(name, earlier))

    def _life(self, values: Values) -> Any:
        """Return the position of the life that has a prior."""
        assert self.stated.life is not None and self.stated.life.share is not None
        params = self.spec.params(values, self.stated.designs(self.spec))
        return self._quantile(
            self._chain, Level("odds", special.logit(self.stated.life.share)), params
        )

    def at_life(self, values: Values, position: Any) -> dict[str, Any]:
        """Move a law in time, so that the life which has a prior lies at `position`."""
        params = {**dict.fromkeys(self.spec.family.params, 0.0), **values}
        moved = shifting.moved(self._chain, self.spec.free, params, position - self._life(values))
        return {name: moved[name] for name in self.spec.names}

    @np.errstate(all="ignore")
    def values(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """Return the values of ``spec.names``, for rows of scores in `order`."""
        params: dict[str, Any] = {}
        for name, score in zip(self.order, scores.T, strict=True):
            params[name] = self.value(name, score * (name != self.life_scale), params)
        values = shifting.at_zero(self.spec, self.completed(params))
        if self.stated.life and self.life_scale:
            centre, scale, _ = self.range_law(self.stated.life)
            score = scores[:, self.order.index(self.life_scale)]
            return self.at_life(values, centre + scale * score)
        return values

    @np.errstate(all="ignore")
    def scores(self, values: Values) -> np.ndarray:
        """Undo `values`; under a prior on a life, only roughly if there are several scales."""
        params = shifting.at_mean(self.spec, values)
        found = {name: self.score(name, params)[0] for name in self.order}
        if self.stated.life and self.life_scale:
            centre, scale, _ = self.range_law(self.stated.life)
            found[self.life_scale] = (self._life(values) - centre) / scale
        return np.column_stack(list(found.values()))

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        """Return the log density of each row of scores.

        A threshold may as well lie anywhere before the typical time. Draws past the first
        failure would be wasted, so only their share of the prior is counted.
        """
        normal, logistic = (log_density(scores[:, self.normal == n], n) for n in (True, False))
        cut = self.spec.common_threshold and self.spec.common_threshold not in self.stated.ranges
        return normal.sum(axis=1) + logistic.sum(axis=1) + (self._room if cut else 0.0)

    def quantiles(self, uniform: np.ndarray) -> np.ndarray:
        """Turn rows of uniform numbers into draws of the scores."""
        return np.where(self.normal, special.ndtri(uniform), special.logit(uniform))

    @np.errstate(all="ignore")
    def words(self, name: str) -> str:
        """Describe the prior of one parameter or coefficient. It needs numbers for `hold`."""
        if name == self.life_scale:
            return f"set by the prior on {self.stated.life.name}"  # type: ignore[union-attr]
        if name in self.time_scales and name not in self.stated.ranges:
            return f"vague about the share failed by {figure(self._chain.time(self.typical))}"
        if self.domain(name).link == "logit" and name not in self.stated.ranges:
            return "uniform up to the first failure" if name in self.spec.thresholds else "uniform"
        if self.domain(name).dependent:
            return "vague, within its domain"
        end = _END if self._is_normal(name) else special.logit(0.975)
        low, high = self.value(name, np.array([-end, end]), {})
        return f"95% between {low:.3g} and {high:.3g}"
