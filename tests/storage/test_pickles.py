import copy
import copyreg
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

# Both were written by the release itself: its pickles, and the numbers that it gave for them.
RELEASE = Path(__file__).with_name("release_670c158")
EXPECTED = json.loads((RELEASE / "expected.json").read_text())


@pytest.fixture(scope="module", params=["as released", "pickled again", "copied"])
def old(request):
    results = pickle.loads((RELEASE / "results.pickle").read_bytes())
    if request.param == "pickled again":
        return pickle.loads(pickle.dumps(results))
    return copy.deepcopy(results) if request.param == "copied" else results


def test_families_and_distributions(old):
    assert old["catalogue"] == pml.GIPL
    assert old["generator"](pml.Lindley) == pml.generators.kumaraswamy(pml.Lindley)
    assert old["family"].freeze(0.5, 2, 1.5).cdf(1.3) == pytest.approx(EXPECTED["family"])
    assert [old["frozen"].mean(), old["frozen"].ppf(0.1)] == pytest.approx(EXPECTED["frozen"])


def test_lifetimes(old):
    fit = pml.fit("LogNormal", old["lifetimes"], formula="arm")
    assert fit.nll == pytest.approx(EXPECTED["lifetimes"])
    assert old["planned"].scheme == pml.censoring.TypeII(5)
    assert (old["planned"].n, old["planned"].cutoff) == (12, None)


@pytest.mark.parametrize("name", ["regression", "intercept", "boundary"])
def test_fits(old, name):
    fit, expected = old[name], EXPECTED[name]
    assert (fit.status, fit.aic) == (expected["status"], expected["aic"])
    assert fit.params.to_dict() == expected["params"]
    assert fit.se.fillna(-1).tolist() == expected["se"]
    assert fit.gof().ks == pytest.approx(expected["ks"])
    at = None if name == "boundary" else {"age": 50, "arm": "b"}
    band = fit.predict("quantile", 0.1, covariates=at, method="delta")
    assert band.iloc[0].tolist() == pytest.approx(expected["b10"], rel=1e-5)
    parameter, value, nll = expected["profile"]
    assert fit.profile(parameter, [value]).iloc[0] == pytest.approx(nll)


def test_other_results(old, tmp_path):
    assert old["comparison"].table["aic"].to_dict() == EXPECTED["comparison"]
    assert old["simulation"].table["rmse"].tolist() == EXPECTED["simulation"]
    assert old["bootstrap"].ci().to_numpy() == pytest.approx(np.array(EXPECTED["bootstrap"]))
    assert (old["goodness"].ks, old["lr_test"].p_value) == (
        EXPECTED["goodness"],
        EXPECTED["lr_test"],
    )
    assert all(map(repr, old.values()))
    pml.save(old["comparison"], tmp_path / "comparison.json")
    assert repr(pml.load(tmp_path / "comparison.json")) == repr(old["comparison"])


def test_a_new_pickle_names_one_module_of_ours(old):
    names = re.findall(rb"pymc_lindley(?:\.\w+){2,}", pickle.dumps(old))
    assert set(names) == {b"pymc_lindley.storage.pickles"}


def test_a_pickle_from_a_later_release(air):
    restore, (number, *parts) = copyreg.dispatch_table[pml.Lifetimes](air)
    with pytest.raises(ValueError, match="Upgrade"):
        restore(number + 1, *parts)


def test_a_pickle_carries_what_a_file_cannot(air):
    @pml.baseline()
    def rayleigh(log_x, s):
        return 2 * (log_x - pml.ops.log(s)), pml.ops.log(2.0)

    data = pml.Lifetimes(air.lower, covariates={"tags": [{"a"}] * len(air)})
    fit = pickle.loads(pickle.dumps(pml.fit(rayleigh, data)))
    assert fit.distribution.ppf(1 - np.exp(-1)) == pytest.approx(np.sqrt(np.mean(air.lower**2)))
    assert fit.data.covariates["tags"][0] == {"a"}
