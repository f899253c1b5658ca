"""Generators: each takes a family with cdf G and returns a wider one.

Examples
--------
>>> import pymc_lindley as pml
>>> pml.generators.marshall_olkin(pml.Weibull).params
('alpha_2', 'alpha', 'beta')
>>> pml.generators.marshall_olkin(pml.Weibull, alpha="tilt").params
('tilt', 'alpha', 'beta')
"""

from __future__ import annotations

from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.combining import competing, cured, mixture, threshold
from pymc_lindley.distributions.core.generator import free_name, require_family, stacked
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import baselines, linear
from pymc_lindley.distributions.stages.linear import (
    exponentiated,
    marshall_olkin_half_logistic,
    survival_power,
)
from pymc_lindley.distributions.stages.reshaping import (
    alpha_power,
    beta,
    generalized_transmuted,
    mcdonald,
    transmuted,
)

__all__ = [
    "alpha_power",
    "beta",
    "competing",
    "cured",
    "exponentiated",
    "generalized_marshall_olkin",
    "generalized_odd_lindley",
    "generalized_transmuted",
    "half_logistic",
    "kumaraswamy",
    "lindley",
    "marshall_olkin",
    "marshall_olkin_half_logistic",
    "mcdonald",
    "mixture",
    "odd_lindley",
    "scaled",
    "survival_power",
    "threshold",
    "transmuted",
    "type_i_half_logistic",
    "weibull",
]

marshall_olkin = stacked(
    "marshall_olkin",
    linear.scale(LOG_TIME, s="alpha"),
    "alpha",
    "Marshall-Olkin: F = G / (G + alpha (1 - G)).",
)
generalized_marshall_olkin = stacked(
    "generalized_marshall_olkin",
    survival_power(marshall_olkin(LOG_TIME)),
    "alpha b",
    "GMO-G: the Marshall-Olkin survival function to the power b.",
)
half_logistic = stacked(
    "half_logistic", marshall_olkin(LOG_TIME, alpha=2), "", "Half-logistic: F = G / (2 - G)."
)
type_i_half_logistic = stacked(
    "type_i_half_logistic",
    half_logistic(survival_power(LOG_TIME, b="lam")),
    "lam",
    "Type I half-logistic: F = (1 - S) / (1 + S) with S = (1 - G)^lam.",
)
kumaraswamy = stacked(
    "kumaraswamy",
    survival_power(exponentiated(LOG_TIME)),
    "a b",
    "Kumaraswamy-G: F = 1 - (1 - G^a)^b.",
)
odd_lindley = stacked(
    "odd_lindley",
    baselines.lindley(LOG_TIME, beta="lam", gamma=1),
    "lam",
    "OLi-G: the odds G / (1 - G) follow Lindley(lam).",
)
generalized_odd_lindley = stacked(
    "generalized_odd_lindley",
    odd_lindley(exponentiated(LOG_TIME, a="alpha")),
    "alpha lam",
    "GOLi-G: the odds G^alpha / (1 - G^alpha) follow Lindley(lam).",
)
lindley = stacked(
    "lindley",
    odd_lindley(linear.hazard_clock(LOG_TIME)),
    "lam",
    "Lindley-G: the cumulative hazard -log(1 - G) follows Lindley(lam).",
)
weibull = stacked(
    "weibull",
    linear.exponential(linear.rate(linear.power(LOG_TIME, k="b"), r="a")),
    "a b",
    "Weibull-G: F = 1 - exp(-a (G / (1 - G))^b).",
)


def scaled(family: Family, /, scale: str | float = "scale") -> Family:
    """Multiply the variable by a scale, so that the fit does not depend on the time unit.

    Parameters
    ----------
    family : Family
        If it has a scale already (`Family.has_scale`), the new one is redundant.
    scale : str or float
        The name of the new parameter, which comes last, or a number to fix it at.

    Returns
    -------
    Family

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.Lindley.has_scale, pml.generators.scaled(pml.Lindley).has_scale
    (False, True)
    """
    require_family("scaled", family)
    name = free_name(scale if isinstance(scale, str) else "scale", family.params)
    whole_line = family.chain.whole_line
    first = linear.divide(LOG_TIME, sigma=name) if whole_line else linear.scale(LOG_TIME, s=name)
    result = Family(
        f"scaled({family.name})",
        (*family.params, name),
        family.chain.after(first.chain),
        unbounded_likelihood=family.unbounded_likelihood,
    )
    return result if isinstance(scale, str) else result.fix(**{name: scale})
