"""The search for the five field models of the default comparison, beside differential evolution.

Each model is fitted to random right-censored samples of its own kind. The other side shares no
code with the package: its likelihoods are written out below, and SciPy maximises them.

    python examples/benchmarks/field_search.py [samples] [model ...]

"As good" counts the samples on which our nll is at most 0.01 higher. It includes "better", where
ours is lower by more than that, and "neither", where both sides find only spikes.
"""

import sys
import time
import warnings

import numpy as np
from scipy import optimize, special

import pymc_lindley as pml

TOLERANCE = 0.01
# Independent runs of differential evolution, and the largest Weibull shape that each may use.
LARGEST_SHAPES = (15, 60, 300)
# Further runs, for a sample on which all of those end on spikes.
SPARE_SHAPES = (2, 3, 4, 6, 8, 10) * 2


def weibull(t, log_shape, log_scale):
    """Return the log hazard and the cumulative hazard at log time `t`."""
    z = np.minimum(np.exp(log_shape) * (t - log_scale), 300)
    return log_shape + z - t, np.exp(z)


def cure(logit, log_density, log_survival):
    fails = special.log_expit(-logit)
    return fails + log_density, np.logaddexp(special.log_expit(logit), fails + log_survival)


def cured_weibull(p, t, first):
    hazard, total = weibull(t, p[1], p[2])
    return cure(p[0], hazard - total, -total)


def cured_lognormal(p, t, first):
    z = (t - p[2]) * np.exp(p[1])
    return cure(p[0], p[1] - t - z * z / 2 - np.log(2 * np.pi) / 2, special.log_ndtr(-z))


def threshold_weibull(p, t, first):
    age = np.exp(t) - np.exp(first) * special.expit(p[0])
    hazard, total = weibull(np.log(np.maximum(age, 1e-300)), p[1], p[2])
    return hazard - total, np.where(age > 0, -total, 0.0)


def mixed_weibulls(p, t, first):
    (h1, H1), (h2, H2) = weibull(t, p[1], p[2]), weibull(t, p[3], p[4])
    one, two = special.log_expit(p[0]) - H1, special.log_expit(-p[0]) - H2
    return np.logaddexp(one + h1, two + h2), np.logaddexp(one, two)


def competing_weibulls(p, t, first):
    (h1, H1), (h2, H2) = weibull(t, p[0], p[1]), weibull(t, p[2], p[3])
    return np.logaddexp(h1, h2) - H1 - H2, -H1 - H2


MODELS = {
    "cured(Weibull)": cured_weibull,
    "cured(LogNormal)": cured_lognormal,
    "threshold(Weibull)": threshold_weibull,
    "competing(Weibull, Weibull)": competing_weibulls,
    "mixture(Weibull, Weibull)": mixed_weibulls,
}


def draw(model, rng):
    """Return log times and events: 30 to 200 units, randomly censored, with 15 failures or more."""
    n, shapes = rng.choice([30, 50, 100, 200]), np.exp(rng.uniform(-0.5, 2, 2))
    one, two = rng.weibull(shapes[0], n), rng.weibull(shapes[1], n) * np.exp(rng.uniform(-1, 2))
    chosen = rng.random(n) < rng.uniform(0.15, 0.7)
    life = {
        cured_weibull: np.where(chosen, np.inf, one),
        cured_lognormal: np.where(chosen, np.inf, rng.lognormal(0, 1 / shapes[0], n)),
        threshold_weibull: one + rng.uniform(0, 2),
        competing_weibulls: np.minimum(one, two),
        mixed_weibulls: np.where(chosen, one, two),
    }[model]
    end = np.median(life[life < np.inf]) * rng.uniform(2, 10) * rng.random(n)
    if (life <= end).sum() < 15:
        return draw(model, rng)
    return np.log(np.minimum(life, end)) + rng.uniform(-3, 8), life <= end


def is_spike(model, p, t, event):
    """Apply the manual's definition of a spike to each column of `p`."""
    if model is threshold_weibull:
        return p[0] > 15
    if model not in (competing_weibulls, mixed_weibulls):
        return np.zeros(p.shape[1], bool)
    pairs, failures = (p[-4:-2], p[-2:]), t[event, None]
    ordinary = np.maximum(1 / max(t.std(), failures.std()), np.exp(np.minimum(p[-4], p[-2])))
    spike = False
    for log_shape, log_scale in pairs:
        hazard, total = weibull(failures, log_shape, log_scale)
        density = hazard - total + failures
        few = (density > density.max(axis=0) - np.log(20)).sum(axis=0) <= 4
        spike = spike | few & (np.exp(log_shape) > 6 * ordinary)
    return spike


def independent(model, t, event, rng):
    """Return the least nll at which a run of differential evolution settles off every spike."""
    first = t[event].min()

    def nll(p):
        density, survival = model(p, t[:, None], first)
        return -np.where(event[:, None], density, survival).sum(axis=0)

    def with_gradient(p):
        steps = 1e-6 * np.eye(len(p))
        values = nll(np.column_stack([p, p[:, None] + steps, p[:, None] - steps]))
        return values[0], (values[1 : len(p) + 1] - values[len(p) + 1 :]) / 2e-6

    best = np.inf
    for run, largest in enumerate(LARGEST_SHAPES + SPARE_SHAPES):
        if run >= len(LARGEST_SHAPES) and best < np.inf:
            break
        law = [(np.log(0.1), np.log(largest)), (t.min() - 3, t.max() + 4)]
        box = {competing_weibulls: law * 2, mixed_weibulls: [(-5, 5), *law * 2]}
        found = optimize.differential_evolution(
            lambda p: np.where(is_spike(model, p, t, event), 1e100, nll(p)),
            box.get(model, [(-12, 9), *law]),
            strategy="randtobest1bin",
            popsize=15,
            maxiter=150,
            tol=0,
            atol=0.003,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=rng,
        )
        # A run that ends against the box, or against the spikes, is at no maximum yet.
        end = optimize.minimize(with_gradient, found.x, jac=True, method="BFGS")
        settled = np.abs(end.jac).max() < 0.01
        if settled and not is_spike(model, end.x[:, None], t, event)[0]:
            best = min(best, end.fun)
    return best


def main(samples=100, *names):
    print(
        f"{'model':28} {'as good':>8} {'better':>7} {'worse':>6} {'neither':>8} {'median ms':>10}"
    )
    for number, (name, model) in enumerate(MODELS.items()):
        if names and name not in names:
            continue
        ours, theirs, seconds = np.zeros((3, int(samples)))
        for i in range(int(samples)):
            rng = np.random.default_rng([1, number, i])
            t, event = draw(model, rng)
            start = time.process_time()
            ours[i] = pml.fit(name, pml.Lifetimes(np.exp(t), event)).nll
            seconds[i] = time.process_time() - start
            theirs[i] = independent(model, t, event, rng)
        ours = np.where(np.isnan(ours), np.inf, ours)
        worse, better = ours > theirs + TOLERANCE, ours < theirs - TOLERANCE
        print(
            f"{name:28} {(~worse).sum():8} {better.sum():7} {worse.sum():6} "
            f"{(np.isinf(ours) & np.isinf(theirs)).sum():8} {1000 * np.median(seconds):10.0f}",
            *(f"\n  sample {i}: {ours[i] - theirs[i]:.3f} worse" for i in np.flatnonzero(worse)),
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
