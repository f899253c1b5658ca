"""Tables for print, in LaTeX that needs no package."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

_ESCAPES = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # at the start of a row, \\ would read them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "²": "$^2$",
    "→": r"$\to$",
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
).split()
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK_NAMES, strict=True))
# The accented letters that LaTeX sets in its default font.
_LATIN = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿČčŁłŘřŠšŽž"
# A longer table goes on in a new one, so that each fits a page.
_LINES = 44

CRITERIA = {
    "nll": r"$-\ell$",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hqic": "HQIC",
    "ks": "KS",
    "w_star": "$W^*$",
    "a_star": "$A^*$",
}
_STATISTICS = ("ks", "w_star", "a_star")
_MARKS = {
    "boundary": (r"\dagger", "The best fit is a limit, so estimates with no error are not unique."),
    "unidentified": (r"\ddagger", "Estimates with no error cannot be told apart."),
    "unbounded": (r"\S", "The likelihood has no maximum."),
    "failed": (r"\P", "No fit was found."),
}


def _letter(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if letter in _GREEK:
        return rf"$\{_GREEK[letter]}$"
    if " " <= letter <= "~" or letter in _LATIN:
        return letter
    return " " if letter.isspace() else f"(U+{ord(letter):04X})"


def escaped(text: object) -> str:
    """Return any text in a form that compiles. A letter that LaTeX lacks is given by its number."""
    return "".join(map(_letter, str(text)))


def symbol(name: str) -> str:
    """Typeset a parameter: ``lam_2`` as a lambda with an index, and a longer name as text."""
    match = re.fullmatch(r"([A-Za-z]+)(?:_(\d+))?", name)
    base = "" if match is None else {"lam": "lambda"}.get(match[1], match[1])
    if match is None or not (len(base) == 1 or base in _GREEK_NAMES):
        return escaped(name)
    letter = base if len(base) == 1 else rf"\{base}"
    return f"${letter}_{{{match[2]}}}$" if match[2] else f"${letter}$"


def number(value: float, style: str = "#.4g") -> str:
    """Typeset a number in a format of Python's; NaN is a dash."""
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    digits, _, power = format(value, style).partition("e")
    if power and 0 < int(power) < 7:
        return f"${float(format(value, style)):.0f}$"
    return rf"${digits}\times10^{{{int(power)}}}$" if power else f"${digits.rstrip('.')}$"


def table(
    header: Sequence[str], groups: Sequence[Sequence[Sequence[str]]], left: int, caption: str
) -> str:
    """Return one or more ``table`` environments.

    Each of `groups` is a few rows that stay together, and the first `left` columns are text.
    """
    pages: list[list[str]] = [[]]
    for group in groups:
        if pages[-1] and len(pages[-1]) + len(group) > _LINES:
            pages.append([])
        pages[-1] += [" & ".join(row) + r" \\" for row in group]
        pages[-1][-1] += "[2pt]" if len(group) > 1 else ""
    columns = "l" * left + "r" * (len(header) - left)
    return "\n".join(
        "\n".join(
            [
                r"\begin{table}[htbp]",
                rf"\caption{{{'Continued.' if page else caption}}}",
                r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
                r"\makebox[\linewidth]{%",  # centres a table that is wider than the text
                rf"\begin{{tabular}}{{{columns}}}",
                r"\hline",
                " & ".join(header) + r" \\",
                r"\hline",
                *lines,
                r"\hline",
                r"\end{tabular}}",
                "\\end{table}\n",
            ]
        )
        for page, lines in enumerate(pages)
    )


def models(rows: Mapping[str, tuple[pd.Series, pd.Series, Mapping]], caption: str) -> str:
    """Return the table of a paper, from each model's estimates, standard errors and figures.

    The figures are those of `CRITERIA`, and a ``status``.
    """
    groups, marks = [], set()
    for name, (params, se, figures) in rows.items():
        cells = [
            number(figures.get(key, math.nan), ".4f" if key in _STATISTICS else ".2f")
            for key in CRITERIA
        ]
        label = escaped(name)
        if (status := figures["status"]) != "converged":
            label += f"$^{{{_MARKS[status][0]}}}$"
            marks.add(status)
        estimates = [
            [symbol(str(own)), number(x), f"({number(se[own])})"] for own, x in params.items()
        ]
        first, *rest = estimates or [["", "--", ""]]
        groups.append([[label, *first, *cells], *(["", *own, *[""] * len(cells)] for own in rest)])
    caption = f"{escaped(caption)}. Standard errors are in brackets."
    for status in sorted(marks):
        caption += " $^{{{}}}${}".format(*_MARKS[status])
    return table(["Model", "", "Estimate", "(SE)", *CRITERIA.values()], groups, 2, caption)
