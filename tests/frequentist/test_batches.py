"""The short way for concave likelihoods, and many samples at once."""

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from pymc_lindley.frequentist.batch import fit_by_group
from pymc_lindley.frequentist.fitting import likelihood_of
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import concave

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

PEERS = {
    "Weibull": lambda alpha, beta: stats.weibull_min(alpha, scale=beta),
    "RateWeibull": lambda alpha, beta: stats.weibull_min(alpha, scale=beta ** (-1 / alpha)),
    "InverseWeibull": lambda alpha, beta: stats.invweibull(alpha, scale=beta ** (1 / alpha)),
    "Exponential": lambda lam: stats.expon(scale=1 / lam),
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "LogLogistic": lambda a, b: stats.fisk(b, scale=a),
    "MOHLLogLogistic": lambda delta, c: stats.fisk(c, scale=(2 * delta) ** (1 / c)),
}


@pytest.mark.parametrize("name", PEERS)
def test_the_concave_way_reaches_scipys_maximum_by_itself(name):
    rng = np.random.default_rng(2)
    x = rng.normal(3, 1, 60)
    time, kind = rng.weibull(2, 60) * np.exp(0.4 * x), np.arange(60) % 4
    lower = time * np.choose(kind, [1, 0.8, 0, 0.7])
    upper = time * np.choose(kind, [1, np.inf, 1.3, 1.2])
    data = pml.Lifetimes.intervals(lower, upper, covariates={"x": x})
    likelihood = likelihood_of(pml.FAMILIES[name], data, "x")

    def nll(values):
        law, stretch = PEERS[name](*values[:-1]), np.exp(values[-1] * x)
        chance = law.cdf(upper / stretch) - law.cdf(lower / stretch)
        return -np.log(np.where(kind == 0, law.pdf(time / stretch) / stretch, chance)).sum()

    assert concave.applies(likelihood)
    found = concave.maximum(likelihood)[0]
    assert optimize.minimize(nll, found, options={"maxiter": 3}).fun > nll(found) - 1e-7


def test_the_concave_way_is_taken_only_where_it_is_proved():
    x = {"x": [0.0, 1, 3, 2]}
    plain = pml.Lifetimes([1, 2, 4, 7], covariates=x)
    assert concave.applies(likelihood_of(pml.Weibull.fix(alpha=2), plain))
    for family, data, formula in [
        (pml.Gamma, plain, None),
        (pml.MOHLWeibull, plain, None),
        (pml.Weibull, plain, {"alpha": "x"}),
        (pml.Weibull, pml.Lifetimes([1, 2, 4, 7], entry=[0, 1, 1, 0]), None),
        (pml.Weibull, pml.Lifetimes([1, 2, 4, 7], cutoff=[9] * 4), None),
    ]:
        assert not concave.applies(likelihood_of(family, data, formula))


@pytest.mark.parametrize(
    ("name", "truncated"), [("Weibull", False), ("Weibull", True), ("PowerLindley", True)]
)
def test_groups_of_any_size_get_the_fits_that_they_get_alone(name, truncated):
    rng = np.random.default_rng(3)
    group = rng.permutation(np.repeat(np.arange(8), [1, 5, 6, 20, 25, 31, 90, 3000]))
    time = (1 + group) * rng.weibull(1.7, len(group))
    event = (rng.random(len(group)) < 0.7) & (group != 1) | (group == 0)
    options = {"weight": rng.integers(1, 4, len(group))}
    if truncated:
        options["entry"] = np.where(group % 2, time * rng.random(len(group)) / 2, 0)
        options["cutoff"] = np.where(group % 3 == 0, 3 * time + group, np.inf)
    data, family = pml.Lifetimes(time, event, **options), pml.FAMILIES[name]
    table = fit_by_group(Specification.build(family, data, None), data, group)
    assert table.loc[1, "status"] == "failed"
    assert "censored on the same side" in table.loc[1, "message"]
    for number, row in table.drop(1).iterrows():
        alone = pml.fit(family, data.take(group == number))
        assert (row["status"], row["message"]) == (alone.status, alone.message)
        if alone.status == "converged":
            expected = [*alone.params, *alone.se, alone.nll]
            np.testing.assert_allclose(row.iloc[:5].astype(float), expected, rtol=1e-4)
