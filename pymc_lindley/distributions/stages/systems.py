"""The stages that make one law of a system's parts. They run on arrays only.

A system of n independent parts that needs k of them fails at the m-th failure, m = n - k + 1.
A part is *critical* if exactly m - 1 of the others have failed, so that its failure is the
system's. The system's density is the sum of the parts' densities, each times that chance, which
is Birnbaum's importance. All chances are held as logarithms, and none is subtracted.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.combination import Join
from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.core.tails import Tail

Tails = tuple[Tail, Tail]
# The log chances that something happens to one part, and that it does not.
Trial = tuple[Any, Any]


def _log_sum(terms: Any) -> Any:
    return functools.reduce(np.logaddexp, terms)


def _tallies(trials: Sequence[Trial], most: int) -> list[list[Any]]:
    """Return, before each trial and after the last, the log chances of 0 to `most` events."""

    def with_another(tally: list[Any], trial: Trial) -> list[Any]:
        happens, does_not = trial
        moved = (np.logaddexp(a + happens, b + does_not) for a, b in itertools.pairwise(tally))
        return [tally[0] + does_not, *moved]

    return list(itertools.accumulate(trials, with_another, initial=[0.0] + [-np.inf] * most))


class _Counted:
    """The parts of a system, counted by their failures or by their survivors: the fewer."""

    def __init__(self, trials: Sequence[Trial], need: int) -> None:
        fatal = len(trials) - need + 1
        self._by_failures, self._most = fatal <= need, min(fatal, need) - 1
        self._trials = trials if self._by_failures else [trial[::-1] for trial in trials]
        self._before = _tallies(self._trials, self._most)

    def tails(self) -> Trial:
        """Return the log chances that the system has failed, and that it works."""
        pairs = zip(self._before, self._trials, strict=False)
        more = _log_sum(tally[-1] + happens for tally, (happens, _) in pairs)
        at_most = _log_sum(self._before[-1])
        return (more, at_most) if self._by_failures else (at_most, more)

    def critical(self) -> list[Any]:
        """Return each part's log chance of being critical."""
        after = _tallies(self._trials[::-1], self._most)[-2::-1]
        return [
            _log_sum(a + b for a, b in zip(earlier, later[::-1], strict=True))
            for earlier, later in zip(self._before, after, strict=False)
        ]


def _counted(levels: Sequence[Level], need: float) -> _Counted:
    return _Counted([(level.logcdf(), level.logsf()) for level in levels], int(need))


def _densities(levels: Sequence[Level], counted: _Counted) -> list[Any]:
    # A part that is certain to have failed, or not to have, has no density left.
    pairs = zip(levels, counted.critical(), strict=True)
    return [np.fmax(level.logpdf(), -np.inf) + critical for level, critical in pairs]


def log_densities(levels: Sequence[Level], need: int) -> list[Any]:
    """Return the log density of the system's failures that each part brings about."""
    return _densities(levels, _counted(levels, need))


def k_of_n(parts: tuple[Reading, ...], need: Any) -> Reading:
    """Work while at least `need` of the parts do."""
    levels = [part.level() for part in parts]
    counted = _counted(levels, need)
    failed, working = counted.tails()
    if levels[0].log_slope is None:
        return Level("odds", failed - working)
    # The slope of the log odds is f / (F S).
    slope = _log_sum(_densities(levels, counted)) - failed - working
    return Level("odds", failed - working, np.where(np.isnan(slope), -np.inf, slope))


def _k_of_n_never(chances: list[Any], need: Any) -> Any:
    with np.errstate(divide="ignore"):
        trials = [(np.log1p(-chance), np.log(chance)) for chance in chances]
        return np.exp(_Counted(trials, int(need)).tails()[1])


def _likeliest(tails: list[Tail], count: int) -> Tail:
    """Return the tail of the chance that `count` of the parts are all that far out."""
    heaviest = sorted(tails, key=lambda tail: (tail.power, tail.rate))
    return functools.reduce(Tail.times, heaviest[:count])


def _k_of_n_tails(parts: list[Tails], need: Any) -> Tails:
    left, right = map(list, zip(*parts, strict=True))
    return _likeliest(left, len(parts) - int(need) + 1), _likeliest(right, int(need))


class _Pool(Join):
    """A join of any number of parts. A part's gap shows in its level, so it needs no care."""

    def read(self, level: Level, values: Mapping[str, Any], *parts: Reading) -> Reading:
        return self.formula(parts, **values)


class _KOfN(_Pool):
    def bracket(self, step: Step, level: Level, params: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return two positions between which the system reaches `level`.

        By Boole's inequality, F is at most n times the parts' largest, and so is S.
        """
        log_n, distinct = math.log(len(step.parts)), {id(p): p for p in step.parts}.values()
        early = Level("odds", level.logcdf() - log_n)
        late = Level("odds", log_n - level.logsf())
        low = functools.reduce(np.minimum, (part.quantile(early, params) for part in distinct))
        return low, functools.reduce(np.maximum, (part.quantile(late, params) for part in distinct))


def _chosen(which: Any, evaluate: Callable[[int, Callable], list[Any]]) -> list[Any]:
    """Return ``evaluate(index, take)`` where `which` is each index.

    ``take`` cuts an array down to those places, so that no law is evaluated where another holds.
    """
    which = np.asarray(which)
    indices = np.unique(which).astype(int)
    if len(indices) == 1:
        return [x + np.zeros(which.shape) for x in evaluate(indices[0], lambda array: array)]
    axes = [axis for axis in range(-which.ndim, 0) if which.shape[axis] > 1]
    if len(axes) > 1:
        every = zip(*(evaluate(index, lambda array: array) for index in indices), strict=True)
        return [np.select([which == index for index in indices], own) for own in every]
    (axis,), places, found = axes, [], []
    for index in indices:
        places.append(np.flatnonzero(which == index))
        take = functools.partial(_along, axis=axis, places=places[-1])
        found.append([x + np.zeros(take(which).shape) for x in evaluate(index, take)])
    order = np.argsort(np.concatenate(places))
    return [_joined(pieces, axis).take(order, axis) for pieces in zip(*found, strict=True)]


def _along(array: Any, axis: int, places: np.ndarray) -> Any:
    varies = np.ndim(array) >= -axis and np.shape(array)[axis] > 1
    return np.take(array, places, axis) if varies else array


def _joined(pieces: Sequence[np.ndarray], axis: int) -> np.ndarray:
    """Concatenate along `axis`, broadcasting the other axes."""
    zero = np.zeros(np.broadcast_shapes(*(x.take([0], axis).shape for x in pieces)))
    return np.concatenate([x + zero for x in pieces], axis)


def _odds(reading: Reading) -> list[Any]:
    level = reading.level().to("odds")
    return [level.value] if level.log_slope is None else [level.value, level.log_slope]


def one_of(parts: tuple[Reading, ...], which: Any) -> Reading:
    """Be the part whose index is `which`."""
    return Level("odds", *_chosen(which, lambda index, take: [*map(take, _odds(parts[index]))]))


class _OneOf(_Pool):
    def bracket(self, step: Step, level: Level, params: Mapping[str, Any]) -> tuple[Any, Any]:
        def quantile(index: int, take: Callable) -> list[Any]:
            part = step.parts[index]
            own = {name: take(params[name]) for name in part.parameters}
            return [part.quantile(Level(level.scale, take(level.value)), own)]

        (position,) = _chosen(step.values(params)["which"], quantile)
        return position, position


class Choice(Step):
    """A quick step for `one_of`, which walks each part only where it is chosen."""

    def read(self, level: Level, resolve: Callable[[Step, Level], Mapping[str, Any]]) -> Reading:
        """Take the level so far."""
        level = level.to("odds")

        def walk(index: int, take: Callable) -> list[Any]:
            def own(step: Step, start: Level) -> dict[str, Any]:
                return {name: take(value) for name, value in resolve(step, start).items()}

            start = Level("odds", *map(take, level[1:]))
            return _odds(self.parts[index].walk(start, own))

        return Level("odds", *_chosen(resolve(self, level)["which"], walk))


_POOLING: dict[str, Any] = {
    "takes": "odds",
    "gives": "odds",
    "log_density": None,
    "inverse": None,
    "rank": 0.0,
}
K_OF_N = _KOfN.declare(k_of_n, {}, tails=_k_of_n_tails, never=_k_of_n_never, **_POOLING)
ONE_OF = _OneOf.declare(
    one_of,
    {"which": Parameter(closed=True)},
    tails=lambda parts, which: parts[int(which)],
    never=lambda chances, which: np.select([which == i for i in range(len(chances))], chances),
    **_POOLING,
)


@generator(
    inverse=lambda time: np.log(np.maximum(time, 0.0)),
    tails=lambda left, right: (Tail(1.0), right.exponentiated()),
)
def from_log_time(position: Any) -> tuple[Any, Any]:
    """Hand time itself to a law on the whole line. What it puts below zero fails at once."""
    return np.exp(position), position
