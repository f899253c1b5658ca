"""The quick draws and NUTS give one posterior. examples/benchmarks/posterior.py has every cell."""

import importlib.util
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "examples" / "benchmarks" / "posterior.py"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"),
    [("Weibull", "interval"), ("GMOIL", "complete"), ("cured(Weibull)", "censored")],
)
def test_the_quick_draws_agree_with_nuts(name, kind):
    found = importlib.util.spec_from_file_location("posterior_benchmark", SOURCE)
    found.loader.exec_module(benchmark := importlib.util.module_from_spec(found))
    errors, problems = benchmark.disagreement(name, kind)
    assert not problems
    assert abs(errors).max() < 4
