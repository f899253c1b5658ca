"""The rows of an xlsx workbook, and its cells that only seem blank."""

from __future__ import annotations

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from pymc_lindley.data.files.cells import clean
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.tables import sources
from pymc_lindley.data.files.tables.grid import Row
from pymc_lindley.data.files.tables.sources import SAMPLE

# An empty cell takes no room in the file, but time to read.
MOST_SHEET_CELLS = 20_000_000
# A sheet without one of these has no formula, error or merged cell.
_SUSPECT = re.compile(rb'<(\w+:)?(f[ >/]|mergeCell )|t="e"')


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # writers often state them wrongly
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (cells := cells + max(len(values), 10)) > MOST_SHEET_CELLS:
            raise ValueError(f"The sheet is over the limit of {MOST_SHEET_CELLS:,} cells.")
        if values.count(None) < len(values):
            yield line, list(map(clean, values))


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            yield
    except ValueError:
        raise
    except Exception as error:  # the zip and XML readers raise many kinds
        raise ValueError(f"This is not a readable .xlsx workbook ({error}).") from None


class Workbook:
    """An xlsx file, which is opened once however often it is read."""

    def __init__(self, content: bytes) -> None:
        import openpyxl

        with _unpacking():
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            parts = self.archive.infolist()
            if sum(part.file_size for part in parts) > sources.MOST_BYTES:
                raise sources.too_large("The unpacked workbook")
            self.book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.heads: dict[str, list[Row]] = {}

    def _head(self, title: str) -> list[Row]:
        if title not in self.heads:
            self.heads[title] = list(islice(_sheet_rows(self.book[title]), SAMPLE))
        return self.heads[title]

    def _choose(self, sheet: str | None) -> list[str]:
        sheets = self.book.worksheets
        if sheet is None:
            titles = [s.title for s in sheets if s.sheet_state == "visible"]
        elif not (titles := [s.title for s in sheets if s.title.lower() == sheet.lower()]):
            names = ", ".join(map(repr, self.book.sheetnames))
            raise ValueError(f"The workbook has no sheet {sheet!r}; it has {names}.")
        if len(titles := [title for title in titles if self._head(title)]) > 1:
            titles = [
                title
                for title in titles
                if sum(any(c[:1].isdigit() for c in row) for _, row in self._head(title)) > 1
            ]
        if len(titles) > 1:
            names = ", ".join(map(repr, titles[:8])) + (", ..." if len(titles) > 8 else "")
            raise Question(f"Several sheets hold data ({names}).", [{"sheet": t} for t in titles])
        return titles

    def rows(self, sheet: str | None, notes: list[str], whole: bool) -> list[Row]:
        """Return the rows of the named sheet, or of the only one with a table of numbers."""
        with _unpacking():
            for title in self._choose(sheet):
                notes.append(f"sheet {title!r}")
                head = self._head(title)
                return (
                    list(_sheet_rows(self.book[title])) if whole and len(head) == SAMPLE else head
                )
        return []

    def _xml(self, title: str) -> bytes:
        """Return a sheet's XML. Read for its values, openpyxl hides formulas and merged cells."""

        def links(part: str) -> dict[str, str]:
            folder, name = posixpath.split(part)
            listing = self.archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
            found = {link.attrib["Id"]: link.attrib["Target"] for link in ElementTree.XML(listing)}
            return {key: posixpath.join(folder, path).lstrip("/") for key, path in found.items()}

        book = next(path for path in links("").values() if "workbook" in path.lower())
        sheets = ElementTree.XML(self.archive.read(book)).iterfind(".//{*}sheet")
        own = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
        return self.archive.read(links(book)[next(own[key] for key in own if key.endswith("}id"))])

    def voids(self, sheet: str | None, rows: list[Row]) -> dict[tuple[int, int], str]:
        """Describe the cells that show something but hold no value, by line and position."""
        from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

        found, by_line = {}, dict(rows)
        with _unpacking():
            xml = b"".join(map(self._xml, self._choose(sheet)))
            for _, node in ElementTree.iterparse(io.BytesIO(xml)) if _SUSPECT.search(xml) else ():
                tag = node.tag.rpartition("}")[2]
                if tag == "c" and "r" in node.attrib and (problem := _problem(node)):
                    line, column = coordinate_to_tuple(node.attrib["r"])
                    found[line, column - 1] = f"{node.attrib['r']} {problem}"
                elif tag == "row":
                    node.clear()
                elif tag == "mergeCell":
                    left, top, right, bottom = range_boundaries(span := node.attrib["ref"])
                    if not any(by_line.get(top, [])[left - 1 : left]):
                        continue
                    for line in range(top, min(bottom, rows[-1][0]) + 1):
                        first = left + 1 if line == top else left
                        for column in range(first, right + 1) if line in by_line else ():
                            cell = f"{get_column_letter(column)}{line}"
                            found[line, column - 1] = f"{cell} is merged into {span}"
        return found


def _problem(cell: ElementTree.Element) -> str:
    """Say why a cell has no value, if it is not simply empty."""
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return f"holds the error {value}"
    # A formula that gives "" is stored as an empty text, and is a true blank.
    stored = bool(value) or (value is not None and cell.get("t") == "str")
    return "" if stored or cell.find("{*}f") is None else "holds a formula with no stored value"
