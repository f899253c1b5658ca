"""Six failures among 1,703 bearing cages, with and without what is known of the Weibull shape."""

import warnings

import pymc_lindley as pml

warnings.simplefilter("ignore", pml.FitWarning)  # each table's notes are printed below

data = pml.load_dataset("bearing_cage")
print(data)
for priors in (None, {"alpha": (1.5, 3)}):
    idata = pml.sample(pml.Weibull, data, priors=priors, seed=1)
    posterior = pml.Posterior(idata)
    print(f"\n{posterior}\n")
    for title, table in (
        ("B10 life in hours", posterior.predict("quantile", 0.1)),
        ("Failures in the next 300 hours", posterior.forecast(300)),
    ):
        print(title, table.round(1), *table.attrs["notes"], sep="\n")
