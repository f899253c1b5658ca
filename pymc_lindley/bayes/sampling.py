"""Posterior sampling."""

from __future__ import annotations

import json
import logging
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.geometry import straightened
from pymc_lindley.bayes.model import OBSERVED, assemble
from pymc_lindley.bayes.posterior import FORMAT, RECORD, sampling_problems
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observe import observed_times
from pymc_lindley.model.printing import FitWarning
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.specification import Specification

# Arguments of pm.sample that nutpie lacks, and those that name the model's own variables.
_PYMC_ONLY = {"init", "step", "initvals", "trace", "callback", "mp_ctx"}
_BY_NAME = {"step", "initvals"}
_OWN_NUTS = {"nuts", "nuts_sampler_kwargs"}
# A second run has these settings, unless the caller chose more than how the first is shown.
_CAREFUL = {"tune": 1000, "draws": 4000, "target_accept": 0.995}
_COSMETIC = {"progressbar", "progressbar_theme", "quiet", "cores", "blas_cores"}


def _dense_metric() -> dict[str, Any]:
    import pymc as pm

    if pm.__version__.startswith("5."):
        return {"nuts_sampler_kwargs": {"low_rank_modified_mass_matrix": True}}
    return {"nuts": {"adaptation": "low_rank"}}


def _defaults(size: int, options: Mapping[str, Any], careful: bool = False) -> dict[str, Any]:
    """Draws are cheap beside compilation, so the harder posteriors get plenty."""
    defaults: dict[str, Any] = {"chains": 4, "tune": 1000, "draws": 1000 * min(max(size - 1, 1), 3)}
    defaults["nuts_sampler"] = "pymc" if _PYMC_ONLY & set(options) else "nutpie"
    if not {"step", "nuts"} & set(options):
        defaults["target_accept"] = 0.85 if size < 4 else 0.98
    if careful:
        defaults |= _CAREFUL
    elif size < 4 and options.get("nuts_sampler", defaults["nuts_sampler"]) == "nutpie":
        # A dense metric pays in up to three dimensions; in more it trips on curved ridges.
        defaults |= {"tune": 400} | ({} if _OWN_NUTS & set(options) else _dense_metric())
    return defaults | {"compute_convergence_checks": False}


def _attach(
    idata: Any, spec: Specification, data: Lifetimes, hidden: list[str], record: dict
) -> None:
    """Give the result the groups that sampling the plain model would have given it."""
    import xarray

    for name in ("warmup_posterior", "posterior"):
        if (posterior := arviz_compat.group(idata, name)) is not None:
            posterior = posterior.drop_vars(hidden, errors="ignore")
            arviz_compat.set_group(
                idata, name, posterior.assign_attrs({RECORD: json.dumps(record)})
            )
    draws = {name: posterior[name].to_numpy().ravel() for name in spec.names}
    rows, total = data.unit_rows(), posterior.sizes["chain"] * posterior.sizes["draw"]
    values, step = np.empty((total, len(rows))), max(1, 50_000 // len(data))
    for start in range(0, total, step):
        part = slice(start, start + step)
        law = spec.law({name: draw[part, None] for name, draw in draws.items()})
        values[part] = log_likelihoods(law, data)[:, rows]
    unit = f"{OBSERVED}_dim_0"
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], unit: np.arange(len(rows))}
    values = values.reshape([len(labels) for labels in coords.values()])
    terms = xarray.DataArray(values, coords, list(coords), name=OBSERVED)
    arviz_compat.set_log_likelihood(idata, terms)
    observed = observed_times(data, spec.family.support[0])[rows]
    arviz_compat.set_group(
        idata, "observed_data", xarray.Dataset({OBSERVED: (unit, observed)}, {unit: coords[unit]})
    )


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

    Returns
    -------
    InferenceData or DataTree
        What ``pm.sample`` returns, with a ``log_likelihood`` group. `Posterior` summarises it.

    Warns
    -----
    FitWarning
        If R-hat, the effective sample size or the divergences are bad.
    """
    import pymc as pm

    family, data = resolve(family), as_lifetimes(data)
    if "var_names" in pm_sample_kwargs or not pm_sample_kwargs.get("return_inferencedata", True):
        raise ValueError("For var_names or a MultiTrace, call pm.sample on build_model(...).")
    spec = Specification.build(family, data, formula)
    model, used = assemble(spec, data, priors)
    sampled = model if _BY_NAME & set(pm_sample_kwargs) else straightened(model, used)
    for careful in (False, True):
        options = _defaults(len(spec.free), pm_sample_kwargs, careful) | {"random_seed": seed}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            idata = pm.sample(model=sampled, **options | pm_sample_kwargs)
        problems = "; ".join(sampling_problems(idata, list(spec.names))[1])
        if careful or not problems or set(pm_sample_kwargs) - _COSMETIC:
            break
        logging.getLogger("pymc_lindley").warning(
            "%s: %s. Sampling again with smaller steps.", family.name, problems
        )
    record = {
        "format": FORMAT,
        "family": family.name,
        "built_in": FAMILIES.get(family.name) == family,
        "formula": formula if formula is None or isinstance(formula, str) else dict(formula),
        "priors": {name: used.described[name] for name in spec.names},
    }
    hidden = [] if sampled is model else [variable.name for variable in sampled.free_RVs]
    _attach(idata, spec, data, hidden, record)
    if problems:
        message = f"{family.name}: {problems}. Raise draws or target_accept."
        warnings.warn(message, FitWarning, stacklevel=2)
    return idata
