"""Life tables: how many units were at risk, failed and were withdrawn in each period."""

from __future__ import annotations

import re
from itertools import permutations

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, names
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Question, offering
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.files.roles.tallies import holds_counts
from pymc_lindley.data.lifetimes import Lifetimes

_FAILED = "fail|death|dead|died|dying|event"
_WITHDRAWN = "withdr|cens|susp|lost|loss|remov"
_AT_RISK = "risk|entering|entered|exposed"
_AGE = r"(\d+(?:[.,]\d+)??)"
# "0-1", "0 to <1", "[0, 1)", or an open one: "5+", "5-", ">5".
_RANGE = re.compile(
    rf"[\[(>]?=? ?{_AGE} ?"
    rf"(?:(?:-|—|to|, |;|,(?=.*[\])]$)) ?<? ?{_AGE}?(?:inf)?|\+|(?<=>\d))"
    r"[\])]?[a-z ]*",
    re.I,
)


def _counted(reading: TableReading, role: str, pattern: str) -> list[Column]:
    """Return the column given for a role, or else those of whole numbers that are named for it."""
    if role in reading.given:
        return [reading.roles[role]] if role in reading.roles else []
    found = [c for c in reading.spare if c.numeric and names.mentions(c.name, pattern)]
    found = [c for c in found if not names.mentions(c.name, "cum|total|rate|prob|effect|adj")]
    return [c for c in found if not names.says_time(c.name) and (c.whole or len(found) == 1)]


def _periods(reading: TableReading, pool: list[Column]) -> dict[str, Column]:
    """Return the columns that give each row's period."""
    if given := {r: c for r, c in reading.roles.items() if r in ("lower", "upper", "time")}:
        return given
    for column in pool:
        if sum(bool(_RANGE.fullmatch(cell)) for cell in column.sample) > len(column.sample) / 2:
            return {"periods": column}
    numeric = [column for column in pool if column.numeric]
    for a, b in permutations(numeric, 2):
        chained = len(a.cells) > 1 and np.array_equal(a.values[1:], b.values[:-1])
        named = a.role in ("lower", "start") and names.mentions(b.name, "to$|end|upper|right")
        if (chained or named) and a.never_above(b):
            return {"lower": a, "upper": b}
    timed = [c for c in numeric if c.role or names.time_hint(c.name) or c.name.lower() == "age"]
    return {"time": timed[0]} if len(timed) == 1 else {}


def _bounds(convert: Converter) -> tuple[np.ndarray, np.ndarray]:
    reading, roles = convert.reading, convert.reading.roles
    if "time" in roles:
        time = convert.numbers(roles["time"])
        step = time[1] - time[0]
        # Units "censored" at each time, as in a Kaplan-Meier table, left exactly then.
        exact = time[0] > 0 and "censored" in roles
        exact = exact and names.mentions(roles["censored"].name, "cens|susp")
        if time[0] == 0 or names.mentions(roles["time"].name, "start|from|begin"):
            return time, np.append(time[1:], 2 * time[-1] - time[-2])
        regular = time[0] == step and np.allclose(np.diff(time), step)
        return (time - step if regular and not exact else time), time
    if "periods" in roles:
        column = roles["periods"]
        found = [_RANGE.fullmatch(cell) for cell in column.cells]
        odd = [match is None for match in found]
        refuse(odd, f"{column!r} is not a period such as 0-1", column.cells, lines=convert.lines)
        written = [[match[k] or "inf" for match in found if match] for k in (1, 2)]
        mark = cells.settled_mark(written[0] + written[1]) or "."
        lower, upper = (cells.to_numbers(each, mark) for each in written)
    else:
        lower, upper = convert.numbers(roles["lower"]), convert.numbers(roles["upper"], np.inf)
    if len(lower) > 1 and (lower[1:] - upper[:-1] == 1).all():  # 1-3, 4-6 or 0-4, 5-9
        lower, upper = (lower - 1, upper) if lower[0] == 1 else (lower, upper + 1)
        reading.notes.append(f"the first period is from age {lower[0]:g} to {upper[0]:g}")
    return lower, upper


def _find(reading: TableReading) -> list[Column] | None:
    """Give the roles of a life table, and return its columns of withdrawals."""
    failed, gone = _counted(reading, "event", _FAILED), _counted(reading, "censored", _WITHDRAWN)
    gone = [column for column in gone if column not in failed]
    if len(failed) != 1 or not holds_counts(failed[0]) and not any(map(holds_counts, gone)):
        return None
    pool = [column for column in reading.spare if column not in failed + gone]
    leaving = np.nansum([column.values for column in failed + gone], axis=0)[:-1]
    at_risk = [c for c in pool if c.whole and np.array_equal(-np.diff(c.values), leaving)]
    at_risk = [column for column in at_risk if gone or column.role != "inspected"]
    exact = bool(at_risk and leaving.any())
    at_risk = at_risk if exact else []
    at_risk = at_risk or [c for c in _counted(reading, "at risk", _AT_RISK) if c in pool]
    ages = _periods(reading, [column for column in pool if column not in at_risk])
    if not ages or ages.keys() in ({"lower"}, {"upper"}) or not (gone or at_risk):
        return None
    falling = bool(at_risk) and (np.diff(at_risk[0].values) < 0).all()
    if "time" in ages:
        rising = len(leaving) > 0 and (np.diff(ages["time"].values) > 0).all()
        sure = rising and (exact or (falling and not gone))
    else:
        first, last = ages.get("lower"), ages.get("upper")
        in_turn = not (first and last and (first.values[1:] < last.values[:-1]).any())
        sure = exact or (holds_counts(failed[0]) and (in_turn or bool(gone and at_risk)))
    if not sure:
        return None
    counts = {"at risk": at_risk, "event": failed, "censored": gone}
    for role, column in (ages | {r: found[0] for r, found in counts.items() if found}).items():
        reading.take(role, column)
    reading.spare = [column for column in reading.spare if column not in gone]
    reading.notes += [f"more suspensions from {column!r}" for column in gone[1:]]
    return gone


def _ask_which_failed(reading: TableReading) -> None:
    """Ask about a table that adds up like a life table, under names that say nothing."""
    whole = [] if reading.roles else [column for column in reading.spare if column.whole]
    if not 3 < len(whole) < 7 or len(whole[0].cells) < 3:
        return
    whole.sort(key=lambda column: column.role != "event")
    for at_risk, a, b in permutations(whole, 3):
        steps = -np.diff(at_risk.values[:50])
        adds_up = steps.all() and np.array_equal(steps, (a.values[:50] + b.values[:50])[:-1])
        if adds_up and holds_counts(a) and holds_counts(b):
            raise Question(
                f"This looks like a life table. Does {a!r} or {b!r} count the failures?",
                [{"event": a.key, "censored": b.key}, {"event": b.key, "censored": a.key}],
            )


def read(reading: TableReading) -> Lifetimes | None:
    """Return the data of a life table, or None if the table is not one."""
    others = reading.roles.keys() - {"lower", "upper", "time", "event", "censored"}
    if others or {"failed", "repair", "as_of"} & reading.given.keys():
        return None
    if (gone := _find(reading)) is None:
        _ask_which_failed(reading)
        return None
    reading.layout = "life table"
    convert, roles = Converter(reading), reading.roles
    (lower, upper), failed = _bounds(convert), convert.counts(roles["event"], 0)
    withdrawn = sum((convert.counts(column, 0) for column in gone), np.zeros(len(failed)))
    survivors = 0.0
    if at_risk := roles.get("at risk"):
        refuse(at_risk.blank, f"{at_risk!r} is missing", lines=convert.lines)
        number = convert.counts(at_risk, np.nan)
        left = number - failed - withdrawn
        problem = f"more units leave than {at_risk!r} holds"
        refuse(left < 0, problem, at_risk.cells, lines=convert.lines)
        lost = left[:-1] - number[1:]
        if (wrong := lost != 0 if gone else lost < 0).any():
            refuse(
                np.append(False, np.arange(len(wrong)) == wrong.argmax()),
                f"{at_risk!r} is not the {left[wrong.argmax()]:.10g} that the row above leaves",
                at_risk.cells, "Choose one of several tables with --where.", convert.lines,
            )  # fmt: skip
        withdrawn, survivors = withdrawn + np.append(lost, 0), left[-1]
    else:
        reading.warnings.append(
            "No column gives the units at risk, so none is taken to outlast the last period. "
            "If some did, add a column 'At risk'."
        )
    end = upper[-1] if upper[-1] < np.inf else lower[-1]
    last = f", and the last {survivors:.10g} at {end:g}" if survivors else ""
    if np.array_equal(lower, upper):
        reading.notes.append(f"a table of exact times: withdrawals are censored at theirs{last}")
        time, weight = np.r_[upper, upper, end], np.r_[failed, withdrawn, survivors]
        return Lifetimes(time, np.arange(len(time)) < len(upper), weight=weight).take(weight > 0)
    reading.notes.append(
        f"a life table: failures lie within their period, the first from {lower[0]:g} to "
        f"{upper[0]:g}; withdrawals are censored at the middle of theirs{last}"
    )
    with offering(lines=convert.lines):
        return Lifetimes.life_table(lower, upper, failed, withdrawn, survivors)
