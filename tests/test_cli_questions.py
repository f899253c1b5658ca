"""The command's answers, against figures that have a closed form."""

import contextlib
import csv
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import constants, stats

from tests.test_cli import run, strict_json  # noqa: F401

# Five failures in 5,000 hours on test, so the exponential rate is 1 in 1,000.
FLEET = """hours,state,count,part,mode
100,F,1,A,seal
200,F,1,A,seal
300,F,1,B,wear
400,F,1,A,seal
600,F,1,A,wear
500,S,2,B,
300,S,8,C,
"""
ONE = "predict fleet.csv --family Exponential"


@pytest.fixture
def cli(run):  # noqa: F811
    Path("fleet.csv").write_text(FLEET)
    celsius = np.repeat([110, 130, 150], 4)
    noise = np.tile([-0.4, -0.1, 0.1, 0.4], 3)
    hours = np.exp(-12 + 0.7 * constants.e / constants.k / (celsius + 273.15) + noise)
    rows = "".join(
        f"{h},{c},{'ab'[i % 2]}\n" for i, (h, c) in enumerate(zip(hours, celsius, strict=True))
    )
    Path("oven.csv").write_text("hours,celsius,lot\n" + rows)
    return run


def answers(cli, command):
    record = strict_json(cli(f"{command} --format json").out)
    return {row["figure"]: row for row in record["answers"]}


def test_every_question_of_one_model(cli):
    rows = answers(cli, f"{ONE} --at 700 --life 1 50 --given 200 --mean 600 --forecast 100")
    assert {name: row["estimate"] for name, row in rows.items()} == pytest.approx(
        {
            "Share failed by 700": 1 - np.exp(-0.5),
            "B1 life": 200 - 1000 * np.log(0.99),
            "Median life": 200 + 1000 * np.log(2),
            "Mean life up to 600": 200 + 1000 * (1 - np.exp(-0.4)),
            "Failures in the next 100": 10 * (1 - np.exp(-0.1)),
        },
        rel=1e-5,
    )
    assert list(answers(cli, ONE)) == ["B10 life", "Median life"]


def test_a_one_sided_bound_by_the_method_asked_for(cli):
    rows = answers(cli, f"{ONE} --at 100 --mean --side lower --level 0.9 --ci delta")
    mean = rows["Mean life"]
    assert mean["lower"] == pytest.approx(1000 * np.exp(-stats.norm.ppf(0.9) / np.sqrt(5)), 1e-4)
    assert (mean["upper"], "delta" in mean["method"]) == ("inf", True)
    assert rows["Share surviving 100"]["lower"] == pytest.approx(np.exp(-100 / mean["lower"]))


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_the_method_and_the_cautions_reach_every_format(cli, form):
    out = " ".join(cli(f"{ONE} --at 5000 --ci profile --format {form}").out.split())
    assert "likelihood ratio" in out
    assert "the oldest age in the data" in out


def test_a_saved_result_answers_as_the_data_do(cli):
    families = ["--families", "Exponential,Weibull(alpha=2),competing(Exponential, Exponential)"]
    cli(["compare", "fleet.csv", "--save", "all.json", *families])
    fresh = strict_json(cli(["predict", "fleet.csv", "--format", "json", *families]).out)
    assert list(answers(cli, "predict all.json").values()) == fresh["answers"]
    cli("fit Exponential fleet.csv --save one.json")
    assert answers(cli, "predict one.json") == answers(cli, "predict all.json --family Exponential")
    assert "has no fit of Gamma" in cli("predict all.json --family Gamma", 2).err
    assert "--time does not go" in cli("predict all.json --time hours", 2).err


def test_an_accelerated_test(cli):
    cli("fit LogNormal oven.csv --formula arrhenius(celsius) --save oven.json")
    rows = answers(cli, "predict oven.json --life 50 --use celsius=40")
    energy = 0.7 * constants.e / constants.k
    assert rows["Median life"]["estimate"] == pytest.approx(np.exp(-12 + energy / 313.15), 1e-5)
    factor = rows["Acceleration factor at celsius = 150"]
    assert factor["estimate"] == pytest.approx(np.exp(energy / 313.15 - energy / 423.15), 1e-5)
    assert factor["extrapolated"]
    assert rows["Activation energy (eV)"]["estimate"] == pytest.approx(0.7, 1e-5)
    assert "outside the range tested" in " ".join(rows["Median life"]["notes"])
    assert "--use celsius=VALUE" in cli("predict oven.json", 2).err


def test_no_failures_give_the_exact_bound(cli):
    scale = np.sqrt(8 * 300**2 / -np.log(0.05))
    data = "fleet.csv --where part=C --fixed alpha=2"
    limits = strict_json(cli(f"fit Weibull {data} --format json").out)["ci"]["limits"]
    assert limits["beta"] == {"lower": pytest.approx(scale), "upper": "inf"}
    row = answers(cli, f"predict {data} --family Weibull --life 10 --side lower")["B10 life"]
    assert row["lower"] == pytest.approx(scale * np.sqrt(-np.log(0.9)))


def test_fit_gives_b10_by_the_method_of_its_parameters(cli):
    record = strict_json(cli("fit Exponential fleet.csv --ci profile --format json").out)
    for end in ("lower", "upper"):
        rate = -np.log(0.9) / record["life"]["B10 life"][end]
        drop = 5 * np.log(1e-3 / rate) + 5000 * rate - 5
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-3)
    assert "likelihood ratio" in record["life_method"]
    assert record["adequacy"]["ok"] is None


def test_groups_come_worst_first(cli):
    out = cli("fit Exponential fleet.csv --by part --format csv").out
    b10 = {row["part"]: float(row["b10"] or "inf") for row in csv.DictReader(io.StringIO(out))}
    assert list(b10) == ["A", "B", "C"]
    assert [b10["A"], b10["B"]] == pytest.approx(-np.log(0.9) * np.array([325, 1300]))
    rows = strict_json(cli(f"{ONE} --by part --forecast 130 --format json").out)["answers"]
    assert "No unit is still running" in rows[0]["notes"][0]
    assert (rows[1]["part"], rows[1]["estimate"]) == ("B", pytest.approx(2 * (1 - np.exp(-0.1))))


def test_modes_are_pooled_unless_asked_for(cli):
    assert "--by-mode" in cli("fit Exponential fleet.csv").err
    rows = answers(cli, "fit Exponential fleet.csv --by-mode")
    assert rows["seal's share of failures by 600"]["estimate"] == pytest.approx(0.6)
    rest = answers(cli, f"{ONE} --by-mode --without seal --life 50")["Median life"]
    assert rest["estimate"] == pytest.approx(2500 * np.log(2))
    assert "cannot fail by seal" in rest["notes"][0]
    known = answers(cli, f"{ONE} --by-mode --without seal --prior wear:B10=99:101 --life 10")
    assert known["B10 life"]["estimate"] == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize("asked", ["--forecast 50 100", "--limit 600", ""])
def test_the_question_is_drawn(cli, asked):
    cli(f"{ONE} {asked} --plot next.png")
    assert Path("next.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{ONE} --life 100", "percentages"),
        (f"{ONE} --at 5,000", "without a comma"),
        (f"{ONE} --forecast 10 --given 5", "--given does not go"),
        (f"{ONE} --title Fans", "needs --report"),
        (f"{ONE} --use part=A", "--formula"),
        (f"{ONE} --by-mode rust=Weibull", "seal, wear"),
        (f"{ONE} --without seal", "--by-mode"),
        (f"{ONE} --by part --bayes", "--bayes does not go with --by"),
        ("predict fleet.csv --fixed alpha=2", "--family"),
        ("predict oven.csv --formula celsius+lot --use celsius=40", "lot=VALUE"),
        ("predict oven.csv --formula lot --use lot=c", "it is a, b"),
        ("compare fleet.csv --families papers Weibull", "give it alone"),
        ("compare fleet.csv --save fleet.csv", "replace the data"),
        ("fit Weibull oven.csv --by-mode", "no failure modes"),
    ],
)
def test_a_mistake_names_its_cause(cli, command, message):
    out, err = cli(command, 2)
    assert out == ""
    assert message in err.splitlines()[-1]


@pytest.mark.slow
def test_a_posterior_answers_the_same_questions(cli):
    rows = answers(cli, f"{ONE} --bayes --seed 1 --life 50 --given 100 --forecast 300")
    rate = np.log(2) / (rows["Median life"]["estimate"] - 100)
    assert rate == pytest.approx(stats.gamma(5, scale=1 / 5000).median(), rel=0.2)
    forecast = rows["Failures in the next 300"]
    # The expected count, over a rate that is Gamma(5, 5000).
    assert forecast["estimate"] == pytest.approx(10 * (1 - (5000 / 5300) ** 5), rel=0.05)
    assert forecast["method"] == "posterior"


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal")
@pytest.mark.timeout(120)
def test_a_slow_step_shows_itself_and_ctrl_c_stops_it():
    import pty

    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "pymc_lindley", "fit", "Weibull", "-"],
        stdin=subprocess.PIPE,  # never closed, so the reading goes on
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        with contextlib.closing(os.fdopen(screen, "rb", buffering=0)) as shown:
            text = b""
            while b"Reading... " not in text:
                text += shown.read(4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
