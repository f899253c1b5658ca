"""Times that were recorded to a step, and the default answers that the data must bear out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.data.recorded import as_recorded
from tests import witness

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
PLAIN = ["Weibull", "LogNormal"]
MONTHS = pml.Lifetimes([1, 2, 3, 4, 5, 5], [1, 1, 1, 1, 1, 0], weight=[13, 14, 11, 6, 13, 543])


def intervals(times, counts):
    found = as_recorded(pml.Lifetimes(times, weight=counts)).data
    return list(zip(found.lower.round(9), found.upper.round(9), strict=True))


def test_whole_months_forecast_their_own_rate():
    result = pml.compare(MONTHS)
    found = result.forecast(4)
    expected, lower, upper = found.iloc[0]
    assert expected == pytest.approx(543 * (1 - (543 / 600) ** 0.8), rel=0.1)
    assert 10 < lower < expected < upper < 110
    assert any("steps of 1" in note for note in found.attrs["notes"])
    (doubt,) = result.doubts
    assert "0.5 longer" in doubt
    assert "--rounded" in doubt


def test_every_model_has_the_evidence_of_the_intervals_and_the_aic_of_the_times():
    families = [*PLAIN, "competing(Weibull, Weibull)"]
    by_hand = pml.Lifetimes.intervals(range(6), [1, 2, 3, 4, 5, np.inf], weight=MONTHS.weight)
    table, wanted = (pml.compare(data, families).table for data in (MONTHS, by_hand))
    assert table["log_evidence"].to_dict() == pytest.approx(wanted["log_evidence"].to_dict())
    times = np.repeat(MONTHS.lower, MONTHS.weight.astype(int))
    censored = stats.CensoredData(times[:57], right=times[57:])
    law = stats.weibull_min(*stats.weibull_min.fit(censored, floc=0))
    nll = -law.logpdf(times[:57]).sum() - law.logsf(times[57:]).sum()
    assert table["nll"]["Weibull"] == pytest.approx(nll, abs=1e-4)


def test_a_fit_says_when_the_step_matters(air):
    assert any("--rounded" in doubt for doubt in pml.fit("Weibull", MONTHS).doubts)
    for data in MONTHS.rounded(), air:
        assert not any("--rounded" in doubt for doubt in pml.fit("Weibull", data).doubts)


@pytest.mark.parametrize(
    ("times", "counts", "wanted"),
    [
        ([7, 21, 28, 35], [1, 2, 1, 1], [(0, 7), (14, 21), (21, 28), (28, 35)]),
        ([0.1, 0.2, 0.3], [2, 1, 2], [(0, 0.1), (0.1, 0.2), (0.2, 0.3)]),
        ([0.5, 1, 2, 3, 4], [3, 9, 9, 9, 9], [(0, 1), (0, 1), (1, 2), (2, 3), (3, 4)]),
        ([1, 2, 2.5, 3], [9, 9, 1, 9], [(0, 1), (1, 2), (2, 3), (2, 3)]),
        ([168, 500, 1000], [4, 5, 12], [(0, 168), (168, 500), (500, 1000)]),
        ([99, 100, 101], [2, 50, 3], [(98, 99), (99, 100), (100, 101)]),
        ([1, 2, 3, 4], [1, 22, 118, 372], [(0, 1), (1, 2), (2, 3), (3, 4)]),
        (range(1, 7), [9, 9, 60, 9, 9, 60], [(0, 3)] * 3 + [(3, 6)] * 3),
    ],
    ids=["weeks", "tenths", "0.5 for 0", "a half day", "read-outs", "a peak", "wear-out", "heaps"],
)
def test_the_intervals_that_ties_stand_for(times, counts, wanted):
    assert intervals(list(times), counts) == wanted


def test_without_ties_the_times_are_exact():
    assert as_recorded(pml.Lifetimes([1, 2, 5, 5], [1, 1, 1, 0])) is None
    assert as_recorded(pml.Lifetimes([1, 2, 5], weight=[2.5, 1, 3])) is None


def test_a_smooth_law_shows_no_heaps():
    rng = np.random.default_rng(0)
    designs = [(shape, scale) for shape in (0.6, 1, 3, 8) for scale in (3, 10, 60, 400)]
    samples = [np.ceil(b * rng.weibull(a, n)) for a, b in designs for n in (100, 300, 3000)]
    assert sum(bool(as_recorded(pml.Lifetimes(times)).heaps) for times in samples) <= 1


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_a_log_in_whole_weeks_keeps_its_rate(repair):
    ages = np.ceil(np.random.default_rng(0).exponential(8, (60, 40)).cumsum(axis=1))
    unit, age = np.nonzero(ages <= 100)[0], ages[ages <= 100]
    failed = np.arange(len(age) + 60) < len(age)
    log = pml.Lifetimes.histories([*unit, *range(60)], [*age, *[100] * 60], failed, repair)
    found = pml.compare(log, ["Exponential"]).predict("hazard", 5)["estimate"].item()
    assert found == pytest.approx(len(age) / 6000, rel=0.03)


@pytest.mark.parametrize(("failed", "running"), [(1000, 1001), (1037, 1037)])
def test_three_failures_at_the_last_age_leave_the_forecast_wide(failed, running):
    result = pml.compare(pml.Lifetimes([failed, running], [1, 0], weight=[3, 47]))
    expected, lower, upper = result.forecast(1000).iloc[0]
    assert lower <= 3 < expected < 20 < upper
    assert result.shares.max() < 0.5


def test_a_model_without_a_maximum_stays_in_the_average():
    result = pml.compare(pml.Lifetimes([9, 2, 4, 5, 7], [1, 0, 0, 0, 0]), [*PLAIN, "Exponential"])
    assert result.table["status"]["Weibull"] == "unbounded"
    assert result.shares["Weibull"] > 0.2


def test_a_law_with_lives_below_zero_is_named_and_never_answers_unannounced():
    life = np.random.default_rng(2).normal(10, 4, 200)
    result = pml.compare(life[life > 0], ["Normal", "LogNormal"])
    assert list(result.shares.index) == ["LogNormal"]
    assert any("leaves out Normal" in line for line in result.assumptions())
    assert any("below zero" in line for line in pml.compare(life[life > 0], "Normal").doubts)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 129])
def test_the_data_bear_out_the_default_answers(seed):
    assert witness.complaints(witness.made(seed))[0] == []


# Seed 10 has heaps at every second step, which a mixture can take for the end of its first part.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 7, 10, 12, 19])
def test_the_data_bear_them_out_as_rows_too(seed):
    assert witness.complaints(witness.made(seed), counts=False)[0] == []


def test_rows_and_counts_give_one_answer():
    rows, counts = (pml.compare(data, PLAIN) for data in (MONTHS.by_unit(), MONTHS))
    np.testing.assert_allclose(rows.forecast(4), counts.forecast(4), rtol=1e-6)


def test_the_witness_objects_to_a_collapse():
    case = witness.made(10)
    running = (~case.table["failed"]).sum()
    every_unit = pd.Series(running, ["estimate", "lower", "upper"])
    assert list(witness.against_the_recent_rate(case, every_unit))


def test_the_forecast_of_a_fit_with_components_does_not_collapse():
    rng = np.random.default_rng(1)
    time = np.ceil(
        np.where(rng.random(300) < 0.3, 4 * rng.weibull(1.2, 300), 25 * rng.weibull(3, 300))
    )
    fit = pml.fit("competing(Weibull, Weibull)", pml.Lifetimes(np.minimum(time, 18), time <= 18))
    _, lower, upper = fit.forecast(4).iloc[0]
    assert lower < ((time > 18) & (time <= 22)).sum() < upper < (time > 18).sum()
