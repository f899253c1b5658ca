"""From the cells of a reading to the bounds on each lifetime."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.checks import plural, refuse
from pymc_lindley.data.files import cells, dates, words
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.converter import Converter, find_as_of
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.files.words import FAILED, INTERVAL, LEFT, RUNNING

Pair = tuple[np.ndarray, np.ndarray]


def _marked_times(convert: Converter, column: Column) -> Pair:
    written = column.cells.written
    running = np.array([cell.endswith("+") or cell.startswith(">") for cell in written])
    early = np.array([cell.startswith("<") for cell in written])
    if marked := running.any() or early.any():
        convert.reading.notes.append("+ or > marks right censoring, and < left")
        written = [
            cell.strip("<>+ ") if one_mark else cell
            for cell, one_mark in zip(written, running ^ early, strict=True)
        ]
    time = convert.numbers(column, written=written)
    refuse(np.isinf(time), "the time is infinite", column.cells, lines=convert.lines)
    if not marked:
        return time, time
    early, running = early[column.level], running[column.level]
    return np.where(early, -np.inf, time), np.where(running, np.inf, time)


def _as_of_value(convert: Converter, like: Column) -> float:
    """Return an `--as-of` that is no column, on the scale of `like`."""
    as_of = str(find_as_of(convert.reading))
    return convert.days[as_of] if like.dated else cells.to_numbers([as_of], ".")[0]


def last_seen(convert: Converter, like: Column) -> Any:
    """Return `--as-of` on the scale of `like`, for all rows or for each, or else None."""
    reading, as_of = convert.reading, find_as_of(convert.reading)
    if isinstance(as_of, Column):
        reading.take("as_of", as_of)
        return convert.moments(as_of, np.inf)
    if as_of is None:
        return None
    seen = _as_of_value(convert, like)
    if np.isnan(seen):
        raise ValueError(f"--as-of must be written like the values of {like!r}; got {as_of!r}.")
    reading.notes.append(f"running as of {dates.as_text(seen) if like.dated else as_of}")
    return seen


def _between_dates(convert: Converter) -> Pair:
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


def recorded(convert: Converter) -> Pair:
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


def of_kind(kinds: np.ndarray, *wanted: str) -> np.ndarray:
    """Return the rows whose outcome is one of `wanted`."""
    return np.logical_or.reduce([kinds == words.KINDS.index(kind) for kind in wanted])


def agreed_kinds(reading: TableReading) -> np.ndarray:
    """Return what became of each row's units, on which all status columns must agree."""
    kinds = [status.decode(reading, c, role) for c, role in reading.statuses.items()]
    choices = [
        {"censored" if role == "censored" else "event": column.key}
        for column, role in reading.statuses.items()
    ]
    if len(kinds) == 1:
        return kinds[0]
    # A column that names the censoring refines one that says only who failed.
    finest = max(kinds, key=lambda own: of_kind(own, LEFT, INTERVAL).sum())
    refined = [of_kind(own, FAILED) & ~of_kind(finest, RUNNING) for own in kinds]
    differ = ((np.array(kinds) != finest) & ~np.array(refined)).any(axis=0)
    with offering(*choices):
        refuse(differ, f"{listed(reading.statuses)} disagree", lines=reading.table.lines)
    return finest


def with_status(convert: Converter) -> Pair:
    """Return the bounds that the times and the status give together."""
    reading, (lower, upper) = convert.reading, recorded(convert)
    if not reading.statuses:
        unseen = reading.given.get("running") and "time" in reading.roles
        return lower, np.full(len(lower), np.inf) if unseen else upper
    kinds, named = agreed_kinds(reading), listed(reading.statuses)
    running, left, interval = (of_kind(kinds, kind) for kind in (RUNNING, LEFT, INTERVAL))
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
    guessed = guessed and not any(words.spelled(column.codes) for column in reading.statuses)
    needless = guessed and not (running & (lower == upper)).any()
    with offering(*([{"event": "none"}] if needless else [])):
        refuse(clash, f"{named} contradicts the times", lines=convert.lines)
    if left.any():
        lower = np.where(left & (lower == upper), -np.inf, lower)
    return lower, np.where(running, np.inf, upper)


def removed(convert: Converter, upper: np.ndarray) -> np.ndarray | None:
    """Return the survivors that left service: they have an end date, where others have none."""
    reading, last = convert.reading, convert.reading.roles.get("end")
    if last is None or not reading.statuses:
        return None
    end = convert.moments(last, np.inf)
    if (end < np.inf).all():  # the date may only be when each unit was last seen
        return None
    as_of = reading.roles.get("as_of")
    seen = (
        convert.moments(as_of, np.inf) if as_of else _as_of_value(convert, reading.roles["start"])
    )
    gone = (upper == np.inf) & (end < seen)
    for column in reading.statuses:
        gone &= ~column.each(words.in_use)
    return gone if gone.any() else None


def _ran_out(reading: TableReading, lower: np.ndarray, upper: np.ndarray, end: float) -> bool:
    """Tell whether the failures at exactly `end` are survivors, recorded when the test stopped."""
    if "start" in reading.roles or reading.tallied:
        return False
    running = upper == np.inf
    if not (reading.statuses or running.any()):
        return True  # the file has no other way to record a survivor
    # Otherwise only a pile is, and only if no unit is recorded as outlasting it.
    pile = lower == end
    several = pile.sum() > 1
    if count := reading.roles.get("weight"):
        several = count.values[pile].sum() > 1
    return bool(several and not ((lower > end) | (pile & running)).any())


def stopped(reading: TableReading, lower: np.ndarray, upper: np.ndarray) -> Pair:
    """Return the bounds, with the units that outlasted `--stopped-at` as survivors at that age."""
    if (end := reading.given.get("stopped_at", "none")) == "none":
        return lower, upper
    reached = lower >= end
    if not _ran_out(reading, lower, upper, end):
        reached &= upper > end
    problem = "the interval runs past the end of the test"
    refuse(~reached & (upper > end) & (upper < np.inf), problem, lines=reading.table.lines)
    changed = int((reached & (upper < np.inf)).sum())
    rows = f"{changed} {plural('row', changed)}"
    reading.notes.append(f"the test stopped at {end:.10g}, which makes survivors of {rows}")
    return np.minimum(lower, end), np.where(reached, np.inf, upper)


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
