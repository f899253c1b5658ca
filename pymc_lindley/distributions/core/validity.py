"""Looking for parameters at which a formula is no cdf: over its domain, and where it is used."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.cdf_checks import POSITIONS, ROUNDING, refusal
from pymc_lindley.distributions.core.parameter import Parameter, at_links
from pymc_lindley.numerics.program import Program

# So many random sets of parameters are tried, and at most as many corners and edges.
_SETS = 243
# This link is within 1e-5 of a bound. The second is an ordinary value.
_EDGE, _ORDINARY = 12.0, 0.3
# Nothing is judged from a step of the formula beyond this size, or below its inverse: it may have
# overflowed. Nor from a fault within so many times the estimated rounding error.
_HUGE, _MARGIN = 1e100, 1e3


def _trial_links(domains: Mapping[str, Parameter]) -> np.ndarray:
    """Return the corners and edges of the bounded parameters, then sets from the whole domain."""
    choices = [
        (_ORDINARY,) if domain.link in ("log", "identity") else (_ORDINARY, -_EDGE, _EDGE)
        for domain in domains.values()
    ]
    corners = list(itertools.islice(itertools.product(*choices), _SETS))
    reach = math.asinh(_EDGE)
    spread = np.sinh(np.random.default_rng(0).uniform(-reach, reach, (_SETS, len(domains))))
    return np.vstack([corners, spread[np.argsort(np.abs(spread).sum(axis=1))]])


@dataclass(frozen=True)
class Validity:
    """The test that a formula stays within 0 to 1 and never turns back.

    `program` returns the formula's argument, called `letter`, and its value as it was written. The
    rewritten one would not do, since that takes the signs of a cdf for granted.
    """

    name: str
    letter: str
    gives: str
    params: tuple[str, ...]
    program: Program

    def check_domain(self, domains: Mapping[str, Parameter]) -> None:
        """Refuse a formula that fails anywhere in `domains`, as far as trials show."""
        self.check(at_links(domains, _trial_links(domains).T))

    @np.errstate(all="ignore")
    def check(self, values: Mapping[str, Any]) -> None:
        """Refuse the first set of `values` at which the formula fails, and say where."""
        columns = np.broadcast_arrays(*(np.reshape(values[name], (-1, 1)) for name in self.params))
        x, value, slack = self._evaluated([POSITIONS[None], *columns])
        cdf = value if self.gives == "cdf" else 1 - value
        outside = (cdf < -slack) | (cdf > 1 + slack)
        back = np.diff(cdf) < -(slack[:, 1:] + slack[:, :-1])
        if not len(wrong := np.flatnonzero(outside.any(axis=1) | back.any(axis=1))):
            return
        row = wrong[0]

        def at(place: Any) -> str:
            return f"{value[row, place]:.6g} at {self.letter} = {x[row, place]:.6g}"

        if outside[row].any():
            worst = np.where(outside[row], np.abs(cdf[row] - 0.5), 0).argmax()
            fault = f"is {at(worst)}, outside 0 to 1."
        else:
            worst = np.where(back[row], np.diff(cdf[row]), 0).argmin()
            verb = "falls" if self.gives == "cdf" else "rises"
            fault = f"{verb} from {at(worst)} to {at(worst + 1)}."
        found = {name: column[row, 0] for name, column in zip(self.params, columns, strict=True)}
        raise ValueError(refusal(self.name, self.gives, found, fault, others_pass=True))

    def _evaluated(self, inputs: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        """Return the argument, the value, and how far rounding may have taken the value."""
        operations, first = self.program.operations, len(inputs)
        steps = Program(operations, tuple(range(first, first + len(operations))))(*inputs)
        sound: Any = True
        for (kind, _, _), step in zip(operations, steps, strict=True):
            size = np.abs(step)
            true_zero = (size == 0) & (kind in ("sum", "product", "log", "less", "where"))
            sound = sound & (size < _HUGE) & ((size > 1 / _HUGE) | true_zero)
        x, value = outputs = [[*inputs, *steps][place] for place in self.program.outputs]
        error = self.program.rounding_errors(inputs, outputs)[1]
        return np.broadcast_arrays(x, value, np.where(sound, ROUNDING + _MARGIN * error, np.inf))
