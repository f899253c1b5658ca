"""Requests that are too large end quickly, with the limit named, under a cap on time and memory."""

import subprocess
import sys

import pytest

pytest.importorskip("resource")

CAPPED = """
import contextlib, io, pathlib, resource, shlex
from pymc_lindley.cli import main

resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))


def run(command):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = main(shlex.split(command))
    return status, " ".join(printed.getvalue().split())


nested = "Weibull"
for _ in range(5):
    nested = f"mixture({nested},Weibull)"
for command, words in {
    f"fit {nested} aarset": "a fit takes at most 4",
    "predict bearing_cage --family Weibull --forecast 9 --sales 0=1e17": "limited to 1e+12 units",
    "simulate Weibull alpha=2 beta=1 -n 2000000000 --replicates 1": "memory",
}.items():
    status, printed = run(command)
    assert status and words in printed, (command, printed)

rows = [f"{time},{'ab'[time % 2]}\\x1b[2J" for time in range(1, 13)]
pathlib.Path("labels.csv").write_text("\\n".join(["hours,part", *rows]))
status, printed = run("predict labels.csv --by part")
assert not status and "[2J" in printed and "\\x1b" not in printed, printed
"""


def test_what_is_too_large_is_refused_and_a_label_stays_text(tmp_path):
    command = [sys.executable, "-c", CAPPED]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]
