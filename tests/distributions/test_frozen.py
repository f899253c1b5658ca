import pickle

import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml

PEERS = [
    (pml.Exponential.freeze(2), stats.expon(scale=0.5)),
    (pml.Weibull.freeze(0.7, 3), stats.weibull_min(0.7, scale=3)),
    (pml.Gamma.freeze(2.5, 4), stats.gamma(2.5, scale=0.25)),
    (pml.LogNormal.freeze(1, 0.6), stats.lognorm(0.6, scale=np.e)),
    (pml.Normal.freeze(-1, 2), stats.norm(-1, 2)),
    (pml.Lomax.freeze(2, 5), stats.lomax(5, scale=2)),
]


@pytest.mark.parametrize(("law", "peer"), PEERS)
def test_matches_scipy_at_and_beyond_the_ends(law, peer):
    x, q = np.array([-np.inf, -1, 0, 0.3, 7, np.inf, np.nan]), [-0.1, 0, 0.3, 1, 2, np.nan]
    with np.errstate(all="ignore"):
        for name in ("cdf", "sf", "logcdf", "logsf"):
            np.testing.assert_allclose(getattr(law, name)(x), getattr(peer, name)(x), rtol=1e-10)
        np.testing.assert_allclose(law.pdf(x[:5]), peer.pdf(x[:5]), rtol=1e-10)
    assert law.pdf(np.inf) == 0
    assert np.isnan(law.pdf(np.nan))
    np.testing.assert_allclose([law.ppf(q), law.isf(q)], [peer.ppf(q), peer.isf(q)], rtol=1e-10)


@pytest.mark.parametrize(("law", "peer"), PEERS)
def test_summaries_match_scipy(law, peer):
    found = law.mean(), law.var(), law.skewness(), law.kurtosis(excess=True), law.entropy()
    np.testing.assert_allclose(found, [*peer.stats("mvsk"), peer.entropy()], rtol=1e-9, atol=1e-10)


def test_broadcasting():
    law = pml.GMOIL.freeze([[1.0], [2.0]], b=[1.5, 2, 3], theta=1)
    assert law.pdf(np.ones((4, 1, 1))).shape == (4, 2, 3)
    assert law.ppf(0.3)[1, 2] == pml.GMOIL.freeze(2, 3, 1).ppf(0.3)
    assert law.moment(order=1)[1, 2] == pml.GMOIL.freeze(2, 3, 1).mean()
    assert law.rvs().shape == (2, 3)
    assert law.rvs((5, 2, 3)).shape == (5, 2, 3)
    assert np.ndim(pml.Lindley.freeze(1).rvs()) == 0
    with pytest.raises(ValueError, match="size"):
        law.rvs(3)


@pytest.mark.parametrize("name", ["GMOIL", "EEIL", "GOLiW", "MOHLNormal", "BLL", "EL"])
def test_draws_follow_the_cdf_and_repeat(name):
    family = pml.FAMILIES[name]
    law = family.freeze(*np.linspace(0.7, 0.9, len(family.params)))
    draws = law.rvs(20_000, random_state=1)
    assert stats.kstest(draws, law.cdf).pvalue > 0.01
    np.testing.assert_array_equal(draws, pickle.loads(pickle.dumps(law)).rvs(20_000, 1))


@pytest.mark.parametrize(
    ("name", "params", "culprit"),
    [
        ("GMOIL", (1, -2, 1), "b = -2"),
        ("GMOIL", (1, 1, [1, 0]), "theta = 0"),
        ("Weibull", (np.nan, 1), "alpha"),
        ("Normal", (np.inf, 1), "mu"),
        ("EEIL", (1, 1, -0.1, 1), "gamma >= 0"),
        ("EL", (3, 2, 1), "alpha <= cap"),
        ("GTLL", (1, 1, 0.5, 3, 0.9), "lam"),
    ],
)
def test_invalid_parameters_are_named(name, params, culprit):
    with pytest.raises(ValueError, match=culprit):
        pml.FAMILIES[name].freeze(*params)


def test_argument_mistakes():
    for call, message in [
        (lambda: pml.GMOIL.freeze(1, 2), "missing theta"),
        (lambda: pml.GMOIL.freeze(1, 2, 3, alpha=1), "twice"),
        (lambda: pml.Lindley.freeze(1, rate=1), "no parameter 'rate'"),
        (lambda: pml.Lindley(1.0), "freeze"),
    ]:
        with pytest.raises(TypeError, match=message):
            call()


def test_registry():
    assert pml.FAMILIES["mo-hl-w"] is pml.MOHLWeibull
    assert pml.FAMILIES["golilx"] is pml.GOLiLomax
    assert "nothing" not in pml.FAMILIES
    with pytest.raises(KeyError, match="Did you mean Weibull"):
        pml.FAMILIES["wiebull"]
    assert all(getattr(pml, name) is family for name, family in pml.FAMILIES.items())


def test_the_cdf_is_one_where_even_the_log_cumulative_hazard_overflows():
    assert pml.GOLiWeibull.freeze(1.3, 1.6, 1.3, 1.6).cdf(1e300) == 1
