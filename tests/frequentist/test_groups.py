"""`fit_groups` gives what separate fits give."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


# The batch's own figures. Those of a few groups are tested with `Groups`.
fit_groups = functools.partial(pml.fit_groups, quick=True)


def mixed(sizes, seed=0):
    """Shuffled groups with every kind of censoring, both truncations and counts."""
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    time = 10.0 ** (group % 4) * rng.weibull(1.5, len(group))
    kind = rng.choice(4, len(group), p=[0.5, 0.3, 0.1, 0.1])
    lower = time * np.array([1, 0.8, 0, 0.7])[kind]
    upper = time * np.array([1, np.inf, 1.3, 1.2])[kind]
    return pml.Lifetimes.intervals(
        lower,
        upper,
        entry=np.where(rng.random(len(group)) < 0.2, lower / 4, 0),
        cutoff=np.where((group % 3 == 0) & (kind == 0), 4 * time, np.inf),
        weight=rng.integers(1, 4, len(group)),
        covariates={"part": [f"P{number:02}" for number in group]},
    )


@pytest.mark.parametrize(
    ("family", "fixed", "sizes"),
    [
        ("Weibull", {}, [1, 1, 1, 2, 2, 3, 4, 9, 30, 31, 200, 5000]),
        ("LogNormal", {}, [1, 2, 3, 50, 60]),
        ("Weibull", {"alpha": 2}, [1, 1, 1, 1, 2, 20]),
        ("GMOIL", {}, [2, 25, 30, 100]),
    ],
)
def test_groups_equal_separate_fits(family, fixed, sizes):
    data = mixed(sizes)
    table = fit_groups(family, data, by="part", fixed=fixed)
    assert len(table) == len(sizes)
    for part, row in table.iterrows():
        own = data.take((data.covariates["part"] == part).to_numpy())
        assert (row["units"], row["failures"]) == (own.n, own.failures)
        try:
            fit = pml.fit(family, own, fixed=fixed)
        except ValueError:
            assert (row["status"], "censored" in row["message"]) == ("failed", True)
            continue
        assert row["status"] == fit.status
        assert row["nll"] == pytest.approx(fit.nll, abs=1e-5, nan_ok=True)
        if fit.status == "converged":
            np.testing.assert_allclose(row[fit.params.index].to_numpy(float), fit.params, rtol=1e-4)
            life = fit.predict("quantile", 0.1, method="delta").iloc[0]
            np.testing.assert_allclose(row.filter(like="b10").to_numpy(float), life, rtol=1e-3)


def test_against_scipy_and_the_exponential_closed_form():
    rng = np.random.default_rng(1)
    time, event, lot = rng.weibull(2, 200), rng.random(200) < 0.8, np.repeat([7, 3], [20, 180])
    data = pml.Lifetimes(time, event)
    weibull, exponential = (fit_groups(name, data, lot) for name in ("Weibull", "Exponential"))
    for label in (3, 7):
        t, failed = time[lot == label], event[lot == label]
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData.right_censored(t, ~failed), floc=0
        )
        assert weibull.loc[label, "b10"] == pytest.approx(
            scale * (-np.log(0.9)) ** (1 / shape), 1e-3
        )
        upper = -np.log(0.9) * t.sum() / failed.sum() * np.exp(1.959964 / np.sqrt(failed.sum()))
        assert exponential.loc[label, "b10_upper"] == pytest.approx(upper, 1e-5)
    assert weibull["caution"].to_dict() == {3: "", 7: "few failures"}
    assert set(weibull["method"]) == {"delta"}


def test_a_group_that_cannot_be_fitted_is_a_row_with_the_reason():
    part = ["good"] * 3 + ["zero", "zero", "negative", "running", "empty"]
    data = pml.Lifetimes([3, 5, 9, 0, 4, -2, 6, 1], [1, 1, 1, 1, 1, 1, 0, 1], weight=[1] * 7 + [0])
    table = fit_groups("Weibull", data, pd.Series(part, name="part"))
    assert table["status"].to_dict() == dict.fromkeys(part, "failed") | {"good": "converged"}
    assert "failure time is 0 in row 3" in table.loc["zero", "message"]
    assert "negative in row 5" in table.loc["negative", "message"]
    assert table.drop("good")["b10"].isna().all()
    only_bad = fit_groups("Weibull", data.take([3, 6]), ["a", "b"])
    assert list(only_bad["status"]) == ["failed", "failed"]


def test_a_group_without_failures_gets_its_exact_bound():
    data = pml.Lifetimes([500, 300], [0, 1], weight=[8, 1], covariates={"part": ["A", "B"]})
    row = fit_groups("Weibull", data, "part", fixed={"alpha": 2}).loc["A"]
    bound = 500 * np.sqrt(8 * np.log(0.9) / np.log(0.05))
    assert (row["b10_lower"], row["b10_upper"]) == (pytest.approx(bound), np.inf)
    assert "exact" in row["method"]


def test_several_columns_and_bad_labels():
    covariates = {"plant": list("AABBB"), "line": [1, 1, 1, 2, 2], "lot": [1, None, 2, 2, 2]}
    data = pml.Lifetimes([1, 2, 3, 4, 5], covariates=covariates)
    table = fit_groups("Exponential", data, ["plant", "line"])
    assert table["units"].to_dict() == {("A", 1): 2, ("B", 1): 1, ("B", 2): 2}
    with pytest.raises(ValueError, match="group is missing in row 1"):
        fit_groups("Exponential", data, "lot")
    with pytest.raises(ValueError, match="plant, line, lot"):
        fit_groups("Exponential", data, "part")
