import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from pymc_lindley.frequentist.checks import adequacy as checks
from pymc_lindley.frequentist.checks import distance, goodness, smooth

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
WEIBULL, LOGNORMAL = stats.weibull_min(1.5, scale=100), stats.lognorm(0.8, scale=55)


def visits(position, phase):
    start = np.floor(position - phase) + phase
    return start, start + 1


def sample(kind, law, n, seed):
    rng = np.random.default_rng(seed)
    life, other = law.rvs(n, random_state=rng), law.rvs(n, random_state=rng)
    x = rng.normal(size=n)
    return {
        "complete": lambda: pml.Lifetimes(life),
        "right": lambda: pml.Lifetimes(np.minimum(life, 3 * other), life <= 3 * other),
        "rounded": lambda: pml.Lifetimes(np.ceil(life / 25)),
        "interval": lambda: pml.Lifetimes.intervals(life // 15 * 15, life // 15 * 15 + 15),
        "visits": lambda: pml.Lifetimes.intervals(*np.exp(visits(np.log(life), x))),
        "entry": lambda: pml.Lifetimes(life[life > other / 4], entry=other[life > other / 4] / 4),
        "cutoff": lambda: pml.Lifetimes(life[life < other * 4], cutoff=other[life < other * 4] * 4),
        "regression": lambda: pml.Lifetimes(life * np.exp(x / 2), covariates={"x": x}),
    }[kind]()


def adequacy(kind, law, n, seed):
    formula = "x" if kind == "regression" else None
    return pml.fit("Weibull", sample(kind, law, n, seed), formula=formula).adequacy()


KINDS = ["complete", "right", "rounded", "interval", "entry", "cutoff", "regression"]


@pytest.mark.parametrize("kind", KINDS)
def test_p_is_uniform_for_a_true_model_and_small_for_a_wrong_one(kind):
    p = [adequacy(kind, WEIBULL, 150, seed).p for seed in range(30)]
    assert stats.kstest(p, "uniform").pvalue > 0.005
    assert adequacy(kind, LOGNORMAL, 1000, 0).p < 1e-3


@np.errstate(all="ignore")
def test_the_statistic_is_the_likelihood_ratio_of_a_spline_model(monkeypatch):
    """A Weibull is linear in log time, so the linearised alternative is an exact model."""
    monkeypatch.setattr(smooth, "_PRIOR_UNITS", 1e-9)
    monkeypatch.setattr(distance, "anderson_darling", lambda *_: np.nan)
    monkeypatch.setattr(checks, "_TESTS", 1.0)
    data = sample("right", LOGNORMAL, 80, 1)
    fit, y, failed = pml.fit("Weibull", data), np.log(data.lower), data.lower == data.upper
    knots = np.quantile(y[failed], [0.03, 0.5, 0.97], method="inverted_cdf")
    grid = np.union1d(y, knots)

    def nll(point):
        slope = np.interp(grid, knots, np.exp(point[1:]))
        level = np.append(0, np.cumsum(np.diff(grid) * (slope[1:] + slope[:-1]) / 2))
        level, slope = point[0] + np.interp(y, grid, level), np.interp(y, grid, slope)
        return np.exp(level).sum() - (level + np.log(slope) - y)[failed].sum()

    ratio = 2 * (fit.nll - optimize.minimize(nll, [-4, 0, 0, 0]).fun)
    assert stats.chi2.isf(fit.adequacy().p, 2) == pytest.approx(ratio, abs=0.01)


@pytest.mark.parametrize(("statistic", "p"), [(0.637, 0.1), (0.757, 0.05), (1.038, 0.01)])
def test_the_distance_is_anderson_and_darlings(statistic, p, monkeypatch):
    """These are Stephens's points for a Weibull whose shape and scale are both estimated."""
    monkeypatch.setattr(smooth, "likelihood_ratio", lambda *_: smooth.Outcome(0.0, 2, 0.0))
    monkeypatch.setattr(checks, "_TESTS", 1.0)
    share = (np.arange(3000) + 0.5) / 3000

    def bent(size):
        return WEIBULL.ppf(share + size * np.sin(4 * np.pi * share))

    def scipys(size):
        return stats.goodness_of_fit(stats.gumbel_l, np.log(bent(size)), n_mc_samples=1).statistic

    # The terms past the sixteenth are left out, and in a random sample they add 1/17.
    size = optimize.brentq(lambda size: scipys(size) + 1 / 17 - statistic, 1e-4, 0.03, xtol=1e-6)
    assert pml.fit("Weibull", bent(size)).adequacy().p == pytest.approx(p, rel=0.15)


@pytest.mark.parametrize(
    ("name", "family", "ok"),
    [
        ("glass_fibres", "Weibull", False),
        ("silicon_nitride", "PowerLindley", False),
        ("silicon_nitride", "Weibull", True),
    ],
)
def test_it_agrees_with_the_bootstrap_of_a_star(name, family, ok):
    fit = pml.fit(family, pml.load_dataset(name))
    assert fit.adequacy().ok is ok
    assert (fit.gof(bootstrap=200, seed=1).a_star_p_boot >= 0.05) == ok


def test_gmoil_misses_aarset_and_the_message_quotes_the_data():
    data = pml.load_dataset("aarset")
    fit = pml.fit("GMOIL", data)
    found = fit.adequacy()
    assert found.ok is False
    assert found.p < 0.005
    words = found.miss.replace("%", "").replace(",", "").split()
    seen, age, expected = (float(words[i]) for i in (0, 5, -1))
    assert seen == pytest.approx(100 * (data.lower <= age).mean())
    assert expected == pytest.approx(100 * fit.distribution.cdf(age), abs=0.1)
    assert "does not fit" in repr(fit)


def test_a_miss_is_not_quoted_from_the_last_few_units():
    life = np.append(LOGNORMAL.rvs(600, random_state=0).clip(0, 100), 101)
    found = pml.fit("Weibull", pml.Lifetimes(life, life != 100)).adequacy()
    assert found.ok is False
    assert float(found.miss.partition("%")[0]) < 90


@pytest.mark.parametrize("fault", ["spread", "bend"])
def test_a_regression_is_also_tested_against_its_covariates(fault):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 500))
    y = x + noise * np.exp(x / 3) if fault == "spread" else x + x**2 / 3 + noise
    fit = pml.fit("LogNormal", pml.Lifetimes(np.exp(y), covariates={"x": x}), formula="x")
    assert fit.adequacy().p < 0.001
    assert {"spread": "spread", "bend": "effect"}[fault] in fit.adequacy().message


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes.type_ii([1, 2, 4, 7, 9], 200),
        pml.Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], weight=[30, 50, 20]),
        pml.Lifetimes.intervals([1, 2, 3], [2, 3, np.inf], weight=[30, 50, 20], entry=[1, 1, 1]),
    ],
)
def test_too_little_to_tell(data):
    found = pml.fit("Weibull", data).adequacy()
    assert found.ok is None
    assert np.isnan(found.p)
    assert "too few" in found.message


def test_counts_are_units():
    time, count = np.arange(1.0, 9), np.array([9, 2, 1, 1, 3, 6, 9, 4])
    grouped = pml.fit("Weibull", pml.Lifetimes(time, weight=count)).adequacy()
    assert grouped.p == pytest.approx(pml.fit("Weibull", np.repeat(time, count)).adequacy().p)


@pytest.mark.parametrize("kind", ["right", "entry", "visits", "regression"])
def test_a_large_sample_is_tested_through_a_stand_in(kind, monkeypatch):
    quick = adequacy(kind, WEIBULL, 40_000, 2).p
    monkeypatch.setattr(checks, "stand_in", lambda data: data.segments)
    if kind == "regression":
        assert quick > 0.01
    else:
        assert quick == pytest.approx(adequacy(kind, WEIBULL, 40_000, 2).p, abs=0.01)


@pytest.mark.parametrize("n", [50, 60_000])
def test_ks_is_scipys_at_any_size(n):
    data = sample("complete", WEIBULL, n, 3)
    found = goodness.measure(pml.Weibull.freeze(1.5, 100), data)
    assert found.ks == pytest.approx(stats.kstest(data.lower, WEIBULL.cdf).statistic, rel=1e-9)


def test_ks_under_a_cutoff_is_that_of_the_truncated_law():
    life = WEIBULL.rvs(200, random_state=4)
    life = life[life < 80]
    data = pml.Lifetimes(life, cutoff=np.full(len(life), 80.0))
    expected = stats.kstest(life, lambda t: WEIBULL.cdf(t) / WEIBULL.cdf(80)).statistic
    for shape in (1.5, np.full(len(life), 1.5)):
        found = goodness.measure(pml.Weibull.freeze(shape, 100), data)
        assert found.ks == pytest.approx(expected)
        assert np.isnan(found.ks_p)
