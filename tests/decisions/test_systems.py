"""Systems against the enumeration of their states, and stress against strength."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import pymc_lindley as pml
from tests.known import Known

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

LAWS = [
    (pml.Weibull.freeze(2, 100), stats.weibull_min(2, scale=100)),
    (pml.LogNormal.freeze(4.5, 0.7), stats.lognorm(0.7, scale=np.exp(4.5))),
    (pml.generators.threshold(pml.Exponential).freeze(0.01, 30), stats.expon(30, 100)),
    (pml.Normal.freeze(90, 40), stats.norm(90, 40)),
]
OURS, SCIPYS = zip(*LAWS, strict=True)


def enumerated(survivals, need):
    states = (s for s in itertools.product([0, 1], repeat=len(survivals)) if sum(s) >= need)
    pairs = (zip(state, survivals, strict=True) for state in states)
    return sum(np.prod([s if up else 1 - s for up, s in own], axis=0) for own in pairs)


def estimate(result, *question, **options):
    return result.predict(*question, **options)["estimate"].to_numpy()


@pytest.mark.parametrize("need", [1, 2, 3, 4])
def test_k_of_n_unlike_parts(need):
    def survival(t):
        return enumerated([law.sf(t) for law in SCIPYS], need)

    system, t = pml.system(*OURS, need=need), np.array([10.0, 60, 150, 300])
    np.testing.assert_allclose(estimate(system, "survival", t), survival(t), rtol=1e-9)
    slope = (survival(t - 1e-3) - survival(t + 1e-3)) / 2e-3
    np.testing.assert_allclose(estimate(system, "density", t), slope, rtol=1e-5, atol=1e-30)
    b10 = optimize.brentq(lambda t: survival(t) - 0.9, 1, 500)
    assert estimate(system, "quantile", 0.1).item() == pytest.approx(b10)
    mean = integrate.fixed_quad(survival, 0, 30, n=30)[0] + integrate.quad(survival, 30, np.inf)[0]
    assert estimate(system, "mean").item() == pytest.approx(mean, rel=1e-4)


def test_both_tails_keep_their_digits():
    a, b = pml.Exponential.freeze(1), pml.Exponential.freeze(2)
    assert estimate(pml.system(a, b, need=1), "cdf", 1e-20).item() == pytest.approx(
        2e-40, rel=1e-9, abs=0
    )
    assert estimate(pml.system(a, b), "cumulative_hazard", 1e4).item() == pytest.approx(3e4)
    many = estimate(pml.system(*[a] * 1000, need=990), "survival", 0.01).item()
    assert many == pytest.approx(stats.binom.sf(989, 1000, np.exp(-0.01)))


def test_cured_parts_leave_a_cured_system():
    a, b = (pml.generators.cured(pml.Exponential).freeze(cure, 1) for cure in (0.5, 0.2))
    system = pml.system(a, b, need=1)
    assert estimate(system, "survival", np.inf).item() == pytest.approx(0.6)
    assert np.isinf(estimate(system, "quantile", [0.39, 0.41])).tolist() == [False, True]


def test_a_part_used_twice_shares_its_law_and_a_copy_does_not():
    rates = stats.gamma(5, scale=0.02).ppf((np.arange(2000) + 0.5) / 2000)
    part, copy = (Known(pml.Exponential, None, {"lam": rates}) for _ in range(2))
    nested = pml.system(part, pml.system(part, pml.Exponential.freeze(1e-12)))
    shared, apart = stats.gamma(5, scale=0.04), stats.gamma(10, scale=0.02)
    for system, law in (
        (pml.system(part, part), shared),
        (nested, shared),
        (pml.system(part, copy), apart),
    ):
        found = system.predict("cumulative_hazard", 1).iloc[0]
        np.testing.assert_allclose(found, law.ppf([0.5, 0.025, 0.975]), rtol=0.03)


def test_a_part_that_is_an_average_follows_each_model_by_its_weight():
    laws = {"alpha": 1.0, "beta": 10.0}, {"alpha": 2.0, "beta": 100.0}
    many = [{name: np.full(50, x) for name, x in law.items()} for law in laws]
    system = pml.system(Known(pml.Weibull, None, *many, weights=(0.2, 0.8)), OURS[0])
    short, long = np.exp(-1 - 0.01), np.exp(-0.02)
    for level, lower in (0.7, short), (0.5, long):
        np.testing.assert_allclose(
            system.predict("survival", 10, level).iloc[0], [long, lower, long]
        )
    median = optimize.brentq(lambda t: t / 10 + (t / 100) ** 2 - np.log(2), 1, 100)
    expected = [100 * np.sqrt(np.log(2) / 2), median]
    np.testing.assert_allclose(system.predict("quantile", 0.5).iloc[0, :2], expected)


def test_the_failures_belong_to_the_part_that_ends_the_system():
    rng, size = np.random.default_rng(0), 200_000
    pump, left, right = (law.rvs(size, rng) for law in (SCIPYS[1], SCIPYS[0], SCIPYS[2]))
    life = np.minimum(pump, np.maximum(left, right))
    truth = [np.mean((own == life)[life < 120]) for own in (pump, left, right)]
    fans = pml.system(left=OURS[0], right=OURS[2], need=1)
    table = pml.system(fans=fans, pump=OURS[1]).importance(120)
    found = table["estimate"][["pump", "left of fans", "right of fans"]]
    np.testing.assert_allclose(found, truth, atol=0.004)
    assert table.attrs["verdict"].startswith("It is limited most by pump, with")


def test_parts_bring_their_formulas_and_the_limits_of_their_data():
    load = np.repeat([1.0, 2.0], 10)
    times = 50 / load * np.random.default_rng(0).weibull(2, 20)
    seal = pml.fit(pml.Weibull, pml.Lifetimes(times, covariates={"load": load}), formula="load")
    system, use = pml.system(seal=seal, shaft=OURS[0]), {"load": [1, 1.5]}
    truth = estimate(seal, "survival", [20, 200], covariates=use) * np.tile(
        SCIPYS[0].sf([20, 200]), 2
    )
    table = system.predict("survival", [20, 200], covariates=use)
    np.testing.assert_allclose(table["estimate"], truth)
    assert table.attrs["extrapolated"] == [False, True, False, True]
    assert any(note.startswith("Seal: Extrapolation") for note in table.attrs["notes"])
    assert "For load = 1" in repr(system)


def test_what_a_system_refuses():
    with pytest.raises(ValueError, match="at least one part"):
        pml.system()
    with pytest.raises(ValueError, match="from 1 to 2"):
        pml.system(*OURS[:2], need=3)
    with pytest.raises(TypeError, match="frozen law"):
        pml.system(pml.Weibull)
    with pytest.raises(ValueError, match="single value"):
        pml.system(pml.Weibull.freeze([1, 2], 5))
    with pytest.raises(ValueError, match="the limit is 200"):
        pml.system(*OURS * 10, need=20)
    with pytest.raises(ValueError, match="which units run"):
        pml.system(*OURS).forecast(10)


@pytest.mark.parametrize(
    ("strength", "stress", "chance"),
    [
        (pml.Lindley.freeze(1), pml.Lindley.freeze(3), 0.80859375),
        (
            pml.Weibull.freeze(1.058811, 77.581594),
            pml.Weibull.freeze(0.770821, 12.222218),
            0.861329,
        ),
        (
            pml.Normal.freeze(5, 1),
            pml.Normal.freeze(-1, 0.01),
            stats.norm.cdf(6 / np.hypot(1, 0.01)),
        ),
        (pml.LogNormal.freeze(3, 0.01), pml.LogNormal.freeze(0, 1), stats.norm.cdf(3 / 1.00005)),
    ],
)
def test_strength_against_stress_as_laws_and_as_draws(strength, stress, chance):
    drawn = Known(strength.family, None, strength.params)
    for own, error in (strength, 5e-6), (drawn, 1e-3):
        found = pml.stress_strength(own, stress).iloc[0]
        np.testing.assert_allclose(1 - found, 1 - chance, rtol=error)


def test_two_exponential_samples_have_the_exact_interval():
    # The counts and the totals of Nelson's insulating fluid at 30 and at 34 kV.
    samples = (total / n * np.linspace(0.1, 1.9, n) for n, total in ((11, 833.6), (19, 272.82)))
    strength, stress = (pml.fit(pml.Exponential, sample) for sample in samples)
    found = pml.stress_strength(strength, stress).iloc[0]
    assert found["estimate"] == pytest.approx(0.840705, abs=1e-6)
    np.testing.assert_allclose(found[1:], [0.719762, 0.921351], atol=0.004)
    np.testing.assert_allclose(pml.stress_strength(stress, stress).iloc[0], 0.5, atol=1e-4)


def test_many_fitted_parts_in_series_are_not_made_to_look_worse():
    # The log of each rate is known to within a normal error, and the estimates lie at its evenly
    # spaced quantiles. The truth should then be near the middle of the interval, though the plain
    # draws centre on 32.
    errors = 0.7 * stats.norm.ppf((np.arange(20) + 0.5) / 20)
    spread = np.exp(0.7 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    parts = []
    for rate in np.exp(errors):
        parts.append(Known(pml.Exponential, None, {"lam": rate * spread}))
        inference = parts[-1].parts[0][0]
        inference.model = inference.model._replace(best={"lam": rate})
    found = pml.system(*parts).predict("cumulative_hazard", 1, level=0.5).iloc[0]
    assert found["lower"] < 20 < found["upper"] < found["estimate"]
