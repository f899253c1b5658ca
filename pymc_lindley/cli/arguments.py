"""The command's flags, in the groups that ``--help`` shows. `rules` says which go together."""

from __future__ import annotations

import argparse
import copy
from collections.abc import Iterator
from typing import Any, NoReturn

from pymc_lindley._version import __version__
from pymc_lindley.cli import conditions
from pymc_lindley.cli.commands import plan, reproduce, simulate
from pymc_lindley.cli.reading import add_reading_flags
from pymc_lindley.cli.values import column_or_number, count, level, several
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.frequentist.estimators import methods

# What --help shows of a command that takes data; --help-all shows the rest too.
COMMON = frozenset(
    """--at --life --mean --require --replace --side --level
    --forecast --spares --usage --cost --limit
    --family --families --all --fixed --by --formula --use --versus --bayes
    --time --event --censored --count --where
    --format --output --report --title --plot --save --help --help-all""".split()
)
_MAY_HAVE_A_NUMBER: dict[str, Any] = {"nargs": "?", "const": True, "type": float}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would break as soon as a new flag shared its start.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


class _Help(argparse.Action):
    """Prints the flags of a command that takes data: those in `COMMON`, or with `const` all."""

    def __call__(self, parser: argparse.ArgumentParser, *given: Any) -> None:  # type: ignore[override]
        shown = copy.deepcopy(parser)
        names = [action.dest for action in shown._actions if not action.option_strings]
        shown.usage = f"%(prog)s {' '.join(names)} [flags]"
        if not self.const:
            for action in shown._actions:
                if action.option_strings and COMMON.isdisjoint(action.option_strings):
                    action.help = argparse.SUPPRESS
        shown.print_help()
        parser.exit()


def _questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions about life (by default, B10 and the median)")
    several(group, "--at", metavar="AGE", help="the share that fails by these ages")
    several(group, "--life", metavar="PERCENT", help="the ages by which these percentages fail")
    group.add_argument(
        "--mean", nargs="*", metavar="AGE", help="the mean life, or the mean up to these ages"
    )
    group.add_argument("--effects", action="store_true", help="the effect of each covariate")
    group.add_argument("--given", type=float, metavar="AGE", help="for a unit that is this old")
    group.add_argument("--side", choices=["both", "lower", "upper"], help="a one-sided bound")
    group.add_argument(
        "--ci", choices=["auto", "delta", "profile", "bootstrap"], help="the kind of interval"
    )
    several(group, "--without", metavar="MODE", help="with --by-mode, if these were designed out")


def _decisions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("decisions")
    several(
        group,
        "--require",
        metavar="B10=AGE",
        help="whether the data show this life, or a reliability as in R25000=0.9",
    )
    group.add_argument(
        "--replace",
        nargs=2,
        type=float,
        metavar=("PLANNED", "FAILURE"),
        help="the best age to replace at, from the cost of a planned replacement and of a failure",
    )
    group.add_argument(
        "--discount",
        type=float,
        metavar="RATE",
        help="of later costs, for one unit of the data's time",
    )
    group.add_argument(
        "--minimal-repair",
        action="store_true",
        help="with --replace, a failed unit is repaired and stays as old as it was",
    )


def _fleet_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions about the units in service")
    several(
        group,
        "--forecast",
        metavar="HORIZON",
        help="how many of the running units fail in this much more time, or up to a chart's month",
    )
    group.add_argument(
        "--by-period",
        metavar="LENGTH",
        help="also count in periods this long, or from each horizon to the next",
        **_MAY_HAVE_A_NUMBER,
    )
    group.add_argument(
        "--risks",
        metavar="HORIZON",
        help="list the running units by their chance to fail; by default, within --forecast",
        **_MAY_HAVE_A_NUMBER,
    )
    group.add_argument(
        "--limit",
        type=float,
        metavar="AGE",
        help="failures past this age do not count, as after a warranty; alone, all still to come",
    )
    group.add_argument(
        "--spares",
        action="store_true",
        help="replace each failed unit by a new one; --side upper gives the stock to hold",
    )
    group.add_argument(
        "--usage",
        type=column_or_number,
        metavar="COLUMN",
        help="how long each unit runs in, say, a year; the horizon is then in years",
    )
    group.add_argument("--cost", type=float, help="of one failure, which gives the reserve")
    several(
        group,
        "--sales",
        metavar="TIME=UNITS",
        help="new units, by the time from now or by a chart's period, as in 2025-09=2000",
    )
    group.add_argument("--fleet", metavar="FILE", help="these units, in place of the data's own")


def _many_families(group: Any) -> None:
    several(group, "--families", metavar="NAME", help="the families to average, all or papers")
    several(
        group,
        "--weights",
        metavar="NAME=WEIGHT",
        help="each family's weight before the data, 1 if it is not named; or equal",
    )
    group.add_argument(
        "--drift",
        type=float,
        metavar="SIZE",
        help="how far the hazard may stray from the models past the oldest age; 0 for not at all",
    )


def _one_family(group: Any) -> None:
    several(group, "--fixed", metavar="NAME=VALUE", help="hold parameters, as in shape=2")
    group.add_argument(
        "--method",
        choices=list(methods.NAMES),
        metavar="NAME",
        help="the estimator: " + "; ".join(f"{key}, {name}" for key, name in methods.NAMES.items()),
    )
    group.add_argument(
        "--by-mode",
        nargs="*",
        metavar="MODE=FAMILY",
        help="fit each failure mode, with any that is named here in a family of its own",
    )


def _any_model(group: Any) -> None:
    several(group, "--by", metavar="COLUMN", help="answer for each group, such as each part")
    group.add_argument(
        "--pool", action="store_true", help="with --by, let the groups borrow from each other"
    )
    group.add_argument(
        "--formula",
        type=conditions.formula,
        help="covariates that stretch life, as in 'arrhenius(celsius) + C(lot) + (1|part)'; "
        "'hazard ~ arm' for proportional hazards; 'arm; shape ~ arm' for a parameter too",
    )
    several(group, "--use", metavar="NAME=VALUE", help="the covariates that the figures are for")
    several(
        group,
        "--versus",
        metavar="NAME=VALUE",
        help="compare life under --use, or at each other value, with life under this condition",
    )
    several(
        group,
        "--prior",
        metavar="NAME=LOW:HIGH",
        help="what you already know, as a 95%% range: of a life such as B10, or of a parameter",
    )
    group.add_argument(
        "--level",
        type=level,
        help="the confidence, as 0.9 or 90; if unsaid 95, or 90 with --require",
    )


def _sampling(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("posterior sampling")
    group.add_argument(
        "--bayes",
        action="store_true",
        help="sample the posterior: of the one family, or of the best three, which are stacked",
    )
    for flag in ("draws", "tune", "chains"):
        group.add_argument(f"--{flag}", type=count, metavar="N", help="as in pm.sample")
    if command == "compare":
        several(group, "--bayes-families", metavar="NAME", help="the families to sample, or all")
    else:
        group.add_argument("--save-posterior", metavar="FILE", help="with --bayes, save the draws")


def _estimation(group: Any) -> None:
    group.add_argument(
        "--ci",
        choices=["log", "wald", "profile", "auto", "bootstrap"],
        help="the kind of interval; log by default",
    )
    group.add_argument(
        "--bootstrap",
        type=count,
        metavar="N",
        help="replicates for goodness-of-fit p-values and --ci bootstrap",
    )
    group.add_argument("--engine", choices=["numpy", "pymc"], help="numpy by default")


def _output(parser: argparse.ArgumentParser, formats: tuple[str, ...] = ()) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--format", choices=["table", "csv", "json", *formats], default="table")
    group.add_argument("-o", "--output", metavar="FILE", help="write the result here")
    return group


def _work(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument("--seed", type=int, help="makes every random step repeatable")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=count, default=1, metavar="N", help="worker processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _data_flags(parser: argparse.ArgumentParser, command: str) -> None:
    """Add the flags of ``predict``, ``compare`` or ``fit``."""
    if command == "fit":
        parser.add_argument("family", help="such as Weibull; pymc-lindley list names them all")
    parser.add_argument(
        "data",
        help=f"a data or --save file, - for standard input, or one of {', '.join(DATASETS)}",
    )
    parser.add_argument("-h", "--help", action=_Help, nargs=0, help="show the common flags")
    parser.add_argument("--help-all", action=_Help, nargs=0, const=True, help="show every flag")
    if command == "predict":
        _questions(parser)
        _decisions(parser)
        _fleet_questions(parser)
    group = parser.add_argument_group("the model")
    if command == "predict":
        group.add_argument("--family", help="ask this one model, and not the average of many")
    if command != "fit":
        _many_families(group)
    if command != "compare":
        _one_family(group)
    _any_model(group)
    if command == "fit":
        _estimation(group)
    _sampling(parser, command)
    add_reading_flags(parser)
    group = _output(parser, () if command == "predict" else ("latex",))
    group.add_argument("--all", action="store_true", help="every model, remark and table")
    group.add_argument("--report", metavar="FILE", help="also write a self-contained HTML report")
    group.add_argument("--title", help="of the report or the plot; by default, the question")
    group.add_argument("--plot", metavar="FILE", help="also draw the answer: PNG, SVG or PDF")
    group.add_argument("--save", metavar="FILE", help="also save the result, for predict")
    _work(parser)


def _defaults(parsers: list[argparse.ArgumentParser]) -> Iterator[tuple[str, Any]]:
    for parser in parsers:
        for action in parser._actions:
            yield action.dest, action.default


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every subcommand."""
    parser = _Parser(prog="pymc-lindley", description="Fit and compare lifetime distributions.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, **more: Any) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, **more)

    with_data = []
    for name, summary in {
        "predict": "answer questions about life, from data or a saved result",
        "compare": "rank families on one data set",
        "fit": "fit one family",
    }.items():
        with_data.append(sub := command(name, summary, add_help=False))
        _data_flags(sub, name)
    # The three share their code, so a flag that one of them lacks is there as not given.
    for sub in with_data:
        sub.set_defaults(**dict(_defaults(with_data)))

    sub = command("plan", "find how many units to test, and for how long, to show a reliability")
    plan.add_flags(sub)
    _output(sub)

    sub = command("simulate", "run a Monte Carlo study of the estimates")
    simulate.add_flags(sub)
    _output(sub, ("latex",))
    _work(sub)

    sub = command("reproduce", "refit the papers' tables")
    reproduce.add_flags(sub)
    _output(sub)
    _work(sub)

    _output(command("list", "show the built-in families"))
    return parser
