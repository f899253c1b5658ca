"""Names that earlier releases put on results by accident. They still work, and only from here."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from pymc_lindley.answers.answer import Answer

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


class Hooks:
    """Looks up the old names. Type checkers do not see them, so our own code cannot use them."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "ask":
                return lambda *arguments, **options: _ask(self, *arguments, **options)
            if name in _ON_THE_INFERENCE:
                return getattr(self._inference, name)
            return object.__getattribute__(self, name)  # which raises the usual error
