"""Plain but awkward data from known laws, and what they show without any model.

python -m tests.witness [FIRST LAST]   # prints each seed whose default answers they contradict

The bounds are loose, at about one chance in a thousand, so that a complaint is a fault.
"""

import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import pymc_lindley as pml

LAWS = {
    "constant": stats.expon(),
    "early": stats.weibull_min(0.6),
    "wear": stats.weibull_min(2),
    "steep": stats.weibull_min(5),
    "lognormal": stats.lognorm(0.9),
    "gamma": stats.gamma(3),
}
KINDS = ["rounded up", "rounded", "heaped", "inspected", "last age", "few", "groups", "exact"]
RARE = 0.001


class Case(NamedTuple):
    about: str
    table: pd.DataFrame  # time, failed and group, with a row for each unit
    stop: float  # the oldest age
    step: float  # by how much a recorded time may be off
    ages: np.ndarray  # at which the recorded share failed is the true one, to within `step`
    to_come: int  # the failures within a further quarter of `stop`


def made(seed):
    rng = np.random.default_rng(seed)
    kind, name = KINDS[seed % len(KINDS)], rng.choice(list(LAWS))
    law, n = LAWS[name], int(rng.choice([15, 40, 150, 600, 4000]))
    if kind == "groups":  # a larger regression takes too long
        n = min(n, 150)
    share = max(rng.choice([0.03, 0.1, 0.3, 0.7, 1.0]), 4 / n)
    steps = int(rng.choice([3, 5, 12, 36, 150]))
    group = np.where(rng.random(n) < rng.choice([0.1, 0.25]), "B", "A")
    group[:3], group[3:6] = "B", "A"
    life = steps * law.rvs(n, rng) / law.ppf(min(share, 0.95))
    if kind == "groups":
        life *= np.where(group == "B", rng.choice([0.4, 1.0]), 1.0)
    stop, step, time = float(steps), 0.0, life
    ages = np.unique(np.ceil(steps * np.array([0.3, 0.6, 1.0])))
    if kind in ("rounded up", "groups"):
        time, step = np.ceil(life), 1.0
    elif kind == "rounded":
        time, step = np.maximum(np.rint(life), 1), 1.0
    elif kind == "heaped":  # some are reported at the next of three round ages
        step = np.ceil(steps / 3)
        time = np.where(rng.random(n) < 0.4, np.ceil(life / step) * step, np.ceil(life))
        stop, ages = 3 * step, step * np.arange(1, 4)
    elif kind == "inspected":  # at uneven ages, each written down as the time of the failure
        ages, step = np.array([168, 500, 1000]) * steps / 1000, steps / 2
        time = np.where(life > steps, np.ceil(life), ages[np.searchsorted(ages, life).clip(0, 2)])
    elif kind == "last age":  # the test stops at a failure
        time, step = np.ceil(life), 1.0
        stop = np.sort(time)[max(int(share * n) - 1, 1)]
    elif kind == "few":
        first = np.sort(life)[rng.integers(2) :]
        stop = rng.choice([first[0], (first[0] + first[1]) / 2])
    if share == 1 and kind in ("rounded up", "rounded", "exact"):
        stop = time.max()
    unit = rng.choice([1.0, 7.0, 0.1, 730.0])
    table = pd.DataFrame({"time": np.minimum(time, stop) * unit, "failed": time <= stop})
    to_come = int(((time > stop) & (life <= 1.25 * stop + (kind == "rounded") / 2)).sum())
    about = f"{kind}, {name}, {table['failed'].sum()} of {n} failed in {stop:.3g} steps of {unit:g}"
    ages = np.unique(np.minimum(ages, stop)) * unit
    table["group"] = group if kind == "groups" else "A"
    return Case(about, table, stop * unit, step * unit, ages, to_come)


def answered(case, counts):
    table = case.table.value_counts().reset_index() if counts else case.table
    data = pml.Lifetimes(
        table["time"], table["failed"], weight=table.get("count"), covariates=table[["group"]]
    )
    return pml.compare(data, formula="group" if table["group"].nunique() > 1 else None)


def binomial(count, total, miss):
    return stats.binomtest(int(count), int(total)).proportion_ci(1 - miss)


def against_the_shares(case, result):
    """With one stopping age, Kaplan-Meier is the share failed, and its bounds the binomial's."""
    for label, units in case.table.groupby("group"):
        where = {"group": label} if result.formula else None
        found = result.predict("cdf", case.ages, covariates=where).to_numpy()
        for age, (_, lower, upper) in zip(case.ages, found, strict=True):
            count = (units["failed"] & (units["time"] <= age * (1 + 1e-9))).sum()
            low, high = binomial(count, len(units), RARE)
            if upper < low or lower > high:
                yield f"share: {lower:.3g} to {upper:.3g} by {age:g}, but {count} of {len(units)}"
        # Up to the oldest age, no model of one group knows much more than the count does.
        exact = np.ptp(binomial(count, len(units), 0.05))
        if where is None and age == case.stop and count < len(units) and upper - lower < exact / 2:
            yield f"narrow: {lower:.3g} to {upper:.3g} by {age:g}, from {count} of {len(units)}"


def against_the_recent_rate(case, forecast):
    """The next quarter of the ages is within a factor of 4 of the rate in the last third."""
    time, failed = case.table["time"], case.table["failed"]
    since = min(case.stop * 2 / 3, case.stop - case.step) * (1 + 1e-9)
    chances = np.array(binomial((failed & (time > since)).sum(), (time > since).sum(), RARE))
    power = np.array([1 / 4, 4]) * case.stop / 4 / (case.stop - since)
    low, high = (~failed).sum() * (1 - (1 - chances) ** power)
    if forecast["upper"] < np.floor(low) or forecast["lower"] > np.ceil(high):
        yield f"rate: {forecast.round(1).tolist()} to come, but {low:.0f} to {high:.0f} lately"


def against_the_mean(case, result):
    time = case.table["time"]
    _, lower, upper = result.predict("mean").iloc[0]
    if upper < time.mean() - case.step or lower > time.mean() + case.step / 2:
        yield f"mean: {lower:.4g} to {upper:.4g}, but the sample's is {time.mean():.4g}"


def complaints(case, counts=True):
    """Return what the data hold against the default answers, and whether the forecast covers."""
    result, covered = answered(case, counts), None
    found = list(against_the_shares(case, result))
    where = {"group": "A"} if result.formula else None
    b10, lower, upper = result.predict("quantile", 0.1, covariates=where).iloc[0]
    if not 0 < lower <= b10 <= upper:
        found.append(f"life: B10 is {b10:.3g} ({lower:.3g} to {upper:.3g})")
    if not case.table["failed"].all():
        forecast = result.forecast(case.stop / 4).iloc[0]
        found += against_the_recent_rate(case, forecast)
        covered = bool(forecast["lower"] <= case.to_come <= forecast["upper"])
    elif where is None:
        found += against_the_mean(case, result)
    return found, covered


def main(first=0, last=320):
    warnings.simplefilter("ignore", pml.FitWarning)
    tally = Counter()
    for seed in range(first, last):
        case = made(seed)
        if not case.table["failed"].any():
            continue
        try:
            found, covered = complaints(case, counts=seed // len(KINDS) % 2)
        except ValueError as error:
            found, covered = [f"refused: {error}"], None
        tally[KINDS[seed % len(KINDS)], covered] += 1
        if found or covered is False:
            print(seed, case.about, *found, "" if covered is not False else "(missed)", sep=" | ")
    for kind in KINDS:
        hits, misses = tally[kind, True], tally[kind, False]
        print(f"{kind}: the forecast covers in {hits} of {hits + misses}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
