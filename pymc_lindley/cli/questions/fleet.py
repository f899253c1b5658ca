"""The questions about the units in service: forecasts and risks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers import periods
from pymc_lindley.answers.forecast import COSTS
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.questions.reply import Asking, Reply
from pymc_lindley.model import cautions
from pymc_lindley.report import pictures
from pymc_lindley.report.markup import Picture

# More periods than this are a slip in the length of one.
_MOST_PERIODS = 500
# A returns chart is forecast by period unasked, if that makes no more rows than this.
_USUAL_PERIODS = 24


class _Service(NamedTuple):
    """The units of ``--fleet``, if any, and the horizons and the sales as times from now."""

    fleet: pml.Lifetimes | None
    horizons: list[float]
    sales: dict[float, float] | None


def _service(asking: Asking, fleet: pml.Lifetimes | None) -> _Service:
    if (units := fleet or asking.result.data) is None:
        raise ValueError("This result has no units of its own, so name them with --fleet FILE.")
    options, calendar = asking.options, periods.Calendar.of(units)
    horizons = [float(time) for time in periods.horizons(options.horizons, calendar)]
    starts = map(float, periods.service_starts(options.sales, calendar))
    return _Service(fleet, horizons, dict(zip(starts, options.sales.values(), strict=True)) or None)


def _last_time(options: Options, data: pml.Lifetimes, service: _Service) -> float:
    """Return the longest horizon, or the time when the youngest unit has reached the limit."""
    last, fleet = max(service.horizons), service.fleet or data
    if not options.limit or options.usage is not None:  # the limit is then on another clock
        return last
    youngest = fleet.watched()[1][fleet.upper == np.inf].min(initial=options.limit)
    return min(last, options.limit + max(service.sales or [-youngest]))


def _period_ends(options: Options, data: pml.Lifetimes, service: _Service) -> list[float]:
    """Return the ends of the periods to forecast; none, if only the totals are wanted."""
    length, is_chart = options.by_period, data is not None and data.cohort is not None
    last = _last_time(options, data, service)
    if length is True and len(ends := sorted(set(service.horizons))) > 1:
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


def _forecast(asking: Asking, service: _Service, by_period: bool = False) -> pd.DataFrame:
    options = asking.options
    return asking.ask(
        "Forecasting",
        asking.result.forecast,
        service.horizons,
        fleet=service.fleet,
        limit=options.limit,
        sales=service.sales,
        spares=options.spares,
        usage=options.usage,
        cost=options.cost,
        by_period=by_period,
        side=options.side,
        seed=asking.seed,
    )


def _picture(asking: Asking, service: _Service, table: pd.DataFrame) -> Picture | None:
    """Return the picture of a forecast. One point shows no course, so it gains one halfway."""
    picture = pictures.forecast(table)
    if len({time for time in service.horizons if time < np.inf}) > 1:
        return picture
    end = _last_time(asking.options, asking.result.data, service)
    if not 0 < (last := min(end, *service.horizons)) < np.inf:
        return None

    def draw(ax: Any) -> None:
        course = _forecast(asking, service._replace(horizons=[0.0, last / 2, last]))
        pictures.forecast(course).draw(ax=ax)

    return picture._replace(draw=draw)


def _reply(
    asking: Asking, table: pd.DataFrame, quantity: str, ends: list[float], spans: list[str]
) -> Reply:
    """Name each row by its span of time; for a reader, in the calendar or with the time unit."""
    what, unit = table.attrs["counts"], table.attrs["time_unit"]
    cells = {name: table[name].to_numpy() for name in COSTS if name in table}
    dates = table.attrs.get("periods") or [""] * len(ends)
    if any(dates):
        cells["period"] = dates
    names = [f"{what} {span}" for span in spans]
    reply, rows = asking.reply(table, names, quantity=quantity, at=ends, **cells), []
    for row in reply.rows:
        if date := row.cells.get("period"):
            rows.append(row._replace(name=f"{what} in {date}"))
        elif unit and row.cells["at"] < np.inf:
            rows.append(row._replace(name=f"{row.name} {unit}"))
        else:
            rows.append(row)
    return reply._replace(rows=rows)


def _title(counts: str, name: str, horizon: float, spares: bool) -> str:
    """Turn the name of a forecast's row into the question that it answers."""
    verb = "are" if horizon == np.inf else "will there be"
    if spares:
        verb = "are needed, for failures" if horizon == np.inf else "are needed"
    return f"How many {counts.lower()} {verb}{name.removeprefix(counts)}?"


def forecasts(asking: Asking, fleet: pml.Lifetimes | None) -> Iterator[Reply]:
    """Ask for the failures to come: by each horizon and then, if wanted, in each period."""
    service = _service(asking, fleet)
    table, horizons = _forecast(asking, service), service.horizons
    spans = ["still to come" if time == np.inf else f"in the next {time:g}" for time in horizons]
    total = _reply(asking, table, "forecast", horizons, spans)
    total = total._replace(
        verdicts=[note for note in total.notes if cautions.as_note(note).code == "stock"],
        question=_title(
            table.attrs["counts"], total.rows[0].name, horizons[0], asking.options.spares
        ),
    )
    if not (ends := _period_ends(asking.options, asking.result.data, service)):
        yield total._replace(picture=_picture(asking, service, table))
        return
    yield total
    parts = _forecast(asking, service._replace(horizons=ends), by_period=True)
    parts.attrs["notes"] = table.attrs["notes"]  # its own would say the same of each period
    spans = [f"from {start:g} to {end:g}" for start, end in zip([0, *ends], ends, strict=False)]
    reply = _reply(asking, parts, "period_forecast", ends, spans)
    yield reply._replace(picture=pictures.forecast(parts))


def risks(asking: Asking, fleet: pml.Lifetimes | None) -> Reply:
    """Ask for each running unit's chance to fail, the highest first."""
    options = asking.options
    horizon = max(_service(asking, fleet).horizons) if options.risks is True else options.risks
    how = {"fleet": fleet, "limit": options.limit, "usage": options.usage, "side": options.side}
    table = asking.ask("Finding risks", asking.result.risks, horizon, seed=asking.seed, **how)
    units = [f"{table.index.name} {label}" for label in table.index]
    more = {"label": table.index, **{key: table[key].to_numpy() for key in ("age", "units")}}
    names = [f"Risk of {unit}" for unit in units]
    reply = asking.reply(table, names, quantity="risk", at=horizon, **more)
    rows = [row._replace(name=unit) for row, unit in zip(reply.rows, units, strict=True)]
    return reply._replace(rows=rows)
