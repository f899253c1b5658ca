"""Deciding on truncation and counts, and accounting for the columns that are left."""

from __future__ import annotations

from collections import Counter

import numpy as np

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Options, Question
from pymc_lindley.data.files.roles import tallies
from pymc_lindley.data.files.roles.reading import Reading

# A column that keeps to one side of the times is no accident if a shuffle would this rarely.
_COINCIDENCE = 0.1
# Rows are single units if more than this share of them merely repeat another.
_REPEATS = 0.1
# A column "weight" counts units only if some row has no more than this.
_LIGHT = 5


def find_truncation(reading: Reading) -> None:
    """Give the roles entry and cutoff, or truncation with the column that tells its side."""
    time = reading.roles.get("time") or reading.roles.get("upper")
    sides = [c for c in reading.spare if names.mentions(c.name, "trun") and not c.numeric]
    either = reading.named("truncation")
    for column in sides:
        if column.codes and column.codes <= {"left", "right"}:
            reading.take("side", column)
            if not either and reading.undecided("entry", "cutoff"):
                raise Question(
                    f"{column!r} says that the data are truncated, but not at what age.",
                    [{r: c.key} for c in reading.spare if c.numeric for r in ("cutoff", "entry")]
                    + [{"cutoff": "none"}],
                )
            if reading.undecided("entry", "cutoff"):
                reading.take_only("truncation", either)
                return
            either = []
    late = [c for c in either if not (time and time.never_above(c))]
    reading.take_only("entry", reading.named("entry") + late)
    reading.take_only("cutoff", [column for column in either if column not in late])


def find_cutoff(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Take a column named as a cutoff, unless it is only where observation ended."""
    named, running = reading.named("cutoff"), upper == np.inf
    if not named or not reading.undecided("cutoff"):
        return
    cutoff = named[0]
    running &= np.isfinite(cutoff.values)
    if running.any() and not names.mentions(cutoff.name, ".*trunc"):
        if (lower >= cutoff.values)[running].any():
            return
        raise Question(
            f"{cutoff!r} may be right truncation, in which case the censored units failed by then.",
            [{"cutoff": cutoff.key}, {"cutoff": "none"}],
        )
    reading.take_only("cutoff", named)


def find_count(reading: Reading) -> None:
    """Give the role weight to a column whose name and values are those of counts."""
    if not reading.undecided("weight"):
        return
    named = [
        c for c in reading.spare if c.role == "weight" and not all(map(names.is_unit, c.distinct))
    ]
    if not named and not any(c.identifies or names.is_personal(c.name) for c in reading.columns):
        # "Number" alone may also be a serial number, which would have no repeats and no gaps.
        numbers = [
            c for c in reading.spare if names.count_hint(c.name) and c.small and not c.identifies
        ]
        bare = [c for c in numbers if names.words(c.name) in (["number"], ["num"])]
        named = [c for c in bare if not (np.diff(c.values) > 0).all()]
    plain = [column for column in named if names.words(column.name)[:1] == ["weight"]]
    if not reading.take_only("weight", [c for c in named if c not in plain or c.small] or named):
        return
    column = reading.roles["weight"]
    bodily = column in plain and not (
        column.name.lower() == "weight" and column.whole and column.filled.min() <= _LIGHT
    )
    if bodily or column.counts_up:
        raise Question(
            f"Column {column!r} may not count units.", [{"weight": column.key}, {"weight": "none"}]
        )


def _are_individuals(reading: Reading) -> bool:
    """Tell whether the rows are people, or records of units that have several each."""
    return any(
        names.is_personal(column.name)
        or (names.is_identifier(column.name) and 1 < len(column.distinct) < len(column.cells))
        for column in (*reading.spare, *reading.covariates)
    )


def _grouped(reading: Reading, count: Column) -> bool:
    """Tell whether the rows could stand for several units each."""
    columns = [column.cells for column in reading.columns if not column.identifies]
    rows = Counter(
        row for row, n in zip(zip(*columns, strict=True), count.values, strict=True) if n > 1
    )
    return rows.total() - len(rows) <= max(_REPEATS * len(count.cells), 1)


def _may_count(reading: Reading, column: Column, inspected: bool) -> bool:
    if not column.whole or column.filled.max() < 2 or column.identifies or column.calendar:
        return False
    if column.role in ("entry", "cutoff", "start") or (
        column.counts_up and not names.count_hint(column.name)
    ):
        return False
    if names.count_hint(column.name) or names.counted(column.name) in ("event", "inspected"):
        return True
    if names.is_trait(column.name) or names.time_hint(column.name) or column.blank.any():
        return False
    # Beside a status, a row that counted no units would not have been written.
    if not inspected and (not column.small or (reading.statuses and column.filled.min() == 0)):
        return False
    return _grouped(reading, column)


def _check_counts(reading: Reading, inspected: bool) -> None:
    if not reading.undecided("weight") or _are_individuals(reading):
        return
    if counts := [c for c in reading.spare if _may_count(reading, c, inspected)]:
        choices: list[Options] = [{"weight": column.key} for column in counts[:4]]
        if not reading.statuses and reading.undecided("event", "censored"):
            choices += tallies.choices(reading.spare)[:4]
        choices.append({"weight": "none"})
        if len(reading.columns) == 2 and not any(column.role for column in reading.columns):
            choices.append({"as_list": True})
        raise Question(f"{listed(counts)} may count the units in each row.", choices)


def _chance_below(values: np.ndarray, times: np.ndarray) -> float:
    """Return the chance that, shuffled, no value would be above its row's time."""
    taken = np.arange(len(times))
    free = np.searchsorted(np.sort(values), np.sort(times), side="right") - taken
    return float(np.prod(free / (len(times) - taken)))


def _check_truncation(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Ask about a column that is never after the times, or never before them."""
    time = np.where(upper < np.inf, upper, lower)
    sides = (("entry", 1, "ent(ry|er)|trun|start|begin"), ("cutoff", -1, "trun|cutoff"))
    for column in reading.spare:
        if not column.numeric or column.blank.any() or column.identifies or column.status_like:
            continue
        unknown = not (column.role or names.is_trait(column.name) or names.time_hint(column.name))
        for role, sign, hint in sides:
            values, times = sign * column.values, sign * time
            if not reading.undecided(role, "truncation") or not (values <= times).all():
                continue
            if role == "cutoff" and (upper == np.inf).any():
                continue
            if names.mentions(column.name, hint) or (
                unknown and not column.counts_up and _chance_below(values, times) < _COINCIDENCE
            ):
                what = "late entry" if role == "entry" else "right truncation"
                raise Question(
                    f"{column!r} is never {'after' if sign > 0 else 'before'} the time, so it may "
                    f"be the age of {what}.",
                    [{role: column.key}, {role: "none"}],
                )


def _check_second_list(reading: Reading) -> None:
    """Ask about a shorter column beside the times, which may list the survivors."""
    time = reading.roles.get("time")
    if time and len(reading.columns) == 2 and reading.spare and reading.undecided("time", "event"):
        other = reading.spare[0]
        ragged = other.blank.any() and (np.diff(other.blank.astype(int)) >= 0).all()
        if other.numeric and ragged and not names.is_trait(other.name):
            raise Question(
                f"{other!r} is shorter than {time!r}, so it may be a second list of times.",
                [{"event": time.key, "censored": other.key}, {"time": time.key}],
            )


def _check_units(reading: Reading) -> None:
    for column in reading.spare:
        units = {cell for cell in column.codes if len(cell) > 1 and names.is_unit(cell)}
        if units == column.codes and len({unit.removesuffix("s") for unit in units}) > 1:
            raise Question(
                f"{column!r} says that the times are in different units; convert them to one.",
                [{"where": f"{column.key}={unit}"} for unit in sorted(units)],
            )


def account_for_the_rest(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Ask about any spare column that would change the result if it had a role."""
    _check_second_list(reading)
    _check_units(reading)
    _check_truncation(reading, lower, upper)
    _check_counts(reading, inspected=bool(((lower < upper) & (upper < np.inf)).any()))
