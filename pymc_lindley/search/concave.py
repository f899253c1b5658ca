"""The short way to the maximum, for the families whose likelihood has only one.

Weibull, LogNormal, LogLogistic and their like apply a fixed law to a straight line in the
position, ``z = slope * position + level - coefficients @ covariates``. That law has a log-concave
density, so the log-likelihood is concave in the line's three parts under any censoring (Pratt,
1981), though not under truncation. Newton's method then needs one start and no pruner.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.stages import baselines, linear
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.observations import Segment
from pymc_lindley.model.rows import log_chance
from pymc_lindley.numerics.jet import Jet
from pymc_lindley.search.likelihood import Likelihood

_STRAIGHT = {
    rule.steps[0].stage
    for rule in (
        linear.scale,
        linear.rate,
        linear.power,
        linear.shift,
        linear.divide,
        linear.marshall_olkin_half_logistic,
    )
}
_LOG_CONCAVE = {
    rule.steps[0].stage for rule in (linear.exponential, linear.frechet, baselines.normal)
}
# A chain of straight stages alone ends in log odds, which is the logistic law.
_LOGISTIC = Step(linear.shift.steps[0].stage, (0.0,))

# A sample that needs more steps has no maximum, or a remote one; the full search judges it.
_STEPS = 25
# Taking a last step this short leaves about six digits right, and the polish adds the rest.
_FINAL_STEP = 1e-3
# Keeps the Hessian of a degenerate sample from being singular, as a share of its trace.
_RIDGE = 1e-14


class _Form(NamedTuple):
    """A chain cut into its straight line and its fixed law, with the line's free parameters."""

    line: Chain
    law: Chain
    location: str
    shape: str | None


@functools.lru_cache(maxsize=256)
def _form(chain: Any, free: tuple[str, ...]) -> _Form | None:
    if type(chain) is not Chain:
        return None
    *straight, last = chain.steps
    if last.stage not in _LOG_CONCAVE:
        straight, last = [*straight, last], _LOGISTIC
    locations = [name for name in free if chain.parameters[name].anchor]
    shapes = [name for name in free if name not in locations]
    if any(step.stage not in _STRAIGHT for step in straight):
        return None
    if len(locations) != 1 or len(shapes) > 1:
        return None
    return _Form(Chain(tuple(straight)), Chain((last,)), locations[0], next(iter(shapes), None))


def applies(likelihood: Likelihood) -> bool:
    """Tell whether the likelihood is known to have at most one maximum."""
    spec = likelihood.spec
    return (
        all(effect.target == INTERCEPT for effect in spec.effects)
        and not likelihood.data.truncated
        and spec.history is None
        and _form(spec.family.chain, spec.free) is not None
    )


class _Line:
    """The log-likelihood in (slope, level, coefficients), on standardised columns."""

    def __init__(self, likelihood: Likelihood, form: _Form) -> None:
        self.likelihood, self.form = likelihood, form
        self.parts = [(s, self._designs(s)) for s in likelihood.data.segments]
        exact = (s.weight.sum(axis=1) for s, _ in self.parts if s.kind == "exact")
        self.failures = sum(exact, np.zeros(len(likelihood.data)))

    def _designs(self, segment: Segment) -> list[np.ndarray]:
        """Return z's derivatives at each end of the segment, as (sample, part, observation)."""
        data, effects = self.likelihood.data, self.likelihood.spec.effects
        samples, size = segment.weight.shape
        designs = []
        for position in segment.positions:
            design = np.ones((samples, 2 + sum(len(e.names) for e in effects), size))
            design[:, 0] = (position - data.centre) / data.spread
            for effect in effects:
                deviations = (effect.matrix[segment.rows] - effect.mean).T
                design[:, 2:] = -deviations[: len(effect.sd)] / effect.sd[:, None]
                if effect.has_offset:
                    design[:, 0] -= deviations[-1] / data.spread
            designs.append(design)
        return designs

    def __call__(self, line: np.ndarray, rows: Any) -> tuple[np.ndarray, ...]:
        """Return the value, gradient and Hessian for the samples `rows`."""
        slope, failures = line[:, 0], self.failures[rows]
        value, gradient = failures * np.log(slope), np.zeros(line.shape)
        hessian = np.zeros((*line.shape, line.shape[1]))
        gradient[:, 0], hessian[:, 0, 0] = failures / slope, -failures / slope**2
        for segment, designs in self.parts:
            weight, designs = segment.weight[rows], [design[rows] for design in designs]
            ends = [Jet.variable((line[:, None] @ d)[:, 0], i) for i, d in enumerate(designs)]
            exact = segment.kind == "exact"
            term = log_chance(segment.kind, *(self.form.law.read(z, {}, slope=exact) for z in ends))
            value += np.vecdot(term.value, weight)
            for i, d in term.first.items():
                gradient += np.vecdot(designs[i], (d * weight)[:, None])
            for (i, j), d in term.second.items():
                piece = (designs[i] * (d * weight)[:, None]) @ designs[j].mT
                hessian += piece if i == j else piece + piece.mT
        return value, gradient, hessian

    def _unit_slope(self) -> np.ndarray:
        """Return the slope at a shape of 1, or at the fixed shape."""
        ones = dict.fromkeys(self.form.line.parameters, 1.0)
        return np.exp(self.form.line.level(0.0, ones).log_slope) * self.likelihood.data.spread[:, 0]

    def start(self) -> np.ndarray:
        """Return a line that matches each sample's spread, and its odds at the centre."""
        data = self.likelihood.data
        line = np.zeros(self.parts[0][1][0].shape[:2])
        line[:, 0] = 1.0 if self.form.shape else self._unit_slope()
        line[:, 1] = np.minimum(data.rough_log_odds(data.centre)[:, 0], 0.0)
        return line

    def natural(self, line: np.ndarray) -> np.ndarray:
        """Return the values of the parameters and coefficients that give these lines."""
        spec, data, form = self.likelihood.spec, self.likelihood.data, self.form
        values: dict[str, Any] = {INTERCEPT: 0.0}
        if form.shape:
            values[form.shape] = (line[:, 0] / self._unit_slope()) ** -spec.domain(
                form.shape
            ).spread
        centre, coefficients = data.centre[:, 0], []
        for effect in spec.effects:
            coefficients.append(line[:, 2:] / line[:, :1] * data.spread / effect.sd)
            values |= zip(effect.names, coefficients[0].T, strict=True)
            centre = centre - effect.predictor(values, effect.mean)
        # The level is linear in the location's link, so two trial values determine it.
        domain = spec.domain(form.location)
        values[form.location] = domain.from_link(np.array([[0.0], [1.0]]), {})
        at_0, at_1 = form.line.level(centre, values, slope=False).value
        values[form.location] = domain.from_link((line[:, 1] - at_0) / (at_1 - at_0), {})
        return np.column_stack([*(values[name] for name in spec.free), *coefficients])


@np.errstate(all="ignore")
def maximum(likelihood: Likelihood) -> np.ndarray:
    """Return each sample's natural values at the maximum, or NaN where none was reached."""
    form = _form(likelihood.spec.family.chain, likelihood.spec.free)
    assert form is not None
    surface = _Line(likelihood, form)
    line = surface.start()
    count, moving = len(line), slice(0 if form.shape else 1, None)
    solved, active = np.full(line.shape, np.nan), np.arange(count)
    best, step, identity = np.full(count, -np.inf), np.zeros(line.shape), np.eye(line.shape[1])
    for _ in range(_STEPS):
        value, gradient, hessian = surface(line + step, active if len(active) < count else ...)
        trace = np.trace(hessian, axis1=1, axis2=2)
        rose = (value >= best) & (trace < 0) & np.isfinite(trace + value)
        ridged = _RIDGE * trace[:, None, None] * identity + hessian
        ridged = np.where(rose[:, None, None], ridged, identity)[:, moving, moving]
        newton = np.linalg.solve(ridged, -gradient[:, moving, None])[..., 0]
        # A step that went downhill is halved.
        line, best = np.where(rose[:, None], line + step, line), np.where(rose, value, best)
        step[:, moving] = np.where(rose[:, None], newton, step[:, moving] / 2)
        if (done := rose & (np.abs(newton).max(axis=1) < _FINAL_STEP)).any():
            solved[active[done]] = (line + step)[done]
            if done.all():
                break
            active, line, step, best = (array[~done] for array in (active, line, step, best))
    return surface.natural(solved)
