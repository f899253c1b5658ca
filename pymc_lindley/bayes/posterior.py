"""Summaries and predictions from posterior draws."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.result import Result
from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.diagnostics import Diagnostics
from pymc_lindley.bayes.draws import watched
from pymc_lindley.bayes.inference import BySampling
from pymc_lindley.bayes.loo import Loo, row_counts
from pymc_lindley.bayes.pooling import Grouping, Pooled
from pymc_lindley.bayes.reading import read
from pymc_lindley.bayes.record import CENTRED, recorded, recorded_family
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist import shapes
from pymc_lindley.model import cautions, losses
from pymc_lindley.model.confidence import as_level, normal_multiplier
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.printing import figure, with_roles

# Past this, Pareto smoothing cannot steady the importance weights.
_MOST_PARETO_K = 0.7


class Posterior(Result):
    """A readable view of what `sample` returned, also after a trip through NetCDF.

    An estimate is the posterior median. With a term such as ``(1|part)``, a question's
    `covariates` may name a known part. Otherwise the figure is for a new one, and its interval
    includes the spread between parts.

    Parameters
    ----------
    idata : InferenceData or DataTree
    family : Family or str, optional
        Needed if it has a stage of your own, or if the draws are not from `sample`.
    data : Lifetimes, optional
        Needed for a formula, a forecast or a check, unless the draws hold their data. If they
        do, forecasts and checks are of these data instead.
    formula : str or mapping, optional
        Needed if the draws are not from `sample`, or if they come from a file and their formula
        calls anything but the listed transforms, which would run as Python.

    Attributes
    ----------
    family : Family
    data : Lifetimes or None
    priors : dict
        Each prior in words.
    prior_notes : sequence of str
        The ranges that were given as priors, and how far they moved the answer.
    """

    # Pickles of earlier releases lack these.
    data: Lifetimes | None = None
    prior_notes: Sequence[str] = ()
    _prior_doubts: Sequence[str] = ()
    _other = False

    def __init__(
        self,
        idata: Any,
        family: Family | str | None = None,
        data: Lifetimes | None = None,
        formula: Formula = None,
    ) -> None:
        record = recorded(idata)
        self.idata, self.priors = idata, record.get("priors", {})
        self.prior_notes, self._prior_doubts = record.get("notes", ()), record.get("doubts", ())
        family = recorded_family(record) if family is None else resolve(family)
        data = None if data is None else as_lifetimes(data)
        self.family, self.data, self._spec, chains, self._other = read(idata, family, data, formula)
        self._draws = {name: values.ravel() for name, values in chains.items()}

    @property
    def _terms(self) -> tuple[Grouping, ...]:
        return self._spec.terms if isinstance(self._spec, Pooled) else ()

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose groups are pooled, as ``part`` is by ``(1|part)``."""
        return tuple(term.column for term in self._terms)

    @cached_property
    def _sampling(self) -> Diagnostics:
        chains = arviz_compat.group(self.idata, "posterior").sizes["chain"]
        draws = {name: values.reshape(chains, -1) for name, values in self._draws.items()}
        if isinstance(self._spec, Pooled):
            shifts = [x[:-1].reshape(chains, -1, x.shape[1]) for x in self._spec.tables]
            draws = watched(draws, self._terms, shifts)
        return Diagnostics.of(draws, arviz_compat.group(self.idata, "sample_stats"))

    @cached_property
    def loo(self) -> Loo | None:
        """Leave-one-out cross-validation by unit; None without a ``log_likelihood`` group."""
        return Loo.of(self.idata, arviz_compat.group(self.idata, "posterior"))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's mean, sd, median, central interval, diagnostics and prior."""
        level = as_level(level)
        draws = pd.DataFrame(self._draws)
        table = draws.agg(["mean", "std", "median"]).T.rename(columns={"std": "sd"})
        table["lower"], table["upper"] = (
            draws.quantile((1 - level) / 2),
            draws.quantile((1 + level) / 2),
        )
        return table.join(self._sampling.table).assign(prior=pd.Series(self.priors, dtype=object))

    @property
    def diagnostics(self) -> dict[str, float]:
        """LOO with its SE, and the worst Pareto k, R-hat and ESS, and the divergences."""
        return (self.loo.figures if self.loo else {}) | self._sampling.figures

    @property
    def sampling_problems(self) -> list[str]:
        """The `problems` that make the draws themselves unreliable, and not only LOO."""
        return list(self._sampling.problems)

    @property
    def problems(self) -> list[str]:
        """The diagnostics that are bad, in words."""
        problems = self.sampling_problems
        if not (k := self.diagnostics.get("pareto_k", 0.0)) <= _MOST_PARETO_K:
            problems.append(f"Pareto k reaches {k:.2f}, so LOO is unreliable")
        return problems

    @property
    def title(self) -> str:
        """What was sampled, in a line."""
        data = "" if self.data is None else f" for {self.data.describe()}"
        return f"Posterior of {self.family.name}{data}"

    @cached_property
    def _inference(self) -> Inference:
        doubts = [*self._prior_doubts, *self._formula_doubts]
        if problems := "; ".join(self._sampling.problems):
            text = f"The posterior draws are unreliable: {problems}."
            doubts.insert(0, cautions.doubt("sampling", text))
        model = Draws(self._spec, self._draws, None, "posterior", tuple(doubts))
        fitted = self._as_fitted if self._other else None
        return BySampling(self.family.name, model, self.data, bool(self.prior_notes), fitted)

    def _as_fitted(self) -> Inference:
        """Return the inference with the data that were sampled from, and not the others."""
        return Posterior(self.idata, self.family, formula=self.formula)._inference

    def estimate(self, loss: str = "squared", c: float = 1.0) -> pd.Series:
        """Return each parameter's Bayes estimate: the value with the least expected loss.

        Parameters
        ----------
        loss : {"squared", "absolute", "linex", "entropy"}
            Squared loss gives the mean and absolute loss the median. LINEX loss gives
            ``-log(E[exp(-c x)]) / c``, and general entropy loss ``E[x**-c] ** (-1 / c)``.
        c : float
            The asymmetry of the last two. Above 0, too high an estimate costs more than too low.
        """
        return losses.estimates(self._draws, loss, c)

    def hdi(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's highest-density interval, as ``lower`` and ``upper``."""
        return losses.intervals(self._draws, level)

    @cached_property
    def _formula_doubts(self) -> list[str]:
        # The test knows nothing of pooled groups, whose spread would pass for a shape.
        if self.data is None or self._other or self._terms:
            return []
        return shapes.doubts_without_a_fit(self._spec, self.data)

    def conclusion(self) -> str:
        """Say whether the draws can be relied on."""
        return " ".join(self.doubts) or "The sampler's diagnostics are good."

    def rvs(self, units: int = 1, *, covariates: Any = None, seed: Any = None) -> np.ndarray:
        """Draw the lifetimes of new units, uncensored, for each draw of the parameters.

        Parameters
        ----------
        units : int
            How many, for each row of `covariates`.
        covariates : mapping or DataFrame, optional
            As for `predict`.
        seed : int, optional

        Returns
        -------
        ndarray
            By (draw, unit). The units of one row of `covariates` are side by side.
        """
        designs = [np.repeat(design, units, axis=0) for design in self._spec.encode(covariates)]
        law = self._inference.draws()[0].laws(designs, slice(1, None))
        return law.rvs((law.shape[0], len(designs[0]) if designs else units), seed)

    def _spread(self, term: Grouping) -> str:
        """Say how much the groups of a term differ."""
        reach = normal_multiplier(0.95) * np.quantile(self._draws[term.sigma], [0.5, 0.025, 0.975])
        median, lower, upper = map(figure, self.family.chain.time(reach))
        within = median if self.family.chain.whole_line else f"a factor of {median}"
        return (
            f"The {len(term.labels):,} groups of {term.column} are pooled. 95% of such groups have "
            f"lives within {within} ({lower} to {upper}) of the typical one's."
        )

    def assumptions(self) -> list[str]:
        """Return what the summary does not show about the groups, the parameters and the priors."""
        said = [*super().assumptions(), *map(self._spread, self._terms)]
        if self._spec.is_centred:
            said.append(CENTRED)
        return [*said, *self.prior_notes]

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        lines = ["   ".join(f"{name} {value:.5g}" for name, value in self.diagnostics.items())]
        if self.loo and row_counts(self.idata) is not None:
            lines.append("This LOO allows for the counts of the rows, which az.loo would ignore.")
        lines.append(
            f"Unreliable: {'; '.join(self.problems)}." if self.problems else "Diagnostics are good."
        )
        title = f"Posterior of {self.family.name}, with 95% intervals"
        notes = [*self.assumptions(), *self._prior_doubts, *self._formula_doubts]
        if not notes:
            return [title, with_roles(self.summary(), self.family), "\n".join(lines)]
        return [title, with_roles(self.summary(), self.family), "\n".join(notes), "\n".join(lines)]
