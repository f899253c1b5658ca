import numpy as np
import pytest
from scipy import optimize

import pymc_lindley as pml
from tests.frequentist.test_reference import BEST


@pytest.mark.parametrize(
    "paper",
    ["bantan", "jan", "eltehiwy", "makubate", pytest.param("afify", marks=pytest.mark.slow)],
)
def test_verdicts_on_the_printed_fits(paper):
    table = pml.reproduce(paper)
    assert list(table["verdict"]) == list(BEST.loc[BEST["paper"] == paper, "verdict"])
    if paper == "makubate":  # its own model's rows are right throughout
        own = table.xs("MOHLWeibull", level="model")
        for name in ("ks", "w_star", "a_star"):
            np.testing.assert_allclose(own[name], own[f"printed_{name}"], atol=2e-3)
        assert (
            own["printed_se"].iloc[0] == own["se"].iloc[0] == "delta=10.39 lam=0.5651 omega=0.9478"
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
    local = pml.simulate(pml.MOHLWeibull, params, 1000, seed=1, start_at_truth=True)
    np.testing.assert_allclose(local.table["rmse"], printed, rtol=0.2)
    # The global maximum is the same one, but for a few samples with a higher peak far away.
    study = pml.simulate(pml.MOHLWeibull, params, 1000, seed=1)
    gain = local.estimates["nll"] - study.estimates["nll"]
    assert gain.min() > -1e-6
    assert 0 < (gain > 1e-6).sum() < 20
    assert (study.estimates["delta"][gain > 1e-6] > 1000).all()
    assert "A few replicates decide the MSE of delta" in repr(study)
    rest = study.estimates.loc[gain <= 1e-6, list(params)]
    np.testing.assert_allclose(((rest - truth) ** 2).mean() ** 0.5, printed, rtol=0.2)


def test_the_far_peak_in_makubates_design_is_real():
    truth = 0.04, 0.04, 0.7
    x = pml.MOHLWeibull.freeze(*truth).rvs(1000, 130)

    def nll(logs):
        delta, lam, omega = np.exp(logs)
        h = lam * x**omega
        return -np.sum(
            np.log(2 * delta * omega * h / x) - h - 2 * np.log1p((2 * delta - 1) * np.exp(-h))
        )

    near, fit = optimize.minimize(nll, np.log(truth)), pml.fit(pml.MOHLWeibull, x)
    np.testing.assert_allclose(np.exp(near.x), truth, rtol=2)
    assert fit.params["delta"] > 1000
    assert nll(np.log(fit.params)) < near.fun - 0.1
