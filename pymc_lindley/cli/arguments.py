"""The command's arguments."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from pymc_lindley._version import __version__
from pymc_lindley.cli import conditions
from pymc_lindley.cli.reading import add_reading_flags
from pymc_lindley.cli.values import count, several
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.papers.designs import DESIGNS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would break as soon as a new flag shared its start.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _start_at_truth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start-at-truth", action="store_true", help="take the maximum nearest the true values"
    )


def _data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        help=f"a data or --save file, - for standard input, or one of {', '.join(DATASETS)}",
    )
    parser.add_argument(
        "--formula",
        type=conditions.formula,
        help="covariates that stretch life, as in 'arrhenius(celsius) + C(lot) + (1|part)'; "
        "'hazard ~ arm' for proportional hazards; 'arm; alpha ~ arm' for a parameter too",
    )
    several(parser, "--use", metavar="NAME=VALUE", help="the covariates that the figures are for")
    several(
        parser,
        "--versus",
        metavar="NAME=VALUE",
        help="compare life under --use, or at each other value, with life under this condition",
    )
    several(
        parser,
        "--prior",
        metavar="NAME=LOW:HIGH",
        help="what you already know, as a 95%% range: of a life such as B10, or of a parameter",
    )
    parser.add_argument("--level", type=float, default=0.95, help="the confidence level")
    parser.add_argument("--save", metavar="FILE", help="also save the result, for predict")
    parser.add_argument("--report", metavar="FILE", help="also write a self-contained HTML report")
    add_reading_flags(parser)
    group = parser.add_argument_group("posterior sampling")
    group.add_argument(
        "--bayes",
        action="store_true",
        help="sample the posterior: of the one family, or of the best three, which are stacked",
    )
    for flag in ("draws", "tune", "chains"):
        group.add_argument(f"--{flag}", type=count, metavar="N", help="as in pm.sample")


def _one_family(parser: argparse.ArgumentParser) -> None:
    several(parser, "--fixed", metavar="NAME=VALUE", help="hold parameters")
    several(parser, "--by", metavar="COLUMN", help="fit each group of rows, such as each part")
    parser.add_argument(
        "--pool", action="store_true", help="with --by, let the groups borrow from each other"
    )
    parser.add_argument("--save-posterior", metavar="FILE", help="with --bayes, save the draws")
    parser.add_argument(
        "--by-mode",
        nargs="*",
        metavar="MODE=FAMILY",
        help="fit each failure mode, with any that is named here in a family of its own",
    )


def _questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions (by default, B10 and the median)")
    several(group, "--at", metavar="TIME", help="the share that fails by these ages")
    several(group, "--life", metavar="PERCENT", help="the ages by which these percentages fail")
    group.add_argument(
        "--mean", nargs="*", metavar="TIME", help="the mean life, or the mean up to these ages"
    )
    group.add_argument("--effects", action="store_true", help="the effect of each covariate")
    group.add_argument(
        "--plot", metavar="FILE", help="draw --versus, --forecast or --pool, as PNG, SVG or PDF"
    )
    group.add_argument("--given", type=float, metavar="AGE", help="for a unit that is this old")
    group.add_argument(
        "--side", choices=["both", "lower", "upper"], default="both", help="a one-sided bound"
    )
    group.add_argument(
        "--ci", choices=["auto", "delta", "profile", "bootstrap"], help="the kind of interval"
    )
    several(group, "--without", metavar="MODE", help="with --by-mode, if these were designed out")
    group = parser.add_argument_group("questions about the units in service")
    several(
        group,
        "--forecast",
        metavar="HORIZON",
        help="how many of the running units fail in this much more time",
    )
    optional: dict[str, Any] = {"nargs": "?", "const": True, "type": float}
    group.add_argument(
        "--by-period",
        metavar="LENGTH",
        help="also count in periods this long, or from each horizon to the next",
        **optional,
    )
    group.add_argument(
        "--risks",
        metavar="HORIZON",
        help="list the running units by their chance to fail; by default, within --forecast",
        **optional,
    )
    group.add_argument(
        "--limit",
        type=float,
        metavar="AGE",
        help="failures past this age do not count, as after a warranty; alone, all still to come",
    )
    several(group, "--sales", metavar="TIME=UNITS", help="new units, by the time from now")
    group.add_argument("--fleet", metavar="FILE", help="these units, in place of the data's own")


def _many_families(parser: argparse.ArgumentParser) -> None:
    several(parser, "--families", metavar="NAME", help="the families to average, all or papers")
    parser.add_argument(
        "--drift",
        type=float,
        metavar="SIZE",
        help="how far the hazard may stray from the models past the oldest age; 0 for not at all",
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every subcommand."""
    parser = _Parser(prog="pymc-lindley", description="Fit and compare lifetime distributions.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, *, works: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        sub.add_argument("--format", choices=["table", "csv", "json"], default="table")
        sub.add_argument("-o", "--output", metavar="FILE", help="write the result here")
        if works:
            sub.add_argument("--seed", type=int, help="makes every random step repeatable")
            where = sub.add_mutually_exclusive_group()
            where.add_argument(
                "--jobs", type=count, default=1, metavar="N", help="worker processes"
            )
            where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
        return sub

    sub = command("compare", "rank families on one data set")
    _data(sub)
    _many_families(sub)
    several(sub, "--bayes-families", metavar="NAME", help="the families to sample, or all")

    sub = command("fit", "fit one family")
    sub.add_argument("family")
    _data(sub)
    _one_family(sub)
    sub.add_argument(
        "--ci",
        choices=["log", "wald", "profile", "bootstrap"],
        help="the kind of interval; log by default",
    )
    sub.add_argument(
        "--bootstrap",
        type=count,
        metavar="N",
        help="replicates for goodness-of-fit p-values and --ci bootstrap",
    )
    sub.add_argument("--engine", choices=["numpy", "pymc"], help="numpy by default")

    sub = command("predict", "answer questions about life, from data or a saved result")
    _questions(sub)
    sub.add_argument("--family", help="ask this one model, and not the average of many")
    _many_families(sub)
    _one_family(sub)
    _data(sub)

    sub = command("simulate", "run a Monte Carlo study of the estimates")
    sub.add_argument("family")
    sub.add_argument("params", nargs="+", metavar="NAME=VALUE", help="the true values")
    several(sub, "-n", "--n", required=True, metavar="N", help="sample sizes")
    sub.add_argument("--replicates", type=count, default=1000, metavar="N")
    sub.add_argument(
        "--censoring",
        metavar="PLAN",
        help="type-i:TIME, type-ii:FAILURES, progressive:R1,R2,... or random:SHARE",
    )
    several(sub, "--level", metavar="LEVEL", help="confidence levels")
    sub.add_argument("--ci", choices=["wald", "log"], default="wald", help="the kind of interval")
    several(sub, "--fixed", metavar="NAME", help="parameters that the fits know")
    _start_at_truth(sub)

    sub = command("reproduce", "refit the papers' tables")
    sub.add_argument("paper", nargs="?", help=", ".join(DESIGNS))
    sub.add_argument("--simulation", action="store_true", help="run the simulation studies instead")
    sub.add_argument("--replicates", type=count, metavar="N", help="fewer than the paper's")
    _start_at_truth(sub)

    command("list", "show the built-in families", works=False)
    return parser
