"""The well-conditioned columns in which the search moves a formula's coefficients."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pymc_lindley.model.formulas import Effect


class Basis(NamedTuple):
    """Centred, orthogonal columns of about unit variance that span those of an effect.

    Attributes
    ----------
    columns : ndarray
    matrix : ndarray
        Turns their coefficients into the effect's.
    normals, lengths : ndarray
        The rows of `matrix` as unit vectors, and their lengths.
    mean : ndarray
        The mean covariates in this basis: how far they lie from zero, in standard deviations.
    offset : ndarray or None
        Each row's offset less their mean, which is `mean_offset`.
    """

    columns: np.ndarray
    matrix: np.ndarray
    normals: np.ndarray
    lengths: np.ndarray
    mean: np.ndarray
    offset: np.ndarray | None
    mean_offset: float

    @classmethod
    def of(cls, effect: Effect) -> Basis:
        """Orthogonalise an effect's columns in their order, over units and not over rows."""
        centred = weighted = effect.deviations
        if effect.weight is not None:
            weighted = centred * np.sqrt(effect.weight)[:, None]
        triangle = np.linalg.qr(weighted / np.linalg.norm(weighted, axis=0), mode="r")
        triangle *= np.sign(np.diag(triangle))[:, None]
        matrix = np.linalg.inv(triangle) / effect.sd[:, None]
        lengths = np.linalg.norm(matrix, axis=1)
        normals = matrix / lengths[:, None]
        mean, mean_offset = effect.mean[: len(matrix)] @ matrix, effect.mean[len(matrix) :].sum()
        offset = effect.matrix[:, -1] - mean_offset if effect.has_offset else None
        return cls(centred @ matrix, matrix, normals, lengths, mean, offset, mean_offset)
