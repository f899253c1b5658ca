"""Deciding which columns say whether each unit failed, and of what."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.cells import MISSING
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import TableReading

# Over this many rows, left and right do not follow the status by chance.
_NO_ACCIDENT = 12
_SIDES = {"left", "right"}


def _role(column: Column) -> str | None:
    """Return the status role that a column's name and values support together."""
    if column.role in names.STATUS_ROLES and (column.status_like or len(column.name) > 1):
        return column.role
    if column.role == "mode" or not column.status_like:
        return None
    if hint := names.status_hint(column.name):
        return hint
    if not words.in_words(column.codes) or not column.codes <= words.MEANINGS.keys():
        return None
    # Under another name, "left" and "right" may be sides, and letters may be labels.
    if column.codes <= _SIDES:
        return "either" if names.mentions(column.name, "cens") else None
    both = {words.FAILED, words.RUNNING} <= {words.MEANINGS[code] for code in column.codes}
    return (
        "either"
        if words.spelled(column.codes) or (both and not names.is_trait(column.name))
        else None
    )


def _claimants(reading: TableReading) -> dict[Column, str]:
    """Return the best supported status columns. If there are several, they must agree."""
    found = {column: role for column in reading.spare if (role := _role(column))}
    if time := reading.roles.get("time"):
        # The time's own status counts even with a bad cell, which is then reported.
        own = [c for c in reading.spare if names.paired(time.name, c.name)]
        mates = {column: found[column] for column in own if column in found}
        for column in own if not mates else ():
            if column.role is None and names.mentions(column.name, "status|event|cens"):
                mates[column] = names.status_hint(column.name) or "either"
        if mates and time.role != "time":
            return mates
    # A letter or a vague name gives way to a clear column: "d" may be a dose.
    clear = {
        column: role
        for column, role in found.items()
        if len(column.name) > 1
        and column.status_like
        and (column.role or words.spelled(column.codes) or names.status_hint(column.name))
    }
    for column in reading.spare if clear else ():
        sides = column.codes == _SIDES and len(column.cells) >= _NO_ACCIDENT
        if sides and column.pairs(next(iter(clear))) == 2:
            clear[column] = "either"
    return clear or found or _sides(reading)


def _sides(reading: TableReading) -> dict[Column, str]:
    """Take "left" and "right" for the kind of censoring, beside nothing but a time and a count."""
    sided = [column for column in reading.spare if column.codes == _SIDES]
    rest = [c for c in reading.spare if c not in sided and (c.status_like or c.role == "mode")]
    if len(sided) != 1 or rest or not reading.roles.keys() >= {"time", "weight"}:
        return {}
    if names.mentions(sided[0].name, names.PLACES):
        worded = [c for c in reading.spare if len(c.codes) == 2 and not c.numeric]
        if any(c not in sided and not names.is_trait(c.name) for c in worded):
            return {}
        reading.warnings.append(
            f"Left and right in {sided[0]!r} are taken as kinds of censoring. If they are "
            "places, and every unit failed, pass --event none."
        )
    return {sided[0]: "either"}


def needs_status(reading: TableReading) -> bool:
    """Tell whether the times alone would make every unit a failure at a recorded time."""
    roles = reading.roles
    if "lower" in roles:
        shut = np.isfinite(roles["upper"].values).all()
        return bool(shut and (roles["lower"].values == roles["upper"].values).any())
    return "time" in roles or ("end" in roles and not roles["end"].blank.all())


def _self_evident(reading: TableReading) -> dict[Column, str]:
    """Return the one column that is a status though no usual name says so.

    It has a key to its codes, or is a yes or no to an ending such as "churned", or is the date
    or time of the failure.
    """
    if not needs_status(reading) or reading.given.get("running"):
        return {}
    time, found = reading.roles.get("time"), {}
    telling = [c for c in reading.spare if c.status_like and names.tells_outcome(c.name)]
    for column in reading.spare:
        ending = len(names.words(column.name)) == 1 and names.mentions(column.name, names.ENDINGS)
        if column.codes and words.legend(column.name, column.distinct):
            found[column] = "either"
        elif ending and telling == [column] and column.codes <= words.TRUE | words.FALSE:
            found[column] = "event"
        elif names.mentions(column.name, names.FAILING) and column.blank.any() and not telling:
            other = names.is_earlier(column.name) or names.mentions(column.name, "last|first|next")
            if not (other or (time and time.marked)) and status.marks_by_presence(column, time):
                found[column] = "event"
    return found if len(found) == 1 else {}


def _find_by_codes(reading: TableReading) -> None:
    """Find the column that holds the codes given as failures."""
    key = status.failure_codes(reading)
    holding = [column for column in reading.spare if column.codes and status.holds(column, key)]
    claimants = list(_claimants(reading))
    mode = [reading.roles["mode"]] if "mode" in reading.roles else []
    found = [column for column in claimants if column in holding]
    found = (
        found or [c for c in mode if status.holds(c, key)] or [c for c in holding if not c.numeric]
    )
    found = found or claimants or [column for column in holding if column.status_like] or holding
    if len(found) != 1:
        which = "Several columns hold" if found else "No column holds"
        raise Question(
            f"{which} the values {', '.join(key)} that mark failures.",
            [{"event": column.key} for column in found],
        )
    reading.statuses = {found[0]: "event"}


def _mode_is_status(reading: TableReading) -> bool:
    """Take the column of modes as the status too, if it is clear which labels are survivors."""
    named = [c for c in reading.spare if c.role == "mode" and not c.numeric]
    given, time = "mode" in reading.roles, reading.roles.get("time")
    if not (given or (len(named) == 1 and reading.undecided("mode"))) or not needs_status(reading):
        return False
    mode = reading.roles["mode"] if given else named[0]
    explicit = given or names.mentions(mode.name, "fail|cause")
    survivors = words.RUNNING in words.spelled(words.codes(mode.distinct))
    survivors |= explicit and bool(mode.blank.any() or "0" in mode.codes)
    if time is not None and time.marked and not survivors:
        return False
    unsure = [c for c in mode.distinct if words.may_survive(c) and not words.meaning(c)]
    unsure = [cell for cell in unsure if not (explicit and cell.lower() in MISSING)]
    if not given and (unsure or (not survivors and status.last_code(mode, time))):
        return False
    reading.take("mode", mode)
    reading.statuses = ({} if survivors else _self_evident(reading)) or {mode: "mode"}
    return True


def find_status(reading: TableReading) -> None:
    """Fill `reading.statuses`."""
    given: dict[Column, str] = {
        reading.roles.pop(r): r for r in ("event", "censored") if r in reading.roles
    }
    if given or not reading.undecided("event", "censored"):
        reading.statuses = given
        if "failed" in reading.given and not given:
            raise ValueError("--failed needs a status column.")
    elif "failed" in reading.given:
        _find_by_codes(reading)
    elif claimants := _claimants(reading):
        reading.statuses = claimants
    elif not _mode_is_status(reading):
        reading.statuses = _self_evident(reading)
    reading.spare = [column for column in reading.spare if column not in reading.statuses]


def find_mode(reading: TableReading, failed: np.ndarray) -> None:
    """Take a column named for modes if it labels the failures and nothing else."""
    for column in reading.spare if reading.undecided("mode") else ():
        if column.role == "mode" and not column.numeric:
            idle = {c for c in column.distinct if words.spelled({words.code(c)}) == {words.RUNNING}}
            unlabelled = column.blank | column.each(idle.__contains__)
            if failed.any() and np.array_equal(unlabelled, ~failed):
                reading.take("mode", column)
                return
            if unlabelled[~failed].all() and not unlabelled.all():
                reading.notes.append(
                    f"no modes from {column!r}, which gives no cause for "
                    f"{(unlabelled & failed).sum()} of the {failed.sum()} rows of failures "
                    "(give those a label, such as 'unknown')"
                )
