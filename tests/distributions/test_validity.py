"""A formula that is no cdf in a part of its domain, and tails at the edge of what is measured."""

import numpy as np
import pytest
from scipy import special

import pymc_lindley as pml
from pymc_lindley import Parameter, ops


def cubic(x, t, l1, l2):
    G = 1 - np.exp(-t * x)
    return l1 * G + (l2 - l1) * G**2 + (1 - l2) * G**3


def transmuted(x, t, lam):
    G = 1 - np.exp(-t * x)
    return (1 + lam) * G - lam * G**2


@pytest.mark.parametrize(
    ("formula", "domains", "place"),
    [
        (cubic, {"l1": Parameter(0, 1), "l2": Parameter(-1, 1)}, "l2 = -"),
        (transmuted, {"lam": Parameter(-1.01, 1)}, "lam = -1.01, it is -"),
        (transmuted, {"lam": Parameter(-1, 1.01)}, "lam = 1.01, it is 1.0"),
        (lambda x, t, a: transmuted(x, t, a / 200), {}, r"a = \d{3}"),
    ],
)
def test_a_formula_that_fails_in_a_corner_is_refused(formula, domains, place):
    with pytest.raises(ValueError, match=f"is no cdf: with .*{place}"):
        pml.baseline(gives="cdf", **domains)(formula)


def test_closed_ends_are_laws():
    family = pml.baseline(gives="cdf", lam=Parameter(-1, 1, closed=True))(transmuted)
    assert [family.freeze(1, lam).mean() for lam in (-1, 1)] == pytest.approx([1.5, 0.5])


def test_a_region_that_the_trials_miss_is_no_law():
    @pml.baseline(gives="cdf")
    def Pocket(x, t, a):
        return transmuted(x, t, -2 * np.exp(-((1e5 * (a - 3)) ** 2)))

    assert Pocket.freeze(1, 2).mean() == pytest.approx(1)
    with pytest.raises(ValueError, match="no cdf: with t = 1, a = 3, it is -"):
        Pocket.freeze(1, 3)
    with np.errstate(all="ignore"):
        assert not Pocket.chain.logpdf(np.log(0.1), {"t": 1.0, "a": 3.0}) > -np.inf


def test_a_negative_density_never_turns_positive():
    from pymc_lindley.numerics.expression import call, compiled, variable
    from pymc_lindley.numerics.log_forms import log_of_positive

    x = variable(0, np.linspace(-3, 3, 50))
    for e in (x - 1, (x - 1) * call("exp", x), (1 - x) * -2 / (x * x + 1)):
        with np.errstate(all="ignore"):
            plain, log = compiled([x], [e, log_of_positive(e)])(np.array([0.5, 2.0]))
        assert np.exp(log) == pytest.approx([0, plain[1]])


def test_a_rounded_constant_is_refused():
    with pytest.raises(ValueError, match=r"levels off 3\.2e-07 short of 1"):
        pml.baseline(gives="cdf")(lambda x, t: np.sin(3.14 / 2 * (1 - np.exp(-t * x))))


def test_a_steep_law_has_its_mean_in_any_unit():
    family = pml.baseline(gives="survival")(lambda x, k, s: np.exp(-((x / s) ** k)))
    k, s = np.array([[100.0], [900.0]]), np.array([1e-12, 3e-4, 1e5])
    assert family.freeze(k, s).mean() / s / special.gamma(1 + 1 / k) == pytest.approx(1)


def test_a_moment_that_a_logarithm_may_make_finite_is_questioned():
    @pml.baseline(gives="survival")
    def Thinned(x, a, b):
        return (1 + x) ** -a * (1 + ops.log(1 + x)) ** -b

    with pytest.warns(UserWarning, match="logarithmic factor"):
        Thinned.freeze(1, 3).mean()
    assert Thinned.freeze(1.001, 3).mean() == pytest.approx(0.5, abs=2e-3)
