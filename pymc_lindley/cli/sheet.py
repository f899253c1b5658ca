"""The answers to a command's questions, laid out for the terminal, CSV, JSON and the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.cli.questions.reply import Asking, Reply, Row
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.model.printing import Section, joined
from pymc_lindley.report.summary import Summary

# A terminal and a report list this many of the units at risk.
_RISKIEST = 10
# What the line of method calls the figures of each quantity, if not "the ...".
_KINDS = {
    "quantile": "lives",
    "cdf": "shares failed",
    "survival": "shares surviving",
    "mode_share": "the modes' shares",
    "period_forecast": "the periods",
    "risk": "the risks",
    "effect": "the effects",
}


def intervals(level: float, side: str = "both") -> str:
    """Name the intervals, as in ``95% one-sided bounds``."""
    return f"{100 * level:g}% " + ("intervals" if side == "both" else "one-sided bounds")


def _chance(share: float) -> str:
    if share < 0.01:
        return "<1%"
    return ">99%" if share > 0.99 else f"{share:.0%}"


# The columns that only some figures have, each with its heading and its form.
_BESIDE = {"p": ("p", "{:.3g}".format), "probability": ("chance greater", _chance)}


def _for_reading(table: pd.DataFrame, more: Sequence[str] = ()) -> pd.DataFrame:
    """Return the columns of `table` that a reader wants. A one-sided bound has one end."""
    found = table[["estimate"]].copy()
    for end in ("lower", "upper"):
        if (wanted := table["side"].isin(["both", end])).any():
            found[end] = table[end].where(wanted)
    if "cost" in table:
        for end in list(found):
            name = "cost" if end == "estimate" else f"cost_{end}"
            found[name.replace("_", " ")] = table[name].where(found[end].notna())
    for name in more:
        found[name] = table[name]
    for name, (heading, form) in _BESIDE.items():
        if name in table and table[name].notna().any():
            found[heading] = ["" if pd.isna(x) else form(x) for x in table[name]]
    if (marks := table["extrapolated"].eq(True)).any():
        found[""] = np.where(marks, "extrapolated", "")
    found.attrs["measure"] = list(table["measure"])
    return found


def _riskiest(risks: pd.DataFrame, unit: str) -> list[Section]:
    """Return the head of a table of risks, under a line that says what it is."""
    horizon, count = risks["at"].iloc[0], len(risks)
    when = "at all" if horizon == np.inf else f"within {horizon:g}{unit}"
    text = f"One unit's chance to fail {when}"
    if count > _RISKIEST:
        text += f"; the {_RISKIEST} highest of {count:,} (--format csv lists them all)"
    top = risks.sort_values("estimate", ascending=False, kind="stable")[:_RISKIEST]
    more = ["age"] if (top["units"] == 1).all() else ["age", "units"]
    return [f"{text}:", _for_reading(top, more)]


def _once(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


class Sheet:
    """The replies to a command's questions, with what is said of the result as a whole.

    `doubts` and `assumptions` are about the result, and so go with every figure.
    """

    def __init__(
        self,
        asking: Asking,
        replies: Iterable[Reply],
        doubts: Sequence[str] = (),
        assumptions: Sequence[str] = (),
    ) -> None:
        self.asking, self.options, self.replies = asking, asking.options, list(replies)
        self.doubts, self.assumptions = list(doubts), list(assumptions)
        codes = [{cautions.as_note(x).code for x in r.notes} for r in self.replies if r.rows]
        # Whether every figure is from a refit with a shape for each group, and not from the result.
        self.refitted = (
            bool(codes) and not asking.options.by and all("own shapes" in own for own in codes)
        )
        # A forecast says how it allows for a bad cohort, where the model only doubts.
        if codes and all("bad cohort" in own for own in codes):
            self.doubts = [x for x in self.doubts if cautions.as_note(x).code != "bad cohort"]
        if self.refitted:
            self.doubts = [doubt for doubt in self.doubts if doubt not in asking.result.doubts]
        self.rows = [row for reply in self.replies for row in reply.rows]
        self.verdicts = [text for reply in self.replies for text in reply.verdicts]
        self.pictures = [reply.picture for reply in self.replies if reply.picture]
        self._shown = [x for x in self.rows if x.name and (self.options.all or not x.repeats)]
        # Contrasts name their own conditions.
        compares = any("versus" in row.cells for row in self.rows)
        self._use = in_words(asking.use) if asking.use and not compares else ""

    def _with_common(self, notes: Iterable[str]) -> list[str]:
        return _once([*self.doubts, *self.assumptions, *notes])

    def notes(self) -> list[str]:
        """Return all that is said of the figures, once."""
        return self._with_common(note for reply in self.replies for note in reply.notes)

    def _group_columns(self) -> list[str]:
        """Return the names of the columns of ``--by``, marking any that a row has itself."""
        taken = {key for row in self.rows for key in row.cells}
        return [f"by_{name}" if name in taken else name for name in self.options.by]

    def answers(self) -> list[dict[str, Any]]:
        """Return the rows for JSON, each with its group and its own notes."""
        by = self._group_columns()
        return [
            dict(zip(by, row.group, strict=True))
            | row.cells
            | {"notes": self._with_common(row.cells["notes"])}
            for row in self.rows
        ]

    def record(self) -> dict[str, Any]:
        """Return what JSON gains from the replies."""
        more = {key: value for reply in self.replies for key, value in reply.record.items()}
        return {"answers": self.answers(), **more}

    def table(self) -> pd.DataFrame:
        """Return the rows for CSV."""
        table = pd.DataFrame(self.answers()).set_index([*self._group_columns(), "figure"])
        table["notes"] = table["notes"].map(" ".join)
        return table.assign(use=self._use) if self._use else table

    def _named(self, rows: Sequence[Row]) -> pd.DataFrame:
        table = pd.DataFrame([row.cells | {"measure": row.measure} for row in rows])
        names = [(*row.group, row.name) for row in rows]
        index = pd.MultiIndex.from_tuples(names, names=[*self.options.by, None])
        return table.set_axis(index if self.options.by else index.get_level_values(0))

    def figures(self, conditions: bool = True) -> list[Section]:
        """Return the figures for reading; unless told not to, under their `conditions`."""
        risks = [row for row in self._shown if row.cells["quantity"] == "risk"]
        others = [row for row in self._shown if row.cells["quantity"] != "risk"]
        parts: list[Section] = []
        if self._use and conditions and self._shown:
            parts.append(f"For {self._use}:")
        if others:
            parts.append(_for_reading(self._named(others)))
        if risks:
            parts += _riskiest(self._named(risks), "" if self.options.usage else self.asking.unit)
        return parts

    def _printed(self) -> list[cautions.Note]:
        """Return the replies' notes, without those that only explain a word, unless ``--all``."""
        seen = [x for x in self.replies if not x.rows or not all(row.repeats for row in x.rows)]
        notes = _once(
            x for reply in (self.replies if self.options.all else seen) for x in reply.notes
        )
        coded = [cautions.as_note(note) for note in notes if note not in self.assumptions]
        return [note for note in coded if note.code != "meaning" or self.options.all]

    def every_doubt(self) -> list[str]:
        """Return the reasons to doubt the result, and then those to doubt a figure."""
        return _once([*self.doubts, *(note for note in self._printed() if note.doubt)])

    def every_assumption(self) -> list[str]:
        """Return what the figures assume, and then what the result does."""
        return _once([*(note for note in self._printed() if not note.doubt), *self.assumptions])

    def remarks(self, said: Iterable[str] = ()) -> list[str]:
        """Return the doubts and then the assumptions, except those that were `said`."""
        text = "\n".join([*said, *self.verdicts])
        return [x for x in (*self.every_doubt(), *self.every_assumption()) if x not in text]

    def method(self, which: bool = False) -> str:
        """Say how the intervals were found; if told to, for `which` figures each method was."""
        kinds: dict[str, list[str]] = {}
        for cells in (row.cells for row in self._shown):
            name = "contrast" if cells.get("versus") else cells["quantity"]
            kind = _KINDS.get(name, f"the {name.replace('_', ' ')}")
            kinds.setdefault(cells["method"], []).append(kind)
        if not kinds:
            return ""
        methods = [f"{how}, for {joined(_once(of))}" if which else how for how, of in kinds.items()]
        sides = _once(row.cells["side"] == "both" for row in self._shown)
        name = intervals(self.options.level, "both" if all(sides) else "lower")
        if len(sides) > 1:
            name += " and intervals"
        return f"{name}: {'; '.join(methods)}."

    def sections(self, said: Iterable[str] = ()) -> list[Section]:
        """Return the answer, then what was not `said` of it, then the method."""
        remarks = [*self.remarks(said), self.method(self.options.all)]
        return ["\n".join(self.verdicts), *self.figures(), "\n".join(filter(None, remarks))]

    def summary(self) -> Summary:
        """Return the same, for the first page of a report."""
        questions = [reply.question for reply in self.replies]
        usual = f"How long do the units last at {self._use}?" if self._use else ""
        return Summary(
            question=next(filter(None, questions), usual),
            verdicts=self.verdicts,
            figures=self.figures(),
            doubts=self.every_doubt(),
            assumptions=self.every_assumption(),
            method=[self.method(self.options.all)],
            pictures=self.pictures,
            has_every_doubt=self.refitted
            or (self.options.command == "predict" and not self.options.by),
        )
