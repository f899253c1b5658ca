"""The library gives advice in Python. On the command line it is given in flags."""

from __future__ import annotations

import re
import shlex

from pymc_lindley.data.files.questions import flag

# The library's keywords that have a flag of the same name.
_KEYWORDS = (
    "bayes by censoring chains cost discount drift engine fixed formula limit pool renewed repair "
    "sales spares usage weights"
).split()
_VALUE = r""""[^"]*"|'[^']*'|\{[^{}]*\}|[\w.]*\w|"""
# Advice given both ways, as in: use drift=0 (--drift 0), or use Lifetimes.rounded (--rounded).
_BOTH_WAYS = re.compile(rf"\b(?:\w+=(?:{_VALUE})|\w+(?:\.\w+)+|\w+\(\)) \((--[^()]*)\)")
_LISTED_BOTH_WAYS = re.compile(r"\(\w+=, (--[a-z-]+)\)")
# After a space only, so that a value in a flag, such as --where repair=yes, is left alone.
_KEYWORD = re.compile(rf"(--\S+ (?:\S+=\S+ )*)?(?<![^ ])({'|'.join(_KEYWORDS)})=({_VALUE})")
_PHRASES = {
    "use pymc_lindley.sample, or --bayes": "use --bayes",
    "sample with --formula": "pass --formula",
    "pymc_lindley.generators.scaled": "scaled(FAMILY)",
    "ask for the restricted_mean": "ask for the mean up to an age, with --mean AGE",
    "use stacked()": "use predict with --bayes",
    "Pass start=, or try": "Try",
}


def _as_flag(match: re.Match) -> str:
    after_a_flag, name, value = match.groups()
    if after_a_flag:
        return match[0]
    if value in ("", "True"):
        return flag(name)
    if value.startswith("{"):  # several formulas, each under its target
        parts = re.findall(r"""['"](\w+)['"]: ['"]([^'"]*)['"]""", value)
        if name != "formula" or not parts:
            return match[0]
        value = "; ".join(f"{target} ~ {terms}" for target, terms in parts)
    return flag(name) + " " + shlex.quote(value.strip("'\""))


def in_flags(text: str) -> str:
    """Return `text` with flags in place of the Python that it recommends."""
    text = _LISTED_BOTH_WAYS.sub(r"(\1)", _BOTH_WAYS.sub(r"\1", text))
    text = _KEYWORD.sub(_as_flag, text)
    for python, flags in _PHRASES.items():
        text = text.replace(python, flags)
    return text
