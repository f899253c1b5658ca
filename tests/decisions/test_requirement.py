"""Requirements: the outcome, its bound, and tests that were run to a plan."""

import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def run(plan, failures, when):
    times = [*(plan.duration * when * np.linspace(0.9, 1, failures)), plan.duration]
    weight = [1] * failures + [plan.units - failures]
    return pml.Lifetimes(times, np.arange(failures + 1) < failures, weight=weight)


@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize(
    ("options", "fixed"),
    [
        ({}, None),
        ({"units": 20, "shape": 1.5}, {"shape": 1.5}),
        ({"duration": 48, "shape": 1.5}, {"shape": 1.5}),
        ({"units": 9, "shape": 0.5, "family": "LogNormal"}, {"sigma": 0.5}),
        ({"units": 9, "family": "Lindley"}, None),
    ],
)
def test_a_plan_that_is_passed_is_shown_and_one_more_failure_is_not(options, fixed, failures):
    plan, family = pml.plan(0.9, 100, 0.95, failures, **options), options.get("family", "Weibull")
    for seen, when, outcome in (failures, 0.01, "shown"), (failures + 1, 0.99, "not shown"):
        data = run(plan, seen, when)
        result = pml.fit(family, data, fixed=fixed) if options or seen else pml.compare(data)
        found = result.demonstrates(0.9, at=100, confidence=0.95)
        assert (found.outcome, found.method) == (outcome, "exact binomial")
        if outcome == "shown" and "units" in options:
            assert found.bound == pytest.approx(0.9)


def test_a_test_as_long_as_the_requirement_has_the_binomial_bounds():
    data = pml.Lifetimes([20, 50, 70, 90, 100], [1, 1, 1, 1, 0], weight=[1, 1, 1, 1, 8])
    found = pml.fit(pml.Weibull, data).demonstrates(0.9, 100, 0.9)
    truth = stats.binomtest(8, 12).proportion_ci(0.8)
    assert (found.bound, found.upper) == pytest.approx(tuple(truth))
    assert found.verdict == (
        "Refuted: with 90% confidence the reliability at 100 is at most 84.6%, but 90% is required."
    )


@pytest.mark.parametrize(("at", "outcome"), [(3, "shown"), (6, "not shown"), (12, "refuted")])
def test_other_data_have_the_bounds_of_their_model(air, at, outcome):
    found = pml.fit(pml.Exponential, air).demonstrates(0.9, at, 0.9)
    rates = stats.chi2(60).ppf([0.9, 0.1]) / (2 * air.lower.sum())
    np.testing.assert_allclose(-np.log([found.bound, found.upper]), at * rates, rtol=0.03)
    assert found.outcome == outcome


def test_a_bound_that_just_misses_is_not_rounded_up_to_the_requirement():
    found = pml.compare(pml.Lifetimes([100], [0], weight=[2994])).demonstrates(0.999, 100, 0.95)
    assert found.verdict.startswith("Not shown") and "at least 99.89999" in found.verdict


@pytest.mark.parametrize(
    ("requirement", "words"),
    [((1, 5), "No test can show"), ((0.9, -5), "at must be"), ((0.9, 5, 0.1), "at least 0.5")],
)
def test_what_a_requirement_refuses(requirement, words):
    with pytest.raises(ValueError, match=words):
        pml.system(pml.Weibull.freeze(2, 100)).demonstrates(*requirement)


def test_survivors_that_ran_a_little_longer_do_not_rescue_a_failed_test():
    data = pml.Lifetimes([950, 980, 1000, 1010], [1, 1, 0, 0], weight=[1, 1, 20, 16])
    found = pml.fit(pml.Weibull, data).demonstrates(0.9, 1000)
    assert found.outcome == "not shown"
    assert found.bound == pytest.approx(stats.binomtest(36, 38).proportion_ci(0.8).low)


def test_no_model_shows_what_the_units_have_missed():
    data = pml.Lifetimes([*np.linspace(1, 9, 8), *np.linspace(900, 1100, 32)])
    fit = pml.fit(pml.Exponential, data)
    assert fit.predict("survival", 10, 0.9, side="lower")["lower"].item() > 0.9
    assert fit.demonstrates(0.9, 10).outcome == "refuted"
