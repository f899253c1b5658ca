import shlex

import numpy as np
import pytest

import pymc_lindley as pml
from pymc_lindley.report.unused import doubts, drivers

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def observed(kind, life, covariates):
    if kind == "inspected":
        return pml.Lifetimes.intervals(
            life // 0.3 * 0.3, life // 0.3 * 0.3 + 0.3, covariates=covariates
        )
    entry = np.full(len(life), 0.01) if kind == "late" else None
    return pml.Lifetimes(np.clip(life, 0.02, 1.2), life < 1.2, entry=entry, covariates=covariates)


@pytest.mark.parametrize("kind", ["censored", "inspected", "late"])
def test_a_driver_is_named_until_the_formula_has_it(kind):
    rng = np.random.default_rng(0)
    columns = {"load": rng.normal(size=300), "lot": rng.choice(list("abc"), 300)}
    life = rng.weibull(2, 300) * np.exp(-0.4 * columns["load"] - 0.7 * (columns["lot"] == "b"))
    data = observed(kind, life, columns | {"noise": rng.normal(size=300)})
    assert set(drivers(pml.fit("Weibull", data))) == {"load", "lot"}
    assert "--formula 'load + lot'" in doubts(pml.fit("Weibull", data, formula="load"))[0]
    assert not drivers(pml.fit("Weibull", data, formula="load + lot"))


def test_noise_labels_and_copies_of_the_outcome_are_not_named():
    rng = np.random.default_rng(1)
    for size in [30, 200] * 10:
        life = np.sort(rng.weibull(2, size))  # so the numbering follows the times
        columns = {
            "noise": rng.lognormal(size=size),
            "part": rng.integers(0, 20, size).astype(str),
            "serial": 1000 + 7 * np.arange(size),
            "tag": [f"u{i}" for i in range(size)],
            "days": np.minimum(life, 1.2) / 24,
            "state": np.where(life < 1.2, "broken", "fine"),
            "cost": np.where(life < 0.6, life * 10 + rng.random(size), np.nan),
        }
        assert not drivers(pml.fit("Weibull", observed("censored", life, columns)))


def test_the_advice_works_for_a_name_with_spaces():
    load = np.repeat([1.0, 3.0], 30)
    life = np.random.default_rng(0).weibull(3, 60) / load
    data = pml.Lifetimes(life, covariates={"Load [kN]": load})
    words = shlex.split(doubts(pml.fit("Weibull", data))[0])
    assert not drivers(pml.fit("Weibull", data, formula=words[words.index("--formula") + 1]))


def test_the_mode_of_failure_is_no_cause():
    mode = np.repeat(["early", "late"], 30)
    assert not drivers(
        pml.fit("Weibull", pml.Lifetimes(range(1, 61), mode=mode, covariates={"m": mode}))
    )


def test_a_slight_effect_is_not_named_however_certain():
    rng = np.random.default_rng(2)
    lot = rng.integers(0, 2, 50_000)
    data = pml.Lifetimes(rng.weibull(2, 50_000) * 1.05**lot, covariates={"lot": lot})
    assert not drivers(pml.fit("Weibull", data))
