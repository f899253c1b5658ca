"""How often the default search matches one with twenty times as many starts.

    python examples/benchmarks/search_quality.py [--samples 200] [--jobs 2] [FAMILY ...]

Parameters are drawn at random, n runs from 20 to 500, and every other sample is censored.
The exit status is 1 if fewer than 99% of a family's fits come within 0.01, or any crashes.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import pymc_lindley as pml

HEADLINE = [family.name for family in pml.catalogue.HEADLINE]


def draw(name, number):
    family = pml.FAMILIES[name]
    rng = np.random.default_rng([number, *name.encode()])
    params = {
        p: rng.normal() if p == "mu" else np.exp(rng.uniform(-1.5, 1.5)) for p in family.params
    }
    law = family.freeze(**params)
    n = round(np.exp(rng.uniform(np.log(20), np.log(500))))
    time = law.rvs(n, rng)
    if number % 2 == 0:
        return pml.Lifetimes(time)
    end = law.ppf(rng.uniform(0.35, 1, n))  # censors about a third
    return pml.Lifetimes(np.minimum(time, end), time <= end)


def trial(name, number):
    warnings.simplefilter("ignore", pml.FitWarning)
    data = draw(name, number)
    default, wide = pml.fit(name, data), pml.fit(name, data, effort=20)
    if np.isnan(wide.nll):  # no regular optimum to miss
        return 0.0, default.status
    return default.nll - wide.nll, default.status


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", default=HEADLINE)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    passed = True
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in options.families:
            numbers = range(options.samples)
            gaps, statuses = zip(*pool.map(trial, [name] * len(numbers), numbers), strict=True)
            missed = {i: round(gap, 3) for i, gap in enumerate(gaps) if not gap <= 0.01}
            passed &= len(missed) <= 0.01 * len(gaps)
            verdicts = {status: statuses.count(status) for status in sorted(set(statuses))}
            print(
                f"{name:23} {len(gaps) - len(missed)}/{len(gaps)}",
                verdicts,
                missed or "",
                flush=True,
            )
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
