import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pymc_lindley as pml
from pymc_lindley import generators as g
from pymc_lindley import ops

X = np.array([0.05, 0.4, 1.0, 2.5, 9.0])
SMOOTH = [name for name in g.__all__ if name not in ("competing", "cured", "mixture", "threshold")]


@st.composite
def stacks(draw):
    family = pml.FAMILIES[
        draw(st.sampled_from(["Lindley", "IL", "Weibull", "Gamma", "LogNormal", "Normal", "LL"]))
    ]
    for name in draw(st.lists(st.sampled_from(SMOOTH), min_size=1, max_size=3)):
        family = getattr(g, name)(family)
    params = {}
    for name, parameter in family.chain.parameters.items():
        params[name] = parameter.from_link(
            draw(st.floats(-1, 1)), family.chain.siblings(name, params)
        )
    return family.freeze(**params)


@settings(max_examples=150)
@given(stacks())
def test_any_stack_is_a_distribution(law):
    q = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.95])
    x = law.ppf(q)
    q, x = q[np.isfinite(x) & (x != 0)], x[np.isfinite(x) & (x != 0)]
    assert len(x) > 2
    assert (np.diff(x) > 0).all()
    np.testing.assert_allclose(law.cdf(x), q, rtol=1e-8)
    np.testing.assert_allclose(law.sf(law.isf(1 - q)), 1 - q, rtol=1e-8)
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    step = 1e-6 * np.minimum(np.abs(x) + law.family.chain.whole_line, q / law.pdf(x))
    slope = (law.cdf(x + step) - law.cdf(x - step)) / (2 * step)
    np.testing.assert_allclose(law.pdf(x), slope, rtol=1e-5)
    assert (np.diff(law.cdf(np.linspace(x[0], x[-1], 50))) >= 0).all()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (g.half_logistic(pml.Lindley).freeze(1.3), g.marshall_olkin(pml.Lindley).freeze(2, 1.3)),
        (g.marshall_olkin(pml.MOIL).freeze(3, 0.5, 1.3), pml.MOIL.freeze(1.5, 1.3)),
        (
            pml.MOHLWeibull.freeze(4, 0.7, 1.5),
            g.marshall_olkin(pml.RateWeibull).freeze(8, 1.5, 0.7),
        ),
        (pml.MOHLWeibull.freeze(0.5, 0.7, 1.5), pml.RateWeibull.freeze(1.5, 0.7)),
        (pml.MOHLLogLogistic.freeze(3, 2.5), pml.LogLogistic.freeze(6**0.4, 2.5)),
        (
            pml.MarshallOlkinInverseWeibull.freeze(2, 3, 4),
            pml.MarshallOlkinFrechet.freeze(2, 0.25, 3),
        ),
        (pml.OLiUnitLogLogistic.freeze(0.6, 1.7), pml.PowerLindley.freeze(1.7, 0.6)),
        (pml.EEIL.freeze(2, 1.5, 9, 0.7), g.scaled(pml.GIPL).freeze(2, 1.5 / 9, 0.7, 3)),
        (pml.EEIL.freeze(2, 1.5, 0, 1), pml.InverseWeibull.freeze(2, 1.5)),
        (pml.GIPL.freeze(2, 1.5, 1), pml.FAMILIES["GILD"].freeze(2, 1.5)),
        (pml.AlphaPowerLindley.freeze(3, 0.8), pml.FAMILIES["APEE"].freeze(3, 1, 0.8)),
        (pml.McDonaldLogLogistic.freeze(1, 2, 3, 0.7, 1), pml.BetaLogLogistic.freeze(1, 2, 3, 0.7)),
        (
            pml.McDonaldLogLogistic.freeze(1, 2, 3, 0.7, 3),
            pml.FAMILIES["KwLL"].freeze(1, 2, 3, 0.7),
        ),
        (pml.FAMILIES["GTLL"].freeze(1, 2, 1, 1, 0.4), pml.TransmutedLogLogistic.freeze(1, 2, 0.4)),
        (pml.ExtendedLindley.freeze(1, 1, 0.8), pml.Lindley.freeze(0.8)),
        (pml.GMOIL.fix(b=1).freeze(2, 0.8), pml.MOIL.freeze(2, 0.8)),
    ],
    ids=str,
)
def test_same_model_under_other_parameters(one, other):
    for name in ("logpdf", "logcdf", "logsf"):
        np.testing.assert_allclose(getattr(one, name)(X), getattr(other, name)(X), rtol=1e-11)


def test_type_i_half_logistic_of_the_exponential_is_the_half_logistic_law():
    law = g.type_i_half_logistic(pml.Exponential.fix(lam=1)).freeze(lam=2)
    np.testing.assert_allclose(law.cdf(X), stats.halflogistic(scale=0.5).cdf(X))


def test_names_of_parameters():
    twice = g.marshall_olkin(g.marshall_olkin(pml.Weibull))
    assert twice.params == ("alpha_3", "alpha_2", "alpha", "beta")
    assert g.generalized_marshall_olkin(pml.Weibull, alpha="tilt", b=2).params == (
        "tilt",
        "alpha",
        "beta",
    )
    assert g.kumaraswamy(pml.Lindley, a="b").params == ("b", "b_2", "theta")
    with pytest.raises(ValueError, match="share a name"):
        g.marshall_olkin(pml.Weibull, alpha="beta")
    with pytest.raises(ValueError, match="alpha > 0"):
        g.marshall_olkin(pml.Lindley, alpha=-1)


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize(
    "name",
    [n for n, f in pml.FAMILIES.items() if len(f.params) < 4 and n != "ExponentiatedFrechet"],
)
def test_has_scale_says_whether_the_fit_ignores_the_unit(name):
    x = pml.load_dataset("glass_fibres" if pml.FAMILIES[name].has_scale else "repair_times").lower
    change = pml.fit(name, x / 7).nll + len(x) * np.log(7) - pml.fit(name, x).nll
    # Two families without a scale reach the same limit with one, in any unit.
    if name not in ("GIPL", "LindleyBurrXII"):
        assert (abs(change) < 1e-5) == pml.FAMILIES[name].has_scale


def test_scaled_mends_the_dependence_on_the_unit(air):
    family = g.scaled(pml.InverseLindley, scale="unit")
    x = pml.load_dataset("bladder_cancer").lower
    assert family.has_scale
    assert not pml.Weibull.fix(beta=2).has_scale
    with pytest.warns(pml.FitWarning):
        one, other = pml.fit(family, x), pml.fit(family, 1000 * x)
    assert other.nll - one.nll == pytest.approx(len(x) * np.log(1000), abs=1e-5)


def gompertz():
    @pml.baseline(tails=lambda eta, b: (pml.Tail(0, 1), pml.Tail(np.inf)))
    def Gompertz(log_x, eta, b):
        bx = b * ops.exp(log_x)
        log_rise = bx + ops.log1mexp(-bx)
        return ops.log(eta) + log_rise, ops.log(bx) + bx - log_rise

    return Gompertz


def test_a_users_baseline_gets_everything():
    family, peer = gompertz(), stats.gompertz(0.3, scale=2e9)
    law = family.freeze(0.3, 0.5e-9)
    np.testing.assert_allclose(law.ppf([1e-9, 0.5]), peer.ppf([1e-9, 0.5]), rtol=1e-9)
    assert law.mean() == pytest.approx(2e9 * stats.gompertz(0.3).mean())
    x = law.rvs(300, 1)
    shape, _, scale = stats.gompertz.fit(x / 1e9, floc=0)
    np.testing.assert_allclose(pml.fit(family, x).params, [shape, 1e-9 / scale], rtol=1e-3)
    assert family.has_scale
    assert pml.simulate(family, law.params, 200, replicates=5, seed=1).table["used"].eq(5).all()


def test_a_users_family_pickles_into_another_process():
    law = g.exponentiated(gompertz()).freeze(2, 0.3, 0.5)
    assert pickle.loads(pickle.dumps(law.family)) == law.family
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).mean())"
    result = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(law), capture_output=True, check=True
    )
    assert float(result.stdout) == law.mean()


def test_mistakes_in_a_declaration_are_caught():
    with pytest.raises(ValueError, match="derivative"):
        pml.generator()(lambda z, k: (k * z, 0.0))
    with pytest.raises(ValueError, match="inverse"):
        pml.generator(inverse=lambda z, k: z * k)(lambda z, k: (k * z, ops.log(k)))
    with pytest.raises(ValueError, match="takes='cdf', gives='cdf'"):
        pml.generator(gives="cdf")(lambda G, k: G**k)
