"""Cohorts of a returns chart that differ from the rest, and so get a hazard of their own.

A *lot* is one bad cohort, or all the cohorts from a change on. It keeps the shape of the others,
with its hazard multiplied by a factor. If it has r returns, and its units have gathered the hazard
E under the others' model, the factor's draws are Gamma(r + 1/2) / E under Jeffreys' prior.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Inference
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import joined

# With fewer returns than this, the ordinary cohorts cannot show the shape by themselves.
_FEWEST_RETURNS = 10
# A note names up to this many cohorts.
_NAMED = 4


class UnlikeCohorts:
    """The lots of a result's chart.

    Attributes
    ----------
    lot : ndarray
        For each row of the data, 0 if its cohort is ordinary, or else its lot's number from 1.
    new_lot : int
        The lot of the units that are still to be sold.
    ordinary : Inference
        The model of the ordinary cohorts. It is fitted again to them alone where that is quick.
        Otherwise it keeps its shape, and `factors` corrects its level.
    """

    def __init__(self, inference: Inference, lots: list[list], change: str = "") -> None:
        data, self._lots, self._change = inference.fitted_data(), lots, change
        self._data, self.new_lot = data, 1 if change else 0
        numbers = {name: number for number, names in enumerate(lots, 1) for name in names}
        self.lot = np.array([numbers.get(name, 0) for name in data.cohort])  # type: ignore[union-attr]
        self._returns = np.bincount(self.lot, data.weight * (data.upper < np.inf))
        refitted = None
        if self._returns[0] >= _FEWEST_RETURNS:
            refitted = inference.refitted(data.take(self.lot == 0))
        self._refitted = refitted is not None and refitted.has_curve
        self.ordinary, self._level = inference, 1.0
        if refitted is not None and self._refitted:
            self.ordinary = refitted
        else:
            self._level = (self._returns[0] + 0.5) / self._hazards(inference.curves()[0].law())[0]

    @classmethod
    def of(cls, inference: Inference) -> UnlikeCohorts | None:
        """Return them, or None if the cohorts seem alike."""
        found = dispersion.chart_findings(inference)
        if found.change is not None:
            return cls(inference, [list(found.later)], dispersion.change_in_words(found))
        bad = dispersion.bad_cohorts(inference).index
        return cls(inference, [[name] for name in bad]) if len(bad) else None

    def _hazards(self, laws: Frozen) -> np.ndarray:
        """Return the hazard that each lot has gathered, a return up to the middle of its period."""
        data = self._data
        last = np.where(data.upper < np.inf, data.upper, data.lower)
        ages, which = np.unique(np.append(data.lower, last), return_inverse=True)
        units = np.zeros((len(ages), len(self._returns)))
        np.add.at(units, (which, np.tile(self.lot, 2)), np.tile(data.weight, 2) / 2)
        return np.minimum(laws.cumulative_hazard(ages), np.finfo(float).max ** 0.5) @ units

    def factors(self, model: Draws) -> np.ndarray:
        """Return the factors on the hazard, by (point of the model, lot)."""
        size = (model.size, len(self._returns))
        counts = np.vstack(
            [self._returns, np.random.default_rng(0).gamma(self._returns + 0.5, 1, size)]
        )
        hazards = self._hazards(model.laws([]))
        factors = np.divide(counts, hazards, out=np.ones(counts.shape), where=hazards > 0)
        # A factor of 0 would meet an infinite hazard, at an endless horizon.
        factors = np.maximum(factors, np.finfo(float).tiny)
        factors[:, 0] = self._level
        return factors

    def _bad_in_words(self) -> str:
        table = dispersion.by_cohort(self.ordinary, data=self._data)
        table = table.loc[pd.Index([name for (name,) in self._lots], tupleize_cols=False)]
        table["expected"] *= self._level
        parts = [
            f"{name} has {row.returned:g} returns where {row.expected:.3g} are expected"
            for name, row in table.iterrows()
        ]
        if len(parts) > _NAMED:
            parts[_NAMED:] = [f"{len(parts) - _NAMED} more have too many"]
        return f"Cohort {joined(parts)}, which is more than chance allows."

    def note(self) -> str:
        """Name the cohorts, and say how they are forecast."""
        others = "by the model fitted again to them alone"
        if not self._refitted:
            others = "at their own rate, though with a shape that all cohorts gave"
        if self._change:
            text = (
                f"{self._change} They and any new units are forecast at their own rate, which is "
                f"taken to last; the earlier ones {others}."
            )
        else:
            text = (
                f"{self._bad_in_words()} {'It' if len(self._lots) == 1 else 'Each'} is forecast at "
                f"its own higher rate, which is taken to last; the others and any new units "
                f"{others}."
            )
        return cautions.doubt("bad cohort", text)
