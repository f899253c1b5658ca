"""PyMC's own functions work on `build_model`, and answer as SciPy's Weibull says they should.

Every call meets every kind of data. Whether there is a formula alternates along both, so each
call and each kind is also seen with and without one.
"""

import contextlib
import functools
import re

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray
from pytensor.graph.replace import vectorize_graph
from scipy import stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")

UNITS = 60
LOAD = np.tile([-1.0, 1.0], UNITS // 2)
LIFE = stats.weibull_min(2, scale=10 * np.exp(-0.3 * LOAD)).rvs(UNITS, 1)
ENDS = np.random.default_rng(2).uniform(6, 20, UNITS)
VISITS = 3 * np.floor(LIFE / 3)
# Each kind as the bounds of a life, and those of the window in which it could be seen.
KINDS = {
    "complete": (LIFE, LIFE, None, None),
    "right": (np.minimum(LIFE, ENDS), np.where(LIFE < ENDS, LIFE, np.inf), None, None),
    "interval": (VISITS, VISITS + 3, None, None),
    "truncated": (LIFE, LIFE, np.minimum(LIFE / 2, 1.0), np.full(UNITS, 40.0)),
}
QUIET = {"random_seed": 1, "progressbar": False}


class Case:
    def __init__(self, kind, formula):
        self.lower, self.upper, entry, cutoff = KINDS[kind]
        self.window = (0.0, np.inf) if entry is None else (entry, cutoff)
        covariates = pd.DataFrame({"load": LOAD})
        data = pml.Lifetimes.intervals(
            self.lower, self.upper, entry=entry, cutoff=cutoff, covariates=covariates
        )
        self.model = pml.build_model(pml.Weibull, data, formula=formula)
        self.fit = pml.fit(pml.Weibull, data, formula=formula)
        self.best = dict(self.fit.params)

    def log_likelihood(self, alpha, beta, load=0.0):
        law = stats.weibull_min(alpha, scale=beta * np.exp(load * LOAD))
        with np.errstate(divide="ignore"):
            between = np.log(law.sf(self.lower) - law.sf(self.upper))
        seen = law.sf(self.window[0]) - law.sf(self.window[1])
        return np.where(self.lower == self.upper, law.logpdf(self.lower), between) - np.log(seen)

    def draws_at_best(self, count):
        values = {k: (("chain", "draw"), np.full((1, count), v)) for k, v in self.best.items()}
        return xarray.Dataset(values, {"chain": [0], "draw": range(count)})

    def assert_near_best(self, found):
        """The default priors are weak, so a posterior's centre is near the estimates."""
        for name, value in self.best.items():
            assert abs(float(np.mean(found[name])) - value) < 0.7 * self.fit.se[name]


@functools.cache
def blackjax_works():
    with pm.Model(), contextlib.suppress(TypeError):
        pm.Normal("x")
        options = {"compute_convergence_checks": False} | QUIET
        return pm.sample(5, tune=20, chains=1, nuts_sampler="blackjax", **options) is not None
    return False


def nuts(back_end, case):
    pytest.importorskip(back_end)
    if back_end == "blackjax" and not blackjax_works():
        pytest.skip("This PyMC cannot run this blackjax, on any model.")
    options = {"tune": 150, "chains": 1, "compute_convergence_checks": False} | QUIET
    drawn = pm.sample(200, model=case.model, nuts_sampler=back_end, **options)
    case.assert_near_best(drawn.posterior)
    assert drawn.observed_data["lifetime"].dims == ("unit",)


def smc(case):
    options = {"chains": 1, "cores": 1, "compute_convergence_checks": False} | QUIET
    case.assert_near_best(pm.sample_smc(800, model=case.model, **options).posterior)


def find_map(case):
    found = pm.find_MAP(model=case.model, progressbar=False, seed=1)
    case.assert_near_best(getattr(found, "posterior", found))


def prior_predictive(case):
    drawn = pm.sample_prior_predictive(20, case.model, random_seed=1)
    lives = drawn.prior_predictive["lifetime"]
    assert lives.shape == (1, 20, UNITS)
    assert ((lives >= case.window[0]) & (lives <= case.window[1])).all()
    assert len(np.unique(lives.mean("unit"))) > 10


def posterior_predictive(case):
    drawn = pm.sample_posterior_predictive(case.draws_at_best(30), case.model, **QUIET)
    seen = float(drawn.observed_data["lifetime"].mean())
    assert float(drawn.posterior_predictive["lifetime"].mean()) == pytest.approx(seen, rel=0.06)


def log_likelihood(case):
    drawn = pml.bayes.arviz_compat.from_groups({"posterior": case.draws_at_best(2)})
    pm.compute_log_likelihood(drawn, model=case.model, progressbar=False)
    found = drawn.log_likelihood["lifetime"]
    assert found.dims == ("chain", "draw", "unit")
    np.testing.assert_allclose(found[0, 1], case.log_likelihood(**case.best), rtol=1e-9)


def graph(case):
    pytest.importorskip("graphviz")
    source = pm.model_to_graphviz(case.model).source
    assert f"unit ({UNITS})" in source
    assert all(f"{name} -> lifetime" in source for name in case.best)


def assert_likelihood(model, case, **held):
    point = model.initial_point(1) if model.free_RVs else {}
    (found,) = model.compile_logp(model["lifetime"], sum=False)(point)
    np.testing.assert_allclose(found, case.log_likelihood(**held), rtol=1e-9)


def do(case):
    held = {name: np.float64(value) for name, value in case.best.items()}
    assert_likelihood(pm.do(case.model, held), case, **held)


def observe(case):
    held = {name: np.float64(value) for name, value in case.best.items()}
    assert_likelihood(pm.observe(case.model, held), case, **held)


QUICK = [prior_predictive, posterior_predictive, log_likelihood, graph, do, observe, find_map]
COMPILED = {
    **{end: functools.partial(nuts, end) for end in ("pymc", "nutpie", "numpyro", "blackjax")},
    "smc": smc,
}
CALLS = {call.__name__: call for call in QUICK} | COMPILED


@pytest.mark.parametrize(
    ("call", "kind", "formula"),
    [
        pytest.param(
            call,
            kind,
            "load" if (i + j) % 2 else None,
            marks=[pytest.mark.slow] * (call in COMPILED),
        )
        for j, kind in enumerate(KINDS)
        for i, call in enumerate(CALLS)
    ],
)
def test_pymcs_functions(request, call, kind, formula):
    if call not in COMPILED:
        request.getfixturevalue("interpreted")
    CALLS[call](Case(kind, formula))


def test_a_model_prints_the_familys_parameters_alone():
    with pm.Model() as model:
        scale = pm.Deterministic("scale", pm.HalfNormal("s") * pm.Data("x", [1.0, 2.0]))
        data = pml.Lifetimes([1, 2], entry=[0.5, 0])
        pml.observe("life", pml.Weibull, data, alpha=2, beta=scale)
    assert re.search(r"life ~ Weibull\(2, [^,]*\)$", model.str_repr())


@pytest.mark.parametrize("layout", [(3, 2), (2, 3), (6,)])
def test_replaced_covariates_are_noticed_in_any_layout(interpreted, layout):
    with pm.Model():
        scale = 100 * pm.math.exp(pm.Data("x", np.zeros(layout)).reshape((2, -1)).sum(axis=0))
        life = pml.observe("y", "Weibull", pml.Lifetimes([1, 2, 3], [1, 0, 0]), alpha=9, beta=scale)
        assert pm.draw(life, 5, random_seed=1).max() <= 3
        pm.set_data({"x": np.ones(layout)})
        assert pm.draw(life, 5, random_seed=1).min() > 100


@pytest.mark.slow
@pytest.mark.parametrize("name", ["GOLiExponential", "Gamma"])
def test_a_censored_model_under_vectorize_graph_and_jax(name):
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_graph

    family, firsts = pml.FAMILIES[name], np.array([0.8, 1.5])
    rest = dict.fromkeys(family.params[1:], 0.5)
    with pm.Model() as model:
        first, data = pm.Flat("alpha"), pml.Lifetimes([1, 2, 3], [1, 0, 0])
        life = pml.observe("life", family, data, alpha=first, **rest)

    def expected(values):
        law = family.freeze(alpha=values, **rest)
        return law.logpdf(1) + law.logsf(2) + law.logsf(3)

    many = pt.tensor(shape=(2,))
    logp = vectorize_graph(model.logp(life), {model.rvs_to_values[first]: many})
    function = get_jaxified_graph([many], [logp])
    np.testing.assert_allclose(function(firsts)[0], expected(firsts))
    slopes = (expected(firsts + 1e-6) - expected(firsts - 1e-6)) / 2e-6
    np.testing.assert_allclose(jax.grad(lambda x: function(x)[0].sum())(firsts), slopes, 1e-6)

    many = pt.tensor(shape=(200,))
    draw = pm.compile([many], vectorize_graph(life, {first: many}), mode="JAX", random_seed=1)
    second = draw(np.full(200, 1.5))[:, 1]
    assert np.mean(second == 2) == pytest.approx(family.freeze(1.5, **rest).sf(2), abs=0.1)


def test_the_spells_of_a_repaired_unit_are_one_element(interpreted):
    load = np.array([1.0, 2.0, 1.0, 1.0, 2.0])
    data = pml.Lifetimes(
        [2, 1, 5, 9, 4], [1, 1, 1, 0, 0], entry=[0, 0, 2, 5, 1], unit=list("abaab")
    )
    with pm.Model() as model:
        alpha = pm.Normal("alpha", 1.5, 1e-9)
        life = pml.observe("life", pml.Weibull, data, alpha=alpha, beta=3 / load, dims="unit")
    np.testing.assert_array_equal(model.rvs_to_values[life].data, [2, 1])
    # A power-law process: the log rates at the failures, less the expected number.
    expected = np.array([9 / 3, 4 / 1.5]) ** 1.5
    rates = np.log(1.5 / np.array([3, 3, 1.5]) * np.sqrt([2 / 3, 5 / 3, 1 / 1.5]))
    (found,) = model.compile_logp(life, sum=False)({"alpha": 1.5})
    np.testing.assert_allclose(found, [rates[:2].sum(), rates[2]] - expected)
    drawn = pm.sample_prior_predictive(300, model, random_seed=1).prior_predictive["life"]
    np.testing.assert_allclose(drawn.mean(("chain", "draw")), expected, rtol=0.08)
    with pytest.raises(ValueError, match="whole history"):
        pm.observe(model, {"life": np.array([3.0, 3.0])}).logp()
    with model, pytest.raises(ValueError, match="5 rows and 2 units"):
        model.add_coord("spell", range(5))
        pml.observe("other", pml.Weibull, data, alpha=1.5, beta=3, dims="spell")
