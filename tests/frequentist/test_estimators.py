"""The other estimators, against their definitions minimised by SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml

TIMES = np.sort(12 * np.random.default_rng(3).weibull(0.8, 19))
FAILED = np.array([1, 0, 1, 1, 0, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 1, 0, 0], bool)


def criterion(method, u):
    n, i = len(u), np.arange(1, len(u) + 1)
    return {
        "mps": -np.log(np.diff(u, prepend=0, append=1)).sum(),
        "ls": ((u - i / (n + 1)) ** 2).sum(),
        "wls": ((n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) * (u - i / (n + 1)) ** 2).sum(),
        "cvm": ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
        "ad": -n - ((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1]))).sum() / n,
    }[method]


def minimised(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    found = optimize.minimize(function, np.log(start), method="Nelder-Mead", options=options)
    return np.exp(found.x)


def weibull(x, logs):
    return -np.expm1(-((x / np.exp(logs[1])) ** np.exp(logs[0])))


def estimates(family, data, method, **options):
    return pml.fit(family, data, method=method, **options).params.to_numpy()


@pytest.mark.parametrize("method", ["mps", "ls", "wls", "cvm", "ad"])
def test_each_minimises_its_definition(method):
    expected = minimised(lambda logs: criterion(method, weibull(TIMES, logs)), [1, 10])
    assert estimates(pml.Weibull, TIMES[::-1], method) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["mps", "wls", "ad", "rrx"])
def test_counts_are_repeated_rows(method):
    counts = 1 + np.arange(19) % 3
    counted = estimates(pml.Gamma, pml.Lifetimes(TIMES, weight=counts), method)
    assert counted == pytest.approx(estimates(pml.Gamma, np.repeat(TIMES, counts), method))


def test_spacings_agree_with_scipy_without_ties():
    def polish(function, bounds, **options):
        return optimize.minimize(function, [1, 0, 10], method="Powell", bounds=bounds, tol=1e-12)

    bounds = {"c": (0.1, 5), "scale": (1, 50)}
    peer = stats.fit(stats.weibull_min, TIMES, bounds, method="mse", optimizer=polish).params
    assert estimates(pml.Weibull, TIMES, "mps") == pytest.approx([peer.c, peer.scale], rel=1e-5)


def test_a_tied_spacing_is_the_density():
    found = estimates(pml.Weibull, pml.load_dataset("air_conditioning"), "mps")
    assert found == pytest.approx([0.780483, 55.762], rel=1e-6)


def test_spacings_find_a_threshold_where_the_likelihood_is_unbounded():
    def spacings(logs):
        return criterion("mps", weibull(TIMES + 5 - (TIMES[0] + 5 - np.exp(logs[2])), logs))

    shape, scale, gap = minimised(spacings, [1, 10, 0.1])
    found = estimates("threshold(Weibull)", TIMES + 5, "mps")
    assert found == pytest.approx([shape, scale, TIMES[0] + 5 - gap], rel=1e-5)


def test_spacings_take_censored_data():
    def spacings(logs):
        u = weibull(TIMES, logs)
        return criterion("mps", u[FAILED]) - np.log1p(-u[~FAILED]).sum()

    found = estimates(pml.Weibull, pml.Lifetimes(TIMES, FAILED), "mps")
    assert found == pytest.approx(minimised(spacings, [1, 10]), rel=1e-6)


@pytest.mark.parametrize("method", ["rrx", "rry"])
def test_rank_regression_is_a_line_through_johnsons_ranks(method):
    times = TIMES.copy()
    times[1] = times[0]  # a suspension at the time of a failure comes after it
    rank, ranks = 0.0, []
    for left in (19 - np.arange(19))[FAILED]:
        rank = (left * rank + 20) / (left + 1)
        ranks.append(rank)
    x, share = np.log(times[FAILED]), (np.array(ranks) - 0.3) / 19.4

    def line(y):
        """Return the location and the spread of log time."""
        if method == "rrx":
            return np.polyfit(y, x, 1)[::-1]
        slope, height = np.polyfit(x, y, 1)
        return -height / slope, 1 / slope

    data, hazard = pml.Lifetimes(times[::-1], FAILED[::-1]), -np.log1p(-share)
    fit, (location, spread) = pml.fit(pml.Weibull, data, method=method), line(np.log(hazard))
    assert fit.params.to_numpy() == pytest.approx([1 / spread, np.exp(location)])
    assert fit.r_squared == pytest.approx(np.corrcoef(x, np.log(hazard))[0, 1] ** 2)
    assert estimates(pml.LogNormal, data, method) == pytest.approx(line(stats.norm.ppf(share)))
    t = times[FAILED]
    rate = hazard @ hazard / (hazard @ t) if method == "rrx" else hazard @ t / (t @ t)
    assert estimates(pml.Exponential, data, method) == pytest.approx([rate])


def test_the_interval_undoes_the_estimators_bias():
    # The estimate of a Weibull shape over its true value is a pivot, and this is its law.
    draws = np.log(np.sort(np.random.default_rng(0).standard_exponential((20000, 8))))
    y = np.log(-np.log1p(-(np.arange(1, 9) - 0.3) / 8.4))
    pivot = np.polyfit(y, draws.T, 1)[0] ** -1
    fit = pml.fit(pml.Weibull, TIMES[2:18:2], method="rrx")
    expected = fit.params["alpha"] / np.quantile(pivot, [0.95, 0.05])
    assert fit.ci(0.9).loc["alpha"].to_numpy() == pytest.approx(expected, rel=0.06)
    assert fit.se["alpha"] == pytest.approx(fit.params["alpha"] * pivot.std(), rel=0.15)
    life = fit.predict("quantile", 0.5)
    assert life["estimate"].item() == pytest.approx(fit.distribution.median())
    assert "rank regression on X, pivotal bootstrap" in life.attrs["method"]


def test_no_criterion_is_presented_as_that_of_a_maximum():
    fit, best = (pml.fit(pml.Weibull, TIMES, method=m, fixed={"shape": 1}) for m in ("ad", "ml"))
    assert fit.nll == pytest.approx(-fit.distribution.logpdf(TIMES).sum())
    assert fit.nll > best.nll
    assert np.isnan([fit.aic, fit.aicc, fit.bic, fit.hqic]).all()
    assert "there is no AIC" in repr(fit)
    assert fit.se["alpha"] == 0
    with pytest.raises(ValueError, match="needs the method ml"):
        fit.profile("beta", [10])
    with pytest.raises(ValueError, match="own bootstrap"):
        fit.ci(method="profile")


@pytest.mark.parametrize(
    ("method", "data", "message"),
    [
        ("cvm", pml.Lifetimes(TIMES, FAILED), "8 of these are censored.*mps, rrx and rry"),
        ("rry", pml.Lifetimes.intervals([1, 2, 3], [1, 2, 4]), "1 are known only to lie"),
        ("mps", pml.Lifetimes(TIMES, entry=TIMES / 2), "truncated"),
        ("rrx", pml.Lifetimes([1, 2, 3], [1, 0, 0]), "each of the 2 parameters"),
        ("moments", TIMES, "choose from ml, mps"),
    ],
)
def test_what_a_method_cannot_take_is_refused(method, data, message):
    with pytest.raises(ValueError, match=message):
        pml.fit(pml.Weibull, data, method=method)


def test_a_log_interval_uses_the_bootstrap_errors_and_says_so():
    fit = pml.fit("Weibull", np.random.default_rng(1).weibull(2, 20), method="ls")
    table = fit.ci(method="log")
    reach = np.exp(1.959964 * fit.se["alpha"] / fit.params["alpha"])
    assert list(table.loc["alpha"] / fit.params["alpha"]) == pytest.approx([1 / reach, reach])
    assert "ignores the estimator's bias" in table.attrs["notes"][-1]
