"""What `sample` takes and what it returns: counts, names, keywords and saved files."""

import json
import logging
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.loo import stacking_weights
from pymc_lindley.bayes.problem import Problem
from tests.bayes.test_predictive import LIFE, TRUTH, TYPE_I
from tests.bayes.test_sampling import sample
from tests.frequentist.test_regression import rossi

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")
SMALL = pml.Lifetimes([2, 3, 5, 8, 9], [1, 1, 1, 1, 0])


def result(**groups):
    return arviz_compat.from_groups({name: xarray.Dataset(g) for name, g in groups.items()})


def reopened(idata, tmp_path):
    idata.to_netcdf(str(tmp_path / "saved.nc"))
    return az.from_netcdf(str(tmp_path / "saved.nc"))


def test_a_second_posterior_of_a_kind_compiles_nothing(monkeypatch):
    import nutpie

    sample("Weibull", TYPE_I)
    monkeypatch.setattr(nutpie, "compile_pymc_model", lambda model: pytest.fail("compiled"))
    life = stats.weibull_min(4, scale=3e5).rvs(900, 1)
    data = pml.Lifetimes(np.minimum(life, 3e5), life < 3e5)
    fit, found = pml.fit("Weibull", data), pml.Posterior(sample("Weibull", data)).summary()
    assert (abs(found["median"] - fit.params) < 0.2 * fit.se).all()
    np.testing.assert_allclose(found["sd"], fit.se, rtol=0.1)


@pytest.mark.parametrize("scale", [1e6, 1e3 / 3])
def test_large_and_fractional_counts_cost_their_rows(scale, tmp_path):
    time = np.arange(1.0, 31)
    weight = scale * np.append(TRUTH.pdf(time[:-1]), TRUTH.sf(29.5))
    data = pml.Lifetimes(time, time < 30, weight=weight.round() if scale > 1e3 else weight)
    idata = reopened(sample("Weibull", data), tmp_path)
    assert idata.log_likelihood["lifetime"].shape == (4, 1000, 30)
    posterior, fit = pml.Posterior(idata), pml.fit("Weibull", data)
    np.testing.assert_allclose(posterior.summary()["sd"], fit.se, rtol=0.1)
    assert posterior.diagnostics["elpd_loo"] == pytest.approx(-fit.aic / 2, abs=0.5)
    assert "counts" in repr(posterior)
    model = pml.build_model("Weibull", data)
    point = {f"{name}_log__": np.log(value) for name, value in fit.params.items()}
    logp = model.compile_fn(model.datalogp, mode="FAST_COMPILE")
    assert logp(point) == pytest.approx(-fit.nll, rel=1e-10)


def test_loo_by_rows_is_arvizs_by_units():
    time, counts = np.array([0.2, 1, 2, 4, 9, 20]), np.array([90, 60, 50, 40, 30, 20])
    rng, by_unit, by_row = np.random.default_rng(1), {}, {}
    for name, rate in (("short", 1.0), ("long", 0.1)):
        lam = rng.gamma(200, rate / 200, (2, 500, 1))
        terms, posterior = np.log(lam) - lam * time, {"lam": (("chain", "draw"), lam[..., 0])}
        axes = "chain", "draw", "row"
        by_unit[name] = result(
            posterior=posterior, log_likelihood={"lifetime": (axes, terms.repeat(counts, axis=2))}
        )
        rows = result(
            posterior=posterior,
            log_likelihood={"lifetime": (axes, terms)},
            constant_data={"lifetime": ("row", time > 0), "count": ("row", counts)},
        )
        by_row[name] = pml.Posterior(rows, "Exponential")
    table = az.compare(by_unit, **{} if az.__version__ < "1" else {"round_to": "none"})
    theirs = table.rename(columns={"elpd": "elpd_loo", "p": "p_loo", "se": "elpd_se"})
    for name, tolerance in (("elpd_loo", 1e-9), ("p_loo", 1e-6), ("elpd_se", 1 / counts.sum())):
        assert by_row["long"].diagnostics[name] == pytest.approx(theirs[name]["long"], tolerance)
    weights = stacking_weights({name: view.loo for name, view in by_row.items()})
    assert 0.2 < weights["short"] < 0.8
    np.testing.assert_allclose(weights, table["weight"][weights.index].astype(float), atol=2e-3)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"draws": 10**10}, ValueError, "GB"),
        ({"drwas": 10}, TypeError, "drwas"),
        ({"var_names": ["alpha"]}, ValueError, "build_model"),
        ({"model": pm.Model()}, ValueError, "build_model"),
        ({"step": object()}, ValueError, "step=pm.Slice"),
        ({"nuts_sampler": "nutpie", "init": "advi"}, ValueError, "would ignore init"),
        ({"target_accept": 95}, ValueError, "between 0 and 1"),
    ],
)
def test_what_cannot_work_is_refused_before_sampling(monkeypatch, keywords, error, words):
    monkeypatch.setattr("pymc_lindley.bayes.sampling._run", lambda *a: pytest.fail("sampled"))
    with pytest.raises(error, match=words):
        sample("Weibull", SMALL, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"step": pm.Slice},
        {"initvals": {"lam": 0.2}},
        {"nuts_sampler": "pymc", "discard_tuned_samples": False},
        {"max_treedepth": 2},
        {"idata_kwargs": {"include_transformed": True}},
    ],
    ids=lambda keywords: next(iter(keywords)),
)
def test_keywords_work_and_no_helper_shows(interpreted, caplog, keywords):
    with caplog.at_level(logging.INFO), pytest.warns(pml.FitWarning):
        idata = sample("Exponential", SMALL, draws=60, tune=40, chains=1, **keywords)
    groups = arviz_compat.groups(idata)
    shown = repr([[*group.variables] for group in groups.values()]) + caplog.text
    assert "[lam]" in caplog.text
    assert "straight" not in shown
    assert "held" not in shown
    assert 0.08 < idata.posterior["lam"].mean() < 0.25
    assert ("nstep_in" in idata.sample_stats) == ("step" in keywords)
    assert ("lam_log__" in str(groups)) == ("idata_kwargs" in keywords)
    assert ("warmup_posterior" in groups) == ("discard_tuned_samples" in keywords)
    if "max_treedepth" in keywords:
        assert idata.sample_stats["tree_depth"].max() == 2


def test_the_log_prior_is_the_real_one(interpreted):
    idata = sample("Weibull", TYPE_I, idata_kwargs={"log_prior": True})
    assert set(idata.log_prior.data_vars) == {"alpha", "beta"}
    centre, scale, _ = Problem.of(pml.Weibull, TYPE_I).prior().law("alpha", {})
    expected = stats.fisk(1 / scale, scale=np.exp(centre)).logpdf(idata.posterior["alpha"])
    np.testing.assert_allclose(idata.log_prior["alpha"], expected, rtol=1e-6)
    assert "straight" not in str(arviz_compat.groups(idata))
    if hasattr(az, "psense_summary"):
        assert 0 < float(az.psense_summary(idata)["prior"]["alpha"]) < 0.05


def test_one_chain_gets_advice_that_helps():
    with pytest.warns(pml.FitWarning, match="one chain.*Use chains=4") as caught:
        sample("Weibull", TYPE_I, chains=1, draws=2000)
    assert "nan" not in str(caught[0].message)
    assert "Raise draws" not in str(caught[0].message)


@pytest.mark.slow
def test_any_formula_gives_a_posterior_that_predicts_from_its_file(tmp_path):
    rng = np.random.default_rng(1)
    covariates = {name: rng.normal(size=200) for name in ("chain", "draw", "lifetime", "unit")}
    covariates |= {"T": rng.uniform(300, 400, 200), "arm": rng.choice(["a", "n/a"], 200)}
    data = pml.Lifetimes(rng.permutation(LIFE) * np.exp(covariates["draw"]), covariates=covariates)
    formula = "I(1/T) + arm + chain + draw + lifetime + unit"
    idata, fit = sample("Weibull", data, formula=formula), pml.fit("Weibull", data, formula=formula)
    posterior = pml.Posterior(reopened(idata, tmp_path))
    assert (abs(posterior.summary()["median"] - fit.params) < 0.7 * fit.se).all()
    labelled = idata.posterior["coefficients"].median(["chain", "draw"]).to_series()
    np.testing.assert_allclose(labelled, posterior.summary()["median"][labelled.index])
    new = data.covariates[:3]
    ours = posterior.predict("quantile", 0.5, covariates=new)
    np.testing.assert_allclose(ours["estimate"], fit.distribution_at(new).ppf(0.5), rtol=0.02)
    model = pml.build_model("Weibull", data, formula=formula)
    few = idata.isel(draw=slice(2), missing_dims="ignore")
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        found = pm.sample_posterior_predictive(few, model, progressbar=False)
    assert (
        found.posterior_predictive["lifetime"].dims[-1] == idata.observed_data["lifetime"].dims[0]
    )


def test_a_saved_posterior_holds_its_data_and_family(tmp_path):
    family = pml.Weibull.named("Mine")
    posterior = pml.Posterior(reopened(sample(family, TYPE_I), tmp_path))
    assert (posterior.family, posterior.data.scheme) == (family, TYPE_I.scheme)
    laws = stats.weibull_min(posterior._draws["alpha"], scale=posterior._draws["beta"])
    chance = 1 - laws.sf(14) / laws.sf(12)
    expected = np.mean(chance) * (LIFE > 12).sum()
    assert posterior.forecast(2)["estimate"].item() == pytest.approx(expected, rel=1e-6)
    with pytest.warns(pml.FitWarning, match="Extrapolation"):
        posterior.forecast(20)
    bound = posterior.predict("cdf", 14, 0.9, side="upper", given=12).iloc[0]
    np.testing.assert_allclose(bound, [np.median(chance), 0, np.quantile(chance, 0.9)], atol=1e-3)


def test_a_stored_posterior_of_format_2_opens_with_its_data():
    posterior = pml.Posterior(az.from_netcdf(str(Path(__file__).with_name("format_2.nc"))))
    assert (posterior.family, posterior.data.n) == (pml.Exponential, 40)
    chance = stats.expon(scale=1 / posterior._draws["lam"]).cdf(50)
    with pytest.warns(pml.FitWarning, match="unreliable"):  # the file has only 80 draws
        expected = posterior.forecast(50)["estimate"].item()
    assert expected == pytest.approx(30 * np.mean(chance), rel=1e-6)


def test_format_1_with_a_formula_opens_but_runs_no_code(tmp_path):
    idata = az.from_netcdf(str(Path(__file__).with_name("format_1_formula.nc")))
    with pytest.raises(ValueError, match="pass data="):
        pml.Posterior(idata)
    expected = pml.Posterior(idata, data=rossi()).summary()
    assert list(expected.index) == ["alpha", "beta", "age"]
    marker, record = tmp_path / "marker", json.loads(idata.posterior.attrs["pymc_lindley"])
    code = f"I(age + 0 * len(str(open({marker.as_posix()!r}, 'w'))))"
    idata.posterior.attrs["pymc_lindley"] = json.dumps(record | {"formula": code})
    with pytest.raises(ValueError, match="formula="):
        pml.Posterior(idata, data=rossi())
    assert not marker.exists()
    assert pml.Posterior(idata, data=rossi(), formula="age").summary().equals(expected)


def test_a_users_model_with_two_observed_variables():
    rng = np.random.default_rng(1)
    lam = rng.gamma(20, 1 / 40, (2, 400, 1))
    terms = stats.expon(scale=1 / lam).logpdf(rng.exponential(2, 20))
    variables = {
        "a": (("chain", "draw", "i"), terms[..., :8]),
        "b": (("chain", "draw", "j"), terms[..., 8:]),
    }
    idata = result(posterior={"lam": (("chain", "draw"), lam[..., 0])}, log_likelihood=variables)
    two = pml.Posterior(idata, "Exponential")
    assert "elpd_loo" in repr(two)
    plain = -np.log(np.exp(-terms).mean(axis=(0, 1))).sum()
    assert two.diagnostics["elpd_loo"] == pytest.approx(plain, abs=0.05)


def test_single_precision_and_an_engine_that_leaves_the_users_model_alone(interpreted):
    expected = pml.fit("Weibull", TYPE_I)
    with pytensor.config.change_flags(floatX="float32"):
        with pm.Model() as model:
            shape, scale = pml.Lindley("alpha", 1), pm.HalfFlat("beta")
            pml.observe(
                "y", "Weibull", pml.Lifetimes([2.1, 3.3, 4.7], [0, 1, 0]), alpha=shape, beta=scale
            )
        law = stats.weibull_min(1)
        found = model.compile_logp(model["y"])({"alpha_log__": 0, "beta_log__": 0})
        assert found == pytest.approx(law.logsf([2.1, 4.7]).sum() + law.logpdf(3.3))
        assert np.isfinite(model.compile_dlogp()(model.initial_point())).all()
        with pm.Model() as users:
            pml.observe(
                "y", "Weibull", TYPE_I, alpha=pm.HalfFlat("alpha"), beta=pm.HalfFlat("beta")
            )
            fits = pml.fit_model(starts=1), pml.fit("Weibull", TYPE_I, engine="pymc")
        posterior = pml.Posterior(sample("Weibull", TYPE_I)).summary()
    assert len(users.named_vars) == 3
    for fit in fits:
        np.testing.assert_allclose([fit.params, fit.se], [expected.params, expected.se], rtol=1e-4)
    np.testing.assert_allclose(posterior["median"], expected.params, rtol=0.02)
