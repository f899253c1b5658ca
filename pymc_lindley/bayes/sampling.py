"""Posterior sampling."""

from __future__ import annotations

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.bayes import arviz_compat, record
from pymc_lindley.bayes.compiled import dense_metric, run_nutpie
from pymc_lindley.bayes.diagnostics import Diagnostics
from pymc_lindley.bayes.draws import read_draws
from pymc_lindley.bayes.geometry import STEP, straightened
from pymc_lindley.bayes.loo import break_ties
from pymc_lindley.bayes.model import assemble, specify
from pymc_lindley.bayes.names import (
    COUNT,
    DATA_ROW,
    OBSERVED,
    Dims,
    coefficient_names,
    variable_names,
)
from pymc_lindley.bayes.priors import Priors
from pymc_lindley.bayes.settings import Settings
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model import cautions
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observing.elements import element_rows, fits_by_unit, recorded_times
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.specification import Specification

UNRELIABLE = "The draws are unreliable"
# The pointwise log-likelihood is computed in passes of about this many numbers.
_PASS = 50_000
# It may take this share of the memory, which leaves room for the copies that LOO makes.
_MEMORY_SHARE = 0.25
_ASSUMED_MEMORY = 16e9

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


def _run(model: Any, settings: Settings, options: dict[str, Any], dense: bool) -> Groups:
    import pymc as pm

    with warnings.catch_warnings(), _own_names(), model:
        warnings.filterwarnings("ignore", "Numba will use object mode")
        if settings.direct:
            groups = run_nutpie(model, options, dense)
        else:
            if dense:
                old = pm.__version__.startswith("5.")
                options["nuts_sampler_kwargs" if old else "nuts"] = dense_metric()
            if "step" in options:
                options["step"] = options["step"]()
            groups = arviz_compat.groups(pm.sample(**options))
    if not settings.plain:
        groups.pop("constant_data", None)  # the numbers that `straightened` holds
    return {name: _without_steps(dataset) for name, dataset in groups.items()}


def _log_prior(model: Any, posterior: Any) -> Any:
    import pymc as pm

    idata = arviz_compat.from_groups({"posterior": posterior})
    pm.stats.compute_log_prior(idata, model=model, progressbar=False)
    return arviz_compat.group(idata, "log_prior")


def _labelled(posterior: Any, spec: Specification, dims: Dims) -> Any:
    """Put like components in their stated order, and add the coefficients as one vector."""
    draws, labels = read_draws(posterior, spec), variable_names(spec)
    posterior = posterior.assign({labels[n]: (("chain", "draw"), x) for n, x in draws.items()})
    if names := coefficient_names(spec):
        stacked = ("chain", "draw", dims.coefficient), np.dstack([draws[name] for name in names])
        posterior = posterior.assign({dims.coefficients: stacked})
        posterior = posterior.assign_coords({dims.coefficient: names})
    return posterior


def _data_groups(data: Lifetimes, lowest: float, dim: str) -> Groups:
    import xarray

    rows, (lower, upper) = element_rows(data), data.bounds(lowest)
    # ArviZ's plots look for the status under the name of the observed variable.
    constant = {OBSERVED: (upper < np.inf).astype(int), DATA_ROW: np.arange(len(data))}
    if not fits_by_unit(data):
        constant[COUNT] = data.weight
    columns = {"observed_data": {OBSERVED: recorded_times(lower, upper)}, "constant_data": constant}
    return {
        group: xarray.Dataset(
            {name: (dim, x[rows]) for name, x in found.items()}, {dim: np.arange(len(rows))}
        )
        for group, found in columns.items()
    }


def _log_likelihood(posterior: Any, spec: Specification, data: Lifetimes, dim: str) -> Any:
    import xarray

    draws, rows = read_draws(posterior, spec), element_rows(data)
    chains, length = posterior.sizes["chain"], posterior.sizes["draw"]
    terms, step = np.empty((chains * length, len(rows))), max(1, _PASS // len(data))
    for start in range(0, len(terms), step):
        part = slice(start, start + step)
        law = spec.law({name: x.reshape(-1, 1)[part] for name, x in draws.items()})
        terms[part] = log_likelihoods(law, data)[:, rows]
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


def _sample(
    family: Family, data: Lifetimes, priors: Any, formula: Formula, seed: Any, settings: Settings
) -> Any:
    import pymc as pm

    spec = specify(family, data, formula, priors)
    size, dims = len(spec.free), Dims.of(spec, data)
    if not spec.names:
        raise ValueError(f"{family.name} has no free parameter to sample.")

    def too_large(careful: bool) -> bool:
        needed = _bytes_needed(data, settings.options(size, careful, seed))
        return settings.log_likelihood and needed > _bytes_allowed()

    if too_large(careful=False):
        raise ValueError(
            f"The log-likelihood of {len(element_rows(data)):,} elements at every draw would take "
            f"{_bytes_needed(data, settings.options(size, False, seed)) / 1e9:.3g} GB. Lower "
            "draws, merge tied rows into counts, or pass idata_kwargs={'log_likelihood': False}."
        )
    with pm.Model(model=None) as prior_model:
        used = Priors(spec, Observations.of(data, spec.family.chain), priors)
    if not settings.plain:
        used.warn_of_time_unit()
    model = (assemble if settings.plain else straightened)(spec, data, priors)
    for careful in (False, True):
        options = settings.options(size, careful, seed)
        groups = _run(model, settings, options, settings.dense(size, careful))
        checked = Diagnostics.of(read_draws(groups["posterior"], spec), groups.get("sample_stats"))
        problems = "; ".join(checked.problems)
        if careful or not problems or settings.chosen or too_large(careful=True):
            break
        _log.warning("%s: %s. Sampling again with smaller steps.", family.name, problems)

    if spec.is_centred:
        _log.warning(record.CENTRED)
    if settings.log_prior:
        groups["log_prior"] = _log_prior(prior_model, groups["posterior"])
    attrs = {record.RECORD: record.written(family, spec, data, formula, used.described)}
    for name in {"posterior", "warmup_posterior"} & set(groups):
        groups[name] = _labelled(groups[name], spec, dims).assign_attrs(attrs)
    groups |= _data_groups(data, spec.family.support[0], dims.element)
    if settings.log_likelihood:
        groups["log_likelihood"] = _log_likelihood(groups["posterior"], spec, data, dims.element)
    if problems:
        cautions.warn([f"{family.name}: {problems}. {UNRELIABLE}. {'. '.join(checked.advice)}."])
    idata = arviz_compat.from_groups(groups)
    record.MADE_HERE[id(idata)] = idata
    return idata


def sample(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
    seed: Any = None,
    **pm_sample_kwargs: Any,
) -> Any:
    """Sample the posterior of the model that `build_model` returns.

    Parameters
    ----------
    family, data, priors, formula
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
        If R-hat, the effective sample size or the divergences are bad.
    """
    from pymc_lindley.distributions.bridge.chances import in_doubles

    family, data, settings = resolve(family), as_lifetimes(data), Settings.parse(pm_sample_kwargs)
    return in_doubles(_sample)(family, data, priors, formula, seed, settings)
