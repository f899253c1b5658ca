"""AIC and ArviZ's LOO side by side, on data where GIPL has no maximum likelihood."""

import arviz as az

import pymc_lindley as pml

data = pml.load_dataset("repair_times")
result = pml.compare(data, ["InverseLindley", "GIPL", "Weibull"], bayes=True, seed=1)
print(result)

# The posteriors are ordinary ArviZ objects.
print(az.compare(result.posteriors))
