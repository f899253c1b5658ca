import pickle

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions.custom import CustomDistRV
from scipy import stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")


def logp_and_gradient(model):
    point = model.initial_point()
    return model.compile_logp()(point), model.compile_dlogp()(point)


def test_right_censoring_far_in_the_tail():
    with pm.Model() as model:
        theta = pm.Flat("theta", initval=1.0)
        pm.Censored("y", pml.Lindley.dist(theta), lower=None, upper=800, observed=800.0)
    logp, gradient = logp_and_gradient(model)
    assert logp == pytest.approx(-794.006, abs=1e-3)
    assert gradient[0] == pytest.approx(-799.501, abs=1e-3)


@pytest.mark.parametrize("scale", [1.0, 1e-12])
def test_infinite_bounds_and_censoring_at_zero_keep_the_gradient_finite(interpreted, scale):
    x = np.array([0.9, 1.1, 1.0, 0.0]) * scale
    with pm.Model() as model:
        law = pml.Weibull.dist(pm.Flat("alpha", initval=40.0), scale)
        pm.Censored("y", law, lower=None, upper=np.where([1, 0, 1, 0], np.inf, x), observed=x)
    logp, gradient = logp_and_gradient(model)
    peer = stats.weibull_min(40, scale=scale)
    assert logp == pytest.approx(peer.logpdf(x[[0, 2]]).sum() + peer.logsf(x[1]))
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize("top", [None, 2000.0])
@pytest.mark.parametrize("name", ["Lindley", "GMOIL", "MOHLNormal", "Gamma", "BLL"])
def test_censored_truncated(interpreted, name, top):
    family, x = pml.FAMILIES[name], np.array([0.6, 1.0, 2.0, 60.0])
    params = np.linspace(1.0, 1.5, len(family.params))
    with pm.Model() as model:
        inner = pm.Truncated.dist(
            family.dist(pm.Flat("first", initval=1.0), *params[1:]), lower=0.5, upper=top
        )
        pm.Censored("y", inner, lower=0.6, upper=np.array([np.inf, np.inf, 2, 60]), observed=x)
    law, end = family.freeze(*params), top or np.inf

    def log_between(a, b):
        return law.logsf(a) + np.log(-np.expm1(law.logsf(b) - law.logsf(a)))

    terms = log_between(0.5, 0.6), law.logpdf(1.0), log_between(2, end), log_between(60, end)
    logp, gradient = logp_and_gradient(model)
    assert logp == pytest.approx(sum(terms) - 4 * log_between(0.5, end), rel=1e-10)
    assert np.isfinite(gradient).all()


def test_truncating_pymcs_own_distributions_is_untouched(interpreted):
    inner = pm.Truncated.dist(pm.Exponential.dist(1), lower=1)
    assert pm.logp(pm.Censored.dist(inner, lower=None, upper=3), 3.0).eval() == pytest.approx(-2)


def test_as_a_prior_with_dims(interpreted):
    with pm.Model(coords={"batch": list("abc")}) as model:
        x = pml.GMOIL("x", alpha=[1, 2, 3], b=2, theta=1, dims="batch")
        pml.MOHLNormal("real", 0.5, -4, 1, shape=2)
        pml.Lindley("started", 1, initval=3.0)
    assert isinstance(x.owner.op, CustomDistRV)
    point = model.initial_point()
    np.testing.assert_allclose(np.exp(point["x_log__"]), pml.GMOIL.freeze([1, 2, 3], 2, 1).median())
    np.testing.assert_allclose([*point["real"], point["started_log__"]], [-4, -4, np.log(3)])


def test_invalid_parameters_and_values_give_minus_infinity(interpreted):
    with pm.Model() as model:
        pml.GMOIL("y", 1, pm.Flat("b"), 1, observed=[1.0, 2.0])
    assert model.compile_logp()({"b": -1.0}) == -np.inf
    rv, x = pml.Lindley.dist(1), np.array([-1, 0, np.inf])
    np.testing.assert_allclose(pm.logp(rv, x).eval(), [-np.inf, np.log(0.5), -np.inf])
    np.testing.assert_array_equal(pm.logcdf(rv, x).eval(), [-np.inf, -np.inf, 0])
    np.testing.assert_array_equal(pm.logccdf(rv, x).eval(), [0, 0, -np.inf])


def test_mixture(interpreted):
    parts = [pml.Lindley.dist(2), pml.GIPL.dist(2, 3, 1)]
    found = pm.logp(pm.Mixture.dist([0.3, 0.7], parts), np.array([0.5, 4.0])).eval()
    exact = 0.3 * pml.Lindley.freeze(2).pdf([0.5, 4]) + 0.7 * pml.GIPL.freeze(2, 3, 1).pdf([0.5, 4])
    np.testing.assert_allclose(found, np.log(exact))
    batched = pm.Mixture.dist([0.5, 0.5], pml.Lindley.dist(pt.as_tensor([1.0, 2.0])), shape=7)
    assert pm.draw(batched, random_seed=1).shape == (7,)


def test_draws():
    law = pml.GMOIL.freeze(2, 1.2, 1)
    with pm.Model():
        pml.GMOIL("plain", 2, 1.2, 1, shape=20)
        pm.Truncated("far", pml.GMOIL.dist(2, 1.2, 1), lower=1e4, shape=20)
        prior = pm.sample_prior_predictive(500, random_seed=2).prior
    assert stats.kstest(prior["plain"].to_numpy().ravel(), law.cdf).pvalue > 0.01
    assert (
        stats.kstest(law.sf(prior["far"].to_numpy().ravel()) / law.sf(1e4), "uniform").pvalue > 0.01
    )


def test_one_op_class_serves_every_model_and_pickles(interpreted):
    before = len(CustomDistRV.__subclasses__())
    first = pml.Lindley.dist(1)
    again = [family.dist(*np.ones(len(family.params))) for family in pml.catalogue.HEADLINE]
    assert len(CustomDistRV.__subclasses__()) <= before + 1
    assert pickle.loads(pickle.dumps(first.owner.op)) == again[0].owner.op != again[1].owner.op


@pytest.mark.slow
def test_chains_in_spawned_processes_and_posterior_predictive():
    x = pml.Lindley.freeze(0.5).rvs(400, 1)
    with pm.Model():
        pml.Lindley("y", pml.PowerLindley("theta", 1, 1), observed=x)
        idata = pm.sample(
            300,
            tune=300,
            chains=2,
            cores=2,
            mp_ctx="spawn",
            nuts_sampler="pymc",
            random_seed=1,
            progressbar=False,
        )
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    assert float(idata.posterior["theta"].mean()) == pytest.approx(
        pml.fit("Lindley", x).params["theta"], rel=0.02
    )
    assert float(predicted.posterior_predictive["y"].mean()) == pytest.approx(x.mean(), rel=0.02)


@pytest.mark.parametrize("batched", [False, True])
def test_a_censored_mixture_keeps_its_upper_tail(interpreted, batched):
    theta, weights = np.array([1.0, 2.0]), np.array([0.3, 0.7])
    parts = pml.Lindley.dist(theta) if batched else [pml.Lindley.dist(x) for x in theta]
    law = pm.Censored.dist(pm.Mixture.dist(weights, parts), None, 50)
    survival = (1 + 50 * theta / (1 + theta)) * np.exp(-50 * theta)
    assert pm.logp(law, 50).eval() == pytest.approx(np.log(weights @ survival))


def test_a_truncation_below_the_support_stays_in_it(interpreted):
    with pm.Model() as model:
        x = pm.Truncated("x", pml.Lindley.dist(1.0), lower=-3)
    transform = model.rvs_to_transforms[x]
    assert transform.backward(np.float64(-2), *x.owner.inputs).eval() == pytest.approx(np.exp(-2))
