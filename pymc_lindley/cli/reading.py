"""The flags that say how to read a data file, and loading it by them."""

from __future__ import annotations

import difflib
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pymc_lindley as pml
from pymc_lindley.cli.values import items, several
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.model.formula_text import formula_variables

# The arguments of read_lifetimes that the flags of the same name set.
READING = (
    "time", "event", "censored", "lower", "upper", "entry", "weight", "sheet", "encoding",
    "delimiter", "decimal", "as_list",
)  # fmt: skip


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
    }.items():
        group.add_argument(f"--{flag}", metavar="COLUMN", help=meaning)
    group.add_argument("--count", "--weight", dest="weight", metavar="COLUMN", help="units per row")
    several(
        group,
        "--covariates",
        metavar="COLUMN",
        help="columns that are covariates, however they look",
    )
    group.add_argument("--list", dest="as_list", action="store_true", help="every number is a time")
    group.add_argument("--sheet", help="the sheet of a workbook")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--delimiter", help="one character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or ,")


def load(options: Namespace) -> pml.Lifetimes:
    """Return the data that the command names: a file, standard input or a bundled set."""
    name, reading = options.data, {key: getattr(options, key) for key in READING}
    if name == "-" or Path(name).exists():
        covariates = [*items(options.covariates), *formula_variables(options.formula)]
        data = pml.read_lifetimes(name, covariates=covariates, **reading)
    elif name in DATASETS:
        if any(reading.values()):
            raise ValueError(
                f"{name} is a bundled data set; the flags for reading files do not apply."
            )
        data = pml.load_dataset(name)
    else:
        close = "".join(
            f" Did you mean {option}?" for option in difflib.get_close_matches(name, DATASETS, 1)
        )
        raise ValueError(f"There is no file or data set {name!r}.{close}")
    return data
