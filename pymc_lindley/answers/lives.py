"""The B10 and median life of a model, beside those that the data show by themselves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.predict import predict
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import as_html, as_text, figure, percent

LIVES = {"B10 life": 0.1, "Median life": 0.5}
# A sum of steps reaches a probability to within this.
_ROUNDING = 1e-9
# A nonparametric figure misleads if truncation hides over this share of the failures.
_UNSEEN = 0.01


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

    def __repr__(self) -> str:
        return as_text(self.sections())

    def _repr_html_(self) -> str:
        return as_html(self.sections())

    def sections(self, said: Sequence[str] = ()) -> list[str | pd.DataFrame]:
        """Return the table and its notes, for printing."""
        return [self.shown(), "\n".join(self.notes(said))]


def _predicted(inference: Inference, level: float, covariates: Any, **how: Any) -> Lives:
    spec, level = inference.spec, as_level(level)
    conditions, chosen = "", covariates is not None
    if spec.effects:
        rows = acceleration.as_rows(covariates if chosen else inference.typical())
        if len(rows) != 1:
            raise ValueError(f"covariates must give one set of conditions; got {len(rows)}.")
        covariates = rows.to_dict("records")[0]
        values = acceleration.in_words(covariates)
        conditions = f"For {values}" + ("." if chosen else ", as is typical of the data.")
    with cautions.quietly():
        table = predict(
            inference, "quantile", [*LIVES.values()], level, covariates=covariates, **how
        ).table()
    return Lives(table.set_axis(list(LIVES)), level, conditions)


def _crossing(estimate: Empirical, share: float) -> str:
    """Say where the nonparametric cdf reaches `share`."""
    step = np.searchsorted(estimate.cdf, share - _ROUNDING)
    if step == len(estimate.cdf):
        return f"over {figure(estimate.last)}"
    start, end = figure(estimate.start[step]), figure(estimate.end[step])
    return end if start == end else f"{start} to {end}"


def _mass_unseen(inference: Inference) -> bool:
    """Tell whether, by the model, truncation hides enough failures from every unit to matter."""
    data, law = inference.data, inference.curves()[0].law()
    early = 0.0 if data.entry is None else law.cdf(data.entry.min())
    cut = data.cutoff is not None and data.cutoff.max() < np.inf
    return bool(np.mean(early + (law.sf(data.cutoff.max()) if cut else 0.0)) > _UNSEEN)


def lives(inference: Inference, level: float, covariates: Any, **how: Any) -> Lives:
    """Do the work of `Result.lives`."""
    data, found = inference.data, _predicted(inference, level, covariates, **how)
    if data is None or inference.spec.effects or not inference.has_curve:
        return found
    try:
        estimate = empirical_cdf(data, data.lowest())
    except NoEstimateError as error:
        return found._replace(remark=str(error))
    if _mass_unseen(inference):
        return found._replace(
            remark=f"The data cover only the ages from {figure(estimate.origin)} to "
            f"{figure(min(estimate.cutoff, estimate.last))}. How many units fail outside them "
            "comes from the model alone, so there is no nonparametric figure."
        )
    seen = {name: _crossing(estimate, share) for name, share in LIVES.items()}
    remark = ""
    if (reached := float(estimate.at(estimate.last))) < max(LIVES.values()) - _ROUNDING:
        some = f"Only {percent(reached)} had" if reached else "None had"
        remark = (
            f"{some} failed by age {figure(estimate.last)}. The data cannot "
            "show when the rest fail, or that they ever do."
        )
    return found._replace(seen=pd.Series(seen, name=estimate.name), remark=remark)
