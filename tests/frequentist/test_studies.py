"""Studies that compare estimators, hybrid censoring, and the tables for print."""

import pickle
import shutil
import subprocess
from concurrent.futures import Future

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.data.censoring import as_censoring
from pymc_lindley.frequentist import paper_table
from pymc_lindley.frequentist.parallel import replicate_blocks
from pymc_lindley.model import latex

SURVIVAL = {"R(1) & 100%": lambda law: law.sf(1)}


def samples(law, n, count, seed):
    return law.rvs((count, n), np.random.default_rng(replicate_blocks(count, n, seed)[0][1]))


@pytest.mark.parametrize("method", ["ml", "mps", "wls", "ad", "rrx"])
def test_every_method_has_the_same_samples_and_the_estimates_of_fit(method):
    law = pml.ExponentiatedWeibull.freeze(1, 1.5, 2)
    study = pml.simulate(law.family, law.params, 60, replicates=3, seed=5, methods=[method])
    alone = [pml.fit(law.family, x, method=method).params for x in samples(law, 60, 3, 5)]
    found = study.estimates.loc[60, method][list(law.params)]
    assert found.to_numpy() == pytest.approx(np.array(alone), rel=1e-5)


def test_bayes_and_a_function_of_the_law_against_closed_forms():
    prior, options = stats.lognorm(0.5), {"replicates": 6, "seed": 2, "functions": SURVIVAL}
    priors = {"lam": tuple(prior.ppf([0.025, 0.975]))}
    study = pml.simulate(
        "Exponential", {"lam": 2}, 10, methods=["ml", "bayes"], priors=priors, **options
    )
    total = samples(pml.Exponential.freeze(2), 10, 6, 2).sum(axis=1)
    ml, bayes = (study.estimates.loc[10, method] for method in ("ml", "bayes"))
    (name,), rate = SURVIVAL, 10 / total
    assert ml[name].to_numpy() == pytest.approx(np.exp(-rate))
    assert ml[f"se_{name}"].to_numpy() == pytest.approx(np.exp(-rate) * rate / np.sqrt(10))
    grid = np.linspace(0.01, 12, 4000)[:, None]
    weight = prior.pdf(grid) * grid**10 * np.exp(-grid * total)
    weight /= weight.sum(axis=0)
    assert bayes["lam"].to_numpy() == pytest.approx((weight * grid).sum(axis=0), rel=0.03)
    assert bayes[name].to_numpy() == pytest.approx((weight * np.exp(-grid)).sum(axis=0), rel=0.06)
    upper = grid[(weight.cumsum(axis=0) > 0.975).argmax(axis=0), 0]
    assert study.table.loc[(10, "bayes", "lam"), "upper_95"] == pytest.approx(
        upper.mean(), rel=0.03
    )
    assert study.table.loc[(10, "ml", name), "true"] == pytest.approx(np.exp(-2))


def test_a_study_with_lambdas_reaches_a_worker():
    class Copying:
        def submit(self, *task):
            function, *arguments = pickle.loads(pickle.dumps(task))
            future = Future()
            future.set_result(function(*arguments))
            return future

    options = {"replicates": 4, "seed": 1, "functions": SURVIVAL, "methods": ["mps", "bayes"]}
    here, there = (
        pml.simulate("Weibull", {"shape": 2, "scale": 3}, 15, executor=executor, **options)
        for executor in (None, Copying())
    )
    pd.testing.assert_frame_equal(here.table, there.table)


@pytest.mark.parametrize(("kind", "pick"), [("i", np.minimum), ("ii", np.maximum)])
def test_a_hybrid_test_has_the_binomial_count_cut_off_at_r(kind, pick):
    plan, rng = as_censoring(f"hybrid-{kind}:6,0.8"), np.random.default_rng(0)
    time, event, count = plan.draw(pml.Exponential.freeze(1), 10, 20000, rng)
    failures, k = (event * count).sum(axis=1), np.arange(11)
    expected = stats.binom.pmf(k, 10, 1 - np.exp(-0.8)) @ pick(k, 6)
    assert failures.mean() == pytest.approx(expected, abs=0.03)
    assert (count.sum(axis=1) == 10).all()
    last = np.where(event & (count > 0), time, 0).max(axis=1)
    assert time[:, -1] == pytest.approx(
        np.where(failures == 6, pick(last, 0.8 if kind == "ii" else np.inf), 0.8)
    )


def test_mistakes_in_a_study_are_refused():
    def study(**options):
        return pml.simulate("Weibull", {"alpha": 2, "beta": 3}, 15, replicates=2, **options)

    for options, message in [
        ({"methods": ["ls"], "censoring": "hybrid-i:10,3"}, "ls needs every unit's time"),
        ({"censoring": "hybrid-i:20,3"}, "15 units cannot have 20"),
        ({"censoring": "hybrid-i:10"}, "hybrid-i:FAILURES,TIME"),
        ({"loss": "linex"}, "'bayes' only"),
        ({"functions": {"one": lambda law: 1.0}}, "one figure for each law"),
    ]:
        with pytest.raises(ValueError, match=message):
            study(**options)


def test_numbers_and_names_in_latex():
    found = [latex.number(x) for x in (79.48, 28554.8, 2.01e-7, -0.5, np.nan)]
    assert found == ["$79.48$", "$28550$", r"$2.010\times10^{-7}$", "$-0.5000$", "--"]
    assert [latex.symbol(x) for x in ("lam_2", "b", "my_rate")] == [
        r"$\lambda_{2}$",
        "$b$",
        r"my\_rate",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
def test_the_tables_compile(tmp_path):
    data = pml.load_dataset("air_conditioning")
    fits = {r"[a]_b & 5% {#$^~\} <α é 寿>": pml.fit("GMOIL", data), "GIPL": pml.fit("GIPL", data)}
    fits["spike"] = pml.fit("Weibull", [1.0, 1.0])
    table = paper_table.to_latex(fits, "Data_1")
    assert "$151.53$" in table
    study = pml.simulate(
        "Lindley",
        {"theta": 1},
        range(10, 23),
        replicates=3,
        methods=["ml", "ls"],
        functions=SURVIVAL,
    )
    text = rf"\documentclass{{article}}\begin{{document}}{table}{study.to_latex()}\end{{document}}"
    (tmp_path / "a.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]
    assert b"too large" not in done.stdout


def test_a_function_that_fails_in_some_replicates_is_counted():
    def fussy(law):
        if np.any(law.params["lam"] > 1.3):
            raise ZeroDivisionError
        return 1 / law.params["lam"]

    options = {"replicates": 30, "seed": 1, "functions": {"life": fussy}}
    study = pml.simulate("Exponential", {"lam": 1}, 10, methods=["ml", "bayes"], **options)
    rates = study.estimates.loc[(10, "ml"), "lam"]
    kept = rates[rates <= 1.3]
    row = study.table.loc[10, "ml", "life"]
    assert (row["used"], row["mean"]) == pytest.approx((len(kept), (1 / kept).mean()))
    assert f"life failed or was undefined in {30 - len(kept)} of the 30" in str(study)
    with pytest.raises(ZeroDivisionError):
        pml.simulate("Exponential", {"lam": 2}, 10, **options)


def test_samples_with_no_failure_are_named():
    study = pml.simulate(
        "Exponential", {"lam": 1}, 10, replicates=200, censoring="hybrid-i:5,0.1", seed=1
    )
    empty = 200 - study.verdicts.loc[10, "converged"]
    assert empty == pytest.approx(200 * np.exp(-1), abs=20)
    assert study.notes[0].startswith(f"At n = 10, {empty} of the 200 samples had no failure.")
