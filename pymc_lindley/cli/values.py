"""Reading the values of flags, and writing notes beside the result."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any, NamedTuple

from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import inert

_THOUSANDS = r"\d{1,3}(,\d{3})+(\.\d*)?"


def note(text: str) -> None:
    """Write one line to standard error, with any control codes from a file written out."""
    print(inert(re.sub(r"[\t\n\r]+", " ", text)), file=sys.stderr)


def count(text: str) -> int:
    """Read a whole number from 1."""
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def level(text: str) -> float:
    """Read a confidence level, as a probability or as a percentage."""
    try:
        return as_level(float(text[:-1]) / 100 if text.endswith("%") else float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a level such as 0.9 or 90") from None


def column_or_number(text: str) -> str | float:
    """Read a number, or else take the text as the name of a column."""
    try:
        return float(text)
    except ValueError:
        return text


def share(text: str) -> float:
    """Read a reliability, as ``0.9`` or as ``90%``."""
    value = number(text[:-1]) / 100 if text.endswith("%") else number(text)
    if not 0 < value < 1:
        raise ValueError(f"A reliability lies between 0 and 1, as in 0.9 or 90%; got {text}.")
    return value


class Requirement(NamedTuple):
    """At least the share `reliability` of the units survive to the age `at`."""

    reliability: float
    at: float


def requirement(text: str) -> Requirement:
    """Read ``B10=25000``, ``median=25000`` or ``R25000=0.9``."""
    match = re.fullmatch(r"(?:[BL]([\d.]+)|(median)|R\(?([^=()]+)\)?)=(.+)", text.strip(), re.I)
    if not match:
        raise ValueError(f"Write a requirement as B10=25000 or as R25000=0.9; got {text!r}.")
    percent, median, age, value = match.groups()
    if age:
        return Requirement(share(value), number(age))
    failed = 50 if median else number(percent)
    if not 0 < failed < 100:
        raise ValueError(f"B takes a percentage between 0 and 100, as in B10; got B{percent}.")
    return Requirement((100 - failed) / 100, number(value))


def several(parser: Any, *flags: str, **options: Any) -> None:
    """Add a flag that takes many values and may be repeated."""
    parser.add_argument(*flags, nargs="+", action="extend", **options)


def items(values: list[str] | None) -> list[str]:
    """Split a flag's values at commas, but not inside brackets, as in ``competing(A, B)``."""
    found, depth = [""], 0
    for character in ",".join(values or ()):
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            found.append("")
        else:
            found[-1] += character
    return [item.strip() for item in found if item.strip()]


def number(text: str) -> float:
    """Read a number."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number.") from None


def times(values: list[str] | None) -> list[str]:
    """Split a flag's numbers or dates, refusing a comma that may be a thousands mark: 5,000."""
    if unclear := [value for value in values or () if re.fullmatch(_THOUSANDS, value)]:
        raise ValueError(f"Write {unclear[0]} without a comma, or several numbers with spaces.")
    return items(values)


def numbers(values: list[str] | None) -> list[float]:
    """Read a flag's numbers."""
    return [number(item) for item in times(values)]


def assignments(
    values: list[str] | None, form: str = "Write parameters as NAME=VALUE"
) -> dict[str, float]:
    """Read ``NAME=VALUE`` pairs."""
    return {name: number(value) for name, value in _named(values, form).items()}


def ranges(values: list[str] | None) -> dict[str, tuple[float, float]]:
    """Read the ``NAME=LOW:HIGH`` of priors."""
    form, found = "--prior takes NAME=LOW:HIGH, as in B10=2000:20000", {}
    for name, text in _named(values, form).items():
        if len(ends := text.split(":")) != 2:
            raise ValueError(f"{form}; got {name}={text}.")
        found[name] = number(ends[0]), number(ends[1])
    return found


def _named(values: list[str] | None, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items(values):
        name, equals, text = (part.strip() for part in item.rpartition("="))
        if not (name and equals):
            raise ValueError(f"{form}; got {item!r}.")
        if found.setdefault(name, text) != text:
            raise ValueError(f"{name} is given twice, as {found[name]} and as {text}.")
    return found
