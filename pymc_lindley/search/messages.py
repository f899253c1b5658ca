"""A verdict in words: which parameters, and what to do."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import component_verdicts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End
from pymc_lindley.search.verdict import Verdicts

NO_INFORMATION = (
    "Every unit is censored on the same side, so the likelihood has no maximum. "
    "With no failures, compare, or predict with no --family, bounds the share that survived the "
    "test. For more, fix the shape (fixed=, --fixed), which gives exact one-sided bounds. "
    "A posterior still exists: use pymc_lindley.sample, or --bayes."
)
UNPOLISHED = (
    "This model lost by far, so it was not polished on every row: its nll is exact at these "
    "estimates, but they come from grouped data."
)
_OVERFLOW = (
    "The maximum lies at parameter values beyond double precision. Divide the times by a "
    "typical one, centre any covariates, and fit again."
)
_NOT_FOUND = "The search found no maximum. Pass start=, or try a family with fewer parameters."
_SPIKE = (
    "The likelihood grows without limit as the density collapses into a spike on an "
    "observation, and there is no regular maximum. Fix a shape parameter, choose "
    "another family, or sample the posterior."
)
_LOCAL = (
    "This is a local optimum: the family can put a spike on an observation, so its "
    "likelihood has no global maximum."
)
_NONSMOOTH = "The density jumps or bends sharply at an observation, so no standard error applies."
_EDGE = "The covariates line a few observations up on an edge, so the maximum is not regular."
_AT_BOUND = "The search stopped where double precision ends, so the limit may fit better."
_LIMIT = (
    "The fitted curve is that of the limit, a law with fewer parameters, and the data support it "
    "only at the ages observed. Use profile intervals, or sample the posterior."
)
_CUT_OFF = (
    "Every unit is in the data only because it failed by its cutoff, and the data do not show "
    "what share of all units that is. Only the law of the failures before the cutoff is "
    "estimated; probabilities and quantiles of all units are not."
)
# A censored row whose log-likelihood is above this has been made certain by the fit.
_CERTAIN = -1e-5
# A fit that gives the last cutoff a log chance below this has let the scale run off.
_VANISHING = -9.0
# The most levels that a message names.
_NAMED = 5


def _destination(spec: Specification, name: str, value: float, drift: float) -> str:
    domain = spec.domain(name)
    end = domain.upper if drift > 0 else domain.lower
    if callable(end):
        return f"{name} → the edge of its domain"
    if value == end:
        return f"{name} = {end:g}, the edge of its domain"
    return f"{name} → {end:g}".replace("→ inf", "→ ∞").replace("→ -inf", "→ -∞")


def _coupling(spec: Specification, names: list[str], drift: np.ndarray) -> str:
    if len(names) != 2 or any(spec.domain(name).link != "log" for name in names):
        return ""
    if not np.isfinite(drift).all():  # a parameter has overflowed, and shows no rate
        return ""
    ratio = drift[0] / drift[1]
    return {-1.0: " with their product fixed", 1.0: " with their ratio fixed"}.get(
        ratio.round(2), ""
    )


def _limit(spec: Specification, verdicts: Verdicts) -> str:
    """Say where the parameters are going, and which that leaves undetermined."""
    everything, moving = np.array(spec.names, dtype=object), verdicts.drift[0] != 0
    names, drift = list(everything[moving]), verdicts.drift[0, moving]
    moves = zip(names, verdicts.values[0, moving], drift, strict=True)
    ends = [_destination(spec, *move) for move in moves]
    where = joined(ends) + _coupling(spec, names, drift) if ends else "the edge of the domain"
    text = f"The likelihood has no interior maximum; it is highest in the limit: {where}."
    if idle := list(everything[verdicts.loose[0] & ~moving]):
        text += f" That leaves {joined(idle)} undetermined."
    return text


def _levels_within(covariates: pd.DataFrame, chosen: np.ndarray) -> list[str]:
    """Name the few levels, or combinations of levels, that account for most rows `chosen`."""
    names, best, covered = list(covariates), [], chosen.sum() / 2
    for keys in [*itertools.combinations(names, 1), *itertools.combinations(names, 2)]:
        groups = pd.Series(chosen).groupby([covariates[key].to_numpy() for key in keys])
        sizes = groups.size()[groups.all()]
        if len(sizes) <= _NAMED and sizes.sum() > covered:
            levels, covered = sizes.index.to_frame().itertuples(index=False), sizes.sum()
            best = [", ".join(map("{} = {}".format, keys, level)) for level in levels]
    return best


@np.errstate(all="ignore")
def _separation(likelihood: Likelihood, verdicts: Verdicts, covariates: pd.DataFrame) -> list[str]:
    """Name the units that a coefficient can send to an endless, or an instant, life."""
    spec, only = likelihood.spec, np.zeros(1, int)
    if not verdicts.loose[0, len(spec.free) :].any():
        return []
    used, certain = np.zeros(len(covariates), bool), dict[str, np.ndarray]()
    for segment, term in likelihood.terms(likelihood.point(verdicts.runs.coords, only), only):
        if segment.weight.min() > 0:
            used[segment.rows] = True
            rows = certain.setdefault(segment.kind, np.zeros(len(covariates), bool))
            rows[segment.rows] = term[0] > _CERTAIN
    variables = list(dict.fromkeys(name for effect in spec.effects for name in effect.variables))
    sentences = []
    for kind, what, side in (("right", "failed", "below"), ("left", "survived", "above")):
        if kind in certain and certain[kind].any():
            levels = _levels_within(covariates.loc[used, variables], certain[kind][used])
            who = " or ".join(levels) or f"the covariates of {certain[kind].sum()} of the rows"
            sentences.append(
                f"No unit with {who} {what}, so the data bound the life of such units only from "
                f"{side}. Keep the term, and use a one-sided profile bound or the posterior."
            )
    return sentences


@np.errstate(all="ignore")
def _runs_past_cutoffs(likelihood: Likelihood, verdicts: Verdicts) -> bool:
    """Tell whether the fit has moved nearly all of the law beyond every unit's cutoff."""
    data, only = likelihood.compact, np.zeros(1, int)
    if not data.data.truncated:
        return False
    windows = [
        term.max()
        for segment, term in data.terms(data.point(verdicts.runs.coords, only), only)
        if segment.weight.max() < 0 and segment.kind != "right"
    ]
    return bool(windows) and max(windows) < _VANISHING


def _boundary(
    likelihood: Likelihood, verdicts: Verdicts, covariates: pd.DataFrame | None
) -> list[str]:
    stationary = verdicts.runs.end[0] == End.STATIONARY and not verdicts.at_bound[0]
    if stationary and verdicts.nonsmooth[0] and not verdicts.loose[0].any():
        return [_EDGE]
    advice = [] if covariates is None else _separation(likelihood, verdicts, covariates)
    if _runs_past_cutoffs(likelihood, verdicts):
        advice.append(_CUT_OFF)
    stopped = [_AT_BOUND] if verdicts.at_bound[0] else []
    return [_limit(likelihood.spec, verdicts), *stopped, *(advice or [_LIMIT])]


def explain(
    likelihood: Likelihood, verdicts: Verdicts, covariates: pd.DataFrame | None = None
) -> str:
    """Describe the first sample's verdict; with `covariates`, by their levels too."""
    spec, status, runs = likelihood.spec, verdicts.status[0], verdicts.runs
    if status == "failed":
        return _OVERFLOW if runs.penalty[0] > 0 and runs.end[0] <= End.DROPPED else _NOT_FOUND
    if peculiar := component_verdicts.explain(likelihood, status, runs, verdicts.nonsmooth[0]):
        return peculiar
    if status == "unbounded":
        return _SPIKE
    sentences = ["The likelihood has a regular maximum."]
    if status == "unidentified":
        loose = joined(
            [name for name, is_ in zip(spec.names, verdicts.loose[0], strict=True) if is_]
        )
        sentences = [
            f"The data cannot separate {loose}: many values give the same likelihood. The fitted "
            "curve holds where there are data; fix one of them with fixed=."
        ]
    elif status == "boundary":
        sentences = _boundary(likelihood, verdicts, covariates)
    if verdicts.nonsmooth[0]:
        sentences.insert(1, _NONSMOOTH)
    if spec.family.unbounded_likelihood:
        sentences.append(_LOCAL)
    return " ".join(sentences)
