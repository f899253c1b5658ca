"""What a command returns, and the files that it may write."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml


class Output(NamedTuple):
    """A result for the terminal, for CSV and for JSON."""

    text: str
    table: pd.DataFrame
    record: Any


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the data."""
    names = filter(None, (options.output, getattr(options, "report", None)))
    taken = [Path(options.data).resolve()] if hasattr(options, "data") else []
    for name in names:
        path = Path(name).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {name}: it is a folder, or its folder does not exist.")
        if path in taken:
            raise ValueError(f"Writing {name} would replace the data or the other output.")
        taken.append(path)


def about(data: pml.Lifetimes) -> dict[str, Any]:
    """Describe the data for JSON."""
    return {"source": data.source, "n": data.n, **data.counts()}
