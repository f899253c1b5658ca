"""From the cells of a reading to the bounds on each lifetime."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, dates, words
from pymc_lindley.data.files.columns import Column, find, listed
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.files.words import FAILED, INTERVAL, LEFT, RUNNING

Bounds = tuple[np.ndarray, np.ndarray]

# Under this share of text, a covariate is numbers with typing errors, and not a factor.
_SLIPS = 0.2
_NOT_NUMBERS = ("mode", "side", "unit", "cohort", "period", "periods", "shipped", "returns")


class Converter:
    """Turns columns into numbers, with one decimal mark and one order of dates for the file."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.lines = reading, reading.table.lines
        given, roles = reading.given, reading.roles
        used = [c for role, c in roles.items() if role not in _NOT_NUMBERS and not c.dated]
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
        self.reading.check(column, np.isnan(values), "a number")
        return values

    def counts(self, column: Column, blank: float) -> np.ndarray:
        """Return the whole numbers of a column."""
        counts = self.numbers(column, blank)
        self.reading.check(column, (counts < 0) | (counts % 1 != 0), "a count")
        return counts

    def labels(self, column: Column) -> np.ndarray:
        """Return the names of the units."""
        self.reading.check(column, column.blank, "a label")
        return np.array(column.each(str), dtype=object)

    def read_dates(self, *columns: Column | None) -> None:
        """Settle the order of day and month from `columns` and all other dates in use."""
        reading = self.reading
        dated = [c for c in (*columns, *reading.roles.values(), _as_of(reading)) if c]
        written = [
            c.unselected if isinstance(c, Column) else {c}
            for c in dated
            if isinstance(c, str) or c.dated or c in columns
        ]
        self.days = dates.to_days(set().union(*written), reading.given.get("date_order"))

    def moments(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return days if the times run between dates, and otherwise plain numbers."""
        if not self.days:
            return self.numbers(column, blank)
        values = column.each(lambda cell: self.days.get(cell, np.nan))
        if np.isnan(values).any():
            values[column.blank | column.each(lambda c: words.meaning(c) == RUNNING)] = blank
        self.reading.check(column, np.isnan(values), "a date")
        return values

    def ages(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return an entry or a cutoff. A date counts from the unit's start."""
        if column.dated and self.origin is not None:
            return np.maximum(self.moments(column, blank) - self.origin, 0.0)
        return self.numbers(column, blank)

    def _covariate(self, column: Column) -> Any:
        missing = cells.MISSING - {"none"} | ({"*"} if column.numeric else set())
        absent = column.each(lambda cell: cell.lower() in missing)
        in_use = column in self.reading.covariates
        if in_use or all(map(cells.is_number, column.sample)):
            values = self.raw(column)
            if not (text := np.isnan(values) & ~absent).any():
                return values
            if in_use and text.mean() < _SLIPS:
                refuse(text, f"{column!r} is not a number", column.cells, lines=self.lines)
        return pd.Series(map(str, column.cells), dtype=object).mask(absent)

    def covariates(self, rest: list[Column]) -> pd.DataFrame | None:
        """Return some columns as numbers or text, under the names that the user gave them."""
        table, asked = self.reading.table, self.reading.covariates
        if not rest:
            return None
        if table.frame is not None:
            frame = table.frame.iloc[:, [column.index for column in rest]]
            names = [asked.get(c, own) for c, own in zip(rest, frame.columns, strict=True)]
            return frame.set_axis(names, axis=1)
        return pd.DataFrame({asked.get(c, c.name): self._covariate(c) for c in rest})

    def per_row(self, blank_count: float = np.nan) -> dict[str, np.ndarray]:
        """Return the entry, cutoff, count and mode of each row of the table."""
        reading, roles, found = self.reading, self.reading.roles, {}
        if "truncation" in roles:
            side, age = roles["side"].each(words.code), self.numbers(roles["truncation"], np.inf)
            known = np.isin(side, ("left", "right"))
            refuse(known & np.isinf(age), f"{roles['truncation']!r} is missing", lines=self.lines)
            for role, name, otherwise in (("entry", "left", 0.0), ("cutoff", "right", np.inf)):
                if name in side:
                    found[role] = np.where(side == name, age, otherwise)
        if "entry" in roles:
            found["entry"] = self.ages(roles["entry"])
        if "cutoff" in roles:
            found["cutoff"] = self.ages(roles["cutoff"], np.inf)
        if reading.common_cutoff is not None:
            found["cutoff"] = np.full(len(reading.columns[0].cells), reading.common_cutoff)
            reading.notes.append(f"cutoff at {reading.common_cutoff:g}")
        if "weight" in roles:
            found["weight"] = self.numbers(roles["weight"], blank_count)
        if mode := roles.get("mode"):
            labels = np.array([str(cell) for cell in mode.cells], dtype=object)
            found["mode"] = np.where(mode.blank, None, labels)  # type: ignore[call-overload]
        return found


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


def last_seen(convert: Converter, like: Column) -> Any:
    """Return `--as-of` on the scale of `like`, for all rows or for each, or else None."""
    reading, as_of = convert.reading, _as_of(convert.reading)
    if isinstance(as_of, Column):
        reading.take("as_of", as_of)
        return convert.moments(as_of, np.inf)
    if as_of is None:
        return None
    seen = convert.days[as_of] if like.dated else cells.to_numbers([as_of], ".")[0]
    if np.isnan(seen):
        raise ValueError(f"--as-of must be written like the values of {like!r}; got {as_of!r}.")
    reading.notes.append(f"running as of {dates.as_text(seen) if like.dated else as_of}")
    return seen


def _between_dates(convert: Converter) -> Bounds:
    reading, lines = convert.reading, convert.lines
    first, last = reading.roles["start"], reading.roles.get("end")
    if first.dated:
        convert.read_dates(last)
    start = convert.origin = convert.moments(first)
    end = np.full(len(start), np.inf) if last is None else convert.moments(last, np.inf)
    running = end == np.inf
    refuse(end < start, f"{last!r} is before {first!r}", lines=lines)
    if (seen := last_seen(convert, first)) is None and running.any():
        latest = max(start.max(), end[~running].max(initial=-np.inf))
        choices = [{"as_of": column.key} for column in reading.spare if column.dated]
        with offering(*choices, {"as_of": dates.as_text(latest) if first.dated else f"{latest:g}"}):
            advice = (
                "When were these units last known to run? It may be after the file's last date."
            )
            refuse(running, "there is no end date", None, advice, lines)
    if seen is None:
        seen = np.inf
    elif "as_of" in reading.roles:
        refuse(running & (seen == np.inf), f"{reading.roles['as_of']!r} is missing", lines=lines)
    else:
        refuse(~running & (end > seen), f"{last!r} is after the as-of date", lines=lines)
    refuse(running & (start > seen), f"{first!r} is after the as-of date", first.cells, lines=lines)
    reading.notes.append("times in days" if first.dated else "times are end minus start")
    return np.where(running, seen, end) - start, end - start


def recorded(convert: Converter) -> Bounds:
    """Return the bounds that the times give, whatever the status says."""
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


def agreed_kinds(reading: Reading) -> np.ndarray:
    """Return what became of each row's units, on which all status columns must agree."""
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
    reading, (lower, upper) = convert.reading, recorded(convert)
    if not reading.statuses:
        unseen = reading.given.get("running") and "time" in reading.roles
        return lower, np.full(len(lower), np.inf) if unseen else upper
    kinds, named = agreed_kinds(reading), listed(reading.statuses)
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
            total, failures = (convert.counts(c, np.nan) for c in (roles["inspected"], failed))
            refuse(failures > total, "more units failed than were inspected", failures, lines=lines)
            weight, lower = np.c_[failures, total - failures], np.c_[-never, time]
            reading.notes.append("each unit was inspected once")
        else:
            weight = np.column_stack([convert.counts(c, 0) for c in (failed, roles["censored"])])
            lower = np.c_[time, time]
        upper, kept = np.c_[time, never], weight > 0
    return np.nonzero(kept)[0], lower[kept], upper[kept], None if weight is None else weight[kept]
