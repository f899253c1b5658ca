"""Known failure modes, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def first_of(lives, end, **more):
    time = np.min(list(lives.values()), axis=0)
    mode = np.array(list(lives))[np.argmin(list(lives.values()), axis=0)]
    return pml.Lifetimes(np.minimum(time, end), time < end, mode=mode, **more)


@pytest.fixture(scope="module")
def modes():
    rng = np.random.default_rng(0)
    data = first_of({"surge": 450 * rng.weibull(0.7, 80), "wear": rng.lognormal(5.6, 0.3, 80)}, 330)
    return pml.fit_modes({"surge": "Weibull", "wear": pml.LogNormal}, data)


@pytest.fixture(scope="module")
def laws(modes):
    (shape, scale), (mu, sigma) = (fit.params for fit in modes.fits.values())
    return stats.weibull_min(shape, scale=scale), stats.lognorm(sigma, scale=np.exp(mu))


def test_each_mode_is_fitted_with_the_others_censored(modes):
    data = stats.CensoredData.right_censored(modes.data.lower, modes.data.mode != "surge")
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    np.testing.assert_allclose(modes.fits["surge"].params, [shape, scale], rtol=1e-3)
    assert "independently" in repr(modes)


def test_the_system_survives_every_mode(modes, laws):
    def survival(t):
        return laws[0].sf(t) * laws[1].sf(t)

    ages = np.array([10, 200, 300])
    np.testing.assert_allclose(modes.predict("survival", ages)["estimate"], survival(ages))
    assert survival(modes.predict("quantile", 0.5)["estimate"].item()) == pytest.approx(0.5)
    given = modes.predict("survival", 300, given=200)["estimate"].item()
    assert given == pytest.approx(survival(300) / survival(200))
    rest = modes.without("surge").predict("quantile", 0.1)["estimate"].item()
    assert rest == pytest.approx(laws[1].ppf(0.1))


def test_shares_are_ratios_of_cumulative_incidences(modes, laws):
    table = modes.shares([250, 2000])
    for age in (250, 2000):
        wear = integrate.quad(lambda t: laws[1].pdf(t) * laws[0].sf(t), 0, age, points=[200])[0]
        wear /= 1 - laws[0].sf(age) * laws[1].sf(age)
        np.testing.assert_allclose(table.loc[age, "estimate"], [1 - wear, wear], atol=1e-4)
    assert table.attrs["extrapolated"] == [False, False, True, True]


def test_three_exponential_modes_have_gamma_and_beta_intervals():
    rng = np.random.default_rng(1)
    data = first_of({mode: rng.exponential(mode, 60) for mode in (10, 20, 30)}, 8)
    modes, failures = pml.fit_modes("Exponential", data), data.failures
    rate = stats.gamma(failures, scale=1 / data.lower.sum()).ppf([0.025, 0.975])
    # One seed's ends have a Monte Carlo error of 1%.
    band = np.mean([modes.predict("cumulative_hazard", 1, seed=n).iloc[0] for n in range(5)], 0)
    np.testing.assert_allclose(band, [failures / data.lower.sum(), *rate], rtol=0.02)
    own = (data.mode == 10).sum()
    ends = stats.beta(own, failures - own).ppf([0.025, 0.975])
    np.testing.assert_allclose(modes.shares(5).loc[5, 10], [own / failures, *ends], atol=0.015)
    pooled = pml.fit("Exponential", data).forecast(4)
    np.testing.assert_allclose(modes.forecast(4), pooled, atol=1)


def test_each_mode_has_its_own_coefficients():
    rng, volts = np.random.default_rng(2), np.tile([1.0, 2.0], 50)
    lives = {"a": rng.weibull(2, 100) / volts, "b": rng.weibull(1, 100)}
    modes = pml.fit_modes(
        "Weibull", first_of(lives, 1, covariates={"volts": volts}), formula="log(volts)"
    )
    each = [
        stats.weibull_min(shape, scale=scale * 1.5**power).sf(0.4)
        for shape, scale, power in (fit.params for fit in modes.fits.values())
    ]
    found = modes.predict("survival", 0.4, covariates={"volts": 1.5})["estimate"].item()
    assert found == pytest.approx(np.prod(each))
    again = pml.fit("Weibull", modes.fits["a"].data, formula=modes.formula)
    assert again.nll == pytest.approx(modes.fits["a"].nll)


def test_failures_found_at_inspections_leave_little_bias():
    rng = np.random.default_rng(3)
    exact = first_of({"a": rng.exponential(1, 4000), "b": rng.exponential(1, 4000)}, np.inf)
    visit = np.ceil(exact.lower / 0.3) * 0.3
    with pytest.warns(pml.FitWarning, match="middle of its interval"):
        modes = pml.fit_modes(
            "Exponential", pml.Lifetimes.intervals(visit - 0.3, visit, mode=exact.mode)
        )
    mean = exact.lower.sum() / (exact.mode == "a").sum()
    assert modes.fits["a"].distribution.mean() == pytest.approx(mean, rel=0.03)


def test_a_mode_may_have_a_prior_or_an_average_and_is_stored_so(modes, tmp_path):
    families = {"surge": ["Weibull", "LogNormal"], "wear": "LogNormal", "rust": "Exponential"}
    mixed = pml.fit_modes(families, modes.data, priors={"rust": {"B10": (3000, 30000)}})
    assert mixed.summary()["status"].tolist() == ["bayesian", "bayesian", "converged"]
    # The modes are independent, so the system's survival is the product of theirs.
    each = [own.predict("survival", 250).iloc[0] for own in mixed.fits.values()]
    table = mixed.predict("survival", 250)
    estimate, lower, upper = table.iloc[0]
    assert estimate == pytest.approx(np.prod([own["estimate"] for own in each]), rel=0.02)
    assert np.prod([own["lower"] for own in each]) < lower < estimate < upper
    assert any(text.startswith("Mode rust: ") for text in mixed.assumptions())
    pml.save(mixed, tmp_path / "modes.json")
    np.testing.assert_allclose(pml.load(tmp_path / "modes.json").predict("survival", 250), table)
    with pytest.raises(ValueError, match="no mode 'waer'"):
        pml.fit_modes("Weibull", modes.data, priors={"waer": {"shape": (2, 4)}})


def test_a_mode_from_other_data_is_stored_with_them(modes, air, tmp_path):
    given = {"surge": lambda own: pml.fit("Exponential", air), "wear": "LogNormal"}
    pml.save(pml.fit_modes(given, modes.data), tmp_path / "modes.json")
    assert pml.load(tmp_path / "modes.json").fits["surge"].data.n == air.n


def test_refusals(modes, air):
    with pytest.raises(ValueError, match="no failure modes"):
        pml.fit_modes("Weibull", air)
    with pytest.raises(ValueError, match="each of 'surge', 'wear'"):
        pml.fit_modes({"surge": "Weibull"}, modes.data)
    with pytest.raises(ValueError, match="the modes are"):
        modes.without("rust")
    with pytest.raises(ValueError, match="only mode"):
        modes.without("wear").without("surge")
    with pytest.raises(ValueError, match="seem to be running"):
        modes.fits["wear"].forecast(10)
    with pytest.raises(ValueError, match="right truncation"):
        pml.fit_modes("Weibull", pml.Lifetimes([1, 2], mode=["a", "b"], cutoff=5))
    spike = pml.fit_modes("Weibull", pml.Lifetimes([1, 2, 4, 9], mode=list("aaab")))
    with pytest.raises(ValueError, match="mode b has none"):
        spike.predict("cdf", 3)
