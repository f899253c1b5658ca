"""Accelerated tests: how many times longer a unit lasts in use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws, labelled, summarise
from pymc_lindley.answers.source import Source
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.acceleration import as_rows, conditions, tested_levels, untested
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.specification import Specification

# A formula on time stretches every quantile alike. Under any other, B10 lives are compared,
# since the median of a law with a cured share can be infinite.
_COMPARED_SHARE = 0.1


@np.errstate(all="ignore")
def _log_factors(model: Draws, use: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    """Return the log of life in use over life on test, with the axes (point, row of `test`)."""
    spec = model.spec
    if _stretches_time(spec):
        (effect,), points = spec.effects, model.points()
        columns = {name: x[:, None] for name, x in points.items()}
        in_use, on_test = (effect.predictor(columns, effect.encode(at)) for at in (use, test))
        return in_use - on_test + np.zeros((1 + model.size, 1))
    in_use, on_test = (model.laws(spec.encode(at)).ppf(_COMPARED_SHARE) for at in (use, test))
    if np.isnan(factors := np.log(in_use) - np.log(on_test)).any():
        raise ValueError(
            f"{spec.family.name} may have no positive, finite B10 life at these conditions, so "
            "lives cannot be compared. A formula on time always has an acceleration factor."
        )
    return factors


def _stretches_time(spec: Specification) -> bool:
    return [effect.target for effect in spec.effects] == [INTERCEPT] and spec.family.support[0] == 0


def _factors(
    models: Sequence[Draws], data: Lifetimes, use: Any, test: Any, level: float, side: str
) -> pd.DataFrame:
    areas, spec, in_use = tail_shares(level, side), models[0].spec, as_rows(use)
    tested = conditions(spec, data)
    if len(in_use) != 1:
        raise ValueError(f"use must be one set of conditions; got {len(in_use)}.")
    on_test = as_rows(tested_levels(data, list(tested)) if test is None else test)
    factors = [_log_factors(model, in_use, on_test) for model in models]
    estimate, lower, upper = summarise(models, factors, areas)
    columns = {
        "estimate": estimate,
        "lower": lower if areas[0] > 0 else -np.inf,
        "upper": upper if areas[1] < 1 else np.inf,
    }
    with np.errstate(over="ignore"):
        table = np.exp(pd.DataFrame(columns, on_test.set_index(list(on_test)).index))
    notes = untested(spec, data, in_use)
    outside = [bool(notes or untested(spec, data, row)) for row in on_test.to_dict("records")]
    notes += untested(spec, data, on_test)
    if not _stretches_time(spec):
        notes.append("This model does not stretch all lives alike; the factor is that of B10.")
    return labelled(table, models, notes, outside, level=level, side=side)


class Acceleration(Source):
    """The question of an accelerated test."""

    def acceleration_factor(
        self, use: Any, test: Any = None, level: float = 0.95, *, side: str = "both", seed: Any = 0
    ) -> pd.DataFrame:
        """Estimate how many times longer a unit lasts in use than on test.

        Parameters
        ----------
        use : mapping
            The value of each covariate of the formula, such as ``{"celsius": 40}``.
        test : mapping or DataFrame, optional
            By default, every set of conditions in the data.
        level, side, seed
            As for `forecast`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``, by the conditions of the test.
            ``attrs`` has the ``method`` and the ``notes``.
        """
        data = self.fitted_data()
        return self.ask(lambda models: _factors(models, data, use, test, level, side), seed)
