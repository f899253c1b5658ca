"""Deciding whether several rows belong to one unit."""

from __future__ import annotations

import re
from math import lgamma, log

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, Question, flags
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.spells import REPAIRS, Spells

# Survivors are no accident if a shuffle would put each last under its own label this rarely.
_COINCIDENCE = 0.01
# Fewer survivors than this fall under different labels too easily, unless every label has one.
_ENOUGH_ENDS = 4
# Units were measured at the same times if their rows fill this share of the grid.
_GRID = 0.7
# Rows of separate units hardly ever start just where another with the same label stops.
_JOINED = 0.6
# One unit seldom fails twice at one age, but the units of a group often do at an inspection.
_TIES = 0.2
# A tag of a machine, such as P-1, FAN 01 or E251.
_TAG = re.compile(r"[^\W\d]+([-_ #/.]+\w*\d|\d\d)\w*")


def _could_label(column: Column) -> bool:
    if not column.repeats or column.dated or (column.numeric and not column.whole):
        return False
    if all(map(names.is_unit, column.sample)) or (column.numeric and column.role == "time"):
        return False
    return column.identifies or not (column.blank.any() or words.spelled(column.codes))


def _repeating(columns: list[Column]) -> list[Column]:
    """Return the columns that could name units with several rows, the likeliest first."""
    found = filter(_could_label, columns)
    return sorted(found, key=lambda c: (not c.identifies, names.is_group(c.name), -len(c.distinct)))


def ask_repair(unit: Column, given: bool, separate: Options | None) -> Question:
    """Return the question how a repair acts. `separate` reads the rows as so many units."""
    kinds = "".join(f"\n{kind}: {meaning}." for kind, meaning in REPAIRS.items())
    pick = {} if given else {"unit": unit.key}
    return Question(
        f"{unit!r} repeats after a failure, so this looks like a log of repairs. How does a "
        f"repair act?{kinds}",
        [pick | {"repair": kind} for kind in REPAIRS],
        separate,
    )


def log_status(reading: Reading) -> Column | None:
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


def _is_dated_log(reading: Reading, unit: Column) -> bool:
    """Tell whether one column of dates is all that could time a unit's rows."""
    columns = [*reading.spare, *reading.roles.values()]
    dated = [column for column in columns if column.dated and not is_birth(column, unit)]
    timed = reading.roles.keys() & {"lower", "start", "end"} or any(
        c.role or names.time_hint(c.name) or not names.is_trait(c.name)
        for c in columns
        if c.numeric and not (c.identifies or c.status_like)
    )
    return len(dated) == 1 and not timed and not dated[0].constant_within(unit)


def find_unit(reading: Reading) -> None:
    """Give the role unit where `--repair` needs it, or words or dates show a log."""
    if not reading.undecided("unit"):
        return
    status = log_status(reading)
    labels = _repeating([c for c in (*reading.spare, *reading.covariates) if c is not status])
    named = [column for column in labels if column.identifies]
    if "repair" in reading.given:
        named = named or [column for column in labels if names.is_equipment(column.name)]
    likely = [c for c in labels if c in named or not (names.is_group(c.name) or c.status_like)]
    marked = [column for column in likely if status and _marked_once(column, status)]
    if "repair" in reading.given:
        unclaimed = [column for column in likely if not column.role]
        texts = [column for column in unclaimed if not column.numeric]
        found = (
            marked[:1]
            or named
            or texts
            or unclaimed
            or [c for c in labels if not (c.role or c.status_like)]
        )
        if len(found) > 1 or (found and found[0] not in likely):
            raise Question(
                "Which unit is each row about? If there is only one, --unit none says so.",
                [{"unit": column.key} for column in found],
            )
        # Labels that never repeat may number the events of one unit, or be separate units.
        if not found and (single := [c for c in reading.spare if c.identifies]):
            raise Question(
                f"{single[0]!r} never repeats. Is each row another unit, or are all about one?",
                [{"unit": single[0].key}, {"unit": "none"}],
            )
        if not reading.take_only("unit", found):
            reading.notes.append("all rows are about one unit")
    elif marked and status:
        # A test with a survivor in each group reads well enough once its failures are named.
        if "failed" not in reading.given or any(map(words.opens, status.distinct)):
            reading.take("unit", marked[0])
    elif (found := named or likely * bool(status)) and _is_dated_log(reading, found[0]):
        reading.take("unit", found[0])


def _tells_outcome(column: Column) -> bool:
    named = column.role in (*names.STATUS_ROLES, "mode") or names.status_hint(column.name)
    return bool(named or words.spelled(column.codes) or words.of_a_log(column.codes))


def refuse_measurements(reading: Reading) -> None:
    """Refuse a table in which each unit is measured again and again, and none fails."""
    if not reading.undecided("event", "censored", "failed", "mode", "lower", "start", "repair"):
        return
    if any(map(_tells_outcome, reading.spare)):
        return
    times = [
        c
        for c in reading.spare
        if c.role == "time" or names.time_hint(c.name) or c.name.lower() == "age"
    ]
    for time in [reading.roles["time"]] if "time" in reading.roles else times[:2]:
        if not (time.numeric and time.repeats) or time.marked:
            continue
        pool = [column for column in reading.spare if column is not time]
        given = [reading.roles["unit"]] if "unit" in reading.roles else []
        for unit in given or _repeating(pool)[:3]:
            rows, units = len(unit.cells), len(unit.distinct)
            on_grid = (
                rows >= _GRID * units * len(time.distinct) or (time.values == 0).sum() >= units
            )
            if not (on_grid and rows >= 3 * units > 3 and unit.pairs(time) == rows):
                continue
            for value in pool:
                counts = value.whole and (value.small or names.count_hint(value.name))
                if value.numeric and not (
                    counts or value.identifies or value.constant_within(unit)
                ):
                    counted = " --count none" * (unit.role == "weight")
                    raise Question(
                        "There are no lifetimes here: these look like repeated measurements of "
                        f"{value!r} on {units} units ({unit!r}). Give each unit one row, with the "
                        "time at which it passed your limit or was last seen. If each row is a "
                        f"failure after all, add --event none{counted}."
                    )


def _are_spells(unit: Column, entry: np.ndarray, time: np.ndarray) -> bool:
    """Tell whether each unit's rows follow one another; without a name, with hardly a break."""
    before = Spells.of(unit.level, entry, time).previous(time, -np.inf)
    later = (before > -np.inf).sum()
    joined = later > 1 and (entry == before).sum() > _JOINED * later
    return bool((entry >= before).all() and (unit.identifies or joined))


def _closed_by_survivors(units: int, survivors: int, rows: int) -> bool:
    """Tell whether survivors that each come last under a label are more than an accident."""
    if survivors < min(units, max(_ENOUGH_ENDS, units / 2)) or units < 2 or rows < 1.5 * units:
        return False
    ways = [lgamma(n + 1) - lgamma(n - survivors + 1) for n in (units, rows)]
    return ways[0] - ways[1] < log(_COINCIDENCE)


def _evidence(reading: Reading, unit: Column, time: np.ndarray, failed: np.ndarray) -> int:
    """Rate a label that repeats: 2 if its rows are surely histories, 1 if they may be, or 0."""
    level, units, count = unit.level, len(unit.distinct), reading.roles.get("weight")
    most, survivors = np.bincount(level, failed).max(), np.bincount(level, ~failed)
    if most < 2:
        return 0
    end = np.full(units, -np.inf)
    np.maximum.at(end, level[failed], time[failed])
    tagged = all(map(_TAG.fullmatch, unit.sample)) and not names.is_trait(unit.name)
    # A history has one survivor at most, and that at its end.
    crowd = count is not None and count is not unit and (count.values[~failed] > 1).any()
    if crowd or survivors.max() > 1 or (time < end[level])[~failed].any():
        return int(not crowd and (tagged or unit.identifies and unit.role != "label"))
    # Labels with a survivor and no failure may as well be the counts of survivors.
    followed = ((survivors > 0) & (end > -np.inf)).sum() > 1
    if followed and _closed_by_survivors(units, int(survivors.sum()), len(level)):
        # When a test is stopped, each of a few groups can well have one survivor.
        sure = units >= _ENOUGH_ENDS or np.ptp(time[~failed]) > 0
        return (
            int(sure) if names.is_group(unit.name) else 1 + int(sure or tagged or unit.identifies)
        )
    if names.is_group(unit.name) or unit is count or (units == 1 and not unit.identifies):
        return 0
    steps = time - Spells.of(level).previous(time, np.nan)
    steps = steps[~np.isnan(steps)]
    in_order = len(steps) >= _ENOUGH_ENDS and ((steps >= 0).all() or (steps <= 0).all())
    if tagged or unit.identifies:
        return 1 + int(in_order and most > 2 and (steps == 0).mean() < _TIES)
    in_blocks = np.count_nonzero(np.diff(level)) < units
    return int(in_order and (in_blocks or not unit.numeric) and not unit.status_like)


def _warn_of_repeats(reading: Reading, unit: Column) -> None:
    advice = f"If they are repairs, pass {flags({'unit': unit.key})} and --repair"
    if endpoint := _endpoints(reading, unit):
        choice = {"where": f"{endpoint.key}={endpoint.cells[0]}"}
        advice = f"{flags(choice)} would keep one row for each. {advice}"
    reading.notes.append(f"{unit!r} repeats")
    reading.warnings.append(
        f"{unit!r} repeats: {len(unit.cells)} rows have {len(unit.distinct)} different values, so "
        f"the rows may not be separate units. {advice}; if they are separate, --unit none."
    )


def _endpoints(reading: Reading, unit: Column) -> Column | None:
    """Return a column of which each unit has every value once, as with two endpoints or eyes."""
    rows = len(unit.cells)
    crossed = (c for c in reading.spare if len(c.codes) * len(unit.distinct) == rows)
    return next((c for c in crossed if len(c.codes) > 1 and unit.pairs(c) == rows), None)


def check_repeats(
    reading: Reading, lower: np.ndarray, upper: np.ndarray, entry: np.ndarray | None
) -> None:
    """Join the spells of each unit; ask or warn if a label's rows may be one unit's failures."""
    if not reading.undecided("unit"):
        return
    count = reading.roles.get("weight")
    # "Units" may also head the labels of units.
    vague = count and "weight" not in reading.given and names.words(count.name) == ["units"]
    guessed = [count] if count and vague else []
    failed = upper < np.inf
    exact = np.array_equal(lower == upper, failed)
    rated = {}
    for unit in _repeating([*reading.spare, *reading.covariates, *guessed]):
        labels = unit.level[~unit.blank]
        rated[unit] = int(names.is_identifier(unit.name) and len(set(labels)) < len(labels))
        if unit.blank.any() or not exact:
            continue
        if "start" in reading.roles:  # runs between dates are no ages
            several = np.bincount(labels, failed).max() > 1
            rated[unit] |= int(several and unit.identifies)
        elif entry is None or unit is count or not _are_spells(unit, entry, lower):
            # Start and stop rows that overlap cannot be one unit's.
            overlap = "entry" in reading.roles and not reading.roles["entry"].constant_within(unit)
            evidence = _evidence(reading, unit, lower, failed)
            rated[unit] = max(rated[unit], min(evidence, unit.identifies) if overlap else evidence)
        elif count is None or count.constant_within(unit):
            reading.take("unit", unit)
            return
    if any(rated.values()):
        unit = max(rated, key=rated.__getitem__)
        if rated[unit] > 1 and not ((other := _endpoints(reading, unit)) and not other.numeric):
            separate = {"unit": "none"} | ({"weight": "none"} if unit.numeric and not count else {})
            question = ask_repair(unit, False, separate)
            question.choices.append(separate)
            raise question
        _warn_of_repeats(reading, unit)
