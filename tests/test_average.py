"""The Bayesian average: its draws, marginal likelihoods, priors and drift, against SciPy."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import pymc_lindley as pml
from pymc_lindley.answers import weighted
from pymc_lindley.answers.weighted import Weighted
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import likelihood_of
from pymc_lindley.model.priors.default import Prior

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
PLAIN = ["Weibull", "LogNormal", "LogLogistic"]
LIFE = 50 * np.random.default_rng(1).weibull(1.7, 60)
KINDS = {
    "complete": pml.Lifetimes(LIFE),
    "censored": pml.Lifetimes(np.minimum(LIFE, 30), LIFE < 30),
    "interval": pml.Lifetimes.intervals(LIFE // 15 * 15, LIFE // 15 * 15 + 15),
    "truncated": pml.Lifetimes(LIFE + 9, entry=np.full(60, 9), cutoff=np.full(60, 190)),
}


def drawn(family, data, size=2000, seed=0):
    found = likelihood_of(resolve(family), data)
    model = Weighted(Prior(found.spec, found.data), found.data, seed=seed)
    model.refine(size)
    return model


@np.errstate(all="ignore")
def on_a_grid(data, typical, cure=None):
    """Return Weibull's B10 and the log of prior times likelihood times volume, from the manual."""
    log_shape, level = np.meshgrid(np.linspace(-1.5, 2.5, 90), np.linspace(-6, 3, 110))
    shape = np.exp(log_shape)
    total = stats.logistic(0.4, 0.5).logpdf(log_shape) + np.log(4 / 89 * 9 / 109)
    total += stats.logistic(-1, 2 * np.hypot(1, shape / 5)).logpdf(level)
    scale, fails = typical * np.exp(-level / shape), 1 - (cure or 0)
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])

    def sf(time):
        return np.where(np.isinf(time), 0, 1 - fails + fails * law.sf(time))

    exact = data.lower == data.upper
    total += np.log(fails * law.pdf(data.lower[exact])).sum(-1)
    total += np.log(sf(data.lower[~exact]) - sf(data.upper[~exact])).sum(-1)
    if data.entry is not None:
        total -= np.log(sf(data.entry) - sf(data.cutoff)).sum(-1)
    return law.ppf(0.1)[..., 0], np.where(np.isfinite(total), total, -np.inf)


@pytest.mark.parametrize("kind", KINDS)
def test_weibull_agrees_with_quadrature(kind):
    model = drawn("Weibull", data := KINDS[kind])
    b10, mass = on_a_grid(data, np.exp(model.prior.typical))
    assert model.log_evidence == pytest.approx(special.logsumexp(mass), abs=0.05)
    weights = special.softmax(mass).ravel()
    wanted = np.quantile(b10.ravel(), [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    found = pml.compare(data, ["Weibull"]).predict("quantile", 0.1).iloc[0]
    assert found.tolist() == pytest.approx(wanted, abs=0.04 * (wanted[2] - wanted[1]))


def test_three_parameters_agree_with_quadrature():
    model, cures = drawn("cured(Weibull)", data := KINDS["censored"]), np.arange(0.5, 16) / 16
    masses = [on_a_grid(data, np.exp(model.prior.typical), cure)[1] for cure in cures]
    assert model.log_evidence == pytest.approx(special.logsumexp(masses) - np.log(16), abs=0.1)


@pytest.mark.parametrize(
    "family", ["mixture(Weibull, Weibull)", "competing(Weibull, Weibull)", "scaled(GMOIL)"]
)
def test_one_failure_has_the_density_of_the_prior_predictive(family):
    # So few data leave the prior wide, with both of two components' orders alike.
    data = pml.Lifetimes([3.0, 8.0], [1, 0])
    model = drawn(family, data)
    scores = model.prior.quantiles(np.random.default_rng(0).random((40_000, len(model.spec.names))))
    values = model.prior.values(scores)
    usable = np.all([(x > 0) & (x < np.inf) for x in values.values()], axis=0)
    law = resolve(family).freeze(**{name: x[usable] for name, x in values.items()})
    mean = np.sum(law.pdf(3.0) * law.sf(8.0)) / len(usable)
    assert model.log_evidence == pytest.approx(np.log(mean), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["Weibull", "scaled(PowerLindley)"])
def test_simulation_based_calibration(family):
    rng, ranks = np.random.default_rng(0), []
    # The typical time is held, since a prior that moves with the data has no such calibration.
    held = likelihood_of(resolve(family), pml.Lifetimes([1.0]))
    prior = Prior(held.spec, held.data)
    for scores in prior.quantiles(rng.random((400, len(prior.order)))):
        truth = prior.values(scores[None])
        life = resolve(family).freeze(**truth).rvs(15, rng)
        data = pml.Lifetimes(np.minimum(life, 20), life < 20)
        model = Weighted(prior, likelihood_of(resolve(family), data).data, seed=rng)
        model.refine(100, 0.05)
        values = model.draws(200).values
        ranks.append([np.mean(values[name] < truth[name]) for name in truth])
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.01


def test_too_few_effective_draws_are_a_doubt(monkeypatch):
    monkeypatch.setattr(weighted, "_MOST_POINTS", 100)
    result = pml.compare(pml.load_dataset("aarset"), ["mixture(Weibull, Weibull)"])
    with pytest.warns(pml.FitWarning, match="worth only"):
        result.predict("quantile", 0.1)


@pytest.mark.parametrize("family", ["Weibull", "mixture(Weibull, Weibull)"])
def test_heavy_ties_leave_the_estimate_inside_its_interval(family):
    time = np.ceil(6 * np.random.default_rng(0).weibull(2, 3000))
    fit = pml.fit(family, pml.Lifetimes(np.minimum(time, 9), time <= 9).rounded())
    expected, lower, upper = fit.forecast(2).iloc[0]
    assert lower < expected < upper
    assert not any("worth only" in note for note in fit.draws()[0].notes)


def test_no_needle_on_a_chance_cluster():
    result = pml.compare(1000 * np.random.default_rng(4).weibull(2, 200))
    assert result.table.index[0].startswith("mixture")
    assert result.best.family == pml.Weibull
    assert result.predict("hazard", 640)["estimate"].item() == pytest.approx(0.00128, rel=0.15)
    assert "Weibull has the largest share, and not mixture" in " ".join(result.notes())


def test_the_papers_models_answer_in_their_scaled_forms():
    result = pml.compare(pml.load_dataset("repair_times"))
    assert result.shares.filter(like="scaled").sum() > 0.2
    assert result.table["share"]["GMOIL"] == 0
    assert result.table["share"][result.shares.index].tolist() == result.shares.tolist()
    assert result.best is result.fits[result.shares.index[0]]
    mean = result.predict("mean")
    assert mean["estimate"].item() == pytest.approx(4.01, abs=0.01)  # the sample's own


def test_inspected_units_get_an_interval_of_use():
    data = pml.Lifetimes.intervals(
        [0, 250, 500, 750, 1000], [250, 500, 750, 1000, np.inf], weight=[5, 5, 14, 15, 21]
    )
    own = pml.fit(pml.Weibull, data).predict("quantile", 0.1).iloc[0]
    assert pml.compare(data).predict("quantile", 0.1).iloc[0].tolist() == pytest.approx(own, 0.2)


def test_within_the_data_no_interval_is_much_wider_than_the_binomial_one(air):
    ages = np.quantile(air.lower, [0.1, 0.3, 0.5, 0.7, 0.9])
    found, failed = pml.compare(air).predict("cdf", ages), (air.lower <= ages[:, None]).sum(1)
    exact = [np.ptp(stats.binomtest(int(count), 30).proportion_ci()) for count in failed]
    assert (found["upper"] - found["lower"] < exact).all()


def test_drift_starts_at_the_oldest_age_and_says_when_it_matters():
    data = KINDS["censored"]
    drifting, steady = (pml.compare(data, PLAIN, drift=drift) for drift in (None, 0))
    for quantity, at in ("cdf", [5, 30]), ("quantile", 0.05), ("restricted_mean", 25):
        found = drifting.predict(quantity, at)
        np.testing.assert_allclose(found, steady.predict(quantity, at), rtol=1e-4)
        assert not any("drift" in note for note in found.attrs["notes"])
    for ask in lambda result: result.predict("cdf", 60), lambda result: result.forecast(30):
        wide, narrow = ask(drifting), ask(steady)
        assert wide["lower"].item() < narrow["lower"].item()
        assert wide["upper"].item() > narrow["upper"].item()
        assert any("drift=0" in note for note in wide.attrs["notes"])
    assert pml.compare(data, ["Weibull"]).drift == 0
    with pytest.raises(ValueError, match="drift must lie"):
        pml.compare(data, PLAIN, drift=-1)


def test_a_drifting_law_is_a_law():
    model = pml.compare(KINDS["censored"], PLAIN).draws()[0].thinned(9)
    law, age = model.laws([]), np.array([20, 31, 45, 80])
    np.testing.assert_allclose(law.ppf(law.cdf(age[:3])), age[:3] + np.zeros(law.shape), rtol=1e-6)
    rise = (law.cumulative_hazard(age + 1e-4) - law.cumulative_hazard(age - 1e-4)) / 2e-4
    np.testing.assert_allclose(law.hazard(age), rise, rtol=1e-5)


@pytest.mark.parametrize("families", [["Weibull"], ["LogNormal"], ["GMOIL"], ["EEIL"], None])
def test_without_information_a_life_keeps_its_stated_range(families):
    result = pml.compare(pml.Lifetimes([1e-3], [0]), families, priors={"B10": (2000, 20000)})
    found = result.predict("quantile", 0.1)
    assert found.iloc[0, 1:].tolist() == pytest.approx([2000, 20000], rel=0.1)
    assert any("Nothing has failed" in note for note in found.attrs["notes"])


def test_no_failures_and_a_known_shape_give_the_classical_bound():
    data = pml.Lifetimes([1000], [0], weight=[20])
    bounds = [
        pml.compare(data, ["Weibull"], priors={"alpha": pair}).predict(
            "cdf", 300, 0.9, side="upper"
        )
        for pair in [(1.999, 2.001), (1.2, 3.3)]
    ]
    known, doubted = (bound["upper"].item() for bound in bounds)
    assert known == pytest.approx(-np.expm1(np.log(0.1) / 20 * 0.3**2), rel=0.05)
    assert doubted > 1.1 * known


def test_a_prior_is_stated_weighed_and_contradicted(air):
    agreed, opposed = (pml.compare(air, PLAIN, priors={"B10": r}) for r in [(2, 20), (200, 900)])
    assert "Prior: B10 lies between 2 and 20" in repr(agreed)
    assert "without it" in agreed.assumptions()[1]
    assert agreed.doubts == []
    assert any("contradict" in doubt for doubt in opposed.doubts)


def test_priors_hold_at_the_conditions_of_use(tmp_path):
    x = np.repeat([1.0, 2.0], 30)
    data = pml.Lifetimes(LIFE * np.exp(-x), covariates={"x": x})
    priors = {"median": (199, 201), "x": (-3, -0.5)}
    result = pml.compare(data, PLAIN, formula="x", priors=priors, use={"x": -1})
    found = result.predict("quantile", 0.5, covariates={"x": -1})
    assert found.iloc[0].tolist() == pytest.approx([200, 199, 201], abs=0.3)
    pml.save(result, tmp_path / "c.json")
    for again in pml.load(tmp_path / "c.json"), pickle.loads(pickle.dumps(result)):
        np.testing.assert_allclose(again.predict("quantile", 0.5, covariates={"x": -1}), found)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"B10": (20, 2)}, "B10, 20 to 2, must have its lower end first"),
        ({"B10": (-1, 2)}, "impossible: keep B10 > 0"),
        ({"B10": 5}, "must be a pair"),
        ({"B100": (1, 2)}, "priors names 'B100'"),
        ({"shap": (1, 2)}, "priors names 'shap'"),
        ({"B10": (1, 2), "median": (3, 4)}, "B10 and median both fix"),
        ({"B10": (1, 2), "beta": (3, 4)}, "B10 and beta both fix"),
        ({"alpha": (1, 2)}, "For LogNormal: .* in one family alone"),
        ({"shape": (1, 2)}, "shape means different things"),
        ({"shape": (1, 2), "alpha": (1, 2)}, "are about one parameter"),
    ],
)
def test_bad_priors(air, priors, message):
    with pytest.raises(ValueError, match=message):
        pml.compare(air, PLAIN[:2], priors=priors)


def test_a_large_regression_agrees_with_its_standard_errors():
    rng = np.random.default_rng(0)
    x = rng.normal(size=4000)
    data = pml.Lifetimes(rng.weibull(2, 4000) * np.exp(x), covariates={"x": x})
    result = pml.compare(data, ["Weibull", "LogNormal"], formula="x")
    found = result.predict("quantile", 0.1, covariates={"x": 1})
    own = result.fits["Weibull"].predict("quantile", 0.1, covariates={"x": 1})
    np.testing.assert_allclose(found, own, atol=0.05 * np.ptp(own.to_numpy()))


def test_lifelines_data_sets():
    datasets = pytest.importorskip("lifelines.datasets")
    rossi, lung = datasets.load_rossi(), datasets.load_lung()
    forecast = pml.compare(pml.Lifetimes(rossi["week"], rossi["arrest"]).rounded()).forecast(4)
    expected, lower, upper = forecast.iloc[0]
    assert 2 <= lower <= 5 and 8 < expected < 12 and 15 <= upper <= 20
    data = pml.Lifetimes(lung["time"], lung["status"], covariates=lung[["sex"]])
    ratio = pml.compare(data, formula="sex").acceleration_factor({"sex": 2}, {"sex": 1})
    assert ratio.iloc[0].tolist() == pytest.approx([1.49, 1.16, 1.91], rel=0.06)


def test_modes_are_saved(tmp_path):
    data = pml.Lifetimes(LIFE, mode=np.resize(["seal", "shaft", "lid"], 60))
    result = pml.fit_modes(pml.Weibull, data).without("lid")
    pml.save(result, tmp_path / "modes.json")
    again = pml.load(tmp_path / "modes.json")
    assert repr(again) == repr(result)
    np.testing.assert_allclose(again.predict("cdf", 40), result.predict("cdf", 40))


@pytest.mark.parametrize(
    ("family", "by_role", "own"),
    [
        ("Weibull", {"shape": (1, 2), "scale": (40, 50)}, {"alpha": (1, 2), "beta": (40, 50)}),
        ("Gamma", {"scale": (40, 50)}, {"beta": (1 / 50, 1 / 40)}),
        ("LogNormal", {"scale": (40, 50)}, {"mu": np.log([40, 50])}),
    ],
)
def test_a_prior_can_name_the_shape_and_the_scale(air, family, by_role, own):
    named, plain = (pml.compare(air, family, priors=priors) for priors in (by_role, own))
    np.testing.assert_allclose(named.predict("cdf", 30), plain.predict("cdf", 30), rtol=1e-6)
    assert "Prior: scale lies between 40 and 50, with 95% probability." in named.assumptions()
    assert named.priors == by_role


def test_a_shape_given_as_beta_is_questioned(air):
    (doubt,) = (
        d for d in pml.compare(air, "Weibull", priors={"beta": (2, 3)}).doubts if "prior" in d
    )
    assert "contradict" in doubt
    assert "beta is the scale" in doubt


def test_the_drift_is_not_mentioned_if_it_changes_no_digit():
    result = pml.compare(pml.load_dataset("glass_fibres"), ["Weibull", "MOHLWeibull"])
    cdf, survival = (result.predict(quantity, 3).attrs["notes"] for quantity in ("cdf", "survival"))
    assert not any("drift=0" in note for note in cdf)
    assert any("drift=0" in note for note in survival)
