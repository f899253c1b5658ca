"""Forecasts and acceleration factors, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import constants, stats

import pymc_lindley as pml
from pymc_lindley.answers.counts import count_cdf
from tests.known import Known

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def fleet(units, life, seed=0, **more):
    rng = np.random.default_rng(seed)
    age, life = rng.uniform(0, 24, units), life(rng)
    return pml.Lifetimes(np.minimum(age, life), life < age, **more)


@pytest.fixture(scope="module")
def weibull():
    return pml.fit(pml.Weibull, fleet(300, lambda rng: 50 * rng.weibull(2, 300)))


def expected(law, data, horizon):
    running = data.upper == np.inf
    chance = 1 - law.sf(data.lower + horizon) / law.sf(data.lower)
    return (data.weight * chance)[running].sum()


@pytest.mark.parametrize(
    ("chances", "error"),
    [
        (np.full(7, 0.3), 1e-9),
        (np.array([1.0, 1.0, 0.0]), 1e-8),
        (np.zeros(4), 1e-8),
        (np.linspace(0, 0.05, 200), 1e-3),
        (np.linspace(0, 1, 60), 2e-3),
        (np.append(np.full(5, 0.999), np.full(100, 0.005)), 0.01),
    ],
)
def test_the_count_follows_the_convolution_of_its_trials(chances, error):
    mass = np.ones(1)
    for chance in chances:
        mass = np.convolve(mass, [1 - chance, chance])
    sums = np.array([[(chances**power).sum() for power in (1, 2, 3)]])
    found = [count_cdf(count, sums)[0] for count in range(len(mass))]
    np.testing.assert_allclose(found, mass.cumsum(), atol=error)


@pytest.mark.parametrize("units", [200, 20_000])
def test_exponential_intervals_are_those_of_jeffreys_prior(units):
    data = fleet(units, lambda rng: rng.exponential(units * 1.2, units))
    running, fit = int(units - data.failures), pml.fit(pml.Exponential, data)
    rates = stats.gamma(data.failures + 0.5, scale=1 / data.lower.sum()).ppf(
        np.arange(0.5, 400) / 400
    )
    chance = -np.expm1(-36 * rates)
    cdf = stats.binom.cdf(np.arange(150)[:, None], running, chance).mean(axis=1)
    table = fit.forecast(36)
    ends = table[["lower", "upper"]].iloc[0]
    np.testing.assert_allclose(ends, np.searchsorted(cdf, [0.025, 0.975]), atol=1)
    bound = fit.forecast(36, 0.9, side="upper").iloc[0]
    assert (bound["lower"], bound["upper"]) == pytest.approx((0, np.searchsorted(cdf, 0.9)), abs=1)
    assert table.attrs["running"] == running


def test_each_unit_starts_from_its_own_age(weibull):
    law = stats.weibull_min(weibull.params["alpha"], scale=weibull.params["beta"])
    table = weibull.forecast([0, 3, 12, 60, np.inf])
    truth = [expected(law, weibull.data, horizon) for horizon in table.index]
    np.testing.assert_allclose(table["estimate"], truth, rtol=1e-9)
    assert table.iloc[0].tolist() == [0, 0, 0]
    assert table.iloc[-1].tolist() == [table.attrs["running"]] * 3
    assert table.attrs["extrapolated"] == [False, False, False, True, True]


def test_a_forecast_repeats_and_does_not_depend_on_the_other_horizons(weibull):
    assert weibull.forecast([6, 12]).iloc[[1]].equals(weibull.forecast(12))
    with pytest.warns(pml.FitWarning, match="oldest age"):
        weibull.forecast(60)


def test_counts_covariates_and_late_entry():
    rng = np.random.default_rng(2)
    hot = rng.integers(2, size=80)
    data = fleet(
        80,
        lambda rng: rng.lognormal(3.2 - hot, 0.7),
        weight=rng.integers(1, 5, 80),
        covariates={"hot": hot},
        entry=np.full(80, 0.01),
    )
    fit = pml.fit(pml.LogNormal, data, formula="hot")
    mu, sigma, slope = fit.params
    table = fit.forecast(10)
    law = stats.lognorm(sigma, scale=np.exp(mu + slope * hot))
    assert table["estimate"].item() == pytest.approx(expected(law, data, 10))
    by_unit = pml.fit(pml.LogNormal, data.by_unit(), formula="hot").forecast(10)
    np.testing.assert_allclose(by_unit, table, atol=1)


def test_cured_units_never_fail():
    data = fleet(400, lambda rng: np.where(rng.random(400) < 0.3, 8 * rng.weibull(2, 400), np.inf))
    fit = pml.fit(pml.generators.cured(pml.Weibull), data)
    cure, shape, scale = fit.params
    weak = (1 - cure) * stats.weibull_min(shape, scale=scale).sf(data.lower[data.upper == np.inf])
    row = fit.forecast(np.inf).iloc[0]
    assert row["estimate"] == pytest.approx((weak / (cure + weak)).sum())
    assert row["lower"] < row["estimate"] < row["upper"] < 100


def test_models_are_mixed_by_their_weights():
    (name,), data = pml.Exponential.params, pml.Lifetimes([1.0], [0], weight=[100])
    known = Known(pml.Exponential, data, {name: [0.1] * 3}, {name: [0.7] * 50}, weights=[9, 1])
    chance = np.array([pml.Exponential.freeze(rate).cdf(1.0) for rate in (0.1, 0.7)])
    cdf = stats.binom.cdf(np.arange(101)[:, None], 100, chance) @ [0.9, 0.1]
    truth = [100 * chance @ [0.9, 0.1], *np.searchsorted(cdf, [0.025, 0.975])]
    np.testing.assert_allclose(known.forecast(1).iloc[0], truth)


def test_a_comparison_expects_the_mean_over_its_draws(weibull):
    comparison = pml.compare(weibull.data, ["Weibull", "LogLogistic"])
    models, age = comparison.draws(), weibull.data.lower[weibull.data.upper == np.inf]
    laws = [model.laws([], slice(1, None)) for model in models]
    each = [(1 - law.sf(age + 24) / law.sf(age)).sum(axis=1).mean() for law in laws]
    truth = np.average(each, weights=[model.weight for model in models])
    assert comparison.forecast(24)["estimate"].item() == pytest.approx(truth, rel=1e-3)


def test_what_cannot_be_forecast(weibull, air):
    with pytest.raises(ValueError, match="No unit is still running"):
        pml.fit(pml.Weibull, air).forecast(10)
    with pytest.raises(ValueError, match="horizon is negative"):
        weibull.forecast([1, -1])
    with pytest.raises(ValueError, match="level"):
        weibull.forecast(1, 950)


@pytest.fixture(scope="module")
def oven():
    celsius = np.repeat([110, 130, 150], 8)
    inverse = constants.e / constants.k / (celsius + 273.15)
    life = np.exp(-12 + 0.7 * inverse + 0.4 * np.random.default_rng(3).standard_normal(24))
    data = pml.Lifetimes(life, covariates={"celsius": celsius})
    return pml.fit(pml.LogNormal, data, formula="arrhenius(celsius)"), inverse


def test_the_acceleration_factor_has_students_interval_without_censoring(oven):
    fit, inverse = oven
    line = stats.linregress(inverse, np.log(fit.data.lower))
    change = constants.e / constants.k / 313.15 - np.unique(inverse)[::-1]
    energy = line.slope + line.stderr * stats.t(22).ppf([0.5, 0.025, 0.975])
    with pytest.warns(pml.FitWarning, match="celsius = 40 is outside the range tested"):
        table = fit.acceleration_factor({"celsius": 40})
    assert list(table.index) == [110, 130, 150]
    found = np.log(table.to_numpy()) / change[:, None]
    np.testing.assert_allclose(found, np.tile(energy, (3, 1)), atol=0.12 * line.stderr)
    inside = fit.acceleration_factor({"celsius": 120}, {"celsius": 150}, side="lower")
    assert "extrapolation" not in [note.code for note in inside.attrs["notes"]]
    assert inside["upper"].item() == np.inf


def test_a_rare_level_among_many_rows_keeps_its_wide_interval():
    rng, rare = np.random.default_rng(4), np.arange(6000) < 40
    log_life = rng.standard_normal(6000) - rare
    fit = pml.fit(
        pml.LogNormal, pml.Lifetimes(np.exp(log_life), covariates={"x": 1.0 * rare}), formula="x"
    )
    line = stats.linregress(rare, log_life)
    found = np.log(fit.acceleration_factor({"x": 0}, {"x": 1}).iloc[0])
    truth = -line.slope + line.stderr * stats.norm.ppf([0.5, 0.025, 0.975])
    np.testing.assert_allclose(found, truth, atol=0.15 * line.stderr)


def test_a_formula_on_the_scale_gives_the_same_factor(oven):
    other = pml.fit(pml.LogNormal, oven[0].data, formula={"mu": "arrhenius(celsius)"})
    tables = [fit.acceleration_factor({"celsius": 100}) for fit in (oven[0], other)]
    np.testing.assert_allclose(*tables, rtol=0.03)


def test_the_plots_draw_the_figures(weibull):
    from matplotlib.figure import Figure

    def drawn(plot, *arguments):
        ax = plot(*arguments, ax=Figure().subplots())
        return {line.get_label(): line.get_xydata().T for line in ax.get_lines()}

    table = weibull.forecast([12, 6])
    np.testing.assert_allclose(
        drawn(pml.plots.forecast, table)["Expected"][1], table["estimate"][::-1]
    )


def test_a_shape_that_one_failure_makes_steep_does_not_doom_every_survivor():
    fit = pml.fit(pml.Weibull, pml.Lifetimes([1937, 2000], [1, 0], weight=[1, 7]))
    table = fit.forecast(500)
    assert stats.weibull_min(fit.params["alpha"], scale=fit.params["beta"]).cdf(2500) > 0.999
    assert 1 < table["estimate"].item() < 5.5
    assert "lopsided fit" in [note.code for note in table.attrs["notes"]]
