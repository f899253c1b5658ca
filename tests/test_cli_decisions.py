"""The command's decisions, groups and estimators, against figures worked out here."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pymc_lindley as pml
from tests.test_cli import run, strict_json  # noqa: F401
from tests.test_cli_questions import ONE, answers, cli  # noqa: F401

# Quantiles of a Weibull law of shape 3 and scale 1,000.
WEAR = stats.weibull_min(3, scale=1000).ppf((np.arange(20) + 0.5) / 20)
KNOWN = "predict wear.csv --family Weibull --fixed shape=3"


@pytest.fixture
def ask(cli):  # noqa: F811
    pd.DataFrame({"hours": WEAR}).to_csv("wear.csv", index=False)
    Path("none.csv").write_text("hours,failed,count\n1000,0,22\n")
    return cli


@pytest.mark.parametrize("family", ["", "--family Weibull"])
def test_a_test_without_failures_needs_no_family(ask, family):
    rows = answers(ask, f"predict none.csv {family} --at 1000 --level 0.9 --side lower")
    assert rows["Share surviving 1000"]["lower"] == pytest.approx(0.1 ** (1 / 22))
    assert ask(f"predict none.csv {family} --require B10=1000").out.startswith("Shown")


def test_a_requirement_is_shown_or_not_or_refuted(ask):
    rows = answers(ask, f"{KNOWN} --require B10=300 R470=90% median=1200")
    assert [row["outcome"] for row in rows.values()] == ["shown", "not shown", "refuted"]
    # With the shape known, the sum of the cubes of the times has a gamma law.
    rate = stats.gamma(len(WEAR), scale=1 / np.sum(WEAR**3)).ppf(0.9)
    assert -np.log(rows["Reliability at 300"]["lower"]) == pytest.approx(rate * 300**3, rel=0.02)
    assert rows["Reliability at 1200"]["upper"] < 0.5
    b10 = answers(ask, f"{KNOWN} --require B10=300 --life 10")["B10 life"]
    assert b10["lower"] == pytest.approx((-np.log(0.9) / rate) ** (1 / 3), rel=0.01)


def test_the_report_leads_with_the_requirement_under_its_title(ask):
    out = ask(
        [*KNOWN.split(), "--require", "B10=300", "--report", "r.html", "--title", "<b>$x^$"]
    ).out
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;$x^$</h1>" in page
    assert " ".join(out.split("\n\n")[0].split()) in html.unescape(page.partition("Appendix")[0])


def test_the_replacement_age_has_the_least_cost_rate(ask):
    scale = np.mean(WEAR**3) ** (1 / 3)
    law = stats.weibull_min(3, scale=scale)

    def rate(age):
        return (1 + 9 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]

    best = optimize.minimize_scalar(rate, bounds=(100, 1000))
    rows = answers(ask, f"{KNOWN} --replace 1 10 --plot cost.png")
    found = [row["estimate"] for row in rows.values()]
    assert found == pytest.approx([best.x, best.fun, 1 - best.fun * law.mean() / 10], 1e-4)
    assert Path("cost.png").stat().st_size > 1000
    age = answers(ask, f"{KNOWN} --replace 1 10 --minimal-repair")["Replacement age"]["estimate"]
    assert age == pytest.approx(scale * (1 / 20) ** (1 / 3), 1e-4)
    later = answers(ask, f"{KNOWN} --replace 1 10 --discount 0.001")["Replacement age"]["estimate"]
    assert later > 1.01 * best.x
    assert ask(f"{ONE} --replace 1 10").out.startswith("No planned replacement pays")


def test_another_estimator(ask):
    ranks = (np.arange(1, 21) - 0.3) / 20.4
    line = stats.linregress(np.log(WEAR), np.log(-np.log1p(-ranks)))
    record = strict_json(ask("fit Weibull wear.csv --method rry --format json").out)
    assert record["params"]["alpha"] == pytest.approx(line.slope, 1e-5)
    assert (record["aic"], record["estimator"]) == (None, "rry")
    assert "by rank regression on Y" in ask("predict wear.csv --family Weibull --method rry").out


@pytest.mark.parametrize(
    "command", ["fit Exponential wear.csv", "compare wear.csv --families L,IL"]
)
def test_latex_has_the_figures_of_json(ask, command):
    record = strict_json(ask(f"{command} --format json").out)
    aic = record["aic"] if "aic" in record else record["table"][0]["aic"]
    table = ask(f"{command} --format latex").out
    assert "\\begin{tabular}" in table
    assert f"{aic:.2f}" in table


def test_groups_are_saved_and_each_gets_its_decision(ask):
    ask(f"{ONE} --by part --save parts.json")
    record = strict_json(ask("predict parts.json --life 50 --format json").out)
    medians = {row["part"]: row["estimate"] for row in record["answers"]}
    assert [medians["A"], medians["B"]] == pytest.approx(np.log(2) * np.array([325, 1300]))
    out = ask(f"{ONE} --by part --require B10=100").out
    assert ("A: Refuted" in out, "C: Shown" in out) == (True, True)


def test_a_saved_system_answers(ask):
    part = pml.Exponential.freeze(0.001)
    pml.save(pml.system(part, part), "pair.json")
    row = answers(ask, "predict pair.json --at 100")["Share failed by 100"]
    assert row["estimate"] == pytest.approx(1 - np.exp(-0.2))
    assert "--ci does not go" in ask("predict pair.json --ci delta", 2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--require 25000", "B10=25000"),
        ("--require R100=1", "between 0 and 1"),
        ("--replace 10 1", "above that of a failure"),
        ("--discount 0.1", "needs --replace"),
        ("--spares", "needs --forecast"),
        ("--forecast 5 --cost -1", "positive"),
        ("--method mps --bayes", "--method does not go with --bayes"),
        ("--weights equal", "does not go with --family"),
    ],
)
def test_a_mistake_names_its_cause(ask, flags, message):
    out, err = ask(f"{ONE} {flags}", 2)
    assert out == ""
    assert message in err.splitlines()[-1]
