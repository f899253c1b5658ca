"""A question put to a result, and its answer as rows that the three formats can take."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.result import inference_of
from pymc_lindley.cli.conditions import Conditions
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.progress import step
from pymc_lindley.model import cautions
from pymc_lindley.model.specification import Specification
from pymc_lindley.report.markup import Picture

FIGURES = ["estimate", "lower", "upper"]


def quietly(label: str, question: Callable[..., Any], *arguments: Any, **how: Any) -> Any:
    """Call `question`, showing progress as `label`. Its warnings are among its notes."""
    with step(label), cautions.quietly():
        return question(*arguments, **how)


class Row(NamedTuple):
    """One figure: its cells in CSV and JSON, its name for a reader, its measure and its group.

    A row `repeats` if another says the same, and only ``--all`` then prints it.
    """

    cells: dict[str, Any]
    name: str
    measure: str = ""
    group: tuple = ()
    repeats: bool = False

    def renamed(self, ending: str, **cells: Any) -> Row:
        """Return the row with `ending` after both its names, and with more `cells`."""
        figure = {"figure": self.cells["figure"] + ending}
        return self._replace(cells=self.cells | figure | cells, name=self.name + ending)


class Reply(NamedTuple):
    """The answer to one question.

    `verdicts` are sentences that are answers themselves, and `notes` all that is said of the
    figures. `record` holds, for JSON, what does not fit in the rows, and `question` is a title.
    """

    rows: Sequence[Row] = ()
    notes: Sequence[str] = ()
    verdicts: Sequence[str] = ()
    picture: Picture | None = None
    record: Mapping[str, Any] = {}
    question: str = ""

    def noting(self, notes: Sequence[str]) -> Reply:
        """Return the same reply, with `notes` on each of its figures."""
        rows = [
            row._replace(cells=row.cells | {"notes": [*notes, *row.cells["notes"]]})
            for row in self.rows
        ]
        return self._replace(rows=rows, notes=[*notes, *self.notes])


class Asking(NamedTuple):
    """A result, the flags that say how to ask it, and the conditions that the figures are for."""

    result: Any
    options: Options
    use: Conditions | None

    @property
    def spec(self) -> Specification:
        """The result's model, or the likeliest of them."""
        return inference_of(self.result).spec

    def at_typical(self) -> Asking:
        """Return the same with conditions, which are typical ones if none were given."""
        if self.use or not self.result.formula:
            return self
        return self._replace(use=inference_of(self.result).typical())

    @property
    def seed(self) -> int:
        """The seed of any draws that a question needs; the same each time unless it is given."""
        return self.options.seed or 0

    @property
    def unit(self) -> str:
        """The data's time unit, to follow a number; empty if it is not known."""
        data = self.result.data
        return f" {data.time_unit}" if data is not None and data.time_unit else ""

    @property
    def repair(self) -> str | None:
        """The kind of repair, if the data are a log of repairs."""
        return None if self.result.data is None else self.result.data.repair

    @property
    def in_unit(self) -> str:
        """The data's time unit, to follow the name of a figure that is an age."""
        return f" ({self.unit.strip()})" if self.unit else ""

    def ask(self, label: str, question: Callable[..., Any], *arguments: Any, **how: Any) -> Any:
        """Call one of the result's methods `quietly`, at the level wanted."""
        return quietly(label, question, *arguments, level=self.options.level, **how)

    def reply(
        self, table: pd.DataFrame, names: Sequence[str], unit: str = "", **cells: Any
    ) -> Reply:
        """Take in a table of the library's. A reader sees `unit` after each of the `names`.

        Each of `cells` has one value for all rows, or one for each.
        """
        notes = list(table.attrs["notes"])
        if assumed := table.attrs.get("assumptions"):
            notes.append(cautions.remark("assumption", assumed))
        usual = {
            "figure": names,
            "quantity": None,
            "at": None,
            **{name: table[name].to_numpy() for name in FIGURES},
            "level": self.options.level,
            "side": self.options.side,
            "given": None,
            "method": table.attrs["method"],
            "extrapolated": np.broadcast_to(table.attrs.get("extrapolated", False), len(table)),
        }
        records = pd.DataFrame(usual | cells).to_dict("records")
        measures = np.broadcast_to(table.attrs.get("measure", ""), len(table))
        pairs = zip(records, measures, strict=True)
        return Reply([Row(x | {"notes": notes}, x["figure"] + unit, m) for x, m in pairs], notes)
