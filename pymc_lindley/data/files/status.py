"""Which units failed. Censoring that is inverted or ignored is the worst misreading."""

from __future__ import annotations

import re

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files.cells import MISSING

_FAILED = frozenset(
    "f fail failed failure failures event dead death died d exact observed uncensored".split()
)
_RUNNING = frozenset(
    "s c r + cens censor censored right rightcensored susp suspended suspension alive running "
    "survived working".split()
)
_TRUE = frozenset("1 true t yes y wahr vrai ja oui".split())
_FALSE = frozenset("0 false f no n falsch faux nein non".split())


def _code(cell: str) -> str:
    return re.sub(r"[.,]0+$|[\s_]|(?<=[a-z])-", "", cell.lower())


def codes(cells: list[str]) -> set[str]:
    """Return the distinct codes of a column, leaving out missing cells."""
    return {_code(cell) for cell in set(cells) if cell.lower() not in MISSING}


def in_words(found: set[str]) -> bool:
    """Tell whether the codes say outright which units failed, whatever the column is called."""
    return bool(found & (_FAILED | _RUNNING)) and not found & (_TRUE | _FALSE - {"f"})


def looks_like_status(found: set[str]) -> bool:
    """Tell whether the codes could be a status."""
    spelled = any(len(code) > 1 for code in found & (_FAILED | _RUNNING))
    closed_sets = (_TRUE | _FALSE, {"0", "1", "2", "-1"}, _FAILED | _RUNNING, {"x"}, {"*"})
    return bool(found) and (spelled or any(found <= known for known in closed_sets))


def legend(name: str) -> dict[str, bool]:
    """Read a key in the header, as in ``status (1 = censored)``."""
    key = {}
    for number, word in re.findall(r"(\d)\s*(?:=|:|if|for)\s*([a-z]+)", name.lower()):
        if word in _FAILED | _RUNNING:
            key[number] = word in _FAILED
    return key


def failures(
    name: str, cells: list[str], role: str | None, lines: np.ndarray | None, notes: list[str]
) -> np.ndarray:
    """Return where a unit failed. `role` is "event" or "censored" if that is known."""
    found, key = codes(cells), legend(name)
    if in_words(found):
        meaning = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
    elif key and len(found | set(key)) <= 2:
        meaning = dict.fromkeys(found, not next(iter(key.values()))) | key
    elif role not in ("event", "censored"):
        raise ValueError(
            f"Column {name!r} looks like a status, but not which way round. Pass --event "
            f"{name!r} if 1 or true marks a failure, --censored {name!r} if it marks a unit still "
            "running, or --event none if every unit failed."
        )
    elif role == "event" and "2" in found and "0" not in found:
        meaning = {"2": True, "1": False}
    else:
        meaning = dict.fromkeys(_TRUE, role == "event") | dict.fromkeys(_FALSE, role != "event")
    decoded = {cell: meaning.get(_code(cell)) for cell in sorted(set(cells))}
    advice = "Use 1/0, 2/1, true/false, yes/no, F/S or failed/censored."
    refuse(
        [decoded[cell] is None for cell in cells], f"{name!r} is not a status", cells, advice, lines
    )
    sides = (
        ("/".join(c for c in decoded if decoded[c] is side), label)
        for side, label in ((True, "failed"), (False, "censored"))
    )
    notes.append(
        f"status from {name!r} ({', '.join(f'{text} = {label}' for text, label in sides if text)})"
    )
    return np.array([decoded[cell] for cell in cells], dtype=bool)
