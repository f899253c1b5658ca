"""How often the default search is beaten, by SciPy or by twenty times as many starts.

    python examples/benchmarks/search_quality.py [--samples N] [--wide N] [--jobs 2] [FAMILY ...]

Parameters are drawn at random, n runs from 20 to 500, and every other sample is censored. SciPy's
L-BFGS-B minimises the likelihood of textbook.py from the true values and from random ones. The
first `--wide` samples of each family are also fitted with `effort=20`. The exit status is 1 if
fewer than 99% of a family's fits come within 0.01 of both, or any crashes.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import textbook
from scipy import optimize

import pymc_lindley as pml

TOLERANCE = 0.01
RANDOM_STARTS = 2
# The textbook formulas lose their digits where a log parameter is much larger than this.
BOX = 9.0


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
        return pml.Lifetimes(time), params
    end = law.ppf(rng.uniform(0.35, 1, n))  # censors about a third
    return pml.Lifetimes(np.minimum(time, end), time <= end), params


@np.errstate(all="ignore")
def by_scipy(name, data, truth, seed):
    """Return SciPy's best nll."""
    failed, real = data.lower == data.upper, np.array([p == "mu" for p in truth])

    def natural(links):
        return np.where(real, links, np.exp(links))

    def nll(links):
        total = -np.where(failed, *textbook.LAWS[name](data.lower, *natural(links))).sum()
        return total if np.isfinite(total) else 1e10

    true = np.array(list(truth.values()))
    others = np.random.default_rng(seed).uniform(-2, 2, (RANDOM_STARTS, len(true)))
    starts, box = [np.where(real, true, np.log(true)), *others], [(-BOX, BOX)] * len(true)
    best = min((optimize.minimize(nll, x, bounds=box) for x in starts), key=lambda run: run.fun)
    # An optimiser seeks out rounding errors, so its point is valued exactly as well.
    law = pml.FAMILIES[name].freeze(*natural(best.x))
    return max(best.fun, -np.where(failed, law.logpdf(data.lower), law.logsf(data.lower)).sum())


def trial(name, number, wide):
    """Return the default fit's nll and status, and the nll of SciPy and of the wider search."""
    warnings.simplefilter("ignore", pml.FitWarning)
    data, truth = draw(name, number)
    default = pml.fit(name, data)
    wider = pml.fit(name, data, effort=20).nll if number < wide else np.nan
    return default.nll, default.status, by_scipy(name, data, truth, number), wider


def misses(ours, theirs):
    """Return the gap of each sample that we lose; no fit at all loses to any."""
    gaps = np.nan_to_num(ours, nan=np.inf) - np.array(theirs)
    return {int(i): round(float(gaps[i]), 3) for i in np.flatnonzero(gaps > TOLERANCE)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", default=list(textbook.LAWS))
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--wide", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    passed, count = True, options.samples
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in options.families:
            trials = pool.map(trial, [name] * count, range(count), [options.wide] * count)
            ours, statuses, scipy, wider = zip(*trials, strict=True)
            to_scipy, to_wider = misses(ours, scipy), misses(ours, wider)
            passed &= len(to_scipy | to_wider) <= 0.01 * count
            print(
                f"{name:23} {count - len(to_scipy | to_wider)}/{count}",
                dict(sorted(Counter(statuses).items())),
                f"behind SciPy: {to_scipy}; behind effort=20: {to_wider};",
                f"ahead of SciPy: {len(misses(scipy, ours))}",
                flush=True,
            )
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
