"""Units with spells and repairs, returns charts and life tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pymc_lindley as pml
from pymc_lindley import Lifetimes
from pymc_lindley.data.cumulative import mean_cumulative
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.model.rows import log_likelihoods

LAW, PEER = pml.Weibull.freeze(1.7, 9.0), stats.weibull_min(1.7, scale=9.0)
# B is watched from age 2 and fails twice at 6; C never fails; nothing ends the watch of D.
LOG = {
    "unit": list("ABABBCAD"),
    "age": [12, 6, 3, 10, 6, 7, 8, 5],
    "event": [0, 1, 1, 0, 1, 0, 1, 1],
    "entry": [0, 2, 0, 2, 2, 0, 0, 0],
}


def log_likelihood(data):
    return data.weight @ log_likelihoods(LAW, data)


def test_minimal_repair_is_a_poisson_process():
    data, ages = Lifetimes.histories(**LOG), [3, 8, 6, 6, 5]
    hazards = (PEER.logpdf(ages) - PEER.logsf(ages)).sum()
    truth = hazards + PEER.logsf([12, 10, 7, 5]).sum() - PEER.logsf(2)
    assert log_likelihood(data) == pytest.approx(truth)
    assert (data.n, data.failures, data.repair) == (4, 5, "minimal")
    assert "No row ends the watch of 1 of the 4 units" in data.source


def test_renewal_is_the_gaps_and_a_gap_of_nothing_is_less_than_a_step():
    data = Lifetimes.histories(**LOG, repair="renewal")
    gaps = PEER.logpdf([3, 5, 6, 5]).sum() + PEER.logcdf(1) + PEER.logsf([4, 4, 7]).sum()
    assert log_likelihood(data) == pytest.approx(gaps - PEER.logsf(2))
    assert "within 1," in data.source
    assert "no repair is assumed" in data.source
    back = data.with_repair("minimal")
    assert back.source == Lifetimes.histories(**LOG).source
    assert log_likelihood(back) == log_likelihood(Lifetimes.histories(**LOG))


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_counts_and_start_and_stop_rows_say_the_same_as_a_log(repair):
    counted = Lifetimes.histories(
        list("AAABBCD"), [3, 8, 12, 6, 10, 7, 5], None, repair,
        entry=[0, 0, 0, 2, 2, 0, 0], count=[1, 1, 0, 2, 0, 0, 1],
    )  # fmt: skip
    spells = Lifetimes(
        [3, 8, 9, 12, 6, 6, 10, 7, 5], [1, 1, 0, 0, 1, 1, 0, 0, 1],
        entry=[0, 3, 8, 9, 2, 6, 6, 0, 0], unit=list("AAAABBBCD"),
    )  # fmt: skip
    truth = log_likelihood(Lifetimes.histories(**LOG, repair=repair))
    assert spells.repair == "minimal"
    assert log_likelihood(counted) == pytest.approx(truth)
    assert log_likelihood(spells.with_repair(repair)) == pytest.approx(truth)


def test_covariates_and_lines_follow_their_rows():
    data = Lifetimes.histories(**LOG, covariates={"age": LOG["age"]}, lines=range(2, 10))
    assert data.covariates["age"].tolist() == data.lower.tolist()
    assert data.lines.tolist() == [4, 8, 2, 3, 6, 5, 7, 9]


def test_spells_count_as_their_units():
    data = Lifetimes([3, 8, 2, 5], [0, 0, 0, 1], entry=[0, 3, 1, 2], unit=list("aabb"), weight=2)
    assert data.describe() == "4 units in 8 spells: 2 failures, 2 right-censored, 2 with late entry"
    assert data.by_unit().describe() == data.describe()
    assert (data.repair, data.take([0, 1, 0, 1, 2]).n) == (None, 6)


def test_a_chart_and_a_life_table_are_multinomial():
    cdf, sf = PEER.cdf, PEER.sf
    chart = Lifetimes.warranty([50, 40, 9], [[1, 0, 4], [2, 3, np.nan], []])
    chances = [cdf(1), cdf(2) - cdf(1), cdf(3) - cdf(2), sf(2), sf(3)]
    assert log_likelihood(chart) == pytest.approx(np.log(chances) @ [3, 3, 4, 35, 45])
    assert chart.describe() == "99 units in 3 cohorts: 10 returns"
    table = Lifetimes.life_table([0, 2], [2, 6], [5, 7], [1, 3], 20)
    chances = [cdf(2), cdf(6) - cdf(2), sf(1), sf(4), sf(6)]
    assert log_likelihood(table) == pytest.approx(np.log(chances) @ [5, 7, 1, 3, 20])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Lifetimes([5, 9, 4], entry=[0, 4, 0], unit=list("PPQ")), "P overlap in row 1"),
        (lambda: Lifetimes([5, 9], unit=[7, 7]), "unit 7 overlap.*histories"),
        (lambda: Lifetimes([5, 9], unit=["P", None]), "unit is missing in row 1"),
        (lambda: Lifetimes([5, 9], 0, entry=[0, 5], unit="P", weight=[1, 2]), "weight of unit P"),
        (lambda: Lifetimes.histories("P", [5, 9], [0, 1]), "unit P comes after the end"),
        (lambda: Lifetimes.histories("P", [5, 9], entry=[0, 4]), "unit P overlap"),
        (lambda: Lifetimes.histories("P", [5, 9], entry=6), "unit P starts after"),
        (lambda: Lifetimes.histories("P", [5, 9], count=[1, 0.5]), "whole number in row 1"),
        (lambda: Lifetimes.histories("P", [5, 9], repair="perfect"), "as good as new"),
        (lambda: Lifetimes([5, 9]).with_repair("renewal"), "need units"),
        (lambda: Lifetimes.warranty([9, 4], [[1], [3, 2]], ["May", "June"]), "June .* period 2"),
        (lambda: Lifetimes.warranty([9], [[1, None, 2]]), "period 2 are missing"),
        (lambda: Lifetimes.warranty([9], [[1, -1]]), "not a count"),
        (lambda: Lifetimes.warranty([9, 9], [[1]]), "1 cohorts, and shipped has 2"),
        (lambda: Lifetimes.life_table([0, 1], [2, 3], [1, 1]), "before the last one ends"),
    ],
)  # fmt: skip
def test_errors_name_the_unit_or_the_cell(build, words):
    with pytest.raises(ValueError, match=words):
        build()


def test_units_cohorts_and_labels_survive_storage(tmp_path):
    named = Lifetimes([1, 2, 4])
    named.labels = ["x", 7, pd.Timestamp("2024-01-01")]
    months = pd.period_range("2024-01", periods=2, freq="M")
    for data in (
        named,
        Lifetimes.histories(**LOG, repair="renewal"),
        Lifetimes.histories(**LOG).rounded(),
        Lifetimes.warranty([50, 40], pd.DataFrame([[1, 4], [2, None]], months)),
    ):
        pml.save(pml.fit(pml.Weibull, data), tmp_path / "fit.json")
        for copy in pml.load(tmp_path / "fit.json").data, pickle.loads(pickle.dumps(data)):
            assert (repr(copy), list(copy.labels)) == (repr(data), list(data.labels))
            np.testing.assert_array_equal(copy.watched(), data.watched())


def test_the_mean_cumulative_function_is_that_of_r():
    # R's survival: survfit(Surv(start, stop, event) ~ 1, id = unit, robust = TRUE)
    data = Lifetimes(
        [3, 8, 12, 6, 7, 10, 7, 5, 4, 11], [1, 1, 0, 1, 1, 0, 0, 1, 0, 1],
        entry=[0, 3, 8, 2, 6, 7, 0, 0, 0, 6], unit=list("AAABBBCDEE"),
    )  # fmt: skip
    curve = mean_cumulative(data.with_repair("renewal"))
    np.testing.assert_allclose(
        curve.mean, [0.2, 0.45, 0.783333, 1.033333, 1.366667, 1.866667], atol=1e-6
    )
    np.testing.assert_allclose(
        curve.se, [0.178885, 0.23211, 0.288972, 0.456813, 0.451034, 0.385448], atol=1e-6
    )
    np.testing.assert_allclose(empirical_cdf(data).cdf, -np.expm1(-curve.mean))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(1, 6), min_size=3, max_size=6), min_size=2, max_size=5))
def test_the_robust_variance_is_its_definition_whatever_the_ties(units):
    units = [sorted(ages) for ages in units]  # the start of the watch, the failures, the end
    rows = [(i, age, 1, u[0] - 1) for i, u in enumerate(units) for age in u[1:-1]]
    rows += [(i, u[-1], 0, u[0] - 1) for i, u in enumerate(units)]
    unit, age, event, entry = zip(*rows, strict=True)
    curve = mean_cumulative(Lifetimes.histories(unit, age, event, entry=entry))
    watched = np.array([[u[0] <= t <= u[-1] for t in curve.age] for u in units])
    seen = np.array([[u[1:-1].count(t) for t in curve.age] for u in units])
    steps = seen.sum(axis=0) / watched.sum(axis=0)
    excess = (watched * (seen - steps) / watched.sum(axis=0)).cumsum(axis=1)
    np.testing.assert_allclose(curve.mean, steps.cumsum())
    np.testing.assert_allclose(curve.se**2, (excess**2).sum(axis=0), atol=1e-12)
