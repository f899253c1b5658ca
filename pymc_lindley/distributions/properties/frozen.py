"""A distribution at fixed parameters, and how two of them compare."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.distributions.properties.ageing import Ageing
from pymc_lindley.distributions.properties.expectation import whole
from pymc_lindley.distributions.properties.moments import Moments
from pymc_lindley.distributions.properties.transforms import GeneratingFunctions
from pymc_lindley.distributions.stages.reshaping import beta

_ORDERS = {
    "st": "usual",
    "hr": "hazard_rate",
    "lr": "likelihood_ratio",
    "mrl": "mean_residual_life",
}


class Frozen(Moments, GeneratingFunctions, Ageing):
    """A distribution with its parameters set; `Family.freeze` makes one.

    Methods broadcast their arguments against the parameters, as SciPy's do. A quantity that
    does not exist is ``inf``, or NaN where it is undefined.

    Attributes
    ----------
    family : Family
    params : dict of str to ndarray
    shape : tuple of int
        The broadcast shape of the parameters.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> float(round(pml.Lindley.freeze(1).mean(), 9)), float(pml.InverseLindley.freeze(1).mean())
    (1.5, inf)
    """

    def order_statistic(self, rank: int, n: int) -> Frozen:
        """Return the distribution of the `rank`-th smallest of `n` independent draws."""
        if whole(rank, "rank", 1) > whole(n, "n", 1):
            raise ValueError(f"rank must not exceed n; got {rank} of {n}.")
        family = beta(self.family, a=rank, b=n + 1 - rank)
        return Frozen(family.named(f"{self.family.name}[{rank}:{n}]"), self.params)

    def _check_pair(self, other: Frozen) -> None:
        if not isinstance(other, Frozen):
            raise TypeError(f"Expected a frozen pymc_lindley distribution; got {other!r}.")
        if self.shape or other.shape:
            raise ValueError("Two distributions are compared at scalar parameters only.")

    @np.errstate(all="ignore")
    def stress_strength(self, stress: Frozen) -> float:
        """Return ``P(X > Y)``, where X has this distribution and Y that of `stress`."""
        self._check_pair(stress)
        own, other = self.family.chain, stress.family.chain

        def log_chance(position: np.ndarray) -> Any:
            if own.whole_line != other.whole_line:
                return stress.logcdf(own.time(position))
            return other.level(position, stress.params, slope=False).logcdf()

        # Cut where the stress's cdf rises, in case it is much the narrower of the two.
        cuts = own.position(other.time(stress._edges))
        value, scale = self._integral(log_chance, cuts=cuts[np.isfinite(cuts)])
        outlasts = self._never * (1 - stress._never)
        return min(float(value * np.exp(scale) + outlasts), 1.0)

    @np.errstate(all="ignore")
    def is_smaller(self, other: Frozen, order: str = "usual") -> bool:
        """Check numerically whether this distribution precedes `other` in a stochastic order.

        The check runs over both distributions' quantiles from 1e-30 to 1 - 1e-30 (1e-9 for
        the mean residual life). False is a counterexample; true is evidence, not proof.

        Parameters
        ----------
        other : Frozen
        order : {"usual", "hazard_rate", "likelihood_ratio", "mean_residual_life"}
            Or st, hr, lr, mrl.

        Returns
        -------
        bool

        Raises
        ------
        ValueError
            For the mean residual life, if neither distribution has a mean.
        """
        self._check_pair(other)
        order = _ORDERS.get(order, order)
        if order not in _ORDERS.values():
            raise ValueError(f"order must be one of {', '.join(_ORDERS.values())}; got {order!r}.")
        if order == "mean_residual_life" and self.mean() == other.mean() == np.inf:
            raise ValueError(
                f"Neither {self.family.name} nor {other.family.name} has a mean at these "
                "parameters, so both mean residual lives are infinite. Try order='hazard_rate'."
            )
        reach, count = (3.75, 21) if order == "mean_residual_life" else (4.93, 801)
        log_odds = np.sinh(np.linspace(-reach, reach, count))
        x = np.union1d(*(law.family.chain.time(law._positions(log_odds)) for law in (self, other)))
        x = x[np.isfinite(x) & (x > min(self.support()[0], other.support()[0]))]
        if order == "likelihood_ratio":
            mine, theirs = self.logpdf(x), other.logpdf(x)
            low, high = theirs[:-1] + mine[1:], theirs[1:] + mine[:-1]
        elif order == "usual":
            low, high = (law.logsf(x) - law.logcdf(x) for law in (self, other))
        elif order == "hazard_rate":
            low, high = np.log(other.hazard(x)), np.log(self.hazard(x))
        else:
            low, high = (np.log(law.mean_residual_life(x)) for law in (self, other))
        slack = 1e-7 if order == "mean_residual_life" else 1e-11
        return not np.any(low - high > slack * (1 + np.nan_to_num(np.minimum(abs(low), abs(high)))))
