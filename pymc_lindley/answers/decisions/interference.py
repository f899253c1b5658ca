"""The chance that a strength exceeds a stress, when each has an uncertain law."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import Draws, summarise, thinned
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.parts import (
    Part,
    as_inference,
    attributed,
    independent_draws,
    joint_method,
)
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import untested
from pymc_lindley.model.confidence import as_level, tail_shares
from pymc_lindley.model.joined import family_of
from pymc_lindley.model.printing import figure

# Each pair of draws takes a quadrature, so this many are used.
_DRAWS = 2000
# Panels end at these quantiles of both laws, so that neither can slip between the nodes.
_SHARES = special.expit(np.r_[-30:-6:3, -6:6:1, 6:31:3])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@np.errstate(all="ignore")
def _overloads(strength: Frozen, stress: Frozen) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of panels, and the chance that the stress lies in each and is too much.

    That is the integral of the strength's cdf against the stress's. Gauss's rule gives the mean of
    that cdf within a panel, and the panel's own chance is exact.
    """
    both = np.broadcast_arrays(strength.ppf(_SHARES), stress.ppf(_SHARES))
    ends = np.sort(np.hstack(both))
    low, high, along = ends[:, :-1], ends[:, 1:], (1 + _NODES[:, None, None]) / 2
    in_logs = low > 0
    nodes = np.where(in_logs, low * (high / low) ** along, low + along * (high - low))
    logs = stress.logpdf(nodes) + np.where(in_logs, np.log(nodes), 0.0)
    weights = special.softmax(logs + np.log(_WEIGHTS)[:, None, None], axis=0)
    weak, at_ends = (weights * strength.cdf(nodes)).sum(axis=0), strength.cdf(ends)
    weak = np.where(np.isnan(weak), at_ends[:, 1:], weak)
    within = np.diff(stress.cdf(ends), prepend=0.0)
    overloads = within * np.hstack([at_ends[:, :1], weak])
    overloads[:, -1] += stress.sf(ends[:, -1:])[:, 0]
    return ends, overloads


def _laws(part: Part, values: dict[str, np.ndarray], covariates: Any) -> Frozen:
    """Return the part's law at each of `values`, along a first axis."""
    values = {name: x[:, None] for name, x in values.items()}
    laws = [m.spec.law(m.inside(values), m.spec.encode(covariates)) for m in part.members]
    if laws[0].shape[1:] > (1,):
        raise ValueError("covariates must give one set of conditions.")
    if len(laws) == 1:  # which may be on the whole line, as a stress often is
        return laws[0]
    params = {part.which: values[part.which]}
    for member, law in zip(part.members, laws, strict=True):
        params |= member.outside(law.params)
    return Frozen(family_of("Average", part.chain()), params)


def _first(laws: Frozen) -> Frozen:
    return Frozen(laws.family, {name: np.ravel(x)[0] for name, x in laws.params.items()})


def _outside(inference: Inference, covariates: Any, meeting: float) -> list[str]:
    """Return the notes on a law that is read outside its data."""
    if inference.data is None:
        return []
    seen, notes = cautions.Ages.of(inference.data), []
    if covariates is not None:
        notes += untested(inference.spec, inference.data, covariates)
    if seen.late(meeting) or seen.early(meeting):
        text = (
            f"stress overtakes strength mostly near {figure(meeting)}, and the data run from "
            f"{seen.youngest:g} to {seen.oldest:g}."
        )
        notes.append(cautions.extrapolation(text))
    return notes


def stress_strength(
    strength: Any,
    stress: Any,
    level: float = 0.95,
    *,
    side: str = "both",
    covariates: Any = None,
    stress_covariates: Any = None,
    seed: Any = 0,
) -> pd.DataFrame:
    """Estimate the chance that a strength exceeds an independent stress.

    Parameters
    ----------
    strength, stress : result or Frozen
    level : float
    side : {"both", "lower", "upper"}
    covariates, stress_covariates : mapping, optional
        The conditions of the strength and of the stress, for a result with a formula. One such
        result can serve as both.
    seed : int, optional

    Returns
    -------
    DataFrame
        One row of ``estimate``, ``lower`` and ``upper``, with ``attrs`` as for ``predict``.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> chance = pml.stress_strength(pml.Lindley.freeze(1), pml.Lindley.freeze(3))
    >>> chance["estimate"].round(4).item()
    0.8086
    """
    level = as_level(level)
    areas, conditions = tail_shares(level, side), (covariates, stress_covariates)
    both = {"strength": as_inference(strength), "stress": as_inference(stress)}
    for name, inference in both.items():
        if not inference.has_curve:
            raise ValueError(f"The {name} has no fitted distribution; try a simpler family.")
    every_models = [thinned(own.draws(seed), _DRAWS) for own in both.values()]
    parts, values, best = independent_draws(every_models[: 1 if strength is stress else 2], seed)
    joint = Draws(every_models[0][0].spec, values, best, joint_method(every_models))
    points = joint.points()
    laws = [_laws(parts[i], points, conditions[i]) for i in (0, -1)]
    ends, overloads = _overloads(*laws)
    chances = np.clip(1 - overloads.sum(axis=1), 0.0, 1.0)
    if best:
        exact = _first(laws[0]).stress_strength(_first(laws[1]))
        chances[slice(None) if joint.size == 1 else 0] = exact
    figures = summarise([joint], [chances], areas)
    for place, area in enumerate(areas, 1):
        if area in (0, 1):
            figures[place] = area

    so_far = np.cumsum(overloads[0])
    meeting = ends[0, np.searchsorted(so_far, so_far[-1] / 2)]
    notes: list[str] = []
    for (name, inference), models, own in zip(both.items(), every_models, conditions, strict=True):
        doubts = [*inference.doubts, *(note for model in models for note in model.notes)]
        notes += attributed(name, doubts + _outside(inference, own, meeting))
    unseen = any(cautions.as_note(note).code == "extrapolation" for note in notes)
    table = pd.DataFrame([figures], ["strength exceeds stress"], ["estimate", "lower", "upper"])
    return Answer(
        table, "share", joint.method, notes, unseen, {"level": level, "side": side}
    ).table()
