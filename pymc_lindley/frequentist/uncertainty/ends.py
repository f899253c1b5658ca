"""The ends of many intervals, each seen as a function of the search's coordinates."""

from __future__ import annotations

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts

# Central differences over this share of a standard deviation are good to about seven digits.
STEP = 1e-3


def steps(hessian: np.ndarray) -> np.ndarray:
    """Return a step for each coordinate: short of both its standard deviation and of 1."""
    return STEP / np.sqrt(np.fmax(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)), 1.0))


@np.errstate(all="ignore")
def values_at(likelihood: Likelihood, coords: np.ndarray, sample: Any = 0) -> dict[str, np.ndarray]:
    """Return the parameters at `coords`, whose last axis gives way to one of length 1."""
    shape = coords.shape[:-1]
    flat, samples = coords.reshape(-1, likelihood.size), np.broadcast_to(sample, shape).ravel()
    natural = likelihood.point(flat, samples).natural().T.reshape(-1, *shape, 1)
    return dict(zip(likelihood.spec.names, natural, strict=True))


def estimates(likelihood: Likelihood, verdicts: Verdicts) -> dict[str, np.ndarray]:
    """Return the estimates of the first sample, by name."""
    return dict(zip(likelihood.spec.names, verdicts.values[0], strict=True))


@dataclass
class Ends:
    """For each end, the linked target at one row and point, signed to grow outwards.

    Attributes
    ----------
    row, point : ndarray
        Each end's place in the target's table.
    sign : ndarray
        -1 for a lower end and 1 for an upper one.
    """

    likelihood: Likelihood
    target: Target
    row: np.ndarray
    point: np.ndarray
    sign: np.ndarray

    def __len__(self) -> int:
        return len(self.sign)

    def __getitem__(self, which: np.ndarray) -> Ends:
        return dataclasses.replace(
            self, row=self.row[which], point=self.point[which], sign=self.sign[which]
        )

    def __call__(self, coords: np.ndarray, *, exact: bool = False) -> np.ndarray:
        """Evaluate each end at its own `coords`, which have the axes (end, trial, coordinate)."""
        row, point = self.row[:, None, None], self.point[:, None, None]
        linked = self.target.linked(values_at(self.likelihood, coords), row, point, exact=exact)
        return self.sign[:, None] * linked[..., 0]

    @np.errstate(all="ignore")
    def expand(self, coords: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each end's value, gradient and Hessian at its row of `coords`, by differences."""
        size = coords.shape[1]
        alone = np.eye(size)
        values = self(coords[:, None] + np.vstack([np.zeros(size), alone, -alone]) * step[:, None])
        ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        bend, hessian = ahead + behind, np.zeros((len(self), size, size))
        # The pairs grow as the square of the coefficients, and a straight target needs none.
        if len(curved := np.flatnonzero(~self.target.straight[self.point])):
            hessian[curved] = bend[curved, :, None] * alone
        if len(curved) and size > 1:
            first, second = np.array([*itertools.combinations(range(size), 2)]).T
            pairs = np.vstack([alone[first] + alone[second], -alone[first] - alone[second]])
            found = self[curved](coords[curved, None] + pairs * step[curved, None])
            both = np.add(*np.split(found - values[curved, :1], 2, axis=1))
            mixed = (both - bend[curved][:, first] - bend[curved][:, second]) / 2
            hessian[curved[:, None], first, second] = mixed
            hessian[curved[:, None], second, first] = mixed
        gradient = (ahead - behind) / (2 * step)
        return values[:, 0], gradient, hessian / step[:, None] / step[..., None]
