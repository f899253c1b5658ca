"""Logs, in which a unit has a row for each thing that happened to it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data import events
from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import bounds, names, words
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.log_rows import Rows, find_roles, kinds_of_rows
from pymc_lindley.data.files.questions import flags, offering
from pymc_lindley.data.files.roles import (
    outcomes,
    units,
)
from pymc_lindley.data.files.roles.reading import History, TableReading
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import Spells

# Far less than a second, in days: rounding.
_MOMENT = 1e-6


def _without_events(reading: TableReading, rows: Rows) -> None:
    """Take a row with no time for a unit to which nothing has happened yet."""
    time = reading.roles["time"]
    reading.check(time, time.blank & rows.failed & bool(reading.statuses), "given")
    rows.failed[time.blank] = rows.closes[time.blank] = False


def _numbered_ages(convert: Converter, code: np.ndarray, rows: Rows) -> tuple[np.ndarray, Any]:
    """Return the ages in a column of ages, or of times between failures, or between two dates."""
    reading, time = convert.reading, convert.reading.roles.get("time")
    if time and "as_of" in reading.given:
        _without_events(reading, rows)
        age, seen = convert.numbers(time, 0), bounds.last_seen(convert, time)
    else:
        (age, upper), seen = bounds.recorded(convert), None
        rows.closes[upper == np.inf], rows.failed[upper == np.inf] = True, False
    if time is None and not reading.roles["start"].constant_within(reading.roles.get("unit")):
        spells = Spells.of(code, start := np.asarray(convert.origin))
        early = start < spells.previous(start + age, -np.inf) - _MOMENT
        refuse(early, "the unit starts again before its last run ended", lines=convert.lines)
        rows.closes[spells.order[~spells.closes]] = False
    elif time and names.mentions(time.name, names.BETWEEN):
        spells = Spells.of(code)
    else:
        return age, seen
    reading.notes.append("a unit's age is the sum of its times so far")
    return _summed(spells, age), seen


def _run_ages(convert: Converter, code: np.ndarray, rows: Rows) -> tuple[np.ndarray, Any]:
    """Return the time run between a unit's outages, summed up to each and to the as-of date."""
    reading, first, last = (
        convert.reading,
        *map(convert.reading.roles.__getitem__, ("start", "end")),
    )
    if first.dated:
        convert.read_dates(last)
    down, up = convert.moments(first), convert.moments(last, np.inf)
    refuse(up < down, f"{last!r} is before {first!r}", lines=convert.lines)
    spells = Spells.of(code, down)
    run = down - spells.previous(up, np.nan)
    refuse(run < -_MOMENT, "the outage begins before the last one ended", lines=convert.lines)
    run[spells.first], rows.failed[spells.first], rows.closes[:] = 0.0, False, False
    age = _summed(spells, run.clip(0))
    reading.notes.append(
        f"the times are the {'days' if first.dated else 'spans'} between a unit's outages, from "
        "the end of its first"
    )
    if (seen := bounds.last_seen(convert, first)) is None:
        return age, None
    refuse(down > seen, "the row is after the as-of date", lines=convert.lines)
    return age, (age + (seen - up).clip(0))[spells.last][code]


def _summed(spells: Spells, times: np.ndarray) -> np.ndarray:
    """Return the sum of each unit's times up to each row."""
    total = np.empty_like(times)
    total[spells.order] = pd.Series(times[spells.order]).groupby(spells.code[spells.order]).cumsum()
    return total


def _dated_ages(convert: Converter, code: np.ndarray, rows: Rows) -> tuple[np.ndarray, Any]:
    """Return the days from when each unit was new to its rows, and to the as-of date."""
    reading, roles, time = convert.reading, convert.reading.roles, convert.reading.roles["time"]
    convert.read_dates(time)
    seen = bounds.last_seen(convert, time)
    if "start" in roles:
        _without_events(reading, rows)
        origin = convert.moments(roles["start"])
        day = np.where(time.blank, origin, convert.moments(time, 0))
        refuse(day < origin, f"{time!r} is before {roles['start']!r}", lines=convert.lines)
        reading.notes.append("times in days")
    else:
        day = convert.moments(time)
        first = Spells.of(code, day, rows.failed).first
        origin = day[first][code]
        reading.notes.append("times in days, from each unit's first row")
        if lost := rows.failed[first].sum():
            reading.warnings.append(
                f"The first row of {lost} of the {len(first)} units is a failure. It starts the "
                "clock and is not counted; --start names a column of the dates when they were new."
            )
            rows.failed[first] = False
    if seen is None and not rows.closes.any():
        reading.notes.append("with no --as-of date, a unit's last row ends its watch")
    convert.origin = origin
    return day - origin, None if seen is None else seen - origin


def _watch_starts(spells: Spells, age: np.ndarray, opens: np.ndarray) -> np.ndarray:
    """Return the age of the last row that opened the watch, or of the first if none has yet."""
    first = np.full(spells.code.max() + 1, np.inf)
    np.minimum.at(first, spells.code[opens], age[opens])
    latest = spells.running_max(np.where(opens, age, 0.0))
    return np.maximum(latest, np.where(first < np.inf, first, 0.0)[spells.code])


def _settle_reopenings(reading: TableReading, spells: Spells, rows: Rows) -> None:
    """Deal with a word such as Install that comes a second time for a unit."""
    again = rows.opens & (spells.previous(spells.running_max(rows.opens * 1.0), 0.0) > 0)
    paused = spells.previous(rows.closes, False)
    rows.opens[again & rows.renews & ~paused] = False
    status = next(iter(reading.statuses))
    fitted = ~status.each(lambda cell: words.code(cell).startswith(("start", "begin", "entry")))
    if (odd := again & ~rows.renews & (fitted | ~paused)).any():
        word, lines = status.cells[odd.argmax()], reading.table.lines
        where = f"row {odd.argmax()}" if lines is None else f"line {lines[odd.argmax()]}"
        reading.notes.append(
            f"{word!r} comes again for a unit in {where}: the watch resumes there and the unit "
            f"keeps its age, unless {flags({'renewed': word})} makes it new"
        )


def _settle_zeros(reading: TableReading, spells: Spells, rows: Rows) -> None:
    """Take a status of 0 for no event, and not for the end, if the file goes on to a failure."""
    column = next(iter(reading.statuses), None)
    if column and words.is_binary(column.codes):
        after = spells.previous(np.where(rows.closes, np.arange(len(spells.code)), np.inf), np.inf)
        dated = "time" in reading.roles and reading.roles["time"].dated
        if (rows.failed & (after < (np.inf if dated else np.arange(len(after))))).any():
            rows.closes[:] = False
            reading.notes.append("a row that is no failure does not end the watch")


def _records(
    reading: TableReading, spells: Spells, rows: Rows, age: np.ndarray, seen: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, age and event of each record, with one more to end a watch left open."""
    last, unit = spells.last, reading.roles.get("unit")
    kept = rows.failed | rows.closes | rows.renews
    end = np.where(rows.failed[last], np.inf, age[last])
    # A row that is no event matters only if the covariates change, or it is a spell of its own.
    changing = [c for c in reading.unused() if c.numeric or c in reading.covariates]
    changing += [reading.roles["entry"]] if "entry" in reading.roles else []
    if (idle := ~(kept | rows.opens)).any() and not all(c.constant_within(unit) for c in changing):
        kept, end = kept | idle, age[last]
        if seen is None and rows.failed[last].any():
            reading.notes.append("each unit's watch ends at its last row")
    if seen is not None:
        seen = np.broadcast_to(seen, len(age))
        refuse(age > seen, "the row is after the as-of date", lines=reading.table.lines)
        end = np.where(seen[last] < np.inf, seen[last], end)
    added = ~rows.closes[last] & (end < np.inf)
    return (
        np.append(np.flatnonzero(kept), last[added]),
        np.append(age[kept], end[added]),
        np.append(rows.failed[kept], np.zeros(added.sum(), bool)),
    )


def _histories(
    convert: Converter, rows: Rows, labels: np.ndarray, age: np.ndarray, seen: Any, own: dict
) -> Lifetimes:
    """Build the spells from a record of each event. `own` has further arrays, by row."""
    reading, code = convert.reading, pd.factorize(labels)[0]
    spells, kind = Spells.of(code, age, ~rows.failed, rows.opens), reading.given.get("repair")
    if rows.opens.any():
        _settle_reopenings(reading, spells, rows)
        own.setdefault("entry", _watch_starts(spells, age, rows.opens))
    _settle_zeros(reading, spells, rows)
    if reading.given.get("counted_by") == "total" and "weight" in own:
        own["weight"] = own["weight"] - spells.previous(own["weight"], 0.0)
        refuse(own["weight"] < 0, "the running total falls", lines=convert.lines)
        rows.failed[own["weight"] == 0] = False
    kept, at, failed = _records(reading, spells, rows, age, seen)
    if reading.given.get("counted_by") in ("period", "total"):
        if "weight" not in own or kind == "renewal":
            raise ValueError("Counts by period need a column of counts, and --repair minimal.")
        own.setdefault("entry", np.zeros(len(age)))
        begun = np.maximum(spells.previous(age, 0.0), own["entry"])
        placed = events.place_in_periods(begun, age, np.where(rows.failed, own["weight"], 0.0))
        reading.warnings.append(placed.caveat)
        # Each period's failures come within it, and a further record closes it.
        kept, at = np.append(kept, kept[failed]), np.append(at, placed.age[kept[failed]])
        failed = np.arange(len(kept)) >= len(failed)
    own = _by_record(convert, own, kept)
    own["count"] = own.pop("weight", np.ones(len(kept)))
    # A planned renewal ends a spell but not the watch, as a record of no failures does.
    planned = rows.renews[kept] & (at == age[kept]) & ~failed
    own["count"][planned] = 0
    if "mode" in own:
        own["mode"][planned] = "renewed"
    lines = None if convert.lines is None else convert.lines[kept]
    with offering(lines=lines):
        data = Lifetimes.histories(
            labels[kept], at, failed | planned, kind or "minimal", lines=lines, **own
        )
    if rows.renews.any():
        return events.with_planned_renewals(data, labels[rows.renews], age[rows.renews])
    return data


def _by_record(convert: Converter, own: dict, kept: np.ndarray) -> dict[str, Any]:
    """Return the arrays in `own`, and the covariates, at the rows that are `kept`."""
    found: dict[str, Any] = {name: values[kept] for name, values in own.items()}
    if (covariates := convert.covariates(convert.reading.unused())) is not None:
        found["covariates"] = covariates.iloc[kept]
    return found


def read(reading: TableReading) -> Lifetimes:
    """Return the histories in a log of ages, of dates, of outages, or of start and stop rows."""
    reading.layout = "log"
    find_roles(reading)
    roles, kind = reading.roles, reading.given.get("repair")
    convert, unit = Converter(reading), roles.get("unit")
    rows, dated = kinds_of_rows(convert), "time" in roles and roles["time"].dated
    code = unit.level if unit else np.zeros(len(rows.failed), int)
    labels = convert.labels(unit) if unit else code + 1
    ages = (
        _run_ages
        if reading.given.get("spans") == "outages"
        else _dated_ages
        if dated
        else _numbered_ages
    )
    age, seen = ages(convert, code, rows)
    outcomes.find_mode(reading, rows.failed)
    own: dict[str, Any] = convert.per_row(blank_count=0)
    idle = ~np.logical_or.reduce(rows)
    in_spells = "entry" in roles and not roles["entry"].constant_within(unit)
    # Start and stop rows say all there is to say, unless they count several failures.
    if in_spells and seen is None and not ((kind and "weight" in own) or rows.renews.any()):
        with offering(lines=convert.lines):
            own = _by_record(convert, own, np.arange(len(age)))
            data = Lifetimes(age, rows.failed, unit=labels, **own)
        data.lines = convert.lines
    else:
        data = _histories(convert, rows, labels, age, seen, own)
    reading.history = History(code, age, rows.failed, idle)
    if kind or (unit is None and not units.keeps_history(reading)):
        return data.with_repair(kind or "minimal")
    repaired = data.spells.previous(data.upper < np.inf, False).any()
    if repaired and in_spells and unit and not units.keeps_history(reading):
        reading.warnings.append(units.minimal_by_spells(unit))
        return data
    if repaired or units.keeps_history(reading):
        given = "unit" in reading.given
        separable = not (given or dated or rows.opens.any() or units.keeps_history(reading))
        raise units.ask_repair(unit, given, {"unit": "none"} if separable else None)
    data.repair, data.spans, data.source = None, None, ""  # no unit ran on after a failure
    return data
