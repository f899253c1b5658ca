import numpy as np
import pytest

import pymc_lindley as pml
from tests.frequentist.test_reference import BEST


@pytest.mark.parametrize(
    "paper",
    ["bantan", "jan", "eltehiwy", "makubate", pytest.param("afify", marks=pytest.mark.slow)],
)
def test_verdicts_on_the_printed_fits(paper):
    assert list(pml.reproduce(paper)["verdict"]) == list(
        BEST.loc[BEST["paper"] == paper, "verdict"]
    )


def test_a_study_preset():
    table = pml.reproduce("Jan 2021", simulation=True, replicates=2, seed=1)
    assert len(table) == 2 * 6 * 3
    assert (table[["converged", "boundary"]].sum(axis=1) == 2).all()
    with pytest.raises(ValueError, match="bantan"):
        pml.reproduce("smith")


@pytest.mark.slow
def test_bantans_interval_lengths():
    table = pml.reproduce("bantan", simulation=True, seed=1).loc["bantan"].sort_index()
    assert len(table) == 4 * 5 * 2 * 3
    for cell, printed in {
        ("2 0.5 0.8", "complete"): [4.26, 0.216, 0.717],
        ("2 0.5 0.8", "type-ii:0.8"): [5.17, 0.281, 0.722],
        ("2 1.2 1.2", "type-i:80"): [3.68, 0.850, 0.772],
    }.items():
        print(cell, table.loc[(*cell, 200), "length_95"].to_numpy() / printed)
        np.testing.assert_allclose(table.loc[(*cell, 200), "length_95"], printed, rtol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "printed"),
    [((0.04, 0.04, 0.7), [0.0134, 0.0131, 0.0234]), ((0.05, 0.05, 0.6), [0.0154, 0.0150, 0.0208])],
)
def test_makubates_rmse(truth, printed):
    params = dict(zip(pml.MOHLWeibull.params, truth, strict=True))
    rmse = pml.simulate(pml.MOHLWeibull, params, 1000, seed=1).table["rmse"]
    print(rmse.to_numpy() / printed)
    np.testing.assert_allclose(rmse, printed, rtol=0.2)
