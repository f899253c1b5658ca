"""The stages that are not smooth maps of one level onto the whole line.

A `Join` holds whole laws, its *parts*, and pools what they make of its input. A `Delay` starts
the clock late, which leaves a *gap* of times at which nothing can fail. The formula of either
returns a `Reading`. A `Defective` baseline may stop short of a cdf of 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.stage import Stage, Step
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import columns

# A chance of never failing that underflows is kept at this, since it still makes the mean infinite.
LEAST_CHANCE = 5e-324


class Gapped(NamedTuple):
    """A reading whose cdf is zero where `empty`.

    There `inner` holds harmless numbers, so that no later formula or derivative meets infinity.
    """

    inner: Reading
    empty: Any

    def level(self) -> Level:
        """Return the cdf, with its slope if the reading carries one."""
        level = self.inner.level()
        # The reversed scale cannot carry a cdf of zero to the others.
        level = level.to("odds") if level.scale == "reversed" else level
        return Level(level.scale, ops.where(self.empty, -np.inf, level.value), level.log_slope)

    def logpdf(self) -> Any:
        """Return the log density of the position."""
        return ops.where(self.empty, -np.inf, self.inner.logpdf())

    def logsf(self) -> Any:
        """Return the log of the survival function."""
        return ops.where(self.empty, 0.0, self.inner.logsf())

    def columns(self, part: slice, *, slope: bool = True) -> Reading:
        """Return a slice along the last axis."""
        return gapped(self.inner.columns(part, slope=slope), columns(self.empty, part))


def gapped(reading: Reading, empty: Any) -> Reading:
    """Return `reading` with a cdf of zero where `empty`, and in any gap of its own."""
    if not (ops.is_tensor(empty) or np.any(empty)):
        return reading
    if isinstance(reading, Gapped):
        return Gapped(reading.inner, reading.empty | empty)
    return Gapped(reading, empty)


@dataclass(frozen=True, eq=False)
class Defective(Stage):
    """A baseline under which some units never fail; ``never(**params)`` is their share."""

    never: Callable[..., Any]


class Delay(Stage):
    """A stage that subtracts its one parameter from time."""

    def read(self, level: Level, values: Mapping[str, Any], *parts: Reading) -> Reading:
        """Return the later clock's level."""
        return self.formula(level, **values)


@dataclass(frozen=True, eq=False)
class Join(Stage):
    """A stage whose formula and `tails` take those of its parts.

    Attributes
    ----------
    never : callable
        ``never(chances, **params)``: the chance of never failing, from those of the parts.
    rank : float
        Parts of one family are listed by when those of their units that fail at all reach
        these log odds of having failed.
    """

    never: Callable[..., Any]
    rank: float

    def read(self, level: Level, values: Mapping[str, Any], *parts: Reading) -> Reading:
        """Pool the parts. The law has a gap where all of them do."""
        late = [part for part in parts if isinstance(part, Gapped)]
        if len(late) < len(parts):
            return self.formula(parts, **values)
        empty = late[0].empty & late[-1].empty
        rest = tuple(gapped(part.inner, part.empty & ~empty) for part in late)
        return gapped(self.formula(rest, **values), empty)

    def bracket(self, step: Step, level: Level, params: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return two positions between which the law of `step` reaches `level`."""
        # Nothing gets there before some part has half the cumulative hazard, or after all have it.
        halved = Level("cumhaz", level.to("cumhaz").value - math.log(2))
        low = np.minimum(*(part.quantile(halved, params) for part in step.parts))
        return low, np.maximum(*(part.quantile(level, params) for part in step.parts))
