"""A life test that was stopped early, analysed in a hand-written model block."""

import numpy as np
import pymc as pm

import pymc_lindley as pml

# Forty turbochargers, as if the test had ended at 7,000 hours.
END = 7.0
hours = np.minimum(pml.load_dataset("turbocharger").lower, END)

with pm.Model():
    delta = pm.LogNormal("delta", 0, 1)
    omega = pm.LogNormal("omega", 1, 0.5)
    # A prior on the characteristic life is easier to state than one on the rate.
    life = pm.LogNormal("life", np.log(6), 0.5)
    law = pml.MOHLWeibull.dist(delta, pm.Deterministic("lam", life**-omega), omega)
    pm.Censored("hours", law, lower=None, upper=END, observed=hours)
    idata = pm.sample(target_accept=0.9, nuts_sampler="nutpie", random_seed=1)

posterior = pml.Posterior(idata, pml.MOHLWeibull)
print(posterior.summary().drop(columns="prior"))
print("B10 life, in thousands of hours")
print(posterior.predict("quantile", 0.1))
