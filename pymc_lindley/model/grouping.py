"""Standing in for many weighted positions with a few.

A log-likelihood is a weighted sum of a smooth function of the position. Gauss's rule with K nodes
reproduces such a sum exactly for polynomials below degree 2K, so a few nodes in each of some
narrow bins reproduce the likelihood of millions of rows to a small fraction of one unit.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special

# Nodes in each bin. The error of a bin then falls as the sixth power of its width.
_NODES = 3
# Bins are cut evenly in the log odds of the rank, which resolves the tails down to single rows,
# and again evenly in rank and in position, which resolves the middle and any gaps.
_TAIL_BINS, _EVEN_BINS = 40, 24
# A rough grouping, which only has to show where the maxima are, has this many times fewer bins.
_ROUGHER = 5
# Rows to choose representatives among; any part of a large sample shows where it lies.
_DRAWN = 100_000
# Rows per pass, which keeps the temporaries small however long a bin is.
_PASS = 200_000


def gauss_rule(position: np.ndarray, weight: np.ndarray, nodes: int) -> tuple[np.ndarray, ...]:
    """Return the positions and weights of Gauss's rule for each row; its weights share a sign.

    This is the Stieltjes procedure, then Golub and Welsch's.
    """

    def over(x: np.ndarray, total: np.ndarray) -> np.ndarray:
        return x / np.where(total == 0, np.inf, total)[:, None]

    mass = weight.sum(axis=1)
    share = over(weight, mass)
    mean = np.vecdot(share, position)[:, None]
    centred, vector, previous = position - mean, np.sqrt(share), 0.0
    jacobi = np.zeros((len(mass), nodes, nodes))
    for k in range(nodes - 1):
        residual = (centred - jacobi[:, k, k, None]) * vector - previous
        jacobi[:, k + 1, k] = norm = np.sqrt(np.vecdot(residual, residual))
        previous, vector = vector * norm[:, None], over(residual, norm)
        jacobi[:, k + 1, k + 1] = np.vecdot(centred * vector, vector)
    places, vectors = np.linalg.eigh(jacobi)
    return mean + places, mass[:, None] * vectors[:, 0] ** 2


def _merged(position: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct positions of one sample in order, with their total weights."""
    if weight.strides == (0,):  # equal weights need not be carried along
        position = np.sort(position)
    else:
        order = np.argsort(position)
        position, weight = position[order], weight[order]
    if (new := position[1:] != position[:-1]).all():
        return position, weight
    first = np.flatnonzero(np.append(True, new))
    return position[first], np.add.reduceat(weight, first)


def _edges(position: np.ndarray, fewer: int) -> np.ndarray:
    count, even = len(position), np.linspace(0, 1, _EVEN_BINS // fewer + 1)
    tails = special.expit(np.linspace(-1, 1, _TAIL_BINS // fewer + 1) * np.log(count))
    by_position = np.searchsorted(position, position[0] + even * (position[-1] - position[0]))
    # The extremes stay single, so that a model whose support ends cannot leave data outside.
    cuts = [[1, count - 1], count * tails, count * even, by_position, range(0, count, _PASS)]
    return np.unique(np.concatenate(cuts).round().astype(int))


def grouped(
    position: np.ndarray, weight: np.ndarray, *, rough: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return about 250 weighted positions that stand for one large sample, or 45 `rough` ones."""
    position, weight = _merged(position, weight)
    edges, parts = _edges(position, _ROUGHER if rough else 1), []
    for start, end in itertools.pairwise(edges):
        part = position[None, start:end], weight[None, start:end]
        parts.append(part if end - start <= _NODES else gauss_rule(*part, _NODES))
    positions, weights = (np.hstack(arrays)[0] for arrays in zip(*parts, strict=True))
    return positions[weights != 0], weights[weights != 0]


def representatives(key: np.ndarray, weight: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Return about `size` rows, spread along `key`, and the weight that each stands for.

    This is far coarser than `grouped`, but suits rows that one number does not describe.
    """
    kept = np.arange(len(key))
    if len(key) > _DRAWN:
        drawn = np.random.default_rng(0).integers(len(key), size=_DRAWN)
        kept = np.append(drawn, [key.argmin(), key.argmax()])
    kept = kept[np.argsort(key[kept])]
    # Groups shrink to single rows towards both tails.
    shares = (1 - np.cos(np.linspace(0, np.pi, size))) / 2
    edges = np.unique(np.append(shares * len(kept), [1, len(kept) - 1]).round().astype(int))
    weights = np.add.reduceat(weight[kept], edges[:-1]) * weight.sum() / weight[kept].sum()
    return kept[(edges[:-1] + edges[1:]) // 2], weights
