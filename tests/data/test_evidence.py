"""What speaks against a reading. The estimates are from R, or from a likelihood written apart."""

import io
import re
import shlex
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize

import pymc_lindley as pml
from pymc_lindley.cli import main
from tests.data.layouts import INF, Case
from tests.data.test_charts import CHART, ISO, totals, wide
from tests.data.test_charts import text as chart_text
from tests.data.test_files import read, workbook
from tests.data.test_logs import log
from tests.data.test_made_files import MADE, loaded, suggestions

DOCS_CHART = Path(__file__).parents[2] / "docs" / "examples" / "chart.csv"
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


@quiet
@pytest.mark.parametrize(
    ("line", "offer", "failures", "shape"),
    [
        ("blank_failure_date.csv", "", 6, 2.0709),
        ("two_time_columns.csv", "--time time_in_service_days", 20, 1.1931),
        ("one_machine_wrong_unit.csv --time clock --repair minimal", "", 40, 0.5474),
        ("one_machine_wrong_unit.csv --repair minimal", "--time clock", 40, 0.5474),
        ("downtime_log.csv --unit Asset --repair renewal", "", 24, 1.3547),
        ("pile_at_limit.csv --stopped-at 2000000", "", 17, 1.1780),
        ("counts_per_period.csv --repair minimal", "", 59, 0.6174),
        ("batches_favour_renewal.csv --repair minimal", "", 60, 0.6430),
        ("semicolons_in_text.csv", "", 14, 1.8042),
        ("r_write_table.txt", "", 13, 0.9309),
        ("offers_miss_the_time.csv", "--time ttl", 29, 0.7831),
        ("no_header.txt", "--time 3 --censored 2", 18, 0.8948),
        ("numbered_times.csv", "--event CENSOR --censored none", 45, 0.9255),
        ("numbered_times.csv --entry TIME0 --time TIME1 --event CENSOR --unit ID", "", 45, 0.9255),
        ("blank_time_to_failure.csv", "--time time_in_service", 12, 2.1534),
        ("planned_renewal.csv --failed failure --repair renewal --renewed PM", "", 16, 3.4676),
        ("planned_renewal.csv --repair renewal", "--failed failure --renewed PM", 16, 3.4676),
    ],
)
def test_each_file_gives_its_value_or_first_offers_it(line, offer, failures, shape):
    if offer:
        assert offer in suggestions(line)[:2]
    data = loaded(f"{line} {offer}")
    assert data.failures == failures
    assert pml.fit("Weibull", data).params.iloc[0] == pytest.approx(shape, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("pile_at_limit.csv", "7 of the 24 failures .* --stopped-at 2000000"),
        ("planned_renewal.csv --failed failure --repair renewal", "--renewed PM"),
        ("downtime_log.csv --unit none", "--spans outages|'Asset'"),
        ("two_time_columns.csv --time 2 --event failed", "--time time_in_service_days"),
        ("blank_failure_date.csv --covariates failure_date --event none", None),
        ("one_machine_wrong_unit.csv --time clock --unit gap --repair minimal", "a measurement"),
        ("blank_time_to_failure.csv --time 1 --drop-missing", "units that did not fail"),
    ],
)
def test_a_weak_doubt_or_one_about_named_columns_is_a_warning(line, advice, recwarn):
    loaded(line)
    said = " ".join(str(warning.message) for warning in recwarn)
    assert re.search(advice, said) if advice else not said


@quiet
def test_every_offer_can_be_fitted():
    offers = 0
    for seed in range(25):
        try:
            read(text := Case(seed, plain=False).text())
        except ValueError as error:
            for choice in error.choices:
                assert np.isfinite(pml.fit("Exponential", read(text, **choice)).nll)
                offers += 1
    assert offers > 25


def test_the_likeliest_reading_says_why_it_fails():
    with pytest.raises(ValueError, match="With --time ttr .*failure time is 0 in line 2") as error:
        read("ttr,failed,bore\n0,1,7.5\n15,1,3.5\n40,0,9.5\n22,1,1.5\n")
    assert not any(choice.get("time") == "ttr" for choice in error.value.choices)


def test_among_many_alike_columns_none_is_offered():
    frame = pd.DataFrame(np.random.default_rng(0).weibull(2, (30, 26)).round(3) + 0.1)
    frame.columns = [f"k{letter}q" for letter in "abcdefghijklmnopqrstuvwxyz"]
    with pytest.raises(ValueError, match="--time.*--event.*\n    kaq ") as error:
        pml.read_lifetimes(frame)
    assert error.value.choices == []


def test_the_survivors_are_never_offered_to_be_dropped():
    for line in ("blank_time_to_failure.csv", "blank_time_to_failure.csv --time time_to_failure"):
        with pytest.raises(ValueError, match="did not fail") as error:
            loaded(line)
        assert "drop" not in str(error.value)


HOURS = [410, 655, 930, 120, 777, 1500]


def beside_hours(name, cells):
    return pd.DataFrame({"hours": HOURS, "built": "2020-01-05", name: cells})


@pytest.mark.parametrize(
    ("name", "first", "second", "offer"),
    [
        ("Date of death", "2021-03-01", "2021-04-09", None),
        ("hours at failure", 410, 930, None),
        ("removed", "2021-03-01", "2021-04-09", {"event": "removed"}),
        ("claim", "2021-03-01", "2021-04-09", {"event": "claim"}),
        ("Ausfall", "01.03.2021", "19.04.2021", {"event": "Ausfall"}),
    ],
)
def test_a_column_that_is_filled_only_for_failures(name, first, second, offer):
    frame = beside_hours(name, [first, None, second, None, None, None])
    if offer:
        with pytest.raises(ValueError, match="blank in 4 of 6 rows") as error:
            pml.read_lifetimes(frame)
        assert error.value.choices[0] == offer
    data = pml.read_lifetimes(frame, **offer or {})
    assert data.upper.tolist() == [410, INF, 930, INF, INF, INF]


def test_a_covariate_with_gaps_is_no_status(recwarn):
    assert pml.read_lifetimes(beside_hours("bore", [1.5, None, 2.5, 7, 8, 9.5])).failures == 6
    assert not recwarn


def test_ties_are_no_pile(recwarn):
    assert read("months\n" + "\n".join("1122233344455566")).failures == 16
    assert read("\n".join(map(str, pml.load_dataset("aarset").lower))).failures == 50
    assert not recwarn


def test_a_role_survives_a_formula(tmp_path):
    data = loaded("formula_drops_entry.csv --formula entry")
    shape, _, coefficient = pml.fit("Weibull", data, formula="entry").params
    assert (shape, coefficient) == pytest.approx((1.8479, -0.01183), rel=5e-4)
    (path := tmp_path / "counted.csv").write_text("hours,quantity,weight\n5,2,70\n8,7,82\n9,1,66\n")
    data = loaded(f"{path} --formula 'quantity + weight'")
    assert (data.n, list(data.covariates)) == (10, ["quantity", "weight"])
    assert loaded(f"{path} --covariates quantity weight").n == 3


def test_a_formula_that_we_advise_works(capsys):
    command = ["fit", "Weibull", str(MADE / "formula_advice_fails.csv")]
    main(command)
    said = " ".join(" ".join(capsys.readouterr()).split())
    advice = re.search(r"--formula '[^']*'", said)[0]
    formula = shlex.split(advice)[1]
    fit = pml.fit("Weibull", loaded(f"formula_advice_fails.csv {advice}"), formula=formula)
    assert fit.params.iloc[[0, 2]].tolist() == pytest.approx([3.9878, -0.018630], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "cells", "kept"),
    [
        ("lot", ["1.1", "1.10", "1.2"], ["1.1", "1.10", "1.2"]),
        ("x7", ["007", "7", "12"], ["007", "7", "12"]),
        ("region", ["EU", "NA", "APAC"], ["EU", "NA", "APAC"]),
        ("dose", ["0.5", "0.50", "1"], [0.5, 0.5, 1]),
        ("lot", ["1", "2", "3"], [1, 2, 3]),
    ],
)
def test_labels_stay_as_written(name, cells, kept):
    text = f"hours,status,{name}\n" + "\n".join(f"{5 + i},F,{c}" for i, c in enumerate(cells))
    data = read(text, covariates=[name])
    assert data.covariates[name].tolist() == kept
    assert read(text, where=f"{name}={cells[1]}", covariates=[name]).n == kept.count(kept[1])


def test_na_among_other_words_is_missing():
    assert read("time,arm\n5,drug\n6,NA\n7,placebo\n").covariates["arm"].isna().sum() == 1


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=A3+5", "B3 holds a formula"), ("#N/A", "B3 holds the error #N/A"), (None, "B3 is merged")],
)
def test_a_cell_with_no_value_is_no_survivor(cell, message):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["lower", "upper", "note"], [1, 9, "=1+1"], [4, cell], [7, None]]:
        book.active.append(row)
    if cell is None:
        book.active.merge_cells("B2:B3")
    book.save(file)
    with pytest.raises(ValueError, match=message):
        read(file.getvalue())


def test_cells_with_no_value_do_no_harm_in_other_columns():
    assert read(workbook(a=[["lower", "upper", "note"], [1, 9, "=1+1"], [4, None, "#N/A"]])).n == 2


def test_durations_are_hours():
    rows = [["Time", "Failed"], [timedelta(hours=125.5), 1], [timedelta(minutes=45), 0]]
    for data in (
        read(workbook(a=rows)),
        pml.read_lifetimes(pd.DataFrame(rows[1:], columns=rows[0])),
    ):
        assert (data.lower.tolist(), data.failures, data.time_unit) == ([125.5, 0.75], 1, "hours")
    assert read("Time,Hours\n08:30,5\n09:15,7\n").lower.tolist() == [5, 7]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Hours", "hours"), ("Life (cycles)", "cycles"), ("time_km", "km"), ("time", ""),
     ("Life (1000 h)", ""), ("Time (h)", "hours")],
)  # fmt: skip
def test_the_unit_of_time(heading, unit):
    assert read(f"{heading},status\n5,F\n8,S\n").time_unit == unit


def blanked(frame, cells):
    return frame.astype(object).mask(cells, "").to_csv(index=False)


def test_zeros_past_the_warranty_are_blanks():
    frame = pd.read_csv(MADE / "chart_zeros_past_limit.csv", dtype=str).fillna("")
    row, column = np.indices(frame.shape)
    with pytest.warns(UserWarning, match="past the age of 12.*--stopped-at none"):
        data = read(frame.to_csv(index=False))
    assert totals(data) == totals(read(blanked(frame, column - 1 - row > 12)))
    assert read(frame.to_csv(index=False), stopped_at="none").lower.max() == 18


def test_zeros_in_the_future_are_blanks():
    frame = pd.read_csv(DOCS_CHART, dtype=str).fillna("")
    later = {f"2025-{month:02}": "0" for month in range(8, 13)}
    template = frame.assign(**later).to_csv(index=False) + "2025-11," + ",0" * 11
    with pytest.warns(UserWarning, match="after '2025-07'.*--as-of 2025-12"):
        data = read(template)
    assert totals(data) == totals(pml.read_lifetimes(DOCS_CHART))
    assert (data.calendar, data.time_unit) == (("2025-08", 1), "months")


def test_returns_that_die_away_keep_their_zeros():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = read(
            "Lot,Shipped,1,2,3,4,5,6\nA,500,20,8,1,0,0,0\nB,500,18,6,0,0,0,\nC,500,22,5,0,0,,\n"
        )
    assert data.lower.max() == 6


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 2, 3, 4, 5, 1]])
def test_cohorts_across_the_page(order):
    rows = list(map(list, zip(*wide(ISO), strict=True)))
    rows = [[*rows[i], "Total" if i == 0 else 99] for i in order]
    for content in (chart_text(rows), workbook(a=[["Returns"], *rows])):
        assert totals(read(content)) == CHART


def test_a_foot_of_shipments_turns_no_chart():
    rows = [[row[0], *row[2:], row[1]] for row in wide(ISO)]
    assert totals(read(chart_text([*rows, ["Total units", 5, 24, 15, 54, 4550]]))) == CHART


def test_neither_a_chart_nor_a_log_has_a_cutoff():
    with pytest.raises(ValueError, match="neither a cutoff"):
        loaded("truncation_type.csv --repair minimal --unit none")
    with pytest.raises(ValueError, match="--cutoff does not apply"):
        read(chart_text(wide(ISO)), cutoff=12.0)


def one_machine(name, cells):
    return pd.DataFrame({"hours": np.arange(1, 13) ** 2 * 7, name: cells})


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("notes", ["seal", "belt", "fuse"] * 4),
        ("qx", ["swapped the seal", "belt had worn through"] * 6),
        ("qx", [17, 250, 41, 17, 93, 60, 88, 41, 12, 305, 77, 140]),
    ],
)
def test_free_text_or_a_measurement_is_no_unit(name, cells):
    with pytest.warns(UserWarning, match=f"read as with --unit none; otherwise pass --unit {name}"):
        assert pml.read_lifetimes(one_machine(name, cells), repair="minimal").n == 1


def test_labels_under_one_rising_clock_draw_a_question():
    with pytest.raises(ValueError, match="as if there is only one. Pass --unit none"):
        pml.read_lifetimes(one_machine("crew", ["Ann", "Bob", "Cy"] * 4), repair="minimal")


def test_labels_that_are_alike_draw_a_warning():
    with pytest.warns(UserWarning, match="'Wear' and 'wear.' in 'cause'"):
        read("hours,cause\n5,Wear\n7,wear.\n9,\n")


@quiet
def test_a_running_total_is_the_counts_by_period():
    frame = pd.read_csv(MADE / "counts_per_period.csv")
    summed = pd.DataFrame({"hours": frame["hours"], "total failures": frame["count"].cumsum()})
    first, second = (pml.read_lifetimes(table, repair="minimal") for table in (frame, summed))
    assert first.upper.tolist() == second.upper.tolist()


def test_outages_under_any_name_and_the_run_after_the_last():
    rows = "A,0,1 A,11,12 A,32,34 B,5,6 B,36,37 B,47,48"
    options = {"start": "a", "end": "b", "repair": "renewal", "as_of": 50}
    with pytest.raises(ValueError, match="tiny beside the gaps.*--spans outages"):
        read(log("asset,a,b", rows), **options)
    data = read(log("asset,a,b", rows), spans="outages", **options)
    assert (data.lower.tolist(), data.failures) == ([10, 20, 16, 30, 10, 2], 4)


def test_counts_by_period_give_the_estimates_of_their_own_likelihood():
    ends, counts = (
        np.array([10, 30, 60, 100, 150.0]),
        np.array([[3, 0, 7, 9, 20], [2, 4, 5, 12, 0]]),
    )
    watched = np.array([[1] * 5, [1, 1, 1, 1, 0]], bool)

    def nll(logs):
        due = np.diff((np.append(0, ends) / np.exp(logs[1])) ** np.exp(logs[0]))
        return -(counts * np.log(due) - due)[watched].sum()

    best = optimize.minimize(nll, [0, 2], method="Nelder-Mead", tol=1e-10)
    unit, period = np.nonzero(watched)
    frame = pd.DataFrame({"unit": unit, "hours": ends[period], "count": counts[watched]})
    spells = frame.assign(start=np.append(0, ends)[period]).rename(columns={"hours": "stop"})
    for table, options in ((frame, {}), (spells, {"entry": "start", "time": "stop"})):
        with pytest.warns(UserWarning, match="too narrow|--counted-by period"):
            data = pml.read_lifetimes(table, repair="minimal", **options)
        assert pml.fit("Weibull", data).params.tolist() == pytest.approx(np.exp(best.x), rel=1e-5)
    assert pml.read_lifetimes(frame, repair="minimal", counted_by="age").upper.min() == 10


@pytest.mark.parametrize(
    ("repair", "runs"),
    [
        ("renewal", [(0, 5, 5), (0, 3, INF), (0, 4, 4), (0, 8, INF), (0, 0, INF)]),
        ("minimal", [(0, 5, 5), (5, 8, INF), (0, 4, 4), (4, 12, INF), (0, 0, INF)]),
    ],
)
def test_a_planned_renewal_restarts_the_clock(repair, runs):
    text = log("hours,work", "5,fault 8,overhaul 12,fault 20,overhaul")
    data = read(text, renewed="overhaul", repair=repair)
    entry = np.zeros(5) if data.entry is None else data.entry
    assert list(zip(entry, data.lower, data.upper, strict=True)) == runs
    other = "minimal" if repair == "renewal" else "renewal"
    assert data.with_repair(other).with_repair(repair).lower.tolist() == data.lower.tolist()


def test_a_second_install_is_noted_and_may_renew():
    text = log("unit,hours,work", "A,0,Install A,5,Fault A,8,Install A,12,Fault A,15,End")
    assert "'Install' comes again for a unit in line 4" in read(text, repair="minimal").source
    assert read(text, repair="minimal", renewed="Install").lower.tolist() == [5, 8, 4, 7]


def test_readings_of_wear():
    with pytest.raises(ValueError, match="--reading Wear --fails-at LIMIT"):
        loaded("degradation.csv")
    frame = pd.read_csv(MADE / "degradation.csv")
    lines = [np.polyfit(own["Hours"], own["Wear"], 1) for _, own in frame.groupby("Units")]
    data = loaded("degradation.csv --reading Wear --fails-at 5")
    assert data.lower == pytest.approx([(5 - level) / slope for slope, level in lines])


@quiet
def test_a_fleet_in_another_unit_draws_a_warning():
    fit = pml.fit("Weibull", read("Hours,status\n5,F\n9,F\n14,F\n20,F\n22,S\n"))
    with pytest.warns(UserWarning, match="in days.*in hours"):
        fit.forecast(5, fleet=read("days,status\n3,S\n4,S\n"))


@pytest.mark.parametrize(
    "text",
    [
        '"time","status"\n"7",5,1\n"12",8,0\n"13",9,1\n',
        "time\tstatus\n1\t5\t1\n2\t8\t0\n3\t9\t1\n",
        "  time status\na    5      1\nb    8      0\nc    9      1\n",
        "time,status,note\n5,1,a; b\n8,0,c; d\n9,1,e; f\n",
        "time,status,note\n5,1,a | b\n8,0,c | d\n9,1,\n",
    ],
)
def test_row_names_and_separators_inside_cells(text):
    assert read(text).upper.tolist() == [5, INF, 9]
