"""From a path or a stream to text."""

from __future__ import annotations

import codecs
import re
import sys
from pathlib import Path
from typing import Any

# About ten million rows of text. A workbook may unpack to as much.
MOST_BYTES = 100_000_000

# This many rows show what a sheet holds, and whether a reading works.
SAMPLE = 200
# From this many characters, the layout is judged by the first lines and pandas splits the rest.
LONG_TEXT = 500_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def too_large(what: str) -> ValueError:
    """Return the error for a file that is past the limit."""
    return ValueError(
        f"{what} is over the limit of {MOST_BYTES // 10**6} MB. "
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
        raise too_large("The file")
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
    if "\r" in text:
        text = text.replace("\r\n", "\n") if "\r\r" not in text else text
        text = re.sub("\r+\n?", "\n", text)
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def first_lines(text: str, count: int) -> str:
    """Return the start of a text, without copying the rest."""
    end = -1
    for _ in range(count):
        if (end := text.find("\n", end + 1)) < 0:
            return text
    return text[:end]
