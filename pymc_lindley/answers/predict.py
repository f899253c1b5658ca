"""A quantity of one unit's life, with its interval."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.draws import Draws, method_of, notes_of, summarise, thinned
from pymc_lindley.answers.source import Source
from pymc_lindley.model import cautions
from pymc_lindley.model.means import quick_linked
from pymc_lindley.model.printing import figure
from pymc_lindley.model.quantities import Request

# A quantity that takes a quadrature for each draw uses this many.
_QUADRATURE_DRAWS = 1000
# Draws times figures in one pass, which bounds the memory of a large table.
_PASS = 400_000


class Figures(NamedTuple):
    """The estimate and the two ends on the natural scale, their method, and doubts about them."""

    values: np.ndarray
    method: str
    doubts: list[str]
    remarks: Sequence[str] = ()


def from_draws(models: list[Draws], request: Request) -> Figures:
    """Return the quantiles of a quantity over the draws of all `models`."""
    if request.needs_quadrature:
        models = thinned(models, _QUADRATURE_DRAWS)
    own = [(request.of(model.spec), model.points()) for model in models]
    rows = len(request.designs[0]) if request.designs else 1
    # A quadrature has about 200 nodes.
    work = sum(model.size for model in models) * (200 if request.needs_quadrature else 1)
    at_once = max(1, _PASS // work)

    def block(row: slice, point: slice) -> np.ndarray:
        found = []
        for whole, points in own:
            designs = [design[row] for design in whole.designs]
            part = dataclasses.replace(whole, at=whole.at[point], designs=designs)
            found.append(part.natural(quick_linked(part, part.laws(points))))
        return summarise(models, found, request.shares)

    def cuts(count: int, step: int) -> list[slice]:
        return [slice(start, start + step) for start in range(0, count, step)]

    across = cuts(len(request.at), at_once)
    down = cuts(rows, max(1, at_once // len(request.at)))
    values = np.block([[block(row, point) for point in across] for row in down])
    return Figures(values, method_of(models), notes_of(models))


class Predictions(Source):
    """The questions about one unit."""

    def _figures(self, request: Request, method: str, **options: Any) -> Figures:
        """Return the figures of `predict`; a result with other methods adds them here."""
        if method != "auto" or set(options) - {"seed"}:
            raise TypeError("These intervals come from draws, so there is no method to choose.")
        return from_draws(self.draws(options.get("seed", 0)), request)

    def _closed_figure(self, request: Request, upper: np.ndarray) -> list[str]:
        """Return, for a life with no upper limit, a figure that the data do bound."""
        open_ = (upper == np.inf) & ~request.by_definition
        wanted = request.side != "lower" and (request.is_age or request.needs_tail)
        if not (wanted and open_.any() and self.has_curve and self.data is not None):
            return []
        oldest = cautions.Ages.of(self.data).oldest
        if len(upper) > 1 or oldest <= (request.given or -np.inf):
            return []
        name, words = "restricted_mean", "mean life up to"
        if request.name == "quantile":
            name, words = "cdf", "share failed by"
        closed = dataclasses.replace(request, name=name, at=np.array([oldest]), side="both")
        value, low, high = map(figure, self._figures(closed, "auto").values.ravel())
        return [f"The {words} {oldest:g}, the oldest age, is {value} ({low} to {high})."]

    def predict(
        self,
        quantity: str,
        at: ArrayLike | None = None,
        level: float = 0.95,
        *,
        covariates: Any = None,
        method: str = "auto",
        side: str = "both",
        given: float | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Estimate a quantity with a pointwise interval.

        A fit gives its maximum likelihood estimate and a confidence interval. A comparison or
        a posterior gives the median and the quantiles of its draws.

        Parameters
        ----------
        quantity : str
            survival, cdf, density, hazard, cumulative_hazard, quantile, mean, restricted_mean
            or mean_residual_life.
        at : float or array_like
            Ages, or probabilities for a quantile (0.1 is the B10 life). Not for the mean.
        level : float
        covariates : mapping or DataFrame, optional
            Needed if there is a formula.
        method : {"auto", "delta", "profile", "bootstrap"}
            For a fit, ``"auto"`` is the delta method where that is known to cover, and
            otherwise a likelihood ratio calibrated for few failures; ``"profile"`` is the plain
            one. For a comparison, any but ``"auto"`` averages the fits' own intervals, and
            ``"stacking"`` answers from the sampled posteriors.
        side : {"both", "lower", "upper"}
            A one-sided bound has the edge of the quantity's range at its other end.
        given : float, optional
            Consider only the units that survive to this age. Times are still ages, so a
            quantile or a mean less `given` is the remaining life.
        **options
            For ``method="bootstrap"``, as for `Fit.bootstrap`; `seed` is 0 by default.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. ``attrs`` has the ``"method"`` that
            was used, ``"notes"`` in sentences, and which rows are ``"extrapolated"``.

        Warns
        -----
        FitWarning
            If there is a reason to doubt a figure.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> data = pml.Lifetimes([310, 365, 420, 1200], [1, 1, 1, 0], weight=[1, 1, 1, 9])
        >>> b10 = pml.fit(pml.Weibull, data).predict("quantile", 0.1, 0.9, side="lower")
        >>> b10["lower"].round().item(), b10.attrs["method"]
        (39.0, 'calibrated likelihood ratio')
        """
        request = Request.parse(
            self.spec, quantity, at, covariates, level=level, side=side, given=given
        )
        values, how, doubts, remarks = self._figures(request, method, **options)
        table = cautions.answer(request, *values, method=how, data=self.data, doubts=doubts)
        table.attrs["notes"] += [*self._closed_figure(request, values[2]), *remarks]
        return table
