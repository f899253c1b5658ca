"""Whether units or cohorts differ more than a model allows, which makes its forecasts too sure."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.chart_changes import SIGNIFICANCE, Findings, findings
from pymc_lindley.answers.counts import exposures
from pymc_lindley.answers.inference import Inference
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions

# With fewer units or failures than this, the chi-squared approximation means little.
_FEWEST_UNITS, _FEWEST_FAILURES = 2, 10


def between_units(result: Inference) -> float:
    """Return the p-value of the score test that each unit has a failure rate of its own.

    The statistic is Dean and Lawless's for overdispersed counts, referred to the scaled
    chi-squared law of the same mean and variance. It is NaN where there is no test.
    """
    data, curve = result.fitted_data(), result.curves()[0]
    pooled = any(hasattr(effect, "column") for effect in curve.spec.effects)  # a term (1|x)
    if pooled or data.n < _FEWEST_UNITS or data.failures < _FEWEST_FAILURES:
        return np.nan
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    law = curve.law()
    (hazard,) = exposures(law, entry, data.bounds()[0] - entry)
    code, weight = data.spells.code, data.weight[data.spells.last]
    seen, due = np.bincount(code, data.upper < np.inf), np.bincount(code, hazard)
    due *= weight @ seen / (weight @ due)
    total, squares, cubes = (weight @ due**power for power in (1, 2, 3))
    statistic = weight @ ((seen - due) ** 2 - seen) + squares / total
    variance = 2 * (squares - 2 * cubes / total + (squares / total) ** 2)
    # Small counts are more skewed than squared normal ones.
    df = 8 * (2 * squares) ** 3 / (8 * cubes + 4 * squares) ** 2 * variance / (2 * squares)
    return float(special.chdtrc(df, max(df + statistic * np.sqrt(2 * df / variance), 0.0)))


def by_cohort(
    result: Inference, level: float = 0.95, data: Lifetimes | None = None
) -> pd.DataFrame:
    """Return each cohort's returns beside those that the likeliest model expects.

    ``lower`` and ``upper`` are the range of chance at the estimates. ``excess`` marks returns too
    high for chance, allowing for the number of cohorts. `data` are by default the result's own.
    """
    from scipy.stats import binom

    data = result.fitted_data() if data is None else data
    if data.cohort is None:
        raise ValueError("This needs a returns chart, such as Lifetimes.warranty makes.")
    code, names = pd.factorize(data.cohort)
    age = np.zeros(len(names))
    np.maximum.at(age, code, data.lower)
    shipped = np.bincount(code, data.weight)
    returned = np.bincount(code, data.weight * (data.upper < np.inf))
    chance = result.curves()[0].law().cdf(age)
    law = binom(np.round(shipped), chance)
    columns = {
        "shipped": shipped,
        "returned": returned,
        "expected": shipped * chance,
        "lower": law.ppf((1 - level) / 2),
        "upper": law.ppf((1 + level) / 2),
        "excess": law.sf(np.round(returned) - 1) < SIGNIFICANCE / len(names),
    }
    return pd.DataFrame(columns, pd.Index(names, name="cohort", tupleize_cols=False))


def unlike_units(p: float) -> list[str]:
    """Return what to say, if anything, of the result of `between_units`."""
    if not p < SIGNIFICANCE:
        return []
    text = (
        "Some units fail more often than others, by more than the model allows, so its intervals "
        'are too narrow. Give each unit a rate of its own: sample with formula="(1|unit)".'
    )
    return [cautions.doubt("unlike units", text)]


def bad_cohorts(result: Inference) -> pd.DataFrame:
    """Return the rows of `by_cohort` whose returns are too many for chance, the worst first."""
    data = result.data
    if data is None or data.cohort is None or result.spec.effects:
        return pd.DataFrame()
    table = by_cohort(result).query("excess")
    return table.iloc[np.argsort((table["expected"] / table["returned"]).to_numpy())]


def chart_findings(result: Inference) -> Findings:
    """Return what a returns chart shows with no model; nothing if a formula may explain it."""
    if result.data is None or result.data.cohort is None or result.spec.effects:
        return Findings()
    return findings(result.data)


def change_in_words(found: Findings) -> str:
    """Say how the later cohorts differ from the earlier."""
    assert found.change is not None
    return (
        f"The cohorts from {found.later[0]} on have {found.change.returned:g} returns where the "
        f"earlier ones would have had {found.change.expected:.0f} at the same ages, a difference "
        "beyond chance."
    )


def short_last_period(result: Inference) -> list[str]:
    """Return a doubt if the last period of a chart has too few returns."""
    if (last := chart_findings(result).last_period) is None:
        return []
    text = (
        f"The last period has {last.returned:g} returns where earlier periods had "
        f"{last.expected:.0f} at the same ages. If it is only partly reported, the figures are too "
        "hopeful: leave its column out."
    )
    return [cautions.doubt("short last period", text)]


def doubts(result: Inference) -> list[str]:
    """Return the reasons to think that the result's units are not alike."""
    if result.data is not None and result.data.repair is not None:
        return unlike_units(between_units(result))
    if (found := chart_findings(result)).change is not None:
        unlike = [change_in_words(found)]
    else:
        unlike = [
            f"Cohort {name} has {row.returned:g} returns where {row.expected:.3g} are expected, "
            "which is more than chance allows."
            for name, row in bad_cohorts(result)[:1].iterrows()
        ]
    alike = "The model takes all cohorts to be alike."
    notes = [cautions.doubt("bad cohort", f"{text} {alike}") for text in unlike]
    return [*notes, *short_last_period(result)]
