"""`shape` and `scale` as names, against SciPy's laws of the same names."""

import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml

X = np.array([0.5, 3.0, 9.0])
PEERS = {
    "Weibull": stats.weibull_min,
    "RateWeibull": stats.weibull_min,
    "Gamma": stats.gamma,
    "LogNormal": stats.lognorm,
    "LogLogistic": stats.fisk,
    "InverseWeibull": stats.invweibull,
    "Lomax": stats.lomax,
}


@pytest.mark.parametrize("name", PEERS)
def test_shape_and_scale_mean_what_scipy_means(name):
    family = getattr(pml, name)
    law = family.freeze(shape=2.5, scale=4)
    assert law.cdf(X) == pytest.approx(PEERS[name](2.5, scale=4).cdf(X), rel=1e-12)
    values = family.own_names({"shape": 2.5, "scale": 4})
    assert [role.value(values) for role in family.roles.values()] == pytest.approx([2.5, 4])


def test_laws_with_a_scale_alone_and_wrapped_laws():
    assert pml.Exponential.freeze(scale=4).mean() == pytest.approx(4)
    assert pml.Normal.freeze(mu=1, scale=4).std() == pytest.approx(4)
    assert pml.RateWeibull.fix(shape=1.7).freeze(scale=4).sf(4) == pytest.approx(np.exp(-1))
    late = pml.generators.cured(pml.generators.threshold(pml.Weibull))
    assert late.fix(shape=2, scale=5).params == ("cure", "threshold")
    assert not pml.Lindley.roles
    assert list(pml.Gompertz.roles) == ["shape"]


def test_names_that_clash_or_do_not_suffice_are_refused():
    with pytest.raises(ValueError, match="give shape or alpha, not both"):
        pml.Weibull.fix(shape=2, alpha=2)
    with pytest.raises(TypeError, match="not both"):
        pml.Weibull.freeze(2, 3, shape=2)
    with pytest.raises(ValueError, match=r"beta\^\(-1/alpha\), so it needs alpha"):
        pml.RateWeibull.fix(scale=2)
    with pytest.raises(ValueError, match="scale > 0"):
        pml.Gamma.fix(scale=-2)
    with pytest.raises(ValueError, match="no parameter 'scale'"):
        pml.Lindley.fix(scale=2)


def test_pymc_keeps_its_own_shape():
    import pytensor.tensor as pt

    assert pml.Weibull.dist(2, 3, shape=4).type.shape == (4,)
    law = pml.Gamma.dist(shape=2.5, scale=pt.constant(4.0), size=3)
    assert law.type.shape == (3,)
    with pytest.raises(TypeError, match="missing alpha"):
        pml.Weibull.dist(beta=3, shape=(4,))


def test_a_shape_fixed_as_the_scale_is_questioned():
    times = 9e4 * np.random.default_rng(1).weibull(2.5, 12)
    assert pml.fit(pml.Weibull, times, fixed={"shape": 2.5}).fixed == {"alpha": 2.5}
    with pytest.warns(pml.FitWarning, match="contradict the fixed beta = 2.5.*shape is alpha"):
        pml.fit(pml.Weibull, times, fixed={"beta": 2.5})


def test_the_shape_of_an_own_family_is_its_power_of_time_or_nothing():
    cdf = pml.baseline(gives="cdf")
    powered = cdf(lambda x, a, k, s: (1 - np.exp(-2 * (x / s) ** k)) ** a)
    assert powered.fix(shape=2).params == ("a", "s")
    with pytest.raises(ValueError, match="no parameter 'shape'"):
        cdf(lambda x, a, lam: (a ** (1 - np.exp(-lam * x)) - 1) / (a - 1)).fix(shape=2)


@pytest.mark.parametrize("name", ["Weibull", "Gamma", "LogNormal"])
def test_formulas_on_shape_and_scale_give_each_arm_its_own_law(name):
    rng = np.random.default_rng(0)
    arms = [rng.weibull(2, 40), 5 * rng.weibull(3, 40)]
    data = pml.Lifetimes(np.concatenate(arms), covariates={"arm": np.repeat([0.0, 1.0], 40)})
    fit = pml.fit(name, data, formula={"scale": "arm", "shape": "arm"})
    shapes, _, scales = np.array([PEERS[name].fit(x, floc=0) for x in arms]).T
    ratios = np.exp([value for key, value in fit.params.items() if "arm" in key])
    assert ratios == pytest.approx([scales[1] / scales[0], shapes[1] / shapes[0]], rel=1e-3)
    with pytest.raises(ValueError, match="a formula on scale is one on time"):
        pml.fit("Gamma", data, formula={"scale": "arm", "time": "arm"})
