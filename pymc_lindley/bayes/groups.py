"""The pooled model of groups, such as the part numbers of a fleet, and its table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.result import inference_of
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
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.rows import log_likelihoods

# The factor on a group's times, for a family in which no parameter can show it.
TIME_RATIO = "time_ratio"
POOLED = "The groups share every parameter but the scale, and each is drawn towards the others."
_MEDIANS = "Figures are posterior medians, and the standard errors posterior standard deviations."


def _parameters(posterior: Posterior, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return each group's own parameters by (draw, group), with its shift taken into them."""
    (draws,), family = inference_of(posterior).draws(), posterior.family
    params = dict(draws.laws(draws.spec.encode(rows), slice(1, None)).params)
    shift = params.pop(SHIFT) + params.pop(INTERCEPT, 0.0)
    if shifting.can_move(family.chain, family.params):
        params = shifting.moved(family.chain, family.params, params, shift)
    else:
        params[TIME_RATIO] = family.chain.time(shift)
    return {name: x for name, x in params.items() if name in (*family.params, TIME_RATIO)}


def group_table(
    posterior: Posterior,
    column: str | None = None,
    level: float = 0.95,
    covariates: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return the table of `fit_groups` from a posterior with a term ``(1|column)``.

    `covariates` gives the rest of the formula, at which the groups are compared.
    """
    inference = inference_of(posterior)
    spec, data = inference.spec, inference.fitted_data()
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
    terms = np.where(data.weight > 0, log_likelihoods(inference.curves()[0].law(), data), 0.0)
    table["nll"] = -np.bincount(codes, terms * data.weight, count)
    with cautions.quietly():
        table[groups.LIFE] = posterior.predict(
            "quantile", groups.B10, level, covariates=rows
        ).to_numpy()
    flags = {
        groups.NO_FAILURES: table["failures"] == 0,
        groups.EXTRAPOLATED: groups.extrapolated(table, data, codes),
    }
    status = "unreliable" if posterior.sampling_problems else "converged"
    table = table.assign(method="pooled", status=status, caution="", message=posterior.conclusion())
    table.attrs["notes"] = [
        *(cautions.remark("assumption", x) for x in (POOLED, _MEDIANS, *posterior.assumptions())),
        *map(cautions.as_note, posterior.doubts),
    ]
    table = groups.cautioned(table, flags)
    return table.set_axis(term.labels.rename(column))


def with_one_column(data: Lifetimes, by: Any) -> tuple[Lifetimes, str]:
    """Return `data` with their groups among the covariates, and the one column that names them."""
    labels, codes = groups.group_rows(data, by)
    known = pd.DataFrame(index=range(len(data))) if data.covariates is None else data.covariates
    column = ", ".join(map(str, labels.names))
    if labels.nlevels > 1:
        labels = pd.Index([", ".join(map(str, label)) for label in labels])
    known = known.assign(**{column: labels[codes].to_numpy()})
    return state.from_parts(state.parts(data) | {"covariates": known}), column


def pooled_posterior(
    family: Family | str,
    data: Lifetimes,
    by: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    formula: Formula = None,
    **options: Any,
) -> Posterior:
    """Sample the model in which the groups `by` are pooled; `options` are those of `sample`."""
    data, column = with_one_column(data, by)
    parts: dict[str, Any] = dict(formula) if isinstance(formula, Mapping) else {"time": formula}
    parts["time"] = " + ".join(filter(None, [parts.get("time"), f"(1|`{column}`)"]))
    family = resolve(family)
    family = restricted(family, family.own_names(fixed or {}))
    return Posterior(sample(family, data, formula=parts, **options), family, data)
