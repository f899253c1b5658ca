"""A fleet with a defective subpopulation, from the file to the conclusion.

The fleet is simulated: of 4,000 units shipped over three years, 8% have a flaw that ends their
life after about 200 days, and the rest do not fail.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lindley as pml

rng = np.random.default_rng(1)
in_service = rng.integers(1, 1096, 4000)
life = np.where(rng.random(4000) < 0.08, np.ceil(200 * rng.weibull(1.4, 4000)), np.inf)
status = np.where(life <= in_service, "failed", "running")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "fleet.csv"
    pd.DataFrame({"days": np.minimum(life, in_service), "status": status}).to_csv(path, index=False)
    data = pml.read_lifetimes(path)

result = pml.compare(data)
print(result, end="\n\n")

cured, plain = result.fits["cured(Weibull)"], result.fits["Weibull"]
print(cured, end="\n\n")
low, high = 1 - cured.ci(method="profile").loc["cure", ["upper", "lower"]]
print(f"Defective: {1 - cured.params['cure']:.1%} of the fleet ({low:.1%} to {high:.1%}).")

for fit in (cured, plain):
    expected, fewest, most = fit.forecast(365).iloc[0]
    print(
        f"{fit.family.name} expects {expected:.0f} more failures in the coming year "
        f"({fewest:.0f} to {most:.0f})."
    )
came = ((life > in_service) & (life <= in_service + 365)).sum()
print(f"In the simulated fleet, {came} did fail.")
