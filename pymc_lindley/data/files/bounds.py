"""From the cells of a reading to the bounds on each lifetime."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, dates, words
from pymc_lindley.data.files.columns import OPEN, Column, find, listed
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.files.words import FAILED, INTERVAL, LEFT, RUNNING

Bounds = tuple[np.ndarray, np.ndarray]


class Converter:
    """Turns columns into numbers, with one decimal mark and one order of dates for the file."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.lines = reading, reading.table.lines
        given, roles = reading.given, reading.roles
        used = [c for role, c in roles.items() if role not in ("mode", "side") and not c.dated]
        used += [column for column in reading.covariates if not column.dated]
        marks = [given.get("decimal", ".")] * len(used)
        if "decimal" not in given:
            with offering({"decimal": "."}, {"decimal": ","}):
                marks = cells.decimal_marks(
                    [c.cells for c in used], self.lines, reading.table.usual
                )
        self.usual = marks[0] if marks else given.get("decimal", ".")
        self.marks = dict(zip(used, marks, strict=True))
        reading.notes += ["decimal comma"] * ("," in marks)
        self.origin: np.ndarray | None = None
        self.days: dict[str, float] = {}

    def raw(self, column: Column, written: Any = None) -> np.ndarray:
        """Return the numbers of a column, with NaN for any other cell."""
        return cells.to_numbers(written or column.cells, self.marks.get(column) or self.usual)

    def numbers(self, column: Column, blank: float = np.nan, written: Any = None) -> np.ndarray:
        """Return the numbers of a column, refusing any other cell unless `blank` stands for it."""
        values = self.raw(column, written)
        if np.isnan(values).any():
            values[column.blank] = blank
        refuse(np.isnan(values), f"{column!r} is not a number", column.cells, lines=self.lines)
        return values

    def moments(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return days if the times run between dates, and otherwise plain numbers."""
        if not self.days:
            return self.numbers(column, blank)
        absent = {c for c in column.distinct if c.lower() in OPEN or words.meaning(c) == RUNNING}
        values = np.array(
            [blank if c in absent else self.days.get(c, np.nan) for c in column.cells]
        )
        refuse(np.isnan(values), f"{column!r} is not a date", column.cells, lines=self.lines)
        return values

    def ages(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return an entry or a cutoff. A date counts from the unit's start."""
        if column.dated and self.origin is not None:
            return np.maximum(self.moments(column, blank) - self.origin, 0.0)
        return self.numbers(column, blank)


def _marked_times(convert: Converter, column: Column) -> Bounds:
    written = column.cells
    running = np.array([cell.endswith("+") or cell.startswith(">") for cell in written])
    early = np.array([cell.startswith("<") for cell in written])
    bare = written
    if running.any() or early.any():
        convert.reading.notes.append("+ or > marks right censoring, and < left")
        bare = [
            cell.strip("<>+ ") if marked else cell
            for cell, marked in zip(written, running ^ early, strict=True)
        ]
    time = convert.numbers(column, written=bare)
    refuse(np.isinf(time), "the time is infinite", written, lines=convert.lines)
    return np.where(early, -np.inf, time), np.where(running, np.inf, time)


def _as_of(reading: Reading) -> Column | str | None:
    """Return the day that the records were drawn, or a column with one for each unit."""
    if "as_of" not in reading.given:
        return None
    text = cells.clean(reading.given["as_of"])
    if dates.is_date(text) or cells.is_number(text):
        return text
    try:
        return find(reading.columns, text)
    except ValueError as error:
        raise ValueError(
            f"--as-of takes a date, such as 2024-01-31, or a column. {error}"
        ) from None


def _between_dates(convert: Converter) -> Bounds:
    reading, lines = convert.reading, convert.lines
    first, last, as_of = reading.roles["start"], reading.roles.get("end"), _as_of(reading)
    if isinstance(as_of, Column):
        reading.take("as_of", as_of)
    if first.dated:
        written = {
            c for column in reading.roles.values() if column.dated for c in column.unselected
        }
        written |= {*(last.cells if last else ()), *([as_of] if isinstance(as_of, str) else ())}
        convert.days = dates.to_days(written, reading.given.get("date_order"))
    start = convert.origin = convert.moments(first)
    end = np.full(len(start), np.inf) if last is None else convert.moments(last, np.inf)
    running = end == np.inf
    refuse(end < start, f"{last!r} is before {first!r}", lines=lines)
    if as_of is None and running.any():
        latest = max(start.max(), end[~running].max(initial=-np.inf))
        choices = [{"as_of": column.key} for column in reading.spare if column.dated]
        with offering(*choices, {"as_of": dates.as_text(latest) if first.dated else f"{latest:g}"}):
            advice = (
                "When were these units last known to run? It may be after the file's last date."
            )
            refuse(running, "there is no end date", None, advice, lines)
    seen: Any = np.inf
    if isinstance(as_of, Column):
        seen = convert.moments(as_of, np.inf)
        refuse(running & (seen == np.inf), f"{as_of!r} is missing", lines=lines)
    elif as_of is not None:
        seen = convert.days[as_of] if first.dated else cells.to_numbers([as_of], ".")[0]
        if np.isnan(seen):
            raise ValueError(
                f"--as-of must be written like the values of {first!r}; got {as_of!r}."
            )
        refuse(~running & (end > seen), f"{last!r} is after the as-of date", lines=lines)
        reading.notes.append(f"running as of {dates.as_text(seen) if first.dated else as_of}")
    refuse(running & (start > seen), f"{first!r} is after the as-of date", first.cells, lines=lines)
    reading.notes.append("times in days" if first.dated else "times are end minus start")
    return np.where(running, seen, end) - start, end - start


def _recorded(convert: Converter) -> Bounds:
    roles = convert.reading.roles
    if "start" in roles:
        return _between_dates(convert)
    if "as_of" in convert.reading.given:
        raise Question("--as-of applies only to times between dates.", [
            {"start": column.key} for column in convert.reading.spare if column.dated
        ])  # fmt: skip
    if "time" in roles:
        return _marked_times(convert, roles["time"])
    lower, upper = convert.numbers(roles["lower"], -np.inf), convert.numbers(roles["upper"], np.inf)
    refuse((lower == -np.inf) & (upper == np.inf), "both bounds are missing", lines=convert.lines)
    return lower, upper


def _agreed_kinds(reading: Reading) -> np.ndarray:
    kinds = np.array([status.decode(reading, c, role) for c, role in reading.statuses.items()])
    choices = [
        {"censored" if role == "censored" else "event": column.key}
        for column, role in reading.statuses.items()
    ]
    # A column that names the censoring refines one that says only who failed.
    finest = kinds[np.isin(kinds, (LEFT, INTERVAL)).sum(axis=1).argmax()]
    differ = ((kinds != finest) & ((kinds != FAILED) | (finest == RUNNING))).any(axis=0)
    with offering(*choices):
        refuse(differ, f"{listed(reading.statuses)} disagree", lines=reading.table.lines)
    return finest


def with_status(convert: Converter) -> Bounds:
    """Return the bounds that the times and the status give together."""
    reading, (lower, upper) = convert.reading, _recorded(convert)
    if not reading.statuses:
        return lower, upper
    kinds, named = _agreed_kinds(reading), listed(reading.statuses)
    running, left, interval = kinds == RUNNING, kinds == LEFT, kinds == INTERVAL
    if "lower" in reading.roles and (left | interval).any():
        # Where the status names the censoring, a lone time may stand in either column.
        alone = ~interval & (reading.roles["lower"].blank | reading.roles["upper"].blank)
        time = np.where(np.isfinite(lower), lower, upper)
        lower, upper = np.where(alone, time, lower), np.where(alone, time, upper)
    advice = "An interval needs two different bounds, in two columns."
    refuse(interval & (lower == upper), f"{named} says interval", None, advice, convert.lines)
    clash = np.where(running, (lower < upper) & (upper < np.inf), upper == np.inf)
    clash |= left & (lower > 0) & (lower < upper)
    guessed = reading.undecided("event", "censored", "failed")
    with offering(*[{"event": "none"}] * (guessed and not (running & (lower == upper)).any())):
        refuse(clash, f"{named} contradicts the times", lines=convert.lines)
    return np.where(left & (lower == upper), -np.inf, lower), np.where(running, np.inf, upper)


def _counts(convert: Converter, column: Column, blank: float) -> np.ndarray:
    counts = convert.numbers(column, blank)
    refuse(
        (counts < 0) | (counts % 1 != 0), f"{column!r} is not a count", counts, lines=convert.lines
    )
    return counts


def from_tallies(convert: Converter) -> tuple[np.ndarray, np.ndarray, np.ndarray, Any]:
    """Split each row into failures and survivors; return its position, bounds and count."""
    reading, lines = convert.reading, convert.lines
    roles, failed = reading.roles, reading.roles["event"]
    if "lower" in roles or "start" in roles or not roles.keys() & {"time", "censored"}:
        raise ValueError(
            "Counts of failures and survivors need one time column. With intervals, give the "
            "survivors rows of their own, with an open upper bound."
        )
    weight: Any = None
    if "time" not in roles:
        first, second = (convert.numbers(roles[r], -np.inf) for r in ("event", "censored"))
        lower, upper = np.c_[first, second], np.c_[first, np.full(len(first), np.inf)]
        kept = lower > -np.inf
        # Lists end at different rows, but only a table of one time per row has gaps.
        if kept.all(axis=1).any():
            gaps = (np.logical_or.accumulate(kept[::-1])[::-1] & ~kept).any(axis=1)
            refuse(gaps, "a list lacks a time", None, "Fill in the gap or close it.", lines)
        if "weight" in roles or reading.covariates:
            advice = "Its count and covariates could belong to either."
            refuse(kept.all(axis=1), "there are two times", None, advice, lines)
    else:
        time, never = convert.numbers(roles["time"]), np.full(len(failed.cells), np.inf)
        if "inspected" in roles:
            total, failures = (_counts(convert, c, np.nan) for c in (roles["inspected"], failed))
            refuse(failures > total, "more units failed than were inspected", failures, lines=lines)
            weight, lower = np.c_[failures, total - failures], np.c_[-never, time]
            reading.notes.append("each unit was inspected once")
        else:
            weight = np.column_stack([_counts(convert, c, 0) for c in (failed, roles["censored"])])
            lower = np.c_[time, time]
        upper, kept = np.c_[time, never], weight > 0
    return np.nonzero(kept)[0], lower[kept], upper[kept], None if weight is None else weight[kept]
