"""Reasons to doubt that one ratio describes what a covariate does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.checks.adequacy import p_text
from pymc_lindley.model.acceleration import MOST_LEVELS
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formulas import HAZARD, TARGETS, Effect
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, minimise
from pymc_lindley.search.routes import search
from pymc_lindley.search.starts import shapes
from pymc_lindley.search.verdict import Verdicts

# The chance of a false alarm, which the covariates that are tested share.
_SIGNIFICANCE = 0.025
# Shapes within this factor move a ratio of B10 lives too little to matter, however sure it is.
_NEGLIGIBLE = 1.1
# A group with fewer failures than this keeps the shape of the largest.
_FEWEST_FAILURES = 4
# From equal shapes, Newton's method needs no more steps than this.
_STEPS = 25
# A unit is nothing like the data if its log hazard is this far from the mean unit's, or a
# covariate this many standard deviations.
_FAR_BASELINE, _FAR_ZERO = 3.0, 10.0


def _shape(spec: Specification) -> str | None:
    """Return the parameter that sets the spread of a law with one component, if it has one."""
    names = [name for name, is_shape in zip(spec.names, shapes(spec), strict=True) if is_shape]
    return names[0] if names and not (spec.family.chain.combined or spec.tied) else None


def _groupings(spec: Specification, data: Lifetimes) -> Iterator[tuple[str, pd.Index, np.ndarray]]:
    """Yield each covariate that forms groups, its levels with enough failures, and their rows."""
    assert data.covariates is not None
    failures = data.weight * (data.bounds()[1] < np.inf)
    ratios = [effect for effect in spec.effects if effect.target in TARGETS.values()]
    allowed_for = {name for e in spec.effects if e not in ratios for name in e.variables}
    for name in dict.fromkeys(name for effect in ratios for name in effect.variables):
        if name in allowed_for or sum(name in effect.variables for effect in ratios) > 1:
            continue
        codes, levels = pd.factorize(data.covariates[name])
        counts = np.bincount(codes, failures)
        kept = np.argsort(-counts, kind="stable")[: (counts >= _FEWEST_FAILURES).sum()]
        if len(kept) > 1 and (len(levels) <= MOST_LEVELS or levels.dtype.kind not in "fiu"):
            yield name, levels[kept[:MOST_LEVELS]], codes[:, None] == kept[1:MOST_LEVELS]


def _with_own_shapes(
    likelihood: Likelihood, best: Runs, shape: str, members: np.ndarray, weight: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return what a shape for each group gains in log-likelihood, and the groups' shapes."""
    spec, count = likelihood.spec, members.shape[1]
    mean = weight @ members / weight.sum()
    names = tuple(f"{shape} of group {number}" for number in range(count))
    effect = Effect(shape, names, members * 1.0, mean, np.sqrt(mean * (1 - mean)), None, "", ())
    wider = Likelihood(
        Specification(spec.family, spec.free, (*spec.effects, effect)), likelihood.data
    )
    only = np.zeros(1, int)
    start = np.pad(best.coords, ((0, 0), (0, count)))
    run = minimise(lambda coords, _: wider(coords, only), start, iterations=_STEPS)
    values = wider.point(run.coords, only).natural()[0]
    found = values[spec.free.index(shape)] * np.exp(np.append(0.0, values[-count:]))
    return (best.value - run.value)[0], found


def _advice(formula: dict[str, str], shape: str, term: str) -> str:
    wider = formula | {shape: term}
    parts = (text if key == "time" else f"{key} ~ {text}" for key, text in wider.items())
    return f'formula={wider!r}, or --formula "{"; ".join(parts)}"'


@np.errstate(all="ignore")
def _unequal_shapes(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> Iterator[str]:
    """Test each grouping for a common shape, in a Weibull fit if the family has no plain one."""
    spec, best = likelihood.spec, verdicts.runs
    if not (groupings := list(_groupings(spec, data))):
        return
    ratios = tuple(effect for effect in spec.effects if effect.target in TARGETS.values())
    shape = _shape(spec)
    if shape is None or verdicts.status[0] != "converged" or len(spec.free) > 2:
        spec = Specification.of(
            resolve("Normal" if spec.family.chain.whole_line else "Weibull"), ratios
        )
        spec = spec.centred()
        likelihood = Likelihood(spec, Observations.of(data, spec.family.chain, keep_rows=True))
        shape, best = _shape(spec), search(likelihood)
    if shape is None or best.end[0] > End.LEVEL or any(e.target == shape for e in spec.effects):
        return
    for name, levels, members in groupings:
        gain, found = _with_own_shapes(likelihood, best, shape, members, data.weight)
        # Few failures for each parameter inflate the ratio, as in Bartlett's test of variances.
        spare = max(1 - (likelihood.size + len(levels) - 1) / data.failures, 0.0)
        p = special.chdtrc(len(levels) - 1, 2 * gain * spare)
        if p < _SIGNIFICANCE / len(groupings) and found.max() > _NEGLIGIBLE * found.min():
            ends = [
                f"{found[i]:.3g} at {name} = {levels[i]}" for i in (found.argmin(), found.argmax())
            ]
            column = name if name.isidentifier() else f"`{name}`"
            term = f"C({column})" if levels.dtype.kind in "fiu" else column
            yield (
                f"The groups of {name} differ in shape ({p_text(p)}): {spec.family.name}'s {shape} "
                f"is {joined(ends)}. Their survival curves may cross, so one ratio misleads. To "
                f"allow for it, fit {spec.family.name} with {_advice(spec.formula, shape, term)}."
            )


def _far_baseline(spec: Specification, verdicts: Verdicts) -> Iterator[str]:
    values = dict(zip(spec.names, verdicts.values[0], strict=True))
    for effect in spec.effects:
        if effect.target != HAZARD or spec.multiplier is not None:
            continue
        remote = (np.abs(effect.mean[: len(effect.sd)]) > _FAR_ZERO * effect.sd).any()
        if remote or abs(effect.predictor(values, effect.mean)) > _FAR_BASELINE:
            yield (
                f"{spec.family.name} describes only the unit whose covariates are zero, which is "
                "far from the data, and the hazard ratios depend on where that zero lies. Measure "
                "each covariate from a typical value, as center(x) does."
            )


def doubts(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> list[str]:
    """Return the sentences, for a fit that has a curve; none if it has no formula."""
    if not likelihood.spec.effects:
        return []
    return [*_unequal_shapes(likelihood, verdicts, data), *_far_baseline(likelihood.spec, verdicts)]
