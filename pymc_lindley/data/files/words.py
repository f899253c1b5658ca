"""The words and codes that say what became of a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from pymc_lindley.data.files.cells import MISSING

FAILED, RUNNING, LEFT, INTERVAL = "failed", "censored", "left-censored", "interval-censored"

# Arrays of outcomes hold positions in this tuple.
KINDS = (FAILED, LEFT, INTERVAL, RUNNING)

_WORDS = {
    FAILED: "f fail failed failure failures event dead death died deceased d exact observed "
    "uncensored",
    RUNNING: "s c r + cens censor censored right rightcensored susp suspended suspension alive "
    "living running stillrunning inservice survived survivor working unfailed runout",
    LEFT: "left leftcensored",
    INTERVAL: "interval intervalcensored",
}
MEANINGS = {word: kind for kind, listed in _WORDS.items() for word in listed.split()}
TRUE = frozenset("1 true t yes y wahr vrai ja oui".split())
FALSE = frozenset("0 false f no n falsch faux nein non".split())

# Starts of words that often mark a survivor, but not surely: they prompt a question.
_HOPEFUL = re.compile(
    "ok|no(?!i|z)|pass|good|fine|intact|remov|retir|activ|operat|end|eot|withdr|still|surv|susp|"
    "cens|run|inuse|lost"
)

# Unlike "censored", these say that a unit is still in use.
_IN_USE = frozenset("alive living running stillrunning inservice working active operating".split())

# And these, that it is not, for some other reason than a failure.
_GONE = re.compile("sold|retire|decommission|withdr|remov|transferr")

# The words of a log.
_OPENS = re.compile(r"(start|begin|install|commission)(ed|ing|ation)?(of\w+)?|new|entry")
_CLOSES = re.compile(
    r"(end|stop|close|censor|suspend|retire|scrap|decommission)(d|p?ed|ing)?(of\w+)?|"
    "eo[stl]|sold|current|lastseen|suspension"
)
_BREAKDOWN = re.compile("break|fail|fault|repair|replac|corrective|cm$|trip|unplanned|unsched")
_ROUTINE = re.compile("inspect|prevent|pm$|service|check|routine|planned|sched|lubric|clean|calib")

_RENEWAL = re.compile("pm$|prevent|overhaul|renew|rebuil|refurb|planned|sched|swap|exchang|replac")

# Work on a unit that had not failed. It is narrower than routine work, since "check valve" and
# "lubrication" name failures too, as does "lack of preventive maintenance".
_PLANNED = re.compile(
    r"^((remov|replac|swap|chang)\w* )?"
    r"(prevent(at)?ive|planned|sched(uled)?|routine|proactive|precaution(ary)?|time expired)\b"
    r"(?! inspect| check| test)|\b(no (fault|failure|defect)|not failed)\b|^(pm|nff|overhaul)$"
)

# A number with its meaning, as in "1:DECEASED".
LABELLED = re.compile(r"(\d)\s*[:=-]\s*([^\W\d].*)")


@lru_cache(10_000)
def code(cell: str) -> str:
    """Return a cell without case, spacing, zero decimals or the label of a number."""
    if labelled := LABELLED.fullmatch(cell):
        return labelled[1]
    return re.sub(r"[.,]0*$|[\s_]|(?<=[a-z])-", "", cell.lower())


def codes(cells: Iterable[str]) -> set[str]:
    """Return the distinct codes, leaving out missing cells."""
    return {code(cell) for cell in set(cells) if cell.lower() not in MISSING}


def meaning(cell: str) -> str | None:
    """Return what a word means, whatever its column is called."""
    return MEANINGS.get(code(cell))


def may_survive(cell: str) -> bool:
    """Tell whether a label could be that of a unit that did not fail."""
    return cell.lower() in MISSING or meaning(cell) == RUNNING or bool(_HOPEFUL.match(code(cell)))


def in_use(cell: str) -> bool:
    """Tell whether a word says that a unit is still in service."""
    return code(cell) in _IN_USE


def opens(cell: str) -> bool:
    """Tell whether a word in a log starts the watch of a unit."""
    return bool(_OPENS.fullmatch(code(cell)))


def closes(cell: str) -> bool:
    """Tell whether a word in a log ends the watch of a unit."""
    return bool(_CLOSES.fullmatch(code(cell))) or RUNNING in spelled({code(cell)})


def is_breakdown(cell: str) -> bool:
    """Tell whether a word in a log is a usual one for a failure."""
    return bool(_BREAKDOWN.match(code(cell)))


def is_routine(cell: str) -> bool:
    """Tell whether a word in a log is a usual one for work on a unit that has not failed."""
    return bool(_ROUTINE.match(code(cell))) or code(cell) == "overhaul"


def may_renew(cell: str) -> bool:
    """Tell whether a word in a log is a usual one for work that leaves a unit as good as new."""
    return bool(_RENEWAL.match(code(cell)))


@lru_cache(10_000)
def is_planned(cell: str) -> bool:
    """Tell whether a reason for a removal says that the unit had not failed."""
    text = " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell))).lower()
    return bool(_PLANNED.search(text))


def is_removal(cell: str) -> bool:
    """Tell whether a label that is no failure says that its unit left service."""
    return is_planned(cell) or bool(_GONE.match(code(cell)))


def of_a_log(found: set[str]) -> bool:
    """Tell whether codes tell the failures of a log from its other rows."""
    return len(found) > 1 and any(opens(c) or closes(c) or is_routine(c) for c in found)


def spelled(found: set[str]) -> set[str]:
    """Return the meanings of the codes that are whole words."""
    return {MEANINGS[word] for word in found & MEANINGS.keys() if len(word) > 1}


def in_words(found: set[str]) -> bool:
    """Tell whether some codes say outright what became of their units."""
    return bool(found & MEANINGS.keys()) and not found & (TRUE | FALSE - {"f"})


def is_binary(found: set[str]) -> bool:
    """Tell whether the codes are a yes and a no, which could go either way round."""
    return found <= TRUE | FALSE or found in ({"x"}, {"*"})


def looks_like_status(found: set[str]) -> bool:
    """Tell whether the codes could be a status."""
    closed_sets = (TRUE | FALSE, {"0", "1", "2", "-1"}, set(MEANINGS), {"x"}, {"*"})
    return bool(found) and (bool(spelled(found)) or any(found <= known for known in closed_sets))


def legend(name: str, cells: Iterable[str]) -> dict[str, str]:
    """Read a key in the header, as in ``status (1 = censored)``, or in labelled cells."""
    pairs = re.findall(r"(\d)\s*(?:=|:|if|for)\s*([a-z]+)", name.lower())
    pairs += [match.groups() for match in map(LABELLED.fullmatch, cells) if match]
    return {number: kind for number, word in pairs if (kind := meaning(word))}
