"""Terms such as ``(1|part)``: each group has its own shift of log time.

The shifts are Normal around 0, with a standard deviation that is estimated too. So a group with
few failures is drawn towards the others, and a new group is as uncertain as groups differ.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data import state
from pymc_lindley.data.checks import refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import linear
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula, split_groups
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification

# The parameter that is the sum of a row's shifts.
SHIFT = "group_shift"
# Among the values of a draw: its row in the tables of shifts.
DRAW = "number of the draw"
# Asks for a new group without a warning, as does leaving the column out.
NEW = "(new)"
_LISTED = 5


def _text(label: Any) -> str:
    """Return the same text for 3, 3.0 and "3", which files and arguments do not keep apart."""
    whole = isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer()
    return str(int(label) if whole else label)  # type: ignore[call-overload]


def _few(labels: Sequence[Any]) -> str:
    words = list(map(str, labels[:_LISTED]))
    if len(labels) > _LISTED:
        words.append(f"{len(labels) - _LISTED:,} more")
    return joined(words)


@dataclass(frozen=True, eq=False)
class Grouping:
    """One term ``(1|column)``. It stands among a specification's effects, with no coefficient.

    Its design has one column: the number of a known group, or a negative number that is the
    same for the same new label.
    """

    column: str
    labels: pd.Index
    matrix: np.ndarray

    target, key, names, variables, origin, has_offset = SHIFT, "time", (), (), None, False
    mean = np.array([-1.0])

    @classmethod
    def of(cls, column: str, data: Lifetimes) -> Grouping:
        """Number the groups of `data` in order."""
        assert data.covariates is not None
        values, advice = data.covariates[column], "Give such rows a label, such as 'unknown'."
        refuse(values.isna().to_numpy(), f"the group {column} is missing", None, advice, data.lines)
        labels = pd.Index(list(values.groupby(values, observed=True).size().index), tupleize_cols=0)
        if labels.dtype.kind not in "iuf":  # which NetCDF could not hold
            labels = pd.Index(list(map(_text, labels)), dtype=object).unique()
        if len(labels) < 2:
            raise ValueError(f"(1|{column}) needs two groups or more; every row is {labels[0]}.")
        return cls(column, labels, np.empty((0, 1))).on(data)

    @property
    def formula(self) -> str:
        """The term, as it is written."""
        return f"(1|{self.column})" if self.column.isidentifier() else f"(1|`{self.column}`)"

    @property
    def name(self) -> str:
        """What the shifts are called."""
        return f"1|{self.column}"

    @property
    def sigma(self) -> str:
        """What their standard deviation is called."""
        return f"{self.name}_sigma"

    @property
    def codes(self) -> np.ndarray:
        """The group of each row of the data."""
        return self.matrix[:, 0].astype(int)

    def _looked_up(self, covariates: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        """Return the design, and the labels that the data did not have."""
        if self.column not in covariates:
            return np.full((len(covariates), 1), self.mean), []
        rows, labels = pd.factorize(covariates[self.column])
        texts = list(map(_text, labels))
        known = {_text(label): number for number, label in enumerate(self.labels)} | {NEW: -1}
        numbers = [known.get(text, -2 - zlib.crc32(text.encode())) for text in texts]
        return np.append(numbers, self.mean)[rows, None], [t for t in texts if t not in known]

    def unseen(self, covariates: pd.DataFrame) -> list[str]:
        """Say which labels are taken for new groups, since one may be a slip."""
        if not (new := self._looked_up(covariates)[1]):
            return []
        return [
            f"The data have no {self.column} {_few(new)}, so the figures are for a new one, with "
            f"the spread between groups. They have {_few(list(self.labels))}."
        ]

    def encode(self, covariates: pd.DataFrame) -> np.ndarray:
        """Return the design of new covariates."""
        cautions.warn(self.unseen(covariates))
        return self._looked_up(covariates)[0]

    def on(self, data: Lifetimes) -> Grouping:
        """Return the term with the design of other data."""
        assert data.covariates is not None
        return replace(self, matrix=self.encode(data.covariates))

    def take(self, rows: np.ndarray) -> Grouping:
        """Return the term on some of its rows."""
        return replace(self, matrix=self.matrix[rows])

    def shifts(self, table: np.ndarray, sigma: Any, draw: Any, design: np.ndarray) -> np.ndarray:
        """Look up the shifts in a `table` by (draw, group), and draw those of new groups."""
        code = design[..., 0].astype(np.int64)
        found = table[draw, np.maximum(code, 0)]
        if len(new := np.unique(code[code < 0])):
            seed = zlib.crc32(self.column.encode())
            scores = np.zeros((len(table), len(new)))
            for index, number in enumerate(new):
                scores[:-1, index] = np.random.default_rng([seed, -number]).normal(
                    size=len(table) - 1
                )
            which = np.minimum(np.searchsorted(new, code), len(new) - 1)
            found = np.where(code < 0, sigma * scores[draw, which], found)
        return found


def with_group_columns(data: Lifetimes, formula: Formula) -> Lifetimes:
    """Return `data` with a covariate for each term of groups; ``unit`` may be its own units."""
    known = pd.DataFrame(index=range(len(data))) if data.covariates is None else data.covariates
    missing = [column for column in split_groups(formula)[1] if column not in known]
    if missing == ["unit"] and data.unit is not None:
        return state.from_parts(state.parts(data) | {"covariates": known.assign(unit=data.unit)})
    if missing:
        listed = ", ".join(map(str, known)) or "none"
        raise ValueError(
            f"(1|{missing[0]}) needs the covariate {missing[0]}; the data have {listed}."
        )
    return data


def groupings(data: Lifetimes, formula: Formula) -> tuple[Grouping, ...]:
    """Return the terms of groups in `formula`, for data from `with_group_columns`."""
    for key, text in formula.items() if isinstance(formula, Mapping) else ():
        if key != "time" and (columns := split_groups(text)[1]):
            raise ValueError(
                f"(1|{columns[0]}) acts on time, and cannot be in the formula of {key}. Write "
                f"formula={{'time': '(1|{columns[0]})', ...}}, or build a model on observe."
            )
    return tuple(Grouping.of(column, data) for column in split_groups(formula)[1])


def shifted(family: Family) -> Family:
    """Return the family with the extra parameter `SHIFT`."""
    chain = family.chain.after(linear.shift(LOG_TIME, mu=SHIFT).chain)
    return Family(family.name, (*family.params, SHIFT), chain)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooled(Specification):
    """A specification with terms of groups, and the posterior draws of their shifts.

    A thousand groups would be a thousand more values in every draw. Instead a draw holds its
    number, `DRAW`, and only the shifts that a question needs are looked up. The last row of each
    table holds the means, with which a new group is an average one.

    In the model of one group alone, `own` holds that group's shifts, and its term is gone.
    """

    common: Specification
    terms: tuple[Grouping, ...]
    tables: tuple[np.ndarray, ...]
    own: np.ndarray | None = None

    @classmethod
    def joined(
        cls, common: Specification, terms: Sequence[Grouping], tables: Sequence[np.ndarray]
    ) -> Pooled:
        """Join the common part to the terms, given their shifts by (draw, group)."""
        return cls(
            shifted(common.family),
            common.free,
            (*common.effects, *terms),  # type: ignore[arg-type]
            common=common,
            terms=tuple(terms),
            tables=tuple(np.vstack([table, table.mean(axis=0)]) for table in tables),
        )

    def within(self, column: str, number: int, rows: np.ndarray) -> Pooled:
        """Return the model of one group of `column`, whose data are `rows` of the whole."""
        which = [term.column for term in self.terms].index(column)
        common = self.common.take(rows)
        terms = tuple(term.take(rows) for term in self.terms if term.column != column)
        return replace(
            self,
            effects=(*common.effects, *terms),  # type: ignore[arg-type]
            common=common,
            terms=terms,
            tables=self.tables[:which] + self.tables[which + 1 :],
            own=self.tables[which][:, number],
        )

    @property
    def formula(self) -> dict[str, str]:
        """The formula, with its terms of groups."""
        parts = [self.common.formula.get("time"), *(term.formula for term in self.terms)]
        on_time = " + ".join(filter(None, parts))
        return self.common.formula | {"time": on_time} if on_time else self.common.formula

    def encode(self, covariates: Any) -> list[np.ndarray]:
        """Return the designs. A group that is not given is a new one."""
        return super().encode({} if covariates is None and self.terms else covariates)

    def params(self, values: Mapping[str, Any], designs: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return the family's parameters at the rows of `designs`."""
        count, draw = len(self.common.effects), np.asarray(values[DRAW]).astype(int)
        parts = zip(self.terms, self.tables, designs[count:], strict=True)
        shift = sum(term.shifts(table, values[term.sigma], draw, x) for term, table, x in parts)
        if self.own is not None:
            shift = shift + self.own[draw]
        return self.common.params(values, designs[:count]) | {SHIFT: shift}
