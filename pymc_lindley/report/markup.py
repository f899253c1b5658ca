"""The pieces of an HTML page: text, tables and pictures, all escaped and self-contained."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from importlib import resources
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from pymc_lindley.model.printing import figure, inert

_HEADINGS = {
    "aic": "AIC", "aicc": "AICc", "bic": "BIC", "delta_aic": "ΔAIC", "ks": "KS", "se": "SE",
    "elpd_loo": "LOO", "elpd_se": "SE", "loo_weight": "stacking weight", "r_hat": "R-hat",
    "ess": "ESS", "pareto_k": "Pareto k", "bayes_status": "diagnostics", "status": "verdict",
    "adequacy_p": "fit p", "b10": "B10", "b10_lower": "lower", "b10_upper": "upper",
}  # fmt: skip

# A row's name may wrap if it has more characters than this.
_SHORT = 14
# In inches: the width of a picture that has a row to itself, and of one that shares it.
WIDE, _NARROW = 7.0, 5.0
# The height of a picture, and of one with a legend or a table underneath.
USUAL, TALL = 3.8, 4.4
_DOTS_PER_INCH = 160


class Picture(NamedTuple):
    """What draws on ``ax``, and a caption whose first sentence is the title.

    A page shows only one picture of each `kind`. A `wide` one never shares its row.
    """

    draw: Callable[..., Any]
    caption: str
    height: float | None = None
    kind: str = ""
    wide: bool = False


def tag(name: str, text: str, style: str = "") -> str:
    """Return an element that holds plain text."""
    text = inert(text)
    return f"<{name}{f' class={style}' if style else ''}>{escape(text)}</{name}>"


def notes(texts: Iterable[str]) -> list[str]:
    """Return a paragraph of small print for each text."""
    return [tag("p", text, "note") for text in texts if text]


def definitions(meanings: dict[str, str]) -> str:
    """Return a list of terms with their meanings."""
    return (
        f"<dl>{''.join(tag('dt', term) + tag('dd', text) for term, text in meanings.items())}</dl>"
    )


def bullets(texts: Iterable[str]) -> str:
    """Return a list of sentences."""
    return f"<ul>{''.join(tag('li', text) for text in texts)}</ul>"


def element(name: str, style: str, parts: Iterable[str]) -> str:
    """Return an element around `parts`, which are HTML."""
    return "\n".join([f"<{name} class={style}>", *parts, f"</{name}>"])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "-"
    return figure(float(value)).replace("inf", "∞") if isinstance(value, Real) else str(value)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose cells and row names are text. An open end is said in words."""
    text = frame.astype(object).map(_cell).set_axis([label(name) for name in frame.index])
    for end in {"lower", "upper"} & set(frame):
        text[end] = text[end].replace(["∞", "-∞"], "no limit")
    return text


def label(name: Any) -> str:
    """Write a row's name, which has several parts under several grouping columns."""
    if isinstance(name, tuple):
        return " ".join(map(label, name))
    return f"{name:.10g}" if isinstance(name, float) else str(name)


def table(frame: pd.DataFrame, marked: Any = ()) -> str:
    """Return a table, with the rows named in `marked` shaded."""
    names = [frame.columns.name or "", *frame.columns]
    head = "".join(tag("th", _HEADINGS.get(name, label(name))) for name in names)
    rows = []
    for name, *cells in as_text(frame).itertuples():
        opening = "<tr class=marked>" if name in marked else "<tr>"
        heading = tag("th", name, "long" if len(name) > _SHORT else "")
        rows.append(f"{opening}{heading}{''.join(tag('td', cell) for cell in cells)}</tr>")
    return f"<div class=scroll><table><thead><tr>{head}</tr></thead>{''.join(rows)}</table></div>"


def sections(parts: Iterable[str | pd.DataFrame]) -> list[str]:
    """Return what a result prints."""
    found = []
    for part in parts:
        if isinstance(part, str):
            found += [tag("p", line) for line in part.splitlines() if line]
        else:
            found.append(table(part))
    return found


def rendered(picture: Picture, width: float, kind: str = "png") -> bytes:
    """Return the bytes of a picture's file."""
    from matplotlib.figure import Figure

    canvas, image = Figure((width, picture.height or USUAL), layout="constrained"), io.BytesIO()
    picture.draw(ax=canvas.subplots())
    canvas.savefig(image, format=kind, dpi=_DOTS_PER_INCH)
    return image.getvalue()


def image(picture: Picture, width: float = WIDE) -> str:
    """Return a picture with its caption; if it cannot be drawn, the reason."""
    try:
        source = f"data:image/png;base64,{base64.b64encode(rendered(picture, width)).decode()}"
    except ValueError as error:
        return tag("p", f"{picture.caption.partition('.')[0]} is not drawn: {error}", "note")
    opening = "<figure class=wide>" if picture.wide else "<figure>"
    return (
        f'{opening}<div><img src="{source}" alt="{escape(picture.caption)}"></div>'
        f"{tag('figcaption', picture.caption)}</figure>"
    )


def figures(pictures: Iterable[Picture]) -> str:
    """Return the pictures in a grid."""
    return element("div", "figures", [image(x, WIDE if x.wide else _NARROW) for x in pictures])


def page(title: str, parts: Iterable[str]) -> str:
    """Return the whole document."""
    style = (resources.files(__package__) / "page.css").read_text()
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', title)}<style>{style}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
