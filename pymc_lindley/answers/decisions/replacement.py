"""At what age to replace a unit that has not failed, what that costs, and what it saves."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.decisions import inputs
from pymc_lindley.answers.decisions.cost_rates import (
    LEAST_SAVING,
    CostRates,
    Costs,
    bracket,
    least,
    panel_ends,
)
from pymc_lindley.answers.draws import draw_weights, shares, summarise, thinned
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.parts import as_inference
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level, tail_shares
from pymc_lindley.model.functions import Function
from pymc_lindley.model.targets import QUADRATURE

COLUMNS = ["estimate", "lower", "upper"]
# Each draw takes a quadrature, so this many are used, on about this many panels.
_DRAWS, _PANELS = 1000, 40
# A fit's estimates get this many panels, and these golden sections find an age to seven digits.
_FINE_PANELS, _FINE_SECTIONS = 120, 28
# A smaller saving is hardly worth the trouble of planning.
_SLIGHT_SAVING = 0.01
# A lower end that is this many times the cost of running to failure is as good as open.
_ENDLESS_LOSS = 100.0
# If a larger share of the units outlive the data, the cost of running to failure is unseen.
_UNSEEN_TAIL = 0.1
# The curve of costs has this many ages.
_CURVE_POINTS = 60


def _costs(
    inference: Inference, planned: Any, failure: Any, discount: Any, repair: str | None
) -> Costs:
    planned = inputs.positive(planned, "The planned cost")
    failure = inputs.positive(failure, "The cost of a failure")
    if not (isinstance(discount, Real) and 0 <= float(discount) < np.inf):
        raise ValueError(f"discount must be a rate of 0 or more; got {discount}.")
    if repair is None and inference.data is not None:
        repair = inference.data.repair
    if repair not in (None, "minimal", "renewal"):
        raise ValueError(f"repair must be 'minimal' or 'renewal', not {repair!r}.")
    if repair != "minimal" and planned > failure:
        raise ValueError(
            f"The planned cost, {planned:g}, is above that of a failure, {failure:g}, which is the "
            "whole cost of one, the new unit included."
        )
    return Costs(planned, failure, float(discount), repair == "minimal")


class _Policy:
    """The cost rates of every draw, and the age to recommend.

    For a fit that is the best age at its estimates. Otherwise it is the age whose cost rate has
    the least mean over the draws.
    """

    def __init__(self, inference: Inference, costs: Costs, covariates: Any, seed: Any) -> None:
        if not inference.has_curve:
            raise ValueError(
                "A replacement age needs a fitted distribution, and these data give none. "
                "State a prior, or try a simpler family if some units have failed."
            )
        self.time_unit = "" if inference.data is None else inference.data.time_unit
        self.costs, self.models = costs, thinned(inference.steady_draws(seed), _DRAWS)
        laws = [model.laws(model.spec.encode(covariates)) for model in self.models]
        if laws[0].shape[1] > 1:
            raise ValueError("covariates must give one set of conditions.")
        self.ends = panel_ends(laws, shares(self.models), costs, _PANELS)
        self.rates = [CostRates(own, costs, self.ends) for own in laws]
        leader = self.models[int(shares(self.models).argmax())]
        self.central = leader.laws(leader.spec.encode(covariates), slice(1))
        if leader.best:
            self.ends = panel_ends([self.central], np.ones(1), costs, _FINE_PANELS)
            at_estimates = CostRates(self.central, costs, self.ends)
            log_age, rate = at_estimates.best(_FINE_SECTIONS)
            unplanned = at_estimates.run_to_failure()
        else:
            low, high = bracket(self._mean([rates.table for rates in self.rates]), self.ends)
            log_age = least(self._mean_at, low, high, _FINE_SECTIONS)
            rate, unplanned = self._mean_at(log_age), self._mean(self.unplanned())
            if not rate < unplanned * (1 - LEAST_SAVING):
                log_age, rate = np.array(np.inf), unplanned
        self.log_age, self.rate, self.run_to_failure = log_age.item(), rate.item(), unplanned.item()

    def _mean(self, figures: list[np.ndarray]) -> np.ndarray:
        drawn = np.concatenate([own[1:, 0] for own in figures])
        return draw_weights(self.models) @ drawn

    def _mean_at(self, log_age: Any) -> np.ndarray:
        return self._mean([rates.at(log_age) for rates in self.rates])

    def unplanned(self) -> list[np.ndarray]:
        """Return each model's cost rates of running to failure."""
        return [rates.run_to_failure() for rates in self.rates]

    @property
    def age(self) -> float:
        """The age to recommend; infinite if none pays."""
        return float(np.exp(self.log_age))

    def rate_of(self, laws: Frozen) -> np.ndarray:
        """Return the cost rate of the recommended policy under any laws."""
        if self.age == np.inf:
            return CostRates(laws, self.costs, self.ends).run_to_failure()
        ends = np.append(self.ends[self.ends < self.log_age], self.log_age)
        return CostRates(laws, self.costs, ends).table[..., -1]

    @np.errstate(all="ignore")
    def savings(self, areas: tuple[float, float]) -> list[float]:
        """Return the share of the cost of running to failure that is saved, and its interval."""
        if self.age == np.inf:
            return [0.0, 0.0, 0.0]
        pairs = zip(self.rates, self.unplanned(), strict=True)
        drawn = [1 - rates.at(self.log_age) / unplanned for rates, unplanned in pairs]
        found = summarise(self.models, drawn, areas)[:, 0].tolist()
        if found[1] < -_ENDLESS_LOSS:
            found[1] = -np.inf
        if self.models[0].best:
            found[0] = 1 - self.rate / self.run_to_failure
        return found

    def best_ages(self, areas: tuple[float, float]) -> tuple[list[float], float]:
        """Return the interval of the true best age, and the chance that it is finite."""
        ages = [np.exp(rates.best()[0]) for rates in self.rates]
        pays = np.concatenate([own[1:, 0] < np.inf for own in ages])
        chance = float(np.clip(draw_weights(self.models) @ pays, 0.0, 1.0))
        if len(pays) == 1:  # a known law
            return [self.age, self.age], chance
        return summarise(self.models, ages, areas)[1:, 0].tolist(), chance


def _chance_in_words(chance: float) -> str:
    if chance > 0.99:
        return "over 99%"
    return "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _verdict(policy: _Policy, saving: float, chance: float) -> str:
    otherwise = "repairing it for ever" if policy.costs.minimal_repair else "running to failure"
    odds = f"The chance that planned replacement pays at all is {_chance_in_words(chance)}."
    if policy.age == np.inf:
        return f"No planned replacement pays: no age costs less than {otherwise}. {odds}"
    age = inputs.in_time(float(f"{policy.age:.3g}"), policy.time_unit)
    if saving == 1:
        gain = f"The cost rate of {otherwise} would grow without limit."
    elif saving <= 0:
        gain = f"That is cheapest on average, but as likely as not dearer than {otherwise}."
    elif saving < _SLIGHT_SAVING:
        gain = f"That saves under {_SLIGHT_SAVING:.0%} of the cost of {otherwise}: next to nothing."
    else:
        gain = f"That saves {min(saving, 0.99):.0%} of the cost of {otherwise}."
    return f"Replace a unit at age {age}. {gain} {odds}"


def _assumptions(costs: Costs) -> str:
    text = f"A planned replacement costs {costs.planned:g}, and a failure {costs.failure:g}"
    if costs.minimal_repair:
        text += " for a repair that leaves the unit as old as it was"
    text += ". The cost rate and the saving are those of the estimated age, in the long run."
    if costs.discount:
        text += (
            f" Costs are discounted continuously at {costs.discount:g} for each unit of time, and "
            "the rate is the steady payment of the same present value."
        )
    return text


def _doubts(inference: Inference, policy: _Policy, saving: list[float]) -> tuple[list[str], bool]:
    """Return what to say of the saving and the discount, and whether the saving is unseen."""
    notes: list[str] = []
    unseen = False
    if inference.data is not None and policy.age < np.inf:
        seen = cautions.Ages.of(inference.data)
        outlive = policy.costs.minimal_repair or policy.central.sf(seen.oldest) > _UNSEEN_TAIL
        if unseen := bool(outlive):
            notes.append(seen.too_late("the saving"))
    if policy.run_to_failure == 0 and not policy.costs.discount:
        text = (
            "Under this model failures die away with age, so leaving units in place costs nothing "
            "in the long run. A discount gives the nearer future its weight."
        )
        notes.append(cautions.doubt("no long-run cost", text))
    elif saving[1] < -1 and not policy.costs.discount:
        text = (
            "The saving may be far below zero: under some plausible laws a few units last almost "
            "for ever, so that leaving them in place costs next to nothing in the long run. A "
            "discount gives that far future less weight."
        )
        notes.append(cautions.remark("open end", text))
    if policy.costs.discount * policy.central.median().item() > -np.log(LEAST_SAVING):
        text = (
            f"At a discount of {policy.costs.discount:g} most failures are too far off to count. "
            "The discount is for one unit of the data's time: 5% a year is 0.05 / 8760 an hour."
        )
        notes.append(cautions.doubt("discount", text))
    return notes, unseen


def replacement(
    inference: Inference,
    planned: float,
    failure: float,
    discount: float = 0.0,
    covariates: Any = None,
    *,
    level: float = 0.95,
    side: str = "both",
    repair: str | None = None,
    seed: Any = 0,
) -> Answer:
    """Do the work of `Result.replacement`."""
    level, covariates = as_level(level), inference.completed(covariates)
    areas = tail_shares(level, side)
    costs = _costs(inference, planned, failure, discount, repair)
    policy = _Policy(inference, costs, covariates, seed)
    target = Function.of_laws(
        inference.spec,
        policy.rate_of,
        name="the cost rate",
        measure="cost rate",
        covariates=covariates,
        level=level,
        side=side,
        ages=policy.age if policy.age < np.inf else np.nan,
        needs_tail=policy.age == np.inf,
        cost=QUADRATURE,
    )
    cost_rate = estimate(inference, target, seed=seed)

    # The best age and the saving jump to infinity as a law changes, so only draws can bound them.
    ends, chance = policy.best_ages(areas)
    ages = [policy.age, *ends]
    saving = policy.savings(areas)
    notes, unseen = _doubts(inference, policy, saving)

    # The estimate is the figure that the age was chosen by: over draws, their mean.
    rates = [policy.rate, *cost_rate.figures[["lower", "upper"]].iloc[0]]
    rows = {"age": ages, "cost_rate": rates, "saving": saving}
    table = pd.DataFrame.from_dict(rows, "index", columns=COLUMNS)
    if side == "lower":
        table["upper"] = [np.inf, np.inf, 1.0]
    elif side == "upper":
        table["lower"] = [0.0, 0.0, -np.inf]
    late = bool(np.any(cost_rate.extrapolated))
    answer = Answer.of_draws(
        table,
        ["age", "cost rate", "share"],
        policy.models,
        [*cost_rate.notes, *notes],
        [late, late, late or unseen],
        level=level,
        side=side,
        verdict=_verdict(policy, saving[0], chance),
        chance_to_pay=chance,
        run_to_failure=policy.run_to_failure,
        assumptions=_assumptions(costs),
    )
    if cost_rate.method == answer.method:
        return answer
    return replace(answer, method=f"{answer.method} ({cost_rate.method} for the cost rate)")


def cost_curve(
    result: Any,
    planned: float,
    failure: float,
    discount: float = 0.0,
    covariates: Any = None,
    *,
    level: float = 0.95,
    repair: str | None = None,
    ages: Any = None,
    seed: Any = 0,
) -> pd.DataFrame:
    """Return the cost rate by age of replacement, with a pointwise band from the draws.

    ``attrs`` has the recommended ``age``, its ``cost_rate``, that of ``run_to_failure`` and the
    ``verdict``. Without estimates the curve is the mean over the draws, which that age minimises.
    """
    inference, areas = as_inference(result), tail_shares(as_level(level), "both")
    costs = _costs(inference, planned, failure, discount, repair)
    policy = _Policy(inference, costs, inference.completed(covariates), seed)
    if ages is None:
        last = 3 * policy.age
        if last == np.inf:
            last = policy.central.ppf(0.95 * policy.central.cdf(np.inf)).item()
        ages = np.linspace(0, last, _CURVE_POINTS + 1)[1:]
    drawn = [np.hstack([rates.at(np.log(age)) for age in ages]) for rates in policy.rates]
    found = summarise(policy.models, drawn, areas)
    if not policy.models[0].best:
        found[0] = draw_weights(policy.models) @ np.vstack([own[1:] for own in drawn])
    chance = policy.best_ages(areas)[1]
    return Answer.of_draws(
        pd.DataFrame(found.T, pd.Index(ages, name="age"), COLUMNS),
        "cost rate",
        policy.models,
        level=as_level(level),
        age=policy.age,
        cost_rate=policy.rate,
        run_to_failure=policy.run_to_failure,
        verdict=_verdict(policy, policy.savings(areas)[0], chance),
    ).table()
