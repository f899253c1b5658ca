"""Failures of known modes: a result for each mode, and the system that fails at the first of them.

If the modes act independently, the likelihood is a product with one factor for each, in which
the other modes' failures are censored. So the fits, and the draws of their parameters, are
independent too.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.inference import Interval
from pymc_lindley.answers.parts import OfParts, attributed
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.data.checks import as_numbers
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.targets import Target

_AT_INSPECTIONS = cautions.doubt(
    "inspected modes",
    "A failure that was found at an inspection is censored for the other modes at the middle of "
    "its interval, which is approximate if the intervals are wide.",
)


class _InSeries(OfParts):
    """The modes as parts in series, with the doubts that none of them has alone."""

    def __init__(self, results: Mapping[Any, Result], data: Lifetimes) -> None:
        parts = {f"mode {mode}": inference_of(own) for mode, own in results.items()}
        super().__init__(parts, data=data)
        self._own_doubts: list[str] = [
            cautions.doubt("no maximum", f"Mode {mode}: {own.status}. {own.message}")
            for mode, own in results.items()
            if isinstance(own, Fit) and own.status != "converged"
        ]
        if ((data.lower < data.upper) & (data.upper < np.inf)).any():
            self._own_doubts.append(_AT_INSPECTIONS)

    @property
    def doubts(self) -> list[str]:
        return [*self._own_doubts, *super().doubts]

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        found = super().interval(target, method, **options)
        return found._replace(notes=[*self._own_doubts, *found.notes])


class Modes(Result):
    """The result of `fit_modes`.

    Attributes
    ----------
    fits : dict of label to result
        Each mode by itself, as if no other could end a unit's life.
    data : Lifetimes
    removed : tuple
        The modes that `without` took out.
    """

    def __init__(self, fits: Mapping[Any, Result], data: Lifetimes, removed: tuple = ()) -> None:
        self.fits, self.data, self.removed = dict(fits), data, removed

    def without(self, mode: Any) -> Modes:
        """Return the system as it would be if `mode` were designed out."""
        if mode not in self.fits:
            raise ValueError(f"There is no mode {mode!r}; the modes are {listed(self.fits)}.")
        if len(self.fits) == 1:
            raise ValueError(f"{mode} is the only mode; without it, nothing would ever fail.")
        kept = {label: fit for label, fit in self.fits.items() if label != mode}
        return Modes(kept, self.data, (*self.removed, mode))

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Failure modes fitted to {self.data.describe()}"

    def conclusion(self) -> str:
        """Say what the figures assume."""
        return " ".join(self.assumptions())

    def assumptions(self) -> list[str]:
        """Return what the figures assume, as sentences."""
        removed = [
            f"The figures are for units that cannot fail by {mode}." for mode in self.removed
        ]
        own = [
            text
            for mode, result in self.fits.items()
            for text in attributed(f"mode {mode}", result.assumptions())
        ]
        independent = "The modes are taken to act independently, which the data cannot test."
        return [*removed, independent, *map(str, own)]

    @cached_property
    def _inference(self) -> _InSeries:
        return _InSeries(self.fits, self.data)

    @property
    def formula(self) -> Formula:
        """The modes' formula, as `fit` takes it; None if there is none."""
        return next((own.formula for own in self.fits.values() if own.formula), None)

    def shares(
        self, at: ArrayLike, level: float = 0.95, *, covariates: Any = None, seed: Any = 0
    ) -> pd.DataFrame:
        """Estimate each mode's share of the failures that occur by an age.

        Times the system's cdf, that is the mode's cumulative incidence.

        Parameters
        ----------
        at : float or array_like
        level : float
        covariates : mapping, optional
            One set of conditions. Needed if the fits have a formula.
        seed : int, optional
            As for `forecast`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``, by time and mode.
        """
        areas, ages = tail_shares(level, "both"), as_numbers(np.atleast_1d(at), "at")
        found, model = self._inference.shares(ages, areas, covariates, seed)
        index = pd.MultiIndex.from_product([ages, list(self.fits)], names=["time", "mode"])
        table = pd.DataFrame(found.reshape(3, -1).T, index, ["estimate", "lower", "upper"])
        seen = cautions.Ages.of(self.data)
        late = np.repeat(seen.late(ages), len(self.fits))
        notes = [seen.too_late("each share")] if late.any() else []
        return Answer.of_draws(table, "share", [model], notes, late).table()

    def effects(self, *args: Any, **options: Any) -> pd.DataFrame:
        """Return the `Fit.effects` of each mode, which take the same arguments, in one table."""
        with cautions.quietly():
            tables = {mode: own.effects(*args, **options) for mode, own in self.fits.items()}
        attrs = {mode: table.attrs for mode, table in tables.items()}
        return Answer(
            pd.concat({mode: pd.DataFrame(x) for mode, x in tables.items()}, names=["mode"]),
            [measure for own in attrs.values() for measure in own["measure"]],
            "; ".join(dict.fromkeys(own["method"] for own in attrs.values())),
            [x for mode, own in attrs.items() for x in attributed(f"mode {mode}", own["notes"])],
            about={"level": next(iter(attrs.values()))["level"]},
        ).table()

    def summary(self) -> pd.DataFrame:
        """Return a row for each mode: its family, failures, nll, verdicts and parameters.

        A mode that is no single fit has its likeliest family, and the status ``bayesian``.
        """
        rows = {mode: _row(result) for mode, result in self.fits.items()}
        return pd.DataFrame.from_dict(rows, "index").rename_axis("mode")

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return [
            self.title,
            shown_modes(self),
            "\n".join(self.assumptions() + self.doubts),
        ]


def _row(result: Result) -> dict[str, Any]:
    row = {"family": "", "failures": np.nan, "nll": np.nan, "adequacy_p": np.nan}
    if result.data is not None:
        row["failures"] = result.data.failures
    if not isinstance(result, Fit):
        if not result.has_curve:
            return row | {"status": "failed"}
        return row | {"family": inference_of(result).curves()[0].name, "status": "bayesian"}
    if result.has_curve:
        row["adequacy_p"] = result.adequacy().p
    row |= {"family": result.family.name, "nll": result.nll, "status": result.status}
    return row | dict(result.params)


def listed(modes: Any) -> str:
    """Write the labels of some modes."""
    return ", ".join(map(repr, modes))


def one_mode(data: Lifetimes, mode: Any) -> Lifetimes:
    """Return the data with the failures of other modes censored."""
    other = (data.mode != mode) & (data.upper < np.inf)
    lower, upper = data.bounds(data.lowest())
    alone = data.rebuilt(
        np.arange(len(data)),
        lower=np.where(other, (lower + upper) / 2, data.lower),
        upper=np.where(other, np.inf, data.upper),
        mode=None,
    )
    alone.source = f"Mode {mode}; failures of other modes are censored"
    alone.others_censored = True
    return alone


def shown_modes(modes: Modes) -> pd.DataFrame:
    """Return the summary of `modes`, rounded for printing."""
    table = modes.summary().round({"adequacy_p": 3}).rename(columns={"adequacy_p": "fit p"})
    return table.assign(nll=table["nll"].map("{:.4f}".format).replace("nan", "-"))
