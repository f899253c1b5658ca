"""The Bayesian average of the models: their probabilities, and their draws.

A model's probability is its prior weight w times its evidence Z, the likelihood averaged over
its prior. Every Z is of the same data, in which tied times are intervals (`data.recorded`).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.weighted import COSTLY, DRAWS, Weighted
from pymc_lindley.comparison import screening
from pymc_lindley.comparison.entrants import Entrants
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.frequentist.checks import ties
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import fit_draft
from pymc_lindley.model import cautions
from pymc_lindley.model.cautions import Ages, Note
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import joined, percent
from pymc_lindley.model.priors import stated
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics.importance import normalised

# A model with a smaller probability is left out. It cannot move the end of an interval far.
NEGLIGIBLE = 0.005
# A first look at each model gives its evidence to about a tenth, for this share of the work
# that it may take in all.
_FIRST_LOOK, _FIRST_EFFORT = 100, 0.1
# A model's draws are refined until they are worth this share of their number.
_WORTH = 0.7
# A first look from the prior can miss a narrow posterior by this much log likelihood for each
# failure. If that could matter, the model is fitted, and the fit leads the way.
_MISS = 0.002
# On costly data, a model this far behind in BIC is not looked at: it has under 1% of the weight.
_FAR = 10.0
# Mass below zero is material beyond this share of the failures that the data span.
_NEGATIVE = 1e-4
# A scale and a shape, which the data of any comparison pin down.
_PLAIN = 2
# The best of a model's draws falls short of its maximum log-likelihood by less than this.
_SHORT = 1.0
# With no more failures and coefficients than this a posterior is wide enough to be found from the
# prior, and the shares come out within about 0.01 of those that start from the fits.
_FEW, _FEW_COEFFICIENTS = 300, 3


def needs_fits(data: Lifetimes, spec: Specification) -> bool:
    """Tell whether the average starts from the models' fits, and not from their priors."""
    coefficients = len(spec.names) - len(spec.free)
    rows = _FEW if coefficients else COSTLY  # rows with covariates cannot be grouped
    return data.failures > _FEW or len(data) > rows or coefficients > _FEW_COEFFICIENTS


class Averaging:
    """Weighs the models of a comparison, when first asked.

    Parameters
    ----------
    entrants : Entrants
    fits : mapping
        Those that have been made, to the times as given.
    fit_of : callable
        Makes any other, by name.
    data, formula, ranges, use
        As `compare` took them.
    """

    def __init__(
        self,
        entrants: Entrants,
        fits: Mapping[str, Fit],
        fit_of: Callable[[str], Fit | None],
        data: Lifetimes,
        formula: Formula,
        ranges: Mapping[str, Any],
        use: Any,
    ) -> None:
        self.entrants, self.data = entrants, data
        self._fits, self._fit_of, self._formula = fits, fit_of, formula
        self._ranges, self._use = ranges, use
        self._looks: dict[str, Weighted] = {}
        self._layouts: dict[bool, Observations] = {}
        self._below_zero: dict[str, float] = {}
        self._refits: dict[str, Fit | None] = {}

    def without_ranges(self) -> Averaging:
        """Return the same average under the default priors."""
        shared = self.entrants, self._fits, self._fit_of, self.data, self._formula
        return Averaging(*shared, {}, None)

    @cached_property
    def stated(self) -> dict[str, stated.Stated]:
        """The caller's priors, as each model takes them."""
        specs, found = self.entrants.specs, {}
        for name, spec in specs.items():
            try:
                found[name] = stated.parse(spec, self._ranges, self._use)
            except ValueError as error:
                known = {word for own in specs.values() for word in (*own.free, *own.family.roles)}
                if len(specs) == 1 or not known & set(self._ranges):
                    raise
                raise ValueError(
                    f"For {name}: {error} A parameter means different things in different "
                    "families, so give it a prior in one family alone, or put the prior on a life "
                    "such as B10."
                ) from None
        for word in self._ranges:
            roles = {spec.family.roles.get(word) for spec in specs.values()}
            if len(roles) > 1:
                raise ValueError(
                    f"The {word} means different things in {joined(list(specs))}, so give it a "
                    "prior in one family alone, or put the prior on a life such as B10."
                )
        return found

    def _observations(self, name: str) -> Observations:
        spec, recorded = self.entrants.specs[name], as_recorded(self.data)
        chain, data = spec.family.chain, recorded.data if recorded else self.data
        if chain.whole_line not in self._layouts:
            self._layouts[chain.whole_line] = spec.observations(data)
        return self._layouts[chain.whole_line]

    def _is_costly(self, name: str) -> bool:
        data = self._observations(name)
        return data.width > COSTLY and not data.groups_closely

    def guide(self, name: str, make: bool = False) -> Fit | None:
        """Return a fit whose likelihood is nearly the average's, if at hand or if told to `make`.

        Where the step of the times matters, a fit to the times as given is no such guide.
        """
        recorded = as_recorded(self.data)
        if not (make or needs_fits(self.data, self.entrants.specs[name])):
            return None
        if not (recorded and recorded.matters):
            return self._fit_of(name) if make else self._fits.get(name)
        if name not in self._refits and (make or self._is_costly(name)):
            try:
                self._refits[name] = fit_draft(
                    self.entrants.families[name], recorded.data, self._formula
                )
            except ValueError:  # as when every failure lies in the first step
                self._refits[name] = None
        return self._refits.get(name)

    def _reached(self, fit: Fit) -> float:
        """Return the highest log-likelihood that a guide's model reaches in the average."""
        recorded = as_recorded(self.data)
        return -fit.nll + (recorded.log_widths if recorded and not recorded.matters else 0.0)

    def log_maximum(self, name: str) -> float:
        """Return the highest log-likelihood of a model; NaN if it has none."""
        fit = self.guide(name, make=True)
        return self._reached(fit) if fit and fit.has_curve else np.nan

    def possible_gains(self, name: str) -> dict[str, float]:
        """Return by how much, at most, each model's log-likelihood may top that of `name`.

        The draws show this, so it needs no fits. It is NaN where they do not.
        """
        highest = {other: look.highest for other, look in self._drawn.items()}
        own = highest[name] if name in highest else self.log_maximum(name)
        return {other: reached + _SHORT - own for other, reached in highest.items()}

    def _look(self, name: str, fit: Fit | None) -> Weighted:
        data = self._observations(name)
        prior = Prior(self.entrants.specs[name], data, self.stated[name])
        model = Weighted(prior, data, (fit.likelihood, fit.verdicts) if fit else None)
        model.refine(_FIRST_LOOK, _FIRST_EFFORT)
        self._looks[name] = model
        return model

    def _negative_share(self, name: str) -> float:
        """Return a model's posterior chance of a life below zero, if that is material; or 0."""
        spec = self.entrants.specs[name]
        if not spec.family.chain.whole_line or self.data.lowest() < 0:
            return 0.0
        if name not in self._below_zero:
            model, below = self._looks.get(name) or self._look(name, self.guide(name)), 0.0
            if model.effective_size:
                rows = np.linspace(0, len(self.data) - 1, min(len(self.data), _FIRST_LOOK))
                designs = [effect.matrix[rows.astype(int)] for effect in spec.effects]
                laws = model.draws(_FIRST_LOOK).laws(designs)
                below = float(np.nanmean(laws.cdf(0.0)))
                if below <= _NEGATIVE * np.nanmean(laws.cdf(Ages.of(self.data).oldest)):
                    below = 0.0
            self._below_zero[name] = below
        return self._below_zero[name]

    def _is_barred(self, name: str) -> bool:
        """Tell whether a model is kept out of the answer for its lives below zero."""
        # Whoever lists only laws on the whole line gets them, with a doubt.
        return not self.entrants.whole_line and self._negative_share(name) > 0

    @cached_property
    def _drawn(self) -> dict[str, Weighted]:
        """Look at each model, the most promising first, unless its fit shows that it cannot matter.

        An average of the likelihood is at most its maximum L, and falls short of it by a cost for
        each parameter that the data pin down (Occam's factor). Let c be the least cost for each
        parameter so far, (log L - log Z) / k. A model is passed over if

            log w + log L - c m  <  max(log w + log Z so far) + log NEGLIGIBLE,

        where m counts its scale, one shape and its coefficients: further shapes may cost nothing.
        With c = 0 this is a strict bound.
        """
        log_weights, failures = np.log(self.entrants.weights).to_dict(), self.data.failures
        guides = {name: self.guide(name) for name in log_weights}
        # A caller's prior can put the answer far from every fit, which then bounds nothing.
        fits = {n: fit for n, fit in guides.items() if fit and fit.has_curve and not self._ranges}
        bic = {name: 2 * fit.nll + fit.k * np.log(failures) for name, fit in fits.items()}
        drawn, leader, costs = dict[str, Weighted](), -np.inf, list[float]()
        for name in sorted(log_weights, key=lambda name: bic.get(name, np.inf)):
            log_weight = log_weights[name]
            if fit := fits.get(name):
                pinned = fit.k - max(len(fit.likelihood.spec.free) - _PLAIN, 0)
                bound = log_weight + self._reached(fit) - min(costs, default=0.0) * pinned
                far = self._is_costly(name) and bic[name] > min(bic.values()) + _FAR
                if far or bound < leader + np.log(NEGLIGIBLE):
                    continue
            model = self._looks.get(name) or self._look(name, guides[name])
            lost = not guides[name] and model.effective_size < _FIRST_LOOK / 2
            if lost and log_weight + model.log_evidence >= leader - _MISS * failures:
                model = self._look(name, self.guide(name, make=True))
            if model.effective_size and not self._is_barred(name):
                drawn[name], leader = model, max(leader, log_weight + model.log_evidence)
                if fit:
                    costs.append(max(self._reached(fit) - model.log_evidence, 0.0) / fit.k)
        return drawn

    @cached_property
    def models(self) -> dict[str, Draws]:
        """The draws of each model that matters, with its probability, the likeliest first."""
        if not (drawn := self._drawn):
            return {}
        log_weights = np.log(self.entrants.weights[list(drawn)])

        def probabilities() -> pd.Series:
            logs = log_weights + [model.log_evidence for model in drawn.values()]
            return pd.Series(normalised(logs)).sort_values(ascending=False, kind="stable")

        for _ in range(2):  # a closer look can change the shares, and so who needs it
            for name, share in probabilities().items():
                if share > NEGLIGIBLE / 2:
                    wanted = max(_FIRST_LOOK, _WORTH * DRAWS * share)
                    drawn[name].refine(wanted, max(share, _FIRST_EFFORT))
        shares = probabilities()
        shares = shares[shares >= NEGLIGIBLE] / shares[shares >= NEGLIGIBLE].sum()
        return {
            name: drawn[name].draws(int(np.ceil(DRAWS * share)))._replace(weight=share)
            for name, share in shares.items()
        }

    @cached_property
    def passed_over(self) -> dict[str, str]:
        """For each family that takes no part, its key in `screening.FAULTS`."""
        dropped = [n for n in self.entrants.families if n not in self.models and self._is_barred(n)]
        return self.entrants.passed_over | dict.fromkeys(dropped, "negative")

    def caution(self, name: str) -> str:
        """Say why a family takes no part; nothing if it does."""
        fault = self.passed_over.get(name)
        if fault == "copy":
            return f"{screening.FAULTS[fault]} ({self.entrants.replaced_by[name]})"
        return screening.FAULTS[fault] if fault else ""

    def columns(self, rows: pd.Index) -> dict[str, pd.Series]:
        """Return the prior weight, log evidence and share of the table's `rows`.

        A scaled form that has no row of its own is shown in its family's.
        """
        shares = {name: model.weight for name, model in self.models.items()}
        weights = self.entrants.weights.drop(list(self.passed_over), errors="ignore")
        row_of = {name: name for name in weights.index if name in rows}
        for name, fault in self.passed_over.items():
            if fault == "unit" and (form := self.entrants.replaced_by[name]) in weights:
                row_of.setdefault(form, name)
        for name in row_of:
            if name not in self._looks and not self._is_costly(name):
                self._look(name, self.guide(name))
        evidence = {row_of[n]: look.log_evidence for n, look in self._looks.items() if n in row_of}
        return {
            "prior_weight": (weights / weights.sum()).rename(row_of).reindex(rows, fill_value=0.0),
            "log_evidence": pd.Series(evidence, dtype=float).reindex(rows),
            "share": pd.Series(shares, dtype=float).reindex(rows, fill_value=0.0),
        }

    @cached_property
    def notes(self) -> list[Note]:
        """How the times were read, which models had to be left out, and any life below zero."""
        if not self.models:
            return []
        notes = ties.of_average(self.data)
        weights, best = self.entrants.weights, next(iter(self.models))
        # log w + log Z of a model that has the least share that counts
        least = np.log(weights[best] * NEGLIGIBLE / self.models[best].weight)
        least += self._looks[best].log_evidence
        missed = {
            "unfitted": [n for n, why in self.entrants.passed_over.items() if why == "unfitted"],
            "negative": [
                name
                for name in weights.index.intersection(self._below_zero)
                if self._is_barred(name)
                and np.log(weights[name]) + self._looks[name].log_evidence > least
            ],
        }
        for fault, names in missed.items():
            if names:
                text = f"The average leaves out {joined(names)}: {screening.FAULTS[fault]}."
                notes.append(cautions.remark("left out", text))
        for name in self.models:
            if share := self._negative_share(name):
                text = (
                    f"{name} gives {percent(share)} of the units a life below zero. For "
                    "lifetimes, add a family of positive times."
                )
                notes.append(cautions.doubt("negative", text))
        return notes
