"""Predictive checks: the data's survival curve among those of the posterior, or of the prior."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observing.elements import as_units, fits_by_unit, replicates
from pymc_lindley.model.redraw_units import can_redraw_units, redraw_units
from pymc_lindley.report import curves
from pymc_lindley.report.axes import finish, new_axes, time_label

# Enough to place the ends of a 95% band, and few enough to estimate each one's curve.
_DRAWS = 200
# The model's curve is averaged over at most this many units, evenly spaced.
_MOST_ROWS = 100
# The prior's band comes from so many curves, and so many of those are drawn.
_PRIOR_DRAWS, _PRIOR_CURVES = 2000, 30


def _on_grid(estimate: Empirical, grid: np.ndarray) -> np.ndarray:
    return 1 - np.interp(grid, *curves.corners(estimate))


def _of_rows(laws: Frozen, rows: np.ndarray) -> Frozen:
    params = {k: x[..., rows] if x.shape[-1:] > (1,) else x for k, x in laws.params.items()}
    return Frozen(laws.family, params)


def _of_replicates(laws: Frozen, data: Lifetimes, grid: np.ndarray, seed: Any) -> np.ndarray:
    """Return the nonparametric curves of samples that are observed as the data were."""
    rng, found = np.random.default_rng(seed), []
    if data.has_spells:
        drawn = redraw_units(laws, data, laws.shape[0], rng)[0]
    else:
        drawn = replicates(_of_rows(laws, data.unit_rows()), as_units(data), laws.shape[0], rng)
    for index, used in enumerate(drawn.weight > 0):
        lower, upper, entry = drawn.lower[index, used], drawn.upper[index, used], drawn.entry
        if entry is not None:
            entry = np.broadcast_to(entry, drawn.lower.shape)[index, used]
        sample = Lifetimes.intervals(lower, upper, entry=entry, cutoff=drawn.cutoff)
        with contextlib.suppress(NoEstimateError):
            found.append(_on_grid(empirical_cdf(sample, laws.family.support[0]), grid))
    if not found:
        raise NoEstimateError("No replicate of these data has a nonparametric estimate.")
    return np.array(found)


def _of_model(laws: Frozen, data: Lifetimes, estimate: Empirical, grid: np.ndarray) -> np.ndarray:
    """Return the model's own curves, within the window that `estimate` is conditional on."""
    shares = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS
    rows = np.searchsorted(data.weight.cumsum(), shares * data.weight.sum())
    law, times = _of_rows(laws, rows), [estimate.origin, estimate.cutoff, *grid]
    start, end, *within = (law.sf(time).mean(axis=1) for time in times)
    if estimate.cutoff == np.inf:
        end = 0.0  # even if a share is cured
    return np.clip((np.array(within) - end) / (start - end), 0, 1).T


def posterior_check(posterior: Any, *, level: float = 0.95, seed: Any = 0, ax: Any = None) -> Any:
    """Draw Kaplan-Meier or Turnbull inside the band of the same estimate on replicate data.

    Replicates are censored, inspected and truncated as the data were, so a model that fits
    keeps the curve mostly inside. Large or fractional counts are not replicated: the band is
    then that of the model's own curve, which is narrower, and the legend says so.

    Parameters
    ----------
    posterior : Posterior, InferenceData or DataTree
    level : float
        The share of replicates that the band holds at each time.
    seed : int, optional
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    posterior = posterior if isinstance(posterior, Posterior) else Posterior(posterior)
    inference = curves.as_inference(posterior)
    data, family, shares = inference.fitted_data(), posterior.family, tail_shares(level, "both")
    draws = inference.draws()[0].thinned(_DRAWS)
    laws = draws.laws(None, slice(1, None))
    # Replicates are rows that no unit links, so the data's estimate is made from such rows too.
    estimate = empirical_cdf(data.rebuilt(slice(None), unit=None), family.support[0])
    time, cdf = curves.corners(estimate)
    grid, logarithmic = curves.time_grid(time, family.chain.whole_line and time.min() < 0)
    grid = np.unique(np.minimum(grid, estimate.last))
    if fits_by_unit(data) and (not data.has_spells or can_redraw_units(data)):
        found, what = _of_replicates(laws, data, grid, seed), "replicates"
    else:
        found, what = _of_model(laws, data, estimate, grid), "curves (no sampling noise)"
    lower, middle, upper = np.nanquantile(found, [shares[0], 0.5, shares[1]], axis=0)
    ax, label = new_axes(ax), f"{100 * level:g}% of {family.name} {what}"
    ax.fill_between(grid, lower, upper, color="C0", alpha=0.25, linewidth=0, label=label)
    ax.plot(grid, middle, color="C0", label="Their median")
    time, cdf = np.append(min(grid[0], time[0]), time), np.append(0.0, cdf)
    ax.plot(time, 1 - cdf, color="0.15", linewidth=1.2, label=estimate.name)
    ax.set_xscale("log" if logarithmic else "linear")
    return finish(ax, time_label(data), "Survival")


def _prior_values(problem: Problem, seed: Any) -> dict[str, np.ndarray]:
    """Draw the parameters and coefficients from their prior."""
    if not problem.stated.others:
        prior, rng = problem.prior(), np.random.default_rng(seed)
        return prior.values(prior.quantiles(rng.random((_PRIOR_DRAWS, len(prior.order)))))
    import pymc as pm

    from pymc_lindley.bayes.priors import Variables

    with pm.Model(model=None):
        values = Variables(problem).values
    wanted = [values[name] for name in problem.spec.names]
    drawn = pm.draw(wanted, _PRIOR_DRAWS, random_seed=seed, mode="FAST_COMPILE")
    return dict(zip(problem.spec.names, drawn, strict=True))


@np.errstate(all="ignore")
def prior_check(
    family: Any,
    data: Any,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
    use: Mapping[str, Any] | None = None,
    level: float = 0.95,
    seed: Any = 0,
    ax: Any = None,
) -> Any:
    """Draw the survival curves that the priors allow, before the data have had their say.

    With a formula they are those at `use`, or else at the mean covariates, in a typical group.
    The data's own curve is drawn beside them if it is one for the same conditions.

    Parameters
    ----------
    family, data, priors, formula, use
        As for `sample`. The data give the default priors their time unit.
    level : float
        The share of the curves that the band holds at each time.
    seed : int, optional
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    problem = Problem.of(resolve(family), as_lifetimes(data), formula, priors, use)
    spec, life, chain = problem.spec, problem.stated.life, problem.spec.family.chain
    values = _prior_values(problem, seed)
    # The far tails of a vague prior can leave the range of doubles.
    rules = chain.conditions(spec.params(values, problem.stated.designs(spec)))
    kept = np.all(np.broadcast_arrays(*(holds for *_, holds in rules)), axis=0)
    values = {name: x[kept, None] for name, x in values.items()}
    laws, shares = spec.law(values, problem.stated.designs(spec)), tail_shares(level, "both")
    ends = np.concatenate([problem.data.lower, problem.data.upper, life[1:3] if life else ()])
    ends = np.append(ends, np.nanmedian(laws.ppf([0.05, 0.8]), axis=0))
    ends = chain.position(ends[(ends > spec.family.support[0]) & (ends < np.inf)])
    margin = 0.2 * (np.ptp(ends) or 1.0)
    grid = chain.time(np.linspace(ends.min() - margin, ends.max() + margin, 200))
    found = laws.sf(grid)
    lower, middle, upper = np.nanquantile(found, [shares[0], 0.5, shares[1]], axis=0)
    ax, label = new_axes(ax), f"{100 * level:g}% of {problem.family.name} curves under the prior"
    if not kept.all():
        label += f" ({1 - kept.mean():.1%} are too extreme to compute)"
    ax.fill_between(grid, lower, upper, color="C0", alpha=0.2, linewidth=0, label=label)
    ax.plot(grid, found[:_PRIOR_CURVES].T, color="C0", alpha=0.35, linewidth=0.6)
    ax.plot(grid, middle, color="C0", linewidth=2, label="Their median")
    if life and life.share:
        ax.plot(life[1:3], [1 - life.share] * 2, "|-", color="C1", label=f"Prior on {life.name}")
    if not spec.effects:
        with contextlib.suppress(NoEstimateError):
            estimate = empirical_cdf(problem.data, spec.family.support[0])
            time, cdf = curves.corners(estimate)
            time, cdf = np.append(grid[0], np.maximum(time, grid[0])), np.append(0.0, cdf)
            ax.plot(time, 1 - cdf, color="0.15", linewidth=1.2, label=estimate.name)
    ax.set_xscale("linear" if chain.whole_line else "log")
    return finish(ax, time_label(problem.data), "Survival", loc="lower left")
