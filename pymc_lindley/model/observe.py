"""Life data as one observed variable of a PyMC model."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve


def observed_times(data: Lifetimes, lowest: float) -> np.ndarray:
    """Return the time that stands for each row: its upper bound, if it has one."""
    lower, upper = data.bounds(lowest)
    return np.where(upper == np.inf, lower, upper)


def observe(name: str, family: Family | str, data: Lifetimes | ArrayLike, /, **params: Any) -> Any:
    """Add the likelihood of life data to the current PyMC model.

    The result is one observed variable with an element for each unit, so a row with a count
    is repeated. Right and left censoring go through ``pm.Censored``. An interval is recorded
    at its upper bound.

    Parameters
    ----------
    name : str
    family : Family or str
    data : Lifetimes or array_like
    **params : float, array or tensor
        Each a scalar, or a vector with one element for each row of `data`.

    Returns
    -------
    TensorVariable

    Examples
    --------
    >>> import pymc as pm, pymc_lindley as pml
    >>> data = pml.Lifetimes.intervals([0, 2, 5], [2, 5, float("inf")], weight=[3, 8, 4])
    >>> with pm.Model():
    ...     life = pml.observe("life", pml.Lindley, data, theta=pm.LogNormal("theta"))
    """
    import pymc as pm
    import pytensor.tensor as pt

    from pymc_lindley.distributions import bridge

    family, data = resolve(family), as_lifetimes(data)
    lowest = family.support[0]
    data.check_support(lowest, family.name)
    params, extra = family.split((), params)
    family.check_names(extra, TypeError)
    rows = data.unit_rows()
    for key, value in params.items():
        tensor = pt.as_tensor_variable(value)
        if tensor.ndim > 1 or (tensor.ndim and tensor.type.shape[0] not in (None, len(data))):
            raise ValueError(
                f"{key} must be a scalar or have one element for each of {len(data)} rows."
            )
        params[key] = pt.specify_shape(tensor, len(data))[rows] if tensor.ndim else tensor

    kinds, time = data.kinds(lowest), observed_times(data, lowest)[rows]
    right, left = (data.upper == np.inf)[rows], kinds.left[rows]
    inspection: tuple = ()
    if kinds.interval.any() or data.entry is not None:
        start = np.where(kinds.interval, data.bounds(lowest)[0], np.inf)[rows]
        inspection = start, np.full(len(rows), lowest) if data.entry is None else data.entry[rows]
    if not (right.any() or left.any()):
        return bridge.variable(family, name, params, {"observed": time}, inspection)
    return pm.Censored(
        name,
        bridge.dist(family, params, {}, inspection),
        lower=np.where(left, time, -np.inf) if left.any() else None,
        upper=np.where(right, time, np.inf) if right.any() else None,
        observed=time,
    )
