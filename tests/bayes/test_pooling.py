"""Terms such as (1|part): their posterior, their predictions, and the table of groups."""

import pickle

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_lindley as pml
from pymc_lindley import fit_groups
from pymc_lindley.bayes.groups import group_table
from pymc_lindley.grouped.pooled import PooledGroups
from pymc_lindley.report.forest import forest
from tests.bayes.test_results import reopened, result
from tests.bayes.test_sampling import sample

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")


def fleet():
    """Six parts of twelve units. Nothing of the last has failed."""
    rng, part = np.random.default_rng(1), np.repeat(np.arange(6), 12)
    life = 100 * np.exp([-0.6, -0.3, 0, 0.2, 0.4, 3])[part] * rng.weibull(2, 72)
    covariates = {"part": np.array(list("ABCDEF"))[part], "load": rng.normal(size=72)}
    return pml.Lifetimes(np.minimum(life, 100), life < 100, covariates=covariates)


FLEET = fleet()


@pytest.fixture(scope="module")
def made():
    """Draws as from ``pm.sample``, but made up, so that every answer is known."""
    rng, axes = np.random.default_rng(1), ("chain", "draw")
    centres = {"alpha": 2, "beta": 100, "load": 0.2, "1|part_sigma": 0.5}
    values = {k: (axes, v * rng.lognormal(0, 0.05, (2, 1000))) for k, v in centres.items()}
    shifts = rng.normal(np.linspace(-0.5, 0.5, 6), 0.1, (2, 1000, 6))
    values |= {"1|part": ((*axes, "part"), shifts), "part": list("ABCDEF")}
    return pml.Posterior(result(posterior=values), "Weibull", FLEET, "load + (1|part)")


def law_of(posterior, part, load=0.0):
    drawn = posterior.idata.posterior
    scale = drawn["beta"] * np.exp(drawn["load"] * load + drawn["1|part"].sel(part=part))
    return stats.weibull_min(drawn["alpha"].values.ravel(), scale=scale.values.ravel())


def test_a_known_group_has_its_own_shift(made):
    found = made.predict("quantile", 0.1, covariates={"part": ["E", "A"], "load": [1, 0]})
    for row, law in zip(found.to_numpy(), (law_of(made, "E", 1), law_of(made, "A")), strict=True):
        np.testing.assert_allclose(row, np.quantile(law.ppf(0.1), [0.5, 0.025, 0.975]), rtol=3e-3)
    running = FLEET.covariates[FLEET.upper == np.inf]
    laws = [law_of(made, part, load) for part, load in running.to_numpy()]
    expected = sum(np.mean(1 - law.sf(120) / law.sf(100)) for law in laws)
    assert made.forecast(20)["estimate"].item() == pytest.approx(expected)
    ratio = made.contrast(
        "quantile", 0.1, {"part": "E", "load": 0}, versus={"part": "A", "load": 0}
    )
    assert ratio["estimate"].item() == pytest.approx(np.exp(0.8), rel=0.01)


def test_a_new_group_has_the_spread_between_groups(made):
    share = 1 - np.exp(-1)  # whose quantile is the scale, whatever the shape
    found = made.predict("quantile", share, covariates={"load": 0})
    expected = stats.lognorm(np.hypot(0.5, 0.05), scale=100).ppf([0.5, 0.025, 0.975])
    np.testing.assert_allclose(found.iloc[0], expected, rtol=0.08)
    assert "For a new part" in found.attrs["notes"][-1]
    with pytest.warns(pml.FitWarning, match="no part a and b.*They have A, B"):
        lives = made.rvs(1, covariates={"part": list("aba"), "load": [0, 0, 0]}, seed=1)
    alike = np.corrcoef(np.log(lives.T))[0]
    assert abs(alike[1]) < 0.08 < 0.3 < alike[2]
    assert "part = (new)" in made.lives().conditions


def test_the_table_of_groups_and_its_plot(made):
    table = PooledGroups(made).summary(covariates={"load": 0}, horizon=20)
    assert list(table.index) == list("ABCDEF")
    assert table["beta"]["B"] == pytest.approx(np.median(law_of(made, "B").kwds["scale"]))
    assert table["forecast"].sum() == pytest.approx(made.forecast(20)["estimate"].item())
    assert (table["running"] + table["failures"] == 12).all()
    assert table["caution"]["F"] == "no failures"
    separate = fit_groups("Weibull", FLEET, "part")
    assert [name for name in table if name in separate] == list(separate)
    ax = forest(table.iloc[::-1], separate, most=4)
    assert [label.get_text()[0] for label in ax.get_yticklabels()] == list("ABCD")
    for line, shown in zip(ax.lines, (table, separate), strict=True):
        np.testing.assert_array_equal(line.get_xdata(), shown["b10"][:4])


def test_the_plain_model_has_the_likelihood_of_the_shifted_laws(interpreted):
    unit = np.array(["p", "p", "q", "q", "r"])
    data = pml.Lifetimes.histories(unit, [3, 8, 2, 6, 7], [1, 0, 1, 0, 0], repair="minimal")
    model = pml.build_model("Weibull", data, formula="(1|unit)")
    assert model.coords[model.named_vars_to_dims["1|unit"][0]] == ("p", "q", "r")
    held = {"alpha": 2.0, "beta": 5.0, "1|unit": np.array([0.3, -0.2, 0.1]), "1|unit_sigma": 1.0}
    model = pm.do(model, {name: np.asarray(value) for name, value in held.items()})
    law = stats.weibull_min(2, scale=5 * np.exp(held["1|unit"]))
    hazards = (law.logpdf([3, 2, 1]) - law.logsf([3, 2, 1])) * [1, 1, 0]
    (found,) = model.compile_logp(model["lifetime"], sum=False)({})
    np.testing.assert_allclose(found, hazards + law.logsf([8, 6, 7]))


@pytest.mark.parametrize(
    ("formula", "priors", "words"),
    [
        ("(1|plant)", None, "needs the covariate plant; the data have part, load"),
        ({"alpha": "(1|part)"}, None, "acts on time"),
        ("(1|part)", {"1|part": (0, 1)}, r"1\|part_sigma"),
        ("(1|part)", {"1|part_sigma": (0, 1)}, "impossible"),
    ],
)
def test_mistakes(formula, priors, words):
    with pytest.raises(ValueError, match=words):
        pml.build_model("Weibull", FLEET, formula=formula, priors=priors)


def test_draws_with_groups_are_never_read_without_them(made):
    with pytest.raises(ValueError, match=r"have 1\|part.*formula="):
        pml.Posterior(made.idata, "Weibull", FLEET, "load")
    with pytest.raises(ValueError, match="not those of the draws"):
        pml.Posterior(made.idata, "Weibull", FLEET.take(slice(12, None)), "load + (1|part)")
    with pytest.raises(ValueError, match="two groups"):
        pml.build_model("Weibull", FLEET.take(slice(12)), formula="(1|part)")
    with pytest.raises(TypeError, match="draws; only with pool=True"):
        fit_groups("Weibull", FLEET, "part", draws=5)


@pytest.mark.slow
def test_the_posterior_against_quadrature():
    """With the shape known, the groups are independent given the scale and sigma."""
    priors = {"beta": pm.LogNormal.dist(np.log(100), 1), "1|part_sigma": pm.HalfNormal.dist(1)}
    table = fit_groups(
        "Weibull", FLEET, "part", fixed={"alpha": 2}, pool=True, priors=priors, progressbar=False
    )
    own = np.linspace(3, 9, 601)
    mean, sigma = np.meshgrid(np.linspace(3, 7, 80), np.linspace(0.03, 3, 80))
    failures = (FLEET.upper < np.inf).reshape(6, 12).sum(axis=1)[:, None]
    exposure = (FLEET.lower**2).reshape(6, 12).sum(axis=1)[:, None]
    likelihood = special.softmax(-2 * failures * own - exposure * np.exp(-2 * own), axis=1)
    between = stats.norm(mean.reshape(-1, 1), sigma.reshape(-1, 1)).pdf(own)
    each = between @ likelihood.T
    weight = (stats.norm(np.log(100)).pdf(mean) * stats.norm.pdf(sigma)).ravel() * each.prod(axis=1)
    for index in range(6):
        mass = (weight / np.maximum(each[:, index], 1e-300)) @ between * likelihood[index]
        cdf = (mass.cumsum() - mass / 2) / mass.sum()
        b10 = np.exp(np.interp([0.5, 0.025, 0.975], cdf, own)) * (-np.log(0.9)) ** 0.5
        found = table[["b10", "b10_lower", "b10_upper"]].iloc[index]
        assert (abs(np.log(found / b10)) < 0.07 * np.log(b10[2] / b10[1])).all()
    assert list(table)[:4] == ["units", "failures", "alpha", "beta"]


@pytest.mark.slow
def test_two_terms_in_a_family_without_a_scale_from_a_file(tmp_path):
    rng = np.random.default_rng(1)
    site, batch = rng.integers(5, size=300), rng.integers(20, size=300)
    shift = np.linspace(-1, 1, 5)[site] + rng.normal(0, 0.3, 20)[batch]
    life = pml.Lindley.freeze(0.5).rvs(300, rng) * np.exp(shift)
    data = pml.Lifetimes(life, covariates={"test site": site, "batch": pd.Categorical(batch)})
    idata = sample("Lindley", data, formula="(1|test site) + (1|batch)")
    assert idata.posterior["1|batch"].dims == ("chain", "draw", "batch")
    assert len(az.summary(idata)) == 3 + 5 + 20
    posterior, at = pml.Posterior(reopened(idata, tmp_path)), {"test site": 4, "batch": 3}
    expected = pml.Posterior(idata).predict("quantile", 0.5, covariates=at)
    for copy in (posterior, pickle.loads(pickle.dumps(posterior))):
        assert copy.predict("quantile", 0.5, covariates=at).equals(expected)
    assert 10 < posterior.diagnostics["p_loo"] < 25
    ratios = np.log(group_table(posterior, "test site")["time_ratio"])
    np.testing.assert_allclose(ratios - ratios.mean(), np.linspace(-1, 1, 5), atol=0.3)
