"""Every difference between ArviZ 0.x (``InferenceData``) and 1.x (``xarray.DataTree``)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np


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


def groups(idata: Any) -> dict[str, Any]:
    """Return every group as a Dataset, by name."""
    return {name: group(idata, name) for name in (idata.children if _is_tree(idata) else idata)}


def from_groups(datasets: Mapping[str, Any]) -> Any:
    """Undo `groups`, in the form of the ArviZ that is installed."""
    import xarray

    az = _arviz()
    if az.__version__.startswith("0."):
        return az.InferenceData(**datasets)
    return xarray.DataTree.from_dict(dict(datasets))


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Return the R-hat and the bulk effective sample size of draws by (chain, draw)."""
    az = _arviz()
    return float(az.rhat(draws)) if len(draws) > 1 else np.nan, float(az.ess(draws))


def pointwise_loo(posterior: Any, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each element's LOO and Pareto k, and their sum's SE, from (chain, draw, element)."""
    import xarray

    log_likelihood = xarray.Dataset({"y": (("chain", "draw", "element"), terms)})
    idata = from_groups({"posterior": posterior, "log_likelihood": log_likelihood})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Pareto")  # reported as pareto_k
        warnings.filterwarnings("ignore", "The point-wise LOO is the same")  # of one element
        result = _arviz().loo(idata, pointwise=True)
    elpd = result.elpd_i if _is_tree(idata) else result.loo_i
    return np.asarray(elpd), np.asarray(result.pareto_k), result.se
