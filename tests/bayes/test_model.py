import numpy as np
import pymc as pm
import pytest
from pytensor.compile.mode import Mode

import pymc_lindley as pml
from pymc_lindley.bayes.geometry import straightened
from pymc_lindley.bayes.model import assemble
from pymc_lindley.model.specification import Specification
from tests.frequentist.test_regression import rossi

pytestmark = pytest.mark.usefixtures("interpreted")


def test_a_plain_model_with_one_censored_variable():
    model = pml.build_model("GMOIL", pml.Lifetimes([1, 2, 3], [1, 0, 1], weight=[1, 4, 2]))
    assert {rv.name for rv in model.free_RVs} == set(pml.GMOIL.params)
    assert (len(model.observed_RVs), model.potentials) == (1, [])
    assert isinstance(model["lifetime"].owner.op, pm.Censored)
    with model:
        pml.GMOIL("next", model["alpha"], model["b"], model["theta"])
        drawn = pm.sample_prior_predictive(5, random_seed=1).prior_predictive["lifetime"]
    assert drawn.shape == (1, 5, 7)
    assert (drawn[..., 1:5] <= 2).all()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            n,
            marks=[] if n in ("EEIL", "MOHLNormal") else pytest.mark.slow,
        )
        for n in pml.FAMILIES
    ],
)
def test_every_family_has_a_finite_start_on_every_kind_of_row(name, every_kind):
    spec = Specification.build(pml.FAMILIES[name], every_kind, None)
    twin = straightened(spec, every_kind, None)
    point = twin.initial_point()
    # With no rewrites, which can merge sums past the 32 terms that the interpreter allows.
    both = twin.compile_fn([twin.logp(), twin.dlogp()], mode=Mode("py", None))
    with np.errstate(all="ignore"):
        assert np.isfinite(np.hstack(both(point))).all()


@pytest.mark.parametrize(
    ("name", "formula", "priors"),
    [
        ("GOLiWeibull", None, {"alpha": pm.Uniform.dist(0, 3), "lam": pm.Gamma.dist(2, 1)}),
        (
            "PowerLindley",
            {"time": "age", "alpha": "fin"},
            {"age": lambda name: pm.Normal(name, pm.Normal("top"), 1)},
        ),
    ],
)
def test_straightening_keeps_the_posterior(name, formula, priors):
    spec = Specification.build(pml.FAMILIES[name], rossi(), formula)
    model, twin = assemble(spec, rossi(), priors), straightened(spec, rossi(), priors)
    values = twin.replace_rvs_by_values(
        [
            twin[rv.name]
            if (t := model.rvs_to_transforms[rv]) is None
            else t.forward(twin[rv.name], *rv.owner.inputs)
            for rv in model.free_RVs
        ]
    )
    forward = twin.compile_fn(values, inputs=twin.value_vars, on_unused_input="ignore")
    names, logp, twin_logp = (
        [v.name for v in twin.value_vars],
        model.compile_logp(),
        twin.compile_logp(),
    )

    def mapped(z):
        return np.array(forward(dict(zip(names, z, strict=True))))

    gaps = []
    for z in np.random.default_rng(1).normal(size=(3, len(names))):
        jacobian = [(mapped(z + h) - mapped(z - h)) / 2e-5 for h in 1e-5 * np.eye(len(z))]
        plain = logp({v.name: x for v, x in zip(model.value_vars, mapped(z), strict=True)})
        gaps.append(
            plain + np.linalg.slogdet(jacobian)[1] - twin_logp(dict(zip(names, z, strict=True)))
        )
    assert np.ptp(gaps) < 1e-6


def test_priors_follow_the_time_unit_and_can_be_replaced(air):
    draws = []
    for unit in (1, 1e6):
        model = pml.build_model(
            "MOHLWeibull", air.lower * unit, priors={"delta": pm.Uniform.dist(2, 3)}
        )
        draws.append(pm.draw([model[name] for name in pml.MOHLWeibull.params], 50, random_seed=1))
    (delta, lam, omega), (_, other_lam, other_omega) = draws
    assert ((delta > 2) & (delta < 3)).all()
    np.testing.assert_allclose(other_omega, omega)
    np.testing.assert_allclose(other_lam, lam * 1e6**-omega, rtol=1e-9, atol=1e-300)


def test_mistakes(air):
    with pytest.raises(ValueError, match="'rate'"):
        pml.build_model("Lindley", air, priors={"rate": pm.Exponential.dist(1)})
    with pytest.raises(TypeError, match="dist"):
        pml.build_model("Lindley", air, priors={"theta": 3})
    with pm.Model(), pytest.raises(ValueError, match="30 rows"):
        pml.observe("y", "Lindley", air, theta=np.ones(3))
