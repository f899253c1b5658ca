import numpy as np
import pymc as pm
import pytest

import pymc_lindley as pml
from tests.frequentist.test_regression import rossi


def assert_engines_agree(*args, **kwargs):
    ours, theirs = (pml.fit(*args, engine=engine, **kwargs) for engine in ("numpy", "pymc"))
    assert theirs.nll == pytest.approx(ours.nll, abs=1e-6)
    np.testing.assert_allclose([theirs.params, theirs.se], [ours.params, ours.se], rtol=1e-4)


@pytest.mark.parametrize("plan", ["complete", "type_i", "type_ii"])
@pytest.mark.parametrize("name", ["GMOIL", "MOHLWeibull"])
def test_engines_agree(name, plan):
    x = np.sort(pml.FAMILIES[name].freeze(2, 1.2, 1).rvs(120, 4))
    data = {
        "complete": x,
        "type_i": pml.Lifetimes.type_i(x[x < 5], 120, 5),
        "type_ii": pml.Lifetimes.type_ii(x[:100], 120),
    }
    assert_engines_agree(name, data[plan])


@pytest.mark.slow
def test_engines_agree_on_every_kind_of_row_and_with_covariates(every_kind):
    assert_engines_agree("Gamma", every_kind)
    assert_engines_agree("Weibull", rossi(), formula="age")


@pytest.mark.slow
def test_a_users_model_has_no_jacobian_and_natural_errors(air):
    with pm.Model() as model:
        pml.Weibull("y", pm.HalfFlat("alpha"), pm.Uniform("beta", 0, 500), observed=air.lower)
    found, expected = pml.fit_model(model), pml.fit("Weibull", air)
    assert (found.status, found.n, found.bic) == ("converged", 30, pytest.approx(expected.bic))
    np.testing.assert_allclose(found.cov, expected.cov, rtol=1e-4)
    np.testing.assert_allclose(found.ci().loc["alpha"], expected.ci().loc["alpha"], rtol=1e-4)


def test_priors_count_in_the_map_but_not_in_the_nll(interpreted):
    y = np.array([[1.0, 4.0], [2.0, 6.0], [3.0, 8.0]])
    with pm.Model(coords={"arm": ["a", "b"]}):
        pm.Normal("y", pm.Normal("mu", 0, 1, dims="arm"), 1, observed=y)
        found = pml.fit_model()
    assert found.params.to_dict() == pytest.approx({"mu[a]": 1.5, "mu[b]": 4.5})
    np.testing.assert_allclose(found.se, 0.5)
    assert found.nll == pytest.approx(((y - [1.5, 4.5]) ** 2).sum() / 2 + 3 * np.log(2 * np.pi))


@pytest.mark.parametrize("status", ["unidentified", "boundary"])
def test_a_users_model_without_a_maximum(interpreted, status):
    with pm.Model() as model:
        a = pm.Flat("a")
        if status == "boundary":
            pm.Bernoulli("y", logit_p=a, observed=[1, 1])
        else:
            pm.Normal("y", a + pm.Flat("b"), 1, observed=[1.0, 2.0])
    with pytest.warns(pml.FitWarning):
        found = pml.fit_model(model)
    assert found.status == status
    assert found.se.isna().all()
