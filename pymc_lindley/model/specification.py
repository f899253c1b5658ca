"""A family together with the formulas that tie it to covariates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import refuse_units
from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.core import order, structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.combination import Delay
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.roles import ROLES
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.stages import linear
from pymc_lindley.model import hazards
from pymc_lindley.model.basis import Basis
from pymc_lindley.model.formula_text import Formula, split_groups
from pymc_lindley.model.formulas import HAZARD, INTERCEPT, TARGETS, Effect, build_effect
from pymc_lindley.model.history import History, changes
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.rows import CLOCK, equivalent_age, on_carried_clock

# Zero is remote if the covariates' means lie this many standard deviations from it. Nearer, no
# plausible coefficient takes a parameter out of the range of doubles on the way there.
_REMOTE = 20.0
# The name under which pickles of an earlier release hold a centred effect.
_CentredEffect = Effect


def _by_own_names(family: Family, formulas: Mapping[str, str]) -> dict[str, str]:
    """Return `formulas` with the keys ``shape`` and ``scale`` replaced by what they act on."""
    result: dict[str, str] = {}
    for word, text in formulas.items():
        key = word
        if word in ROLES and word not in family.params:
            if (role := family.roles.get(word)) is None:
                raise ValueError(
                    f"{family.name} has no free {word}. A formula can be on time, on the hazard or "
                    f"on one of {', '.join(family.params)}."
                )
            key = role.parameter
            # Only on time are the coefficients of a rate's formula those of the log scale.
            if (role.sign, role.power) != (1, 1):
                if family.chain.thresholds:
                    raise ValueError(
                        f"The scale of {family.name} is {role.describe()}. Put the formula on "
                        f"{role.parameter}, or on time, which stretches the threshold too."
                    )
                key = "time"
            if key in formulas:
                raise ValueError(f"In {family.name} a formula on {word} is one on {key}; give one.")
        result[key] = text
    return result


@np.errstate(all="ignore")
def _check_fixed_threshold(family: Family, data: Lifetimes) -> None:
    """Refuse failures that come before a threshold which no parameter can move."""
    chain = family.chain
    if chain.thresholds and not family.has_scale:
        free = {step.arguments[0] for step in chain.thresholds} & set(family.params)
        start = chain.first_time(
            structure.generic_point(chain) | dict.fromkeys(map(str, free), 0.0)
        )
        early = (data.upper <= start) & (data.weight > 0)
        advice = f"Under {family.name} nothing fails by {start:g}."
        refuse(early, "the failure is not after the threshold", data.upper, advice, data.lines)


def _check_spells(family: Family, effect: Effect, data: Lifetimes) -> None:
    """Refuse a change of the time scale within one life, unless the wear before it carries over."""
    if effect.target == HAZARD or not data.has_spells:
        return
    if effect.target == INTERCEPT:
        if not family.chain.whole_line:
            return
        advice = (
            f"Cumulative exposure needs a clock that starts at 0, and {family.name} covers the "
            "whole line. Use a family for positive times, such as LogNormal."
        )
    else:
        own = hazards.multiplier(family.chain, family.params)
        if not family.chain.parameters[effect.target].anchor or (own and own.name == effect.target):
            return
        advice = (
            f"A formula on {effect.target} would forget the wear so far. To carry it over by "
            f"cumulative exposure, put the formula on time: formula={effect.formula!r}, or "
            f'--formula "{effect.formula}".'
        )
    assert data.unit is not None
    problem = "the covariates change between the spells of {}"
    refuse_units(changes(data, effect.matrix), problem, data.unit, advice, data.lines)


@lru_cache(maxsize=256)
def _extended(chain: Chain, targets: tuple[str, ...]) -> tuple[Chain, tuple[str, ...], bool]:
    """Add the stages for a formula on time or on the hazard.

    Also returns their parameters, and whether the first has work that no other can do.
    """
    needed = INTERCEPT in targets and structure.compensation(chain) is None
    if INTERCEPT in targets:
        chain = chain.after(linear.shift(LOG_TIME, mu=INTERCEPT).chain)
    if HAZARD in targets:
        chain = hazards.multiplied(chain)
    return chain, tuple(name for name in TARGETS.values() if name in targets), needed


@dataclass(frozen=True, eq=False)
class Specification:
    """What is being fitted.

    Attributes
    ----------
    family : Family
        For accelerated failure time, with the extra parameter ``Intercept``; for proportional
        hazards, with ``log_hazard_ratio``, which stays at 0.
    free : tuple of str
        The family's parameters that are estimated. Their values hold where every covariate
        is zero, or at its mean after `centred`. ``Intercept`` stays at 0 if the family's own
        scale can do its work.
    effects : tuple of Effect
    """

    family: Family
    free: tuple[str, ...]
    effects: tuple[Effect, ...] = ()

    @classmethod
    def build(cls, family: Family, data: Lifetimes, formula: Formula) -> Specification:
        """Check `data` against `family`, and encode the formula."""
        data.check_support(family.support[0], family.name)
        if groups := split_groups(formula)[1]:
            raise ValueError(
                f"(1|{groups[0]}) pools the groups of {groups[0]}, which only sample can do. "
                f"For a separate effect of each, write C({groups[0]})."
            )
        formulas = {"time": formula} if isinstance(formula, str) else dict(formula or {})
        formulas = _by_own_names(family, formulas)
        targets = {key: target for key, target in TARGETS.items() if key not in family.params}
        own = {key: text for key, text in formulas.items() if key not in targets}
        family.check_names(own)
        if clash := [name for name in own if name in family.chain.tied]:
            raise ValueError(
                f"{clash[0]} of {family.name} cannot take a formula, because the "
                "parameters' domains depend on one another. A formula on time works."
            )
        texts = {target: formulas[key] for key, target in targets.items() if key in formulas} | own
        if INTERCEPT not in texts:
            _check_fixed_threshold(family, data)
        taken = (*family.params, *TARGETS.values())
        built = (build_effect(target, text, data, taken) for target, text in texts.items())
        effects = tuple(effect for effect in built if len(effect.mean))
        for effect in effects:
            _check_spells(family, effect, data)
        return cls.of(family, effects)

    @classmethod
    def of(cls, family: Family, effects: tuple[Effect, ...]) -> Specification:
        """Add to `family` the stages that `effects` act on."""
        if not effects:
            return cls(family, family.params)
        chain, added, needed = _extended(family.chain, tuple(e.target for e in effects))
        wider = Family(family.name, (*family.params, *added), chain) if added else family
        specification = cls(
            wider, (*family.params, INTERCEPT) if needed else family.params, effects
        )
        if twice := {n for n in specification.names if specification.names.count(n) > 1}:
            raise ValueError(f"Two coefficients are called {twice.pop()}; rename a covariate.")
        return specification

    @property
    def formula(self) -> dict[str, str]:
        """The formula from which `build` makes these effects; empty if there are none."""
        return {effect.key: effect.formula for effect in self.effects}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Everything that is estimated: parameters, then coefficients."""
        return self.free + tuple(name for effect in self.effects for name in effect.names)

    @cached_property
    def tied(self) -> bool:
        """Whether a domain moves with the parameters, which puts kinks in the likelihood."""
        return bool(self.family.chain.tied)

    @cached_property
    def bases(self) -> tuple[Basis, ...]:
        """The columns that the search uses for each effect."""
        return tuple(map(Basis.of, self.effects))

    @cached_property
    def multiplier(self) -> hazards.Multiplier | None:
        """The parameter that can take up a constant in the formula on the hazard, if any can."""
        targets = {effect.target for effect in self.effects}
        found = hazards.multiplier(self.family.chain, self.free) if HAZARD in targets else None
        return found if found and not targets & (found.later.parameters.keys() - {HAZARD}) else None

    def _can_centre(self, effect: Effect) -> bool:
        """Tell whether the model stays the same when the effect's columns are centred."""
        return effect.target != HAZARD or self.multiplier is not None

    @property
    def remote(self) -> bool:
        """Whether zero lies far outside covariates that can be centred, as for calendar years."""
        bases = (b for e, b in zip(self.effects, self.bases, strict=True) if self._can_centre(e))
        return any(np.linalg.norm(basis.mean) > _REMOTE for basis in bases)

    @property
    def is_centred(self) -> bool:
        """Whether the family's parameters hold at the mean covariates, and not at zero."""
        return any(effect.origin is not None for effect in self.effects)

    def centred(self) -> Specification:
        """Return the same model with the family's parameters at the mean covariates.

        A formula on the hazard stays as it is unless the family has a `multiplier`, since the
        family then describes only the unit whose covariates are zero.
        """
        if self.is_centred:
            return self
        effects = tuple(e.centred() if self._can_centre(e) else e for e in self.effects)
        return Specification(self.family, self.free, effects)

    @cached_property
    def thresholds(self) -> frozenset[str | float]:
        """The free parameters that are thresholds."""
        return frozenset(step.arguments[0] for step in self.family.chain.thresholds) & {*self.free}

    @cached_property
    def common_threshold(self) -> str | None:
        """The threshold of all units and components, which the first failure therefore bounds."""
        varying = {effect.target for effect in self.effects}
        for step in self.family.chain.every_step:
            if len(step.parts) > 1 or (not step.parts and varying & set(step.arguments)):
                return None
            if isinstance(step.stage, Delay):
                return name if isinstance(name := step.arguments[0], str) else None
        return None

    @cached_property
    def exchangeable(self) -> tuple[order.ExchangeablePair, ...]:
        """The components that can change places: of one family, and with the same formulas."""
        designs = {effect.target: effect.matrix for effect in self.effects}
        return tuple(
            pair
            for pair in order.exchangeable_pairs(self.family.chain)
            if all(
                np.array_equal(designs.get(a, ()), designs.get(b, ()))
                for a, b in pair.partner.items()
            )
        )

    def exchange(self, pair: order.ExchangeablePair) -> tuple[np.ndarray, np.ndarray]:
        """Return which of `names` takes each one's place when a pair is exchanged, and a sign.

        The sign is -1 for the share's link and its coefficients.
        """
        coefficients = {effect.target: effect.names for effect in self.effects}
        partner, turned = dict(pair.partner), list(pair.shares)
        for target, names in coefficients.items():
            if target in pair.partner:
                partner |= zip(names, coefficients[pair.partner[target]], strict=True)
            turned += names if target in pair.shares else ()
        source = [self.names.index(partner.get(name, name)) for name in self.names]
        return np.array(source), np.where(np.isin(self.names, turned), -1.0, 1.0)

    @property
    def mean_covariates(self) -> list[np.ndarray]:
        """The designs, for `params` and `law`, of a unit with the mean covariates."""
        return [effect.mean for effect in self.effects]

    def domain(self, name: str) -> Parameter:
        """Return the domain of a parameter or coefficient."""
        return self.family.chain.parameters[name] if name in self.free else Parameter(-np.inf)

    def domain_at(self, name: str, values: Mapping[str, Any]) -> Parameter:
        """Return the domain with its bounds as numbers, given the other parameters."""
        domain, others = self.domain(name), {}
        if domain.dependent:
            others = self.family.chain.siblings(name, values)
        lower, upper = domain.bounds(others)
        return Parameter(float(lower), float(upper))

    def encode(self, covariates: Any) -> list[np.ndarray]:
        """Return each effect's design matrix for new covariates."""
        if not self.effects:
            if covariates is not None:
                raise ValueError("This model has no formula, so it takes no covariates.")
            return []
        if covariates is None:
            raise ValueError("This model has a formula: pass covariates=, a mapping or DataFrame.")
        single = isinstance(covariates, Mapping | pd.Series) and all(
            np.ndim(value) == 0 for _, value in covariates.items()
        )
        frame = pd.DataFrame([dict(covariates)] if single else covariates)
        if not len(frame):
            raise ValueError("covariates has no rows.")
        return [effect.encode(frame.reset_index(drop=True)) for effect in self.effects]

    def params(self, values: Mapping[str, Any], designs: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return the family's parameters at the rows of `designs`, on any back end."""
        params = {name: values[name] if name in self.free else 0.0 for name in self.family.params}
        for effect, design in zip(self.effects, designs, strict=True):
            domain = self.family.chain.parameters[effect.target]
            eta = domain.to_link(params[effect.target], {}) + effect.predictor(values, design)
            params[effect.target] = domain.from_link(eta, {})
        return params

    @property
    def _on_time(self) -> Effect | None:
        formulas = (effect for effect in self.effects if isinstance(effect, Effect))
        return next((effect for effect in formulas if effect.target == INTERCEPT), None)

    @property
    def history(self) -> History | None:
        """The earlier spells of each row, if the formula on time changes within some life."""
        return None if self._on_time is None else self._on_time.history

    @property
    def row_family(self) -> Family:
        """The family of the data's own rows: with a `history`, on the clock that carries wear."""
        return self.family if self.history is None else on_carried_clock(self.family)

    def clock(
        self, values: Mapping[str, Any], rows: Any = None, hold: Callable = np.asarray
    ) -> dict:
        """Return the parameters that `row_family` has beyond those of `family`."""
        if (effect := self._on_time) is None or effect.history is None:
            return {}
        history = effect.history if rows is None else effect.history.take(rows)
        log_pace = history.log_pace(lambda design: effect.predictor(values, design), hold)
        return dict(zip(CLOCK, (hold(history.log_since), log_pace), strict=True))

    def equivalent(self, values: Mapping[str, Any], position: Any, rows: Any = None) -> Any:
        """Return the log age at which each row's own stress gives the wear that it really has."""
        clock = self.clock(values, rows)
        return equivalent_age(position, *clock.values())[0] if clock else position

    def row_params(
        self, values: Mapping[str, Any], rows: Any = None, hold: Callable = np.asarray
    ) -> dict[str, Any]:
        """Return the parameters of `row_family` at `rows` of the data, by default at all.

        `hold` takes each array of data, and may return a shared variable.
        """
        designs = [hold(e.matrix if rows is None else e.matrix[rows]) for e in self.effects]
        return self.params(values, designs) | self.clock(values, rows, hold)

    def require_steady(self, data: Lifetimes, rows: np.ndarray) -> None:
        """Refuse to follow `rows` of `data` into the future if their wear is not their age's."""
        if self._on_time is None or not data.has_spells or data.covariates is None:
            return
        if (history := History.of(data, self._on_time.encode(data.covariates))) is None:
            return
        assert data.unit is not None
        moved = np.zeros(len(data), bool)
        moved[rows] = history.take(rows).has_changed
        advice = (
            "A forecast is for units at constant conditions. Use predict at the conditions of "
            "use, or forecast a fleet= of units whose conditions have not changed."
        )
        refuse_units(moved, "the stress of {} has changed", data.unit, advice, data.lines)

    def take(self, rows: np.ndarray) -> Specification:
        """Return the model for data that are made of `rows` of its own."""
        return replace(self, effects=tuple(effect.take(rows) for effect in self.effects))

    def observations(self, data: Lifetimes) -> Observations:
        """Lay out the data that this was built on, for the likelihood."""
        others = (effect for effect in self.effects if effect is not self._on_time)
        joined = self.history is not None and not any(changes(data, e.matrix).any() for e in others)
        return Observations.of(data, self.family.chain, keep_rows=bool(self.effects), joined=joined)

    @np.errstate(all="ignore")
    def law(self, values: Mapping[str, Any], designs: Sequence[np.ndarray] | None = None) -> Frozen:
        """Return the distribution at constant conditions `designs`, or else at the data's rows."""
        if designs is None:
            return Frozen(self.row_family, self.row_params(values))
        return Frozen(self.family, self.params(values, designs))
