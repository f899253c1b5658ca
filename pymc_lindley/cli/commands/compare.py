"""``compare``: rank families on one data set."""

from __future__ import annotations

from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli import models
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, for_terminal, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.questions import asked
from pymc_lindley.cli.questions.reply import Asking
from pymc_lindley.cli.sheet import Sheet
from pymc_lindley.cli.values import items
from pymc_lindley.comparison import display
from pymc_lindley.model.printing import Section
from pymc_lindley.report import export
from pymc_lindley.report.unused import omissions


def _to_sample(options: Options) -> Any:
    """Return the `bayes` of `compare`: all the families, those named, the best few, or none."""
    named = items(options.bayes_families)
    if named:
        return True if named == ["all"] else named
    return models.SAMPLED if options.bayes else False


def _sections(sheet: Sheet, result: pml.Comparison) -> list[Section]:
    options, use = sheet.options, sheet.asking.use
    if options.all:
        whole = display.everything(result, options.level, use)
        return [*sheet.sections(part for part in whole if isinstance(part, str)), *whole]
    return display.in_brief(
        result,
        options.level,
        use,
        opening=sheet.verdicts,
        figures=sheet.figures(conditions=False),
        notes=sheet.remarks(),
        method=sheet.method(),
        lives=not options.versus,
        every_row=bool(options.families),
    )


def run(options: Options, inputs: Inputs) -> Output:
    """Rank families."""
    more = {"bayes": _to_sample(options), "seed": options.seed, **options.sampling}
    result = models.compared(options, inputs, models.families(options), **more)
    asking = Asking(result, options, inputs.use)
    sheet = Sheet(asking, asked.beside_a_table(asking, inputs), omissions(result))
    write_files(sheet, result)
    record = {
        "data": export.of_data(inputs.data),
        "table": result.table,
        "params": {name: fit.params.to_dict() for name, fit in result.fits.items()},
        "seed": result.seed,
        "conclusion": result.conclusion(),
        "best": result.best and result.best.family.name,
        "assumptions": result.assumptions(),
        "doubts": sheet.doubts,
        **sheet.record(),
    }
    lives_end = inputs.data.repair != "minimal"
    with step("Finding intervals"):
        if options.format == "json" and result.has_curve and lives_end:
            record |= export.of_lives(result.lives(options.level, inputs.use))
        sections = _sections(sheet, result) if options.format == "table" else []
        if models.can_stack(result) and lives_end:
            stacked: Any = result.stacked()
            lives = stacked.lives(options.level, inputs.use)
            record["stacked"] = {"shares": stacked.shares.to_dict(), **export.of_lives(lives)}
            sections += [stacked.conclusion(), *lives.sections()]
    text = for_terminal(sections, result)
    return Output(text, result.table, record, sheet.verdicts + sheet.doubts, result.to_latex)
