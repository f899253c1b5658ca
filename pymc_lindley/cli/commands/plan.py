"""``plan``: how many units to test, and for how long, to show a reliability."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pymc_lindley as pml
from pymc_lindley.answers.decisions.plan import plan
from pymc_lindley.cli import conditions, values
from pymc_lindley.cli.advice import in_flags
from pymc_lindley.cli.output import Output
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import as_text, sections_of


def add_flags(parser: ArgumentParser) -> None:
    """Add the flags of ``plan``."""
    parser.add_argument(
        "requirement",
        help="B10=100, or R100=0.9, or 0.9 with --at 100: all say that 90%% survive to age 100",
    )
    parser.add_argument("--at", metavar="AGE", help="the age that a bare reliability is for")
    parser.add_argument(
        "--level",
        "--confidence",
        type=values.level,
        default=0.95,
        help="the confidence, as 0.9 or 90; 95 if unsaid",
    )
    parser.add_argument(
        "--failures", type=int, default=0, metavar="N", help="the most that still pass the test"
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--units", type=values.count, metavar="N", help="find the duration for these")
    size.add_argument("--duration", type=float, metavar="TIME", help="find the units for this")
    parser.add_argument("--family", default="Weibull", help="Weibull if unsaid")
    values.several(
        parser,
        "--shape",
        metavar="VALUE",
        help="needed unless the test lasts as long as the requirement; or NAME=VALUE for several",
    )
    parser.add_argument(
        "--if",
        dest="truth",
        metavar="TRUTH",
        help="give each plan's chance to pass under this true reliability, under a law such as "
        "'Weibull(shape=2, scale=500)', or under a result from --save",
    )
    values.several(
        parser, "--use", metavar="NAME=VALUE", help="the conditions of the test, for that result"
    )


def _requirement(options: Namespace) -> values.Requirement:
    if ("=" in options.requirement) == (options.at is not None):
        raise ValueError("Give the requirement as B10=100, as R100=0.9, or as 0.9 with --at 100.")
    if options.at is None:
        return values.requirement(options.requirement)
    return values.requirement(f"R{options.at}={options.requirement}")


def _shape(options: Namespace) -> float | dict[str, float] | None:
    given = values.items(options.shape)
    if len(given) == 1 and "=" not in given[0]:
        return values.number(given[0])
    return values.assignments(given, "--shape takes one number, or NAME=VALUE for each") or None


def _law(text: str) -> pml.Frozen:
    form = "--if takes a reliability, a saved result, or a law as in 'Weibull(shape=2, scale=500)'"
    if not (match := re.fullmatch(r"(.+)\(([^()]*)\)", text.strip())):
        raise ValueError(f"{form}; got {text!r}.")
    family = resolve(match[1])
    params = family.own_names(values.assignments([match[2]], form))
    family.check_names(params)
    if missing := [name for name in family.params if name not in params]:
        raise ValueError(f"--if needs a value for {', '.join(missing)}.")
    return family.freeze(**params)


def _truth(options: Namespace) -> tuple[Any, conditions.Conditions | None]:
    """Return what the units are taken to follow, and the conditions if that is a saved result."""
    if options.truth and Path(options.truth).is_file():
        result = pml.load(options.truth)
        if not hasattr(result, "has_curve"):
            raise ValueError(f"{options.truth} holds no single result for --if to take.")
        flags = Namespace(use=options.use, versus=None)
        return result, conditions.use(flags, result.data, result.formula, needed=True)
    if options.use:
        raise ValueError("--use needs --if with a saved result.")
    if options.truth is None:
        return None, None
    if re.fullmatch(r"[\d.eE+-]+%?", options.truth):
        return values.share(options.truth), None
    return _law(options.truth), None


def run(options: Namespace) -> Output:
    """Plan a demonstration test, and show the plans near it."""
    (reliability, at), (truth, use) = _requirement(options), _truth(options)
    size = {"failures": options.failures, "units": options.units, "duration": options.duration}
    found = plan(
        reliability, at, options.level, **size, shape=_shape(options), family=options.family
    )
    table = found.nearby(truth, use)
    with cautions.quietly():  # the table has given any warning
        sections = sections_of(found, truth, use)
    record = {key: getattr(found, key) for key in (*size, "reliability", "at", "confidence")}
    record |= {"family": found.family and found.family.name, "verdict": found.verdict}
    text = as_text([in_flags(part) if isinstance(part, str) else part for part in sections])
    return Output(text, table, record | {"nearby": table}, [found.verdict])
