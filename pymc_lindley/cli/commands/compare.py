"""``compare``: rank families on one data set."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from pymc_lindley.cli import conditions, models, questions
from pymc_lindley.cli.output import Output, about, life_record, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import items, sampling_options
from pymc_lindley.model.printing import as_text


def run(options: Namespace) -> Output:
    """Rank families."""
    models.settle(options)
    families, sampled = models.families(options.families), items(options.bayes_families)
    bayes: Any = True if sampled == ["all"] else sampled or models.SAMPLED * options.bayes
    sampling, data = sampling_options(options, bayes), models.load(options)[0]
    use = conditions.use(options, data, options.formula)
    pairs = conditions.contrasts(options, data, options.formula)
    models.note_pooled_modes(data)
    more = {"bayes": bayes, "seed": options.seed, **sampling}
    result = models.compared(options, data, families, use, **more)
    answers = questions.unasked(options, result, use, pairs)
    write_files(options, answers, result)
    estimates = {name: fit.params.to_dict() for name, fit in result.fits.items()}
    record = {"data": about(data), "table": result.table, "params": estimates, "seed": result.seed}
    record |= {"conclusion": result.conclusion(), "best": result.best and result.best.family.name}
    record |= {"assumptions": result.assumptions()} | answers.beside()
    with step("Finding intervals"):
        if options.format == "json" and result.has_curve and data.repair != "minimal":
            record |= life_record(result.lives(options.level, use))
        sections = result.sections(options.level, use) if options.format == "table" else []
        if models.can_stack(result) and data.repair != "minimal":
            stacked: Any = result.stacked()
            lives = stacked.lives(options.level, use)
            record["stacked"] = {"shares": stacked.shares.to_dict(), **life_record(lives)}
            sections += [stacked.conclusion(), *lives.sections()]
    said = " ".join(part for part in sections if isinstance(part, str))
    text = as_text([*answers.sections(said), *sections])
    return Output(text, result.table, record, answers.headlines + answers.doubts)
