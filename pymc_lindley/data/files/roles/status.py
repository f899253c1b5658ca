"""What a status column says. Censoring that is inverted or ignored is the worst misreading."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.cells import MISSING, clean
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, Question
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.files.roles.tallies import holds_counts
from pymc_lindley.data.files.words import FAILED, INTERVAL, LEFT, RUNNING

# With more codes than this, the ways to split them are too many to offer.
_MOST_OFFERED = 5
_MOST_LISTED = 8
_INITIALS = {"l": LEFT, "i": INTERVAL, "r": RUNNING, "e": FAILED, "f": FAILED}

Key = dict[str, str]


def _spellings(cell: str) -> set[str]:
    labelled = words.LABELLED.fullmatch(cell)
    return {words.code(cell)} | ({words.code(labelled[2])} if labelled else set())


def failure_codes(reading: TableReading) -> Key:
    """Return the codes that the user called failures; ``2=left`` marks left censoring."""
    key = {}
    for value in map(clean, reading.given.get("failed", ())):
        code, _, side = value.rpartition("=")
        left = bool(code) and words.meaning(side) == LEFT
        key[words.code(code if left else value)] = LEFT if left else FAILED
    return key


def holds(column: Column, key: Key) -> set[str]:
    """Return the codes of `key` that occur in a column."""
    return key.keys() & {code for cell in column.unselected for code in _spellings(cell)}


def _names_censoring(column: Column) -> bool:
    """Tell "left" as a kind of censoring from a unit that left."""
    found = words.codes(column.unselected)
    if "left" not in found or names.mentions(column.name, "cens"):
        return True
    company = found & {"right", "rightcensored", "interval", "exact", "failed", "fail", "failure"}
    return bool(company) and found <= words.MEANINGS.keys()


def _given_key(reading: TableReading, column: Column) -> Key:
    wanted = failure_codes(reading)
    if (absent := wanted.keys() - holds(column, wanted)) and "running" not in reading.given:
        listed = ", ".join(map(repr, sorted(column.distinct)[:_MOST_LISTED]))
        problem = f"{column!r} has no value {min(absent)!r}; it has {listed}."
        if absent == wanted.keys():
            raise ValueError(problem)
        reading.warnings.append(problem)
    key = {}
    for cell in column.distinct:
        kind = next((wanted[code] for code in _spellings(cell) if code in wanted), RUNNING)
        if words.meaning(cell) in (LEFT, INTERVAL) and _names_censoring(column):
            kind = words.MEANINGS[words.code(cell)]
        if cell.lower() not in MISSING:
            key[words.code(cell)] = kind
    # A blank is a survivor only if no code is left for the units that still run.
    rest = [cell for cell in column.distinct if key.get(words.code(cell)) == RUNNING]
    blank = all(map(words.is_removal, rest)) and not (rest and reading.given.get("drop_missing"))
    blank |= column is reading.roles.get("mode")
    return key | ({"": RUNNING} if blank else {})


def _own_key(reading: TableReading, column: Column, role: str) -> Key | None:
    """Return the meaning of each code, or None if nothing says which way round they go."""
    found = words.codes(column.unselected)  # the rows selected may show only one code
    legend = words.legend(column.name, column.unselected)
    if "r" in found and found & {"l", "i"} and found <= _INITIALS.keys():
        return _INITIALS
    if words.in_words(found):
        return words.MEANINGS | {"left": LEFT if _names_censoring(column) else ""}
    if legend and found <= legend.keys():
        return legend
    if legend and len(found | legend.keys()) <= 2:
        return dict.fromkeys(found, FAILED if RUNNING in legend.values() else RUNNING) | legend
    if role == "either":
        return None if words.is_binary(found) else {}
    if role == "event" and "2" in found and found <= {"1", "2"}:
        reading.warnings.append(
            f"{column!r} is read as R codes it: 2 is a failure and 1 is censored. "
            "If 1 is the failure, pass --failed 1; --failed 2 confirms this reading."
        )
        return {"2": FAILED, "1": RUNNING}
    true, false = (FAILED, RUNNING) if role == "event" else (RUNNING, FAILED)
    if found in ({"x"}, {"*"}):
        return {min(found): true, "": false}
    return dict.fromkeys(words.TRUE, true) | dict.fromkeys(words.FALSE, false)


def last_code(column: Column, time: Column | None) -> list[str]:
    """Return the code, if any, of exactly the rows at the last time, as when a test is stopped."""
    if time is None or not len(time.filled):
        return []
    last = time.values == time.filled.max()
    alone = np.array_equal(column.level == column.level[last.argmax()], last)
    return column.among(last) if alone and 1 < last.sum() < len(last) else []


def failure_sets(column: Column, time: Column | None) -> list[list[str]]:
    """Return the sets of codes that could be the failures, the likeliest first."""
    cells = {words.code(c): c for c in sorted(column.distinct) if c.lower() not in MISSING}
    possible = [c for c in cells.values() if words.meaning(c) != RUNNING]
    planned = list(filter(words.is_planned, possible))
    possible = [cell for cell in possible if cell not in planned]
    if len(cells) > _MOST_OFFERED and not (planned and column.codes):
        return []
    surely = [cell for cell in possible if words.meaning(cell) == FAILED and len(cell) > 1]
    open_ = sorted((c for c in possible if c not in surely), key=lambda c: words.code(c) == "0")
    likely = [c for c in possible if not (words.may_survive(c) or c in last_code(column, time))]
    if len(cells) > _MOST_OFFERED:
        return [likely] if likely else []
    sets = [surely]
    if len(likely) < len(possible):
        sets.append(likely)
    if len(possible) < len(column.distinct):
        sets.append(possible)
    if len(open_) > 2 and words.code(open_[-1]) == "0":  # among several codes, 0 is no failure
        open_, possible = open_[:-1], [cell for cell in possible if cell != open_[-1]]
        sets += [[*surely, cell] for cell in open_[:2]] + [possible]
    sets += [[*surely, cell] for cell in open_]
    sets += [[cell for cell in possible if cell != other] for other in reversed(open_)]
    return [list(found) for found in dict.fromkeys(tuple(sorted(s)) for s in sets) if found]


def _maybe_left(reading: TableReading, column: Column) -> list[str]:
    """Return the codes that may mean a failure before the first inspection."""
    cells = column.each(str)
    found = [cell for cell in sorted(column.distinct) if words.code(cell) in ("left", "-1")]
    if "lower" in reading.roles and len(column.distinct) <= _MOST_OFFERED:
        lower, upper = reading.roles["lower"].values, reading.roles["upper"].values
        found += sorted(set(cells) - set(cells[(lower != upper) | (upper > np.fmin.reduce(upper))]))
    return list(dict.fromkeys(found))


def code_choices(reading: TableReading, column: Column) -> list[Options]:
    """Return the ways to say which codes of a column are failures."""
    sets = failure_sets(column, reading.roles.get("time"))
    for left in _maybe_left(reading, column):
        sets = [[c for c in codes if c != left] + [f"{left}=left"] for codes in sets] + sets
    modes = column.role == "mode" and reading.undecided("mode")
    evident = column.role in names.STATUS_ROLES and len(reading.statuses) == 1
    pick: Options = {"mode" if modes else "event": column.key}
    if (evident and column in reading.statuses) or not reading.undecided("event", "censored"):
        pick = {}
    choices = [pick | {"failed": codes} for codes in sets]
    time, planned = reading.roles.get("time"), sorted(filter(words.may_renew, column.distinct))
    if sets and planned and not set(planned) & set(sets[0]) and time and time.rises:
        choices.insert(1, choices[0] | {"renewed": planned, "repair": "renewal"})  # one machine
    idle = RUNNING in words.spelled(column.codes)
    idle |= modes and bool(column.blank.any() or "0" in column.codes)
    if idle and not any(map(words.is_planned, column.distinct)):
        choices.insert(0 if modes else min(len(choices), 1), {"mode": column.key})
    return choices


def _mode_key(column: Column) -> Key:
    """Return the meanings in a column of modes that is also the status."""
    kinds = {code: words.spelled({code}) for code in words.codes(column.distinct)}
    key = {
        code: RUNNING if RUNNING in kind or code == "0" else FAILED for code, kind in kinds.items()
    }
    return key | {"": RUNNING}


def _ask_for_codes(reading: TableReading, column: Column, unknown: np.ndarray) -> None:
    choices = [] if "failed" in reading.given else code_choices(reading, column)
    # Numbers that are no known codes may be counts or times, and the column no status at all.
    unsure = reading.undecided("event", "censored", "failed") and (
        column.role not in names.STATUS_ROLES
        or len(column.distinct) == 1
        or (column.numeric and (holds_counts(column) or not column.whole))
    )
    none_known = (unknown | (column.blank & _unended(reading))).all()
    if none_known or (unsure and not np.isnan(column.values).any()):
        reason = f"{column!r} may say which units failed, but which of its values are failures?"
        if not choices and not unsure:
            reason += " List them after --failed, or pass --event none if it is no status."
        raise Question(reason, choices, of_columns=unsure)
    reading.check(column, unknown, "a status", *choices)


def marks_by_presence(column: Column, time: Column | None) -> bool:
    """Tell whether a column holds the date or the time of an event, and is blank without one."""
    if column.dated or not (column.numeric and column.blank.any()):
        return column.dated
    same = time is not None and np.array_equal(column.filled, time.values[~column.blank])
    return same or (names.time_hint(column.name) and not column.status_like)


def could_mark_by_presence(column: Column, time: Column | None) -> bool:
    """Tell whether a column with blanks is too varied to hold codes, as a claim's number is."""
    if marks_by_presence(column, time):
        return True
    if not column.blank.any() or column.status_like or words.spelled(column.codes):
        return False
    return len(set(column.sample)) > _MOST_OFFERED and not column.small


def _by_presence(reading: TableReading, column: Column, role: str) -> np.ndarray:
    absent = column.blank | column.each(lambda cell: words.meaning(cell) == RUNNING)
    filled, blank = (RUNNING, FAILED) if role == "censored" else (FAILED, RUNNING)
    reading.notes.append(f"status from {column!r} (filled = {filled}, blank = {blank})")
    return np.where(absent, words.KINDS.index(blank), words.KINDS.index(filled)).astype(np.int8)


def account(column: Column, meanings: dict[str, list[str]]) -> str:
    """Say how the codes of a column were read."""
    sides = [
        f"{'/'.join(cell or 'blank' for cell in cells[:_MOST_LISTED])} = {meaning}"
        for meaning, cells in meanings.items()
        if cells
    ]
    return f"status from {column!r} ({', '.join(sides)})"


def _unended(reading: TableReading) -> np.ndarray | bool:
    """Return the rows that have no end date or upper bound, and so are running."""
    if end := reading.roles.get("end"):
        return end.blank
    if upper := reading.roles.get("upper"):
        return upper.blank | (upper.values == np.inf)
    return False


def decode(reading: TableReading, column: Column, role: str) -> np.ndarray:
    """Return each row's position in `words.KINDS`, and note how the codes were read."""
    key: Key | None
    by_presence = could_mark_by_presence if role in reading.given else marks_by_presence
    if "failed" in reading.given:
        key = _given_key(reading, column)
    elif role != "mode" and by_presence(column, reading.roles.get("time")):
        return _by_presence(reading, column, role)
    else:
        key = _mode_key(column) if role == "mode" else _own_key(reading, column, role)
    if key is None:
        raise Question(
            f"Column {column!r} looks like a status, but not which way round: 1 or true may mark "
            "a failure or a unit still running.",
            [{"event": column.key}, {"censored": column.key}],
            of_columns=column.role is None or len(column.name) == 1,
        )
    decoded = {
        cell: key.get("" if cell.lower() in MISSING else words.code(cell), "")
        for cell in sorted(column.distinct)
    }
    if "" in decoded.values():
        unknown = column.each(lambda cell: not decoded[cell])
        if (unknown := unknown & ~(column.blank & _unended(reading))).any():
            _ask_for_codes(reading, column, unknown)
        decoded = {cell: kind or RUNNING for cell, kind in decoded.items()}
    reading.notes.append(
        account(column, {k: [c for c in decoded if decoded[c] == k] for k in words.KINDS})
    )
    return column.each(lambda cell: words.KINDS.index(decoded[cell]), np.int8)
