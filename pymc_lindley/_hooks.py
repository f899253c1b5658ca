"""Names that earlier releases put on results by accident. They still work, and only from here."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.result import Result
from pymc_lindley.comparison import display
from pymc_lindley.comparison.table import Comparison, arguments_of
from pymc_lindley.frequentist.modes import Modes, shown_modes
from pymc_lindley.model.printing import Printable

# Each of these is now on the result's inference.
_ON_THE_INFERENCE = (
    *("spec", "curves", "draws", "fitted_data"),
    *("require_curve", "formula_doubts", "doubts_of_errors"),
)


def _ask(result: Any, question: Callable[..., Any], seed: Any = 0) -> pd.DataFrame:
    """Put to the draws a question that returns a table with notes in its ``attrs``."""

    def answered(models: Any) -> Answer:
        if isinstance(table := question(models), Answer):
            return table
        about = dict(table.attrs)
        method, notes = about.pop("method", ""), about.pop("notes", ())
        return Answer(table, "value", method, notes, about.pop("extrapolated", False), about)

    return result._inference.ask(answered, seed).table()


def _shown(result: Any, columns: Any = None) -> pd.DataFrame:
    if isinstance(result, Modes):
        return shown_modes(result)
    return display.shown(result.table, columns)


def _old_name(owner: Printable, name: str) -> Any:
    if name == "sections":
        return owner._sections
    if name == "arguments" and isinstance(owner, Comparison):
        return partial(arguments_of, owner)
    if name == "shown" and isinstance(owner, Comparison | Modes):
        return partial(_shown, owner)
    if name == "ask" and isinstance(owner, Result):
        return partial(_ask, owner)
    if name in _ON_THE_INFERENCE and isinstance(owner, Result):
        return getattr(owner._inference, name)
    return object.__getattribute__(owner, name)  # which raises the usual error


def register() -> None:
    """Have the old names looked up. No type checker sees them, so our own code cannot use them."""
    Printable.__getattr__ = _old_name  # type: ignore[attr-defined]
