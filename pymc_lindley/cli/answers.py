"""Figures with their intervals, methods and cautions, gathered into one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.cli.progress import step
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words

FIGURES = ["estimate", "lower", "upper"]
# The lives that are given when nothing else is asked, in percent failed.
USUAL_LIVES = (10.0, 50.0)


@dataclass
class Answers:
    """Puts questions to a fit, a comparison, a posterior or a system of modes.

    Attributes
    ----------
    use : dict or None
        The covariates that the figures are for.
    how : dict
        Further arguments of the model's ``predict``, such as its method.
    doubts : list of str
        About the model itself. They go with every row.
    """

    model: Any
    level: float
    side: str = "both"
    given: float | None = None
    use: dict[str, Any] | None = None
    how: dict[str, Any] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, table: pd.DataFrame, labels: Sequence[str], **columns: Any) -> None:
        """Take in a table of the library's; `columns` has a value for all rows, or for each."""
        frame = pd.DataFrame(
            {
                "figure": labels,
                "quantity": None,
                "at": None,
                **{name: table[name].to_numpy() for name in FIGURES},
                "level": self.level,
                "side": self.side,
                "given": None,
                "method": table.attrs["method"],
                "extrapolated": table.attrs["extrapolated"],
            }
            | columns
        )
        notes = list(dict.fromkeys([*self.doubts, *table.attrs["notes"]]))
        self.rows += [row | {"notes": notes} for row in frame.to_dict("records")]

    def predict(self, quantity: str, at: Sequence[float] | None, labels: Sequence[str]) -> None:
        """Add the model's `quantity` at the points `at`."""
        with step("Finding intervals"), cautions.quietly():
            asked = {"covariates": self.use, "side": self.side, "given": self.given}
            table = self.model.predict(quantity, at, self.level, **asked, **self.how)
        self.add(table, labels, quantity=quantity, at=at, given=self.given)

    def lives(self, percents: Sequence[float]) -> None:
        """Add the ages by which `percents` of the units fail."""
        labels = ["Median life" if p == 50 else f"B{p:g} life" for p in percents]
        self.predict("quantile", [percent / 100 for percent in percents], labels)

    def shares_failed(self, ages: Sequence[float]) -> None:
        """Add the share that fails by each age."""
        self.predict("cdf", ages, [f"Share failed by {age:g}" for age in ages])
        # A lower bound is the cautious one for a life and for survival, not for the share failed.
        if self.side != "both":
            self.predict("survival", ages, [f"Share surviving {age:g}" for age in ages])

    def forecast(self, horizons: Sequence[float], seed: int) -> pd.DataFrame:
        """Add the failures to come, and return the library's table of them."""
        with step("Forecasting"), cautions.quietly():
            table = self.model.forecast(horizons, self.level, side=self.side, seed=seed)
        table.attrs["notes"].append(
            f"The forecast is for the {table.attrs['running']:.10g} units still running, each at "
            "its own age and conditions, with none withdrawn or replaced. Its interval allows for "
            "both chance and estimation."
        )
        labels = [f"Failures in the next {horizon:g}" for horizon in horizons]
        self.add(table, labels, quantity="forecast", at=horizons)
        return table

    def acceleration(self, levels: pd.DataFrame, seed: int) -> None:
        """Add the acceleration factor of each of the tested `levels` over the use."""
        with step("Finding acceleration factors"), cautions.quietly():
            table = self.model.acceleration_factor(
                self.use, levels, self.level, side=self.side, seed=seed
            )
        labels = [f"Acceleration factor at {in_words(row)}" for row in levels.to_dict("records")]
        self.add(table, labels, quantity="acceleration_factor")

    def mode_shares(self, ages: Sequence[float], seed: int) -> None:
        """Add each mode's share of the failures up to each age."""
        with step("Finding the modes' shares"), cautions.quietly():
            table = self.model.shares(ages, self.level, covariates=self.use, seed=seed)
        labels = [f"{mode}'s share of failures by {age:g}" for age, mode in table.index]
        at = list(table.index.get_level_values("time"))
        self.add(table, labels, quantity="mode_share", at=at, side="both")

    @property
    def notes(self) -> list[str]:
        """Every caution, once."""
        return list(dict.fromkeys(note for row in self.rows for note in row["notes"]))

    def table(self) -> pd.DataFrame:
        """Return the rows for CSV, each with its own cautions."""
        table = pd.DataFrame(self.rows).set_index("figure")
        table["notes"] = table["notes"].map(" ".join)
        return table.assign(use=in_words(self.use)) if self.use else table

    def sections(self, said: str = "") -> list[str | pd.DataFrame]:
        """Return the table and its remarks for a terminal, without cautions that were `said`."""
        table = self.table().rename_axis(None)
        ends = [end for end in FIGURES[1:] if table["side"].isin(["both", end]).any()]
        shown = table[["estimate", *ends]]
        if table["extrapolated"].any():
            shown = shown.assign(**{"": np.where(table["extrapolated"], "extrapolated", "")})
        remarks = [f"For {in_words(self.use)}."] if self.use else []
        for (side, method), rows in table.groupby(["side", "method"], sort=False):
            which = f" for {_kinds(rows['quantity'])}" * (len(rows) < len(table))
            remarks.append(f"{intervals(self.level, side)}{which}: {method}.")
        return [shown, "\n".join(remarks + [note for note in self.notes if note not in said])]


def intervals(level: float, side: str = "both") -> str:
    """Name the intervals, as in ``95% one-sided lower bounds``."""
    return f"{100 * level:g}% " + ("intervals" if side == "both" else f"one-sided {side} bounds")


def _kinds(quantities: pd.Series) -> str:
    words = {
        "quantile": "lives",
        "cdf": "shares failed",
        "survival": "shares surviving",
        "mode_share": "the modes' shares",
    }
    return ", ".join(words.get(q, f"the {q.replace('_', ' ')}") for q in quantities.unique())
