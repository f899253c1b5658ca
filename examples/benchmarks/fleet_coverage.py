"""How often 95% forecasts cover, for simulated logs of repairs and for returns charts.

    python examples/benchmarks/fleet_coverage.py [SAMPLES] [fit|compare]

Lives are Weibull, drawn by NumPy. A log has units of staggered ages, and its forecast runs half
of the oldest age ahead. A chart has 8 monthly cohorts of 800, a limit of 12 months and 3 more
months of sales; its forecast is for 6 months. The last columns are the share of samples
in which the test of fit, and the test that units or cohorts are alike, raise a false alarm.
"""

import sys
import warnings

import numpy as np

import pymc_lindley as pml
from pymc_lindley.answers import dispersion

# The kind of repair, the shape, the units, and the failures of a unit by about the oldest age.
LOGS = [
    ("minimal", 0.7, 30, 3),
    ("minimal", 1.8, 5, 8),
    ("minimal", 1.8, 100, 3),
    ("renewal", 0.8, 30, 3),
    ("renewal", 2.5, 5, 8),
    ("renewal", 2.5, 100, 3),
]
# The shape, and the share that fails within the limit.
CHARTS = [(0.8, 0.02), (1.6, 0.03), (1.6, 0.2)]
COHORTS, SHIPPED, LIMIT, MONTHS = 8, 800, 12, 6
SALES = {0: 800, 1: 800, 2: 800}


def log(rng, kind, shape, units, failures):
    """Return a log, the arguments of its forecast, and what then happened."""
    gaps = rng.standard_exponential((units, 100))
    if kind == "minimal":
        ages = (gaps.cumsum(axis=1) / failures) ** (1 / shape)
    else:
        ages = (gaps ** (1 / shape)).cumsum(axis=1) / failures
    now = rng.uniform(0.5, 1, (units, 1))
    unit, place = np.nonzero(ages <= now)
    data = pml.Lifetimes.histories(
        np.append(unit, np.arange(units)),
        np.append(ages[unit, place], now),
        np.arange(len(unit) + units) < len(unit),
        kind,
    )
    return data, {"horizon": 0.5}, ((ages > now) & (ages <= now + 0.5)).sum()


def chart(rng, shape, share):
    """Return a chart, the arguments of its forecast, and what then happened."""
    age = np.append(np.arange(COHORTS, 0, -1), [-month for month in SALES])[:, None]
    life = LIMIT * (rng.standard_exponential((len(age), SHIPPED)) / -np.log1p(-share)) ** (
        1 / shape
    )
    returns = [np.histogram(life[i], np.arange(age[i, 0] + 1))[0] for i in range(COHORTS)]
    data = pml.Lifetimes.warranty([SHIPPED] * COHORTS, returns)
    count = ((life > age) & (life <= np.minimum(age + MONTHS, LIMIT))).sum()
    return data, {"horizon": MONTHS, "limit": LIMIT, "sales": SALES}, count


def outcome(how, data, question, count):
    """Tell whether the count fell below or above its interval, and which tests raised an alarm."""
    result = pml.fit(pml.Weibull, data) if how == "fit" else pml.compare(data)
    _, lower, upper = result.forecast(**question).iloc[0]
    misfit = result.adequacy().ok is False if how == "fit" else np.nan
    return count < lower, count > upper, misfit, bool(dispersion.doubts(result))


def main(samples=300, how="fit"):
    warnings.simplefilter("ignore", pml.FitWarning)
    rng = np.random.default_rng(0)
    designs = [(log, "{}, shape {}, {} units".format(*row), row) for row in LOGS]
    designs += [(chart, "chart, shape {}, {:.0%} fail".format(*row), row) for row in CHARTS]
    print(f"{'Design':34}{'covered':>8}{'below':>8}{'above':>8}{'misfit':>8}{'unlike':>8}")
    for draw, name, row in designs:
        found = np.mean([outcome(how, *draw(rng, *row)) for _ in range(int(samples))], axis=0)
        figures = "".join(f"{share:8.1%}" for share in (1 - found[:2].sum(), *found))
        print(f"{name:34}{figures}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
