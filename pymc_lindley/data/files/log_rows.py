"""Which column of a log holds what, and what each of its rows records."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import bounds, names, words
from pymc_lindley.data.files.columns import Column, in_order, listed
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles import (
    counts,
    outcomes,
    status,
    tallies,
    times,
    truncation,
    units,
)
from pymc_lindley.data.files.roles.reading import TableReading


def is_log(reading: TableReading) -> bool:
    """Tell whether the rows must be read as the histories of units."""
    unit, time = reading.roles.get("unit"), reading.roles.get("time")
    return units.keeps_history(reading) or bool(unit and (unit.repeats or (time and time.dated)))


def _find_outages(reading: TableReading) -> None:
    """Give the roles start and end to the moments at which each outage began and was over."""
    moments = [column for column in reading.spare if column.dated]
    pair = moments or [c for c in reading.spare if c.role in ("start", "end") or "stop" in c.name]
    if len(pair) == 2 and reading.undecided("start", "end"):
        for role, column in zip(("start", "end"), in_order(*pair), strict=True):
            reading.take(role, column)
    if not reading.roles.keys() >= {"start", "end"} or "time" in reading.roles:
        raise ValueError("Name when each outage began and ended with --start and --end.")


def _find_time(reading: TableReading) -> None:
    """Give the role time to the ages or dates of the rows, and start to a unit's own date."""
    unit = reading.roles.get("unit")
    dated = [c for c in reading.spare if c.dated and c.name != reading.given.get("as_of")]
    births = [column for column in dated if units.is_birth(column, unit)]
    moving = [c for c in dated if c not in births and (len(c.distinct) > 1 or len(dated) == 1)]
    if reading.undecided("time", "lower", "end") and reading.given.get("spans") != "outages":
        ages = times.rival_times(reading)
        ages = ages or [c for c in reading.spare if c.numeric and names.words(c.name) == ["age"]]
        ages = [c for c in ages if not names.mentions(c.name, names.ASIDE)]
        if len(moving) == 1:
            reading.take_only("time", moving + ages)
        elif len(ages) == 1 and not (moving or reading.named("start", "end", "lower")):
            reading.take("time", ages[0])
    start = reading.roles.get("start")
    if reading.given.get("spans") == "outages":
        _find_outages(reading)
        return
    if start and start.dated and "end" in reading.roles and start.constant_within(unit):
        reading.roles["time"] = reading.roles.pop("end")
    if "time" in reading.roles and reading.roles["time"].dated:
        reading.take_only("start", births)
    else:
        times.find_times(reading)
    if "lower" in reading.roles:
        raise ValueError("A history needs the age or date of each event, and not its bounds.")


def _renewing(reading: TableReading) -> set[str]:
    """Return the codes that the user called planned renewals."""
    return words.codes(map(str, reading.given.get("renewed", ()))) - {"none"}


def find_roles(reading: TableReading) -> None:
    """Give the columns of a log their roles."""
    _find_time(reading)
    truncation.find_truncation(reading)
    side = reading.roles.get("side") if "truncation" in reading.roles else None
    cut_off = reading.common_cutoff is not None or (side is not None and "right" in side.codes)
    if cut_off or reading.roles.keys() & {"cutoff", "inspected"}:
        raise ValueError("A history has neither a cutoff nor a number inspected.")
    coded, given = units.log_status(reading), reading.roles.get("event")
    if renewing := _renewing(reading):
        pool = [given] if given else reading.spare
        coded = next((c for c in pool if c.codes & renewing and not c.numeric), coded)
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
        reading.given = reading.given | {"failed": _event_words(coded, renewing)}
    outcomes.find_status(reading)


def _event_words(column: Column, renewing: set[str]) -> list[str]:
    """Return the one word that neither opens nor closes a watch, or ask."""
    cells = {words.code(cell): cell for cell in sorted(column.unselected) if words.codes([cell])}
    others = [cell for cell in cells.values() if not (words.opens(cell) or words.closes(cell))]
    others = [cell for cell in others if words.code(cell) not in renewing]
    likely = [cell for cell in others if not words.is_routine(cell)]
    if len(others) == len(likely) == 1:
        return others
    breakdowns = [cell for cell in likely if words.is_breakdown(cell)]
    choices = [{"failed": found} for found in (breakdowns, likely) if 0 < len(found) < 6]
    if choices and not renewing:
        planned = [c for c in others if words.may_renew(c) and c not in choices[0]["failed"]]
        if planned:
            choices.insert(1, choices[0] | {"renewed": planned})
    raise Question(f"Which values of {column!r} are failures? --failed lists them.", choices)


class Rows(NamedTuple):
    """Which rows are failures, open a watch, close one, or renew a unit. The rest are no events."""

    failed: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    renews: np.ndarray


def _renewals(reading: TableReading, status: Column | None, failed: np.ndarray) -> np.ndarray:
    """Return the rows that renew a unit which has not failed."""
    if not (renewing := _renewing(reading)):
        return np.zeros(len(failed), bool)
    if status is None:
        raise ValueError("--renewed needs a column of events; name it with --event.")
    if absent := renewing - words.codes(status.unselected):
        raise ValueError(f"{status!r} has no value {min(absent)!r} for --renewed.")
    renews = status.holding(renewing)
    refuse(renews & failed, "--renewed names a failure", status.cells, lines=reading.table.lines)
    return renews


def kinds_of_rows(convert: Converter) -> Rows:
    """Say what each row records."""
    reading, size = convert.reading, len(convert.reading.columns[0].cells)
    failed, opens = np.ones(size, bool), np.zeros(size, bool)
    if reading.statuses:
        kinds = bounds.agreed_kinds(reading)
        vague = bounds.of_kind(kinds, words.LEFT, words.INTERVAL)
        problem = f"{listed(reading.statuses)} gives no exact age"
        refuse(vague, problem, None, "A repair needs its age.", convert.lines)
        failed = bounds.of_kind(kinds, words.FAILED)
    closes, column = ~failed, next(iter(reading.statuses), None)
    renews = _renewals(reading, column, failed)
    closes &= ~renews
    if column and "failed" in reading.given and (renews.any() or not column.numeric):
        if not column.numeric:
            opens = column.each(words.opens) & ~failed
            closes &= column.each(words.closes) | column.blank
        parts = {"failed": failed, "the watch starts": opens, "the watch ends": closes}
        parts |= {"renewed": renews, "no event": ~(failed | opens | closes | renews)}
        meanings = {meaning: column.among(rows) for meaning, rows in parts.items()}
        reading.notes[-1] = status.account(column, meanings)
    if count := reading.roles.get("weight"):
        reading.check(count, failed & count.blank & bool(column), "a count")
        failed &= convert.counts(count, 0) > 0
    return Rows(failed, opens, closes, renews)
