"""What the records and docstrings say of each family is true of it."""

import ast
import doctest
import inspect
import pickle
import pydoc

import numpy as np
import pytest
from scipy import special

import pymc_lindley as pml
from pymc_lindley.distributions.description import notation
from tests import textbook

FUNCTIONS = {
    "exp": np.exp,
    "log": np.log,
    "Phi": special.ndtr,
    "SL": lambda t, c: (1 + c * t / (1 + c)) * np.exp(-c * t),
    "P": lambda t, a: special.gammainc(a, t),
    "I": lambda t, a, b: special.betainc(a, b, t),
}
GENERATED = ["cured(Weibull)", "threshold(scaled(Lindley))", "weibull(marshall_olkin(Gamma))"]
QUARTILES = np.array([0.25, 0.5, 0.75])


def value(node, names):
    return eval(ast.unparse(node), FUNCTIONS | names)


def ordinary(family):
    return dict(zip(family.params, np.linspace(0.9, 0.4, len(family.params)), strict=True))


@pytest.mark.parametrize("name", pml.FAMILIES)
def test_the_formula_the_special_cases_and_the_examples(name):
    family = pml.FAMILIES[name]
    record, names = family.record, ordinary(family)
    x = family.freeze(**names).ppf(QUARTILES)
    for symbol, right in reversed(notation.equations(record.formula).items()):
        names[symbol] = value(right, names | {"x": x})
    np.testing.assert_allclose(names["F"] if "F" in names else 1 - names["S"], QUARTILES)

    for condition, case in record.cases:
        names = ordinary(family)
        names |= {key: value(at, names) for key, at in notation.equations(condition).items()}
        call = notation.parse(case)
        theirs = [value(argument, names) for argument in call.args]
        found = [
            textbook.CDF[call.func.id](t, *theirs) for t in family.freeze(**names).ppf(QUARTILES)
        ]
        np.testing.assert_allclose(np.array(found, float), QUARTILES, err_msg=case)

    # They are drawn on one pair of axes.
    medians = [family.freeze(**example).median() for example in record.examples]
    assert len(medians) >= 3
    assert np.ptp(medians) < 3


@pytest.mark.parametrize("name", [*pml.FAMILIES, *GENERATED])
def test_parameters_do_what_is_said_of_them(name):
    family = pml.FAMILIES[name]
    names, shares = ordinary(family), QUARTILES / 10
    before = family.freeze(**names).ppf(shares)
    for parameter, text in family.meanings.items():
        assert not text.startswith("A parameter of")
        after = family.freeze(**names | {parameter: 1.01 * names[parameter]}).ppf(shares)
        gap = names.get("threshold", 0)
        claims = {
            "give longer lives": (after > before).all(),
            "give shorter lives": (after < before).all(),
            "doubles every life": np.allclose(after - gap, (before - gap) * 1.01),
            "halves every life": np.allclose(after, before / 1.01),
            "bunch the lives": after[2] / after[0] < before[2] / before[0],
        }
        assert [words for words, true in claims.items() if words in text and not true] == []


def test_latex():
    assert notation.latex("S = SL(-(x/b)^a; lam)^2, G = 1 - (1 - c) (x - mu)") == (
        r"\begin{aligned} "
        r"S &= \mathrm{SL}\!\left(-\left(\frac{x}{b}\right)^{a};\, \lambda\right)^{2}"
        r" \\ G &= 1 - \left(1 - c\right)\,\left(x - \mu\right) \end{aligned}"
    )


def test_signatures_and_help_name_the_parameters():
    mixed = pml.generators.mixture(pml.Exponential, pml.Lindley)
    for family, names in (pml.GMOIL, "alpha, b, theta"), (mixed, "share, lam_1, theta_2"):
        assert str(inspect.signature(family)) == f"(name, {names}, **kwargs)"
        assert str(inspect.signature(family.dist)) == f"({names}, **kwargs)"
        assert str(inspect.signature(family.freeze)) == f"({names})"
        for thing in family, family.dist, family.freeze:
            shown = " ".join(pydoc.plain(pydoc.render_doc(thing)).split())
            assert all(text in shown for text in family.meanings.values())
    assert mixed.meanings["theta_2"].startswith("Second component")
    assert "chain" in inspect.signature(pml.Family).parameters
    assert pml.Family.__doc__.startswith("A parametric family")


def test_renamed_parameters_and_pickled_methods():
    renamed = pml.Weibull.named("Mine", alpha="lambda")
    assert renamed.record is None
    assert "alpha :" not in renamed.__doc__
    assert "args" in inspect.signature(renamed.freeze).parameters
    assert renamed.freeze(**{"lambda": 1, "beta": 2}).mean() == pytest.approx(2)
    assert pickle.loads(pickle.dumps(pml.Weibull.freeze))(1, 2).mean() == pytest.approx(2)


@pytest.mark.parametrize("name", ["GMOIL", "Gompertz"])
def test_the_example_in_a_docstring_runs(name):
    test = doctest.DocTestParser().get_doctest(pml.FAMILIES[name].__doc__, {}, name, None, 0)
    assert tuple(doctest.DocTestRunner().run(test)) == (0, 3)
