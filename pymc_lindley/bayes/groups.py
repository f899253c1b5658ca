"""A table of groups, such as the part numbers of a fleet: fitted one by one, or pooled."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.fleet import in_service
from pymc_lindley.bayes.pooling import SHIFT, Pooled
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.bayes.sampling import sample
from pymc_lindley.data import state
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist import groups
from pymc_lindley.frequentist.fitting import restricted
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import as_rows
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.rows import log_likelihoods

FORECAST = ["forecast", "forecast_lower", "forecast_upper"]
# The factor on a group's times, for a family in which no parameter can show it.
TIME_RATIO = "time_ratio"
_POOLED = (
    "The groups share every parameter but the time scale, and each is drawn towards the others. "
    "Figures are posterior medians, and the standard errors posterior standard deviations."
)


def _parameters(posterior: Posterior, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return each group's own parameters by (draw, group), with its shift taken into them."""
    (draws,), family = posterior.draws(), posterior.family
    params = dict(draws.laws(draws.spec.encode(rows), slice(1, None)).params)
    shift = params.pop(SHIFT) + params.pop(INTERCEPT, 0.0)
    if shifting.can_move(family.chain, family.params):
        params = shifting.moved(family.chain, family.params, params, shift)
    else:
        params[TIME_RATIO] = family.chain.time(shift)
    return {name: x for name, x in params.items() if name in (*family.params, TIME_RATIO)}


def _forecasts(
    posterior: Posterior, codes: np.ndarray, horizon: float, level: float
) -> pd.DataFrame:
    """Return the running units of each group that has any, and their failures to come."""
    data, found = posterior.fitted_data(), {}
    running = in_service(data, data.repair, posterior.family.support[0], None)
    for number, units in pd.Series(running.units).groupby(codes[running.row]).sum().items():
        table = posterior.forecast(horizon, data.take(codes == number), level=level)
        found[number] = [units, *table.iloc[0], any(table.attrs["extrapolated"])]
    return pd.DataFrame.from_dict(found, "index", columns=["running", *FORECAST, "late"])


def group_table(
    posterior: Posterior,
    column: str | None = None,
    level: float = 0.95,
    horizon: float | None = None,
    covariates: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return the table of `fit_groups` from a posterior with a term ``(1|column)``.

    `covariates` gives the rest of the formula, at which the groups are compared.
    """
    spec, data = posterior.spec, posterior.fitted_data()
    if (
        not isinstance(spec, Pooled)
        or (column := column or posterior.groups[0]) not in posterior.groups
    ):
        raise ValueError(f"This posterior has no term (1|{column or 'group'}).")
    term = spec.terms[posterior.groups.index(column)]
    codes, count = term.codes, len(term.labels)
    if (codes < 0).any():
        raise ValueError(f"These data have a {column} that the model was not fitted to.")
    rows = as_rows({**(covariates or {}), column: list(term.labels)})
    table = groups.tallies(data, codes, count)
    params = _parameters(posterior, rows)
    table = table.assign(
        **{name: np.median(x, axis=0) + np.zeros(count) for name, x in params.items()}
    )
    table = table.assign(
        **{f"se_{name}": x.std(axis=0) + np.zeros(count) for name, x in params.items()}
    )
    terms = np.where(data.weight > 0, log_likelihoods(posterior.curves()[0].law(), data), 0.0)
    table["nll"] = -np.bincount(codes, terms * data.weight, count)
    with cautions.quietly():
        table[groups.LIFE] = posterior.predict(
            "quantile", groups.B10, level, covariates=rows
        ).to_numpy()
        coming = None if horizon is None else _forecasts(posterior, codes, horizon, level)
    flags = {
        groups.NO_FAILURES: table["failures"] == 0,
        groups.EXTRAPOLATED: groups.extrapolated(table, data, codes),
    }
    if coming is not None:
        coming = coming.reindex(table.index, fill_value=0)
        flags[groups.LATE_FORECAST] = coming.pop("late").astype(bool)
        table = table.join(coming)
    status = "unreliable" if posterior.sampling_problems else "converged"
    table = table.assign(method="pooled", status=status, caution="", message=posterior.conclusion())
    table = groups.cautioned(table, flags)
    table.attrs["notes"] = [
        _POOLED,
        *posterior.assumptions(),
        *posterior.doubts,
        *table.attrs["notes"],
    ]
    return table.set_axis(term.labels.rename(column))


def pooled_posterior(
    family: Family | str,
    data: Lifetimes,
    by: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> Posterior:
    """Sample the model in which the groups `by` are pooled; `options` are those of `sample`."""
    labels, codes = groups.group_rows(data, by)
    column = ", ".join(map(str, labels.names))
    if labels.nlevels > 1:
        labels = pd.Index([", ".join(map(str, label)) for label in labels])
    known = pd.DataFrame(index=range(len(data))) if data.covariates is None else data.covariates
    known = known.assign(**{column: labels[codes].to_numpy()})
    data = state.from_parts(state.parts(data) | {"covariates": known})
    family = restricted(resolve(family), dict(fixed or {}))
    return Posterior(sample(family, data, formula=f"(1|`{column}`)", **options), family, data)


def fit_groups(
    family: Family | str,
    data: Lifetimes,
    by: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    pool: bool = False,
    horizon: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit one family to each group of rows, or to all groups together.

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
        differ only in their time scale and borrow strength from each other, as under
        ``sample(formula="(1|part)")``. Then every group gets an estimate, failures or none.
    horizon : float, optional
        With `pool`, also forecast each group's failures within this time.
    **options
        With `pool`, for `sample`: `priors`, `seed` (0 by default) and the sampler's settings.

    Returns
    -------
    DataFrame
        By group: ``units``, ``failures``, the parameters, their standard errors (``se_``),
        ``nll``, ``b10`` with ``b10_lower`` and ``b10_upper`` and their ``method``, ``status``,
        ``caution`` and ``message``. ``attrs["notes"]`` explains the cautions.

        Alone, a ``converged`` fit has the delta method's interval, and a group without failures
        the exact bound if only a scale is free. For a group that cannot be fitted, ``message``
        has the reason.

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
    if not pool:
        if unused := [*options, *["horizon"] * (horizon is not None)]:
            raise TypeError(f"fit_groups takes {unused[0]} only with pool=True.")
        return groups.fit_groups(family, data, by, fixed=fixed, level=level)
    level = as_level(level)
    if horizon is not None and not float(horizon) >= 0:
        raise ValueError(f"horizon must be one time that is not negative; got {horizon}.")
    options = {"seed": 0, "idata_kwargs": {"log_likelihood": False}} | options
    posterior = pooled_posterior(family, data, by, fixed=fixed, **options)
    table, (labels, codes) = (
        group_table(posterior, None, level, horizon),
        groups.group_rows(data, by),
    )
    # The posterior knows the groups as text, which may sort otherwise.
    own = posterior.spec.terms[0].codes[np.unique(codes, return_index=True)[1]]  # type: ignore[attr-defined]
    table = table.iloc[own].set_axis(labels).assign(**(fixed or {}))
    first = ["units", "failures", *resolve(family).params]
    return table[first + [name for name in table if name not in first]]
