"""Figures with their intervals, methods and cautions, gathered into one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.cli.progress import step
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words, other_levels
from pymc_lindley.model.printing import joined
from pymc_lindley.report import markup
from pymc_lindley.report.markup import Picture, tag

FIGURES = ["estimate", "lower", "upper"]
# The lives that are given when nothing else is asked, in percent failed.
USUAL_LIVES = (10.0, 50.0)
# A terminal and a report list this many of the units at risk.
_RISKIEST = 10
_KINDS = {
    "quantile": "lives",
    "cdf": "shares failed",
    "survival": "shares surviving",
    "mode_share": "the modes' shares",
    "period_forecast": "the periods",
    "risk": "the risks",
    "effect": "the effects",
}

# The columns that only some figures have, each with its heading and its form.
_BESIDE = {
    "p": ("p", "{:.3g}".format),
    "probability": (
        "chance greater",
        lambda x: f"{x:.0%}" if 0.01 <= x <= 0.99 else ("<1%", ">99%")[x > 0.5],
    ),
}


def life_name(percent: float) -> str:
    """Name the age by which `percent` of the units fail."""
    return "Median life" if percent == 50 else f"B{percent:g} life"


@dataclass
class Answers:
    """Puts questions to a result, and lays out what it says.

    Attributes
    ----------
    use : dict or None
        The covariates that the figures are for.
    how : dict
        Further arguments of the model's ``predict``, such as its method.
    doubts, assumed : list of str
        About the model itself, such as its priors. They go with every row.
    headlines, remarks : list of str
        Sentences that are answers themselves, and those that say what a figure assumes.
    record : dict
        For JSON, what does not fit in `rows`.
    """

    model: Any
    level: float
    side: str = "both"
    given: float | None = None
    use: dict[str, Any] | None = None
    how: dict[str, Any] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    seed: int = 0
    assumed: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)

    def ask(self, label: str, question: Any, *arguments: Any, **options: Any) -> Any:
        """Call one of the model's questions at the level and side wanted, showing progress."""
        with step(label), cautions.quietly():
            return question(*arguments, **{"level": self.level, "side": self.side} | options)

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
                "extrapolated": np.broadcast_to(table.attrs.get("extrapolated", False), len(table)),
            }
            | columns
        )
        said = " ".join(self.doubts)
        notes = [*self.doubts, *self.assumed]
        notes += [note for note in table.attrs["notes"] if note not in said]
        if assumed := table.attrs.get("assumptions"):
            notes.append(assumed)
            self.remarks.append(assumed)
        notes = list(dict.fromkeys(notes))
        self.rows += [row | {"notes": notes} for row in frame.to_dict("records")]

    def predict(self, quantity: str, at: Sequence[float] | None, labels: Sequence[str]) -> None:
        """Add the model's `quantity` at the points `at`."""
        asked = {"covariates": self.use, "given": self.given, **self.how}
        table = self.ask("Finding intervals", self.model.predict, quantity, at, **asked)
        if self.model.data.repair == "minimal":  # the unit's life goes on
            labels = [f"{label}, to the next repair" for label in labels]
            labels = [x.replace("next", "first") for x in labels] if not self.given else labels
        self.add(table, labels, quantity=quantity, at=at, given=self.given)

    def lives(self, percents: Sequence[float]) -> None:
        """Add the ages by which `percents` of the units fail."""
        self.predict("quantile", [p / 100 for p in percents], list(map(life_name, percents)))

    def shares_failed(self, ages: Sequence[float]) -> None:
        """Add the share that fails by each age."""
        self.predict("cdf", ages, [f"Share failed by {age:g}" for age in ages])
        # A lower bound is the cautious one for a life and for survival, not for the share failed.
        if self.side != "both":
            self.predict("survival", ages, [f"Share surviving {age:g}" for age in ages])

    def repairs(self, ages: Sequence[float] = (), figures: bool = True) -> None:
        """Say the trend and the kind; as `figures`, the repairs by each age and their spacing."""
        with step("Counting repairs"):
            found = self.model.repairs(ages or None, self.level, covariates=self.use)
        said, shown, _ = found.sections()
        keys = ("kind", "trend", "trend_p", "favoured", "evidence", "units_p")
        self.record["repairs"] = {key: getattr(found, key) for key in keys}
        if not figures:
            self.remarks += said.splitlines()
            return
        self.headlines += said.splitlines()
        shown.attrs = {"method": found.between.attrs["method"], "notes": list(found.notes[1:])}
        count = len(at := list(found.expected.index))
        quantity = ["repairs"] * count + ["time_between_repairs"] * count
        about = {"quantity": quantity[: len(shown)], "at": (at + at)[: len(shown)]}
        self.add(shown, list(shown.index), side="both", **about)

    def forecast(self, horizons: Sequence[float], **fleet: Any) -> pd.DataFrame:
        """Add the failures to come, and return the library's table of them."""
        table = self.ask("Forecasting", self.model.forecast, horizons, seed=self.seed, **fleet)
        table.attrs["assumptions"] += " The interval allows for both chance and estimation."
        data = self.model.data
        what = "Repairs" if data.repair else "Failures" if data.cohort is None else "Returns"
        if fleet.get("by_period"):
            table.attrs["notes"] = self.rows[-1]["notes"]  # those of the total, which comes first
            spans = zip([0, *horizons], horizons, strict=False)
            labels = [f"{what} from {start:g} to {end:g}" for start, end in spans]
            self.add(table, labels, quantity="period_forecast", at=horizons)
        else:
            when = ["still to come" if h == np.inf else f"in the next {h:g}" for h in horizons]
            self.add(table, [f"{what} {text}" for text in when], quantity="forecast", at=horizons)
        return table

    def risks(self, horizon: float, **fleet: Any) -> None:
        """Add each running unit's chance to fail, the highest first."""
        table = self.ask("Finding risks", self.model.risks, horizon, seed=self.seed, **fleet)
        names = [f"{table.index.name} {label}" for label in table.index]
        more = {"label": table.index, **{key: table[key].to_numpy() for key in ("age", "units")}}
        self.add(table, [f"Risk of {name}" for name in names], quantity="risk", at=horizon, **more)

    def acceleration(self) -> None:
        """Add the acceleration factor of each tested level over the use, if there are levels."""
        stresses = {name for effect in self.model.spec.effects for name in effect.variables}
        if not (self.use and set(self.use) == stresses and self.model.has_curve):
            return
        if not len(levels := other_levels(self.model.data, self.use)):
            return
        question = self.model.acceleration_factor
        table = self.ask("Finding acceleration factors", question, self.use, levels, seed=self.seed)
        labels = [f"Acceleration factor at {in_words(row)}" for row in levels.to_dict("records")]
        self.add(table, labels, quantity="acceleration_factor")

    def effects(self) -> None:
        """Add each coefficient of the formula, as a time ratio or a hazard ratio."""
        with step("Finding the effects"), cautions.quietly():
            table = self.model.effects(self.level, seed=self.seed)
        pairs = zip(table.attrs["measure"], table.index, strict=True)
        labels = [f"{measure.capitalize()} for {name}" for measure, name in pairs]
        p = table["p"].to_numpy() if "p" in table else None
        self.add(table, labels, quantity="effect", side="both", p=p)
        measured = table.rename_axis("coefficient").assign(measure=table.attrs["measure"])
        self.record["effects"] = measured

    def mode_shares(self, ages: Sequence[float]) -> None:
        """Add each mode's share of the failures up to each age."""
        with step("Finding the modes' shares"), cautions.quietly():
            table = self.model.shares(ages, self.level, covariates=self.use, seed=self.seed)
        labels = [f"{mode}'s share of failures by {age:g}" for age, mode in table.index]
        at = list(table.index.get_level_values("time"))
        self.add(table, labels, quantity="mode_share", at=at, side="both")

    @property
    def notes(self) -> list[str]:
        """Every caution, once."""
        notes = (note for row in self.rows for note in row["notes"])
        return list(dict.fromkeys([*self.doubts, *notes]))

    def table(self) -> pd.DataFrame:
        """Return the rows for CSV, each with its own cautions."""
        table = pd.DataFrame(self.rows).set_index("figure")
        table["notes"] = table["notes"].map(" ".join)
        return table.assign(use=in_words(self.use)) if self.use and "versus" not in table else table

    def beside(self) -> dict[str, Any]:
        """Return what the JSON of ``fit`` and ``compare`` gains from these answers."""
        return {"answers": self.rows, "doubts": self.doubts} | self.record

    def figures(self, named: bool = True) -> list[str | pd.DataFrame]:
        """Return the answer itself, for reading; if `named`, under its conditions."""
        if not self.rows:
            return []
        table = pd.DataFrame(self.rows).set_index("figure").rename_axis(None)
        risky = table["quantity"] == "risk"
        parts: list[Any] = ["\n".join(self.headlines)]
        parts += (
            [f"For {in_words(self.use)}:"] if self.use and named and "versus" not in table else []
        )
        parts += [shown(table[~risky])] if not risky.all() else []
        return [*parts, *riskiest(table[risky])]

    def cautions(self, said: str = "") -> list[str]:
        """Return the reasons for doubt, except those that were `said`."""
        others = {*self.remarks, *self.assumed}
        return [note for note in self.notes if note not in said and note not in others]

    def method(self, alone: bool = True) -> list[str]:
        """Say what the figures assume, and how their intervals were found.

        Unless they are the only figures (`alone`) and share a method, it says which are meant.
        """
        kinds: dict[str, dict[str, dict]] = {}
        for row in self.rows:
            name = "contrast" if row.get("versus") else row["quantity"]
            kind = _KINDS.get(name, f"the {name.replace('_', ' ')}")
            kinds.setdefault(row["side"], {}).setdefault(row["method"], {})[kind] = None
        alone &= sum(map(len, kinds.values())) == 1
        lines = [
            f"{intervals(self.level, side)}: "
            + "; ".join(how + f", for {joined(list(of))}" * (not alone) for how, of in by.items())
            + "."
            for side, by in kinds.items()
        ]
        return [*dict.fromkeys(self.remarks), *lines]

    def sections(self, said: str = "") -> list[str | pd.DataFrame]:
        """Return the answer, then the doubts that were not `said`, then the method."""
        return [*self.figures(), "\n".join(self.cautions(said) + self.method())]

    def html(self) -> list[str]:
        """Return the same for a report, which gives the model's doubts and effects itself."""
        own = replace(self, rows=[row for row in self.rows if row["quantity"] != "effect"])
        parts = [tag("p", text, "lead") for text in self.headlines]
        parts += markup.sections(own.figures()[1:])
        parts += markup.notes(own.cautions(" ".join(self.doubts)) + own.method())
        return [*parts, markup.figures(self.pictures)] if self.pictures else parts


def shown(table: pd.DataFrame, more: Sequence[str] = ()) -> pd.DataFrame:
    """Return the columns of `table` that a reader wants."""
    ends = [end for end in FIGURES[1:] if table["side"].isin(["both", end]).any()]
    found = table[["estimate", *ends, *more]]
    for name, (heading, form) in _BESIDE.items():
        if name in table and table[name].notna().any():
            found = found.assign(**{heading: ["" if pd.isna(x) else form(x) for x in table[name]]})
    if (marks := table["extrapolated"].eq(True)).any():
        found = found.assign(**{"": np.where(marks, "extrapolated", "")})
    return found


def riskiest(risks: pd.DataFrame) -> list[str | pd.DataFrame]:
    """Return the head of a table of risks, under a line that says what it is."""
    if risks.empty:
        return []
    horizon, count = risks["at"].iloc[0], len(risks)
    text = "One unit's chance to fail " + ("at all" if horizon == np.inf else f"within {horizon:g}")
    if count > _RISKIEST:
        text += f"; the {_RISKIEST} highest of {count:,} (--format csv lists them all)"
    top = risks.sort_values("estimate", ascending=False, kind="stable")[:_RISKIEST]
    top = top.rename(lambda name: name.removeprefix("Risk of "), level=-1)
    return [f"{text}:", shown(top, ["age"] + ["units"] * bool((top["units"] != 1).any()))]


def intervals(level: float, side: str = "both") -> str:
    """Name the intervals, as in ``95% one-sided lower bounds``."""
    return f"{100 * level:g}% " + ("intervals" if side == "both" else f"one-sided {side} bounds")
