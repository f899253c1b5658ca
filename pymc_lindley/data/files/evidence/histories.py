"""Signs that rows are a log of repairs, or that a log was read in the wrong way."""

from __future__ import annotations

import re
from collections.abc import Iterator
from math import lgamma, log

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column, in_order
from pymc_lindley.data.files.questions import Doubt, Strength, flags
from pymc_lindley.data.files.roles import units
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.spells import Spells

# Survivors are no accident if a shuffle would put each last under its own label this rarely.
_COINCIDENCE = 0.01
# Fewer survivors than this fall under different labels too easily, unless every label has one.
_ENOUGH_ENDS = 4
# One unit seldom fails twice at one age, but the units of a group often do at an inspection.
_TIES = 0.2
# A few rows of a log may be out of order; times between failures go both ways far more often.
_DISORDER = 0.2
# Spans are outages if they fill less than this share of a unit's time; a run fills most of it.
_TINY = 0.2
# Calendar months differ in length by up to this share.
_EVEN = 0.11
# Fewer rows than this show no pattern.
_PATTERN = 4
# A tag of a machine, such as P-1, FAN 01 or E251.
_TAG = re.compile(r"[^\W\d]+([-_ #/.]+\w*\d|\d\d)\w*")
_OUTAGE = "outage|down|restor|repair|fault|trip|stoppage|breakdown|fixed|resum|back"


def _closed_by_survivors(units: int, survivors: int, rows: int) -> bool:
    """Tell whether survivors that each come last under a label are more than an accident."""
    if survivors < min(units, max(_ENOUGH_ENDS, units / 2)) or units < 2 or rows < 1.5 * units:
        return False
    ways = [lgamma(n + 1) - lgamma(n - survivors + 1) for n in (units, rows)]
    return ways[0] - ways[1] < log(_COINCIDENCE)


def _evidence(reading: TableReading, unit: Column, time: np.ndarray, failed: np.ndarray) -> int:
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


def _endpoints(reading: TableReading, unit: Column) -> Column | None:
    """Return a column of which each unit has every value once, as with two endpoints or eyes."""
    rows = len(unit.cells)
    crossed = (c for c in reading.spare if len(c.codes) * len(unit.distinct) == rows)
    return next((c for c in crossed if len(c.codes) > 1 and unit.pairs(c) == rows), None)


def repeated_label(reading: TableReading) -> Iterator[Doubt]:
    """A label repeats, so its rows may be the failures of one unit."""
    if reading.bounds is None or not reading.undecided("unit"):
        return
    count, entry = reading.roles.get("weight"), reading.roles.get("entry")
    pool = [*reading.spare, *reading.covariates]
    # "Units" may also head the labels of units.
    if count and "weight" not in reading.given and names.words(count.name) == ["units"]:
        pool.append(count)
    if not (labels := units.repeating(pool)):
        return
    lower, upper, _ = reading.bounds
    failed = upper < np.inf
    exact, rated = np.array_equal(lower == upper, failed), {}
    for unit in labels:
        level = unit.level[~unit.blank]
        rated[unit] = int(names.is_identifier(unit.name) and len(set(level)) < len(level))
        if unit.blank.any() or not exact:
            continue
        if "start" in reading.roles:  # runs between dates are no ages
            rated[unit] |= int(np.bincount(level, failed).max() > 1 and unit.identifies)
            continue
        evidence = _evidence(reading, unit, lower, failed)
        if entry and not entry.constant_within(unit):  # rows that overlap cannot be one unit's
            evidence = min(evidence, unit.identifies)
        rated[unit] = max(rated[unit], evidence)
    unit = max(rated, key=rated.__getitem__)
    if not rated[unit]:
        return
    endpoint = _endpoints(reading, unit)
    if rated[unit] > 1 and not (endpoint and not endpoint.numeric):
        keep = {"unit": "none"} | ({"weight": "none"} if unit.numeric and not count else {})
        question = units.ask_repair(unit, False, keep)
        yield Doubt(str(question), Strength.STRONG, question.choices, keep)
        return
    advice = f"If they are repairs, pass {flags({'unit': unit.key})} and --repair"
    if endpoint:
        choice = {"where": f"{endpoint.key}={endpoint.cells[0]}"}
        advice = f"{flags(choice)} would keep one row for each. {advice}"
    reading.notes.append(f"{unit!r} repeats")
    yield Doubt(
        f"{unit!r} repeats: {len(unit.cells)} rows have {len(unit.distinct)} different values, so "
        f"the rows may not be separate units. {advice}; if they are separate, --unit none.",
        Strength.WEAK,
    )


def _rises(reading: TableReading) -> bool:
    """Tell whether the times are in order from the first row to the last, as one unit's are."""
    return "time" in reading.roles and reading.roles["time"].rises


def unit_that_is_no_label(reading: TableReading) -> Iterator[Doubt]:
    """What was taken for the unit is free text, or a measurement."""
    unit = reading.roles.get("unit")
    if unit is None or unit.identifies or names.is_equipment(unit.name) or not unit.repeats:
        return
    if len(unit.cells) < 2 * _PATTERN or all(map(_TAG.fullmatch, unit.sample)):
        return
    # The rows of a real unit stand together, or else there are several for most units.
    scattered = np.count_nonzero(np.diff(unit.level)) >= len(unit.distinct)
    lonely = scattered and (np.bincount(unit.level) == 1).mean() > 0.5
    if unit.numeric:
        what, odd = "a measurement", scattered and (lonely or names.is_quantity(unit.name))
    else:
        remarks = names.mentions(unit.name, names.REMARKS)
        what, odd = "free text", lonely or remarks or (scattered and unit.prose)
    if "unit" in reading.given:
        strength = Strength.WEAK
    elif odd:
        undated = "time" in reading.roles and not reading.roles["time"].dated
        sure = undated or names.mentions(unit.name, names.REMARKS)
        strength = Strength.DECISIVE if _rises(reading) and sure else Strength.STRONG
    elif scattered and _rises(reading) and not reading.roles["time"].dated:
        # The ages of several units hardly ever come in one rising order.
        running = reading.running()
        if running is None or running.sum() <= 1:  # or else each has its own end
            numbered = not unit.numeric and unit.mostly(lambda cell: re.search(r"\d", cell))
            reason = f"{unit!r} is taken as the unit, but the times rise as if there is only one."
            strength = Strength.WEAK if numbered else Strength.STRONG
            yield Doubt(reason, strength, [{"unit": "none"}], {"unit": unit.key})
        return
    if odd:
        reason = f"{unit!r} may be {what}, and not the label of a unit."
        yield Doubt(reason, strength, [{"unit": "none"}], {"unit": unit.key})


def outages(reading: TableReading) -> Iterator[Doubt]:
    """The spans between two dates are tiny beside the gaps between them."""
    roles, logged = reading.roles, reading.layout == "log"
    pair = [roles[role] for role in ("start", "end") if role in roles]
    if logged and not pair:
        pair = [column for column in reading.spare if column.dated]
        pair = in_order(*pair) if len(pair) == 2 else []
    if len(pair) != 2 or "spans" in reading.given or len(pair[0].cells) < _PATTERN:
        return
    down, up = (column.moments for column in pair)
    labels = [roles.get("unit")] if logged else [*units.repeating(reading.spare)[:1], None]
    for unit in labels:
        spells = Spells.of(np.zeros(len(down), int) if unit is None else unit.level, down)
        gaps = down - spells.previous(up, np.nan)
        gaps = gaps[~np.isnan(gaps)]
        if len(gaps) < _PATTERN - 1 or (gaps < 0).any() or (up < down).any():
            continue
        if np.nanmedian(up - down) >= _TINY * np.median(gaps):
            continue
        other = {"start": pair[0].key, "end": pair[1].key, "spans": "outages"}
        other = {name: value for name, value in other.items() if name not in roles}
        reason = (
            f"The spans from {pair[0]!r} to {pair[1]!r} are tiny beside the gaps between them, so "
            "this may be a log of outages, with the lives in between."
        )
        if not logged:  # the length of an outage is a fair thing to fit
            other |= {"unit": unit.key if unit else "none", "repair": "renewal"}
            yield Doubt(reason, Strength.WEAK, [other])
        elif "time" not in reading.given:
            named = any(names.mentions(column.name, _OUTAGE) for column in pair)
            strength = Strength.DECISIVE if named else Strength.STRONG
            yield Doubt(reason, strength, [other], {"spans": "lives"})
        return


def counts_by_period(reading: TableReading) -> Iterator[Doubt]:
    """A log counts failures at ages that look like the ends of periods."""
    count, history = reading.roles.get("weight"), reading.history
    if count is None or history is None or "counted_by" in reading.given:
        return
    if len(count.filled) < _PATTERN - 1 or count.filled.max() < 2:
        return
    spells = Spells.of(history.unit, history.age)
    steps = history.age - spells.previous(history.age, 0.0)
    steps = steps[steps > 0]
    if len(steps) < _PATTERN - 1:
        return
    rises = count.values - spells.previous(count.values, np.nan)
    named = names.mentions(count.name, "cum|total")
    if (rises > 0).sum() > (0 if named else 2 * _PATTERN) and not (rises < 0).any():
        reason = f"{count!r} never falls, and looks like a running total."
        strength = Strength.DECISIVE if named else Strength.STRONG
        if reading.given.get("repair") != "renewal":
            yield Doubt(reason, strength, [{"counted_by": "total"}], {"counted_by": "period"})
            return
    even = (np.abs(steps / np.median(steps) - 1) < _EVEN).mean() > 0.75 and len(steps) >= _PATTERN
    # Two failures at one age are an accident; several on most rows were counted up.
    counted = count.values[history.failed]
    several = (counted > 1).sum() > max(len(counted) / 2, 2)
    # Nobody logs an age at which nothing failed, except at the end of a period or of the watch.
    empty = (count.values[spells.order[~spells.closes]] == 0).any() and not reading.statuses
    if not (several or even or empty):
        return
    strength = Strength.DECISIVE if several or even else Strength.WEAK
    reason = f"{count!r} looks like the number of failures since the row before."
    if reading.given.get("repair") == "renewal":
        yield Doubt(f"{reason} Such counts need --repair minimal.", Strength.WEAK)
    else:
        yield Doubt(reason, strength, [{"counted_by": "period"}], {"counted_by": "age"})


def times_out_of_order(reading: TableReading) -> Iterator[Doubt]:
    """A unit's rows stand together but its times go up and down, as gaps do."""
    time, history = reading.roles.get("time"), reading.history
    if time is None or time.dated or history is None:
        return
    steps = np.diff(history.age)[np.diff(history.unit) == 0]
    together = np.count_nonzero(np.diff(history.unit)) == history.unit.max()
    if together and min((steps < 0).sum(), (steps > 0).sum()) > _DISORDER * len(steps):
        yield Doubt(
            f"{time!r} goes up and down within a unit, and is read as its age. If it is the time "
            "since the last repair, call the column 'time between failures'.",
            Strength.WEAK,
        )


def planned_work(reading: TableReading) -> Iterator[Doubt]:
    """Rows that were taken as no event are named for work that may renew a unit."""
    history, column = reading.history, next(iter(reading.statuses), None)
    if column is None or column.numeric or "renewed" in reading.given:
        return
    if history is None:
        if (
            any(map(words.may_renew, column.codes))
            and len(column.cells) > 2 * _PATTERN
            and _rises(reading)
        ):
            reason = "Each row is taken as another unit, but this may be the log of one machine."
            planned = sorted(filter(words.may_renew, column.distinct))
            if not words.codes(planned) & words.codes(map(str, reading.given.get("failed", ()))):
                yield Doubt(reason, Strength.WEAK, [{"renewed": planned, "repair": "renewal"}])
        return
    rows = history.idle & column.each(words.may_renew)
    if rows.sum() > 1:
        planned = column.among(rows)
        reason = f"{'/'.join(planned)} is taken as no event, but may be a renewal of the unit."
        yield Doubt(reason, Strength.WEAK, [{"renewed": planned}])
