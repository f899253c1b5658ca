"""Unused columns that could say which units failed."""

from __future__ import annotations

import os
import string
from collections.abc import Iterator

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.cells import MISSING, is_number
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Doubt, Strength
from pymc_lindley.data.files.roles import outcomes, status, times
from pymc_lindley.data.files.roles.reading import MERELY_MISSING, TableReading

# A column with a status in its name and more codes than this is something else.
MOST_CODES = 5
_MOST_LISTED = 8
_AFTERMATH = "fault|defe[ck]t|claim|rma$|repair|event|return|replac"
_OUTCOME = "result|condition|reason|fate|disposition|remark|comment|note"


def are_group_labels(codes: set[str]) -> bool:
    """Tell names of groups, such as A and B or Plant1 and Plant2, from words."""
    shared = len(os.path.commonprefix(sorted(codes)))
    rests = {code[shared:] for code in codes}
    lettered = rests <= set(string.ascii_lowercase[: len(rests)])
    numbered = all(any(map(str.isdigit, code)) for code in codes)
    return lettered or numbered or rests in ({"x", "y"}, {"f", "m"})


def suspicion(column: Column, time: Column | None) -> int:
    """Rate how much a column that no name explains could be a status; 0 is not at all."""
    if not column.codes or column.dated or column.identifies:
        return 0
    if column.status_like:
        return 4 if words.spelled(column.codes) - {words.LEFT} else 3
    few = len(column.codes) <= MOST_CODES
    if names.status_hint(column.name) or column.role == "mode":
        return 2 if few or not column.numeric else 0
    if names.is_trait(column.name) or not few or len(column.distinct) == 1:
        return 0
    spoilt = {"0", "1"} < column.codes and not any(map(is_number, column.codes - {"0", "1"}))
    if spoilt or status.last_code(column, time):
        return 1
    if column.numeric or are_group_labels(column.codes):
        return 0
    two_words = len(column.codes) + column.blank.any() == 2
    return int(two_words or words.in_words(column.codes) or names.mentions(column.name, _OUTCOME))


def _all_fail(reading: TableReading) -> bool:
    """Tell whether every unit fails for want of a status, and the user did not say so."""
    if reading.given.get("running") or not outcomes.needs_status(reading):
        return False
    if reading.given.keys() & {"event", "censored", "failed", "stopped_at"}:
        return False
    running = reading.running()
    return running is None or (set(reading.statuses.values()) == {"mode"} and not _idle(reading))


def _idle(reading: TableReading) -> bool:
    """Tell whether the column of modes has a label for survivors."""
    mode = reading.roles["mode"]
    return bool(
        mode.blank.any() or mode.codes & {"0"} or words.RUNNING in words.spelled(mode.codes)
    )


def _mentions_no_failure(column: Column) -> bool:
    """Tell whether some remark begins like that on a survivor, or on routine work."""
    filled = set(column.sample)
    return any(map(words.may_survive, filled)) or any(map(words.is_routine, filled))


def unread_status(reading: TableReading) -> Iterator[Doubt]:
    """Every unit fails, though some column looks like a status."""
    if "event" in reading.given and not reading.statuses:
        for column in reading.spare:
            if column.role in names.STATUS_ROLES and words.RUNNING in words.spelled(column.codes):
                yield Doubt(f"{column!r} is ignored, though it marks survivors.", Strength.WEAK)
    if not _all_fail(reading):
        return
    time = reading.roles.get("time")
    least = 1 if time is not None and time.marked else 0
    open_ = [column for column in reading.spare if column.index not in reading.table.selected_by]
    if "mode" in reading.roles and not (reading.statuses or "mode" in reading.given):
        open_.append(reading.roles["mode"])
    if reading.layout == "log":  # where remarks say what was repaired
        open_ = [column for column in open_ if not column.prose or _mentions_no_failure(column)]
    rated = {column: suspicion(column, time) for column in open_}
    suspects = [column for column in open_ if rated[column] > least]
    suspects.sort(
        key=lambda c: (-rated[c], not names.tells_outcome(c.name), names.is_trait(c.name))
    )
    # A covariate is not a status however it looks, unless it says "censored" outright.
    suspects += [c for c in reading.covariates if c.codes & {"censored", "suspended"}]
    if suspects:
        reason = f"{listed(suspects)} may say which units failed."
        choices = [{"event": column.key} for column in suspects]
        yield Doubt(reason, Strength.STRONG, choices, {"event": "none"}, of_columns=True)


def blanks_as_status(reading: TableReading) -> Iterator[Doubt]:
    """Every unit fails, though a date, a time or a record of the end is blank for some."""
    time, bounds = reading.roles.get("time"), reading.bounds
    if time is None or bounds is None or reading.given.keys() & {"event", "censored", "stopped_at"}:
        return
    gappy = [c for c in reading.spare if c.blank.any() and c.sample]
    if not gappy or (bounds.upper == np.inf).any():
        return
    started = any(column.dated and not column.blank.any() for column in reading.spare)
    for column in gappy:
        ending = names.mentions(column.name, f"{names.FAILING}|{_AFTERMATH}")
        copied = column.numeric and np.array_equal(column.filled, time.values[~column.blank])
        if column.dated:
            # A date that is merely missing is missing for few, and has no other to follow.
            likely = started or column.blank.mean() > MERELY_MISSING
            likely = likely and not names.mentions(column.name, names.STARTS)
            likely = likely or ending or names.mentions(column.name, names.ENDS)
        elif (ending or copied) and not names.is_earlier(column.name):
            likely = copied or column.blank.mean() > MERELY_MISSING
        else:
            continue
        role = "event" if status.could_mark_by_presence(column, time) else "mode"
        blank = f"{column.blank.sum()} of {len(column.cells)} rows"
        reason = f"{column!r} is blank in {blank}, so it may be filled only for the failures."
        strength = Strength.STRONG if likely and not reading.statuses else Strength.WEAK
        yield Doubt(reason, strength, [{role: column.key}], {"event": "none"})


def rival_status(reading: TableReading) -> Iterator[Doubt]:
    """The status was found by one word of its name, or may belong to another of the times."""
    if not reading.statuses or reading.given.keys() & {"event", "censored"}:
        return
    time, (ours, role) = reading.roles.get("time"), next(iter(reading.statuses.items()))
    if role == "mode" or (time and names.paired(time.name, ours.name)):
        return
    keep = {"censored" if role == "censored" else "event": ours.key}
    others = [c for c in reading.spare if c.codes and not names.is_trait(c.name)]
    vague = not any(c.role or words.spelled(c.codes) for c in reading.statuses)
    if vague and "failed" not in reading.given and names.status_hint(ours.name):
        plain = [c for c in others if words.spelled(c.codes) or c.role in ("event", "mode")]
        if plain and not ours.dated:
            reason = f"{listed([*plain, ours])} may say which units failed."
            choices = [{"event": column.key} for column in plain]
            yield Doubt(reason, Strength.STRONG, choices, keep, of_columns=True)
    if not time or time.role == "time" or not names.stem(time.name):
        return
    if not (ours.role or names.status_hint(ours.name) or words.in_words(ours.codes)):
        return
    rivals, others = times.rival_times(reading), [c for c in others if c.status_like]
    mates = [column for column in others if names.paired(time.name, column.name)]
    if (
        any(names.paired(rival.name, ours.name) for rival in rivals)
        or names.unrelated(time.name, ours.name)
        or (rivals and others)
        or (mates and len(names.stem(time.name)) > 1)
    ):
        reason = f"{ours!r} may be the status of another time than {time!r}."
        choices = [{"event": column.key} for column in mates or others]
        yield Doubt(reason, Strength.STRONG, choices, keep, of_columns=True)


def status_as_tally(reading: TableReading) -> Iterator[Doubt]:
    """Rows were taken as groups of units, though they name their unit and one count is 0 or 1."""
    pair = [reading.roles[role] for role in ("event", "censored") if role in reading.roles]
    if (
        len(pair) < 2
        or "time" not in reading.roles
        or reading.given.keys() >= {"event", "censored"}
    ):
        return
    named = any(names.is_identifier(column.name) and column.repeats for column in reading.spare)
    for column, other in (pair, pair[::-1]):
        numbering = ((np.diff(other.values) == 1) | (other.values[1:] == 1)).all()
        if column.codes == {"0", "1"} and (named or (numbering and other.filled.max() > 2)):
            choices = [
                {"event": column.key, "censored": "none"},
                {"censored": column.key, "event": "none"},
            ]
            keep = {"event": pair[0].key, "censored": pair[1].key}
            reason = f"{column!r} may be a status, and {other!r} no count of units."
            yield Doubt(reason, Strength.STRONG, choices, keep)


def modes_of_survivors(reading: TableReading) -> Iterator[Doubt]:
    """A column of modes is the status too, and some of its labels may be those of survivors."""
    mode = reading.roles.get("mode")
    if mode is None or reading.statuses.get(mode) != "mode":
        return
    unsure = [c for c in mode.distinct if words.may_survive(c) and not words.meaning(c)]
    unsure = [cell for cell in unsure if cell.lower() not in MISSING]
    if unsure or not (_idle(reading) or any(map(words.is_planned, mode.distinct))):
        labels = ", ".join(map(repr, sorted(unsure or mode.distinct)[:_MOST_LISTED]))
        advice = "If any marks survivors, list the others after --failed."
        yield Doubt(f"{labels} in {mode!r} count as failures. {advice}", Strength.WEAK)


def planned_as_failures(reading: TableReading) -> Iterator[Doubt]:
    """Units count as failures, though their mode, or why they were removed, is planned work."""
    if reading.bounds is None or "failed" in reading.given:
        return
    columns = [reading.roles["mode"]] if "mode" in reading.roles else []
    if not reading.statuses and "event" not in reading.given:
        columns += [
            c for c in reading.spare if c.role == "mode" or names.mentions(c.name, _OUTCOME)
        ]
    for column in columns:
        if column.numeric or column.index in reading.table.selected_by:
            continue
        rows = column.each(words.is_planned) & (reading.bounds.upper < np.inf)
        if not rows.any():
            continue
        labels = ", ".join(map(repr, column.among(rows)[:_MOST_LISTED]))
        reason = f"{labels} in {column!r} counts as a failure, but may be planned work."
        sets = status.failure_sets(column, None) if column.codes else []
        sets.sort(key=len, reverse=True)
        if reading.statuses.get(column) == "mode":
            others = [{"mode": column.key, "failed": codes} for codes in sets[:1]]
            strength = Strength.WEAK if "mode" in reading.given else Strength.STRONG
            yield Doubt(reason, strength, others, {"mode": column.key})
        elif reading.statuses or not sets:
            yield Doubt(f"{reason} If it is, mark those units as censored.", Strength.WEAK)
        else:
            others = [{"event": column.key, "failed": sets[0]}]
            yield Doubt(reason, Strength.STRONG, others, {"event": "none"})
