"""Demonstration tests: how many units to run, and for how long, to show a reliability.

A test of n units passes if at most f fail. It shows the requirement with confidence C if a
product that only just meets it passes with a chance of at most 1 - C. With p the chance that one
such unit fails the test, that is the binomial ``P(at most f of n fail) <= 1 - C``.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.decisions import inputs
from pymc_lindley.answers.decisions.shapes import KnownShape, with_shape
from pymc_lindley.answers.draws import draw_weights
from pymc_lindley.answers.parts import as_inference
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import Printable

# Far more units than any test has, and few enough that the binomial keeps its digits.
MOST_UNITS = 1e12
# The nearby plans allow up to this many failures fewer or more.
_NEARBY = 2
# A chance that is above its limit by this much, relatively, meets it but for rounding.
_ROUNDING = 1e-12
# A printed duration has this many digits, and is rounded up so that it is long enough.
_DIGITS = 5


def _passes(failures: int, units: int, chance: Any) -> Any:
    """Return the chance that at most `failures` of the units fail, if each does with `chance`."""
    return special.betaincc(failures + 1, units - failures, chance)


def _fewest_units(failures: int, chance: float, confidence: float) -> int:
    def enough(units: int) -> bool:
        return bool(_passes(failures, units, chance) <= (1 - confidence) * (1 + _ROUNDING))

    low, high = failures, int(MOST_UNITS)
    if not enough(high):
        raise ValueError(f"That test would take more than {MOST_UNITS:g} units, the limit.")
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _rounded_up(duration: float) -> float:
    step = 10.0 ** (np.floor(np.log10(duration)) + 1 - _DIGITS)
    return float(f"{np.ceil(duration / step * (1 - _ROUNDING)) * step:.{_DIGITS}g}")


@dataclass(frozen=True, repr=False)
class Plan(Printable):
    """The result of `plan`.

    Attributes
    ----------
    units : int
    duration : float
        How long each unit is run.
    failures : int
        The most failures with which the test is still passed.
    reliability, at, confidence : float
        The requirement.
    family : Family or None
        The family with its shape fixed. None if the plan needs none.
    found : {"units", "duration"}
        Which of the two was worked out.
    """

    units: int
    duration: float
    failures: int
    reliability: float
    at: float
    confidence: float
    family: Family | None
    found: str

    def _allowing(self, failures: int) -> Plan:
        given = {"duration": self.duration} if self.found == "units" else {"units": self.units}
        family = {} if self.family is None else {"family": self.family}
        return plan(self.reliability, self.at, self.confidence, failures, **given, **family)  # type: ignore[arg-type]

    def _chances_to_fail(self, truth: Any, covariates: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return each chance that one unit has of failing the test, and its probability."""
        if isinstance(truth, Real):
            truth = inputs.chance(truth, "true reliability")
            if self.family is None:
                return np.array([1 - truth]), np.ones(1)
            truth = KnownShape(self.family).law(-np.log(truth), self.at)
        inference = as_inference(truth)
        models = inference.draws()
        laws = [model.laws(model.spec.encode(covariates), slice(1, None)) for model in models]
        if laws[0].shape[1:] > (1,):
            raise ValueError("covariates must give one set of conditions.")
        doubts = [note for model in models for note in model.notes]
        if inference.data is not None:
            seen = cautions.Ages.of(inference.data)
            if seen.late(self.duration):
                doubts.append(seen.too_late("the chance to pass"))
        cautions.warn(list(dict.fromkeys(doubts)))
        chances = [np.ravel(law.cdf(self.duration)) for law in laws]
        return np.concatenate(chances), draw_weights(models)

    def chance_to_pass(self, truth: Any, covariates: Any = None) -> float:
        """Return the chance that the test is passed.

        Parameters
        ----------
        truth : Frozen, result or float
            The law that the units follow. A result averages the chance over its uncertainty. A
            number is the true reliability at `at`, under the plan's own shape.
        covariates : mapping, optional
            The conditions of the test, for a result with a formula.

        Returns
        -------
        float
        """
        chances, weights = self._chances_to_fail(truth, covariates)
        return float(np.clip(weights @ _passes(self.failures, self.units, chances), 0.0, 1.0))

    def nearby(self, truth: Any = None, covariates: Any = None) -> pd.DataFrame:
        """Return the plans that show the same with a few more or fewer failures allowed.

        Parameters
        ----------
        truth, covariates : optional
            As for `chance_to_pass`. They add a column of that name.

        Returns
        -------
        DataFrame
            ``units`` and ``duration``, by the failures allowed.
        """
        last = self.failures + _NEARBY
        if self.found == "duration":
            last = min(last, self.units - 1)
        plans = [self]
        for failures in range(max(self.failures - _NEARBY, 0), last + 1):
            # A neighbour may be out of reach, as when a cured law leaves too few units to fail.
            with contextlib.suppress(ValueError):
                plans.append(self._allowing(failures))
        rows = {own.failures: {"units": own.units, "duration": own.duration} for own in plans}
        if truth is not None:
            for own in plans[1:]:
                rows[own.failures]["chance_to_pass"] = own.chance_to_pass(truth, covariates)
        return pd.DataFrame.from_dict(rows, "index").sort_index().rename_axis("failures")

    @property
    def verdict(self) -> str:
        """The plan in a sentence."""
        units = "1 unit" if self.units == 1 else f"{self.units} units"
        allowed = {0: "none fails", 1: "at most 1 fails"}.get(
            self.failures, f"at most {self.failures} fail"
        )
        return (
            f"Test {units} for a time of {self._shown(self.duration):.10g}. If {allowed}, that "
            f"shows a reliability of {inputs.in_percent(self.reliability)} at {self.at:g} with "
            f"{inputs.in_percent(self.confidence)} confidence."
        )

    def _shown(self, duration: float) -> float:
        return _rounded_up(duration) if self.found == "duration" else duration

    def _sections(self, truth: Any = None, covariates: Any = None) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed, with the chances under `truth`."""
        table = self.nearby(truth, covariates)
        table["duration"] = table["duration"].map(lambda time: f"{self._shown(time):.10g}")
        table = table.round(3).rename(columns={"chance_to_pass": "chance to pass"})
        table = table.rename_axis(index=None, columns="failures allowed")
        if self.family is None or self.duration == self.at:
            assumed = "The test lasts as long as the requirement, so any distribution will do."
        else:
            assumed = f"The plan assumes {self.family.name}, which the test cannot check."
        risk = (
            "A product that only just meets the requirement passes with a chance of at most "
            f"{inputs.in_percent(1 - self.confidence)}. Allowing failures takes more testing, and "
            "makes a good product likelier to pass."
        )
        return [self.verdict, table, f"{assumed}\n{risk}"]


def plan(
    reliability: float,
    at: float,
    confidence: float = 0.95,
    failures: int = 0,
    units: int | None = None,
    duration: float | None = None,
    shape: float | Mapping[str, float] | None = None,
    family: Family | str = "Weibull",
) -> Plan:
    """Plan a test that shows a reliability: the units for a duration, or the duration for units.

    Parameters
    ----------
    reliability, at : float
        The requirement: at least this share of the units survive to this age.
    confidence : float
    failures : int
        The most failures with which the test is still passed.
    units : int, optional
    duration : float, optional
        Give one of these and get the other. With neither, the test lasts `at`.
    shape : float or mapping, optional
        Needed unless the test lasts `at`, or the family has one parameter. For LogNormal it is
        sigma. For a family with more parameters, give all but one by name.
    family : Family or str

    Returns
    -------
    Plan

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.plan(0.9, at=100, confidence=0.9).units
    22
    >>> round(pml.plan(0.9, at=100, units=20, shape=1.5).duration, 1)
    126.4
    """
    reliability, at = inputs.chance(reliability, "reliability"), inputs.positive(at, "at")
    confidence = as_level(confidence)
    failures = inputs.count(failures, "failures", 0, MOST_UNITS / 2)
    if units is not None and duration is not None:
        raise ValueError("Give units or duration, not both: the plan finds the other.")
    if units is None:
        duration = at if duration is None else inputs.positive(duration, "duration")
    elif (units := inputs.count(units, "units", 1, MOST_UNITS)) <= failures:
        raise ValueError(f"A test of {units} units that allows {failures} failures cannot fail.")

    fixed, law = with_shape(resolve(family), shape), None
    if len(fixed.params) == 1:
        law = KnownShape(fixed).law(-np.log(reliability), at)
    elif shape is not None:
        raise ValueError(f"shape must leave one parameter free; it leaves {len(fixed.params)}.")
    elif duration != at:
        raise ValueError(
            f"A test that does not last {at:g} needs the shape of {fixed.name}, from experience "
            "or an earlier fit, as in shape=1.5 (--shape 1.5)."
        )

    if duration is None:
        assert law is not None and units is not None
        found = "duration"
        duration = float(law.ppf(special.betaincinv(failures + 1, units - failures, confidence)))
        if not 0 < duration < np.inf:
            raise ValueError(f"Under {fixed.name}, no duration shows that with {units} units.")
    else:
        found = "units"
        chance = 1 - reliability if law is None or duration == at else law.cdf(duration)
        units = _fewest_units(failures, chance, confidence)
    if law is not None and not KnownShape(fixed).is_ordered(at, duration):
        raise ValueError(
            f"Under {fixed.name} a product can be better at {duration:g} and yet worse at {at:g}; "
            "the parameter left free must set the scale."
        )
    assumed = None if law is None else fixed
    return Plan(units, duration, failures, reliability, at, confidence, assumed, found)
