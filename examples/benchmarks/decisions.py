"""How often the intervals behind decisions cover, and how their cost grows with the rows.

Usage: python decisions.py [samples] [fit|compare]

Lives are Weibull(2.5, 1000) or LogNormal(7, 0.6). Half as many units again as the failures wanted
are watched to random ages, so that about a third are still running.
"""

import itertools
import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import pymc_lindley as pml

LAWS = {"Weibull": stats.weibull_min(2.5, scale=1000), "LogNormal": stats.lognorm(0.6, scale=1100)}
FAILURE_COST, CONFIDENCE = 10, 0.9


def field_data(law, failures, rng):
    units = int(1.5 * failures)
    life, watched = law.rvs(units, rng), rng.uniform(0.4, 2.4, units) * law.median()
    return pml.Lifetimes(np.minimum(life, watched), life <= watched)


def spares_used(law, ages, horizon, rng):
    due, used = law.isf(law.sf(ages) * rng.random(len(ages))) - ages, 0
    while (failing := due <= horizon).any():
        used += failing.sum()
        due = due[failing] + law.rvs(failing.sum(), rng)
    return used


def cost_rate(law, age):
    if age == np.inf:
        return FAILURE_COST / law.mean()
    length = integrate.fixed_quad(law.sf, 0, age, n=30)[0]
    return (law.sf(age) + FAILURE_COST * law.cdf(age)) / length


def covers(row, truth):
    return row["lower"] <= truth <= row["upper"]


def results(name, failures, how, samples, rng):
    for _ in range(samples):
        data = field_data(LAWS[name], failures, rng)
        yield pml.compare(data) if how == "compare" else pml.fit(name, data)


def one_sample(pump, fan, law, best, rng):
    ages, horizon = rng.uniform(0, law.median(), 60), 2 * law.median()
    spares = pump.forecast(horizon, pml.Lifetimes(ages, event=0), spares=True).iloc[0]
    policy = pump.replacement(1, FAILURE_COST)
    age, survival = law.ppf(0.2), 0.8
    system = pml.system(pump, pml.system(fan, fan, need=1)).predict("survival", age).iloc[0]
    requirement = pump.demonstrates(0.9, law.ppf(0.1001), CONFIDENCE)
    return {
        "spares": covers(spares, spares_used(law, ages, horizon, rng)),
        "cost rate": covers(policy.loc["cost_rate"], cost_rate(law, policy.iloc[0, 0])),
        "least cost rate": covers(policy.loc["cost_rate"], best.fun),
        "best age": covers(policy.loc["age"], best.x),
        "system": covers(system, survival * (1 - (1 - survival) ** 2)),
        "stress-strength": covers(pml.stress_strength(pump, fan).iloc[0], 0.5),
        "wrongly shown": requirement.outcome == "shown",
        "wrongly refuted": requirement.outcome == "refuted",
    }


def coverage(samples, how):
    rng, found = np.random.default_rng(0), {}
    for name, law in LAWS.items():
        best = optimize.minimize_scalar(lambda t, law=law: cost_rate(law, t), bounds=(10, 2000))
        for failures in (10, 50):
            pairs = itertools.pairwise(results(name, failures, how, samples + 1, rng))
            rows = [one_sample(*pair, law, best, rng) for pair in pairs]
            found[name, failures] = 100 * pd.DataFrame(rows).mean()
            print(name, failures, found[name, failures].round(1).tolist(), file=sys.stderr)
    return pd.DataFrame(found).round(1)


def many_parts(samples):
    """Return the coverage for the share failed of like parts, each with its own 10 failures."""
    rng, law, found = np.random.default_rng(1), LAWS["Weibull"], {}
    pool = [pml.fit("Weibull", field_data(law, 10, rng)) for _ in range(samples)]
    for size in (2, 5, 10):
        for name, need, share in ("series", size, 0.02), ("parallel", 1, 0.2):
            truth = stats.binom.sf(size - need, size, share)
            picks = (rng.choice(samples, size, replace=False) for _ in range(samples))
            systems = (pml.system(*(pool[i] for i in own), need=need) for own in picks)
            rows = (system.predict("cdf", law.ppf(share)).iloc[0] for system in systems)
            found[name, size] = 100 * np.mean([covers(row, truth) for row in rows])
    return pd.Series(found).unstack().round(1)


def seconds(rows):
    """Return the CPU time of each decision, after the fit and its draws."""
    rng = np.random.default_rng(0)
    data = field_data(LAWS["Weibull"], rows // 1.5, rng)
    fit, usage = pml.fit("Weibull", data), rng.uniform(500, 2000, len(data))
    fit.forecast(1)
    jobs = {
        "spares, with usage": lambda: fit.forecast(1, spares=True, usage=usage, cost=120),
        "replacement": lambda: fit.replacement(1, FAILURE_COST),
        "demonstrates": lambda: fit.demonstrates(0.9, 400),
        "chance to pass": lambda: pml.plan(0.9, 400).chance_to_pass(fit),
        "system B10": lambda: pml.system(fit, pml.system(fit, fit, need=1)).predict("ppf", 0.1),
        "stress-strength": lambda: pml.stress_strength(fit, pml.Weibull.freeze(2, 300)),
    }
    found = {}
    for name, job in jobs.items():
        start = time.process_time()
        job()
        found[name] = time.process_time() - start
    return found


def main(samples=400, how="fit"):
    warnings.simplefilter("ignore", pml.FitWarning)
    print("CPU seconds, by rows")
    print(pd.DataFrame({rows: seconds(rows) for rows in (150, 1500, 15_000, 150_000)}).round(3))
    print(f"\nPercent of {samples} samples, from {how}: 95% intervals, and 90% confidence")
    print(coverage(int(samples), how))
    if how == "fit":
        print("\nPercent covered, by the number of separately fitted parts")
        print(many_parts(int(samples)))


if __name__ == "__main__":
    main(*sys.argv[1:])
