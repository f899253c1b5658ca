"""Quantiles and draws as graphs, field models in PyMC, and PyMC's own checks of a distribution."""

import warnings

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc import testing
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.abstract import _logccdf
from pytensor.compile.mode import Mode
from scipy import special, stats

import pymc_lindley as pml
from tests import textbook

FIELD = {
    "cured(Weibull)": (0.3, 1.5, 2.0),
    "threshold(Weibull)": (1.5, 2.0, 0.7),
    "mixture(Weibull, LogNormal)": (0.3, 1.5, 2.0, 1.0, 0.5),
    "competing(Weibull, Weibull)": (0.7, 9.0, 3.0, 4.0),
}
SHARES = np.array([0, 1e-100, 1e-9, 0.2, 0.5, 0.9, 1 - 1e-9, 1])
# Runs the rewrite that Numba and JAX get, without their compilers.
AS_COMPILED = Mode("py", "fast_compile").including("lindley_draw_by_quantile")


@pytest.fixture(autouse=True)
def strict_rewrites():
    """PyTensor would only log a rewrite that fails, and the draws would come from NumPy."""
    with pytensor.config.change_flags(on_opt_error="raise"):
        yield


def case(name):
    family = pml.FAMILIES[name]
    return family, FIELD.get(name) or tuple(np.linspace(1.4, 0.6, len(family.params)))


@pytest.mark.parametrize(
    "name",
    [
        *("Lindley", "Gamma", "cured(Weibull)", "threshold(Weibull)"),
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("GMOIL", "MOHLNormal", "Gompertz", "AlphaPowerLindley", *list(FIELD)[2:])
        ),
    ],
)
def test_icdf_and_its_gradient(interpreted, name):
    family, values = case(name)
    inputs, law = [pt.dscalar() for _ in values], family.freeze(*values)
    rv = family.dist(*inputs)
    with np.errstate(all="ignore"):
        found = pytensor.function(inputs, pm.icdf(rv, SHARES))(*values)
        gradient = pytensor.function(inputs, pt.grad(pm.icdf(rv, 0.2), inputs))(*values)
    np.testing.assert_allclose(
        found, law.ppf(SHARES), rtol=1e-9, atol=1e-15 * (name == "MOHLNormal")
    )
    # Differentiating cdf(quantile) = 0.2 gives the gradient from the cdf alone.
    x, steps = law.ppf(0.2), 1e-6 * np.eye(len(values))
    rise = [family.freeze(*values + h).cdf(x) - family.freeze(*values - h).cdf(x) for h in steps]
    np.testing.assert_allclose(gradient, -np.array(rise) / 2e-6 / law.pdf(x), rtol=1e-6, atol=1e-8)


def test_the_normal_quantile_beyond_underflow(interpreted):
    y = np.array([-0.7, -30, -699, -701, -1e4])
    found = pml.ops.ndtri_exp(pt.as_tensor(y)).eval()
    np.testing.assert_allclose(found, special.ndtri_exp(y), rtol=1e-12)


@pytest.mark.parametrize("mode", ["FAST_COMPILE", AS_COMPILED], ids=["numpy", "graph"])
@pytest.mark.parametrize(("lower", "upper"), [(None, 1.0), (2.0, 5.0), (900.0, None)])
def test_truncated_draws_in_either_tail(mode, lower, upper):
    rv = pm.Truncated.dist(pml.Exponential.dist(2, shape=400), lower=lower, upper=upper)
    with np.errstate(all="ignore"):
        found = pm.draw(rv, random_seed=1, mode=mode) - (lower or 0)
    peer = stats.truncexpon(2 * ((upper or np.inf) - (lower or 0)), scale=0.5)
    assert stats.kstest(found, peer.cdf).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["NUMBA", "JAX"])
@pytest.mark.parametrize("name", ["GMOIL", "competing(Weibull, Weibull)"])
def test_draws_and_icdf_run_compiled_without_a_warning(mode, name):
    pytest.importorskip(mode.lower())
    (family, values), first = case(name), pt.dscalar()
    rv, law = family.dist(first, *values[1:], size=500), family.freeze(*values)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*object mode")
        outputs = [rv, pm.icdf(family.dist(first, *values[1:]), 0.3)]
        function = pm.compile([first], outputs, mode=mode, random_seed=1)
        (one, quantile), (other, _) = function(values[0]), function(values[0])
    assert float(quantile) == pytest.approx(law.ppf(0.3), rel=1e-10)
    assert stats.kstest(np.append(one, other), law.cdf).pvalue > 0.01
    assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    "name", [*list(FIELD)[:2], *(pytest.param(n, marks=pytest.mark.slow) for n in list(FIELD)[2:])]
)
def test_field_models_under_censored_and_truncated(interpreted, name):
    (family, values), x = case(name), np.array([1.0, 2.5, 3.0])

    def expected(first):
        law = family.freeze(first, *values[1:])
        chances = law.cdf(1.0) - law.cdf(0.5), law.pdf(2.5), law.sf(3.0)
        return np.log(np.array(chances) / law.sf(0.5)).sum()

    with pm.Model() as model:
        inner = pm.Truncated.dist(family.dist(pm.Flat("first"), *values[1:]), lower=0.5)
        pm.Censored("y", inner, lower=1.0, upper=3.0, observed=x)
    with np.errstate(all="ignore"):
        both = model.compile_fn([model.logp(), pt.grad(model.logp(), model.value_vars[0])])
        logp, slope = both({"first": values[0]})
    assert logp == pytest.approx(expected(values[0]), rel=1e-12)
    assert slope == pytest.approx((expected(values[0] + 1e-6) - expected(values[0] - 1e-6)) / 2e-6)


def test_a_cured_law_draws_infinity_and_starts_at_a_finite_point(interpreted):
    with pm.Model() as model:
        rv = pml.FAMILIES["cured(Weibull)"]("x", 0.8, 1.5, 2.0, shape=1000)
    with np.errstate(all="ignore"):
        assert np.isinf(pm.draw(rv, random_seed=1, mode=AS_COMPILED)).mean() == pytest.approx(
            0.8, 0.05
        )
        start = np.exp(model.initial_point()["x_log__"])
    np.testing.assert_allclose(start, stats.weibull_min(1.5, scale=2).median())


def test_nothing_is_registered_on_pymcs_truncated_variable():
    pml.Weibull.dist(1, 2)
    assert "pymc_lindley" not in _logccdf.dispatch(TruncatedRV).__module__


def test_an_unknown_keyword_is_refused():
    with pm.Model(), pytest.raises(TypeError, match="obseved"):
        pml.Weibull("y", 1, 2, obseved=[1.0])
    with pytest.raises(TypeError, match="'b'"):
        pml.GMOIL.fix(b=1).dist(2, 1, b=5)


@pytest.mark.parametrize("mode", ["FAST_COMPILE", AS_COMPILED], ids=["numpy", "graph"])
def test_priors_that_underflow_do_not_abort_the_prior_predictive(mode):
    with pm.Model(), np.errstate(all="ignore"):
        pml.Weibull("y", *(pm.Gamma(name, 0.001, 0.001) for name in "ab"), observed=[1.0, 2.0])
        found = pm.sample_prior_predictive(100, random_seed=1, compile_kwargs={"mode": mode})
    assert (found.prior_predictive["y"] >= 0).all()


def test_constants_are_printed():
    with pm.Model():
        assert pml.Weibull("y", pm.HalfNormal("a"), 2).str_repr() == "y ~ Weibull(a, 2)"


def test_the_density_at_zero_is_pymcs(interpreted):
    shapes = np.array([0.5, 1.0, 2.0])
    for ours, theirs in (
        (pml.Exponential.dist(3.3), pm.Exponential.dist(3.3)),
        (pml.Gamma.dist(shapes, 3.3), pm.Gamma.dist(shapes, 3.3)),
    ):
        np.testing.assert_allclose(pm.logp(ours, 0.0).eval(), pm.logp(theirs, 0.0).eval(), 1e-9)


# Between them these have every stage of the headline families.
@pytest.mark.slow
@pytest.mark.parametrize("name", ["EEIL", "GMOIL", "GOLiBurrXII", "MOHLWeibull", "MOHLNormal"])
def test_pymcs_own_checks(interpreted, name):
    family = pml.FAMILIES[name]

    def reference(index):
        def function(value, **params):
            return float(
                textbook.log_values(
                    family.name, [float(params[p]) for p in family.params], float(value), 30
                )[index]
            )

        return function

    positive, real = testing.Domain([0, 0.6, 1.7, np.inf]), testing.Domain([-np.inf, -1, 2, np.inf])
    domains = {name: real if name == "mu" else positive for name in family.params}
    support = real if family.chain.whole_line else testing.Domain([0, 0.3, 2.0, np.inf])
    options = {"n_samples": 6, "decimal": 8}
    with np.errstate(all="ignore"):
        testing.check_logp(family, support, domains, reference(0), **options)
        testing.check_logcdf(family, support, domains, reference(1), **options)
        testing.check_icdf(family, domains, lambda q, **p: family.freeze(**p).ppf(q), **options)
