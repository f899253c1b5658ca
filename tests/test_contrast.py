"""Is B better than A: contrasts, effects, residuals and the warning of unequal shapes."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pymc_lindley as pml

RNG = np.random.default_rng(8)
TABLE = pd.DataFrame({"arm": list("ABC") * 50, "age": RNG.normal(0, 1, 150)})
LIFE = 100 * np.exp(0.4 * (TABLE["arm"] == "B") - 0.5 * TABLE["age"]) * RNG.weibull(2, 150)
TIME, FAILED = np.minimum(LIFE, 200).to_numpy(), (LIFE < 200).to_numpy()
DATA = pml.Lifetimes(TIME, FAILED, covariates=TABLE)
A, B = {"arm": "A"}, {"arm": "B"}


@pytest.fixture(scope="module")
def fit():
    return pml.fit("Weibull", DATA, formula="arm + age")


def test_lung_as_in_r():
    lung = pytest.importorskip("lifelines.datasets").load_lung()
    data = pml.Lifetimes(lung["time"], lung["status"], covariates=lung[["sex"]])
    time, hazard = (pml.fit("Weibull", data, formula={key: "sex"}) for key in ("time", "hazard"))
    for fit, ratio, measure in ((time, 1.485, "time ratio"), (hazard, 0.592, "hazard ratio")):
        table = fit.effects()
        assert (table.columns.name, table.attrs["measure"]) == (measure, [measure])
        assert table.loc["sex", ["estimate", "p"]].tolist() == pytest.approx([ratio, 0.00126], 2e-3)
        lives = fit.contrast("quantile", 0.1, {"sex": 2}, {"sex": 1})
        assert lives.iloc[0].tolist() == pytest.approx([1.485, 1.16, 1.92], rel=0.03)
        assert not fit.formula_doubts


@pytest.mark.filterwarnings("ignore:The model does not fit")
def test_terms_against_least_squares():
    """Without censoring, a LogNormal fit is least squares on the log times."""
    y, dummies = np.log(LIFE), pd.get_dummies(TABLE["arm"]).to_numpy(float)[:, 1:]
    age = TABLE[["age"]].to_numpy()
    terms = [dummies, age, dummies * age]

    def solved(parts):
        return np.linalg.lstsq(np.column_stack([np.ones(150), *parts]), y)[:2]

    coefficients, squares = solved(terms)
    expected = []
    for i, term in enumerate(terms):
        ratio = 150 * np.log(solved(terms[:i] + terms[i + 1 :])[1] / squares).item()
        expected += [stats.chi2.sf(ratio, term.shape[1])] * term.shape[1]
    table = pml.fit(
        "LogNormal", pml.Lifetimes(LIFE, covariates=TABLE), formula="arm * age"
    ).effects()
    assert table["estimate"].tolist() == pytest.approx(np.exp(coefficients[1:]))
    assert table["p"].tolist() == pytest.approx(expected, rel=1e-5)
    assert any("interaction" in note for note in table.attrs["notes"])
    assert not any("differ in shape" in note for note in table.attrs["notes"])


def population(fit, arm):
    scales = fit.params["beta"] * np.exp(
        fit.params["age"] * TABLE["age"].to_numpy() + fit.params.get(f"arm[T.{arm}]", 0)
    )
    law = stats.weibull_min(fit.params["alpha"], scale=scales)
    return (lambda t: law.sf(t).mean()), (lambda t: law.pdf(t).mean())


FIGURES = {
    "survival": lambda sf, pdf, given: sf(90) / sf(given),
    "density": lambda sf, pdf, given: pdf(90) / sf(given),
    "hazard": lambda sf, pdf, given: pdf(90) / sf(90),
    "cumulative_hazard": lambda sf, pdf, given: np.log(sf(given) / sf(90)),
    "restricted_mean": lambda sf, pdf, given: given + integrate.quad(sf, given, 90)[0] / sf(given),
    "mrl": lambda sf, pdf, given: integrate.quad(sf, 90, 5000)[0] / sf(90),
    "quantile": lambda sf, pdf, given: optimize.brentq(lambda t: sf(t) / sf(given) - 0.9, 1, 900),
}


@pytest.mark.filterwarnings("ignore:Extrapolation")
@pytest.mark.parametrize(("quantity", "given"), [*((q, 30) for q in FIGURES), ("quantile", None)])
def test_covariates_that_are_left_out_are_those_of_the_population(fit, quantity, given):
    at = 0.1 if quantity == "quantile" else 90
    table = fit.contrast(quantity, at, B, A, "difference", given=given)
    one, other = (FIGURES[quantity](*population(fit, arm), given or 0) for arm in "BA")
    estimate, lower, upper = table.iloc[0]
    assert estimate == pytest.approx(one - other, rel=1e-4)
    assert lower < estimate < upper
    assert "averaged over age" in table.attrs["notes"][-1]


def test_a_ratio_of_lives_is_the_time_ratio(fit):
    ratio = fit.effects().loc["arm[T.B]"].iloc[:3]
    averaged, held = (fit.contrast("quantile", [0.1, 0.5], B | x, A | x) for x in ({}, {"age": 1}))
    np.testing.assert_allclose(averaged, held, rtol=1e-6)
    np.testing.assert_allclose(held, [ratio] * 2, rtol=0.02)
    bound = fit.contrast("quantile", 0.1, B, A, level=0.975, side="lower").iloc[0]
    assert (bound["lower"], bound["upper"]) == (pytest.approx(held["lower"].iloc[0]), np.inf)


def test_a_comparison_gives_the_probability_too(fit):
    result = pml.compare(DATA, ["Weibull", "LogNormal", "Gamma"], formula="arm + age")
    table = result.contrast("quantile", 0.1, {"arm": "C"}, A)
    reverse = result.contrast("quantile", 0.1, A, {"arm": "C"}, "difference")
    fits = [result.fits[name] for name in result.shares.index]
    each = stats.norm.cdf([own.params["arm[T.C]"] / own.se["arm[T.C]"] for own in fits])
    assert table["prob_greater"].item() == pytest.approx(result.shares @ each, abs=0.04)
    assert table["prob_greater"].item() + reverse["prob_greater"].item() == pytest.approx(1, 0.01)
    np.testing.assert_allclose(result.effects(), fit.effects().iloc[:, :3], rtol=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"arm": "D"}, A), "arm are 'A', 'B', 'C'"),
        ((A, A), "the same conditions"),
        (({"Arm": "B"}, A), "does not use Arm"),
        (({"arm": ["B", "C"]}, A), "one set"),
        ((B,), "versus="),
        ((B, A, "odds"), "ratio"),
    ],
)
def test_bad_contrasts(fit, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit.contrast("survival", 50, *arguments)


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
def test_a_group_without_failures():
    data = pml.Lifetimes(TIME, FAILED & (TABLE["arm"] != "B"), covariates=TABLE)
    fit = pml.fit("Exponential", data, formula="arm")
    estimate, lower, upper, _ = fit.effects(method="profile").loc["arm[T.B]"]
    in_a, in_b = (TIME[TABLE["arm"] == arm].sum() for arm in "AB")
    loss = FAILED[TABLE["arm"] == "A"].sum() * np.log1p(in_b / in_a / lower)
    assert (estimate, upper, 2 * loss) == (np.inf, np.inf, pytest.approx(3.8415, rel=1e-4))
    # Given the number of failures, that of arm B is binomial, which gives the exact bound.
    bound = fit.contrast("quantile", 0.1, B, A, side="lower")
    exact = in_b / in_a / np.expm1(np.log(20) / FAILED[TABLE["arm"] == "A"].sum())
    assert bound.iloc[0].tolist() == pytest.approx([np.inf, exact, np.inf], rel=1e-3)
    table = pml.compare(data, ["Weibull"], formula="arm").contrast("quantile", 0.1, B, A)
    assert table["lower"].item() > 1
    assert any("No unit with arm = B failed" in note for note in table.attrs["notes"])


def test_residuals(fit):
    law = stats.weibull_min(fit.params["alpha"], scale=fit.distribution_at(TABLE).ppf(1 - 1 / np.e))
    assert fit.residuals("cox_snell").tolist() == pytest.approx(-law.logsf(TIME))
    martingale = fit.residuals()
    # The scores of a Weibull fit are sums of martingale residuals.
    assert [martingale.sum(), martingale @ TABLE["age"]] == pytest.approx([0, 0], abs=1e-6)
    own = np.where(FAILED, law.logpdf(TIME), law.logsf(TIME))
    saturated = FAILED * stats.weibull_min(fit.params["alpha"], scale=TIME).logpdf(TIME)
    deviance = np.sign(martingale) * np.sqrt(2 * (saturated - own))
    assert fit.residuals("deviance").tolist() == pytest.approx(deviance.tolist())


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize("cutoff", [None, 700 + 0 * TIME])
def test_residuals_of_intervals_with_late_entry(cutoff):
    lower, entry = np.floor(TIME / 40) * 40, np.where(np.arange(150) % 2 * TIME > 40, 20.0, 0.0)
    upper = np.where(FAILED, lower + 40, np.inf)
    fit = pml.fit("Weibull", pml.Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff))
    law = stats.weibull_min(fit.params["alpha"], scale=fit.params["beta"])
    last = 0 if cutoff is None else law.sf(700)
    for row in (lower.argmin(), FAILED.argmin(), (FAILED & (entry > 0)).argmax()):
        high, low = (
            (law.sf(end[row]) - last) / (law.sf(entry[row]) - last) for end in (lower, upper)
        )
        mean = integrate.quad(lambda u: -np.log(u), max(low, 0), high)[0] / (high - max(low, 0))
        assert fit.residuals()[row] == pytest.approx(1 - mean)


@pytest.mark.parametrize(
    ("family", "key"), [("Weibull", "hazard"), ("LogNormal", "time"), ("Exponential", "time")]
)
def test_crossing_curves_draw_a_warning(family, key):
    life = 100 * np.random.default_rng(2).weibull(np.where(TABLE["arm"] == "B", 3.0, 1.0))
    data = pml.Lifetimes(life, covariates=TABLE)
    fit = pml.fit(family, data, formula={key: "arm"})
    with pytest.warns(pml.FitWarning, match=r"arm differ in shape.*'alpha': 'arm'"):
        fit.effects()
    with pytest.warns(pml.FitWarning, match="with a shape for each"):
        ratio = fit.contrast("quantile", 0.1, B, A)["estimate"].item()
    peer = stats.lognorm if family == "LogNormal" else stats.weibull_min
    b, a = (peer(*peer.fit(life[TABLE["arm"] == arm], floc=0)).ppf(0.1) for arm in "BA")
    assert ratio == pytest.approx(b / a, rel=1e-3)
    assert not pml.fit("Weibull", data, formula={key: "arm", "alpha": "arm"}).formula_doubts


def test_a_baseline_far_from_the_data_is_named():
    data = pml.Lifetimes(TIME, FAILED, covariates=TABLE.assign(age=TABLE["age"] + 12))
    assert "center(x)" in pml.fit("LogLogistic", data, formula={"hazard": "age"}).formula_doubts[0]
    assert not pml.fit("LogLogistic", data, formula={"hazard": "center(age)"}).formula_doubts


@pytest.mark.slow
def test_crossing_curves_draw_a_warning_from_a_posterior_too():
    life = 100 * np.random.default_rng(2).weibull(np.where(TABLE["arm"] == "B", 3.0, 1.0))
    data = pml.Lifetimes(life, covariates=TABLE)
    idata = pml.sample("Weibull", data, formula="arm", seed=1, progressbar=False)
    with pytest.warns(pml.FitWarning, match="arm differ in shape"):
        assert pml.Posterior(idata).contrast("quantile", 0.1, B, A).isna().all(axis=None)
