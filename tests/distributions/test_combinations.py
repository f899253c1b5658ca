"""Cure, thresholds, mixtures and competing modes as distributions, and the two flexsurv laws."""

import functools
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import pymc_lindley as pml
from pymc_lindley import generators as g
from pymc_lindley.distributions.core.order import in_order
from pymc_lindley.numerics.jet import Jet
from tests import textbook
from tests.distributions.test_accuracy import assert_close, tensor_function
from tests.distributions.test_generators import gompertz

W, INF = pml.Weibull, np.inf
wei, lognormal, gmoil, gamma, normal, frechet = (
    textbook.CDF[name] for name in "Weibull LogNormal GMOIL Gamma Normal InverseWeibull".split()
)


def late(cdf, x, start, *params):
    return cdf(x - start, *params) if x > start else mp.mpf(0)


# fmt: off
CASES = {
    "cured(Weibull)": ((0.3, 1.7, 40.0), lambda x, c, *p: (1 - c) * wei(x, *p)),
    "cured(LogNormal)": ((1e-9, 2.0, 0.4), lambda x, c, *p: (1 - c) * lognormal(x, *p)),
    "cured(GMOIL)": ((0.999, 1.5, 20.0, 0.8), lambda x, c, *p: (1 - c) * gmoil(x, *p)),
    "threshold(Weibull)": ((0.6, 3.0, 50.0), lambda x, a, b, t: late(wei, x, t, a, b)),
    "threshold(Gamma)": ((4.0, 0.5, 1e3), lambda x, a, b, t: late(gamma, x, t, a, b)),
    "threshold(GMOIL)": ((1.5, 20.0, 0.8, 2.0), lambda x, *p: late(gmoil, x, p[3], *p[:3])),
    "mixture(Weibull, Weibull)": ((0.2, 150.0, 2.0, 0.7, 30.0),
        lambda x, s, *p: s * wei(x, *p[:2]) + (1 - s) * wei(x, *p[2:])),
    "mixture(InverseWeibull, LogNormal)": ((0.7, 30.0, 2.0, 1.0, 2.0),
        lambda x, s, *p: s * frechet(x, *p[:2]) + (1 - s) * lognormal(x, *p[2:])),
    "mixture(Normal, Normal)": ((1e-6, -3.0, 2.0, 4.0, 0.5),
        lambda x, s, *p: s * normal(x, *p[:2]) + (1 - s) * normal(x, *p[2:])),
    "competing(Weibull, Weibull)": ((0.7, 61.0, 82.0, 85.0),
        lambda x, *p: either(wei(x, *p[:2]), wei(x, *p[2:]))),
    "competing(LogNormal, GMOIL)": ((1.0, 0.5, 1.5, 3.0, 0.8),
        lambda x, *p: either(lognormal(x, *p[:2]), gmoil(x, *p[2:]))),
    "kumaraswamy(cured(threshold(Weibull)))": ((0.5, 3.0, 0.2, 2.0, 4.0, 7.0),
        lambda x, a, b, c, k, s, t: textbook.kw((1 - c) * late(wei, x, t, k, s), a, b)),
    "mixture(threshold(Weibull), threshold(LogNormal))": ((0.4, 1.5, 2.0, 5.0, 0.0, 1.0, 3.0),
        lambda x, s, *p:
            s * late(wei, x, p[2], *p[:2]) + (1 - s) * late(lognormal, x, p[5], *p[3:5])),
    "scaled(competing(cured(Weibull), threshold(GMOIL)))": (
        (0.9, 0.8, 1.0, 1.5, 9.0, 0.8, 2.0, 50.0),
        lambda x, c, *p:
            either((1 - c) * wei(x / p[6], *p[:2]), late(gmoil, x / p[6], p[5], *p[2:5]))),
    "Gompertz": ((-0.4, 0.3), textbook.CDF["Gompertz"]),
}
# fmt: on


def either(one, other):
    return one + other - one * other


def law_of(name):
    return pml.FAMILIES[name].freeze(*CASES[name][0])


@functools.cache
def reference(name):
    """Far into both tails of every component, and down to the last digits after a threshold."""
    law, (params, cdf) = law_of(name), CASES[name]
    chain = law.family.chain
    with np.errstate(all="ignore"):
        x = chain.time(chain.landmarks(np.array([-600.0, -17, -1, 3, 30, 500]), law.params))
    first = law.support()[0]
    x = np.append(x, first * (1 + np.array([1e-14, 1e-8])) if first > 0 else [])
    x = x[(np.abs(x) > 1e-300) & (np.abs(x) < 1e300)]
    x = x[(law.logpdf(x) > -900) & (law.logsf(x) > -900)]
    return x, np.array([textbook.log_values(cdf, params, v, 500) for v in x]).T


@pytest.mark.parametrize("name", CASES)
def test_log_density_both_tails_and_the_hazard(name):
    (x, expected), law = reference(name), law_of(name)
    assert len(x) >= 4
    assert_close([law.logpdf(x), law.logcdf(x), law.logsf(x)], expected)
    np.testing.assert_allclose(law.hazard(x), np.exp(expected[0] - expected[2]), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "cured(Weibull)",
        "threshold(Weibull)",
        "mixture(Weibull, Weibull)",
        "competing(LogNormal, GMOIL)",
        "kumaraswamy(cured(threshold(Weibull)))",
        "mixture(threshold(Weibull), threshold(LogNormal))",
        "Gompertz",
    ],
)
def test_pytensor_has_the_same_values_and_finite_gradients(name):
    x, expected = reference(name)
    values, gradients = tensor_function(name, "FAST_COMPILE")(x, CASES[name][0])
    assert_close(values, expected)
    assert np.isfinite(gradients).all()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("quantity", ["logpdf", "logsf"])
def test_jets_against_differences(name, quantity):
    law, params = law_of(name), np.array(CASES[name][0])
    chain, names = law.family.chain, law.family.params
    at = chain.position(law.ppf(np.array([1e-3, 0.3, 0.6, 0.99]) * law.cdf(INF)))

    @np.errstate(all="ignore")
    def evaluate(values):
        jets = {n: Jet.variable(v, j) for j, (n, v) in enumerate(zip(names, values, strict=True))}
        return getattr(chain.read(at, jets), quantity)()

    here, steps = evaluate(params), 1e-7 * np.abs(params) + 1e-9 * (params == 0)
    for j, step in enumerate(np.diag(steps)):
        if "threshold" in names[j]:
            step = step / 1e3
        up, down = evaluate(params + step), evaluate(params - step)
        pairs = [(here.first[j], up.value, down.value)]
        pairs += [(here.second.get((i, j), 0.0), up.first[i], down.first[i]) for i in range(j + 1)]
        for exact, high, low in pairs:
            slack = 1e-4 * np.abs(exact) + 1e-12 * (1 + np.abs(high)) / step[j]
            assert np.all(np.abs((high - low) / (2 * step[j]) - exact) <= slack)


@st.composite
def combinations(draw, depth=2):
    if depth == 0 or (depth == 1 and draw(st.booleans())):
        return pml.FAMILIES[draw(st.sampled_from(["Weibull", "LogNormal", "IL", "Gamma", "LL"]))]
    name = draw(st.sampled_from(["cured", "threshold", "mixture", "competing"]))
    count = 2 if name in ("mixture", "competing") else 1
    family = getattr(g, name)(*(draw(combinations(depth - 1)) for _ in range(count)))
    wrapper = draw(st.sampled_from([None, g.scaled, g.exponentiated, g.odd_lindley]))
    return wrapper(family) if wrapper else family


@settings(max_examples=60)
@given(combinations(), st.data())
def test_any_combination_is_a_distribution(family, data):
    assert pml.FAMILIES[family.name] == family
    domains = family.chain.parameters
    law = family.freeze(
        **{name: domains[name].from_link(data.draw(st.floats(-0.5, 1)), {}) for name in domains}
    )
    q = np.array([0.02, 0.2, 0.5, 0.8, 0.98]) * law.cdf(INF)
    x, first = law.ppf(q), law.support()[0]
    np.testing.assert_allclose(law.cdf(x), q, rtol=1e-7)
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    step = 1e-6 * np.minimum(x - first, q / law.pdf(x))
    slope = (law.cdf(x + step) - law.cdf(x - step)) / (2 * step)
    np.testing.assert_allclose(law.pdf(x), slope, rtol=1e-3)
    assert law.ppf(0) == first
    assert law.cdf(first) == law.pdf(0.99 * first - 1e-9) == 0
    assert law.sf(1e200) == pytest.approx(law.sf(INF), abs=1e-12)


def test_what_a_cure_makes_infinite():
    law, inner = g.cured(W).freeze(0.3, 1.5, 2), stats.weibull_min(1.5, scale=2)
    assert law.mean() == law.var() == law.mean_residual_life(1) == law.mgf(1e-9) == INF
    assert law.ppf([0.7, 0.9, 1]).tolist() == [INF] * 3
    assert law.ppf(0.69) == pytest.approx(inner.ppf(0.69 / 0.7))
    assert np.isnan([law.entropy(), law.renyi_entropy(2), law.cf(1), law.skewness()]).all()
    assert [law.sf(INF), law.hazard(INF), law.tail_index()] == pytest.approx([0.3, 0, 0])
    assert [law.moment(0), law.residual_moment(0, 3)] == pytest.approx([1, 1])
    assert law.moment(-1) == pytest.approx(0.7 * special.gamma(1 / 3) / 2)
    assert law.restricted_mean(1e3) == pytest.approx(300 + 0.7 * inner.mean())
    assert law.order_statistic(2, 3).sf(INF) == pytest.approx(stats.binom(3, 0.7).cdf(1))
    assert law.stress_strength(W.freeze(1.5, 2)) == pytest.approx(0.3 + 0.7 / 2)
    assert np.isinf(law.rvs(20_000, 1)).mean() == pytest.approx(0.3, abs=0.01)
    assert g.cured(W).freeze([0, 0.1], 1.5, 2).mean().tolist() == [pytest.approx(inner.mean()), INF]
    assert g.odd_lindley(g.cured(pml.LogLogistic)).freeze(50, 0.01, 1, 3).mean() == INF


@pytest.mark.parametrize("shape", [0.4, 1.0, 2.5])
def test_a_threshold_shifts_every_property(shape):
    law, peer = g.threshold(W).freeze(shape, 2, 5), stats.weibull_min(shape, 5, 2)
    found = [law.mean(), law.var(), law.entropy(), law.median(), *law.support()]
    expected = [peer.mean(), peer.var(), peer.entropy(), peer.median(), 5, INF]
    np.testing.assert_allclose(found, expected, rtol=1e-7)
    assert law.mode() == pytest.approx(5 + 2 * max(1 - 1 / shape, 0) ** (1 / shape), rel=1e-6)
    assert law.pdf(5) == {0.4: INF, 1.0: pytest.approx(0.5), 2.5: 0}[shape]
    assert law.renyi_entropy(2) == pytest.approx(W.freeze(shape, 2).renyi_entropy(2))
    assert law.cf(0.7) == pytest.approx(np.exp(3.5j) * W.freeze(shape, 2).cf(0.7), abs=1e-7)
    assert [law.logcdf(4), law.logpdf(4), law.logsf(4), law.hazard(4)] == [-INF, -INF, 0, 0]
    assert law.restricted_mean(3) == 3
    assert law.moment(-3) < 5.0**-3


def test_moments_of_two_components():
    narrow, broad = stats.weibull_min(400, scale=3), stats.lognorm(1.2, scale=20)
    mixed = g.mixture(W, pml.LogNormal).freeze(1e-3, 400, 3, np.log(20), 1.2)
    assert mixed.moment(2) == pytest.approx(1e-3 * narrow.moment(2) + 0.999 * broad.moment(2))
    assert mixed.mode() == pytest.approx(3, rel=1e-3)
    series = g.competing(W, pml.LogNormal).freeze(2, 30, np.log(20), 1.2)
    exact = integrate.quad(lambda x: np.exp(-((x / 30) ** 2)) * broad.sf(x), 0, 300)[0]
    assert series.mean() == pytest.approx(exact)
    LL = pml.LogLogistic
    assert g.mixture(LL, LL).freeze([0.5, 0], 1, 2, 1, 3).tail_index().tolist() == [2, 3]
    assert g.competing(LL, LL).freeze(1, 2, 1, 3).tail_index() == 5
    assert g.competing(g.cured(W), W).freeze(0.5, 1, 1, 1, 1).mean() == pytest.approx(0.75)


def test_names_scales_and_refusals():
    assert g.cured(g.cured(W)).params == ("cure_2", "cure", "alpha", "beta")
    assert g.threshold(g.cured(W, cure="p")).params == ("p", "alpha", "beta", "threshold")
    assert g.mixture(W, W, share=0.3).fix(alpha_2=1).params == ("alpha_1", "beta_1", "beta_2")
    assert g.mixture(g.mixture(W, W), W).params[:3] == ("share", "share_1", "alpha_1_1")
    assert all(f.has_scale for f in (g.cured(W), g.threshold(W), g.mixture(W, pml.Gamma)))
    assert not any(f.has_scale for f in (g.threshold(W, 3), g.competing(W, pml.GMOIL)))
    with pytest.raises(ValueError, match="share a name"):
        g.cured(W, cure="beta")
    with pytest.raises(ValueError, match="0 <= cure <= 1"):
        g.cured(W).freeze(1.2, 1, 1)
    with pytest.raises(ValueError, match="one of each"):
        g.mixture(W, pml.Normal)
    with pytest.raises(ValueError, match="whole line"):
        g.threshold(pml.Normal)
    with pytest.raises(TypeError, match="takes a family"):
        g.competing(W, "Weibull")


def test_a_users_family_can_be_a_part():
    law = pickle.loads(pickle.dumps(g.mixture(gompertz(), W).freeze(0.4, 0.3, 0.5, 2, 9)))
    peers = stats.gompertz(0.3, scale=2), stats.weibull_min(2, scale=9)
    assert law.mean() == pytest.approx(0.4 * peers[0].mean() + 0.6 * peers[1].mean())


def test_the_stated_order():
    mixed = {
        "share": 0.3,
        "alpha_1": 1.0,
        "beta_1": np.array([9, 1]),
        "alpha_2": 4.0,
        "beta_2": 2.0,
    }
    ordered = in_order(g.mixture(W, W).chain, mixed)
    assert [ordered["share"].tolist(), ordered["beta_1"].tolist()] == [[0.7, 0.3], [2, 1]]
    modes = {"alpha_1": 4.0, "beta_1": 1.0, "alpha_2": 0.5, "beta_2": 1e4}
    assert in_order(g.competing(W, W).chain, modes)["alpha_1"] == 0.5
    assert in_order(g.mixture(W, W, share=0.3).chain, mixed)["beta_1"].tolist() == [9, 1]


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("Cured( lognormal )", g.cured(pml.LogNormal)),
        (
            "g.competing(pml.Weibull.fix(alpha=1), MO-HL-W)",
            g.competing(W.fix(alpha=1), pml.MOHLWeibull),
        ),
        (
            "marshall_olkin(LogNormal(mu=-1), alpha='tilt')",
            g.marshall_olkin(pml.LogNormal.fix(mu=-1), alpha="tilt"),
        ),
        ("threshold(scaled(Lindley), 2.5)", g.threshold(g.scaled(pml.Lindley), 2.5)),
        ("mixture(Weibull, Weibull)(share=0.3)", g.mixture(W, W, share=0.3)),
    ],
)
def test_families_from_text(text, family):
    assert pml.FAMILIES[text] == family


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("cure(Weibull)", "Did you mean cured"),
        ("cured(Weibul)", "Did you mean Weibull"),
        ("mixture(Weibull)", "two families"),
        ("cured(Weibull", "as in Python"),
        ("Weibull(2, 3)", "name it"),
        ("Weibull(alpha=1 + 1)", "plain number"),
        ("cured(Weibull, cure=2)", "cure <= 1"),
        ("open('marker', 'w')", "not a generator"),
        ("cured(Weibull, cure=open('marker', 'w'))", "plain number"),
    ],
)
def test_other_text_is_refused_and_never_run(text, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=reason):
        pml.FAMILIES[text]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("q", [1e-12, -2e-4, 0.0099, -0.0101, 0.03])
def test_the_generalized_gamma_is_exact_beside_the_lognormal(q):
    w = np.array([-30.0, -4, 0, 0.3, 6, 30])
    with mp.workdps(60):
        Q = mp.mpf(q)
        a = Q**-2

        def log_density(v):
            return mp.log(abs(Q)) + a * mp.log(a) - mp.loggamma(a) + a * (Q * v - mp.exp(Q * v))

        densities = [float(log_density(v)) for v in w]
        # Each smaller tail is the integral of the density, over a few of its decay lengths.
        tails = []
        for v in w:
            top, ends = log_density(v), v + np.copysign([0, 4, 15, 50], v) / (1 + abs(v)) * 2
            area = mp.quad(lambda s, top=top: mp.exp(log_density(s) - top), ends, maxdegree=4)
            tails.append(float(top + mp.log(abs(area))))
    law, x = pml.GeneralizedGamma.freeze(0, 1, q), np.exp(w)
    np.testing.assert_allclose(law.logpdf(x) + w, densities, rtol=1e-11)
    np.testing.assert_allclose(np.where(w < 0, law.logcdf(x), law.logsf(x)), tails, rtol=1e-10)


def test_the_yardsticks_contain_the_classical_laws():
    x = np.array([0.01, 1, 7, 40])
    for law, peer in [
        (pml.GeneralizedGamma.freeze(1, 0.5, 1), stats.weibull_min(2, scale=np.e)),
        (pml.GeneralizedGamma.freeze(1, 0.5, 0), stats.lognorm(0.5, scale=np.e)),
        (pml.GeneralizedGamma.freeze(1, 0.5, 0.5), stats.gamma(4, scale=np.e / 4)),
        (pml.GeneralizedGamma.freeze(1, 0.25, -1), stats.invweibull(4, scale=np.e)),
        (pml.Gompertz.freeze(0.1, 0.03), stats.gompertz(0.3, scale=10)),
        (pml.Gompertz.freeze(0, 0.5), stats.expon(scale=2)),
    ]:
        np.testing.assert_allclose(law.cdf(x), peer.cdf(x), rtol=1e-10)
        assert law.mean() == pytest.approx(peer.mean())
    falling = pml.Gompertz.freeze(-0.5, 0.2)
    assert falling.sf(INF) == pytest.approx(np.exp(-0.4))
    assert falling.mean() == falling.median() == INF
    assert falling.moment(0) == pytest.approx(1)


def test_a_fit_of_many_components_is_refused_at_once():
    family = pml.FAMILIES["mixture(Weibull, " * 4 + "Weibull" + ")" * 4]
    with pytest.raises(ValueError, match="5 components, and a fit takes at most 4"):
        pml.fit(family, pml.load_dataset("bladder_cancer"))
