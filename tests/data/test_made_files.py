"""Small files of each kind of layout. Each B10 is from a separate SciPy likelihood."""

import re
import shlex
from pathlib import Path

import pytest

import pymc_lindley as pml
from pymc_lindley.cli import main
from pymc_lindley.cli.arguments import build_parser
from pymc_lindley.cli.reading import READING, load

MADE = Path(__file__).with_name("made")


def loaded(line):
    name, *flags = shlex.split(line)
    return load(build_parser().parse_args(["fit", "Weibull", str(MADE / name), *flags]))


def suggestions(line):
    with pytest.raises(ValueError, match="Pass --") as error:
        loaded(line)
    return re.findall(r"(?:Pass|; or) (--.*?) \(\d+ units?:", str(error.value))


@pytest.mark.parametrize(
    ("line", "units", "b10"),
    [
        ("table_as_list.txt", 17, 559.28),
        ("two_lists.csv", 8, 548.55),
        ("unknown_header_pairs.csv --count Specimens", 45, 549.8),
        ("calendar_year.csv", 6, 545.44),
        ("L_U_T.csv --lower L --upper U --entry T", 6, 45.28),
        ("dates_and_cost.csv", 5, 635.28),
        ("count_named_number.csv", 124, 1686.4),
        ("cbioportal.tsv", 6, 7.81),
        ("cbioportal_plain.tsv", 6, 7.81),
        ("cbioportal_plain.tsv --event OS_STATUS", 6, 7.81),
        ("cbioportal_plain.tsv --failed deceased", 6, 7.81),
        ("two_endpoints.csv --time rtime --event recur", 6, 208.71),
        ("two_endpoints.csv --event recur", 6, 208.71),
        ("one_fail_two_running.csv --failed 1", 8, 498.61),
        ("censoring_type.csv", 50, 195.43),
        ("left_status.csv", 48, 6.126),
        ("minitab_star.csv", 50, 195.43),
    ],
)
def test_b10(line, units, b10):
    data = loaded(line)
    assert data.n == units
    assert pml.fit("Weibull", data).distribution.ppf(0.1) == pytest.approx(b10, rel=5e-4)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("unknown_header_pairs.csv", "--count Specimens"),
        ("L_U_T.csv", "--lower L --upper U --entry T"),
        ("two_endpoints.csv", "--time dtime"),
        ("two_endpoints.csv --time rtime", "--event recur"),
        ("three_level_status.csv", "--failed 2"),
        ("entry_exit_time.csv", "--entry entry --time exit"),
        ("adtte_two_endpoints.csv --where PARAMCD=OS", "--censored CNSR"),
    ],
)
def test_every_suggested_flag_works(line, right):
    offered = suggestions(line)
    assert right in offered
    assert all(loaded(f"{line} {flags}").n > 0 for flags in offered)


@pytest.mark.parametrize(
    ("line", "described"),
    [
        ("mode_column.csv", "5 units: 3 failures, 2 right-censored, 2 failure modes"),
        ("left_right_covariate.csv", "5 units: 3 failures, 2 right-censored"),
        ("truncation_type.csv", "4 units: 4 failures, 4 right-truncated"),
        ("three_level_status.csv --failed 1,2", "6 units: 4 failures, 2 right-censored"),
        ("three_failures.csv", "12 units: 3 failures, 9 right-censored"),
        ("three_failures.csv --rounded", "12 units: 0 exact failures, 9 right-censored, 3 inter"),
        ("zero_failures.csv", "8 units: 0 failures, 8 right-censored"),
        ("adtte_two_endpoints.csv --censored CNSR --where PARAMCD=OS", "4 units: 3 failures"),
    ],
)
def test_units_of_each_kind(line, described, recwarn):
    assert loaded(line).describe().startswith(described)
    assert not recwarn


def test_warnings_name_the_way_out():
    with pytest.warns(UserWarning, match="2 is a failure.*--failed 1"):
        assert loaded("one_fail_two_running.csv").failures == 3
    with pytest.warns(UserWarning, match="'USUBJID' repeats.*--where PARAMCD=OS"):
        assert loaded("adtte_two_endpoints.csv --censored CNSR").n == 8


@pytest.mark.parametrize("formula", ["ph.score", "`ph.score`", "log(ph.score)"])
def test_a_dotted_name_in_a_formula(formula):
    data = loaded(f"dotted_name.csv --formula '{formula}'")
    assert data.covariates["ph.score"].tolist() == [70, 90, 60, 80, 100, 90]
    assert len(pml.fit("Weibull", data, formula=formula).params) == 3


def test_a_missing_covariate_is_named_by_line_after_the_reading(capsys):
    assert main(["fit", "Weibull", str(MADE / "missing_covariate.csv"), "--formula", "age"]) == 2
    assert re.search(
        r"(?s)Read .*'age' is missing in line 3.*--drop-missing", capsys.readouterr().err
    )
    data = loaded("missing_covariate.csv --formula age --drop-missing")
    assert data.lines.tolist() == [2, 4, 5, 6, 7]
    assert "left out 1 row with no 'age'" in data.source
    assert loaded("missing_covariate.csv --covariates age").n == 6


def test_each_keyword_has_a_flag():
    assert set(READING) <= set(vars(build_parser().parse_args(["fit", "Weibull", "aarset"])))
