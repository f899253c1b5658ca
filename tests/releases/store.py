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
        at = {"lot": "L1"} if getattr(result, "groups", ()) else at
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
            *result.predict("quantile", 0.1, covariates=USE if result.formula else None)[
                "estimate"
            ],
            *result.fits["wear"].params,
        ],
        "Stacked": lambda: [*result.predict("quantile", 0.1, 0.931).iloc[0]],
        "Lives": lambda: [*result.table["estimate"]],
        "Repairs": lambda: [*result.expected["estimate"], result.trend_p],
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


def fleet():
    """Three lots of twelve units, most of which are still running."""
    lot = np.repeat([0, 1, 2], 12)
    life = (300 * 1.5**lot * np.random.default_rng(2).weibull(2, 36)).round()
    covariates = {"lot": [f"L{number}" for number in lot]}
    return pml.Lifetimes(np.minimum(life, 350), life < 350, covariates=covariates)


def log(repair="minimal"):
    """Six machines, each repaired until the age of 100."""
    rng, rows = np.random.default_rng(3), []
    for unit in "ABCDEF":
        ages = (45 * np.cumsum(rng.exponential(size=12)) ** 0.7).round(1)
        rows += [(unit, age, 1) for age in ages[ages < 100]] + [(unit, 100, 0)]
    return pml.Lifetimes.histories(*zip(*rows, strict=True), repair=repair)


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


def of_format_2():
    """Return what the third release added. Its draws are few, to keep the files small."""
    options = {"draws": 200, "tune": 300, "chains": 4, "seed": 1, "progressbar": False}
    options["idata_kwargs"] = {"log_likelihood": False}
    data, both = trial(mode=["wear", "seal", "seal"] * 8), ["Weibull", "LogNormal"]
    air = pml.load_dataset("air_conditioning")
    return {
        "log": log(),
        "repairs": pml.fit("Weibull", log()),
        "ranges": pml.compare(air, both, priors={"B10": (2, 20)}, drift=0.5),
        "modes_formula": pml.fit_modes("Weibull", data, formula="year + arm").without("seal"),
        "pooled": pml.Posterior(pml.sample("Weibull", fleet(), formula="(1|lot)", **options)),
        "sampled": pml.compare(
            pml.Lifetimes(np.minimum(air.lower[::2], 100), air.lower[::2] < 100),
            ["Exponential", "Weibull"],
            bayes=True,
            **options | {"draws": 300, "idata_kwargs": None},
        ),
    }


def write(found, path):
    path.with_suffix(".pickle.gz").write_bytes(gzip.compress(pickle.dumps(found)))
    expected = {name: [float(x) for x in numbers(result)] for name, result in found.items()}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in expected.items())
    path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_derived(folder):
    """Pickle what a result hands out, and `save` did not take."""
    fit, sampled = (pml.load(folder / f"saved_{name}.json") for name in ("repairs", "sampled"))
    write({"lives": fit.lives(), "repairs": fit.repairs(80)}, folder / "derived")
    write({"stacked": sampled.stacked()}, folder / "stacked_arviz1")


def main(folder):
    import arviz

    folder.mkdir(parents=True, exist_ok=True)
    options = {"draws": 40, "tune": 200, "chains": 2, "seed": 1, "progressbar": False}
    idata = pml.sample("Weibull", trial(), formula="year + arm", **options)
    stem = folder / f"posterior_arviz{arviz.__version__[0]}"
    write({"posterior": pml.Posterior(idata)}, stem)
    idata.to_netcdf(str(stem.with_suffix(".nc")))
    if arviz.__version__.startswith("0."):
        return
    found = results() | of_format_2() | {"posterior": pml.Posterior(idata)}
    write(found, folder / "results")
    # A pickle of draws opens in one generation of ArviZ only, so those are kept as files alone.
    drawn = {name: found.pop(name) for name in ("posterior", "pooled", "sampled")}
    (folder / "results.pickle.gz").write_bytes(gzip.compress(pickle.dumps(found)))
    for name, result in (found | drawn).items():
        if isinstance(result, pml.Lifetimes | pml.Fit | pml.Comparison | pml.Modes | pml.Posterior):
            pml.save(result, folder / f"saved_{name}.json")
    write_derived(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
