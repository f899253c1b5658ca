"""Reasons to doubt that one ratio describes what a covariate does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import tee
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.contrast import UNEQUAL_SHAPES
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.checks.adequacy import p_text
from pymc_lindley.frequentist.maximum import maximum
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS
from pymc_lindley.model.formulas import HAZARD, TARGETS, Effect
from pymc_lindley.model.history import changes
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, minimise
from pymc_lindley.search.routes import search
from pymc_lindley.search.starts import shapes
from pymc_lindley.search.verdict import RANKED, Verdicts

# The chance of a false alarm, which the covariates that are tested share.
_SIGNIFICANCE = 0.025
# Shapes within this factor move a ratio of B10 lives too little to matter, however sure it is.
_NEGLIGIBLE = 1.1
# A group with fewer failures than this keeps the shape of the largest.
_FEWEST_FAILURES = 4
# A family with more parameters than this has no one shape, and these laws stand in for it.
_SIMPLE, _STANDARD = 2, ("Weibull", "LogNormal")
# From equal shapes, Newton's method needs no more steps than this.
_STEPS = 25
# A unit is nothing like the data if its log hazard is this far from the mean unit's, or a
# covariate this many standard deviations.
_FAR_BASELINE, _FAR_ZERO = 3.0, 10.0

_Fits = Iterator[tuple[Likelihood, Runs]]


def _shape(spec: Specification) -> str | None:
    """Return the parameter that sets the spread of a law with one component, if it is constant."""
    names = [name for name, is_shape in zip(spec.names, shapes(spec), strict=True) if is_shape]
    taken = spec.family.chain.combined or spec.tied or {*names} & {e.target for e in spec.effects}
    return names[0] if names and not taken else None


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
        if spec.history is not None and changes(data, codes[:, None]).any():
            continue  # the steps of one life are not groups of units
        counts = np.bincount(codes, failures)
        kept = np.argsort(-counts, kind="stable")[: (counts >= _FEWEST_FAILURES).sum()]
        if len(kept) > 1 and (len(levels) <= MOST_LEVELS or levels.dtype.kind not in "fiu"):
            yield name, levels[kept[:MOST_LEVELS]], codes[:, None] == kept[1:MOST_LEVELS]


class _Test(NamedTuple):
    """A family with a shape for each group: its nll, the p of equal shapes, and the shapes."""

    nll: float
    p: float
    shapes: np.ndarray
    spec: Specification


def _tested(likelihood: Likelihood, best: Runs, members: np.ndarray, data: Lifetimes) -> _Test:
    """Give the groups that `members` marks, and the rest, each their own shape."""
    spec, count, shape = likelihood.spec, members.shape[1], str(_shape(likelihood.spec))
    mean = data.weight @ members / data.weight.sum()
    names = tuple(f"{shape} of group {number}" for number in range(count))
    effect = Effect(shape, names, members * 1.0, mean, np.sqrt(mean * (1 - mean)), None, "", ())
    wider = Likelihood(replace(spec, effects=(*spec.effects, effect)), likelihood.data)
    only, start = np.zeros(1, int), np.pad(best.coords, ((0, 0), (0, count)))
    # The search's coordinates hold at the mean covariates, so these are still the best fit's.
    run = minimise(lambda coords, _: wider(coords, only), start, iterations=_STEPS)
    values = wider.point(run.coords, only).natural()[0]
    found = values[spec.free.index(shape)] * np.exp(np.append(0.0, values[-count:]))
    # Few failures for each parameter inflate the ratio, as in Bartlett's test of variances.
    statistic = 2 * (best.value - run.value)[0] * max(1 - wider.size / data.failures, 0.0)
    return _Test(run.value[0], special.chdtrc(count, statistic), found, spec)


def _standard_fits(own: Specification, rows: Observations, but: str = "") -> _Fits:
    """Yield the fits of the standard laws to the same ratios, leaving out the one named `but`."""
    ratios = tuple(effect for effect in own.effects if effect.target in TARGETS.values())
    for name in ["Normal"] if own.family.chain.whole_line else _STANDARD:
        if name != but:
            other = Likelihood(Specification.of(resolve(name), ratios).centred(), rows)
            if (best := search(other)).end[0] <= End.LEVEL:
                yield other, best


def is_plain(spec: Specification, verdicts: Verdicts) -> bool:
    """Tell whether a fit is regular, and of a family with one plain shape."""
    return bool(_shape(spec) and verdicts.status[0] == "converged" and len(spec.free) <= _SIMPLE)


def fits_with_shapes(
    spec: Specification,
    data: Lifetimes,
    terms: Sequence[str],
    families: Sequence[Family] | None = None,
) -> list[tuple[Family, Likelihood, Verdicts]]:
    """Fit the ratios of `spec` with a shape that depends on `terms`; by default, standard laws."""
    names = ["Normal"] if spec.family.chain.whole_line else _STANDARD
    ratios = {key: text for key, text in spec.formula.items() if key in TARGETS}
    found = []
    for family in families or map(resolve, names):
        shape = str(_shape(Specification(family, family.params)))
        formula = (spec.formula if families else ratios) | {shape: " + ".join(terms)}
        likelihood, verdicts = maximum(family, data, formula)
        if verdicts.status[0] in RANKED:
            found.append((family, likelihood, verdicts))
    return found


def _fits(likelihood: Likelihood, verdicts: Verdicts) -> _Fits:
    """Yield the fit itself if it has one plain shape, and then those of the standard laws."""
    own = likelihood.spec
    if plain := is_plain(own, verdicts):
        yield likelihood, verdicts.runs
    yield from _standard_fits(own, likelihood.data, but=own.family.name if plain else "")


@np.errstate(all="ignore")
def _unequal_shapes(spec: Specification, fits: _Fits, data: Lifetimes) -> Iterator[str]:
    groupings = list(_groupings(spec, data))

    def alarms(test: _Test) -> bool:
        matters = test.shapes.max() > _NEGLIGIBLE * test.shapes.min()
        return bool(matters and test.p < _SIGNIFICANCE / len(groupings))

    # With `tee`, a law is fitted when a grouping first needs it, and only once.
    for (name, levels, members), shared in zip(groupings, tee(fits, len(groupings)), strict=True):
        tests = (_tested(*fit, members, data) for fit in shared)
        if not ((first := next(tests, None)) and alarms(first)):
            continue
        # The wrong family raises false alarms, so the one that fits best has the last word.
        if not alarms(test := min([first, *tests], key=lambda test: test.nll)):
            continue
        family, shape, found = test.spec.family.name, str(_shape(test.spec)), test.shapes
        ends = [f"{found[i]:.3g} at {name} = {levels[i]}" for i in (found.argmin(), found.argmax())]
        column = name if name.isidentifier() else f"`{name}`"
        term = f"C({column})" if levels.dtype.kind in "fiu" else column
        text = (
            f"The groups of {name} differ in shape ({p_text(test.p)}): {family}'s {shape} is "
            f"{joined(ends)}. Their survival curves may cross, so one ratio misleads. To allow "
            f"for it, fit {family} with formula={test.spec.formula | {shape: term}!r}."
        )
        yield cautions.doubt(UNEQUAL_SHAPES, text, about=name)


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
    spec, fits = likelihood.spec, _fits(likelihood, verdicts)
    if not spec.effects:
        return []
    return [*_unequal_shapes(spec, fits, data), *_far_baseline(spec, verdicts)]


def doubts_without_a_fit(spec: Specification, data: Lifetimes) -> list[str]:
    """Return the sentences on unequal shapes, as the standard laws see them."""
    if not spec.effects:
        return []
    rows = spec.observations(data)
    return list(_unequal_shapes(spec, _standard_fits(spec, rows), data))
