"""Splitting text into cells."""

from __future__ import annotations

import csv
import io
import re

from pymc_lindley.data.files import names
from pymc_lindley.data.files.sources import Row

ONE_COLUMN = "\n"

# One number, perhaps with a decimal comma, spaces between thousands or a censoring mark.
_LONE_NUMBER = re.compile(r"[<>-]?(\d{1,3}([. ]\d{3})+|\d+)([.,]\d+)?([eE][-+]?\d+)? ?\+?")


def _guess(text: str) -> str:
    lines = re.sub(r'"[^"]*"', "0", text[:60_000]).splitlines()
    lines = [line.strip(" ") for line in lines if line.strip() and not line.startswith("# ")]
    rows = [line for line in lines if re.search(r"\d", line)]
    heads = [line for line in lines if not re.match(r"[<>+-]*[\d.,]", line)]
    body = [row for row in rows if row not in heads]

    def mostly(pattern: str) -> bool:
        return sum(re.search(pattern, row) is not None for row in rows) > len(rows) / 2

    for separator in "\t;|":
        if mostly(re.escape(separator)):
            return separator
    if any(names.role(cell) for line in heads for cell in line.split(",")[1:]) and mostly(","):
        return ","
    # Under a header without a comma, a comma between digits is a decimal mark.
    if heads and body and "," not in heads[-1]:
        if all(map(_LONE_NUMBER.fullmatch, body)):
            return ONE_COLUMN
        if len(heads[-1].split()) == len(body[0].split()) > 1 and not mostly(", "):
            return " "
    if mostly(","):
        return ","
    return " " if mostly(r"\S\s+[^\s+]") else ONE_COLUMN


def split(text: str, separator: str | None) -> tuple[list[Row], str]:
    """Return numbered rows of cells, and the separator that was given, declared or guessed."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _guess(text)
    if separator == ONE_COLUMN:
        cells = ([line.strip().strip('"')] for line in text.split("\n"))
        return list(enumerate(cells, 1)), separator
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader], separator
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not valid CSV ({error}).") from None
