import html
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.report import pictures

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def drawn(picture):
    return picture.draw(ax=(ax := Figure().subplots())) or ax


def captions(text):
    return re.findall(r"<figcaption>([^.]*)", text)


def figures_of(name, text):
    cells = re.search(rf"{re.escape(name)}</th>((?:<td>[^<]*</td>){{3}})", text)[1]
    return [float(cell) for cell in re.findall(r"<td>([^<]*)", cells)]


def test_the_first_page_has_the_answer_in_the_files_unit_and_one_picture(written):
    data = pml.Lifetimes([100, 200, 300, 400], [1, 1, 1, 0])
    data.time_unit = "cycles"
    first, rest = written(pml.fit("Exponential", data), title="Lot <7> & co\x1b")
    assert "<h1>Lot &lt;7&gt; &amp; co\\x1b</h1>" in first
    assert f"is {-1000 / 3 * np.log(0.9):.4g} cycles (95% interval" in first
    assert "The model of life is Exponential." in first
    assert captions(first) == ["Probability plot"]
    assert captions(rest) == ["Survival"]  # three failures show no density and no hazard


def test_the_users_answers_lead_and_a_long_table_goes_on_overleaf(written, air):
    fit = pml.fit("Exponential", air)
    requirement, ages = fit.demonstrates(0.5, at=10), np.arange(1.0, 13)
    first, rest = written(fit, answers={"": requirement, "Failed by:": fit.predict("cdf", ages)})
    assert requirement.verdict in html.unescape(first)
    assert "B10 life" not in first
    assert "<th>12</th>" not in first
    assert figures_of("<th>12", rest)[0] == pytest.approx(-np.expm1(-12 / air.lower.mean()), 1e-3)
    with pytest.raises(TypeError, match="got Fit"):
        written(fit, answers=[fit])


@pytest.mark.parametrize(
    ("formula", "name", "truth"),
    [
        ("arrhenius(x)", "Activation energy (eV)", 0.7),
        ("log10(x)", "Power-law exponent of x", -3),
    ],
)
def test_an_accelerated_test_names_its_constant(written, formula, name, truth):
    x = np.repeat([110.0, 130, 150], 4)
    scale = np.exp(0.7 * 11604.5 / (x + 273.15) - 14) if truth > 0 else (x / 1000) ** -3
    data = pml.Lifetimes(scale * np.tile([0.6, 0.9, 1.1, 1.4], 3), covariates={"x": x})
    first, rest = written(pml.fit("Weibull", data, formula=formula), covariates={"x": 40})
    estimate, lower, upper = figures_of(name, first)
    assert lower < estimate == pytest.approx(truth, 1e-3)
    assert estimate < upper
    assert captions(rest) == ["Life against x", "Residuals"]


def test_designs_of_unequal_shape_are_drawn_with_the_model_that_compared_them():
    rng, design = np.random.default_rng(0), np.repeat(["A", "B"], 40)
    life = rng.weibull(np.where(design == "A", 6, 1))
    fit = pml.fit("Weibull", pml.Lifetimes(life, covariates={"d": design}), formula="d")
    ax = drawn(pictures.versus(fit, [({"d": "B"}, {"d": "A"})], 0.95))
    shapes = [re.search(r"shape ([\d.]+)", x.get_text()) for x in ax.get_legend().get_texts()]
    alone = [pml.fit("Weibull", life[design == d]).params["alpha"] for d in "AB"]
    assert [float(found[1]) for found in shapes[:2]] == pytest.approx(alone, 0.01)


@pytest.mark.parametrize(("count", "picture"), [(2, "Probability plot"), (10, "B10 by group")])
def test_groups_lead_with_the_shortest_life(written, count, picture):
    lot = np.repeat(np.arange(count, 0, -1), 3)
    data = pml.Lifetimes(lot * np.tile([50, 100, 150], count), covariates={"lot": lot})
    first, _ = written(pml.fit("Exponential", data, by="lot"))
    assert f"is shortest for 1: {-100 * np.log(0.9):.4g} (95%" in first
    assert captions(first) == [picture]
    labelled = pictures.usual(pml.fit("Exponential", data, formula="C(lot)"), 0.95)
    assert labelled.caption.startswith(picture)


def test_a_requirement_is_drawn_with_the_bound_that_judged_it():
    fit = pml.fit("Weibull", pml.Lifetimes.type_i([60, 85], n=40, tau=100))
    ax = drawn(pictures.requirement(fit, 0.85, 100, 0.9))
    (height,) = next(line for line in ax.lines if line.get_marker() == "v").get_ydata()
    assert -np.expm1(-np.exp(height)) == pytest.approx(stats.beta.ppf(0.9, 3, 38))
    assert not [line for line in ax.lines if line.get_linestyle() == "--"]


def test_a_test_with_no_failures_leads_with_its_bound(written):
    first, _ = written(pml.compare(pml.Lifetimes([1000], [0], weight=[22])), level=0.9)
    assert f"at least {100 * 0.1 ** (1 / 22):.3g}% of units survive 1000." in first


def test_a_system_has_a_line_for_each_part_and_names_the_weakest(written):
    system = pml.system(pump=pml.Exponential.freeze(0.003), fan=pml.Exponential.freeze(0.001))
    first, _ = written(system)
    assert f"is {-np.log(0.9) / 0.004:.4g}" in first
    assert "limited most by pump, with 75%" in first
    ax = pml.plots.probability(system, ax=Figure().subplots())
    lines = {line.get_gid(): line.get_xydata().T for line in ax.lines}
    for name, rate in {"pump": 0.003, "fan": 0.001, "System": 0.004}.items():
        np.testing.assert_allclose(lines[name][1], np.log(rate * lines[name][0]), atol=1e-9)


def test_a_system_has_curves_though_no_data():
    system = pml.system(pml.Exponential.freeze(0.003), pml.Exponential.freeze(0.001))
    for name, factor in {"survival": 1, "density": 0.004}.items():
        ages, values = getattr(pml.plots, name)(system, ax=Figure().subplots()).lines[0].get_data()
        np.testing.assert_allclose(values, factor * np.exp(-0.004 * ages))
    hazard = pml.plots.hazard(system, ax=Figure().subplots()).lines[0].get_ydata()
    np.testing.assert_allclose(hazard, 0.004)


def test_the_cost_curve_is_the_ratio_of_cost_to_time_in_a_cycle():
    law = pml.Weibull.freeze(3, 1000)
    ax = pml.plots.replacement(pml.system(law), 1, 10, ax=Figure().subplots())
    ages, rates = ax.lines[0].get_data()
    steps = np.linspace(0, 1, 2001)[:, None] * np.asarray(ages)
    survival = np.exp(-((steps / 1000) ** 3))
    in_service = ((survival[1:] + survival[:-1]) / 2 * np.diff(steps, axis=0)).sum(axis=0)
    np.testing.assert_allclose(rates, (10 - 9 * survival[-1]) / in_service, rtol=1e-4)
    assert ax.lines[2].get_ydata()[0] == pytest.approx(min(rates), rel=0.01)


def test_paths_run_from_the_readings_to_the_limit(written):
    unit, age = np.repeat(list("abcd"), 2), np.tile([10.0, 20], 4)
    data = pml.Lifetimes.degradation(unit, age, age * np.repeat([0.4, 0.25, 0.2, 0.1], 2), 10)
    ax = pml.plots.paths(data, ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), [25, 40, 50, 100])
    np.testing.assert_allclose([x.get_ydata()[-1] for x in ax.lines if x.get_ls() == ":"], 10)
    first, rest = written(pml.fit("Weibull", data))
    assert "projected, not observed" in first
    assert "Degradation" in captions(rest)


def test_a_forecast_from_a_chart_names_its_months():
    fit = pml.fit("Weibull", pml.read_lifetimes(EXAMPLES / "chart.csv"))
    ax = pml.plots.forecast(fit.forecast([1, 2, 3], by_period=True), ax=Figure().subplots())
    assert [x.get_text() for x in ax.get_xticklabels()] == ["2025-08", "2025-09", "2025-10"]
