"""The nonparametric estimate under right truncation."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from pymc_lindley import Lifetimes
from pymc_lindley.data import empirical
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.turnbull import NoEstimateError

LAW = stats.weibull_min(1.6, scale=10)


def windowed(seed, n, late):
    """Draw units that are seen only if they fail inside their own windows."""
    rng = np.random.default_rng(seed)
    time, entry = LAW.rvs(5 * n, rng), rng.uniform(-6, 10, 5 * n).clip(0) * late
    cutoff = entry + rng.uniform(4, 18, 5 * n)
    seen = np.flatnonzero((entry < time) & (time <= cutoff))[:n]
    return time[seen], entry[seen], cutoff[seen]


def test_lynden_bell_is_kaplan_meier_backwards():
    time, _, cutoff = map(np.ceil, windowed(0, 200, False))
    weight = 1 + np.arange(200) % 3
    estimate = empirical_cdf(Lifetimes(time, cutoff=cutoff, weight=weight))
    lifelines = pytest.importorskip("lifelines")
    peer = lifelines.KaplanMeierFitter().fit(50 - time, entry=49.5 - cutoff, weights=weight)
    assert (estimate.name, estimate.cutoff) == ("Lynden-Bell", cutoff.max())
    np.testing.assert_allclose(estimate.at(time), peer.predict(49.5 - time), atol=1e-12)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("width", [0, 3])
@pytest.mark.parametrize("seed", range(3))
def test_no_masses_on_a_grid_have_a_higher_likelihood(late, width, seed):
    time, entry, cutoff = windowed(seed, 80, late)
    time, entry, cutoff = np.ceil(time), np.floor(entry), np.ceil(cutoff)
    spread = np.random.default_rng(seed).integers(0, width + 1, (2, 80))
    lower, upper = time - spread[0], time + spread[1]
    cutoff[:10] = np.inf if seed else cutoff[:10]
    upper[:5] = np.inf if width else upper[:5]
    lower = np.where(lower < upper, (lower - 1).clip(entry), lower)
    grid = np.arange(1.0, 40)[:, None]
    window = (entry < grid) & (grid <= cutoff)
    inside = window & ((grid == upper) | ((lower < grid) & (grid < upper)))

    def nll(mass):
        return np.log(mass @ window).sum() - np.log(mass @ inside).sum()

    best = optimize.minimize(lambda z: nll(special.softmax(z)), np.zeros(len(grid)))
    estimate = empirical_cdf(Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff))
    mass = np.diff(np.append(estimate.at(grid[:-1, 0]), 1), prepend=0)
    assert best.fun - 0.01 < nll(mass) < best.fun + 1e-7


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("rounded", [False, True])
def test_the_estimate_is_of_the_law_given_failure_by_the_last_cutoff(late, rounded):
    time, entry, cutoff = windowed(1, 3000, late)
    data = Lifetimes(time, entry=entry, cutoff=cutoff)
    estimate = empirical_cdf(data.rounded(0.5) if rounded else data)
    ages = np.linspace(1, 15, 15)
    truth = LAW.cdf(ages) / LAW.cdf(estimate.cutoff)
    assert np.abs(estimate.at(ages) - truth).max() < 0.04
    assert np.abs(empirical_cdf(Lifetimes(time)).at(ages) - truth).max() > 0.06


@pytest.mark.parametrize("last_cutoff", [5, 9])
def test_windows_that_do_not_link_up_give_no_estimate(last_cutoff):
    data = Lifetimes([1, 2, 7, 8], entry=[0, 0, 6, 6], cutoff=[3, last_cutoff, 9, 9])
    with pytest.raises(NoEstimateError, match="overlap too little"):
        empirical_cdf(data)


def test_a_failed_estimate_is_not_tried_again(monkeypatch):
    data = Lifetimes([1, 7], entry=[0, 6], cutoff=[3, 9])
    for _ in range(2):
        with pytest.raises(NoEstimateError, match="overlap too little"):
            empirical_cdf(data)
        monkeypatch.setattr(empirical, "turnbull", None)
