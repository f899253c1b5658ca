"""The compiled routes to a posterior, and the public ones that take over from unpublished names."""

import re
import warnings
from pathlib import Path

import cloudpickle
import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes import compiled
from pymc_lindley.numerics import incomplete, unpublished

TIMES = np.array([0.4, 0.9, 1.1, 1.7, 2.3, 3.8, 4.4, 6.0])


def test_a_model_with_default_priors_pickles(interpreted):
    model = pml.build_model("Weibull", TIMES)
    again, point = cloudpickle.loads(cloudpickle.dumps(model)), model.initial_point()
    assert again.compile_logp()(point) == model.compile_logp()(point)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pm.Gamma("x", 2, 4), "Gamma(2, 4)"),
        (lambda: pm.Gamma("x", mu=3, sigma=1), "Gamma(9, 3)"),
        (lambda: pm.Exponential("x", 4), "Exponential(4)"),
        (lambda: pm.LogNormal("x", 1, tau=4), "LogNormal(1, 0.5)"),
    ],
)
def test_a_prior_prints_its_values(make, words):
    from pymc_lindley.bayes.priors import _in_words

    with pm.Model():
        assert _in_words(make()) == words


def gamma_odds(t, a):
    x = mpmath.exp(t)
    return mpmath.log(mpmath.gammainc(a, 0, x) / mpmath.gammainc(a, x, mpmath.inf))


def beta_odds(z, a, b):
    x = 1 / (1 + mpmath.exp(-z))
    return mpmath.log(mpmath.betainc(a, b, 0, x) / mpmath.betainc(b, a, 0, 1 - x))


@pytest.mark.parametrize("a", [0.05, 0.7, 3.0, 40.0, 900.0])
@mpmath.workdps(40)
def test_the_forms_for_one_number(a):
    for move in (-8.0, -1.0, -0.03, 0.0, 0.03, 1.0, 3.0):
        t = np.log(a) + move
        found = incomplete.gamma_log_odds.scalar[0](t, a, a)
        assert found == pytest.approx(float(gamma_odds(t, a)), rel=1e-11, abs=1e-12)
        for b in (0.3, 12.0):
            z = np.log(a / b) + move
            found = incomplete.beta_log_odds.scalar[0](z, a, b)
            assert found == pytest.approx(float(beta_odds(z, a, b)), rel=1e-11, abs=1e-12)


@pytest.mark.slow
@mpmath.workdps(40)
def test_the_compiled_op_and_its_way_back_to_numpy():
    # The last shape is too small for the compiled form, whose upper tail would cancel.
    at, shapes = np.array([-3.0, 0.5, 4.0, -1.0]), np.array([2.0, 1.5, 30.0, 1e-6])
    assert np.isnan(incomplete.gamma_log_odds.scalar[0](at[-1], shapes[-1], 0.0))
    t, a = pt.dvector(), pt.dvector()
    odds = incomplete.gamma_log_odds(t, a)[0]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Numba will use object mode")
        function = pytensor.function([t, a], [odds, pytensor.grad(odds.sum(), a)], mode="NUMBA")
    for x, shape, value, slope in zip(at, shapes, *function(at, shapes), strict=True):
        assert value == pytest.approx(float(gamma_odds(x, shape)), rel=1e-11)
        exact = mpmath.diff(lambda s, x=x: gamma_odds(x, s), shape)
        assert slope == pytest.approx(float(exact), rel=1e-7)


def test_every_unpublished_name_is_on_the_list_and_still_there():
    source = "".join(p.read_text("utf-8") for p in Path(pml.__file__).parent.rglob("*.py"))
    assert set(re.findall(r'unpublished\.find\("([\w.]+)"', source)) <= set(unpublished.NAMES)
    for name, (module, _) in unpublished.NAMES.items():
        assert module is None or unpublished.find(name), name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vm.jit_fn", "from_pyfunc"])
def test_a_posterior_does_without_an_unpublished_name(name, monkeypatch, caplog):
    find = unpublished.find
    monkeypatch.setattr(unpublished, "find", lambda n, *of: None if n == name else find(n, *of))
    monkeypatch.setattr(compiled, "_KEPT", {})
    for times in (TIMES, 50 * TIMES[:6]):  # the second takes the model that the first compiled
        priors = {"lam": pm.Gamma.dist(2, 2)}
        idata = pml.sample("Exponential", times, priors=priors, seed=1, quiet=True)
        exact = stats.gamma(2 + len(times), scale=1 / (2 + times.sum()))
        draws = idata.posterior["lam"].to_numpy()
        assert draws.mean() == pytest.approx(exact.mean(), rel=0.04)
        assert draws.std() == pytest.approx(exact.std(), rel=0.08)
    assert len(compiled._KEPT) == 1
    assert ("compiling natively" in caplog.text) == (name == "from_pyfunc")
