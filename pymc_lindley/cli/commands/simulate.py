"""``simulate``: a Monte Carlo study of the estimates."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from operator import methodcaller
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.output import Output
from pymc_lindley.cli.values import (
    assignments,
    count,
    items,
    number,
    numbers,
    ranges,
    several,
)
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.estimators.methods import NAMES
from pymc_lindley.model.losses import LOSSES


def add_start_at_truth(parser: ArgumentParser) -> None:
    """Declare the flag that `reproduce` shares."""
    parser.add_argument(
        "--start-at-truth", action="store_true", help="take the maximum nearest the true values"
    )


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's own arguments."""
    parser.add_argument("family")
    parser.add_argument("params", nargs="+", metavar="NAME=VALUE", help="the true values")
    several(parser, "-n", "--n", required=True, metavar="N", help="sample sizes")
    parser.add_argument("--replicates", type=count, default=1000, metavar="N")
    parser.add_argument(
        "--censoring",
        metavar="PLAN",
        help="type-i:TIME, type-ii:FAILURES, hybrid-i:FAILURES,TIME, hybrid-ii:FAILURES,TIME, "
        "progressive:R1,R2,... or random:SHARE",
    )
    several(
        parser,
        "--methods",
        "--method",
        metavar="NAME",
        help=f"estimators to compare: {', '.join(NAMES)} or bayes",
    )
    several(parser, "--at", metavar="TIME", help="also estimate the survival and hazard then")
    several(parser, "--level", metavar="LEVEL", help="confidence levels")
    parser.add_argument(
        "--ci", choices=["wald", "log"], default="wald", help="the kind of interval"
    )
    several(parser, "--fixed", metavar="NAME", help="parameters that the fits know")
    several(parser, "--prior", metavar="NAME=LOW:HIGH", help="for bayes, a 95%% range")
    parser.add_argument("--loss", choices=LOSSES, default="squared", help="for bayes")
    parser.add_argument(
        "--asymmetry", type=float, default=1.0, metavar="C", help="of the linex or entropy loss"
    )
    add_start_at_truth(parser)


def run(options: Namespace) -> Output:
    """Run a simulation study."""
    family = resolve(options.family)
    family.check_names(params := family.own_names(assignments(options.params)))
    if missing := [name for name in family.params if name not in params]:
        raise ValueError(f"{family!r} needs a value for {', '.join(missing)}.")
    functions: dict[str, Callable[[Any], Any]] = {}
    for time in numbers(options.at):
        functions[f"survival({time:g})"] = methodcaller("sf", time)
        functions[f"hazard({time:g})"] = methodcaller("hazard", time)
    with executor(options.jobs, options.scheduler) as pool:
        study = pml.simulate(
            family,
            params,
            [number(n) for n in items(options.n)],  # type: ignore[misc]
            replicates=options.replicates,
            censoring=options.censoring,
            seed=options.seed,
            executor=pool,
            levels=[number(text.removesuffix("%")) for text in items(options.level)] or 0.95,
            interval=options.ci,
            fixed=items(options.fixed),
            start_at_truth=options.start_at_truth,
            methods=items(options.methods) or None,
            functions=functions,
            priors=ranges(options.prior),
            loss=options.loss,
            c=options.asymmetry,
        )
    record = {
        "study": study.title,
        "seed": study.seed,
        "table": study.table,
        "verdicts": study.verdicts,
    }
    return Output(repr(study), study.table.join(study.verdicts), record, latex=study.to_latex)
