"""Layouts in which failures and survivors have a column each, of times or of counts."""

from __future__ import annotations

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles.reading import TableReading


def _only(reading: TableReading, role: str) -> Column | None:
    """Return the column of numbers that was given for `role`, or the only one named for it."""
    if role in reading.given:
        found = [reading.roles[role]] if role in reading.roles else []
    else:
        meant = (role, "either") if role == "censored" else (role,)
        found = [c for c in reading.spare if names.counted(c.name) in meant and len(c.name) > 1]
        letters = {column.name.lower(): column for column in reading.spare}
        if role != "inspected" and {"f", "s"} <= letters.keys():
            found.append(letters["f" if role == "event" else "s"])
    found = [column for column in found if column.numeric]
    return found[0] if len(found) == 1 else None


def holds_counts(column: Column) -> bool:
    """Tell counts from a status, which is 0/1 or 1/2, or is called so."""
    if not column.whole or names.time_hint(column.name):
        return False
    if names.count_hint(column.name) or names.mentions(column.name, "failures|deaths|suspensions"):
        return True
    coded = column.codes and (column.codes <= {"0", "1"} or column.codes <= {"1", "2"})
    return not (coded or names.mentions(column.name, "stat|outcome"))


def _find_inspections(reading: TableReading, failed: Column | None) -> bool:
    inspected, given = _only(reading, "inspected"), "inspected" in reading.roles
    if failed is None or inspected is None:
        if given:
            fewer = [c for c in reading.spare if c.never_above(reading.roles["inspected"])]
            raise Question(
                "Inspections need a column with the number that had failed.",
                [{"event": column.key} for column in fewer if "event" not in reading.given],
            )
        return False
    counts = holds_counts(failed) or names.mentions(failed.name, "fail")
    if not given and not (counts and inspected.whole and inspected.filled.max() > 1):
        return False
    left = inspected.values - failed.values
    if not given and len(left) > 2 and (inspected.values[1:] <= left[:-1]).all():
        raise Question(
            f"{inspected!r} falls as if the survivors were inspected again. If so, call it "
            "'at risk'. Or was each unit inspected only once?",
            [{"inspected": inspected.key}],
            {"inspected": "none"},
        )
    reading.take("inspected", inspected)
    reading.take("event", failed)
    return True


def _find_pair(reading: TableReading, failed: Column, running: Column) -> bool:
    others = [c for c in reading.spare if c not in (failed, running) and c.numeric]
    others = [column for column in others if not (column.identifies or column.is_year)]
    timed = bool(reading.roles.keys() & {"time", "lower", "start"}) or (
        "time" not in reading.given
        and any(c.role in ("time", "lower") or names.time_hint(c.name) for c in others)
    )
    one_each = bool((failed.blank != running.blank).all())
    given = "event" in reading.given and "censored" in reading.given
    choice = [{"event": failed.key, "censored": running.key}]
    if one_each and reading.undecided("time", "lower", "start"):
        timed &= failed.small and running.small
        if timed and not any(c.role == "time" and not names.is_weak(c.name) for c in others):
            raise Question(
                f"{failed!r} and {running!r} may hold times, or numbers of units.",
                [{"time": "none"}, *({"time": column.key} for column in others)],
            )
    if timed or (others and not one_each and "time" not in reading.given):
        if not (failed.whole and running.whole and any(map(holds_counts, (failed, running)))):
            return False
        if not given and any(names.time_hint(c.name) for c in (failed, running)):
            return False
        if not given and not names.mentions(running.name, "cens|susp"):
            raise Question(
                f"{running!r} may count units that were withdrawn at each time, or all that were "
                "still running. Only the first can be read; for units inspected once, add a "
                "column 'inspected'.",
                choice,
                {"censored": "none"},
            )
    elif failed.status_like or running.status_like:
        return False
    elif not given and not (failed.blank | running.blank).any() and not failed.name.endswith("s"):
        raise Question(f"Are {failed!r} and {running!r} the times of different units?", choice)
    else:
        reading.given = reading.given | {"time": "none"}
    reading.take("event", failed)
    reading.take("censored", running)
    return True


def find_tallies(reading: TableReading) -> None:
    """Recognise inspected and failed counts, or failures and suspensions side by side."""
    if "failed" in reading.given:
        return
    failed, running = _only(reading, "event"), _only(reading, "censored")
    if _find_inspections(reading, failed) or (
        failed is not None and running is not None and _find_pair(reading, failed, running)
    ):
        reading.layout = "tallies"
