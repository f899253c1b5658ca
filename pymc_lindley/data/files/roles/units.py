"""Deciding whether several rows belong to one unit."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, Question
from pymc_lindley.data.files.roles.reading import Bounds, TableReading
from pymc_lindley.data.spells import REPAIRS, Spells

# Rows of separate units hardly ever start just where another with the same label stops.
_JOINED = 0.6


def _is_amount(name: str) -> bool:
    """Tell whether a name is that of a time or a rate, which labels nothing."""
    return names.time_hint(name) or names.mentions(name, f"per$|{names.BETWEEN}")


def _could_label(column: Column) -> bool:
    if not column.repeats or column.dated or (column.numeric and not column.whole):
        return False
    if all(map(names.is_unit, column.sample)) or (column.numeric and column.role == "time"):
        return False
    if column.numeric and not column.identifies and _is_amount(column.name):
        return False
    return column.identifies or not (column.blank.any() or words.spelled(column.codes))


def repeating(columns: list[Column]) -> list[Column]:
    """Return the columns that could name units with several rows, the likeliest first."""
    found = filter(_could_label, columns)
    return sorted(found, key=lambda c: (not c.identifies, names.is_group(c.name), -len(c.distinct)))


def ask_repair(unit: Column | None, given: bool, separate: Options | None) -> Question:
    """Return the question how a repair acts. `separate` reads the rows as so many units."""
    kinds = "".join(f"\n{kind}: {meaning}." for kind, meaning in REPAIRS.items())
    pick = {"unit": unit.key} if unit and not given else {}
    sign = f"{unit!r} repeats after a failure, so this looks like" if unit else "This is"
    return Question(
        f"{sign} a log of repairs. How does a repair act?{kinds}",
        [pick | {"repair": kind} for kind in REPAIRS],
        separate,
    )


def minimal_by_spells(unit: Column) -> str:
    """Say what start and stop rows imply, where a unit runs on after a failure."""
    return (
        f"{unit!r} runs on after a failure, and its start and stop rows keep its age: that is "
        "minimal repair. If a repair makes it as good as new, pass --repair renewal."
    )


def log_status(reading: TableReading) -> Column | None:
    """Return the column whose words are those of a log, such as Start, Repair and End."""
    given = [reading.roles["event"]] if "event" in reading.roles else []
    pool = reading.spare if reading.undecided("event", "censored") else given
    found = [c for c in pool if not c.codes <= words.MEANINGS.keys() and words.of_a_log(c.codes)]
    return min(found, key=lambda column: len(column.codes), default=None)


def _marked_once(unit: Column, status: Column) -> bool:
    """Tell whether one row opens the watch of each unit, or one closes it."""
    marked = (status.each(test) for test in (words.opens, words.closes))
    counts = [np.bincount(unit.level[rows], minlength=len(unit.distinct)) for rows in marked]
    share = 0.5 if unit.identifies else 1  # without a name, every unit must show it
    return any(each.max() == 1 and each.mean() >= share for each in counts)


def is_birth(dates: Column, unit: Column | None) -> bool:
    """Tell whether a column has one date for each unit, and is named for when it was new."""
    return names.mentions(dates.name, names.STARTS) and dates.constant_within(unit)


def _is_dated_log(reading: TableReading, unit: Column) -> bool:
    """Tell whether one column of dates is all that could time a unit's rows."""
    columns = [*reading.spare, *reading.roles.values()]
    dated = [column for column in columns if column.dated and not is_birth(column, unit)]
    timed = reading.roles.keys() & {"lower", "start", "end"} or any(
        c.role or names.time_hint(c.name) or not names.is_trait(c.name)
        for c in columns
        if c.numeric and not (c.identifies or c.status_like)
    )
    return len(dated) == 1 and not timed and not dated[0].constant_within(unit)


def keeps_history(reading: TableReading) -> bool:
    """Tell whether the user's arguments say that the file is a log."""
    given = reading.given
    return (
        bool(given.keys() & {"repair", "renewed", "counted_by"}) or given.get("spans") == "outages"
    )


def _find_repaired_unit(
    reading: TableReading, labels: list[Column], likely: list[Column], evident: list[Column]
) -> None:
    """Choose among the `labels` that repeat. With none, all rows are about one unit."""
    unclaimed = [column for column in likely if not column.role]
    texts = [column for column in unclaimed if not column.numeric]
    found = evident or texts or unclaimed or [c for c in labels if not (c.role or c.status_like)]
    if len(found) > 1 or (found and found[0] not in likely):
        raise Question(
            "Which unit is each row about? If there is only one, --unit none says so.",
            [*({"unit": column.key} for column in found[:2]), {"unit": "none"}],
        )
    # A column "No" that counts up numbers the events.
    single = [c for c in reading.spare if c.identifies and c.sample]
    single = [c for c in single if names.is_identifier(c.name) or not c.counts_up]
    if single and not found:
        in_order = any(
            c.rises for c in reading.columns if c.dated or (c.numeric and not c.identifies)
        )
        raise Question(
            f"{single[0]!r} never repeats. If each row is one unit, this is no log of repairs: "
            "leave out --repair; --spares replaces each failed unit by a new one in a forecast. "
            "If all rows are about one unit, --unit none says so.",
            [{"unit": "none"}] if in_order else [],
        )
    if not reading.take_only("unit", found):
        reading.notes.append("all rows are about one unit")


def find_unit(reading: TableReading) -> None:
    """Give the role unit where `--repair` needs it, or words or dates show a log."""
    if not reading.undecided("unit"):
        return
    status = log_status(reading)
    labels = repeating([c for c in (*reading.spare, *reading.covariates) if c is not status])
    named = [column for column in labels if column.identifies]
    if keeps_history(reading):
        named = named or [column for column in labels if names.is_equipment(column.name)]
    likely = [c for c in labels if c in named or not (names.is_group(c.name) or c.status_like)]
    marked = [column for column in likely if status and _marked_once(column, status)]
    if keeps_history(reading):
        _find_repaired_unit(reading, labels, likely, marked[:1] or named)
    elif marked and status:
        # A test with a survivor in each group reads well enough once its failures are named.
        if "failed" not in reading.given or any(map(words.opens, status.distinct)):
            reading.take("unit", marked[0])
    elif (found := named or (likely if status else [])) and _is_dated_log(reading, found[0]):
        reading.take("unit", found[0])


def _are_spells(unit: Column, entry: np.ndarray, time: np.ndarray) -> bool:
    """Tell whether each unit's rows follow one another; without a name, with hardly a break."""
    before = Spells.of(unit.level, entry, time).previous(time, -np.inf)
    later = (before > -np.inf).sum()
    joined = later > 1 and (entry == before).sum() > _JOINED * later
    return bool((entry >= before).all() and (unit.identifies or joined))


def join_spells(reading: TableReading, bounds: Bounds) -> None:
    """Give the role unit to a label whose start and stop rows follow one another."""
    lower, upper, entry = bounds
    if entry is None or "start" in reading.roles or not reading.undecided("unit"):
        return
    if not np.array_equal(lower == upper, upper < np.inf):
        return
    count = reading.roles.get("weight")
    for unit in repeating([*reading.spare, *reading.covariates]):
        if unit.blank.any() or unit is count or not _are_spells(unit, entry, lower):
            continue
        if count is None or count.constant_within(unit):
            reading.take("unit", unit)
            return
