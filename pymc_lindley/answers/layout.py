"""The log-likelihood of many points at once, on data laid out so that each point is cheap."""

from __future__ import annotations

import dataclasses
import itertools
import weakref
from collections.abc import Mapping

import numpy as np
from scipy import special

from pymc_lindley.distributions.core import order
from pymc_lindley.model import grouping
from pymc_lindley.model.observations import Observations, Segment
from pymc_lindley.model.rows import ENTRY_HAZARD_LIMIT, log_chance
from pymc_lindley.model.specification import Specification

# Elements per pass, so that the temporaries of a formula stay in the processor's cache.
_PASS = 16_000
# For a smooth law, this many bins of three nodes give the likelihood of a sample of moderate size
# to about a hundredth. A law with components needs the finer ones of `grouping.grouped`.
_BINS, _NODES, _MODERATE, _FINE = 14, 3, 2500, 300


def _coarse(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    position, weight = segment.positions[0], segment.weight
    ranks, count = np.argsort(position[0]), position.shape[1]
    cuts = count * special.expit(np.linspace(-1, 1, _BINS + 1) * np.log(count / _NODES))
    edges, parts = np.unique([0, *cuts.round().astype(int), count]), []
    for start, end in itertools.pairwise(edges):
        part = position[:, ranks[start:end]], weight[:, ranks[start:end]]
        parts.append(part if end - start <= _NODES else grouping.gauss_rule(*part, _NODES))
    position, weight = map(np.hstack, zip(*parts, strict=True))
    return position[weight != 0], weight[weight != 0]


def _grouped(segment: Segment, smooth: bool) -> Segment:
    count = segment.weight.shape[1]
    if not segment.one_dimensional or count <= (_BINS * _NODES if smooth else _FINE):
        return segment
    if smooth:
        position, weight = _coarse(segment)
    else:
        position, weight = grouping.grouped(segment.positions[0][0], segment.weight[0])
    return Segment(segment.kind, (position[None],), weight[None], None)


_LAYOUTS: weakref.WeakKeyDictionary[Observations, dict] = weakref.WeakKeyDictionary()


def laid_out(spec: Specification, data: Observations) -> Observations:
    """Return `data` in as few rows as give the likelihood of `spec`."""
    chain, known = spec.family.chain, _LAYOUTS.setdefault(data, {})
    several = len(order.components(chain)) > 1
    smooth = not (several or chain.thresholds) and data.width <= _MODERATE
    if smooth not in known:
        found = data.compact if data.groups_closely else data
        segments = [_grouped(segment, smooth) for segment in found.segments]
        known[smooth] = dataclasses.replace(found, segments=segments)
    return known[smooth]


@np.errstate(all="ignore")
def log_likelihood(
    spec: Specification, data: Observations, values: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Return it at each point; minus infinity where the parameters or the sum are unusable."""
    chain, count = spec.family.chain, len(values[spec.names[0]])
    total = np.zeros(count) + data.log_jacobian
    for whole in data.segments:
        for start in range(0, whole.weight.shape[1], _PASS):
            kind, positions, weight, rows = whole.part(slice(start, start + _PASS))
            step = _PASS // weight.shape[1]
            for part in (slice(first, first + step) for first in range(0, count, step)):
                params = spec.row_params({name: x[part, None] for name, x in values.items()}, rows)
                ends = (
                    spec.row_family.chain.read(at, params, slope=kind == "exact")
                    for at in positions
                )
                term = log_chance(kind, *ends)
                if weight.min() < 0:
                    term = np.where(term < -ENTRY_HAZARD_LIMIT, np.nan, term)
                total[part] += term @ weight[0]
    usable = np.isfinite(total)
    for at in (spec.params(values, spec.mean_covariates), values):
        for _, _, holds in chain.conditions(dict.fromkeys(spec.family.params, 1.0) | dict(at)):
            usable &= holds
    return np.where(usable, total, -np.inf)
