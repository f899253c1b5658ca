"""Right truncation, against a likelihood written with SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from pymc_lindley.frequentist.batch import fit_samples
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.specification import Specification

PEERS = {
    "Weibull": lambda alpha, beta: stats.weibull_min(alpha, scale=beta),
    "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
}


def seen(count, late, effect, seed=1):
    """Return the units, of `count`, that fail between their entry and their cutoff."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=count)
    time = 10 * rng.weibull(1.8, count) * np.exp(effect * x)
    entry = late * rng.uniform(-2, 5, count).clip(0)
    cutoff = np.where(rng.random(count) < 0.1, np.inf, rng.uniform(6, 25, count))
    kept = (entry < time) & (time <= cutoff)
    return time[kept], entry[kept], cutoff[kept], x[kept]


def nll(law, stretch, lower, upper, entry, cutoff):
    def between(start, end):
        return law.cdf(end / stretch) - law.cdf(start / stretch)

    chance = law.pdf(lower / stretch) / stretch
    if (lower < upper).any():
        chance = np.where(lower == upper, chance, between(lower, np.minimum(upper, cutoff)))
    return -np.log(chance / between(entry, cutoff)).sum()


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("case", ["alone", "entry", "censored", "covariate", "large"])
def test_against_scipy(name, case):
    effect = 0.4 * (case == "covariate")
    time, entry, cutoff, x = seen(8000 if case == "large" else 200, case != "alone", effect)
    upper = np.where((np.arange(len(time)) % 5 == 0) & (case == "censored"), np.inf, time)
    lower = np.where(upper > time, (entry + time) / 2, time)
    window = {"entry": None if case == "alone" else entry, "cutoff": cutoff}
    data = pml.Lifetimes.intervals(lower, upper, covariates={"x": x}, **window)
    fit = pml.fit(name, data, formula="x" if effect else None)

    def objective(values):
        stretch = np.exp(values[2] * x) if effect else 1.0
        return nll(PEERS[name](*values[:2]), stretch, lower, upper, entry, cutoff)

    found, steps = fit.params.to_numpy(), 1e-2 * np.diag(fit.se)
    assert fit.status == "converged"
    assert fit.nll == pytest.approx(objective(found), abs=1e-7)
    assert optimize.minimize(objective, found, options={"maxiter": 2}).fun > fit.nll - 1e-7
    second = [
        [
            sum(s * t * objective(found + s * a + t * b) for s in (1, -1) for t in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(
        steps @ np.linalg.inv(np.array(second) / 4) @ steps, fit.cov, rtol=2e-3
    )


@pytest.mark.parametrize("name", ["Weibull", "Gamma", "LogLogistic"])
def test_a_scale_that_runs_past_the_cutoff_is_a_boundary(name):
    # Failures crowd towards the cutoff, so the best law is the power (t / 10)^k.
    time = 10 * np.array([0.05, 0.3, 0.55, 0.7, 0.8, 0.9, 0.93, 0.97, 0.99])
    with pytest.warns(pml.FitWarning, match="what share of all units"):
        fit = pml.fit(name, pml.Lifetimes(time, cutoff=[10] * 9))
    power = -1 / np.log(time / 10).mean()
    assert fit.status == "boundary"
    assert fit.nll == pytest.approx(-stats.powerlaw(power, scale=10).logpdf(time).sum(), abs=1e-5)


def test_each_sample_of_a_batch_has_its_own_window():
    samples = [[column[:60] for column in seen(200, True, 0.0, seed)] for seed in range(3)]
    time, entry, cutoff, _ = np.stack(samples, axis=1)
    spec = Specification(pml.Weibull, pml.Weibull.params)
    table = fit_samples(spec, Samples(time, time, np.ones(time.shape), entry, cutoff))
    for (t, start, end, _), row in zip(samples, table.itertuples(), strict=True):
        best = optimize.minimize(
            lambda v, rows: nll(PEERS["Weibull"](*np.exp(v)), 1.0, *rows),
            [0.5, 2.3],
            ((t, t, start, end),),
        )
        assert row.nll == pytest.approx(best.fun, abs=1e-6)
