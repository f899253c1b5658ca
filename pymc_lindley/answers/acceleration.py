"""Accelerated tests: how many times longer a unit lasts in use."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import as_rows, conditions, tested_levels, untested
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import OPEN_LOG, Model, Target, Values, laws_where_valid

# A formula on time stretches every quantile alike. Under any other, B10 lives are compared,
# since the median of a law with a cured share can be infinite.
_COMPARED_SHARE = 0.1


def _stretches_time(spec: Specification) -> bool:
    return [effect.target for effect in spec.effects] == [INTERCEPT] and spec.family.support[0] == 0


@dataclass(kw_only=True)
class Factor(Target):
    """Life at the conditions `use` over life at each row of `covariates`."""

    use: pd.DataFrame
    in_use: Any = None

    def of(self, model: Model) -> Self:
        """Return the factors under `model`."""
        spec = model.spec
        designs, in_use = spec.encode(self.covariates), spec.encode(self.use)
        return dataclasses.replace(self, spec=spec, designs=designs, in_use=in_use)

    @np.errstate(all="ignore")
    def _log_life(self, values: Values, designs: list[np.ndarray]) -> np.ndarray:
        """Return the log of a life, or under a formula on time that less a constant."""
        if _stretches_time(self.spec):
            return self.spec.effects[0].predictor(values, designs[0])
        law, exists = laws_where_valid(self.spec, values, designs)
        return np.where(exists, np.log(law.ppf(_COMPARED_SHARE)), np.nan)

    @np.errstate(all="ignore")
    def linked(self, values: Values, row: Any, point: Any, *, exact: bool = False) -> np.ndarray:
        """Return the logs of the factors."""
        in_use = self._log_life(values, [design[0] for design in self.in_use])
        on_test = self._log_life(values, [design[row] for design in self.designs])
        return in_use - on_test + np.zeros(np.shape(next(iter(values.values()))))

    @np.errstate(over="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Return the factors."""
        return np.exp(linked)

    @property
    def points(self) -> pd.Index:
        """There is one figure in each row."""
        return pd.Index(["factor"])

    def index(self) -> pd.Index:
        """Return the conditions of the test."""
        return self.covariates.set_index(list(self.covariates)).index

    @property
    def measure(self) -> str:
        """A ratio."""
        return "ratio"

    def subject(self, mask: np.ndarray) -> str:
        """Name the figures."""
        return "the acceleration factor"

    def outside(self, data: Lifetimes) -> tuple[np.ndarray, list[str]]:
        """Return which factors rest on conditions that were not tested, and the notes."""
        notes, rows = untested(self.spec, data, self.use), self.covariates.to_dict("records")
        marked = np.array([bool(notes or untested(self.spec, data, row)) for row in rows])
        return marked, notes + untested(self.spec, data, self.covariates)

    def notes(self, ends: np.ndarray) -> list[str]:
        """Say if the factor is that of one life only."""
        if _stretches_time(self.spec):
            return []
        text = "This model does not stretch all lives alike; the factor is that of B10."
        return [cautions.doubt("factor of B10", text)]

    @property
    def straight(self) -> np.ndarray:
        """Under a formula on time, the log of a factor is a sum of coefficients."""
        return np.array([_stretches_time(self.spec)])

    def reach(self, data: Observations, point: Any, estimate: Any, se: Any) -> Any:
        """Return the log factor from which an end counts as open."""
        return np.nan_to_num(np.maximum(estimate, 0.0), posinf=0.0) + OPEN_LOG


def acceleration_factor(
    inference: Inference,
    use: Any,
    test: Any = None,
    level: float = 0.95,
    *,
    side: str = "both",
    **how: Any,
) -> Answer:
    """Do the work of `Result.acceleration_factor`."""
    data, curve, in_use = inference.fitted_data(), inference.curves()[0], as_rows(use)
    tested = conditions(curve.spec, data)
    if len(in_use) != 1:
        raise ValueError(f"use must be one set of conditions; got {len(in_use)}.")
    on_test = as_rows(tested_levels(data, list(tested)) if test is None else test)
    target = Factor(spec=curve.spec, covariates=on_test, use=in_use, level=level, side=side)
    answer = estimate(inference, target.of(curve), **how)
    if answer.figures["estimate"].isna().any():
        raise ValueError(
            f"{curve.name} may have no positive, finite B10 life at these conditions, so lives "
            "cannot be compared. A formula on time always has an acceleration factor."
        )
    return answer
