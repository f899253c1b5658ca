"""What a result says of repairs and cohorts, and data redrawn by unit."""

import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.answers.dispersion import by_cohort
from pymc_lindley.model.redraw import redraw
from pymc_lindley.model.redraw_units import redraw_outcomes, redraw_units
from pymc_lindley.report.repairs import mcf
from pymc_lindley.report.warranty import returns

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def log(kind, shape, units=30, scale=2.0, **more):
    """Simulate Weibull units that are watched to the age of 8."""
    gaps = np.random.default_rng(0).standard_exponential((units, 150))
    ages = gaps.cumsum(1) ** (1 / shape) if kind == "minimal" else (gaps ** (1 / shape)).cumsum(1)
    ages = np.reshape(scale, (-1, 1)) * ages
    unit, place = np.nonzero(np.pad(ages < 8, ((0, 0), (1, 0)), constant_values=True)[:, :-1])
    age, covariates = ages[unit, place], {name: x[unit] for name, x in more.items()} or None
    return pml.Lifetimes.histories(unit, age.clip(max=8), age < 8, kind, covariates=covariates)


def axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


@pytest.mark.parametrize(("shape", "trend"), [(1.6, "faster"), (0.6, "slower"), (1.0, None)])
def test_the_power_law_has_crows_closed_forms(shape, trend):
    data = log("minimal", shape, scale=8 / 7 ** (1 / shape))
    said, failures = pml.fit(pml.Weibull, data).repairs(), data.failures
    total = np.log(8 / data.upper[data.upper < np.inf]).sum()
    tail = stats.chi2(2 * failures).cdf(2 * total)
    assert (said.trend, said.trend_p) == (trend, pytest.approx(2 * min(tail, 1 - tail), abs=1e-12))
    assert said.expected.loc[8, "estimate"] == pytest.approx(failures / 30)
    assert said.between.loc[8, "estimate"] == pytest.approx(30 * 8 * total / failures**2)
    assert said.between.eval("lower < estimate < upper").all()
    assert said.favoured == (trend and "minimal")
    assert "(1|unit)" not in str(said)


def test_the_other_kind_is_named_when_the_data_favour_it():
    fits = [pml.fit(pml.Weibull, log("renewal", 3).with_repair(k)) for k in ("minimal", "renewal")]
    wrong, right = (fit.repairs([4, 8]) for fit in fits)
    assert wrong.evidence == right.evidence == pytest.approx(fits[0].nll - fits[1].nll)
    assert ("--repair" in str(wrong), "--repair" in str(right)) == (True, False)
    assert right.expected.loc[8, "estimate"] == pytest.approx(fits[1].data.failures / 30, rel=0.02)
    with pytest.raises(ValueError, match="no repairs"):
        pml.fit(pml.Weibull, [1, 2, 4]).repairs()


@pytest.mark.parametrize("kind", ["minimal", "renewal"])
def test_unlike_units_are_noticed_unless_the_formula_explains_them(kind):
    hot = np.arange(30) % 2
    data = log(kind, 1.3, scale=3.0 - 2 * hot, hot=hot)
    with pytest.warns(pml.FitWarning, match=r"\(1\|unit\)"):
        pml.fit(pml.Weibull, data).forecast(1)
    explained = pml.fit(pml.Weibull, data, formula="hot")
    assert explained.repairs().units_p > 0.05
    if kind == "renewal":  # the quicker to refit
        np.testing.assert_allclose(explained.bootstrap(60, seed=0).se, explained.se, rtol=0.35)


def test_resampling_takes_whole_units():
    data = log("minimal", 1.0, scale=np.tile([0.5, 8], 15))
    fit = pml.fit(pml.Exponential, data)
    rates = np.bincount(data.unit, data.upper < np.inf) / 8
    found = fit.bootstrap(400, kind="nonparametric", seed=0).se.item()
    assert found == pytest.approx(stats.sem(rates), rel=0.12)
    assert found > 2 * fit.se.item()
    with pytest.raises(ValueError, match="One unit"):
        pml.fit(pml.Weibull, log("minimal", 2, 1)).bootstrap(kind="nonparametric")


@pytest.mark.parametrize("kind", ["minimal", "renewal"])
def test_redrawn_units_fail_as_often_as_their_watch_allows(kind):
    data = pml.Lifetimes([2, 3, 9, 4], [1, 0, 0, 1], entry=[0, 2, 7, 1], unit=list("aaab"))
    data, rng = data.with_repair(kind), np.random.default_rng(0)
    law = pml.Weibull.freeze(1.0, np.array([2.0, 2, 1, 0.5]))
    samples, rows = redraw_units(law, data, 4000, rng)
    failed = samples.upper < np.inf
    counts = np.column_stack([failed[:, rows < 3].sum(axis=1), failed[:, rows == 3].sum(axis=1)])
    for drawn in counts, redraw_outcomes(law, data, 4000, rng):
        np.testing.assert_allclose([drawn.mean(axis=0), drawn.var(axis=0)], [[3.5, 6]] * 2, 0.06)
    np.testing.assert_allclose(((samples.lower - samples.entry) * samples.weight).sum(axis=1), 8)
    chance = (redraw(law, data, 4000, rng).upper < np.inf).mean(axis=0)
    np.testing.assert_allclose(chance, -np.expm1([-1.5, -0.5, -2, -6]), atol=0.025)


def test_a_redrawn_unit_without_repairs_fails_once():
    data = pml.Lifetimes([2, 6, 2, 3], [0, 0, 0, 1], entry=[0, 2, 0, 2], unit=list("aabb"))
    law, rng = pml.Weibull.freeze(1.0, np.array([8.0, 2, 8, 4])), np.random.default_rng(0)
    ended = redraw_outcomes(law, data, 4000, rng)
    np.testing.assert_allclose((ended == 6).mean(axis=0), np.exp([-2.25, -1.25]), atol=0.025)


def test_the_test_of_fit_speaks_of_repairs():
    early, late = log("minimal", 0.5), log("minimal", 6, scale=6)
    rows = [np.append(getattr(early, x), getattr(late, x)) for x in ("unit", "lower", "upper")]
    bathtub = pml.Lifetimes.histories(rows[0], rows[1], rows[2] < np.inf)
    assert "repairs on average" in pml.fit(pml.Weibull, bathtub).adequacy().miss
    assert pml.fit(pml.Weibull, early).adequacy().ok


@pytest.mark.parametrize("kind", ["minimal", "renewal"])
def test_the_plot_ends_at_the_mean_number_of_repairs(kind):
    data = log(kind, 2)
    seen, fitted = (
        line.get_xydata()[-1] for line in mcf(pml.fit(pml.Weibull, data), ax=axes()).lines
    )
    np.testing.assert_allclose([seen, fitted], [[8, data.failures / 30]] * 2, rtol=0.02)


def test_a_bad_cohort_is_marked_and_named():
    cells = [[5, 10, 15, 20], [5, 10, 15], [22, 40], [5]]
    fit = pml.fit(pml.Weibull, pml.Lifetimes.warranty([1000] * 4, cells, list("ABCD")))
    law = stats.weibull_min(fit.params["alpha"], scale=fit.params["beta"])
    np.testing.assert_allclose(by_cohort(fit)["expected"], 1000 * law.cdf([4, 3, 2, 1]))
    assert returns(fit, ax=axes()).lines[-1].get_xydata().tolist() == [[2, 62]]
    with pytest.warns(pml.FitWarning, match="Cohort C has 62 returns"):
        fit.forecast(1)
