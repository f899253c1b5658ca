import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from pymc_lindley.model.redraw import redraw
from tests.frequentist.test_fitting import RIDGE, censored

pytestmark = pytest.mark.filterwarnings("error", "ignore::pymc_lindley.FitWarning")


def test_three_intervals_for_a_weak_parameter(air):
    fit = pml.fit("GMOIL", air)
    np.testing.assert_allclose(fit.ci(method="wald").loc["alpha"], [-257, 416], rtol=2e-3)
    np.testing.assert_allclose(fit.ci().loc["alpha"], [1.16, 5467], rtol=4e-3)
    np.testing.assert_allclose(fit.ci(method="profile").loc["alpha"], [4.77, np.inf], rtol=2e-3)
    with pytest.raises(ValueError, match="level"):
        fit.ci(5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_profile_against_the_normal_closed_form(air, unit):
    x = air.lower * unit
    half = x.std() * np.sqrt(np.expm1(stats.chi2(1).ppf(0.9) / 30))
    fit = pml.fit("Normal", x)
    np.testing.assert_allclose(
        fit.ci(0.9, "profile").loc["mu"], x.mean() + np.array([-half, half]), rtol=1e-5
    )
    assert fit.profile("mu", [x.mean() + half]).item() - fit.nll == pytest.approx(
        stats.chi2(1).ppf(0.9) / 2
    )


@pytest.mark.parametrize(
    ("name", "data"), [("GMOIL", RIDGE), ("TLL", pml.load_dataset("turbocharger"))]
)
def test_profile_ends_of_a_boundary_fit_have_the_right_deviance(name, data):
    fit = pml.fit(name, data)
    limits = fit.ci(method="profile")
    assert limits["upper"].iloc[0 if name == "GMOIL" else 2] == (np.inf if name == "GMOIL" else 1)
    for parameter, end in limits["lower"][limits["lower"] != 0].items():
        assert 2 * (pml.fit(name, data, fixed={parameter: end}).nll - fit.nll) == pytest.approx(
            3.8415, abs=2e-3
        )


def test_bands_against_the_exponential_closed_form(air):
    fit, t = pml.fit("Exponential", air), np.array([0, 10, 500.0])
    rate = 30 / air.lower.sum() * np.exp(np.array([0, 1, -1]) * stats.norm.ppf(0.975) / 30**0.5)
    flipped = rate[[0, 2, 1]]
    np.testing.assert_allclose(fit.predict("survival", t), np.exp(-np.outer(t, rate)), rtol=1e-4)
    np.testing.assert_allclose(fit.predict("cdf", t), 1 - np.exp(-np.outer(t, flipped)), rtol=1e-4)
    np.testing.assert_allclose(fit.predict("cumulative_hazard", t), np.outer(t, flipped), rtol=1e-4)
    np.testing.assert_allclose(fit.predict("hazard", 3), [flipped], rtol=1e-4)
    np.testing.assert_allclose(fit.predict("quantile", 0.1), [-np.log(0.9) / rate], rtol=1e-4)
    np.testing.assert_allclose(fit.predict("mean"), [1 / rate], rtol=1e-4)
    np.testing.assert_allclose(fit.predict("mean_residual_life", 40), [1 / rate], rtol=1e-4)
    assert fit.predict("density", 7)["estimate"].item() == pytest.approx(
        rate[0] * np.exp(-7 * rate[0])
    )


@pytest.mark.parametrize(
    ("name", "data"), [("Weibull", [1, 2, 2.5, 4, 9, 30]), ("GMOIL", RIDGE), ("EEIL", RIDGE)]
)
def test_bands_stay_in_range_and_stay_informative(name, data):
    band = pml.fit(name, data).predict("survival", [0, 0.01, 3, 20, 1e4, np.inf])
    ordered = np.column_stack([np.zeros(6), band[["lower", "estimate", "upper"]], np.ones(6)])
    assert (np.diff(ordered) >= 0).all()
    assert 0.1 < band["upper"][20] - band["lower"][20] < 0.7


def test_the_mean_has_no_upper_limit_if_the_tail_may_be_too_heavy(air):
    assert pml.fit("GMOIL", air).predict("mean")["upper"].item() == np.inf
    assert (pml.fit("IL", air).predict("mean") == np.inf).all(axis=None)


def test_bootstrap_against_the_exact_law_of_a_type_ii_rate():
    fit = pml.fit("Exponential", pml.Lifetimes.type_ii(np.arange(1.0, 11), 40))
    result, rate = fit.bootstrap(4000, seed=1), fit.params["lam"]
    exact = stats.invgamma(10, scale=10 * rate)
    assert result.bias["lam"] == pytest.approx(rate / 9, rel=0.15)
    assert result.corrected["lam"] == rate - result.bias["lam"]
    np.testing.assert_allclose(result.ci().loc["lam"], exact.ppf([0.025, 0.975]), rtol=0.04)
    assert (result.ci(bias_corrected=True) < result.ci()).all(axis=None)
    assert "4000 converged" in repr(result)


def test_nonparametric_bootstrap_of_a_mean(air):
    result = pml.fit("Normal", air).bootstrap(2000, kind="nonparametric", seed=1)
    assert result.se["mu"] == pytest.approx(air.lower.std() / 30**0.5, rel=0.05)


@pytest.mark.parametrize(
    "kind", ["complete", "right", "left", "interval", "mixed", "current", "late"]
)
def test_the_parametric_bootstrap_repeats_the_censoring(kind):
    lower, upper, entry = censored(kind)
    fit = pml.fit("Weibull", pml.Lifetimes.intervals(lower, upper, entry=entry))
    drawn = redraw(fit.distribution, fit.data, 40, np.random.default_rng(1))
    again = pml.Lifetimes.intervals(drawn.lower.ravel(), drawn.upper.ravel())
    for name, count in fit.data.counts().items():
        assert again.counts()[name] / 40 == pytest.approx(
            count, abs=12 if count else 8 * (name != "exact")
        )
    result = fit.bootstrap(300, seed=1)
    np.testing.assert_allclose(result.se, fit.se, rtol=0.25)
    assert (result.bias.abs() < 0.5 * fit.se).all()


def test_bootstrap_p_value_against_lilliefors(air):
    x = np.log(air.lower)
    goodness = pml.fit("Normal", x).gof(2000, seed=1)
    peer = stats.goodness_of_fit(stats.norm, x, statistic="ks", n_mc_samples=4000, rng=1)
    assert goodness.ks_p_boot == pytest.approx(peer.pvalue, abs=0.06)
    assert goodness.ks_p > goodness.ks_p_boot + 0.2
    assert pml.fit("Lindley", air).gof(200, seed=1).ks_p_boot < 0.01


def test_censored_goodness_of_fit():
    lower, upper, _ = censored("right")
    fit = pml.fit("Weibull", pml.Lifetimes(lower, upper < np.inf))
    goodness = fit.gof(100, seed=1)
    curve = stats.ecdf(stats.CensoredData.right_censored(lower, upper == np.inf)).cdf
    grid = np.concatenate([lower, lower - 1e-9])
    assert goodness.ks == pytest.approx(
        np.abs(curve.evaluate(grid) - fit.distribution.cdf(grid)).max()
    )
    assert np.isnan([goodness.ks_p, goodness.w_star, goodness.a_star]).all()
    assert "censored" in goodness.reason
    assert goodness.ks_p_boot > 0.05


@pytest.mark.parametrize(
    ("small", "large", "df", "boundary"),
    [
        ("IL", "GMOIL", 2, False),
        ("Weibull", "MO-HL-W", 1, False),
        ("Exponential", "Gamma", 1, False),
        ("IW", "EIL", 1, True),
        ("Exponential", "Lomax", 1, True),
    ],
)
def test_likelihood_ratio(air, small, large, df, boundary):
    null, full = pml.fit(small, air), pml.fit(large, air)
    test = pml.lr_test(null, full)
    assert (test.df, test.boundary) == (df, boundary)
    assert test.p_value == pytest.approx(stats.chi2(df).sf(2 * (null.nll - full.nll)))


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("Lindley", "Weibull"),
        ("Weibull", "GMOIL"),
        ("Gamma", "MO-HL-W"),
        ("Gamma", "Weibull"),
        ("LogNormal", "EEIL"),
    ],
)
def test_likelihood_ratio_refuses_models_that_are_not_nested(air, small, large):
    with pytest.raises(ValueError, match="not nested"):
        pml.lr_test(pml.fit(small, air), pml.fit(large, air))


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [pml.Weibull.freeze(1.5, 10), pml.PowerLindley.freeze(0.8, 0.6)], ids=repr
)
def test_coverage_of_profile_intervals_and_bands(law):
    rng, truth, times = (
        np.random.default_rng(1),
        np.array(list(law.params.values())),
        law.ppf([0.2, 0.6]),
    )
    end = optimize.brentq(lambda c: law.restricted_mean(c) / c - 0.3, 0.1, 1e3)  # 30% censored
    hits = []
    for _ in range(600):
        x, cut = law.rvs(100, rng), rng.uniform(0, end, 100)
        fit = pml.fit(law.family, pml.Lifetimes(np.minimum(x, cut), x <= cut))
        limits = np.vstack(
            [fit.ci(method="profile"), fit.predict("survival", times)[["lower", "upper"]]]
        )
        hits.append((limits[:, 0] < [*truth, 0.8, 0.4]) & (limits[:, 1] > [*truth, 0.8, 0.4]))
    print("coverage", np.mean(hits, axis=0))
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.03)


def test_a_profile_follows_a_ridge(air):
    fit, grid = pml.fit("GMOIL", air), np.geomspace(1e3, 1e7, 9)
    held = [pml.fit("GMOIL", air, fixed={"alpha": alpha}).nll for alpha in grid]
    np.testing.assert_allclose(fit.profile("alpha", grid), held, atol=1e-4)
    assert fit.profile("alpha", 1e6).item() == pytest.approx(held[6], abs=1e-4)


def test_losing_a_ridge_does_not_close_an_interval():
    data = pml.load_dataset("repair_times")
    fit = pml.fit("GOLiLomax", data)
    assert pml.fit("GOLiLomax", data, fixed={"alpha": 1e8}).nll < fit.nll + 1
    assert fit.ci(method="profile").loc["alpha", "upper"] == np.inf
