"""Which models enter the average of a comparison, in what form and with what weight."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from pymc_lindley.comparison.screening import PAPERS
from pymc_lindley.comparison.weights import Weights, copies, standard_weights
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.generators import scaled
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.priors import stated
from pymc_lindley.model.specification import Specification


class Entrants(NamedTuple):
    """The models of an average, by name.

    Attributes
    ----------
    families, specs : dict
    weights : Series
        Their probabilities before the data.
    passed_over : dict
        For each other family, its key in `screening.FAULTS`.
    replaced_by : dict
        The model that answers for a family: its scaled form, or the one that it repeats.
    whole_line : bool
        Whether the caller listed only laws that cover negative times too.
    """

    families: dict[str, Family]
    specs: dict[str, Specification]
    weights: pd.Series
    passed_over: dict[str, str]
    replaced_by: dict[str, str]
    whole_line: bool


def _weights(chosen: Mapping[str, Family], given: Weights, replaced_by: dict) -> pd.Series:
    if given is None and chosen:
        return standard_weights(chosen)
    named: dict[str, float] = {}
    for name, weight in (given or {}).items():
        while name not in chosen and name in replaced_by:
            name = replaced_by[name]
        named[name] = max(weight, named.get(name, 0.0))  # copies count once
    return pd.Series({name: named.get(name, 1.0) for name in chosen}, dtype=float)


def entrants(
    families: Mapping[str, Family],
    fits: Mapping[str, Fit],
    failed: Collection[str],
    data: Lifetimes,
    formula: Formula,
    ranges: Mapping[str, Any],
    weights: Weights = None,
) -> Entrants:
    """Choose among the `families` of a table, of which some have `fits`.

    A proper prior gives a posterior whether or not the likelihood has a maximum, so the verdict
    of a fit plays no part. Only the `failed`, whose fits raised an error, cannot enter.
    """
    # Whoever names a family wants it as it is. The standard sets must not depend on the unit.
    standard = {resolve(name) for name in PAPERS} <= set(families.values())
    with_scale = standard or any(map(stated.life_share, ranges))
    chosen, specs, passed_over, replaced_by = {}, {}, {}, {}
    for name, family in families.items():
        fit = fits.get(name)
        # If no family has a fit the data hold too little, which a caller's prior can supply.
        if name in failed and (fits or not ranges):
            passed_over[name] = "unfitted"
            continue
        try:
            spec = fit.likelihood.spec if fit else Specification.build(family, data, formula)
        except ValueError:  # as when a formula is on a parameter that this family lacks
            if not fits:
                raise
            passed_over[name] = "unfitted"
            continue
        if with_scale and not (family.has_scale or INTERCEPT in spec.free):
            family = scaled(family)
            passed_over[name], replaced_by[name] = "unit", family.name
            name, spec = family.name, Specification.build(family, data, formula)
        chosen[name], specs[name] = family, spec.centred() if spec.remote else spec
    for name, original in copies(chosen).items():
        passed_over[name], replaced_by[name] = "copy", original
        del chosen[name], specs[name]
    found = _weights(chosen, weights, replaced_by)
    for name in found.index[found == 0]:
        passed_over[name] = "unweighted"
        del chosen[name], specs[name]
    found = found[found > 0] / found.sum()
    listed = [f for name, f in families.items() if passed_over.get(name) != "unweighted"]
    whole_line = all(family.chain.whole_line for family in listed)
    return Entrants(chosen, specs, found, passed_over, replaced_by, whole_line)
