"""The draws of a specification's parameters, as arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lindley.bayes.names import variable_names
from pymc_lindley.bayes.pooling import Grouping
from pymc_lindley.distributions.core.order import ExchangeablePair
from pymc_lindley.model.specification import Specification

Chains = dict[str, np.ndarray]
# The convergence of this many groups of a term is checked. Of a thousand, one would fail by chance.
_GROUPS_CHECKED = 10


def read_draws(posterior: Any, spec: Specification, terms: Sequence[Grouping] = ()) -> Chains:
    """Return each parameter, coefficient and sigma by (chain, draw)."""
    found, labels = {}, variable_names(spec, terms)
    for name in (names := [*spec.names, *(term.sigma for term in terms)]):
        variable = posterior.data_vars.get(labels[name], posterior.data_vars.get(name))
        if variable is not None and variable.ndim == 2:
            found[name] = variable.transpose("chain", "draw").to_numpy().astype(float)
    if missing := [name for name in names if name not in found]:
        raise ValueError(f"The posterior has no scalar variable {', '.join(missing)}.")
    return found


def read_shifts(posterior: Any, spec: Specification, terms: Sequence[Grouping]) -> list[np.ndarray]:
    """Return each term's shifts by (chain, draw, group)."""
    found, labels = [], variable_names(spec, terms)
    for term in terms:
        if (variable := posterior.data_vars.get(labels[term.name])) is None:
            raise ValueError(f"The posterior has no variable {term.name}.")
        variable = variable.transpose("chain", "draw", ...)
        if variable[variable.dims[-1]].to_numpy().tolist() != term.labels.tolist():
            raise ValueError(
                f"The groups of {term.column} in the data are not those of the draws. Pass the "
                "data that the model was fitted to."
            )
        found.append(variable.to_numpy())
    return found


def watched(draws: Chains, terms: Sequence[Grouping], shifts: Sequence[np.ndarray]) -> Chains:
    """Return the draws whose convergence is checked: `draws`, and the shifts of some groups."""
    found = dict(draws)
    for term, table in zip(terms, shifts, strict=True):
        by_size = np.argsort(np.bincount(term.codes[term.codes >= 0], minlength=table.shape[2]))
        for group in by_size[np.linspace(0, len(by_size) - 1, _GROUPS_CHECKED).astype(int)]:
            found[f"{term.name}[{term.labels[group]}]"] = table[..., group]
    return found


def _reversed(spec: Specification, pair: ExchangeablePair, draws: Chains) -> np.ndarray:
    columns = {name: values[..., None] for name, values in draws.items()}
    return pair.reversed(spec.params(columns, spec.mean_covariates))[..., 0]


def alike(spec: Specification, priors: Mapping[str, str], given: Mapping[str, Any]) -> list[int]:
    """Return which of ``spec.exchangeable`` the priors, in words, do not tell apart."""
    found = []
    for number, pair in enumerate(spec.exchangeable):
        places = zip(spec.names, *spec.exchange(pair), strict=True)
        named = [(n, spec.names[other], sign) for n, other, sign in places if n in given]
        if all(sign > 0 and priors[name] == priors[other] for name, other, sign in named):
            found.append(number)
    return found


def switched(spec: Specification, draws: Chains) -> list[int]:
    """Return which of ``spec.exchangeable`` are in different orders in different chains."""
    mostly = (_reversed(spec, pair, draws).mean(axis=1) > 0.5 for pair in spec.exchangeable)
    return [number for number, chains in enumerate(mostly) if chains.any() and not chains.all()]


def in_order(spec: Specification, draws: Chains, which: Sequence[int]) -> Chains:
    """Put some of ``spec.exchangeable`` in their stated order."""
    for pair in (spec.exchangeable[number] for number in which):
        swap, swapped = _reversed(spec, pair, draws), {}
        for name, source, sign in zip(spec.names, *spec.exchange(pair), strict=True):
            other = draws[spec.names[source]]
            swapped[name] = other if sign > 0 else 1 - other if name in pair.shares else -other
        draws = draws | {name: np.where(swap, swapped[name], draws[name]) for name in spec.names}
    return draws
