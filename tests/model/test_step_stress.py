"""Cumulative exposure, against a likelihood written unit by unit with SciPy's laws."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pymc_lindley as pml
from pymc_lindley.frequentist.fitting import likelihood_of
from pymc_lindley.model.redraw_units import redraw_units
from pymc_lindley.model.rows import log_likelihoods

STEPS = pd.read_csv(Path(__file__).parents[2] / "docs" / "examples" / "steps.csv")


def spells(table, **more):
    columns = table.drop(columns=["id", "start", "stop", "event"])
    return pml.Lifetimes(
        table["stop"],
        table["event"],
        entry=table["start"],
        unit=table["id"],
        covariates=columns,
        **more,
    )


def wandering(units=30, most=7):
    """Return shuffled spells of units that each have their own loads, with late starts and gaps."""
    rng, rows = np.random.default_rng(2), []
    for unit in range(units):
        life, age, count = rng.weibull(2.0) * 4, 0.0, rng.integers(1, most)
        for _ in range(count):
            load, length = rng.normal(), rng.uniform(0.5, 2)
            lasted = min(length, life / np.exp(0.7 * load))
            life -= lasted * np.exp(0.7 * load)
            start = age + lasted * rng.choice([0, 0, 0.3])
            rows.append((unit, start, age := age + lasted, lasted < length, load, unit % 2))
            if lasted < length:
                break
    table = pd.DataFrame(rows, columns=["id", "start", "stop", "event", "load", "lot"])
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


def by_hand(table, law, shift, ratio=None, renewal=False, slack=0.0):
    """Return each unit's log-likelihood; a failure is known to within `slack` of its spell."""
    found = {}
    table = table.assign(rate=np.exp(-shift), ratio=1.0 if ratio is None else ratio)
    for row in table.sort_values("stop").itertuples():
        total, wear, age = found.get(row.id, (0.0, 0.0, 0.0))
        entered, worn = (wear + (t - age) * row.rate for t in (row.start, row.stop))
        total += row.ratio * (law.logsf(worn) - law.logsf(entered))
        if row.event and slack:
            total += np.log(1 - law.sf(worn + slack * row.rate) / law.sf(worn))
        elif row.event:
            total += np.log(row.ratio * row.rate) + law.logpdf(worn) - law.logsf(worn)
        found[row.id] = total, 0.0 if renewal and row.event else worn, row.stop
    return np.array([found[unit][0] for unit in table["id"].unique()])


class Lindley:
    def __init__(self, theta):
        self.theta = theta

    def logsf(self, x):
        return np.log1p(self.theta * x / (1 + self.theta)) - self.theta * x

    def logpdf(self, x):
        return np.log(self.theta**2 * (1 + x) / (1 + self.theta)) - self.theta * x


def weibull(p):
    return stats.weibull_min(p["alpha"], scale=p["beta"])


LAWS = {
    "Weibull": weibull,
    "LogNormal": lambda p: stats.lognorm(p["sigma"], scale=np.exp(p["mu"])),
    "Gamma": lambda p: stats.gamma(p["alpha"], scale=1 / p["beta"]),
    "Lindley": lambda p: Lindley(p["theta"]),
}


def test_the_reference_fit():
    fit = pml.fit(pml.Weibull, spells(STEPS), formula="log(volts)")
    assert fit.params[["alpha", "log(volts)"]].round(3).tolist() == [4.621, -0.656]
    assert fit.distribution_at({"volts": 30}).ppf(0.1) == pytest.approx(573.7, abs=0.05)
    assert fit.adequacy().p > 0.05 and fit.residuals().sum() == pytest.approx(0, abs=1e-5)


@pytest.mark.filterwarnings("ignore:Lindley. boundary")
@pytest.mark.parametrize("family", LAWS)
def test_the_likelihood_is_that_of_the_summed_exposure(family):
    table = wandering()
    fit = pml.fit(family, spells(table), formula="load + lot + offset(0.1 * load**2)")
    p = fit.params
    shift = p.get("Intercept", 0) + p["load"] * table["load"] + p["lot"] * table["lot"]
    expected = by_hand(table, LAWS[family](p), shift + 0.1 * table["load"] ** 2)
    assert fit.nll == pytest.approx(-expected.sum(), rel=1e-9)


def test_the_maximum_is_scipys():
    table = wandering(12)

    def nll(x):
        law = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1]))
        return -by_hand(table, law, x[2] * table["load"]).sum()

    best, fit = (
        optimize.minimize(nll, [0.5, 1, -0.5]),
        pml.fit("Weibull", spells(table), formula="load"),
    )
    assert (fit.nll, fit.params["load"]) == pytest.approx((best.fun, best.x[2]), abs=1e-5)


@pytest.mark.parametrize("formula", ["load + I(load**2)", {"time": "load + lot", "hazard": "load"}])
def test_derivatives_match_differences(formula):
    likelihood = likelihood_of(pml.PowerLindley, spells(wandering()), formula)
    at, moves = np.sin(np.arange(likelihood.size) + 1.0) / 3, 1e-5 * np.eye(likelihood.size)
    points = np.vstack([at, at + moves, at - moves])
    value, gradient, hessian, _ = likelihood(points, np.zeros(len(points), int))
    for function, slope in ((value, gradient[0]), (gradient, hessian[0])):
        ahead, behind = np.split(function[1:], 2)
        assert (ahead - behind) / 2e-5 == pytest.approx(slope, rel=1e-6, abs=1e-6)


def test_a_hazard_formula_inspections_and_repairs_go_with_it():
    table = wandering()
    fit = pml.fit("LogNormal", spells(table), formula={"time": "load", "hazard": "I(load > 0)"})
    p = fit.params
    ratio = np.exp(p.iloc[-1] * (table["load"] > 0))
    expected = by_hand(table, LAWS["LogNormal"](p), p["load"] * table["load"], ratio)
    assert fit.nll == pytest.approx(-expected.sum())

    upper, columns = np.where(table["event"], table["stop"] + 0.4, np.inf), table[["load"]]
    data = pml.Lifetimes.intervals(
        table["stop"], upper, entry=table["start"], unit=table["id"], covariates=columns
    )
    p = (fit := pml.fit("Weibull", data, formula="load")).params
    expected = by_hand(table, weibull(p), p["load"] * table["load"], slack=0.4)
    assert fit.nll == pytest.approx(-expected.sum())

    table["event"] = table.index % 3 == 0
    for repair in ("minimal", "renewal"):
        p = (fit := pml.fit("Weibull", spells(table).with_repair(repair), formula="load")).params
        shift = p["load"] * table["load"]
        expected = by_hand(table, weibull(p), shift, renewal=repair == "renewal")
        assert fit.nll == pytest.approx(-expected.sum())


def test_spells_at_one_stress_are_the_plain_regression():
    table = STEPS.assign(volts=30 + 10 * (pd.factorize(STEPS["id"])[0] % 3))
    last = table.groupby("id").last()
    whole = pml.Lifetimes(last["stop"], last["event"], covariates=last[["volts"]])
    unlinked = spells(table).rebuilt(slice(None), unit=None)
    fits = [pml.fit("Weibull", d, formula="log(volts)") for d in (spells(table), unlinked, whole)]
    assert fits[0].params.equals(fits[1].params) and fits[0].nll == fits[1].nll
    assert fits[0].nll == pytest.approx(fits[2].nll, abs=1e-8)


def test_the_average_weighs_the_same_likelihood():
    table = wandering(60)
    fit = pml.fit("Weibull", spells(table), formula="load")
    average = pml.compare(spells(table), ["Weibull", "Gamma"], formula="load")
    ours, theirs = (r.predict("quantile", 0.5, covariates={"load": 0}) for r in (average, fit))
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=0.05)


@pytest.mark.filterwarnings("ignore:PowerLindley. boundary")
def test_a_large_comparison_finds_the_truth_and_each_familys_own_maximum():
    data = spells(wandering(2000))
    fits = pml.compare(data, ["Weibull", "PowerLindley"], formula="load").fits
    truth, weibull = pd.Series({"alpha": 2.0, "beta": 4.0, "load": -0.7}), fits["Weibull"]
    assert (abs(weibull.params - truth) < 3 * weibull.se).all()
    alone = pml.fit("PowerLindley", data, formula="load")
    assert fits["PowerLindley"].nll == pytest.approx(alone.nll, abs=1e-3)


def test_redrawn_units_go_through_the_whole_plan():
    data = spells(STEPS)
    spec = likelihood_of(pml.Weibull, data, "log(volts)").spec
    law = spec.law({"alpha": 2.0, "beta": 2000 * 30.0**2, "log(volts)": -2.0})
    drawn, rows = redraw_units(law, data, 500, np.random.default_rng(0))
    volts = STEPS.groupby("start")["volts"].first()
    for end in (600, 900):
        wear = sum(300 * (v / 30) ** 2 for start, v in volts.items() if start < end)
        failed = ((drawn.upper <= end) * drawn.weight).sum() / (500 * data.n)
        assert failed == pytest.approx(stats.weibull_min.cdf(wear, 2, scale=2000), abs=0.015)
    assert (drawn.entry == STEPS["start"].to_numpy()[rows])[drawn.weight > 0].all()


def test_steps_without_units_or_without_a_formula_are_pointed_out():
    unlinked = spells(STEPS).rebuilt(slice(None), unit=None)
    assert "unit= (--unit)" in " ".join(pml.fit("Weibull", unlinked, formula="volts").doubts)
    assert "unit=" not in " ".join(pml.fit("Weibull", spells(STEPS), formula="volts").doubts)
    assert "spells: volts" in " ".join(pml.fit("Weibull", spells(STEPS)).assumptions())


def test_what_has_no_cumulative_exposure_is_refused():
    with pytest.raises(ValueError, match="spells of unit S01.* whole line"):
        pml.fit("Normal", spells(STEPS), formula="volts")
    with pytest.raises(ValueError, match="stress of unit .* has changed.* constant conditions"):
        pml.fit("Weibull", spells(STEPS), formula="volts").forecast(100)


def test_a_pymc_model_has_one_term_for_each_unit():
    table = wandering(8)
    model = pml.build_model(pml.Weibull, spells(table), formula="load")
    point = {"alpha": 1.7, "beta": 3.0, "load": -0.5}
    (term,) = model.logp(model.observed_RVs, sum=False)
    given = {
        model.rvs_to_values[model[n]]: x if n == "load" else np.log(x) for n, x in point.items()
    }
    expected = by_hand(table, weibull(point), -0.5 * table["load"])
    assert term.eval(given, mode="FAST_COMPILE") == pytest.approx(expected)
    spec = likelihood_of(pml.Weibull, spells(table), "load").spec
    assert log_likelihoods(spec.law(point), spells(table)).sum() == pytest.approx(expected.sum())


@pytest.mark.slow
def test_sampling_agrees_with_the_fit_and_leaves_out_whole_units():
    data = spells(wandering(60))
    idata = pml.sample(pml.Weibull, data, formula="load", draws=500, chains=2, random_seed=1)
    fit, drawn = pml.fit(pml.Weibull, data, formula="load"), idata.posterior["load"]
    assert float(drawn.mean()) == pytest.approx(fit.params["load"], abs=fit.se["load"] / 2)
    assert float(drawn.std()) == pytest.approx(fit.se["load"], rel=0.25)
    terms = idata.log_likelihood["lifetime"]
    assert terms.shape[-1] == 60
    assert -float(terms.mean(["chain", "draw"]).sum()) == pytest.approx(fit.nll + 1.5, abs=0.7)
