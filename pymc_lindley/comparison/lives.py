"""The B10 and median life of a model, beside those that the data show by themselves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.comparison.averaging import mass_unseen
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.frequentist.checks.adequacy import percent
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.specification import Specification

LIVES = {"B10 life": 0.1, "Median life": 0.5}
# A sum of steps reaches a probability to within this.
_ROUNDING = 1e-9


def figure(value: float) -> str:
    """Write a figure to four digits, in full while that stays readable."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else str(value)
    return f"{float(f'{value:.4g}'):.10g}" if abs(value) < 1e9 else f"{value:.4g}"


class Lives(NamedTuple):
    """What `predict` gave for `LIVES`, and the nonparametric figures as text.

    `conditions` says which covariates the figures are for, and `remark` what the
    nonparametric ones cannot show.
    """

    table: pd.DataFrame
    level: float
    conditions: str
    seen: pd.Series | None = None
    remark: str = ""

    def shown(self) -> pd.DataFrame:
        """Return the table as text, in which an infinite figure does not pass for a known one."""
        table, level = self.table, f"{100 * self.level:g}%"
        shown = pd.DataFrame(
            {
                "estimate": table["estimate"].map(figure).replace("inf", "not reached"),
                f"lower {level}": table["lower"].map(figure).replace(["0", "-inf"], "no limit"),
                f"upper {level}": table["upper"].map(figure).replace("inf", "no limit"),
            }
        )
        if self.seen is not None:
            shown[self.seen.name] = self.seen
        if any(marks := table.attrs.get("extrapolated", ())):
            shown[""] = np.where(marks, "extrapolated", "")
        return shown

    def notes(self, said: Sequence[str] = ()) -> list[str]:
        """Return the method and the reasons for doubt, except those already `said`."""
        method = self.table.attrs.get("method", "posterior quantiles")
        notes = [self.conditions, f"Intervals: {method}.", *self.table.attrs.get("notes", ())]
        return [note for note in (*notes, self.remark) if note and note not in said]

    def sections(self, said: Sequence[str] = ()) -> list[str | pd.DataFrame]:
        """Return the table and its notes, for printing."""
        return [self.shown(), "\n".join(self.notes(said))]


def typical(spec: Specification, data: Lifetimes) -> dict[Any, Any]:
    """Return covariates that occur in the data: each column's middle or commonest value."""
    return {
        name: column.quantile(0.5, interpolation="lower")
        if column.dtype.kind in "fi"
        else column.mode().iloc[0]
        for name, column in acceleration.conditions(spec, data).items()
    }


def predicted(
    predict: Callable[..., pd.DataFrame],
    spec: Specification,
    data: Lifetimes,
    level: float = 0.95,
    covariates: Any = None,
) -> Lives:
    """Return the lives at `covariates`, by default typical ones."""
    conditions, chosen = "", covariates is not None
    if spec.effects:
        rows = acceleration.as_rows(covariates if chosen else typical(spec, data))
        if len(rows) != 1:
            raise ValueError(f"covariates must give one set of conditions; got {len(rows)}.")
        covariates = rows.to_dict("records")[0]
        values = acceleration.in_words(covariates)
        conditions = f"For {values}" + ("." if chosen else ", as is typical of the data.")
    with cautions.quietly():
        table = predict("quantile", list(LIVES.values()), level, covariates=covariates)
    return Lives(table.set_axis(list(LIVES)), level, conditions)


def _crossing(estimate: Empirical, share: float) -> str:
    """Say where the nonparametric cdf reaches `share`."""
    step = np.searchsorted(estimate.cdf, share - _ROUNDING)
    if step == len(estimate.cdf):
        return f"over {figure(estimate.last)}"
    start, end = figure(estimate.start[step]), figure(estimate.end[step])
    return end if start == end else f"{start} to {end}"


def lives(
    predict: Callable[..., pd.DataFrame], fit: Fit, level: float = 0.95, covariates: Any = None
) -> Lives:
    """Return the lives from `predict` beside the nonparametric ones; `fit` is its leading model."""
    spec = fit.likelihood.spec
    found = predicted(predict, spec, fit.data, level, covariates)
    if spec.effects:
        return found
    try:
        estimate = empirical_cdf(fit.data, fit.data.lowest())
    except NoEstimateError as error:
        return found._replace(remark=str(error))
    if mass_unseen(fit):
        return found._replace(
            remark=f"The data cover only the ages from {figure(estimate.origin)} to "
            f"{figure(min(estimate.cutoff, estimate.last))}. How many units fail outside them "
            "comes from the model alone, so there is no nonparametric figure."
        )
    seen = {name: _crossing(estimate, share) for name, share in LIVES.items()}
    remark = ""
    if (reached := float(estimate.at(estimate.last))) < max(LIVES.values()) - _ROUNDING:
        remark = (
            f"Only {percent(reached)} had failed by age {figure(estimate.last)}. The data cannot "
            "show when the rest fail, or that they ever do."
        )
    return found._replace(seen=pd.Series(seen, name=estimate.name), remark=remark)
