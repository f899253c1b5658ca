"""Whether one set of conditions is better than another."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers import effects
from pymc_lindley.answers.draws import Draws, draw_weights, labelled, summarise, thinned
from pymc_lindley.answers.population import of_population, representatives
from pymc_lindley.answers.source import Curve, Source
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS, as_rows, in_words, untested
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import joined
from pymc_lindley.model.quantities import Request
from pymc_lindley.model.specification import Specification

_KINDS = {"ratio": np.divide, "difference": np.subtract}
# So many kinds of unit stand for the data at the estimates. The draws only give the scatter about
# that, for which far fewer do.
_UNITS, _UNITS_OF_DRAWS = 2000, 24
# The draws that are used where each takes a quadrature, and elsewhere.
_QUADRATURE_DRAWS, _MOST_DRAWS = 1000, 4000


class _Side(NamedTuple):
    """One set of conditions, the covariates that it leaves out, and the units it stands for."""

    given: dict[str, Any]
    left_out: list[str]
    units: pd.DataFrame

    @property
    def words(self) -> str:
        return in_words(self.given) or "the data's own covariates"


def _variables(spec: Specification) -> list[str]:
    return list(dict.fromkeys(name for effect in spec.effects for name in effect.variables))


def _given(spec: Specification, covariates: Any, versus: Any) -> list[dict[str, Any]]:
    """Return the two sets of conditions, without the covariates that the formula ignores."""
    if not spec.effects:
        raise ValueError("A contrast needs a model with a formula, such as formula='supplier'.")
    if covariates is None or versus is None:
        raise ValueError(
            "Pass both sets of conditions, as in covariates={'arm': 'B'}, versus={'arm': 'A'}."
        )
    tables = [as_rows(covariates), as_rows(versus)]
    used = [*_variables(spec), *split_groups(spec.formula)[1]]
    if any(len(table) != 1 for table in tables):
        raise ValueError("covariates and versus must each be one set of conditions.")
    both = [{name: table[name].iloc[0] for name in table} for table in tables]
    # Whole rows of the data will do, but a misspelt name must not be averaged over.
    extras = [name for side in both for name in side if name not in used]
    if extras and not all(side.keys() >= {*used} for side in both):
        raise ValueError(
            f"The formula does not use {extras[0]}; its covariates are {joined(used)}."
        )
    return [{name: side[name] for name in side if name in used} for side in both]


def _ranks(laws: Frozen, data: Lifetimes) -> np.ndarray:
    """Return a number for each of `laws` that grows as its unit is likelier to fail."""
    ages = cautions.Ages.of(data)
    return laws.cumulative_hazard((ages.youngest + ages.oldest) / 2)


def _kinds_of_unit(
    curve: Curve, data: Lifetimes, left_out: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the values that the covariates `left_out` had when units started, and their counts."""
    assert data.covariates is not None
    rows = data.spells.first if data.has_spells else np.arange(len(data))
    rows = rows[data.weight[rows] > 0]
    kind = data.covariates.iloc[rows].groupby(left_out, sort=False, observed=True).ngroup()
    weight = np.bincount(kind, data.weight[rows])
    rows = rows[np.unique(kind, return_index=True)[1]]
    key = _ranks(curve.law([effect.matrix[rows] for effect in curve.spec.effects]), data)
    chosen, weight = representatives(key, weight, _UNITS)
    return data.covariates[left_out].iloc[rows[chosen]].reset_index(drop=True), weight


class _Contrast(NamedTuple):
    """A request at two sets of conditions, each a table of units with the same `weight`."""

    request: Request
    kind: str
    sides: list[_Side]
    weight: np.ndarray
    data: Lifetimes | None

    def figures(
        self, requests: list[Request], values: dict[str, np.ndarray], rows: Any, weight: np.ndarray
    ) -> list[np.ndarray]:
        """Return the quantity at each side, among some of its units."""
        repaired = self.data is not None and self.data.repair == "minimal"
        parts = (dataclasses.replace(r, designs=[d[rows] for d in r.designs]) for r in requests)
        return [of_population(part, values, weight, repaired=repaired) for part in parts]

    @np.errstate(all="ignore")
    def of(self, model: Draws) -> tuple[np.ndarray, np.ndarray]:
        """Return the contrast at each of a model's points, and both sides at the central one."""
        spec, points, combine = model.spec, model.points(), _KINDS[self.kind]
        requests = [
            dataclasses.replace(self.request, spec=spec, designs=spec.encode(side.units))
            for side in self.sides
        ]
        rows, weight = np.arange(len(self.weight)), self.weight
        if self.data is None or len(rows) <= _UNITS_OF_DRAWS:
            figures = self.figures(requests, points, rows, weight)
            return combine(*figures), np.array(figures)[:, 0]
        central = self.figures(requests, {n: x[:1] for n, x in points.items()}, rows, weight)
        few = representatives(
            _ranks(spec.law(model.central(), requests[0].designs), self.data),
            weight,
            _UNITS_OF_DRAWS,
        )
        rough, exact = combine(*self.figures(requests, points, *few)), combine(*central)
        moved = rough * (exact / rough[0]) if self.kind == "ratio" else rough + (exact - rough[0])
        return np.where(np.isfinite(moved[0]), moved, rough), np.array(central)[:, 0]

    def table(self, models: list[Draws], notes: list[str]) -> pd.DataFrame:
        """Return the contrast over the draws of all `models`."""
        request, neutral, notes = self.request, float(self.kind == "ratio"), list(notes)
        models = thinned(models, _QUADRATURE_DRAWS if request.needs_quadrature else _MOST_DRAWS)
        contrasts, central = zip(*map(self.of, models), strict=True)
        estimate, lower, upper = summarise(models, contrasts, request.shares)[:, None]
        floor = 0.0 if neutral and not request.spec.family.chain.whole_line else -np.inf
        lower = np.full(lower.shape, floor) if request.side == "upper" else lower
        upper = np.full(upper.shape, np.inf) if request.side == "lower" else upper
        table = request.table(estimate, lower, upper)
        if not models[0].best:
            drawn, weights = np.vstack([c[1:] for c in contrasts]), draw_weights(models)
            chance = weights @ (drawn > neutral) / (weights @ ~np.isnan(drawn)).clip(1e-300)
            table["prob_greater"] = np.where(np.isnan(estimate[0]), np.nan, chance.clip(0, 1))
        if (missing := np.isnan(estimate) | np.isnan(lower) | np.isnan(upper)).any():
            notes.append(
                f"There is no {self.kind} for {cautions.subject(request, missing)}, since under "
                f"both conditions it may be {'zero or ' * (self.kind == 'ratio')}infinite."
            )
        outside = self.extrapolated(central[0], notes)
        return labelled(table, models, notes, outside, level=request.level, side=request.side)

    def extrapolated(self, central: np.ndarray, notes: list[str]) -> np.ndarray:
        """Mark the figures that lie outside the data, and add to `notes` why."""
        request, data = self.request, self.data
        if data is None:
            return np.zeros(len(request.at), bool)
        ages = cautions.Ages.of(data)
        age = central.max(axis=0) if request.name in ("quantile", "mean") else request.at
        late = (ages.late(age) | (request.needs_tail and ages.outlived)) & ~request.by_definition
        if late.any():
            notes.append(
                f"Extrapolation: {cautions.subject(request, late[None])} rests on the model's "
                f"shape past {ages.oldest:g}, the oldest age in the data."
            )
        beyond = [note for side in self.sides for note in untested(request.spec, data, side.given)]
        notes += beyond
        return late | bool(beyond)


def _has_no_failures(data: Lifetimes, side: _Side, other: _Side) -> str:
    """Name a group in which `side` differs from `other` and no unit failed, if there is one."""
    assert data.covariates is not None
    names = [name for name, value in side.given.items() if other.given.get(name) != value]
    failed = (data.bounds()[1] < np.inf) & (data.weight > 0)
    for group in [*([name] for name in names), list(side.given)]:
        same = np.ones(len(data), bool)
        for name in group:
            column, value = data.covariates[name], side.given[name]
            same &= column.isin([value, str(value)]).to_numpy()
        # A few rows that share a measurement by chance are no group.
        if same.any() and not failed[same].any() and _are_levels(data.covariates[group]):
            return in_words({name: side.given[name] for name in group})
    return ""


def _are_levels(table: pd.DataFrame) -> bool:
    return all(c.dtype.kind not in "fiu" or c.nunique() <= MOST_LEVELS for _, c in table.items())


class Contrasts(Source):
    """The questions that compare conditions."""

    def _check_group(self, group: str) -> None:
        """Refuse a contrast with a `group` that had no failures, if the draws cannot bound it."""

    def contrast(
        self,
        quantity: str,
        at: ArrayLike | None = None,
        covariates: Any = None,
        versus: Any = None,
        kind: str = "ratio",
        level: float = 0.95,
        *,
        side: str = "both",
        given: float | None = None,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Compare a quantity between two sets of conditions.

        A covariate that is left out takes the values that it has among the units in the data.
        The quantity is then that of all those units together, whose survival curve is the mean
        of theirs. A group of a term such as ``(1|part)`` that is left out is a new group.

        Parameters
        ----------
        quantity, at
            As for `predict`.
        covariates, versus : mapping
            The two sets of conditions, such as ``{"supplier": "B"}`` and ``{"supplier": "A"}``.
        kind : {"ratio", "difference"}
            The figure at `covariates` over, or less, that at `versus`.
        level, side, given, seed
            As for `predict`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. A comparison or a posterior adds
            ``prob_greater``, the probability that the figure is greater at `covariates`.
            ``attrs`` is as for `predict`, and lists the covariates that were ``"averaged"``.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> hours = [41, 55, 62, 70, 84, 98, 77, 90, 115, 121, 140, 166]
        >>> data = pml.Lifetimes(hours, covariates={"supplier": list("AAAAAABBBBBB")})
        >>> fit = pml.fit(pml.Weibull, data, formula="supplier")
        >>> b10 = fit.contrast("quantile", 0.1, {"supplier": "B"}, {"supplier": "A"})
        >>> b10["estimate"].round(1).item(), b10["lower"].item() > 1
        (1.7, True)
        """
        if kind not in _KINDS:
            raise ValueError(f"kind must be 'ratio' or 'difference', not {kind!r}.")
        spec, data = self.spec, self.data
        both = _given(spec, covariates, versus)
        missing = [[name for name in _variables(spec) if name not in own] for own in both]
        averaged = list(dict.fromkeys(missing[0] + missing[1]))
        units, weight = pd.DataFrame(index=[0]), np.ones(1)
        if averaged:
            units, weight = _kinds_of_unit(self.curves()[0], self.fitted_data(), averaged)
        sides = [
            _Side(own, left_out, units.assign(**{n: [v] * len(units) for n, v in own.items()}))
            for own, left_out in zip(both, missing, strict=True)
        ]
        request = Request.parse(
            spec, quantity, at, sides[0].units, level=level, side=side, given=given
        )
        if all(map(np.array_equal, request.designs, spec.encode(sides[1].units))):
            raise ValueError(
                f"To this formula, {sides[0].words} and {sides[1].words} are the same "
                "conditions, so there is nothing to compare."
            )
        notes = []
        for one, other in (sides, sides[::-1]) if data is not None else ():
            if group := _has_no_failures(data, one, other):
                self._check_group(group)
                notes.append(
                    f"No unit with {group} failed, so the data bound its life only from below. "
                    "The rest comes from the formula and any prior."
                )
        contrast = _Contrast(request, kind, sides, weight, data)
        table = self.ask(lambda models: contrast.table(models, notes), seed)
        table.attrs["averaged"] = averaged
        table.columns.name = kind + f", averaged over {joined(averaged)}" * bool(averaged)
        if averaged:
            only = [f" at {s.words}" for s in sides if s.left_out] if [] in missing else [""]
            table.attrs["notes"].append(
                f"The figures{only[0]} are averaged over {joined(averaged)}, as among the units "
                "in the data: they are those of all these units together."
            )
        return table

    def effects(self, level: float = 0.95, *, seed: Any = 0) -> pd.DataFrame:
        """Return each coefficient of the formula as a ratio, with its interval.

        On time, that is how many times as long a unit lasts with one more of the covariate, or at
        that level than at the reference. On the hazard, it is the hazard ratio.

        Parameters
        ----------
        level : float
        seed : int, optional
            For the draws of a comparison.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. A fit gives profile intervals and ``p``,
            from a likelihood-ratio test of the whole term that the coefficient belongs to.
            ``attrs`` has the ``"method"``, the ``"notes"`` and each row's ``"measure"``.
        """
        rows = effects.rows_of(self.spec)
        return effects.explained(
            self.ask(lambda models: effects.from_draws(models, level), seed), rows
        )
