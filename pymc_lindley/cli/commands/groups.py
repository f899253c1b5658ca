"""``--by``: a result for each group of rows, and the table of them all."""

from __future__ import annotations

from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli import models
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, for_terminal, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.questions import asked
from pymc_lindley.cli.questions.reply import Asking, Reply
from pymc_lindley.cli.sheet import Sheet, intervals
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.groups import unsound
from pymc_lindley.grouped.joining import notes_by_group
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.model.printing import Section, with_roles
from pymc_lindley.report import export


def _family(options: Options, groups: pml.Groups) -> pml.Family | None:
    """Return the one family of all the groups, if there is one."""
    if options.reused is None:
        return resolve(options.family) if options.family else None
    return getattr(groups.pooled or next(iter(groups.results.values()), None), "family", None)


def _shortest_first(asking: Asking) -> tuple[list[Section], pd.DataFrame]:
    """Return the table of each group's B10, for reading and in full."""
    groups, options, use = asking
    with step("Fitting the groups"), cautions.quietly():
        table = groups.summary(options.level, use).sort_values("b10", kind="stable")
    taken = {*table, "level"}
    table = table.rename_axis([f"by_{name}" if name in taken else name for name in groups.by])
    columns, family = (
        ["b10", "b10_lower", "b10_upper", "units", "failures"],
        _family(options, groups),
    )
    if groups.pooled is None:
        columns += [*(family.params if family else ["family"]), "status"]
    if table["caution"].any():
        columns.append("caution")
    shown = table.filter(columns)
    if family:
        shown = shown.set_axis(with_roles(pd.DataFrame(index=shown.columns), family).index, axis=1)
    title = f"{groups.title}; the shortest B10{asking.in_unit} first"
    if groups.formula:
        title += f", for {in_words(use)}" if use else ", at conditions typical of all the data"
    remarks = [*notes_by_group(unsound(table).items(), len(table)), *table.attrs["notes"]]
    methods = "; ".join(filter(None, table["method"].unique())) or "none"
    remarks.append(f"{intervals(options.level)}: {methods}.")
    return [title, shown, "\n".join(dict.fromkeys(remarks))], table


def _of_pooling(options: Options, pooled: Any) -> dict[str, Any]:
    record = {"pooled": True, "seed": options.seed, "assumptions": pooled.assumptions()}
    if isinstance(pooled, pml.Posterior):
        return record | {"posterior": pooled.summary(options.level).to_dict("index")}
    return record | {"shares": pooled.shares.to_dict()}


def run(options: Options, inputs: Inputs) -> Output:
    """Put the questions to each group; with none, list the groups from the shortest B10."""
    groups = options.reused or models.by_group(options, inputs)
    asking, family = Asking(groups, options, inputs.use), _family(options, groups)
    record: dict[str, Any] = {"family": family and family.name, "data": export.of_data(inputs.data)}
    if options.lists_groups:
        sections, table = _shortest_first(asking)
        record |= {"level": options.level, "table": table, "notes": table.attrs["notes"]}
        sheet, table = Sheet(asking, [Reply()]), table.assign(level=options.level)
    else:
        sheet = Sheet(asking, [asked.of_groups(asking, inputs)])
        sections, table = [groups.title, *sheet.sections()], sheet.table()
        record |= {"use": inputs.use, "notes": sheet.notes(), **sheet.record()}
    if (pooled := groups.pooled) is not None:
        record |= _of_pooling(options, pooled)
        said = "\n".join(part for part in sections if isinstance(part, str))
        lines = [line for line in (*groups.assumptions(), groups.conclusion()) if line not in said]
        if options.seed is not None:
            lines.append(f"Seed {options.seed}")
        sections.append("\n".join(lines))
    # A posterior is saved by itself, so that it can also be asked about one group or a new one.
    write_files(sheet, None if isinstance(pooled, pml.Posterior) else groups, pooled)
    return Output(for_terminal(sections, groups), table, record)
