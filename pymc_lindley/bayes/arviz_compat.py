"""Every difference between ArviZ 0.x (``InferenceData``) and 1.x (``xarray.DataTree``)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

# A unit whose log-likelihood varies less than this has nearly equal importance weights.
_FLAT = 0.05


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz
    return arviz


def _is_tree(idata: Any) -> bool:
    return type(idata).__name__ == "DataTree"


def group(idata: Any, name: str) -> Any:
    """Return a group as a Dataset, or None."""
    if _is_tree(idata):
        return idata[name].to_dataset() if name in idata.children else None
    return getattr(idata, name, None)


def _group_names(idata: Any) -> list[str]:
    return list(idata.children) if _is_tree(idata) else idata._groups_all


def groups(idata: Any) -> dict[str, Any]:
    """Return every group as a Dataset, by name."""
    return {name: group(idata, name) for name in _group_names(idata)}


def from_groups(datasets: Mapping[str, Any]) -> Any:
    """Undo `groups`, in the form of the ArviZ that is installed."""
    import xarray

    az = _arviz()
    if az.__version__.startswith("0."):
        return az.InferenceData(**datasets)
    return xarray.DataTree.from_dict(dict(datasets))


def set_group(idata: Any, name: str, dataset: Any) -> None:
    """Add or replace a group."""
    if _is_tree(idata):
        idata[name] = dataset
    elif name in idata.groups():
        setattr(idata, name, dataset)
    else:
        idata.add_groups({name: dataset})


def convergence(idata: Any, names: list[str]) -> pd.DataFrame:
    """Return each variable's R-hat and bulk effective sample size."""
    az, posterior = _arviz(), group(idata, "posterior")[names]
    found = {"r_hat": az.rhat(posterior), "ess": az.ess(posterior)}
    return pd.DataFrame({key: {n: float(table[n]) for n in names} for key, table in found.items()})


def _flat(terms: Any) -> Any:
    return terms.max(["chain", "draw"]) - terms.min(["chain", "draw"]) < _FLAT


def set_log_likelihood(idata: Any, terms: Any) -> None:
    """Store pointwise terms, with ties broken so that ArviZ can smooth them.

    A unit censored long before any failure has the term 0 at every draw. On such ties ArviZ 0.x
    returns NaN and 1.x raises. Dropping the unit would leave models with different data.
    """
    import xarray

    if (flat := _flat(terms)).any():
        chains, draws = terms.sizes["chain"], terms.sizes["draw"]
        ramp = np.linspace(0, 1e-11, chains * draws).reshape(chains, draws)
        terms = (terms - xarray.DataArray(ramp, dims=["chain", "draw"]) * flat).rename(terms.name)
    set_group(idata, "log_likelihood", terms.to_dataset())


def loo(idata: Any) -> tuple[Any, dict[str, float]]:
    """Return ArviZ's LOO result and its headline figures."""
    (terms,) = group(idata, "log_likelihood").values()
    if (flat := _flat(terms).to_numpy()).any():  # the draws may not come from `sample`
        idata = idata.copy()
        set_log_likelihood(idata, terms)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Pareto")  # reported as pareto_k
        result = _arviz().loo(idata, pointwise=True)
    elpd, p = (result.elpd, result.p) if _is_tree(idata) else (result.elpd_loo, result.p_loo)
    figures = {
        "elpd_loo": elpd,
        "elpd_se": result.se,
        "p_loo": p,
        "pareto_k": np.where(flat, 0, result.pareto_k).max(),
    }
    return result, {name: float(value) for name, value in figures.items()}


def stacking_weights(results: Mapping[str, Any]) -> pd.Series:
    """Return the stacking weights of some LOO results."""
    if len(results) < 2:
        return pd.Series(1.0, list(results))
    az = _arviz()
    unrounded = {} if az.__version__.startswith("0.") else {"round_to": "none"}
    return az.compare(dict(results), **unrounded)["weight"].astype(float)
