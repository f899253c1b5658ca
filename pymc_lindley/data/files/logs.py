"""Logs, in which a unit has a row for each thing that happened to it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import bounds, names, words
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles import counts, extras, outcomes, status, tallies, times, units
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import Spells

_BETWEEN = "between|tbf|gap|interarrival"
# A few rows of a log may be out of order; times between failures go both ways far more often.
_DISORDER = 0.2
# Far less than a second, in days: rounding.
_MOMENT = 1e-6


def is_log(reading: Reading) -> bool:
    """Tell whether the rows must be read as the histories of units."""
    unit, time = reading.roles.get("unit"), reading.roles.get("time")
    return "repair" in reading.given or bool(unit and (unit.repeats or (time and time.dated)))


def _find_time(reading: Reading) -> None:
    """Give the role time to the ages or dates of the rows, and start to a unit's own date."""
    unit = reading.roles.get("unit")
    dated = [c for c in reading.spare if c.dated and c.name != reading.given.get("as_of")]
    births = [column for column in dated if units.is_birth(column, unit)]
    moving = [c for c in dated if c not in births and (len(c.distinct) > 1 or len(dated) == 1)]
    if reading.undecided("time", "lower", "end"):
        ages = times.rival_times(reading)
        ages = ages or [c for c in reading.spare if c.numeric and names.words(c.name) == ["age"]]
        ages = [c for c in ages if not names.mentions(c.name, "down|repair|labou?r|outage")]
        if len(moving) == 1:
            reading.take_only("time", moving + ages)
        elif len(ages) == 1 and not (moving or reading.named("start", "end", "lower")):
            reading.take("time", ages[0])
    start = reading.roles.get("start")
    if start and start.dated and "end" in reading.roles and start.constant_within(unit):
        reading.roles["time"] = reading.roles.pop("end")
    if "time" in reading.roles and reading.roles["time"].dated:
        reading.take_only("start", births)
    else:
        times.find_times(reading)
    if "lower" in reading.roles:
        raise ValueError("A history needs the age or date of each event, and not its bounds.")


def _find_roles(reading: Reading) -> None:
    _find_time(reading)
    extras.find_truncation(reading)
    if reading.roles.keys() & {"cutoff", "inspected"} or reading.common_cutoff is not None:
        raise ValueError("A history has neither a cutoff nor a number inspected.")
    coded, given = units.log_status(reading), reading.roles.get("event")
    clear = [c for c in reading.spare if c.role in names.STATUS_ROLES and c.status_like]
    clear = [c for c in clear if not (given or c is coded or tallies.holds_counts(c))]
    if reading.undecided("weight", "failed", "censored") and not (coded or clear):
        pool = [given] if given else reading.spare
        several = [c for c in pool if names.mentions(c.name, "failures|events|repairs|breakdowns")]
        if several := [c for c in several if tallies.holds_counts(c) and c.filled.max() > 1]:
            reading.roles.pop("event", None)
            reading.take_only("weight", several)
    counts.find_count(reading)
    if coded and coded.role != "mode" and not clear and reading.undecided("failed", "mode"):
        reading.take("event", coded)
        reading.given = reading.given | {"failed": _event_words(coded)}
    outcomes.find_status(reading)


def _event_words(column: Column) -> list[str]:
    """Return the one word that neither opens nor closes a watch, or ask."""
    cells = {words.code(cell): cell for cell in sorted(column.unselected) if words.codes([cell])}
    others = [cell for cell in cells.values() if not (words.opens(cell) or words.closes(cell))]
    likely = [cell for cell in others if not words.is_routine(cell)]
    if len(others) == len(likely) == 1:
        return others
    breakdowns = [cell for cell in likely if words.is_breakdown(cell)]
    raise Question(
        f"Which values of {column!r} are failures? --failed lists them.",
        [{"failed": found} for found in (breakdowns, likely) if 0 < len(found) < 6],
    )


class _Rows(NamedTuple):
    """Which rows are failures, which open a watch, and which close one. The rest are no events."""

    failed: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


def _kinds(convert: Converter) -> _Rows:
    reading, size = convert.reading, len(convert.reading.columns[0].cells)
    failed, opens = np.ones(size, bool), np.zeros(size, bool)
    if reading.statuses:
        kinds = bounds.agreed_kinds(reading)
        vague = np.isin(kinds, (words.LEFT, words.INTERVAL))
        problem = f"{listed(reading.statuses)} gives no exact age"
        refuse(vague, problem, None, "A repair needs its age.", convert.lines)
        failed = kinds == words.FAILED
    closes, column = ~failed, next(iter(reading.statuses), None)
    if column and "failed" in reading.given and not column.numeric:
        opens = column.each(words.opens) & ~failed
        closes &= column.each(words.closes) | column.blank
        parts = {"failed": failed, "the watch starts": opens, "the watch ends": closes}
        parts["no event"] = ~(failed | opens | closes)
        meanings = {meaning: column.among(rows) for meaning, rows in parts.items()}
        reading.notes[-1] = status.account(column, meanings)
    if count := reading.roles.get("weight"):
        reading.check(count, failed & count.blank & bool(column), "a count")
        failed &= convert.counts(count, 0) > 0
    return _Rows(failed, opens, closes)


def _without_events(reading: Reading, rows: _Rows) -> None:
    """Take a row with no time for a unit to which nothing has happened yet."""
    time = reading.roles["time"]
    reading.check(time, time.blank & rows.failed & bool(reading.statuses), "given")
    rows.failed[time.blank] = rows.closes[time.blank] = False


def _numbered_ages(convert: Converter, code: np.ndarray, rows: _Rows) -> tuple[np.ndarray, Any]:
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
    elif time and names.mentions(time.name, _BETWEEN):
        spells = Spells.of(code)
    else:
        return age, seen
    reading.notes.append("a unit's age is the sum of its times so far")
    total = np.empty_like(age)
    total[spells.order] = pd.Series(age[spells.order]).groupby(code[spells.order]).cumsum()
    return total, seen


def _dated_ages(convert: Converter, code: np.ndarray, rows: _Rows) -> tuple[np.ndarray, Any]:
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


def _check_order(reading: Reading, code: np.ndarray, age: np.ndarray) -> None:
    """Warn if a unit's rows stand together but its times go up and down, as gaps do."""
    steps = np.diff(age)[np.diff(code) == 0]
    together = np.count_nonzero(np.diff(code)) == code.max()
    if together and min((steps < 0).sum(), (steps > 0).sum()) > _DISORDER * len(steps):
        reading.warnings.append(
            f"{reading.roles['time']!r} goes up and down within a unit, and is read as its age. If "
            "it is the time since the last repair, call the column 'time between failures'."
        )


def _settle_zeros(reading: Reading, spells: Spells, rows: _Rows) -> None:
    """Take a status of 0 for no event, and not for the end, if the file goes on to a failure."""
    column = next(iter(reading.statuses), None)
    if column and words.is_binary(column.codes):
        after = spells.previous(np.where(rows.closes, np.arange(len(spells.code)), np.inf), np.inf)
        dated = "time" in reading.roles and reading.roles["time"].dated
        if (rows.failed & (after < (np.inf if dated else np.arange(len(after))))).any():
            rows.closes[:] = False
            reading.notes.append("a row that is no failure does not end the watch")


def _records(
    reading: Reading, spells: Spells, rows: _Rows, age: np.ndarray, seen: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, age and event of each record, with one more to end a watch left open."""
    last, kept, unit = spells.last, rows.failed | rows.closes, reading.roles.get("unit")
    end = np.where(rows.failed[last], np.inf, age[last])
    # A row that is no event matters only if the covariates change.
    changing = (c for c in reading.unused() if c.numeric or c in reading.covariates)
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


def read(reading: Reading) -> Lifetimes:
    """Return the histories in a log of ages, of dates, or of start and stop rows."""
    _find_roles(reading)
    roles, kind = reading.roles, reading.given.get("repair")
    convert, unit = Converter(reading), roles.get("unit")
    rows, dated = _kinds(convert), "time" in roles and roles["time"].dated
    code = unit.level if unit else np.zeros(len(rows.failed), int)
    labels = convert.labels(unit) if unit else code + 1
    age, seen = (_dated_ages if dated else _numbered_ages)(convert, code, rows)
    outcomes.find_mode(reading, rows.failed)
    own: dict[str, Any] = convert.per_row(blank_count=0)
    in_spells = "entry" in roles and not roles["entry"].constant_within(unit)
    # Start and stop rows say all there is to say, unless they count several failures.
    if whole := in_spells and seen is None and not (kind and "weight" in own):
        kept, event = np.arange(len(age)), rows.failed
    else:
        spells = Spells.of(code, age, ~rows.failed, rows.opens)
        if rows.opens.any() and "entry" not in own:
            own["entry"] = _watch_starts(spells, age, rows.opens)
        if "time" in roles and not dated:
            _check_order(reading, code, age)
        _settle_zeros(reading, spells, rows)
        kept, age, event = _records(reading, spells, rows, age, seen)
    own = {name: values[kept] for name, values in own.items()}
    if (covariates := convert.covariates(reading.unused())) is not None:
        own["covariates"] = covariates.iloc[kept]
    lines = None if convert.lines is None else convert.lines[kept]
    with offering(lines=lines):
        if whole:
            data = Lifetimes(age, event, unit=labels[kept], **own)
            data.lines = lines
        else:
            own.update(count=own.pop("weight", None), lines=lines)
            data = Lifetimes.histories(labels[kept], age, event, kind or "minimal", **own)
    if kind or unit is None:
        return data.with_repair(kind or "minimal")
    if data.spells.previous(data.upper < np.inf, False).any():
        given = "unit" in reading.given
        separable = not (given or dated or rows.opens.any())
        raise units.ask_repair(unit, given, {"unit": "none"} if separable else None)
    data.repair, data.spans, data.source = None, None, ""  # no unit ran on after a failure
    return data
