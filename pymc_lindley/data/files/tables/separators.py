"""Splitting text into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from pymc_lindley.data.files import dates, names
from pymc_lindley.data.files.cells import is_number
from pymc_lindley.data.files.tables.grid import Grid, Row
from pymc_lindley.data.files.tables.sources import LONG_TEXT, first_lines

ONE_COLUMN = "\n"

# One number, perhaps with a decimal comma, spaces between thousands or a censoring mark.
_LONE_NUMBER = re.compile(r"[<>-]?(\d{1,3}([. ]\d{3})+|\d+)([.,]\d+)?([eE][-+]?\d+)? ?\+?")
# This many lines show how a table is laid out.
_SAMPLE = 200
# The separator is judged by this many characters, or this many lines if they are longer.
_LETTERS, _FEWEST_LINES = 60_000, 12
_WORD = re.compile(r'"[^"]*"|\S+')
# Words with single spaces between them, as in "Hours to failure".
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')


def _has_short_rows(text: str) -> bool:
    """Tell whether rows of one cell belong to a table with blanks, and not to a single column."""
    lines = first_lines(text, _SAMPLE).split("\n")
    if (top := _header_line(lines)) is None:
        return False
    hints = {names.status_hint(word) for word in lines[top].split()}
    second = re.search(r"(?<=\S) {2,}\S", lines[top])
    wide = (line for line in lines[top + 1 :] if second and len(line.rstrip()) >= second.end())
    gaps = any("  " in line for line in wide)
    return gaps or {"event", "censored"} <= hints


def _agreeing(lines: list[str], separator: str) -> list[str]:
    """Return the most lines that a separator splits into equally many cells."""
    counts = Counter(line.count(separator) for line in lines if separator in line)
    usual = max(counts, key=counts.__getitem__, default=-1)
    return [line for line in lines if line.count(separator) == usual]


def _is_in_the_cells(lines: list[str], separator: str) -> bool:
    """Tell whether commas split more lines evenly, among them a header without `separator`."""
    by_commas = _agreeing(lines, ",")
    headed = bool(by_commas) and separator not in by_commas[0]
    return headed and len(by_commas) > len(_agreeing(lines, separator))


def _guess(text: str) -> str:
    head = max(text[:_LETTERS], first_lines(text, _FEWEST_LINES), key=len)
    lines = re.sub(r'"[^"]*"', "0", head).splitlines()
    lines = [line.strip(" ") for line in lines if line.strip() and not line.startswith("# ")]
    rows = [line for line in lines if re.search(r"\d", line)]
    heads = [line for line in lines if not re.match(r"[<>+-]*[\d.,]", line)]
    body = [row for row in rows if row not in heads]

    def mostly(pattern: str) -> bool:
        return sum(re.search(pattern, row) is not None for row in rows) > len(rows) / 2

    for separator in "\t;|":
        if mostly(re.escape(separator)) and not _is_in_the_cells(lines, separator):
            return " " if separator == "\t" and _mixes_tabs_and_spaces(text) else separator
    if any(names.role(cell) for line in heads for cell in line.split(",")[1:]) and mostly(","):
        return ","
    # Under a header without a comma, a comma between digits is a decimal mark.
    if heads and body and "," not in heads[-1]:
        if all(map(_LONE_NUMBER.fullmatch, body)) and not _has_short_rows(text):
            return ONE_COLUMN
        if len(heads[-1].split()) == len(body[0].split()) > 1 and not mostly(", "):
            return " "
    if mostly(","):
        return ","
    return " " if mostly(r"\S\s+[^\s+]") or _has_short_rows(text) else ONE_COLUMN


def _is_value(cell: str) -> bool:
    return is_number(cell) or dates.is_date(cell)


def _header_line(lines: list[str]) -> int | None:
    """Return the last line of words that has several cells and comes before a line of values."""
    filled = [(i, line.split()) for i, line in enumerate(lines[:50]) if line.strip()]
    for (index, cells), (_, below) in pairwise(filled):
        if len(cells) > 1 and not any(map(_is_value, cells)) and any(map(_is_value, below)):
            return index
    return None


def _under(header: list[re.Match], cells: list[re.Match]) -> list[int]:
    """Return the name that each cell stands under, or nothing if that is not clear."""
    places = [
        [
            i
            for i, name in enumerate(header)
            if cell.start() < name.end() and name.start() < cell.end()
        ]
        for cell in cells
    ]
    found = [place[0] for place in places if len(place) == 1]
    return found if len(set(found)) == len(cells) else []


def _aligned(text: str) -> list[Row] | None:
    """Split a table that is laid out by eye, where names hold spaces or cells are left blank."""
    lines = text.split("\n")
    if (top := _header_line(lines)) is None:
        return None
    lines = [line.replace("\t", " \t").expandtabs() for line in lines]
    for pattern in (_WORD, _PHRASE):
        header, *body = (list(pattern.finditer(line)) for line in lines[top:])
        widths = {len(cells) for cells in body if cells}
        if len(header) < 2 or max(widths) > len(header):
            continue
        if widths != {len(header)} and not all(_under(header, cells) for cells in body if cells):
            continue
        if (
            pattern is _WORD
            and max(widths) < len(header)
            and _PHRASE.findall(lines[top]) != _WORD.findall(lines[top])
        ):
            continue
        rows: list[Row] = [(line, [title]) for line, title in enumerate(lines[:top], 1)]
        for line, cells in enumerate([header, *body], top + 1):
            places = range(len(header)) if len(cells) == len(header) else _under(header, cells)
            placed = {i: cell[0].strip('"') for i, cell in zip(places, cells, strict=True)}
            rows.append((line, [placed.get(i, "") for i in range(len(header))] if cells else []))
        return rows
    return None


def _mixes_tabs_and_spaces(text: str) -> bool:
    """Tell whether the lines have equally many words, but not equally many cells between tabs."""
    lines = first_lines(text, _SAMPLE).split("\n")
    if (top := _header_line(lines)) is None:
        return False
    table = [line for line in lines[top:] if line.strip()]
    by_tabs = {len([cell for cell in line.split("\t") if cell.strip()]) for line in table}
    return len(by_tabs) > 1 and len({len(line.split()) for line in table}) == 1


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not valid CSV ({error}).") from None


def _split(text: str, separator: str) -> Grid:
    if separator == ONE_COLUMN:
        return Grid.of(enumerate(([line.strip().strip('"')] for line in text.split("\n")), 1))
    if separator == " ":
        if (rows := _aligned(text)) is not None:
            return Grid.of(rows)
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    return Grid.of(_csv_rows(text, separator))


def _split_long(text: str, separator: str) -> Grid | None:
    """Split a long text quickly, if it is regular enough."""
    head = first_lines(text, _SAMPLE)
    if len(head) + 1 >= len(text) or head.count('"') % 2:
        return None
    top, rest = _split(head, separator), text[len(head) + 1 :].encode()
    if not top.columns or top.lines[-1] != _SAMPLE:
        return None
    if separator == ONE_COLUMN:
        return Grid.parsed(top, rest, "\x1f")  # a separator that no text holds
    if separator != " ":
        return Grid.parsed(top, rest, separator)
    if any(len(line.split()) != len(top.columns) for line in head.split("\n")):
        return None
    grid = Grid.parsed(top, rest, r"\s+")
    # Between spaces, only its position shows which cell of a short row is blank.
    return grid if grid and all(grid.columns[-1].written) else None


def split(text: str, separator: str | None) -> tuple[Grid, str]:
    """Return the cells, and the separator that was given, declared or guessed."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _guess(text)
    quickly = _split_long(text, separator) if len(text) > LONG_TEXT else None
    return quickly or _split(text, separator), separator
