"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers import drift as drifting
from pymc_lindley.answers.binomial import Binomial
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.influence import NO_FAILURES, Influence, influence
from pymc_lindley.answers.result import Result
from pymc_lindley.comparison import display, screening
from pymc_lindley.comparison.average import Averaging
from pymc_lindley.comparison.entrants import entrants
from pymc_lindley.comparison.inference import Average
from pymc_lindley.comparison.sampled import Stacked
from pymc_lindley.comparison.screening import FAULTS
from pymc_lindley.comparison.verdict import Verdict, outdone_by, verdict
from pymc_lindley.comparison.weights import Weights
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist import paper_table
from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import finish, fit_draft
from pymc_lindley.frequentist.inference import ByLikelihood
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.priors.stated import NOTHING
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
        if drift is None:
            drift = drifting.DRIFT if len(families) > 1 else 0.0
        self.drift = float(drift)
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

    def _doubts(self) -> list[str]:
        if not self._average:
            return list(self._verdict.doubts)
        doubts = [*self._verdict.doubts, *self._influence.doubts]
        doubts += [note for note in self._averaging.notes if note.doubt]
        if not self.data.failures:
            doubts.append(NO_FAILURES)
        if self.formula and (likeliest := self._fit(self.shares.index[0])):
            doubts += likeliest._inference.formula_doubts
        return doubts + [note for model in self._average.values() for note in model.notes]

    def _inference_of(self, name: str, *, as_averaged: bool = False) -> ByLikelihood | None:
        fit = self._averaging.guide(name, make=True) if as_averaged else self._fit(name)
        return None if fit is None else fit._inference

    def _again(self, data: Lifetimes) -> Inference:
        how = {
            name: getattr(self, name) for name in ("formula", "priors", "use", "drift", "weights")
        }
        return Comparison(None, {}, data, self._families, **how)._inference

    @cached_property
    def _inference(self) -> Inference:
        if not (self._average or self.data.failures or self.formula):
            return Binomial(self.data)
        recorded, read = as_recorded(self.data), []
        if recorded and recorded.matters:
            read = [note for note in self._averaging.notes if note.code in ("recorded", "heaped")]
        return Average(
            self._average,
            self.data,
            list(dict.fromkeys([*self._doubts(), *read])),
            self.drift,
            self._stated,
            self._inference_of,
            lambda: self.stacked()._inference,
            self._again,
        )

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
        said = [*super().assumptions(), *self._influence.sentences, *read]
        return [*said, sampled] if self.posteriors else said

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

    def to_latex(self) -> str:
        """Return each model's estimates and errors, criteria, KS, W* and A*, for print."""
        return paper_table.to_latex(self.fits, f"Maximum-likelihood fits to {self.data.describe()}")

    def notes(self) -> list[str]:
        """Return what explains the table."""
        return display.notes(self.table, self.left_out)

    def _sections(self, level: float = 0.95, covariates: Any = None) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return display.sections(self, level, covariates)


def arguments_of(result: Comparison) -> dict[str, Any]:
    """Return the arguments from which the constructor makes a comparison again."""
    kept = ("data", "posteriors", "seed", "left_out", "formula", "priors", "use", "drift")
    fits = {name: fit for name in result._table.index if (fit := result._fit(name))}
    own = {"table": result._table, "fits": fits, "families": result._families}
    return own | {"weights": result.weights} | {name: getattr(result, name) for name in kept}
