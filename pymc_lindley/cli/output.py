"""What a command returns, and the files that it may write."""

from __future__ import annotations

import textwrap
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.result import inference_of
from pymc_lindley.cli.advice import in_flags
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.sheet import Sheet
from pymc_lindley.cli.values import note
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import Section, as_text, inert, reworded, terms_in_words
from pymc_lindley.report import page, pictures, summary
from pymc_lindley.report.markup import Picture
from pymc_lindley.storage.atomic import write_whole

_FILES = ("output", "report", "save", "save_posterior", "plot")
_PICTURES = (".png", ".svg", ".pdf")
# This many characters of a title fit across a picture.
_TITLE_WIDTH = 70


class Output(NamedTuple):
    """A result for the terminal, for CSV and for JSON.

    `aside` has the sentences that CSV has no place for, and `latex` makes the table for print.
    """

    text: str
    table: pd.DataFrame
    record: Any
    aside: Sequence[str] = ()
    latex: Callable[[], str] | None = None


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


def _in_words(result: Any) -> Callable[[str], str]:
    """Return what writes the coefficients of `result` as a reader would say them."""
    if isinstance(result, pml.Groups) and result.formula:
        result = next(iter(result.results.values()))
    if not (result.formula and result.has_curve):
        return str
    return terms_in_words(inference_of(result).spec.names, result.data.covariates)


def for_terminal(sections: Sequence[Section], result: Any) -> str:
    """Lay out what is said of `result`, with advice in flags and coefficients in words."""
    advised = [in_flags(part) if isinstance(part, str) else part for part in sections]
    return as_text(reworded(advised, _in_words(result)))


def _save(options: Namespace, result: Any, posterior: Any) -> None:
    whole = result or posterior
    if options.save:
        pml.save(whole, options.save)
    if options.save_posterior:
        pml.save(posterior or whole, options.save_posterior)
    elif options.save and posterior not in (None, whole):
        note(f"{options.save} has the fit without the draws; --save-posterior keeps those.")


def _first_page(sheet: Sheet) -> summary.Summary | None:
    """Return the answers that open the report; None leaves it the usual ones."""
    options = sheet.options
    if not (options.is_asked or options.versus) or not sheet.rows:
        return None
    found = sheet.summary()
    found.figures = reworded(found.figures, _in_words(sheet.asking.result))
    return found


def _titled(picture: Picture, title: str | None) -> Picture:
    def draw(ax: Any) -> None:
        picture.draw(ax=ax)
        ax.figure.suptitle(textwrap.fill(inert(title or ""), _TITLE_WIDTH), parse_math=False)

    return picture._replace(draw=draw) if title else picture


def write_files(sheet: Sheet, result: Any, posterior: Any = None) -> None:
    """Write the files that the flags ask for. The picture and the report lead with `sheet`.

    `result` is what was found without sampling, and `posterior` what was sampled.
    """
    answering, options, use = sheet.asking
    others = [other for other in (posterior, result) if other not in (None, answering)]
    with step("Saving"):
        _save(options, result, posterior)
    if options.plot:
        with step("Drawing"), cautions.quietly():
            drawn = sheet.pictures or [pictures.usual(answering, options.level, use, options.side)]
            pictures.save(_titled(drawn[0], options.title), options.plot)
    if options.report:
        with step("Writing the report"):
            text = page.document(
                answering,
                _first_page(sheet),
                title=options.title,
                covariates=use,
                level=options.level,
                side=options.side,
                others=others[:1],
                seed=options.seed if posterior else None,
            )
            write_whole(options.report, text)
