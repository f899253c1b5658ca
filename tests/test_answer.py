"""The one answer of a comparison: who takes part, the average, and the cases that misled."""

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
PLAIN = ["Weibull", "LogNormal", "Gamma", "LogLogistic"]


def stopped(life, stop):
    return pml.Lifetimes(np.minimum(life, stop), life <= stop)


@pytest.fixture(scope="module")
def plain(air):
    return pml.compare(air, PLAIN)


@pytest.mark.parametrize(("quantity", "at"), [("quantile", 0.1), ("hazard", 50), ("mean", None)])
def test_a_named_method_solves_for_the_mean_tail_area(air, quantity, at):
    result = pml.compare(air, PLAIN[:3])
    own = [np.log(f.predict(quantity, at, method="delta").iloc[0]) for f in result.fits.values()]
    laws = [stats.norm(o.estimate, (o.upper - o.estimate) / stats.norm.ppf(0.975)) for o in own]
    weight = result.shares[list(result.fits)]

    def solve(p):
        return optimize.brentq(lambda y: np.average([w.cdf(y) for w in laws], 0, weight) - p, -9, 9)

    found = result.predict(quantity, at, method="delta").iloc[0]
    assert found.tolist() == pytest.approx(
        np.exp([solve(p) for p in (0.5, 0.025, 0.975)]), rel=1e-3
    )


def test_sides_and_quantities_agree(plain):
    both = plain.predict("quantile", [0.1, 0.5], 0.8)
    lower = plain.predict("quantile", [0.1, 0.5], 0.9, side="lower")
    assert lower["lower"].tolist() == pytest.approx(both["lower"].tolist())
    assert np.isinf(lower["upper"]).all()
    assert "4 models" in both.attrs["method"]
    # The age at which the cdf's upper band reaches 10% is the B10 life's lower end.
    cdf = plain.predict("cdf", both["lower"], 0.8)
    assert cdf["upper"].tolist() == pytest.approx([0.1, 0.5], rel=0.01)
    survival = plain.predict("survival", both["lower"], 0.8)
    assert (survival["lower"] + cdf["upper"]).tolist() == pytest.approx([1, 1], abs=1e-3)
    later = plain.predict("quantile", 0.5, given=40)["lower"]
    assert plain.predict("cdf", later, given=40)["upper"].item() == pytest.approx(0.5, rel=0.01)
    assert plain.predict("survival", 0).to_numpy().tolist() == [[1, 1, 1]]
    assert plain.predict("quantile", [0, 1])["estimate"].tolist() == [0, np.inf]


@pytest.mark.parametrize("side", ["both", "upper"])
def test_by_a_named_method_one_model_answers_as_its_fit_does(air, side):
    result = pml.compare(air, ["Weibull", "RateWeibull"])
    assert result.shares.to_dict() == {"Weibull": 1}
    assert "(Weibull)" in result.table["caution"]["RateWeibull"]
    found, own = (
        r.predict("quantile", 0.1, side=side, method="profile") for r in (result, result.best)
    )
    np.testing.assert_allclose(found, own, rtol=1e-6)


def test_in_a_standard_set_near_copies_gain_no_weight_by_their_number(air):
    copies = ["RateWeibull", "scaled(PowerLindley)", "MOHLWeibull", "GOLiLomax", "GOLiLogLogistic"]
    many = pml.compare(air, ["LogNormal", "Weibull", *copies])
    assert "RateWeibull" not in many.shares
    standard = pml.Comparison(**many.arguments() | {"weights": None})
    two = pml.compare(air, ["LogNormal", "Weibull"], weights={"Weibull": 2})
    assert standard.shares["LogNormal"] == pytest.approx(two.shares["LogNormal"], abs=0.06)


def test_covariates():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    data = pml.Lifetimes(rng.weibull(2, 300) * np.exp(x / 2), covariates={"x": x})
    result = pml.compare(data, [*PLAIN, "PowerLindley"], formula="x")
    assert result.table["unit_free"].all()
    found = result.predict("quantile", [0.1, 0.5], covariates={"x": [-1, 1]})
    true = np.outer(np.exp([-0.5, 0.5]), stats.weibull_min(2).ppf([0.1, 0.5])).ravel()
    assert ((found["lower"] < true) & (true < found["upper"])).all()
    assert (found["upper"] < 1.5 * found["lower"]).all()
    with pytest.raises(ValueError, match="covariates"):
        result.predict("mean")


@pytest.mark.parametrize(
    "name",
    [
        "air_conditioning",
        pytest.param("repair_times", marks=pytest.mark.slow),
        pytest.param("turbocharger", marks=pytest.mark.slow),
    ],
)
def test_minutes_give_the_answer_of_hours(name):
    time = pml.load_dataset(name).lower
    hours, minutes = pml.compare(time), pml.compare(60 * time)
    assert hours.best.family == minutes.best.family
    for quantity, at in ("quantile", [0.01, 0.1, 0.5]), ("mean", None):
        in_hours, in_minutes = (r.predict(quantity, at) for r in (hours, minutes))
        np.testing.assert_allclose(in_minutes, 60 * in_hours, rtol=1e-3)
    moved = (minutes.table["nll"] - hours.table["nll"] - len(time) * np.log(60)).abs() > 0.05
    assert moved.sum() >= 3
    assert hours.table["caution"][moved].str.contains("time unit").all()


def test_a_named_family_takes_part_whatever_its_unit(air):
    result = pml.compare(air, ["GMOIL", "MOIL"])
    assert set(result.shares.index) == {"GMOIL", "MOIL"}
    assert "depends on the time unit" in repr(result)


def test_when_nothing_fits_the_first_line_says_where():
    result = pml.compare(pml.load_dataset("aarset"), [*PLAIN, "GMOIL"])
    assert result.best is None
    assert repr(result).startswith("No model is adequate")
    assert "had failed by age" in result.conclusion()
    with pytest.warns(pml.FitWarning, match="No model is adequate"):
        assert np.isfinite(result.predict("quantile", 0.1)).all(axis=None)


@pytest.mark.slow
def test_aarset_has_two_modes():
    result = pml.compare(pml.load_dataset("aarset"))
    assert result.shares["competing(Weibull, Weibull)"] > 0.9
    # Even that model misses, as a parametric bootstrap of Anderson and Darling's A* agrees.
    assert result.best is None
    b10 = result.predict("quantile", 0.1).iloc[0]
    assert b10.lower < 1 < b10.upper  # 7 of the 50 had failed by then


@pytest.mark.slow
def test_a_defective_subpopulation():
    source = pytest.importorskip("reliability.Datasets").defective_sample()
    time = np.append(source.failures, source.right_censored)
    result = pml.compare(pml.Lifetimes(time, np.arange(len(time)) < len(source.failures)))
    assert result.fits["GMOIL"].adequacy().ok is False
    assert result.shares.index[0].startswith(("cured", "mixture"))
    lives = result.predict("quantile", [0.1, 0.5])
    assert lives["lower"].iloc[0] < 245 < lives["upper"].iloc[0] < 300  # Kaplan-Meier's
    assert lives.attrs["extrapolated"] == [False, True]
    assert "over 1139" in repr(result)


@pytest.mark.slow
def test_late_entry_and_a_leader_with_negative_lifetimes():
    rng = np.random.default_rng(4)
    life, entry = rng.logistic(70, 13, 1500), rng.uniform(0, 40, 1500)
    life, entry = life[life > entry], entry[life > entry]
    data = pml.Lifetimes(np.minimum(life, entry + 40), life <= entry + 40, entry=entry)
    result = pml.compare(data, ["MOHLNormal", "MOHLWeibull", "Weibull"])
    assert "below zero" in result.table["caution"]["MOHLNormal"]
    assert result.predict("quantile", 0.001)["estimate"].item() > 0


def test_a_median_that_the_fleet_may_never_reach():
    rng = np.random.default_rng(1)
    life = np.where(rng.random(400) < 0.2, 100 * rng.weibull(2, 400), np.inf)
    result = pml.compare(
        stopped(life, 500), ["cured(Weibull)", "cured(LogNormal)", "mixture(Weibull, Weibull)"]
    )
    median = result.predict("quantile", 0.5).iloc[0]
    assert 499.9 < median.lower < median.estimate == np.inf
    assert "not reached" in repr(result)
    assert " inf" not in repr(result)


@pytest.mark.slow
def test_the_mean_of_a_test_that_stopped_early():
    true = stats.lognorm(1, scale=np.exp(7))
    samples = (stopped(true.rvs(100, random_state=seed), true.ppf(0.3)) for seed in range(6))
    means = [pml.compare(data).predict("mean") for data in samples]
    lower, upper = np.array([mean[["lower", "upper"]].iloc[0] for mean in means]).T
    assert ((lower > 100) & (lower < true.mean())).all()
    assert (upper > true.mean()).sum() >= 5
    assert all(mean.attrs["extrapolated"] == [True] for mean in means)


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes([310, 365, 420, 1200], [1, 1, 1, 0], weight=[1, 1, 1, 9]),
        pml.Lifetimes(
            [2500, 1800, 900, 1500, 2000, 3000], [1, 1, 1, 0, 0, 0], weight=[1, 1, 1, 900, 600, 50]
        ),
    ],
)
def test_three_failures_choose_no_flexible_family(data):
    result = pml.compare(data)
    assert result.best.k <= 2
    assert result.table["share"][result.table["k"] > 2].sum() < 0.25
    assert "Left out" in " ".join(result.notes())
    b10 = result.predict("quantile", 0.1).iloc[0]
    assert 0 < b10.lower < b10.estimate < 1e6
    assert b10.upper > 3 * b10.lower


def test_two_failures_choose_nothing():
    result = pml.compare(
        pml.Lifetimes.type_i([3, 7], 20, 10), [*PLAIN, "Exponential", "MOHLWeibull"]
    )
    assert result.best is None
    assert "too few failures" in result.conclusion()


def test_mass_below_zero_matters_for_lifetimes_only():
    sample = np.sort(np.random.default_rng(2).normal(10, 4, 200))
    lifetimes = pml.compare(sample[sample > 0], ["Normal", "Weibull"])
    assert "below zero" in lifetimes.table["caution"]["Normal"]
    assert lifetimes.predict("quantile", 0.001)["lower"].item() > 0
    signed = pml.compare(sample - 10, ["Normal", "MOHLNormal"])
    assert signed.best is not None
    b10 = signed.predict("quantile", 0.1).iloc[0]
    assert b10.lower < stats.norm(0, 4).ppf(0.1) < b10.upper < 0


@pytest.mark.slow
def test_a_cutoff_leaves_the_unseen_share_open():
    life = 100 * np.random.default_rng(3).random(30) ** 2  # any long life gives a power law
    result = pml.compare(pml.Lifetimes(life, cutoff=np.full(30, 100)), ["Weibull", "LogNormal"])
    median = result.predict("quantile", 0.5).iloc[0]
    assert median.lower < 100 < 1e6 < median.upper
    assert (result.table["adequacy_p"] > 0.05).all()
    assert "no nonparametric figure" in " ".join(repr(result).split())


@pytest.mark.slow
def test_each_field_model_needs_three_failures_to_a_parameter():
    result = pml.compare(stats.weibull_min(2).rvs(12, random_state=0))
    assert result.left_out == ("mixture(Weibull, Weibull)",)
    assert {"cured(Weibull)", "competing(Weibull, Weibull)"} < set(result.table.index)
