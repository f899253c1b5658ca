"""``--by``: a fit for each group of rows, or with ``--pool`` one posterior for them all."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.bayes.groups import group_table, pooled_posterior
from pymc_lindley.cli import models, questions
from pymc_lindley.cli.answers import Answers, intervals, riskiest, shown
from pymc_lindley.cli.output import Output, about, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, items, ranges, sampling_options
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.groups import fit_groups, group_rows
from pymc_lindley.frequentist.parallel import entropy, progress_bar
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import as_text
from pymc_lindley.report import markup, page

_NOT_BY_GROUP = "formula use versus effects by_mode bootstrap engine".split()
_ONLY_POOLED = "bayes report save save_posterior plot".split()
# A remark names this many groups, and counts the rest.
_NAMED = 5


class Group(NamedTuple):
    """One group's rows and its units in service; if it is pooled, the posterior and its label."""

    data: pml.Lifetimes
    fleet: pml.Lifetimes | None
    pooled: pml.Posterior | None = None
    use: dict[str, Any] | None = None


def _load(options: Namespace) -> tuple[pml.Lifetimes, pml.Posterior | None]:
    """Return the data and, with ``--pool``, their posterior."""
    models.refuse_with(options, "--by", _NOT_BY_GROUP)
    if not options.pool:
        models.refuse_with(options, "--by, unless the groups share a model (--pool)", _ONLY_POOLED)
    data, saved = models.load(options, by := items(options.by))
    models.note_pooled_modes(data)
    if not options.pool:
        return data, None
    if isinstance(saved, pml.Posterior) and saved.groups == (", ".join(by),):
        unused = ["fixed", "prior", "draws", "tune", "chains"]
        models.refuse_with(options, "a saved posterior, which is not sampled again", unused)
        options.family, options.seed = saved.family.name, None
        return data, saved
    options.seed = entropy(options.seed)
    how = {"seed": options.seed, **sampling_options(options, True)}
    how |= {"fixed": assignments(options.fixed), "priors": ranges(options.prior) or None}
    with step("Compiling and sampling"), cautions.quietly():
        posterior = pooled_posterior(resolve(options.family), data, by, **how)
    return posterior.fitted_data(), posterior


def _finish(
    options: Namespace, posterior: pml.Posterior | None, sections: list, record: dict[str, Any]
) -> str:
    """Return the text, after writing the files of a pooled model and completing its `record`."""
    if posterior is None:
        return as_text(sections)

    picture = page.forest(posterior, options.level)
    answers = Answers(posterior, options.level, pictures=[picture])
    html = [*markup.sections(sections), markup.figures([picture])] if options.report else []
    write_files(options, answers, None, posterior, html)
    record |= {"pooled": True, "seed": options.seed, "assumptions": posterior.assumptions()}
    record["posterior"] = posterior.summary(options.level).to_dict("index")
    said = " ".join(part for part in sections if isinstance(part, str))
    lines = [
        line for line in (*posterior.assumptions(), posterior.conclusion()) if line not in said
    ]
    lines += [f"Seed {options.seed}"] * (options.seed is not None)
    return as_text([*sections, "\n".join(lines)])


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


def _title(options: Namespace, count: int) -> str:
    how = (
        "for {} groups, which borrow from each other"
        if options.pool
        else "fitted to each of {} groups"
    )
    return f"{resolve(options.family).name} {how.format(count)}"


def run(options: Namespace) -> Output:
    """List the groups from the shortest B10."""
    models.refuse_with(options, "--by", ["ci"] + ["prior"] * (not options.pool))
    data, posterior = _load(options)
    family, fixed = resolve(options.family), assignments(options.fixed)
    with step("Fitting the groups"), cautions.quietly():
        if posterior is None:
            table = fit_groups(family, data, items(options.by), fixed=fixed, level=options.level)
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
    record = {"family": family.name, "data": about(data), "level": options.level}
    record |= {"table": table, "notes": notes}
    text = _finish(options, posterior, sections, record)
    return Output(text, table.assign(level=options.level), record)


def _members(data: pml.Lifetimes, by: list[str]) -> tuple[pd.Index, list[np.ndarray]]:
    labels, group = group_rows(data, by)
    return labels, np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _groups(
    options: Namespace, data: pml.Lifetimes, posterior: pml.Posterior | None
) -> tuple[pd.Index, list[Callable[[], Group]]]:
    """Return the groups' labels, and what makes each. Those of a fleet are the ones asked about."""
    by, fleet = items(options.by), questions.fleet(options, None, items(options.by))
    own = dict(zip(*_members(data, by), strict=True))
    labels, members = _members(units := fleet or data, by)

    def group(label: Any, rows: np.ndarray) -> Group:
        if posterior is not None:
            # Several columns are pooled as one, whose labels join theirs.
            use = {posterior.groups[0]: ", ".join(map(str, label)) if len(by) > 1 else label}
            part = units.take(rows)
            part.covariates = pd.DataFrame(use, range(len(part)))
            return Group(data, part, posterior, use)
        if label not in own:
            raise ValueError("The data have no such group; --pool answers for a new one.")
        return Group(data.take(own[label]), fleet and fleet.take(rows))

    return labels, [partial(group, *pair) for pair in zip(labels, members, strict=True)]


def run_each(options: Namespace, answer: Callable[[Group], Answers]) -> Output:
    """Put the same questions to each group; one that has no answer gets the reason."""
    data, posterior = _load(options)
    labels, makers = _groups(options, data, posterior)
    rows, remarks = [], []
    errors: list[ValueError] = []
    with progress_bar("Groups", len(labels), None) as advance, cautions.quietly():
        for number, make in enumerate(makers):
            answers, refused = Answers(None, options.level), []
            try:
                answers = answer(group := make())
                questions.ask(options, answers, group.fleet)
            except ValueError as error:  # what was answered before it still stands
                errors += [error] * (not answers.rows)
                refused = [str(error)]
            found = answers.rows + [{"figure": "No answer", "notes": refused}] * len(refused)
            said = answers.headlines + answers.cautions() + answers.assumed + refused
            rows += [(number, row) for row in found]
            remarks += [(labels[number], text) for text in said]
            advance()
    if len(errors) == len(labels):
        raise errors[0]
    numbers, found = map(list, zip(*rows, strict=True))
    table = pd.DataFrame(found, labels[numbers])
    table = table.rename_axis(_apart(labels, table)).set_index("figure", append=True)
    risky, methods = table["quantity"] == "risk", "; ".join(table["method"].dropna().unique())
    lines = [
        *_remarks(remarks, len(labels)),
        f"{intervals(options.level, options.side)}: {methods}.",
    ]
    sections = [_title(options, len(labels)), *([] if risky.all() else [shown(table[~risky])])]
    sections += [*riskiest(table[risky]), "\n".join(lines)]
    record = {"family": resolve(options.family).name, "data": about(data), "answers": table}
    text = _finish(options, posterior, sections, record)
    return Output(text, table.assign(notes=table["notes"].map(" ".join)), record)
