"""Deciding which columns hold the times: one column, two bounds or two dates."""

from __future__ import annotations

from itertools import permutations

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Options, Question
from pymc_lindley.data.files.roles.reading import TableReading

_HOURS_IN_DAY = 24


def could_be_time(column: Column) -> bool:
    """Tell whether neither its name nor its values rule a column out as the time."""
    if not column.numeric or column.is_year:
        return False
    if column.role == "time":
        return column.codes != {"0", "1"}
    if column.role in names.STATUS_ROLES:
        return not (column.small or column.status_like)
    unclaimed = column.role in (None, "end") and not column.identifies
    return unclaimed and (names.time_hint(column.name) or not column.status_like)


def rival_times(reading: TableReading) -> list[Column]:
    """Return the spare columns that are times by both name and values."""
    timelike = [c for c in reading.spare if c.role == "time" or names.time_hint(c.name)]
    return [column for column in timelike if could_be_time(column) and not column.status_like]


def _spans(first: str, second: str, pairs: list[tuple[Column, Column]]) -> list[Options]:
    return [{first: a.key, second: b.key} for a, b in pairs]


def _ask(reason: str, *choices: Options) -> Question:
    """Ask for the times. The values will suggest answers."""
    return Question(reason, choices, of_columns=True)


def status_columns(reading: TableReading) -> list[Column]:
    """Return the columns that are a status by their name or their words."""
    given = [reading.roles[role] for role in ("event", "censored") if role in reading.roles]
    return given or [
        column
        for column in reading.spare
        if column.role in names.STATUS_ROLES
        or words.spelled(column.codes)
        or (column.status_like and names.status_hint(column.name))
    ]


def _complete(reading: TableReading, first: str, second: str, candidates: list[Column]) -> None:
    """Find the other half of a pair of which the user named one."""
    for role in (first, second):
        named = [column for column in candidates if column.role == role]
        if not reading.take_only(role, named) and role not in reading.given:
            raise Question(
                f"The {first} and {second} columns go together, and the {role} is not clear.",
                [{role: column.key} for column in candidates if column in reading.spare],
            )


def _find_given_span(reading: TableReading) -> bool:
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


def _bounds_by_values(
    reading: TableReading, candidates: list[Column]
) -> list[tuple[Column, Column]]:
    """Return the ordered pairs of which one is open somewhere, or is named as a bound."""
    pool = [*reading.named("lower", "upper", "start"), *candidates]
    telling = {c for c in pool if c.has_open_bound or c.role in ("lower", "upper")}
    unsure = not status_columns(reading)

    def is_bound(column: Column, role: str, other: Column) -> bool:
        timed = unsure or other.role == "time" or names.says_time(other.name)
        return column.has_open_bound or (column.role == role and not column.status_like and timed)

    return [
        (a, b)
        for a in (pool if telling else ())
        for b in (pool if a in telling else [c for c in pool if c in telling])
        if a is not b
        and (is_bound(a, "lower", b) or is_bound(b, "upper", a))
        and a.role != "upper"
        and b.role not in ("lower", "start")
        and a.never_above(b)
    ]


def _find_bounds(reading: TableReading, candidates: list[Column]) -> bool:
    if not reading.undecided("lower", "upper"):
        return False
    lowers, uppers = (
        [c for c in reading.spare if c.role == role and (c.numeric or c.clocked or c.blank.all())]
        for role in ("lower", "upper")
    )
    times = reading.named("time")
    if lowers and uppers and not times:
        return reading.take_only("lower", lowers) and reading.take_only("upper", uppers)
    pairs = [(lowers[0], uppers[0])] if lowers and uppers else []
    pairs = pairs or _bounds_by_values(reading, candidates)
    pool = [*reading.named("lower", "upper", "start"), *candidates]
    intervals = any(words.INTERVAL in words.spelled(c.codes) for c in status_columns(reading))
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
    beside = f", and {listed(rest)} like times" if rest else ""
    raise _ask(f"{lower!r} and {upper!r} look like the bounds of intervals{beside}.")


def _find_start_and_stop(reading: TableReading) -> None:
    """Take ``start`` as late entry if a status and ``stop`` go with it."""
    if not (starts := reading.named("start")) or not reading.undecided("entry"):
        return
    start, given = starts[0], reading.roles.get("time")
    later = [given] if given else reading.named("end", "time")
    stops = [c for c in later if c.role == "end" or names.mentions(c.name, "t?stop")]
    if not stops and start.is_year:
        return
    if stops and status_columns(reading) and not (start.on_calendar and stops[0].on_calendar):
        reading.take_only("entry", starts)
        reading.take_only("time", [] if reading.named("time") else stops)
        return
    choices: list[Options] = [] if start.on_calendar else [{"entry": start.key}]
    if not given:
        pairs = [(start, column) for column in later]
        choices += [] if start.on_calendar else _spans("lower", "upper", pairs)
        choices += _spans("start", "end", pairs)
    raise Question(
        f"Column {start!r} may be late entry or the start of an interval (--entry or --lower), "
        "or when each unit's clock started.",
        [*choices, {"entry": "none"}],
        {"entry": "none"},
        of_columns=not stops,
    )


def _find_dates(reading: TableReading, candidates: list[Column]) -> bool:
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
    raise _ask(f"The times may run from or to the dates in {listed(dated, 3)}.")


def is_date_part(column: Column) -> bool:
    """Tell whether a column is named as the year of a date is."""
    return names.words(column.name) in (["year"], ["yr"])


def _by_elimination(reading: TableReading, candidates: list[Column]) -> list[Column]:
    """Return the candidates when none is named as a time; one alone is accepted."""
    hinted = [column for column in candidates if names.time_hint(column.name)]
    statuses = status_columns(reading)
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


def _find_time(reading: TableReading, candidates: list[Column]) -> None:
    named = [column for column in candidates if column.role == "time"]
    # A column called "time" beats one called "months".
    plain = [column for column in named if names.words(column.name)[:1] == ["time"]]
    unreadable = [
        column
        for column in reading.spare
        if not (column.numeric or column.status_like or column.dated)
        and (column.role == "time" or names.says_time(column.name))
    ]
    durations = [column for column in reading.spare if _holds_durations(column)]
    if named:
        found = [min(plain or named, key=is_date_part)]
    elif len(reading.columns) == 1 and reading.columns[0].role not in ("lower", "upper"):
        found = list(reading.columns)
    elif durations and not any(names.time_hint(column.name) for column in candidates):
        found = durations
    elif unreadable and not candidates:
        found = unreadable[:1]  # so that its cells are reported by line
    else:
        found = _by_elimination(reading, candidates)
        if unreadable:
            raise _ask(f"{unreadable[0]!r} does not hold plain numbers.")
        if len(found) == 1 and found[0].calendar and not names.time_hint(found[0].name):
            raise _ask(f"{found[0]!r} may hold calendar years.", {"time": found[0].key})
    if len(found) == 1:
        reading.take("time", found[0])
        return
    unknown = [column for column in found if not names.is_trait(column.name)]
    if reading.table.named and not (status_columns(reading) or rival_times(reading) or unknown):
        raise _ask("There seem to be no lifetimes here: nothing looks like a time or a status.")
    raise _ask("Cannot tell which column holds the times.")


def _holds_durations(column: Column) -> bool:
    """Tell durations such as 125:30:00 from times of day."""
    if not column.clocked or names.mentions(column.name, names.ASIDE):
        return False
    named = column.role == "time" or names.time_hint(column.name)
    return column.filled.max() > _HOURS_IN_DAY or (named and names.words(column.name) != ["time"])


def find_times(reading: TableReading) -> None:
    """Give the roles time, lower and upper, or start and end."""
    if _find_given_span(reading):
        return
    if "time" in reading.given:
        if "time" in reading.roles:
            _find_start_and_stop(reading)
            return
        if reading.tallied:
            return
    candidates = [column for column in reading.spare if could_be_time(column)]
    if _find_bounds(reading, candidates) or _find_dates(reading, candidates):
        return
    _find_start_and_stop(reading)
    if "time" in reading.given:
        raise _ask("Without a time column, two columns must give the times.")
    if "time" not in reading.roles:
        _find_time(reading, candidates)
