"""``reproduce``: the papers' tables and studies."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.commands.simulate import add_start_at_truth
from pymc_lindley.cli.output import Output
from pymc_lindley.cli.values import count, note
from pymc_lindley.cli.workers import executor
from pymc_lindley.frequentist.checks.goodness import STATISTICS
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model.printing import as_text
from pymc_lindley.papers.designs import DESIGNS
from pymc_lindley.papers.reproduction import VERDICTS


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's own arguments."""
    parser.add_argument("paper", nargs="?", help=", ".join(DESIGNS))
    parser.add_argument(
        "--simulation", action="store_true", help="run the simulation studies instead"
    )
    parser.add_argument("--replicates", type=count, metavar="N", help="fewer than the paper's")
    add_start_at_truth(parser)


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
        if (rows["printed_se"] != "").any():
            sections.append(rows[["printed_se", "se"]].replace("", "-"))
        printed = [name for name in STATISTICS if rows[f"printed_{name}"].notna().any()]
        sections.append(rows[[own for name in printed for own in (f"printed_{name}", name)]])
    counts = table["verdict"].value_counts()
    sections.append(
        "\n".join(f"{counts.get(key, 0)} {key}: {meaning}" for key, meaning in VERDICTS.items())
    )
    return Output(as_text(sections), table, table)
