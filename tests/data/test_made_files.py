"""Small files of each kind of layout. Each B10 is from a separate SciPy likelihood."""

import re
import shlex
from pathlib import Path

import pytest

import pymc_lindley as pml
from pymc_lindley.cli import main
from pymc_lindley.cli.arguments import build_parser
from pymc_lindley.cli.reading import READING, load, load_fleet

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


ORDERS = "work_orders.csv --unit Asset --time Date --failed Breakdown --as-of 2024-06-30"


@pytest.mark.filterwarnings("ignore:.*may count the units")
@pytest.mark.parametrize(
    ("line", "units", "shape", "scale"),
    [
        ("pump_repairs.csv --unit Pump --repair minimal", 4, 1.6821, 1268.1),
        ("pump_repairs_coded.csv --repair renewal", 4, 2.5202, 686.17),
        (f"{ORDERS} --repair renewal", 3, 2.6672, 241.10),
        (f"{ORDERS} --repair minimal", 3, 0.9522, 210.16),
        ("start_stop.csv", 30, 1.2234, 102.49),
        ("warranty_chart.csv", 7850, 1.5766, 31.535),
        ("warranty_long.csv", 7850, 1.5766, 31.535),
        ("life_table.csv", 500, 1.7099, 8.3675),
        ("churn_count.csv --time months_active --event churned", 60, 1.5777, 27.254),
        ("subscribers.csv", 80, 0.8122, 42.969),
        ("censoring_side.tsv", 42, 1.7172, 12.582),
    ],
)
def test_weibull_estimates(line, units, shape, scale):
    data = loaded(line)
    assert data.n == units
    assert list(pml.fit("Weibull", data).params) == pytest.approx([shape, scale], rel=1e-4)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("unknown_header_pairs.csv", "--count Specimens"),
        ("pump_repairs.csv", "--unit Pump --repair minimal"),
        ("pump_repairs_coded.csv", "--unit asset --repair renewal"),
        (ORDERS, "--repair minimal"),
        ("blank_time.csv", "--drop-missing"),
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


def test_row_names_are_labels():
    with pytest.warns(UserWarning, match="as R codes it"):
        data = loaded("r_row_names.csv")
    assert (data.n, data.entry, data.labels[:3].tolist()) == (8, None, ["3", "14", "40"])
    assert loaded("subscribers.csv").labels[0] == "5742-K0"


def test_rows_without_a_time_are_named_and_may_be_left_out():
    with pytest.raises(ValueError, match=r"lines 4 \(''\), 8 "):
        loaded("blank_time.csv")
    data = loaded("blank_time.csv --drop-missing")
    assert data.lines.tolist() == [2, 3, 5, 6, 7, 9]
    assert "left out 2 rows with no 'hours'" in data.source


def test_repeated_measurements_are_no_lifetimes():
    with pytest.raises(ValueError, match="no lifetimes here.*'Wear' on 4 units"):
        loaded("degradation.csv")


@pytest.mark.parametrize(
    ("text", "flags", "running"),
    [
        ("serial,age,spare\nA,10,1\nB,25,0\n", "--time hours --event failed", [10, 25]),
        ("serial;km;hours\nA;7;10\nB;9;25\n", "--time hours --delimiter ,", [10, 25]),
        ("serial,installed\nA,2024-01-21\nB,2024-01-06\n", "--as-of 2024-01-31", [10, 25]),
        ("serial,hours,state\nA,10,ok\nB,25,broke\n", "--failed broke", [10]),
        ("serial,hours,state\nA,10,ok\nB,25,ok\n", "--event state --failed broke", [10, 25]),
    ],
)
def test_a_fleet_is_running_unless_it_says_otherwise(tmp_path, text, flags, running):
    (path := tmp_path / "fleet.csv").write_text(text)
    options = build_parser().parse_args(["fit", "Weibull", "data.csv", *flags.split()])
    fleet = load_fleet(str(path), options)
    assert fleet.lower[fleet.upper == float("inf")].tolist() == running
    assert fleet.labels.tolist() == ["A", "B"]


def test_each_keyword_has_a_flag():
    assert set(READING) <= set(vars(build_parser().parse_args(["fit", "Weibull", "aarset"])))
