"""Time pymc_lindley and its peers in one run, on one thread, and check that they agree.

    pip install ".[benchmarks]"
    python examples/benchmarks/speed.py [ROW ...]

Each time is CPU time, the best of a few runs. Ours include standard errors and the verdict.
The rows beside survreg are skipped unless Rscript and its package survival are installed.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import logging  # noqa: E402
import shutil  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
import warnings  # noqa: E402

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from scipy import special, stats  # noqa: E402

import pymc_lindley as pml  # noqa: E402

AIR = pml.load_dataset("air_conditioning").lower.copy()
QUIET = {"show_probability_plot": False, "print_results": False}
TRUTH = {"alpha": 2, "b": 1.2, "theta": 1.2}


def best(function, runs=5):
    times = []
    for _ in range(runs):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(theirs, ours, rtol=tolerance)


def gmoil_logsf(x, alpha, b, theta, lib):
    rest = 1 - (1 + theta / ((1 + theta) * x)) * lib.exp(-theta / x)
    return b * (lib.log(alpha * rest) - lib.log(1 - (1 - alpha) * rest))


def gmoil_logpdf(x, alpha, b, theta, lib):
    rest = 1 - (1 + theta / ((1 + theta) * x)) * lib.exp(-theta / x)
    inner = lib.log(theta**2 / (1 + theta) * (1 + x) / x**3) - theta / x
    tilt = (b + 1) * lib.log(1 - (1 - alpha) * rest)
    return lib.log(b) + b * lib.log(alpha) + inner + (b - 1) * lib.log(rest) - tilt


def mohl_weibull_logpdf(x, delta, lam, omega, lib):
    rest = lib.exp(-lam * x**omega)
    top = lib.log(2 * delta * lam * omega) + (omega - 1) * lib.log(x) - lam * x**omega
    return top - 2 * lib.log(1 - (1 - 2 * delta) * rest)


def gmoil_warm():
    import autograd.numpy as anp
    import surpyval
    from lifelines.fitters import ParametricUnivariateFitter

    class Custom(ParametricUnivariateFitter):
        _fitted_parameter_names = ["alpha_", "b_", "theta_"]

        def _cumulative_hazard(self, params, times):
            return -gmoil_logsf(times, *params, anp)

    custom = surpyval.CustomDistribution(
        "GMOIL",
        lambda x, *p: -gmoil_logsf(x, *p, anp),
        ["alpha", "b", "theta"],
        ((0, None),) * 3,
        (0, np.inf),
    )
    ours, nll = best(lambda: pml.fit(pml.GMOIL, AIR).nll, 10)
    peers = {
        "lifelines": best(lambda: -Custom().fit(AIR).log_likelihood_),
        "SurPyval": best(lambda: custom.fit(AIR).neg_ll()),
    }
    yield "GMOIL, warm", ours, *fastest(peers, nll), 10


def fastest(peers, ours, tolerance=1e-5):
    for _, theirs in peers.values():
        agree(ours, theirs, tolerance)
    name = min(peers, key=lambda peer: peers[peer][0])
    return name, peers[name][0]


def first_fit(who):
    if who == "ours":
        return best(lambda: pml.fit(pml.GMOIL, AIR).nll, 1)
    import pymc as pm

    def through_pymc():
        with pm.Model():
            params = [pm.HalfFlat(name) for name in TRUTH]
            pm.CustomDist(
                "y", *params, logp=lambda x, *p: gmoil_logpdf(x, *p, pm.math), observed=AIR
            )
            found = pm.find_MAP(progressbar=False)
            found = (
                found
                if isinstance(found, dict)
                else {k: v.to_numpy().item() for k, v in found.posterior.items()}
            )
            pm.find_hessian({f"{name}_log__": np.log(found[name]) for name in TRUTH})
        return -gmoil_logpdf(AIR, *(found[name] for name in TRUTH), np).sum()

    return best(through_pymc, 1)


def in_a_new_process(*arguments):
    output = subprocess.check_output([sys.executable, __file__, *arguments], text=True)
    return tuple(map(float, output.split()[-2:]))


def gmoil_cold():
    def first(who):
        in_a_new_process("--first", who)  # warms the cache
        return min(in_a_new_process("--first", who) for _ in range(2))

    ours, nll = first("ours")
    yield "GMOIL, first fit", ours, *fastest({"find_MAP + find_hessian": first("pymc")}, nll), 30


def censored_weibull(n):
    rng = np.random.default_rng(1)
    life, end = 10 * rng.weibull(1.5, n), 10 * (7 / 3) ** (1 / 1.5) * rng.weibull(1.5, n)
    return np.minimum(life, end), life <= end


def survreg(frame, fits, loops):
    """Return R's seconds and total nll for `fits`, an R list of fits of the data `d`."""
    script = f"""
        library(survival); d <- read.csv(file("stdin"))
        timed <- function() system.time(for (i in 1:{loops}) fits <<- {fits})
        seconds <- min(replicate(5, sum(timed()[1:2]))) / {loops}
        cat(seconds, format(-sum(sapply(fits, function(fit) fit$loglik[2])), digits = 15))
    """
    command, table = ["Rscript", "-e", script], frame.to_csv(index=False)
    output = subprocess.check_output(command, input=table, text=True)
    return {"survreg": tuple(map(float, output.split()))}


def has_survreg():
    probe = ["Rscript", "-e", "library(survival)"]
    if shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0:
        return True
    print("R with the package survival is not installed, so survreg is skipped.")
    return False


def small_fits():
    from lifelines.datasets import load_lung

    if not has_survreg():
        return
    x, event = censored_weibull(50)
    ours, nll = best(lambda: pml.fit(pml.Weibull, pml.Lifetimes(x, event)).nll, 100)
    peer = survreg(pd.DataFrame({"x": x, "e": 1 * event}), "list(survreg(Surv(x, e) ~ 1, d))", 200)
    yield "Weibull, n = 50", ours, *fastest(peer, nll), 0

    lung = load_lung().rename(columns={"ph.ecog": "ecog"}).fillna({"ecog": 1})
    covariates, formula = lung[["age", "sex", "ecog"]], "age + sex + ecog"

    def regression():
        data = pml.Lifetimes(lung["time"], lung["status"], covariates=covariates)
        return pml.fit(pml.Weibull, data, formula=formula).nll

    ours, nll = best(regression, 100)
    peer = survreg(lung, f"list(survreg(Surv(time, status) ~ {formula}, d))", 100)
    yield "Weibull, 3 covariates", ours, *fastest(peer, nll), 0.33


def groups():
    import surpyval

    (x, event), part = censored_weibull(50_000), np.repeat(np.arange(1000), 50)

    def all_at_once():
        data = pml.Lifetimes(x, event, covariates={"part": part})
        return pml.fit_groups(pml.Weibull, data, by="part")["nll"].to_numpy()

    ours, nll = best(all_at_once)
    some = list(zip(x.reshape(-1, 50), 1 - event.reshape(-1, 50), strict=True))[:100]
    seconds, theirs = best(lambda: [surpyval.Weibull.fit(*rows).neg_ll() for rows in some], 1)
    peer = {"SurPyval, 10 times 100 fits": (10 * seconds, theirs)}
    yield "1,000 groups of 50", ours, *fastest(peer, nll[:100]), 40
    if has_survreg():
        loop = "lapply(split(d, d$part), function(rows) survreg(Surv(x, e) ~ 1, rows))"
        peer = survreg(pd.DataFrame({"x": x, "e": 1 * event, "part": part}), loop, 1)
        yield "1,000 groups of 50", ours, *fastest(peer, nll.sum()), 2


def field_models():
    import surpyval
    from reliability import Datasets, Fitters

    sample, g = Datasets.defective_sample(), pml.generators
    rows = sample.failures, sample.right_censored
    x, event = np.concatenate(rows), np.repeat([1, 0], list(map(len, rows)))

    def mixture():
        model = surpyval.MixtureModel(surpyval.Weibull, 2)
        model.fit(x, 1 - event)
        return model

    for work, family, in_surpyval, in_reliability in (
        (
            "cured Weibull",
            g.cured(pml.Weibull),
            lambda: surpyval.Weibull.fit(x, 1 - event, lfp=True),
            Fitters.Fit_Weibull_DS,
        ),
        (
            "two-Weibull mixture",
            g.mixture(pml.Weibull, pml.Weibull),
            mixture,
            Fitters.Fit_Weibull_Mixture,
        ),
    ):
        ours, nll = best(lambda family=family: pml.fit(family, pml.Lifetimes(x, event)).nll)
        peers = {
            "SurPyval": best(lambda fit=in_surpyval: fit().neg_ll(), 2),
            "reliability": best(lambda fit=in_reliability: -fit(*rows, **QUIET).loglik, 2),
        }
        # A peer may stop at a lower maximum, and its time still counts.
        assert all(nll < theirs + 1e-3 for _, theirs in peers.values())
        name = min(peers, key=lambda peer: peers[peer][0])
        yield work, ours, f"{name} (nll {peers[name][1] - nll:+.2f})", peers[name][0], 3


def weibull():
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    def row(n, runs):
        x, event = censored_weibull(n)
        ours, nll = best(lambda: pml.fit(pml.Weibull, pml.Lifetimes(x, event)).nll, 3 * runs)
        peers = {
            "SurPyval": best(lambda: surpyval.Weibull.fit(x, 1 - event).neg_ll(), runs),
            "lifelines": best(
                lambda: -lifelines.WeibullFitter().fit(x, event).log_likelihood_, runs
            ),
            "reliability": best(lambda: -Fit_Weibull_2P(x[event], x[~event], **QUIET).loglik, runs),
        }
        return f"Weibull, n = {n:,}", ours, *fastest(peers, nll)

    yield *row(50, 20), 6
    yield *row(10**6, 2), 4


def answer(data):
    result = pml.compare(data)
    result.predict("quantile", 0.1)
    return result


def compare():
    import surpyval

    ours, result = best(lambda: answer(AIR), 3)
    peer = best(lambda: surpyval.fit_best(AIR).neg_ll(), 3)
    yield (
        "default compare",
        ours,
        *fastest({"SurPyval fit_best": peer}, result.fits["LogNormal"].nll),
        1,
    )


def large_compare():
    import surpyval

    x, event = censored_weibull(10**6)
    ours, result = best(lambda: answer(pml.Lifetimes(x, event)), 1)
    peer = {
        "one SurPyval Weibull fit": best(lambda: surpyval.Weibull.fit(x, 1 - event).neg_ll(), 2)
    }
    yield "default compare, n = 1e6", ours, *fastest(peer, result.fits["Weibull"].nll), 1 / 20


def replicates():
    class Textbook(stats.rv_continuous):
        def _logpdf(self, x, alpha, b, theta):
            return gmoil_logpdf(x, alpha, b, theta, np)

        def _pdf(self, x, alpha, b, theta):
            return np.exp(self._logpdf(x, alpha, b, theta))

    law, samples = Textbook(a=0), pml.GMOIL.freeze(**TRUTH).rvs((1000, 100), 1)
    ours, study = best(lambda: pml.simulate(pml.GMOIL, TRUTH, 100, seed=1), 3)
    theirs, found = best(
        lambda: [
            law.fit(x, *TRUTH.values(), loc=0, scale=1, floc=0, fscale=1)[:3] for x in samples
        ],
        1,
    )
    agree(study.table["median"], np.median(found, axis=0), 0.1)
    agree([pml.fit(pml.GMOIL, x).params for x in samples[:20]], found[:20], 1e-3)
    yield "1,000 GMOIL replicates", ours, "rv_continuous.fit", theirs, 25


def draws():
    def inversion(u, alpha, b, theta):
        s = (1 - u) ** (1 / b)
        p = alpha * (1 - s) / (alpha * (1 - s) + s)
        return 1 / (
            -1
            - 1 / theta
            - special.lambertw(-p * (1 + theta) * np.exp(-1 - theta), -1).real / theta
        )

    law, rng, u = pml.GMOIL.freeze(**TRUTH), np.random.default_rng(1), np.linspace(0.001, 0.999, 99)
    agree(law.ppf(u), inversion(u, **TRUTH), 1e-9)
    theirs = best(lambda: inversion(rng.random(10**6), **TRUTH))[0]
    yield "1e6 GMOIL draws", best(lambda: law.rvs(10**6, rng))[0], "lambertw", theirs, 2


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


def peak_memory(work, n):
    """Do `work` on `n` rows, and return its seconds and the megabytes that the process needed."""
    import resource

    x, event = censored_weibull(int(n))
    run = answer if work == "compare" else lambda data: pml.fit(pml.Weibull, data)
    seconds = best(lambda: run(pml.Lifetimes(x, event)), 1)[0]
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def scaling():
    for work in ("Weibull", "compare"):
        for n in (10**5, 10**6, 10**7):
            seconds, peak = in_a_new_process("--memory", work, str(n))
            print(f"{work}, n = {n:,}: {seconds:.3f} s, peak {peak:.0f} MB", flush=True)
    return []


ROWS = [gmoil_warm, gmoil_cold, weibull, small_fits, groups, field_models, compare, large_compare]
ROWS += [replicates, draws, sampling, scaling]
CHILDREN = {"--first": first_fit, "--memory": peak_memory}


def main(arguments):
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    if arguments and arguments[0] in CHILDREN:
        print(*CHILDREN[arguments[0]](*arguments[1:]))
        return 0
    missed = 0
    for row in ROWS:
        for work, ours, peer, theirs, target in (
            row() if row.__name__ in (arguments or [row.__name__]) else ()
        ):
            missed += theirs / ours < target
            print(
                f"{work:26}{ours:9.4f} s   {peer:28}{theirs:9.4f} s "
                f"{theirs / ours:7.2f}x (target {target}x)",
                flush=True,
            )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
