"""Whether a fit agrees with its data, and where it does not."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.cumulative import mean_cumulative
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.frequentist.checks import distance, goodness, smooth, ties
from pymc_lindley.frequentist.checks.thinning import stand_in
from pymc_lindley.model.observations import Observations, Segment
from pymc_lindley.model.printing import Printable, percent
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, principal_axes
from pymc_lindley.search.verdict import Verdicts, unpenalised_hessian

# A model is inadequate if its p-value is below this.
SIGNIFICANCE = 0.05
# With fewer failures than this beyond the parameters, the test would pass anything.
_SPARE_FAILURES = 5
# The spline finds a wrong tail, and Anderson and Darling's test a wrong middle. They overlap, so
# the lesser p-value is adjusted, as 1 - (1 - p)^n, for this many independent tests. It was found
# by simulation, and examples/benchmarks/adequacy.py measures the resulting size.
_TESTS = 1.6
# With a formula the first test also looks at the covariates, and the two overlap little.
_TESTS_WITH_FORMULA = 2.0
# Where there is no regular maximum, less curvature than this marks a direction to the limit.
_RIDGE = 1e-3
# The step of a forward difference, in standard errors from one failure.
_STEP = 1e-5
# Log cumulative hazards beyond these stand for probabilities of 0 and 1. Under a cutoff only
# ratios of probabilities count, so a fit can lie very low.
_LOWEST, _HIGHEST = -1e8, 30.0
# A time that went through its logarithm can come back short by this share.
_ROUNDING = 1e-12
# A miss is quoted where this many units were at risk, or one in this many of a small sample.
_AT_RISK = 10


@dataclass(frozen=True, repr=False)
class Adequacy(Printable):
    """The result of `Fit.adequacy`.

    Attributes
    ----------
    p : float
        Small if the data depart from the model. It allows for estimation, censoring and
        truncation. NaN if the data are too few to tell.
    message : str
        The result in words, with where the model misses.
    miss : str
        That last part alone; empty unless the model is rejected.
    """

    p: float
    message: str
    miss: str = ""

    @property
    def ok(self) -> bool | None:
        """Whether the model passes at the 5% level; None if the data are too few to tell."""
        return None if math.isnan(self.p) else self.p >= SIGNIFICANCE

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return [self.message]


_TOO_FEW_TIMES = Adequacy(math.nan, "The data hold too few distinct times to test the fit.")


def p_text(p: float) -> str:
    """Write a p-value, to the precision that a chi-squared approximation has."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _neighbours(
    likelihood: Likelihood, verdicts: Verdicts, failures: float
) -> dict[str, np.ndarray]:
    """Return the estimates and a short step from them along each direction that is estimated."""
    hessian = unpenalised_hessian(likelihood, verdicts.runs)
    axes, curvature = (part[0] for part in principal_axes(hessian))
    firm = curvature > (FLAT if verdicts.status[0] == "converged" else _RIDGE)
    steps = axes[:, firm] * _STEP * np.minimum(np.sqrt(failures / curvature[firm]), 1.0)
    coords = verdicts.runs.coords + np.vstack([np.zeros(len(axes)), steps.T])
    points = likelihood.point(coords, np.zeros(len(coords), int)).natural()
    return dict(zip(likelihood.spec.names, points.T[..., None], strict=True))


def _lay_out(segments: list[Segment]) -> tuple[list[smooth.Group], np.ndarray, np.ndarray | None]:
    """Return the terms, the positions of all their ends in one array, and each end's row."""
    groups, start = [], 0
    for segment in segments:
        edges = start + segment.weight.shape[1] * np.arange(len(segment.positions) + 1)
        places = list(itertools.starmap(slice, itertools.pairwise(edges)))
        groups.append(smooth.Group(segment.kind, places, segment.weight[0]))
        start = edges[-1]
    position = np.concatenate([p[0] for s in segments for p in s.positions])
    rows = [s.rows for s in segments for _ in s.positions if s.rows is not None]
    return groups, position, np.concatenate(rows) if rows else None


def _ends(level: Level) -> smooth.Ends:
    """Take differences between the first row of `level` and the others."""
    value = np.clip(level.value[0], _LOWEST, _HIGHEST)
    inside = (value == level.value[0])[:, None]
    changes = ((a[1:] - a[0]).T for a in np.broadcast_arrays(level.value, level.log_slope))
    return smooth.Ends(value, *(np.where(inside & np.isfinite(c), c, 0.0) for c in changes))


def _with_covariates(predictor: np.ndarray, level: np.ndarray) -> dict[str, smooth.Departure]:
    """Return the ways in which a formula can be wrong, each under its description."""
    z = np.nan_to_num((predictor - predictor.mean()) / predictor.std())
    return {
        "the spread of the lifetimes changes with the covariates": (z * level, z),
        "the effect of the covariates bends away from the formula": (z**2, 0 * z),
    }


def _free_chances(position: np.ndarray, data: Lifetimes) -> int:
    """Count the probabilities that inspections at `position` show; truncation hides some."""
    late = data.entry is not None and data.entry.min() > data.lowest()
    cut = data.cutoff is not None and data.cutoff.max() < np.inf
    return len(np.unique(position)) - int(late) - int(cut)


def _well_watched(groups: list[smooth.Group], times: np.ndarray) -> np.ndarray:
    """Mark the times at which enough units were at risk for the data's own curve to mean much."""
    leaving = np.zeros(len(times))
    for kind, places, weight in groups:
        if weight[0] > 0 or kind == "right":  # an entry counts against the later exits
            leaving[places[-1]] = weight
    order = np.argsort(times)
    at_risk = leaving[order][::-1].cumsum()[::-1][np.searchsorted(times[order], times)]
    return at_risk >= min(_AT_RISK, at_risk.max() / _AT_RISK)


def _where(
    likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes, times: np.ndarray, off: np.ndarray
) -> str:
    """Quote the data and the fit where the test found them furthest apart."""
    spec = likelihood.spec
    law = spec.law(dict(zip(spec.names, verdicts.values[0], strict=True)))
    if data.repair == "minimal" and not spec.effects:
        curve = mean_cumulative(data)
        due = law.cumulative_hazard(curve.age) - law.cumulative_hazard(curve.origin)
        worst = np.argmax(np.abs(curve.mean - due) / np.sqrt(due + 1))
        return (
            f"a unit had {curve.mean[worst]:.3g} repairs on average by age {curve.age[worst]:.4g}, "
            f"where it expects {due[worst]:.3g}"
        )
    try:
        estimate, expected = goodness.beside(law, data)
    except NoEstimateError:
        estimate = None
    worst = np.argmax(np.abs(off))
    if estimate is None or data.repair == "minimal":
        place = "some ages" if spec.effects else f"age {times[worst]:.4g}"
        return f"it has too {'few' if off[worst] > 0 else 'many'} failures by {place}"
    seen, fitted = estimate.at(times + _ROUNDING * np.abs(times)), expected(times)
    worst = np.argmax(np.abs(off) * np.sqrt(np.maximum(np.sign(off) * (seen - fitted), 0.0)))
    seen_text, fitted_text = percent(seen[worst]), percent(fitted[worst])
    if spec.effects:
        return f"{seen_text} of the units had failed by the ages at which it expects {fitted_text}"
    among = "" if data.entry is None and data.cutoff is None else " of the units in view"
    return (
        f"{seen_text}{among} had failed by age {times[worst]:.4g}, where it expects {fitted_text}"
    )


@np.errstate(all="ignore")
def assess(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> Adequacy:
    """Do the work of `Fit.adequacy`."""
    spec, failures = likelihood.spec, data.failures
    needed = len(spec.names) + _SPARE_FAILURES
    if failures < needed:
        return Adequacy(
            math.nan, f"There are too few failures to test the fit, which takes {needed}."
        )
    recorded, read, tested = as_recorded(data), data, (likelihood, verdicts)
    if recorded and recorded.matters:  # steps taken as exact times would reject every family
        read = recorded.data
        if not (refitted := ties.refitted(spec, read)):
            return _TOO_FEW_TIMES
        tested = refitted
    observations = tested[0].data
    if spec.history is not None:  # a departure can differ between spells, so each must count
        observations = Observations.of(read, spec.family.chain, keep_rows=True)
    groups, position, rows = _lay_out(stand_in(observations))
    values = _neighbours(*tested, failures)
    chain, size = spec.row_family.chain, len(spec.free)
    ends = _ends(chain.level(position[None], spec.row_params(values, rows)).to("cumhaz"))
    extra = {}
    if spec.effects:
        fitted = {name: value[0, 0] for name, value in values.items()}
        first = spec.effects[0]
        extra = _with_covariates(first.predictor(fitted, first.matrix[rows]), ends.level)
    outcome = smooth.likelihood_ratio(groups, ends, size, extra.values())
    df = outcome.df
    if not spec.effects and groups[0].kind != "exact":
        df = min(df, _free_chances(position, data) - ends.moves.shape[1])
    if df < 1:
        return _TOO_FEW_TIMES
    # Coefficients overfit a small sample, which inflates the ratio. The factor that undoes this
    # was found by simulation; examples/benchmarks/adequacy.py measures the resulting size.
    coefficients = len(spec.names) - len(spec.free)
    statistic = outcome.statistic * (1 - coefficients / failures) ** 2
    p = float(special.chdtrc(df, statistic))
    if data.repair != "minimal":  # whose units run on far past the end of the first failure's cdf
        least = np.fmin(p, distance.anderson_darling(groups, ends, not spec.effects))
        tests = _TESTS_WITH_FORMULA if spec.effects else _TESTS
        p = float(-np.expm1(tests * np.log1p(-least)))
    if p >= SIGNIFICANCE:
        return Adequacy(p, f"The data show no departure from the model ({p_text(p)}).")

    # Name the kind of departure that explains the most, beyond what chance would.
    plain = smooth.likelihood_ratio(groups, ends, size) if extra else outcome
    gains = {"": plain.statistic - plain.df}
    for fault, departure in extra.items():
        wider = smooth.likelihood_ratio(groups, ends, size, [departure])
        gains[fault] = wider.statistic - wider.df - gains[""]
    times = np.exp(ends.level) if spec.effects else chain.time(position)
    off = plain.off * _well_watched(groups, times)
    miss = max(gains, key=gains.__getitem__) or _where(likelihood, verdicts, data, times, off)
    return Adequacy(p, f"The model does not fit the data ({p_text(p)}): {miss}.", miss)
