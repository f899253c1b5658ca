"""Deciding on truncation, and accounting for the columns that are left."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, Question, doubt
from pymc_lindley.data.files.roles.counts import check_counts
from pymc_lindley.data.files.roles.reading import Reading

# A column that keeps to one side of the times is no accident if a shuffle would this rarely.
_COINCIDENCE = 0.1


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
                    {"cutoff": "none"},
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
        reason = "may be right truncation, in which case the censored units failed by then."
        raise doubt(f"{cutoff!r} {reason}", "cutoff", [cutoff.key])
    reading.take_only("cutoff", named)


def _chance_below(values: np.ndarray, times: np.ndarray) -> float:
    """Return the chance that, shuffled, no value would be above its row's time."""
    taken = np.arange(len(times))
    free = np.searchsorted(np.sort(values), np.sort(times), side="right") - taken
    return float(np.prod(free / (len(times) - taken)))


def _as_bounds(reading: Reading, first: Column) -> list[Options]:
    """Return the readings in which `first` and another column enclose the times found."""
    time = reading.roles.get("time")
    if time is None or "time" in reading.given or not first.never_above(time):
        return []
    return [{"lower": first.key, "upper": c.key} for c in reading.spare if time.never_above(c)]


def _check_truncation(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Ask about a column that is never after the times, or never before them."""
    time = np.where(upper < np.inf, upper, lower)
    sides = (("entry", 1, "ent(ry|er)|trun|start|begin"), ("cutoff", -1, "trun|cutoff"))
    for column in reading.spare:
        if not column.numeric or column.blank.any() or column.identifies or column.status_like:
            continue
        unknown = not (column.role or reading.is_trait(column) or names.time_hint(column.name))
        for role, sign, hint in sides:
            values, times = sign * column.values, sign * time
            if not reading.undecided(role, "truncation") or not (values <= times).all():
                continue
            if role == "cutoff" and (upper == np.inf).any():
                continue
            named = names.mentions(column.name, hint)
            if not named and (
                not unknown or column.counts_up or _chance_below(values, times) >= _COINCIDENCE
            ):
                continue
            side, what = ("after", "late entry") if sign > 0 else ("before", "right truncation")
            reason = f"{column!r} is never {side} the time, so it may be the age of {what}."
            reading.suspect(doubt(reason, role, [column.key], *_as_bounds(reading, column)), named)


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
                {"covariates": [column.key]},
            )


def account_for_the_rest(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Ask about any spare column that would change the result if it had a role."""
    _check_second_list(reading)
    _check_units(reading)
    _check_truncation(reading, lower, upper)
    check_counts(reading, lower, upper)
