"""The public `fit` and `compare`, which add ``by=`` to those of one sample, and `fit_groups`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, overload

import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.result import Result
from pymc_lindley.comparison import ranking
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist import fitting
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.groups import group_rows, separate_table
from pymc_lindley.grouped import pooled
from pymc_lindley.grouped.groups import Groups, check_horizon
from pymc_lindley.model.confidence import as_level

# Each family of a pooled comparison is sampled, which takes some seconds, so the default is short.
POOLED_FAMILIES = ("Weibull", "LogNormal", "LogLogistic")

_BY = """by : str, list of str or array_like, optional
    The covariates that name groups of rows, or a label for each row. The result is then `Groups`.
pool : bool
    With `by`: sample one hierarchical model, in which the groups differ only in their scale and
    borrow strength from each other. It takes `formula`, and the keywords of `sample`, whose
    `seed` is 0 by default. {}
"""


def _documented_as(alone: Callable, remark: str) -> Callable[[Any], Any]:
    """Give a function the signature and the docstring of `alone`, with `by` and `pool` added."""

    def describe(function: Any) -> Any:
        signature, own = inspect.signature(alone), inspect.signature(function).parameters
        named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters = [*named, own["by"], own["pool"], own["options"]]
        returns = f"{signature.return_annotation} | Groups"
        function.__signature__ = inspect.Signature(parameters, return_annotation=returns)
        before, heading, after = (inspect.getdoc(alone) or "").partition("\nReturns\n")
        function.__doc__ = before + _BY.format(remark) + heading + after
        return function

    return describe


def _separately(
    what: str,
    data: Lifetimes,
    by: Any,
    alone: Callable[[Lifetimes], Result],
    tabulate: Callable[..., pd.DataFrame] | None = None,
) -> Groups:
    labels, codes = group_rows(data, by)
    title = f"{what} fitted to each of {len(labels):,} groups"
    groups = Groups(title, data, labels, codes, lambda _, rows: alone(data.take(rows)), tabulate)
    # A plain fit cannot go wrong but for one group's data, and its table says where it did.
    if tabulate is None and isinstance(first := groups._first(), ValueError):
        raise first
    return groups


def _require_groups(pool: bool) -> None:
    if pool:
        raise TypeError("pool=True needs by=, which names the groups.")


@overload
def fit(family: Family | str, data: Any, *, by: None = None, **options: Any) -> Fit: ...
@overload
def fit(family: Family | str, data: Any, *, by: Any, **options: Any) -> Groups: ...


@_documented_as(fitting.fit, "It also takes `fixed`.")
def fit(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    by: Any = None,
    pool: bool = False,
    **options: Any,
) -> Fit | Groups:
    """Fit one sample, or each of its groups."""
    if not pool and (unknown := set(options) - set(inspect.signature(fitting.fit).parameters)):
        raise TypeError(f"fit takes no {min(unknown)}; only with pool=True does it sample.")
    if by is None:
        _require_groups(pool)
        return fitting.fit(family, data, **options)
    family, data = resolve(family), as_lifetimes(data)
    options = {name: value for name, value in options.items() if value is not None}
    if pool:
        return pooled.pool(family, data, by, **options)
    fixed = family.own_names(options.get("fixed", {}))
    fitting.restricted(family, fixed)  # refuses values that no group could take

    def tabulate(level: float, covariates: Any, quick: bool) -> pd.DataFrame:
        if covariates is not None:
            raise ValueError("This model has no formula, so it takes no covariates.")
        return separate_table(family, data, groups._codes, fixed, level, quick)

    groups = _separately(
        family.name,
        data,
        by,
        lambda own: fitting.fit(family, own, **options),
        tabulate if set(options) <= {"fixed"} else None,
    )
    return groups


@overload
def compare(data: Any, families: Any = None, *, by: None = None, **options: Any) -> Comparison: ...
@overload
def compare(data: Any, families: Any = None, *, by: Any, **options: Any) -> Groups: ...


@_documented_as(
    ranking.compare,
    "Each family is sampled, by default Weibull, LogNormal and\n"
    "    LogLogistic, and they are stacked.",
)
def compare(
    data: Lifetimes | ArrayLike,
    families: ranking.Families = None,
    *,
    by: Any = None,
    pool: bool = False,
    **options: Any,
) -> Comparison | Groups:
    """Compare families on one sample, or on each of its groups."""
    if by is None:
        _require_groups(pool)
        return ranking.compare(data, families, **options)
    data = as_lifetimes(data)
    if not pool:
        return _separately(
            "Families", data, by, lambda own: ranking.compare(own, families, **options)
        )
    options = {name: value for name, value in options.items() if value is not None}
    if "progress" in options:
        options["progressbar"] = options.pop("progress")
    chosen = ranking._chosen(POOLED_FAMILIES if families is None else families)
    return pooled.pool_each(chosen, data, by, **options)


def fit_groups(
    family: Family | str,
    data: Lifetimes,
    by: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    pool: bool = False,
    horizon: float | None = None,
    quick: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit one family to each group of rows, and return a row for each.

    This is ``fit(family, data, by=by, ...).summary(level, horizon=horizon)``.

    Parameters
    ----------
    family : Family or str
    data : Lifetimes
    by : str, list of str or array_like
        The covariates that name the groups, or a label for each row.
    fixed : mapping, optional
        Parameters to hold at given values in every group.
    level : float
        Of the intervals.
    pool : bool
        By default each group is fitted alone, as `fit` would, but in one batch. Pooled groups
        differ only in their scale and borrow strength from each other, as under
        ``sample(formula="(1|part)")``. Then every group gets an estimate, failures or none.
    horizon : float, optional
        Also forecast each group's failures within this time.
    quick : bool
        Take the delta method's intervals even for a few groups, as in a simulation.
    **options
        For `fit`, such as `formula`. With `pool`, for `sample`: `priors`, `seed` (0 by default)
        and the sampler's settings.

    Returns
    -------
    DataFrame
        By group: ``units``, ``failures``, the parameters, their standard errors (``se_``),
        ``nll``, ``b10`` with ``b10_lower`` and ``b10_upper`` and their ``method``, ``status``,
        ``caution`` and ``message``. ``attrs["notes"]`` explains the cautions.

        Alone, B10 has the interval that `predict` gives for the group. Past 50 groups, or if
        `quick`, it has the delta method's, and ``caution`` marks where that may be too narrow.
        A group without failures has the exact bound if only a scale is free. For a group that
        cannot be fitted, ``message`` has the reason.

        Pooled, the figures are posterior medians and quantiles. A family without a scale also
        has each group's ``time_ratio``. `horizon` adds ``running`` and ``forecast``, with
        ``forecast_lower`` and ``forecast_upper``.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> data = pml.Lifetimes([5, 8, 12, 30], [1, 1, 1, 0], covariates={"part": list("AAAB")})
    >>> pml.fit_groups(pml.Weibull, data, by="part")["status"].to_dict()
    {'A': 'converged', 'B': 'failed'}
    """
    if not isinstance(data, Lifetimes):
        raise TypeError("data must be Lifetimes. Use read_lifetimes for a file or a DataFrame.")
    level = as_level(level)
    check_horizon(horizon)  # before anything is sampled
    groups = fit(family, data, by=[] if by is None else by, pool=pool, fixed=fixed, **options)
    family = resolve(family)
    table = groups.summary(level, horizon=horizon, quick=quick).assign(
        **family.own_names(fixed or {})
    )
    first = [name for name in ("units", "failures", *family.params) if name in table]
    return table[first + [name for name in table if name not in first]]
