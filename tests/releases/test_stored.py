"""What each release stored opens, and gives the numbers that the release gave. See store.py."""

import gzip
import json
import pickle
from pathlib import Path

import pytest

import pymc_lindley as pml
from tests.releases.store import numbers, trial

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")

STORED = Path(__file__).with_name("stored")


def files(pattern):
    found = sorted(STORED.glob(pattern))
    return pytest.mark.parametrize("path", found, ids=[f"{p.parent.name}-{p.stem}" for p in found])


def expected(path, stem=None):
    return json.loads(path.with_name(f"{stem or path.name.split('.')[0]}.json").read_text())


def assert_whole(result, figures, name):
    assert numbers(result) == pytest.approx(figures, rel=1e-6, abs=0), name
    assert repr(result)
    if isinstance(result, pml.Comparison):  # its averaged answer may improve, but not go missing
        at = {"year": 2021, "arm": "b"} if result.formula else None
        estimate, lower, upper = result.predict("quantile", 0.1, covariates=at).iloc[0]
        assert 0 <= lower < estimate < upper


@files("*/*.pickle.gz")
def test_pickles(path, tmp_path):
    if "arviz" in path.name:
        import arviz

        if f"arviz{arviz.__version__[0]}" not in path.name:
            pytest.skip("ArviZ 0 and 1 cannot open each other's pickles.")
    results = pickle.loads(gzip.decompress(path.read_bytes()))
    again = pickle.loads(pickle.dumps(results))
    assert results
    for name, result in results.items():
        figures = expected(path)[name]
        assert_whole(result, figures, name)
        assert numbers(again[name]) == pytest.approx(figures, rel=1e-6, abs=0), name
        if getattr(again[name], "formula", None) and again[name].data is None:
            with pytest.raises(ValueError, match="formula but no data"):
                pml.save(again[name], tmp_path / "unreadable.json")


@files("*/saved_*.json")
def test_saved_results(path):
    name = path.stem.removeprefix("saved_")
    assert_whole(pml.load(path), expected(path, "results")[name], name)


@files("*/*.nc")
def test_posteriors(path):
    import arviz

    data = trial() if path.parent.name == "670c158" else None
    posterior = pml.Posterior(arviz.from_netcdf(str(path)), data=data)
    assert_whole(posterior, expected(path)["posterior"], "posterior")
