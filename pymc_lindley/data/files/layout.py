"""Finding the table in a file: its separator, its header, and the rows that are not data."""

from __future__ import annotations

import collections
import csv
import io
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import names
from pymc_lindley.data.files.cells import MISSING, clean, is_number
from pymc_lindley.data.files.sources import Row

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median)\b.{0,20}", re.I)


@dataclass
class Table:
    """Named columns of text. Without a header the names are 1, 2, ..."""

    header: list[str]
    columns: list[list[str]]
    lines: np.ndarray | None
    named: bool = True
    notes: list[str] = field(default_factory=list)


def _split(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not valid CSV ({error}).") from None


def guess_separator(text: str) -> str:
    """Return the separator that most rows with a number have, or a newline for one column."""
    sample = re.sub(r'"[^"]*"', "0", text[:60_000]).splitlines()
    rows = [line.strip(" ") for line in sample if re.search(r"\d", line) and line[:1] != "#"]
    for separator in "\t;|":
        if sum(separator in row for row in rows) > len(rows) / 2:
            return separator
    # Under a header without commas, one comma between digits is a decimal mark.
    heads = [line for line in sample if line.strip() and not re.match(r"[\s<>+-]*[\d.,]", line)]
    commas = sum("," in row for row in rows) > len(rows) / 2
    if commas and any(
        names.role(cell) for line in heads if "," in line for cell in line.split(",")[1:]
    ):
        return ","
    body = [row for row in rows if row not in heads]
    lone = all(re.fullmatch(r"[<>-]?\d[\d.]*(,\d+)?([eE][-+]?\d+)?\+?", row) for row in body)
    if (
        body
        and lone
        and heads
        and "," not in heads[-1]
        and not re.search(r"\.\d{1,2},", text[:60_000])
    ):
        return "\n"
    if commas and not (
        heads
        and "," not in heads[-1]
        and sum(" " in row for row in body) > len(body) / 2
        and len(heads[-1].split()) == len(body[0].split())
    ):
        return ","
    spaced = [
        row
        for row in rows
        if re.search(r"\S\s+\S", row)
        and not re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d+)?|[\d.,]+ \+", row)
    ]
    return " " if len(spaced) > len(rows) / 2 else "\n"


def text_rows(text: str, separator: str | None) -> tuple[list[Row], str]:
    """Split text into numbered rows of cells."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or guess_separator(text)
    if separator == "\n":
        return [
            (n, [line.strip().strip('"')]) for n, line in enumerate(text.split("\n"), 1)
        ], separator
    return _split(text, separator), separator


def _header_index(rows: list[Row], wanted: set[str]) -> int | None:
    """Return the row with most known names, or else the last row of text before the numbers."""
    best, score, numbers_seen = None, 0, False
    for index, (_, cells) in enumerate(rows[:50]):
        known = sum(
            c.lower() in wanted or names.role(c) is not None for c in cells if not is_number(c)
        )
        if any(map(is_number, cells)):
            # A header may hold a number, and a title a date, but data hold few names.
            if (
                known < 2
                or numbers_seen
                or not any(names.role(c) in ("time", "lower") for c in cells)
            ):
                numbers_seen = True
                continue
        elif all(map(names.is_unit, cells)) and best is not None and score:
            continue
        timed = any(
            c.lower() in wanted or names.role(c) in ("time", "lower", "start") for c in cells
        )
        plausible = not any(
            re.match(r"[-+.]?\d", c) or (c and c.lower() in MISSING) for c in cells[:1]
        )
        if (timed and (known > score or not numbers_seen and known == score)) or (
            not numbers_seen and not score and plausible
        ):
            best, score = index, known if timed else 0
    return best


def _skip(rows: list[Row], unwanted: Any, what: str, notes: list[str]) -> list[Row]:
    skipped = {line for line, cells in rows if unwanted(cells)}
    if skipped:
        listed = ", ".join(map(str, sorted(skipped)[:5])) + ", ..." * (len(skipped) > 5)
        notes.append(f"skipped line {listed} ({what})")
    return [row for row in rows if row[0] not in skipped]


def tabulate(raw: list[Row], wanted: set[str], notes: list[str]) -> Table:
    """Return the table in some rows. `wanted` holds the column names that the user gave."""
    rows = [(line, cells) for line, row in raw if any(cells := [clean(cell) for cell in row])]
    # A row of data may start with "#", as a serial number does.
    rows = _skip(
        rows,
        lambda c: (
            c[0].startswith("#")
            and c[0].lower() not in MISSING
            and not re.match(r"#(\d|$|[A-Z/0]+[!?])", c[0])
            and not any(map(names.role, c))
        ),
        "comment",
        notes,
    )
    index, header = _header_index(rows, wanted), []
    if index is not None:
        header = rows[index][1]
        filled = sum(map(bool, header))
        for line, cells in rows[:index]:
            if sum(map(bool, cells)) == filled and is_number(next(filter(None, cells))):
                raise ValueError(f"Line {line} looks like data, but comes before the header.")
        _skip(rows[:index], lambda cells: True, "above the header", notes)
        rows = rows[index + 1 :]
        units = lambda cells: all(map(names.is_unit, cells)) and set(cells) - {"", "-"}  # noqa: E731
        rows = _skip(rows[:1], units, "units", notes) + rows[1:]
        rows = _skip(rows, header.__eq__, "the header again", notes)
    summary = lambda cells: _SUMMARY.fullmatch(next(filter(None, cells)))  # noqa: E731
    rows = rows[:-3] + _skip(rows[-3:], summary, "a summary", notes)
    if not rows:
        raise ValueError("The file holds no data.")
    lines = np.array([line for line, _ in rows])
    widths = [max(i for i, cell in enumerate(cells, 1) if cell) for _, cells in rows]
    if header:
        usual = collections.Counter(widths).most_common(1)[0][0]
        if usual == len(header) + 1 > 2 and min(widths) == usual and all(header):
            raise ValueError(
                f"The rows have {usual} cells and the header {len(header)}. Name every column; "
                "numbers with a decimal comma need quotes or another separator."
            )
        shown = [",".join(cells) for _, cells in rows] if max(widths) > len(header) else None
        advice = "Check the separator (--delimiter)."
        refuse(
            np.array(widths) > len(header),
            "there are more cells than the header has",
            shown,
            advice,
            lines,
        )
    width = len(header) or max(widths)
    columns = [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in range(width)]
    labels = [name or str(i) for i, name in enumerate(header or [""] * width, 1)]
    kept = [i for i in range(width) if any(columns[i]) or (header and header[i])]
    return Table([labels[i] for i in kept], [columns[i] for i in kept], lines, bool(header), notes)
