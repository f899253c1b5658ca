import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

import pymc_lindley as pml
from pymc_lindley.distributions.core.level import Level
from tests import textbook
from tests.distributions.test_accuracy import CASES

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf


@pytest.mark.parametrize(
    ("alpha", "b", "printed"),
    [
        (1.5, 4, [0.546, 0.462, 0.787, INF, 0.164, 5.357, INF]),
        (1.5, 6, [0.423, 0.235, 0.18, 0.211, 0.056, 2.57, 20.223]),
        (2, 4, [0.644, 0.688, 1.609, INF, 0.273, 5.7, INF]),
        (2, 6, [0.488, 0.327, 0.319, 0.506, 0.089, 2.768, 22.875]),
        (0.5, 4, [0.327, 0.134, 0.079, INF, 0.028, 3.753, INF]),
        (0.5, 6, [0.273, 0.086, 0.032, 0.015, 0.011, 1.77, 11.313]),
    ],
)
def test_table_1_of_bantan(alpha, b, printed):
    law = pml.GMOIL.freeze(alpha, b, 1)
    found = [*law.moment([1, 2, 3, 4]), law.var(), law.skewness(), law.kurtosis()]
    np.testing.assert_allclose(found, printed, atol=0.001, rtol=0)


@pytest.mark.parametrize(
    "params", [(2.05, 1.5, 2, 0.7), (4, 0.7, 4, 1.5), (3, 1e18, 3e18, 0.5), (3, 1e-18, 1e-19, 2)]
)
@pytest.mark.parametrize("r", [1, 2])
def test_eeil_moments_against_tricomi(params, r):
    alpha, beta, gamma, theta = map(mp.mpf, params)
    k, s = 1 + beta / gamma, 1 - r / alpha
    u = (k - 1) * mp.hyperu(s, s + theta, theta * k) + k * s * mp.hyperu(
        s + 1, s + 1 + theta, theta * k
    )
    exact = theta * beta ** (r / alpha) * k ** (s - 1) * mp.gamma(s) * u
    assert pml.EEIL.freeze(*params).moment(r) / float(exact) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("GMOIL", (2, 1.05, 0.8)),
        ("GOLiWeibull", (2, 0.5, 0.7, 0.9)),
        ("MOHLWeibull", (3, 0.7, 0.6)),
    ],
)
def test_mean_and_entropies_against_mpmath(name, params, scale):
    law = pml.generators.scaled(pml.FAMILIES[name], scale).freeze(*params)
    # In log time these integrands are smooth, so the trapezoid rule converges geometrically.
    ends = {"GMOIL": (-4.5, 520), "GOLiWeibull": (-16, 2.4), "MOHLWeibull": (-45, 7.5)}[name]
    mean, shannon, renyi = _trapezoid(name, params, *ends)
    assert law.mean() == pytest.approx(scale * mean, rel=1e-7, abs=0)
    assert law.entropy() == pytest.approx(shannon + np.log(scale), abs=1e-7)
    assert law.renyi_entropy(0.8) == pytest.approx(renyi + np.log(scale), abs=1e-7)


def _trapezoid(name, params, low, high, cache={}):  # noqa: B006
    if name not in cache:
        t, step = np.linspace(
            low, high, int((high - low) / (0.25 if high > 100 else 0.08)), retstep=True
        )
        log_f = np.array(
            [textbook.log_values(name, params, np.exp(v), 80 + int(max(v, 0)))[0] for v in t]
        )
        mass = np.exp(log_f + t) * step
        renyi = np.log(np.exp(0.8 * log_f + t).sum() * step) / 0.2
        cache[name] = np.exp(log_f + 2 * t).sum() * step, -mass @ log_f, renyi
    return cache[name]


@pytest.mark.parametrize(("name", "params"), CASES, ids=[name for name, _ in CASES])
def test_declared_tails_are_the_real_ones(name, params):
    law = pml.FAMILIES[name].freeze(*params)
    chain = law.family.chain
    for side, tail in zip((-1, 1), chain.tails(law.params), strict=True):
        with np.errstate(all="ignore"):
            log_y = np.array([300.0, 600.0]) if tail.power else np.array([1e7, 2e7])
            level = chain.level(
                side * (np.exp(log_y / 3) if chain.whole_line else log_y), law.params
            )
            log_y /= 3 if chain.whole_line else 1
            growth = side * level.to("cumhaz" if side > 0 else "reversed").value  # log(-log P)
        if tail.power == 0 and tail.rate == INF:
            assert np.diff(growth) == pytest.approx(np.log(4), abs=1e-5)
        elif tail.power == 0:
            assert np.exp(growth[1]) / log_y[1] == pytest.approx(tail.rate, rel=1e-4)
        elif tail.power == INF:
            assert growth[1] > 1e50
        elif np.isfinite(growth[1]):
            assert growth[1] == pytest.approx(np.log(tail.rate) + tail.power * log_y[1], abs=1e-6)
        else:  # the level itself overflows, so look closer in
            with np.errstate(all="ignore"):
                near = chain.quantile(Level("odds", np.float64(side * 1e200)), law.params)
            assert np.log(tail.rate) + tail.power * abs(near) == pytest.approx(
                np.log(1e200), abs=1e-4
            )


def test_what_does_not_exist():
    heavy = pml.InverseLindley.freeze(2)
    assert heavy.mean() == heavy.var() == heavy.l_moment(2) == heavy.mean_residual_life(1) == INF
    assert heavy.mgf(1e-9) == heavy.renyi_entropy(0.5) == INF
    assert np.isnan([heavy.skewness(), heavy.lorenz(0.5), heavy.saddlepoint_pdf(np.nan, 3)]).all()
    assert np.isfinite([heavy.restricted_mean(1e9), heavy.moment(0.999), heavy.mgf(-1)]).all()
    assert pml.BurrXII.freeze(0.1, 30).moment(3) == INF
    assert pml.Weibull.freeze(2, 1).moment([-2, -1]).tolist() == [INF, pytest.approx(np.pi**0.5)]
    assert pml.Weibull.freeze(0.4, 1).renyi_entropy(2) == -INF
    assert pml.Lindley.freeze(2).mgf(2) == pml.LogNormal.freeze(0, 1).mgf(0.01) == INF
    assert pml.TransmutedLogLogistic.freeze(1, 2, [0.99, 1]).tail_index().tolist() == [2, 4]


def test_generating_functions():
    t = np.array([-50, -1, 0, 0.5, 1.99])
    lindley = pml.Lindley.freeze(2)
    np.testing.assert_allclose(lindley.mgf(t), 4 / 3 * (3 - t) / (2 - t) ** 2, rtol=1e-9)
    w = np.array([-3, 0, 0.2, 1e4])
    np.testing.assert_allclose(lindley.cf(w), 4 / 3 * (3 - 1j * w) / (2 - 1j * w) ** 2, atol=1e-11)
    np.testing.assert_allclose(pml.Normal.freeze(1, 2).cgf(t), t + 2 * t**2, rtol=1e-9)
    np.testing.assert_allclose(pml.Normal.freeze(1, 2).cf(w), np.exp(1j * w - 2 * w**2), atol=1e-11)
    root = 2 * np.sqrt(-0.7j)  # the inverse exponential, whose tail has no mean
    assert pml.InverseWeibull.freeze(1, 1).cf(0.7) == pytest.approx(
        root * special.kv(1, root), abs=1e-10
    )
    cumulants = pml.Gamma.freeze(3, 2).cumulant([1, 2, 3, 4, 5])
    np.testing.assert_allclose(
        cumulants, 3 * special.gamma([1, 2, 3, 4, 5]) / 2.0 ** np.arange(1, 6)
    )


def test_saddlepoint_is_exact_for_the_normal_and_off_by_stirling_for_the_gamma():
    x = np.array([0.2, 1.5, 4.0])
    normal = pml.Normal.freeze(1.5, 2).saddlepoint_pdf(x, 5)
    np.testing.assert_allclose(normal, stats.norm(1.5, 2 / 5**0.5).pdf(x), rtol=1e-7)
    stirling = special.gamma(12) / (np.sqrt(2 * np.pi / 12) * (12 / np.e) ** 12)
    exact = stats.gamma(12, scale=1 / 8).pdf(x)
    np.testing.assert_allclose(
        pml.Gamma.freeze(3, 2).saddlepoint_pdf(x, 4), exact * stirling, rtol=1e-7
    )
    assert np.isnan(pml.GMOIL.freeze(2, 6, 1).saddlepoint_pdf(5.0, 4))


def test_ageing_and_concentration():
    law, x = pml.Lindley.freeze(0.5), np.array([0, 1, 30, 5000, 1e12])
    np.testing.assert_allclose(law.mean_residual_life(x), (2.5 + x / 2) / (0.75 + x / 4), rtol=1e-7)
    exponential, p = pml.Exponential.freeze(2), np.array([0.1, 0.9])
    np.testing.assert_allclose(exponential.residual_moment(3, [0.5, 40]), 0.75)
    assert exponential.reversed_residual_moment(1, 1.0) == pytest.approx(1 / (1 - np.exp(-2)) - 0.5)
    assert exponential.restricted_mean(1.0) == pytest.approx((1 - np.exp(-2)) / 2)
    assert exponential.incomplete_moment(2, 1.0) == pytest.approx(special.gammainc(3, 2) / 2)
    np.testing.assert_allclose(exponential.bonferroni(p) * p, p + (1 - p) * np.log1p(-p))
    np.testing.assert_allclose(exponential.l_moment([1, 2, 3, 4]), [1 / 2, 1 / 4, 1 / 12, 1 / 24])
    assert exponential.reversed_hazard(1.0) == pytest.approx(2 / np.expm1(2))


def test_mode_and_a_narrow_distribution():
    np.testing.assert_allclose(pml.Lindley.freeze([0.25, 1, 3]).mode(), [3, 0, 0], atol=1e-6)
    assert pml.Normal.freeze(-3, 2).mode() == pytest.approx(-3)
    assert pml.LogNormal.freeze(0, 1e-5).var() == pytest.approx(1e-10, rel=1e-7, abs=0)


def test_order_statistics():
    third = pml.Exponential.freeze(1).order_statistic(3, 5)
    assert third.mean() == pytest.approx(1 / 5 + 1 / 4 + 1 / 3)
    assert third.var() == pytest.approx(1 / 25 + 1 / 16 + 1 / 9)
    heavy = pml.InverseLindley.freeze(1)
    assert heavy.order_statistic(4, 4).mean() == INF
    assert heavy.order_statistic(3, 4).mean() < INF
    assert heavy.order_statistic(2, 4).cdf(1.5) == pytest.approx(
        stats.binom(4, heavy.cdf(1.5)).sf(1)
    )


def test_stress_strength():
    x, y = pml.GMOIL.freeze(2, 0.5, 1), pml.GMOIL.freeze(2, 1.5, 1)
    assert x.stress_strength(y) == pytest.approx(0.75, rel=1e-9)
    narrow = pml.Normal.freeze(1, 1e-4)
    assert x.stress_strength(narrow) == pytest.approx(x.sf(1), rel=1e-7)
    wide = pml.Normal.freeze(0, 2)
    exact = integrate.quad(lambda t: wide.pdf(t) * x.cdf(t), 0, 20)[0]
    assert wide.stress_strength(x) == pytest.approx(exact, rel=1e-7)


def test_the_corrected_ordering_theorems():
    rng = np.random.default_rng(3)
    for _ in range(20):
        (a1, a2), (b1, b2) = np.sort(np.exp(rng.normal(size=(2, 2))))
        shape, gamma = np.exp(rng.normal(size=2) / 2)
        for small, large in [
            (pml.GMOIL.freeze(a1, b2, shape), pml.GMOIL.freeze(a2, b1, shape)),
            (pml.GIPL.freeze(shape, a1, b1), pml.GIPL.freeze(shape, a2, b2)),
            (pml.EEIL.freeze(shape, a1, gamma, b1), pml.EEIL.freeze(shape, a2, gamma, b2)),
        ]:
            assert all(small.is_smaller(large, order) for order in ("lr", "hr", "usual"))
            assert not any(large.is_smaller(small, order) for order in ("lr", "hr", "usual"))
    small, large = pml.GMOIL.freeze(1, 4, 1), pml.GMOIL.freeze(2, 3, 1)
    assert small.is_smaller(large, "mrl")
    assert not large.is_smaller(small, "mrl")


def test_the_printed_ordering_theorems_fail():
    for one, other in [
        (pml.GMOIL.freeze(5, 1.1, 1), pml.GMOIL.freeze(1, 1, 1)),
        (pml.GIPL.freeze(1, 1, 1), pml.GIPL.freeze(3, 1, 2)),
    ]:
        assert not one.is_smaller(other)
        assert not other.is_smaller(one)


def test_two_laws_without_a_mean_have_no_order_of_residual_lives():
    early, late = pml.InverseLindley.freeze(1), pml.MOIL.freeze(3, 2)
    with pytest.raises(ValueError, match="Neither InverseLindley nor MOIL has a mean"):
        early.is_smaller(late, "mrl")
    finite = pml.Lindley.freeze(1)
    assert (finite.is_smaller(early, "mrl"), early.is_smaller(finite, "mrl")) == (True, False)
