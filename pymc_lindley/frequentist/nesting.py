"""Likelihood-ratio tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.order import components
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.specification import Specification

# A null is tried as bins that end at these log odds, with so many units in all.
_BIN_LOG_ODDS, _UNITS = np.linspace(-5, 5, 25), 1000
# The larger model reproduces them if its nll is this close to theirs; at a bound, the second.
_EXACTLY, _NEARLY = 1e-5, 1e-2
# A standardised column that another design misses by more than this is not in its span.
_OUTSIDE_SPAN = 1e-6

_SPARE_COMPONENT = (
    "Under the null the extra component's parameters are not identified, so the chi-squared law "
    "does not hold and the true p-value may be larger. Simulate from the null to calibrate it."
)


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Printable):
    """The result of `lr_test`.

    Attributes
    ----------
    statistic : float
        Twice the difference in nll.
    df : int
    p_value : float
        From the chi-squared law with `df` degrees of freedom.
    boundary : bool
        Whether the null is an edge or a limit of the larger model, or leaves one of its
        parameters unidentified. The chi-squared law does not hold then.
    message : str
    """

    statistic: float
    df: int
    p_value: float
    boundary: bool
    message: str

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        line = f"Likelihood ratio {self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g}"
        return [f"{line}\n{self.message}"]


def _searched(spec: Specification) -> Family:
    """Return the family whose parameters are the free ones of `spec`."""
    pinned = set(spec.family.params) - set(spec.free)
    return spec.family.fix(**dict.fromkeys(pinned, 0.0))


def _embedding(null: Family, full: Family) -> Fit | None:
    """Fit `full` to the exact bin probabilities of a typical member of `null`.

    If the null is nested, the fit reproduces them; its verdict says whether that takes an edge.
    This finds nestings that no list would, such as across parametrisations.
    """
    if null.support != full.support:
        return None
    law = null.freeze(**generic_point(null.chain))
    cdf = special.expit(_BIN_LOG_ODDS) * law.cdf(np.inf)
    edges = np.concatenate([[-np.inf], law.ppf(cdf), [np.inf]])
    shares = np.diff(cdf, prepend=0.0, append=1.0)
    data = Lifetimes.intervals(edges[:-1], edges[1:], weight=_UNITS * shares)
    result = fit_quietly(full, data, {}, effort=2)
    excess = result.nll + data.weight @ np.log(shares)
    # A limit that doubles cannot reach is only approached.
    return (
        result if excess < (_NEARLY if result.verdicts.runs.penalty[0] > 0 else _EXACTLY) else None
    )


def _covers(full: Specification, null: Specification) -> bool:
    """Tell whether the formulas of `full` span those of `null`."""
    small, large = ({e.target: e for e in spec.effects} for spec in (null, full))
    if small.keys() - large.keys():
        return False
    for effect, basis in zip(full.effects, full.bases, strict=True):
        wanted = [np.zeros(len(effect.matrix)) if basis.offset is None else -basis.offset]
        if other := small.get(effect.target):
            wanted += list((other.deviations / other.sd).T)
            if other.has_offset:
                wanted[0] = wanted[0] + other.matrix[:, -1] - other.mean[-1]
        columns, design = np.column_stack(wanted), basis.columns
        if np.abs(columns - design @ np.linalg.lstsq(design, columns)[0]).max() > _OUTSIDE_SPAN:
            return False
    return True


def lr_test(null: Fit, full: Fit) -> LikelihoodRatio:
    """Test a fitted model against a larger one that contains it.

    Parameters
    ----------
    null, full : Fit
        Fits to the same data, in either order.

    Returns
    -------
    LikelihoodRatio

    Raises
    ------
    ValueError
        If the data differ or the models are not nested.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> data = pml.load_dataset("air_conditioning")
    >>> test = pml.lr_test(pml.fit(pml.Exponential, data), pml.fit(pml.Weibull, data))
    >>> test.df, round(test.p_value, 2), test.boundary
    (1, 0.24, False)
    """
    null, full = sorted((null, full), key=lambda fit: fit.k)
    for fit in (null, full):
        if fit.method != "ml":
            raise ValueError(
                f"A likelihood-ratio test needs maximum likelihood; this fit is by {fit.method}."
            )
        fit._inference.require_curve()
    for name in ("lower", "upper", "weight", "entry", "cutoff"):
        if not np.array_equal(getattr(null.data, name), getattr(full.data, name)):
            raise ValueError("The two fits are to different data.")
    small, large = null.likelihood.spec, full.likelihood.spec
    embedding = None
    if null.k < full.k and _covers(large, small):
        embedding = _embedding(_searched(small), _searched(large))
    if embedding is None:
        raise ValueError(
            f"This {null.family.name} model is not nested in this {full.family.name} model; "
            "compare them by AIC."
        )
    statistic, df = max(2 * (null.nll - full.nll), 0.0), full.k - null.k
    boundary = embedding.status == "boundary"
    message = "The null lies inside the larger model."
    if boundary:
        message = (
            "The null lies on a boundary of the larger model, so the chi-squared law does not "
            "hold. With one parameter on an edge, the true p-value is half of this one."
        )
    if len(components(large.family.chain)) > len(components(small.family.chain)):
        boundary, message = True, _SPARE_COMPONENT
    if {null.status, full.status} != {"converged"}:
        message += " A fit has no regular maximum, so the p-value is a rough guide."
    return LikelihoodRatio(statistic, df, float(special.chdtrc(df, statistic)), boundary, message)
