"""What a command returns, and the files that it may write."""

from __future__ import annotations

import io
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import Lives
from pymc_lindley.answers.result import Result
from pymc_lindley.cli.answers import Answers
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import note
from pymc_lindley.report import page
from pymc_lindley.report.markup import USUAL, Picture
from pymc_lindley.storage.atomic import write_whole

_FILES = ("output", "report", "save", "save_posterior", "plot")
_PICTURES = (".png", ".svg", ".pdf")


class Output(NamedTuple):
    """A result for the terminal, for CSV and for JSON, and sentences that CSV has no place for."""

    text: str
    table: pd.DataFrame
    record: Any
    aside: Sequence[str] = ()


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the data."""
    names = filter(None, (getattr(options, key, None) for key in _FILES))
    read = filter(None, (getattr(options, key, None) for key in ("data", "fleet")))
    taken = [Path(name).resolve() for name in read]
    if getattr(options, "plot", None) and Path(options.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot takes a name that ends in {', '.join(_PICTURES)}.")
    for name in names:
        path = Path(name).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {name}: it is a folder, or its folder does not exist.")
        if path in taken:
            raise ValueError(f"Writing {name} would replace the data or another output.")
        taken.append(path)


def _draw(picture: Picture, path: str) -> None:
    from matplotlib.figure import Figure

    figure, image = Figure((6, (picture.height or USUAL) + 0.4), layout="constrained"), io.BytesIO()
    picture.draw(ax=figure.subplots())
    figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=150)
    write_whole(path, image.getvalue())


def write_files(
    options: Namespace,
    answers: Answers,
    result: Result | None,
    posterior: Result | None = None,
    html: Sequence[str] = (),
) -> None:
    """Write the files that the flags ask for. The report opens with `html`, or the `answers`.

    `result` is what was found without sampling, and `posterior` what was sampled.
    """
    whole: Any = result or posterior
    others = [other for other in (posterior, result) if other not in (None, answers.model)]
    with step("Saving"):
        if options.save:
            pml.save(whole, options.save)
        if getattr(options, "save_posterior", None):
            pml.save(posterior or whole, options.save_posterior)
        elif options.save and posterior not in (None, whole):
            note(f"{options.save} has the fit without the draws; --save-posterior keeps those.")
    if getattr(options, "plot", None):
        with step("Drawing"):
            _draw(answers.pictures[0], options.plot)
    if options.report:
        with step("Writing the report"):
            asked = options.command == "predict" or bool(html)
            text = page.document(
                answers.model,
                covariates=answers.use,
                level=options.level,
                others=others[:1],
                seed=options.seed if posterior else None,
                answer=html or (answers.html() if asked or options.versus else ()),
                usual=not asked,
            )
            write_whole(options.report, text)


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
