import numpy as np
import pytest

import pymc_lindley as pml
from pymc_lindley.frequentist.checks import adequacy, distance


@pytest.mark.filterwarnings("error")
def test_the_papers_set(air):
    result = pml.compare(air, "papers")
    table = result.table
    assert list(table.index) == list(result.fits)
    assert sum(not name.startswith("scaled") for name in table.index) == 21
    assert table["aic"].round(5).is_monotonic_increasing
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"]["GMOIL"] / table["weight"]["PowerLindley"] == pytest.approx(
        np.exp((307.868 - 309.061) / 2), rel=1e-3
    )
    assert table.loc["GMOIL", ["nll", "ks", "a_star"]].tolist() == pytest.approx(
        [151.53027, 0.13785, 0.45057], rel=1e-4
    )
    assert "cannot tell these apart" in " ".join(result.notes())
    assert max(map(len, repr(result).splitlines())) <= 100


def test_a_failing_family_is_a_row():
    table = pml.compare([-1, 0.5, 2, 3], ["Weibull", pml.Normal]).table
    assert list(table["status"].items()) == [("Normal", "converged"), ("Weibull", "failed")]
    assert "negative in row 0" in table["message"]["Weibull"]
    assert table["weight"]["Normal"] == 1


def test_a_spike_gets_no_rank():
    result = pml.compare(
        pml.Lifetimes([9, 2, 4, 5, 7], [1, 0, 0, 0, 0]), ["Weibull", "Exponential"]
    )
    assert list(result.table["status"]) == ["converged", "unbounded"]
    assert result.table.loc["Weibull", ["aic", "weight"]].isna().all()


def test_mistakes(air):
    with pytest.raises(ValueError, match="Did you mean GMOIL"):
        pml.compare(air, ["GMOILL"])
    with pytest.raises(ValueError, match="no maximum"):
        pml.compare(pml.Lifetimes.intervals([0, 0, 0], [5, 6, 9]))
    with pytest.raises(TypeError, match="no argument drfit. Did you mean drift"):
        pml.compare(air, drfit=0)
    with pytest.raises(TypeError, match="draws"):
        pml.compare(air, draws=10)


@pytest.mark.slow
def test_all_families_on_every_kind_of_row(every_kind):
    table = pml.compare(every_kind, "all").table
    assert [name for name in pml.FAMILIES if name not in table.index] == []
    assert table.index.difference(pml.FAMILIES).str.startswith("scaled(").all()
    assert not (table["status"] == "failed").any()


def test_a_weight_follows_from_the_law_and_not_from_its_name():
    glass = pml.load_dataset("glass_fibres")
    lists = [["Weibull"], ["RateWeibull"], [pml.Weibull.named("W"), "RateWeibull", "Weibull"]]
    for own in lists:
        result = pml.compare(glass, [*own, "MOHLWeibull"])
        assert result.table["prior_weight"]["MOHLWeibull"] == 0.5
        standard = pml.Comparison(**result.arguments() | {"weights": None})
        assert standard.table["prior_weight"]["MOHLWeibull"] == pytest.approx(0.07, abs=0.01)
        assert result.shares["MOHLWeibull"] == pytest.approx(0.95, abs=0.005)
    twice = pml.compare(glass, ["Exponential", pml.Exponential.named("E"), "Lindley"]).table
    assert twice["prior_weight"].to_dict() == {"Lindley": 0.5, "Exponential": 0.5, "E": 0}


def test_a_share_is_the_prior_weight_times_the_evidence(air):
    table = pml.compare(air, "papers", weights={"Weibull": 30, "IL": 5, "Gamma": 0}).table
    weight = table["prior_weight"]
    assert weight.sum() == pytest.approx(1)
    assert (weight / weight["LogNormal"])[["Weibull", "InverseLindley", "Gamma"]].tolist() == (
        pytest.approx([30, 5, 0])
    )
    product = (weight * np.exp(table["log_evidence"]))[table["share"] > 0]
    np.testing.assert_allclose(product / product.sum(), table["share"][product.index])
    assert "weight of 0" in table["caution"]["Gamma"]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("same", "must be 'equal'"),
        ({"Weibul": 2}, "Did you mean Weibull"),
        ({"LogNormal": 2}, "not among the families"),
        ({"Weibull": -1}, "must be a number from 0"),
        ({"Weibull": 0, "Gamma": 0}, "Every weight is 0"),
    ],
)
def test_bad_weights(air, weights, message):
    with pytest.raises(ValueError, match=message):
        pml.compare(air, ["Weibull", "Gamma"], weights=weights)


@pytest.mark.slow
def test_fitting_later_changes_nothing(air):
    later, at_once = pml.compare(air, "papers"), pml.compare(air, "papers", progress=True)
    assert later.shares.to_dict() == at_once.shares.to_dict()
    assert later.table.equals(at_once.table)


def test_no_model_is_adequate_beside_a_rejected_one_that_fits_clearly_better(monkeypatch):
    # Without the second test, Weibull passes on these data and the wider MOHLWeibull does not.
    monkeypatch.setattr(distance, "anderson_darling", lambda *_: np.nan)
    monkeypatch.setattr(adequacy, "_TESTS", 1.0)
    for weight in 1, 100:
        families, weights = ["Weibull", "MOHLWeibull"], {"Weibull": weight}
        result = pml.compare(pml.load_dataset("glass_fibres"), families, weights=weights)
        assert result.fits["Weibull"].adequacy().ok
        assert result.conclusion().startswith("No model is adequate")
        assert "clearly better" in result.table["caution"]["Weibull"]
