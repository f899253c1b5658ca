"""Returns charts and life tables, in the ways that people write them."""

from datetime import date, timedelta

import pytest

from tests.data.layouts import INF
from tests.data.test_files import read, workbook

SHIPPED = [1200, 1350, 1100, 900]
RETURNS = [[5, 16, 10, 24], [8, 0, 16], [5, 8], [6]]
# Lower, upper and count, worked out from the two lists above.
CHART = {
    (0, 1, 24), (1, 2, 24), (2, 3, 26), (3, 4, 24),
    (4, INF, 1145), (3, INF, 1326), (2, INF, 1087), (1, INF, 894),
}  # fmt: skip
MONTHS = [date(2023, 11, 1), date(2023, 12, 1), *(date(2024, m, 1) for m in (1, 2, 3))]
WEEKS = [date(2020, 12, 14) + timedelta(7 * k) for k in range(5)]  # through a week 53


def spelled(days, form):
    return [day.strftime(form) for day in days]


ISO = spelled(MONTHS, "%Y-%m")


def totals(data):
    found = {}
    for key, count in zip(zip(data.lower, data.upper, strict=True), data.weight, strict=True):
        found[key] = found.get(key, 0) + count
    return {(*key, count) for key, count in found.items()}


def text(rows):
    return "\n".join(";".join("" if c is None else str(c) for c in row) for row in rows)


def wide(labels, blank=None):
    rows = [[labels[i], SHIPPED[i], *[blank] * i, *RETURNS[i]] for i in range(4)]
    return [["Period", "Shipped", *labels[1:]], *rows]


def long(labels, header=("Sold in", "Units sold", "Returned in", "Claims")):
    cells = [(i, k, n) for i in range(4) for k, n in enumerate(RETURNS[i], 1) if n]
    return [header, *([labels[i], SHIPPED[i], labels[i + k], n] for i, k, n in cells)]


def by_age(labels, ages, padding=None):
    rows = [[labels[i], SHIPPED[i], *RETURNS[i], *[padding] * i] for i in range(4)]
    return [["Cohort", "Shipped", *ages], *rows]


def changed(rows, row, column, value):
    rows[row][column] = value
    return text(rows)


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        *((spelled(MONTHS, form), "month") for form in (
            "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%Y%m", "%YM%m", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y"
        )),
        (["2023-11-30", "2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31"], "month"),
        ([45231, 45261, 45292, 45323, 45352], "month"),  # as a spreadsheet numbers the days
        (["Nov 23", "Dez 23", "Jan 24", "Feb 24", "Mär 24"], "month"),
        (["2023-Q3", "2023Q4", "Q1 2024", "2Q24", "FY24 Q3"], "quarter"),
        *((spelled(WEEKS, form), "week") for form in ("%G-W%V", "KW %V/%G", "%Y-%m-%d")),
        (range(1, 6), "period"),
    ],
    ids=lambda value: str(value if isinstance(value, str) else value[0]),
)  # fmt: skip
def test_periods_as_people_write_them(labels, unit):
    if isinstance(labels[0], int):
        forms = [wide(labels), long(labels, ("Ship period", "Shipped", "Return period", "Returns"))]
    else:
        forms = [wide(labels), long(labels)]
    for rows in forms:
        data = read(text(rows))
        assert totals(data) == CHART
        assert f"a return in the {unit} after shipment" in data.source


@pytest.mark.parametrize(
    "content",
    [
        workbook(returns=[["Warranty returns"], [], *wide(MONTHS)]),
        workbook(returns=long(MONTHS)),
        text(wide(spelled(MONTHS, "%b"))),
        text(wide(ISO, blank=0)),
        text([*wide(ISO), ["Total", 4550, 5, 24, 15, 54]]),
        text([[*wide(ISO)[0], "2024-04"], *wide(ISO)[:0:-1]]),
        text([["Month", "Shipped", *ISO[:-1]], *wide(ISO)[1:]]),
        text(long(ISO, ("Monat", "Stück", "Ausfallmonat", "Ausfälle"))),
        text(by_age(ISO, [1, 2, 3, 4])),
        text(by_age(ISO, ["MIS 1", "MIS 2", "MIS 3", "MIS 4"], padding=0)),
        text(by_age(["Lot A", "Lot B", "Lot C", "Lot D"], [1, 2, 3, 4])),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_forms_of_one_chart(content, recwarn):
    assert totals(read(content)) == CHART
    assert not recwarn


def test_cohorts_keep_their_names_and_covariates():
    data = read(
        text([row + [plant] for row, plant in zip(wide(ISO), ["plant", *"aabb"], strict=True)])
    )
    assert dict(zip(data.labels, data.covariates["plant"], strict=True)) == dict(
        zip(ISO, "aabb", strict=False)
    )


def test_a_chart_that_stops_at_the_end_of_the_warranty():
    rows = [[ISO[i], 100, *[None] * i, 3] for i in range(4)]
    data = read(text([wide(ISO)[0], *rows]))
    assert totals(data) == {(0, 1, 12), (1, INF, 388)}
    assert "no cohort is followed past" in data.source


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed(wide(ISO), 4, 2, 3), "line 5, column '2023-12'.*before shipment"),
        (changed(wide(ISO), 2, 2, 3), "line 3, column '2023-12'.*before any time in service"),
        (changed(wide(ISO), 2, 4, 1345), "line 3, column '2024-02'.*more than the 1350"),
        (changed(wide(ISO), 2, 4, "x"), "line 3, column '2024-02'.*no count"),
        (changed(wide(ISO), 0, 5, "2024-04"), "'2024-02' and '2024-04' are not one month apart"),
        (changed(long(ISO), 5, 2, "2023-10"), "line 6, column 'Claims'.*before shipment"),
        (changed(long(ISO), 2, 1, 1201), "differ within a cohort in line 3"),
        (changed(long(ISO), 2, 2, "2023-12"), "twice in line 3"),
        (text([row[:1] + row[2:] for row in wide(ISO)]), "no column has the units shipped"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_fault_in_a_chart_names_its_cell(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


PERIODS = [[0, 2, 100, 4, 6], [2, 4, 90, 7, 3], [4, 6, 80, 9, 11]]
HEADER = ["From", "To", "At risk", "Failed", "Withdrawn"]
TABLE = {(0, 2, 4), (2, 4, 7), (4, 6, 9), (1, INF, 6), (3, INF, 3), (5, INF, 11), (6, INF, 60)}


def ranged(form):
    return [["Age", *HEADER[2:]], *([form.format(*row), *row[2:]] for row in PERIODS)]


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *PERIODS],
        [["t0", "t1", "Alive at start", "Deaths", "Lost"], *PERIODS],
        [HEADER, *PERIODS, [6, None, 60, 0, 60]],
        *map(ranged, ("{}-{}", "{} to {} years", "[{}, {})", "{0}", "{1}")),
        [ranged("")[0], *([f"{row[0] + 1}-{row[1]}", *row[2:]] for row in PERIODS)],
    ],
)
def test_forms_of_one_life_table(rows):
    data = read(text(rows))
    assert totals(data) == TABLE
    assert "censored at the middle" in data.source


def test_a_life_table_must_add_up_and_say_who_failed():
    with pytest.raises(ValueError, match=r"not the 90 that the row above leaves in line 3 \('91'"):
        read(changed([HEADER, *map(list, PERIODS)], 2, 2, 91))
    foreign = text([["Von", "Bis", "Bestand", "Ausfall", "Abgang"], *PERIODS])
    with pytest.raises(ValueError, match="life table.*--event Ausfall --censored Abgang"):
        read(foreign)
    assert totals(read(foreign, event="Ausfall", censored="Abgang")) == TABLE
    with pytest.warns(UserWarning, match="No column gives the units at risk"):
        assert read(text([row[:2] + row[3:] for row in [HEADER, *PERIODS]])).n == 40


def test_a_table_of_exact_times_keeps_its_survivors():
    data = read("time,n.risk,n.event,n.censor\n3,20,2,1\n8,17,1,4\n")
    assert totals(data) == {(3, 3, 2), (3, INF, 1), (8, 8, 1), (8, INF, 16)}
