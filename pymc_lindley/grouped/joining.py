"""The answers of many groups, as one table in which each note stands once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.model import cautions

# A note names this many groups, and counts the rest.
_NAMED = 5


def in_words(label: Any) -> str:
    """Write a group's label, which is a tuple if several columns make the groups."""
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def notes_by_group(pairs: Iterable[tuple[Any, str]], count: int) -> list[str]:
    """Say each note once, after the groups that it is about, unless that is all `count` of them."""
    about: dict[str, list[str]] = {}
    for label, note in dict.fromkeys(pairs):
        about.setdefault(note, []).append(in_words(label))
    found: list[str] = []
    for text, names in about.items():
        note, listed = cautions.as_note(text), ", ".join(names[:_NAMED])
        if len(names) > _NAMED:
            listed += f" and {len(names) - _NAMED:,} more"
        if len(names) == count > 1:
            found.append(note)
        else:
            again = cautions.doubt if note.doubt else cautions.remark
            found.append(again(note.code, f"{listed}: {note}"))
    return found


def _by_row(tables: Iterable[pd.DataFrame], key: str, default: Any) -> list[Any]:
    return [x for table in tables for x in table.attrs.get(key, [default] * len(table))]


def joined(tables: Mapping[Any, pd.DataFrame], refused: Mapping[Any, str], by: list[Any]) -> Answer:
    """Stack the groups' tables under their labels; the groups `refused` get a note."""
    first = next(iter(tables.values()))
    taken = {*first.columns, *first.index.names}
    names = [f"by_{name}" if name in taken else name for name in by]
    # A new frame has no attrs, which pandas would otherwise compare between all the tables.
    bare = [pd.DataFrame(table) for table in tables.values()]
    figures = pd.concat(bare, keys=list(tables), names=[*names, *first.index.names])
    pairs = [(label, note) for label, own in tables.items() for note in own.attrs.get("notes", ())]
    pairs += [(label, cautions.doubt("no answer", reason)) for label, reason in refused.items()]
    methods = dict.fromkeys(table.attrs.get("method", "") for table in tables.values())
    about = {key: first.attrs[key] for key in ("level", "side") if key in first.attrs}
    about["groups"] = {label: dict(table.attrs) for label, table in tables.items()}
    about["refused"] = dict(refused)
    return Answer(
        figures,
        _by_row(tables.values(), "measure", ""),
        "; ".join(filter(None, methods)),
        notes_by_group(pairs, len(tables) + len(refused)),
        _by_row(tables.values(), "extrapolated", False),
        about,
    )
