"""What a call of `sample` or `build_model` asks for, checked once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pymc_lindley.bayes.pooling import Grouping, groupings, shifted, with_group_columns
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import refuse_units
from pymc_lindley.distributions import generators
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.acceleration import require_temperature_unit
from pymc_lindley.model.formula_text import Formula, split_groups
from pymc_lindley.model.history import changes
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.priors.stated import Stated, life_share, parse
from pymc_lindley.model.rows import on_carried_clock
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import origin
from pymc_lindley.search.likelihood import Likelihood

# Priors that ignore the time unit still reach a typical log time as far as this from 0.
_NEAR_ONE = 3.0


def needs_scale(spec: Specification, names: Iterable[Any]) -> bool:
    """Tell whether one of `names` is a life, which the family has no free scale to set."""
    lives = any(name not in spec.names and life_share(name) for name in names)
    return lives and not shifting.can_move(spec.family.chain, spec.free)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model, its data and its priors.

    Attributes
    ----------
    family : Family
        As asked for, or scaled if a prior on a life needs that.
    data : Lifetimes
    formula : str, mapping or None
    spec : Specification
        Without the terms of groups. As for `fit`, its parameters hold at zero covariates unless
        those are out of reach.
    terms : tuple of Grouping
    stated : Stated
    sigmas : dict
        The caller's priors for the spread between groups.
    remarks : list of str
        What the caller should know about the above.
    """

    family: Family
    data: Lifetimes
    formula: Formula
    spec: Specification
    terms: tuple[Grouping, ...]
    stated: Stated
    sigmas: dict[str, Any]
    remarks: list[str]

    @classmethod
    def of(
        cls,
        family: Family,
        data: Lifetimes,
        formula: Formula = None,
        priors: Mapping[str, Any] | None = None,
        use: Any = None,
    ) -> Problem:
        """Check the arguments."""
        require_temperature_unit(formula, data)
        data, common = with_group_columns(data, formula), split_groups(formula)[0]
        terms, given, remarks = groupings(data, formula), dict(priors or {}), []
        sigmas = {term.sigma: given.pop(term.sigma) for term in terms if term.sigma in given}
        for name in {term.name for term in terms} & {*given}:
            raise ValueError(f"priors names {name!r}; give one for their spread, {name}_sigma.")
        if needs_scale(spec := Specification.build(family, data, common), given):
            remarks.append(
                f"{family.name} has no scale for a prior on a life to set, so it got one."
            )
            family = generators.scaled(family)
            spec = Specification.build(family, data, common)
        if spec.remote:
            spec = origin.chosen(Likelihood(spec, spec.observations(data))).spec
        for term in terms if spec.history is not None else ():
            assert data.unit is not None
            advice = f"Under cumulative exposure a unit stays in one group of {term.formula}."
            refuse_units(changes(data, term.matrix), "the group of {} changes", data.unit, advice)
        return cls(family, data, formula, spec, terms, parse(spec, given, use), sigmas, remarks)

    @cached_property
    def observations(self) -> Observations:
        """The observations, which are tied to their rows if the law differs between those."""
        if self.spec.effects:
            return self.spec.observations(self.data)
        return Observations.of(self.data, self.spec.family.chain, keep_rows=bool(self.terms))

    @property
    def row_family(self) -> Family:
        """`Specification.row_family`, with the shift of the groups if there are any."""
        family = shifted(self.spec.family) if self.terms else self.spec.family
        return family if self.spec.history is None else on_carried_clock(family)

    def prior(self, hold: Callable = np.float64, quantile: Callable = Chain.quantile) -> Prior:
        """Return the joint prior of ``spec.names``."""
        typical = Observations.of(self.data, self.spec.family.chain)
        if self.spec.history is not None:  # the ends of spells are no lifetimes
            typical = self.observations
        return Prior(self.spec, typical, self.stated, hold=hold, quantile=quantile)

    @property
    def given(self) -> dict[str, Any]:
        """The caller's priors of parameters and coefficients."""
        return self.stated.ranges | self.stated.others

    @property
    def doubts(self) -> list[str]:
        """A warning, if the default priors are for times near 1 and the data's are not."""
        prior, defaults = self.prior(), {*self.spec.free} - {*self.given}
        if not defaults or prior.time_scales or abs(prior.typical) <= _NEAR_ONE:
            return []
        return [
            f"No free parameter of {self.family.name} is known to carry the time unit, so its "
            "default priors suit times near 1. Pass priors, or use generators.scaled."
        ]

    @cached_property
    def generic(self) -> dict[str, Any]:
        """Values of the parameters and coefficients at which nothing coincides."""
        spec = self.spec
        sizes = {n: sd for e in spec.effects for n, sd in zip(e.names, e.sd, strict=True)}
        slopes = {name: np.sin(1.0 + i) / (10 * sd) for i, (name, sd) in enumerate(sizes.items())}
        return {
            n: x for n, x in generic_point(spec.family.chain).items() if n in spec.free
        } | slopes

    @cached_property
    def moved_by_formula(self) -> set[str]:
        """The parameters whose values differ between zero and the mean covariates."""
        at_mean = shifting.at_mean(self.spec, self.generic)
        return {n for n, x in self.generic.items() if not np.isclose(at_mean[n], x, 1e-13, 0)}

    @cached_property
    def moved_by_life(self) -> set[str]:
        """The parameters that a prior on a life moves."""
        if not self.stated.life:
            return set()
        params = self.prior().completed(self.generic)
        later = shifting.moved(self.spec.family.chain, self.spec.free, params, 1.0)
        return {name for name in self.spec.free if later[name] != params[name]}
