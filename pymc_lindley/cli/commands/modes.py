"""``--by-mode``: a fit for each failure mode."""

from __future__ import annotations

import pandas as pd

from pymc_lindley.cli import models
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, for_terminal, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.questions import contrasts, life
from pymc_lindley.cli.questions.reply import Asking
from pymc_lindley.cli.sheet import Sheet, intervals
from pymc_lindley.frequentist.modes import Modes, shown_modes
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import Section, with_roles
from pymc_lindley.report import export


def _parameters(options: Options, result: Modes) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return each mode's estimates with their intervals, and what is to be said of those."""
    tables, notes = {}, []
    for mode, fit in result.fits.items():
        method = options.ci if options.ci and fit.has_curve else "log"
        with step("Finding intervals"), cautions.quietly():
            table = fit.summary(options.level, method)
        notes += [f"{mode}: {note}" for note in table.attrs["notes"]]
        tables[mode] = table.assign(method=table.attrs["method"])
    return tables, notes


def _of_the_system(options: Options, inputs: Inputs, result: Modes) -> Sheet:
    asking = Asking(result, options, inputs.use)
    if not result.has_curve:
        return Sheet(asking, [])
    replies = [*contrasts.versus(asking, inputs.pairs)]
    asking = asking.at_typical()
    oldest = cautions.Ages.of(inputs.data).oldest
    return Sheet(asking, [*replies, life.lives(asking), life.mode_shares(asking, [oldest])])


def run(options: Options, inputs: Inputs) -> Output:
    """Show each mode's estimates, and the lives of the system that they make up."""
    result = models.by_mode(options, inputs)
    (tables, notes), summary = _parameters(options, result), result.summary()
    table = pd.concat(tables, names=["mode", "parameter"])
    shown = {mode: with_roles(own, result.fits[mode].family) for mode, own in tables.items()}
    notes += result.assumptions() + result.doubts
    heading = f"{intervals(options.level)}: {', '.join(table['method'].unique())}."
    sections: list[Section] = [
        result.title,
        shown_modes(result)[["family", "failures", "nll", "fit p", "status"]],
        pd.concat(shown, names=table.index.names).drop(columns="method"),
        "\n".join([heading, *notes]),
    ]
    record = {
        "data": export.of_data(inputs.data),
        "modes": summary,
        "params": table,
        "notes": notes,
    }
    sheet = _of_the_system(options, inputs, result)
    if sheet.rows:
        heading = "The system, which fails at the first of its modes"
        sections = [heading, *sheet.sections(said=notes), *sections]
        record |= {**sheet.record(), "use": sheet.asking.use}
    write_files(sheet, result)
    table = table.join(summary[["family", "nll", "status"]])
    return Output(for_terminal(sections, result), table, record)
