"""A bare list of numbers, as pasted from a paper."""

from __future__ import annotations

import re

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import dates, names
from pymc_lindley.data.files.cells import Cells, clean, is_number, is_spoilt_number, to_numbers
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.files.tables.sources import LONG_TEXT, SAMPLE, first_lines

_ONE_COMMA = re.compile(r"[<>-]?\d[\d.]*,\d+([eE][-+]?\d+)?\+?")
_PROSE = re.compile(r"[:.]$|: |\b(the|are|is|were|for|from)\b|(^|\s)\d+(\s|$)", re.I)
# Columns hold different quantities if the ranks of a list would differ so much this rarely.
_COINCIDENCE = 0.002


def _tokens(line: str) -> list[str]:
    line = re.sub(r"^(\w+\s*(<-|=)\s*)?c?[(\[{]|[)\]}]\.?$", "", line).replace('"', "")
    line = re.sub(r"(?<=\d) \+(?!\d)", "+", re.sub(r"(?<=\d)(,?) and (?=\d)", r"\1 ", line))
    return [token for token in re.split(r"[;|\s]+", line) if token.strip(",")]


def _columns_differ(rows: list[list[str]]) -> bool:
    """Tell whether a full grid of numbers is more than one list that was wrapped."""
    from scipy import stats

    if len(rows) < 3 or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return False
    grid = np.array([to_numbers([cell.strip("<>+") for cell in row], ".") for row in rows])
    if np.isnan(grid).any() or any(
        (np.diff(g.ravel()) >= 0).all() for g in (grid, grid.T, -grid.T)
    ):
        return False
    ranks = stats.rankdata(grid).reshape(grid.shape)
    explained = ranks.mean(axis=0).var() / ranks.var()
    chance = stats.beta.sf(explained, (grid.shape[1] - 1) / 2, (grid.size - grid.shape[1]) / 2)
    return bool(chance < _COINCIDENCE)


def _looks_like_a_table(rows: list[list[str]]) -> bool:
    widths = [len(row) for row in rows]
    if len(rows) == 1 or max(widths) == 1:
        return False
    if max(widths) <= 3 or (max(widths) == min(widths) == 4):
        return True
    if len(rows) < 3 or len(set(widths[:-1])) > 1:
        return False
    for index in range(widths[0]):
        column = [row[index] for row in rows if index < len(row)]
        counting = column == [str(n) for n in range(1, len(column) + 1)]
        if counting or set(column) <= {"0", "1"} or set(column) <= {"1", "2"}:
            return True
    return _columns_differ(rows)


def _title_or_header(line: int, delimiter: str) -> Question:
    return Question(
        f"Line {line} may be a title above a list, or the names of columns.",
        [{"as_list": True}, {"delimiter": delimiter}],
    )


def _is_headed(
    text: str, titles: list[tuple[int, str]], rows: list[tuple[int, list[str]]], decimal: str | None
) -> bool:
    """Tell whether a skipped line has a name for each cell. Ask if it may yet be a title."""
    lines, cells = text.split("\n"), [tokens for _, tokens in rows]
    body, width = [lines[number - 1] for number, _ in rows], max(map(len, cells))
    marks = "\t;|" if decimal == "," else "\t;|,"
    for number, title in titles[-2:] if len(rows) > 1 else ():
        title = title.strip(" ")
        for mark in "" if title.endswith(":") else marks:
            worded = sum(bool(cell.strip()) for cell in title.split(mark)) > 1
            if not worded or title.count(mark) != max(line.count(mark) for line in body):
                continue
            # Over "12,5", a comma with a space after it may be that of a sentence.
            if mark != "," or ", " not in title or any(", " in line for line in body):
                return True
            if not _PROSE.search(title):
                raise _title_or_header(number, ",")
        if width < 2 or _PROSE.search(title):
            continue
        if len(re.split(r"\t+| {2,}", title)) == width:
            return True
        if len(title.split()) == width:
            worded = not any(all(is_number(cell.strip(",.")) for cell in row) for row in cells)
            named = sum(names.role(word) is not None for word in title.split()) > width / 2
            if worded or named or _looks_like_a_table(cells):
                return True
            raise _title_or_header(number, "space")
    return False


def as_list(text: str, decimal: str | None, forced: bool, notes: list[str]) -> Table | None:
    """Return the numbers of a list as one column, or None if the text is a table."""
    head = first_lines(text, SAMPLE) if len(text) > LONG_TEXT else text
    if len(head) < len(text) and as_list(head, decimal, forced, []) is None:
        return None
    rows: list[tuple[int, list[str]]] = []
    titles = []
    for number, raw in enumerate(text.split("\n"), 1):
        if not (tokens := _tokens(clean(raw))):
            continue
        if not (rows or re.match(r"[<>+-]?[.,]?\d", tokens[0]) or is_spoilt_number(raw.strip())):
            titles.append((number, raw))
            if not forced and (len(titles) > 20 or _is_header(raw)):
                return None
            continue
        rows.append((number, tokens))
    if not rows:
        return None
    dated = any(map(dates.is_date, ",".join(rows[0][1]).split(",")))
    if not forced and (dated or _is_headed(text, titles, rows, decimal)):
        return None
    rows[-1][1][-1] = rows[-1][1][-1].rstrip(".")
    every = [token for _, tokens in rows for token in tokens]
    inner = [token.strip(",") for token in every if "," in token.strip(",")]
    if (
        not inner
        and all(len(tokens) == 1 for _, tokens in rows)
        and not forced
        and not any("," in t for t in every)
    ):
        return None
    decimal_commas = bool(inner) and decimal != "." and all(map(_ONE_COMMA.fullmatch, inner))
    decimal_commas &= not any(re.search(r"\.(?!\d{3}[.,])", token) for token in every)
    if decimal_commas and decimal is None and not forced:
        pairs = [token.rstrip("+").split(",") for token in inner]
        separating = any(token.endswith(",") for token in every)
        if len(inner) == len(every) == len(rows):
            # One pair on each line may also be a time and a status, or two bounds.
            flags = {second for _, second in pairs} <= {"0", "1", "2"}
            doubtful = flags or all(
                a.isdigit() and b.isdigit() and int(a) <= int(b) for a, b in pairs
            )
        else:
            doubtful = separating and len(inner) < len(every) / 2
        if doubtful:
            raise Question(
                f"The comma in {inner[0]!r} may be a decimal mark or a separator.",
                [{"decimal": ","}, {"time": 1, "event": 2}, {"lower": 1, "upper": 2}],
            )
    cells = [
        [
            part
            for token in tokens
            for part in ([token.strip(",")] if decimal_commas else token.split(","))
            if part
        ]
        for _, tokens in rows
    ]
    flat = [cell for row in cells for cell in row]
    flowing = all(tokens[-1].endswith(",") for _, tokens in rows[:-1]) and not every[-1].endswith(
        ","
    )
    numeric = np.array([is_number(cell) for cell in flat])
    if not (forced or flowing) and (
        _looks_like_a_table(cells) or (~numeric).sum() >= len(rows) / 2 > 0.5
    ):
        return None
    lines = np.repeat([number for number, _ in rows], [len(row) for row in cells])
    refuse(~numeric, "the list has something other than a number", flat, lines=lines)
    notes += [f"skipped line {number} (a title)" for number, _ in titles]
    return Table(["the list"], [Cells.of(flat)], lines, True, notes)


def _is_header(line: str) -> bool:
    """Tell a row of column names from a title."""
    cells = [cell.strip(' "') for cell in re.split(r"[,;\t|]", line)]
    spaced = line.split() if len(cells) == 1 else []
    several = len(spaced) > 1 and all(map(names.role, spaced)) and names.role(line) is None
    return (
        several
        or any(map(names.role, filter(None, cells)))
        and (len(cells) > 1 or names.role(line) != "time")
    )
