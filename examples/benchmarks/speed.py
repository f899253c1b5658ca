"""Time pymc_lindley and its peers in one run, on one thread, and check that they agree.

    pip install ".[benchmarks]"
    python examples/benchmarks/speed.py [ROW ...]

Each time is CPU time, the best of a few runs. Ours include standard errors and the verdict.
The rows beside survreg are skipped unless Rscript and its package survival are installed.
"""

# ruff: noqa: E402
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import contextlib
import functools
import io
import logging
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from beside_pymc import first_fit, gmoil_cold, sampling
from scipy import special, stats
from step_stress import LAWS, step_test
from textbook import gmoil_logpdf, gmoil_logsf
from timing import agree, best, fastest, has_survreg, in_a_new_process, survreg

import pymc_lindley as pml

AIR = pml.load_dataset("air_conditioning").lower.copy()
QUIET = {"show_probability_plot": False, "print_results": False}
TRUTH = {"alpha": 2, "b": 1.2, "theta": 1.2}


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


def censored_weibull(n):
    rng = np.random.default_rng(1)
    life, end = 10 * rng.weibull(1.5, n), 10 * (7 / 3) ** (1 / 1.5) * rng.weibull(1.5, n)
    return np.minimum(life, end), life <= end


def small_fits():
    from lifelines.datasets import load_lung

    if not has_survreg():
        return
    x, event = censored_weibull(50)
    ours, nll = best(lambda: pml.fit(pml.Weibull, pml.Lifetimes(x, event)).nll, 100)
    peer = survreg(pd.DataFrame({"x": x, "e": 1 * event}), "list(survreg(Surv(x, e) ~ 1, d))", 200)
    yield "Weibull, n = 50", ours, *fastest(peer, nll), 1

    lung = load_lung().rename(columns={"ph.ecog": "ecog"}).fillna({"ecog": 1})
    covariates, formula = lung[["age", "sex", "ecog"]], "age + sex + ecog"

    def regression():
        data = pml.Lifetimes(lung["time"], lung["status"], covariates=covariates)
        return pml.fit(pml.Weibull, data, formula=formula).nll

    ours, nll = best(regression, 100)
    peer = survreg(lung, f"list(survreg(Surv(time, status) ~ {formula}, d))", 100)
    yield "Weibull, 3 covariates", ours, *fastest(peer, nll), 1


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


@functools.cache
def fit_best():
    """Return SurPyval's seconds and nll on air_conditioning, the yardstick of comparisons."""
    import surpyval

    return best(lambda: surpyval.fit_best(AIR).neg_ll(), 3)


def within(multiple, work, seconds):
    """Return the row of work that may take `multiple` times as long as `fit_best`."""
    return work, seconds, "SurPyval fit_best, 30 rows", fit_best()[0], 1 / multiple


def compare():
    ours, result = best(lambda: answer(AIR), 3)
    agree(result.fits["LogNormal"].nll, fit_best()[1], 1e-5)
    yield within(0.7, "default compare", ours)


def two_arms(n):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"load": rng.normal(size=n), "arm": rng.choice(["A", "B"], n)})
    x, event = censored_weibull(n)
    stretch = np.exp(0.5 * table["load"] + 0.3 * (table["arm"] == "B"))
    return pml.Lifetimes(x * stretch, event, covariates=table)


def compare_with_a_formula():
    def work(n):
        result = pml.compare(two_arms(n), formula="load + arm")
        return result.predict("quantile", 0.1, covariates={"load": 0, "arm": "A"})

    for n, multiple in ((60, 2), (10**4, 6), (10**5, 12)):
        seconds, b10 = best(functools.partial(work, n), 2 if n < 100 else 1)
        agree(b10["estimate"], 10 * (-np.log(0.9)) ** (1 / 1.5), 4 / np.sqrt(n))
        yield within(multiple, f"with a formula, n = {n:,}", seconds)


def step_stress():
    """Time 10,000 units under rising stress, beside as many rows of units at constant ones."""
    for law in LAWS:
        rng = np.random.default_rng(1)
        steps = step_test(law, 10_000, rng)
        volts = steps.covariates["volts"].to_numpy()
        life = law.rvs(len(steps), rng) * (volts / 20) ** -3

        def stepped(d=steps, volts=volts):
            failed, columns = d.upper < np.inf, {"volts": volts}
            return pml.Lifetimes(d.lower, failed, entry=d.entry, unit=d.unit, covariates=columns)

        def plain(life=life, volts=volts):
            return pml.Lifetimes(np.minimum(life, 1500), life < 1500, covariates={"volts": volts})

        (ours, fit), (theirs, _) = (
            best(lambda make=make, law=law: pml.fit(law.family, make(), formula="log(volts)"))
            for make in (stepped, plain)
        )
        assert abs(fit.params["log(volts)"] + 3) < 3 * fit.se["log(volts)"]
        yield f"step stress, {law.family.name}", ours, f"{len(steps):,} plain rows", theirs, 1 / 3


def forecasts():
    from reliability import Datasets

    from pymc_lindley import cli

    for n in (1000, 2000, 3000):
        x, event = censored_weibull(n)
        seconds = best(lambda x=x, e=event: pml.compare(pml.Lifetimes(x, e)).forecast(2), 1)[0]
        yield within(4, f"with a forecast, n = {n:,}", seconds)

    sample = Datasets.defective_sample()
    rows = [(t, 1) for t in sample.failures] + [(t, 0) for t in sample.right_censored]
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        file, page = (str(Path(folder, name)) for name in ("sample.csv", "report.html"))
        pd.DataFrame(rows, columns=["time", "failed"]).to_csv(file, index=False)
        seconds = best(
            lambda: cli.main(["predict", file, "--forecast", "100", "--report", page]), 1
        )[0]
        assert Path(page).exists()
    yield within(4, "predict --forecast --report", seconds)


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


def repair_log(n):
    """Return `n` repairs of machines that wear out, ten to each."""
    ages = np.random.default_rng(1).exponential(size=(n // 10, 11)).cumsum(axis=1) ** (1 / 1.5)
    ages[:, -1] = ages[:, -2:].mean(axis=1)
    unit, column = np.indices(ages.shape)
    return unit.ravel(), ages.ravel(), column.ravel() < 10


def repairs(log):
    return pml.fit(pml.Weibull, pml.Lifetimes.histories(*log, repair="minimal")).forecast(1)


def contrast(data):
    fit = pml.fit(pml.Weibull, data, formula="load + arm")
    return fit.contrast("quantile", 0.1, {"arm": "B"}, {"arm": "A"})


# Each kind of work: its input of a given size, what is done with that, and the sizes.
GROWING = {
    "Weibull": (
        censored_weibull,
        lambda rows: pml.fit(pml.Weibull, pml.Lifetimes(*rows)),
        (10**5, 10**6, 10**7),
    ),
    "compare": (censored_weibull, lambda rows: answer(pml.Lifetimes(*rows)), (10**5, 10**6, 10**7)),
    "repairs": (repair_log, repairs, (10**4, 10**5, 10**6)),
    "step stress": (
        lambda n: step_test(LAWS[0], n, np.random.default_rng(1)),
        lambda data: pml.fit(pml.Weibull, data, formula="log(volts)"),
        (10**4, 10**5),
    ),
    "estimators": (
        lambda n: 10 * np.random.default_rng(1).weibull(1.5, n),
        lambda x: [pml.fit(pml.Weibull, x, method=m) for m in ("mps", "ls", "cvm", "ad", "rrx")],
        (10**3, 10**4, 10**5),
    ),
    "contrast": (two_arms, contrast, (10**3, 10**4, 10**5)),
}


def peak_memory(work, n):
    """Do `work` on `n` rows, and return its seconds and the megabytes that the process needed."""
    import resource

    make, run, _ = GROWING[work]
    rows = make(int(n))
    seconds = best(lambda: run(rows), 1)[0]
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def grow(*kinds):
    for work in kinds:
        for n in GROWING[work][2]:
            seconds, peak = in_a_new_process("--memory", work, str(n))
            print(f"{work}, n = {n:,}: {seconds:.3f} s, peak {peak:.0f} MB", flush=True)
    return []


def scaling():
    return grow("Weibull", "compare")


def scaling_of_questions():
    return grow("repairs", "step stress", "estimators", "contrast")


ROWS = [gmoil_warm, gmoil_cold, weibull, small_fits, groups, field_models, compare, large_compare]
ROWS += [compare_with_a_formula, step_stress, forecasts, replicates, draws, sampling]
ROWS += [scaling, scaling_of_questions]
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
                f"{work:29}{ours:9.4f} s   {peer:28}{theirs:9.4f} s "
                f"{theirs / ours:7.2f}x (target {target:.3g}x)",
                flush=True,
            )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
