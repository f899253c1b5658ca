"""Every family against mpmath, frozen and in PyTensor, far into both tails."""

import functools
import inspect

import numpy as np
import pytest

import pymc_lindley as pml
from pymc_lindley.distributions.core.level import Level
from tests import textbook

LOG_ODDS = np.array([-1e4, -700, -60, -9, -1.5, 0.3, 4, 30, 650, 1e4])
SPECIAL = {
    "GeneralizedGamma": [(0.8, 1.3, 0.6), (1.2, 0.03, 1.4)],
    "ExtendedLindley": [(-1.7, 2.2, 0.8), (0.9, 0.6, 1.4)],
    "TransmutedLogLogistic": [(1.4, 2.1, -0.6), (0.6, 30, 0.8)],
    "KumaraswamyTransmutedLogLogistic": [(1.4, 2.1, 0.7, 1.6, 0.5), (0.6, 30, 2.5, 0.8, -0.9)],
    "GeneralizedTransmutedLogLogistic": [(1.4, 2.1, 0.7, 1.6, 0.4), (0.6, 30, 2.5, 0.8, -0.9)],
}
EDGES = [
    ("EEIL", (1.5, 2.0, 0.0, 0.7)),
    ("TransmutedLogLogistic", (1.4, 12, 1.0)),
    ("TransmutedLogLogistic", (1.4, 12, -1.0)),
    ("GeneralizedTransmutedLogLogistic", (1.4, 12, 1.5, 3.0, 0.5)),
    ("ExtendedLindley", (1.5, 1.0, 0.5)),
    ("ExtendedLindley", (0.0, 20.0, 0.5)),
    ("AlphaPowerWeibull", (1.0, 1.5, 2.0)),
    ("AlphaPowerWeibull", (1 + 1e-9, 1.5, 2.0)),
    ("Lindley", (1e6,)),
    ("Lindley", (1e-9,)),
    ("GMOIL", (3e15, 3e12, 0.24)),
    ("GMOIL", (1e-12, 0.05, 1e5)),
    ("MOIL", (1e20, 1e-9)),
    ("MOHLNormal", (1e-30, 2.0, 0.1)),
    ("BetaLogLogistic", (9.0, 50.0, 0.04, 2e5)),
    ("Gamma", (3000.0, 0.01)),
    ("Akash", (1e-6,)),
    ("XGamma", (1e5,)),
    ("WeightedLindley", (0.05, 40.0)),
    ("InverseGaussian", (1.0, 1e-7)),
    ("InverseGaussian", (2.0, 3e4)),
    ("Gompertz", (0.0, 1.5)),
    ("Gompertz", (1e-9, 1.5)),
    ("GeneralizedGamma", (0.4, 0.05, -0.7)),
    ("GeneralizedGamma", (0.4, 0.7, 0.0)),
]


def points(name):
    """A mild point, and a steep one whose polynomial tails reach -1e4 within the doubles."""
    rng, size = np.random.default_rng(list(name.encode())), len(pml.FAMILIES[name].params)
    domains = pml.FAMILIES[name].chain.parameters
    steep = [25 if domains[p].spread == -1 else 1 for p in pml.FAMILIES[name].params]
    return SPECIAL.get(name) or [
        tuple(rng.uniform(0.6, 2.5, size).round(2)),
        tuple((rng.uniform(0.8, 1.6, size) * steep).round(2)),
    ]


CASES = [(name, params) for name in pml.FAMILIES for params in points(name)] + EDGES
NAMES = [name for name, _ in CASES]


@functools.cache
def reference(name, params):
    law = pml.FAMILIES[name].freeze(*params)
    chain = law.family.chain
    with np.errstate(all="ignore"):
        x = chain.time(chain.quantile(Level("odds", LOG_ODDS), law.params))
    kept = (np.abs(x) > 1e-300) & (np.abs(x) < 1e300)
    digits = 100 + np.abs(LOG_ODDS[kept]) * np.where(LOG_ODDS[kept] > 0, 0.44, 0.1)
    rows = [
        textbook.log_values(name, params, v, int(d)) for v, d in zip(x[kept], digits, strict=True)
    ]
    return x[kept], np.array(rows).T


def assert_close(found, expected):
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-9, atol=1e-300)


def test_the_textbook_covers_the_catalogue_with_its_parameter_order():
    stated = {n: tuple(inspect.signature(f).parameters)[1:] for n, f in textbook.CDF.items()}
    assert stated == {name: family.params for name, family in pml.FAMILIES.items()}
    assert len(stated) == 59 + 7 + 7


def tensor_function(name, mode):
    """Return a function of times and parameters for the three logarithms and their gradients."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    inputs, value = [pt.dscalar() for _ in pml.FAMILIES[name].params], pt.dvector()
    rv = pml.FAMILIES[name].dist(*inputs)
    outputs = [function(rv, value) for function in (pm.logp, pm.logcdf, pm.logccdf)]
    gradients = [pt.stack(pt.grad(output.sum(), inputs)) for output in outputs]
    function = pytensor.function([value, *inputs], outputs + gradients, mode=mode)

    @np.errstate(all="ignore")
    def evaluate(x, params):
        results = function(x, *params)
        return np.array(results[:3]), np.array(results[3:])

    return evaluate


@pytest.mark.parametrize(("name", "params"), CASES, ids=NAMES)
def test_log_density_and_both_tails(name, params):
    x, expected = reference(name, params)
    law = pml.FAMILIES[name].freeze(*params)
    assert len(x) >= 6
    assert_close([law.logpdf(x), law.logcdf(x), law.logsf(x)], expected)
    np.testing.assert_allclose(
        law.hazard(x), np.exp(expected[0] - expected[2]), rtol=1e-9, atol=1e-300
    )


# Building a graph takes seconds. A few families, of different stages, run by default.
QUICK = "GMOIL EEIL GOLiWeibull MOHLNormal Gamma BetaLogLogistic AlphaPowerLindley ExtendedLindley"


def assert_every_case(name, evaluate):
    for params in (params for other, params in CASES if other == name):
        x, expected = reference(name, params)
        values, gradients = evaluate(x, params)
        assert_close(values, expected)
        assert np.isfinite(gradients).all(), params


@pytest.mark.parametrize("name", QUICK.split())
def test_pytensor_log_density_and_both_tails(name):
    assert_every_case(name, tensor_function(name, "FAST_COMPILE"))


@pytest.mark.slow
@pytest.mark.parametrize("name", pml.FAMILIES)
def test_accuracy_and_gradients_survive_pytensor_rewrites(name):
    from pytensor.compile.mode import Mode

    evaluate = tensor_function(name, Mode("py", "fast_run").excluding("fusion", "inplace"))
    assert_every_case(name, evaluate)
    params = points(name)[1]
    x, _ = reference(name, params)
    _, gradients = evaluate(x, params)
    for j, step in enumerate(1e-6 * np.diag(params)):
        up, down = (pml.FAMILIES[name].freeze(*(params + s)) for s in (step, -step))
        rise = [
            (getattr(up, f)(x) - getattr(down, f)(x)).sum() for f in ("logpdf", "logcdf", "logsf")
        ]
        np.testing.assert_allclose(
            gradients[:, j], np.array(rise) / (2 * step[j]), rtol=1e-4, atol=1e-3
        )


@pytest.mark.parametrize(("name", "params"), CASES, ids=NAMES)
def test_quantiles_invert_both_tails(name, params):
    law = pml.FAMILIES[name].freeze(*params)
    q = np.array([1e-100, 1e-40, 1e-12, 1e-3, 0.2, 0.5, 0.9, 1 - 1e-9])
    for quantile, tail in ((law.ppf, law.cdf), (law.isf, law.sf)):
        x = quantile(q)
        held = (np.abs(x) > 1e-300) & (np.abs(x) < np.inf)
        assert held[2:].all()
        np.testing.assert_allclose(tail(x[held]), q[held], rtol=1e-8)


@pytest.mark.parametrize(
    "name", ["MOHLNormal", "generalized_marshall_olkin(ExtendedInverseLindley)"]
)
def test_the_hessian_of_a_tilted_law(interpreted, name):
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    family, vector = pml.FAMILIES[name], pt.dvector()
    params = np.linspace(1.6, 0.7, len(family.params))
    x = family.freeze(*params).ppf([1e-9, 0.3, 0.9, 1 - 1e-9])
    rv = family.dist(*(vector[i] for i in range(len(params))))
    direction = np.cos(np.arange(len(params)))
    slope = pt.grad((pm.logp(rv, x) + pm.logccdf(rv, x)).sum(), vector) @ direction
    found = pytensor.function([vector], pt.grad(slope, vector) @ direction)(params)
    laws = [family.freeze(*params + step * direction) for step in (-1e-3, 0, 1e-3)]
    expected = np.diff([(law.logpdf(x) + law.logsf(x)).sum() for law in laws], 2)[0] / 1e-6
    assert found == pytest.approx(expected, rel=1e-4)
