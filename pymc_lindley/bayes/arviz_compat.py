"""Every difference between ArviZ 0.x (``InferenceData``) and 1.x (``xarray.DataTree``)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd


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


def loo(idata: Any) -> tuple[Any, dict[str, float]]:
    """Return ArviZ's LOO result and its headline figures."""
    # A unit censored at 0 adds nothing, but its constant weights would get an infinite Pareto k.
    ((name, terms),) = group(idata, "log_likelihood").items()
    if not (informative := (terms != 0).any(["chain", "draw"]).to_numpy()).all():
        idata = idata.copy()
        set_group(idata, "log_likelihood", terms[..., informative].to_dataset(name=name))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Pareto")  # reported as pareto_k
        result = _arviz().loo(idata, pointwise=True)
    elpd, p = (result.elpd, result.p) if _is_tree(idata) else (result.elpd_loo, result.p_loo)
    figures = {
        "elpd_loo": elpd,
        "elpd_se": result.se,
        "p_loo": p,
        "pareto_k": result.pareto_k.max(),
    }
    return result, {name: float(value) for name, value in figures.items()}


def stacking_weights(results: Mapping[str, Any]) -> pd.Series:
    """Return the stacking weights of some LOO results."""
    if len(results) < 2:
        return pd.Series(1.0, list(results))
    az = _arviz()
    unrounded = {} if az.__version__.startswith("0.") else {"round_to": "none"}
    return az.compare(dict(results), **unrounded)["weight"].astype(float)
