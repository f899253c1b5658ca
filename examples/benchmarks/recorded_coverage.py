"""How often the default forecast covers, when times are recorded in whole days, weeks or months.

python examples/benchmarks/recorded_coverage.py [SAMPLES]

600 units with exponential lives of 50 months on average are watched for five months. The forecast
is for the next four. A collapse is an interval that starts above half of the survivors.
"""

import sys
import warnings

import numpy as np

import pymc_lindley as pml

UNITS, MEAN_LIFE, WATCHED, HORIZON = 600, 50, 5, 4
STEPS_IN_A_MONTH = {"days": 30, "weeks": 4.345, "months": 1}


def forecast_and_truth(steps, rng):
    time = np.ceil(rng.exponential(MEAN_LIFE * steps, UNITS))
    stop, horizon = round(WATCHED * steps), round(HORIZON * steps)
    result = pml.compare(pml.Lifetimes(np.minimum(time, stop), time <= stop))
    truth = ((time > stop) & (time <= stop + horizon)).sum()
    return *result.forecast(horizon).iloc[0], truth, (time > stop).sum()


def main(samples=200):
    warnings.simplefilter("ignore", pml.FitWarning)
    for index, (name, steps) in enumerate(STEPS_IN_A_MONTH.items()):
        rngs = (np.random.default_rng([seed, index]) for seed in range(samples))
        rows = [forecast_and_truth(steps, rng) for rng in rngs]
        estimate, lower, upper, truth, running = np.transpose(rows)
        print(
            f"{name}: covered {np.mean((lower <= truth) & (truth <= upper)):.1%}, "
            f"collapsed {np.sum(lower > running / 2)}, mean truth {truth.mean():.1f}, "
            f"mean estimate {estimate.mean():.1f}, largest {estimate.max():.0f}, "
            f"median interval {np.median(lower):.0f} to {np.median(upper):.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
