"""``compare``: rank families on one data set."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.output import Output, about
from pymc_lindley.cli.reading import load
from pymc_lindley.cli.values import items, sampling_options
from pymc_lindley.cli.workers import executor


def run(options: Namespace) -> Output:
    """Rank families."""
    names, sampled = items(options.families), items(options.bayes_families)
    families: Any = "all" if names == ["all"] else [pml.FAMILIES[name] for name in names] or None
    bayes: Any = True if sampled == ["all"] else sampled or 3 * options.bayes
    sampling, data = sampling_options(options, bayes), load(options)
    with executor(options.jobs, options.scheduler) as pool:
        result = pml.compare(
            data,
            families,
            formula=options.formula,
            bayes=bayes,
            seed=options.seed,
            executor=pool,
            **sampling,
        )
    if options.report:
        pml.write_report(result, options.report)
    estimates = {name: fit.params.to_dict() for name, fit in result.fits.items()}
    record = {"data": about(data), "table": result.table, "params": estimates, "seed": result.seed}
    return Output(repr(result), result.table, record)
