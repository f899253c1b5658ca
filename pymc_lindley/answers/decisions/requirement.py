"""Whether the data show a required reliability.

It is shown if the one-sided lower bound reaches it, and refuted if the one-sided upper bound does
not. A test in which all survivors ran about equally long is judged by its count of failures,
with the exact binomial bounds that `plan` rests on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.binomial import Binomial
from pymc_lindley.answers.decisions import inputs
from pymc_lindley.answers.decisions.shapes import KnownShape
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.data.censoring import Progressive, TypeII
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.quantities import Quantity

# A planned duration meets its requirement exactly, so a bound on the share failed may pass the
# limit by this much, relatively, for the rounding of that duration.
_ROUNDING = 1e-6
_BINOMIAL = "exact binomial"
# A test that runs on to this multiple of an age still counts as a test of that length.
_OVERRUN = 1.25
# A percentage has no more decimals than this in a double.
_MOST_DIGITS = 12


@dataclass(frozen=True, repr=False)
class Demonstration(Printable):
    """The result of ``demonstrates``.

    Attributes
    ----------
    reliability, at, confidence : float
        The requirement.
    estimate : float
        Of the reliability at `at`.
    bound, upper : float
        Its lower and its upper bound, each one-sided at `confidence`.
    method : str
    notes : tuple of str
    time_unit : str
    """

    reliability: float
    at: float
    confidence: float
    estimate: float
    bound: float
    upper: float
    method: str
    notes: tuple[str, ...] = ()
    time_unit: str = ""

    @property
    def outcome(self) -> str:
        """``"shown"``, ``"not shown"`` or ``"refuted"``."""
        if 1 - self.bound <= (1 - self.reliability) * (1 + _ROUNDING):
            return "shown"
        return "refuted" if self.upper < self.reliability else "not shown"

    def _written(self, share: float) -> str:
        """Write a bound with enough digits to tell it from the requirement."""
        if math.isclose(1 - share, 1 - self.reliability, rel_tol=_ROUNDING):
            return inputs.in_percent(self.reliability)
        digits = max(1, math.ceil(-math.log10(1 - self.reliability)) - 1)
        while round(100 * share, digits) in (round(100 * self.reliability, digits), 100):
            if (digits := digits + 1) > _MOST_DIGITS:
                break
        return f"{100 * share:.{digits}f}%"

    @property
    def verdict(self) -> str:
        """The outcome in a sentence, with its bound."""
        required, sure = inputs.in_percent(self.reliability), inputs.in_percent(self.confidence)
        subject = f"the reliability at {inputs.in_time(self.at, self.time_unit)}"
        if self.outcome == "refuted":
            finding = f"with {sure} confidence {subject} is at most {self._written(self.upper)}"
        elif self.bound > 0:
            finding = f"with {sure} confidence {subject} is at least {self._written(self.bound)}"
        else:
            finding = f"the data give no lower bound on {subject}"
        joint = "and" if self.outcome == "shown" else "but"
        return f"{self.outcome.capitalize()}: {finding}, {joint} {required} is required."

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs that are printed."""
        return [self.verdict, "\n".join([*self.notes, f"Method: {self.method}."])]


def _counted(data: Lifetimes, age: float) -> tuple[float, float] | None:
    """Return the units and their failures by `age`; None unless every unit's fate is known."""
    truncated = data.cutoff is not None or (data.entry is not None and (data.entry > 0).any())
    if truncated or data.has_spells or data.paths is not None:
        return None
    failed = data.upper <= age
    if not (failed | (data.lower >= age) | (data.weight == 0)).all():
        return None
    return float(data.weight.sum()), float(data.weight @ failed)


def _end_of_test(data: Lifetimes) -> float | None:
    """Return the age that all survivors reached, if it was set beforehand and none ran far past."""
    running = (data.upper == np.inf) & (data.weight > 0)
    if not running.any() or isinstance(data.scheme, TypeII | Progressive):
        return None
    end, oldest = float(data.lower[running].min()), cautions.Ages.of(data).oldest
    # With no failures a model's own bound is exact, and gives credit for every hour.
    overrun = _OVERRUN if data.failures else 1.0
    return end if end > 0 and oldest <= overrun * end else None


def _shares_failed(units: float, failures: float, confidence: float) -> np.ndarray:
    """Return the share that failed, and Clopper and Pearson's upper and lower bounds on it."""
    most = special.betaincinv(failures + 1, units - failures, confidence) if failures < units else 1
    least = special.betaincinv(failures, units - failures + 1, 1 - confidence) if failures else 0
    return np.array([failures / units, most, least])


def _checked(reliability: Any, at: Any, confidence: Any) -> tuple[float, float, float]:
    if (level := as_level(confidence)) < 0.5:
        raise ValueError(f"confidence must be at least 0.5, such as 0.9; got {confidence}.")
    return inputs.chance(reliability, "reliability"), inputs.positive(at, "at"), level


def _by_counts(data: Lifetimes, requirement: tuple[float, float, float]) -> Demonstration | None:
    """Judge by the count of failures alone; None unless every unit failed or reached `at`."""
    _, at, confidence = requirement
    if (counts := _counted(data, at)) is None:
        return None
    text = f"{counts[1]:g} of the {counts[0]:g} units failed by {at:g}. That count needs no model."
    value, bound, upper = (1 - _shares_failed(*counts, confidence)).tolist()
    note = cautions.remark("binomial", text)
    return Demonstration(*requirement, value, bound, upper, _BINOMIAL, (note,))


def _by_known_shape(
    data: Lifetimes, family: Family, end: float, requirement: tuple[float, float, float]
) -> Demonstration | None:
    """Judge by the count of failures at the `end` of a test, carried to the required age."""
    _, at, confidence = requirement
    if (counts := _counted(data, end)) is None or family.chain.tied:
        return None
    laws = KnownShape(family)
    if not laws.is_ordered(at, end):
        return None
    try:
        value, bound, upper = (
            float(laws.law(-np.log1p(-share), end).sf(at)) if share else 1.0
            for share in _shares_failed(*counts, confidence)
        )
    except ValueError:  # the free parameter is no scale, and cannot reach that share
        return None
    note = cautions.remark(
        "binomial",
        f"{counts[1]:g} of the {counts[0]:g} units failed by {end:g}. That count is carried to "
        f"{at:g} by {family.name}, whose shape is taken as known.",
    )
    return Demonstration(*requirement, value, bound, upper, _BINOMIAL, (note,))


def _known_shape(inference: Inference) -> Family | None:
    """Return the one family behind the figures, if it has a single free parameter."""
    if isinstance(inference, Binomial) or len(inference.spec.family.params) != 1:
        return None
    if inference.has_curve and len(inference.curves()) > 1:
        return None
    return inference.spec.family


def _can_count(inference: Inference) -> bool:
    """Tell whether the figures are about the units in the data, and rest on nothing else."""
    data = inference.data
    if data is None or data.mode is not None or data.others_censored:
        return False
    return not (inference.has_priors or inference.spec.effects)


def _as_planned(
    inference: Inference, requirement: tuple[float, float, float]
) -> Demonstration | None:
    """Return the verdict of the test's own plan, if the data are those of such a test."""
    data = inference.fitted_data()
    if (end := _end_of_test(data)) is None:
        return None
    if end != requirement[1] and (family := _known_shape(inference)) is not None:
        return _by_known_shape(data, family, end, requirement)
    if end <= _OVERRUN * requirement[1] or not inference.has_curve:
        return _by_counts(data, requirement)
    return None


def demonstrates(
    inference: Inference,
    reliability: float,
    at: float,
    confidence: float = 0.9,
    *,
    covariates: Any = None,
    seed: Any = 0,
) -> Demonstration:
    """Do the work of `Result.demonstrates`."""
    requirement = _, at, confidence = _checked(reliability, at, confidence)
    unit = "" if inference.data is None else inference.data.time_unit
    countable = covariates is None and _can_count(inference)
    if countable and (planned := _as_planned(inference, requirement)):
        return replace(planned, time_unit=unit)
    covariates, answers = inference.completed(covariates), []
    for side in ("lower", "upper"):
        target = Quantity.parse(
            inference.spec, "survival", at, covariates, level=confidence, side=side
        )
        if target.shape[0] > 1:
            raise ValueError("covariates must give one set of conditions.")
        answers.append(estimate(inference, target, seed=seed))
    lower, upper = answers
    table = lower.table()
    found = Demonstration(
        *requirement,
        estimate=table["estimate"].item(),
        bound=table["lower"].item(),
        upper=upper.figures["upper"].item(),
        method=lower.method,
        notes=tuple(table.attrs["notes"]),
        time_unit=unit,
    )
    # No model may show a requirement that the units themselves have missed.
    if countable and found.outcome == "shown":
        counted = _by_counts(inference.fitted_data(), requirement)
        if counted is not None and counted.estimate < counted.reliability:
            return replace(counted, time_unit=unit)
    return found
