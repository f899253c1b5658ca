"""The ends of many intervals, each seen as a function of the search's coordinates."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.means import quick_linked
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.likelihood import Likelihood

# Central differences over this share of a standard deviation are good to about seven digits.
STEP = 1e-3


class Band(NamedTuple):
    """The estimate and the two ends on the linked scale, their method, and doubts about them."""

    linked: np.ndarray
    method: str
    doubts: list[str]


def steps(hessian: np.ndarray) -> np.ndarray:
    """Return a step for each coordinate: short of both its standard deviation and of 1."""
    return STEP / np.sqrt(np.fmax(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)), 1.0))


@np.errstate(all="ignore")
def laws_at(
    likelihood: Likelihood, coords: np.ndarray, designs: Sequence[np.ndarray], sample: Any = 0
) -> tuple[Frozen, np.ndarray]:
    """Return the laws at `coords`, whose last axis gives way to one of length 1.

    Also returns where they exist. Elsewhere, as past an overflow, a stand-in takes their place.
    """
    spec, shape = likelihood.spec, coords.shape[:-1]
    flat, samples = coords.reshape(-1, likelihood.size), np.broadcast_to(sample, shape).ravel()
    natural = likelihood.point(flat, samples).natural().T.reshape(-1, *shape, 1)
    params = spec.params(dict(zip(spec.names, natural, strict=True)), designs)
    exists = np.ones((*shape, 1), bool)
    for _, _, holds in spec.family.chain.conditions(params):
        exists = exists & holds
    if not exists.all():
        stand_in = generic_point(spec.family.chain)
        params = {name: np.where(exists, params[name], stand_in[name]) for name in params}
    return Frozen(spec.family, params), exists


@dataclass
class Targets:
    """For each end, the linked quantity at one point and covariate row, signed to grow outwards.

    Attributes
    ----------
    row, point : ndarray
        Each end's place in the request's table.
    sign : ndarray
        -1 for a lower end and 1 for an upper one.
    """

    likelihood: Likelihood
    request: Request
    row: np.ndarray
    point: np.ndarray
    sign: np.ndarray

    def __len__(self) -> int:
        return len(self.sign)

    def __getitem__(self, which: np.ndarray) -> Targets:
        return dataclasses.replace(
            self, row=self.row[which], point=self.point[which], sign=self.sign[which]
        )

    def __call__(self, coords: np.ndarray, *, exact: bool = False) -> np.ndarray:
        """Evaluate each end at its own `coords`, which have the axes (end, trial, coordinate)."""
        designs = [design[self.row, None, None] for design in self.request.designs]
        laws, exists = laws_at(self.likelihood, coords, designs)
        own = dataclasses.replace(self.request, at=self.request.at[self.point, None, None])
        linked = own.linked(laws) if exact else quick_linked(own, laws)
        return self.sign[:, None] * np.where(exists, linked, np.nan)[..., 0]

    @np.errstate(all="ignore")
    def expand(self, coords: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each end's value, gradient and Hessian at its row of `coords`, by differences."""
        size = coords.shape[1]
        first, second = np.array([*itertools.combinations(range(size), 2)], int).reshape(-1, 2).T
        moves = np.vstack([np.eye(size), np.eye(size)[first] + np.eye(size)[second]])
        stencil = np.vstack([np.zeros(size), moves, -moves])
        values = self(coords[:, None] + stencil * step[:, None])
        ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        bend = ahead + behind
        hessian = bend[:, :size, None] * np.eye(size)
        mixed = (bend[:, size:] - bend[:, first] - bend[:, second]) / 2
        hessian[:, first, second] = hessian[:, second, first] = mixed
        gradient = (ahead - behind)[:, :size] / (2 * step)
        return values[:, 0], gradient, hessian / step[:, None] / step[..., None]
