"""How often Fit.adequacy rejects at the 5% level: true models (size), and wrong ones (power).

python examples/benchmarks/adequacy.py [SAMPLES]
"""

import sys
import warnings

import numpy as np

import pymc_lindley as pml

WEIBULL, LOGNORMAL = pml.Weibull.freeze(1.5, 100), pml.LogNormal.freeze(4, 0.8)
GMOIL = pml.GMOIL.freeze(5, 2, 10)
MIXTURE = pml.FAMILIES["mixture(Weibull, Weibull)"].freeze(0.25, 1.2, 15, 3, 150)
SIZES = (20, 50, 200, 1000)


def complete(law, n, rng):
    return pml.Lifetimes(law.rvs(n, rng))


def right_censored(law, n, rng):
    life, stop = law.rvs(n, rng), rng.uniform(0, 2 * law.ppf(0.8), n)
    return pml.Lifetimes(np.minimum(life, stop), life <= stop)


def stopped_early(law, n, rng):
    life, stop = law.rvs(n, rng), law.ppf(0.3)
    return pml.Lifetimes(np.minimum(life, stop), life <= stop)


def inspected(law, n, rng):
    """Each unit has six visits of its own."""
    life = law.rvs(n, rng)
    visits = rng.uniform(0, law.ppf(0.9) / 3, (n, 6)).cumsum(axis=1)
    visits = np.column_stack([np.zeros(n), visits, np.full(n, np.inf)])
    passed = (visits < life[:, None]).sum(axis=1)
    return pml.Lifetimes.intervals(visits[range(n), passed - 1], visits[range(n), passed])


def inspected_once(law, n, rng):
    life, visit = law.rvs(n, rng), law.ppf(rng.uniform(0.02, 0.98, n))
    failed = life <= visit
    return pml.Lifetimes.intervals(np.where(failed, 0, visit), np.where(failed, visit, np.inf))


def late_entry(law, n, rng):
    gone = rng.uniform(0, 0.6, n)
    return pml.Lifetimes(law.ppf(rng.uniform(gone, 1)), entry=law.ppf(gone))


def right_truncated(law, n, rng):
    reached = rng.uniform(0.5, 1, n)
    return pml.Lifetimes(law.ppf(rng.uniform(0, reached)), cutoff=law.ppf(reached))


def regression(law, n, rng):
    x, g = rng.normal(size=n), np.arange(n) % 2
    life = law.rvs(n, rng) * np.exp(0.5 * x + 0.5 * g)
    stop = rng.uniform(0, 4 * law.ppf(0.8), n)
    return pml.Lifetimes(np.minimum(life, stop), life <= stop, covariates={"x": x, "g": g})


DESIGNS = [
    complete,
    right_censored,
    stopped_early,
    inspected,
    inspected_once,
    late_entry,
    right_truncated,
    regression,
]


def rejections(family, law, design, n, samples):
    """Return the share of samples in which `family` is rejected."""
    rejected, formula = 0, "x + g" if design is regression else None
    for seed in range(samples):
        data = design(law, n, np.random.default_rng([seed, n]))
        fit = pml.fit(family, data, formula=formula)
        rejected += fit.has_curve and fit.adequacy().ok is False
    return rejected / samples


def table(title, family, law, designs, samples, sizes=SIZES):
    print(f"\n{title}, {samples} samples\n{'n':18}" + "".join(f"{n:7}" for n in sizes))
    for design in designs:
        shares = (rejections(family, law, design, n, samples) for n in sizes)
        print(f"{design.__name__:18}" + "".join(f"{share:7.1%}" for share in shares), flush=True)


def main(samples=400):
    warnings.simplefilter("ignore", pml.FitWarning)
    two, few = [complete, right_censored], samples * 3 // 8
    table("Size: Weibull", "Weibull", WEIBULL, DESIGNS, samples)
    table("Size: LogNormal", "LogNormal", LOGNORMAL, two, samples)
    table("Power: Weibull on lognormal", "Weibull", LOGNORMAL, DESIGNS, few, [50, 200])
    # A Weibull is a limit of the last two, so about half of their fits are `boundary`.
    flexible = {
        "GMOIL": GMOIL,
        "mixture(Weibull, Weibull)": MIXTURE,
        "cured(Weibull)": WEIBULL,
        "scaled(BurrXII)": WEIBULL,
    }
    for family, law in flexible.items():
        table(f"Size: {family}", family, law, [right_censored], few, SIZES[:3])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
