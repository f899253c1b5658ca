"""Forecasts for fleets with spells, repairs, a limit and sales, against direct simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from tests.known import Known

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

SHIPPED = [1200, 1350, 1100, 1500, 1420, 1280]
RETURNS = [[5, 16, 10, 24, 17, 20], [8, 11, 16, 11, 25], [5, 8, 16, 13], [6, 9, 17], [4, 10], [7]]
AGE, REPAIRED = np.linspace(1, 14, 12), np.linspace(0.5, 9, 12)
SALES = {0: 3, 4: 5, 30: 100}


def twelve(repair):
    if repair is None:
        return pml.Lifetimes(AGE, event=0)
    unit, event = np.tile(np.arange(12), 2), np.arange(24) < 12
    return pml.Lifetimes.histories(unit, np.append(REPAIRED, AGE), event, repair)


def simulated(repair, shape, ends, limit, runs=20_000):
    """Follow every unit from one failure to the next, and count them in each period."""
    rng, delay = np.random.default_rng(0), np.repeat([0, *SALES], [12, *SALES.values()])[:20]
    age = np.append(AGE, np.zeros(8)) * np.ones((runs, 1))
    zero, born = np.append(REPAIRED, np.zeros(8)) * (repair == "renewal"), delay - age
    counts = np.zeros((len(ends), runs))
    while (age < np.minimum(limit, ends[-1] - born)).any():
        hazard = ((age - zero) / 6) ** shape + rng.standard_exponential(age.shape)
        age = zero + 6 * hazard ** (1 / shape)
        counts += [((age + born <= end) & (age <= limit)).sum(axis=1) for end in ends]
        zero = age if repair == "renewal" else zero
        if repair is None:
            break
    return counts


@pytest.mark.parametrize("limit", [12, np.inf])
@pytest.mark.parametrize(
    ("repair", "shape"), [(None, 1.5), ("minimal", 1.5), ("renewal", 3.0), ("renewal", 0.6)]
)
def test_totals_and_periods_are_those_of_a_simulation(repair, shape, limit):
    known, ends = Known(pml.Weibull, twelve(repair), {"alpha": shape, "beta": 6.0}), [2, 7, 20]
    totals = simulated(repair, shape, ends, limit, runs=5000)
    for by_period, counts in (False, totals), (True, np.diff(totals, axis=0, prepend=0)):
        table = known.forecast(ends, None, limit, SALES, by_period=by_period)
        error = np.abs(table["estimate"] - counts.mean(axis=1))
        assert (error < 4 * stats.sem(counts, axis=1) + 0.002 * table["estimate"]).all()
        found = np.quantile(counts, [0.025, 0.975], axis=1).T
        np.testing.assert_allclose(table[["lower", "upper"]], found, atol=1, rtol=0.01)
    assert table["estimate"].sum() == pytest.approx(
        known.forecast(20, limit=limit, sales=SALES)["estimate"].item()
    )


def test_renewals_of_two_exponential_stages_have_their_closed_form():
    data = pml.Lifetimes.histories(["A"], [5.0], repair="renewal")
    known = Known(pml.Gamma, data, dict(zip(pml.Gamma.params, (2.0, 1.0), strict=True)))
    time = np.array([0.1, 3, 40, 900])
    truth = time / 2 - (1 - np.exp(-2 * time)) / 4
    np.testing.assert_allclose(known.forecast(time)["estimate"], truth, rtol=2e-4)
    for horizon, words in (np.inf, "finite"), (1e7, "thousands of lives"):
        with pytest.raises(ValueError, match=words):
            known.forecast(horizon)


def test_one_wild_draw_does_not_carry_the_expected_repairs():
    values = {"alpha": np.append(np.ones(199), 40), "beta": np.full(200, 6.0)}
    table = Known(pml.Weibull, twelve("minimal"), values).forecast(3)
    np.testing.assert_allclose(table.iloc[0], [6, *stats.poisson(6).ppf([0.025, 0.975])], atol=1)
    assert "left out of the estimate" in table.attrs["notes"][0]


def test_an_estimate_outside_its_interval_is_noted():
    known = Known(pml.Weibull, twelve("minimal"), {"alpha": 1.0, "beta": 6.0})
    assert known.forecast(3).attrs["notes"] == []
    ((inference, _),) = known.parts
    inference.model = inference.model._replace(best={"alpha": 1.0, "beta": 1.0})
    assert "outside its own interval" in known.forecast(3).attrs["notes"][0]


def test_a_chart_with_a_limit():
    fit = pml.fit(pml.Weibull, pml.Lifetimes.warranty(SHIPPED, RETURNS, list("ABCDEF")))
    assert fit.forecast(6)["estimate"].item() == pytest.approx(838.4, abs=0.05)
    assert fit.forecast(6, limit=9)["estimate"].item() == pytest.approx(676.4, abs=0.05)
    assert fit.forecast(np.inf, limit=1).iloc[0].tolist() == [0, 0, 0]
    risks = fit.risks(6, limit=9)
    assert risks["estimate"] @ risks["units"] == pytest.approx(676.4, abs=0.05)
    assert list(fit.risks(6).index) == list("ABCDEF")


def test_a_unit_runs_once_however_many_spells_it_has():
    unit, stop = list("aabbcdde"), [3, 8, 2, 5, 7, 4, 9, 3]
    split = pml.Lifetimes(stop, [0, 0, 0, 1, 1, 0, 0, 1], entry=[0, 3, 0, 2, 0, 0, 4, 0], unit=unit)
    whole = pml.Lifetimes([8, 5, 7, 9, 3], [0, 1, 1, 0, 1])
    tables = [pml.fit(pml.Weibull, data).forecast(2) for data in (split, whole)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-6)
    assert list(pml.fit(pml.Weibull, split).risks(2).index) == ["d", "a"]


def test_another_fleet_brings_its_own_ages_and_covariates():
    rng = np.random.default_rng(1)
    load = rng.uniform(1, 2, 80)
    data = pml.Lifetimes(20 / load * rng.weibull(2, 80), covariates={"load": load})
    fit = pml.fit(pml.Weibull, data, formula="load")
    shape, scale, slope = fit.params
    age, load = np.array([1.0, 6, 4]), np.array([1.2, 3, 1.5])
    fleet = pml.Lifetimes(age, [0, 0, 1], weight=[5, 2, 1], covariates={"load": load})
    law = stats.weibull_min(shape, scale=scale * np.exp(slope * load))
    chance = (1 - law.sf(age + 3) / law.sf(age))[:2]
    table = fit.forecast(3, fleet, sales={1: 16})
    assert table["estimate"].item() == pytest.approx(chance @ [5, 2] + law.cdf(2) @ [10, 4, 2])
    assert "load = 3 is outside" in table.attrs["notes"][-1]
    risks = fit.risks(3, fleet)
    np.testing.assert_allclose(risks["estimate"].sort_index(), chance)
    assert risks.eval("lower < estimate < upper").all()
    with pytest.raises(ValueError, match="needs covariates"):
        fit.forecast(3, pml.Lifetimes(age, event=0))


def test_the_risks_of_many_ages_are_the_mean_and_quantiles_over_the_draws():
    age, shape = np.random.default_rng(0).exponential(5, 5000), np.linspace(1, 3, 21)
    known = Known(pml.Weibull, pml.Lifetimes(age, event=0), {"alpha": shape, "beta": 0 * shape + 9})
    chance = -np.expm1((age / 9) ** shape[:, None] - ((age + 2) / 9) ** shape[:, None])
    truth = [chance.mean(axis=0), *np.quantile(chance, [0.1, 0.9], axis=0, method="inverted_cdf")]
    np.testing.assert_allclose(known.risks(2, level=0.8).sort_index().T[:3], truth, atol=5e-4)
    assert known.forecast(2)["estimate"].item() == pytest.approx(truth[0].sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"limit": -1}, "positive age"),
        ({"sales": {-1: 5}}, "time of a sale"),
        ({"sales": {1: -5}}, "sales is negative"),
        ({"sales": [5, 5]}, "must map"),
        ({"fleet": [1, 2]}, "must be Lifetimes"),
        ({"fleet": pml.Lifetimes([1, 2])}, "event=0"),
        ({"fleet": twelve("minimal")}, "has repairs"),
        ({"by_period": True}, "does not increase"),
    ],
)
def test_what_a_forecast_refuses(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Known(pml.Weibull, twelve(None), {"alpha": 2.0, "beta": 6.0}).forecast([2, 1], **options)
