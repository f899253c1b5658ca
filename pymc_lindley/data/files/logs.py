"""Logs, in which a unit has a row for each thing that happened to it."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import bounds, names, words
from pymc_lindley.data.files.bounds import Converter
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles import counts, extras, outcomes, status, tallies, times, units
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import Spells

_BETWEEN = "between|tbf|gap|interarrival"


def is_log(reading: Reading) -> bool:
    """Tell whether the rows must be read as the histories of units."""
    unit, time = reading.roles.get("unit"), reading.roles.get("time")
    return "repair" in reading.given or bool(unit and (unit.repeats or (time and time.dated)))


def _find_time(reading: Reading) -> None:
    """Give the role time to the ages or dates of the rows, and start to a unit's own date."""
    unit = reading.roles.get("unit")
    dated = [column for column in reading.spare if column.dated]
    fixed = [c for c in dated if (c.constant_within(unit) if unit else len(c.distinct) == 1)]
    moving = [column for column in dated if column not in fixed]
    if reading.undecided("time", "lower", "end"):
        ages = times.rival_times(reading)
        ages = ages or [c for c in reading.spare if c.numeric and names.words(c.name) == ["age"]]
        ages = [c for c in ages if not names.mentions(c.name, "down|repair|labou?r|outage")]
        if len(moving) == 1:
            reading.take_only("time", moving + ages)
        elif len(ages) == 1 and not (moving or reading.named("start", "end", "lower")):
            reading.take("time", ages[0])
    if "time" in reading.roles and reading.roles["time"].dated:
        reading.take_only("start", [c for c in fixed if names.mentions(c.name, times.STARTS)])
    else:
        times.find_times(reading)
    if "lower" in reading.roles:
        raise ValueError("A history needs the age or date of each event, and not its bounds.")


def _find_roles(reading: Reading) -> None:
    _find_time(reading)
    extras.find_truncation(reading)
    if (
        "cutoff" in reading.roles
        or reading.common_cutoff is not None
        or "inspected" in reading.roles
    ):
        raise ValueError("A history has neither a cutoff nor a number inspected.")
    coded = units.log_status(reading)
    if reading.undecided("weight", "failed", "censored"):
        pool = [reading.roles["event"]] if "event" in reading.roles else reading.spare
        several = [c for c in pool if names.mentions(c.name, "failures|events|repairs|breakdowns")]
        if several := [c for c in several if tallies.holds_counts(c) and c.filled.max() > 1]:
            reading.roles.pop("event", None)
            reading.take_only("weight", several)
    counts.find_count(reading)
    if coded and "failed" not in reading.given and "mode" not in reading.roles:
        clear = [c for c in reading.spare if c.role in names.STATUS_ROLES and c.status_like]
        if not clear or coded in clear or "event" in reading.roles:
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


def _rows(convert: Converter) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tell which rows are failures, which open a watch, and which close one."""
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
        failed &= convert.counts(count, 0 if (~failed | ~count.blank).all() else np.nan) > 0
    return failed, opens, closes


def _ages(convert: Converter, code: np.ndarray, failed: np.ndarray) -> tuple[np.ndarray, Any]:
    """Return the age at each row, and that of each row's unit on the as-of date, if any."""
    reading, roles = convert.reading, convert.reading.roles
    time = roles.get("time")
    if time is None or not time.dated:
        if "start" in roles or not ("as_of" in reading.given and time):
            age, upper = bounds.recorded(convert)
            failed &= upper < np.inf
        else:
            return convert.numbers(time), bounds.last_seen(convert, time)
        if time is None or names.mentions(time.name, _BETWEEN):
            spells = Spells.of(code, *([] if convert.origin is None else [convert.origin]))
            total = np.cumsum(age[spells.order])
            age[spells.order] = (
                total - (total - age[spells.order])[spells.opens][code[spells.order]]
            )
            reading.notes.append("a unit's age is the sum of its times so far")
        return age, None
    convert.read_dates(time)
    day, seen = convert.moments(time), bounds.last_seen(convert, time)
    if "start" in roles:
        convert.origin = convert.moments(roles["start"])
        refuse(day < convert.origin, f"{time!r} is before {roles['start']!r}", lines=convert.lines)
        reading.notes.append("times in days")
    else:
        first = Spells.of(code, day, failed).first
        convert.origin = day[first][code]
        reading.notes.append("times in days, from each unit's first row")
        if lost := failed[first].sum():
            reading.warnings.append(
                f"The first row of {lost} of the {len(first)} units is a failure. It starts the "
                "clock and is not counted; --start names a column of the dates when they were new."
            )
            failed[first] = False
    if seen is None:
        reading.notes.append("with no --as-of date, a unit's last row ends its watch")
    return day - convert.origin, None if seen is None else seen - convert.origin


def _watch_starts(spells: Spells, age: np.ndarray, opens: np.ndarray) -> np.ndarray:
    """Return the age of the last row that opened the watch, or of the first if none has yet."""
    first = np.full(spells.code.max() + 1, np.inf)
    np.minimum.at(first, spells.code[opens], age[opens])
    latest = spells.running_max(np.where(opens, age, 0.0))
    return np.maximum(latest, np.where(first < np.inf, first, 0.0)[spells.code])


def _check_order(reading: Reading, code: np.ndarray, age: np.ndarray) -> None:
    """Warn if a unit's rows stand together but its times go up and down, as gaps do."""
    steps = np.diff(age)[np.diff(code) == 0]
    if (
        np.count_nonzero(np.diff(code)) == code.max()
        and min((steps < 0).sum(), (steps > 0).sum()) > len(steps) / 5
    ):
        reading.warnings.append(
            f"{reading.roles['time']!r} goes up and down within a unit, and is read as its age. If "
            "it is the time since the last repair, call the column 'time between failures'."
        )


def read(reading: Reading) -> Lifetimes:
    """Return the histories in a log of ages, of dates, or of start and stop rows."""
    _find_roles(reading)
    convert, unit, kind = Converter(reading), reading.roles.get("unit"), reading.given.get("repair")
    failed, opens, closes = _rows(convert)
    labels = convert.labels(unit) if unit else np.ones(len(failed), int)
    code = unit.level if unit else np.zeros(len(failed), int)
    age, seen = _ages(convert, code, failed)
    outcomes.find_mode(reading, failed)
    columns, covariates = convert.per_row(), convert.covariates(reading.unused())
    spells = Spells.of(code, age, ~failed, opens)
    if opens.any() and "entry" not in columns:
        columns["entry"] = _watch_starts(spells, age, opens)
    in_spells = "entry" in reading.roles and not reading.roles["entry"].constant_within(unit)
    if "time" in reading.roles and not (in_spells or reading.roles["time"].dated):
        _check_order(reading, code, age)

    # A row that is no event shows only that its unit was still watched, unless covariates change.
    rows = failed | closes
    rows[spells.last] = True
    rows = np.flatnonzero(rows | in_spells)
    age, event = age[rows], failed[rows]
    if seen is not None:
        seen = np.broadcast_to(seen, len(failed))
        open_ = spells.last[~closes[spells.last] & (seen[spells.last] < np.inf)]
        late = np.zeros(len(failed), bool)
        late[rows] = age > seen[rows]
        refuse(late, "the row is after the as-of date", lines=convert.lines)
        wanted = event | ~np.isin(rows, open_)
        rows = np.append(rows[wanted], open_)
        age, event = (
            np.append(age[wanted], seen[open_]),
            np.append(event[wanted], np.zeros(len(open_), bool)),
        )
    own = {name: values[rows] for name, values in columns.items()}
    own["covariates"] = None if covariates is None else covariates.iloc[rows]
    lines = None if convert.lines is None else convert.lines[rows]
    with offering(lines=lines):
        if in_spells and not (kind and "weight" in own):
            data = Lifetimes(age, event, unit=labels[rows], **own)
            data.lines = lines
        else:
            own["count"] = own.pop("weight", None)
            data = Lifetimes.histories(
                labels[rows], age, event, kind or "minimal", lines=lines, **own
            )
    if kind:
        return data.with_repair(kind)
    if data.spells.previous(data.upper < np.inf, False).any():
        raise units.ask_repair(unit, "unit" in reading.given)
    if data.repair:  # no unit ran on after a failure
        data.repair = data.spans = None
        data.source = ""
    return data
