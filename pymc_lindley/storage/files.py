"""Saving data and results as JSON, and loading them. A file holds no code."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pymc_lindley._version import __version__
from pymc_lindley.answers.result import Result
from pymc_lindley.data import plain
from pymc_lindley.data import state as lifetimes
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State
from pymc_lindley.distributions.core.generator import Generator
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.state import MissingStageError, own_stages
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model.formula_text import Formula, UnsafeFormulaError, require_safe
from pymc_lindley.storage import results
from pymc_lindley.storage.atomic import write_whole

Saved = Lifetimes | Result | Groups

# The first key of every file; its value is the format.
_MARK = "pymc_lindley"
# The mark lies within this many bytes of the start, also after an editor has indented the file.
_OPENING = 64
# What reading a state raises when a part is missing, or of the wrong type or size.
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, zlib.error)


def save(result: Saved, path: str | os.PathLike) -> None:
    """Write data or a result as JSON, whole or not at all.

    A result carries its data, covariates included.

    Parameters
    ----------
    result : Lifetimes, Groups or any result
    path : path

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> path = getfixture("tmp_path") / "fit.json"
    >>> pml.save(pml.fit(pml.Weibull, pml.load_dataset("repair_times")), path)
    >>> pml.load(path).status
    'converged'
    """
    state = {"kind": "Lifetimes"} if isinstance(result, Lifetimes) else results.state_of(result)
    data = result if isinstance(result, Lifetimes) else result.data
    document: State = {_MARK: _earliest_format(state, data), "version": __version__, **state}
    document["data"] = None if data is None else lifetimes.to_state(data)
    write_whole(path, plain.dumps(document) + "\n")


def _earliest_format(state: State, data: Any) -> int:
    """Return the first format that holds all of a file, so that more releases can open it."""
    kind, result = state["kind"], state.get("result", {})
    if kind == "Posterior":
        return 2
    if kind not in ("Lifetimes", "Fit") or "method" in result:
        return results.FORMAT
    if (
        kind == "Fit" and result["formula"] and data.has_spells
    ):  # an earlier release would not carry the wear from step to step
        return results.FORMAT
    return 1 if data.unit is None else 2


def is_saved(path: str | os.PathLike) -> bool:
    """Tell from its first bytes whether `path` is a file that `save` wrote."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        return _has_mark(file.read(_OPENING))


def _has_mark(content: bytes) -> bool:
    opening = content[:_OPENING]
    text = opening.decode(json.detect_encoding(opening), "ignore")
    return "".join(text.split()).startswith(f'{{"{_MARK}":')


def _document(path: str | os.PathLike) -> State:
    content = Path(path).read_bytes()
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if _has_mark(content) or not content.strip():
            raise ValueError(f"{path} is cut short or damaged: it is not complete JSON.") from None
        document = None
    if not (isinstance(document, dict) and type(document.get(_MARK)) is int):
        raise ValueError(
            f"{path} was not written by pymc_lindley.save or --save. "
            "For a table of lifetimes use read_lifetimes; for a NetCDF file, Posterior."
        )
    results.check_format(document[_MARK], str(path))
    return document


def _rebuild(document: State, stages: list, formula: Formula) -> Saved:
    kind = document["kind"]
    # Only these may lack data.
    absent = kind in ("Posterior", "System") and document["data"] is None
    data: Any = None if absent else lifetimes.from_state(document["data"])

    def vouch(stored: Formula, own: Lifetimes | None) -> Formula:
        if formula is not None and kind != "System":
            return formula
        try:
            require_safe(stored, () if own is None or own.covariates is None else [*own.covariates])
        except UnsafeFormulaError:
            if formula is None:
                raise
            return formula  # a system's other parts keep their own
        return stored

    if kind == "Lifetimes":
        return data
    return results.result_from(document, data, stages, vouch)


def load(
    path: str | os.PathLike,
    *,
    stages: Iterable[Family | Generator] | Family | Generator = (),
    formula: Formula = None,
) -> Any:
    """Read what `save` wrote. Nothing is searched for again, and nothing in the file is run.

    Parameters
    ----------
    path : path
    stages : Family, Generator or a sequence of them, optional
        Those of your own baselines and generators that the saved families use.
    formula : str or mapping, optional
        The fit's formula, if it holds more than columns, arithmetic and the listed transforms.

    Returns
    -------
    Lifetimes, Groups or a result

    Raises
    ------
    ValueError
        If the file is incomplete, of another kind or from a later release, or if it needs
        `stages` or `formula`.
    """
    given = [stages] if isinstance(stages, Family | Generator) else stages
    own = [stage for source in given for stage in own_stages(source)]
    document = _document(path)
    try:
        return _rebuild(document, own, formula)
    except (MissingStageError, UnsafeFormulaError):
        raise
    except _DAMAGE as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        cause = "is damaged" if formula is None else "does not go with this formula, or is damaged"
        raise ValueError(f"{path} {cause}: {reason}.") from error
