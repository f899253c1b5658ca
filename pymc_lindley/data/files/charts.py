"""Returns charts: the units shipped in each period, and how many came back in later ones."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.checks import plural, refuse
from pymc_lindley.data.files import cells, chart_cells, periods
from pymc_lindley.data.files.chart_cells import PATTERN, Chart, refuse_cells
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.roles.reading import Returns, TableReading
from pymc_lindley.data.lifetimes import Lifetimes


def _until(reading: TableReading, chart: Chart, watched: np.ndarray, note: str) -> np.ndarray:
    """Return the chart's returns, with blanks past the age to which each cohort is `watched`."""
    past = chart.age > watched[chart.cohort]
    lost = np.nansum(chart.returns[past])
    reading.notes.append(
        f"{note}, without {lost:g} later {plural('return', lost)}" if lost else note
    )
    return np.where(past, np.nan, chart.returns)


def _as_of(reading: TableReading, chart: Chart) -> Chart:
    """End the chart with the period that the user named."""
    if "as_of" not in reading.given:
        return chart
    text = cells.clean(reading.given["as_of"])
    wanted = periods.label(text) or text
    found = [k for k, name in chart.periods.items() if wanted in (name, periods.label(name))]
    if not found:
        example = f", such as {chart.periods[0]!r}" if chart.periods else ", and this one has none"
        raise ValueError(f"On a chart, --as-of is one of its periods of returns{example}.")
    watched = chart.watched - found[0]
    return chart._replace(
        watched=watched,
        returns=_until(reading, chart, watched, f"the chart ends with {text!r}"),
        periods={ago - found[0]: name for ago, name in chart.periods.items()},
    )


def _shift(reading: TableReading, chart: Chart) -> int:
    """Return 1 if the period of shipment is the first in service, and otherwise 0."""
    unit, some = chart.unit, chart.returns > 0
    refuse_cells(chart, some & (chart.age < 0), "before shipment", "Check the cell, and its year.")
    prompt = len(set(chart.cohort[some & (chart.age == 0)]))
    if 0 < prompt < len(chart.rows) / 2:
        reading.warnings.append(
            f"Since {chart.place(int((some & (chart.age == 0)).argmax()))} has returns in the "
            f"{unit} of shipment, that {unit} counts as the first in service for every cohort."
        )
    reading.notes.append(
        f"times in {unit}s: a return in the {unit} {'of' if prompt else 'after'} shipment failed "
        f"at an age between 0 and 1, and so on, and the other units run to the end of the last "
        f"{unit}"
    )
    return int(prompt > 0)


def _by_age(reading: TableReading, chart: Chart, shift: int) -> Returns:
    """Return each cohort's returns by period of service."""
    watched = chart.watched
    if (end := reading.given.get("stopped_at", "none")) != "none":
        watched = np.minimum(watched, int(end) - shift)
        note = f"no cohort is followed past {int(end)} {chart.unit}s"
        chart = chart._replace(returns=_until(reading, chart, watched, note))
    some, filled = chart.returns > 0, ~np.isnan(chart.returns)
    oldest = chart.age[filled].max(initial=0)
    band = np.clip(watched, 0, oldest)
    if (watched - band).clip(0).sum() >= PATTERN and (filled & (chart.age > 0)).sum() >= band.sum():
        reading.notes.append(f"no cohort is followed past {oldest + shift} {chart.unit}s")
        watched = np.minimum(watched, oldest)
    grid = np.zeros((len(chart.rows), max(watched.max(), oldest) + 1))
    grid[chart.cohort[some], chart.age[some]] = chart.returns[some]
    total = grid.cumsum(axis=1)[chart.cohort, chart.age.clip(0, grid.shape[1] - 1)]
    if (beyond := some & (total > chart.shipped[chart.cohort])).any():
        size = chart.shipped[chart.cohort[beyond.argmax()]]
        problem = f"to more than the {size:.10g} units shipped, with those before"
        refuse_cells(chart, beyond, problem)
    age = np.arange(1 - shift, grid.shape[1])
    counts = np.where(age <= watched[:, None], grid[:, age], np.nan)
    return Returns(chart.shipped, counts, chart.watched[:, None] - age, chart.periods)


def _shipped(reading: TableReading, chart: Chart, returns: Returns, shift: int) -> np.ndarray:
    """Return the cohorts that were shipped by the end of the chart."""
    missing, lines = np.isnan(chart.shipped), reading.table.lines
    # A template has rows for the cohorts to come, which are the youngest.
    unborn = missing & (chart.watched < chart.watched[~missing].min(initial=np.iinfo(int).max))
    unborn &= (np.nansum(returns.counts, axis=1) == 0) & (~missing).any()
    problem = f"{reading.roles['shipped']!r} is missing"
    refuse(missing & ~unborn, problem, lines=None if lines is None else lines[chart.rows])
    kept = np.flatnonzero((chart.watched + shift >= 0) & ~unborn)
    if later := len(chart.rows) - len(kept):
        reading.notes.append(f"left out {later} {plural('cohort', later)} shipped after the end")
    return kept


def read(reading: TableReading) -> Lifetimes | None:
    """Return the data of a returns chart, or None if the table is not one."""
    others = reading.roles.keys() - {"weight"} or reading.given.keys() & {"failed", "repair"}
    if others or not reading.table.named:
        return None
    if block := chart_cells.find_wide(reading):
        chart = chart_cells.wide(reading, block)
    elif chart_cells.find_long(reading):
        chart = chart_cells.long(reading)
    else:
        return None
    reading.layout = "chart"
    reading.roles.pop("weight", None)
    chart = _as_of(reading, chart)
    shift = _shift(reading, chart)
    returns = _by_age(reading, chart, shift)
    kept = _shipped(reading, chart, returns, shift)
    reading.returns = returns._replace(
        shipped=returns.shipped[kept], counts=returns.counts[kept], ago=returns.ago[kept]
    )
    rows, labels = chart.rows[kept], reading.roles.get("cohort")
    written = called = [str(labels.cells[row] if labels else row + 1) for row in rows]
    if len(set(called)) < len(called):  # such as two plants in one month
        called = [f"{name} ({number})" for number, name in enumerate(called, 1)]
    data = Lifetimes.warranty(chart.shipped[kept], returns.counts[kept], called)
    position = {name: i for i, name in enumerate(called)}
    own = np.array([position[name] for name in data.cohort])  # type: ignore[union-attr]
    rest = list(dict.fromkeys([*reading.spare, *reading.covariates]))
    rest = [c for c in rest if block or c.constant_within(reading.roles["cohort"])]
    if (covariates := Converter(reading).covariates(rest)) is not None:
        data.covariates = covariates.iloc[rows[own]].reset_index(drop=True)
    if (lines := reading.table.lines) is not None and not reading.table.turned:
        data.lines = lines[rows][own]
    data.time_unit, youngest = f"{chart.unit}s", chart.watched[kept].argmin()
    steps, order = int(chart.watched[kept][youngest]) + 1, reading.given.get("date_order")
    if following := periods.later(written, int(youngest), steps, chart.unit, order):
        data.calendar = (following, 1 - shift)
    return data
