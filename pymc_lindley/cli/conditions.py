"""The flags that name covariates: ``--formula``, ``--use`` and ``--versus``."""

from __future__ import annotations

import re
import shlex
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.values import note, number
from pymc_lindley.model.acceleration import MOST_LEVELS
from pymc_lindley.model.formula_text import Formula, formula_variables, split_groups

Conditions = dict[str, Any]
Pairs = Sequence[tuple[Conditions, Conditions]]
# A column of numbers is a measurement if it has fewer units than this for each of its values.
_UNITS_TO_A_LABEL = 2


def formula(text: str) -> Formula:
    """Read ``arm; alpha ~ arm`` as the mapping ``{"time": "arm", "alpha": "arm"}``."""
    # A semicolon inside backticks belongs to a column's name.
    parts = [part.strip() for part in re.findall(r"(?:`[^`]*`|[^;])+", text) if part.strip()]
    named = [re.fullmatch(r"(?:(\w+)\s*~\s*)?(.*)", part, re.S) for part in parts]
    found = {match[1] or "time": match[2] for match in named if match}
    if len(found) < len(parts):
        raise ArgumentTypeError("each of time, hazard and the parameters takes one formula")
    return found if set(found) - {"time"} else found.get("time")


def term(column: str) -> str:
    """Write a column's name as a formula takes it."""
    return column if column.isidentifier() else f"`{column}`"


def _pairs(values: list[str] | None) -> list[tuple[str, str, str]]:
    # A comma starts another pair only before NAME=, since a level may hold one.
    pairs = (pair for value in values or () for pair in re.split(r",(?=[^,=]+=)", value))
    return [tuple(part.strip() for part in pair.partition("=")) for pair in pairs]  # type: ignore[misc]


def compared_columns(options: Namespace) -> list[str]:
    """Return the columns that ``--versus`` names."""
    return list(dict.fromkeys(name for name, _, _ in _pairs(options.versus)))


def _is_measurement(column: pd.Series, data: pml.Lifetimes) -> bool:
    """Tell whether a column's values are many and seldom repeat, unlike the labels of groups."""
    return column.nunique() > max(MOST_LEVELS, data.n / _UNITS_TO_A_LABEL)


def formula_of_versus(options: Namespace, data: pml.Lifetimes) -> str:
    """Return the formula that ``--versus`` implies: its columns, each as a set of labels.

    Only a measurement is taken as a quantity.
    """
    terms = []
    for name in compared_columns(options):
        column = None if data.covariates is None else data.covariates.get(name)
        if column is None or column.dtype.kind not in "fiu":
            terms.append(term(name))
        elif _is_measurement(column, data):
            terms.append(term(name))
            note(
                f"{name} has {column.nunique()} values, so it is taken as a quantity, by which "
                "the log of life changes in a straight line. --formula can say otherwise."
            )
        else:
            _require_labels(options, name, column)
            terms.append(f"C({term(name)})")
    return " + ".join(terms)


def _listed(values: Iterable[Any]) -> str:
    names = [str(value) for value in values]
    return ", ".join(names if len(names) <= MOST_LEVELS else [*names[:MOST_LEVELS], "..."])


def _require_labels(options: Namespace, name: str, column: pd.Series) -> None:
    """Refuse a number that labels no unit, since only a formula could reach it."""
    labels = sorted(column.dropna().unique().tolist())
    for key, _, text in _pairs(options.versus) + _pairs(options.use):
        if key == name and text and number(text) not in labels:
            raise ValueError(
                f"{name} is never {text}; it is {_listed(f'{x:g}' for x in labels)}. To take it as "
                f"a quantity and not as labels, pass --formula {shlex.quote(options.formula)}."
            )


def _columns(data: pml.Lifetimes, formula: Formula, flag: str) -> dict[str, pd.Series]:
    if not formula or data is None or data.covariates is None:
        raise ValueError(f"{flag} needs --formula, which says how life depends on the conditions.")
    columns = {str(name): column for name, column in data.covariates.items()}
    return {name: columns[name] for name in formula_variables(formula, columns) if name in columns}


def _typed(text: str, column: pd.Series) -> Any:
    if column.dtype.kind in "fiu":
        value = number(text)
        return int(value) if column.dtype.kind != "f" and value.is_integer() else value
    levels = {str(level): level for level in column.dropna().unique()}
    if text not in levels:
        raise ValueError(f"{column.name} is never {text!r}; it is {_listed(sorted(levels))}.")
    return levels[text]


def _read(pairs: list[tuple[str, str, str]], columns: dict[str, Any], flag: str) -> Conditions:
    found: Conditions = {}
    for name, equals, text in pairs:
        if not equals or name not in columns or name in found:
            raise ValueError(
                f"{flag} takes NAME=VALUE, once for each of {', '.join(columns)}; "
                f"got {name + equals + text!r}."
            )
        found[name] = _typed(text, columns[name])
    return found


def use(
    options: Namespace, data: pml.Lifetimes, formula: Formula, *, needed: bool = False
) -> Conditions | None:
    """Read ``--use``, if it is a whole set of conditions. Beside ``--versus`` it need not be."""
    if not (options.use or (needed and formula)):
        return None
    columns = _columns(data, formula, "--use")
    found, groups = _read(_pairs(options.use), columns, "--use"), split_groups(formula)[1]
    if not (missing := [name for name in columns if name not in {*found, *groups}]):
        return found
    if options.versus:
        return None
    wanted = " ".join(f"{name}=VALUE" for name in missing)
    raise ValueError(f"Life depends on the conditions, so say which: --use {wanted}.")


def contrasts(options: Namespace, data: pml.Lifetimes, formula: Formula) -> Pairs:
    """Return each set of conditions that ``--versus`` asks about, with the one it is set against.

    A column without a value in ``--use`` has each of its other levels compared.
    """
    if not (pairs := _pairs(options.versus)):
        return []
    columns = _columns(data, formula, "--versus")
    first, name = _read(_pairs(options.use), columns, "--use"), pairs[0][0]
    if len(pairs) == 2 and pairs[1][0] == name:  # as in --versus arm=B arm=A
        first |= _read([pairs.pop(0)], columns, "--versus")
    levels = sorted(columns[name].dropna().unique().tolist()) if name in columns else []
    if pairs == [(name, "", "")] and levels:
        second = {name: next((x for x in levels if x != first.get(name)), levels[0])}
    else:
        second = _read(pairs, columns, "--versus")
    if not (open_ := [key for key in second if key not in first]):
        return [(first, first | second)]
    if open_ != [name] or _is_measurement(columns[name], data):
        wanted = " ".join(f"{key}=VALUE" for key in open_)
        raise ValueError(f"Say what to compare with --versus: --use {wanted}.")
    return [(first | {name: x}, first | second) for x in levels if x != second[name]]
