"""One question has one interval, and an answer never contradicts the counts behind it."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("error", "ignore::pymc_lindley.FitWarning")

A, B = {"arm": "A"}, {"arm": "B"}
SMALL = pml.Lifetimes(
    [41, 55, 70, 100, 100, 77, 150, 150, 150, 150],
    [1, 1, 1, 0, 0, 1, 0, 0, 0, 0],
    covariates={"arm": list("AAAAABBBBB")},
)


def figures(table):
    return table[["estimate", "lower", "upper"]].to_numpy()[0]


def codes(table):
    return [note.code for note in table.attrs["notes"]]


@pytest.mark.parametrize("method", ["auto", "profile"])
def test_a_ratio_of_lives_has_one_interval_however_it_is_asked(method):
    fit = pml.fit("Weibull", SMALL, formula="arm")
    effect = figures(fit.effects(method=method))
    for table in (
        fit.contrast("quantile", 0.1, B, A, method=method),
        fit.contrast("quantile", 0.5, B, A, method=method, seed=7),
        fit.acceleration_factor(B, A, method=method),
    ):
        np.testing.assert_allclose(figures(table), effect, rtol=1e-3)
    np.testing.assert_allclose(np.exp(fit.ci(method=method).iloc[-1]), effect[1:], rtol=1e-3)


def test_the_ends_of_a_contrast_have_the_right_deviance():
    """A difference in survival, against a likelihood written with SciPy."""
    fit, failed = pml.fit("Weibull", SMALL, formula="arm"), SMALL.upper < np.inf
    in_b = (SMALL.covariates["arm"] == "B").to_numpy()

    def nll(point, difference):
        shape, in_a = np.exp(point[0]), special.expit(point[1]) * (1 - abs(difference))
        in_a += max(-difference, 0)
        survival = np.where(in_b, in_a + difference, in_a)
        law = stats.weibull_min(shape, scale=80 / (-np.log(survival)) ** (1 / shape))
        return -np.where(failed, law.logpdf(SMALL.lower), law.logsf(SMALL.lower)).sum()

    for end in figures(fit.contrast("survival", 80, B, A, "difference", method="profile"))[1:]:
        least = optimize.minimize(nll, [0.5, 0], (end,), "Nelder-Mead").fun
        assert 2 * (least - fit.nll) == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.005)


def test_a_p_value_that_claims_more_than_the_interval_is_questioned():
    table = pml.fit("Weibull", SMALL, formula="arm").effects()
    assert table["p"].item() < 0.05
    assert table["lower"].item() < 1
    assert "p and interval" in codes(table)


def test_a_function_of_the_law_against_the_exact_interval_of_a_variance():
    x = stats.norm.rvs(5, 2, size=12, random_state=1)
    table = pml.fit("Normal", x).predict(lambda law: law.params["sigma"] ** 2)
    exact = 12 * x.var() / stats.chi2(11).ppf([0.975, 0.025])
    np.testing.assert_allclose(figures(table), [x.var(), *exact], rtol=0.02)


def test_a_function_that_takes_an_integral_or_may_be_negative(air):
    fit = pml.fit("Exponential", air)
    mean = figures(fit.predict("mean", method="profile"))
    np.testing.assert_allclose(
        figures(fit.predict(lambda law: law.var(), method="profile")), mean**2, 1e-3
    )
    short = fit.predict(lambda law: law.mean() - 60, method="profile")
    np.testing.assert_allclose(figures(short), mean - 60, atol=0.01)


def test_a_function_is_the_same_question_as_its_named_quantity(air):
    for result in (pml.fit("Weibull", air), pml.compare(air, ["Weibull", "LogNormal"])):
        named = result.predict("reliability", 900, 90)
        # `max` takes one law at a time, and `mean` would silently run over many.
        for function in (
            lambda law: max(1 * law.sf(900), 0),
            lambda law: law.sf([900, 900]).mean(),
        ):
            table = result.predict(function, level=0.9)
            np.testing.assert_allclose(np.log(figures(table)), np.log(figures(named)), rtol=0.1)
            assert table.attrs["extrapolated"] == [True]
        np.testing.assert_allclose(
            figures(result.predict(lambda law: 1 * law.ppf(0.1))),
            figures(result.predict("quantile", 0.1)),
            rtol=1e-3,
        )


@pytest.mark.parametrize("method", ["delta", "bootstrap"])
def test_a_function_that_is_a_named_quantity_gets_its_interval_by_any_method(air, method):
    fit, how = pml.fit("Weibull", air), {"replicates": 100} if method == "bootstrap" else {}
    asked = fit.predict(lambda law: law.sf(3), method=method, **how)
    assert asked.equals(fit.predict("survival", 3, method=method, **how))


def test_a_mean_that_is_surely_infinite_is_at_least_the_mean_so_far():
    x = stats.lomax(0.5).rvs(40, random_state=1)
    estimate, lower, upper = figures(pml.fit("Lomax", x).predict("mean"))
    assert (estimate, upper) == (np.inf, np.inf)
    assert 0.25 * x.mean() < lower < x.mean()


def test_bad_functions(air):
    fit = pml.fit("Weibull", air)
    with pytest.raises(ValueError, match="one number"):
        fit.predict(lambda law: law.ppf([0.1, 0.5]))
    with pytest.raises(TypeError, match="Write the ages into it"):
        fit.predict(lambda law: law.mean(), 10)


@pytest.mark.parametrize("family", ["Weibull", "LogNormal", "Gamma", "Exponential"])
@pytest.mark.parametrize("failures", [1, 2, 3, 5])
@pytest.mark.parametrize("units", [10, 200])
def test_few_failures_are_never_far_surer_than_the_counts(family, failures, units):
    times = np.random.default_rng(failures + units).uniform(300, 2000, failures)
    fit = pml.fit(family, pml.Lifetimes.type_i(times, units, 2000))
    default, plain = (figures(fit.predict("cdf", 2000, method=m))[1:] for m in ("auto", "profile"))
    binomial = stats.binomtest(failures, units).proportion_ci()
    assert np.ptp(default) > 0.9 * np.ptp(plain)
    assert np.ptp(default) > 0.75 * np.ptp(binomial)
    assert default[0] < failures / units < default[1]
    doubted = "few failures" in [doubt.code for doubt in fit.doubts]
    assert doubted == (family != "Exponential" and failures <= 2)


def test_a_few_wide_intervals():
    data = pml.Lifetimes.intervals([10, 20, 30, 40], [20, np.inf, np.inf, 50])
    median = figures(pml.fit("Weibull", data).predict("quantile", 0.5))
    np.testing.assert_allclose(median, [35.4, 17.1, 110.9], rtol=0.01)


def test_no_failures_give_the_binomial_bound_with_no_family():
    result = pml.compare(pml.Lifetimes([400, 1000], [0, 0], weight=[8, 22]))
    table = result.predict("reliability", [300, 1000, 1001], 90, side="lower")
    exact = [stats.binomtest(n, n, alternative="greater").proportion_ci(0.9).low for n in (30, 22)]
    np.testing.assert_allclose(table["lower"], [*exact, 0])
    assert np.isnan(table["estimate"].iloc[-1])
    assert result.predict("quantile", [0.1, 0.08, 0.01], 0.9)["lower"].tolist() == [1000, 400, 0]
    with pytest.raises(ValueError, match="fix a family's shape"):
        result.predict("mttf")


def test_units_that_entered_late_do_not_vouch_for_early_ages():
    data = pml.Lifetimes([1000, 1000], [0, 0], weight=[10, 90], entry=[0, 600])
    result = pml.compare(data)
    for given, units in ((None, 10), (600, 100)):
        bound = result.predict("survival", 1000, given=given)["lower"].item()
        assert bound == pytest.approx(0.05 ** (1 / units))


@pytest.mark.parametrize("name", ["bladder_cancer", "repair_times"])
def test_heavy_tails_give_way_to_the_samples_own_mean(name):
    x = pml.load_dataset(name).lower
    table = pml.compare(x).predict("mean")
    peer = stats.bootstrap((x,), np.mean, random_state=1).confidence_interval
    np.testing.assert_allclose(figures(table), [x.mean(), *peer], rtol=0.13)
    assert table["estimate"].item() == pytest.approx(x.mean())
    assert codes(table) == ["heavy tails"]
    assert "LogLogistic" in table.attrs["notes"][0]


def test_a_mean_has_no_drift_and_an_open_one_names_the_models():
    x = pml.load_dataset("repair_times").lower
    data = pml.Lifetimes(np.minimum(x, 8), x < 8)
    drifting, steady = (pml.compare(data, drift=drift).predict("mean") for drift in (None, 0))
    assert drifting.equals(steady)
    assert "heavy tails" in codes(drifting)
    assert "open end" not in codes(drifting)


def test_effects_are_pooled_in_one_measure():
    arm = np.resize(["A", "B"], 60)
    life = 100 * np.random.default_rng(13).weibull(7, 60) * np.where(arm == "B", 1.2, 1)
    data = pml.Lifetimes(life, covariates={"arm": arm})
    result = pml.compare(data, ["MOHLNormal", "Weibull", "LogNormal"], formula="arm")
    table = result.effects()
    assert result.shares["MOHLNormal"] > 0.1
    assert (table.attrs["measure"], "other measure" in codes(table)) == (["time ratio"], True)
    assert table["estimate"].item() == pytest.approx(life[1::2].mean() / life[::2].mean(), 0.04)


def test_an_average_compares_groups_of_unlike_shapes_with_a_shape_for_each():
    arm, rng = np.repeat(["A", "B"], 60), np.random.default_rng(3)
    life = np.where(arm == "A", 100 * rng.weibull(4, 120), 250 * rng.weibull(1, 120))
    data = pml.Lifetimes(life, covariates={"arm": arm})
    table = pml.compare(data, ["Weibull", "Gamma"], formula="arm").contrast("quantile", 0.1, B, A)
    truth = 250 * stats.expon.ppf(0.1) / (100 * stats.weibull_min(4).ppf(0.1))
    assert table["lower"].item() < truth < table["upper"].item()
    assert table["estimate"].item() < 1  # with one shape, B would seem to last longer
    assert "own shapes" in codes(table)
    known = pml.compare(data, ["Weibull"], formula="arm", priors={"B10": (10, 200)})
    withheld = known.contrast("quantile", 0.1, B, A)
    assert withheld.isna().all(axis=None)
    assert "withheld" in codes(withheld)


def test_the_hooks_of_earlier_releases_still_work(air):
    fit = pml.fit("Exponential", air)
    assert fit.spec.names == tuple(fit.params.index)
    assert fit.curves()[0].law().mean() == pytest.approx(air.lower.mean())

    def question(models):
        table = fit.summary()
        table.attrs = {"method": "mine", "notes": ["A doubt."], "draws": models[0].size}
        return table

    with pytest.warns(pml.FitWarning, match="A doubt"):
        assert fit.ask(question).attrs["draws"] == fit.draws()[0].size
    assert fit.sections()[0] in repr(fit)
    both = pml.compare(air, ["Weibull", "Exponential"])
    assert pml.Comparison(**both.arguments()).shares.equals(both.shares)
    assert list(both.shown(["aic"]).index) == list(both.table.index)
    assert not {"ask", "curves", "sections", "spec", "shown", "arguments"} & {*dir(both)}
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = fit.no_such_name
