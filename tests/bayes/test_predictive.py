"""Predictive draws are observed as the data were, and new units are not."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes import arviz_compat
from pymc_lindley.report.predictive import posterior_check

pytestmark = pytest.mark.usefixtures("interpreted")
TRUTH = stats.weibull_min(1.5, scale=10)
LIFE = np.sort(TRUTH.rvs(200, 3))
TYPE_I = pml.Lifetimes.type_i(LIFE[LIFE < 12], 200, 12)


def draws(data, count=40):
    with pm.Model():
        life = pml.observe("life", pml.Weibull, data, alpha=1.5, beta=10)
    return pm.draw(life, count, random_seed=1)


@pytest.fixture(scope="module")
def drawn():
    return pml.sample("Weibull", TYPE_I, seed=1, progressbar=False)


def test_a_true_model_passes_its_own_check_under_type_i_censoring(drawn):
    model, idata = (
        pml.build_model("Weibull", TYPE_I),
        drawn.isel(draw=slice(50), missing_dims="ignore"),
    )
    pm.sample_posterior_predictive(
        idata, model, extend_inferencedata=True, progressbar=False, random_seed=1
    )
    replicates, seen = idata.posterior_predictive["lifetime"], idata.observed_data["lifetime"]
    assert replicates.dims[-1] == seen.dims[0] == "unit"
    assert replicates.max() == 12
    assert 0.2 < (replicates.mean("unit") > seen.mean()).mean() < 0.8
    np.testing.assert_array_equal(idata.constant_data["lifetime"], LIFE < 12)
    if hasattr(az, "plot_ppc_censored"):
        curve = az.kaplan_meier(idata, "lifetime")["lifetime"].sel(plot_axis="y")
        assert curve[-1] == pytest.approx(np.mean(LIFE > 12))
        az.plot_ppc_censored(idata, num_samples=5)


def test_a_type_ii_test_stops_at_its_own_failure():
    found = draws(pml.Lifetimes.type_ii(LIFE[:60], 200), 100)
    end = found.max(axis=1)
    assert ((found == end[:, None]).sum(axis=1) == 141).all()
    assert stats.kstest(TRUTH.cdf(end), stats.beta(60, 141).cdf).pvalue > 0.01


def test_a_progressive_test_withdraws_units_at_its_own_failures():
    for sample in draws(pml.Lifetimes.progressive([1, 2, 4], [2, 0, 3]), 5):
        assert list(np.unique(sample, return_counts=True)[1]) == [3, 1, 4]


def test_random_censoring_reaches_the_units_that_failed_too():
    end = stats.expon(scale=8).rvs(200, 4)
    data = pml.Lifetimes(np.minimum(LIFE, end), end > LIFE)
    expected = TRUTH.expect(lambda t: 8 * -np.expm1(-t / 8))
    assert draws(data).mean() == pytest.approx(expected, rel=0.1)


def test_inspections_record_the_next_visit():
    data = pml.Lifetimes.intervals([0, 5, 10, 15], [5, 10, 15, np.inf], weight=[30, 35, 20, 15])
    times, counts = np.unique(draws(data), return_counts=True)
    assert list(times) == [5, 10, 15]
    assert stats.chisquare(counts, 4000 * np.diff([0, *TRUTH.cdf([5, 10]), 1])).pvalue > 0.01


def test_right_truncation_and_late_entry_in_the_likelihood_and_the_draws():
    data = pml.Lifetimes([3, 4, 2], [1, 1, 0], entry=[0, 2, 1], cutoff=[6, 7, 5])
    with pm.Model() as model:
        life = pml.observe("life", pml.Weibull, data, alpha=pm.Flat("alpha"), beta=10)
    window = TRUTH.cdf([6, 7, 5]) - TRUTH.cdf([0, 2, 1])
    expected = np.array([*TRUTH.pdf([3, 4]), TRUTH.cdf(5) - TRUTH.cdf(2)]) / window
    found = model.compile_logp(life, sum=False)({"alpha": 1.5})[0]
    np.testing.assert_allclose(found, np.log(expected))
    cut = draws(pml.Lifetimes(np.full(50, 3.0), entry=np.full(50, 2), cutoff=np.full(50, 7)))
    shares = (TRUTH.cdf(cut.ravel()) - TRUTH.cdf(2)) / window[1]
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_the_likelihood_at_other_values():
    with pm.Model():
        life = pml.observe("y", "Weibull", pml.Lifetimes([3, 4, 6], [0, 0, 1]), alpha=1.5, beta=10)
    expected = [TRUTH.logsf(3), TRUTH.logpdf(2), TRUTH.logpdf(9)]
    np.testing.assert_allclose(pm.logp(life, np.array([3.0, 2.0, 9.0])).eval(), expected)


@pytest.mark.parametrize("new", [[0.0, 5.0], [0.0, 0.0, 5.0]])
@pytest.mark.parametrize(("dims", "weight"), [("unit", None), (None, None), (None, [2, 1, 3])])
def test_replaced_covariates_predict_new_units_uncensored(new, dims, weight):
    data = pml.Lifetimes([1, 2, 3], [1, 0, 0], weight=weight)
    with pm.Model(coords={"unit": list("abc")}) as model:
        x = pm.Data("x", [0.0, 1.0, 2.0], dims="unit")
        scale = 10 * pm.math.exp(pm.Normal("slope") * x)
        life = pml.observe("life", pml.Weibull, data, alpha=1.5, beta=scale, dims=dims)
        law = stats.weibull_min(1.5, scale=10 * np.exp([0, 1, 2]))
        expected = np.append(law.logpdf(1)[0], law.logsf([1, 2, 3])[1:]) @ data.weight
        assert model.compile_logp(life)({"slope": 1.0}) == pytest.approx(expected)
        assert pm.draw(life, 20, random_seed=1).max() <= 3
        pm.set_data({"x": new}, coords={"unit": range(len(new))})
        posterior = {"slope": (("chain", "draw"), np.ones((1, 150)))}
        found = pm.sample_posterior_predictive(
            xarray.Dataset(posterior, {"chain": [0], "draw": range(150)}),
            predictions=True,
            progressbar=False,
            random_seed=1,
        ).predictions["life"]
    assert stats.kstest((found[0].to_numpy() / np.exp(new)).ravel(), TRUTH.cdf).pvalue > 0.001


def test_times_in_a_container_and_a_dimension_of_the_wrong_length():
    with pm.Model(coords={"two": [0, 1]}) as model:
        pml.observe("life", pml.Weibull, pm.Data("t", [1.0, 2.0]), alpha=1.5, beta=10)
        pm.set_data({"t": [3.0, 4.0, 5.0]})
        with pytest.raises(ValueError, match="length 2, but the data have 3 rows"):
            pml.observe("other", pml.Weibull, [1, 2, 3], alpha=1.5, beta=10, dims="two")
    assert model.compile_logp()({}) == pytest.approx(TRUTH.logpdf([3, 4, 5]).sum())


def test_draws_that_ignore_the_counts_say_so():
    with pytest.warns(pml.FitWarning, match="ignore the counts"):
        assert draws(pml.Lifetimes([1, 2], [1, 0], weight=[5, 1e6]), 2).shape == (2, 2)


def test_uncensored_lifetimes_of_new_units(drawn):
    found = pml.Posterior(drawn).rvs(3, seed=1)
    alpha, beta = (drawn.posterior[name].to_numpy().reshape(-1, 1) for name in ("alpha", "beta"))
    assert found.shape == (4000, 3)
    assert (
        stats.kstest(stats.weibull_min(alpha, scale=beta).cdf(found).ravel(), "uniform").pvalue
        > 0.01
    )


def share_inside(ax):
    """The share of the data's curve that lies within the band."""
    x, y = ax.lines[-1].get_data()
    grid = ax.lines[0].get_xdata()
    edge = ax.collections[0].get_paths()[0].vertices
    ends = np.array([np.sort(edge[edge[:, 0] == t, 1])[[0, -1]] for t in grid])
    curve = np.interp(grid, x, y)
    return np.mean((ends[:, 0] <= curve) & (curve <= ends[:, 1]))


def test_the_check_plot_tells_a_true_model_from_a_false_one(drawn):
    assert share_inside(posterior_check(drawn)) > 0.9
    posterior = arviz_compat.group(drawn, "posterior")
    wrong = arviz_compat.from_groups({"posterior": posterior.assign(alpha=posterior["alpha"] * 2)})
    assert share_inside(posterior_check(wrong)) < 0.5
    ends = np.array([4, 8, 12, np.inf])
    for units, words in ((100, "replicates"), (1e6, "no sampling noise")):
        counts = np.round(units * np.diff(TRUTH.cdf([0, *ends])))
        data = pml.Lifetimes.intervals([0, *ends[:-1]], ends, weight=counts)
        ax = posterior_check(pml.Posterior(drawn, data=data))
        assert words in ax.get_legend_handles_labels()[1][0]
        assert share_inside(ax) > 0.5
