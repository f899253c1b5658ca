"""What a log of repairs says: their trend, their number, and what a repair does to a unit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.counts import FleetModel, power_sums
from pymc_lindley.answers.draws import Draws, summarise, thinned
from pymc_lindley.answers.fleet import Fleet
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.predict import predict
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import REPAIRS
from pymc_lindley.distributions.catalogue import Weibull
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import as_rows, in_words
from pymc_lindley.model.confidence import as_level, tail_shares
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.routes import search
from pymc_lindley.search.verdict import assess

# A trend is reported if its p-value is below this.
_SIGNIFICANCE = 0.05
# One kind of repair is favoured if its log-likelihood is higher by this: odds of about 7 to 1.
_DECISIVE = 2.0
# The draws behind an expected number of renewals, each of which solves an integral equation.
_DRAWS = 1000
_NAMES = {"minimal": "minimal repair", "renewal": "renewal"}


@dataclass(frozen=True, repr=False)
class Repairs(Printable):
    """The result of ``repairs``.

    Attributes
    ----------
    kind : {"minimal", "renewal"}
        What the model assumes.
    trend : {"faster", "slower", None}
        How repairs come as the units age, if the test shows it at the 5% level.
    trend_p : float
        The two-sided p-value of a constant rate. NaN under renewal, which has no trend.
    expected : DataFrame
        By age, the expected repairs of one unit since new.
    between : DataFrame
        By age, the mean time between repairs: under minimal repair the inverse of the rate at
        that age, and under renewal the mean life.
    favoured : {"minimal", "renewal", None}
        The kind that the data favour, if either.
    evidence : float
        The log-likelihood of a Weibull model under renewal, less that under minimal repair.
    units_p : float
        Small if the units differ more than the model allows.
    notes : tuple of str
    """

    kind: str
    trend: str | None
    trend_p: float
    expected: pd.DataFrame
    between: pd.DataFrame
    favoured: str | None
    evidence: float
    units_p: float
    notes: tuple[str, ...]

    def _trend(self) -> str:
        if math.isnan(self.trend_p):
            if self.kind == "renewal":
                return ""
            return "There are too few repairs to test for a trend."
        p = "p < 0.001" if self.trend_p < 0.001 else f"p = {self.trend_p:.2g}"
        if self.trend is None:
            return f"The data show no trend in the rate of repairs ({p})."
        return f"Repairs are coming {self.trend} as the units age (test of trend, {p})."

    def _kind(self) -> str:
        assumed = f"The model assumes {_NAMES[self.kind]}: {REPAIRS[self.kind]}."
        if math.isnan(self.evidence):
            return assumed
        if self.favoured is None:
            return f"{assumed} The data cannot tell minimal repair from renewal."
        gain = f"by {abs(self.evidence):.1f} in the log-likelihood of a Weibull model"
        if self.favoured == self.kind:
            return f"{assumed} The data favour that kind, {gain}."
        return (
            f"{assumed} But the data favour {_NAMES[self.favoured]}, {gain}; try "
            f'repair="{self.favoured}" (--repair {self.favoured}).'
        )

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        between = self.between.rename("Mean time between repairs at age {:g}".format)
        if self.kind == "renewal":
            between = between[:1].set_axis(["Mean time between repairs"])
        table = pd.concat([self.expected.rename("Repairs of a unit by age {:g}".format), between])
        said = "\n".join(filter(None, [self._trend(), self._kind()]))
        return [said, table.rename_axis(None), "\n".join(self.notes)]


def trend_test(data: Lifetimes) -> tuple[str | None, float]:
    """Test for a constant rate of repairs, as MIL-HDBK-189 does; return the trend and p.

    At a constant rate, the failures of each unbroken watch are spread evenly over it, whatever
    that unit's rate is. The test is the most powerful against a power law.
    """
    order = data.spells.order
    start = np.zeros(len(data)) if data.entry is None else data.entry[order]
    stop = data.lower[order]
    # A watch is broken by a gap in the record, or by a planned renewal, which resets the age.
    begins = data.spells.opens | ~np.isclose(start, np.roll(stop, 1), rtol=1e-12, atol=0.0)
    ends, watch = np.roll(begins, -1), begins.cumsum() - 1
    low, high = start[begins][watch], stop[ends][watch]
    # A failure that opens or closes a watch had no freedom of where to lie in it.
    free = (data.upper[order] < np.inf) & (stop > low) & ~ends
    weight = data.weight[order][free]
    if not weight.any():
        return None, math.nan
    early = weight @ np.log((high - low)[free] / (stop - low)[free])
    faster, slower = special.gammainc(weight.sum(), early), special.gammaincc(weight.sum(), early)
    p = float(2 * min(faster, slower))
    return None if p >= _SIGNIFICANCE else "faster" if faster < slower else "slower", p


def _log_likelihood(data: Lifetimes, spec: Specification) -> float:
    """Return the maximum for a Weibull model with the covariates of `spec`, as a density."""
    likelihood = Likelihood(
        spec, Observations.of(data, Weibull.chain, keep_rows=bool(spec.effects))
    )
    if not likelihood.data.informative.all():
        return math.nan
    verdicts = assess(likelihood, search(likelihood))
    # A rounded failure is an interval, whose chance is a density times its width.
    wide = (data.lower < data.upper) & (data.upper < np.inf)
    widths = data.weight[wide] @ np.log((data.upper - data.lower)[wide])
    return -float(verdicts.nll[0] + widths) if verdicts.status[0] == "converged" else math.nan


def evidence_for_renewal(data: Lifetimes, model: Specification) -> float:
    """Return the log-likelihood under renewal less that under minimal repair."""
    start, stop = data.watched()
    # Failures that are logged in a batch would be lives of no length, which no renewal explains.
    in_batches = ((start == stop) & (data.upper < np.inf)).any()
    if in_batches or data.failures < len(Weibull.params):
        return math.nan
    spec = Specification.build(Weibull, data, None)
    if formulas := [effect.formula for effect in model.effects if effect.names]:
        spec = Specification.build(Weibull, data, {"hazard": formulas[0]})
    minimal, renewal = (_log_likelihood(data.with_repair(kind), spec) for kind in REPAIRS)
    return renewal - minimal


def expected_repairs(
    model: Draws, designs: list[np.ndarray], units: np.ndarray, ages: np.ndarray, kind: str
) -> np.ndarray:
    """Return the mean repairs of new `units` at `designs`, with the axes (point, age)."""
    new = FleetModel(model, Fleet.new(units / units.sum(), np.arange(len(units))), designs)
    return np.column_stack([power_sums(new, (0.0, age), kind)[:, 0] for age in ages])


def _figures(
    inference: Inference, kind: str, ages: np.ndarray, level: float, covariates: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the expected repairs and the mean time between them, each with its notes."""
    if kind == "minimal":
        expected, between = (
            predict(inference, name, ages, level, covariates=covariates).table()
            for name in ("cumulative_hazard", "hazard")
        )
        with np.errstate(divide="ignore"):
            between[:] = 1 / between[["estimate", "upper", "lower"]].to_numpy()
    else:
        between = predict(inference, "mean", level=level, covariates=covariates).table()
        between = between.iloc[[0] * len(ages)]
        models = thinned(inference.draws(), _DRAWS)
        counts = [
            expected_repairs(m, m.spec.encode(covariates), np.ones(1), ages, kind) for m in models
        ]
        found = summarise(models, counts, tail_shares(level, "both"))
        expected = pd.DataFrame(found.T, columns=between.columns)
    expected.index = between.index = pd.Index(ages, name="age")
    return expected, between


def repairs(inference: Inference, at: ArrayLike | None, level: float, covariates: Any) -> Repairs:
    """Do the work of `Result.repairs`."""
    level = as_level(level)
    data, spec = inference.fitted_data(), inference.spec
    if (kind := data.repair) is None:
        raise ValueError("These data have no repairs. Build them with Lifetimes.histories.")
    ages = as_numbers(np.atleast_1d(data.watched()[1].max() if at is None else at), "at")
    refuse((ages <= 0) | np.isinf(ages), "at is not a positive, finite age", ages)
    notes = [f"Each figure has a {100 * level:g}% interval."]
    if covariates is not None or any(effect.variables for effect in spec.effects):
        rows = as_rows(inference.typical() if covariates is None else covariates)
        if len(rows) != 1:
            raise ValueError(f"covariates must give one set of conditions; got {len(rows)}.")
        covariates = rows.to_dict("records")[0]
        notes.append(f"The figures are for {in_words(covariates)}.")
    else:
        covariates = inference.completed(covariates)
    with cautions.quietly():
        expected, between = _figures(inference, kind, ages, level, covariates)
    units_p, evidence = dispersion.between_units(inference), evidence_for_renewal(data, spec)
    notes += [*expected.attrs.get("notes", ()), *between.attrs["notes"]]
    notes += dispersion.unlike_units(units_p)
    return Repairs(
        kind,
        *(trend_test(data) if kind == "minimal" else (None, math.nan)),
        expected,
        between,
        ("renewal" if evidence > 0 else "minimal") if abs(evidence) > _DECISIVE else None,
        evidence,
        units_p,
        tuple(dict.fromkeys(notes)),
    )
