"""A quantity of one unit's life, with its interval."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.functions import named_quantity, users_function
from pymc_lindley.model.printing import figure
from pymc_lindley.model.quantities import Quantity

# A user's function is tried on this many plausible laws, to learn its range.
_TRIALS = 40


def _with_bounded_figure(inference: Inference, target: Quantity, answer: Answer) -> Answer:
    """Add to a life with no upper limit a figure that the data do bound."""
    upper = answer.figures["upper"].to_numpy()
    is_life = target.measure in ("age", "duration") and target.side != "lower"
    is_open = len(upper) == 1 and upper[0] == np.inf and not target.by_definition[0]
    if not (is_life and is_open and inference.has_curve and inference.data is not None):
        return answer
    oldest = cautions.Ages.of(inference.data).oldest
    if target.given is not None and oldest <= target.given:
        return answer
    name, words = "restricted_mean", "mean life up to"
    if target.name == "quantile":
        name, words = "cdf", "share failed by"
    bounded = dataclasses.replace(target, name=name, at=np.array([oldest]), side="both")
    value, low, high = map(figure, inference.interval(bounded).values.ravel())
    text = f"The {words} {oldest:g}, the oldest age, is {value} ({low} to {high})."
    return answer.noting(cautions.remark("bounded figure", text))


def predict(
    inference: Inference,
    quantity: str | Callable[[Frozen], Any],
    at: Any = None,
    level: float = 0.95,
    *,
    covariates: Any = None,
    method: str = "auto",
    side: str = "both",
    given: float | None = None,
    **options: Any,
) -> Answer:
    """Do the work of `Result.predict`."""
    spec, covariates = inference.spec, inference.completed(covariates)
    where = {"covariates": covariates, "level": level, "side": side}
    if callable(quantity):
        if at is not None or given is not None:
            raise TypeError(
                "A function takes no at= or given=. Write the ages into it, as in "
                "lambda law: law.sf(100) / law.sf(50)."
            )
        some = inference.draws()[0].thinned(_TRIALS)
        plausible = some.laws([design[:1] for design in some.spec.encode(covariates)])
        if (same := named_quantity(quantity, plausible)) is None:
            target = users_function(spec, quantity, plausible, **where)
            return estimate(inference, target, method, **options)
        quantity, at = same
    named = Quantity.parse(spec, quantity, at, given=given, **where)
    return _with_bounded_figure(inference, named, estimate(inference, named, method, **options))
