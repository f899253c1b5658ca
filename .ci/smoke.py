"""A fit, its report and a short posterior, for the job with the lowest versions."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import IntegrationWarning

import pymc_lindley as pml

warnings.simplefilter("error", IntegrationWarning)
rng = np.random.default_rng(1)
load = rng.uniform(1, 3, 60)
time = 100 * rng.weibull(2, 60) / load

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    table = pd.DataFrame({"time": np.minimum(time, 80), "failed": time < 80, "peak.load": load})
    table.to_excel(folder / "test.xlsx", index=False)
    data = pml.read_lifetimes(folder / "test.xlsx")
    pml.save(pml.fit("Weibull", data, formula="log(peak.load)"), folder / "fit.json")
    fit = pml.load(folder / "fit.json")
    pml.write_report(fit, folder / "fit.html")
assert abs(fit.params.iloc[-1] + 1) < 3 * fit.se.iloc[-1]

for theta in (0.01, 1, 30):
    exact = (theta + 2) / (theta * (theta + 1))
    assert np.isclose(pml.Lindley.freeze(theta).mean(), exact, rtol=1e-9)
assert np.isfinite([pml.GMOIL.freeze(2, 5, 1).kurtosis(), pml.Weibull.freeze(2, 1).entropy()]).all()

idata = pml.sample("Exponential", time, draws=600, chains=2, seed=1, progressbar=False)
posterior = pml.Posterior(idata)
assert abs(posterior.summary().loc["lam", "mean"] * time.mean() - 1) < 0.1
assert np.isfinite(posterior.diagnostics["elpd_loo"])
print("A fit and a posterior work with the lowest versions.")
