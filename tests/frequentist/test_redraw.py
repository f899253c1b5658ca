import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.data.censoring import Random
from pymc_lindley.model.redraw import redraw

pytestmark = pytest.mark.filterwarnings("error", "ignore::pymc_lindley.FitWarning")

LAW = pml.Weibull.freeze(1.5, 10)


def test_replicates_follow_the_truncated_law():
    data = pml.Lifetimes([3.0, 4.0], entry=[2, 0], cutoff=[6, np.inf])
    drawn = redraw(LAW, data, 4000, np.random.default_rng(1))
    window, whole = stats.truncweibull_min(1.5, 0.2, 0.6, scale=10), stats.weibull_min(1.5, 0, 10)
    assert stats.kstest(drawn.lower[:, 0], window.cdf).pvalue > 0.01
    assert stats.kstest(drawn.lower[:, 1], whole.cdf).pvalue > 0.01


@pytest.mark.parametrize("kind", ["parametric", "nonparametric"])
def test_the_bootstrap_keeps_the_cutoff(kind):
    time = LAW.rvs(600, 1)
    time = time[time <= 13]
    seen = (time < 8) | (np.arange(len(time)) % 3 > 0)
    data = pml.Lifetimes(np.where(seen, time, 8), seen, cutoff=np.full(len(time), 13))
    fit = pml.fit("Weibull", data)
    replicates = fit.bootstrap(100, kind=kind, seed=1).estimates[["alpha", "beta"]]
    assert ((replicates.median() - fit.params).abs() < 0.4 * fit.se).all()


def test_replicates_of_rounded_data_are_rounded_alike():
    data = pml.Lifetimes([2.5, 3.1, 7.7, 9.4, 21.0]).rounded()
    drawn = redraw(LAW, data, 200, np.random.default_rng(1))
    inner = drawn.lower > 0
    np.testing.assert_allclose((drawn.upper - drawn.lower)[inner], 0.1)
    tenths = 5 * (drawn.upper + drawn.lower)[inner]
    np.testing.assert_allclose(tenths, tenths.round(), atol=1e-9)


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes([1.0, 2, 3]),
        pml.Lifetimes.type_ii([1.0, 2, 3], 5),
        pml.Lifetimes.type_i([1.0, 2, 3], 5, 1e7),
    ],
)
def test_each_replicate_may_have_its_own_law(data):
    scales = np.array([[1e-3], [1e3]])
    drawn = redraw(pml.Weibull.freeze(50, scales), data, 2, np.random.default_rng(1))
    np.testing.assert_allclose(drawn.lower[:, :3] / scales, 1, rtol=0.2)


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes([1.0, 2, 30]),
        pml.Lifetimes([1.0, 2, 30]).rounded(),
        pml.Lifetimes.type_ii([1.0, 2, 30], 3),
        pml.Lifetimes.type_i([1.0, 2], 3, 30),
    ],
)
def test_a_cured_unit_is_censored(data):
    cured = pml.generators.cured(pml.Weibull).freeze(0.4, 1.5, 3)
    drawn = redraw(cured, data, 1000, np.random.default_rng(1))
    assert np.isfinite(drawn.lower).all()
    assert drawn.weight[drawn.upper == np.inf].sum() / 3000 == pytest.approx(0.4, abs=0.03)


def test_random_censoring_cannot_be_rarer_than_cure():
    cured = pml.generators.cured(pml.Weibull).freeze(0.4, 1.5, 3)
    with pytest.raises(ValueError, match="never fail"):
        Random(0.3).draw(cured, 10, 1, np.random.default_rng(1))
