"""Test plans: how a life test decides which failures are seen."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.distributions.properties.frozen import Frozen

__all__ = ["Censoring", "HybridI", "HybridII", "Progressive", "Random", "TypeI", "TypeII"]

Draws = tuple[np.ndarray, np.ndarray, np.ndarray]

# A test that waits for a failure that never comes is given up once only this share of the units
# that can fail have yet to.
_GIVEN_UP = 1e-9


class Censoring(ABC):
    """A test plan, for `simulate`."""

    @abstractmethod
    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""


def _stopped(failures: np.ndarray, seen: Any, at: np.ndarray, removed: np.ndarray) -> Draws:
    """Join failures and withdrawals; a count of 0 is a placeholder."""
    time = np.hstack([failures, at])
    event = np.broadcast_to(np.arange(time.shape[1]) < failures.shape[1], time.shape)
    counts = [np.broadcast_to(seen, failures.shape), np.broadcast_to(removed, at.shape)]
    return time, event, np.hstack(counts).astype(float)


def _ended(lives: np.ndarray, end: np.ndarray) -> Draws:
    """Withdraw all the units that outlive the `end` of their test."""
    seen = lives <= end
    return _stopped(np.minimum(lives, end), seen, end, (~seen).sum(axis=1, keepdims=True))


def _failures_among(failures: float, n: int) -> int:
    """Return the number of failures that a test waits for, given that or their share."""
    r = max(1, round(failures * n)) if failures < 1 else int(failures)
    if r > n:
        raise ValueError(f"A test of {n} units cannot have {r} failures.")
    return r


@dataclass(frozen=True)
class TypeI(Censoring):
    """Stop the test at a set time.

    Parameters
    ----------
    tau : float
    """

    tau: float

    def __post_init__(self) -> None:
        if not np.isfinite(self.tau):
            raise ValueError(f"tau must be a finite time; got {self.tau}.")

    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""
        return _ended(law.rvs((replicates, n), rng), np.full((replicates, 1), float(self.tau)))


@dataclass(frozen=True)
class TypeII(Censoring):
    """Stop the test at a set number of failures.

    Parameters
    ----------
    failures : int or float
        Their number or, below 1, their share of the units.
    """

    failures: float

    def __post_init__(self) -> None:
        if not (0 < self.failures < 1 or (self.failures >= 1 and self.failures % 1 == 0)):
            raise ValueError(
                "A Type-II or hybrid test needs a whole number of failures, or a share between 0 "
                f"and 1; got {self.failures}."
            )

    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""
        r = _failures_among(self.failures, n)
        return Progressive([0] * (r - 1) + [n - r]).draw(law, n, replicates, rng)


@dataclass(frozen=True)
class HybridI(Censoring):
    """Stop the test at a set number of failures or a set time, whichever comes first.

    Parameters
    ----------
    failures : int or float
        Their number or, below 1, their share of the units.
    tau : float
    """

    failures: float
    tau: float

    def __post_init__(self) -> None:
        TypeI(self.tau), TypeII(self.failures)  # which check them

    def _end(self, law: Frozen, last_failure: np.ndarray) -> np.ndarray:
        return np.minimum(last_failure, self.tau)

    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""
        r, time = _failures_among(self.failures, n), np.sort(law.rvs((replicates, n), rng))
        return _ended(time, self._end(law, time[:, r - 1 : r]))


class HybridII(HybridI):
    """Stop the test at a set number of failures or a set time, whichever comes last.

    Parameters
    ----------
    failures : int or float
        Their number or, below 1, their share of the units.
    tau : float
    """

    def _end(self, law: Frozen, last_failure: np.ndarray) -> np.ndarray:
        given_up = law.ppf(law.cdf(np.inf) * (1 - _GIVEN_UP))
        return np.maximum(np.where(last_failure < np.inf, last_failure, given_up), self.tau)


@dataclass(frozen=True, init=False)
class Progressive(Censoring):
    """Withdraw a set number of running units at each failure.

    Parameters
    ----------
    removed : sequence of int
    """

    removed: tuple[int, ...]

    def __init__(self, removed: Any) -> None:
        counts = as_numbers(removed, "removed")
        bad = ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))
        refuse(bad, "removed is not a count", counts)
        object.__setattr__(self, "removed", tuple(int(count) for count in counts))

    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""
        removed = np.array(self.removed)
        at_risk = np.cumsum(removed[::-1] + 1)[::-1]
        if at_risk[0] != n:
            raise ValueError(f"These failures and removals add up to {at_risk[0]} units, not {n}.")
        # On the cumulative hazard scale the gaps between failures are independent exponentials.
        gaps = rng.standard_exponential((replicates, len(removed))) / at_risk
        time = law.inverse_cumulative_hazard(gaps.cumsum(axis=1))
        never = (time == np.inf) & (law.sf(np.inf) > 0)
        if never.any():
            time = np.where(never, law.ppf(law.cdf(np.inf) * (1 - _GIVEN_UP)), time)
        time, event, count = _stopped(time, 1, time[:, removed > 0], removed[removed > 0])
        return time, event & ~np.pad(never, ((0, 0), (0, int((removed > 0).sum())))), count


@dataclass(frozen=True)
class Random(Censoring):
    """Give each unit its own, independent censoring time.

    Parameters
    ----------
    censor : float or frozen distribution
        The law of the censoring times, ours or SciPy's. Or the expected share of censored
        units; the censoring times are then exponential, with the rate that gives it.
    """

    censor: Any

    def __post_init__(self) -> None:
        if not hasattr(self.censor, "rvs") and not 0 < self.censor < 1:
            raise ValueError(f"The censored share must lie between 0 and 1; got {self.censor}.")

    def _rate(self, law: Frozen) -> float:
        times = np.maximum(law.ppf((np.arange(2000) + 0.5) / 2000), 0.0)

        @np.errstate(over="ignore")
        def excess(log_rate: float) -> float:
            return float(-np.expm1(-np.exp(log_rate) * times).mean()) - self.censor

        if excess(700) < 0:
            raise ValueError(f"Too few lifetimes are positive to censor a share of {self.censor}.")
        if excess(-700) > 0:
            raise ValueError(f"More than a share of {self.censor} never fail, so are censored.")
        return float(np.exp(brentq(excess, -700, 700)))

    def draw(self, law: Frozen, n: int, replicates: int, rng: np.random.Generator) -> Draws:
        """Run tests of `n` units; return time, event and count, with one row per test."""
        time = law.rvs((replicates, n), rng)
        if hasattr(self.censor, "rvs"):
            end = self.censor.rvs(size=time.shape, random_state=rng)
        else:
            end = rng.standard_exponential(time.shape) / self._rate(law)
        return np.minimum(time, end), time <= end, np.ones(time.shape)


def as_censoring(plan: Censoring | str | None) -> Censoring | None:
    """Return a plan that was given as itself or as text, such as ``"type-i:80"``."""
    if plan is None or isinstance(plan, Censoring):
        return plan
    kind = str(plan).lower().replace("_", "").replace("-", "").partition(":")[0]
    if kind in ("none", "complete"):
        return None
    single: dict[str, Any] = {
        "typei": TypeI,
        "type1": TypeI,
        "typeii": TypeII,
        "type2": TypeII,
        "random": Random,
    }
    hybrid = {"hybridi": HybridI, "hybrid1": HybridI, "hybridii": HybridII, "hybrid2": HybridII}
    try:
        numbers = [float(part) for part in str(plan).partition(":")[2].split(",")]
    except ValueError:
        numbers = []
    if kind == "progressive" and numbers:
        return Progressive(numbers)
    if kind in hybrid and len(numbers) == 2:
        return hybrid[kind](*numbers)
    if kind in single and len(numbers) == 1:
        return single[kind](numbers[0])
    raise ValueError(
        f"Cannot read the censoring {plan!r}. Write type-i:TIME, type-ii:FAILURES, "
        "hybrid-i:FAILURES,TIME, hybrid-ii:FAILURES,TIME, progressive:R1,R2,... or random:SHARE."
    )
