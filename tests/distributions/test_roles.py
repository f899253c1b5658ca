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
