"""Deciding which columns hold the times: one column, two bounds or two dates."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import MOST_READINGS, Options, Question
from pymc_lindley.data.files.roles.reading import Reading

_MONTHS_IN_YEAR = 12


def _could_be_time(column: Column) -> bool:
    if not column.numeric or column.is_year:
        return False
    if column.role == "time":
        return column.codes != {"0", "1"}
    if column.role in names.STATUS_ROLES:
        return not (column.small or column.status_like)
    unclaimed = column.role in (None, "end") and not column.identifies
    return unclaimed and (names.time_hint(column.name) or not column.status_like)


def rival_times(reading: Reading) -> list[Column]:
    """Return the spare columns that are times by both name and values."""
    timelike = [c for c in reading.spare if c.role == "time" or names.time_hint(c.name)]
    return [column for column in timelike if _could_be_time(column) and not column.status_like]


def _spans(first: str, second: str, pairs: list[tuple[Column, Column]]) -> list[Options]:
    return [{first: a.key, second: b.key} for a, b in pairs]


def _plausible(candidates: list[Column]) -> list[Column]:
    """Return the candidates that are named as times, or else a few that are named as nothing."""
    hinted = [c for c in candidates if c.role == "time" or names.time_hint(c.name)]
    aged = [column for column in candidates if names.words(column.name) == ["age"]]
    plain = [c for c in candidates if c.numeric and not (names.is_trait(c.name) or c.counts_up)]
    plain = [c for c in plain if c not in hinted and not (c.identifies or c.status_like)]
    plain.sort(key=lambda column: column.small)
    if hinted:  # beside those, only a column that varies more
        most = max(len(column.distinct) for column in hinted)
        plain = [column for column in plain if len(column.distinct) >= most or column.marked]
        hinted += plain * (len(plain) < MOST_READINGS)
        return sorted(
            hinted, key=lambda c: (c.role != "time" or names.is_weak(c.name), bool(c.codes))
        )
    return (plain + aged) * (len(plain) <= MOST_READINGS)


def _date_pairs(dated: list[Column]) -> list[tuple[Column, Column]]:
    """Return the pairs of dates whose names do not speak against a start and an end."""
    starts = [column for column in dated if names.mentions(column.name, names.STARTS + "|entry")]
    ends = [column for column in dated if names.mentions(column.name, names.ENDS)]
    return [(a, b) for a in starts or dated for b in ends or dated if a is not b]


def _ask(
    reading: Reading, reason: str, candidates: list[Column], by_date: bool = False
) -> Question:
    """Ask for the times, offering only the columns and pairs that make sense."""
    dated = [column for column in reading.spare if column.dated]
    moments = [column for column in reading.spare if column.on_calendar]
    choices = _spans("start", "end", _date_pairs(dated)[:2] + _date_pairs(moments)[:2])
    choices += [{"start": column.key} for column in dated if len(dated) == 1]
    if all(column.numeric and not column.role for column in reading.columns):
        choices += [{"as_list": True}] * (not reading.table.named)
    plain = [c for c in candidates if not (names.is_trait(c.name) or c.counts_up)]
    pairs: list[Options] = []
    if len(plain) == 2 and not all(names.stem(c.name) and names.time_hint(c.name) for c in plain):
        ordered = [(a, b) for a, b in permutations(plain, 2) if a.never_above(b)]
        if _status_columns(reading):
            pairs = _spans("entry", "time", ordered)
        elif sum(column.blank.any() for column in plain) > bool(ordered):
            pairs = _spans("event", "censored", list(permutations(plain, 2)))
        else:
            pairs = _spans("lower", "upper", ordered)
    single = [{"time": column.key} for column in _plausible(candidates)]
    timed = single[:1] + pairs + single[1:]
    choices = timed + choices if rival_times(reading) and not by_date else choices + timed
    choices = [choice for choice in choices if not choice.keys() & reading.given.keys()]
    advice = " Name the times with --time, --lower and --upper, or --start and --end."
    return Question(reason + advice * (not choices), choices)


def _status_columns(reading: Reading) -> list[Column]:
    given = [reading.roles[role] for role in ("event", "censored") if role in reading.roles]
    return given or [
        column
        for column in reading.spare
        if column.role in names.STATUS_ROLES
        or words.spelled(column.codes)
        or (column.status_like and names.status_hint(column.name))
    ]


def _complete(reading: Reading, first: str, second: str, candidates: list[Column]) -> None:
    """Find the other half of a pair of which the user named one."""
    for role in (first, second):
        named = [column for column in candidates if column.role == role]
        if not reading.take_only(role, named) and role not in reading.given:
            raise Question(
                f"The {first} and {second} columns go together, and the {role} is not clear.",
                [{role: column.key} for column in candidates if column in reading.spare],
            )


def _find_given_span(reading: Reading) -> bool:
    bounds, dates = (reading.roles.keys() & pair for pair in ({"lower", "upper"}, {"start", "end"}))
    if bool(bounds) + bool(dates) + ("time" in reading.roles) > 1:
        raise ValueError("Pass either --time, or --lower and --upper, or --start and --end.")
    if bounds:
        _complete(reading, "lower", "upper", [c for c in reading.spare if c.numeric])
        if len(reading.roles.keys() & {"lower", "upper"}) < 2:
            raise ValueError("Intervals need both --lower and --upper.")
    elif dates:
        dated = [column for column in reading.spare if column.dated]
        for role in ("start", "end"):
            reading.take_only(role, [column for column in dated if column in reading.spare])
        if "start" not in reading.roles or not reading.roles["start"].dated:
            _complete(reading, "start", "end", [c for c in reading.spare if c.numeric])
        if "start" not in reading.roles:
            raise ValueError("An end needs a start.")
    return bool(bounds or dates)


def _bounds_by_values(reading: Reading, candidates: list[Column]) -> list[tuple[Column, Column]]:
    """Return the ordered pairs of which one is open somewhere, or is named as a bound."""
    pool = [*reading.named("lower", "upper", "start"), *candidates]
    unsure = not _status_columns(reading)

    def is_bound(column: Column, role: str, other: Column) -> bool:
        timed = unsure or other.role == "time" or names.says_time(other.name)
        return column.has_open_bound or (column.role == role and not column.status_like and timed)

    return [
        (a, b)
        for a, b in permutations(pool, 2)
        if (is_bound(a, "lower", b) or is_bound(b, "upper", a))
        and a.role != "upper"
        and b.role not in ("lower", "start")
        and a.never_above(b)
    ]


def _find_bounds(reading: Reading, candidates: list[Column]) -> bool:
    if not reading.undecided("lower", "upper"):
        return False
    lowers, uppers = (
        [c for c in reading.spare if c.role == role and (c.numeric or c.blank.all())]
        for role in ("lower", "upper")
    )
    times = reading.named("time")
    if lowers and uppers and not times:
        return reading.take_only("lower", lowers) and reading.take_only("upper", uppers)
    pairs = [(lowers[0], uppers[0])] if lowers and uppers else []
    pairs = pairs or _bounds_by_values(reading, candidates)
    pool = [*reading.named("lower", "upper", "start"), *candidates]
    intervals = any(words.INTERVAL in words.spelled(c.codes) for c in _status_columns(reading))
    if intervals and not pairs:
        pairs = [(a, b) for a, b in permutations(pool, 2) if a.never_above(b)]
    if not pairs:
        return False
    (lower, upper), rest = pairs[0], [c for c in times if c not in pairs[0]]
    by_name = (lower.role, upper.role) == ("start", "end")
    if not rest and (by_name or (len(pairs) == 1 and intervals and len(pool) == 2)):
        reading.take("lower", lower)
        reading.take("upper", upper)
        return True
    choices = _spans("lower", "upper", pairs)
    choices += [choices[0] | {"entry": c.key} for c in rest if reading.undecided("entry")]
    choices += [{"time": column.key} for column in times or candidates]
    beside = f", and {listed(rest)} like times" if rest else ""
    raise Question(f"{lower!r} and {upper!r} look like the bounds of intervals{beside}.", choices)


def _find_start_and_stop(reading: Reading) -> None:
    """Take ``start`` as late entry if a status and ``stop`` go with it."""
    if not (starts := reading.named("start")) or not reading.undecided("entry"):
        return
    start, given = starts[0], reading.roles.get("time")
    later = [given] if given else reading.named("end", "time")
    stops = [c for c in later if c.role == "end" or names.mentions(c.name, "t?stop")]
    if not stops and start.is_year:
        return
    if stops and _status_columns(reading) and not (start.on_calendar and stops[0].on_calendar):
        reading.take_only("entry", starts)
        reading.take_only("time", [] if reading.named("time") else stops)
        return
    choices: list[Options] = [{"entry": start.key}] * (not start.on_calendar)
    if not given:
        pairs = [(start, column) for column in later]
        choices += _spans("lower", "upper", pairs) * (not start.on_calendar)
        choices += _spans("start", "end", pairs)
    raise Question(
        f"Column {start!r} may be late entry or the start of an interval (--entry or --lower), "
        "or when each unit's clock started.",
        [*choices, {"entry": "none"}],
        {"entry": "none"},
    )


def _find_dates(reading: Reading, candidates: list[Column]) -> bool:
    """Take two dates, unless a column is plainly the time or might be."""
    dated = [column for column in reading.spare if column.dated]
    if not dated or not reading.undecided("start", "end"):
        return False
    timelike = [c for c in candidates if c.role == "time" or names.time_hint(c.name)]
    if any(c.role == "time" and not names.is_weak(c.name) for c in timelike) or (
        timelike and len(dated) < 2
    ):
        return False
    starts = [column for column in dated if names.mentions(column.name, names.STARTS)]
    ends = [column for column in dated if names.mentions(column.name, names.ENDS)]
    if not timelike and len(dated) == 2 and len(starts) == len(ends) == 1 and starts != ends:
        reading.take("start", starts[0])
        reading.take("end", ends[0])
        return True
    if (
        len(dated) == 1
        and candidates
        and not (starts or ends or names.is_trait(candidates[0].name))
    ):
        return False  # the day of a test
    reason = f"The times may run from or to the dates in {listed(dated, 3)}."
    raise _ask(reading, reason, timelike if starts and ends else candidates, True)


def _is_date_part(column: Column) -> bool:
    return names.words(column.name) in (["year"], ["yr"])


def _rivals(reading: Reading, time: Column, others: list[Column]) -> list[Column]:
    """Return the columns that have as good a claim as `time`, which is named as one."""
    statuses = _status_columns(reading)
    hinted = [column for column in others if column in rival_times(reading)]
    rivals = [c for c in hinted if any(names.paired(c.name, s.name) for s in statuses)]
    if any(names.paired(time.name, s.name) or not names.stem(s.name) for s in statuses):
        rivals = []
    if names.words(time.name)[:1] != ["time"]:
        weak = names.is_weak(time.name)
        rivals += [c for c in others if c.role == "time" and (weak or not _is_date_part(c))]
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


def _by_elimination(reading: Reading, candidates: list[Column]) -> list[Column]:
    """Return the candidates when none is named as a time; one alone is accepted."""
    hinted = [column for column in candidates if names.time_hint(column.name)]
    statuses = _status_columns(reading)
    mates = [c for c in hinted if any(names.paired(c.name, s.name) for s in statuses)]
    if len(hinted) == 1 and (mates or names.says_time(hinted[0].name)):
        others = [c for c in candidates if c not in hinted and not c.counts_up]
        known = all(names.is_trait(c.name) and not names.mentions(c.name, "age") for c in others)
        if mates or known:
            return hinted
    if len(mates) == 1 and not reading.undecided("event", "censored"):
        return mates
    measured = [column for column in candidates if not column.counts_up or column in hinted]
    if len(measured) != 1 or (measured[0].small and reading.table.named and not statuses):
        return measured + [c for c in candidates if c not in measured and c.name.isalpha()]
    if names.is_trait(measured[0].name) and not names.mentions(measured[0].name, "age"):
        return measured + [column for column in reading.named("weight") if not column.small]
    return measured


def _find_time(reading: Reading, candidates: list[Column]) -> None:
    named = [column for column in candidates if column.role == "time"]
    # A column called "time" beats one called "months".
    plain = [column for column in named if names.words(column.name)[:1] == ["time"]]
    unreadable = [
        column
        for column in reading.spare
        if not (column.numeric or column.status_like or column.dated)
        and (column.role == "time" or names.says_time(column.name))
    ]
    if named:
        best = min(plain or named, key=_is_date_part)
        found = plain[1:] + _rivals(reading, best, [c for c in candidates if c is not best])
        found = [best, *dict.fromkeys(found)]
    elif len(reading.columns) == 1 and reading.columns[0].role not in ("lower", "upper"):
        found = list(reading.columns)
    elif unreadable and not candidates:
        found = unreadable[:1]  # so that its cells are reported by line
    else:
        found = _by_elimination(reading, candidates)
        if unreadable:
            raise _ask(reading, f"{unreadable[0]!r} does not hold plain numbers.", candidates)
        if len(found) == 1 and found[0].calendar and not names.time_hint(found[0].name):
            raise _ask(reading, f"{found[0]!r} may hold calendar years, not lifetimes.", found)
    if len(found) != 1:
        numeric = [c for c in reading.spare if c.numeric and c not in _status_columns(reading)]
        reason = "Cannot tell which column holds the times."
        if reading.table.named and not (
            _status_columns(reading) or rival_times(reading) or _plausible(found or numeric)
        ):
            reason = "There seem to be no lifetimes here: nothing looks like a time or a status."
        raise _ask(reading, reason, found or numeric or reading.spare)
    reading.take("time", found[0])


def _check_duration(reading: Reading) -> None:
    """Ask if the time is what passed between an entry and an exit."""
    entries = [reading.roles["entry"]] if "entry" in reading.roles else reading.named("entry")
    time = reading.roles["time"]
    if "time" in reading.given or ("entry" in reading.given and "entry" not in reading.roles):
        return
    for entry in entries:
        for later in reading.spare:
            stop = later.numeric and names.mentions(later.name, "exit|t?stop|end$")
            stop = stop and not np.array_equal(later.values, time.values)  # a copy changes nothing
            if stop or np.allclose(later.values - entry.values, time.values):
                raise Question(
                    f"{time!r} may be the time from {entry!r} to {later!r}, and not an age.",
                    [{"entry": entry.key, "time": later.key}, {"time": time.key, "entry": "none"}],
                )


def find_times(reading: Reading) -> None:
    """Give the roles time, lower and upper, or start and end."""
    if _find_given_span(reading):
        return
    if "time" in reading.given:
        if "time" in reading.roles:
            _find_start_and_stop(reading)
            return
        if reading.tallied:
            return
    candidates = [column for column in reading.spare if _could_be_time(column)]
    if _find_bounds(reading, candidates) or _find_dates(reading, candidates):
        return
    _find_start_and_stop(reading)
    if "time" in reading.given:
        raise _ask(reading, "Without a time column, two columns must give the times.", candidates)
    if "time" not in reading.roles:
        _find_time(reading, candidates)
    _check_duration(reading)
