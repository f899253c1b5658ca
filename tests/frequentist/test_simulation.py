import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.batch import fit_samples
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.specification import Specification


@pytest.mark.parametrize(
    ("censoring", "r"), [(None, 20), ("type-ii:0.6", 12), ("progressive:3,0,0,2,0,0,0,0,0,5", 10)]
)
def test_against_the_exact_law_of_the_exponential_rate(censoring, r):
    study = pml.simulate(
        "Exponential",
        {"lam": 2},
        20,
        replicates=4000,
        censoring=censoring,
        seed=1,
        levels=[0.9, 0.95],
    )
    row, exact, z = study.table.loc[20, "lam"], stats.invgamma(r, scale=2 * r), 1.6449 / r**0.5
    expected = {
        "mean": exact.mean(),
        "median": exact.median(),
        "variance": exact.var(),
        "rmse": np.sqrt(exact.var() + (exact.mean() - 2) ** 2),
        "length_90": 2 * z * exact.mean(),
        "coverage_90": exact.cdf(2 / (1 - z)) - exact.cdf(2 / (1 + z)),
    }
    for name, value in expected.items():
        assert abs(row[name] - value) < 3.5 * row[f"{name}_mcse"] < 0.25 * value


@pytest.mark.parametrize(("plan", "share"), [("random:0.3", 0.3), ("type-i:2", np.exp(-2))])
def test_the_censored_share(plan, share):
    plan = pml.censoring.as_censoring(plan)
    _, event, count = plan.draw(pml.Exponential.freeze(1), 50, 400, np.random.default_rng(1))
    assert (count.sum(axis=1) == 50).all()
    assert count[~event].sum() / 20_000 == pytest.approx(share, abs=0.01)


@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
@pytest.mark.parametrize(
    "law",
    [
        pml.GMOIL.freeze(80, 3, 2),
        pml.MOHLWeibull.freeze(0.3, 0.02, 0.3),
        pml.GIPL.freeze(0.4, 1.5, 0.1),
    ],
    ids=repr,
)
def test_a_batch_gives_what_single_fits_give(law):
    time, event, count = pml.censoring.Random(0.2).draw(law, 40, 25, np.random.default_rng(1))
    batch = fit_samples(
        Specification(law.family, law.family.params), Samples.of_events(time, event, count), None
    )
    single = [pml.fit(law.family, pml.Lifetimes(*row)) for row in zip(time, event, strict=True)]
    np.testing.assert_allclose(batch["nll"], [fit.nll for fit in single], atol=1e-3)
    assert list(batch["status"]) == [fit.status for fit in single]


def test_every_replicate_is_counted():
    study = pml.simulate(
        "Weibull", {"alpha": 2, "beta": 10}, [3, 30], replicates=60, censoring="type-i:4", seed=1
    )
    assert (study.verdicts.sum(axis=1) == 60).all()
    assert study.verdicts.loc[3, "failed"] > 20
    assert study.table.loc[(3, "alpha"), "used"] == study.verdicts.loc[3, "converged"]
    assert len(study.estimates) == 120
    nothing = pml.simulate(
        "Lindley", {"theta": 1}, 3, replicates=2, censoring="type-i:1e-9", seed=1
    )
    assert "failed" in repr(nothing)
    assert nothing.table["used"].item() == 0


def studies(executor):
    data = pml.load_dataset("turbocharger")
    return [
        pml.simulate(
            "PowerLindley",
            {"alpha": 1, "beta": 2},
            [20, 1000],
            replicates=300,
            seed=7,
            executor=executor,
        ).estimates,
        pml.fit("Weibull", data).bootstrap(600, seed=7, executor=executor).estimates,
        pml.compare(data, ["Weibull", "GMOIL"], executor=executor).table,
    ]


def assert_same_as_serial(executor):
    for one, other in zip(studies(executor), studies(None), strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_results_do_not_depend_on_the_executor():
    with ThreadPoolExecutor(3) as pool:
        assert_same_as_serial(pool)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_as_serial(pool)


def test_an_interrupt_cancels_the_waiting_blocks():
    started = []

    def block(number):
        started.append(number)
        if number == 0:
            raise KeyboardInterrupt
        time.sleep(0.05)

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        parallel.run_all(block, [(n,) for n in range(200)], pool, "", False)
    assert len(started) < 100


def test_a_dask_cluster_that_loses_a_worker(tmp_path, capsys):
    from distributed import Client, LocalCluster

    from pymc_lindley.cli import main

    fuse = tmp_path / "fuse"
    fuse.touch()

    def fatal_once(function, *args):
        try:
            fuse.unlink()
        except FileNotFoundError:
            return function(*args)
        os._exit(1)

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        pool = client.get_executor(pure=False)

        class Fatal:
            def submit(self, *args):
                return pool.submit(fatal_once, *args)

        assert_same_as_serial(Fatal())
        assert not fuse.exists()
        command = ["simulate", "Lindley", "theta=1", "-n", "20", "--seed", "1"]
        outputs = []
        for extra in ([], ["--scheduler", cluster.scheduler_address]):
            assert main(command + extra) == 0
            outputs.append(capsys.readouterr().out)
        assert outputs[0] == outputs[1]
