"""The questions about the units in service: forecasts and risks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.questions.reply import Asking, Reply
from pymc_lindley.report import pictures
from pymc_lindley.report.markup import Picture

# More periods than this are a slip in the length of one.
_MOST_PERIODS = 500
# A returns chart is forecast by period unasked, if that makes no more rows than this.
_USUAL_PERIODS = 24


def _last_time(options: Options, fleet: pml.Lifetimes) -> float:
    """Return the longest horizon, or the time when the youngest unit has reached the limit."""
    last = max(options.horizons)
    if not options.limit:
        return last
    youngest = fleet.watched()[1][fleet.upper == np.inf].min(initial=options.limit)
    return min(last, options.limit + max(options.sales or [-youngest]))


def _periods(options: Options, data: pml.Lifetimes, last: float) -> list[float]:
    """Return the ends of the periods to forecast, up to the time `last`."""
    length, is_chart = options.by_period, data.cohort is not None
    if length is True and len(ends := sorted(set(options.horizons))) > 1:
        return ends
    if length is None and not (is_chart and not options.by and 1 < last <= _USUAL_PERIODS):
        return []
    if last <= 0:
        return []
    if length is True and not is_chart:
        raise ValueError("--by-period needs the length of a period, or several horizons.")
    length = float(1 if length is None else length)
    if not length > 0 or last > _MOST_PERIODS * length:
        raise ValueError(f"--by-period takes a length that gives at most {_MOST_PERIODS} periods.")
    return [*(length * np.arange(1, np.ceil(round(last / length, 9)))).tolist(), last]


def _forecast(asking: Asking, fleet: Any, horizons: Sequence[float], **more: Any) -> pd.DataFrame:
    options = asking.options
    how = {"fleet": fleet, "limit": options.limit, "sales": options.sales, "side": options.side}
    return asking.ask(
        "Forecasting", asking.result.forecast, horizons, seed=asking.seed, **how, **more
    )


def _picture(asking: Asking, fleet: Any, table: pd.DataFrame, horizons: Sequence[float]) -> Picture:
    """Return the picture of a forecast. One point shows no course, so it gains one halfway."""
    picture = pictures.forecast(table)
    if len(horizons) > 1 or not 0 < horizons[0] < np.inf:
        return picture

    def draw(ax: Any) -> None:
        course = _forecast(asking, fleet, [0.0, horizons[0] / 2, horizons[0]])
        pictures.forecast(course).draw(ax=ax)

    return picture._replace(draw=draw)


def forecasts(asking: Asking, fleet: pml.Lifetimes | None) -> Iterator[Reply]:
    """Ask for the failures to come: by each horizon and then, if wanted, in each period."""
    options, data = asking.options, asking.result.data
    horizons = options.horizons
    table = _forecast(asking, fleet, horizons)
    what = "Repairs" if data.repair else "Failures" if data.cohort is None else "Returns"
    names = [
        f"{what} still to come" if h == np.inf else f"{what} in the next {h:g}" for h in horizons
    ]
    total = asking.reply(table, names, quantity="forecast", at=horizons)
    rows = [
        x if x.cells["at"] == np.inf else x._replace(name=x.name + asking.unit) for x in total.rows
    ]
    total = total._replace(rows=rows, question=f"How many {rows[-1].name.lower()}?")
    if not (periods := _periods(options, data, _last_time(options, fleet or data))):
        yield total._replace(picture=_picture(asking, fleet, table, horizons))
        return
    yield total
    notes, table = table.attrs["notes"], _forecast(asking, fleet, periods, by_period=True)
    table.attrs["notes"] = notes  # its own would say the same of each period
    spans = zip([0, *periods], periods, strict=False)
    names = [f"{what} from {start:g} to {end:g}" for start, end in spans]
    reply = asking.reply(table, names, asking.unit, quantity="period_forecast", at=periods)
    yield reply._replace(picture=pictures.forecast(table))


def risks(asking: Asking, fleet: pml.Lifetimes | None) -> Reply:
    """Ask for each running unit's chance to fail, the highest first."""
    options = asking.options
    horizon = max(options.horizons) if options.risks is True else options.risks
    how = {"fleet": fleet, "limit": options.limit, "side": options.side, "seed": asking.seed}
    table = asking.ask("Finding risks", asking.result.risks, horizon, **how)
    units = [f"{table.index.name} {label}" for label in table.index]
    more = {"label": table.index, **{key: table[key].to_numpy() for key in ("age", "units")}}
    names = [f"Risk of {unit}" for unit in units]
    reply = asking.reply(table, names, quantity="risk", at=horizon, **more)
    rows = [row._replace(name=unit) for row, unit in zip(reply.rows, units, strict=True)]
    return reply._replace(rows=rows)
