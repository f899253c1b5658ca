"""How often the interval for B10 at use conditions covers, in simulated step-stress tests.

    python examples/benchmarks/step_stress.py [REPLICATES [average]]

Forty units start at 30 V, gain 10 V every 300 hours, and are stopped at 1,500 hours. Life goes as
the voltage to the power -3, and use is at 20 V. With `average`, the default comparison answers.
"""

import sys
import warnings

import numpy as np

import pymc_lindley as pml

UNITS, STEP, VOLTS, USE, EXPONENT = 40, 300.0, np.arange(30.0, 80.0, 10.0), 20.0, -3.0
# Each law holds at use conditions.
LAWS = [
    pml.Weibull.freeze(2.0, 12_000.0),
    pml.generators.scaled(pml.PowerLindley).freeze(scale=9000.0, alpha=1.5, beta=1.0),
]


def step_test(law, units, rng):
    """Return a test in which each unit fails when its exposure reaches its life at use."""
    life, rate = law.rvs(units, rng), (VOLTS / USE) ** -EXPONENT
    before = STEP * (rate.cumsum() - rate)
    unit, step = np.nonzero(life[:, None] > before)
    lasted = (life[unit] - before[step]) / rate[step]
    stop, columns = STEP * step + np.minimum(lasted, STEP), {"volts": VOLTS[step]}
    return pml.Lifetimes(stop, lasted <= STEP, entry=STEP * step, unit=unit, covariates=columns)


def coverage(law, replicates, average):
    rng, truth, found = np.random.default_rng(1), law.ppf(0.1), []
    for _ in range(replicates):
        data = step_test(law, UNITS, rng)
        if average:
            result, rejected = pml.compare(data, formula="log(volts)"), np.nan
        else:
            result = pml.fit(law.family, data, formula="log(volts)")
            rejected = result.adequacy().p < 0.05
        answer = result.predict("quantile", 0.1, covariates={"volts": USE}).iloc[0]
        found.append([answer["lower"] > truth, answer["upper"] < truth, rejected, data.failures])
    above, below, rejected, failures = np.mean(found, axis=0)
    print(
        f"{law.family.name}: covers {1 - above - below:.1%} of {replicates} (wholly above "
        f"{above:.1%}, below {below:.1%}); {failures:.0f} failures; the test of fit rejects "
        f"{rejected:.1%}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for law in LAWS:
        coverage(law, int(sys.argv[1]) if sys.argv[1:] else 1000, "average" in sys.argv)
