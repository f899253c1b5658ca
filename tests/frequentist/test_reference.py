"""The papers' 65 fits, against a separate search that was re-evaluated at 80 digits."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml
from tests import textbook

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

BEST = pd.read_csv(Path(__file__).with_name("best_fits.csv"))
STATISTICS = pd.read_csv(Path(__file__).with_name("statistics.csv"))


@functools.cache
def fitted(model, dataset):
    return pml.fit(model, pml.load_dataset(dataset))


def rows(table):
    return [pytest.param(row, id=f"{row.model}-{row.dataset}") for row in table.itertuples()]


@pytest.mark.parametrize("row", rows(BEST))
def test_default_search(row):
    fit = fitted(row.model, row.dataset)
    x, params = fit.data.lower, fit.params.to_numpy()
    if row.optimum == "interior":
        assert fit.nll == pytest.approx(row.best_nll, abs=0.002)
        assert fit.status == ("unidentified" if "KumaraswamyExp" in row.model else "converged")
    elif row.optimum == "boundary":
        assert fit.status == "boundary"
        assert fit.nll <= row.box_nll + 0.01
        assert fit.se.isna().any()
    else:
        assert "local" in fit.message
        # A spike would make the density at an observation tower over that just beside it.
        beside = np.maximum(*(fit.distribution.pdf(x * f) for f in (0.999, 1.001)))
        assert (fit.distribution.pdf(x) < 1.1 * beside).all()
    assert fit.nll == pytest.approx(textbook.nll(row.model, params, x), abs=1e-6)


@pytest.mark.parametrize("row", rows(STATISTICS))
def test_errors_and_statistics(row):
    fit = fitted(row.model, row.dataset)
    np.testing.assert_allclose(fit.se, [float(v) for v in row.se.split()], rtol=1e-3)
    for name in ("aic", "aicc", "bic", "hqic"):
        assert getattr(fit, name) == pytest.approx(getattr(row, name), abs=1e-4)
    for name in ("ks", "ks_p", "ks_p_exact", "w_star", "a_star"):
        assert getattr(fit.gof(), name) == pytest.approx(getattr(row, name), rel=2e-4, abs=0)
