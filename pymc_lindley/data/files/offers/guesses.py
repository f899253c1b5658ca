"""Every way to read a table's columns that their values allow, the likeliest first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.offers import points
from pymc_lindley.data.files.offers.points import Status
from pymc_lindley.data.files.questions import Options
from pymc_lindley.data.files.roles import units
from pymc_lindley.data.files.roles.reading import TableReading

# Only this many of the best columns are tried in each role, and this many ways to give the times.
_FEW, _SPANS = 6, 14
_TIMES = ("time", "lower", "upper", "start", "end")
_STATUS = ("event", "censored", "mode", "failed")


class Guess(NamedTuple):
    """Arguments for some or all roles, with their points and the columns that they use up."""

    points: float
    flags: Options
    columns: tuple[Column, ...] = ()

    def plus(self, other: Guess) -> Guess:
        """Join two guesses about different roles."""
        return Guess(
            self.points + other.points, self.flags | other.flags, self.columns + other.columns
        )


def _guess(total: float, **roles: Column) -> Guess:
    return Guess(total, {role: column.key for role, column in roles.items()}, tuple(roles.values()))


def _best(columns: Iterable[Column], rate: Callable[[Column], float]) -> list[Column]:
    return sorted(columns, key=rate, reverse=True)[:_FEW]


class _Guesser:
    """Combines the columns of a table, leaving alone what the user named."""

    def __init__(self, reading: TableReading) -> None:
        self.reading, self.rows = reading, len(reading.columns[0].cells)
        self.numbers = [c for c in reading.spare if (c.numeric or c.clocked) and len(c.filled)]
        self.whole = [c for c in self.numbers if c.whole and c.filled.max() > 1 and not c.calendar]
        self.whole = [c for c in self.whole if not (c.status_like or c.blank.any())]
        self.as_time = {column: points.as_time(reading, column) for column in self.numbers}
        self.people = any(names.is_personal(column.name) for column in reading.columns)
        self.times = _best(self.numbers, self.as_time.__getitem__)
        self.pairs = _best(self.numbers, self._in_a_pair)
        found = [way for column in reading.spare for way in points.as_status(reading, column)]
        self.statuses = sorted(found, key=lambda way: -way.points)[: 2 * _FEW]
        counts = [c for c in self.whole if not self.people or names.count_hint(c.name)]
        self.counts = _best(counts, lambda c: points.as_count(reading, c, c.blank))

    def _in_a_pair(self, column: Column) -> float:
        return points.as_one_of_two(self.reading, column, column.role or "")

    def _bounds(self) -> Iterator[Guess]:
        reading = self.reading
        intervals = any(words.INTERVAL in words.spelled(c.codes) for c in reading.columns)
        for lower, upper in permutations(self.pairs, 2):
            if (total := points.ordered(lower.values, upper.values)) is None:
                continue
            total += points.as_one_of_two(reading, lower, "lower", "start")
            total += points.as_one_of_two(reading, upper, "upper", "end") - 1.2
            if upper.has_open_bound or lower.has_open_bound or intervals:
                total += points.NAMED
            elif upper.blank.any():
                total += 1.5
            elif len(reading.spare) > _FEW:  # among many columns, some pair is always in order
                total -= 2
            yield _guess(total, lower=lower, upper=upper)

    def _dates(self) -> Iterator[Guess]:
        spare = self.reading.spare
        dated = [column for column in spare if column.dated][:_FEW]
        numbered = [column for column in self.numbers if column.on_calendar][:_FEW]

        def named(column: Column, pattern: str) -> float:
            return 1.5 if names.mentions(column.name, pattern) else 0.0

        for group, base in ((dated, 3.0), (numbered, 0.0)):
            for start, end in permutations(group, 2):
                first, last = start.moments, end.moments
                if (first > last).mean() < 0.1 and not start.blank.any():
                    total = base + named(start, names.STARTS + "|entry") + named(end, names.ENDS)
                    yield _guess(total, start=start, end=end)
        for column in dated:
            if units.keeps_history(self.reading) or "unit" in self.reading.roles:
                yield _guess(points.HINTED, time=column)
            elif len(dated) == 1:
                yield _guess(named(column, names.STARTS) * 2 - 4, start=column)

    def spans(self) -> list[Guess]:
        """Return the ways to say where the times are."""
        roles = self.reading.roles
        if roles.keys() & _TIMES:
            return [Guess(0.0, {})]
        found = [_guess(self.as_time[column], time=column) for column in self.times]
        found = [] if "time" in self.reading.given else found
        if units.keeps_history(self.reading):  # in which ages rise, and are no bounds
            found = [g.plus(Guess(2.0, {})) if g.columns[0].rises else g for g in found]
        else:
            found += self._bounds()
        found += self._dates()
        found.sort(key=lambda guess: -guess.points)
        # Of many columns that are as good as the best, any few would be an arbitrary choice.
        alike = sum(own > found[0].points - 0.5 for own in self.as_time.values()) if found else 0
        return found[:_SPANS] if alike <= _FEW else []

    def _role(self, guess: Guess, role: str) -> Column | None:
        own = (column for column in guess.columns if guess.flags.get(role) == column.key)
        return self.reading.roles.get(role) or next(own, None)

    def outcomes(self, span: Guess) -> Iterator[tuple[Guess, np.ndarray]]:
        """Add each way to say which units failed, and give the rows that it makes survivors."""
        reading, time, upper = self.reading, self._role(span, "time"), self._role(span, "upper")
        running = np.zeros(self.rows, bool) if upper is None else ~np.isfinite(upper.values)
        if time is not None and time.marked:
            running = time.each(lambda cell: cell.endswith("+") or cell.startswith(">"))
        if reading.given.keys() & _STATUS:
            reading.statuses = {reading.roles[r]: r for r in _STATUS[:2] if r in reading.roles}
            known = reading.running()
            way = Status(
                0.0, {}, next(iter(reading.statuses), None), running if known is None else known
            )
            paired = points.together(time, way) if time and len(time.filled) else 0.0
            yield span.plus(Guess(paired, {})), way.running
            return
        # In a log, words such as Start and End are found without a flag.
        logged = units.keeps_history(reading) and units.log_status(reading)
        yield span.plus(Guess(0.0, {} if logged else {"event": "none"})), running
        for way in self.statuses:
            if way.column in span.columns or way.column is None:
                continue
            total = way.points + (points.together(time, way) if time and len(time.filled) else 0.0)
            if (running & ~way.running).any():  # the times already say who survived
                continue
            if upper is not None and not words.spelled(way.column.codes) - {words.RUNNING}:
                total -= 2
            yield span.plus(Guess(total, way.flags, (way.column,))), way.running | running

    def truncations(self, guess: Guess, running: np.ndarray) -> Iterator[Guess]:
        """Return the ways to add a late entry or a cutoff, and the way without."""
        yield guess
        time = self._role(guess, "time") or self._role(guess, "lower")
        if time is None or not self.reading.undecided("entry", "cutoff"):
            return
        for column in self.pairs:
            if column in guess.columns or column.blank.any() or column.status_like:
                continue
            if (total := points.ordered(column.values, time.values)) is not None:
                # In start and stop rows, one spell begins where the last one ended.
                if (column.values[1:] == time.values[:-1]).mean() > 0.3:
                    total += points.NAMED
                elif (column.values == time.values).mean() > 0.1:  # as two endpoints often are
                    total += points.OTHER
                total += points.as_one_of_two(self.reading, column, "entry", "start", "truncation")
                yield guess.plus(_guess(total - (2.2 if running.any() else 2.8), entry=column))
            if (
                not running.any()
                and (total := points.ordered(time.values, column.values)) is not None
            ):
                total += points.as_one_of_two(self.reading, column, "cutoff", "truncation")
                yield guess.plus(_guess(total - 2.0, cutoff=column))

    def with_counts(self, guess: Guess, running: np.ndarray) -> list[Guess]:
        """Return the ways to add a count."""
        if not self.reading.undecided("weight"):
            return []
        # Inspections find units in groups.
        grouped = "upper" in guess.flags or any("left" in column.codes for column in guess.columns)
        bonus = 1.2 if grouped else -0.8 if guess.flags.get("event") == "none" else 0.0
        return [
            _guess(points.as_count(self.reading, column, running) + bonus, weight=column)
            for column in self.counts
            if column not in guess.columns
        ]

    def tallies(self, span: Guess) -> Iterator[Guess]:
        """Return the ways to add the numbers failed, and suspended or inspected, at each time."""
        reading = self.reading
        if self._role(span, "time") is None or not reading.undecided(*_STATUS, "weight", "repair"):
            return
        pool = [] if self.people else [c for c in self.whole if c not in span.columns]
        for failed in _best(pool, lambda column: points.as_tally(reading, column, "event")):
            first = points.as_tally(reading, failed, "event")
            for other in _best(pool, lambda column: points.as_tally(reading, column, "censored")):
                if other is not failed:
                    total = first + points.as_tally(reading, other, "censored")
                    total += 0.4 if failed.filled.mean() < other.filled.mean() else -0.4
                    yield span.plus(_guess(total, event=failed, censored=other))
            for other in _best(pool, lambda column: points.as_tally(reading, column, "inspected")):
                if (order := points.ordered(failed.values, other.values)) is not None:
                    total = first + points.as_tally(reading, other, "inspected") + 0.5 + order
                    yield span.plus(_guess(total, event=failed, inspected=other))

    def lists(self) -> Iterator[Guess]:
        """Return the ways to read two columns as the times of failures and of suspensions."""
        reading = self.reading
        if reading.roles.keys() & _TIMES or not reading.undecided(*_STATUS):
            return
        gappy = _best((c for c in self.numbers if c.blank.any()), self._in_a_pair)
        for failed, running in permutations(dict.fromkeys([*gappy, *self.pairs[:2]]), 2):
            one_each = (failed.blank != running.blank).all()
            ends = all((np.diff(c.blank.astype(int)) >= 0).all() for c in (failed, running))
            if (failed.blank | running.blank).any() and (one_each or ends):
                total = min(self.rows / 2, 6.0) if one_each else 1.0
                total += points.as_one_of_two(reading, failed, "event")
                total += points.as_one_of_two(reading, running, "censored", "either")
                yield Guess(0.0, {"time": "none"}).plus(
                    _guess(total, event=failed, censored=running)
                )


def guesses(reading: TableReading) -> list[Guess]:
    """Return the whole readings that the values allow beside the user's arguments, in order."""
    guesser = _Guesser(reading)
    found = list(guesser.lists())
    if not reading.table.named and all(column.numeric for column in reading.columns):
        best = max(guesser.as_time.values(), default=0.0)
        alike = not any(column.status_like for column in reading.columns)
        found += [] if reading.roles else [Guess(best + (1 if alike else -2), {"as_list": True})]
    for span in guesser.spans():
        found += guesser.tallies(span)
        for outcome, running in guesser.outcomes(span):
            counts = guesser.with_counts(outcome, running)
            for guess in guesser.truncations(outcome, running):
                found.append(guess)
                found += [guess.plus(n) for n in counts if n.columns[0] not in guess.columns]
    if len(reading.spare) == 2:  # nobody keeps a table of two columns for the sake of one
        found = [g.plus(Guess(1.0, {})) if len(g.columns) == 2 else g for g in found]
    return sorted(found, key=lambda guess: -guess.points)
