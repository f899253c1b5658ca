import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley import Lifetimes
from pymc_lindley.data.empirical import empirical_cdf
from tests.frequentist.test_fitting import censored


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pml.fit("Weibull", [1, 0, 2]), "is 0 in row 1.*left censoring"),
        (lambda: pml.fit("Weibull", [1, 2, -3]), r"negative in row 2 \(-3\)"),
        (lambda: pml.compare([1, 2, -3]), "negative in row 2"),
        (lambda: Lifetimes([np.nan, 1, None]), r"missing or not a number in rows 0 \(nan\), 2"),
        (lambda: Lifetimes([1, "x"]), "row 1"),
        (lambda: Lifetimes([1, np.inf]), "infinite in row 1"),
        (lambda: Lifetimes.intervals([1, 5], [2, 4]), "lower is above upper in row 1"),
        (lambda: Lifetimes([1, 2], entry=[0, 3]), "entry is after the exit time in row 1"),
        (lambda: Lifetimes([0, 2], [0, 1], entry=[1, 0]), "entry is after the exit time in row 0"),
        (lambda: Lifetimes([1, 2], [1, 2]), "neither 0 nor 1 in row 1"),
        (lambda: Lifetimes([1, 2], [1]), "1 rows, not 2"),
        (lambda: Lifetimes([1, 2], weight=[1, -1]), "weight.*row 1"),
        (lambda: Lifetimes([]), "empty"),
        (lambda: Lifetimes([[1, 2]]), "one-dimensional"),
        (lambda: Lifetimes.type_i([1, 9], 5, 8), "after the end.*row 1"),
        (lambda: Lifetimes.type_ii([1, 2, 3], 2), "at least the 3"),
        (lambda: Lifetimes.progressive([2, 1], [0, 1]), "out of order in row 1"),
        (lambda: Lifetimes.progressive([1, 2], [0.5, 1]), "not a count in row 0"),
        (lambda: pml.load_dataset("arset"), "aarset"),
    ],
)
def test_bad_input_names_the_rows(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_unit_censored_at_zero_counts_but_says_nothing():
    fit = pml.fit("Weibull", Lifetimes([0, 1, 2, 4], [0, 1, 1, 1]))
    assert (fit.n, fit.nll) == (4, pml.fit("Weibull", [1, 2, 4]).nll)


@pytest.mark.parametrize(
    ("data", "exposure"),
    [
        (Lifetimes.type_i([1, 3], 5, 4), 16),
        (Lifetimes.type_ii([3, 1], 5), 13),
        (Lifetimes.progressive([1, 3], [2, 1]), 9),
    ],
)
def test_planned_tests(data, exposure):
    assert data.n == 5
    assert pml.fit("Exponential", data).params["lam"] == pytest.approx(2 / exposure)


@pytest.mark.parametrize(
    ("name", "n", "total"),
    [
        ("air_conditioning", 30, 1788), ("aarset", 50, 2284.3), ("repair_times", 40, 160.5),
        ("turbocharger", 40, 250.1), ("bladder_cancer", 128, 1198.8), ("glass_fibres", 63, 94.93),
        ("silicon_nitride", 119, 514.72),
    ],
)  # fmt: skip
def test_bundled_data(name, n, total):
    data = pml.load_dataset(name)
    assert (data.n, data.lower.sum()) == (n, pytest.approx(total))


def test_kaplan_meier_with_late_entry_and_counts():
    time, upper, entry = censored("late")
    time, weight = np.ceil(time), 1 + np.arange(150) % 3
    estimate = empirical_cdf(Lifetimes(time, upper < np.inf, entry=entry, weight=weight))
    lifelines = pytest.importorskip("lifelines")
    peer = lifelines.KaplanMeierFitter().fit(time, upper < np.inf, entry=entry, weights=weight)
    np.testing.assert_allclose(1 - estimate.at(time), peer.predict(time), atol=1e-12)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Lifetimes([1, 5], cutoff=4), "failure is after its cutoff in row 1"),
        (lambda: Lifetimes([1, 4], [1, 0], cutoff=4), "still running at its cutoff in row 1"),
        (lambda: Lifetimes([1, 4], entry=[0, 4], cutoff=4), "not before the cutoff in row 1"),
        (lambda: Lifetimes([1, 4], cutoff=[5, np.nan]), "cutoff is missing"),
        (lambda: Lifetimes([1, 4], mode=["wear", None]), "no mode in row 1"),
        (lambda: Lifetimes([1, 4], mode=["wear"]), "each of 2 rows"),
        (lambda: Lifetimes([1, 4]).rounded(0), "positive"),
        (lambda: Lifetimes([1, 4]).rounded(1e-30), "too fine"),
        (lambda: Lifetimes([np.pi, np.e]).rounded(), "give the resolution"),
        (lambda: Lifetimes([1, 4]).take([]), "empty"),
    ],
)
def test_bad_cutoffs_modes_and_resolutions(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.fixture
def fleet():
    return Lifetimes(
        [2, 3, 5, 7],
        [1, 0, 0, 1],
        entry=[2, 0, 1, 0],
        weight=[2, 1, 3, 1],
        covariates={"load": [10, 20, 30, 40]},
        cutoff=[9, 6, np.inf, 7],
        mode=["wear", "running", np.nan, "surge"],
    )


def test_a_censored_unit_with_a_cutoff_failed_in_between(fleet):
    assert fleet.bounds()[1].tolist() == [2, 6, np.inf, 7]
    assert fleet.counts() == {"exact": 3, "right": 3, "left": 0, "interval": 1}
    assert fleet.failures == 4
    assert fleet.mode.tolist() == ["wear", None, None, "surge"]
    assert fleet.describe().endswith("4 right-truncated, 2 failure modes")


def test_rows_keep_all_that_is_known_of_them(fleet):
    fleet.lines = np.arange(2, 6)
    for part in fleet.take([0, 3]), fleet.take(fleet.upper < np.inf), fleet.take(np.s_[::3]):
        assert [part.entry.tolist(), part.cutoff.tolist()] == [[2, 0], [9, 7]]
        assert [part.weight.tolist(), part.lines.tolist()] == [[2, 1], [2, 5]]
        assert [part.mode.tolist(), list(part.covariates.load)] == [["wear", "surge"], [10, 40]]
    assert (len(fleet.by_unit()), fleet.by_unit().describe()) == (7, fleet.describe())


def test_rounding_stops_at_zero_entry_and_cutoff(fleet):
    rounded = fleet.rounded()
    assert rounded.lower.tolist() == [2, 3.5, 5.5, 6.5]
    assert rounded.upper.tolist() == [2.5, np.inf, np.inf, 7]
    assert rounded.mode.tolist() == fleet.mode.tolist()
    assert Lifetimes([0, 1]).rounded(4).lower.tolist() == [0, 0]
    assert Lifetimes([-3, 1]).rounded(4).lower.tolist() == [-5, -1]


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([0.1, 0.1 + 0.2, 86], 0.1), ([6700, 6950, 7820], 10), ([24, 48, 120, 168], 24),
        ([0.5, 1.5, 2, 4, 7.5], 0.5), ([37], 1), ([14, 22], 1), ([1e-9, 2.3e-8], 1e-9),
        (np.array([1, 2, 5, 9, 10, 31]) / 12, 1 / 12), ([3, 7, 11, 14, 19], 1),
    ],
)  # fmt: skip
def test_the_resolution_is_the_step_that_the_times_show(times, step):
    rounded = Lifetimes(times).rounded()
    np.testing.assert_allclose(rounded.upper - rounded.lower, step)
    assert f"{step:g}" in rounded.source


@pytest.mark.parametrize(
    ("unit", "digits"), [(1, 0), (365.25, 2), (1 / 12, 3), (1 / 12, 15), (30.4375, 0)]
)
def test_rounding_leaves_the_share_that_had_failed_as_it_was(unit, digits):
    steps = np.ceil(20 * np.random.default_rng(0).weibull(1.2, 200))
    data = Lifetimes(np.round(np.minimum(steps, 12) * unit, digits), steps <= 12)
    rounded = data.rounded()
    np.testing.assert_allclose((rounded.upper - rounded.lower)[steps <= 12], unit, rtol=2e-3)
    assert (rounded.lower[steps > 12] == rounded.upper[steps <= 12].max()).all()
    assert empirical_cdf(rounded).cdf[-1] == pytest.approx((steps <= 12).mean())


def test_rounding_is_the_same_whether_or_not_a_life_is_split_into_spells():
    split = Lifetimes([5, 6, 3, 6, 2.2], [0, 1, 1, 0, 0], entry=[0, 5, 0, 0, 0]).rounded()
    assert (split.lower.tolist(), split.entry[1]) == ([5.5, 5.5, 2.5, 6.5, 2.2], 5.5)


def test_kaplan_meier_is_scipys():
    time, upper, _ = censored("late")
    time, failed = np.ceil(time), upper < np.inf
    peer = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf.evaluate(time)
    np.testing.assert_allclose(empirical_cdf(Lifetimes(time, failed)).at(time), peer, atol=1e-12)
