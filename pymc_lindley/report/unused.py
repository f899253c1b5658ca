"""Columns that the model leaves out, although life plainly depends on them.

Each is put to a score test of proportional odds. That is Peto's form of the Wilcoxon test, whose
scores are bounded and need no new fit, whatever the censoring and truncation.
"""

from __future__ import annotations

import keyword
import shlex

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model.acceleration import MOST_LEVELS
from pymc_lindley.model.formula_text import formula_variables
from pymc_lindley.model.printing import joined

# One file of noise in this many draws the remark, however many columns it has.
_FALSE_ALARMS = 1e-3
# The least spread in the log odds of failing: that of two equal groups whose odds are 2 to 1.
_LEAST_EFFECT = np.log(2) / 2
# Rows past this many add nothing to a test of so large an effect.
_MOST_ROWS = 100_000
# A column that is emptier than this, such as the cost of a failure, was filled in afterwards.
_LEAST_FILLED = 0.8
# With fewer rows to each value than this, a column of text names the units.
_ROWS_TO_A_LEVEL = 3
# A column whose ranks follow the times this closely is the time again.
_SAME_ORDER = 0.98
_NAMED = 3


def _scores(law: Frozen, data: Lifetimes) -> np.ndarray:
    """Return each row's slope of the log-likelihood in the log odds of having failed."""
    lower, upper = data.bounds(law.family.support[0])
    entry = 1.0 if data.entry is None else law.sf(data.entry)
    ends = [np.where(t == np.inf, 0.0, law.sf(t)) for t in (upper, data.cutoff) if t is not None]
    return law.sf(lower) + ends[0] - entry - sum(ends[1:])


def _is_label_or_outcome(rows: pd.DataFrame, numeric: bool) -> bool:
    """Tell whether a column only names the units, or repeats what became of them."""
    rows = rows.drop_duplicates(["unit", "x"], keep="last")
    x, levels = rows["x"], rows["x"].nunique()
    if levels <= MOST_LEVELS or not numeric:
        outcomes = rows.groupby("x", observed=True)["outcome"].nunique()
        if rows["outcome"].nunique() > 1 and outcomes.max() == 1:
            return True
    if not numeric:
        return levels * _ROWS_TO_A_LEVEL > len(x)
    if levels <= MOST_LEVELS < len(x):
        return False
    in_order = x.is_monotonic_increasing or x.is_monotonic_decreasing
    serial = levels == len(x) and (x % 1 == 0).all() and (in_order or np.ptp(x) < 2 * len(x))
    return bool(serial or abs(x.rank().corr(rows["time"].rank())) > _SAME_ORDER)


def _test(rows: pd.DataFrame, numeric: bool) -> tuple[float, float]:
    """Return the p-value of a column, and the spread of its effect on the log odds."""
    # The spells of a unit are not independent, so they count as one.
    rows = rows.groupby(["unit", "x"], observed=True).agg({"score": "sum", "weight": "first"})
    weight, x = rows["weight"].to_numpy(), rows.index.get_level_values("x").to_series()
    score = rows["score"].to_numpy() - np.average(rows["score"], weights=weight)
    spread = np.average(score**2, weights=weight)
    if numeric:
        ranks, level = x.rank().to_numpy(), np.zeros(len(x), int)
        lever = ranks - np.average(ranks, weights=weight)
    else:
        lever, level = np.ones(len(x)), pd.factorize(x)[0]
    total, own, pooled = (
        np.bincount(level, weight * part)
        for part in (lever * score, (lever * score) ** 2, lever**2 * spread)
    )
    # Either variance alone is too small for some small groups.
    chi2, freedom = (total**2 / np.maximum(own, pooled)).sum(), max(level.max(), 1)
    effect = np.sqrt(max(chi2 - freedom, 0.0) / (spread * weight.sum()))
    return float(special.chdtrc(freedom, chi2)), float(effect)


@np.errstate(all="ignore")
def drivers(result: Result) -> list[str]:
    """Return the unused columns on which life plainly depends, the plainest first."""
    data = result.data
    if data is None or data.covariates is None or not (result.has_curve and data.failures):
        return []
    used = formula_variables(result.formula, data.covariates.columns)
    unused = [name for name in data.covariates if str(name) not in used]
    if not unused:
        return []
    failed = data.bounds()[1] < np.inf
    known = {"score": _scores(inference_of(result).curves()[0].law(), data), "weight": data.weight}
    known |= {
        "unit": data.spells.code,
        "outcome": failed if data.mode is None else data.mode.astype(str),
    }
    known["time"] = np.where(failed, data.bounds()[1], data.lower)
    every = pd.DataFrame(known)[data.weight > 0]
    every = (
        every.sample(_MOST_ROWS, random_state=0).sort_index() if len(every) > _MOST_ROWS else every
    )
    found = {}
    for name in unused:
        rows = every.assign(x=data.covariates[name]).dropna()
        if len(rows) < _LEAST_FILLED * len(every) or rows["x"].nunique() < 2:
            continue
        if not _is_label_or_outcome(rows, numeric := rows["x"].dtype.kind in "fiu"):
            p, effect = _test(rows, numeric)
            if p < _FALSE_ALARMS / len(unused) and effect > _LEAST_EFFECT:
                found[name] = p
    return sorted(found, key=found.__getitem__)


def doubts(result: Result) -> list[str]:
    """Say which unused columns drive life, and how to allow for them."""
    if not (names := drivers(result)[:_NAMED]):
        return []
    name, column = str(names[0]), result.data.covariates[names[0]]
    term = name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
    if formula := inference_of(result).spec.formula:
        whole = shlex.quote(f"{formula.get('time')} + {term}")
        advice = (
            f"Try --formula {whole}." if list(formula) == ["time"] else f"Add {term} to --formula."
        )
    else:
        advice = f"Pass --formula {shlex.quote(term)} to allow for it"
        if column.dtype.kind not in "fiu" or column.nunique() <= MOST_LEVELS:
            pool = " --pool" if column.nunique() > MOST_LEVELS else ""
            advice += f", or --by {shlex.quote(name)}{pool} to fit each group"
        advice += "."
    return [
        f"Life depends strongly on {joined([repr(str(name)) for name in names])}, which the model "
        f"leaves out, so the figures are for a mix of unlike units. {advice}"
    ]


def omissions(result: Result | Groups) -> list[str]:
    """Return the signs that the units differ in a way that the model leaves out."""
    if isinstance(result, Groups) or not result.has_curve:
        return []
    return dispersion.doubts(inference_of(result)) + doubts(result)
