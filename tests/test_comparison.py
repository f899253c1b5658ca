import numpy as np
import pytest

import pymc_lindley as pml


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
    assert "cannot tell these apart" in repr(result)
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
