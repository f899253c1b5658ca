"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers import drift as drifting
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.influence import NO_FAILURES, Influence, influence
from pymc_lindley.answers.predict import Figures, from_draws
from pymc_lindley.answers.result import Result
from pymc_lindley.answers.source import Curve, Question
from pymc_lindley.comparison import display, screening, tail_areas
from pymc_lindley.comparison.average import Averaging
from pymc_lindley.comparison.entrants import entrants
from pymc_lindley.comparison.sampled import Stacked
from pymc_lindley.comparison.screening import FAULTS
from pymc_lindley.comparison.verdict import Verdict, outdone_by, verdict
from pymc_lindley.comparison.weights import Weights
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import finish, fit_draft
from pymc_lindley.frequentist.uncertainty import bands
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.priors.stated import NOTHING
from pymc_lindley.model.quantities import Request
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.verdict import RANKED

# The columns that follow from the average. An earlier release stored its own, which are dropped.
_DERIVED = ["unit_free", "caution", "prior_weight", "log_evidence", "share"]


class Comparison(Result):
    """The result of `compare`. Its figures are those of the Bayesian average of its models.

    The average is drawn when it is first needed, and is the same every time.

    Attributes
    ----------
    data : Lifetimes
    posteriors : dict
        What `sample` returned, by family name.
    seed : int or None
        Repeats the sampling.
    left_out : tuple of str
        The default models for which the data have too few failures.
    priors : dict
        The caller's ranges.
    use : mapping or None
        The covariates at which a prior on a life holds.
    drift : float
    weights : dict or None
        The caller's prior weights, where any other family counts 1; None for a standard set's.
    """

    def __init__(
        self,
        table: pd.DataFrame | None,
        fits: Mapping[str, Fit],
        data: Lifetimes,
        families: Mapping[str, Family],
        posteriors: Mapping[str, Any] | None = None,
        seed: int | None = None,
        left_out: tuple[str, ...] = (),
        *,
        formula: Formula = None,
        priors: Mapping[str, Any] | None = None,
        use: Any = None,
        drift: float | None = None,
        weights: Weights = None,
    ) -> None:
        # Without a table, each family that `fits` lacks is fitted when it is first needed.
        self._given = None if table is None else table.drop(columns=_DERIVED, errors="ignore")
        self._fits, self._families = dict(fits), dict(families)
        self.data, self.posteriors = data, dict(posteriors or {})
        self.seed, self.left_out = seed, left_out
        self._formula = next(iter(fits.values())).formula if fits else formula
        self.priors, self.use = dict(priors or {}), use
        self.drift = drifting.DRIFT * (len(families) > 1) if drift is None else float(drift)
        self.weights = None if weights is None else dict(weights)
        failed = set() if table is None else set(families) - set(fits)
        self._entrants = entrants(families, fits, failed, data, self._formula, self.priors, weights)
        self._averaging = Averaging(
            self._entrants, self._fits, self._fit, data, self._formula, self.priors, use
        )
        self._late: dict[str, screening.Row] = {}
        self._stated = NOTHING
        if self.priors and self._entrants.specs:  # so that a bad one is refused at once
            self._stated = next(iter(self._averaging.stated.values()))
            self.priors, self.use = self._stated.pairs(), self._stated.use

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Only a pickle of the first release comes this way.
        self.__init__(**state)  # type: ignore[misc]

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which the constructor makes this comparison again."""
        kept = ("data", "posteriors", "seed", "left_out", "formula", "priors", "use", "drift")
        fits = {name: fit for name in self._table.index if (fit := self._fit(name))}
        own = {"table": self._table, "fits": fits, "families": self._families}
        return own | {"weights": self.weights} | {name: getattr(self, name) for name in kept}

    def _row(self, name: str) -> screening.Row:
        """Fit a family that the table came without: a scaled form, or any if there was none."""
        if name not in self._late:
            family = (self._entrants.families | self._families)[name]
            bar = np.inf if self._given is None else self._given["aic"].min()
            self._late[name] = screening.row(
                family,
                lambda: (
                    self._fits.get(name) or finish(fit_draft(family, self.data, self._formula), bar)
                ),
            )
        return self._late[name]

    def _fit(self, name: str) -> Fit | None:
        if name in self._families and self._given is not None:
            return self._fits.get(name)
        return fit if isinstance(fit := self._row(name)[0], Fit) else None

    @cached_property
    def _table(self) -> pd.DataFrame:
        if self._given is not None:
            return self._given
        return screening.tabulated({name: self._row(name)[1] for name in self._families})

    @property
    def _average(self) -> dict[str, Draws]:
        return self._averaging.models

    @cached_property
    def _influence(self) -> Influence:
        if not (self.priors and self._average):
            return Influence([], [])
        plain = self._averaging.without_ranges().models if self.data.failures else {}
        without = list(plain.values())
        return influence(self._stated, list(self._average.values()), self.data, without)

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict(self._averaging, self._fit, bool(self.priors))

    @property
    def shares(self) -> pd.Series:
        """The probability of each model that matters, the likeliest first. They add up to 1."""
        weights = {name: model.weight for name, model in self._average.items()}
        return pd.Series(weights, dtype=float, name="share").rename_axis("family")

    @property
    def families(self) -> dict[str, Family]:
        """The families of `table`, by name."""
        return self._families | {name: self._entrants.families[name] for name in self._average}

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The maximum likelihood fits, by name, in the order of `table`."""
        return {name: fit for name in self.table.index if (fit := self._fit(name))}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each family and for each scaled form in the answer, lowest AIC first.

        ``weight`` is the Akaike weight. ``share`` is the model's probability in the answer, in
        proportion to ``prior_weight`` times the exponential of ``log_evidence``.
        ``message`` explains ``status``, and ``adequacy_p`` is that of `Fit.adequacy`.
        ``caution`` says why a row takes no part or does not fit, and ``unit_free`` is false if
        its fit depends on the time unit. After sampling it also has LOO, the diagnostics, and
        ``bayes_status``: ``ok``, or why the row has no stacking weight.
        """
        fits = {name: self._fit(name) for name in self.families}
        rows = self._table.to_dict("index")
        rows |= {name: self._late[name][1] for name in fits if name not in rows}
        table = screening.tabulated(rows).fillna({"bayes_status": "not sampled"})
        faults, codes = [], dict(self._averaging.passed_over)
        for name in table.index:
            if (fit := fits[name]) and fit.has_curve and pd.isna(table.loc[name, "adequacy_p"]):
                table.loc[name, "adequacy_p"] = fit.adequacy().p  # the first release had none
            own = [self._averaging.caution(name)]
            if table.loc[name, "adequacy_p"] < SIGNIFICANCE:
                own.append(FAULTS["misfit"])
                codes.setdefault(name, "misfit")
            elif (
                name in self._entrants.specs
                and fit
                and outdone_by(name, self._averaging, self._fit)
            ):
                own.append(FAULTS["outdone"])
                codes.setdefault(name, "outdone")
            faults.append("; ".join(filter(None, own)))
        table.attrs["cautions"] = codes
        return table.assign(
            unit_free=[bool((fit := fits[n]) and screening.unit_free(fit)) for n in table.index],
            caution=faults,
            **self._averaging.columns(table.index),
        )

    @property
    def named(self) -> bool:
        """Whether the caller chose the families, and did not take the default set."""
        return {*self._families, *self.left_out} != {*screening.PAPERS, *screening.FIELD_MODELS}

    @property
    def ranked(self) -> list[Fit]:
        """The fits that have a rank, lowest AIC first."""
        return [self.fits[name] for name in self.table.index[self.table["status"].isin(RANKED)]]

    @property
    def tied(self) -> list[str]:
        """The families within 2 of the lowest AIC, whether or not they have a caution."""
        return list(self.table.index[self.table["delta_aic"] <= 2])

    @property
    def best(self) -> Fit | None:
        """The fit of the likeliest model; None if no model fits, or the failures are too few."""
        return self._verdict.best

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Families fitted to {self.data.describe()}"

    @property
    def formula(self) -> Formula:
        """The formula, as `fit` takes it; None if there is none."""
        return self._formula

    @property
    def has_curve(self) -> bool:
        """Whether any model has a part in the answer."""
        return bool(self._average)

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        unseen = [NO_FAILURES] * (self.has_curve and not self.data.failures)
        rough = [note for model in self._average.values() for note in model.notes]
        likeliest = self._fit(self.shares.index[0]) if self.formula and self.has_curve else None
        shapes = likeliest.formula_doubts if likeliest and likeliest.has_curve else []
        read = [note for note in self._averaging.notes if note.doubt]
        return [*self._verdict.doubts, *self._influence.doubts, *read, *unseen, *shapes, *rough]

    def conclusion(self) -> str:
        """Say which model is likeliest, or that none fits and where the closest misses."""
        return self._verdict.text

    def assumptions(self) -> list[str]:
        """Say how the times were read, which models are left out, and what the priors did."""
        sampled = (
            "The figures do not use the sampled posteriors, nor a prior that was given as a "
            "distribution. To answer from those, use stacked()."
        )
        read = [note for note in self._averaging.notes if not note.doubt]
        return [*self._influence.sentences, *read, *([sampled] if self.posteriors else [])]

    def _models(self) -> list[Draws]:
        if not self._average:
            raise ValueError("No family has a likelihood fit, so there is nothing to predict from.")
        return list(self._average.values())

    @property
    def spec(self) -> Specification:
        """The likeliest model."""
        return self._models()[0].spec

    def curves(self) -> list[Curve]:
        """Return the models of the answer at central draws, the likeliest first."""
        return [
            Curve(
                name, model.spec, model.central(), name in self._families and self._rejected(name)
            )
            for name, model in zip(self._average, self._models(), strict=True)
        ]

    def _rejected(self, name: str) -> bool:
        fit = self._fit(name)
        return fit is not None and fit.has_curve and fit.adequacy().ok is False

    def _steady(self) -> list[Draws]:
        notes = tuple(self.doubts)
        return [model._replace(notes=notes) for model in self._models()]

    @cached_property
    def _drifted(self) -> list[Draws]:
        return [
            drifting.drifting(model, self.data, self.drift, self._stated)
            for model in self._steady()
        ]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of each model of the answer. They are fixed, so `seed` has no effect."""
        return self._drifted

    def ask(self, question: Question, seed: Any = 0) -> pd.DataFrame:
        """Put a question to the draws, and say if the drift matters to its answer."""
        table = question(self._drifted)
        cautions.warn(table.attrs["notes"])
        if self.drift and {"lower", "upper"} <= set(table):
            steady = drifting.ends(question(self._steady()))
            table.attrs["notes"] += drifting.remark(drifting.ends(table), steady, self.data)
        return table

    def _figures(self, request: Request, method: str, **options: Any) -> Figures:
        if method == "stacking":
            return from_draws(self.stacked().draws(), request)
        bands.check_method(method, options)
        if method != "auto":
            fits = [(self._fit(name), share) for name, share in self.shares.items()]
            if self.priors or not (members := [(f, w) for f, w in fits if f and f.has_curve]):
                raise ValueError(
                    f"method={method!r} takes the likelihood alone, so it needs fits and no priors."
                )
            band, how, more = tail_areas.band(members, request, method, **options)
            return Figures(band, how, self.doubts + more)
        found = from_draws(self._drifted, request)
        reach = found.values[2] if request.name == "quantile" else request.at
        within = not (request.needs_tail or self.formula) and np.all(
            reach <= cautions.Ages.of(self.data).oldest
        )
        if within or not self.drift:
            return found
        steady = from_draws(self._steady(), request).values
        return found._replace(remarks=drifting.remark(found.values[1:], steady[1:], self.data))

    def stacked(self) -> Result:
        """Return the result that answers from the sampled posteriors, by their stacking weights.

        Those weights give the mixture that best predicts a unit left out. There is no drift.
        """
        weights = self._table.get("loo_weight", pd.Series(dtype=float))
        if not (weights > 0).any():
            raise ValueError(
                "Stacking needs compare(..., bayes=True), and a posterior with good diagnostics."
            )
        return Stacked(weights[weights > 0], self.posteriors, self._families, self.data)

    def notes(self) -> list[str]:
        """Return what explains the table."""
        return display.notes(self.table, self.left_out)

    def shown(self, columns: list[str]) -> pd.DataFrame:
        """Return `columns` as text, with a word for each caution and a star for the time unit."""
        return display.shown(self.table, columns)

    def sections(self, level: float = 0.95, covariates: Any = None) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        told = [doubt for doubt in self.doubts if doubt not in self.conclusion()]
        answer: list[str | pd.DataFrame] = [
            "\n".join([self.conclusion(), *told, *self.assumptions()])
        ]
        if self.has_curve and self.data.repair != "minimal":
            answer += self.lives(level, covariates).sections(said=self.doubts)
        ranking = display.ranking(self.table, self.left_out)
        return [*answer, self.title, *ranking, *display.sampling(self.table, self.posteriors)]
