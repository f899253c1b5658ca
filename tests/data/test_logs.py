"""Files in which a unit has several rows."""

import pytest

from tests.data.layouts import INF
from tests.data.test_files import read

AS_OF = {"as_of": "2020-01-21"}
# A fails at the ages 5 and 9 and is watched to 20; B is watched to 15.
SPELLS = [("A", 0, 5, 5), ("A", 5, 9, 9), ("A", 9, 20, INF), ("B", 0, 15, INF)]


def spells(data):
    return sorted(zip(data.unit, *data.watched(), data.upper, strict=True))


def log(header, rows):
    return "\n".join([header, *rows.split()])


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("unit,hours,status", "A,9,1 B,15,0 A,20,0 A,5,1", {}),
        ("unit,hours,status,repairs so far", "A,5,F,1 A,9,F,2 A,20,S,2 B,15,S,0", {"time": 2}),
        ("unit,hours", "A,5 A,9 A,20+ B,15+", {}),
        ("thing,age,code", "A,0,Start A,5,report A,9,report A,20,End B,15,End", {}),
        ("unit,hours,mode", "A,5,seal A,9,wear A,20,censored B,15,censored", {}),
        ("unit,hours,event", "A,2,0 A,5,1 A,7,0 A,9,1 A,20,0 B,15,0", {}),
        ("unit,start,stop,event", "A,0,5,1 A,5,9,1 A,9,20,0 B,0,15,0", {}),
        ("unit,time between failures,status", "A,5,F A,4,F A,11,S B,15,S", {}),
        ("unit,date,code", "A,43831,New A,43836,Fault A,43840,Fault B,43836,New", AS_OF),
        ("unit,hours,now", "A,5,20 A,9,20 B,,15", {"time": "hours", "as_of": "now"}),
        ("asset,installed,date", "A,1.1.2020,6.1.2020 A,1.1.2020,10.1.2020 B,6.1.2020,", AS_OF),
        (
            "asset,date,work",
            "A,1.1.2020,New A,6.1.2020,Fault B,6.1.2020,New A,8.1.2020,PM A,10.1.2020,Fault",
            AS_OF | {"failed": "Fault"},
        ),
        (
            "asset,installed,removed",
            "A,2019-12-20,2019-12-25 A,2020-01-01,2020-01-05 A,2020-01-10, B,2020-01-06,",
            AS_OF,
        ),
    ],
)  # fmt: skip
def test_forms_of_one_log(header, rows, options, recwarn):
    assert spells(read(log(header, rows), repair="minimal", **options)) == SPELLS
    renewed = read(log(header, rows), repair="renewal", **options)
    assert sorted(renewed.lower) == [4, 5, 11, 15]
    assert not recwarn


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("unit,hours,status", "A,5,F A,5,F A,9,S"),
        ("unit,hours,status,count", "A,5,F,2 A,9,S,"),
        ("unit,hours,failures", "A,5,2 A,9,0"),
    ],
)
def test_two_failures_at_one_age(header, rows):
    data = read(log(header, rows), unit="unit", repair="minimal")
    assert spells(data) == [("A", 0, 5, 5), ("A", 5, 5, 5), ("A", 5, 9, INF)]


def test_a_watch_that_starts_late_and_breaks_off():
    rows = "A,3,Start A,5,Repair A,9,End A,12,Start A,15,Repair A,20,End"
    data = read(log("unit,hours,event", rows), repair="minimal")
    assert [spell[1:3] for spell in spells(data)] == [(3, 5), (5, 9), (12, 15), (15, 20)]


def test_what_was_assumed_is_said():
    assert "No row ends the watch" in read("hours\n5\n9\n14\n", repair="minimal").source
    with pytest.warns(UserWarning, match="starts the clock and is not counted"):
        data = read(log("asset,date", "A,2020-01-01 A,2020-01-06"), repair="renewal")
    assert (data.failures, "no --as-of" in data.source) == (1, True)
    with pytest.warns(UserWarning, match="time between failures"):
        read(log("unit,hours", "A,9 A,3 A,7 A,2 A,8"), repair="renewal")


def test_start_and_stop_rows_need_no_question():
    rows = "K,0,5,1 K,5,9,1 K,9,20,0 L,0,4,0 L,4,15,0"
    with pytest.warns(UserWarning, match="minimal repair.*--repair renewal"):
        data = read(log("whatever,start,stop,event", rows))
    assert (data.n, data.repair) == (2, "minimal")


def test_the_unit_may_be_a_covariate_too():
    data = read(log("pump,hours", "1,5 1,9 2,4 2,8"), repair="renewal", covariates=["pump"])
    assert (data.n, data.covariates["pump"].tolist()) == (2, [1, 1, 2, 2])


def test_a_covariate_changes_on_a_row_that_is_no_event():
    data = read(log("id,t,event,load", "A,2,0,1.5 A,5,1,2.5 B,4,0,3.5"), unit="id")
    assert spells(data) == [("A", 0, 2, INF), ("A", 2, 5, 5), ("B", 0, 4, INF)]
    assert (data.repair, data.covariates["load"].tolist()) == (None, [1.5, 2.5, 3.5])


def fleet(name, labels, closed=True):
    rows = [
        f"{label},{(7 + i) * k},{int(k < 5)}"
        for i, label in enumerate(labels)
        for k in range(1, 5 + closed)
    ]
    return "\n".join([f"{name},hours,status", *rows])


@pytest.mark.parametrize(
    "content",
    [
        *(fleet(name, "ABC") for name in ("Anlage", "site", "x")),
        fleet("Units", "123"),
        fleet("pump", "123", closed=False),
        fleet("Ding", ["P-1", "P-2"], closed=False),
    ],
)
def test_repeated_failures_draw_a_question_under_any_name(content):
    with pytest.raises(ValueError, match=r"\nminimal: .*\nrenewal: .*\nPass --unit") as error:
        read(content)
    assert read(content, **error.value.choices[0]).n < 4
    with pytest.warns(UserWarning, match="--repair"):
        assert read(content, time="hours", event="status").unit is None


@pytest.mark.parametrize("name", ["group", "lot", "treatment", "fluid"])
def test_groups_are_not_units(name, recwarn):
    assert read(fleet(name, ["L-1", "L-2", "L-3"], closed=False)).n == 12
    assert read(f"{fleet(name, 'ABC')}\nA,35,0").n == 16
    assert not recwarn


@pytest.mark.parametrize("name", ["Count", "Units"])
def test_counts_are_not_units(name, recwarn):
    rows = " ".join(f"{hours},F,1" for hours in range(10, 200, 10))
    survivors = "210,S,9 220,S,4 230,S,12 240,S,30"
    assert read(log(f"hours,state,{name}", f"{rows} {survivors}")).n == 19 + 55
    assert not recwarn


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("unit,start,stop,event", "A,0,5,0 A,4,9,1", {}, "unit A overlap in line 3"),
        ("unit,hours,status", "A,5,F A,9,F A,7,S", {}, "unit A comes after the end.*line 3"),
        ("unit,hours,status", "A,5,F A,9,S ,7,S", {}, "'unit' is not a label in line 4"),
        ("unit,date", "A,2020-01-01 A,2020-02-01", AS_OF, "after the as-of date in line 3"),
        ("unit,hours,work", "A,5,Leak A,7,PM A,9,End", {}, "--failed Leak"),
    ],
)
@pytest.mark.filterwarnings("ignore:The first row")
def test_a_fault_in_a_log(header, rows, options, message):
    with pytest.raises(ValueError, match=message):
        read(log(header, rows), unit="unit", repair="minimal", **options)
