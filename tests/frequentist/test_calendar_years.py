"""Regressions on columns that lie far from zero and are nearly collinear."""

import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

POLYNOMIALS = ["X", "X + I(X**2)", "X + I(X**2) + I(X**3)"]


@pytest.fixture(scope="module")
def fleet():
    rng = np.random.default_rng(1)
    year = rng.integers(2018, 2022, 200)
    life = 100 * np.exp(0.35 * (year - 2019)) * rng.weibull(1.5, 200)
    covariates = pd.DataFrame({"year": year, "since": year - 2019.0})
    return pml.Lifetimes(np.minimum(life, 250), life < 250, covariates=covariates)


def both(family, fleet, formula, target="time"):
    return (
        pml.fit(family, fleet, formula={target: formula.replace("X", name)})
        for name in ("year", "since")
    )


def test_a_quadratic_as_in_survreg(fleet):
    fit = pml.fit(pml.Weibull, fleet, formula="year + I(year**2)")
    assert fit.nll == pytest.approx(971.695586, abs=1e-5)
    np.testing.assert_allclose(fit.params[2:], [-3.397932, 9.459012e-04], rtol=1e-4)
    assert "at the mean" in " ".join(str(fit).split())


@pytest.mark.parametrize("formula", POLYNOMIALS)
@pytest.mark.parametrize(
    ("family", "target"),
    [("Weibull", "time"), ("LogNormal", "time"), ("MOHLWeibull", "time"), ("Weibull", "alpha")],
)
def test_raw_years_give_the_fit_of_centred_ones(fleet, family, target, formula):
    raw, centred = both(family, fleet, formula, target)
    assert raw.status == centred.status == "converged"
    assert raw.nll == pytest.approx(centred.nll, abs=1e-6)
    np.testing.assert_allclose(raw.summary().iloc[-1], centred.summary().iloc[-1], atol=1e-6)
    new = {"year": 2021, "since": 2}
    np.testing.assert_allclose(
        *(fit.predict("quantile", 0.1, covariates=new, method="delta") for fit in (raw, centred)),
        rtol=1e-5,
    )


def test_a_profile_pins_the_coefficient_and_not_its_orthogonal_stand_in(fleet):
    fit = pml.fit(pml.Weibull, fleet, formula="year + I(year**2)")
    slope = fit.ci(method="profile").loc["year", "upper"]
    # With that slope known, it is an offset: dividing it out leaves a model in year**2 alone.
    # The part of the offset that year**2 explains is dropped, to keep the times in range.
    year = fleet.covariates["year"].to_numpy(float)
    offset = -slope * (year - 2019) ** 2 / (2 * 2019)
    failed = fleet.upper < np.inf
    rest = pml.Lifetimes(fleet.lower * np.exp(-offset), failed, covariates=fleet.covariates)
    nll = pml.fit(pml.Weibull, rest, formula="I(year**2)").nll + offset[failed].sum()
    assert 2 * (nll - fit.nll) == pytest.approx(3.8415, abs=1e-3)


def test_parameters_stay_at_zero_where_doubles_reach(fleet):
    raw, centred = both("LogNormal", fleet, "X")
    assert raw.params["mu"] + 2019 * raw.params["year"] == pytest.approx(centred.params["mu"])


def test_a_saved_fit_keeps_its_origin(fleet, tmp_path):
    fit, new = pml.fit(pml.Weibull, fleet, formula="year"), {"year": 2020}
    pml.save(fit, tmp_path / "fit.json")
    loaded = pml.load(tmp_path / "fit.json")
    assert loaded.distribution_at(new).median() == pytest.approx(fit.distribution_at(new).median())


@pytest.mark.parametrize("zero", [2019, 20])
def test_the_average_does_not_depend_on_where_zero_is(fleet, zero):
    covariates = fleet.covariates.assign(far=fleet.covariates["since"] + zero)
    data = pml.Lifetimes(fleet.lower, fleet.upper < np.inf, covariates=covariates)
    new, families = {"far": zero + 2, "since": 2}, ["Weibull", "Gamma", "LogNormal"]
    far, near = (pml.compare(data, families, formula=name) for name in ("far", "since"))
    np.testing.assert_allclose(
        *(each.predict("quantile", [0.1, 0.99], covariates=new) for each in (far, near)), rtol=0.03
    )
    np.testing.assert_allclose(far.forecast(50)["upper"], near.forecast(50)["upper"], atol=1)
