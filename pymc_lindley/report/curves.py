"""What the plots draw: fitted curves, and the nonparametric estimate beside them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.inference import Curve, Inference
from pymc_lindley.answers.parts import OfParts
from pymc_lindley.answers.predict import predict
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.bayes.pooling import Pooled
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.grouped.pooled import PooledGroups
from pymc_lindley.model.acceleration import conditions
from pymc_lindley.model.printing import terms_in_words
from pymc_lindley.model.quantities import Quantity

Results = Result | Inference | Sequence[Result]
# More of one result's curves than this hide one another.
_DRAWN = 3
# A curve is averaged over at most this many units, spread evenly over their medians.
_MOST_UNITS = 400


def as_result(given: Any) -> Result:
    """Return a result as it is, and what `sample` returned as a `Posterior`."""
    if isinstance(given, Result):
        return given
    if not hasattr(given, "posterior"):
        raise TypeError(
            f"Pass what fit, compare, fit_modes or sample returns; got {type(given).__name__}."
        )
    return Posterior(given)


def as_inference(given: Any) -> Inference:
    """Return what a result answers from."""
    return given if isinstance(given, Inference) else inference_of(as_result(given))


def as_groups(result: Any, use: Any = None) -> Groups | None:
    """Return the groups that a result is about. A posterior's count unless `use` names one."""
    if isinstance(result, Groups):
        return result
    inference = as_inference(result)
    if inference.data is None or not (inference.has_curve and isinstance(inference.spec, Pooled)):
        return None
    columns = [term.column for term in inference.spec.terms if term.column not in (use or ())]
    return PooledGroups(result, columns[0]) if columns else None


def unit_of(result: Any) -> str:
    """Return the time unit of a result's data, or of its parts' data; nothing if it is unknown."""
    if result.data is not None:
        return result.data.time_unit
    inference = as_inference(result)
    parts = inference.parts.values() if isinstance(inference, OfParts) else ()
    return max(map(unit_of, parts), default="")


def in_plain_words(result: Any) -> Callable[[str], str]:
    """Return what writes a result's coefficients as a reader would say them."""
    if (
        isinstance(result, Groups)
        or result.data is None
        or not has_covariates(as_inference(result))
    ):
        return str
    return terms_in_words(as_inference(result).spec.names, result.data.covariates)


def has_covariates(inference: Inference) -> bool:
    """Tell whether the law differs with the conditions."""
    return inference.has_curve and any(effect.variables for effect in inference.spec.effects)


def describes_data(inference: Inference) -> bool:
    """Tell whether there are data that the law should follow; not if a mode was designed out."""
    if inference.data is None or not inference.has_curve:
        return False
    if not isinstance(inference, OfParts):
        return True
    explained = sum(part.data.failures for part in inference.parts.values())
    return bool(np.isclose(explained, inference.data.failures))


def changing(tested: pd.DataFrame, data: Lifetimes) -> list[Any]:
    """Return the columns of `tested` that change within a unit's life."""
    if not data.has_spells:
        return []
    most = tested.groupby(data.spells.code).nunique().max()
    return list(most.index[most > 1])


def measured(inference: Inference) -> list[Any]:
    """Return the formula's covariates that are quantities. The others are labels."""
    found, typical = [], inference.typical()
    for name, column in conditions(inference.spec, inference.data).items():
        if column.dtype.kind in "fiu" and not isinstance(typical[name], str):
            # A label has no meaning between two of its values.
            with contextlib.suppress(ValueError):
                inference.spec.encode(typical | {name: np.unique(column)[:2].mean()})
                found.append(name)
    return found


def law_at(inference: Inference, covariates: Any = None) -> Frozen:
    """Return the likeliest model at `covariates`, by default those of each row of the data."""
    curve = inference.curves()[0]
    return curve.law(None if covariates is None else curve.spec.encode(covariates))


def point(inference: Inference, quantity: str, at: Any, covariates: Any = None) -> np.ndarray:
    """Return estimates with no intervals; NaN if the data give only bounds."""
    if not inference.has_curve:
        return np.full(np.size(at), np.nan)
    target = Quantity.parse(inference.spec, quantity, at, inference.completed(covariates))
    return np.ravel(inference.point(target))


def band(inference: Inference, quantity: str, at: Any, level: float, **how: Any) -> pd.DataFrame:
    """Return the figures of ``predict``, so that a plot agrees with the tables."""
    return predict(inference, quantity, at, level, **how).figures


class Drawn(NamedTuple):
    """The first of the results in a plot, with its data, and the curves of them all."""

    inference: Inference
    data: Any  # Lifetimes; None for a system
    curves: list[Curve]

    @classmethod
    def of(cls, given: Results, *, needs_data: bool = True) -> Drawn:
        """Gather the curves of one result or of several."""
        if isinstance(given, Groups):
            raise TypeError(
                "This plot takes one result, such as groups[label]. For all the groups, use "
                "plots.probability(groups)."
            )
        several = isinstance(given, Iterable) and not hasattr(given, "posterior")
        results = [as_inference(one) for one in (given if several else [given])]  # type: ignore[union-attr]
        if not results:
            raise ValueError("There is no fit to draw.")
        curves = [curve for result in results for curve in result.curves()[:_DRAWN]]
        # With a formula, a curve is an average over the units in the data.
        needs_data |= any(curve.spec.effects for curve in curves)
        return cls(results[0], results[0].fitted_data() if needs_data else results[0].data, curves)

    def observed(self, curve: Curve | None = None, rows: Any = None) -> Empirical:
        """Return the nonparametric cdf. Mass that truncation hides is borrowed from `curve`."""
        curve, data = curve or self.curves[0], self.data if rows is None else self.data.take(rows)
        estimate = empirical_cdf(data, curve.spec.family.support[0])
        before, reached = self.marginal(curve, "cdf", [estimate.origin, estimate.cutoff], rows)
        reached = 1.0 if estimate.cutoff == np.inf else reached
        name = estimate.name
        if before > 0 or reached < 1:
            name += f", placed by {curve.name}"
        cdf = before + (reached - before) * estimate.cdf
        return estimate._replace(name=name, cdf=cdf, before=float(before))

    def marginal(self, curve: Curve, function: str, time: Any, rows: Any = None) -> np.ndarray:
        """Return a function of time; with a formula, averaged over the units of `rows`."""
        law = curve.law()
        if not law.shape:
            return getattr(law, function)(time)
        spells = self.data.spells
        rows = spells.order if rows is None else spells.order[np.isin(spells.order, rows)]
        rows = rows[np.unique(spells.code[rows], return_index=True)[1]]  # each unit's first
        weight = self.data.weight[rows]
        if len(rows) > _MOST_UNITS:
            order = np.argsort(law.median()[rows])
            shares = (np.arange(_MOST_UNITS) + 0.5) / _MOST_UNITS
            rows = rows[order][np.searchsorted(weight[order].cumsum(), shares * weight.sum())]
            weight = np.ones(_MOST_UNITS)
        params = {name: x[rows] if np.ndim(x) else x for name, x in law.params.items()}
        values = getattr(Frozen(law.family, params), function)(np.asarray(time)[:, None])
        return values @ weight / weight.sum()


def corners(estimate: Empirical) -> tuple[np.ndarray, np.ndarray]:
    """Return the cdf as a polyline: a step at an exact failure, a ramp across an interval."""
    start = np.where(np.isfinite(estimate.start), estimate.start, estimate.end)
    time = np.append(np.column_stack([start, estimate.end]), estimate.last)
    return time, np.append(estimate.before, np.repeat(estimate.cdf, 2))


def from_start(estimate: Empirical, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return `corners`, drawn back to `start` unless failures before the first are unseen."""
    time, cdf = corners(estimate)
    if estimate.before:
        return time, cdf
    return np.append(min(start, time[0]), time), np.append(0.0, cdf)


def is_exact(estimate: Empirical) -> np.ndarray:
    """Tell which rises of the estimate are at a failure's own time, and not across an interval."""
    return np.nextafter(estimate.start, np.inf) >= estimate.end


def plotting_positions(estimate: Empirical) -> tuple[np.ndarray, np.ndarray]:
    """Return times and cdf values to mark: mid-step for a failure, an interval's end as it is."""
    previous = np.append(estimate.before, estimate.cdf[:-1])
    cdf = np.where(is_exact(estimate), (previous + estimate.cdf) / 2, estimate.cdf)
    kept = np.flatnonzero(cdf < 1 - 1e-7)
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), 500)).astype(int))]
    return estimate.end[kept], cdf[kept]


def time_grid(time: np.ndarray, whole_line: bool) -> tuple[np.ndarray, bool]:
    """Return times that span `time`, and whether they need a logarithmic axis."""
    low, high = (time if whole_line else time[time > 0]).min(), time.max()
    if not whole_line and high > 30 * np.median(time[time > 0]):
        return np.geomspace(low / 1.5, high * 1.2, 300), True
    margin = 0.08 * ((high - low) or abs(high) or 1.0)
    start = low - margin if whole_line or low > high / 2 > margin else high / 500
    return np.linspace(start, high + margin, 300), False


@np.errstate(all="ignore")
def profile_grid(value: float, lower: float, upper: float, *, domain: Parameter) -> np.ndarray:
    """Return values that span a profile interval; past an open end, enough to show the plateau."""
    low, middle, high = domain.to_link(np.array([lower, value, upper]), {})
    reach = (
        7.0
        if domain.link != "identity"
        else 2 * np.nanmin(np.abs([low - middle, high - middle, 3 * middle]))
    )
    if not np.isfinite([low, high]).any():
        low, high = np.nan_to_num(middle, posinf=0, neginf=0) + np.array([-reach, reach])
    elif not np.isfinite(high):
        high = low + 1.5 * reach
    elif not np.isfinite(low):
        low = high - 1.5 * reach
    return domain.from_link(np.linspace(low - (high - low) / 8, high + (high - low) / 8, 60), {})
