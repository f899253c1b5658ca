"""Forecasts with spares, usage, costs, calendar months and bad cohorts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from tests.known import Known

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
PUMP_LAW = {"alpha": 2.47733, "beta": 6116.68}


@pytest.fixture(scope="module")
def pumps():
    return pml.read_lifetimes(EXAMPLES / "pump_serials.csv")


@pytest.mark.parametrize(
    ("horizon", "usage", "first", "replaced", "stock"),
    [(8000, None, 57.4, 86.9, 95), (1, "HoursPerYear", 36.1, 49.7, 56)],
)
def test_spares_are_those_of_a_separate_simulation(pumps, horizon, usage, first, replaced, stock):
    known = Known(pml.Weibull, pumps, PUMP_LAW)
    assert known.forecast(horizon, usage=usage)["estimate"].item() == pytest.approx(first, abs=0.06)
    table = known.forecast(horizon, usage=usage, spares=True, side="upper")
    assert table["estimate"].item() == pytest.approx(replaced, abs=0.06)
    assert table["upper"].item() == stock
    assert f"A stock of {stock} lasts" in table.attrs["notes"][-1]


def test_spares_of_a_constant_rate_are_poisson_whatever_the_ages_and_usage():
    fleet = pml.Lifetimes([5, 50, 500, 9], [0, 0, 0, 1], covariates={"use": [1, 4, 0, np.nan]})
    known = Known(pml.Exponential, fleet, {"lam": 0.5})
    table = known.forecast(10, spares=True, usage="use", sales={4: 3}, cost=120)
    count = stats.poisson(0.5 * (10 * 5 + 6 * 3 * 5 / 3))
    truth = np.array([count.mean(), *count.ppf([0.025, 0.975])])
    np.testing.assert_allclose(table.iloc[0], [*truth, *(120 * truth)], rtol=1e-3)
    assert list(table)[3:] == ["cost", "cost_lower", "cost_upper"]
    risks = known.risks(2, usage="use")["estimate"].sort_index()
    np.testing.assert_allclose(risks, stats.expon.cdf([1, 4, 0]))
    # The limit is an age, and an idle unit never reaches it.
    last = known.forecast(np.inf, limit=52, usage="use")["estimate"].item()
    assert last == pytest.approx(stats.expon.cdf([23.5, 1]).sum())


def test_a_list_of_serial_numbers_read_as_a_log_revives_no_unit(pumps):
    failed = pumps.upper < np.inf
    log = pml.Lifetimes.histories(np.arange(len(pumps)), pumps.lower, failed, "renewal")
    table = Known(pml.Weibull, log, PUMP_LAW).forecast(8000)
    assert table.attrs["running"] == 60
    assert table["estimate"].item() == pytest.approx(86.9, abs=0.06)
    assert any("--spares" in note for note in table.attrs["notes"])


def chart(calendar):
    data = pml.Lifetimes.warranty([1000] * 3, [[5, 10, 15], [5, 10], [5]])
    data.calendar = calendar
    return Known(pml.Weibull, data, {"alpha": 1.5, "beta": 30.0})


@pytest.mark.parametrize(
    ("first", "names"),
    [
        ("2025-11", ["2025-11", "2025-12", "2026-01"]),
        ("2025-Q4", ["2025-Q4", "2026-Q1", "2026-Q2"]),
        ("2026-W52", ["2026-W52", "2026-W53", "2027-W01"]),
        ("2026", ["2026", "2027", "2028"]),
        ("2024-02-28", ["2024-02-28", "2024-02-29", "2024-03-01"]),
    ],
)
@pytest.mark.parametrize("lag", [0, 1])
def test_a_chart_is_forecast_in_its_own_calendar(first, names, lag):
    known = chart((first, lag))
    named = known.forecast(names, sales={names[1]: 500}, by_period=True)
    assert named.attrs["periods"] == names
    pd.testing.assert_frame_equal(
        named, known.forecast([1, 2, 3], sales={1 + lag: 500}, by_period=True)
    )
    totals = known.forecast([3, 1.5, np.inf])
    assert totals.attrs["periods"] == [f"{names[0]} to {names[2]}", "", ""]


@pytest.mark.parametrize(
    ("calendar", "options", "words"),
    [
        (None, {"sales": {"2025-11": 5}}, "only for a returns chart"),
        (("2025-11", 1), {"sales": {"2025-09": 5}}, "earliest is 2025-10"),
        (("2025-11", 1), {"sales": {"soon": 5}}, "go on from 2025-11"),
        (None, {"sales": {0: 1e17}}, r"limited to 1e\+12 units"),
        (None, {"fleet": pml.Lifetimes([1], [0], weight=[1e17])}, r"limited to 1e\+12 units"),
        (None, {"cost": -1}, "cost must be a positive"),
        (None, {"usage": "miles"}, "no column 'miles'"),
        (None, {"usage": -2}, "positive number"),
        (None, {"fleet": pml.Lifetimes([1, 2], [0, 0]), "usage": [1, np.nan]}, "missing.*row 1"),
    ],
)
def test_what_a_forecast_refuses(calendar, options, words):
    with pytest.raises(ValueError, match=words):
        chart(calendar).forecast(2, **options)


@pytest.mark.parametrize("how", ["fit", "compare"])
def test_a_bad_cohort_is_forecast_at_its_own_rate(how):
    data = pml.read_lifetimes(EXAMPLES / "chart_bad_month.csv")
    result = pml.fit("Weibull", data) if how == "fit" else pml.compare(data, ["Weibull", "Gamma"])
    table = result.forecast(np.inf, limit=12)
    # 602 are expected under the law that made the chart, and 442 if all cohorts are taken as alike.
    assert table["lower"].item() < 602 < table["upper"].item()
    assert table["estimate"].item() == pytest.approx(602, rel=0.1)
    assert any("2025-04 has 59 returns" in note for note in table.attrs["notes"])
    risks = result.risks(1)["estimate"]
    assert risks["2025-04"] > 3 * risks["2025-03"]


def test_a_bad_cohort_keeps_its_own_share_where_the_model_cannot_be_fitted_again():
    data = pml.Lifetimes.warranty([1000] * 3, [[10, 10], [100], [10]])
    risks = Known(pml.Exponential, data, {"lam": np.full(2000, 0.03)}).risks(1).sort_index()
    np.testing.assert_allclose(risks["estimate"], [0.01, 0.1, 0.01], rtol=0.05)
    ends = stats.beta(100.5, 900.5).ppf([0.025, 0.975])
    np.testing.assert_allclose(risks.iloc[1, 1:3], ends, rtol=0.02)


def expected_chart(scales, reported=1.0):
    """Return a chart of 2,000 units a month whose cells are their rounded expectations."""
    laws = [stats.weibull_min(1.4, scale=scale) for scale in scales]
    cells = [2000 * np.diff(law.cdf(np.arange(13 - i))) for i, law in enumerate(laws)]
    for row in cells:
        row[-1] *= reported
    to_come = sum(2000 * (law.cdf(12) - law.cdf(12 - i)) for i, law in enumerate(laws))
    return pml.Lifetimes.warranty([2000] * 12, [row.round() for row in cells]), to_come, laws[-1]


@pytest.mark.parametrize(("early", "late"), [(80, 200), (200, 80), (80, 80)])
def test_the_cohorts_after_a_change_and_new_sales_are_forecast_at_their_own_rate(early, late):
    data, to_come, newest = expected_chart([early] * 7 + [late] * 5)
    table = pml.fit(pml.Weibull, data).forecast(np.inf, limit=12, sales={0: 9000})
    assert table["estimate"].item() == pytest.approx(to_come + 9000 * newest.cdf(12), rel=0.1)
    assert any("cohorts from 8 on" in note for note in table.attrs["notes"]) == (early != late)


def test_a_last_period_that_is_partly_reported_is_doubted():
    fit = pml.fit(pml.Weibull, expected_chart([80] * 12, reported=0.4)[0])
    assert "short last period" in [note.code for note in fit.forecast(1).attrs["notes"]]


def test_a_month_may_be_written_as_in_a_spreadsheet():
    assert chart(("2025-11", 1)).forecast(["Dec-25", "Jan 2026"]).index.tolist() == [2, 3]


def test_removed_units_do_not_run_and_planned_renewals_are_said_to_stop(tmp_path):
    data = pml.Lifetimes([5, 6, 7, 8], [1, 0, 0, 0])
    data.removed = np.array([False, True, False, False])
    table = Known(pml.Exponential, data, {"lam": 0.1}).forecast(10)
    assert table["estimate"].item() == pytest.approx(2 * stats.expon.cdf(1))
    path = tmp_path / "log.csv"
    path.write_text("unit,age,event\nA,10,PM\nA,14,failed\nA,24,PM\nA,30,running\n")
    log = pml.read_lifetimes(path, unit="unit", repair="renewal", renewed="PM")
    notes = Known(pml.Exponential, log, {"lam": 0.1}).forecast(10).attrs["notes"]
    assert any("2 planned renewals" in note for note in notes)
