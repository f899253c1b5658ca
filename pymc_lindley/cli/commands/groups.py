"""``--by``: a fit for each group of rows, or with ``--pool`` one posterior for them all."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.bayes.groups import group_table, pooled_posterior
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.questions import asked
from pymc_lindley.cli.questions.reply import Asking, Reply, Row
from pymc_lindley.cli.sheet import Sheet, intervals
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.groups import fit_groups, group_rows
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import as_text
from pymc_lindley.report import export, markup

# A remark names this many groups, and counts the rest.
_NAMED = 5


def _pooled(options: Options, data: pml.Lifetimes) -> pml.Posterior | None:
    if not options.pool or options.reused is not None:
        return options.reused
    how = {"seed": options.seed, "fixed": options.fixed, "priors": options.prior or None}
    with step("Compiling and sampling"), cautions.quietly():
        return pooled_posterior(
            resolve(options.family), data, options.by, **how, **options.sampling
        )


def _finish(options: Options, posterior: Any, sections: list, record: dict[str, Any]) -> str:
    """Return the text, after writing the files of a pooled model and completing its `record`."""
    if posterior is None:
        return as_text(sections)
    write_files(Sheet(Asking(posterior, options, None), []), None, posterior)
    record |= {"pooled": True, "seed": options.seed, "assumptions": posterior.assumptions()}
    record["posterior"] = posterior.summary(options.level).to_dict("index")
    said = " ".join(part for part in sections if isinstance(part, str))
    lines = [x for x in (*posterior.assumptions(), posterior.conclusion()) if x not in said]
    if options.seed is not None:
        lines.append(f"Seed {options.seed}")
    return as_text([*sections, "\n".join(lines)])


def _family(options: Options) -> pml.Family:
    return resolve(options.family) if options.reused is None else options.reused.family


def _apart(labels: pd.Index, columns: Any) -> list[str]:
    """Return the names of the grouping columns, marking any that the output uses itself."""
    return [f"by_{name}" if name in {*columns, "level"} else name for name in labels.names]


def _remarks(pairs: Any, count: int) -> list[str]:
    """Say each text once, after the groups that it is about unless that is all `count` of them."""
    groups: dict[str, list[str]] = {}
    for label, text in dict.fromkeys(pairs):
        groups.setdefault(text, []).append(markup.label(label))
    return [
        text
        if len(names) == count > 1
        else ", ".join(names[:_NAMED])
        + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
        + f": {text}"
        for text, names in groups.items()
    ]


def _title(options: Options, count: int) -> str:
    how = (
        "for {} groups, which borrow from each other"
        if options.pool
        else "fitted to each of {} groups"
    )
    return f"{_family(options).name} {how.format(count)}"


def run(options: Options, inputs: Inputs) -> Output:
    """List the groups from the shortest B10."""
    data, posterior = inputs.data, _pooled(options, inputs.data)
    family, fixed = _family(options), options.fixed
    with step("Fitting the groups"), cautions.quietly():
        if posterior is None:
            table = fit_groups(family, data, options.by, fixed=fixed, level=options.level)
        else:
            table = group_table(posterior, level=options.level)
    table = table.rename_axis(_apart(table.index, table)).sort_values("b10", kind="stable")
    notes, methods = table.attrs["notes"], "; ".join(filter(None, table["method"].unique()))
    columns = ["b10", "b10_lower", "b10_upper", "units", "failures"]
    columns += [*family.params, "status"] * (posterior is None)
    unsound = table.loc[table["status"] != "converged", "message"]
    remarks = [*_remarks(unsound[unsound != ""].items(), len(table)), *notes]
    sections = [
        f"{_title(options, len(table))}; the shortest B10 first",
        table[columns + ["caution"] * bool(table["caution"].any())],
        "\n".join([*dict.fromkeys(remarks), f"{intervals(options.level)}: {methods or 'none'}."]),
    ]
    record = {"family": family.name, "data": export.of_data(data), "level": options.level}
    record |= {"table": table, "notes": notes}
    text = _finish(options, posterior, sections, record)
    return Output(text, table.assign(level=options.level), record)


def _members(data: pml.Lifetimes, by: list[str]) -> tuple[pd.Index, list[np.ndarray]]:
    labels, group = group_rows(data, by)
    return labels, np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def run_each(options: Options, inputs: Inputs, result_of: Callable, doubts_of: Callable) -> Output:
    """Put the same questions to each group; one that has no answer gets the reason."""
    data, by, posterior = inputs.data, options.by, _pooled(options, inputs.data)
    own = dict(zip(*_members(data, by), strict=True))
    labels, members = _members(units := inputs.fleet or data, by)
    rows, remarks, errors = [], [], []
    for label, member in zip(labels, members, strict=True):
        replies, refused, part = [], [], units.take(member)
        try:
            if posterior is not None:
                use = {posterior.groups[0]: ", ".join(map(str, label)) if len(by) > 1 else label}
                part.covariates = pd.DataFrame(use, range(len(part)))
                asking, given = Asking(posterior, options, use), inputs._replace(fleet=part)
            elif label not in own:
                raise ValueError("The data have no such group; --pool answers for a new one.")
            else:
                given = inputs._replace(data=data.take(own[label]), fleet=inputs.fleet and part)
                asking = Asking(result_of(options, given), options, None)
            replies.append(Reply(notes=doubts_of(asking.result)))
            for reply in asked.of_predict(asking, given):
                replies.append(reply)
        except ValueError as error:
            errors.append(error)
            refused = [str(error)]
        key = label if len(by) > 1 else (label,)
        for row in (row for reply in replies for row in reply.rows):
            notes = [*replies[0].notes, *row.cells["notes"]]
            rows.append(row._replace(group=key, cells=row.cells | {"notes": notes}))
        if refused:
            rows.append(Row({"figure": "No answer", "notes": refused}, "No answer", group=key))
        said = [x for reply in replies for x in (*reply.verdicts, *reply.notes)] + refused
        remarks += [(label, text) for text in said]
    if not any("estimate" in row.cells for row in rows):
        raise errors[0]
    keys = dict.fromkeys(key for row in rows for key in row.cells)
    rows = [row._replace(cells=keys | {"side": options.side} | row.cells) for row in rows]
    sheet = Sheet(asking._replace(use=None), [Reply(rows, _remarks(remarks, len(labels)))])
    record = {"family": _family(options).name, "data": export.of_data(data), **sheet.record()}
    text = _finish(options, posterior, [_title(options, len(labels)), *sheet.sections()], record)
    return Output(text, sheet.table(), record)
