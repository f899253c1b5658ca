"""What every question returns: figures, what they measure, their method, and notes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws, method_of, notes_of
from pymc_lindley.model import cautions


@dataclass(frozen=True)
class Answer:
    """The answer to one question, before it becomes a table.

    Attributes
    ----------
    figures : DataFrame
        Usually the columns ``estimate``, ``lower`` and ``upper``.
    measure : str or sequence of str
        What the figures are, such as an age, a share, a ratio or a count; for all rows or each.
    method : str
        How the intervals were made.
    notes : sequence of Note
    extrapolated : bool or sequence of bool
        For all rows or each.
    about : mapping
        Whatever else belongs in the table's ``attrs``.
    """

    figures: pd.DataFrame
    measure: str | Sequence[str]
    method: str
    notes: Sequence[str] = ()
    extrapolated: Any = False
    about: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_draws(
        cls,
        figures: pd.DataFrame,
        measure: str | Sequence[str],
        models: Sequence[Draws],
        notes: Iterable[str] = (),
        extrapolated: Any = False,
        **about: Any,
    ) -> Answer:
        """Return figures that were worked out from `models`, with their method and doubts."""
        every_note = [*notes_of(models), *notes]
        return cls(figures, measure, method_of(models), every_note, extrapolated, about)

    def noting(self, *notes: str) -> Answer:
        """Return the same answer with more notes."""
        return replace(self, notes=[*self.notes, *notes])

    def table(self) -> pd.DataFrame:
        """Return the table that the user gets, and warn of any doubts."""
        table, rows = self.figures.copy(), len(self.figures)
        notes = [cautions.as_note(note) for note in dict.fromkeys(self.notes)]
        doubts = [note for note in notes if note.doubt]
        table.attrs = {
            "method": self.method,
            "notes": doubts + [note for note in notes if not note.doubt],
            "extrapolated": np.broadcast_to(self.extrapolated, rows).astype(bool).tolist(),
            "measure": np.broadcast_to(self.measure, rows).tolist(),
            **self.about,
        }
        cautions.warn(doubts)
        return table
