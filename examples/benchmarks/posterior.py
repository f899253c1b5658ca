"""What PyMC's side costs, and whether its posteriors are right.

python examples/benchmarks/posterior.py [PART [ARGUMENT ...]]

gradients [FAMILY ...]   beside the textbook formulas
compilation              the first posterior of a process, beside a hand-written model
repeated [FAMILY ...]    a posterior that is already compiled, beside Weibull's
effective                1,000 effective draws, beside the textbook model
calibration [COUNT]      predictive checks of a true model
agreement [FAMILY ...]   NUTS beside the quick draws
pooling [COUNT]          60 groups of about five failures, pooled and fitted alone
fleet [GROUPS]           the time and memory of a pooled model with 50 rows in each group
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import pymc_lindley as pml
from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.groups import group_table, pooled_posterior
from pymc_lindley.model.observing.elements import as_units, recorded_times, replicates

ROWS = 100_000


def lindley(y, theta):
    return 2 * pt.log(theta) - pt.log1p(theta) + pt.log1p(y) - theta * y


def lindley_sf(y, theta):
    return (1 + theta * y / (1 + theta)) * pt.exp(-theta * y)


def power_lindley(x, alpha, beta):
    return lindley(x**alpha, beta) + pt.log(alpha) + (alpha - 1) * pt.log(x)


def eeil(x, alpha, beta, gamma, theta=None):
    y = x**-alpha
    density = pt.log(alpha * beta**2 / (beta + gamma)) + pt.log1p(gamma * y) - beta * y
    density -= (alpha + 1) * pt.log(x)
    if theta is None:
        return density
    log_cdf = pt.log1p(beta * gamma * y / (beta + gamma)) - beta * y
    return density + pt.log(theta) + (theta - 1) * log_cdf


def inverse_lindley(x, theta):
    return lindley(1 / x, theta) - 2 * pt.log(x)


def moil(x, alpha, theta):
    tilt = pt.log(alpha + (1 - alpha) * lindley_sf(1 / x, theta))
    return pt.log(alpha) + inverse_lindley(x, theta) - 2 * tilt


def gmoil(x, alpha, b, theta):
    rest = 1 - lindley_sf(1 / x, theta)
    tilt = (b + 1) * pt.log(1 - (1 - alpha) * rest)
    return pt.log(b) + b * pt.log(alpha) + inverse_lindley(x, theta) + (b - 1) * pt.log(rest) - tilt


def goli(baseline):
    def logpdf(x, alpha, lam, a, b):
        cdf, density = baseline(x, a, b)
        power = cdf**alpha
        rest = (alpha - 1) * pt.log(cdf) - 3 * pt.log(1 - power) - lam * power / (1 - power)
        return pt.log(alpha * lam**2 / (1 + lam)) + density + rest

    return logpdf


def mohl(baseline):
    def logpdf(x, delta, *params):
        cdf, density = baseline(x, *params)
        return pt.log(2 * delta) + density - 2 * pt.log(cdf + 2 * delta * (1 - cdf))

    return logpdf


def weibull(x, a, b):
    return 1 - pt.exp(-a * x**b), pt.log(a * b) + (b - 1) * pt.log(x) - a * x**b


def burr(x, a, b):
    return 1 - (1 + x**a) ** -b, pt.log(a * b) + (a - 1) * pt.log(x) - (b + 1) * pt.log1p(x**a)


def lomax(x, a, b):
    return 1 - (1 + x / a) ** -b, pt.log(b / a) - (b + 1) * pt.log1p(x / a)


def log_logistic(x, a, b):
    odds = (x / a) ** b
    return odds / (1 + odds), pt.log(b / a) + (b - 1) * pt.log(x / a) - 2 * pt.log1p(odds)


def normal(x, mu, sigma):
    z = (x - mu) / sigma
    return pt.erfc(-z / np.sqrt(2)) / 2, -(z**2) / 2 - pt.log(sigma * np.sqrt(2 * np.pi))


TEXTBOOK = {
    "Lindley": lindley,
    "InverseLindley": inverse_lindley,
    "PowerLindley": power_lindley,
    "InversePowerLindley": lambda x, alpha, beta: eeil(x, alpha, beta, 1),
    "ExtendedInverseLindley": eeil,
    "MOIL": moil,
    "GMOIL": gmoil,
    "GIPL": lambda x, alpha, beta, theta: eeil(x, alpha, beta, 1, theta),
    "EEIL": eeil,
    "GOLiWeibull": goli(weibull),
    "GOLiBurrXII": goli(burr),
    "GOLiLomax": goli(lomax),
    "GOLiLogLogistic": goli(log_logistic),
    "MOHLWeibull": mohl(weibull),
    "MOHLLogLogistic": mohl(lambda x, c: log_logistic(x, 1, c)),
    "MOHLNormal": mohl(normal),
}


def gradient(family, likelihood):
    """Return a function for the gradient of a model with a standard prior on each parameter."""
    with pm.Model() as model:
        likelihood(*(pm.LogNormal(name) for name in family.params))
    function = model.compile_dlogp()
    point = {value.name: np.array(0.1 * (1 + i)) for i, value in enumerate(model.value_vars)}
    return lambda: function(point)


def seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def ratio(name):
    family = pml.FAMILIES[name]
    x = family.freeze(*np.linspace(1.5, 1.0, len(family.params))).rvs(ROWS, 1)
    if name == "Gamma":  # censored, and beside PyMC's own
        end = np.quantile(x, 0.7)
        functions = [
            gradient(
                family,
                lambda *p, law=law: pm.Censored(
                    "y", law.dist(*p), lower=None, upper=end, observed=np.minimum(x, end)
                ),
            )
            for law in (family, pm.Gamma)
        ]
    else:
        functions = [
            gradient(family, lambda *p: family("y", *p, observed=x)),
            gradient(family, lambda *p: pm.CustomDist("y", *p, logp=TEXTBOOK[name], observed=x)),
        ]
    np.testing.assert_allclose(*(function() for function in functions), rtol=1e-6)
    ours, theirs = np.min([[seconds(f) for f in functions] for _ in range(7)], axis=0)
    print(f"{name:24} {1e3 * ours:7.2f} ms {1e3 * theirs:7.2f} ms {ours / theirs:5.1f}", flush=True)


def gradients(*names):
    print(f"Gradient at {ROWS:,} rows: ours, the textbook's, and their ratio")
    for name in names or [*TEXTBOOK, "Gamma"]:
        ratio(name)


def first(name):
    """Print the CPU seconds to this process's first posterior, and to one of other data."""
    family = pml.FAMILIES["Weibull" if name == "pm.Weibull" else name]
    law = family.freeze(*np.linspace(2, 1, len(family.params)))

    def run():
        x, end = law.rvs(200), law.ppf(0.7)
        if name != "pm.Weibull":
            return pml.sample(family, pml.Lifetimes(np.minimum(x, end), x < end), quiet=True)
        with pm.Model():
            life = pm.Weibull.dist(pm.LogNormal("alpha", 0, 1.5), pm.LogNormal("beta", 0, 2.5))
            pm.Censored("y", life, lower=None, upper=end, observed=np.minimum(x, end))
            return pm.sample(nuts_sampler="nutpie", progressbar=False)

    print(seconds(run), np.nan if name == "pm.Weibull" else seconds(run))


def compilation(*names):
    print("CPU seconds to a posterior of 200 units, 30% censored, after the imports")
    print(f"{'':10} {'no cache':>9} {'cached':>9} {'second':>9}")
    for name in names or ("pm.Weibull", "Weibull", "GMOIL"):
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            command = [sys.executable, __file__, "first", name]
            cold, warm = (subprocess.check_output(command, env=env).split()[-2:] for _ in range(2))
        print(f"{name:10}", *(f"{float(x):9.1f}" for x in (cold[0], *warm)), flush=True)


def repeated(*names):
    """Time the families whose cdf is an incomplete gamma or beta function."""
    print("A repeated posterior of bearing_cage, of 4 x 300 draws: CPU seconds, gradients for")
    print("each draw, and microseconds for each gradient")
    data = pml.load_dataset("bearing_cage")
    options = {"seed": 1, "quiet": True, "tune": 300, "target_accept": 0.85}
    options["idata_kwargs"] = {"log_likelihood": False}
    for name in ("Weibull", *(names or ("Gamma", "GeneralizedGamma", "BetaLogLogistic"))):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pml.FitWarning)  # the run is short
            pml.sample(name, data, draws=10, **options | {"tune": 10})
            start = time.process_time()
            idata = pml.sample(name, data, draws=300, discard_tuned_samples=False, **options)
        spent = time.process_time() - start
        stats = (arviz_compat.group(idata, f"{part}sample_stats") for part in ("", "warmup_"))
        steps = sum(float(group["n_steps"].sum()) for group in stats)
        print(f"{name:24} {spent:6.2f} {steps / 2400:6.1f} {1e6 * spent / steps:6.1f}", flush=True)


def per_thousand(idata, names):
    """Return the sampler's seconds for 1,000 effective draws of the slowest parameter."""
    posterior = arviz_compat.group(idata, "posterior")
    ess = min(arviz_compat.convergence(posterior[name].to_numpy())[1] for name in names)
    return 1000 * posterior.attrs["sampling_time"] / ess


def effective():
    print("The sampler's seconds for 1,000 effective draws, on one core and without compilation:")
    print("ours in a default run, ours in a run of 4 x 20,000 draws, and the textbook's in that")
    for name, dataset in (("GMOIL", "air_conditioning"), ("MOHLWeibull", "glass_fibres")):
        family, data = pml.FAMILIES[name], pml.load_dataset(dataset)
        priors = {parameter: pm.LogNormal.dist(0, 2) for parameter in family.params}
        long = {"draws": 20_000, "cores": 1, "progressbar": False, "random_seed": 1}
        ours = {"priors": priors, "idata_kwargs": {"log_likelihood": False}}
        runs = [
            pml.sample(family, data, seed=1, quiet=True, **ours),
            pml.sample(family, data, **long, **ours),
        ]
        with pm.Model():
            params = (pm.LogNormal(parameter, 0, 2) for parameter in family.params)
            pm.CustomDist("y", *params, logp=TEXTBOOK[name], observed=data.lower)
            runs.append(pm.sample(chains=4, nuts_sampler="nutpie", **long))
        print(f"{name:12}", *(f"{per_thousand(r, family.params):7.3f}" for r in runs), flush=True)


TRUTHS = {
    "Weibull": (1.5, 100),
    "GMOIL": (2, 1.5, 3),
    "cured(Weibull)": (0.3, 2, 100),
    "mixture(Weibull, Weibull)": (0.4, 2, 40, 4, 200),
}


def observed(name, kind, units=80):
    law = pml.FAMILIES[name].freeze(*TRUTHS[name])
    # Units that never fail are censored even in a complete sample, long after the others failed.
    life, median = law.rvs(units, 1), law.ppf(0.5)
    end = {"complete": 1000, "censored": np.linspace(0.5, 3, units), "interval": 4}[kind] * median
    if kind != "interval":
        return pml.Lifetimes(np.minimum(life, end), life < end)
    last = np.floor(np.minimum(life, end) / (median / 4)) * median / 4
    return pml.Lifetimes.intervals(last, np.where(life < end, last + median / 4, np.inf))


def disagreement(name, kind):
    """Return the gaps between the two posteriors of three lives, and NUTS's own problems."""
    data, shares = observed(name, kind), np.array([[0.025], [0.5], [0.975]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pml.FitWarning)  # the problems are returned
        options = {"seed": 1, "quiet": True, "idata_kwargs": {"log_likelihood": False}}
        (quick,) = pml.compare(data, [name]).draws()
        posterior = pml.Posterior(pml.sample(quick.spec.family, data, **options))
    errors = []
    for p in (0.01, 0.1, 0.5):
        ours, theirs = (d.laws([]).ppf(p)[1:, 0] for d in (quick, posterior.draws()[0]))
        below = theirs < np.quantile(ours, shares, method="inverted_cdf")
        # The quick draws are resampled, so only the distinct ones count.
        repeats = np.unique(quick.values[quick.spec.names[0]], return_counts=True)[1]
        distinct = repeats.sum() ** 2 / (repeats**2).sum()
        sizes = [arviz_compat.convergence(row.reshape(4, -1) * 1.0)[1] for row in below]
        variance = (shares * (1 - shares))[:, 0] * (1 / distinct + 1 / np.array(sizes))
        errors.append((below.mean(axis=1) - shares[:, 0]) / np.sqrt(variance))
    return np.array(errors), posterior.sampling_problems


def agreement(*names):
    print("The 2.5%, 50% and 97.5% points of B1, B10 and the median: the largest gap between")
    print("the quick draws and NUTS, in Monte Carlo standard errors")
    for name in names or TRUTHS:
        for kind in ("complete", "censored", "interval"):
            errors, problems = disagreement(name, kind)
            print(f"{name:26} {kind:9} {abs(errors).max():4.1f}", *problems, flush=True)


def parts_of_a_fleet(groups, units, sigma, seed):
    """Return Weibull lives, of which about a quarter are seen to fail, and each group's B10."""
    rng, part = np.random.default_rng(seed), np.repeat(np.arange(groups), units)
    scale = 1000 * rng.lognormal(0, sigma, groups)
    life, end = scale[part] * rng.weibull(2, len(part)), rng.uniform(300, 700, len(part))
    data = pml.Lifetimes(np.minimum(life, end), life < end, covariates={"part": part})
    return data, scale * (-np.log(0.9)) ** 0.5


def pooled(data, seed):
    options = {"seed": seed, "quiet": True, "idata_kwargs": {"log_likelihood": False}}
    posterior = pooled_posterior("Weibull", data, "part", **options)
    return group_table(posterior), posterior


def pooling(count=20):
    print(f"B10 of 60 groups of 20 units, in {count} fleets (a quarter as many if identical)")
    print("The error is the root mean square of log B10, over groups that have a separate interval")
    for sigma, fleets in ((0.4, int(count)), (0.0, max(int(count) // 4, 1))):
        found, diverging, failures = {"pooled": [], "alone": []}, [], []
        for seed in range(fleets):
            data, truth = parts_of_a_fleet(60, 20, sigma, seed)
            table, posterior = pooled(data, seed)
            diverging.append(float(posterior.idata.sample_stats["diverging"].mean()))
            failures.append(data.failures / 60)
            for name, own in (
                ("pooled", table),
                ("alone", pml.fit_groups("Weibull", data, "part")),
            ):
                found[name].append(own[["b10", "b10_lower", "b10_upper"]].div(truth, axis=0))
        ratios = {name: np.vstack(tables) for name, tables in found.items()}
        print(f"sigma {sigma}: {np.mean(failures):.1f} failures a group, ", end="")
        print(f"at most {max(diverging):.2%} of a run's draws diverged")
        for name, x in ratios.items():
            usable, both = np.isfinite(x).all(axis=1), np.isfinite(ratios["alone"]).all(axis=1)
            covered = np.mean((x[usable, 1] < 1) & (x[usable, 2] > 1))
            error = np.sqrt(np.mean(np.log(x[both, 0]) ** 2))
            print(
                f"  {name:7} usable {usable.mean():.1%}, covered {covered:.1%}, error {error:.3f}"
            )


def fleet(groups=1000):
    import resource

    data, truth = parts_of_a_fleet(int(groups), 50, 0.4, 1)
    start = time.process_time()
    table, posterior = pooled(data, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    covered = np.mean((table["b10_lower"] < truth) & (truth < table["b10_upper"]))
    spent = time.process_time() - start
    print(f"{len(table):,} groups in {len(data):,} rows: {spent:.0f} CPU seconds")
    print(f"{peak:.2f} GB at the peak; {covered:.1%} covered; {posterior.diagnostics}")


def planned(plan, rng, n=60):
    """Return a sample of Weibull(1.5, 10) lifetimes, observed in one of four ways."""
    life = 10 * rng.weibull(1.5, n)
    if plan == "Type I":
        return pml.Lifetimes.type_i(life[life < 12], n, 12)
    if plan == "Type II":
        return pml.Lifetimes.type_ii(np.sort(life)[: n * 2 // 3], n)
    if plan == "random":
        end = rng.exponential(20, n)
        return pml.Lifetimes(np.minimum(life, end), life < end)
    last = np.minimum(life // 4 * 4, 16)
    return pml.Lifetimes.intervals(last, np.where(life > 16, np.inf, last + 4))


def predictive_p(data, seed):
    """Return the share of predictive draws whose mean recorded time is above the data's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pml.FitWarning)  # one short chain serves here
        idata = pml.sample("Weibull", data, seed=seed, chains=1, draws=200, tune=150, quiet=True)
    # What pm.sample_posterior_predictive draws one by one, in a single call.
    laws = pml.Weibull.freeze(*(idata.posterior[name].to_numpy().T for name in pml.Weibull.params))
    drawn = replicates(laws, as_units(data), 200, np.random.default_rng(seed))
    means = recorded_times(drawn.lower, drawn.upper).mean(axis=1)
    return np.mean(means > idata.observed_data["lifetime"].mean().item())


def calibration(count=100):
    print(f"Predictive p-values outside 0.01 to 0.99, of {count} data sets from the true model")
    for plan in ("Type I", "Type II", "random", "interval"):
        rng = np.random.default_rng(1)
        p = np.array([predictive_p(planned(plan, rng), seed) for seed in range(int(count))])
        outside = ((p < 0.01) | (p > 0.99)).sum()
        print(f"{plan:10} {outside:3}   (from {p.min():.2f} to {p.max():.2f})", flush=True)


if __name__ == "__main__":
    logging.getLogger("pymc").setLevel(logging.ERROR)
    timed = (gradients, compilation, repeated, effective)
    parts = {f.__name__: f for f in (*timed, calibration, agreement, pooling, fleet)}
    for part in sys.argv[1:2] or parts:
        (parts | {"first": first})[part](*sys.argv[2:])
