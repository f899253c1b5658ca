"""How results show themselves and their doubts."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd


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


def as_text(sections: Sequence[str | pd.DataFrame]) -> str:
    """Lay out paragraphs and tables for a terminal."""

    def wrapped(line: str) -> str:
        return textwrap.fill(line, 96, subsequent_indent="  ", break_on_hyphens=False)

    parts = (
        "\n".join(map(wrapped, part.splitlines()))
        if isinstance(part, str)
        else part.to_string(float_format="{:.5g}".format, na_rep="-")
        for part in sections
    )
    return "\n".join(line.rstrip() for line in "\n\n".join(filter(None, parts)).splitlines())


def as_html(sections: Sequence[str | pd.DataFrame]) -> str:
    """Lay out paragraphs and tables for a notebook."""
    return "".join(
        "<p>" + html.escape(part).replace("\n", "<br>") + "</p>"
        if isinstance(part, str)
        else part.to_html(float_format="{:.5g}".format, na_rep="-")
        for part in sections
    )


class Printable:
    """Shows `sections`, which are paragraphs and tables, in a terminal and in a notebook."""

    def sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self.sections())

    def _repr_html_(self) -> str:
        return as_html(self.sections())
