import numpy as np
import pytest
from scipy import stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("error", "ignore::pymc_lindley.FitWarning")

SURVIVORS = pml.Lifetimes([500], [0], weight=[8])


def test_the_bound_on_a_weibull_scale():
    with pytest.warns(pml.FitWarning, match="No unit failed"):
        fit = pml.fit("Weibull", SURVIVORS, fixed={"alpha": 2})
    np.testing.assert_allclose(fit.ci(), [[2, 2], [817.08, np.inf]], rtol=1e-5)
    assert "exact one-sided bound" in repr(fit)
    worst = stats.weibull_min(2, scale=817.078)
    for quantity, at, expected in [
        ("quantile", 0.1, [np.inf, worst.ppf(0.1), np.inf]),
        ("mean", None, [np.inf, worst.mean(), np.inf]),
        ("cdf", 300, [0, 0, worst.cdf(300)]),
        ("density", 2000, [0, 0, 2 / (np.e * 2000)]),  # highest at a scale of 2000
    ]:
        np.testing.assert_allclose(fit.predict(quantity, at), [expected], rtol=1e-3)


def test_unequal_ages_and_late_entry():
    time, entry = np.array([100, 250, 900.0]), np.array([0, 50, 400.0])
    fit = pml.fit("Weibull", pml.Lifetimes(time, [0, 0, 0], entry=entry), fixed={"alpha": 1.5})
    exact = (2 * (time**1.5 - entry**1.5).sum() / stats.chi2(2).ppf(0.9)) ** (1 / 1.5)
    assert fit.ci(0.9).loc["beta", "lower"] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("Exponential", {}),
        ("Lindley", {}),
        ("LogNormal", {"sigma": 0.5}),
        ("Normal", {"sigma": 50}),
        ("Gamma", {"alpha": 3}),
        ("LogLogistic", {"b": 0.3}),
        ("GMOIL", {"alpha": 2, "b": 1}),
    ],
)
def test_every_family_shows_the_success_run_reliability(name, fixed):
    table = pml.fit(name, SURVIVORS, fixed=fixed).predict("survival", 500, 0.9, side="lower")
    np.testing.assert_allclose(table, [[1, stats.beta(8, 1).ppf(0.1), 1]])


def test_there_is_no_curve_and_a_shape_has_no_bound():
    fit = pml.fit("Exponential", SURVIVORS)
    assert not fit.has_curve
    for use in (lambda: fit.distribution, fit.gof, lambda: fit.forecast(10)):
        with pytest.raises(ValueError, match="No unit failed"):
            use()
    with pytest.raises(ValueError, match="no maximum"):
        pml.fit("Weibull", SURVIVORS, fixed={"beta": 600})
