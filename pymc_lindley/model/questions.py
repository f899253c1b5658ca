"""The methods that a fit, a comparison and a posterior answer in the same way."""

from __future__ import annotations

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import acceleration, cautions, forecast
from pymc_lindley.model.scenarios import Scenario


def _warned(table: pd.DataFrame) -> pd.DataFrame:
    cautions.warn(table.attrs["notes"])
    return table


class Questions:
    """Gives `forecast` and `acceleration_factor` to a result that has `_scenarios` and ``data``."""

    def _scenarios(self, seed: Any) -> list[Scenario]:
        raise NotImplementedError

    def _fitted_data(self) -> Lifetimes:
        if (data := self.data) is None:  # type: ignore[attr-defined]
            raise ValueError("This needs the data that the model was fitted to: pass data=.")
        return data

    def forecast(
        self, horizon: ArrayLike, level: float = 0.95, *, side: str = "both", seed: Any = 0
    ) -> pd.DataFrame:
        """Count the failures to come among the units still running, each from its own age.

        Every right-censored unit is taken to be in service, and a failed one is not replaced.

        Parameters
        ----------
        horizon : float or array_like
            How much longer each unit runs, in the unit of the data.
        level : float
        side : {"both", "lower", "upper"}
            A one-sided bound has 0, or every running unit, at its other end.
        seed : int, optional
            For the draws of a fit's parameters. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            By horizon, the expected count as ``estimate``, and a prediction interval, ``lower``
            to ``upper``, that allows for both chance and estimation. ``attrs`` has the
            ``method``, the ``notes`` and the number of units ``running``.
        """
        data = self._fitted_data()
        return _warned(forecast.forecast(self._scenarios(seed), data, horizon, level, side))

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
        data = self._fitted_data()
        scenarios = self._scenarios(seed)
        return _warned(acceleration.acceleration_factor(scenarios, data, use, test, level, side))
