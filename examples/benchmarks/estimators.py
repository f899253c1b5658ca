"""Time the work of a paper, and measure the coverage of the other estimators' intervals.

    python examples/benchmarks/estimators.py [study] [cdf] [coverage]

Times are CPU times on one thread.
"""

# ruff: noqa: E402
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import sys
import time
import warnings

import numpy as np

import pymc_lindley as pml

METHODS = ["ml", "mps", "ls", "cvm", "ad"]
STUDIES = {
    "GMOIL": {"alpha": 2, "b": 1.2, "theta": 1.2},
    "GIPL": {"alpha": 2, "beta": 1.5, "theta": 1.5},  # most of its fits end on a ridge
}
SAMPLES = 200


@pml.baseline(gives="cdf")
def GMOIL(x, alpha, b, theta):
    G = (1 + theta / ((1 + theta) * x)) * np.exp(-theta / x)
    return 1 - (alpha * (1 - G) / (1 - (1 - alpha) * (1 - G))) ** b


@pml.baseline(gives="cdf")
def GIPL(x, alpha, beta, theta):
    return ((1 + beta / ((1 + beta) * x**alpha)) * np.exp(-beta / x**alpha)) ** theta


def seconds(function, *args, **options):
    start = time.process_time()
    function(*args, **options)
    return time.process_time() - start


def study():
    """Five estimators on 1,000 samples of 100."""
    for name, truth in STUDIES.items():
        taken = seconds(pml.simulate, name, truth, 100, methods=METHODS, seed=1)
        print(f"{name}, {', '.join(METHODS)}: {taken:.1f} s")
    taken = seconds(pml.simulate, "GMOIL", STUDIES["GMOIL"], 100, methods=["bayes"], seed=1)
    print(f"GMOIL, bayes: {taken:.1f} s")


def cdf():
    """A family from its cdf, over the built-in one."""
    sets = ["air_conditioning", "repair_times", "bladder_cancer", "aarset", "bearing_cage"]
    for family in (GMOIL, GIPL):
        data = {name: pml.load_dataset(name) for name in sets}
        data["10,000 draws"] = family.freeze(**STUDIES[family.name]).rvs(10_000, 1)
        for name, own in data.items():
            ours, built_in = (
                min(seconds(pml.fit, law, own) for _ in range(3)) for law in (family, family.name)
            )
            print(f"{family.name}, {name}: {1000 * ours:.0f} ms, {ours / built_in:.1f} times")


def coverage():
    """95% intervals for the B10 life, from 20 units of which about 30% are censored at random."""
    for law, method in [(pml.Weibull.freeze(2, 1), "rrx"), (pml.Lindley.freeze(1), "mps")]:
        plan, covered = pml.censoring.Random(0.3), 0
        for times, failed, _ in zip(
            *plan.draw(law, 20, SAMPLES, np.random.default_rng(1)), strict=True
        ):
            fit = pml.fit(law.family, pml.Lifetimes(times, failed), method=method)
            _, lower, upper = fit.predict("quantile", 0.1).iloc[0]
            covered += lower <= law.ppf(0.1) <= upper
        print(f"{law}, {method}: {covered} of {SAMPLES}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pml.FitWarning)
    for name in sys.argv[1:] or ["study", "cdf", "coverage"]:
        {"study": study, "cdf": cdf, "coverage": coverage}[name]()
