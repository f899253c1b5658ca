import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml
from pymc_lindley.model.formula_text import formula_variables, require_safe, split_groups

RNG = np.random.default_rng(3)
FRAME = pd.DataFrame(
    {
        "ph.score": RNG.uniform(1, 3, 60),
        "age at entry": RNG.uniform(20, 60, 60),
        "temp": np.repeat([80.0, 120, 150], 20),
        "arm": list("ab") * 30,
    }
)
DATA = pml.Lifetimes(np.exp(RNG.normal(5, 1, 60)), covariates=FRAME)


def least_squares(column):
    return np.polyfit(column, np.log(DATA.lower), 1)[0]


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ("ph.score", FRAME["ph.score"]),
        ("`ph.score`", FRAME["ph.score"]),
        ("log(ph.score)", np.log(FRAME["ph.score"])),
        ("age at entry", FRAME["age at entry"]),
        ("I(`age at entry` / ph.score)", FRAME["age at entry"] / FRAME["ph.score"]),
        ("arrhenius(temp)", 11604.518 / (FRAME["temp"] + 273.15)),
    ],
)
def test_awkward_names_and_arrhenius_against_least_squares(formula, column):
    fit = pml.fit("LogNormal", DATA, formula=formula)
    assert fit.params.iloc[-1] == pytest.approx(least_squares(column), rel=1e-6)
    line = np.polyval(np.polyfit(column, np.log(DATA.lower), 1), column[:2])
    assert fit.distribution_at(FRAME[:2]).median() == pytest.approx(np.exp(line))
    require_safe(formula, FRAME.columns)


def test_a_temperature_below_absolute_zero():
    fit = pml.fit("LogNormal", DATA, formula="arrhenius(temp)")
    with pytest.raises(ValueError, match="absolute zero"):
        fit.distribution_at({"temp": -300})


def test_the_variables_of_a_formula():
    formula = "np.log(ph.score) + C(arm, contr.sum):arrhenius(temp) + age at entry + temp.clip(0)"
    assert formula_variables(formula, FRAME.columns) == sorted(FRAME.columns)
    assert formula_variables("log(ph.score) + `age at entry`") == ["age at entry", "ph.score"]


@pytest.mark.parametrize(
    "formula",
    [
        "C(arm, contr.treatment('b')) * center(temp)",
        "poly(temp, degree=2) + np.log1p(ph.score) + I(ph.score > 2)",
        "{temp**2 / 10**3} + C(arm, levels=['b', 'a'])",
        {"alpha": "arm", "time": "Q('ph.score')"},
    ],
)
def test_ordinary_formulas_are_safe_and_fit(formula):
    require_safe(formula, FRAME.columns)
    data = pml.Lifetimes(DATA.lower, covariates=FRAME.assign(temp=FRAME["temp"] + DATA.lower % 9))
    assert pml.fit("Weibull", data, formula=formula).status == "converged"


@pytest.mark.parametrize(
    "formula",
    [
        "I(temp + 0 * len(str(open('marker', 'w'))))",
        "temp.to_csv('marker')",
        "np.save('marker', temp)",
        "C(arm, open)",
        "C(arm, `open`)",
        "I(`open`('marker', 'w'))",
        "I(temp.__class__)",
        "I([x for x in temp])",
        "I((lambda: temp)())",
        "I(f'{temp}')",
        "I(temp[0])",
        "I(temp + 9**9**9**9)",
        {"alpha": "arm", "time": "eval('temp')"},
    ],
)
def test_anything_else_is_refused_unread(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="pass it again"):
        require_safe(formula, FRAME.columns)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("formula", "rest", "groups"),
    [
        ("load + (1|part)", "load", ("part",)),
        ("( 1 | part no. ) + log(load) + (1|`lot-id`)", "log(load)", ("part no.", "lot-id")),
        ("(1|part) + (1|lot)", None, ("part", "lot")),
        ({"time": "(1|part)", "alpha": "load"}, {"alpha": "load"}, ("part",)),
        ("I((a > 1) | b)", "I((a > 1) | b)", ()),
        (None, None, ()),
    ],
)
def test_terms_for_groups_are_split_off(formula, rest, groups):
    assert split_groups(formula) == (rest, groups)
    assert set(groups) <= set(formula_variables(formula))


@pytest.mark.parametrize(
    ("formula", "message"),
    [("temp + (1|arm)", "only sample"), ("(1 + temp|arm)", "only term"), ("(temp|arm)", "")],
)
def test_a_fit_refuses_terms_for_groups(formula, message):
    with pytest.raises(ValueError, match=message or "formula"):
        pml.fit("Weibull", DATA, formula=formula)
