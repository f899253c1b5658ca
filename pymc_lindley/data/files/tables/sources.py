"""From a path or a stream to text, or to the rows of a workbook."""

from __future__ import annotations

import codecs
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from pymc_lindley.data.files.questions import Question

# About five million rows of text. A workbook may unpack to as much.
MOST_BYTES = 100_000_000
MOST_CELLS = 20_000_000

# This many rows show what a sheet holds, and whether a reading works.
SAMPLE = 200

Row = tuple[int, list[Any]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _too_large(what: str) -> ValueError:
    return ValueError(
        f"{what} is over the limit of {MOST_BYTES // 10**6} MB or {MOST_CELLS:,} cells. "
        "Pass larger data to Lifetimes as arrays."
    )


def read_bytes(source: Any) -> bytes:
    """Read a path, an open file, or ``"-"`` for standard input."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        content = source.read(MOST_BYTES + 1)
    else:
        with Path(source).expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise _too_large("The file")
    if content[:4] == b"\xd0\xcf\x11\xe0":
        raise ValueError("This is an old or encrypted Excel file; save it as .xlsx or .csv.")
    return content.encode() if isinstance(content, str) else content


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text, trusting `encoding`, then a byte-order mark, then UTF-8."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"There is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(
                f"The file is not {encoding} at byte {error.start}; see --encoding."
            ) from None
        # Digits and separators are the same in every code page; only labels can come out wrong.
        notes.append("not UTF-8, so read as Windows-1252 (--encoding)")
        text = content.decode("cp1252", errors="backslashreplace")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise ValueError("This is not a text file or an .xlsx workbook.")
    # Line ends of any system, and the fence that comes along from a chat or a wiki.
    return re.sub(r"(?m)^```\w*$", "", re.sub("\r+\n?", "\n", text))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # writers often state them wrongly
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (cells := cells + max(len(values), 10)) > MOST_CELLS:
            raise _too_large("The sheet")
        if values.count(None) < len(values):
            yield line, list(values)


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
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(part.file_size for part in parts) > MOST_BYTES:
                raise _too_large("The unpacked workbook")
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
                if sum(any(str(c)[:1].isdigit() for c in row) for _, row in self._head(title)) > 1
            ]
        if len(titles) > 1:
            names = ", ".join(map(repr, titles[:8])) + ", ..." * (len(titles) > 8)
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
