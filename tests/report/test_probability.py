import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import constants, stats

import pymc_lindley as pml
from pymc_lindley import plots

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def drawn(result, plot=plots.probability, **options):
    return plot(result, ax=Figure().subplots(), **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def of_group(ax, label):
    """The line of a group, and its points if it has any."""
    return [line.get_xydata().T for line in ax.lines if line.get_gid() == label]


def test_the_line_and_the_legend_are_those_of_scipys_fit():
    life = 300 * np.random.default_rng(0).weibull(2.5, 25)
    shape, _, scale = stats.weibull_min.fit(life, floc=0)
    data = pml.Lifetimes(life)
    data.time_unit = "cycles"
    for family in ("Weibull", "RateWeibull"):
        ax = drawn(pml.fit(family, data), level=None)
        (ages, heights), (grid, line), b10 = (line.get_xydata().T for line in ax.lines[:3])
        np.testing.assert_allclose(ages, np.sort(life))
        np.testing.assert_allclose(-np.expm1(-np.exp(heights)), np.arange(0.5, 25) / 25)
        np.testing.assert_allclose(line, shape * np.log(grid / scale), atol=1e-3)
        assert b10[0] == pytest.approx(scale * (-np.log(0.9)) ** (1 / shape), rel=1e-4)
        assert f"{family}: shape {shape:.3g}, scale {scale:.4g}" in legend(ax)
    assert ax.get_xlabel() == "Age (cycles)"
    for height, text in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        assert -100 * np.expm1(-np.exp(height)) == pytest.approx(float(text.get_text()[:-1]))


def test_an_average_is_drawn_through_its_own_b10_beside_the_weibull_fit(air):
    result = pml.compare(air, ["LogNormal", "Gamma"])
    ax, b10 = drawn(result), result.predict("quantile", 0.1).iloc[0]
    grid, line = ax.lines[1].get_xydata().T
    crossing = np.interp(np.log(-np.log(0.9)), line, np.log(grid))
    assert np.exp(crossing) == pytest.approx(b10["estimate"], rel=0.01)
    shape = stats.weibull_min.fit(air.lower, floc=0)[0]
    assert any(text.startswith(f"Weibull fit: shape {shape:.3g}") for text in legend(ax))


def test_a_test_with_no_failures_has_only_its_bound():
    fit = pml.fit("Weibull", pml.Lifetimes([1000], [0], weight=[22]), fixed={"shape": 2})
    ax = drawn(fit, level=0.9, side="lower", requirement=(0.9, 1000))
    ages, heights = next(x for x in ax.lines if "bound" in x.get_label()).get_xydata().T
    np.testing.assert_allclose(np.exp(heights), -np.log(0.1) / 22 * (ages / 1000) ** 2, rtol=1e-5)
    assert "Required: 90% survive 1000" in legend(ax)


def test_each_stress_level_has_its_points_and_the_use_has_a_line():
    celsius = np.repeat([110, 130, 150], 8)

    def log_median(celsius, mu=-12, energy=0.7):
        return mu + energy * constants.e / constants.k / (celsius + 273.15)

    life = np.exp(np.random.default_rng(0).normal(log_median(celsius), 0.5))
    data = pml.Lifetimes(life, covariates={"celsius": celsius})
    fit = pml.fit("LogNormal", data, formula="arrhenius(celsius)")
    mu, sigma, energy = fit.params
    ax = drawn(fit, plots.stress_paper, use={"celsius": 40}, level=None)
    ((ages, heights),) = of_group(ax, "Use: celsius = 40, extrapolated")
    np.testing.assert_allclose(
        heights[-10:], (np.log(ages[-10:]) - log_median(40, mu, energy)) / sigma, atol=1e-5
    )
    ages, heights = of_group(ax, "celsius = 150")[1]
    np.testing.assert_allclose(ages, np.sort(life[-8:]))
    np.testing.assert_allclose(heights, stats.norm.ppf(np.arange(0.5, 8) / 8))
    at, median = drawn(fit, plots.life_stress, use={"celsius": 40}, level=None).lines[1].get_data()
    np.testing.assert_allclose([at[0], at[-1]], [40, 150])
    np.testing.assert_allclose(np.log(median), log_median(at, mu, energy), rtol=1e-6)


def test_a_measured_covariate_moves_the_points_to_one_value():
    rng = np.random.default_rng(0)
    load, arm = rng.normal(size=60), np.tile(["$a$", "b"], 30)
    life = rng.weibull(2, 60) * np.exp(-load)
    data = pml.Lifetimes(life, covariates={"load": load, "arm": arm})
    fit = pml.fit("Weibull", data, formula="arm + load")
    ax = drawn(fit, use={"load": 1.0}, level=None)
    moved = life * np.exp(fit.params["load"] * (1 - load))
    np.testing.assert_allclose(of_group(ax, "load = 1, arm = b")[1][0], np.sort(moved[1::2]))
    assert ax.get_xlabel() == "Equivalent age"
    assert not any(text.get_parse_math() for text in ax.get_legend().get_texts())
    with pytest.raises(ValueError, match="not in the formula"):
        drawn(fit, by="lot")
    with pytest.raises(ValueError, match="formula"):
        drawn(pml.fit("Weibull", data), plots.stress_paper)
