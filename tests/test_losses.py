"""Bayes estimates against the closed forms of a gamma posterior."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import pymc_lindley as pml
from pymc_lindley.model import losses

SHAPE, RATE = 7.0, 3.0
LAW = stats.gamma(SHAPE, scale=1 / RATE)
DRAWS = LAW.ppf((np.arange(40_000) + 0.5) / 40_000)


@pytest.mark.parametrize(
    ("loss", "c", "exact"),
    [
        ("squared", 1, SHAPE / RATE),
        ("absolute", 1, LAW.median()),
        ("linex", 1.5, SHAPE * np.log1p(1.5 / RATE) / 1.5),
        ("linex", -0.5, SHAPE * np.log1p(-0.5 / RATE) / -0.5),
        ("entropy", 1, (SHAPE - 1) / RATE),
        ("entropy", -2, special.poch(SHAPE, 2) ** 0.5 / RATE),
    ],
)
def test_each_loss(loss, c, exact):
    assert losses.estimates({"x": DRAWS}, loss, c)["x"] == pytest.approx(exact, rel=2e-4)
    grid = np.linspace(0.01, 15, 20_000)
    weighted = losses.bayes_estimate(np.c_[grid, grid], loss, c, LAW.pdf(grid))
    assert weighted == pytest.approx([exact] * 2, rel=1e-3)


def test_the_highest_density_interval_has_equal_densities_at_its_ends():
    below = optimize.brentq(lambda p: np.diff(LAW.pdf(LAW.ppf([p, p + 0.9])))[0], 1e-6, 0.09)
    exact = LAW.ppf([below, below + 0.9])
    assert losses.intervals({"x": DRAWS}, 0.9).loc["x"].tolist() == pytest.approx(exact, rel=1e-3)
    grid = np.linspace(0.01, 15, 200_000)
    assert losses.highest_density(grid, 0.9, LAW.pdf(grid)) == pytest.approx(exact, rel=0.01)


def test_an_estimate_that_the_draws_do_not_give_is_said_to_be_so():
    with pytest.warns(pml.FitWarning, match="x is not always positive"):
        assert np.isnan(losses.estimates({"x": DRAWS - 2}, "entropy", 1)["x"])
    with pytest.warns(pml.FitWarning, match="a few extreme draws"):  # E[exp(4 x)] is infinite
        losses.estimates({"x": DRAWS}, "linex", -4)
    with pytest.raises(ValueError, match="other than 0"):
        losses.bayes_estimate(DRAWS, "linex", 0)
    with pytest.raises(ValueError, match="squared, absolute, linex, entropy"):
        losses.bayes_estimate(DRAWS, "quadratic")
