"""Unused columns that could be the time, an entry, a cutoff or a count."""

from __future__ import annotations

from collections.abc import Iterator
from math import log

import numpy as np
import pandas as pd

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Doubt, Options, Strength
from pymc_lindley.data.files.roles import times
from pymc_lindley.data.files.roles.reading import TableReading

# Among this many covariates, some look like a count or an entry by chance.
_MANY_COVARIATES = 5
# A column that keeps to one side of the times is no accident if a shuffle would this rarely.
_COINCIDENCE = 0.1
# Rows are single units if more than this share of them merely repeat another.
_REPEATS = 0.1
# A row of survivors often holds this many times the units of any row of failures.
_CROWD = 3
# A pattern over fewer survivors or failures than this may be chance.
_PATTERN = 3
# Of a very wide table, this many columns are compared.
_COMPARED = 30
_MONTHS_IN_YEAR = 12


def _by_numbers(reading: TableReading, named: bool) -> Strength:
    """Return the strength of a doubt about one of the spare columns, unless it is `named`."""
    return Strength.STRONG if named or len(reading.spare) < _MANY_COVARIATES else Strength.WEAK


def _rivals(reading: TableReading, time: Column, others: list[Column]) -> list[Column]:
    """Return the columns that have as good a claim as `time`, which is named as one."""
    statuses = [*reading.statuses] or times.status_columns(reading)
    timelike = set(times.rival_times(reading))
    hinted = [column for column in others if column in timelike]
    rivals = [c for c in hinted if any(names.paired(c.name, s.name) for s in statuses)]
    if any(names.paired(time.name, s.name) or not names.stem(s.name) for s in statuses):
        rivals = []
    if names.words(time.name)[:1] != ["time"]:
        weak = names.is_weak(time.name)
        rivals += [c for c in others if c.role == "time" and (weak or not times.is_date_part(c))]
    if all(map(names.is_unit, names.words(time.name))):
        rivals += [column for column in hinted if names.says_time(column.name)]
    if names.is_weak(time.name):
        part_of_date = time.whole and (
            names.mentions(time.name, "y|[sh]$")
            or (names.mentions(time.name, "month") and time.filled.max() <= _MONTHS_IN_YEAR)
            or any(column.is_year for column in reading.spare)
        )
        unknown = [c for c in others if not names.is_trait(c.name) and not c.counts_up]
        finer = [column for column in unknown if len(column.distinct) > 2 * len(time.distinct)]
        rivals += hinted + (unknown if part_of_date else finer)
    return [column for column in others if column in rivals]


def rival_time(reading: TableReading) -> Iterator[Doubt]:
    """Another column is named as a time too."""
    time = reading.roles.get("time")
    if time is None or time.role != "time" or "time" in reading.given or not time.numeric:
        return
    others = [c for c in reading.spare if times.could_be_time(c)]
    others = [column for column in others if not names.mentions(column.name, names.ASIDE)]
    alike = [c for c in others if c.role == "time" and names.words(c.name)[:1] == ["time"]]
    if rivals := list(dict.fromkeys(alike + _rivals(reading, time, others))):
        reason = f"Cannot tell which column holds the times: {listed([time, *rivals])}."
        choices = [{"time": column.key} for column in rivals]
        yield Doubt(reason, Strength.STRONG, choices, {"time": time.key}, of_columns=True)


def time_of_survivors(reading: TableReading) -> Iterator[Doubt]:
    """The time is right for the failures, but another column has how long the survivors ran."""
    time, running = reading.roles.get("time"), reading.running()
    if time is None or not time.numeric:
        return
    if running is None or not running.any():
        running = time.blank
    if not reading.spare or not running.any() or running.all():
        return
    ours = time.values[running]
    # Blanks, zeros or one value past all the failures stand in for a time that is not known.
    unknown = not (ours > 0).any() or names.mentions(time.name, names.FAILING)
    for other in reading.spare:
        if not other.numeric or other.blank[running].any() or other.identifies:
            continue
        theirs, at_failure = other.values[running], other.values[~running]
        same = np.allclose(at_failure, time.values[~running])
        shorter = (theirs <= ours).all() and (theirs < ours).sum() >= max(_PATTERN, len(ours) / 2)
        completes = time.blank[running].all() and names.time_hint(other.name)
        choices: list[Options] = [{"time": other.key}]
        if other.blank[~running].all() and time.blank[running].all():
            choices = [{"time": "none", "event": time.key, "censored": other.key}]
        elif shorter and not same and (at_failure >= time.values[~running]).all():
            choices = []  # the time of censoring, where each unit needs the smaller of the two
            if names.mentions(other.name, "plan|sched|limit|warrant|target") or not (
                names.time_hint(other.name) or len(ours) > 3 * _PATTERN
            ):
                continue
        elif not (completes or (same and (shorter or (unknown and not np.allclose(theirs, ours))))):
            continue
        reason = f"For the units that did not fail, {other!r} may be the time, and not {time!r}."
        if not choices:
            reason += " If so, give each unit the smaller of the two."
        keep = None if time.blank.any() else {"time": time.key}
        if "time" in reading.given:
            yield Doubt(reason, Strength.WEAK, choices)
        else:
            yield Doubt(reason, Strength.STRONG, choices, keep)
        return


def time_as_duration(reading: TableReading) -> Iterator[Doubt]:
    """The time is what passed between an entry and an exit, and no age."""
    time, entry = reading.roles.get("time"), reading.roles.get("entry")
    if time is None or entry is None or "time" in reading.given or not entry.numeric:
        return
    for later in filter(lambda column: column.numeric, reading.spare):
        stop = names.mentions(later.name, "exit|t?stop|end$")
        stop = stop and not np.array_equal(later.values, time.values)  # a copy changes nothing
        if stop or np.allclose(later.values - entry.values, time.values):
            reason = f"{time!r} may be the time from {entry!r} to {later!r}, and not an age."
            choices = [{"entry": entry.key, "time": later.key}, {"time": time.key, "entry": "none"}]
            yield Doubt(reason, Strength.STRONG, choices)


def second_list(reading: TableReading) -> Iterator[Doubt]:
    """A shorter column beside the times may list the survivors."""
    time = reading.roles.get("time")
    if time and len(reading.columns) == 2 and reading.spare and reading.undecided("event"):
        other = reading.spare[0]
        ragged = other.blank.any() and (np.diff(other.blank.astype(int)) >= 0).all()
        if other.numeric and ragged and not (names.is_trait(other.name) or "time" in reading.given):
            reason = f"{other!r} is shorter than {time!r}, so it may be a second list of times."
            lists = {"event": time.key, "censored": other.key}
            yield Doubt(reason, Strength.STRONG, [lists], {"time": time.key})


def mixed_units(reading: TableReading) -> Iterator[Doubt]:
    """A column says that the times are in several units."""
    for column in reading.spare:
        found = {cell for cell in column.codes if len(cell) > 1 and names.is_unit(cell)}
        if found == column.codes and len({unit.removesuffix("s") for unit in found}) > 1:
            reason = f"{column!r} says that the times are in different units; convert them to one."
            choices = [{"where": f"{column.key}={unit}"} for unit in sorted(found)]
            yield Doubt(reason, Strength.STRONG, choices, {"covariates": [column.key]})


def log_chance_below(values: np.ndarray, limits: np.ndarray) -> float:
    """Return the log of the chance that, shuffled, no value would be above its row's limit."""
    taken = np.arange(len(limits))
    free = np.searchsorted(np.sort(values), np.sort(limits), side="right") - taken
    return float(np.log(free / (len(limits) - taken)).sum())


def truncation(reading: TableReading) -> Iterator[Doubt]:
    """A column is never after the times, or never before them."""
    if reading.bounds is None or not reading.spare:
        return
    lower, upper, _ = reading.bounds
    time, running = np.where(upper < np.inf, upper, lower), upper == np.inf
    for column in reading.named("cutoff") if reading.undecided("cutoff") else ():
        if not (lower >= column.values)[running].any():
            reason = "may be right truncation, in which case the censored units failed by then."
            choices = [{"cutoff": column.key}]
            yield Doubt(f"{column!r} {reason}", Strength.STRONG, choices, {"cutoff": "none"})
    sides = [("entry", 1, "ent(ry|er)|trun|start|begin", "after", "late entry")]
    if not running.any():
        sides.append(("cutoff", -1, "trun|cutoff", "before", "right truncation"))
    for role, sign, hint, side, what in sides:
        limits = sign * time
        for column in reading.spare if reading.undecided(role, "truncation") else ():
            if not column.numeric or column.blank.any() or column.identifies or column.status_like:
                continue
            if not (sign * column.values <= limits).all():
                continue
            if not (named := names.mentions(column.name, hint)):
                known = column.role or reading.is_trait(column) or names.time_hint(column.name)
                if known or column.counts_up:
                    continue
                if log_chance_below(sign * column.values, limits) >= log(_COINCIDENCE):
                    continue
            reason = f"{column!r} is never {side} the time, so it may be the age of {what}."
            strength = _by_numbers(reading, named)
            yield Doubt(reason, strength, [{role: column.key}], {role: "none"}, of_columns=True)
            break


def are_individuals(reading: TableReading, count: Column) -> bool:
    """Tell whether the rows are people, records of one unit, or repeats that a count would join."""
    if any(
        names.is_personal(column.name)
        or (names.is_identifier(column.name) and 1 < len(column.distinct) < len(column.cells))
        for column in (*reading.spare, *reading.covariates)
        if column is not count
    ):
        return True
    if names.count_hint(count.name):
        return False
    sizes = np.bincount(count.level)
    if sizes.min() > 2 and (np.diff(count.values) >= 0).all() and count.filled.max() == len(sizes):
        return True  # groups numbered in turn
    compared = [c for c in reading.columns[:_COMPARED] if not c.identifies] + [count]
    rows = pd.DataFrame(np.column_stack([c.level for c in compared])[count.values > 1])
    return rows.duplicated().sum() > max(_REPEATS * len(count.cells), 1)


def is_crowded(column: Column, running: np.ndarray) -> bool:
    """Tell whether some row of survivors has far larger a number than any row of failures."""
    values, split = column.values, running.any() and not running.all()
    return bool(split and values[running].max() >= _CROWD * max(values[~running].max(), 1))


def _may_count(reading: TableReading, column: Column, running: np.ndarray, inspected: bool) -> bool:
    if not column.whole or column.filled.max() < 2 or column.calendar:
        return False
    if column.role in ("entry", "cutoff", "start", "time") or names.time_hint(column.name):
        return False
    values, crowded = column.values, is_crowded(column, running)
    if column.identifies:
        # "No" and "Obs" also stand for how many, but labels would not repeat.
        vague = not names.mentions(column.name, ".*id$|serial|subject|patient")
        return vague and column.small and (crowded or column.repeats)
    if names.count_hint(column.name) or names.counted(column.name) in ("event", "inspected"):
        return True
    if column.counts_up or column.blank.any():
        return False
    if reading.is_trait(column):
        return bool(crowded and values.min() == 1)
    # Beside a status, a row that counted no units would not have been written.
    idle = bool(reading.statuses) and values.min() == 0
    return bool(inspected or (not idle and (column.small or crowded)))


def _is_tally(count: Column, time: np.ndarray) -> bool:
    """Tell whether rows look like a table of frequencies: sorted, or mostly of single units."""
    steps = np.diff(time)
    in_runs = min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) / 5
    return bool(in_runs or (count.values <= 1).mean() > 0.5 or (count.values == 0).any())


def counts(reading: TableReading) -> Iterator[Doubt]:
    """Unexplained whole numbers stand beside rows that could be groups of units."""
    if not reading.undecided("weight"):
        return
    keep = {"weight": "none"}
    for column in [] if reading.tallied else reading.named("weight")[:1]:
        # The weights of people are their own, but a survey's weights might not be.
        people = any(names.is_personal(other.name) for other in reading.columns)
        strength = Strength.STRONG if column.whole and not people else Strength.WEAK
        reason = f"{column!r} is taken as a covariate, but may be the count of each row."
        yield Doubt(reason, strength, [{"weight": column.key}], keep)
        return
    if reading.bounds is None or "unit" in reading.roles or not reading.spare:
        return
    lower, upper, _ = reading.bounds
    running = upper == np.inf
    inspected = bool(((lower < upper) & ~running).any())
    found = [c for c in reading.spare if _may_count(reading, c, running, inspected)]
    found.sort(key=lambda column: not names.count_hint(column.name))
    found = [column for column in found[:_COMPARED] if not are_individuals(reading, column)]
    if not found:
        return
    first = found[0]
    hinted = names.count_hint(first.name) or names.counted(first.name) is not None
    crowded = is_crowded(first, running)
    strength = _by_numbers(reading, (hinted and crowded) or not reading.statuses)
    alone = len(found) == 1 and not (reading.statuses or inspected or hinted or crowded)
    if alone and not _is_tally(first, lower):
        strength = Strength.WEAK
    choices = [{"weight": column.key} for column in found]
    reason = f"{listed(found)} may count the units in each row."
    yield Doubt(reason, strength, choices, keep, of_columns=True)
