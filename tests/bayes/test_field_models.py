"""Cure, thresholds and components: their priors, their order, and their posteriors."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_lindley as pml
from tests.bayes.test_results import reopened, result
from tests.bayes.test_sampling import sample
from tests.frequentist.test_pymc_engine import assert_engines_agree

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")
TRUTHS = {
    "cured(Weibull)": (0.6, 1.5, 300),
    "competing(Weibull, Weibull)": (0.7, 3000, 5, 700),
    "threshold(Weibull)": (2.5, 400, 150),
    "mixture(Weibull, Weibull)": (0.3, 2, 100, 4, 700),
}


def simulated(name, seed=1):
    life = pml.FAMILIES[name].freeze(*TRUTHS[name]).rvs(300, seed)
    return pml.Lifetimes(np.minimum(life, 800), life < 800)


def test_each_component_has_a_prior_in_the_time_unit(interpreted):
    times = np.array([2e5, 3e5, 9e5])
    models = (pml.build_model("mixture(Weibull, cured(Weibull))", times / u) for u in (1, 1e5))
    hours, other = (pm.draw([m["beta_1"], m["beta_2"]], 20, random_seed=1) for m in models)
    np.testing.assert_allclose(hours, 1e5 * np.array(other), rtol=1e-6)
    drawn = pm.draw(pml.build_model("threshold(Weibull)", times)["threshold"], 200, random_seed=1)
    assert stats.kstest(drawn, stats.uniform(0, 2e5).cdf).pvalue > 0.01


def test_draws_with_switched_labels_are_put_in_order():
    family, rng = pml.FAMILIES["mixture(Weibull, Weibull)"], np.random.default_rng(1)
    draws = np.array([[0.3, 2, 100, 4, 700], [0.7, 4, 700, 2, 100]])[:, None]
    draws = draws * rng.normal(1, 0.01, (2, 400, 5))
    variables = {name: (("chain", "draw"), draws[..., i]) for i, name in enumerate(family.params)}
    posterior = pml.Posterior(result(posterior=variables), family)
    np.testing.assert_allclose(posterior.summary()["mean"], [0.3, 2, 100, 4, 700], rtol=0.01)
    assert posterior.diagnostics["r_hat"] < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("name", list(TRUTHS)[:3])
def test_the_defaults_sample_cleanly_and_cover_the_truth(name, caplog):
    for seed in (1, 2):
        idata = sample(name, simulated(name, seed), seed=seed)
        posterior = pml.Posterior(idata)
        table = posterior.summary(0.999)
        assert posterior.problems == []
        assert ((table["lower"] < TRUTHS[name]) & (table["upper"] > TRUTHS[name])).all()
        if "competing" in name:
            assert (idata.posterior["alpha_1"] < idata.posterior["alpha_2"]).all()
    assert "Sampling again" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUTHS)
def test_the_engines_agree(name):
    assert_engines_agree(name, simulated(name))


@pytest.mark.slow
def test_calendar_years_are_sampled_at_their_mean(tmp_path):
    rng = np.random.default_rng(1)
    year = rng.integers(2018, 2022, 200)
    life = rng.weibull(2, 200) * np.exp(0.35 * (year - 2018))
    data = pml.Lifetimes(life, covariates={"year": year})
    posterior = pml.Posterior(reopened(sample("Weibull", data, formula="year"), tmp_path))
    fit = pml.fit("Weibull", data, formula="year")
    assert (abs(posterior.summary()["median"] - fit.params) < 0.3 * fit.se).all()
    assert "mean covariates" in repr(posterior)
    found = posterior.predict("quantile", 0.5, covariates={"year": 2020}).iloc[0]
    assert found["lower"] < np.exp(0.7) * np.log(2) ** 0.5 < found["upper"]
