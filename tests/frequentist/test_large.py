"""Large samples: grouping, drafts and their polish."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import pymc_lindley as pml
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import finish, fit_draft, is_draft, likelihood_of
from pymc_lindley.model import grouping
from pymc_lindley.search.rounds import climb

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


@pytest.fixture(scope="module")
def large():
    rng = np.random.default_rng(1)
    life, end = 10 * rng.weibull(1.5, 20_000), 18 * rng.weibull(1.5, 20_000)
    return pml.Lifetimes(np.minimum(life, end), life <= end)


def test_gausss_rule_of_a_fine_normal_rule_is_hermites():
    fine, expected = special.roots_hermitenorm(60), special.roots_hermitenorm(5)
    found = grouping.gauss_rule(fine[0][None], fine[1][None], 5)
    np.testing.assert_allclose(np.vstack(found), expected, atol=1e-12)


@pytest.mark.parametrize("kind", ["plain", "gap", "ties", "weighted", "entry"])
def test_grouping_keeps_smooth_sums_and_the_extremes(kind):
    rng = np.random.default_rng(2)
    x = np.log(rng.exponential(size=50_000))
    x = {"gap": x / 9 + 4 * (x > 0), "ties": x.round(1)}.get(kind, x)
    weight = {"weighted": rng.pareto(1, len(x)), "entry": -np.ones(len(x))}.get(
        kind, np.ones(len(x))
    )
    nodes, weights = grouping.grouped(x, weight)
    assert len(nodes) < 300
    assert (nodes.min(), nodes.max()) == (x.min(), x.max())
    for f in (np.exp, special.expit, np.square):
        assert weights @ f(nodes) == pytest.approx(weight @ f(x), rel=1e-8)


def test_many_tied_rows_are_merged():
    day = np.ceil(100 * np.random.default_rng(3).weibull(2, 150_000))
    days, counts = np.unique(day, return_counts=True)
    rows, table = (
        pml.Lifetimes.intervals(day - 1, day),
        pml.Lifetimes.intervals(days - 1, days, weight=counts),
    )
    assert likelihood_of(pml.Gamma, rows).data.width == len(days)
    assert pml.fit("Weibull", rows).nll == pytest.approx(pml.fit("Weibull", table).nll, abs=1e-6)


def test_a_draft_has_the_true_nll_and_is_polished_unless_it_lost(large):
    draft, failed = fit_draft(pml.Gamma, large), large.lower == large.upper
    law = stats.gamma(draft.params["alpha"], scale=1 / draft.params["beta"])
    true = -law.logpdf(large.lower[failed]).sum() - law.logsf(large.lower[~failed]).sum()
    assert draft.nll == pytest.approx(true, abs=1e-7)
    assert "grouped data" in draft.message
    assert finish(draft, draft.aic - 100) is draft
    polished, alone = finish(draft, draft.aic - 15), pml.fit(pml.Gamma, large)
    assert not is_draft(polished)
    np.testing.assert_allclose([polished.params, polished.se], [alone.params, alone.se], rtol=1e-6)
    assert polished.likelihood.data is alone.likelihood.data


def test_a_ridge_has_the_true_nll_at_its_estimates(large):
    fit, failed = pml.fit(pml.MOIL, large), large.lower == large.upper
    law = fit.distribution
    true = -law.logpdf(large.lower[failed]).sum() - law.logsf(large.lower[~failed]).sum()
    assert fit.status == "boundary"
    assert fit.nll == pytest.approx(true, abs=1e-7)
    # Walking the ridge on every row gains nothing.
    assert climb(fit.likelihood, fit.params.to_numpy()).value[0] > fit.nll - 1e-3


def test_a_large_regression_is_least_squares():
    rng = np.random.default_rng(4)
    x = rng.normal(size=120_000)
    y = 1 + 0.3 * x + 0.5 * rng.normal(size=len(x))
    fit = pml.fit("LogNormal", pml.Lifetimes(np.exp(y), covariates={"x": x}), formula="x")
    np.testing.assert_allclose(fit.params[["x", "mu"]], np.polyfit(x, y, 1), rtol=1e-8)


@pytest.mark.parametrize("key", ["time", "hazard"])
@pytest.mark.parametrize("name", ["Gamma", "scaled(InversePowerLindley)"])
def test_a_rival_regression_reaches_the_maximum(name, key):
    rng = np.random.default_rng(6)
    x = rng.normal(size=(2000, 2))
    life = np.exp(x @ [0.5, -1]) * rng.gamma(2, size=2000)
    time, failed = np.minimum(life, 6), life < 6
    data = pml.Lifetimes(time, failed, covariates={"u": x[:, 0], "v": x[:, 1]})

    def nll(links):
        shape, eta = np.exp(links[0]), x @ links[2:]
        scale = np.exp(links[1] + eta * (key == "time"))
        # The inverse power Lindley runs to its limit, a generalised gamma law.
        law = stats.gengamma(*((shape, 1) if name == "Gamma" else (2, -shape)), scale=scale)
        eta, logsf = eta * (key == "hazard"), law.logsf(time)
        return -(failed * (law.logpdf(time) - logsf + eta) + np.exp(eta) * logsf).sum()

    peer = optimize.minimize(nll, [0, 0, 0, 0], method="L-BFGS-B", tol=1e-13)
    fit = fit_draft(resolve(name), data, {key: "u + v"})
    assert fit.nll == pytest.approx(peer.fun, abs=1e-3)
    assert fit.params.iloc[-2:].tolist() == pytest.approx(peer.x[2:], abs=1e-3)


def test_an_edge_that_is_reached_is_no_wall():
    x = np.random.default_rng(5).weibull(2, 20_000)
    fit = pml.fit(pml.generators.cured(pml.Weibull), x)
    assert (fit.params["cure"], fit.verdicts.at_bound[0]) == (0, False)
