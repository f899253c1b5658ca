"""Each layout that the reader knows, by example and at random."""

import io
from collections import Counter
from datetime import date, datetime

import pandas as pd
import pytest

import pymc_lindley as pml
from tests.data.layouts import INF, LAYOUTS, Case, verdict
from tests.data.test_files import read, workbook


def verdicts(plain):
    cases = [Case(seed, plain) for seed in range(100)]
    assert {case.kind for case in cases} == set(LAYOUTS)
    return Counter(verdict(case, case.text()) for case in cases)


def test_plainly_named_files_are_read_without_a_question():
    assert verdicts(plain=True) == {"right": 100}


def test_unfamiliar_files_are_read_rightly_or_not_at_all():
    found = verdicts(plain=False)
    assert found["wrong"] == 0
    assert found["right"] > 20


def rows(data):
    return list(zip(data.lower.clip(0), data.upper, data.weight, strict=True))


TWO = [(5, 5, 1), (8, INF, 1)]
DAYS = [(31, 31, 1), (366, INF, 1)]
FOUR = [(0, 5, 1), (5, 8, 1), (9, 9, 1), (10, INF, 1)]
NEW_YEAR = {"as_of": "2021-01-01"}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("lower,upper,type\n5,5,Left\n5,8,Interval\n9,9,Exact\n10,10,Right\n", {}, FOUR),
        ("lower,upper,status\n,5,L\n5,8,I\n9,9,E\n10,,R\n", {}, FOUR),
        ("time1,time2,cens\n5,,left\n5,8,interval\n9,,exact\n10,,right\n", {}, FOUR),
        ("HrsL HrsU Event\n5\t5\tLeft\n5\t8\tInterval\n9\t9\tFailed\n10\t10\tRight\n", {}, FOUR),
        ("lower,upper,event\n5,5,2\n5,8,3\n9,9,1\n10,10,0\n", {"failed": [1, "2=left", 3]}, FOUR),
        ("\tMiles\tNote\t\tEvent\n\t5\ta\t\tFailure\n\t8\tlong note\tCensored\n", {}, TWO),
        ("Time (h)  Last seen  State\n5         rig 1      F\n8                    S\n", {}, TWO),
        ("time,result\n5,broke\n8,intact\n", {"failed": "Broke"}, TWO),
        ("time,status\n5,left\n8,active\n", {"failed": "left"}, TWO),
        ("time,status\n5,0\n8,1\n", {"failed": 0}, TWO),
        ("time,status\n5,True\n8,False\n", {"failed": True}, TWO),
        ("time,PFS_STATUS\n5,1:PROGRESSION\n8,0:CENSORED\n", {}, TWO),
        ("time,failure mode\n5,wear\n8,\n", {}, TWO),
        ("time,why\n5,wear\n8,removed\n", {"mode": "why", "failed": "wear"}, TWO),
        ("time,status,arm\n5,2,a\n7,2,b\n8,1,a\n", {"failed": 2, "where": {"arm": "A"}}, TWO),
        ("time,status,t\n5,1,40.0\n7,1,60\n8,0,80\n", {"where": ["t=40", "t=80"]}, TWO),
        ("Failures  Suspensions\n5\n          8\n", {}, TWO),
        ("Failures Suspensions\n5 8\n7\n9\n", {}, [*TWO, (7, 7, 1), (9, 9, 1)]),
        ("a,b\n5,8\n", {"event": "a", "censored": "b"}, TWO),
        ("hours,failures,suspensions\n5,2,0\n8,1,30\n", {}, [(5, 5, 2), (8, 8, 1), (8, INF, 30)]),
        ("age,tested,failed\n5,9,0\n8,7,3\n", {}, [(5, INF, 9), (0, 8, 3), (8, INF, 4)]),
        ("start,end\n2020-01-01,2020-02-01\n2020-01-01,\n", NEW_YEAR, DAYS),
        ("built,failed\n1/1/20,2/1/20\n1/1/20,running\n", NEW_YEAR | {"date_order": "mdy"}, DAYS),
        ("a;b\n13.01.2020;13.02.2020\n1.1.2020;\n", NEW_YEAR | {"start": "a", "end": "b"}, DAYS),
        ('start,end\n"Jan 1, 2020",01FEB2020\n1-Jan-20,\n', {"as_of": date(2021, 1, 1)}, DAYS),
        ("start,end\n2020-01-01 06:00,1/13/2020 6:00 PM\n", {}, [(12.5, 12.5, 1)]),
        ("a,b\n2001,2006\n2002,\n", {"start": "a", "end": "b", "as_of": 2010}, TWO),
        (
            workbook(fleet=[
                ["Installed", "Removed"],
                [datetime(2020, 1, 1), date(2020, 2, 1)],
                [date(2020, 1, 1), None],
            ]),
            NEW_YEAR,
            DAYS,
        ),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)  # fmt: skip
def test_layouts(content, options, expected):
    assert rows(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "reason", "answer"),
    [
        ("start,end\n01/02/2020,03/04/2020\n", "either way round", {"date_order": "dmy"}),
        ("start,end\n2020-01-01,2020-02-01\n2020-01-05,\n", "line 3", {"as_of": "2020-02-01"}),
        ("sold,status,cost\n2020-01-01,S,5\n2020-01-05,S,9\n", "dates",
         {"start": "sold", "as_of": "2020-01-05"}),
        ("time,mode\n5,wear\n8,OK\n", "'mode'", {"mode": "mode", "failed": ["wear"]}),
        ("time,x\n5,a1\n6,b2\n8,c3\n8,c3\n", "'x'", {"event": "x", "failed": ["a1", "b2"]}),
        ("time,status,No\n5,F,1\n6,F,1\n8,S,90\n", "'No' may count", {"weight": "No"}),
        ("start,end,status\n43525,44362,1\n", "clock", {"start": "start", "end": "end"}),
        ("DFS_MONTHS,OS_STATUS\n5,1\n8,0\n", "another time", {"event": "OS_STATUS"}),
        ("time,result\n5,broke\n8,intact\n", "'result'", {"failed": ["broke"], "event": "result"}),
        ("time,status\n5,left\n8,censored\n", "'left'", {"failed": ["left=left"]}),
        ("time,n,failed\n5,9,0\n8,7,3\n", "'failed'", {"event": "failed", "inspected": "n"}),
        ("time,inspected,failed\n1,9,1\n2,8,3\n3,5,1\n", "again", {"inspected": "inspected"}),
        ("time,unit\n5,hours\n8,days\n", "different units", {"where": "unit=days"}),
        ("time,status,cutoff\n5,1,10\n8,0,10\n", "truncation", {"cutoff": "none"}),
        ("Bearing life test data today\n" + "5 9 3 7 8\n4 2 8 6 1\n", "title", {"as_list": True}),
        ("410 2 85 12 60\n655 3 85 12 61\n930 4 86 24 60\n980 4 95 24 65",
         "which", {"as_list": True}),
    ],
)  # fmt: skip
def test_questions(content, reason, answer):
    with pytest.raises(ValueError, match=reason) as error:
        read(content)
    assert answer in error.value.choices


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,status\n5,Interval\n8,Right\n", {}, "two different bounds"),
        ("time,status\n5,a\n8,b\n", {"failed": "c"}, "no value 'c'; it has 'a', 'b'"),
        ("time,status\n5,1\n6,\n8,0\n", {"failed": 1}, "not a status in line 3"),
        ("time,arm\n5,a\n8,b\n", {"where": "arm=c"}, "No row has 'c'"),
        ("Failures,Suspensions\n5,8\nNA,9\n7,\n", {}, "lacks a time in line 3"),
        ("OS_MONTHS,OS_STATUS,NEW_EVENT\n5,1,no\n8,O,yes\n", {}, "'OS_STATUS'.*line 3"),
        ("time,arm\n5,a\n8,b\n", {"where": "arm"}, "COLUMN=VALUE"),
        ("time\n5\n8\n", {"cutoff": 6}, "after its cutoff in line 3"),
        ("time\n5\n8\n", NEW_YEAR, "only to times between dates"),
        ("start,end\n2020-03-01,2020-02-01\n", {}, "'end' is before 'start' in line 2"),
        ("start,end\n2020-01-01,2020-02-30\n", {}, "not a date in line 2"),
        ("start,end\n2020-01-01,2022-02-01\n", NEW_YEAR, "after the as-of date in line 2"),
        ("start,end,status\n2020-01-01,2020-03-01,F\n2020-01-01,,F\n", NEW_YEAR, "in line 3"),
        ("time,inspected,failed\n5,3,4\n", {}, "more units failed than were inspected in line 2"),
    ],
)
def test_errors(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_selection_keeps_the_coding_of_the_whole_column():
    with pytest.warns(UserWarning, match="as R codes it"):
        data = read("time,status,arm\n5,1,a\n7,2,b\n8,1,a\n", where="arm=a")
    assert (data.failures, data.lines.tolist()) == (0, [2, 4])
    assert "kept 2 of 3 rows" in data.source


def test_modes_without_survivors_are_all_failures_with_a_warning():
    with pytest.warns(UserWarning, match="'Bond', 'Wire' in 'Mode' count as failures"):
        assert read("Strength,Mode\n5,Wire\n8,Bond\n").mode.tolist() == ["Wire", "Bond"]


@pytest.mark.parametrize("title", ["Bearing life, batch 7", "Source: Smith, 1987", "Test  results"])
def test_a_title_over_decimal_commas_is_no_header(title):
    assert read(f"{title}\n  0,5\n 12,25\n  3\n").lower.tolist() == [0.5, 12.25, 3]


def test_truncation_on_either_side():
    data = read("Hours,TrunTime,TrunType\n5,2,Left\n8,10,Right\n9,,None\n")
    assert (data.entry.tolist(), data.cutoff.tolist()) == ([2, 0, 0], [INF, 10, INF])
    assert read("4, 9, 30", cutoff=100).cutoff.tolist() == [100] * 3


def test_a_dataframe_with_dates_modes_and_a_selection():
    text = "built,failed,cause,site\n2020-01-01,2020-02-01,wear,a\n2020-01-01,,,b\n2020-01-01,,,a\n"
    frame = pd.read_csv(io.StringIO(text), parse_dates=["built", "failed"])
    data = pml.read_lifetimes(frame, as_of="2021-01-01", where={"site": "a"})
    assert (rows(data), data.mode.tolist()) == (DAYS, ["wear", None])
    assert data.covariates["site"].tolist() == ["a", "a"]
    assert "times in days" in data.source


def test_textbook_covariates_are_neither_counts_nor_entries():
    rows = "".join(f"{10 + 7 * i},{int(i % 4 > 0)},{1 + i % 3},{9 + 7 * i}\n" for i in range(12))
    data = pml.read_lifetimes(io.StringIO("time,status,x1,var2\n" + rows))
    assert (data.n, data.entry, list(data.covariates)) == (12, None, ["x1", "var2"])
    with pytest.raises(ValueError, match="--count x3"):
        pml.read_lifetimes(io.StringIO("x1,status,x3,x4\n" + rows), time="x1", entry="none")


def test_a_shorter_duration_among_many_covariates_is_only_a_warning():
    header = "time,status,age,slos," + ",".join("abfghijkmpqv")
    rows = [f"{10 + 7 * i},{int(i % 4 > 0)},60,{9 + 7 * i}" + ",99.5" * 12 for i in range(12)]
    with pytest.warns(UserWarning, match="If it is, pass --entry slos"):
        assert pml.read_lifetimes(io.StringIO("\n".join([header, *rows]))).entry is None


def test_a_row_of_dates_and_words_is_no_header():
    text = """asset,install_date,removal_date,status
A,2019-03-01,2019-03-11,Failed
E,2019-07-10,2019-07-30,Running
F,2020-01-20,2020-01-25,Failed"""
    data = pml.read_lifetimes(io.StringIO(text))
    assert (data.lower.tolist(), data.failures) == ([10, 20, 5], 2)


def test_a_stop_that_repeats_the_time_raises_no_question():
    text = "start,stop,time,event\n2,5,5,1\n1,9,9,0\n3,7,7,1\n"
    data = pml.read_lifetimes(io.StringIO(text))
    assert (data.entry.tolist(), data.lower.tolist()) == ([2, 1, 3], [5, 9, 7])
