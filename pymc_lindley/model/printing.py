"""How results show themselves and their doubts."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# A paragraph or a table.
Section: TypeAlias = str | pd.DataFrame
_WIDTH = 96
# Control codes but for the newline, and the marks that break a line or turn text round.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# A label in the name of a coefficient: arm[T.B], or C(lot, contr.treatment(3))[T.2].
_LABEL = re.compile(r"(?:^|:)((?:C\(([^,()]+)(?:,.*?)?\)|([^:\[\]]+))\[(T\.)?(.*?)\])(?=:|$)")


class FitWarning(UserWarning):
    """There is a reason to doubt a fit, a figure or a posterior sample."""


def joined(parts: Sequence[str]) -> str:
    """List words as a sentence does: ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def figure(value: float) -> str:
    """Write a figure to four digits, in full while that stays readable."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else str(value)
    return f"{float(f'{value:.4g}'):.10g}" if abs(value) < 1e9 else f"{value:.4g}"


def percent(share: float) -> str:
    """Write a share as a percentage of two or three digits."""
    return f"{100 * share:.3g}%" if share > 0.0995 else f"{100 * share:.2g}%"


def _in_a_table(value: float) -> str:
    """Write five digits, and no exponent below a thousand million."""
    return f"{float(f'{value:.5g}'):.10g}" if 1 <= abs(value) < 1e9 else f"{value:.5g}"


def inert(text: str) -> str:
    """Write out any code that a terminal would act on, so that a label from a file stays text."""
    return _CONTROLS.sub(lambda code: code[0].encode("unicode_escape").decode(), text)


def reworded(sections: Iterable[Section], word: Callable[[str], str]) -> list[Section]:
    """Apply `word` to each paragraph, and to the labels and the text in each table."""

    def cell(value: Any) -> Any:
        return word(value) if isinstance(value, str) else value

    def table(old: pd.DataFrame) -> pd.DataFrame:
        new = old.rename(index=cell, columns=cell)
        new.index.names = [cell(name) for name in old.index.names]
        new.columns.names = [cell(name) for name in old.columns.names]
        return new.apply(lambda column: column.map(cell) if column.dtype.kind == "O" else column)

    return [word(part) if isinstance(part, str) else table(part) for part in sections]


def terms_in_words(names: Iterable[str], covariates: pd.DataFrame) -> Callable[[str], str]:
    """Return what writes ``arm[T.B]`` as ``arm B versus A``, for the coefficients `names`."""
    found = [match.groups() for name in names for match in _LABEL.finditer(name)]
    words = {}
    for written, coded, plain, is_contrast, label in found:
        column = (coded or plain).strip("`")
        words[written] = f"{column} {label}"
        if is_contrast and column in covariates:
            named = {other[-1] for other in found if other[1:3] == (coded, plain)}
            if len(base := set(map(str, covariates[column].dropna().unique())) - named) == 1:
                words[written] += f" versus {base.pop()}"
    if not words:
        return str
    pattern = re.compile("|".join(map(re.escape, sorted(words, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda match: words[match[0]], text)


def in_time_unit(table: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Add the time unit, if it is known, to the name of each row."""
    return table.rename(lambda name: f"{name} ({unit})") if unit else table


def with_roles(table: pd.DataFrame, family: Any) -> pd.DataFrame:
    """Mark the rows of the parameters that are the family's shape or scale: ``alpha (shape)``."""
    roles = {role.parameter: word for word, role in family.roles.items() if role.direct}
    return table.rename({name: f"{name} ({word})" for name, word in roles.items() if name != word})


def derived_roles(family: Any, params: Mapping[str, Any]) -> str:
    """Give the shape or the scale where it is no parameter: ``The scale, 1/beta, is 500``."""
    with np.errstate(all="ignore"):
        return " ".join(
            f"The {word}, {role.describe()}, is {figure(float(role.value(params)))}."
            for word, role in family.roles.items()
            if not role.direct
        )


def roles_in_words(family: Any, params: Mapping[str, Any], scale: bool = True) -> str:
    """List the parameters, as the shape and the scale where they give those."""
    values = {name: params[name] for name in family.params}
    with np.errstate(all="ignore"):
        roles = {word: float(role.value(params)) for word, role in family.roles.items()}
    for role in family.roles.values():
        del values[role.parameter]
    if not scale:
        roles.pop("scale", None)
    return ", ".join(f"{name} {figure(value)}" for name, value in (roles | values).items())


def as_text(sections: Sequence[Section]) -> str:
    """Lay out paragraphs and tables for a terminal."""

    def wrapped(line: str) -> str:
        return textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)

    parts = (
        "\n".join(map(wrapped, part.splitlines()))
        if isinstance(part, str)
        else part.to_string(float_format=_in_a_table, na_rep="-")
        for part in reworded(sections, inert)
    )
    return "\n".join(line.rstrip() for line in "\n\n".join(filter(None, parts)).splitlines())


def as_html(sections: Sequence[Section]) -> str:
    """Lay out paragraphs and tables for a notebook."""
    return "".join(
        "<p>" + html.escape(part).replace("\n", "<br>") + "</p>"
        if isinstance(part, str)
        else part.to_html(float_format="{:.5g}".format, na_rep="-")
        for part in sections
    )


class Printable:
    """Shows paragraphs and tables in a terminal and in a notebook."""

    def _sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())


def sections_of(printable: Printable, *how: Any) -> list[Section]:
    """Return the paragraphs and tables that something prints, for our own modules."""
    return printable._sections(*how)
