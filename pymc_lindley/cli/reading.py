"""The flags that say how to read a data file, and loading it by them."""

from __future__ import annotations

import difflib
import inspect
import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.values import items, note, several
from pymc_lindley.data.checks import refuse
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.data.files import dates, reader
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles.reading import mostly_same
from pymc_lindley.data.spells import REPAIRS
from pymc_lindley.model.formula_text import formula_variables

# The arguments of read_lifetimes, which the flags of the same name set.
READING = tuple(inspect.signature(pml.read_lifetimes).parameters)[1:]


def add_reading_flags(parser: ArgumentParser) -> None:
    """Add a flag for each keyword of `read_lifetimes`."""
    group = parser.add_argument_group(
        "reading a file (a COLUMN is a name, a number from 1, or none)"
    )
    for flag, meaning in {
        "time": "the failure or censoring times",
        "event": "1, true or yes marks a failure",
        "censored": "1, true or yes marks a unit still running",
        "lower": "the start of each interval",
        "upper": "the end of each interval",
        "entry": "the ages at late entry",
        "cutoff": "the ages by which the units had to fail to be in the data, or one age for all",
        "mode": "the failure modes; it may also be the status",
        "inspected": "how many units were inspected, once each; --event counts the failed ones",
        "unit": "which unit each row is about, in a log of repairs or in start and stop rows",
        "start": "the dates on which the units started",
        "end": "the dates on which they failed or were removed",
        "reading": "repeated readings of wear, from which each unit's life is projected",
    }.items():
        group.add_argument(f"--{flag}", metavar="COLUMN", help=meaning)
    group.add_argument("--count", "--weight", dest="weight", metavar="COLUMN", help="units per row")
    group.add_argument(
        "--repair",
        choices=REPAIRS,
        help="; ".join(f"{kind}: {meaning}" for kind, meaning in REPAIRS.items()),
    )
    several(
        group,
        "--failed",
        metavar="VALUE",
        help="the status codes that are failures; 2=left makes code 2 left-censored",
    )
    group.add_argument(
        "--as-of", metavar="DATE", help="when units without an end still ran, or a column of dates"
    )
    group.add_argument(
        "--stopped-at",
        metavar="AGE",
        help="when the test or a chart's warranty ended; units that outlasted it are survivors",
    )
    several(
        group,
        "--renewed",
        metavar="VALUE",
        help="the events of a log that renew a unit which has not failed, such as PM",
    )
    group.add_argument(
        "--spans",
        choices=reader.CHOICES["spans"],
        help="whether a log's units ran from --start to --end, or were down then",
    )
    group.add_argument(
        "--counted-by",
        choices=reader.CHOICES["counted_by"],
        help="whether a log counts the failures at each row's age, since the row before, or so far",
    )
    group.add_argument(
        "--fails-at", type=float, metavar="LIMIT", help="the --reading that is a failure"
    )
    group.add_argument(
        "--path",
        dest="wear_path",
        choices=reader.CHOICES["wear_path"],
        help="how the --reading changes with age (default: linear)",
    )
    group.add_argument("--date-order", choices=dates.ORDERS, help="how to read 01/02/2024")
    group.add_argument(
        "--where", action="append", metavar="COLUMN=VALUE", help="keep only these rows; may repeat"
    )
    several(
        group,
        "--covariates",
        metavar="COLUMN",
        help="columns that are covariates, however they look",
    )
    group.add_argument(
        "--drop-missing", action="store_true", help="leave out rows that lack a value in use"
    )
    group.add_argument(
        "--rounded",
        nargs="?",
        const=True,
        type=float,
        metavar="RESOLUTION",
        help="take exact times as intervals this wide; by default, the step that the times show",
    )
    group.add_argument("--list", dest="as_list", action="store_true", help="every number is a time")
    group.add_argument("--sheet", help="the sheet of a workbook")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--delimiter", help="one character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or ,")


def _arguments(options: Namespace) -> dict[str, Any]:
    arguments = {key: getattr(options, key) for key in READING}
    return arguments | {
        "covariates": items(options.covariates),
        "failed": items(options.failed) or None,
        "renewed": items(options.renewed) or None,
    }


def _read_file(
    path: str, arguments: dict[str, Any], formula: Any, extra: Sequence[str]
) -> pml.Lifetimes:
    def needed(columns: list[str]) -> list[str]:
        return [*formula_variables(formula, columns), *extra]

    def fit(data: pml.Lifetimes) -> None:
        # The formula is left out: a sample of the rows may lack some of a factor's levels.
        if data.failures and "running" not in arguments:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                pml.fit("Weibull" if data.lowest() == 0 else "Normal", data)

    data, doubts = reader.read(path, arguments, needed, fit)
    note(data.source)
    for message in doubts:
        warnings.warn(message, stacklevel=1)
    if data.covariates is not None:
        for name in data.covariates.columns.intersection(needed(list(data.covariates))):
            missing = data.covariates[name].isna().to_numpy()
            advice = "Fill in the value, or pass --drop-missing to leave such rows out."
            if "running" not in arguments and mostly_same(missing, data.upper == math.inf):
                advice = "The units that did not fail need a value too."
            refuse(missing, f"the covariate {name!r} is missing", None, advice, data.lines)
    return data


def load_fleet(path: str, options: Namespace, extra: Sequence[str] = ()) -> pml.Lifetimes:
    """Return the units of a ``--fleet`` file, which are all running unless it has a status.

    The flags for the data apply to it too, as far as it has the columns that they name.
    """
    try:
        return _read_file(path, _arguments(options) | {"running": True}, options.formula, extra)
    except ValueError as error:
        advice = ""
        if isinstance(error, Question):
            advice = " Flags apply to the data too, so it may be easier to edit this file."
        raise ValueError(f"The fleet in {path} cannot be read.{advice} {error}") from None


def load(options: Namespace, extra: Sequence[str] = ()) -> pml.Lifetimes:
    """Return the data that the command names, and say on standard error how they were read.

    The columns in `extra` become covariates under those names, like those of the formula.
    """
    name = options.data
    if name == "-" or Path(name).exists():
        data = _read_file(name, _arguments(options), options.formula, extra)
    elif name in DATASETS:
        if any(getattr(options, key) for key in READING if key != "covariates"):
            raise ValueError(
                f"{name} is a bundled data set; the flags for reading files do not apply."
            )
        data = pml.load_dataset(name)
        note(data.source)
    else:
        close = "".join(
            f" Did you mean {option}?" for option in difflib.get_close_matches(name, DATASETS, 1)
        )
        raise ValueError(f"There is no file or data set {name!r}.{close}")
    if options.rounded is None:
        return data
    rounded = data.rounded(None if options.rounded is True else options.rounded)
    note(rounded.source.removeprefix(data.source).strip() or "There are no exact times to round.")
    return rounded
