"""Whether one set of conditions is better than another."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.population import of_population, representatives
from pymc_lindley.answers.sides import Side, notes_on, ranks_of, sides_of
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import untested
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.printing import joined
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.targets import OPEN_LOG, OPEN_SPREADS, Model, Target, Values

# The code of the doubt that a covariate changes the shape, so that one ratio cannot describe it.
UNEQUAL_SHAPES = "unequal shapes"
_KINDS = {"ratio": np.divide, "difference": np.subtract}
# For the scatter about the estimate, this many kinds of unit stand for the data.
_FEW_UNITS = 24


@dataclass(kw_only=True)
class Contrast(Target):
    """A quantity under one set of conditions over, or less, the same under another.

    Each side is a table of units with the same `weight`. `of` ties the contrast to a model.

    Attributes
    ----------
    each : list of Quantity
        The quantity at the few units that stand for each side, whose weights are `few`.
    central : ndarray
        By (side, point), the quantity among all the units at the model's central values.
    correction : ndarray
        What the linked contrast of the few units lacks there.
    """

    quantity: Quantity
    kind: str
    sides: list[Side]
    weight: np.ndarray
    data: Lifetimes | None
    each: Any = None
    few: Any = None
    central: Any = None
    correction: Any = 0.0

    @np.errstate(all="ignore")
    def of(self, model: Model) -> Self:
        """Return the contrast under `model`."""
        spec, centre = model.spec, {n: np.atleast_1d(x) for n, x in model.central().items()}
        each = [
            dataclasses.replace(self.quantity, spec=spec, designs=spec.encode(side.units))
            for side in self.sides
        ]
        first = [design[:1] for design in each[0].designs]
        bound = dataclasses.replace(
            self, spec=spec, designs=first, each=each, few=self.weight, correction=0.0
        )
        points = range(self.shape[1])
        bound.central = np.hstack([bound._both(centre, point) for point in points])
        if self.data is None or len(self.weight) <= _FEW_UNITS:
            return bound
        ranks = ranks_of(spec.law(model.central(), each[0].designs), self.data)
        rows, bound.few = representatives(ranks, self.weight, _FEW_UNITS)
        bound.each = [dataclasses.replace(q, designs=[d[rows] for d in q.designs]) for q in each]
        missed = bound._combined(bound.central) - bound.whole(model.central())[0]
        bound.correction = np.where(np.isfinite(missed), missed, 0.0)
        return bound

    def _both(self, values: Values, point: int) -> np.ndarray:
        """Return the quantity at one point, by (side, value of the parameters)."""
        repaired = self.data is not None and self.data.repair == "minimal"
        parts = (dataclasses.replace(own, at=own.at[[point]]) for own in self.each)
        return np.array([of_population(q, values, self.few, repaired=repaired) for q in parts])

    @property
    def _in_logs(self) -> bool:
        can_be_negative = self.spec.family.chain.whole_line and self.quantity.measure == "age"
        return self.kind == "ratio" and not can_be_negative

    def _combined(self, both: np.ndarray) -> np.ndarray:
        contrast = _KINDS[self.kind](*both)
        return np.log(contrast) if self._in_logs else contrast

    @np.errstate(all="ignore")
    def linked(self, values: Values, row: Any, point: Any, *, exact: bool = False) -> np.ndarray:
        """Return the log of the ratio, or the difference."""
        point, *arrays = np.broadcast_arrays(point, *values.values())
        found, correction = np.empty(point.shape), np.zeros(self.shape[1]) + self.correction
        for number in np.unique(point):
            here = point == number
            some = {name: array[here] for name, array in zip(values, arrays, strict=True)}
            found[here] = self._combined(self._both(some, number)) + correction[number]
        return found

    @np.errstate(over="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Return the ratio or the difference."""
        return np.exp(linked) if self._in_logs else linked

    @property
    def points(self) -> pd.Index:
        """The quantity's."""
        return self.quantity.points

    @property
    def measure(self) -> str:
        """A ratio or a difference."""
        return self.kind

    def subject(self, mask: np.ndarray) -> str:
        """Name the figures that `mask` picks."""
        return f"the {self.kind} for {self.quantity.subject(mask)}"

    @property
    def neutral(self) -> float:
        """The figure that means no difference."""
        return 1.0 if self.kind == "ratio" else 0.0

    @property
    def by_definition(self) -> np.ndarray:
        """The quantity's."""
        return self.quantity.by_definition

    @property
    def needs_tail(self) -> bool:
        """The quantity's."""
        return self.quantity.needs_tail

    def ages(self, estimate: np.ndarray) -> np.ndarray:
        """Return the later of the ages that the two sides rest on."""
        return self.quantity.ages(self.central.max(axis=0, keepdims=True))

    def outside(self, data: Lifetimes) -> tuple[np.ndarray, list[str]]:
        """Tell whether either side lies outside the range tested."""
        notes = [note for side in self.sides for note in untested(self.spec, data, side.given)]
        return np.array([bool(notes)]), notes

    def notes(self, ends: np.ndarray) -> list[str]:
        """Say why a contrast is missing."""
        if not (missing := np.isnan(ends[0])).any():
            return []
        what = "zero or infinite" if self.kind == "ratio" else "infinite"
        text = (
            f"There is no {self.kind} for {self.quantity.subject(missing)}, since under both "
            f"conditions it may be {what}."
        )
        return [cautions.doubt("no interval", text)]

    @property
    def cost(self) -> int:
        """The quantity's. `of_population` bounds the memory that the units take."""
        return self.quantity.cost

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Return the linked value from which an end counts as open."""
        if self._in_logs:
            return np.nan_to_num(np.maximum(estimate, 0.0), posinf=0.0) + OPEN_LOG
        sizes = np.abs(self.central)
        size = np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)[point]
        return OPEN_SPREADS**2 * (size + se)


def _shape_term(data: Lifetimes, name: str, sides: list[Side]) -> str:
    """Return the term that gives each group of `name` a shape; a trend if a side is in none."""
    assert data.covariates is not None
    column, quoted = data.covariates[name], name if name.isidentifier() else f"`{name}`"
    tested = all(side.units[name].isin(column).all() for side in sides)
    return f"C({quoted})" if column.dtype.kind in "fiu" and tested else quoted


def _allowing_for_shapes(
    inference: Inference, sides: list[Side]
) -> tuple[Inference | None, list[str]]:
    """Return a model that allows for any difference in shape between the sides, and its note."""
    one, other = (side.given for side in sides)
    doubts = [
        note
        for note in map(cautions.as_note, inference.doubts)
        if note.code == UNEQUAL_SHAPES and one.get(note.about) != other.get(note.about)
    ]
    if not doubts:
        return inference, []
    names = joined([note.about for note in doubts])
    wider = inference.with_shapes([_shape_term(inference.data, n.about, sides) for n in doubts])
    if wider is None:
        text = f"The contrast is withheld, since this model gives the groups of {names} one shape."
        return None, [cautions.doubt("withheld", text), *doubts]
    text = (
        f"The groups of {names} differ in shape, so these figures come from "
        f"{joined([curve.name for curve in wider.curves()])} with a shape for each. Which is "
        "better may depend on the age: compare them at the one that matters."
    )
    return wider, [cautions.doubt("own shapes", text)]


def allowing_for_shapes(
    inference: Inference, covariates: Any, versus: Any
) -> tuple[Inference | None, list[str]]:
    """Return the model that a contrast of these conditions comes from, and its notes.

    It is None if the contrast is withheld.
    """
    return _allowing_for_shapes(inference, sides_of(inference, covariates, versus)[0])


def contrast(
    inference: Inference,
    quantity: str,
    at: Any = None,
    covariates: Any = None,
    versus: Any = None,
    kind: str = "ratio",
    level: float = 0.95,
    *,
    side: str = "both",
    given: float | None = None,
    **how: Any,
) -> Answer:
    """Do the work of `Result.contrast`."""
    if kind not in _KINDS:
        raise ValueError(f"kind must be 'ratio' or 'difference', not {kind!r}.")
    spec, data = inference.spec, inference.data
    sides, weight = sides_of(inference, covariates, versus)
    asked = Quantity.parse(spec, quantity, at, sides[0].units, given=given)
    target = Contrast(
        spec=spec, quantity=asked, kind=kind, sides=sides, weight=weight, data=data,
        level=level, side=side,
    )  # fmt: skip
    averaged = list(dict.fromkeys(sides[0].left_out + sides[1].left_out))
    model, notes = _allowing_for_shapes(inference, sides)
    if model is None:
        blank = pd.DataFrame(np.nan, target.index(), ["estimate", "lower", "upper", "prob_greater"])
        answer = Answer(blank, kind, "none", about={"level": target.level, "side": side})
    else:
        answer = estimate(model, target.of(model.curves()[0]), **how)
    answer.figures.columns.name = f"{kind}, averaged over {joined(averaged)}" if averaged else kind
    answer = dataclasses.replace(answer, about={**answer.about, "averaged": averaged})
    return answer.noting(*notes, *notes_on(data, sides, averaged))
