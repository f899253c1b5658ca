"""Lives projected from readings of wear."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml

AGES = np.arange(1.0, 9.0) * 250
# Each path, and the line that it is on its own axes: (x, y, the way back from y).
AXES = {
    "linear": (lambda t: t, lambda y: y, lambda y: y),
    "exponential": (lambda t: t, np.log, np.exp),
    "power": (np.log, np.log, np.exp),
}


def readings(falling=False, units=12):
    rng = np.random.default_rng(3)
    unit, age = np.repeat(np.arange(units), len(AGES)), np.tile(AGES, units)
    wear = rng.uniform(1.5e-3, 3e-3, units)[unit] * age * rng.lognormal(0, 0.05, len(age))
    order = rng.permutation(len(age))
    return unit[order], age[order], (20 - wear if falling else wear)[order]


@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize("path", AXES)
def test_lives_are_where_each_units_own_regression_crosses(path, falling):
    unit, age, wear = readings(falling)
    data, (across, up, back) = pml.Lifetimes.degradation(unit, age, wear, 10, path), AXES[path]
    for row, label in enumerate(data.unit):
        line = stats.linregress(across(age[unit == label]), up(wear[unit == label]))

        def fitted(t, line=line):
            return back(line.intercept + line.slope * across(t))

        with np.errstate(over="ignore"):
            log_life = optimize.bisect(lambda z: fitted(np.exp(z)) - 10, 0, 40)
        assert data.upper[row] == pytest.approx(np.exp(log_life), rel=1e-9)
        assert data.paths.at(AGES)[row] == pytest.approx(fitted(AGES))


def test_a_proportional_path_goes_through_the_origin_in_either_direction():
    unit, age, wear = readings()
    data = pml.Lifetimes.degradation(unit, age, -wear, fails_at=-10, path="proportional")
    slopes = [np.linalg.lstsq(age[unit == u, None], wear[unit == u])[0][0] for u in data.unit]
    assert data.upper == pytest.approx(10 / np.array(slopes))


def test_a_unit_that_leads_away_or_stays_flat_survives_and_is_named():
    wear = [0, 1, 2, 2, 1, 0, 0.1, 0.1, 0.1, 0, 4, 12]
    data = pml.Lifetimes.degradation(np.repeat(list("abcd"), 3), [0, 10, 20] * 4, wear, 10)
    assert data.upper == pytest.approx([100, np.inf, np.inf, 160 / 9])
    assert list(data.lower[1:3]) == [20, 20]
    assert repr(data) == "Lifetimes(4 units: 2 projected failures, 2 right-censored)"
    for words in ("units b, c.", "1 of the 2", "5 times that age (unit a)", "error of each path"):
        assert words in data.source


def test_covariates_carry_over_so_that_an_accelerated_test_gives_its_energy():
    celsius, age = np.repeat([80, 80, 100, 100, 120, 120], 3), np.tile([0.0, 10, 20], 6)
    rate = np.exp(14 - 0.6 * 11604.518 / (celsius + 273.15)) * np.repeat([1, 1.3] * 3, 3)
    columns = {"celsius": celsius, "visit": age}
    data = pml.Lifetimes.degradation(np.arange(18) // 3, age, rate * age, 5, covariates=columns)
    assert list(data.covariates) == ["celsius"] and "left out: visit" in data.source
    fit = pml.fit(pml.LogNormal, data, formula="arrhenius(celsius)")
    assert fit.params["arrhenius(celsius)"] == pytest.approx(0.6, rel=1e-6)


def test_the_paths_go_with_their_rows_and_into_files(tmp_path):
    data = pml.Lifetimes.degradation(*readings(), fails_at=10, path="power")
    data.time_unit = "hours"
    part = data.take([5, 2, 5])
    pml.save(pml.fit(pml.Weibull, part), tmp_path / "fit.json")
    for copy in (part, pml.load(tmp_path / "fit.json").data, pickle.loads(pickle.dumps(part))):
        assert np.diag(copy.paths.at(copy.upper)) == pytest.approx(10)
        own = copy.paths.reading[copy.paths.row == 1]
        assert np.array_equal(own, data.paths.reading[data.paths.row == 2])
        assert (copy.time_unit, copy.paths.remarks()) == ("hours", part.paths.remarks())


@pytest.mark.parametrize(
    ("age", "wear", "limit", "path", "message"),
    [
        ([1, 2, 1, 2], [1, 2, 1, 2], 5, "cubic", "linear, proportional, exponential, power"),
        ([1, 2, 1, 1], [1, 2, 1, 2], 5, "linear", "too few readings of unit b in rows 2, 3"),
        ([1, 2, 0, 1], [1, 2, 0, 2], 5, "power", "too few readings of unit b"),
        ([0, 2, 1, 2], [1, 2, 1, 2], 5, "power", "at age 0 is not 0 in row 0"),
        ([1, 2, 1, 2], [0, 2, 1, 2], 5, "exponential", "reading is 0.* in row 0"),
        ([1, 2, 1, 2], [1, np.nan, 1, 2], 5, "linear", "reading is missing"),
        ([1, 2, 1, 2], [1, 2, 7, 8], 5, "linear", "unit b starts at or past the limit"),
        ([1, 2, 1, 2], [1, 2, 1, 2], np.nan, "linear", "one finite number"),
        ([1, 2, 1, 2], [2, 1, 2, 1], 0, "exponential", "crosses 0"),
    ],
)
def test_readings_without_a_path_are_refused(age, wear, limit, path, message):
    with pytest.raises(ValueError, match=message):
        pml.Lifetimes.degradation(list("aabb"), age, wear, limit, path)


def worn(shape, path, noise="added", seed=0, units=8, limit=40):
    rng = np.random.default_rng(seed)
    errors = rng.normal(0, 0.02, (units, len(AGES)))
    true = rng.lognormal(0, 0.3, (units, 1)) * shape(AGES / 1000)
    wear = {
        "added": true + errors,
        "carried": true + errors.cumsum(1),
        "share": true * np.exp(errors),
    }
    unit, age = np.repeat(np.arange(units), len(AGES)), np.tile(AGES, units)
    return pml.Lifetimes.degradation(unit, age, wear[noise].ravel(), limit, path)


@pytest.mark.parametrize(
    ("shape", "path", "advice"),
    [
        (np.sqrt, "linear", "--path power"),
        (np.square, "proportional", "--path power"),
        (np.exp, "linear", "--path exponential"),
        (lambda t: 1 + t, "power", "--path linear"),
        (lambda t: 1 + t**3, "linear", "fails the test too"),
        (lambda t: t**2 - 2, "linear", "No other path"),
    ],
)
def test_readings_that_bend_away_are_a_doubt_that_names_a_better_path(shape, path, advice):
    fit = pml.fit(pml.LogNormal, worn(shape, path))
    assert any("bend away" in doubt and advice in doubt for doubt in fit.doubts)


@pytest.mark.parametrize(
    ("shape", "path", "noise", "units"),
    [
        (lambda t: 1 + t, "linear", "carried", 8),
        (lambda t: t, "proportional", "added", 3),
        (np.sqrt, "power", "added", 8),
        (np.exp, "exponential", "share", 20),
    ],
)
def test_a_true_path_is_seldom_doubted(shape, path, noise, units):
    doubted = [bool(worn(shape, path, noise, seed, units).paths.doubts()) for seed in range(100)]
    assert np.mean(doubted) <= 0.05


@pytest.mark.parametrize("ages", [[0.1, 0.7], [0.1, 0.3, 0.7]])
def test_readings_on_exact_lines_are_not_doubted(ages):
    unit, age = np.repeat(np.arange(9), len(ages)), np.tile(ages, 9)
    assert not pml.Lifetimes.degradation(unit, age, 0.3 + age / 3, 10).paths.doubts()
