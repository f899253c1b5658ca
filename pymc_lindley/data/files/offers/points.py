"""How well a column suits a role, by its values and its name together.

Points are rough log odds against the column being just a covariate, so those of a reading add
up. They only order the offers: no file is read by them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.evidence import statuses, unused
from pymc_lindley.data.files.questions import Options
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import TableReading

# What a heading is worth that names the role, hints at it, or names something else.
NAMED, HINTED, OTHER = 4.0, 2.5, -4.0
# This many different values are as good as all different.
_VARIED = 20
# A table with more columns than this holds mostly covariates.
_NARROW = 5
# Time to something, and the endpoints of clinical trials.
_SHORT_TIMES = "(tt[a-z]{1,2}|os|[pdre]fs)$"
# Few rows of failures stand for more units than this.
_LARGE_GROUP = 20
# The largest value of each part of a date.
_PARTS_OF_DATES = {"month": 12, "day": 31, "week": 53, "hour": 24}


def among_many(reading: TableReading) -> float:
    """Rate any one column for a role that its name does not give: the more columns, the less."""
    return -float(np.log(max(len(reading.spare) / _NARROW, 1.0)))


def _is_part_of_date(column: Column) -> bool:
    largest = _PARTS_OF_DATES.get(" ".join(names.words(column.name)), 0)
    return column.whole and column.filled.max() <= largest


def _time_by_name(reading: TableReading, column: Column) -> float:
    name, role = column.name, column.role
    if column.is_year or column.identifies:
        return OTHER - 2
    if names.mentions(name, names.ASIDE) or names.is_earlier(name) or _is_part_of_date(column):
        return -2.5
    if role == "time":
        return HINTED if names.is_weak(name) else NAMED
    if role in ("weight", "inspected", "shipped") or names.count_hint(name):
        return OTHER
    if role in ("entry", "cutoff", "truncation", "start", "lower", "upper") or (
        role in names.STATUS_ROLES and column.small
    ):
        return -2.0
    if names.time_hint(name):
        return HINTED + 0.5 if names.says_time(name) else HINTED - 0.5
    if names.mentions(name, _SHORT_TIMES):
        return HINTED
    trait = reading.is_trait(column) and not names.mentions(name, "age")
    return among_many(reading) + (OTHER if trait else 0.0)


def time_by_values(column: Column) -> float:
    """Rate values as lifetimes: these are positive, seldom tie, and scatter widely."""
    values = column.filled[np.isfinite(column.filled)]
    if not len(values):
        return OTHER
    points = 3 * (min(len(np.unique(values)) / min(len(values), _VARIED), 1) - 0.8)
    if column.marked:
        points += 6
    if values.min() <= 0:
        points -= 2
    elif column.whole and values.min() == 1:
        points -= 0.5
    if values.std() < 0.15 * abs(values.mean()):
        points -= 2
    if column.counts_up or column.calendar or column.status_like:
        points += OTHER
    return points


def as_time(reading: TableReading, column: Column) -> float:
    """Rate a column as the time of every row."""
    blank = column.blank.mean()
    missing = 0.0 if blank == 0 else -1.5 if blank < 0.1 else OTHER
    return _time_by_name(reading, column) + time_by_values(column) + missing


def as_one_of_two(reading: TableReading, column: Column, *roles: str) -> float:
    """Rate a column as one of a pair of times, such as a lower bound, that has one of `roles`."""
    if column.role in roles or names.counted(column.name) in roles:
        return HINTED + time_by_values(column) / 2
    if column.role in ("entry", "cutoff", "lower", "upper", "start", "event", "censored"):
        return OTHER
    named = min(_time_by_name(reading, column), 0.5)
    return named + among_many(reading) + time_by_values(column) / 2


def ordered(first: np.ndarray, second: np.ndarray) -> float | None:
    """Rate how far from chance it is that `first` is never above `second`; None if it is."""
    both = np.isfinite(first) & np.isfinite(second)
    if (first > second).any() or not (first < second).any():
        return None
    return min(-0.5 * unused.log_chance_below(first[both], second[both]), 4.0)


def as_count(reading: TableReading, column: Column, running: np.ndarray) -> float:
    """Rate whole numbers as the units in each row."""
    if column.role == "weight" and not names.mentions(column.name, "weight"):
        return NAMED
    if (
        names.counted(column.name) == "event"
        and len(column.name) > 1
        and column.small
        and not running.any()
    ):
        return NAMED  # a table of how many failed at each time
    if column.role not in (None, "label", "weight") or names.time_hint(column.name):
        return 2 * OTHER
    if column.counts_up or unused.are_individuals(reading, column):
        return 2 * OTHER
    points = 3.0 if unused.is_crowded(column, running) and column.small else 0.0
    if names.count_hint(column.name):
        return points + HINTED
    sizes = np.bincount(column.level)
    blocks = sizes.min() == sizes.max() > 1 and column.filled.max() == len(sizes)
    if column.role or column.identifies or reading.is_trait(column) or blocks:
        return points + OTHER
    points += 2 * among_many(reading)
    # Most rows hold few units, and a row with none would not have been written.
    if np.median(column.values[~running] if not running.all() else column.values) > _LARGE_GROUP:
        points -= 3
    return points + (0.3 if column.filled.min() == 1 else -0.7 if column.small else -3.0)


def as_tally(reading: TableReading, column: Column, role: str) -> float:
    """Rate whole numbers as the units that failed, were suspended, or were inspected."""
    counted = names.counted(column.name) if len(column.name) > 1 else None
    counted = "weight" if column.role == "weight" else counted
    if counted == role or (counted, role) in (("either", "censored"), ("weight", "inspected")):
        return NAMED - 1 if column.small or role != "event" else 0.0
    if counted or column.role or column.identifies or reading.is_trait(column):
        return OTHER
    if names.time_hint(column.name) or column.counts_up:
        return OTHER
    if role == "event":  # some times have no failure
        points = 1.2 if column.filled.min() == 0 else -0.8 if column.small else OTHER
    else:
        points = 0.0 if column.small else -0.5 if role == "inspected" else -2.0
    return points + 2 * among_many(reading)


class Status(NamedTuple):
    """One way to read a column as the status, with the rows that it makes survivors."""

    points: float
    flags: Options
    column: Column | None
    running: np.ndarray


def _status_by_name(reading: TableReading, column: Column) -> float:
    name = column.name
    if names.is_earlier(name) or reading.is_trait(column):
        return OTHER + 1
    if column.role in (*names.STATUS_ROLES, "mode"):
        return NAMED if len(name) > 1 else 1.0
    return HINTED if names.status_hint(name) or names.tells_outcome(name) else among_many(reading)


def _by_codes(reading: TableReading, column: Column, named: float) -> list[Status]:
    """Return the ways to split codes that are not known, the likeliest first."""
    found = []
    for place, choice in enumerate(status.code_choices(reading, column)):
        failures = {words.code(code.removesuffix("=left")) for code in choice.get("failed", ())}
        running = ~column.holding(failures)
        if not failures:
            running = column.each(words.may_survive)
        unknown = -2.5 if column.numeric and not column.status_like else 1.5
        found.append(Status(named + unknown - 0.3 * place, choice, column, running))
    return found


def as_status(reading: TableReading, column: Column) -> list[Status]:
    """Return the ways to read a column as the status."""
    named, key, codes = _status_by_name(reading, column), column.key, column.codes
    if column.blank.any() and status.marks_by_presence(column, None):
        ending = names.mentions(column.name, names.FAILING)
        return [Status(HINTED if ending else -1.0, {"event": key}, column, column.blank)]
    if not (statuses.suspicion(column, None) or (named > 0 and codes)):
        return []
    running = column.each(lambda cell: words.meaning(cell) == words.RUNNING)
    if codes == {"left", "right"}:
        if names.mentions(column.name, names.PLACES):
            return [Status(OTHER, {"event": key}, column, running)]
        return [Status(named + HINTED, {"event": key}, column, running)]
    if words.in_words(codes) and codes <= words.MEANINGS.keys() and not column.blank.any():
        plain = bool(words.spelled(codes)) or len(codes) > 1
        points = max(named, 0) + NAMED if words.spelled(codes) else named + 3 * plain
        return [Status(points, {"event": key}, column, running)]
    if not words.is_binary(codes):
        spelled = HINTED if words.spelled(codes) else 0.0
        return _by_codes(reading, column, named + spelled)
    true = column.holding(words.TRUE | {"x", "*"})
    meant = column.role or names.status_hint(column.name)
    told = meant == "event" or (names.tells_outcome(column.name) and meant is None)
    told = told and not names.mentions(column.name, ".*cens")
    if len(column.distinct) == 1:
        named -= 2
    # Most often 1 marks the failure.
    event = OTHER if meant == "censored" else named + 1.2
    censored = OTHER if told else named + (1.2 if meant == "censored" else 0.6)
    return [
        Status(event, {"event": key}, column, ~true),
        Status(censored, {"censored": key}, column, true),
    ]


def together(time: Column, found: Status) -> float:
    """Rate a time and a status as a pair: by their names, and by where the survivors lie."""
    if found.column is None:
        return 0.0
    points = 2.0 if names.paired(time.name, found.column.name) else 0.0
    if names.unrelated(time.name, found.column.name):
        points -= 2
    last, running = time.values == time.filled.max(), found.running
    if not running.any() or running.all():
        return points
    # Survivors tend to have the longer times. This is the z of a rank sum, near enough.
    ranks = np.argsort(np.argsort(time.values, kind="stable"))
    z = np.corrcoef(ranks, running)[0, 1] * np.sqrt(len(ranks))
    points += float(np.clip((z - 2) / 3, 0, 1.5))
    if last.sum() > 1:
        # When a test is stopped, the units at the last time are survivors.
        if running[last].all():
            points += min(-last.sum() * np.log(running.mean()), 4.0)
        elif not running[last].any() and last.sum() > 2:
            points -= 1
    return points
