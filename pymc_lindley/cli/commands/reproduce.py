"""``reproduce``: the papers' tables and studies."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.output import Output
from pymc_lindley.cli.values import note
from pymc_lindley.cli.workers import executor
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model.printing import as_text
from pymc_lindley.papers.reproduction import VERDICTS


def run(options: Namespace) -> Output:
    """Refit the papers' tables, or rerun their studies."""
    seed = entropy(options.seed)
    with executor(options.jobs, options.scheduler) as pool:
        table = pml.reproduce(
            options.paper,
            simulation=options.simulation,
            replicates=options.replicates,
            start_at_truth=options.start_at_truth,
            seed=seed,
            executor=pool,
        )
    if options.simulation:
        note(f"Seed {seed}. All figures but the median use converged replicates only.")
        shown = table.filter(regex=r"^(mean|median|bias|mse|rmse|used|length_\d+|coverage_\d+)$")
        return Output(as_text([shown]), table, table)
    sections: list[Any] = []
    for (paper, label, dataset), rows in table.groupby(level=[0, 1, 2], sort=False):
        rows = rows.droplevel([0, 1, 2]).rename_axis(None)
        figures = (
            rows[["printed_nll", "nll_at_printed", "nll"]]
            .map("{:.3f}".format)
            .join(rows[["status", "verdict"]])
        )
        sections += [f"{paper.capitalize()}, Table {label}: {dataset}", figures]
        sections.append(rows[["printed_estimates", "estimates"]])
    counts = table["verdict"].value_counts()
    sections.append(
        "\n".join(f"{counts.get(key, 0)} {key}: {meaning}" for key, meaning in VERDICTS.items())
    )
    return Output(as_text(sections), table, table)
