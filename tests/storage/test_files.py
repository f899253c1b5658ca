import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pymc_lindley as pml
from pymc_lindley import generators as g
from pymc_lindley.search import multistart

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

RNG = np.random.default_rng(2)
COVARIATES = pd.DataFrame({"age": RNG.uniform(40, 70, 40), "arm": list("ab") * 20})
TRIAL = pml.Lifetimes(RNG.weibull(2, 40) * 90, RNG.random(40) < 0.8, covariates=COVARIATES)
AWKWARD = pd.DataFrame(
    {
        "real": [0.1 + 0.2, np.nan, -np.inf],
        "single": np.array([1.1, np.nan, 3], "float32"),
        "whole": [1, 2**62 + 1, 3],
        "flag": [True, False, True],
        "text": ["nan", None, "é inf"],
        "mixed": [1, "1", np.inf],
        "nullable": pd.array([1, None, 3], "Int64"),
        "levels": pd.Categorical(["lo", None, "hi"], ["lo", "mid", "hi"], ordered=True),
        "bins": pd.cut([1, 5, 9], 3),
        "when": pd.to_datetime(
            ["2020-01-02 03:04:05.000000006", None, "2021-01-01"], format="mixed"
        ),
        "zoned": pd.date_range("2020-03-28", periods=3, tz="Europe/Paris"),
        "day": [datetime.date(2020, 1, day) for day in (1, 2, 3)],
        "span": pd.to_timedelta([1, None, 3], "D"),
        7: [1.0, 2.0, 3.0],
    }
)


@pytest.fixture
def again(tmp_path, monkeypatch):
    def round_trip(result, **options):
        pml.save(result, tmp_path / "saved.json")
        json.loads((tmp_path / "saved.json").read_text(), parse_constant=pytest.fail)
        with monkeypatch.context() as patch:
            patch.setattr(multistart, "minimise", lambda *_, **__: pytest.fail("load searched"))
            return pml.load(tmp_path / "saved.json", **options)

    return round_trip


def assert_same_data(one, other):
    # The spells are worked out from the rest, on first use.
    own, others = ({*vars(data)} - {"spells"} for data in (one, other))
    for name in own | others:  # one that is not set has the default of the class
        if isinstance(value := getattr(one, name), pd.DataFrame):
            assert_frame_equal(value, getattr(other, name), check_exact=True)
        else:
            np.testing.assert_array_equal(value, getattr(other, name), strict=True)


def assert_same_fit(one, other):
    assert (one.family, one.fixed, one.k, repr(one)) == (
        other.family,
        other.fixed,
        other.k,
        repr(other),
    )
    assert_series_equal(one.params, other.params, check_exact=True)
    assert_frame_equal(one.cov, other.cov, check_exact=True)
    assert_same_data(one.data, other.data)


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes([1, 2, 3], [1, 0, 1], covariates=AWKWARD, mode=["wear", None, 2]),
        pml.Lifetimes([1, 2, 3], entry=[0, 1, 0], cutoff=[9, np.inf, 4], weight=[0.5, 0, 3]),
        pml.Lifetimes.intervals([-np.inf, -2, 0.1], [-1, np.inf, 0.3]),
        pml.Lifetimes.type_i([1, 2], 9, 2.5),
        pml.Lifetimes.type_ii([1, 2], 9),
        pml.Lifetimes.progressive([1, 2], [3, 0]),
        pml.Lifetimes([1.5, 2.5]).rounded(),
        pml.load_dataset("aarset"),
    ],
    ids=repr,
)
def test_every_kind_of_data(again, data):
    assert_same_data(again(data), data)


def test_data_from_a_file_keep_their_lines(again, tmp_path):
    (tmp_path / "t.csv").write_text("time,status,site\n5,1,a\n\n8,0,b\n9,1,\n")
    data = pml.read_lifetimes(tmp_path / "t.csv")
    assert_same_data(again(data), data)


@pytest.mark.parametrize(
    ("status", "family", "data"),
    [
        ("converged", "GMOIL", "air_conditioning"),
        ("boundary", "GIPL", "repair_times"),
        ("boundary", "TransmutedLogLogistic", "turbocharger"),
        ("unidentified", g.scaled(pml.Weibull), "repair_times"),
        ("unbounded", "Weibull", [3.0, 3.0, 3.0]),
        ("failed", "RateWeibull", 1e200 * np.linspace(1, 1.1, 9)),
    ],
)
def test_every_verdict(again, status, family, data):
    fit = pml.fit(family, pml.load_dataset(data) if isinstance(data, str) else data)
    loaded = again(fit)
    assert loaded.status == status
    assert_same_fit(loaded, fit)
    if np.isfinite(fit.nll):
        bands = (f.predict("quantile", 0.1, method="delta") for f in (fit, loaded))
        assert_frame_equal(*bands, check_exact=True)


def test_a_loaded_fit_predicts_profiles_and_plots(again, every_kind):
    family = g.scaled(g.marshall_olkin(pml.Lindley, alpha="tilt"))
    fit = pml.fit(family, every_kind, fixed={"theta": 1.5})
    loaded = again(fit)
    assert_same_fit(loaded, fit)
    assert_frame_equal(loaded.predict("cdf", [1, 3]), fit.predict("cdf", [1, 3]))
    assert_frame_equal(loaded.ci(method="profile"), fit.ci(method="profile"))
    assert pml.plots.survival(loaded).lines


@pytest.mark.parametrize("formula", ["scale(age) * C(arm)", {"alpha": "arm", "time": "log(age)"}])
def test_a_formula(again, formula):
    fit = pml.fit("Weibull", TRIAL, formula=formula)
    loaded, at = again(fit), {"age": 50, "arm": "b"}
    assert_same_fit(loaded, fit)
    assert_frame_equal(*(f.predict("cdf", 40, covariates=at) for f in (fit, loaded)))


def test_readings_of_wear_and_steps_of_stress(again):
    unit, age = np.repeat(list("abcd"), 3), np.tile([1.0, 2.0, 3.0], 4)
    wear = pml.Lifetimes.degradation(unit, age, age * np.repeat([1, 2, 3, 5], 3), fails_at=30)
    loaded = again(pml.fit("LogNormal", wear))
    assert loaded.data.paths.at(np.array([10.0])).ravel() == pytest.approx([10, 20, 30, 50])
    assert loaded.assumptions() == wear.paths.remarks() != []
    unit, start = list("aabbccdd"), [0, 5] * 4
    stop, failed = [5, 6, 5, 7.5, 5, 9, 5, 12], [0, 1] * 4
    volts = {"volts": [10, 40, 10, 30, 20, 30, 10, 20]}
    steps = pml.Lifetimes(stop, failed, entry=start, unit=unit, covariates=volts)
    fit = pml.fit("LogNormal", steps, formula="log(volts)")
    assert fit.likelihood.spec.history is not None
    one, other = (x.predict("quantile", 0.5, covariates={"volts": 9}) for x in (fit, again(fit)))
    assert_frame_equal(one, other)


@pytest.mark.parametrize("method", ["mps", "wls", "rrx"])
def test_other_estimators(again, air, method):
    fit = pml.fit("Weibull", air, method=method)
    loaded = again(fit)
    assert (loaded.method, loaded.nll, loaded.params.tolist()) == (method, fit.nll, [*fit.params])
    assert np.isnan(loaded.aic)


def test_the_weights_of_a_comparison(again, air):
    result = pml.compare(air, ["Weibull", "LogNormal"], weights={"Weibull": 3})
    assert again(result).table["prior_weight"]["Weibull"] == pytest.approx(0.75)


def test_a_comparison(again):
    result = pml.compare([-1.0, 2, 3, 5, 4, 2.5, 3.3], ["Normal", "Weibull", "MOHLNormal"])
    loaded = again(result)
    assert loaded.table.loc["Weibull", "status"] == "failed"
    assert_frame_equal(loaded.table, result.table, check_exact=True)
    assert (repr(loaded), loaded.families) == (repr(result), result.families)
    for name, fit in result.fits.items():
        assert_same_fit(loaded.fits[name], fit)


@pytest.mark.parametrize(
    "name",
    ["cured(threshold(Weibull))", "exponentiated(competing(Exponential, Weibull(alpha=3)))"],
)
def test_combinations(again, name):
    fit = pml.fit(name, TRIAL)
    assert_same_fit(again(fit), fit)


def odd_power(factor):
    @pml.generator()
    def odd_power(z, k):
        return factor * k * z, pml.ops.log(factor * k)

    return odd_power


def test_a_stage_of_ones_own_is_passed_in(again):
    fit = pml.fit(g.cured(odd_power(1.0)(pml.Lindley)), TRIAL)
    with pytest.raises(ValueError, match=r"pass stages=\[odd_power\]"):
        again(fit)
    with pytest.raises(ValueError, match="not the one that was saved"):
        again(fit, stages=[odd_power(2.0)])
    assert repr(again(fit, stages=odd_power(1.0))) == repr(fit)


def test_a_stored_formula_does_not_run(again, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula, marker = "I(age + 0 * len(str(open('marker', 'w').close())))", Path("marker")
    for result in (
        pml.fit("Weibull", TRIAL, formula=formula),
        pml.compare(TRIAL, ["Weibull"], formula=formula),
    ):
        marker.unlink()
        with pytest.raises(ValueError, match="pass it again as formula="):
            again(result)
        with pytest.raises(ValueError, match="does not go with this formula"):
            again(result, formula="arm")
        assert not marker.exists()
        assert repr(again(result, formula=formula)) == repr(result)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "time,status\n1,1\n", "not written by"),
        (lambda text: '{"nll": 3}', "not written by"),
        (lambda text: "[1]", "not written by"),
        (lambda text: text.replace('"pymc_lindley":1', '"pymc_lindley":99'), "later .* Upgrade"),
        (lambda text: text.replace('"relative_cov"', '"cov"'), "damaged: it lacks 'relative_cov'"),
        (lambda text: text.replace('"values":[', '"values":[1,'), "damaged"),
        (lambda text: text.replace('"exponential"', '"os.system"'), "no built-in stage"),
        (lambda text: text.replace('"converged"', '"fine"'), "not a verdict"),
    ],
)
def test_a_bad_file(tmp_path, air, spoil, message):
    path = tmp_path / "fit.json"
    pml.save(pml.fit("Weibull", air), path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=message):
        pml.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again(tmp_path, air, encoding):
    path, fit = tmp_path / "fit.json", pml.fit("Weibull", air)
    pml.save(fit, path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=4), encoding, newline="\r\n")
    assert_same_fit(pml.load(path), fit)


def test_a_failed_save_leaves_the_old_file(tmp_path, air):
    pml.save(air, tmp_path / "data.json")
    with pytest.raises(TypeError, match="Cannot store"):
        pml.save(pml.Lifetimes([1], covariates={"x": [object()]}), tmp_path / "data.json")
    with pytest.raises(TypeError, match="save takes"):
        pml.save(pml.Weibull, tmp_path / "data.json")
    assert [path.name for path in tmp_path.iterdir()] == ["data.json"]
    assert_same_data(pml.load(tmp_path / "data.json"), air)
