"""How many failures are to come, and among which units.

At given parameters the count is a matter of chance (`counts`). Mixing its distribution over the
draws of the parameters gives a prediction interval that allows for both chance and estimation.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers import dispersion
from pymc_lindley.answers.counts import Period, chances, count_quantile, power_sums
from pymc_lindley.answers.draws import Draws, draw_weights, labelled, shares, summarise, thinned
from pymc_lindley.answers.fleet import Fleet, designs_of, in_service, with_sales
from pymc_lindley.answers.repairs import RepairQuestions
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.acceleration import conditions, untested
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.specification import Specification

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
# Repairs have no ceiling, so a few wild draws can carry their mean anywhere. A draw is wild if it
# expects this many times as many as all but the top share of the draws do.
_WILD, _TOP_SHARE = 10.0, 0.025
# An interval that leaves out less than this on each side should hold the expected count.
_TAIL = 0.1

_APART = (
    "The expected count lies outside its own interval, so it says little: the data leave the "
    "model too free for this horizon. Try a simpler one."
)
_WILD_DRAWS = (
    "A few draws of the parameters expect vastly more repairs than the rest. They count in the "
    "interval, but are left out of the estimate."
)
_AFTER_FAILURE = {
    None: "A failed unit is not replaced",
    "minimal": "A failed unit is repaired to the state it was in, and can fail again",
    "renewal": "A failed unit is made as good as new, and can fail again",
}


def _expected(models: Sequence[Draws], figures: Sequence[np.ndarray]) -> np.ndarray:
    """Return the expected value of a figure: at a fit's estimates, or else over the draws."""
    pairs = zip(models, figures, strict=True)
    return shares(models) @ np.array([f[0] if m.best else f[1:].mean(axis=0) for m, f in pairs])


def _expected_count(
    models: Sequence[Draws], counts: Sequence[np.ndarray], bounded: bool
) -> tuple[float, bool]:
    """Return the expected count, and whether leaving out wild draws has changed it."""
    whole = float(_expected(models, counts))
    if bounded or models[0].best:
        return whole, False
    drawn, weights = np.concatenate([own[1:] for own in counts]), draw_weights(models)
    tame = drawn <= _WILD * (summarise(models, counts, [1 - _TOP_SHARE])[1] + 1)
    mean = float(np.average(drawn[tame], weights=weights[tame]))
    return (whole, False) if whole <= mean * (1 + _TOP_SHARE) else (mean, True)


class _Outlook:
    """The units in service and to be sold, for a model that was fitted to `data`."""

    def __init__(
        self,
        spec: Specification,
        data: Lifetimes | None,
        fleet: Lifetimes | None,
        limit: float | None = None,
        sales: Any = None,
    ) -> None:
        units = data if fleet is None else fleet
        if not isinstance(units, Lifetimes):
            raise TypeError("fleet must be Lifetimes, such as Lifetimes(ages, event=0).")
        self.data, self.units, self.limit, self.mixed = data, units, limit, bool(spec.effects)
        self.repair = (units if data is None else data).repair
        self.running = every = in_service(units, self.repair, spec.family.support[0], limit)
        if sales is not None:
            every = with_sales(every, sales, limit, units, spec)
        if not len(every.age):
            advice = " Give a running unit event=0." * (fleet is not None)
            raise ValueError(f"No unit is still running, so there is nothing to forecast.{advice}")
        self.sold = float(every.units[len(self.running.age) :].sum())
        self.fleet, self.group = every.merged(designs_of(spec, units, every.row))

    def designs(self, model: Draws) -> list[np.ndarray]:
        return designs_of(model.spec, self.units, self.fleet.row)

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
        if self.sold:
            text += f", and for {self.sold:.10g} new ones"
            text += " with the same mix of conditions" * self.mixed
        text += f". {_AFTER_FAILURE[self.repair]}, and none is withdrawn."
        if self.limit is not None:
            text += f" Failures past the age of {self.limit:g} do not count"
            past = running[self.running.room == 0].sum()
            text += f"; {past:.10g} of the units have reached it." if past else "."
        if self.repair == "renewal" and self.units.repair is None:
            text += " The fleet's ages are taken as times since the last repair."
        return text

    def cautions(self, models: Sequence[Draws], ends: np.ndarray) -> tuple[list[str], list[bool]]:
        """Return the reasons to doubt a forecast, and which horizons are extrapolations."""
        if self.data is None:
            return [], [False] * len(ends)
        leader, ages, fleet = models[int(shares(models).argmax())], Ages.of(self.data), self.fleet
        law, notes, unseen = leader.laws(self.designs(leader), slice(1)), [], []
        within = fleet._replace(room=np.clip(ages.oldest - fleet.age, 0.0, fleet.room))
        for end in ends:
            total, seen = (
                chances(law, part, (0.0, end), self.repair)[0] @ fleet.units
                for part in (fleet, within)
            )
            reached = (fleet.age + fleet.run(end))[fleet.run(end) > 0].max(initial=0.0)
            unseen.append(bool(total - seen > _MOSTLY_UNSEEN * total and ages.late(reached)))
        if any(unseen):
            first = ends[unseen].min()
            when = f"at a horizon of {first:g}" if first < np.inf else "in the end"
            notes.append(
                f"Extrapolation: {when}, most of the failures would come past {ages.oldest:g}, "
                "the oldest age in the data."
            )
        if self.units is not self.data and any(e.variables for e in leader.spec.effects):
            asked = conditions(leader.spec, self.units).iloc[fleet.row].select_dtypes("number")
            notes += untested(leader.spec, self.data, pd.DataFrame([asked.min(), asked.max()]))
        return notes, unseen

    def forecast(
        self, models: Sequence[Draws], ends: np.ndarray, areas: Sequence[float], by_period: bool
    ) -> tuple[pd.DataFrame, list[str]]:
        """Return the count by each of `ends`, or between one and the next, and any notes."""
        if self.repair and np.isinf(self.fleet.run(ends.max())).any():
            raise ValueError("Repairs never end, so the horizon must be finite, or give a limit.")
        if self.repair == "renewal":
            models = thinned(models, _DRAWS)
        weights, designs = draw_weights(models), [self.designs(model) for model in models]

        def sums(period: Period) -> list[np.ndarray]:
            pairs = zip(models, designs, strict=True)
            return [power_sums(m, self.fleet, own, period, self.repair) for m, own in pairs]

        rows, notes, start, so_far = [], [], 0.0, 0.0
        for end in ends:
            found = sums((0.0, end))
            total, wild = _expected_count(models, [own[:, 0] for own in found], not self.repair)
            notes += [_WILD_DRAWS] * wild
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
        if size > _ROWS and not (models[0].spec.effects or two_ages):
            evenly = np.searchsorted(fleet.age, np.linspace(fleet.age[0], fleet.age[-1], _ROWS))
            knots = np.union1d(evenly, np.linspace(0, size - 1, _ROWS).astype(int))
        models = thinned(models, max(2 * _DRAWS * _ROWS // max(len(knots), _ROWS), _FEWEST_DRAWS))
        designs, blocks = [self.designs(model) for model in models], []
        for rows in np.array_split(knots, 1 + len(knots) // _ROWS):
            figures = [
                chances(model.laws([d[rows] for d in own]), fleet.part(rows), (0.0, horizon))
                for model, own in zip(models, designs, strict=True)
            ]
            ends = summarise(models, figures, areas)[1:]
            blocks.append(np.vstack([_expected(models, figures), ends]))
        found = np.hstack(blocks)
        if len(knots) < size:
            found = np.array([np.interp(fleet.age, fleet.age[knots], line) for line in found])
        for line, area in zip(found[1:], areas, strict=True):
            if area in (0, 1):
                line[:] = area
        table = pd.DataFrame(found.T[self.group], _names(self.units, self.running), COLUMNS)
        table = table.assign(age=self.running.age, units=self.running.units)
        return table.sort_values("estimate", ascending=False, kind="stable")


def _names(data: Lifetimes, running: Fleet) -> pd.Index:
    """Return what the user calls each running row."""
    if data.labels is not None:
        name = "unit" if data.cohort is None else "cohort"
        return pd.Index(data.labels[running.row], name=name, tupleize_cols=False)
    if data.lines is not None:
        return pd.Index(data.lines[running.row], name="line")
    return pd.Index(running.row, name="row")


def _as_horizons(horizon: ArrayLike) -> np.ndarray:
    horizons = as_numbers(np.atleast_1d(horizon), "horizon")
    if not len(horizons):
        raise ValueError("horizon is empty.")
    refuse(horizons < 0, "horizon is negative", horizons)
    return horizons


class Forecasts(RepairQuestions):
    """The questions about the units that are still running."""

    def _outlook(self, fleet: Any, limit: float | None, sales: Any = None) -> _Outlook:
        data = self.fitted_data() if fleet is None else self.data
        return _Outlook(self.spec, data, fleet, limit, sales)

    def forecast(
        self,
        horizon: ArrayLike,
        fleet: Lifetimes | float | None = None,
        limit: float | None = None,
        sales: Mapping[float, float] | None = None,
        *,
        level: float = 0.95,
        by_period: bool = False,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Count the failures to come among the units still running, each from its own age.

        Every unit whose last row is right-censored is taken to be in service. If the data have
        repairs, every unit is, and each can fail many times.

        Parameters
        ----------
        horizon : float or array_like
            How much longer each unit runs, in the unit of the data.
        fleet : Lifetimes, optional
            Its running units take the place of the data's. A number here is read as `level`.
        limit : float, optional
            The age since new past which failures do not count, as at the end of a warranty.
        sales : mapping, optional
            New units, by the time from now at which they enter service. With a formula they
            have the mix of covariates that the fleet has.
        level : float
        by_period : bool
            Count from each horizon to the next, and not from now.
        side : {"both", "lower", "upper"}
            A one-sided bound has 0, or the most that can fail, at its other end.
        seed : int, optional
            For the draws of a fit's parameters. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            By horizon, the expected count as ``estimate``, and a prediction interval, ``lower``
            to ``upper``, that allows for both chance and estimation. ``attrs`` has the
            ``method``, the ``notes``, the ``assumptions`` and the number of units ``running``.
        """
        if isinstance(fleet, Real):
            fleet, level = None, float(fleet)
        areas, ends = tail_shares(level, side), _as_horizons(horizon)
        if by_period:
            refuse(np.append(False, ends[1:] <= ends[:-1]), "horizon does not increase", ends)
        outlook = self._outlook(fleet, limit, sales)

        def question(models: list[Draws]) -> pd.DataFrame:
            table, own = outlook.forecast(models, ends, areas, by_period)
            notes, unseen = outlook.cautions(models, ends)
            notes += own + dispersion.doubts(self)
            about = {"running": float(outlook.running.units.sum()), "level": level, "side": side}
            about |= {"by_period": by_period, "assumptions": outlook.assumptions()}
            return labelled(table, models, notes, unseen, **about)

        return self.ask(question, seed)

    def risks(
        self,
        horizon: float,
        fleet: Lifetimes | None = None,
        limit: float | None = None,
        *,
        level: float = 0.95,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """List the running units by their chance to fail within a horizon, the highest first.

        Parameters
        ----------
        horizon : float
        fleet, limit, level, side, seed
            As for `forecast`.

        Returns
        -------
        DataFrame
            A row for each running row, under its label, or else its line or position.
            ``estimate``, ``lower`` and ``upper`` are one unit's chance of at least one failure.
            ``age`` is its age (under renewal, since its last repair), and ``units`` the number
            that the row stands for.
        """
        areas, ends = tail_shares(level, side), _as_horizons(horizon)
        if len(ends) > 1:
            raise ValueError(f"risks takes one horizon; got {len(ends)}.")
        outlook = self._outlook(fleet, limit)

        def question(models: list[Draws]) -> pd.DataFrame:
            table = outlook.risks(models, ends[0], areas)
            notes, unseen = outlook.cautions(models, ends)
            about = {"horizon": float(ends[0]), "level": level, "side": side}
            return labelled(table, models, notes + dispersion.doubts(self), unseen, **about)

        return self.ask(question, seed)
