"""Temperatures, the named laws of life against stress, splines, and the limits on a formula."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml
from pymc_lindley.model import acceleration
from pymc_lindley.model.specification import Specification

OVEN = pd.read_csv(Path(__file__).parents[2] / "docs" / "examples" / "oven.csv")
CELSIUS = OVEN["celsius"]
X = np.random.default_rng(0).uniform(1, 9, 80)
LIFE = np.exp(np.sin(X) + np.random.default_rng(1).normal(0, 0.3, 80))


def oven(**columns):
    return pml.Lifetimes(OVEN["hours"], OVEN["failed"], covariates=columns)


@pytest.mark.parametrize(
    ("values", "unit"),
    [(CELSIUS, "'C'"), (CELSIUS + 273.15, "'K'"), (CELSIUS * 1.8 + 32, "unit='fahrenheit'")],
)
def test_the_activation_energy_is_the_same_in_any_unit(values, unit):
    data, formula = oven(t=values), f"arrhenius(t, {unit})"
    (law,) = acceleration.life_stress_laws(
        spec := Specification.build(pml.LogNormal, data, formula)
    )
    by_hand = pml.fit(pml.LogNormal, oven(x=11604.518 / (CELSIUS + 273.15)), formula="x")
    energy = pml.fit(pml.LogNormal, data, formula=formula).params[law.coefficient]
    assert energy == pytest.approx(by_hand.params["x"]) and round(energy, 3) == 0.671
    assert law.axis(values) == pytest.approx(by_hand.data.covariates["x"].to_numpy())
    assert not acceleration.assumptions(spec, data)


@pytest.mark.parametrize(
    ("name", "values", "reaction"),
    [
        ("celsius", CELSIUS + 273.15, "asked"),
        ("temp", CELSIUS + 273, "asked"),
        ("TempK", CELSIUS + 250, "asked"),
        ("temp", CELSIUS + 250, "doubted"),
        ("temp_C", CELSIUS + 250, ""),
        ("temp", CELSIUS + 3, ""),
    ],
)
def test_values_that_look_like_kelvin_are_questioned(name, values, reaction):
    data, formula = oven(**{name: values}), f"arrhenius({name})"
    notes = acceleration.assumptions(Specification.build(pml.Weibull, data, formula), data)
    doubts = [note for note in notes if note.doubt]
    assert [f"arrhenius({name}, 'K')" in note for note in doubts] == ([True] if reaction else [])
    if reaction == "asked":
        with pytest.raises(ValueError, match=f"Is {name} in kelvin"):
            pml.fit(pml.Weibull, data, formula=formula)
        with pytest.raises(ValueError, match=f"Is {name} in kelvin"):
            pml.compare(data, formula=formula)
    else:
        doubts = pml.fit(pml.Weibull, data, formula=formula).doubts
        assert any("in kelvin?" in doubt for doubt in doubts) == bool(reaction)


@pytest.mark.parametrize("name", ["fahrenheit", "TempF", "TEMPF", "temp_f", "Oven (°F)", "T ℉"])
def test_a_heading_in_fahrenheit_is_questioned(name):
    data = oven(**{name: CELSIUS * 1.8 + 32})
    with pytest.raises(ValueError, match=r"in Fahrenheit\? .*, 'F'\) if so"):
        pml.fit(pml.Weibull, data, formula=f"arrhenius(`{name}`)")
    acceleration.require_temperature_unit(f"arrhenius(`{name}`, 'F')", data)


@pytest.mark.parametrize(
    ("given", "stated"),
    [("temp", True), ("temp + 5", True), ("temp, 'C'", False), ("oven_F_celsius", False)],
)
def test_celsius_is_stated_where_it_is_only_assumed(given, stated):
    data = oven(temp=CELSIUS, oven_F_celsius=CELSIUS)
    fit = pml.fit(pml.LogNormal, data, formula=f"arrhenius({given})")
    notes = fit.predict("quantile", 0.1, covariates=data.covariates[-1:]).attrs["notes"]
    assert any(f"{given} is taken to be in degrees Celsius" in note for note in notes) == stated
    assert not any("Celsius" in doubt for doubt in fit.doubts)


@pytest.mark.parametrize(
    ("formula", "has_range"),
    [
        ("C(lot)", False),
        ("C(lot, contr.sum) + x", False),
        ("C(`lot no`):x", False),
        ("lot", True),
        ("C(lot > 102)", True),
        ({"time": "C(lot)", "hazard": "log(lot)"}, True),
    ],
)
def test_a_column_that_is_taken_only_as_labels_has_no_range(formula, has_range):
    lot = 101 + np.arange(len(X)) % 4
    data = pml.Lifetimes(LIFE, lot < 104, covariates={"lot": lot, "lot no": lot, "x": X})
    spec = Specification.build(pml.LogNormal, data, formula)
    assert bool(acceleration.untested(spec, data, {"lot": 104, "lot no": 104})) == has_range


def test_a_use_temperature_in_celsius_is_noticed_under_a_formula_in_kelvin():
    data = oven(t=CELSIUS + 273.15)
    spec = Specification.build(pml.Weibull, data, "arrhenius(t, 'K')")
    for use, noticed in ((40, True), (313, False)):
        notes = acceleration.untested(spec, data, {"t": use})
        assert any("is read in kelvin" in note for note in notes) == noticed


def test_only_a_term_that_stands_alone_on_time_is_a_named_law():
    data = pml.Lifetimes(X**-2 * LIFE, covariates={"the load": X, "lot": X % 1 > 0.5})

    def exponents(formula):
        laws = acceleration.life_stress_laws(Specification.build(pml.LogNormal, data, formula))
        fit = pml.fit(pml.LogNormal, data, formula=formula)
        return {law.label: law.factor * fit.params[law.coefficient] for law in laws}

    slope = {"Power-law exponent of the load": np.polyfit(np.log(X), np.log(data.lower), 1)[0]}
    assert exponents("log(the load)") == pytest.approx(slope)
    assert exponents("np.log10(`the load`)") == pytest.approx(slope)
    for formula in ("log(the load) * lot", "log(the load + 1)", {"hazard": "log(the load)"}):
        assert not exponents(formula)


def test_a_natural_spline_spans_the_natural_splines():
    from scipy.interpolate import CubicSpline

    data = pml.Lifetimes(LIFE, covariates={"x": X})
    fit = pml.fit(pml.LogNormal, data, formula="cr(x, df=3)")
    basis = CubicSpline(np.quantile(X, np.linspace(0, 1, 4)), np.eye(4), bc_type="natural")
    expected = basis(5.0) @ np.linalg.lstsq(basis(X), np.log(LIFE))[0]
    assert np.log(fit.distribution_at({"x": 5.0}).median()) == pytest.approx(expected)
    assert list(fit.params.index[2:]) == [f"cr(x, df=3)[{i}]" for i in (1, 2, 3)]
    cyclic = pml.fit(pml.LogNormal, data, formula="cc(x, df=3)")
    first, last = cyclic.distribution_at({"x": [X.min(), X.max()]}).median()
    assert first == pytest.approx(last) and cyclic.status == "converged"


def test_formulas_do_without_formulaics_own_evaluator(monkeypatch):
    import formulaic.utils.stateful_transforms as unpublished

    monkeypatch.delattr(unpublished, "stateful_eval")
    data = pml.Lifetimes(LIFE, covariates={"x": X})
    fit = pml.fit(pml.LogNormal, data, formula="I(x - x.mean()) + C(center(x) // 3)")
    design = np.column_stack([X, pd.get_dummies((X - X.mean()) // 3)]).astype(float)
    expected = design[0] @ np.linalg.lstsq(design, np.log(LIFE))[0]
    assert np.log(fit.distribution_at({"x": X[0]}).median()) == pytest.approx(expected)
    with pytest.raises(ValueError, match="never saw"):
        fit.distribution_at({"x": 30.0})


def test_rows_and_counts_lead_a_mixture_to_the_same_maximum():
    table = pd.read_csv(Path(__file__).parents[2] / "docs" / "examples" / "trial.csv")
    found = []
    for rows in (table.assign(count=1), table.value_counts().reset_index()):
        data = pml.Lifetimes(rows["hours"], rows["failed"], weight=rows["count"], covariates=rows)
        families = [pml.Weibull, pml.generators.mixture(pml.Weibull, pml.Weibull)]
        found.append(pml.compare(data, families, formula="supplier + load"))
    for name, fit in found[0].fits.items():
        assert fit.nll == pytest.approx(found[1].fits[name].nll, abs=1e-6)
    assert found[0].shares.to_dict() == pytest.approx(found[1].shares.to_dict(), abs=0.01)


OVERSIZED = """
import resource
from functools import partial
import numpy as np
import pymc_lindley as pml

rows, names = np.arange(1000), [f"x{i}" for i in range(600)]
columns = {name: np.sin(rows * (i + 1)) for i, name in enumerate(names)}
columns |= {"id": rows.astype(str), "n": rows, "a": rows % 100, "b": rows // 10}
data = pml.Lifetimes(rows + 1.0, covariates=columns)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
for formula, limit in {
    "*".join(names[:20]): "terms than the limit of 500",
    "+".join(names): "terms than the limit of 500",
    "+".join(f"abs({name})" for name in names): "terms than the limit of 500",
    f"({'+'.join(names[:20])})**20": "terms than the limit of 500",
    "id": "1,000 levels, and the limit for a factor is 500",
    "C(n)": "1,000 levels, and the limit for a factor is 500",
    "n.astype('str')": "1,000 levels, and the limit for a factor is 500",
    "C(a) * C(b)": "coefficients or more, and the limit is 500",
    ":".join(f"C({name} > 0)" for name in names[:20]): "coefficients or more, and the limit is 500",
    "bs(x0, df=10000000)": "coefficients or more, and the limit is 500",
}.items():
    for work in (partial(pml.fit, "Weibull", data), partial(pml.compare, data, ["Gamma", "GMOIL"])):
        try:
            work(formula=formula)
        except ValueError as error:
            assert limit in str(error), (formula[:40], error)
        else:
            raise AssertionError(formula[:40])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_an_oversized_formula_is_refused_under_a_cap_on_time_and_memory():
    done = subprocess.run([sys.executable, "-c", OVERSIZED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
