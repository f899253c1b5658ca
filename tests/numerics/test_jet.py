import mpmath as mp
import numpy as np
import pytest

from pymc_lindley.numerics import incomplete, kernels, ops, rescale
from pymc_lindley.numerics.jet import Jet

FUNCTIONS = [
    (lambda a, b: a * b / (a - b) ** 2 - 3 / a, lambda a, b: a * b / (a - b) ** 2 - 3 / a),
    (
        lambda a, b: ops.log(ops.exp(a) + b) * ops.log1p(a),
        lambda a, b: mp.log(mp.exp(a) + b) * mp.log(1 + a),
    ),
    (
        lambda a, b: ops.sigmoid(a * b) * ops.expm1(b),
        lambda a, b: mp.expm1(b) / (1 + mp.exp(-a * b)),
    ),
    (
        lambda a, b: ops.logaddexp(a, b) + ops.log1mexp(-a),
        lambda a, b: mp.log((mp.exp(a) + mp.exp(b)) * -mp.expm1(-a)),
    ),
    (
        lambda a, b: ops.gammaln(a) * ops.erfcx(b),
        lambda a, b: mp.loggamma(a) * mp.erfc(b) * mp.exp(b * b),
    ),
    (
        lambda a, b: kernels.deficit(a - 9 * b),
        lambda a, b: 1 - mp.log1p(mp.exp(a - 9 * b)) / mp.exp(a - 9 * b),
    ),
    (
        lambda a, b: rescale.odds_to_cumhaz(a * b, False, True)[0],
        lambda a, b: mp.log(mp.log1p(mp.exp(a * b))),
    ),
    (
        lambda a, b: rescale.odds_to_cumhaz(a * b, True, True)[1],
        lambda a, b: -mp.log((1 + mp.exp(a * b)) * mp.log1p(mp.exp(-a * b))),
    ),
    (
        lambda a, b: rescale.cumhaz_to_odds(a * b, True, True)[0],
        lambda a, b: -mp.log(mp.expm1(mp.exp(-a * b))),
    ),
    (
        lambda a, b: rescale.cumhaz_to_odds(a * b, False, True)[1],
        lambda a, b: a * b - mp.log(-mp.expm1(-mp.exp(a * b))),
    ),
    (
        lambda a, b: incomplete.beta_log_odds(a - b, a, b)[0],
        lambda a, b: mp.log(
            mp.betainc(a, b, 0, 1 / (1 + mp.exp(b - a)))
            / mp.betainc(a, b, 1 / (1 + mp.exp(b - a)), 1)
        ),
    ),
    (
        lambda a, b: incomplete.gamma_log_odds(b, a * b)[0],
        lambda a, b: mp.log(mp.gammainc(a * b, 0, mp.exp(b)) / mp.gammainc(a * b, mp.exp(b))),
    ),
]


@pytest.mark.parametrize(("function", "exact"), FUNCTIONS)
@pytest.mark.parametrize("point", [(0.7, 1.9), (2.6, 0.3)])
def test_derivatives_against_mpmath(function, exact, point):
    with np.errstate(all="ignore"):
        jet = function(*(Jet.variable(np.array([v]), i) for i, v in enumerate(point)))
    found = (
        jet.value,
        jet.first[0],
        jet.first[1],
        jet.second[0, 0],
        jet.second[0, 1],
        jet.second[1, 1],
    )
    with mp.workdps(30):
        expected = [
            float(mp.diff(exact, point, n))
            for n in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        ]
    np.testing.assert_allclose(np.ravel(found), expected, rtol=1e-7)


def test_logarithm_of_a_huge_value_keeps_its_curvature():
    jet = ops.log(ops.exp(Jet.variable(np.array(600.0), 0)) * 2.0)
    assert (jet.first[0], jet.second[0, 0]) == (1, 0)
