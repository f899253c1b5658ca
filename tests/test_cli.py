import contextlib
import csv
import io
import json
import os
import signal
import subprocess
import sys

import pytest

from pymc_lindley.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(command.split() if isinstance(command, str) else command) == status
        return capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_fit_in_three_formats(run):
    command = "fit gmoil air_conditioning --ci profile"
    assert "151.530" in run(command).out
    record = strict_json(run(f"{command} --format json").out)
    assert record["se"]["alpha"] == pytest.approx(171.6, abs=0.05)
    assert record["ci"]["limits"]["alpha"]["upper"] == "inf"
    rows = list(csv.DictReader(io.StringIO(run(f"{command} --format csv").out)))
    assert float(rows[1]["estimate"]) == record["params"]["b"]


def test_compare_reads_standard_input_and_says_how(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("time,censored\n5,0\n8,1\n3,0\n12,0\n"))
    out, err = run("compare - --families weibull,L --format json")
    assert "3 failures, 1 right-censored" in err
    assert {row["family"] for row in strict_json(out)["table"]} == {"Weibull", "Lindley"}


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("list", "AlphaPowerWeibull"),
        ("reproduce jan", "reproduced"),
        ("simulate Lindley theta=2 -n 10,20 --replicates 20 --censoring random:0.2", "coverage_95"),
        ("fit GIPL repair_times --fixed alpha=1.2", "boundary"),
        ("fit Weibull aarset --ci bootstrap --bootstrap 20 --seed 1", "beta"),
    ],
)
def test_every_command_in_every_format(run, command, expected, form):
    out = run(f"{command} --format {form}").out
    assert expected in out
    assert form != "json" or strict_json(out)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit GMOILL aarset", "Did you mean GMOIL"),
        ("compare arset", "Did you mean aarset"),
        ("compare .", "directory"),
        ("fit Weibull aarset --level 9.5", "level"),
        ("fit Weibull aarset --fixed alpha", "NAME=VALUE"),
        ("fit Weibull aarset --formula age", "covariates"),
        ("fit Weibull aarset --draws 5", "--bayes"),
        ("compare aarset --report nowhere/out.html", "folder"),
        ("simulate GMOIL alpha=1 -n 5", "b, theta"),
        ("simulate Lindley theta=-1 -n 5", "theta > 0"),
        ("simulate Lindley theta=1 -n 5 --censoring often", "type-i:TIME"),
        ("simulate Lindley theta=1 -n 5 --jobs 0", "--jobs"),
        ("reproduce smith", "bantan"),
        ("", "required"),
    ],
)
def test_a_mistake_is_one_line(run, command, message):
    out, err = run(command, 2)
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_output_is_whole_or_absent(run, tmp_path, monkeypatch):
    (tmp_path / "data.txt").write_text("1 2 3")
    assert "replace the data" in run("fit L data.txt -o data.txt", 2).err
    run("list -o out.txt")
    before = (tmp_path / "out.txt").read_text()

    def disk_full(path, text, **options):
        path.write_bytes(text[:5].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_text", disk_full)
    assert "No space" in run("list --format csv -o out.txt", 2).err
    assert (tmp_path / "out.txt").read_text() == before
    assert sorted(os.listdir(tmp_path)) == ["data.txt", "out.txt"]


def test_text_from_a_file_stays_text(run, tmp_path):
    rows = "".join(f"{t},{t % 7},{'<script>$^$' if t % 2 else '!'}\n" for t in range(1, 30))
    (tmp_path / "<b>.csv").write_text("time,=cmd,arm\n" + rows)
    out = run(
        [
            "fit",
            "Weibull",
            "<b>.csv",
            "--formula",
            "`=cmd` + arm",
            "--format",
            "csv",
            "--report",
            "r.html",
        ]
    ).out
    assert "\n'=cmd," in out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>" not in page


@pytest.mark.skipif(os.name != "posix", reason="needs process groups and a terminal")
@pytest.mark.timeout(180)
def test_ctrl_c_stops_the_workers():
    import pty

    screen, terminal = pty.openpty()
    command = "simulate GMOIL alpha=2 b=1 theta=1 -n 200 --replicates 1000000 --jobs 2"
    process = subprocess.Popen(
        [sys.executable, "-m", "pymc_lindley", *command.split()],
        stderr=terminal,
        start_new_session=True,
        # A run in the background passes on an ignored SIGINT, unlike a terminal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    try:
        shown = b""
        while shown.count(b"Simulating") < 5:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
        assert process.wait(60) == 130
        assert b"Traceback" not in shown
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        os.close(screen)
