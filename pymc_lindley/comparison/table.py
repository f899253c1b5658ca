"""The result of `compare`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.predict import Figures
from pymc_lindley.answers.result import Result
from pymc_lindley.answers.source import Curve
from pymc_lindley.bayes.record import recorded
from pymc_lindley.comparison import averaging, wording
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, FAULTS, complete, tag
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.uncertainty import bands
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.verdict import MEANINGS, RANKED

GOODNESS = ["ks", "ks_p", "w_star", "a_star"]
# Draws cost about a tenth of a second a model, which a smaller share does not repay.
_WORTH_DRAWING = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The result of `compare`.

    Attributes
    ----------
    table : DataFrame
        By family name, lowest AIC first and unranked rows last. ``weight`` is the Akaike
        weight and ``message`` explains ``status``. ``adequacy_p`` is that of `Fit.adequacy`,
        ``caution`` is empty or says why the row is passed over, ``share`` is its weight in
        `predict`, and ``unit_free`` is false if its fit depends on the time unit. After
        sampling it also has LOO, the diagnostics, and ``bayes_status``: ``ok``, or why the row
        has no stacking weight.
    fits : dict of str to Fit
    posteriors : dict
        What `sample` returned, by family name.
    data : Lifetimes
    families : dict of str to Family
    seed : int or None
        Repeats the sampling.
    left_out : tuple of str
        The default models for which the data have too few failures.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    data: Lifetimes
    families: dict[str, Family]
    posteriors: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    left_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if "caution" not in self.table:
            object.__setattr__(self, "table", complete(self.table, self.fits))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle does not go through the constructor, and its table has no cautions.
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def ranked(self) -> list[Fit]:
        """The fits that have a rank, best first."""
        return [self.fits[name] for name in self.table.index[self.table["status"].isin(RANKED)]]

    @property
    def tied(self) -> list[str]:
        """The families within 2 of the lowest AIC, whether or not they have a caution."""
        return list(self.table.index[self.table["delta_aic"] <= 2])

    @property
    def shares(self) -> pd.Series:
        """The weight of each model in `predict`, by name. They add up to 1."""
        return self.table["share"][self.table["share"] > 0]

    @property
    def best(self) -> Fit | None:
        """The fit with the lowest AIC among those without a caution; None if there is none."""
        clear = self.table.index[self.table["caution"] == ""]
        return self.fits[clear[0]] if len(clear) else None

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure from `predict`, as sentences."""
        return wording.doubts(self.table, self.fits)

    def conclusion(self) -> str:
        """Say which model to use, or that none fits and where the closest misses."""
        return wording.conclusion(self.table, self.fits)

    def _members(self) -> list[tuple[Fit, float]]:
        if self.shares.empty:
            raise ValueError("No family has a likelihood fit, so there is nothing to predict from.")
        return [(self.fits[name], share) for name, share in self.shares.items()]

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Families fitted to {self.data.describe()}"

    @property
    def has_curve(self) -> bool:
        """Whether any model has a part in the answer."""
        return not self.shares.empty

    def curves(self) -> list[Curve]:
        """Return the models of the answer, the likeliest first."""
        return [fit.curves()[0] for fit, _ in self._members()]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of each model of the answer."""
        return [
            fit.draws(seed)[0]._replace(weight=share, notes=tuple(self.doubts), best=None)
            for fit, share in self._members()
            if share >= _WORTH_DRAWING
        ]

    def _figures(self, request: Request, method: str, **options: Any) -> Figures:
        bands.check_method(method, options)
        band, how, more = averaging.band(self._members(), request, method, **options)
        return Figures(band, how, self.doubts + more)

    def notes(self) -> list[str]:
        """Return what explains the table."""
        table, notes = self.table, [wording.ranking(self.table, self.tied)]
        unranked = table.loc[~table["status"].isin(RANKED), "message"]
        notes += [
            f"{', '.join(rows.index)}: {why}"
            for why, rows in unranked.groupby(unranked, sort=False)
        ]
        if not table["unit_free"][table["status"].isin(RANKED)].all():
            notes.append("* The fit depends on the time unit.")
        if bound := [name for name in self.shares.index if not table["unit_free"][name]]:
            notes.append(
                f"The answer depends on the time unit, through the fit of {', '.join(bound)}; "
                "pymc_lindley.generators.scaled gives a family a scale."
            )
        if self.left_out:
            notes.append(
                f"Left out, for want of {FAILURES_PER_PARAMETER} failures to each parameter: "
                f"{', '.join(self.left_out)}."
            )
        return notes

    def shown(self, columns: list[str]) -> pd.DataFrame:
        """Return `columns` as text, with a word for each caution and a star for the time unit."""
        shown = rounded(self.table[columns]).assign(caution=self.table["caution"].map(tag))
        starred = self.table["status"].isin(RANKED) & ~self.table["unit_free"]
        return shown.set_axis([name + " *" * star for name, star in starred.items()])

    def sections(self, level: float = 0.95, covariates: Any = None) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        table = self.table.rename_axis(None)
        shown = self.shown(["k", "nll", "aic", "delta_aic", "share", "adequacy_p", "status"])
        shown = shown.rename(columns={"delta_aic": "ΔAIC", "adequacy_p": "fit p"})
        legend = [
            "share is the weight in the figures above. A fit p under 0.05 rejects the model.",
            *(f"{s}: {MEANINGS[s]}" for s in RANKED[1:] if s in table["status"].to_numpy()),
            *(f"{t}: {fault}." for t, fault in FAULTS.items() if t in shown["caution"].to_numpy()),
        ]
        sections: list[str | pd.DataFrame] = [self.conclusion()]
        if len(self.shares):
            sections += self.lives(level, covariates).sections(said=self.doubts)
        sections += [
            f"Families fitted to {self.data.describe()}",
            shown,
            "\n".join(self.notes() + legend),
        ]
        if "bayes_status" in table:
            sampled = table[table["bayes_status"] != "not sampled"]
            sampled = sampled.sort_values("elpd_loo", ascending=False)
            sound = sampled["bayes_status"] == "ok"
            sections.append(
                rounded(pd.concat([sampled[sound], sampled[~sound]])[["aic", *BAYES_COLUMNS]])
            )
            remarks = [
                f"{name} has no weight: {why}."
                for name, why in sampled["bayes_status"][~sound].items()
            ]
            for name, idata in self.posteriors.items():
                priors = recorded(idata)["priors"].items()
                remarks.append(f"{name} priors: " + "; ".join(f"{p} ~ {law}" for p, law in priors))
            sections.append("\n".join(remarks))
        return sections


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Format the columns of a comparison, each with a fixed number of decimals."""
    decimals = dict.fromkeys(["k", "ess", "divergences"], 0) | dict.fromkeys(
        [*GOODNESS, "weight", "share", "adequacy_p", "loo_weight", "r_hat"], 3
    )
    shown = table.copy()
    for name in table.select_dtypes("number"):
        shown[name] = ["-" if pd.isna(v) else f"{v:.{decimals.get(name, 2)}f}" for v in table[name]]
    return shown
