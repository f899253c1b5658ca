"""The one check that follows a reading.

A *test* looks for one kind of thing that the reading leaves unexplained, and yields a `Doubt`
for each. It neither asks nor warns: `DataFile` does that, by the doubt's strength alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from pymc_lindley.data.files.evidence import histories, oddities, statuses, unused
from pymc_lindley.data.files.questions import Doubt
from pymc_lindley.data.files.roles.reading import Layout, TableReading

Test = Callable[[TableReading], Iterator[Doubt]]

# Each test, with the layouts that it applies to. A question is about the first strong doubt.
_TESTS: list[tuple[Test, set[Layout]]] = [
    (unused.rival_time, {"rows", "tallies", "log"}),
    (unused.time_of_survivors, {"rows"}),
    (unused.time_as_duration, {"rows", "log"}),
    (histories.unit_that_is_no_label, {"log"}),
    (histories.outages, {"rows", "log"}),
    (statuses.rival_status, {"rows", "log"}),
    (statuses.status_as_tally, {"tallies"}),
    (statuses.blanks_as_status, {"rows"}),
    (statuses.unread_status, {"rows", "log"}),
    (statuses.planned_as_failures, {"rows"}),
    (statuses.modes_of_survivors, {"rows", "log"}),
    (histories.repeated_label, {"rows"}),
    (unused.second_list, {"rows"}),
    (unused.mixed_units, {"rows"}),
    (unused.truncation, {"rows"}),
    (unused.counts, {"rows", "tallies", "log"}),
    (histories.counts_by_period, {"log"}),
    (histories.times_out_of_order, {"log"}),
    (histories.planned_work, {"rows", "log"}),
    (oddities.pile_at_the_end, {"rows"}),
    (oddities.empty_periods, {"chart"}),
    (oddities.empty_ages, {"chart"}),
    (oddities.running_totals, {"chart", "tallies"}),
    (oddities.labels_alike, {"rows", "tallies", "log", "chart", "wear"}),
    (oddities.lookup_errors, {"rows", "tallies", "log"}),
]
# If a reading fails, a wrong choice of columns may be why. These tests need no result.
_OF_THE_CHOICE = {
    unused.rival_time,
    unused.time_of_survivors,
    unused.time_as_duration,
    histories.unit_that_is_no_label,
    statuses.rival_status,
}


def doubts(reading: TableReading, finished: bool) -> Iterator[Doubt]:
    """Yield what speaks against a reading, which need not have `finished`."""
    oddities.refuse_void_cells(reading)
    for test, layouts in _TESTS:
        if reading.layout in layouts and (finished or test in _OF_THE_CHOICE):
            yield from test(reading)
