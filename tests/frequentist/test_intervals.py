"""The intervals of predict, against exact ones and a likelihood written with SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import pymc_lindley as pml
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.specification import Specification
from tests.frequentist.test_fitting import RIDGE
from tests.frequentist.test_limits import EDGE

pytestmark = pytest.mark.filterwarnings("error", "ignore::pymc_lindley.FitWarning")

FAILURES = np.array([310.0, 365, 420])
THREE = pml.Lifetimes([*FAILURES, 1200], [1, 1, 1, 0], weight=[1, 1, 1, 9])
FIVE = np.array([1, 2, 2.5, 4, 9])
EARLY = np.array([0.155, 0.158, 0.162, 0.221, 0.275])
TAILS = np.array([0.025, 0.975])


def ends(table):
    return table[["lower", "upper"]].to_numpy()


@pytest.fixture(scope="module")
def contour():
    """Shapes and scales all round the 90% likelihood-ratio contour of THREE."""

    def nll(log_shape, log_hazard):
        shape = np.exp(log_shape)
        log_h = log_hazard + shape[..., None] * np.log(FAILURES / 1200)
        exact = (log_shape[..., None] + log_h - np.exp(log_h)).sum(axis=-1)
        return 9 * np.exp(log_hazard[..., 0]) - exact

    def at(points):
        return nll(points[:, 0], points[:, 1:])

    best = optimize.minimize(lambda point: at(point[None])[0], [0.0, -1.0], tol=1e-12)
    angle = np.linspace(0, 2 * np.pi, 600)
    rays, near, far = np.c_[np.cos(angle), np.sin(angle)], np.zeros((600, 1)), np.full((600, 1), 3)
    for _ in range(40):
        radius = (near + far) / 2
        inside = (at(best.x + radius * rays) < best.fun + stats.chi2(1).ppf(0.9) / 2)[:, None]
        near, far = np.where(inside, radius, near), np.where(inside, far, radius)
    log_shape, log_hazard = (best.x + radius * rays).T
    return np.exp(log_shape), 1200 * np.exp(-log_hazard / np.exp(log_shape))


def area(shape, scale, start, end):
    """The integral of Weibull's survival function."""
    below = [special.gammainc(1 / shape, (age / scale) ** shape) for age in (start, end)]
    return scale * special.gamma(1 + 1 / shape) * (below[1] - below[0])


@pytest.mark.parametrize("given", [None, 250.0])
@pytest.mark.parametrize(
    "quantity",
    "survival cdf cumulative_hazard density hazard quantile mean restricted_mean mrl".split(),
)
def test_profile_bands_are_the_extremes_over_the_contour(contour, quantity, given):
    law, start = stats.weibull_min(contour[0], scale=contour[1]), given or 0.0
    alive = law.sf(start)
    values = {
        "survival": law.sf(900) / alive,
        "cdf": 1 - law.sf(900) / alive,
        "cumulative_hazard": law.logsf(start) - law.logsf(900),
        "density": law.pdf(900) / alive,
        "hazard": law.pdf(900) / law.sf(900),
        "quantile": law.isf(0.9 * alive),
        "mean": start + area(*contour, start, np.inf) / alive,
        "restricted_mean": start + area(*contour, start, 900) / alive,
        "mrl": area(*contour, 900, np.inf) / law.sf(900),
    }[quantity]
    at = 0.1 if quantity == "quantile" else 900
    table = pml.fit("Weibull", THREE).predict(quantity, at, 0.9, method="profile", given=given)
    np.testing.assert_allclose(ends(table), [[values.min(), values.max()]], rtol=1e-3)


def test_three_failures_name_their_methods():
    fit = pml.fit("Weibull", THREE)
    plain, default = (fit.predict("quantile", 0.1, method=name) for name in ("profile", "auto"))
    np.testing.assert_allclose(ends(plain), [[8.96, 1905.7]], rtol=3e-4)
    assert plain.attrs["method"] == "plain likelihood ratio"
    assert default.attrs["method"] == "calibrated likelihood ratio"
    assert default["lower"].item() < 8.96 < 1905.7 < default["upper"].item()
    with pytest.warns(pml.FitWarning, match="delta method may cover less"):
        np.testing.assert_allclose(
            ends(fit.predict("quantile", 0.1, method="delta")), [[75.5, 1990]], rtol=1e-3
        )
    assert "not to be trusted" in repr(fit)
    assert "intervals: Wald" in repr(fit)


def test_a_large_regular_fit_uses_the_delta_method_and_is_trusted():
    fit = pml.fit("Weibull", pml.Weibull.freeze(2, 10).ppf(np.arange(0.5, 500) / 500))
    table = fit.predict("quantile", [0.1, 0.5])
    assert (table.attrs["method"], table.attrs["notes"]) == ("delta method", [])
    assert table.attrs["extrapolated"] == [False, False]
    assert "trusted" not in repr(fit)


@pytest.mark.parametrize("method", ["auto", "bootstrap"])
def test_against_the_exact_interval_of_a_type_ii_mean(method):
    fit = pml.fit("Exponential", pml.Lifetimes.type_ii(FIVE, 200))
    total, law = FIVE.sum() + 195 * 9, stats.chi2(10)
    options, slack = ({"replicates": 4000}, 0.06) if method == "bootstrap" else ({}, 1e-3)
    found = [
        fit.predict("mean", level=level, method=method, side=side, **options)[end].item()
        for level, side, end in [(0.95, "both", "upper"), (0.9, "lower", "lower")]
    ]
    np.testing.assert_allclose(found, 2 * total / law.ppf([0.025, 0.9]), rtol=slack)


def test_a_count_of_failures_gets_the_mid_p_interval():
    fit = pml.fit("Exponential", pml.Lifetimes.type_i(FIVE, 10**6, 10))
    counts = stats.poisson(1e7 * ends(fit.predict("hazard", 5))[0])
    np.testing.assert_allclose(counts.sf(5) + counts.pmf(5) / 2, TAILS, atol=0.003)


def test_against_the_exact_tolerance_limits_of_a_normal_sample():
    x = stats.norm.rvs(size=10, random_state=1)
    pivot = stats.nct(9, stats.norm.ppf(0.1) * 10**0.5)
    exact = x.mean() + x.std(ddof=1) / 10**0.5 * pivot.ppf(TAILS)
    table = pml.fit("Normal", x).predict("quantile", 0.1)
    np.testing.assert_allclose(ends(table), [exact], atol=0.015 * np.ptp(exact))


def test_regression_against_least_squares():
    rng = np.random.default_rng(1)
    design, y = np.c_[np.ones(15), rng.normal(size=(15, 2))], rng.normal(size=15)
    data = pml.Lifetimes(np.exp(y), covariates={"a": design[:, 1], "b": design[:, 2]})
    fit, new = pml.fit("LogNormal", data, formula="a + b"), np.array([[1, 0, 1], [1, 3, -1]])
    slopes, (squares,) = np.linalg.lstsq(design, y)[:2]
    scale = np.sqrt(squares * np.vecdot(new @ np.linalg.inv(design.T @ design), new))[:, None]
    for method, half, slack in [
        ("profile", np.sqrt(np.expm1(stats.chi2(1).ppf(0.95) / 15)), 1e-3),
        ("auto", stats.t(12).ppf(0.975) / 12**0.5, 0.02),
    ]:
        at = {"a": new[:, 1], "b": new[:, 2]}
        table = fit.predict("quantile", 0.5, covariates=at, method=method)
        found = (np.log(ends(table)) - (new @ slopes)[:, None]) / scale
        np.testing.assert_allclose(found, [[-half, half]] * 2, rtol=slack)
    assert table.attrs["extrapolated"] == [False, True]
    assert "a = 3 is outside the range tested" in " ".join(table.attrs["notes"])


def test_the_ends_for_a_boundary_fit_have_the_right_deviance():
    """The likelihood of GMOIL from its textbook form, with b set by the B10 life."""
    fit = pml.fit("GMOIL", RIDGE)
    assert fit.status == "boundary"

    def nll(point, b10):
        (alpha, theta), x = np.exp(point), np.append(RIDGE, b10)
        log_cdf = np.log1p(theta / (1 + theta) / x) - theta / x
        cdf, sf = np.exp(log_cdf), -np.expm1(log_cdf)
        pdf = theta**2 / (1 + theta) * (1 + x) / x**3 * np.exp(-theta / x)
        tilted = np.log1p(cdf / (alpha * sf))
        b = -np.log(0.9) / tilted[-1]
        return (b * tilted - np.log(b * pdf / (sf * (alpha * sf + cdf))))[:-1].sum()

    for end in ends(fit.predict("quantile", 0.1, method="profile"))[0]:
        least = optimize.minimize(nll, [2, 1], (end,), "Nelder-Mead", bounds=[(-20, 20)] * 2).fun
        assert 2 * (least - fit.nll) == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.005)


def test_five_early_failures_say_little_about_the_median():
    fit = pml.fit("GMOIL", pml.Lifetimes.type_ii(EARLY, 200))
    with pytest.warns(pml.FitWarning, match="no finite estimate"):
        median = fit.predict("quantile", 0.5)
    assert 0.275 < median["lower"].item() < 2.533 < median["upper"].item()
    survival = fit.predict("survival", 2.533)
    assert survival["lower"].item() < 0.5 < survival["upper"].item()
    assert survival.attrs["extrapolated"] == [True]
    for method in ("delta", "profile"):
        assert fit.predict("quantile", 0.5, method=method)["lower"].item() < np.inf


def test_a_limit_that_ends_on_observations_has_no_curvature_band():
    fit, at = pml.fit("GMOIL", EDGE, formula="x + g"), {"x": 0, "g": 0}
    b10 = fit.predict("quantile", 0.1, covariates=at)
    assert 50 < b10["lower"].item() < 140 < 164.5 < b10["upper"].item() < 300
    with pytest.warns(pml.FitWarning, match="curvature gives no errors"):
        assert np.isnan(ends(fit.predict("quantile", 0.1, covariates=at, method="delta"))).all()


@pytest.mark.parametrize("name", ["Weibull", "LogNormal"])
def test_a_level_with_no_failures_gets_the_binomial_bound(name):
    level = np.repeat(["a", "b"], 20)
    time = np.where(level == "a", pml.Weibull.freeze(2, 100).rvs(40, 1), 150)
    fit = pml.fit(name, pml.Lifetimes(time, level == "a", covariates={"g": level}), formula="g")
    with pytest.warns(pml.FitWarning, match="no estimate"):
        bound = fit.predict("survival", 150, covariates={"g": "b"}, side="lower")
    np.testing.assert_allclose(ends(bound), [[0.05 ** (1 / 20), 1]], rtol=1e-4)
    b10 = fit.predict("quantile", 0.1, covariates={"g": "b"})
    assert 50 < b10["lower"].item() < 150 < b10["upper"].item() == np.inf
    assert fit.ci(method="profile").loc["g[T.b]", "upper"] == np.inf


@pytest.mark.slow
def test_a_profile_end_on_a_second_ridge_is_open():
    fit = pml.fit("GOLiLomax", pml.load_dataset("glass_fibres"))
    far = pml.fit("GOLiLomax", fit.data, fixed={"alpha": 1e5}, effort=3)
    assert 2 * (far.nll - fit.nll) < stats.chi2(1).ppf(0.95)
    assert fit.ci(method="profile").loc["alpha", "upper"] == np.inf


def test_a_life_at_the_wall_has_an_open_end():
    life = 100 * np.random.default_rng(3).random(30) ** 2
    fit = pml.fit("Weibull", pml.Lifetimes(life, cutoff=np.full(30, 100)))
    with pytest.warns(pml.FitWarning, match="no estimate"):
        median = fit.predict("quantile", 0.5)
    assert median["lower"].item() < 1e4
    assert median["upper"].item() == np.inf


def test_a_cured_share_leaves_late_quantiles_bounded_below():
    life = pml.generators.cured(pml.Weibull).freeze(0.6, 1.5, 10).rvs(80, 1)
    fit = pml.fit("cured(Weibull)", pml.Lifetimes(np.minimum(life, 25), life < 25))
    table = fit.predict("quantile", [0.4, 0.9], method="profile")
    assert (table[["estimate", "upper"]] == np.inf).all(axis=None)
    age, oldest = table["lower"]
    assert oldest == 25
    # The bound on a quantile is the age at which the band of the cdf reaches its probability.
    assert fit.predict("cdf", age, method="profile")["upper"].item() == pytest.approx(0.4, 1e-3)


def test_a_dense_band_follows_the_one_traced_point_by_point():
    fit, ages = pml.fit("Weibull", THREE), np.linspace(0, 2000, 300)
    dense = fit.predict("survival", ages)
    assert dense.attrs["method"].endswith("interpolated")
    np.testing.assert_allclose(dense[::13], fit.predict("survival", ages[::13]), atol=2e-3)


def test_too_many_figures_fall_back_on_the_delta_method_and_say_so():
    rng = np.random.default_rng(1)
    life, x = rng.exponential(size=1000), {"x": rng.normal(size=1000)}
    data = pml.Lifetimes(np.minimum(life, 0.02), life < 0.02, covariates=x)
    with pytest.warns(pml.FitWarning, match="too many figures"):
        table = pml.fit("Weibull", data, formula="x").predict("cdf", 0.01, covariates=x)
    assert table.attrs["method"] == "delta method"


def test_one_side_is_an_end_of_the_two_sided_interval():
    fit = pml.fit("Weibull", THREE)
    (lower, upper), *_ = ends(fit.predict("survival", 500, 0.8))
    for level, side, expected in [
        (0.9, "lower", [lower, 1]),
        (0.9, "upper", [0, upper]),
        (0.1, "lower", [upper, 1]),
    ]:
        found = ends(fit.predict("survival", 500, level, side=side))
        np.testing.assert_allclose(found, [expected], rtol=1e-4)


def test_the_bootstrap_is_repeatable_unless_seeded_otherwise():
    fit = pml.fit("Weibull", FIVE)
    first, again, other = (
        fit.predict("quantile", 0.1, method="bootstrap", replicates=100, **seed)
        for seed in ({}, {}, {"seed": 1})
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert first.attrs["method"] == "parametric bootstrap-t, 100 replicates"


@pytest.mark.parametrize(
    ("family", "params", "peer"),
    [
        (pml.Weibull, (0.3, 10), stats.weibull_min(0.3, scale=10)),
        (pml.LogLogistic, (5, 1.5), stats.fisk(1.5, scale=5)),
        (pml.Normal, (3, 4), stats.norm(3, 4)),
    ],
)
def test_quick_means_against_scipy(family, params, peer):
    def quick(quantity, at, given):
        spec = Specification(family, family.params)
        target = Quantity.parse(spec, quantity, at, None, given=given)
        return target.natural(target.of_law(family.freeze(*params), [0], exact=False)).item()

    assert quick("mean", None, None) == pytest.approx(peer.mean(), 1e-5)
    kept = integrate.quad(peer.sf, 2, 9)[0] / peer.sf(2)
    assert quick("restricted_mean", 9, 2) == pytest.approx(2 + kept, 1e-5)
    assert quick("mrl", 9, None) == pytest.approx(
        integrate.quad(peer.sf, 9, np.inf)[0] / peer.sf(9), 1e-5
    )


def test_a_given_age_far_in_the_tail_keeps_its_digits():
    fit = pml.fit("Exponential", FIVE)
    for quantity, at in [("quantile", 0.1), ("mean", None), ("restricted_mean", 5)]:
        later = fit.predict(quantity, 205 if at == 5 else at, method="delta", given=200)
        np.testing.assert_allclose(later - 200, fit.predict(quantity, at, method="delta"), 1e-4)
        assert "it is the remaining life" in later.attrs["notes"][-1]


def test_extrapolation_is_marked_and_warned_of():
    fit = pml.fit("Weibull", THREE)
    with pytest.warns(pml.FitWarning, match="at 5000 rests on the model's shape past 1200") as seen:
        table = fit.predict("survival", [0, 10, 300, 1300, 5000])
    assert table.attrs["extrapolated"] == [False, True, False, False, True]
    assert [warning.filename for warning in seen] == [__file__]
    assert fit.predict("mean").attrs["extrapolated"] == [True]
    assert fit.predict("restricted_mean", 1200).attrs["notes"] == []


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"method": "wald"}, ValueError, "method must be"),
        ({"side": "left"}, ValueError, "side must be"),
        ({"given": [1, 2]}, ValueError, "one finite age"),
        ({"given": -1}, ValueError, "one finite age"),
        ({"given": 200}, ValueError, "before the given age"),
        ({"replicates": 10}, TypeError, "method='bootstrap' only"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        pml.fit("Weibull", THREE).predict("restricted_mean", 100, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("n", [10, 200])
def test_the_default_b10_interval_covers_with_few_failures(n):
    law, rng, hits = pml.Weibull.freeze(1.5, 100), np.random.default_rng(1), []
    for _ in range(400):
        data = pml.Lifetimes.type_ii(np.sort(law.rvs(n, rng))[: 10 if n == 10 else 5], n)
        (lower, upper), *_ = ends(pml.fit("Weibull", data).predict("quantile", 0.1))
        hits.append(lower < law.ppf(0.1) < upper)
    assert 0.92 <= np.mean(hits) <= 0.98
