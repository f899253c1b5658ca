"""How many failures are to come, what they cost, and among which units they fall."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers import periods
from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.outlook import COLUMNS, Outlook
from pymc_lindley.answers.repairs import RepairQuestions
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import tail_shares

COSTS = ["cost", "cost_lower", "cost_upper"]


def _as_horizons(horizon: Any, outlook: Outlook) -> np.ndarray:
    horizons = as_numbers(periods.horizons(horizon, outlook.calendar), "horizon")
    if not len(horizons):
        raise ValueError("horizon is empty.")
    refuse(horizons < 0, "horizon is negative", horizons)
    return horizons


def _ask(outlook: Outlook, question: Any, seed: Any) -> pd.DataFrame:
    def table(models: list[Draws]) -> pd.DataFrame:
        with cautions.quietly():
            return question(models).table()

    return outlook.inference.ask(table, seed)


def _stock(table: pd.DataFrame, level: float) -> str:
    horizon = table.index.max()
    until = f"for the next {horizon:g}" if horizon < np.inf else "to the end"
    stock = table["upper"].max()
    return cautions.remark(
        "stock", f"A stock of {stock:.10g} spares lasts {until} with a chance of {100 * level:g}%."
    )


def forecast(
    outlook: Outlook,
    horizon: ArrayLike,
    level: float,
    side: str,
    seed: Any,
    *,
    by_period: bool,
    cost: float | None,
) -> pd.DataFrame:
    """Count the failures to come by each horizon, or from one to the next."""
    areas, ends = tail_shares(level, side), _as_horizons(horizon, outlook)
    if cost is not None and not (isinstance(cost, Real) and 0 < cost < np.inf):
        raise ValueError(f"cost must be a positive number, that of one failure; got {cost!r}.")
    starts = np.zeros(len(ends))
    if by_period:
        refuse(np.append(False, ends[1:] <= ends[:-1]), "horizon does not increase", ends)
        starts[1:] = ends[:-1]
    about = {
        "running": float(outlook.running.units.sum()),
        "level": level,
        "side": side,
        "by_period": by_period,
        "assumptions": outlook.assumptions(),
        "counts": outlook.counts,
        "time_unit": outlook.units.time_unit if outlook.usage is None else "",
    }
    if outlook.calendar is not None:
        about["periods"] = list(map(outlook.calendar.span, starts, ends))

    def question(models: list[Draws]) -> Answer:
        table, own = outlook.forecast(models, ends, areas, by_period)
        notes, unseen = outlook.extrapolations(models, ends)
        notes += own + outlook.notes
        if outlook.spares and side == "upper" and not by_period:
            notes.append(_stock(table, level))
        if cost is not None:
            table[COSTS] = cost * table[COLUMNS].to_numpy()
        return Answer.of_draws(table, "count", models, notes, unseen, **about)

    return _ask(outlook, question, seed)


def risks(outlook: Outlook, horizon: float, level: float, side: str, seed: Any) -> pd.DataFrame:
    """List the running units by their chance to fail within a horizon."""
    areas, ends = tail_shares(level, side), _as_horizons(horizon, outlook)
    if len(ends) > 1:
        raise ValueError(f"risks takes one horizon; got {len(ends)}.")

    def question(models: list[Draws]) -> Answer:
        table = outlook.risks(models, ends[0], areas)
        notes, unseen = outlook.extrapolations(models, ends)
        about = {"horizon": float(ends[0]), "level": level, "side": side}
        return Answer.of_draws(table, "share", models, notes + outlook.notes, unseen, **about)

    return _ask(outlook, question, seed)


class Forecasts(RepairQuestions):
    """The questions about the units that are still running."""

    def forecast(
        self,
        horizon: ArrayLike,
        fleet: Lifetimes | float | None = None,
        limit: float | None = None,
        sales: Mapping[Any, float] | None = None,
        *,
        spares: bool = False,
        usage: Any = None,
        cost: float | None = None,
        level: float = 0.95,
        by_period: bool = False,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Count the failures to come among the units still running, each from its own age.

        Every unit whose last row is right-censored is taken to be in service. If the data have
        repairs, every unit is, and each can fail many times.

        Parameters
        ----------
        horizon : float or array_like
            How much longer each unit runs, in the unit of the data. For a returns chart, also
            the last period to count, such as ``"2025-12"``.
        fleet : Lifetimes, optional
            Its running units take the place of the data's. A number here is read as `level`.
        limit : float, optional
            The age since new past which failures do not count, as at the end of a warranty.
        sales : mapping, optional
            New units, by the time from now at which they enter service. With a formula they
            have the mix of covariates that the fleet has. For a returns chart, also by the period
            of shipment, such as ``{"2025-09": 2000}``.
        spares : bool
            Replace each failed unit by a new one, which can fail too. With ``side="upper"``,
            ``upper`` is the stock to hold.
        usage : str, float or array_like, optional
            How long each unit runs in a unit of calendar time, such as a column of hours a year.
            The horizon and the times of sales are then in that unit; `limit` is still an age.
        cost : float, optional
            Of one failure. It adds the columns ``cost``, ``cost_lower`` and ``cost_upper``.
        level : float
        by_period : bool
            Count from each horizon to the next, and not from now.
        side : {"both", "lower", "upper"}
            A one-sided bound has 0, or the most that can fail, at its other end.
        seed : int, optional
            For the draws of a fit's parameters. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            By horizon, the expected count as ``estimate``, and a prediction interval, ``lower``
            to ``upper``, that allows for both chance and estimation. ``attrs`` has the
            ``method``, the ``notes``, the ``assumptions`` and the number of units ``running``.
            For a returns chart, ``periods`` names each row in its calendar.
        """
        if isinstance(fleet, Real):
            fleet, level = None, float(fleet)
        outlook = Outlook(self, fleet, limit, sales, spares=spares, usage=usage)
        return forecast(outlook, horizon, level, side, seed, by_period=by_period, cost=cost)

    def risks(
        self,
        horizon: float,
        fleet: Lifetimes | None = None,
        limit: float | None = None,
        *,
        usage: Any = None,
        level: float = 0.95,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """List the running units by their chance to fail within a horizon, the highest first.

        Parameters
        ----------
        horizon : float
        fleet, limit, usage, level, side, seed
            As for `forecast`.

        Returns
        -------
        DataFrame
            A row for each running row, under its label, or else its line or position.
            ``estimate``, ``lower`` and ``upper`` are one unit's chance of at least one failure.
            ``age`` is its age (under renewal, since its last repair), and ``units`` the number
            that the row stands for.
        """
        return risks(Outlook(self, fleet, limit, usage=usage), horizon, level, side, seed)
