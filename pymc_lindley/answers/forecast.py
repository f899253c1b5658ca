"""How many failures are to come, what they cost, and among which units they fall."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers import periods
from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.outlook import COLUMNS, Outlook
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level, tail_shares

COSTS = ["cost", "cost_lower", "cost_upper"]


def _as_horizons(horizon: Any, outlook: Outlook) -> np.ndarray:
    horizons = as_numbers(periods.horizons(horizon, outlook.calendar), "horizon")
    if not len(horizons):
        raise ValueError("horizon is empty.")
    refuse(horizons < 0, "horizon is negative", horizons)
    return horizons


def _stock(table: pd.DataFrame, level: float) -> str:
    stock, which = table["upper"].max(), "the horizon" if len(table) == 1 else "the last horizon"
    text = f"A stock of {stock:.10g} lasts to {which} with a chance of at least {100 * level:g}%."
    return cautions.remark("stock", text)


def forecast(
    outlook: Outlook,
    horizon: ArrayLike,
    level: float,
    side: str,
    seed: Any,
    *,
    by_period: bool,
    cost: float | None,
) -> Answer:
    """Count the failures to come by each horizon, or from one to the next."""
    level = as_level(level)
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

    return outlook.inference.ask(question, seed)


def risks(outlook: Outlook, horizon: float, level: float, side: str, seed: Any) -> Answer:
    """List the running units by their chance to fail within a horizon."""
    level = as_level(level)
    areas, ends = tail_shares(level, side), _as_horizons(horizon, outlook)
    if len(ends) > 1:
        raise ValueError(f"risks takes one horizon; got {len(ends)}.")

    def question(models: list[Draws]) -> Answer:
        table = outlook.risks(models, ends[0], areas)
        notes, unseen = outlook.extrapolations(models, ends)
        about = {"horizon": float(ends[0]), "level": level, "side": side}
        return Answer.of_draws(table, "share", models, notes + outlook.notes, unseen, **about)

    return outlook.inference.ask(question, seed)
