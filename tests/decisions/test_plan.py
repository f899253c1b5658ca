"""Test plans, against SurPyval's tables and SciPy's binomial."""

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from tests.known import Known


@pytest.mark.parametrize(
    ("reliability", "confidence", "options", "units"),
    [
        (0.9, 0.9, {}, [22, 38, 52]),
        (0.9, 0.9, {"duration": 100, "shape": 7}, [22, 38, 52]),
        (0.999, 0.95, {}, [2995]),
        (0.9, 0.95, {"duration": 48, "shape": 1.5}, [86, 136, 181]),
        (0.9, 0.9, {"duration": 150, "shape": 2}, [10]),
        (0.9, 0.9, {"duration": 150, "shape": 3}, [7]),
        (0.9, 0.95, {"duration": 150, "shape": 0.5, "family": "LogNormal"}, [8]),
        (0.5, 0.75, {}, [2]),  # met exactly
    ],
)
def test_the_units_for_a_duration(reliability, confidence, options, units):
    nearby = pml.plan(reliability, 100, confidence, **options).nearby()
    assert nearby["units"][: len(units)].tolist() == units


def test_the_duration_for_some_units_and_the_chance_to_pass():
    test = pml.plan(0.9, at=100, failures=1, units=20, shape=1.5)
    law = pml.Weibull.freeze(1.5, 100 / (-np.log(0.99)) ** (1 / 1.5))
    for truth in (0.99, law):
        table = test.nearby(truth)[:3]
        np.testing.assert_allclose(table["duration"], [126.43386, 174.79363, 214.9985], rtol=1e-7)
        chances = [0.751441, 0.923776, 0.976751]
        np.testing.assert_allclose(table["chance_to_pass"], chances, atol=1e-6)
    assert test.chance_to_pass(0.9) == pytest.approx(0.05)
    assert repr(test).startswith("Test 20 units for a time of 174.8. If at most 1 fails")


@pytest.mark.parametrize(
    ("family", "shape", "survival"),
    [
        ("Gamma", 3, lambda t, x: stats.gamma(3, scale=x).sf(t)),
        ("LogLogistic", 2, lambda t, x: stats.fisk(2, scale=x).sf(t)),
        ("Exponential", None, lambda t, x: stats.expon(scale=x).sf(t)),
        ("Normal", {"sigma": 20}, lambda t, x: stats.norm(x, 20).sf(t)),
        ("Lindley", None, lambda t, x: (1 + t / (x + 1)) * np.exp(-t / x)),
    ],
)
def test_any_family_with_a_known_shape(family, shape, survival):
    test = pml.plan(0.9, 100, 0.9, failures=2, units=12, shape=shape, family=family)
    borderline = optimize.brentq(lambda x: survival(100, x) - 0.9, 1, 1e4)
    assert stats.binom.cdf(2, 12, 1 - survival(test.duration, borderline)) == pytest.approx(0.1)


def test_an_earlier_result_averages_the_chance_over_its_draws():
    rates = np.array([1e-4, 5e-4, 2e-3])
    known = Known(pml.Exponential, None, {"lam": rates})
    truth = stats.binom.cdf(1, 38, stats.expon.cdf(100 * rates)).mean()
    assert pml.plan(0.9, 100, 0.9, failures=1).chance_to_pass(known) == pytest.approx(truth)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reliability": 1}, "No test can show"),
        ({"reliability": -0.5}, "between 0 and 1"),
        ({"at": 0}, "at must be a positive"),
        ({"failures": 0.5}, "whole number"),
        ({"duration": 50}, "needs the shape"),
        ({"units": 10}, "needs the shape"),
        ({"units": 10, "duration": 5}, "not both"),
        ({"units": 2, "failures": 2, "shape": 1}, "cannot fail"),
        ({"duration": 50, "shape": -1}, "shape must be a positive"),
        ({"duration": 1e-9, "shape": 3}, "the limit"),
        ({"duration": 50, "shape": 2, "family": "Exponential"}, "has no shape"),
        ({"duration": 50, "shape": 2, "family": "GMOIL"}, "all its parameters but one"),
        ({"duration": 500, "shape": {"beta": 300}}, "must set the scale"),
    ],
)
def test_what_a_plan_refuses(options, words):
    with pytest.raises(ValueError, match=words):
        pml.plan(**{"reliability": 0.9, "at": 100} | options)
