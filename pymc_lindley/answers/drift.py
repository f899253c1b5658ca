"""Past the oldest age, the hazard may drift from every model.

Each draw gets a clock of its own. At a distance d = log(t / t0) past the oldest age t0, the clock
shows the distance ``d exp(drift g)``, where g = (d / (d + 3))^(1/4) and the drift is normal about
zero. So nothing changes within the data, little just past them, and more with distance. A steep
law feels it sooner than a shallow one. Under a formula on time, that formula's clock drifts.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.draws import Draws
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.generator import free_name, generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.priors.stated import Stated

# The standard deviation of the drift, and the shape of g. They were chosen on the backtest: with
# less, forecasts of real data do not cover, and with more they are wider than they need be.
DRIFT, _HALFWAY, _POWER = 0.4, 3.0, 0.25
# With more, some clocks would run backwards.
MOST_DRIFT = 1.5
# Drift matters to a figure if it moves an end by this share of the interval's length, and
# changes one of its first three digits.
_MATTERS = 0.1


@generator(
    tails=lambda left, right, start, drift: (left, right.raised(np.exp(drift))),
    start=Parameter(lower=-np.inf),
    drift=Parameter(lower=-np.inf),
)
def drifting_clock(z: Any, start: Any, drift: Any) -> tuple[Any, Any]:
    """Stretch log time past `start`, by a factor that grows from 1 towards ``exp(drift)``."""
    past = np.maximum(z - start, 0.0)
    with np.errstate(divide="ignore"):
        share = 1 / (1 + _HALFWAY / past)
    log_factor = drift * share**_POWER
    log_slope = log_factor + np.log1p(log_factor * _POWER * (1 - share))
    return np.where(past > 0, start + past * np.exp(log_factor), z), log_slope


def _starts(model: Draws, data: Lifetimes, stated: Stated) -> np.ndarray:
    """Return the log age at which each draw starts to drift, on the clock of a formula on time."""
    spec, middle = model.spec, {name: np.median(x) for name, x in model.values.items()}
    start = np.log(Ages.of(data).oldest)
    if INTERCEPT in spec.family.params:
        shift = spec.params(middle, [effect.matrix for effect in spec.effects])[INTERCEPT]
        seen = np.log(np.where(data.upper < np.inf, data.upper, data.lower))
        row = np.where(data.weight > 0, spec.equivalent(middle, seen) - shift, -np.inf).argmax()
        # That unit's age on each draw's own clock, which does not depend on where zero is.
        own = spec.params(model.values, [effect.matrix[row] for effect in spec.effects])
        drawn = {name: x[:, None] for name, x in model.values.items()}
        start = spec.equivalent(drawn, seen[[row]], [row])[..., 0] - own[INTERCEPT]
    if stated.life and stated.life.share:  # what the caller knows must not drift away
        law = spec.law(model.values, stated.designs(spec))
        start = np.maximum(start, np.log(law.ppf(stated.life.share)) - law.params.get(INTERCEPT, 0))
    return start + np.zeros(model.size)


@np.errstate(all="ignore")
def drifting(model: Draws, data: Lifetimes, drift: float, stated: Stated) -> Draws:
    """Give each draw a clock of its own. A law on the whole line has no age, and stays as it is."""
    spec, family = model.spec, model.spec.family
    if not drift or family.chain.whole_line:
        return model
    taken, steps = (*family.params, *spec.names), family.chain.steps
    start, own = (free_name(name, taken) for name in ("drift_start", "drift"))
    clock = drifting_clock(LOG_TIME, start=start, drift=own).chain.steps
    front = int(INTERCEPT in family.params)
    chain = Chain(steps[:front] + clock + steps[front:])
    wider = Family(family.name, (*family.params, start, own), chain)
    # The draws are in a random order, and these steps spread any run of them evenly.
    evenly = (0.5 + np.arange(model.size) * (np.sqrt(5) - 1) / 2) % 1
    more = {start: _starts(model, data, stated), own: drift * special.ndtri(evenly)}
    spec = dataclasses.replace(spec, family=wider, free=(*spec.free, *more))
    return model._replace(spec=spec, values={**model.values, **more})


@np.errstate(all="ignore")
def remark(drifted: np.ndarray, steady: np.ndarray, data: Lifetimes) -> list[str]:
    """Say so if the lower and upper ends of some figure owe much to the drift."""
    steady_low, steady_high = steady
    length = steady_high - steady_low
    length = np.where(np.isfinite(length), length, np.fmin(abs(steady_low), abs(steady_high)))
    shown = np.char.mod("%.3g", drifted) != np.char.mod("%.3g", steady)
    if not (shown & (np.abs(np.subtract(drifted, steady)) > _MATTERS * length)).any():
        return []
    return [
        f"Past age {Ages.of(data).oldest:g} the failure rate may drift from every model, and the "
        "interval allows for that. To assume that the models hold, use drift=0 (--drift 0)."
    ]


def ends(table: pd.DataFrame) -> np.ndarray:
    """Return the ends of a table's intervals, as `remark` takes them."""
    return table[["lower", "upper"]].to_numpy(dtype=float).T
