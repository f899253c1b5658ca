"""What a command returns, and the files that it may write."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import Lives
from pymc_lindley.cli.progress import step


class Output(NamedTuple):
    """A result for the terminal, for CSV and for JSON."""

    text: str
    table: pd.DataFrame
    record: Any


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the data."""
    names = filter(
        None, (getattr(options, key, None) for key in ("output", "report", "save", "plot"))
    )
    taken = [Path(options.data).resolve()] if hasattr(options, "data") else []
    for name in names:
        path = Path(name).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {name}: it is a folder, or its folder does not exist.")
        if path in taken:
            raise ValueError(f"Writing {name} would replace the data or another output.")
        taken.append(path)


def write_files(
    options: Namespace,
    result: Any,
    use: dict[str, Any] | None,
    posterior: pml.Posterior | None = None,
    seed: int | None = None,
) -> None:
    """Save the fit or comparison and write its report, where the flags ask for that."""
    if options.save:
        with step("Saving"):
            pml.save(result, options.save)
    if options.report:
        posteriors = {} if posterior is None else {posterior.family.name: posterior}
        with step("Writing the report"):
            pml.write_report(
                result,
                options.report,
                posteriors=posteriors,
                seed=seed,
                covariates=use,
                level=options.level,
            )


def about(data: pml.Lifetimes) -> dict[str, Any]:
    """Describe the data for JSON."""
    return {"source": data.source, "n": data.n, **data.counts()}


def life_record(lives: Lives) -> dict[str, Any]:
    """Describe the B10 and median life for JSON."""
    table = lives.table.assign(extrapolated=lives.table.attrs["extrapolated"])
    return {
        "life": table.to_dict("index"),
        "life_method": lives.table.attrs["method"],
        "life_notes": [note for note in (lives.conditions, *lives.table.attrs["notes"]) if note],
    }
