"""Store one result of each kind with the release that is imported, and the numbers that it gave.

    PYTHONPATH=A_COPY_OF_THE_RELEASE python tests/releases/store.py tests/releases/stored/COMMIT

Run it once for a release, on PyMC 5 and then on 6. Never write its files again.
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lindley as pml

USE = {"year": 2021, "arm": "b"}


def numbers(result):
    """Return the figures of a result that no later release may change."""
    if isinstance(result, pml.Fit):
        if not np.isfinite(result.se).all():
            return [result.nll]
        at = USE if "year" in result.params else None
        b10 = result.predict("quantile", 0.1, covariates=at)["estimate"]
        return [result.nll, *result.params, *result.se, *b10]
    if isinstance(result, pml.Posterior):
        at = USE if "year" in result.summary().index else None
        # At this level no end falls exactly between two draws, where rounding would choose.
        b10 = result.predict("quantile", 0.1, covariates=at, level=0.93)
        return [*result.summary()["mean"], *b10["lower"], *b10["upper"]]
    if isinstance(result, pml.Comparison):
        return [x for name in sorted(result.fits) for x in numbers(result.fits[name])]
    if isinstance(result, pml.Lifetimes):
        return [result.n, result.failures, *result.lower, *result.weight]
    if isinstance(result, pml.Frozen):
        return [result.mean(), result.ppf(0.1)]
    if isinstance(result, pml.Family):
        return [result.freeze(*np.linspace(0.9, 0.4, len(result.params))).cdf(1.3)]
    if isinstance(result, pd.DataFrame):
        return [*result["b10"]]
    return {
        "Modes": lambda: [
            *result.predict("quantile", 0.1)["estimate"],
            *result.fits["wear"].params,
        ],
        "Simulation": lambda: [*result.table["rmse"]],
        "Bootstrap": lambda: [*result.ci().to_numpy().ravel()],
        "Goodness": lambda: [result.ks],
        "Adequacy": lambda: [result.p],
        "LikelihoodRatio": lambda: [result.p_value],
    }[type(result).__name__]()


def trial(**more):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"year": rng.integers(2019, 2024, 24), "arm": list("ab") * 12})
    life = (100 * np.exp(0.5 * (table["year"] - 2021)) * rng.weibull(2, 24)).round(1)
    return pml.Lifetimes(np.minimum(life, 200), life < 200, covariates=table, **more)


def results():
    data = trial(mode=["wear", "seal", "seal"] * 8)
    air, fit = pml.load_dataset("air_conditioning"), pml.fit("Weibull", data)
    return {
        "lifetimes": data,
        "family": pml.FAMILIES["cured(kumaraswamy(Lindley))"],
        "frozen": pml.GMOIL.freeze(2, 4, 1),
        "fit": fit,
        "regression": pml.fit("Weibull", data, formula={"time": "year", "alpha": "C(arm)"}),
        "centred": pml.fit("Weibull", data, formula="year + arm"),
        "boundary": pml.fit("GIPL", pml.load_dataset("repair_times")),
        "no_failures": pml.fit(
            "Weibull", pml.Lifetimes([500], [0], weight=[8]), fixed={"alpha": 2}
        ),
        "comparison": pml.compare(air, ["Weibull", "LogNormal", "Lindley"]),
        "regressions": pml.compare(data, ["Weibull", "LogNormal"], formula="year + arm"),
        "modes": pml.fit_modes({"seal": pml.Exponential, "wear": pml.Weibull}, data),
        "groups": pml.fit_groups("Weibull", data, by="arm"),
        "simulation": pml.simulate(pml.Lindley, {"theta": 2}, 20, replicates=10, seed=1),
        "bootstrap": fit.bootstrap(50, seed=1),
        "goodness": pml.fit("Weibull", air).gof(),
        "adequacy": pml.fit("Weibull", air).adequacy(),
        "lr_test": pml.lr_test(pml.fit("Weibull", data, fixed={"alpha": 1}), fit),
    }


def write(found, path):
    path.with_suffix(".pickle.gz").write_bytes(gzip.compress(pickle.dumps(found)))
    expected = {name: [float(x) for x in numbers(result)] for name, result in found.items()}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in expected.items())
    path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(folder):
    import arviz

    folder.mkdir(parents=True, exist_ok=True)
    options = {"draws": 40, "tune": 200, "chains": 2, "seed": 1, "progressbar": False}
    idata = pml.sample("Weibull", trial(), formula="year + arm", **options)
    stem = folder / f"posterior_arviz{arviz.__version__[0]}"
    # The first release's posteriors did not hold their covariates.
    write({"posterior": pml.Posterior(idata, data=None if hasattr(pml, "save") else trial())}, stem)
    idata.to_netcdf(str(stem.with_suffix(".nc")))
    if hasattr(pml, "save"):
        write(found := results(), folder / "results")
        for name, result in found.items():
            if isinstance(result, pml.Lifetimes | pml.Fit | pml.Comparison):
                pml.save(result, folder / f"saved_{name}.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
