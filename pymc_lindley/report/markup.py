"""The pieces of an HTML page: text, tables and pictures, all escaped and self-contained."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Collection, Iterable
from html import escape
from importlib import resources
from typing import Any, NamedTuple

import pandas as pd

from pymc_lindley.model.printing import figure

_HEADINGS = {
    "aic": "AIC", "aicc": "AICc", "bic": "BIC", "delta_aic": "ΔAIC", "ks": "KS", "se": "SE",
    "elpd_loo": "LOO", "elpd_se": "SE", "loo_weight": "stacking weight", "r_hat": "R-hat",
    "ess": "ESS", "pareto_k": "Pareto k", "bayes_status": "diagnostics", "status": "verdict",
    "adequacy_p": "fit p", "b10": "B10", "b10_lower": "lower", "b10_upper": "upper",
}  # fmt: skip

# A row's name may wrap if it has more characters than this.
_SHORT = 14
# The height, in inches, of a picture with a legend or a table underneath.
TALL = 4.4
# A picture of the usual height has fixed margins, since finding them takes as long as drawing it.
USUAL, _MARGINS = 3.6, {"left": 0.19, "right": 0.96, "bottom": 0.135, "top": 0.91}


class Picture(NamedTuple):
    """What draws on ``ax``, and a caption whose first sentence is the title."""

    draw: Callable[..., Any]
    caption: str
    height: float | None = None


def tag(name: str, text: str, style: str = "") -> str:
    """Return an element that holds plain text."""
    return f"<{name}{f' class={style}' if style else ''}>{escape(text)}</{name}>"


def notes(texts: Iterable[str]) -> list[str]:
    """Return a paragraph of small print for each text."""
    return [tag("p", text, "note") for text in texts if text]


def definitions(meanings: dict[str, str]) -> str:
    """Return a list of terms with their meanings."""
    return (
        f"<dl>{''.join(tag('dt', term) + tag('dd', text) for term, text in meanings.items())}</dl>"
    )


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        value = "-" if pd.isna(value) else figure(value).replace("inf", "∞")
    return tag("td", value)


def label(name: Any) -> str:
    """Write a row's name, which has several parts under several grouping columns."""
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def table(frame: pd.DataFrame, marked: Any = ()) -> str:
    """Return a table, with the rows named in `marked` shaded."""
    head = "".join(
        tag("th", _HEADINGS.get(name, str(name)))
        for name in (frame.columns.name or "", *frame.columns)
    )
    rows = "".join(
        ("<tr class=marked>" if name in marked else "<tr>")
        + tag("th", label(name), "long" * (len(label(name)) > _SHORT))
        + f"{''.join(map(_cell, row))}</tr>"
        for name, row in frame.iterrows()
    )
    return f"<div class=scroll><table><thead><tr>{head}</tr></thead>{rows}</table></div>"


def sections(parts: Iterable[str | pd.DataFrame], said: Collection[str] = ()) -> list[str]:
    """Return what a result prints, without the lines that were `said`."""
    found = []
    for part in parts:
        if isinstance(part, str):
            found += [tag("p", line) for line in part.splitlines() if line and line not in said]
        else:
            found.append(table(part))
    return found


def figures(pictures: Iterable[Picture]) -> str:
    """Return the pictures in a grid; for one that cannot be drawn, the reason."""
    from matplotlib.figure import Figure

    parts = []
    for draw, caption, height in pictures:
        canvas, image = (
            Figure((5, height or USUAL), layout="constrained" if height else None),
            io.BytesIO(),
        )
        try:
            draw(ax=canvas.subplots(gridspec_kw=None if height else _MARGINS))
        except ValueError as error:
            parts.append(tag("p", f"{caption.partition('.')[0]} is not drawn: {error}"))
            continue
        canvas.savefig(image, format="png", dpi=150, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"{tag('figcaption', caption)}</figure>"
        )
    return f"<div class=figures>{''.join(parts)}</div>"


def page(title: str, parts: Iterable[str]) -> str:
    """Return the whole document."""
    style = (resources.files(__package__) / "page.css").read_text()
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', title)}<style>{style}</style></head>\n<body>\n"
        + "\n".join([tag("h1", title), *parts])
        + "\n</body></html>\n"
    )
