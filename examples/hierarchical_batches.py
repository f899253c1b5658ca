"""Batches that share a shape and differ in scale, from simulated inspection data."""

import numpy as np
import pymc as pm

import pymc_lindley as pml

rng = np.random.default_rng(1)
family = pml.generators.scaled(pml.PowerLindley).fix(beta=1)
true_scale = 500 * np.exp(rng.normal(0, 0.3, 6))
batch = np.repeat(np.arange(6), 15)
life = family.freeze(alpha=1.5, scale=true_scale[batch]).rvs(random_state=rng)

# Units are inspected every 100 hours, up to 1,000.
last_running = np.minimum(life // 100 * 100, 1000)
data = pml.Lifetimes.intervals(last_running, np.where(life > 1000, np.inf, last_running + 100))

with pm.Model(coords={"batch": range(6)}):
    typical = pm.Normal("typical", np.log(500), 1)
    between = pm.HalfNormal("between", 0.5)
    offset = pm.Normal("offset", dims="batch")
    scale = pm.Deterministic("scale", pm.math.exp(typical + between * offset), dims="batch")
    pml.observe("hours", family, data, alpha=pm.LogNormal("alpha", 0, 1), scale=scale[batch])
    idata = pm.sample(target_accept=0.95, nuts_sampler="nutpie", random_seed=1)

table = idata.posterior["scale"].quantile([0.05, 0.5, 0.95], ["chain", "draw"]).to_pandas().T
print(data)
print(table.assign(true=true_scale).round())
