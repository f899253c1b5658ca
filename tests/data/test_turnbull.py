import numpy as np
import pytest
from scipy import optimize

import pymc_lindley as pml
from pymc_lindley import Lifetimes
from pymc_lindley.data import turnbull
from pymc_lindley.data.empirical import empirical_cdf
from tests.frequentist.test_fitting import censored


def assert_isotonic(visit, failed):
    data = Lifetimes.intervals(np.where(failed, 0, visit), np.where(failed, visit, np.inf))
    order = np.argsort(visit)
    exact = optimize.isotonic_regression(failed[order] * 1.0).x
    np.testing.assert_allclose(empirical_cdf(data).at(visit[order]), exact, atol=1e-6)


@pytest.mark.parametrize("n", [30, 150, 10_000])
def test_current_status_data_give_isotonic_regression(n):
    rng = np.random.default_rng(n)
    for _ in range(10):
        visit = np.sort(rng.uniform(2, 18, n))
        assert_isotonic(visit, 10 * rng.weibull(1.6, n) < visit)


def test_unsorted_current_status_data_on_which_em_crawls():
    lower, upper, _ = censored("current")
    assert_isotonic(np.where(upper == np.inf, lower, upper), upper < np.inf)


@pytest.mark.parametrize("late", [False, True])
def test_mass_added_anywhere_does_not_raise_the_likelihood(late):
    rng = np.random.default_rng(1)
    time, weight = 10 * rng.weibull(1.6, 500), rng.integers(1, 4, 500)
    lower, upper = time * rng.uniform(0.4, 1, 500), time * rng.uniform(1, 1.6, 500)
    lower[:100] = upper[:100]
    entry = np.minimum(lower, 8) * rng.uniform(-0.5, 1, 500).clip(0) * late
    estimate = empirical_cdf(Lifetimes.intervals(lower, upper, entry=entry, weight=weight))
    assert estimate.cdf[-1] == pytest.approx(1)

    def rows_holding(points):
        points = points[:, None]
        return (points == upper) | ((lower < points) & (points < upper)), entry < points

    mass = np.diff(estimate.cdf, prepend=0)
    chance, reached = (mass @ rows for rows in rows_holding(estimate.end))
    inside, entered = rows_holding(np.concatenate([lower, upper, entry[entry > 0]]))
    slope = inside @ (weight / chance) - entered @ (weight / reached)
    assert slope.max() / weight.sum() < 1e-6


def test_the_curve_ends_where_no_unit_is_seen_to_survive():
    # The likelihood is h1 (1 - h1) h2 (1 - (1 - h2) (1 - h3)), so h1 = 1/2 and h2 = 1.
    data = Lifetimes.intervals([0, 3, 3, 6], [3, 6, 9, 9], entry=[0, 0, 3, 6])
    np.testing.assert_allclose(empirical_cdf(data).at([3, 6]), [0.5, 1], atol=1e-12)


def test_the_curve_does_not_end_before_it_must():
    data = Lifetimes.intervals([1, 2], [9, 9], entry=[1, 2])
    assert empirical_cdf(data).at(2) < 1


def test_late_entry_on_tiny_intervals_is_kaplan_meier():
    lower, upper, entry = censored("late")
    narrow = empirical_cdf(Lifetimes.intervals(lower - 1e-9, upper, entry=entry))
    assert narrow.name == "Turnbull"
    exact = empirical_cdf(Lifetimes.intervals(lower, upper, entry=entry))
    np.testing.assert_allclose(narrow.at(exact.end), exact.cdf, atol=1e-6)


@pytest.mark.parametrize(
    ("limit", "reason"), [("_MOST_ROUNDS", "did not settle"), ("_MOST_ROWS", "distinct rows")]
)
def test_ks_without_an_estimate_is_nan_with_a_reason(monkeypatch, limit, reason):
    monkeypatch.setattr(turnbull, limit, 2)
    goodness = pml.fit("Weibull", Lifetimes.intervals(*censored("mixed")[:2])).gof()
    assert np.isnan(goodness.ks)
    assert reason in goodness.reason
