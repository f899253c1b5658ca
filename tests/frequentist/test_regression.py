import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml

FORMULA = "age + prio + C(fin)"


def prisoners():
    return pytest.importorskip("lifelines.datasets").load_rossi()


def rossi(**changes):
    table = prisoners()
    return pml.Lifetimes(table["week"], table["arrest"], covariates=table.assign(**changes))


@pytest.mark.parametrize("name", ["Weibull", "LogNormal"])
def test_accelerated_failure_time_against_lifelines(name):
    fit = pml.fit(name, rossi(), formula=FORMULA)
    peer = getattr(pytest.importorskip("lifelines"), f"{name}AFTFitter")().fit(
        prisoners(), "week", "arrest", formula=FORMULA
    )
    table = peer.summary.loc["lambda_" if name == "Weibull" else "mu_"].drop("Intercept")
    assert (fit.nll, fit.k) == pytest.approx((-peer.log_likelihood_, 5))
    np.testing.assert_allclose(fit.params[table.index], table["coef"], rtol=2e-3)
    np.testing.assert_allclose(fit.se[table.index], table["se(coef)"], rtol=1e-3)
    new = prisoners().iloc[[0, 7]]
    ours = fit.predict("survival", [10, 40], covariates=new)["estimate"].unstack("row")
    np.testing.assert_allclose(ours, peer.predict_survival_function(new, [10, 40]), rtol=1e-4)
    np.testing.assert_allclose(
        fit.distribution_at(new).median(), peer.predict_median(new), rtol=1e-3
    )


def test_formulas_on_parameters_against_lifelines():
    fit = pml.fit("Weibull", rossi(), formula={"beta": "age", "alpha": "prio"})
    peer = (
        pytest.importorskip("lifelines")
        .WeibullAFTFitter()
        .fit(prisoners(), "week", "arrest", formula="age", ancillary="prio")
    )
    rows = peer.summary.loc[[("lambda_", "age"), ("rho_", "prio")]]
    np.testing.assert_allclose(fit.params[["beta:age", "alpha:prio"]], rows["coef"], rtol=2e-3)
    np.testing.assert_allclose(fit.se[["beta:age", "alpha:prio"]], rows["se(coef)"], rtol=1e-3)
    base = peer.summary.xs("Intercept", level=1)
    np.testing.assert_allclose(
        fit.se[["beta", "alpha"]], np.exp(base["coef"]) * base["se(coef)"], rtol=2e-3
    )


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize("name", ["Lindley", "PowerLindley", "MOHLWeibull"])
def test_centring_does_not_matter(name):
    one, other = (
        pml.fit(name, rossi(age=prisoners()["age"] + shift), formula=FORMULA) for shift in (0, 300)
    )
    assert ("Intercept" in one.params) == (name != "MOHLWeibull")
    assert (one.nll, one.params["age"]) == pytest.approx((other.nll, other.params["age"]), rel=1e-5)


def test_intervals_tests_and_comparison_with_a_formula():
    fit = pml.fit("Weibull", rossi(), formula="age + prio")
    profile = fit.ci(method="profile")
    np.testing.assert_allclose(profile.loc["age"], fit.ci().loc["age"], rtol=0.25)
    without = pml.fit("Weibull", rossi(), formula="prio")
    assert fit.profile("age", [0]).item() == pytest.approx(without.nll)
    held = pml.fit("Weibull", rossi(), formula={"beta": "age + prio"}).profile(
        "beta", profile.loc["beta"]
    )
    np.testing.assert_allclose(held - fit.nll, 1.9207, atol=1e-3)
    assert pml.lr_test(without, fit).df == 1
    with pytest.raises(ValueError, match="not nested"):
        pml.lr_test(pml.fit("Weibull", rossi(), formula="fin"), fit)
    for kind in ("parametric", "nonparametric"):
        assert fit.bootstrap(100, kind=kind, seed=1).se["age"] == pytest.approx(
            fit.se["age"], rel=0.3
        )
    assert 0 < fit.gof(20, seed=1).ks_p_boot <= 1
    table = pml.compare(rossi(), ["Weibull", "Exponential"], formula="age + prio").table
    assert table.loc["Weibull", "aic"] == fit.aic


def test_a_group_without_failures_is_a_boundary():
    data = pml.Lifetimes([1, 2, 3, 5, 4, 6], [1, 1, 1, 1, 0, 0], covariates={"arm": list("aaaabb")})
    with pytest.warns(pml.FitWarning, match=r"arm\[T.b\] → ∞"):
        assert np.isnan(pml.fit("Weibull", data, formula="arm").se.iloc[-1])


def test_a_large_regression_equals_least_squares():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=25_000), "rare": np.arange(25_000) < 3})
    y = 1 + 0.5 * frame["x"] + frame["rare"] + rng.normal(size=25_000)
    fit = pml.fit("LogNormal", pml.Lifetimes(np.exp(y), covariates=frame), formula="x + rare")
    exact = np.linalg.lstsq(np.column_stack([np.ones(25_000), frame.astype(float)]), y)[0]
    np.testing.assert_allclose(fit.params.drop("sigma"), exact, rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("height", "height"),
        ("week ~ age", "covariates alone"),
        ("age - 1", "intercept"),
        ("age + I(2 * age)", "follows from"),
        ("gap", "gap is missing in row 3"),
        ("np.log(prio)", "not finite"),
        ("age:offset(prio)", "term by itself"),
        ("age +", "formula"),
        ({"slope": "age"}, "no parameter"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(ValueError, match=message):
        pml.fit(
            "Weibull",
            rossi(gap=prisoners()["age"].where(prisoners().index != 3)),
            formula=formula,
        )


@pytest.mark.parametrize("formula", ["C(fin)", "C(fin, contr.treatment(1))"])
def test_bad_new_covariates(formula):
    fit = pml.fit("Weibull", rossi(), formula=formula)
    with pytest.raises(ValueError, match="never saw"):
        fit.predict("survival", 1, covariates={"fin": 7})
    with pytest.raises(ValueError, match="covariates="):
        fit.predict("survival", 1)
