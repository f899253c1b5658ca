"""The failures to come in one fleet, given the draws of a model.

At given parameters the count is a matter of chance (`counts`). Mixing its distribution over the
draws of the parameters gives a prediction interval that allows for both chance and estimation.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.cohorts import UnlikeCohorts
from pymc_lindley.answers.counts import (
    CENTRAL,
    FleetModel,
    Period,
    chances,
    count_quantile,
    power_sums,
)
from pymc_lindley.answers.draws import Draws, draw_weights, shares, summarise, thinned
from pymc_lindley.answers.expected import expected, expected_count, is_lopsided
from pymc_lindley.answers.fleet import (
    Fleet,
    designs_of,
    in_service,
    never_restarted,
    usage_of,
    with_sales,
)
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.periods import Calendar
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import conditions, untested

COLUMNS = ["estimate", "lower", "upper"]
# Past this share of the expected failures, a forecast rests on the model more than on the data.
_MOSTLY_UNSEEN = 0.5
# The draws to use where each is costly: for renewals, and for the chance of every unit.
_DRAWS = 1000
# Risks are worked out for this many rows at a time. Without covariates they change smoothly with
# age, so more ages than this are interpolated.
_ROWS = 1000
# With covariates and more than _ROWS rows, the draws are cut in proportion, down to this many.
_FEWEST_DRAWS = 200
# An interval that leaves out less than this on each side should hold the expected count.
_TAIL = 0.1
# Ages that differ by less than this share are equal but for rounding.
_ROUND_OFF = 1e-9
# Far more units than any fleet has, and few enough that a double counts them one by one.
MOST_UNITS = 1e12

_APART = cautions.doubt(
    "estimate outside",
    "The expected count lies outside its own interval, so it says little: the data leave the "
    "model too free for this horizon. Try a simpler one.",
)
_WILD_DRAWS = cautions.doubt(
    "wild draws",
    "A few draws of the parameters expect vastly more repairs than the rest. They count in the "
    "interval, but are left out of the estimate.",
)
_LOPSIDED = cautions.doubt(
    "lopsided fit",
    "The data fix the model so loosely that its best fit is not typical of what they allow. So the "
    "estimate is the mean count over all that they allow, and not the count of that fit.",
)
_AFTER_FAILURE = {
    None: "A failed unit is not replaced",
    "minimal": "A failed unit is repaired to the state it was in, and can fail again",
    "renewal": "A failed unit is made as good as new, and can fail again",
}


class Outlook:
    """The units in service and to be sold. The arguments are those of `forecast`.

    Attributes
    ----------
    inference : Inference
        Whose draws to use: without the cohorts that differ, if any do.
    units : Lifetimes
        The rows that describe the fleet.
    running, fleet : Fleet
        A group for each running row; and those with the sales, like groups joined.
    repair : {None, "minimal", "renewal"}
        What follows a failure. A spare is a renewal.
    """

    def __init__(
        self,
        inference: Inference,
        fleet: Lifetimes | None,
        limit: float | None = None,
        sales: Any = None,
        *,
        spares: bool = False,
        usage: Any = None,
    ) -> None:
        inference, fleet = inference.with_fleet(fleet)
        if fleet is None and inference.data is None:
            raise ValueError(
                "This result has no data, so say which units run: fleet=Lifetimes(ages, event=0)."
            )
        units = inference.data if fleet is None else fleet
        if not isinstance(units, Lifetimes):
            raise TypeError("fleet must be Lifetimes, such as Lifetimes(ages, event=0).")
        spec, self.data, self.units = inference.spec, inference.data, units
        self.limit, self.spares, self.usage = limit, spares, usage
        self.calendar = Calendar.of(units) if usage is None else None
        self.repair = (units if self.data is None else self.data).repair
        self.running = in_service(units, self.repair, spec.family.support[0], limit)
        if spares:
            if self.repair == "minimal" and not never_restarted(units):
                raise ValueError(
                    "These units are repaired and not replaced, so the forecast counts repairs "
                    "already. Leave out spares."
                )
            self.repair = "renewal"
        rates = usage_of(units, 1.0 if usage is None else usage, self.running.row)
        self.running = self.running._replace(usage=rates[self.running.row])

        self._unlike = UnlikeCohorts.of(inference) if units is self.data else None
        if self._unlike is None:
            self.inference, self.notes = inference, dispersion.doubts(inference)
        else:
            self.inference, self.notes = self._unlike.ordinary, [self._unlike.note()]
            self.notes += dispersion.short_last_period(inference)
            self.running = self.running._replace(lot=self._unlike.lot[self.running.row])
        if never_restarted(units):
            self.notes.append(_scrapped(units))
        self.notes += _planned_renewals(units)
        if self.data is not None:
            self.notes += _other_time_unit(units, self.data)

        every = self.running
        if sales is not None:
            every = with_sales(every, sales, self._new_unit(rates), self.calendar)
        if not len(every.age):
            advice = "" if fleet is None else " Give a running unit event=0."
            raise ValueError(f"No unit is still running, so there is nothing to forecast.{advice}")
        if every.units.sum() > MOST_UNITS:
            raise ValueError(
                f"A forecast is limited to {MOST_UNITS:g} units; got {every.units.sum():g}."
            )
        spec.require_steady(units, every.row)
        self._sold = float(every.units[len(self.running.age) :].sum())
        self.fleet, self._group = every.merged(designs_of(spec, units, every.row))

    def _new_unit(self, usage: np.ndarray) -> Fleet:
        """Return one new unit, in shares that have the covariates and usage of all the units."""
        data, rows = self.units, self.units.spells.last
        rows = rows[(data.weight[rows] > 0) & ~np.isnan(usage[rows])]
        if not len(rows):
            raise ValueError("No unit has a usage, so that of the new ones is unknown.")
        mix = Fleet.new(data.weight[rows] / data.weight[rows].sum(), rows)
        room = np.full(len(rows), np.inf if self.limit is None else self.limit)
        mix = mix._replace(room=room, usage=usage[rows])
        if self._unlike is not None:
            mix = mix._replace(lot=mix.lot + self._unlike.new_lot)
        return mix.merged(designs_of(self.inference.spec, data, rows))[0]

    def _laid_out(self, model: Draws) -> FleetModel:
        designs = designs_of(model.spec, self.units, self.fleet.row)
        if self._unlike is None:
            return FleetModel(model, self.fleet, designs)
        factors = self._unlike.factors(model)
        return FleetModel(model, self.fleet, designs, factors, self._unlike.new_lot)

    @property
    def counts(self) -> str:
        """What is counted, as a heading."""
        if self.spares:
            return "Spares"
        if self.repair:
            return "Repairs"
        return "Failures" if self.units.cohort is None else "Returns"

    def most(self, period: Period) -> float:
        """Return the most failures that `period` can hold."""
        exposed = self.fleet.units @ (self.fleet.run(period[1]) > self.fleet.run(period[0]))
        # Sales that were shared among covariates add up to a whole number but for rounding.
        return np.inf if exposed and self.repair else float(np.ceil(round(exposed, 6)))

    def assumptions(self) -> str:
        """Say in words what was forecast."""
        running = self.running.units
        text = f"The forecast is for the {running.sum():.10g} units still running"
        text += ", each at its own age and conditions"
        if self._sold:
            text += f", and for {self._sold:.10g} new ones"
            if self.inference.spec.effects or np.ptp(self.fleet.usage):
                text += " with the same mix of conditions"
        after = _AFTER_FAILURE[self.repair]
        if self.spares:
            after = "A failed unit is replaced at once by a new one, which can fail too"
        text += f". {after}, and none is withdrawn."
        if self.units.removed is not None:
            removed = self.units.weight[self.units.removed].sum()
            text += f" The {removed:.10g} units that were removed without failing are left out."
        elif self.units is self.data and self.units.cohort is None and not self.units.repair:
            text += " If some have left service, list those that run in fleet= (--fleet)."
        if self.usage is not None:
            least, most = self.fleet.usage.min(), self.fleet.usage.max()
            span = f"{least:g}" if least == most else f"{least:g} to {most:g}"
            name = self.usage if isinstance(self.usage, str) else "usage"
            text += f" A horizon of 1 is the time in which each unit runs its {name}, {span}."
        if self.limit is not None:
            age = f"{self.limit:g} {self.units.time_unit}".rstrip()
            text += f" Failures past the age of {age} do not count"
            past = running[self.running.room == 0].sum()
            text += f"; {past:.10g} of the units have reached it." if past else "."
            if self.spares:
                text += " A spare has what is left of the limit of the unit that it replaces."
        if self.repair == "renewal" and self.units.repair is None and not self.spares:
            text += " The fleet's ages are taken as times since the last repair."
        return text

    def extrapolations(
        self, models: Sequence[Draws], ends: np.ndarray
    ) -> tuple[list[str], list[bool]]:
        """Return the notes on what lies outside the data, and which horizons do."""
        if self.data is None:
            return [], [False] * len(ends)
        leader, ages, fleet = (
            models[int(shares(models).argmax())],
            cautions.Ages.of(self.data),
            self.fleet,
        )
        whole = self._laid_out(leader)
        room = np.clip(ages.oldest - fleet.age, 0.0, fleet.room)
        within = whole._replace(fleet=fleet._replace(room=room))
        notes: list[str] = []
        unseen = []
        for end in ends:
            total, seen = (
                chances(units, (0.0, end), self.repair, CENTRAL)[0] @ fleet.units
                for units in (whole, within)
            )
            reached = (fleet.age + fleet.run(end))[fleet.run(end) > 0].max(initial=0.0)
            unseen.append(bool(total - seen > _MOSTLY_UNSEEN * total and ages.late(reached)))
        if any(unseen):
            first = ends[unseen].min()
            when = f"at a horizon of {first:g}" if first < np.inf else "in the end"
            text = f"most of the failures would come past {ages.oldest:g}"
            notes.append(cautions.extrapolation(f"{when}, {text}, the oldest age in the data."))
        if self.units is not self.data and any(e.variables for e in leader.spec.effects):
            asked = conditions(leader.spec, self.units).iloc[fleet.row].select_dtypes("number")
            notes += untested(leader.spec, self.data, pd.DataFrame([asked.min(), asked.max()]))
        return notes, unseen

    def forecast(
        self, models: Sequence[Draws], ends: np.ndarray, areas: Sequence[float], by_period: bool
    ) -> tuple[pd.DataFrame, list[str]]:
        """Return the count by each of `ends`, or between one and the next, and any notes."""
        if self.repair and np.isinf(self.fleet.run(ends.max())).any():
            raise ValueError(
                f"{self.counts} never end, so the horizon must be finite, or give a limit."
            )
        if self.repair == "renewal":
            models = thinned(models, _DRAWS)
        weights, laid_out = draw_weights(models), [self._laid_out(model) for model in models]

        def sums(period: Period) -> list[np.ndarray]:
            return [power_sums(units, period, self.repair) for units in laid_out]

        notes: list[str] = []
        if models[0].best and not self.repair and is_lopsided(sums((0.0, ends.max()))[0][:, 0]):
            models = [model._replace(best=None) for model in models]
            notes.append(_LOPSIDED)
        rows, start, so_far = [], 0.0, 0.0
        for end in ends:
            found = sums((0.0, end))
            total, wild = expected_count(models, [own[:, 0] for own in found], not self.repair)
            if wild:
                notes.append(_WILD_DRAWS)
            drawn = np.vstack([own[1:] for own in (sums((start, end)) if start else found)])
            most = self.most((start, end))
            limits = [count_quantile(area, drawn, weights, most) for area in areas]
            rows.append([np.clip(total - so_far, 0.0, most), *limits])
            if by_period:  # the periods then add up to the total exactly
                start, so_far = end, total
        table = pd.DataFrame(rows, pd.Index(ends, name="horizon"), COLUMNS)
        # A count is whole and its mean is not, so a gap of less than 1 is no sign of trouble.
        apart = table["estimate"].clip(table["lower"], table["upper"]) - table["estimate"]
        if (apart.abs() > 1).any() and areas[0] < _TAIL < 1 - _TAIL < areas[1]:
            notes.append(_APART)
        return table, notes

    def risks(
        self, models: Sequence[Draws], horizon: float, areas: Sequence[float]
    ) -> pd.DataFrame:
        """Return each running row's chance of a failure within `horizon`."""
        fleet, size = self.fleet, len(self.fleet.age)
        knots = np.arange(size)
        two_ages = self.repair == "renewal" and self.limit is not None
        unlike = models[0].spec.effects or two_ages or np.ptp(fleet.usage) or fleet.lot.any()
        if size > _ROWS and not unlike:
            evenly = np.searchsorted(fleet.age, np.linspace(fleet.age[0], fleet.age[-1], _ROWS))
            knots = np.union1d(evenly, np.linspace(0, size - 1, _ROWS).astype(int))
        models = thinned(models, max(2 * _DRAWS * _ROWS // max(len(knots), _ROWS), _FEWEST_DRAWS))
        laid_out, blocks = [self._laid_out(model) for model in models], []
        for rows in np.array_split(knots, 1 + len(knots) // _ROWS):
            figures = [chances(units.part(rows), (0.0, horizon)) for units in laid_out]
            ends = summarise(models, figures, areas)[1:]
            blocks.append(np.vstack([expected(models, figures), ends]))
        found = np.hstack(blocks)
        if len(knots) < size:
            found = np.array([np.interp(fleet.age, fleet.age[knots], line) for line in found])
        for line, area in zip(found[1:], areas, strict=True):
            if area in (0, 1):
                line[:] = area
        table = pd.DataFrame(found.T[self._group], _names(self.units, self.running), COLUMNS)
        table = table.assign(age=self.running.age, units=self.running.units)
        return table.sort_values("estimate", ascending=False, kind="stable")


def _scrapped(data: Lifetimes) -> str:
    return cautions.doubt(
        "not repaired",
        f"None of the {data.failures:.10g} failed units was seen again, so they count as scrapped "
        "and not as repaired. For a list with a row for each unit, leave out the kind of repair, "
        "and count replacements with spares=True (--spares).",
    )


def _planned_renewals(data: Lifetimes) -> list[str]:
    """Return a doubt if units were renewed before they failed, which a forecast leaves out."""
    if data.repair is None:
        return []
    stop, spells = data.watched()[1], data.spells
    clock_start = stop - data.lower
    restarted = clock_start - spells.previous(clock_start, np.inf) > _ROUND_OFF * stop
    planned = data.weight @ (restarted & ~spells.previous(data.upper < np.inf, True))
    if not planned:
        return []
    text = (
        f"The log has {planned:.10g} planned renewals, but the forecast assumes that they stop and "
        "each unit runs to failure. If they go on and the units wear out, fewer will fail."
    )
    return [cautions.doubt("planned renewals", text)]


def _other_time_unit(fleet: Lifetimes, data: Lifetimes) -> list[str]:
    own, fitted = fleet.time_unit, data.time_unit
    if not (own and fitted) or own == fitted:
        return []
    text = f"The fleet's ages are in {own}, but the data's are in {fitted}; convert one."
    return [cautions.doubt("time unit", text)]


def _names(data: Lifetimes, running: Fleet) -> pd.Index:
    """Return what the user calls each running row."""
    if data.labels is not None:
        name = "unit" if data.cohort is None else "cohort"
        return pd.Index(data.labels[running.row], name=name, tupleize_cols=False)
    if data.lines is not None:
        return pd.Index(data.lines[running.row], name="line")
    return pd.Index(running.row, name="row")
