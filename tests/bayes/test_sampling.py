import itertools
import json
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes import diagnostics
from pymc_lindley.bayes.problem import Problem
from tests.frequentist.test_regression import rossi

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")


def sample(*args, seed=1, **kwargs):
    return pml.sample(*args, seed=seed, progressbar=False, **kwargs)


def log_likelihood(law, data):
    """From the frozen cdf and density alone; the last axis is the row."""
    with np.errstate(all="ignore"):
        between = np.log(law.sf(data.bounds()[0]) - law.sf(data.upper))
        terms = np.where(data.lower == data.upper, law.logpdf(data.lower), between)
        return terms - (0 if data.entry is None else law.logsf(data.entry))


@pytest.fixture(scope="module")
def drawn(every_kind):
    return sample("PowerLindley", every_kind)


def test_pointwise_log_likelihood(drawn, every_kind, interpreted):
    first = {name: float(drawn.posterior[name][0, 0]) for name in ("alpha", "beta")}
    pointwise = drawn.log_likelihood["lifetime"].to_numpy()[0, 0]
    held = pml.fit("PowerLindley", every_kind, fixed={"alpha": first["alpha"]})
    assert pointwise.sum() == pytest.approx(-held.profile("beta", [first["beta"]]).item(), abs=1e-9)
    expected = log_likelihood(pml.PowerLindley.freeze(**first), every_kind.by_unit())
    np.testing.assert_allclose(pointwise, expected, atol=1e-10)
    model = pml.build_model("PowerLindley", every_kind)
    in_model = model.compile_logp(model.observed_RVs, sum=False)(
        {f"{k}_log__": np.log(v) for k, v in first.items()}
    )
    np.testing.assert_allclose(in_model[0], expected, atol=1e-10)


def test_predictive_checks_and_netcdf(drawn, every_kind, tmp_path, interpreted):
    assert set(drawn.posterior.data_vars) == {"alpha", "beta"}
    model = pml.build_model("PowerLindley", every_kind)
    predicted = pm.sample_posterior_predictive(drawn.isel(draw=slice(5)), model, progressbar=False)
    assert (
        predicted.posterior_predictive["lifetime"].to_numpy() >= every_kind.by_unit().entry
    ).all()
    drawn.to_netcdf(str(tmp_path / "posterior.nc"))
    before, after = (
        pml.Posterior(drawn),
        pml.Posterior(az.from_netcdf(str(tmp_path / "posterior.nc"))),
    )
    assert repr(after) == repr(before)
    assert "95% between" in repr(after)
    band = after.predict("survival", [1, 3])
    assert band.index.equals(pml.fit("PowerLindley", every_kind).predict("survival", [1, 3]).index)
    law = pml.PowerLindley.freeze(
        *(drawn.posterior[name].to_numpy().ravel() for name in ("alpha", "beta"))
    )
    np.testing.assert_allclose(band.loc[3], np.quantile(law.sf(3), [0.5, 0.025, 0.975]), atol=2e-3)


def test_a_stored_posterior_of_format_1_opens():
    posterior = pml.Posterior(az.from_netcdf(str(Path(__file__).with_name("format_1.nc"))))
    assert posterior.family is pml.Lindley
    assert posterior.priors["theta"].startswith("LogNormal")
    with pytest.warns(pml.FitWarning, match="unreliable"):  # the file has few draws
        assert 0 < posterior.predict("hazard", 1.0)["lower"].item() < 1


def assert_matches_quadrature(idata, name, data, log_prior):
    family = pml.FAMILIES[name]
    logs = [np.log(idata.posterior[p].to_numpy()) for p in family.params]
    axes = [
        np.linspace(v.min() - v.std(), v.max() + v.std(), {1: 2000, 2: 200, 3: 64}[len(logs)])
        for v in logs
    ]
    grid = np.meshgrid(*axes, indexing="ij")
    law = family.freeze(*(np.exp(g)[..., None] for g in grid))
    log_mass = np.fmax(log_likelihood(law, data) @ data.weight, -np.inf) + log_prior(*grid)
    mass = np.exp(log_mass - log_mass.max())
    for j, (axis, draws) in enumerate(zip(axes, logs, strict=True)):
        margin = np.moveaxis(mass, j, 0).reshape(len(axis), -1).sum(axis=1) / mass.sum()
        assert abs(np.exp(draws).mean() - margin @ np.exp(axis)) < 4 * az.mcse(
            np.exp(draws), method="mean"
        )
        for p in (0.05, 0.95):
            exact = np.interp(p, margin.cumsum() - margin / 2, axis)
            assert abs(np.quantile(draws, p) - exact) < 4 * az.mcse(
                draws, method="quantile", prob=p
            )


def test_two_parameters_against_quadrature(drawn, every_kind):
    prior = Problem.of(pml.PowerLindley, every_kind).prior()

    def log_prior(alpha, beta):
        params = {"alpha": np.exp(alpha), "beta": np.exp(beta)}
        scores = (prior.score(name, params) for name in params)
        return sum(stats.logistic.logpdf(score) + log_slope for score, log_slope in scores)

    assert_matches_quadrature(drawn, "PowerLindley", every_kind, log_prior)


def test_one_parameter_with_every_unit_censored_against_quadrature():
    data = pml.Lifetimes([2, 5, 9], [0, 0, 0])
    idata = sample("Lindley", data, priors={"theta": pm.Gamma.dist(2, 4)})
    assert_matches_quadrature(idata, "Lindley", data, lambda t: 2 * t - 4 * np.exp(t))


@pytest.mark.slow
def test_three_parameters_against_quadrature(air):
    data, prior = pml.Lifetimes.type_i(air.lower[air.lower < 100], 30, 100), pm.LogNormal.dist(1, 1)
    idata = sample("GMOIL", data, priors=dict.fromkeys(pml.GMOIL.params, prior))
    assert_matches_quadrature(
        idata, "GMOIL", data, lambda *logs: sum(map(stats.norm(1, 1).logpdf, logs))
    )


@pytest.mark.slow
def test_comparison_by_loo(every_kind, tmp_path):
    families = ["PowerLindley", "Lindley", "IL"]
    result = pml.compare(every_kind, families, bayes=2, seed=1, progressbar=False)
    table = result.table
    assert list(table["bayes_status"]) == ["ok", "ok", "not sampled"]
    assert table["loo_weight"].sum() == pytest.approx(1)
    assert (abs(-2 * table["elpd_loo"] - table["aic"])[:2] < 1.5).all()
    assert az.compare(result.posteriors).index[0] == table["elpd_loo"].idxmax()
    assert "priors" in repr(result)
    pml.write_report(result, tmp_path / "report.html")
    assert "stacking weight" in (tmp_path / "report.html").read_text(encoding="utf-8")
    repeated = sample("Lindley", every_kind.by_unit())
    assert pml.Posterior(repeated).diagnostics["elpd_loo"] == pytest.approx(
        table["elpd_loo"]["Lindley"]
    )
    short = pml.compare(
        every_kind, ["Lindley"], bayes=True, seed=1, draws=30, progressbar=False
    ).table
    assert "effective sample size" in short["bayes_status"].item()
    assert short["loo_weight"].isna().all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*Pareto")
def test_units_censored_long_before_any_failure_leave_loo_alone():
    failures = pml.InverseLindley.freeze(theta=20.0).rvs(40, random_state=1)
    early = [0.001, 0.02, 0.1, 0.3, 0.45, 0.7, 1.0]
    data = pml.Lifetimes([*failures, *early], event=[1] * 40 + [0] * len(early))
    families = ["InverseLindley", "InversePowerLindley"]
    result = pml.compare(data, families, bayes=True, seed=1, progressbar=False)
    assert list(result.table["bayes_status"]) == ["ok", "ok"]
    assert result.table["loo_weight"].sum() == pytest.approx(1)
    idata = result.posteriors["InverseLindley"]
    # Plain importance sampling over the failures alone.
    law = pml.InverseLindley.freeze(theta=idata.posterior["theta"].to_numpy().reshape(-1, 1))
    expected = -np.log((1 / law.pdf(failures)).mean(axis=0)).sum()
    assert result.table["elpd_loo"]["InverseLindley"] == pytest.approx(expected, abs=0.05)
    assert np.isfinite(az.loo(idata, pointwise=True).pareto_k).all()
    # Ties, as a user's own model would store them.
    idata.log_likelihood["lifetime"].values[..., 40] = 0
    assert pml.Posterior(idata).diagnostics["elpd_loo"] == pytest.approx(expected, abs=0.05)
    assert (idata.log_likelihood["lifetime"][..., 40] == 0).all()


HEADLINE_FITS = [
    *itertools.product(["GMOIL"], ["air_conditioning", "aarset"]),
    *itertools.product(["GIPL", "EEIL"], ["repair_times"]),
    *itertools.product(["GOLiLomax", "GOLiLogLogistic"], ["turbocharger"]),
    ("GOLiBurrXII", "bladder_cancer"),
    *itertools.product(["MOHLWeibull"], ["glass_fibres", "silicon_nitride", "turbocharger"]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dataset"), HEADLINE_FITS)
def test_the_defaults_sample_cleanly(name, dataset):
    for seed in (1, 2, 3):
        idata = sample(name, pml.load_dataset(dataset), seed=seed)
        figures = pml.Posterior(idata).diagnostics
        assert figures["r_hat"] <= 1.01
        assert figures["ess"] >= 400
        assert idata.sample_stats["diverging"].mean() <= 0.005


@pytest.mark.slow
def test_the_time_unit_leaves_the_shapes_alone():
    x = pml.load_dataset("glass_fibres").lower
    one, other = sample("MOHLWeibull", x), sample("MOHLWeibull", x * 1e6, seed=2)
    for name in ("delta", "omega"):
        draws = [np.log(idata.posterior[name].to_numpy()) for idata in (one, other)]
        assert abs(draws[0].mean() - draws[1].mean()) < 4 * np.hypot(*(az.mcse(d) for d in draws))
        assert draws[0].std() == pytest.approx(draws[1].std(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"nuts_sampler": "pymc", "chains": 2, "cores": 1}])
def test_regression(options):
    warnings.filterwarnings("ignore", "The times are recorded in steps of 1")  # whole weeks
    idata = sample("Weibull", rossi(), formula="age + C(fin)", **options)
    fit, posterior = (
        pml.fit("Weibull", rossi(), formula="age + C(fin)"),
        pml.Posterior(idata, data=rossi()),
    )
    # The two differ by O(1/n), which for the shape is about 0.3 standard errors here.
    assert ((posterior.summary()["median"] - fit.params).abs() < 0.5 * fit.se).all()
    new = {"age": [20, 40], "fin": [0, 1]}
    np.testing.assert_allclose(
        *(m.predict("survival", 30, covariates=new) for m in (posterior, fit)), atol=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Gamma", "TLL", "Weibull"])
def test_defaults_through_the_command(name, tmp_path, capsys):
    from pymc_lindley.cli import main

    warnings.simplefilter("default", pml.FitWarning)
    (tmp_path / "data.txt").write_text(
        "5+ 6+ 9+ 9+" if name == "Weibull" else "2 3 3.5 4 5+ 6 7 8 9+ 12"
    )
    assert (
        main(
            ["fit", name, str(tmp_path / "data.txt"), "--bayes", "--seed", "1", "--format", "json"]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["posterior"]["r_hat"] < 1.01


@pytest.mark.slow
def test_a_second_run_mends_divergences(caplog, monkeypatch):
    # About 0.4% of these draws diverge, which the usual limit would just allow.
    data = pml.Lifetimes([5, 6, 9, 9], [1, 0, 0, 0])
    monkeypatch.setattr(diagnostics, "_MOST_DIVERGING", 0.001)
    with pytest.warns(pml.FitWarning, match="diverged"):
        sample("Weibull", data, chains=4)
    assert "Sampling again" not in caplog.text
    assert sample("Weibull", data).sample_stats["diverging"].mean() <= 0.001
    assert "Sampling again" in caplog.text


@pytest.mark.slow
def test_simulation_based_calibration():
    import nutpie

    # One compiled model serves every replicate, through data containers.
    with pm.Model() as model:
        law = pml.PowerLindley.dist(pm.LogNormal("alpha", 0, 0.5), pm.LogNormal("beta", -0.5, 0.5))
        pm.Censored("y", law, lower=None, upper=2.5, observed=pm.Data("time", np.ones(25)))
    compiled, rng, ranks = nutpie.compile_pymc_model(model), np.random.default_rng(1), []
    for seed in range(300):
        truth = np.exp(rng.normal([0, -0.5], 0.5))
        time = np.minimum(pml.PowerLindley.freeze(*truth).rvs(25, rng), 2.5)
        idata = nutpie.sample(
            compiled.with_data(time=time),
            draws=396,
            tune=300,
            chains=1,
            seed=seed,
            progress_bar=False,
        )
        ranks.append(
            [
                (idata.posterior[n].to_numpy()[0, ::4] < t).sum()
                for n, t in zip(("alpha", "beta"), truth, strict=True)
            ]
        )
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 10, minlength=10)).pvalue > 0.005
