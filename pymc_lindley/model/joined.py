"""One model made of several, each of which keeps its own formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.systems import as_lifetime
from pymc_lindley.model.history import History
from pymc_lindley.model.specification import Specification


class Member(NamedTuple):
    """A model within a larger one, in which each of its names starts with `prefix`."""

    prefix: str
    spec: Specification

    def outside(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return its own values under their names in the whole."""
        return {self.prefix + name: value for name, value in values.items()}

    def inside(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Pick its own from the values of the whole."""
        own = (name for name in values if name.startswith(self.prefix))
        return {name.removeprefix(self.prefix): values[name] for name in own}

    def chain(self, *, of_rows: bool = False) -> Chain:
        """Return its law as one of positive times, under the names of the whole."""
        family = self.spec.row_family if of_rows else self.spec.family
        return as_lifetime(family.chain.rebound({p: self.prefix + p for p in family.params}))


def family_of(name: str, chain: Chain) -> Family:
    """Return the family that has the parameters of `chain`."""
    return Family(name, tuple(chain.parameters), chain)


@dataclass(frozen=True, eq=False, kw_only=True)
class Joined(Specification):
    """The model of a system. Its effects are those of its members, one after another.

    `free` are the parameters that belong to no member, and `rows` is the `row_family`.
    """

    members: tuple[Member, ...]
    rows: Family

    @classmethod
    def of_members(cls, members: Sequence[Member], family: Family, rows: Family) -> Joined:
        """Join the members, whose chains `family` and `rows` are built of."""
        prefixes = tuple(member.prefix for member in members)
        own = tuple(name for name in family.params if not name.startswith(prefixes))
        effects = tuple(effect for member in members for effect in member.spec.effects)
        return cls(family, own, effects, members=tuple(members), rows=rows)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Everything that a draw holds."""
        return self.free + tuple(m.prefix + name for m in self.members for name in m.spec.names)

    def encode(self, covariates: Any) -> list[np.ndarray]:
        """Return the designs of the members that have formulas."""
        if not self.effects:
            return super().encode(covariates)
        specs = (member.spec for member in self.members if member.spec.effects)
        return [design for spec in specs for design in spec.encode(covariates)]

    def _with_designs(self, designs: Sequence[np.ndarray]) -> Iterator[tuple[Member, list]]:
        unused = iter(designs)
        for member in self.members:
            yield member, [next(unused) for _ in member.spec.effects]

    def params(self, values: Mapping[str, Any], designs: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return the family's parameters at the rows of `designs`."""
        found = {name: values[name] for name in self.free}
        for member, own in self._with_designs(designs):
            found |= member.outside(member.spec.params(member.inside(values), own))
        return found

    # What follows is for members that share their data, as the modes of one unit do.

    @property
    def row_family(self) -> Family:
        """The family of the data's own rows."""
        return self.rows

    def row_params(
        self, values: Mapping[str, Any], rows: Any = None, hold: Callable = np.asarray
    ) -> dict[str, Any]:
        """Return the parameters of `row_family` at `rows` of the data."""
        found = {name: values[name] for name in self.free}
        for member in self.members:
            found |= member.outside(member.spec.row_params(member.inside(values), rows, hold))
        return found

    @property
    def history(self) -> History | None:
        """The earlier spells of each row, if some member's stress changes within a life."""
        return next((m.spec.history for m in self.members if m.spec.history is not None), None)

    def require_steady(self, data: Lifetimes, rows: np.ndarray) -> None:
        """Refuse to follow `rows` of `data` into the future if any member would."""
        for member in self.members:
            member.spec.require_steady(data, rows)
