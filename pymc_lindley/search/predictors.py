"""The coordinates of a formula's coefficients.

The search does not move the coefficients themselves, but those of centred, orthogonal columns
with the same span. Calendar years and their powers are then as easy as any other covariates.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.model.basis import Basis
from pymc_lindley.model.formulas import Effect
from pymc_lindley.numerics.jet import Jet


class Predictor:
    """One effect at a batch of points.

    Parameters
    ----------
    basis : Basis
    slot : int
        The jet variable of the predictor at the mean covariates. The next one is each row's
        departure from that.
    part : slice
        Its coordinates among all.
    unit : float or ndarray
        The size of an ordinary change of the target's link, for each point.
    coords, pinned : ndarray
        Of all parameters, as `Point` takes them.

    Attributes
    ----------
    coords : ndarray
        Its own, moved the shortest way to where the pinned coefficients have their values.
    blocked : ndarray or None
        For each point, the projection onto the moves that would change a pinned coefficient.
    """

    def __init__(
        self,
        basis: Basis,
        slot: int,
        part: slice,
        unit: Any,
        coords: np.ndarray,
        pinned: np.ndarray | None,
    ) -> None:
        self.basis, self.slot, self.part = basis, slot, part
        self.unit = np.reshape(unit, (-1, 1))
        self.coords, self.blocked = coords[:, part], None
        self._pinned = np.nan if pinned is None else pinned[:, part]
        if (held := ~np.isnan(self._pinned)).any():
            normals = held[..., None] * basis.normals
            miss = (self._pinned / self.unit - self.coords @ basis.matrix.T) / basis.lengths
            inverse = np.linalg.pinv(normals)
            self.coords = self.coords + (inverse @ np.where(held, miss, 0.0)[..., None])[..., 0]
            self.blocked = inverse @ normals

    def coefficients(self) -> np.ndarray:
        """Return the coefficients of the formula's own columns."""
        found = self.unit * self.coords @ self.basis.matrix.T
        return np.where(np.isnan(self._pinned), found, self._pinned)

    def at_mean(self) -> np.ndarray:
        """Return the predictor at the mean covariates, as a column."""
        return self.unit * (self.coords @ self.basis.mean)[:, None] + self.basis.mean_offset

    def departures(self, rows: np.ndarray) -> np.ndarray:
        """Return how far the predictor of each of `rows` lies from `at_mean`."""
        found = self.unit * self.coords @ self.basis.columns[rows].T
        return found if self.basis.offset is None else found + self.basis.offset[rows]

    def log_pace(self, effect: Effect, rows: np.ndarray, jets: bool = False) -> Any:
        """Return `History.log_pace` at `rows`; as a jet, its variables are the coefficients."""
        assert effect.history is not None
        values: list[Any] = list(self.coefficients().T[..., None])
        if jets:
            values = [Jet.variable(value, index) for index, value in enumerate(values)]
        named = dict(zip(effect.names, values, strict=True))
        return effect.history.take(rows).log_pace(lambda design: effect.predictor(named, design))

    @property
    def to_coefficients(self) -> np.ndarray:
        """The derivative of `coefficients`, with the axes (point, coefficient, coordinate)."""
        return self.unit[..., None] * self.basis.matrix

    def directions(self, rows: np.ndarray | None) -> dict[int, tuple[slice, np.ndarray]]:
        """Return its entries of `Point.directions`."""
        found = {self.slot: (self.part, self.unit[..., None] * self.basis.mean)}
        if rows is not None:
            found[self.slot + 1] = self.part, self.unit[..., None] * self.basis.columns[rows]
        return found
