import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.blocking import DictToArrayBijection
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes.geometry import straightened
from pymc_lindley.bayes.model import assemble
from pymc_lindley.bayes.problem import Problem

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
    twin = straightened(Problem.of(pml.FAMILIES[name], every_kind))
    point = twin.initial_point()
    # With no rewrites, which can merge sums past the 32 terms that the interpreter allows.
    both = twin.compile_fn([twin.logp(), twin.dlogp()], mode=Mode("py", None))
    with np.errstate(all="ignore"):
        assert np.isfinite(np.hstack(both(point))).all()


def small():
    rng = np.random.default_rng(1)
    covariates = {"x": rng.normal(1, 1, 12), "z": np.arange(12) % 2, "g": np.arange(12) % 3}
    life = 3 * rng.weibull(2, 12)
    return pml.Lifetimes(life, life < 4, covariates=covariates)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def log_volume(function, at):
    steps = 1e-5 * np.eye(len(at))
    return np.linalg.slogdet([(function(at + h) - function(at - h)) / 2e-5 for h in steps])[1]


@pytest.mark.parametrize(
    ("name", "formula", "priors"),
    [
        ("Weibull", "x + (1|g) + (1|z)", None),
        slow("GOLiWeibull", None, {"alpha": pm.Uniform.dist(0, 3), "lam": pm.Gamma.dist(2, 1)}),
        slow(
            "PowerLindley",
            {"time": "x", "alpha": "z"},
            {"x": lambda name: pm.Normal(name, pm.Normal("top"), 1)},
        ),
        slow("LogNormal", "x + (1|g)", {"B10": (1, 4), "1|g_sigma": (0.1, 1)}),
        slow("Weibull", {"hazard": "x"}, {"beta": (1, 9), "hazard:x": (0, 1)}),
        slow("threshold(Weibull)", None, {"median": (1, 4), "alpha": (1, 2)}),
    ],
)
def test_straightening_keeps_the_posterior(name, formula, priors):
    problem = Problem.of(pml.FAMILIES[name], small(), formula, priors)
    model, twin = assemble(problem), straightened(problem)
    links = [
        rv if (t := model.rvs_to_transforms[rv]) is None else t.forward(rv, *rv.owner.inputs)
        for rv in model.free_RVs
    ]
    options = {"mode": Mode("py", None), "on_unused_input": "ignore"}
    naturals = twin.replace_rvs_by_values([twin[rv.name] for rv in model.free_RVs])
    natural = twin.compile_fn(naturals, inputs=twin.value_vars, **options)
    linked = pytensor.function(model.free_RVs, links, **options)
    logp, twin_logp = (m.compile_fn(m.logp(), **options) for m in (model, twin))
    start = DictToArrayBijection.map(twin.initial_point())

    def point(z):
        return DictToArrayBijection.rmap(start._replace(data=z))

    def forward(z):
        return linked(*natural(point(z)))

    gaps = []
    for z in np.random.default_rng(1).normal(size=(3, len(start.data))):
        plain = logp({v.name: x for v, x in zip(model.value_vars, forward(z), strict=True)})
        volume = log_volume(lambda z: np.hstack(forward(z)), z)
        gaps.append(plain + volume - twin_logp(point(z)))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("name", ["Weibull", slow("Gompertz"), slow("ExtendedLindley")])
def test_the_variables_have_the_prior_of_the_quick_draws(name):
    problem = Problem.of(pml.FAMILIES[name], small(), "x")
    prior, names = problem.prior(), problem.spec.names
    model = remove_value_transforms(assemble(problem))
    logp = model.compile_fn(model.varlogp, mode=Mode("py", None))

    def values(scores):
        return np.hstack([prior.values(scores[None])[name] for name in names])

    for scores in np.random.default_rng(1).normal(size=(3, len(names))):
        found = logp(dict(zip(names, values(scores), strict=True))) + log_volume(values, scores)
        assert found == pytest.approx(prior.log_density(scores[None]).item(), abs=1e-6)
    drawn = pm.draw([model[name] for name in names], 200, random_seed=1)
    scores = prior.scores(dict(zip(names, drawn, strict=True)))
    for column, normal in zip(scores.T, prior.normal, strict=True):
        assert stats.kstest(column, "norm" if normal else "logistic").pvalue > 0.001


def test_a_given_prior_holds_at_the_mean_covariates():
    mean = small().covariates["x"].mean()
    model = pml.build_model("Weibull", small(), formula="x", priors={"beta": pm.Uniform.dist(7, 8)})
    beta, slope = pm.draw([model["beta"], model["x"]], 50, random_seed=1)
    assert (abs(beta * np.exp(slope * mean) - 7.5) < 0.5).all()
    model = pml.build_model("Weibull", small(), formula="x", priors={"B10": (7, 8)}, use={"x": 5})
    alpha, beta, slope, life = pm.draw([model[n] for n in ("alpha", "beta", "x", "B10")], 50)
    np.testing.assert_allclose(stats.weibull_min(alpha, 0, beta * np.exp(5 * slope)).cdf(life), 0.1)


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
        pml.build_model("Lindley", air, priors={"theta": pm.Exponential.dist([1, 2])})
    with pm.Model(), pytest.raises(ValueError, match="30 rows"):
        pml.observe("y", "Lindley", air, theta=np.ones(3))
