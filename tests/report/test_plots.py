import re

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import pymc_lindley as pml
from pymc_lindley import plots
from pymc_lindley.bayes.arviz_compat import from_groups
from tests.frequentist.test_fitting import censored

LAW = pml.Weibull.freeze(2, 10)


def axes():
    return Figure().subplots()


@pytest.fixture(scope="module", params=["right", "interval", "late"])
def fit(request):
    """So many units that whatever is drawn from the data must lie on the true curve."""
    rng = np.random.default_rng(1)
    x, cut, entry = LAW.rvs(20_000, rng), rng.uniform(0, 25, 20_000), rng.uniform(3, 9, 20_000)
    data = {
        "right": pml.Lifetimes(np.minimum(x, cut), x <= cut),
        "interval": pml.Lifetimes.intervals(x // 2 * 2, x // 2 * 2 + 2),
        "late": pml.Lifetimes(x[x > entry], entry=entry[x > entry]),
    }
    return pml.fit("Weibull", data[request.param])


def test_the_data_in_each_plot_allow_for_censoring(fit):
    time, survival = plots.survival(fit, ax=axes()).lines[0].get_data()
    np.testing.assert_allclose(survival, LAW.sf(time), atol=0.02)
    heights, edges, _ = plots.density(fit, ax=axes()).patches[0].get_data()
    np.testing.assert_allclose(heights * np.diff(edges), np.diff(LAW.cdf(edges)), atol=0.015)
    np.testing.assert_allclose(*plots.pp(fit, ax=axes()).lines[0].get_data(), atol=0.02)
    fitted, seen = plots.qq(fit, ax=axes()).lines[0].get_data()
    np.testing.assert_allclose(fitted[seen < 18], seen[seen < 18], atol=0.5)
    time, height = plots.weibull_paper(fit, ax=axes()).lines[0].get_data()
    assert np.polyfit(np.log(time[time > 3]), height[time > 3], 1)[0] == pytest.approx(2, abs=0.05)
    time, hazard = plots.hazard(fit, ax=axes()).lines[0].get_data()
    np.testing.assert_allclose(hazard, fit.distribution.hazard(time))


def test_total_time_on_test(air):
    x = np.sort(np.unique(air.lower))
    total = np.cumsum(x) + x * np.arange(len(x))[::-1]
    np.testing.assert_allclose(plots.ttt(x, ax=axes()).lines[1].get_ydata()[1:], total / total[-1])
    life, cut = np.random.default_rng(1).exponential(size=(2, 20_000))
    curve = plots.ttt(pml.Lifetimes(np.minimum(life, cut), life <= cut), ax=axes()).lines[1]
    np.testing.assert_allclose(*curve.get_data(), atol=0.03)


def test_profile_simulation_and_shapes(air):
    result = pml.fit("GMOIL", air)
    alpha, rise = plots.profile(result, "alpha", ax=axes()).lines[0].get_data()
    assert np.interp(np.log(4.7746), np.log(alpha), rise) == pytest.approx(1.92, abs=0.02)
    study = pml.simulate("Lindley", {"theta": 1}, [10, 40], replicates=50, seed=1)
    np.testing.assert_allclose(
        plots.simulation(study, ax=axes()).lines[0].get_ydata().astype(float), study.table["rmse"]
    )
    x, hazard = (
        plots.shapes("Weibull", [(2, 10), {"alpha": 1, "beta": 3}], "hazard").lines[0].get_data()
    )
    np.testing.assert_allclose(hazard, x / 50)


def test_a_name_with_dollar_signs_is_not_mathematics(air):
    ax = plots.survival(pml.fit(pml.Lindley.named(r"$\nope$"), air), ax=axes())
    ax.figure.draw_without_rendering()
    assert r"$\nope$" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", ["mixed", "regression", "negative"])
def test_the_report_stands_alone(kind, tmp_path):
    data = {
        "mixed": pml.Lifetimes.intervals(*censored("mixed")[:2]),
        "regression": pml.Lifetimes(LAW.rvs(30, 1), covariates={"age": np.arange(30.0)}),
        "negative": np.linspace(-3, 4, 20),
    }[kind]
    result = pml.compare(
        data, ["Weibull", "RateWeibull", "Normal"], formula="age" if kind == "regression" else None
    )
    pml.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert ("Probability plot" in page) == (kind != "negative")
    assert ("Hazard. " in page) == (kind != "regression")
    assert ("cannot tell these apart" in page) == (kind != "negative")
    assert all(text in page for text in ("B10 life", "proper maximum", pml.__version__))


def test_the_data_under_a_cutoff_are_drawn_on_the_true_curve():
    rng = np.random.default_rng(2)
    life, cutoff = LAW.rvs(20_000, rng), rng.uniform(8, 17, 20_000)
    fit = pml.fit("Weibull", pml.Lifetimes(life[life < cutoff], cutoff=cutoff[life < cutoff]))
    time, survival = plots.survival(fit, level=None, ax=axes()).lines[0].get_data()
    np.testing.assert_allclose(survival, LAW.sf(time), atol=0.02)


def test_survivors_count_in_the_total_time_on_test():
    data = pml.Lifetimes([1, 2, 10], [1, 1, 0], weight=[1, 1, 2])
    assert plots.ttt(data, ax=axes()).lines[1].get_ydata() == pytest.approx(
        np.array([0, 4, 7, 23]) / 23
    )


def test_the_report_opens_with_the_answer_at_the_conditions_of_use(written):
    rng = np.random.default_rng(0)
    volts = np.repeat([10, 20, 30], 60)
    data = pml.Lifetimes(LAW.rvs(180, rng) * (volts / 10) ** -2.0, covariates={"volts": volts})
    fit = pml.fit("Weibull", data, formula="log(volts)")
    opening, _ = written(fit, covariates={"volts": 5}, level=0.9)
    b10 = re.search(r"B10 life</th><td>(.*?)</td><td>(.*?)</td><td>(.*?)</td>", opening)
    assert float(b10[2]) < 4 * LAW.ppf(0.1) < float(b10[3])
    for text in ("volts = 5", "lower 90%", "extrapolated", "Intervals: ", "Acceleration"):
        assert text in opening


def test_a_report_says_when_the_model_does_not_fit_and_a_plot_only_if_asked(written):
    fit = pml.fit("Weibull", pml.load_dataset("aarset"))
    page, _ = written(fit)
    assert "Reasons for doubt</h2>\n<ul><li>The model does not fit" in page
    ax = plots.pp(fit, ax=axes())
    assert not ax.get_title()
    assert plots.verdict(fit, ax=ax).get_title() == "Does not fit the data: Weibull"


def test_the_cdf_and_the_reversed_hazard(air):
    fit = pml.fit("Exponential", air)
    lines = plots.cdf(fit, ax=axes()).lines
    time, failed = lines[1].get_data()
    np.testing.assert_allclose(failed, -np.expm1(-time / air.lower.mean()), rtol=1e-5)
    assert lines[0].get_ydata()[[0, -1]] == pytest.approx([0, 1])
    x, rate = plots.shapes("Exponential", [(1,)], "reversed_hazard", ax=axes()).lines[0].get_data()
    np.testing.assert_allclose(rate, 1 / np.expm1(x))


def test_groups_have_their_own_curves_numbers_at_risk_and_residuals():
    time, arm = np.array([1, 2, 3, 6, 2, 4, 8, 10.0]), np.repeat(["a", "b"], 4)
    data = pml.Lifetimes(time, time < 10, weight=[1] * 7 + [3], covariates={"arm": arm})
    fit = pml.fit("Exponential", data, formula="arm")
    ax = plots.survival(fit, by="arm", level=None, ax=axes())
    age, survival = ax.lines[3].get_data()
    np.testing.assert_allclose(survival, np.exp(-age * 3 / 44), rtol=1e-5)
    assert ax.lines[2].get_ydata()[-1] == pytest.approx(0.5)
    assert list(ax.get_xticks()) == [0, 2, 4, 6, 8, 10]
    assert "".join(text.get_text() for text in ax.texts[1:]) == "431100" + "665443"
    # Pooled, arm a has 4 failures where 12 hours at a rate of 7 in 56 would give 1.5.
    means = plots.residuals(pml.fit("Exponential", data), "arm", ax=axes()).containers[0][0]
    assert means.get_ydata().astype(float) == pytest.approx([2.5 / 4, -2.5 / 6], rel=1e-5)


def test_modes_and_a_posterior_are_drawn_as_a_fit_is():
    data = pml.Lifetimes([2, 5, 9, 14, 20], mode=["seal", "seal", "seal", "shaft", "shaft"])
    rate = ("chain", "draw"), np.random.default_rng(0).normal(0.1, 1e-4, (2, 200))
    idata = from_groups({"posterior": xarray.Dataset({pml.Exponential.params[0]: rate})})
    posterior = pml.Posterior(idata, "Exponential", data)
    for result in (pml.fit_modes("Exponential", data), posterior):
        age, survival = plots.survival(result, ax=axes()).lines[1].get_data()
        np.testing.assert_allclose(survival, np.exp(-age / 10), rtol=0.01)
    with pytest.raises(TypeError, match="got Lifetimes"):
        plots.hazard(data)


def test_the_band_on_weibull_paper_holds_the_true_line(fit):
    band = plots.weibull_paper(fit, level=0.999, ax=axes()).collections[0]
    time, height = band.get_paths()[0].vertices.T
    off = height - 2 * np.log(time / 10)
    ends = [off[time == at] for at in np.unique(time[(time > 4) & (time < 20)])]
    assert len(ends) > 4
    assert all(-0.2 < end.min() < 0 < end.max() < 0.2 for end in ends)
