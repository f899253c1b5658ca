"""Fits of cure, thresholds, mixtures and competing modes. The optima come from SciPy searches."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pymc_lindley as pml
from pymc_lindley import generators as g

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

W = pml.Weibull
CURED, LATE, MIXED, COMPETING = g.cured(W), g.threshold(W), g.mixture(W, W), g.competing(W, W)


def dataset(name):
    if name != "defective_sample":
        return pml.load_dataset(name)
    found = pytest.importorskip("reliability.Datasets").defective_sample()
    event = np.repeat([1, 0], [len(found.failures), len(found.right_censored)])
    return pml.Lifetimes(np.append(found.failures, found.right_censored), event)


def censored(life, end, **rest):
    return pml.Lifetimes(np.minimum(life, end), life <= end, **rest)


@pytest.mark.parametrize(
    ("name", "family", "nll", "params"),
    [
        ("defective_sample", CURED, 11977.6600, [0.87518, 1.3011, 170.98]),
        ("defective_sample", "cured(LogNormal)", 12003.1500, [0.8612]),
        ("defective_sample", MIXED, 11971.0775, [0.1168, 1.3773, 157.1, 1.1456, 45113]),
        ("aarset", COMPETING, 206.0963, [0.70249, 61.663, 82.335, 84.908]),
        ("aarset", MIXED, 212.9323, [0.7423, 0.8287, 29.892, 77.437, 84.836]),
        ("glass_fibres", MIXED, 9.1342, [0.4494, 3.690, 1.5345, 14.063, 1.6682]),
        ("glass_fibres", COMPETING, 13.7330, [2.7929, 2.6908, 7.4721, 1.7144]),
        ("turbocharger", COMPETING, 77.8125, [2.9763, 7.4008, 21.584, 8.5858]),
        ("turbocharger", MIXED, 78.5771, [0.62, 3.4785, 5.8288, 13.622, 8.2217]),
    ],
)
def test_known_optima_in_the_stated_order(name, family, nll, params):
    fit = pml.fit(family, dataset(name))
    assert fit.status == "converged"
    assert fit.nll == pytest.approx(nll, abs=1e-3)
    np.testing.assert_allclose(fit.params[: len(params)], params, rtol=1e-3)


def test_errors_follow_their_components_when_these_change_places():
    data = dataset("aarset")
    start = {"share": 0.26, "alpha_1": 77, "beta_1": 85, "alpha_2": 0.8, "beta_2": 30}
    swapped, plain = pml.fit(MIXED, data, start=start), pml.fit(MIXED, data)
    np.testing.assert_allclose(swapped.cov, plain.cov, rtol=1e-4)

    def nll(p):
        parts = (stats.weibull_min.pdf(data.lower, a, scale=b) for a, b in (p[1:3], p[3:]))
        return -np.log(np.dot([p[0], 1 - p[0]], list(parts))).sum()

    at, steps = swapped.params.to_numpy(), np.diag(1e-3 * swapped.se)
    hessian = [
        [nll(at + a + b) - nll(at + a - b) - nll(at - a + b) + nll(at - a - b) for a in steps]
        for b in steps
    ]
    np.testing.assert_allclose(np.diag(np.linalg.inv(np.array(hessian) / 4e-6)), 1, rtol=1e-3)


def test_a_profile_goes_on_where_a_held_shape_makes_a_component_narrow():
    fit = pml.fit(COMPETING, data := dataset("aarset"))
    steepest, x = fit.ci(method="profile").loc["alpha_2", "upper"], data.lower

    def nll(logs):
        shapes, scales = np.array([[np.exp(logs[0])], [steepest]]), np.exp(logs[1:, None])
        cumulative = (x / scales) ** shapes
        return cumulative.sum() - np.log((shapes * cumulative / x).sum(axis=0)).sum()

    best = optimize.minimize(nll, np.log([0.7, 61, 85]), method="Nelder-Mead").fun
    assert 2 * (best - fit.nll) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-2)


def test_a_profile_says_when_components_change_places():
    with pytest.warns(pml.FitWarning, match="change places"):
        pml.fit(COMPETING, dataset("turbocharger")).ci(method="profile")


def test_a_profile_stays_with_its_component():
    ends = pml.fit(COMPETING, dataset("aarset")).ci(method="profile")
    assert 0.4 < ends.loc["alpha_1", "lower"] < ends.loc["alpha_1", "upper"] < 1
    assert 30 < ends.loc["alpha_2", "lower"] < ends.loc["alpha_2", "upper"] < 200


def test_no_cure_is_a_boundary():
    fit, plain = pml.fit(CURED, dataset("aarset")), pml.fit(W, dataset("aarset"))
    assert (fit.status, fit.params["cure"]) == ("boundary", 0)
    assert fit.nll == pytest.approx(241.0018, abs=1e-3)
    assert fit.distribution.mean() == pytest.approx(plain.distribution.mean(), rel=1e-5)
    assert pml.lr_test(plain, fit).boundary


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("defective_sample", COMPETING),
        ("air_conditioning", COMPETING),
        ("turbocharger", "mixture(Exponential, Exponential)"),
        ("turbocharger", "competing(Exponential, Exponential)"),
    ],
)
def test_a_needless_component_leaves_the_single_law_even_beyond_the_data(name, family):
    fit = pml.fit(family, dataset(name))
    single = pml.fit("Weibull" if family is COMPETING else "Exponential", dataset(name))
    assert fit.status != "converged"
    assert "one component is enough" in fit.message
    assert fit.nll == pytest.approx(single.nll, abs=1e-4)
    q = [0.01, 0.5, 0.999]
    np.testing.assert_allclose(fit.distribution.ppf(q), single.distribution.ppf(q), rtol=1e-4)


def test_a_mixture_that_is_a_cure_says_so():
    life = np.append(stats.weibull_min(3).ppf((np.arange(30) + 0.5) / 30), [np.inf] * 60)
    fit = pml.fit(g.mixture(W, pml.Exponential), censored(life, 50.0))
    assert fit.status == "boundary"
    assert "cured(" in fit.message
    assert fit.distribution.sf(500) == pytest.approx(2 / 3, abs=1e-4)


def test_a_collapsed_component_is_a_spike_that_rounding_removes():
    data = pml.Lifetimes([3.0, 7.0, 20.0], weight=[9, 1, 9])
    fit = pml.fit(MIXED, data)
    assert fit.status == "unbounded"
    assert "--rounded" in fit.message
    assert np.isfinite(pml.fit(MIXED, data.rounded()).nll)


def test_a_chance_cluster_is_passed_over():
    # A second mode on the last two failures, 246 and 261, is a true local maximum at 149.37.
    assert pml.fit(COMPETING, dataset("air_conditioning")).nll > 151.9


def test_the_regular_maximum_of_a_threshold():
    x = 100 + 30 * np.random.default_rng(0).weibull(2.2, 60)
    shape, start, scale = stats.weibull_min.fit(x, 2, loc=99, scale=30)
    fit = pml.fit(LATE, x)
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.params, [shape, scale, start], rtol=1e-3)
    low, high = fit.ci(method="profile").loc["threshold"]
    assert 0 < low < start < high <= x.min()


@pytest.mark.parametrize("name", ["aarset", "air_conditioning", "repair_times"])
def test_a_threshold_without_one_points_to_rounding(name):
    fit, data = pml.fit(LATE, dataset(name)), dataset(name).rounded()
    assert fit.status == "unbounded"
    assert "Lifetimes.rounded" in fit.message

    def profile(start):
        def nll(p):
            cdf = stats.weibull_min(np.exp(p[0]), start, np.exp(p[1])).cdf
            return -np.log(cdf(data.upper) - cdf(data.lower)).sum()

        return optimize.minimize(nll, [0, np.log(data.upper.mean())]).fun

    rounded = pml.fit(LATE, data)
    best = rounded.params["threshold"]
    assert rounded.nll == pytest.approx(profile(best), abs=1e-5)
    assert rounded.nll < min(profile(0.98 * best), profile(1.01 * best))
    assert rounded.status == ("boundary" if best < 1.001 * data.lower.min() else "converged")


def test_a_threshold_at_the_first_failure_has_no_standard_error():
    x = dataset("air_conditioning").lower
    fit = pml.fit(g.threshold(pml.Exponential), x)
    assert fit.status == "boundary"
    np.testing.assert_allclose(fit.params, [1 / (x - x.min()).mean(), x.min()], rtol=1e-5)
    assert np.isnan(fit.se["threshold"])


def test_a_fixed_threshold_after_a_failure_is_refused():
    with pytest.raises(ValueError, match="not after the threshold"):
        pml.fit(LATE, dataset("aarset"), fixed={"threshold": 5})


def test_cure_regression_with_a_time_effect():
    rng = np.random.default_rng(2)
    x = rng.normal(size=300)
    life = np.where(rng.random(300) < special.expit(x), np.inf, rng.weibull(2, 300) * np.exp(x / 2))
    data = censored(life, 8 * rng.random(300), covariates=pd.DataFrame({"x": x}))

    def nll(p):
        cure = special.expit(p[0] + p[4] * x)
        law = stats.weibull_min(np.exp(p[1]), scale=np.exp(p[2] + p[3] * x))
        alive = cure + (1 - cure) * law.sf(data.lower)
        return -np.log(np.where(data.upper < np.inf, (1 - cure) * law.pdf(data.lower), alive)).sum()

    fit, peer = (
        pml.fit(CURED, data, formula={"time": "x", "cure": "x"}),
        optimize.minimize(nll, np.zeros(5)),
    )
    assert fit.nll == pytest.approx(peer.fun, abs=1e-6)
    np.testing.assert_allclose(fit.params[["x", "cure:x"]], peer.x[3:], rtol=1e-3)


@pytest.mark.parametrize(
    ("family", "truth", "target"),
    [
        (LATE, (2.5, 3, 5), "threshold"),
        (LATE, (2.5, 3, 5), "time"),
        (MIXED, (0.4, 3, 1, 4, 9), "share"),
        (COMPETING, (0.7, 30, 6, 9), "beta_2"),
        (g.cured(MIXED), (0.3, 0.4, 3, 1, 4, 9), "time"),
    ],
)
def test_a_formula_on_any_parameter_recovers_the_truth(family, truth, target):
    x = np.tile([0.0, 1.0], 150)
    params = dict(zip(family.params, truth, strict=True))
    if target != "time":
        domain = family.chain.parameters[target]
        params[target] = domain.from_link(domain.to_link(params[target], {}) + 0.5 * x, {})
    life = family.freeze(**params).rvs(300, 3) * np.exp(0.5 * x * (target == "time"))
    data = censored(life, 40.0, covariates=pd.DataFrame({"x": x}))
    fit = pml.fit(family, data, formula={target: "x"})
    assert fit.status == "converged"
    assert (np.abs(fit.params - [*truth, 0.5]) < 3.5 * fit.se).all()


@pytest.mark.parametrize("family", [CURED, LATE, MIXED, COMPETING, pml.Gompertz])
@pytest.mark.parametrize("unit", [1e-7, 3e9])
def test_the_unit_does_not_matter(family, unit):
    x = dataset("turbocharger").lower
    change = pml.fit(family, x * unit).nll - pml.fit(family, x).nll
    assert change == pytest.approx(len(x) * np.log(unit), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (CURED, (0.4, 2, 3)),
        (LATE, (2.5, 3, 2)),
        (MIXED, (0.4, 3, 1, 4, 5)),
        (COMPETING, (0.7, 9, 6, 5)),
    ],
)
def test_the_two_engines_agree(family, truth, interpreted):
    data = censored(family.freeze(*truth).rvs(80, 1), np.linspace(1, 12, 80))
    ours, theirs = pml.fit(family, data), pml.fit(family, data, engine="pymc")
    assert ours.status == theirs.status == "converged"
    assert theirs.nll == pytest.approx(ours.nll, abs=1e-8)
    np.testing.assert_allclose(theirs.se, ours.se, rtol=1e-5)


def test_simulation_needs_a_plan_for_a_cure_and_orders_the_truth():
    with pytest.raises(ValueError, match="never fails.*censoring="):
        pml.simulate(CURED, {"cure": 0.4, "alpha": 2, "beta": 1}, 50)
    truth = {"share": 0.6, "alpha_1": 4, "beta_1": 10, "alpha_2": 1.5, "beta_2": 1}
    table = pml.simulate(MIXED, truth, 100, replicates=10, censoring="type-i:12", seed=1).table
    assert table["true"].tolist() == pytest.approx([0.4, 1.5, 1, 4, 10])
    np.testing.assert_allclose(table["median"], table["true"], rtol=0.2)


def test_a_second_component_is_no_regular_test():
    test = pml.lr_test(pml.fit(W, dataset("aarset")), pml.fit(COMPETING, dataset("aarset")))
    assert (test.df, test.boundary) == (2, True)
    assert "not identified" in test.message


def test_the_yardsticks_against_other_fits():
    x = dataset("bladder_cancer").lower
    shape, power, _, scale = stats.gengamma.fit(x, 4, 0.5, floc=0, scale=0.5)
    fit = pml.fit(pml.GeneralizedGamma, x)
    assert fit.nll == pytest.approx(
        -stats.gengamma.logpdf(x, shape, power, 0, scale).sum(), abs=1e-4
    )
    assert fit.params["Q"] == pytest.approx(shape**-0.5, rel=1e-2)
    # Logarithms that are symmetric put the maximum at the lognormal itself.
    fit = pml.fit(pml.GeneralizedGamma, censored(np.exp(stats.norm.ppf(np.arange(1, 40) / 40)), 99))
    assert (fit.status, fit.params["Q"]) == ("converged", pytest.approx(0, abs=1e-7))

    def nll(p):
        return -(p[1] + p[0] * x - np.exp(p[1]) * np.expm1(p[0] * x) / p[0]).sum()

    fit, peer = pml.fit(pml.Gompertz, x), optimize.minimize(nll, [-0.01, -2])
    assert fit.nll == pytest.approx(peer.fun, abs=1e-6)
    assert fit.params["shape"] < 0


def lognormal_regression(seed, sample):
    rng = np.random.default_rng(seed)
    x, group = rng.normal(size=25), np.arange(25) % 2
    life = np.exp(5.5 + 0.5 * (x + group + rng.normal(size=(50, 25))))
    end = rng.uniform(100, 1100, (50, 25))
    return censored(life[sample], end[sample], covariates={"x": x, "g": group})


def test_failures_that_coefficients_line_up_are_no_component():
    data = lognormal_regression(7, 44)  # eight of them can be slid into a shape of 86
    fit, plain = (pml.fit(family, data, formula="x + g") for family in (MIXED, "LogNormal"))
    assert not (fit.se[["x", "g"]] < plain.se[["x", "g"]] / 10).any()


def test_the_bootstrap_of_a_threshold_that_moves_with_the_covariates():
    fit = pml.fit(LATE, lognormal_regression(0, 3), formula="x + g")
    assert fit.bootstrap(30, seed=1).verdicts["failed"] == 0
