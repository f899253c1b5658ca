"""Life data as one observed variable of a PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.data.censoring import TypeI
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.observing.elements import (
    as_units,
    element_rows,
    fits_by_unit,
    recorded,
    recorded_times,
)
from pymc_lindley.numerics import ops


def _replaced(params: Mapping[str, Any], rows: int) -> Any:
    """Return a graph that tells whether ``set_data`` has changed a covariate; None if none can."""
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.traversal import ancestors

    model, changes = pm.modelcontext(None), []
    for x in ancestors(list(params.values()), blockers=model.basic_RVs):
        settable = x in model.data_vars and hasattr(x, "get_value")
        # A covariate has so many values for each row, whichever way they are laid out.
        if settable and x.ndim and x.get_value().size % rows == 0:
            old, new = x.get_value().ravel(), x.ravel()
            common = pt.minimum(new.size, old.size)
            differs = pt.neq(new[:common], pt.as_tensor(old)[:common]) & ~pt.isnan(new[:common])
            changes += [pt.neq(new.size, old.size), differs.any()]
    return pt.any(pt.stack(changes)) if changes else None


def _by_unit(model: Any, data: Lifetimes, dims: tuple[str, ...] | None) -> bool:
    """Tell whether to write the counts out, and give the model the dimension if it lacks it."""
    by_unit = fits_by_unit(data)
    size = len(element_rows(data))
    if dims is None:
        return by_unit
    if len(dims) != 1:
        raise ValueError(f"Life data have one dimension; got dims={dims!r}.")
    if dims[0] not in model.dim_lengths:
        model.add_coord(dims[0], np.arange(size))
    length = model.dim_lengths[dims[0]].eval(mode="FAST_COMPILE")
    if length != size and (data.has_spells or length != len(data)):
        raise ValueError(
            f"The dimension {dims[0]} has length {length}, but the data have {len(data)} rows"
            + (f" and {size} units." if size != len(data) else ".")
        )
    return by_unit and length == size


def _common_end(data: Lifetimes, lowest: float) -> float | None:
    """Return the time at which every unit's observation ends, if nothing else was done to any."""
    exact, running = data.lower == data.upper, data.upper == np.inf
    plain = data.entry is None and data.cutoff is None and (data.weight == 1).all()
    if not (plain and (exact | running).all() and isinstance(data.scheme, TypeI | None)):
        return None
    end = data.lower[running].min(initial=np.inf) if data.scheme is None else data.scheme.tau
    ends_all = (data.lower[running] == end).all() and (data.lower[exact] < end).all()
    return float(end) if ends_all and end > lowest else None


def observe(
    name: str,
    family: Family | str,
    data: Lifetimes | ArrayLike,
    /,
    *,
    dims: str | tuple[str, ...] | None = None,
    **params: Any,
) -> Any:
    """Add the likelihood of life data to the current PyMC model.

    The result is one observed variable, whose right and left censoring go through
    ``pm.Censored``. An interval is recorded at its upper bound. Predictive draws are observed
    as the data were. The spells of a unit make one element, whose value under repairs is the
    unit's number of failures. For data without spells, once ``pm.set_data`` has replaced the
    covariates, the draws are the uncensored lifetimes of new units.

    Parameters
    ----------
    name : str
    family : Family or str
    data : Lifetimes, array_like or pm.Data
    dims : str, optional
        The name of the variable's dimension. There is one element for each unit, unless the
        counts are fractional or large or the dimension is as long as the rows. Then there is
        one for each row, whose log-likelihood is multiplied by its count.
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

    from pymc_lindley.distributions.bridge.chances import double
    from pymc_lindley.distributions.bridge.variable import Distribution
    from pymc_lindley.model.observing.histories import HistoriesRV
    from pymc_lindley.model.observing.variable import CensoredRowsRV, RowsRV

    model, family = pm.modelcontext(None), resolve(family)
    params, extra = family.split((), params)
    family.check_names(extra, TypeError)
    if dims is not None:  # `Model.register_rv` would read a string letter by letter
        dims = (dims,) if isinstance(dims, str) else tuple(dims)
    if ops.is_tensor(data):  # exact times, which may be replaced
        return family(name, **params, observed=data, dims=dims)
    data, lowest = as_lifetimes(data), family.support[0]
    data.check_support(lowest, family.name)
    params = {key: double(value) for key, value in params.items()}
    for key, x in params.items():
        length = x.type.shape[0] if x.ndim == 1 else None
        if x.ndim > 1 or length not in (None, len(data)):
            raise ValueError(
                f"{key} must be a scalar or have one element for each of {len(data)} rows."
            )
    vectors = {key: x for key, x in params.items() if x.ndim}
    replaced = _replaced(vectors, len(data))
    by_unit = _by_unit(model, data, dims)
    if data.has_spells:
        seen, op = recorded(data, lowest), HistoriesRV(family, data)
        variable = Distribution.dist(*map(pt.atleast_1d, params.values()), op=op, size=len(seen))
        return model.register_rv(variable, name, observed=seen, dims=dims)
    if by_unit and (data.weight != 1).any():
        for key, x in vectors.items():
            rows, count = data.unit_rows(), int(data.n)
            if replaced is not None:  # new units come one to a row
                rows = pt.concatenate([rows, pt.arange(x.size)])
                rows = rows[count * replaced : count + x.size * replaced]
            params[key] = pt.specify_shape(x, len(data))[rows] if replaced is None else x[rows]
        data = as_units(data)

    time = recorded_times(*data.bounds(lowest))
    end = _common_end(data, lowest) if replaced is None and not family.chain.combined else None
    if end == np.inf:
        return family(name, **params, observed=time, dims=dims)
    if end is not None:
        law, end = family.dist(**params), pm.pytensorf.floatX(end)
        return pm.Censored(name, law, lower=None, upper=end, observed=time, dims=dims)

    size = len(data) if dims is None else model.dim_lengths[dims[0]]
    if replaced is not None:
        size = params[next(iter(vectors))].shape[0]
    flag = 0.0 if replaced is None else replaced
    variable = Distribution.dist(*params.values(), flag, op=RowsRV(family, data), size=size)
    left, right = data.kinds(lowest).left, data.bounds(lowest)[1] == np.inf
    if left.any() or right.any():
        rounded = pm.pytensorf.floatX(time)
        bounds = np.where(left, rounded, -np.inf), np.where(right, rounded, np.inf)
        variable = CensoredRowsRV.rv_op(variable, *bounds)
    return model.register_rv(variable, name, observed=time, dims=dims)
