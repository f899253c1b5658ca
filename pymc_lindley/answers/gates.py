"""How the parts of a system are wired, and which of them its failures belong to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.stages.systems import log_densities
from pymc_lindley.distributions.systems import at_least


class Gate(NamedTuple):
    """Inputs of which `need` must work. Each is a gate, or the number of a part."""

    need: int
    inputs: tuple[Any, ...]

    def chain(self, parts: Sequence[Chain]) -> Chain:
        """Return the law of the gate, given those of the parts."""
        built = {own: _chain(own, parts) for own in set(self.inputs)}
        return at_least(self.need, [built[own] for own in self.inputs])

    def renumbered(self, numbers: Sequence[int]) -> Gate:
        """Return the same gate with `numbers` in place of 0, 1 and so on."""
        inputs = (x.renumbered(numbers) if isinstance(x, Gate) else numbers[x] for x in self.inputs)
        return Gate(self.need, tuple(inputs))


def _chain(own: Gate | int, parts: Sequence[Chain]) -> Chain:
    return own.chain(parts) if isinstance(own, Gate) else parts[own]


@np.errstate(all="ignore")
def failure_shares(
    gate: Gate, parts: Sequence[Chain], laws: Frozen, cuts: np.ndarray
) -> np.ndarray:
    """Split the failures up to the last of `cuts`, by (law, part).

    Those within one step of age divide as the parts' densities do at its middle.
    """
    failing = np.diff(laws.cdf(cuts), prepend=0.0)
    position = np.log((np.append(cuts[0] / 2, cuts[:-1]) + cuts) / 2)
    totals = np.zeros((len(failing), len(parts)))

    def hand_down(own: Gate | int, failing: np.ndarray) -> None:
        if not isinstance(own, Gate):
            totals[:, own] += np.nansum(failing, axis=-1)
        elif len(set(own.inputs)) == 1:
            hand_down(own.inputs[0], failing)
        else:
            levels = [_chain(x, parts).level(position, laws.params) for x in own.inputs]
            logs = np.broadcast_arrays(*log_densities(levels, own.need))
            for x, share in zip(own.inputs, special.softmax(logs, axis=0), strict=True):
                hand_down(x, failing * share)

    hand_down(gate, failing)
    return totals / totals.sum(axis=1, keepdims=True)
