"""When and how the reader asks."""

import io

import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml
from pymc_lindley.data.files import data_file
from tests.data.layouts import Case
from tests.data.test_files import read


def test_questions_are_short_and_show_the_columns():
    asked = 0
    for seed in range(60):
        try:
            read((case := Case(seed, plain=False)).text())
        except ValueError as error:
            question, *table = str(error).split("\n    ")
            assert len(question) < 500
            assert len(error.choices) <= 3
            assert not any(choice.get("time") == "cost" for choice in error.choices)
            assert set(case.columns) <= {line.split("  ")[0] for line in table}
            asked += 1
    assert asked > 20


def test_readings_are_tried_on_a_sample_that_holds_every_code(monkeypatch):
    status = ["1", "0"] * 1000
    status[999] = "2"
    sizes, assemble = [], data_file.assemble

    def counting(reading, *more):
        sizes.append(len(reading.table.lines))
        return assemble(reading, *more)

    monkeypatch.setattr(data_file, "assemble", counting)
    with pytest.raises(ValueError, match="Pass --failed 1; or --failed 2; or --failed 1 2.\n"):
        read("time,status\n" + "\n".join(f"{i},{s}" for i, s in enumerate(status, 1)))
    assert sizes[0] == 2000
    assert max(sizes[1:]) < 300


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("products", [1, 3, 2, 1, 2, 4]),
        ("weight", [70, 82, 66, 91, 75, 80]),
        ("start", [1, 2, 3, 4, 5, 6]),
        ("entry", [2011, 2012, 2011, 2015, 2013, 2012]),
        ("count", [1, 2, "", 4, 1, 2]),
        ("cutoff", [99] * 6),
        ("wait", [9, 19, 29, 39, 49, 59]),
        ("in", ["hours", "days"] * 3),
    ],
)
def test_named_columns_are_enough(name, cells):
    frame = pd.DataFrame({"life": np.arange(10, 70, 10), "over": [1, 0, 1, 1, 0, 1], name: cells})
    with pytest.warns(UserWarning, match=f"(?s){name}"):
        data = read(frame.to_csv(index=False), time="life", event="over")
    assert (data.n, data.failures, data.entry, data.cutoff) == (6, 4, None, None)
    assert name in data.covariates


@pytest.mark.parametrize("words", ["Month-to-month,No", "time,event", "hours,failed"])
def test_no_word_makes_a_header_of_a_row_of_data(words):
    text = f"plan,kind,span,gone\n{words},26,1\nyearly,other,22,0\nyearly,other,4,1\n"
    with pytest.raises(ValueError, match="\n    plan .*\n    kind .*\n    span "):
        read(text)
    assert pml.read_lifetimes(io.StringIO(text), "span", "gone").n == 3


def test_a_table_without_lifetimes_draws_no_guess():
    text = "length,width,price\n5.1,3.5,14\n4.9,3.0,12\n4.7,3.2,19\n"
    with pytest.raises(ValueError, match="no lifetimes here.*--time") as error:
        read(text)
    assert error.value.choices == []
