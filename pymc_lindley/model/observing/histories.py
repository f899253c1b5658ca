"""The PyMC variable behind `observe` for units that have several spells each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.observing.elements import recorded
from pymc_lindley.model.observing.variable import DataRV, row_log_likelihoods
from pymc_lindley.model.redraw_units import redraw_outcomes


class HistoriesRV(DataRV):
    """One outcome for each unit, whose log probability is that of its whole history.

    The last axis of a parameter runs over the rows, or has length 1.
    """

    def __init__(self, family: Definition, data: Lifetimes, **props: Any) -> None:
        signature = ",".join(f"(rows{i})" for i in range(len(family.params))) + "->()"
        super().__init__(family, data, 0, **{"signature": signature} | props)

    @property
    def observed(self) -> np.ndarray:
        """The observed value."""
        return recorded(self.data, self.family.support[0])

    def rng_fn(self, rng: np.random.Generator, *args: Any) -> Any:
        """Draw a history over each unit's own watch."""
        *values, size = args
        if (self.data.weight != 1).any():
            self.warn_of_counts()
        rows = len(self.data)
        params = {
            name: np.broadcast_to(x, (*size[:-1], 1, rows)).reshape(-1, rows)
            for name, x in self.drawable(values).items()
        }
        law, count = Frozen(self.family, params), int(np.prod(size[:-1]))
        return redraw_outcomes(law, self.data, count, rng).astype(float).reshape(size)


@_logprob.register(HistoriesRV)
def _histories_logp(op: HistoriesRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    if not op.is_recorded(values[0]):
        raise ValueError(
            "The likelihood of a unit with spells needs its whole history, not one number. "
            "Pass the other data to pymc_lindley.observe."
        )
    params = {name: x[0] for name, x in op.params(inputs).items()}
    return pt.zeros(len(op.observed))[op.data.spells.code].inc(row_log_likelihoods(op, params))
