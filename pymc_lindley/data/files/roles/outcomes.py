"""Deciding which columns say whether each unit failed, and of what."""

from __future__ import annotations

import os
import string

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.cells import MISSING, is_number
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import MOST_READINGS, Options, Question
from pymc_lindley.data.files.roles import status
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.files.roles.times import rival_times

# A column with a status in its name and more codes than this is something else.
_MOST_CODES = 5
_MOST_OFFERED = 8
# Over this many rows, left and right do not follow the status by chance.
_NO_ACCIDENT = 12
_SIDES = {"left", "right"}
# What ends a life, outside engineering.
_ENDINGS = "(churn|cancel|attrition|relaps|recur|recurrence|arrest|default)(e|[lr]?ed)?$"
_OUTCOME = "result|condition|reason|fate|disposition|remark|comment|note"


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


def _claimants(reading: Reading) -> dict[Column, str]:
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
        if sides and len(set(zip(column.cells, next(iter(clear)).cells, strict=True))) == 2:
            clear[column] = "either"
    return clear or found or _sides(reading)


def _sides(reading: Reading) -> dict[Column, str]:
    """Take "left" and "right" for the kind of censoring, beside nothing but a time and a count."""
    sided = [column for column in reading.spare if column.codes == _SIDES]
    rest = [c for c in reading.spare if c not in sided and (c.status_like or c.role == "mode")]
    if len(sided) != 1 or rest or not reading.roles.keys() >= {"time", "weight"}:
        return {}
    if names.mentions(sided[0].name, "side|eye|ear|wheel|wing|hand|leg|position"):
        reading.warnings.append(
            f"Left and right in {sided[0]!r} are taken as kinds of censoring. If they are "
            "places, and every unit failed, pass --event none."
        )
    return {sided[0]: "either"}


def _check_vague(reading: Reading) -> None:
    """Ask if the status was found by one word of its name, and another column has a claim."""
    time = reading.roles.get("time")
    for column in reading.statuses:
        if column.role or words.spelled(column.codes):
            return
        if time and names.paired(time.name, column.name):
            return
    rivals = [
        column
        for column in reading.spare
        if column not in reading.statuses
        and not names.is_trait(column.name)
        and (words.spelled(column.codes) or (column.role in ("event", "mode") and column.codes))
    ]
    if rivals:
        raise _ask([*rivals, *reading.statuses])


def _as_status(columns: list[Column]) -> list[Options]:
    """Return the ways to take each column as the status, either way round unless its name tells."""
    choices: list[Options] = []
    for column in columns:
        choices.append({"event": column.key})
        told = names.mentions(column.name, f".*(dea[dt]|fail|event)|{_ENDINGS}")
        if words.is_binary(column.codes) and (names.mentions(column.name, ".*cens") or not told):
            choices.append({"censored": column.key})
    return choices


def _ask(suspects: list[Column]) -> Question:
    """Ask which column is the status. Among many that say nothing, none is offered."""
    telling = [c for c in suspects if not _unlikelihood(c)[0] or words.spelled(c.codes - _SIDES)]
    unknown = [column for column in suspects if not names.is_trait(column.name)]
    if not telling and len(unknown) >= MOST_READINGS:
        return Question(
            f"One of {listed(suspects)} may say which units failed. Name it with --event or "
            "--censored, or pass --event none if every unit failed."
        )
    choices = _as_status(telling or unknown)
    choices.sort(key=lambda choice: "censored" in choice and not telling)
    choices.insert(MOST_READINGS - (not telling), {"event": "none"})
    advice = " If it does, name it with --event." * (len(choices) == 1)
    reason = f"{listed(telling or unknown or suspects)} may say which units failed."
    return Question(reason + advice, choices)


def _check_endpoint(reading: Reading) -> None:
    """Ask if the status that was found may belong to another of the times."""
    time, ours = reading.roles.get("time"), next(iter(reading.statuses))
    if not time or time.role == "time" or not names.stem(time.name):
        return
    if names.paired(time.name, ours.name):
        return
    rivals = rival_times(reading)
    others = [c for c in reading.spare if c.status_like and c not in reading.statuses]
    others = [column for column in others if not names.is_trait(column.name)]
    mates = [column for column in others if names.paired(time.name, column.name)]
    if (
        any(names.paired(rival.name, ours.name) for rival in rivals)
        or names.unrelated(time.name, ours.name)
        or (rivals and others)
        or (mates and len(names.stem(time.name)) > 1)
    ):
        keep = {"censored" if reading.statuses[ours] == "censored" else "event": ours.key}
        raise Question(
            f"{ours!r} may be the status of another time than {time!r}.",
            [*_as_status(mates), keep, *_as_status([] if mates else others)],
        )


def _are_labels(codes: set[str]) -> bool:
    """Tell names of groups, such as A and B or Plant1 and Plant2, from words."""
    shared = len(os.path.commonprefix(sorted(codes)))
    rests = {code[shared:] for code in codes}
    lettered = rests <= set(string.ascii_lowercase[: len(rests)]) or rests in (
        {"x", "y"},
        {"f", "m"},
    )
    return lettered or all(any(map(str.isdigit, code)) for code in codes)


def _suspicion(column: Column, time: Column | None) -> int:
    """Rate how much a column that no name explains could be a status; 0 is not at all."""
    if column.dated or not column.codes or column.identifies:
        return 0
    if column.status_like:
        return 4 if words.spelled(column.codes) - {words.LEFT} else 3
    few = len(column.codes) <= _MOST_CODES
    if names.status_hint(column.name) or column.role == "mode":
        return 2 * (few or not column.numeric)
    if names.is_trait(column.name) or not few or len(column.distinct) == 1:
        return 0
    spoilt = {"0", "1"} < column.codes and not any(map(is_number, column.codes - {"0", "1"}))
    if spoilt or status.last_code(column, time):
        return 1
    if column.numeric or _are_labels(column.codes):
        return 0
    two_words = len(column.codes) + column.blank.any() == 2
    return int(two_words or words.in_words(column.codes) or names.mentions(column.name, _OUTCOME))


def _unlikelihood(column: Column) -> tuple[bool, ...]:
    """Order equally rated suspects: a telling name first, a usual covariate last."""
    telling = names.mentions(column.name, f".*(cens|dea[dt]|fail|event|stat)|{_ENDINGS}")
    return not telling, names.is_trait(column.name), "2" in column.codes


def _needs_status(reading: Reading) -> bool:
    """Tell whether the times alone would make every unit a failure at a recorded time."""
    roles = reading.roles
    if "lower" in roles:
        shut = np.isfinite(roles["upper"].values).all()
        return bool(shut and (roles["lower"].values == roles["upper"].values).any())
    return "time" in roles or ("end" in roles and not roles["end"].blank.all())


def _suspect(reading: Reading) -> None:
    """With no status in sight, ask about the column that is most like one."""
    if not _needs_status(reading) or reading.given.get("running"):
        return
    time = reading.roles.get("time")
    marked = time is not None and time.marked
    open_ = [column for column in reading.spare if column.index not in reading.table.selected_by]
    rated = {column: _suspicion(column, time) for column in open_}
    suspects = sorted(
        (c for c in rated if rated[c] > marked), key=lambda c: (-rated[c], *_unlikelihood(c))
    )
    # A covariate is not a status however it looks, unless it says "censored" outright.
    suspects += [c for c in reading.covariates if c.codes & {"censored", "suspended"}]
    if not suspects:
        return
    first = suspects[0]
    telling = [column for column in suspects if not _unlikelihood(column)[0]]
    ending = len(names.words(first.name)) == 1 and names.mentions(first.name, _ENDINGS)
    if (
        ending
        and telling == [first]
        and first in reading.spare
        and first.codes <= words.TRUE | words.FALSE
    ):
        reading.statuses = {first: "event"}
        return
    if len(suspects) == 1 and not words.in_words(first.codes) and first in reading.spare:
        reading.statuses = {first: "either"}
        return
    raise _ask(suspects)


def _find_by_codes(reading: Reading) -> None:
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
        raise Question(
            f"Cannot tell which column holds the values {', '.join(key)} that mark failures.",
            [{"event": column.key} for column in found],
        )
    reading.statuses = {found[0]: "event"}


def _mode_is_status(reading: Reading) -> bool:
    """Take the column of modes as the status too, if it is clear which labels are survivors."""
    named = [c for c in reading.spare if c.role == "mode" and not c.numeric]
    given, time = "mode" in reading.roles, reading.roles.get("time")
    if not (given or (len(named) == 1 and reading.undecided("mode"))) or not _needs_status(reading):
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
    if not survivors:
        _suspect(reading)
    if not reading.statuses:
        reading.statuses = {mode: "mode"}
        if unsure or not survivors:
            labels = ", ".join(map(repr, sorted(unsure or mode.distinct)[:_MOST_OFFERED]))
            reading.warnings.append(
                f"{labels} in {mode!r} count as failures. If any marks survivors, list the "
                "others after --failed."
            )
    return True


def find_status(reading: Reading) -> None:
    """Fill `reading.statuses`."""
    given: dict[Column, str] = {
        reading.roles.pop(r): r for r in ("event", "censored") if r in reading.roles
    }
    if given or not reading.undecided("event", "censored"):
        reading.statuses = given
        for column in reading.spare if not given else ():
            if column.role in names.STATUS_ROLES and words.RUNNING in words.spelled(column.codes):
                reading.warnings.append(f"{column!r} is ignored, though it marks survivors.")
        if "failed" in reading.given and not given:
            raise ValueError("--failed needs a status column.")
    elif "failed" in reading.given:
        _find_by_codes(reading)
        _check_endpoint(reading)
    elif claimants := _claimants(reading):
        reading.statuses = claimants
        _check_vague(reading)
        _check_endpoint(reading)
    elif not _mode_is_status(reading):
        _suspect(reading)
    reading.spare = [column for column in reading.spare if column not in reading.statuses]


def find_mode(reading: Reading, failed: np.ndarray) -> None:
    """Take a column named for modes if it labels the failures and nothing else."""
    for column in reading.spare if reading.undecided("mode") else ():
        if column.role == "mode" and not column.numeric:
            idle = {c for c in column.distinct if words.spelled({words.code(c)}) == {words.RUNNING}}
            unlabelled = column.blank | column.each(idle.__contains__)
            if failed.any() and np.array_equal(unlabelled, ~failed):
                reading.take("mode", column)
                return
