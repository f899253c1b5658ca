"""Priors as ranges, against the stated range itself and against integration on a grid."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import pymc_lindley as pml
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.report.predictive import prior_check
from tests.bayes.test_results import reopened
from tests.bayes.test_sampling import sample

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")
# A unit that ran for no time to speak of.
NEXT_TO_NOTHING = pml.Lifetimes([1e-3], [0])
SHARES = [0.5, 0.025, 0.975]


def normal_between(low, high):
    return stats.norm(np.log(low * high) / 2, np.log(high / low) / (2 * stats.norm.ppf(0.975)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "GMOIL"])
def test_without_information_the_posterior_of_b10_is_the_stated_range(name, tmp_path):
    idata = sample(name, NEXT_TO_NOTHING, priors={"B10": (2000, 20000)})
    posterior = pml.Posterior(reopened(idata, tmp_path), name)
    with pytest.warns(pml.FitWarning, match="Nothing has failed"):
        found = posterior.predict("quantile", 0.1)
    np.testing.assert_allclose(found[["lower", "upper"]].iloc[0], [2000, 20000], rtol=0.1)
    assert "B10 lies between 2000 and 20000" in repr(posterior)
    assert ("has no scale" in repr(posterior)) == (name == "GMOIL")


def on_a_grid(data, shapes):
    """Return the posterior mass of a Weibull law by (log shape, log H at the typical time)."""
    prior = Problem.of(pml.Weibull, data).prior()
    log_shape, level = np.meshgrid(np.linspace(-1.5, 2.5, 300), np.linspace(-22, 3, 600))
    shape, typical = np.exp(log_shape), np.exp(prior.typical)
    failed = data.upper < np.inf
    log_hazard = level[..., None] + shape[..., None] * np.log(data.lower / typical)
    log_mass = (failed * (log_shape[..., None] + log_hazard) - np.exp(log_hazard)) @ data.weight
    log_mass += stats.logistic(*prior.law("beta", {"alpha": shape})[:2]).logpdf(level)
    law = normal_between(*shapes) if shapes else stats.logistic(*prior.law("alpha", {})[:2])
    mass = special.softmax(log_mass + law.logpdf(log_shape))
    return mass, lambda time: level + shape * np.log(time / typical)


def assert_b10_as_on_the_grid(found, data, shapes):
    mass, log_hazard = on_a_grid(data, shapes)
    for life, share in zip(found.iloc[0], SHARES, strict=True):
        below = mass[log_hazard(life) > np.log(-np.log(0.9))].sum()
        # Four standard errors, if a thousand of the draws were independent.
        assert below == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 1000))


@pytest.mark.parametrize("shapes", [None, pytest.param((1.5, 3), marks=pytest.mark.slow)])
def test_the_bearing_cages(shapes):
    data = pml.load_dataset("bearing_cage")
    posterior = pml.Posterior(sample("Weibull", data, priors=shapes and {"alpha": shapes}))
    with pytest.warns(pml.FitWarning, match="Extrapolation"):
        assert_b10_as_on_the_grid(posterior.predict("quantile", 0.1), data, shapes)
    assert ("without it" in repr(posterior)) == bool(shapes)


@pytest.mark.slow
def test_no_failures_give_a_bound_and_a_forecast_that_allow_for_doubt_about_the_shape():
    data = pml.Lifetimes([400, 900], [0, 0], weight=[30, 20])
    posterior = pml.Posterior(sample("Weibull", data, priors={"alpha": (1.5, 3)}))
    with pytest.warns(pml.FitWarning, match="Nothing has failed"):
        life, coming = posterior.predict("quantile", 0.1), posterior.forecast(100)
    assert_b10_as_on_the_grid(life, data, (1.5, 3))
    mass, log_hazard = on_a_grid(data, (1.5, 3))
    chances = [-np.expm1(np.exp(log_hazard(t)) - np.exp(log_hazard(t + 100))) for t in (400, 900)]
    expected = (mass * (30 * chances[0] + 20 * chances[1])).sum()
    assert coming["estimate"].item() == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_a_range_that_the_data_contradict_draws_a_warning():
    life = stats.weibull_min(6, scale=100).rvs(40, 1)
    with pytest.warns(pml.FitWarning, match="contradict the prior that alpha lies between 1.5"):
        idata = sample("Weibull", np.append(life, 90), priors={"alpha": (1.5, 3)})
    assert "contradict" in pml.Posterior(idata).doubts[0]


@pytest.mark.slow
def test_a_prior_on_the_scale_or_the_shape_leaves_an_activation_energy_alone(caplog):
    celsius = np.repeat([100, 125, 150], 15)
    inverse = 11604.5 / (celsius + 273.15)
    life = 1500 * np.exp(inverse - inverse.mean()) * np.random.default_rng(1).weibull(2, 45)
    data, formula = pml.Lifetimes(life, covariates={"celsius": celsius}), "arrhenius(celsius)"
    priors = {"beta": pm.LogNormal.dist(np.log(1500), 1), "alpha": pm.Gamma.dist(4, 2)}
    posterior = pml.Posterior(sample("Weibull", data, formula=formula, priors=priors))
    fit = pml.fit("Weibull", data, formula=formula)
    found = posterior.summary()["median"][formula]
    assert found == pytest.approx(fit.params[formula], abs=0.2 * fit.se[formula])
    assert posterior.diagnostics["divergences"] == 0
    assert "Sampling again" not in caplog.text


@pytest.mark.parametrize("shape", [(1.5, 3), pm.Uniform.dist(1, 2)], ids=["range", "dist"])
def test_the_band_of_the_prior_plot_meets_the_range_of_a_life(shape):
    ax = prior_check("Weibull", [1e3, 5e3], priors={"B10": (2000, 20000), "alpha": shape})
    edge = ax.collections[0].get_paths()[0].vertices
    grid = np.unique(edge[:, 0])
    ends = np.array([np.sort(edge[edge[:, 0] == t, 1])[[0, -1]] for t in grid])
    crossings = [np.interp(-0.9, -end, grid) for end in ends.T]
    np.testing.assert_allclose(crossings, [2000, 20000], rtol=0.1)


def test_the_prior_plot_owns_up_to_curves_that_it_cannot_compute(air):
    ax = prior_check("scaled(GMOIL)", air)
    assert "too extreme to compute" in ax.get_legend_handles_labels()[1][0]
