"""Replacement ages, against relife's figures and SciPy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import pymc_lindley as pml
from pymc_lindley.answers.decisions.replacement import cost_curve
from tests.known import Known

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

WEIBULL = pml.Weibull.freeze


def rate(law, age, failure):
    return (law.sf(age) + failure * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]


@pytest.mark.parametrize(
    ("law", "failure", "options", "age", "cost_rate", "unplanned"),
    [
        (WEIBULL(2.5, 1000), 5, {}, 493.04696, 0.003462043, 0.005635302),
        (WEIBULL(3.160470, 27718.718), 10, {}, 10860.19, 1.355342e-4, 4.030383e-4),
        (WEIBULL(3, 40), 5, {"discount": 0.04}, 22.307742, 0.053306628, None),
        (pml.LogNormal.freeze(np.log(1000), 0.5), 5, {}, 503.80127, 0.002704902, 0.004412485),
        (pml.Lindley.freeze(1), 10, {}, 1.5967048, 6.4977096, 6.6666667),
        (pml.Lindley.freeze(1), 3, {}, np.inf, 2, 2),
        (WEIBULL(0.8, 1000), 5, {}, np.inf, 0.004413051, 0.004413051),
        (WEIBULL(2.5, 1000), 5, {"repair": "minimal"}, 446.65839, 0.003731412, np.inf),
        (WEIBULL(1, 1000), 5, {"repair": "minimal"}, np.inf, 0.005, 0.005),
        (WEIBULL(2.5, 1000), 1, {}, np.inf, 0.005635302 / 5, 0.005635302 / 5),
    ],
)
def test_the_best_age_of_a_known_law(law, failure, options, age, cost_rate, unplanned):
    table = pml.system(law).replacement(1, failure, **options)
    np.testing.assert_allclose(table.loc[["age", "cost_rate"]].T, [[age, cost_rate]] * 3, rtol=2e-6)
    if unplanned is not None:
        assert table.loc["saving", "estimate"] == pytest.approx(1 - cost_rate / unplanned, abs=1e-6)
    assert table.attrs["verdict"].startswith("No planned replacement pays") == (age == np.inf)
    assert table.attrs["chance_to_pay"] == (age < np.inf)


def test_discounted_minimal_repair():
    def annuity(age):
        repairs = integrate.quad(lambda t: np.exp(-0.04 * t) * 3 / 40 * (t / 40) ** 2, 0, age)[0]
        return 0.04 * (5 * np.exp(-0.04 * age) + 2 * repairs) / -np.expm1(-0.04 * age)

    best = optimize.minimize_scalar(annuity, bounds=(1, 200))
    found = pml.system(WEIBULL(3, 40)).replacement(5, 2, 0.04, repair="minimal")["estimate"]
    np.testing.assert_allclose(found, [best.x, best.fun, 1 - best.fun / annuity(1000)], rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("shape", [1.3, 60])
def test_neither_the_unit_of_time_nor_a_steep_law_matters(shape, scale):
    law = stats.weibull_min(shape)
    best = optimize.minimize_scalar(lambda t: rate(law, t, 20), bounds=(0.01, 0.99))
    found = pml.system(WEIBULL(shape, scale)).replacement(1, 20)["estimate"]
    np.testing.assert_allclose(found[:2], [best.x * scale, best.fun / scale], rtol=1e-4)


def test_a_unit_is_best_replaced_as_its_failure_free_period_ends():
    law = pml.generators.threshold(pml.Exponential).freeze(lam=0.01, threshold=70)
    found = pml.system(law).replacement(1, 50)["estimate"]
    np.testing.assert_allclose(found[:2], [70, 1 / 70], rtol=1e-4)


def test_from_draws_the_age_has_the_least_expected_cost():
    shapes, scales = np.array([0.8, 2, 3, 5]), np.array([90.0, 100, 80, 130])
    laws = [stats.weibull_min(a, scale=b) for a, b in zip(shapes, scales, strict=True)]
    best = optimize.minimize_scalar(
        lambda t: np.mean([rate(law, t, 8) for law in laws]), bounds=(5, 200)
    )
    known = Known(pml.Weibull, None, {"alpha": shapes, "beta": scales})
    table = known.replacement(1, 8)
    np.testing.assert_allclose(table["estimate"][:2], [best.x, best.fun], rtol=1e-4)
    assert (table.attrs["chance_to_pay"], table.loc["age", "upper"]) == (0.75, np.inf)
    rates = np.array([rate(law, best.x, 8) for law in laws])
    savings = 1 - rates * [law.mean() / 8 for law in laws]
    ends = [[rates.min(), rates.max()], [savings.min(), savings.max()]]
    np.testing.assert_allclose(table.iloc[1:, 1:], ends, rtol=1e-3)
    curve = cost_curve(known, 1, 8, ages=[best.x])
    np.testing.assert_allclose(curve.iloc[0], [best.fun, *ends[0]], rtol=1e-5)


def test_a_fit_answers_at_its_estimates_and_covariates():
    rng = np.random.default_rng(0)
    load = np.repeat([1.0, 2.0], 20)
    data = pml.Lifetimes(100 / load * rng.weibull(3, 40), covariates={"load": load})
    fit = pml.fit(pml.Weibull, data, formula="load")
    shape, scale, slope = fit.params
    law = stats.weibull_min(shape, scale=scale * np.exp(3 * slope))
    best = optimize.minimize_scalar(lambda t: rate(law, t, 5), bounds=(1, 100))
    table = fit.replacement(1, 5, covariates={"load": 3})
    np.testing.assert_allclose(table["estimate"][:2], [best.x, best.fun], rtol=1e-5)
    assert table.eval("lower < estimate < upper").all()
    assert any("load = 3 is outside" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ((-1, 5), "planned cost must be a positive"),
        ((1, np.inf), "failure must be a positive"),
        ((6, 5), "above that of a failure"),
        ((1, 5, -0.1), "discount must be"),
    ],
)
def test_what_a_replacement_refuses(costs, words):
    with pytest.raises(ValueError, match=words):
        pml.system(WEIBULL(2, 100)).replacement(*costs)


def test_a_yearly_discount_on_hours_is_questioned():
    with pytest.warns(pml.FitWarning, match="0.05 / 8760"):
        pml.system(WEIBULL(2, 20_000)).replacement(1, 5, discount=0.05)
