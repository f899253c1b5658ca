"""`Groups` answers as its members do, alone or pooled."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.answers.result import Result
from pymc_lindley.grouped.pooled import PooledGroups
from tests.releases import answers
from tests.releases.store import fleet, log, trial

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

FLEET = fleet()
FIGURES = ["estimate", "lower", "upper"]


def lot(label, data=FLEET):
    return data.take((data.covariates["lot"] == label).to_numpy())


def test_groups_have_every_question_of_a_result():
    public = {name for name, _ in inspect.getmembers(Result) if not name.startswith("_")}
    hooks = {name for base in Result.__bases__ for name in vars(base)}
    assert public - hooks - set(dir(pml.fit("Weibull", FLEET, by="lot"))) == {"has_curve"}


def test_each_group_answers_as_it_would_alone():
    groups = pml.fit("Exponential", FLEET, by="lot")
    assert (list(groups), groups.by, groups.formula) == (["L0", "L1", "L2"], ["lot"], None)
    survival, coming = groups.predict("survival", [50, 100]), groups.forecast(100)
    assert survival.index.names == ["lot", "time"]
    for label in groups:
        own = lot(label)
        rate = own.failures / own.lower.sum()
        assert survival.loc[(label, 100), "estimate"] == pytest.approx(np.exp(-100 * rate))
        alone = pml.fit("Exponential", own)
        np.testing.assert_allclose(survival.loc[label], alone.predict("survival", [50, 100]))
        np.testing.assert_allclose(coming.loc[label], alone.forecast(100))
    table = groups.summary(horizon=100)
    np.testing.assert_allclose(table["forecast"], coming["estimate"])
    assert (table["running"] + table["failures"] == 12).all()


def test_b10_from_three_failures_has_one_interval():
    data = answers.few(mode=["wear"] * 3 + [None], covariates={"part": ["A"] * 4})
    alone = pml.fit("Weibull", data).predict("quantile", 0.1)
    others = [
        pml.fit_modes("Weibull", data).predict("quantile", 0.1),
        pml.fit("Weibull", data, by="part").predict("quantile", 0.1),
        pml.fit_groups("Weibull", data, by="part")[["b10", "b10_lower", "b10_upper"]],
    ]
    for table in others:
        np.testing.assert_allclose(table, alone, rtol=1e-9)


def test_a_group_without_an_answer_is_a_note():
    data = pml.Lifetimes([5, 8, 12, 30], [1, 1, 1, 0], covariates={"time": list("AAAB")})
    groups = pml.fit("Weibull", data, by="time")
    with pytest.warns(pml.FitWarning, match="B: "):
        table = groups.predict("cdf", 6)
    assert table.index.names == ["by_time", "time"]
    assert list(table.attrs["groups"]) == list(groups.results) == ["A"]
    assert [note[:2] for note in table.attrs["notes"] if note.code == "no answer"] == ["B:"]
    with pytest.raises(ValueError, match="Group B has no result"):
        groups["B"]
    with pytest.raises(KeyError, match="'A', 'B'"):
        groups["C"]
    with pytest.raises(ValueError, match="Cannot predict"):
        groups.predict("nonsense", 1)


def test_the_table_says_which_group_does_not_fit():
    quantiles = (np.arange(60) + 0.5) / 60
    times = np.append(stats.expon.ppf(quantiles), stats.weibull_min.ppf(quantiles, 6))
    data, label = pml.Lifetimes(times), np.repeat(["good", "worn"], 60)
    for options in ({}, {"effort": 2}):  # in one batch, and one by one
        groups = pml.fit("Exponential", data, by=label, **options)
        assert groups.summary()["caution"].str.contains("doubted").tolist() == [False, True]
        assert "worn: The model does not fit" in repr(groups)


def test_mistakes_are_refused_at_once():
    with pytest.raises(ValueError, match="volts"):
        pml.fit("Weibull", FLEET, by="lot", formula="volts")
    with pytest.raises(TypeError, match="needs by="):
        pml.compare(FLEET, pool=True)
    with pytest.raises(TypeError, match="priors; only with pool=True"):
        pml.fit("Weibull", FLEET, by="lot", priors={"B10": (1, 2)})


def test_a_formula_within_groups_and_comparisons():
    data = trial()
    own = data.take((data.covariates["arm"] == "b").to_numpy())
    groups = pml.fit("LogNormal", data, by="arm", formula="year")
    alone = pml.fit("LogNormal", own, formula="year")
    np.testing.assert_allclose(groups.effects().loc["b"], alone.effects())
    b10 = alone.predict("quantile", 0.1, covariates={"year": data.covariates["year"].median()})
    assert groups.summary().loc["b", "b10"] == pytest.approx(b10["estimate"].item())
    compared = pml.compare(data, answers.BOTH, by="arm").summary()
    alone = pml.compare(own, answers.BOTH)
    assert compared.loc["b", "family"] == alone.shares.index[0]
    assert compared.loc["b", "b10"] == alone.predict("quantile", 0.1)["estimate"].item()


def test_a_fleet_is_split_among_the_groups():
    groups = pml.fit("Weibull", FLEET, by="lot")
    units = pml.Lifetimes([10, 20, 30], event=0, covariates={"lot": ["L1", "L9", "L1"]})
    table = groups.forecast(100, units)
    np.testing.assert_allclose(table, groups["L1"].forecast(100, units.take([0, 2])))
    assert list(table.attrs["refused"]) == ["L9"]
    with pytest.raises(ValueError, match="which group each unit is in"):
        groups.forecast(100, pml.Lifetimes([10], event=0))


def test_each_machine_of_a_repair_log():
    groups = pml.fit("Exponential", log(), by="unit")
    for label, found in groups.repairs(100).items():
        assert found.expected["estimate"].item() == pytest.approx(groups[label].data.failures)


def test_groups_of_several_columns_are_stored_with_their_reasons(tmp_path):
    covariates = {"plant": list("AAABBBB"), "line": [1, 1, 1, 1, 2, 2, 2]}
    data = pml.Lifetimes([1, 2, 4, 4, 5, 7, 8], [1, 1, 1, 0, 1, 1, 1], covariates=covariates)
    groups = pml.fit("Weibull", data, by=["plant", "line"])
    pml.save(groups, tmp_path / "groups.json")
    for copy in (pml.load(tmp_path / "groups.json"), pickle.loads(pickle.dumps(groups))):
        assert copy.refused == groups.refused and list(copy.refused) == [("B", 1)]
        pd.testing.assert_frame_equal(copy.summary(), groups.summary(), atol=1e-4, rtol=1e-3)


def test_a_pooled_group_is_the_posterior_at_its_label():
    posterior = answers.result("posterior_pooled")
    groups, drawn = PooledGroups(posterior), posterior.idata.posterior
    scale = drawn["beta"] * np.exp(drawn["1|lot"].isel({drawn["1|lot"].dims[-1]: 1}))
    survival = stats.weibull_min.sf(200, drawn["alpha"], scale=scale)
    expected = np.quantile(survival, [0.5, 0.0345, 0.9655], method="inverted_cdf")
    one = groups["L1"]
    assert (one.data.n, one.formula) == (12, None)
    np.testing.assert_allclose(one.predict("survival", 200, 0.931).iloc[0], expected, rtol=1e-3)
    total = posterior.forecast(100)["estimate"].item()
    assert groups.forecast(100)["estimate"].sum() == pytest.approx(total)
    assert one.forecast(100).iloc[0].tolist() == groups.forecast(100).loc["L1"].iloc[0].tolist()
    new = pml.Lifetimes([10], event=0, covariates={"lot": ["L9"]})
    assert groups.forecast(100, new).index[0] == ("L9", 100)
    np.testing.assert_allclose(groups.summary()["b10"], groups.predict("quantile", 0.1)["estimate"])


@pytest.mark.slow
def test_a_pooled_comparison_with_a_formula(tmp_path):
    data = trial()
    data.covariates["site"] = "north"
    how = {"formula": "year", "by": ["arm", "site"], "pool": True, "progressbar": False}
    groups = pml.compare(data, ["Exponential"], **how, draws=200, tune=200)
    assert groups.formula == {"time": "year"}
    low, high = groups.effects().loc[("a", "north", "year"), ["lower", "upper"]]
    assert low < np.exp(0.5) < high
    table = groups.summary()
    pml.save(groups, tmp_path / "pooled.json")
    pd.testing.assert_frame_equal(pml.load(tmp_path / "pooled.json").summary(), table)
    assert table["b10"].notna().all()
