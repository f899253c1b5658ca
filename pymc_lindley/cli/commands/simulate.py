"""``simulate``: a Monte Carlo study of the estimates."""

from __future__ import annotations

from argparse import Namespace

import pymc_lindley as pml
from pymc_lindley.cli.output import Output
from pymc_lindley.cli.values import assignments, items, number
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve


def run(options: Namespace) -> Output:
    """Run a simulation study."""
    family, params = resolve(options.family), assignments(options.params)
    family.check_names(params)
    if missing := [name for name in family.params if name not in params]:
        raise ValueError(f"{family!r} needs a value for {', '.join(missing)}.")
    with executor(options.jobs, options.scheduler) as pool:
        study = pml.simulate(
            family,
            params,
            [number(n) for n in items(options.n)],  # type: ignore[misc]
            replicates=options.replicates,
            censoring=options.censoring,
            seed=options.seed,
            executor=pool,
            levels=[number(level) for level in items(options.level)] or 0.95,
            interval=options.ci,
            fixed=items(options.fixed),
            start_at_truth=options.start_at_truth,
        )
    record = {
        "study": study.title,
        "seed": study.seed,
        "table": study.table,
        "verdicts": study.verdicts,
    }
    return Output(repr(study), study.table.join(study.verdicts), record)
