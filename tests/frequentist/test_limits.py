"""Spikes, cliffs and separation: maxima that must not pass for regular ones."""

import numpy as np
import pytest

import pymc_lindley as pml
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.search.verdict import MEANINGS

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def regression(time, event, x, g="0 1 " * 12 + "0"):
    time, event, x, g = (np.array(text.split(), float) for text in (time, event, x, g))
    return pml.Lifetimes(time, event, covariates={"x": x, "g": g})


# Two lognormal samples in which both effects are 0.5.
KINK = regression(
    "557 449 285 357 284 599 338 220 685 479 340 675 240 622 716 1067 198 57 238 720 428 272 338 "
    "283 447",
    "0 0 1 0 1 0 1 1 0 0 1 0 1 1 0 0 1 1 1 0 1 1 0 1 0",
    ".55 -.05 -.5 -.87 .51 1.44 .32 .19 .44 -.94 -.31 -.27 .3 -.03 -1.22 1.13 1.69 -.26 .4 .27 "
    ".78 -1.48 1.61 -.47 1.26",
)
EDGE = regression(
    "313 171 318 481 379 814 269 218 350 562 157 580 328 459 209 483 274 363 860 145 725 719 77 "
    "260 89",
    "0 1 0 0 1 0 1 1 0 1 1 1 1 1 1 0 1 1 0 1 1 1 1 1 1",
    ".23 -.97 1.54 -1.5 1.89 -.39 -.34 -.67 1.39 -.85 -.87 -.94 .48 .53 -.72 .51 1.52 .68 .37 "
    "-1.02 1.54 .67 -1.42 -.75 -2.75",
)
# The data set `ovarian` of R's package survival; x is the age and g the treatment.
OVARIAN = regression(
    "59 115 156 421 431 448 464 475 477 563 638 744 769 770 803 855 1040 1106 1129 1206 1227 "
    "268 329 353 365 377",
    "1 1 1 0 1 0 1 1 0 1 1 0 0 0 0 0 0 0 0 0 0 1 1 1 1 0",
    "72.3315 74.4932 66.4658 53.3644 50.3397 56.4301 56.937 59.8548 64.1753 55.1781 56.7562 "
    "50.1096 59.6301 57.0521 39.2712 43.1233 38.8932 44.6 53.9068 44.2055 59.589 74.5041 43.137 "
    "63.2192 64.4247 58.3096",
    "1 1 1 2 1 1 2 2 1 2 1 2 2 2 1 1 1 1 2 2 2 1 1 2 2 2",
)


def has_no_false_precision(fit, data):
    yardstick = pml.fit("LogNormal", data, formula="x + g").se[["x", "g"]]
    return not (fit.se[["x", "g"]] < yardstick / 3).any()


@pytest.mark.parametrize("data", [KINK, OVARIAN], ids=["simulated", "ovarian"])
def test_failures_slid_onto_a_kink_are_no_regular_maximum(data):
    fit = pml.fit("GOLiBurrXII", data, formula="x + g")
    assert fit.status != "converged"
    assert has_no_false_precision(fit, data)
    # The spikes beat LogNormal by 9.3 and 8.2.
    assert fit.nll > pml.fit("LogNormal", data, formula="x + g").nll - 6


KINKED = [name for name, f in pml.FAMILIES.items() if "Burr" in name or f.unbounded_likelihood]


@pytest.mark.slow
@pytest.mark.parametrize("name", KINKED)
def test_no_family_with_a_kink_gives_false_precision_or_a_spike(name):
    assert has_no_false_precision(pml.fit(name, KINK, formula="x + g"), KINK)
    # Without covariates it takes failures that lie at the kink already.
    x = np.append(np.exp(np.random.default_rng(4).normal(0, 0.6, 17)), [0.9995, 1.0004, 1.002])
    fit = pml.fit(name, x)
    if fit.status == "converged":
        beside = np.maximum(*(fit.distribution.pdf(x * factor) for factor in (0.95, 1.05)))
        assert (fit.distribution.pdf(x) < 2 * beside).all()


def test_a_support_that_ends_on_observations_gives_no_standard_errors():
    fit = pml.fit("GMOIL", EDGE, formula="x + g")
    assert (fit.status, fit.verdicts.nonsmooth[0], fit.verdicts.at_bound[0]) == ("boundary", 1, 1)
    assert fit.se.isna().all()
    assert "no standard error applies" in fit.message
    assert fit.params["alpha"] < 1e-200
    assert "alpha → 0" in fit.message
    pareto = pml.fit("GMOIL", 3 * (1 + np.random.default_rng(1).pareto(2, 40)))
    assert pareto.status == "boundary"
    assert pareto.se.isna().all()


def test_a_smooth_limit_keeps_the_errors_of_what_stays_put():
    # InverseLindley with a free scale tends to the inverse gamma law of shape 2.
    fit = pml.fit("InverseLindley", EDGE, formula="x + g")
    limit = pml.fit("GeneralizedInverseGamma2", EDGE, formula="x + g", fixed={"alpha": 1})
    assert (fit.status, fit.verdicts.nonsmooth[0]) == ("boundary", False)
    np.testing.assert_allclose(fit.se[["x", "g"]], limit.se[["x", "g"]], rtol=1e-3)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "Gamma"])
@pytest.mark.parametrize(
    ("formula", "spared", "named"),
    [
        ("maker + x", "maker == 'a'", "maker = a"),
        ("maker + x", "maker == 'c'", "maker = c"),
        ("maker + x", "maker != 'a'", "maker = b or maker = c"),
        ("maker * line", "maker == 'b' and line == 1", "line = 1, maker = b"),
    ],
)
def test_a_level_with_no_failures_is_named(name, formula, spared, named):
    rng, rows = np.random.default_rng(0), np.arange(90)
    time = np.append(1e-5, rng.weibull(2, 89))  # the first unit is withdrawn at once
    columns = {"maker": np.array(list("abc"))[rows % 3], "line": rows % 2, "x": rng.normal(size=90)}
    frame = pml.Lifetimes(time, covariates=columns).covariates
    data = pml.Lifetimes(time, ~frame.eval(spared) & (rows > 0), covariates=frame)
    fit = pml.fit(name, data, formula=formula)
    assert fit.status == "boundary"
    assert f"No unit with {named} failed" in fit.message
    assert "simpler" not in fit.message
    assert "fewer parameters" not in fit.message


def test_a_limit_behind_a_regular_maximum_is_found():
    lung = pytest.importorskip("lifelines.datasets").load_lung()
    data = pml.Lifetimes(lung["time"], lung["status"])
    fit = pml.fit(pml.generators.kumaraswamy(pml.Weibull), data)
    assert fit.status == "boundary"
    assert fit.nll < 1153.165  # the regular maximum is at 1153.536
    assert fit.nll == pytest.approx(-log_likelihoods(fit.distribution, data).sum(), abs=1e-6)


def test_no_verdict_promises_more_than_the_likelihood_shows():
    message = pml.fit(
        "GMOIL", pml.Lifetimes.type_ii([0.155, 0.158, 0.162, 0.221, 0.275], 200)
    ).message
    assert "only at the ages observed" in message
    for text in [message, *MEANINGS.values()]:
        assert "rely on" not in text.lower()
        assert "errors hold" not in text
