"""Reading the values of flags, and writing notes beside the result."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any


def note(text: str) -> None:
    """Write one line to standard error, without any control codes from a file."""
    print(re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text), file=sys.stderr)


def count(text: str) -> int:
    """Read a whole number from 1."""
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def several(parser: Any, *flags: str, **options: Any) -> None:
    """Add a flag that takes many values and may be repeated."""
    parser.add_argument(*flags, nargs="+", action="extend", **options)


def items(values: list[str] | None) -> list[str]:
    """Split a flag's values at commas."""
    return [item.strip() for value in values or () for item in value.split(",") if item.strip()]


def number(text: str) -> float:
    """Read a number."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number.") from None


def assignments(values: list[str] | None) -> dict[str, float]:
    """Read ``NAME=VALUE`` pairs."""
    if bad := [item for item in items(values) if "=" not in item]:
        raise ValueError(f"Write parameters as NAME=VALUE; got {bad[0]!r}.")
    return {name: number(value) for name, value in (item.split("=", 1) for item in items(values))}


def sampling_options(options: argparse.Namespace, bayes: Any) -> dict[str, Any]:
    """Return the arguments for `sample`, refusing them if nothing is sampled."""
    given = {key: value for key in ("draws", "tune", "chains") if (value := getattr(options, key))}
    if given and not bayes:
        raise ValueError(f"--{next(iter(given))} needs --bayes.")
    return given
