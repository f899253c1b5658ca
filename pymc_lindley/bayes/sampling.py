"""Posterior sampling."""

from __future__ import annotations

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.influence import NO_FAILURES, Influence, influence
from pymc_lindley.bayes import arviz_compat, record
from pymc_lindley.bayes.compiled import dense_metric, run_nutpie
from pymc_lindley.bayes.diagnostics import Diagnostics
from pymc_lindley.bayes.draws import alike, in_order, read_draws, read_shifts, watched
from pymc_lindley.bayes.loo import break_ties
from pymc_lindley.bayes.model import assemble
from pymc_lindley.bayes.names import (
    COUNT,
    DATA_ROW,
    OBSERVED,
    STEP,
    Dims,
    coefficient_names,
    variable_names,
)
from pymc_lindley.bayes.pooling import DRAW, Pooled
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.bayes.settings import Settings
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observing.elements import element_rows, fits_by_unit, per_element, recorded
from pymc_lindley.model.priors.stated import NOTHING
from pymc_lindley.model.rows import log_likelihoods

UNRELIABLE = "The draws are unreliable"
# The pointwise log-likelihood is computed in passes of about this many numbers.
_PASS = 50_000
# It may take this share of the memory, which leaves room for the copies that LOO makes.
_MEMORY_SHARE = 0.25
_ASSUMED_MEMORY = 16e9
# Pooling is for large fleets, whose log-likelihood is stored past this size only on request.
_MOST_POOLED_BYTES = 4e8
# Draws of each chain that show roughly where the answer would lie without the caller's ranges.
_PLAIN_DRAWS = 250
# A second run takes about this many times the first one's gradients for each draw.
_CAREFUL_STEPS = 3

_log = logging.getLogger("pymc_lindley")

Groups = dict[str, Any]


def _bytes_needed(data: Lifetimes, options: Mapping[str, Any]) -> int:
    return 8 * options["chains"] * options["draws"] * len(element_rows(data))


def _bytes_allowed() -> float:
    try:
        return _MEMORY_SHARE * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows does not say
        return _MEMORY_SHARE * _ASSUMED_MEMORY


@contextlib.contextmanager
def _own_names() -> Iterator[None]:
    """Make PyMC's log name the parameters, and not the steps that stand for them."""

    def rename(line: logging.LogRecord) -> bool:
        line.msg, line.args = line.getMessage().replace(STEP, ""), ()
        return True

    logger = logging.getLogger("pymc.sampling.mcmc")
    logger.addFilter(rename)
    try:
        yield
    finally:
        logger.removeFilter(rename)


def _without_steps(dataset: Any) -> Any:
    dataset = dataset.drop_vars([name for name in dataset.data_vars if name.startswith(STEP)])
    dataset = dataset.drop_dims([dim for dim in dataset.dims if dim.startswith(STEP)])
    if (axis := "unconstrained_parameter") in dataset.coords:  # nutpie's own statistics
        labels = [str(label).removeprefix(STEP) for label in dataset[axis].to_numpy()]
        used = any(axis in variable.dims for variable in dataset.values())
        dataset = dataset.assign_coords({axis: labels}) if used else dataset.drop_vars(axis)
    return dataset


def _cut_short(groups: Groups, options: Mapping[str, Any]) -> bool:
    """Tell whether Ctrl-C was pressed, at which ``pm.sample`` returns the draws so far."""
    if not (posterior := groups.get("posterior")):
        return True
    last = next(iter(posterior.values())).isel(draw=slice(-1, None))
    sizes = posterior.sizes["chain"], posterior.sizes["draw"]
    return sizes != (options["chains"], options["draws"]) or bool(last.isnull().any())


def _run(
    model: Any, settings: Settings, options: dict[str, Any], dense: bool, steps: float | None
) -> Groups:
    import pymc as pm

    with warnings.catch_warnings(), _own_names(), model:
        warnings.filterwarnings("ignore", "Numba will use object mode")
        if settings.direct:
            groups = run_nutpie(model, options, dense, steps)
        else:
            if dense:
                old = pm.__version__.startswith("5.")
                options["nuts_sampler_kwargs" if old else "nuts"] = dense_metric()
            if "step" in options:
                options["step"] = options["step"]()
            groups = arviz_compat.groups(pm.sample(**options))
            if "callback" not in options and _cut_short(groups, options):
                raise KeyboardInterrupt
    if not settings.plain:
        groups.pop("constant_data", None)  # the numbers that `straightened` holds
    return {name: _without_steps(dataset) for name, dataset in groups.items()}


def _log_prior(model: Any, posterior: Any) -> Any:
    import pymc as pm

    idata = arviz_compat.from_groups({"posterior": posterior})
    pm.stats.compute_log_prior(idata, model=model, progressbar=False)
    return arviz_compat.group(idata, "log_prior")


def _labelled(posterior: Any, problem: Problem, dims: Dims, swappable: list[int]) -> Any:
    """Put the `swappable` components in their stated order, and add the coefficients as one vector.

    That vector is a coordinate, so that ArviZ does not list each coefficient twice.
    """
    spec = problem.spec
    draws, labels = in_order(spec, read_draws(posterior, spec), swappable), variable_names(spec)
    posterior = posterior.assign({labels[n]: (("chain", "draw"), x) for n, x in draws.items()})
    posterior = posterior[list(dict.fromkeys([*labels.values(), *posterior.data_vars]))]
    if names := coefficient_names(spec):
        stacked = ("chain", "draw", dims.coefficient), np.dstack([draws[name] for name in names])
        posterior = posterior.drop_vars(dims.coefficients, errors="ignore")
        posterior = posterior.assign_coords({dims.coefficient: names, dims.coefficients: stacked})
    return posterior


def _data_groups(data: Lifetimes, lowest: float, dim: str) -> Groups:
    import xarray

    rows = element_rows(data)
    # ArviZ's plots look for the status under the name of the observed variable.
    constant = {OBSERVED: (data.bounds(lowest)[1] < np.inf).astype(int)[rows], DATA_ROW: rows}
    if not fits_by_unit(data):
        constant[COUNT] = data.weight[rows]
    columns = {"observed_data": {OBSERVED: recorded(data, lowest)}, "constant_data": constant}
    return {
        group: xarray.Dataset(
            {name: (dim, x) for name, x in found.items()}, {dim: np.arange(len(rows))}
        )
        for group, found in columns.items()
    }


def _as_draws(posterior: Any, problem: Problem) -> Draws:
    spec, terms = problem.spec, problem.terms
    values = {name: x.ravel() for name, x in read_draws(posterior, spec, terms).items()}
    if terms:
        tables = [x.reshape(-1, x.shape[2]) for x in read_shifts(posterior, spec, terms)]
        spec, values[DRAW] = Pooled.joined(spec, terms, tables), np.arange(len(tables[0]))
    return Draws(spec, values, None, "posterior")


def _influence(posterior: Any, problem: Problem, seed: Any) -> Influence:
    """Say what the caller's ranges did. A life is that of a typical group."""
    from pymc_lindley.bayes.geometry import straightened

    def common(drawn: Any) -> list[Draws]:
        return [_as_draws(drawn, replace(problem, terms=()))]

    plain = []
    if problem.terms and problem.stated.every_range and problem.data.failures:
        # The quick draws know no groups, so a short run stands in for them.
        settings = Settings({"draws": _PLAIN_DRAWS, "quiet": True}, "nutpie", False, False, True)
        options = settings.options(len(problem.spec.free), False, seed)
        model = straightened(replace(problem, stated=NOTHING))
        plain = common(run_nutpie(model, options, dense=False)["posterior"])
    return influence(problem.stated, common(posterior), problem.data, plain)


def _log_likelihood(posterior: Any, problem: Problem, dim: str) -> Any:
    import xarray

    (spec, draws, *_), data = _as_draws(posterior, problem), problem.data
    chains, length, rows = posterior.sizes["chain"], posterior.sizes["draw"], element_rows(data)
    terms, step = np.empty((chains * length, len(rows))), max(1, _PASS // len(data))
    for start in range(0, len(terms), step):
        part = slice(start, start + step)
        law = spec.law({name: x.reshape(-1, 1)[part] for name, x in draws.items()})
        terms[part] = per_element(data, log_likelihoods(law, data))
    terms = terms.reshape(chains, length, len(rows))
    break_ties(terms)
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], dim: np.arange(len(rows))}
    dataset = xarray.Dataset({OBSERVED: (list(coords), terms)}, coords)
    if not fits_by_unit(data):
        dataset.attrs["note"] = note = (
            "The log-likelihood holds one unit of each row. az.loo would ignore the counts; "
            "Posterior.diagnostics allows for them."
        )
        _log.warning(note)
    return dataset


def _with_room(problem: Problem, settings: Settings, careful: bool) -> Settings | None:
    """Settle whether the log-likelihood is stored; None if it must be, and has no room."""
    needed = _bytes_needed(problem.data, settings.options(len(problem.spec.free), careful, None))
    wanted = settings.log_likelihood
    if wanted is None:
        wanted = not problem.terms or needed <= _MOST_POOLED_BYTES
    return (
        None if wanted and needed > _bytes_allowed() else replace(settings, log_likelihood=wanted)
    )


def _sample(problem: Problem, seed: Any, asked: Settings) -> Any:
    import pymc as pm

    from pymc_lindley.bayes.geometry import straightened
    from pymc_lindley.bayes.priors import Variables

    spec, data, terms, name = problem.spec, problem.data, problem.terms, problem.family.name
    size, dims = len(spec.free), Dims.of(spec, data, terms)
    if not (spec.names or terms):
        raise ValueError(f"{name} has no free parameter to sample.")
    if (settings := _with_room(problem, asked, careful=False)) is None:
        raise ValueError(
            f"The log-likelihood of {len(element_rows(data)):,} elements at every draw would take "
            f"{_bytes_needed(data, asked.options(size, False, seed)) / 1e9:.3g} GB. Lower "
            "draws, merge tied rows into counts, or pass idata_kwargs={'log_likelihood': False}."
        )
    with pm.Model(model=None) as prior_model:
        variables = Variables(problem)
    cautions.warn(problem.doubts)
    words, model = variables.words(), (assemble if settings.plain else straightened)(problem)
    swappable = alike(spec, words, problem.given)
    steps = None
    for careful in (False, True):
        options, dense = settings.options(size, careful, seed), settings.dense(size, careful)
        groups = _run(model, settings, options, dense, steps)
        draws = in_order(spec, read_draws(groups["posterior"], spec, terms), swappable)
        shifts = read_shifts(groups["posterior"], spec, terms)
        checked = Diagnostics.of(watched(draws, terms, shifts), groups.get("sample_stats"))
        problems = "; ".join(checked.problems)
        if (
            careful
            or not problems
            or asked.chosen
            or not (again := _with_room(problem, asked, True))
        ):
            break
        _log.warning("%s: %s. Sampling again with smaller steps.", name, problems)
        settings = again
        steps = _CAREFUL_STEPS * float(groups["sample_stats"]["n_steps"].mean())

    for remark in problem.remarks:
        _log.warning(remark)
    if spec.is_centred:
        _log.warning(record.CENTRED)
    if settings.log_prior:
        groups["log_prior"] = _log_prior(prior_model, groups["posterior"])
    notes, conflicts = _influence(groups["posterior"], problem, seed)
    notes = problem.remarks + notes
    doubts = conflicts if data.failures else [*conflicts, NO_FAILURES]
    text = record.written(problem, priors=words, alike=swappable, notes=notes, doubts=doubts)
    for group in {"posterior", "warmup_posterior"} & set(groups):
        # A derived parameter would no longer follow from its variables; `Posterior` orders those.
        labelled = _labelled(groups[group], problem, dims, [] if variables.derived else swappable)
        groups[group] = labelled.assign_attrs({record.RECORD: text})
    groups |= _data_groups(data, spec.family.support[0], dims.element)
    if settings.log_likelihood:
        groups["log_likelihood"] = _log_likelihood(groups["posterior"], problem, dims.element)
    elif asked.log_likelihood is None:
        _log.warning(
            "The log-likelihood is too large to store unasked, so there is no LOO. For it, pass "
            "idata_kwargs={'log_likelihood': True}."
        )
    if problems:
        cautions.warn([f"{name}: {problems}. {UNRELIABLE}. {'. '.join(checked.advice)}."])
    cautions.warn(conflicts)
    idata = arviz_compat.from_groups(groups)
    record.MADE_HERE[id(idata)] = idata
    return idata


def sample(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
    use: Mapping[str, Any] | None = None,
    seed: Any = None,
    **pm_sample_kwargs: Any,
) -> Any:
    """Sample the posterior of the model that `build_model` returns.

    Parameters
    ----------
    family, data, priors, formula, use
        As for `build_model`.
    seed : int, optional
    **pm_sample_kwargs
        For ``pm.sample``. The default is four chains of nutpie, run once more with smaller
        steps if the diagnostics are bad. Choosing any sampler setting turns that off.
        ``step`` is a class such as ``pm.Slice``, or a function that makes the step.

    Returns
    -------
    InferenceData or DataTree
        What ``pm.sample`` returns, with a ``log_likelihood`` group, and with each unit's status
        in ``constant_data``. `Posterior` summarises it.

    Raises
    ------
    TypeError or ValueError
        Before sampling, for a keyword that cannot work or a result too large for the memory.

    Warns
    -----
    FitWarning
        If R-hat, the effective sample size or the divergences are bad, or if the data
        contradict a range.
    """
    from pymc_lindley.distributions.bridge.chances import in_doubles

    family, data, settings = resolve(family), as_lifetimes(data), Settings.parse(pm_sample_kwargs)
    problem = Problem.of(family, data, formula, priors, use)
    return in_doubles(_sample)(problem, seed, replace(settings, pooled=bool(problem.terms)))
