"""Cohorts of a returns chart that fail too often for chance, and so get a hazard of their own.

Such a cohort keeps the shape of the others, with its hazard multiplied by a factor. If r of its n
units are back by the age a, then ``1 - exp(-factor H(a))`` is a binomial chance, whose draws are
Beta(r + 1/2, n - r + 1/2) under Jeffreys' prior.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Inference
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import joined

# With fewer returns than this, the ordinary cohorts cannot show the shape by themselves.
_FEWEST_RETURNS = 10
# A note names up to this many cohorts.
_NAMED = 4


class BadCohorts:
    """The bad cohorts of a result's chart.

    Attributes
    ----------
    lot : ndarray
        For each row of the data, 0 if its cohort is ordinary, or else the cohort's number from 1.
    ordinary : Inference
        The model of the ordinary cohorts. It is fitted again without the bad ones where that is
        quick. Otherwise it keeps its shape, and `factors` corrects its level.
    """

    def __init__(self, inference: Inference, table: pd.DataFrame) -> None:
        data, self._table = inference.fitted_data(), table
        self.lot = table.index.get_indexer(pd.Index(data.cohort, tupleize_cols=False)) + 1
        refitted = None
        if data.failures - table["returned"].sum() >= _FEWEST_RETURNS:
            refitted = inference.refitted(data.take(self.lot == 0))
        self.ordinary, self._level = refitted or inference, 1.0
        self._refitted = refitted is not None and refitted.has_curve
        if not self._refitted:
            others = dispersion.by_cohort(inference).drop(table.index)
            self.ordinary = inference
            self._level = (others["returned"].sum() + 0.5) / (others["expected"].sum() + 0.5)

    @classmethod
    def of(cls, inference: Inference) -> BadCohorts | None:
        """Return them, or None if there are none."""
        table = dispersion.bad_cohorts(inference)
        return cls(inference, table) if len(table) else None

    def _factors(self, hazard: Any, share: np.ndarray) -> np.ndarray:
        """Return what multiplies `hazard`, that by each cohort's age, so that `share` fail."""
        with np.errstate(divide="ignore"):
            return np.where(hazard > 0, -np.log1p(-share) / hazard, 1.0)

    def factors(self, model: Draws) -> np.ndarray:
        """Return the factors on the hazard, by (point of the model, lot)."""
        age, shipped, returned = self._table[["age", "shipped", "returned"]].to_numpy().T
        size = (model.size, len(age))
        drawn = np.random.default_rng(0).beta(returned + 0.5, shipped - returned + 0.5, size)
        shares = np.vstack([returned / shipped, drawn])
        bad = self._factors(model.laws([]).cumulative_hazard(age), shares)
        return np.column_stack([np.full(len(bad), self._level), bad])

    def note(self) -> str:
        """Name the cohorts, and say how they are forecast."""
        table, law = self._table, self.ordinary.curves()[0].law()
        hazard = self._level * law.cumulative_hazard(table["age"].to_numpy())
        due = table["shipped"] * -np.expm1(-hazard)
        parts = [
            f"{name} has {returned:g} returns where {expected:.3g} are expected"
            for name, returned, expected in zip(table.index, table["returned"], due, strict=True)
        ]
        if len(parts) > _NAMED:
            parts[_NAMED:] = [f"{len(parts) - _NAMED} more have too many"]
        subject = "It is" if len(table) == 1 else "Each is"
        others = "by the model fitted again to them alone"
        if not self._refitted:
            others = "at their own rate, though with a shape that all cohorts gave"
        return cautions.doubt(
            "bad cohort",
            f"Cohort {joined(parts)}, which is more than chance allows. {subject} forecast at "
            "its own higher rate, which is taken to last; the others and any new units "
            f"{others}.",
        )
