import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pymc_lindley as pml
from pymc_lindley.data.files.tables import sources

INF = np.inf
CLEAN = "time,event\n12.5,1\n30.25,0\n1450.5,1\n"


def read(content, **options):
    return pml.read_lifetimes(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


ROWS = [["Time", "Failed"], [12.5, True], ["30.25", False], [1450.5, True]]
SAME_AS_CLEAN = [
    CLEAN,
    *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,\n", ",,\n", "\r\r\n")),
    *(CLEAN.replace(",", mark) for mark in ("\t", ";", " | ", ", ", "   ")),
    ("Prüfstand 3\n\n" + CLEAN).encode("cp1252"),
    "Report,2024-05-01\n" + CLEAN,
    "Bearing life, batch 7\n# exported\n" + CLEAN,
    "sep=;\n" + CLEAN.replace(",", ";"),
    "Zeit;Status\n12,5;1\n30,25;0\n1.450,5;1\n",
    "TIME (h);Event\n12,5;1,0\n30,25;0,0\n1\u00a0450,5;1,0\n",
    'Time [hours],EVENT\n"12,5",1\n"30,25",0\n"1450,5",1\n',
    'time,event\n12.5,1\n30.25,0\n"1,450.5",1\n',
    "time,event\n(h),-\n12.5,1\ntime,event\n30.25,0\n1.4505E+03,1\nTotal,2\n",
    ",time_days,status\n0,12.5,2\n1,30.25,1\n2,1450.5,2\n",
    "time,censored\n12.5,0\n30.25,1\n1450.5,0\n",
    "time,Is Censored?\n12.5,no\n30.25,Yes\n1450.5,no\n",
    "time,event\n12.5,T\n30.25,F\n1450.5,T\n",
    "hours,State\n12.5,F\n30.25,S\n1450.5,F\n",
    "time,cens\n12.5,Failed\n30.25,censored\n1450.5,failed\n",
    "time,result\n12.5,failed\n30.25,suspended\n1450.5,failed\n",
    "time,status (1 = censored)\n12.5,0\n30.25,1\n1450.5,0\n",
    "time,event,censored\n12.5,1,0\n30.25,0,1\n1450.5,1,0\n",
    "12.5,F\n30.25,S\n1450.5,F\n",
    "time\n12.5\n30.25+\n1450.5\n",
    "time\n12,5\n30,25+\n1 450,5\n",
    "```csv\nid,time,event\n,-,-\n#a,12.5,1\n#b,30.25,0\n#c,1450.5,1\n```\n",
    "lower;upper\n12,5;12.5\n30,25;inf\n1450,5;1450.5\n",
    "time\n12,5\n30,25+\n1450,5\n",
    "The data are:\n12.5, 30.25+,\n1450.5.",
    "12,5; 30,25+; 1450,5",
    "[12.5, >30.25 and 1450.5]",
    "12.5\n30.25 +\n1450.5",
    "lower,upper\n12.5,12.5\n30.25,\n1450.5,1450.5\n",
    "Left;Right\n12,5;12,5\n30,25;Inf\n1450,5;1450,5\n",
    workbook(notes=[["Read me"]], data=[["A title"], [], *ROWS]),
]  # fmt: skip


@pytest.mark.parametrize("number", range(len(SAME_AS_CLEAN)))
def test_ways_to_save_the_same_data(number):
    data = read(SAME_AS_CLEAN[number])
    assert (data.lower.tolist(), data.upper.tolist()) == (
        [12.5, 30.25, 1450.5],
        [12.5, INF, 1450.5],
    )
    assert "2 failures, 1 right-censored" in data.source


@pytest.mark.parametrize(
    ("content", "flag", "options", "upper"),
    [
        ("time,cens\n5,1\n8,0\n", "--event.*--censored", {"censored": "CENS"}, [INF, 8]),
        ("time,censor\n5,1\n8,0\n", "--event.*--censored", {"event": "censor"}, [5, INF]),
        ("time,broke\n5,1\n8,0\n", "--event", {"event": "none"}, [5, 8]),
        ("time,arm\n5,1\n8,0\n", "--event", {"covariates": ["arm"]}, [5, 8]),
        ("time,not failed\n5,1\n8,0\n", "--censored", {"censored": 2}, [INF, 8]),
        ("5.5,1\n8,0\n", "--event", {"event": 2}, [5.5, INF]),
        ("5,1\n8,0\n", "--decimal", {"time": 1, "event": 2}, [5, INF]),
        ("5,1\n8,0\n", "--decimal", {"decimal": ","}, [5.1, 8]),
        ("time\n5,1\n8,0\n", "--decimal", {"decimal": ","}, [5.1, 8]),
        ("time;event\n1.234;1\n8;1\n", "--decimal", {"decimal": ","}, [1234, 8]),
        ('time\n"1,234"\n8\n', "--decimal", {"decimal": "."}, [1234, 8]),
        ("1.5 2.5\n3.5 4\n", "--list", {"as_list": True}, [1.5, 2.5, 3.5, 4]),
        ("1.5 2.5\n3.5 4\n", "--lower", {"lower": 1, "upper": 2}, [2.5, 4]),
        ("hours,cycles\n5,70\n8,90\n", "--time", {"time": "cycles"}, [70, 90]),
        ("start,end\n1,5\n3,8\n", "--entry or --lower", {"lower": "start", "upper": "end"}, [5, 8]),
        ("time,weight\n5,70\n8,82\n", "--count", {"weight": "none"}, [5, 8]),
        ("time,event,censored\n5,1,1\n8,0,0\n", "disagree", {"event": "event"}, [5, INF]),
        (workbook(a=ROWS, b=[["time"], [5], [8]]), "--sheet", {"sheet": "B"}, [5, 8]),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flag, options, upper):
    with pytest.raises(ValueError, match=flag):
        read(content)
    assert read(content, **options).upper.tolist() == upper


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title\n\ntime,event\n5,1\n1O,0\n", r"line 5 \('1O'\)"),
        ("time,event\n5,1\n,0\n", r"line 3 \(''\)"),
        ("time,event\n5,1\n6,\n", "not a status in line 3"),
        ("time,status\n5,1\n6,0\n7,2\n", r"line 4 \('2'\)"),
        ("time,event\n5+,1\n6,0\n", "contradicts the times in line 2"),
        ("time,event\n5,5,1\n6,0\n7,1\n", "more cells.*line 2"),
        ("time;event\n5.5;1\n6,5;0\n", r"line 3 \('6,5'\)"),
        ("lower,upper\n\n5,4\n", "above upper in line 3"),
        ("time\n1_000\n5\n", "line 2"),
        ("time\nnan\n5\n", "line 2"),
        ("1.2x\n5\n6\n", "line 1"),
        ("#DIV/0!\n5\n6\n", "line 1"),
        ("about 23.5\n5\n6\n", "line 1"),
        ("NA\n5\n6\n", "line 1"),
        ("4\n5\nabc\n6\n", r"line 3 \('abc'\)"),
        ("4, 5, 6,\n7, x8, 9", r"line 2 \('x8'\)"),
        ("time,event\n", "no data"),
        ("", "no data"),
        (b"PK\x03\x04 broken", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: "binary" if isinstance(value, bytes) else None,
)
def test_a_bad_cell_is_an_error_with_its_line(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_time_outside_the_support_is_reported_by_line():
    with pytest.raises(ValueError, match=r"negative in line 4 \(-2\)"):
        pml.fit("Weibull", read("Title\ntime\n1\n−2\n"))


def test_entry_counts_and_covariates():
    text = "start,stop,event,count,age,arm\n0,5,1,2,61.5,a\n1,8,0,3,,b\n"
    for data in (read(text), pml.read_lifetimes(pd.read_csv(io.StringIO(text)))):
        assert (data.entry.tolist(), data.weight.tolist(), data.upper.tolist()) == (
            [0, 1],
            [2, 3],
            [5, INF],
        )
        pd.testing.assert_frame_equal(
            data.covariates,
            pd.DataFrame({"age": [61.5, np.nan], "arm": ["a", "b"]}),
            check_dtype=False,
        )


def test_a_grid_of_numbers_from_a_paper():
    assert read("1.1 2.2 3.3 4.4 5.5\n6.6 7.7 8.8 9.9 10\n11 12\n").n == 12
    assert read("1,2,3,4,5\n").n == 5


def test_size_limits(monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 100_000)
    packed = io.BytesIO(workbook(data=ROWS))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", " " * 200_000)
    for content in ("1\n" * 60_000, packed.getvalue()):
        with pytest.raises(ValueError, match="over the limit"):
            read(content)
