import lifelines
import numpy as np
import pytest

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
    peer = lifelines.KaplanMeierFitter().fit(time, upper < np.inf, entry=entry, weights=weight)
    np.testing.assert_allclose(1 - estimate.at(time), peer.predict(time), atol=1e-12)
