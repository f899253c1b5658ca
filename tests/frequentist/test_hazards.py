"""Proportional hazards and offsets, against likelihoods written with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pymc_lindley as pml

RNG = np.random.default_rng(5)
TABLE = pd.DataFrame(
    {"arm": np.tile([0, 1], 75), "age": RNG.normal(1, 1, 150), "use": RNG.uniform(1, 9, 150)}
)
LIFE = stats.lognorm(0.8, scale=50).isf(RNG.random(150) ** np.exp(0.7 * TABLE["arm"]))
TIME, FAILED = np.minimum(LIFE, 120), LIFE < 120
DATA = pml.Lifetimes(TIME, FAILED, covariates=TABLE)
LAWS = {"Weibull": stats.weibull_min, "LogNormal": stats.lognorm, "Gamma": stats.gamma}


@pytest.mark.parametrize("offset", [0, 0.2])
@pytest.mark.parametrize("name", LAWS)
def test_against_a_separate_likelihood(name, offset):
    def nll(x):
        law = LAWS[name](np.exp(x[0]), scale=np.exp(x[1]))
        eta = TABLE[["arm", "age"]].to_numpy() @ x[2:] + offset * np.log(TABLE["use"].to_numpy())
        log_hazard = law.logpdf(TIME) - law.logsf(TIME) + eta
        return -(FAILED * log_hazard + np.exp(eta) * law.logsf(TIME)).sum()

    peer = optimize.minimize(nll, [0, 4, 0, 0])
    formula = "arm + age" + f" + offset({offset} * log(use))" * bool(offset)
    fit = pml.fit(name, DATA, formula={"hazard": formula})
    assert (fit.status, fit.k, fit.nll) == ("converged", 4, pytest.approx(peer.fun))
    assert fit.params[["hazard:arm", "hazard:age"]].tolist() == pytest.approx(peer.x[2:], abs=1e-4)
    laws = fit.distribution_at({"arm": [1, 0], "age": 2, "use": 3})
    ratios = np.divide(*laws.hazard(np.array([[1.0], [40], [900]])).T)
    assert ratios == pytest.approx(np.exp(peer.x[2]), rel=1e-3)
    assert laws.cdf(laws.ppf(0.3)) == pytest.approx(0.3)


@pytest.mark.filterwarnings("ignore:Extrapolation")
@pytest.mark.parametrize("shift", [0, 30, 1e5])
def test_weibull_on_the_hazard_is_weibull_on_time(shift):
    data = pml.Lifetimes(TIME, FAILED, covariates=TABLE + shift)
    hazard, time = (
        pml.fit("Weibull", data, formula={key: "arm + age"}) for key in ("hazard", "time")
    )
    assert hazard.nll == pytest.approx(time.nll, rel=1e-10)
    assert hazard.params["hazard:arm"] == pytest.approx(-time.params["alpha"] * time.params["arm"])
    one, other = (fit.predict("mean", covariates=data.covariates[:1]) for fit in (hazard, time))
    np.testing.assert_allclose(one, other, rtol=1e-4)
    np.testing.assert_allclose(hazard.se["alpha"], time.se["alpha"], rtol=1e-5)


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize("name", ["Weibull", "Gompertz", "GMOIL", "LogNormal"])
def test_centring_keeps_the_model_and_its_coordinates(name):
    fit = pml.fit(name, DATA, formula={"hazard": "age"})
    centred = type(fit.likelihood)(fit.spec.centred(), fit.likelihood.data)
    assert centred.spec.is_centred == (name != "LogNormal")
    assert centred(fit.verdicts.runs.coords, np.zeros(1, int))[0] == pytest.approx(fit.nll)


@pytest.mark.parametrize("name", ["Weibull", "Gamma"])
@pytest.mark.filterwarnings("ignore:The model does not fit")
@pytest.mark.parametrize("rest", ["", "arm"])
def test_an_offset_on_time_divides_the_times(name, rest):
    use = TABLE["use"].to_numpy()
    data = pml.Lifetimes(TIME * use, FAILED, covariates=TABLE.assign(offset=np.log(use)))
    fit = pml.fit(name, data, formula=" + ".join(filter(None, [rest, "offset(offset)"])))
    plain = pml.fit(name, DATA, formula=rest or None)
    assert fit.nll == pytest.approx(plain.nll + np.log(use[FAILED]).sum())
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-6)
    b10 = fit.predict("quantile", 0.1, covariates={"arm": 1, "offset": np.log(2)})
    half = plain.predict("quantile", 0.1, covariates={"arm": 1} if rest else None)
    np.testing.assert_allclose(b10, 2 * half, rtol=1e-3)


def test_an_offset_is_nested_only_in_its_own_column():
    held = pml.fit("Weibull", DATA, formula="offset(log(use))")
    assert pml.lr_test(held, pml.fit("Weibull", DATA, formula="log(use)")).df == 1
    with pytest.raises(ValueError, match="not nested"):
        pml.lr_test(held, pml.fit("Weibull", DATA, formula="arm"))


def test_a_covariate_that_changes_between_spells():
    late = TIME > 30
    spells = pml.Lifetimes(
        np.r_[np.minimum(TIME, 30), TIME[late]],
        np.r_[FAILED & ~late, FAILED[late]],
        entry=np.r_[0 * TIME, 30 + 0 * TIME[late]],
        unit=np.r_[np.arange(150), np.flatnonzero(late)],
        covariates={"on": np.r_[0 * TIME, 1 + 0 * TIME[late]]},
    )
    before = (FAILED & ~late).sum() / np.minimum(TIME, 30).sum()
    after = FAILED[late].sum() / (TIME[late] - 30).sum()
    fit = pml.fit("Exponential", spells, formula={"hazard": "on"})
    assert np.exp(fit.params["hazard:on"]) == pytest.approx(after / before)
    assert pml.fit("Exponential", spells, formula="on").nll == pytest.approx(fit.nll)
    with pytest.raises(ValueError, match="spells of unit .* cumulative exposure"):
        pml.fit("LogNormal", spells, formula={"mu": "on"})
