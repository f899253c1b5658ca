"""The usual names of columns."""

from __future__ import annotations

import re

_UNITS = frozenset(
    "h hr hrs hour hours d day days wk week weeks mo month months y yr yrs year years s sec "
    "seconds ms min mins minutes cycle cycles km mi miles mileage".split()
)
_FILLER = frozenset("in of at to is has was flag ind indicator code the bound limit".split())

_NAMES = {
    "time": "time times t duration lifetime lifetimes life ttf tte futime stop tstop exit exittime "
    "exitage survtime survivaltime survival failuretime failuretimes timefailure eventtime "
    "timeevent observedtime followup followuptime runtime strength zeit temps tiempo",
    "lower": "lower left l lo low lb from lowertime timelower lefttime timeleft tlower tleft xl "
    "intervalstart lastinspection lastok",
    "upper": "upper right r hi high ub uppertime timeupper righttime timeright tupper tright xr "
    "intervalend",
    "entry": "entry enter entrytime timeentry entryage ageentry lateentry truncation trunc "
    "lefttruncation tstart",
    # Late entry beside an event column, otherwise an interval.
    "start": "start starttime begin time1 t0",
    "end": "end endtime time2 t1",
    "weight": "count counts n freq frequency quantity qty weight weights units nunits "
    "numberunits numberstate anzahl",
    "event": "event events status failed failure fail dead death died observed delta d e fustat "
    "outcome state uncensored deceased",
    "censored": "censored rightcensored suspended suspension alive survived running",
    "either": "cens censor censoring c cnsr",
    "label": "id unit no nr index row serial subject patient item obs",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}

STATUS_ROLES = ("event", "censored", "either")


def words(name: str) -> list[str]:
    """Split a header into lower-case words, leaving out what is in brackets or after a slash."""
    bare = re.sub(r"[(\[].*|[/,].*", "", name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def is_unit(cell: str) -> bool:
    """Tell whether a cell can belong to a row of units under the header."""
    return cell.lower() in _UNITS or cell in ("", "-") or cell[0] + cell[-1] in ("()", "[]")


def role(name: str) -> str | None:
    """Return what a column of this name usually holds."""
    parts = words(name)
    core = [part for part in parts if part not in _FILLER]
    for key in (parts, core, [part for part in core if part not in _UNITS]):
        if "".join(key) in _ROLES:
            return _ROLES["".join(key)]
    if parts == ["to"]:
        return "upper"
    return "time" if _UNITS & set(core) and set(core) <= _UNITS | {"failure", "operating"} else None


def status_hint(name: str) -> str | None:
    """Return the status role that some word of a longer name suggests."""
    found = {_ROLES.get(word) for word in words(name) if len(word) > 1} & set(STATUS_ROLES)
    if not found:
        return None
    negated = {"not", "non", "no", "left", "interval"} & set(words(name))
    return found.pop() if len(found) == 1 and not negated else "either"
