"""How a posterior knows: by its chains, with any pooled groups."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Curve, Inference, Interval, Sampled
from pymc_lindley.bayes.pooling import DRAW, NEW, Pooled
from pymc_lindley.frequentist.checks import ties
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import as_rows
from pymc_lindley.model.targets import Target


class BySampling(Sampled):
    """The draws of all chains.

    If `data` are not those that were sampled from, `fitted` gives the inference that has those.
    """

    def __init__(
        self,
        name: str,
        model: Draws,
        data: Any,
        has_priors: bool,
        fitted: Callable[[], Inference] | None,
    ) -> None:
        self._terms = model.spec.terms if isinstance(model.spec, Pooled) else ()
        self._has_priors, self._fitted = has_priors, fitted
        if self._terms:  # a group's shift is looked up by the number of the draw
            model = model._replace(values={**model.values, DRAW: np.arange(model.size)})
        super().__init__(name, model, data)

    @property
    def has_priors(self) -> bool:
        """Whether the user stated ranges as priors."""
        return self._has_priors

    def curves(self) -> list[Curve]:
        """Return the model at a central draw, with each group's mean shift."""
        values = dict(self.model.central())
        if self._terms:
            values[DRAW] = self.model.size
        return [Curve(self.name, self.spec, values)]

    def data_notes(self) -> list[cautions.Note]:
        """Also say if coarsely recorded times were sampled as exact."""
        coarse = [] if self.data is None else ties.of_fit(self.data)
        return [*super().data_notes(), *(cautions.remark(note.code, note) for note in coarse)]

    def typical(self) -> dict[Any, Any]:
        """Return typical covariates, in a new group."""
        return super().typical() | {term.column: NEW for term in self._terms}

    def completed(self, covariates: Any) -> Any:
        """Take a question with no covariates to be about a new group."""
        return {} if covariates is None and self._terms else covariates

    def with_fleet(self, fleet: Any) -> tuple[Inference, Any]:
        """Treat other data as a fleet, so that what they extrapolate from is what was fitted."""
        if self._fitted is None:
            return self, fleet
        return self._fitted(), self.data if fleet is None else fleet

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the posterior median and quantiles, and say if they are for a new group."""
        found = super().interval(target, method, **options)
        notes = list(found.notes)
        for term in self._terms if target.covariates is not None else ():
            rows = as_rows(target.covariates)
            notes += [cautions.remark("new group", text) for text in term.unseen(rows)]
            if term.column not in rows:
                text = f"For a new {term.column}: the interval includes the spread between groups."
                notes.append(cautions.remark("new group", text))
        return found._replace(notes=notes)
