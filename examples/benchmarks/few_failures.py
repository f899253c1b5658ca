"""How often the default 95% interval of `Fit.predict` covers the truth.

Run with no argument for every study, or name some: ``few`` (failures), ``fewest`` or ``delta``.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import pymc_lindley as pml

WEIBULL = pml.Weibull.freeze(1.5, 100)
LOGNORMAL = pml.LogNormal.freeze(4, 1)
GMOIL = pml.GMOIL.freeze(2, 0.5, 0.8)
GIPL = pml.GIPL.freeze(2, 1.5, 1.5)
MOHL_WEIBULL = pml.MOHLWeibull.freeze(2, 0.5, 1.5)


def complete(n):
    return lambda law, rng: pml.Lifetimes(law.rvs(n, rng))


def type_i(expected, n):
    def draw(law, rng):
        life, end = law.rvs(n, rng), law.ppf(expected / n)
        return pml.Lifetimes.type_i(life[life <= end], n, end)

    return draw


def type_ii(failures, n):
    return lambda law, rng: pml.Lifetimes.type_ii(np.sort(law.rvs(n, rng))[:failures], n)


def regression(n, covariates):
    """Every covariate stretches life; predictions are where all are zero."""

    def draw(law, rng):
        x = pd.DataFrame(rng.standard_normal((n, covariates))).add_prefix("x")
        return pml.Lifetimes(law.rvs(n, rng) * np.exp(0.3 * x.sum(axis=1)), covariates=x)

    return draw


def b10_intervals(law, draw, samples, methods):
    """Return a row for each sample that has a curve, and each method."""
    rng, truth, rows = np.random.default_rng(1), law.ppf(0.1), []
    for _ in range(samples):
        data = draw(law, rng)
        at = None if data.covariates is None else dict.fromkeys(data.covariates, 0.0)
        if not data.failures:
            continue
        fit = pml.fit(law.family, data, formula=at and " + ".join(at))
        for method in methods if fit.has_curve else ():
            start = time.process_time()
            table = fit.predict("quantile", 0.1, covariates=at, method=method)
            lower, upper = table.iloc[0][["lower", "upper"]]
            rows.append(
                {
                    "method": method,
                    "covers": lower <= truth <= upper,
                    "too high": lower > truth,
                    "too low": upper < truth,
                    "open": upper == np.inf,
                    "boundary": fit.status == "boundary",
                    "by delta": table.attrs["method"] == "delta method",
                    "seconds": time.process_time() - start,
                }
            )
    return pd.DataFrame(rows)


def few():
    designs = {
        "5 of 200, Type II": type_ii(5, 200),
        "5 of 200, Type I": type_i(5, 200),
        "n = 10": complete(10),
    }
    for law in (WEIBULL, GMOIL, GIPL, MOHL_WEIBULL):
        samples = 1000 if law is WEIBULL else 200
        methods = ["auto", "profile", "delta"] if law is WEIBULL else ["auto", "delta"]
        for name, draw in designs.items():
            rows = b10_intervals(law, draw, samples, methods)
            print(f"\n{law}, {name}: {len(rows) // len(methods)} of {samples} have a curve")
            print(rows.groupby("method").mean().round(3).to_string(), flush=True)


def fewest():
    """One to three failures are expected. A sample with none gets its bound from `compare`."""
    for law, units in ((WEIBULL, 20), (WEIBULL, 200)):
        for expected in (1, 2, 3):
            rng, draw, rows = np.random.default_rng(1), type_i(expected, units), []
            end = law.ppf(expected / units)
            truth = {("quantile", 0.1): law.ppf(0.1), ("cdf", end): expected / units}
            for _ in range(300):
                data = draw(law, rng)
                result = (
                    pml.fit(law.family, data) if data.failures else pml.compare(data, [law.family])
                )
                if result.has_curve or not data.failures:
                    ends = {key: result.predict(*key).iloc[0] for key in truth}
                    hits = [ends[key].lower <= x <= ends[key].upper for key, x in truth.items()]
                    rows.append([bool(data.failures), *hits])
            table = pd.DataFrame(rows, columns=["failed", "B10", "share failed"])
            every, some = table.mean(), table[table["failed"]].mean()
            print(
                f"{law}, {expected} of {units} expected, {len(table)} samples: "
                f"B10 {every['B10']:.3f}, share failed {every['share failed']:.3f}; of the "
                f"{table['failed'].sum()} with a failure, {some['B10']:.3f} and "
                f"{some['share failed']:.3f}",
                flush=True,
            )


def delta():
    """Designs just past the point from which "auto" may choose the delta method."""
    designs = [
        (pml.Exponential.freeze(0.01), "n = 30", complete(30)),
        (WEIBULL, "n = 300", complete(300)),
        (WEIBULL, "80 of 800, Type I", type_i(80, 800)),
        (LOGNORMAL, "n = 200", complete(200)),
        (LOGNORMAL, "n = 200, 4 covariates", regression(200, 4)),
        (GMOIL, "n = 300", complete(300)),
    ]
    for law, name, draw in designs:
        rows = b10_intervals(law, draw, 500, ["auto"])
        chosen = rows[rows["by delta"]]
        print(
            f"{law}, {name}: covers {rows['covers'].mean():.3f}; by the delta method in "
            f"{len(chosen)} of {len(rows)}, where it covers {chosen['covers'].mean():.3f}",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pml.FitWarning)
    for study in sys.argv[1:] or ["few", "fewest", "delta"]:
        {"few": few, "fewest": fewest, "delta": delta}[study]()
