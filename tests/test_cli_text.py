"""What the terminal shows, and the slips that a user makes there."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.cli import arguments, main, options, reading, rules
from pymc_lindley.cli.advice import in_flags
from pymc_lindley.model.printing import terms_in_words
from tests.test_cli import run  # noqa: F401
from tests.test_cli_questions import ONE, answers, cli  # noqa: F401, F811

# The mean life of each numbered lot, which no straight line follows.
LOTS = {1: 100, 2: 30, 3: 110, 4: 120, 5: 60, 6: 200, 7: 90, 8: 40, 9: 150}


@pytest.fixture
def lots(run):  # noqa: F811
    rows = [(mean * share, lot) for lot, mean in LOTS.items() for share in (0.2, 0.6, 1.1, 2.1)]
    table = pd.DataFrame(rows, columns=["hours", "lot"])
    table = table.assign(make=table["lot"].map("m{}".format), load=np.arange(len(table)) * 7 % 37)
    table.to_csv("lots.csv", index=False)
    return run


def test_compare_fits_a_screen_and_all_gives_every_row(run):  # noqa: F811
    out, err = run("compare bearing_cage --save all.json")
    assert len((out + err).splitlines()) <= 24
    assert max(map(len, out.splitlines())) <= 96
    shown = re.findall(r"^(\S+) +([\d.]+)% +\d +[\d.]+ +([\d.]+)", out, re.M)
    table = pml.load("all.json").table.reset_index()
    top = table.nlargest(len(shown), "share")
    assert len(shown) >= 3
    assert shown == [(x.family, f"{100 * x.share:.1f}", f"{x.aic:.2f}") for x in top.itertuples()]
    assert f"{len(table) - len(shown)} more" in out
    whole = run("compare bearing_cage --all").out
    assert all(f"\n{name} " in whole for name in table["family"])
    assert "twin" not in whole


def test_a_named_list_is_shown_whole(run):  # noqa: F811
    names = "Weibull RateWeibull Gamma LogNormal LogLogistic Exponential L IL PL MOHLNormal"
    out = run(f"compare repair_times --families {names}").out
    assert len(re.findall(r"^\w+ +\S+ +\d +[\d.]+ +[\d.]+ ", out, re.M)) == len(names.split())
    assert "same law as another" in out


def test_a_single_answer_is_its_figure_and_one_line(cli):  # noqa: F811
    figure, method = cli("predict fleet.csv --family Weibull --at 400").out.split("\n\n")
    assert len(figure.splitlines()) == 2
    assert re.fullmatch(r"Weibull, shape [\d.]+, scale [\d.]+; 95% intervals: [\w -]+\.\n", method)


def test_shape_and_scale_are_printed(cli):  # noqa: F811
    out = cli("fit Weibull fleet.csv --fixed shape=1").out
    assert re.search(r"alpha \(shape\) +1 .*\nbeta \(scale\) +1000 ", out)
    assert "The scale, 1/lam, is 1000." in cli("fit Exponential fleet.csv").out


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_the_two_one_sided_rows_say_the_same(cli, side):  # noqa: F811
    rows = answers(cli, f"{ONE} --at 100 --side {side} --level 90 --ci delta")
    surviving = np.exp(-0.1 * np.exp(stats.norm.ppf(0.9) / np.sqrt(5)))
    assert rows["Share surviving 100"]["lower"] == pytest.approx(surviving, 1e-5)
    assert rows["Share failed by 100"]["upper"] == pytest.approx(1 - surviving, 1e-4)
    assert rows["Share failed by 100"]["lower"] == 0
    assert next(iter(rows.values()))["side"] == side


def test_versus_takes_numbers_as_labels_and_draws_nine_groups(lots):
    command = "predict lots.csv --family Exponential --versus"
    rows = answers(lots, f"{command} lot=1 --life 10 --plot lots.png")
    ratios = [row["estimate"] for row in rows.values() if row.get("versus")]
    assert ratios == pytest.approx([mean / 100 for mean in LOTS.values()][1:], 1e-4)
    assert Path("lots.png").stat().st_size > 1000
    assert "pass --formula lot" in lots(f"{command} lot=1 --use lot=12", 2).err
    rows = answers(lots, f"{command} lot=1 --use lot=12 --formula lot --life 10")
    assert "Ratio of B10, lot 12 versus lot 1" in rows
    assert "taken as a quantity" in lots(f"{command} load=3 --use load=20.5 --life 10").err


def test_coefficients_are_written_in_words():
    names = ["arm[T.B]", "C(lot, contr.treatment(3))[T.1]", "shape:arm[T.B]:load", "load"]
    say = terms_in_words(names, pd.DataFrame({"arm": ["A", "B"], "lot": [1, 3]}))
    expected = ["arm B versus A", "lot 1 versus 3", "shape:arm B versus A:load", "load"]
    assert list(map(say, names)) == expected


@pytest.mark.parametrize(
    "command",
    [
        "fit Exponential odd.csv --versus arm",
        "fit Exponential odd.csv --by arm",
        "predict odd.csv --family Exponential --by arm --life 10 --format csv",
        "compare odd.csv --families Exponential --formula arm --format csv",
    ],
)
def test_a_label_cannot_drive_the_terminal(run, command):  # noqa: F811
    labels = ["a\x1b[2J\x9b1m", "b\x1b]0;x\x07\u202e"]
    rows = "".join(f"{t},{labels[t % 2]}\n" for t in range(1, 13))
    Path("odd.csv").write_text("hours,arm\n" + rows, encoding="utf-8")
    out, err = run(command)
    assert not re.search("[\x1b\x07\x9b\u202e]|\\[T\\.", out + err)
    assert "b\\x1b]0;x" in out or command.startswith("compare")


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("To assume that, use drift=0 (--drift 0).", "To assume that, use --drift 0."),
        ("Lifetimes.rounded (--rounded) treats", "--rounded treats"),
        ("fix the shape (fixed=, --fixed) for", "fix the shape (--fixed) for"),
        ("fix one with fixed=.", "fix one with --fixed."),
        ("such as formula='a + b'.", "such as --formula 'a + b'."),
        ("use formula={'hazard': 'volts'}.", "use --formula 'hazard ~ volts'."),
        ("only with pool=True.", "only with --pool."),
        ("Pass --where repair=yes.", "Pass --where repair=yes."),
        ("--use load=VALUE usage=VALUE.", "--use load=VALUE usage=VALUE."),
        ("Weibull(alpha=2) leads", "Weibull(alpha=2) leads"),
    ],
)
def test_advice_is_given_in_flags(python, flags):
    assert in_flags(python) == flags


def test_running_out_of_memory_says_so(cli, monkeypatch):  # noqa: F811
    def too_large(*arguments):
        raise MemoryError

    monkeypatch.setattr(reading, "load", too_large)
    assert "ran out of memory" in cli(ONE, 2).err


@pytest.mark.parametrize("command", ["predict", "compare", "fit"])
def test_help_is_short_and_help_all_is_whole(capsys, command):
    def flags(help_flag):
        with pytest.raises(SystemExit):
            main([command, help_flag])
        return set(re.findall(r"^  (?:-\w[ \w]*, )?(--[a-z-]+)", capsys.readouterr().out, re.M))

    parser = arguments.build_parser()._subparsers._group_actions[0].choices[command]
    every = set(re.findall(r"\[(--[a-z-]+)|\| (--[a-z-]+)", parser.format_usage()))
    assert {a or b for a, b in every} <= flags("--help-all")
    assert flags("--help") == flags("--help-all") & arguments.COMMON
    assert len(flags("--help")) < len(flags("--help-all")) / 1.5


def test_each_rule_names_real_flags_and_the_options_are_fixed():
    given = arguments.build_parser().parse_args(["predict", "aarset"])
    known = set(map(rules.flag, vars(given)))
    for rule in rules.RULES:
        named = (*rule.flags, *rule.needs, *rule.excludes)
        assert {fact for fact in named if isinstance(fact, str)} <= known, rule
    with pytest.raises(AttributeError):
        options.settled(given).seed = 1
