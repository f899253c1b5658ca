"""Every kind of result answers every question, and is then saved, loaded, plotted and reported."""

import functools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml
from pymc_lindley.grouped.pooled import PooledGroups
from tests.releases import answers
from tests.releases.store import fleet, trial

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

KINDS = ["fit_formula", "comparison_formula", "modes_formula", "posterior_formula", "stacked"]


def system():
    """Nested, with a part that stands twice, a known law and an average."""
    fan = answers.result("fit")
    fans = pml.system(fan, fan, need=1)
    return pml.system(fans, pml.Weibull.freeze(2, 900), answers.result("comparison"))


LATER = {
    "groups": lambda: pml.fit("Exponential", fleet(), by="lot"),
    "pooled_groups": lambda: PooledGroups(answers.result("posterior_pooled")),
    "system": system,
    "spacings": lambda: pml.fit("Weibull", trial(), method="mps"),
}
OF_ANY_RESULT = ["survival", "hazard", "quantile", "lower_bound", "given", "forecast", "risks"]
OF_ANY_RESULT += ["function", "replacement"]
WITH_A_FORMULA = ["contrast_ratio", "contrast_difference", "effects", "acceleration"]


def ask(result, question):
    if result.data is None and question in ("forecast", "risks"):  # a system has no units itself
        return getattr(result, question)(100, pml.Lifetimes([20, 50], event=0, weight=[9, 9]))
    if question == "replacement":
        return result.replacement(1, 50, covariates=answers.conditions(result)[0]).iloc[1:2]
    if question == "function":
        return result.predict(lambda law: law.sf(60), covariates=answers.conditions(result)[0])
    return answers.QUESTIONS[question](result)


@functools.cache
def result_of(kind):
    return LATER[kind]() if kind in LATER else answers.result(kind)


@pytest.mark.parametrize("kind", [*KINDS, *LATER])
def test_every_question(kind):
    result = result_of(kind)
    questions = OF_ANY_RESULT + WITH_A_FORMULA if result.formula else OF_ANY_RESULT
    for question in questions:
        table = ask(result, question)
        estimate, lower, upper = (table[name] for name in ("estimate", "lower", "upper"))
        assert len(table) and np.isfinite(estimate).all(), question
        assert ((lower <= estimate) & (estimate <= upper) & (lower < upper)).all(), question
        assert table.attrs["method"], question
        assert all(isinstance(note, str) for note in table.attrs["notes"]), question


@pytest.mark.parametrize("kind", [*KINDS, *LATER])
def test_a_stored_result_gives_the_same_answer(kind, tmp_path):
    result = result_of(kind)
    pml.save(result, tmp_path / "result.json")
    for copy in (pml.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert type(copy) is type(result)
        pd.testing.assert_frame_equal(ask(copy, "quantile"), ask(result, "quantile"), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*KINDS, *LATER])
def test_plots_and_the_report(kind, tmp_path):
    result = result_of(kind)
    plot = pml.plots.probability if isinstance(result, pml.Groups) else pml.plots.survival
    assert plot(result).lines
    plt.close("all")
    pml.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "B10" in page
    assert "<img" in page or "<svg" in page
