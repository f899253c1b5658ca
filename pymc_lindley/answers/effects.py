"""A formula's coefficients, as the ratios that people quote."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws, labelled, summarise
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formulas import HAZARD, INTERCEPT, TARGETS, Effect
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification

# What the exponential of a coefficient is, by the link of the parameter that it acts on.
_ON_LINK = {
    "log": "ratio of {}",
    "logit": "odds ratio of {}",
    "log gap": "ratio of the distance of {} from its bound",
    "identity": "difference in {}",
}
_MEANINGS = {
    "time ratio": "A time ratio above 1 means a longer life.",
    "hazard ratio": "A hazard ratio below 1 means a longer life.",
}


class Row(NamedTuple):
    """A coefficient, what a table calls it, its term, and what its figure measures."""

    name: str
    label: str
    term: tuple[str, str]
    measure: str

    def shown(self, coefficient: np.ndarray) -> np.ndarray:
        """Return the figure for values of the coefficient."""
        with np.errstate(over="ignore"):
            return coefficient if self.measure.startswith("difference") else np.exp(coefficient)


def _measure(spec: Specification, effect: Effect) -> str:
    chain = spec.family.chain
    if effect.target == INTERCEPT:
        return "difference in time" if chain.whole_line else "time ratio"
    if effect.target == HAZARD:
        return "hazard ratio"
    return _ON_LINK[chain.parameters[effect.target].link].format(effect.target)


def rows_of(spec: Specification) -> list[Row]:
    """Return a row for each coefficient. That of the only formula needs no prefix."""
    effects = [effect for effect in spec.effects if effect.names]
    if not effects:
        raise ValueError("Effects need a formula with coefficients, such as formula='supplier'.")
    bare = len(effects) == 1 and effects[0].target in TARGETS.values()
    return [
        Row(name, label if bare else name, (effect.key, term), _measure(spec, effect))
        for effect in effects
        for name, label, term in zip(
            effect.names, effect.encoder.labels, effect.encoder.terms, strict=True
        )
    ]


def table_of(rows: list[Row], coefficients: np.ndarray) -> pd.DataFrame:
    """Lay out each coefficient's estimate and two ends."""
    figures = [row.shown(own) for row, own in zip(rows, coefficients, strict=True)]
    return pd.DataFrame(figures, [row.label for row in rows], ["estimate", "lower", "upper"])


def from_draws(models: list[Draws], level: float) -> pd.DataFrame:
    """Return the quantiles of each coefficient over the draws of all `models`."""
    drawn = []
    for model in models:
        points = model.points()
        drawn.append(np.column_stack([points[row.name] for row in rows_of(model.spec)]))
    ends = summarise(models, drawn, tail_shares(level, "both"))
    table = table_of(rows_of(models[0].spec), ends.T)
    return labelled(table, models, [], [False] * len(table), level=level, side="both")


def explained(table: pd.DataFrame, rows: list[Row]) -> pd.DataFrame:
    """Say in the table's corner, or else in its notes, what the figures measure."""
    measures = list(dict.fromkeys(row.measure for row in rows))
    table.attrs["measure"] = [row.measure for row in rows]
    if len(measures) == 1:
        table.columns.name = measures[0]
    for measure in measures if len(measures) > 1 else ():
        labels = joined([row.label for row in rows if row.measure == measure])
        table.attrs["notes"].append(f"For {labels}, the figure is the {measure}.")
    if len(measures) > 1:
        table.attrs["notes"].append(
            "With several formulas, no one ratio compares two units; contrast does."
        )
    else:
        table.attrs["notes"] += filter(None, [_MEANINGS.get(measures[0])])
    return table
