"""The rows of speed.py that are timed beside hand-written PyMC models."""

import numpy as np
from textbook import gmoil_logpdf, mohl_weibull_logpdf
from timing import best, fastest, in_a_new_process

import pymc_lindley as pml


def first_fit(who):
    air, names = pml.load_dataset("air_conditioning").lower.copy(), pml.GMOIL.params
    if who == "ours":
        return best(lambda: pml.fit(pml.GMOIL, air).nll, 1)
    import pymc as pm

    def through_pymc():
        with pm.Model():
            params = [pm.HalfFlat(name) for name in names]
            pm.CustomDist(
                "y", *params, logp=lambda x, *p: gmoil_logpdf(x, *p, pm.math), observed=air
            )
            found = pm.find_MAP(progressbar=False)
            found = (
                found
                if isinstance(found, dict)
                else {k: v.to_numpy().item() for k, v in found.posterior.items()}
            )
            pm.find_hessian({f"{name}_log__": np.log(found[name]) for name in names})
        return -gmoil_logpdf(air, *(found[name] for name in names), np).sum()

    return best(through_pymc, 1)


def gmoil_cold():
    def first(who):
        in_a_new_process("--first", who)  # warms the cache
        return min(in_a_new_process("--first", who) for _ in range(2))

    ours, nll = first("ours")
    yield "GMOIL, first fit", ours, *fastest({"find_MAP + find_hessian": first("pymc")}, nll), 30


def sampling():
    import arviz as az
    import pymc as pm

    def seconds_per_1000(run, names):
        """Sampling time, warm-up included, for 1,000 effective draws; the median of three seeds."""
        results = [run(seed).posterior for seed in (1, 2, 3)]
        costs = [
            1000 * r.attrs["sampling_time"] / min(az.ess(r[n].to_numpy()) for n in names)
            for r in results
        ]
        return np.median(costs), [float(results[0][name].median()) for name in names]

    def textbook(family, logpdf, x):
        centre = np.log(x).mean()
        with pm.Model() as model:
            if family is pml.GMOIL:
                params = (
                    pm.LogNormal("alpha", 0, 2),
                    pm.LogNormal("b", 0, 2),
                    pm.LogNormal("theta", centre, 2.5),
                )
            else:
                omega = pm.LogNormal("omega", 0, 1.5)
                params = (
                    pm.LogNormal("delta", 0, 2),
                    pm.LogNormal("lam", -omega * centre, 2.5),
                    omega,
                )
            pm.CustomDist("y", *params, logp=lambda v, *p: logpdf(v, *p, pm.math), observed=x)
        return model

    def rows(family, logpdf, dataset):
        x, options = pml.load_dataset(dataset).lower, {"progressbar": False, "cores": 1}
        model = textbook(family, logpdf, x)
        ours, medians = seconds_per_1000(
            lambda seed: pml.sample(family, x, seed=seed, **options), family.params
        )
        peers = {
            "textbook, default pm.sample": lambda seed: pm.sample(
                model=model, random_seed=seed, **options
            ),
            "ours with PyMC's NUTS": lambda seed: pml.sample(
                family, x, seed=seed, nuts_sampler="pymc", **options
            ),
        }
        for (name, run), target in zip(peers.items(), (2, 1), strict=True):
            peer = {name: seconds_per_1000(run, family.params)}
            yield f"{family.name}, 1,000 ESS", ours, *fastest(peer, medians, 0.35), target

    yield from rows(pml.GMOIL, gmoil_logpdf, "air_conditioning")
    yield from rows(pml.MOHLWeibull, mohl_weibull_logpdf, "glass_fibres")
