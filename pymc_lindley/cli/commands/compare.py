"""``compare``: rank families on one data set."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from pymc_lindley.cli import models
from pymc_lindley.cli.output import Output, about, life_record, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import items, sampling_options
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import as_text

# With --bayes, this many of the families with the lowest AIC are sampled.
_SAMPLED = 3


def run(options: Namespace) -> Output:
    """Rank families."""
    check_level(options.level)
    families, sampled = models.families(options.families), items(options.bayes_families)
    bayes: Any = True if sampled == ["all"] else sampled or _SAMPLED * options.bayes
    sampling, data = sampling_options(options, bayes), models.load(options)[0]
    use = models.use_conditions(options, data, options.formula)
    models.note_pooled_modes(data)
    result = models.compared(options, data, families, bayes=bayes, seed=options.seed, **sampling)
    write_files(options, result, use)
    estimates = {name: fit.params.to_dict() for name, fit in result.fits.items()}
    record = {"data": about(data), "table": result.table, "params": estimates, "seed": result.seed}
    record |= {"conclusion": result.conclusion(), "best": result.best and result.best.family.name}
    with step("Finding intervals"):
        if options.format == "json" and len(result.shares):
            record |= life_record(result.lives(options.level, use))
        sections = result.sections(options.level, use) if options.format == "table" else []
    return Output(as_text(sections), result.table, record)
