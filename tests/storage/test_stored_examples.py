"""Files of format 1, which every later release must open. Never write them again."""

from pathlib import Path

import numpy as np
import pytest
from scipy import constants, stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

STORED = Path(__file__).with_name("format_1")


def test_lifetimes():
    data = pml.load(STORED / "lifetimes.json")
    np.testing.assert_array_equal(
        [data.lower, data.upper, data.entry, data.cutoff, data.weight],
        [
            [1.5, 0, 2, 4],
            [1.5, 3, 5, np.inf],
            [0, 0, 1, 0],
            [9, 9, np.inf, np.inf],
            [1, 2, 0.5, 30],
        ],
    )
    assert list(data.mode[:3]) == ["wear", "surge", "wear"]
    assert data.covariates.isna().sum().to_dict() == {"site": 1, "load": 1}


def test_a_fit_with_a_formula():
    fit = pml.load(STORED / "fit.json")
    (mu, sigma, energy), data = fit.params, fit.data

    def law(celsius):
        electron_volts = constants.k / constants.e * (celsius + constants.zero_Celsius)
        return stats.lognorm(sigma, scale=np.exp(mu + energy / electron_volts))

    tested, failed = law(data.covariates["celsius"]), data.upper < np.inf
    terms = np.where(failed, tested.logpdf(data.lower), tested.logsf(data.lower))
    assert (fit.status, data.n, fit.nll) == ("converged", 12, pytest.approx(-terms.sum()))
    b10 = fit.predict("quantile", 0.1, covariates={"celsius": 40}).iloc[0]
    assert b10["lower"] < b10["estimate"] == pytest.approx(law(40).ppf(0.1))


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_comparison_with_a_posterior(tmp_path, saved_again):
    result = pml.load(STORED / "comparison.json")
    if saved_again:
        pml.save(result, tmp_path / "again.json")
        result = pml.load(tmp_path / "again.json")
    assert result.data.scheme == pml.censoring.TypeI(300)
    assert result.best.family.name == "cured(Weibull)"
    assert result.best.params["cure"] == pytest.approx(30 / 40)
    assert result.table["status"]["threshold(Weibull)"] == "unbounded"
    exposure = result.data.lower @ result.data.weight
    assert result.fits["Exponential"].params["lam"] == pytest.approx(10 / exposure)
    idata = result.posteriors["Exponential"]
    rate = idata.posterior["lam"].to_numpy()
    total = idata.log_likelihood["lifetime"].sum("unit")
    np.testing.assert_allclose(total, 10 * np.log(rate) - rate * exposure)
    assert pml.Posterior(idata).data.n == 40
