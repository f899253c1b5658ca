"""``--by``: a fit for each group of rows."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli import models
from pymc_lindley.cli.answers import FIGURES, Answers, intervals
from pymc_lindley.cli.output import Output, about
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, items
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.groups import fit_groups, group_rows
from pymc_lindley.frequentist.parallel import progress_bar
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import as_text

_NOT_BY_GROUP = "formula use by_mode bayes report save plot bootstrap engine".split()
# A remark names this many groups, and counts the rest.
_NAMED = 5


def _load(options: Namespace) -> pml.Lifetimes:
    models.refuse_with(options, "--by", _NOT_BY_GROUP)
    data = models.load(options, items(options.by))[0]
    models.note_pooled_modes(data)
    return data


def _apart(labels: pd.Index, columns: Any) -> list[str]:
    """Return the names of the grouping columns, marking any that the output uses itself."""
    return [f"by_{name}" if name in {*columns, "level"} else name for name in labels.names]


def _remarks(pairs: Any) -> list[str]:
    """Say each text once, after the groups that it is about."""
    groups: dict[str, list[str]] = {}
    for label, text in dict.fromkeys(pairs):
        name = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        groups.setdefault(text, []).append(name)
    return [
        ", ".join(names[:_NAMED])
        + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
        + f": {text}"
        for text, names in groups.items()
    ]


def run(options: Namespace) -> Output:
    """Fit every group in one batch, and list them from the shortest B10."""
    models.refuse_with(options, "--by", ["ci"])
    family, fixed, data = resolve(options.family), assignments(options.fixed), _load(options)
    with step("Fitting the groups"):
        table = fit_groups(family, data, items(options.by), fixed=fixed, level=options.level)
    table = table.rename_axis(_apart(table.index, table)).sort_values("b10", kind="stable")
    notes, methods = table.attrs["notes"], "; ".join(filter(None, table["method"].unique()))
    columns = ["units", "failures", *family.params, "b10", "b10_lower", "b10_upper", "status"]
    sections = [
        f"{family.name} fitted to each of {len(table)} groups, the shortest B10 first",
        table[columns + ["caution"] * bool(notes)],
        "\n".join(
            [
                f"{intervals(options.level)}: {methods or 'none'}.",
                *notes,
                *_remarks(table.loc[table["status"] != "converged", "message"].items()),
            ]
        ),
    ]
    record = {"family": family.name, "data": about(data), "level": options.level}
    record |= {"table": table, "notes": notes}
    return Output(as_text(sections), table.assign(level=options.level), record)


def run_each(options: Namespace, answer: Callable[[pml.Lifetimes], Answers]) -> Output:
    """Put the same questions to each group; one that has no answer gets the reason."""
    data = _load(options)
    labels, group = group_rows(data, items(options.by))
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    rows, errors = [], []
    with progress_bar("Groups", len(labels), None) as advance, cautions.quietly():
        for number, own in enumerate(members):
            try:
                found = answer(data.take(own)).rows
            except ValueError as error:
                errors.append(error)
                found = [{"figure": "No answer", "notes": [str(error)]}]
            rows += [(number, row) for row in found]
            advance()
    if len(errors) == len(labels):
        raise errors[0]
    numbers, found = map(list, zip(*rows, strict=True))
    table = pd.DataFrame(found, labels[numbers])
    remarks = _remarks(table["notes"].explode().dropna().items())
    table = table.rename_axis(_apart(labels, table)).set_index("figure", append=True)
    family = resolve(options.family).name
    title = (
        f"{family} fitted to each of {len(labels)} groups; {intervals(options.level, options.side)}"
    )
    text = as_text([title, table[[*FIGURES, "method"]], "\n".join(remarks)])
    record = {"family": family, "data": about(data), "answers": table}
    return Output(text, table.assign(notes=table["notes"].map(" ".join)), record)
