"""The command on fleets, repair logs and trials, against figures that have a closed form."""

import csv
import html
import io
from pathlib import Path

import numpy as np
import pytest

from tests.test_cli import run, strict_json  # noqa: F401
from tests.test_cli_questions import ONE, answers, cli  # noqa: F401, F811

# Six repairs in 600 hours of watching.
LOG = "unit,hours,failed\nA,100,1\nA,250,1\nA,330,1\nA,380,1\nA,400,0\nB,90,1\nB,170,1\nB,200,0\n"
# Lot b lasts three times as long: 20 failures in 210 hours, and 20 in 630.
TRIAL = "hours,lot\n" + "".join(f"{t},a\n{3 * t},b\n" for t in range(1, 21))
VERSUS = "predict trial.csv --family Exponential --versus"


@pytest.fixture
def field(cli):  # noqa: F811
    Path("log.csv").write_text(LOG)
    Path("trial.csv").write_text(TRIAL)
    Path("new.csv").write_text("serial,hours\nx7,100\nx8,550\n")
    return cli


def estimates(field, command):
    return {name: row["estimate"] for name, row in answers(field, command).items()}


def chance(hours):
    return 1 - np.exp(-hours / 1000)


def test_a_fleet_with_a_limit_and_sales_by_period_and_by_unit(field):
    asked = "--fleet new.csv --forecast 200 --by-period 100 --limit 600 --sales 150=10 --risks"
    assert estimates(field, f"{ONE} {asked}") == pytest.approx(
        {
            "Failures in the next 200": chance(200) + 11 * chance(50),
            "Failures from 0 to 100": chance(100) + chance(50),
            "Failures from 100 to 200": chance(200) - chance(100) + 10 * chance(50),
            "Risk of unit x7": chance(200),
            "Risk of unit x8": chance(50),
        },
        rel=1e-4,
    )
    assert estimates(field, f"{ONE} --limit 600") == pytest.approx(
        {"Failures still to come": 2 * chance(100) + 8 * chance(300)}, rel=1e-4
    )


def test_a_log_speaks_of_repairs_and_not_of_lives(field):
    command = "predict log.csv --repair minimal --family Exponential"
    assert estimates(field, command) == pytest.approx(
        {"Repairs of a unit by age 400": 4, "Mean time between repairs at age 400": 100}, rel=1e-4
    )
    for text in (field(command).out, field("fit Weibull log.csv --repair minimal").out):
        assert text.startswith("The data show no trend")
        assert "Median" not in text
    assert "assumes minimal repair" in field(f"{command} --forecast 10").out


def test_versus_is_one_sentence_and_the_report_opens_with_it(field):
    out = field(f"{VERSUS} lot=a --report r.html").out
    assert out.startswith("B10 is 3.0 times as long with lot b as with lot a (95% interval 1.")
    opening = html.unescape(Path("r.html").read_text(encoding="utf-8").partition("Appendix")[0])
    assert out.splitlines()[0] in opening
    assert "Probability plot" in opening
    out = field(f"{VERSUS} lot=a lot=b --at 10 --effects --format csv").out
    rows = {row["quantity"]: float(row["estimate"]) for row in csv.DictReader(io.StringIO(out))}
    assert rows["survival_difference"] == pytest.approx(np.exp(-20 / 21) - np.exp(-20 / 63), 1e-4)
    assert rows["effect"] == pytest.approx(3, 1e-4)


def test_a_formula_on_the_hazard(field):
    command = ["fit", "Exponential", "trial.csv", "--formula", "hazard ~ lot", "--format", "json"]
    (effect,) = strict_json(field(command).out)["effects"]
    assert (effect["measure"], effect["estimate"]) == ("hazard ratio", pytest.approx(1 / 3, 1e-4))


def test_a_tight_prior_is_the_answer_and_is_stated(field):
    row = answers(field, f"{ONE} --prior B10=99:101 --life 10")["B10 life"]
    assert [row["lower"], row["upper"]] == pytest.approx([99, 101], abs=0.3)
    assert "between 99 and 101" in " ".join(row["notes"])


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("command", ["fit Weibull oven.csv", "predict oven.csv --family Weibull"])
def test_an_unused_column_is_named_in_every_format(field, command, form):
    rows = "".join(f"{t * 10**step},{150 - 30 * step}\n" for step in range(3) for t in range(5, 15))
    Path("oven.csv").write_text("hours,celsius\n" + rows)
    assert "--formula celsius" in " ".join("".join(field(f"{command} --format {form}")).split())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{ONE} --prior B10=5", "NAME=LOW:HIGH"),
        (f"{ONE} --prior B10=5:6 B10=7:8", "twice"),
        (f"{ONE} --sales 3=100", "needs --forecast"),
        (f"{ONE} --forecast 9 --sales 100", "TIME=UNITS"),
        (f"{ONE} --forecast 9 --by-period", "length of a period"),
        (f"{ONE} --risks", "without a horizon needs --forecast"),
        (f"{ONE} --pool", "needs --by"),
        (f"{ONE} --drift 1", "--drift does not go"),
        (f"{ONE} --forecast 9 --fleet new.csv -o new.csv", "replace the data"),
        (f"{VERSUS} lot=c", "it is a, b"),
        (f"{VERSUS} lot=a --use lot=a", "nothing to compare"),
        ("compare trial.csv --formula (1|lot)", "use predict or fit"),
    ],
)
def test_a_mistake_names_its_cause(field, command, message):
    out, err = field(command, 2)
    assert out == ""
    assert message in err.splitlines()[-1]


@pytest.mark.slow
def test_pooled_groups_are_saved_and_answer_without_sampling_again(field):
    out = field(f"{ONE} --by part --pool --seed 1 --save p.json --report p.html --format csv").out
    b10 = {row["part"]: float(row["b10"]) for row in csv.DictReader(io.StringIO(out))}
    assert list(b10) == ["A", "B", "C"]
    assert "B10 by group" in Path("p.html").read_text(encoding="utf-8")
    row = answers(field, "predict p.json --use part=C --life 10")["B10 life"]
    assert row["estimate"] == pytest.approx(b10["C"])
    rows = strict_json(field("predict p.json --by part --pool --forecast 50 --format json").out)
    total = estimates(field, "predict p.json --forecast 50")["Failures in the next 50"]
    assert sum(row["estimate"] or 0 for row in rows["answers"]) == pytest.approx(total)


def test_spares_by_usage_with_their_cost(field):
    Path("used.csv").write_text("serial,hours,yearly\nx7,100,2000\nx8,550,500\n")
    command = f"{ONE} --fleet used.csv --usage yearly --forecast 2 --spares --cost 30 --side upper"
    # A constant rate makes the count Poisson: 5,000 hours at 1 in 1,000.
    row = answers(field, command)["Spares in the next 2"]
    assert (row["estimate"], row["cost"]) == pytest.approx((5, 150), rel=1e-3)
    assert row["cost_upper"] == 30 * row["upper"]
    assert field(command).out.startswith(f"A stock of {row['upper']:g} lasts")


def test_a_chart_is_forecast_in_its_own_months(field):
    chart = "Month,Shipped,2025-02,2025-03,2025-04\n2025-01,1000,9,11,10\n2025-02,1000,,10,9\n"
    Path("chart.csv").write_text(chart + "2025-03,1000,,,11\n")
    command = "predict chart.csv --family Exponential"
    dated = answers(field, f"{command} --forecast 2025-06 --sales 2025-05=500")
    assert dated == answers(field, f"{command} --forecast 2 --sales 1=500")
    assert [row["period"] for row in dated.values()] == ["2025-05 to 2025-06", "2025-05", "2025-06"]
    assert "Returns in 2025-06 " in field(f"{command} --forecast 2").out


def test_a_plan_against_the_binomial(field):
    def plan(flags):
        return strict_json(field(f"plan {flags} --format json").out)

    assert [row["units"] for row in plan("B10=100 --level 90")["nearby"]] == [22, 38, 52]
    found = plan("0.9 --at 100 --units 20 --shape 1.5 --if 99%")
    stretch = np.log(0.05) / (20 * np.log(0.9))
    assert found["duration"] == pytest.approx(100 * stretch ** (1 / 1.5))
    assert found["nearby"][0]["chance_to_pass"] == pytest.approx(0.99 ** (20 * stretch))
    found = plan("R100=0.9 --duration 200 --shape 2 --if Weibull(shape=1,scale=4000)")
    assert found["nearby"][0]["chance_to_pass"] == pytest.approx(np.exp(-found["units"] / 20))
    field("fit Exponential fleet.csv --save earlier.json")
    # The rate is about Gamma(5, 5000), and 22 units run for 2,200 hours in all.
    earlier = plan("B10=100 --level 90 --if earlier.json")["nearby"][0]["chance_to_pass"]
    assert earlier == pytest.approx((5000 / 7200) ** 5, rel=0.15)
    assert "--shape 1.5" in field("plan B10=100 --duration 50", 2).err


def test_weights_multiply_the_odds(field):
    def odds(flags):
        command = f"predict trial.csv --families Weibull Exponential {flags} --format json"
        shares = strict_json(field(command).out)["shares"]
        return shares["Weibull"] / shares["Exponential"]

    assert odds("--weights Weibull=3") == pytest.approx(3 * odds("--weights equal"), rel=0.02)
