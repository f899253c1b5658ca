"""Long and wide files: the quick way to split them, and the limits."""

import subprocess
import sys

import numpy as np
import pytest

from pymc_lindley.data.files.tables import separators
from tests.data.test_files import read

ROWS = [f"{1 + i * 7 % 311}.5,{i % 3 % 2},{('007', '7', '1.10')[i % 3]}" for i in range(600)]
PLAIN = "\n".join(["time,event,lot", *ROWS])


def at_line_400(line):
    return "\n".join(["A title", "time,event,lot", *ROWS[:397], line, *ROWS[397:], "Total,5"])


def outcome(text):
    try:
        data = read(text)
    except ValueError as error:
        return str(error)
    lots = None if data.covariates is None else data.covariates["lot"].tolist()
    return data.source, data.lower.tolist(), data.upper.tolist(), data.lines.tolist(), lots


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN + "\n",
        *(PLAIN.replace(",", mark) for mark in "\t; "),
        PLAIN.replace(",", ";").replace(".5", ",5"),
        "time\n" + "\n".join(row.partition(",")[0] for row in ROWS),
        *map(at_line_400, ["", "# a remark", "time,event,lot", "1O,1,7", "5,1,7,8", "5,,7"]),
        at_line_400('5,1,"two\nlines"'),
        at_line_400("12+,0,7"),
    ],
    ids=lambda text: "",
)
def test_pandas_splits_a_long_file_as_a_short_one_is_split(text, monkeypatch):
    slowly = outcome(text)
    monkeypatch.setattr(separators, "LONG_TEXT", 100)
    assert outcome(text) == slowly


@pytest.mark.parametrize(
    ("text", "options", "limit"),
    [
        ("time,event" + ",x" * 30_000 + "\n5,1\n", {}, "columns; the limit is 20,000"),
        ("time,event" + ",x" * 15_000 + "\n5,1" * 5000, {}, "limit of 50,000,000 cells"),
        ("hours,count\n5,1\n9,1e9\n", {"repair": "minimal"}, "the limit is 10,000,000"),
    ],
    ids=["columns", "cells", "repairs"],
)
def test_a_refusal_names_the_limit(text, options, limit):
    with pytest.raises(ValueError, match=limit):
        read(text, **options)


UNDER_A_CAP = """
import resource, sys
import pymc_lindley as pml
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
data = pml.read_lifetimes(sys.argv[1])
print(data.n, pml.fit("Weibull", data).params.iloc[0])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def read_apart(path):
    """Return the units, the shape and the peak memory in GB, from a process of its own."""
    command = [sys.executable, "-W", "ignore", "-c", UNDER_A_CAP, str(path)]
    units, shape, peak = map(float, subprocess.check_output(command).split())
    return units, shape, peak / 1e6


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.parametrize(("rows", "copies", "columns"), [(10_000, 1000, 0), (60, 1, 5000)])
def test_the_largest_files_under_a_cap(tmp_path, rows, copies, columns):
    rng = np.random.default_rng(0)
    time = 1000 * (-np.log1p(-(np.arange(rows) + 0.5) / rows)) ** (1 / 1.5)
    table = np.column_stack([np.ceil(time), np.ones(rows), rng.normal(0, 9, (rows, columns))])
    body = "".join(",".join(f"{cell:.4g}" for cell in row) + "\n" for row in table)
    header = ",".join(["time", "event", *(f"g{i}" for i in range(columns))])
    (path := tmp_path / "large.csv").write_text(f"{header}\n{body * copies}")
    units, shape, peak = read_apart(path)
    assert (units, shape) == (rows * copies, pytest.approx(1.5, rel=0.03))
    assert peak < 1.5
