"""Families declared from a cdf, against the built-in ones, mpmath and SciPy."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import pymc_lindley as pml
from pymc_lindley import Parameter, Tail, ops
from pymc_lindley.numerics.jet import Jet

cdf = pml.baseline(gives="cdf")
of_cdf = pml.generator(takes="cdf", gives="cdf")


@cdf
def GMOIL(x, alpha, b, theta):
    G = (1 + theta / ((1 + theta) * x)) * ops.exp(-theta / x)
    return 1 - (alpha * (1 - G) / (1 - (1 - alpha) * (1 - G))) ** b


@cdf
def GIPL(x, alpha, beta, theta):
    return ((1 + beta / ((1 + beta) * x**alpha)) * np.exp(-beta / x**alpha)) ** theta


@pml.baseline(gives="survival")
def Lindley(x, theta):
    return (1 + theta + theta * x) * np.exp(-theta * x) / (1 + theta)


@cdf
def Gamma(x, alpha, beta):
    return ops.gammainc(alpha, beta * x)


@pml.baseline(gives="cdf", mu=Parameter(-np.inf))
def LogNormal(x, mu, sigma):
    return (1 + ops.erf((ops.log(x) - mu) / (sigma * ops.sqrt(2)))) / 2


@pml.baseline(gives="cdf", whole_line=True, mu=Parameter(-np.inf))
def Normal(x, mu, sigma):
    return special.ndtr((x - mu) / sigma)


@cdf
def AlphaPowerWeibull(x, alpha, beta, theta):
    return (alpha ** (1 - np.exp(-theta * x**beta)) - 1) / (alpha - 1)


@pml.baseline(gives="cdf", lam=Parameter(-1, 1))
def TransmutedLogLogistic(x, alpha, beta, lam):
    G = x**beta / (alpha**beta + x**beta)
    return (1 + lam) * G - lam * G**2


@cdf
def BetaLogLogistic(x, alpha, beta, a, b):
    return ops.betainc(a, b, 1 / (1 + (x / alpha) ** -beta))


AGAIN = [
    (GMOIL, (3, 1.3, 2)),
    (GMOIL, (0.2, 1, 0.5)),
    (GIPL, (2.5, 2, 3)),
    (Lindley, (0.3,)),
    (Gamma, (2.5, 3)),
    (LogNormal, (1, 0.7)),
    (Normal, (1, 0.7)),
    (AlphaPowerWeibull, (5, 2, 0.3)),
    (AlphaPowerWeibull, (1, 2, 0.3)),
    (TransmutedLogLogistic, (2, 1.5, -0.5)),
    (BetaLogLogistic, (2, 1.5, 2, 3)),
]


@pytest.mark.parametrize(("family", "params"), AGAIN, ids=str)
def test_a_textbook_cdf_gives_the_built_in_law_far_into_both_tails(family, params):
    ours, built_in = family.freeze(*params), getattr(pml, family.name).freeze(*params)
    x = 10.0 ** np.array([-60, -8, -1, 0, 1, 3, 8, 60])
    for name in ("logpdf", "logcdf", "logsf"):
        assert getattr(ours, name)(x) == pytest.approx(getattr(built_in, name)(x), rel=1e-9)
    assert ours.isf([1e-40, 0.4]) == pytest.approx(built_in.isf([1e-40, 0.4]), rel=1e-9)
    for name in ("tail_index", "mean", "var"):
        assert getattr(ours, name)() == pytest.approx(getattr(built_in, name)(), rel=1e-9)


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize("name", ["air_conditioning", "bladder_cancer", "bearing_cage"])
@pytest.mark.parametrize("family", [GMOIL, GIPL], ids=str)
def test_it_gives_the_built_in_fit(family, name):
    data = pml.load_dataset(name)
    ours, built_in = pml.fit(family, data), pml.fit(family.name, data)
    assert (ours.status, ours.nll) == (built_in.status, pytest.approx(built_in.nll, abs=1e-5))
    if ours.status == "converged":
        assert ours.se.to_numpy() == pytest.approx(built_in.se.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("family", [GMOIL, GIPL], ids=str)
def test_it_gives_the_built_in_posterior_under_the_default_priors(family):
    data = pml.load_dataset("air_conditioning")
    ours, built_in = (pml.compare(data, [law]).table for law in (family, family.name))
    assert ours["log_evidence"].item() == pytest.approx(built_in["log_evidence"].item(), abs=1e-6)


@pytest.mark.filterwarnings("ignore:Spelled loses digits")
def test_a_fit_does_not_climb_on_rounding_error():
    @pml.baseline(gives="survival")
    def Spelled(x, alpha, b, theta):
        G = (1 + theta / (1 + theta) / x) * np.exp(-theta / x)
        return alpha**b * (1 - G) ** b / (alpha + (1 - alpha) * G) ** b

    data = pml.load_dataset("glass_fibres")  # b runs to infinity, and its powers cancel
    with pytest.warns(pml.FitWarning, match="boundary"):
        ours, built_in = pml.fit(Spelled, data), pml.fit(pml.GMOIL, data)
    assert ours.nll == pytest.approx(built_in.nll, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", [GMOIL, GIPL], ids=str)
def test_it_gives_the_built_in_posterior_density_and_gradient(family):
    import pymc as pm

    found = []
    for law in (family, getattr(pml, family.name)):
        with pm.Model() as model:
            params = [pm.LogNormal(name) for name in law.params]
            pm.Censored("y", law.dist(*params), None, 1e9, observed=[0.01, 2.0, 30.0, 1e9])
        point = {f"{name}_log__": 0.3 * i - 0.2 for i, name in enumerate(law.params)}
        outputs = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
        found.append(np.hstack(outputs(point)))
    assert found[0] == pytest.approx(found[1], rel=1e-9)


MAPS = {
    "sine": lambda G, m=ops: m.sin(np.pi / 2 * G),
    "cosine": lambda G, m=ops: 1 - m.cos(np.pi / 2 * G),
    "tangent": lambda G, m=ops: m.tan(np.pi / 4 * G),
    "poisson": lambda G, m=ops: (1 - m.exp(-2 * G)) / (1 - m.exp(-2)),
    "error": lambda G, m=ops: m.erf(G / (1 - G)),
    "root": lambda G, m=ops: m.sqrt(G),
}


@pytest.mark.filterwarnings("ignore:.* loses digits")
@pytest.mark.parametrize("name", MAPS)
def test_a_map_of_g_against_mpmath(name):
    law = of_cdf(lambda G: MAPS[name](G))(pml.LogLogistic).freeze(1, 2.5)

    def F(x):
        return MAPS[name](1 / (1 + mpmath.mpf(x) ** -2.5), mpmath)

    for x in (0.01, 0.7, 1.6):
        assert law.cdf(x) == pytest.approx(float(F(x)), rel=1e-6)
        assert law.pdf(x) == pytest.approx(float(mpmath.diff(F, x)), rel=1e-9)
    with mpmath.workdps(25):
        mean = mpmath.quad(lambda x: 1 - F(x), [0, 1, 10, 1e3, 1e5 if name != "error" else 1e3])
    assert law.mean() == pytest.approx(float(mean), rel=1e-6)


def test_the_tails_of_a_map_follow_those_of_the_law_that_it_wraps():
    sine = of_cdf(lambda G: ops.sin(np.pi / 2 * G))
    # 1 - sin(pi G / 2) is like (pi S / 2)^2 / 2.
    assert sine(pml.LogLogistic).freeze(1, 0.5).mean() == math.inf
    assert sine(pml.LogLogistic).freeze(1, 1.3).tail_index() == pytest.approx(2.6)
    far = sine(pml.Exponential).freeze(1).logsf(500)
    assert far == pytest.approx(2 * (math.log(math.pi / 2) - 500) - math.log(2))
    power = pml.generator(takes="survival", gives="survival")(lambda S, b: S**b)
    assert power(pml.Exponential).freeze(3, 2).mean() == pytest.approx(1 / 6)


def test_a_moment_goes_on_where_the_cdf_has_rounded_to_one():
    with pytest.warns(UserWarning, match="loses digits .* survival function is below about .e-1"):
        law = of_cdf(lambda G: ops.tan(np.pi / 4 * G))(pml.LogLogistic).freeze(1, 1.1)
    with mpmath.workdps(200):

        def area(t):
            return mpmath.exp(t) * (1 - mpmath.tan(mpmath.pi / 4 / (1 + mpmath.exp(-1.1 * t))))

        mean = mpmath.quad(area, [-40, -5, 0, 5, 40, 300], maxdegree=4)
    assert law.mean() == pytest.approx(float(mean), rel=1e-8)


def test_a_density_whose_terms_change_sign_has_moments():
    @cdf
    def Wald(x, mu, lam):
        early, late = (ops.ndtr(np.sqrt(lam / x) * (sign * x / mu - 1)) for sign in (1, -1))
        return early + np.exp(2 * lam / mu) * late

    law = Wald.freeze([2, 50, 0.1], [3, 1, 40])
    assert law.mean() == pytest.approx([2, 50, 0.1])
    assert law.var() == pytest.approx([8 / 3, 50**3, 0.1**3 / 40])
    assert Wald.freeze(2, 3).mgf(0.1) == pytest.approx(np.exp(1.5 * (1 - np.sqrt(1 - 0.8 / 3))))


@pytest.mark.filterwarnings("ignore:.* loses digits")
def test_rounding_error_under_a_root_is_not_taken_for_a_fault():
    family = cdf(lambda x, a, b: (1 - np.exp(np.log(1 + a + x) - np.log(1 + a) - x)) ** (b / 4))
    assert family.freeze(1, 2).cdf(1) == pytest.approx(np.sqrt(1 - 1.5 / np.e))


def test_a_piecewise_cdf_and_a_pickle():
    law = cdf(lambda x, a: np.where(x < 1, 1 - np.exp(-a * x), 1 - np.exp(a - 2 * a * x)))
    again = pickle.loads(pickle.dumps(law)).freeze(0.5)
    assert again.logsf([0.5, 1000]) == pytest.approx([-0.25, -999.5])
    assert again.hazard([0.5, 3]) == pytest.approx([0.5, 1])


REFUSED = [
    (lambda x, a: 1 - math.exp(-a * x), "math module.*Use ops.exp"),
    (lambda x, a: stats.norm.cdf(np.log(x) / a), "plain numbers only.*ndtr"),
    (lambda x, a: special.jv(a, x), "jv has no derivative"),
    (lambda x, a: x**a if x < 1 else 1, "Use ops.where"),
    (lambda x, a: np.exp(-a * x), "falls from .* at x = 1 .*gives='survival'"),
    (lambda x, a: x**a, "is 1.05.* at x = 1.05.*, outside 0 to 1"),
    (lambda x, a: 0.8 * (1 - np.exp(-a * x)), "levels off at 0.8.*cured"),
    (lambda x, a: np.minimum(x**a, 1), "one side only of x = 1"),
    (lambda x, lam: (1 - np.exp(-x)) * (1 + lam * np.exp(-x)), "lam = 1.*Other values"),
    (lambda x, a, b: 1 - np.exp(-a * x), "does not depend on its parameter b"),
]


@pytest.mark.parametrize(("formula", "message"), REFUSED, ids=[text[:12] for _, text in REFUSED])
def test_what_is_no_cdf_is_refused_with_the_place(formula, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cdf(formula)


def test_a_formula_on_a_scale_may_call_numpy_and_needs_no_tails():
    family = pml.baseline(gives="odds")(lambda log_x, a: (a * log_x, np.log(a)))
    assert family.freeze([1, 2]).mean() == pytest.approx([math.inf, math.pi / 2])
    times = [1, 2, 0.4, 3, 0.7]
    assert pml.fit(family, times).nll == pytest.approx(pml.fit("LogLogistic(a=1)", times).nll)


@pytest.mark.parametrize("right", [Tail(1), Tail(0, 5), Tail(0, math.inf)], ids=str)
def test_wrong_tails_are_refused(right):
    declare = pml.baseline(gives="odds", tails=lambda a: (Tail(0, a), right))
    with pytest.raises(ValueError, match=r"right tail .* its formula has Tail\(0, 1.35\)"):
        declare(lambda log_x, a: (a * log_x, ops.log(a)))


@pytest.mark.parametrize(
    "name", ["sqrt", "sin", "cos", "tan", "tanh", "arcsin", "arctan", "erf", "ndtr"]
)
def test_the_derivatives_of_the_operations(name):
    jet = getattr(ops, name)(Jet.variable(np.float64(0.4), 0))
    peer = getattr(mpmath, {"arcsin": "asin", "arctan": "atan", "ndtr": "ncdf"}.get(name, name))
    expected = [float(d) for d in mpmath.diffs(peer, 0.4, 2)]
    assert [jet.value, jet.first[0], jet.second[0, 0]] == pytest.approx(expected, rel=1e-12)
