"""A named law with ordered parameters: what `Family` is before it can be called or frozen."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from pymc_lindley.distributions.core import structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.roles import ROLES, Role, roles
from pymc_lindley.numerics import ops


@dataclass(frozen=True, repr=False)
class Definition:
    """The part of `Family` that generators, frozen properties and the PyMC bridge build on."""

    name: str
    params: tuple[str, ...]
    chain: Chain
    doc: str = field(default="", compare=False)
    aliases: tuple[str, ...] = field(default=(), compare=False)
    unbounded_likelihood: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if sorted(self.params) != sorted(self.chain.parameters):
            raise ValueError(
                f"{self.name} must list each of {', '.join(self.chain.parameters)} once, "
                f"not {', '.join(self.params)}."
            )

    def fix(self, **values: float) -> Self:
        """Return the sub-model in which some parameters are constants.

        Parameters
        ----------
        **values : float
            By their own names, or as ``shape`` and ``scale``.

        Returns
        -------
        Family
        """
        if not values:
            return self
        values = self.own_names(values)
        self.check_names(values)
        for name, value in values.items():
            parameter = self.chain.parameters[name]
            inside = parameter.dependent or parameter.contains(np.float64(value), {})
            if not (inside and np.isfinite(value)):
                raise ValueError(f"{self.name} needs {parameter.describe(name)}; got {value}.")
        label = ", ".join(f"{name}={value:g}" for name, value in values.items())
        return type(self)(
            f"{self.name}({label})",
            tuple(name for name in self.params if name not in values),
            self.chain.rebound({name: float(value) for name, value in values.items()}),
        )

    def named(self, name: str, params: Sequence[str] | None = None, **renames: str) -> Self:
        """Return the same family under another name.

        Parameters
        ----------
        name : str
        params : sequence of str, optional
            The order of the parameters, by their new names.
        **renames : str
            New names for parameters.

        Returns
        -------
        Family
        """
        self.check_names(renames)
        renamed = tuple(renames.get(old, old) for old in self.params)
        if len(set(renamed)) < len(renamed):
            raise ValueError(f"Two parameters would share a name: {', '.join(renamed)}.")
        order = renamed if params is None else tuple(params)
        chain = self.chain.rebound(renames)
        return dataclasses.replace(self, name=name, params=order, chain=chain, aliases=())

    @property
    def support(self) -> tuple[float, float]:
        """The open interval that the values lie in."""
        return (-np.inf if self.chain.whole_line else 0.0), np.inf

    @cached_property
    def has_scale(self) -> bool:
        """Whether the family is closed under a change of time unit.

        If it is not, its fit depends on the unit; `generators.scaled` mends that.
        """
        # A change of unit shifts log time, and stretches time.
        return structure.compensation(self.chain, stretch=self.chain.whole_line) is not None

    @cached_property
    def roles(self) -> dict[str, Role]:
        """The parameters behind ``"shape"`` and ``"scale"``, as far as the family has them."""
        return roles(self.chain)

    def own_names(
        self, values: Mapping[str, Any], error: type[Exception] = ValueError
    ) -> dict[str, Any]:
        """Return `values` with ``shape`` and ``scale`` converted to the family's parameters."""
        result = dict(values)
        for word in ROLES:
            if word not in result or word in self.params or word not in self.roles:
                continue
            role, value = self.roles[word], result.pop(word)
            rule = f"The {word} of {self.name} is {role.describe()}"
            if role.parameter in result:
                raise error(f"{rule}; give {word} or {role.parameter}, not both.")
            if isinstance(role.power, str) and role.power not in result:
                raise error(f"{rule}, so it needs {role.power} too.")
            if not (role.direct or ops.is_tensor(value)):
                value = np.asarray(value, float)[()]
                if not np.all(value > 0):
                    raise ValueError(f"{self.name} needs {word} > 0; got {value}.")
            result[role.parameter] = role.parameter_at(value, result)
        return result

    def check_names(self, names: Mapping[str, Any], error: type[Exception] = ValueError) -> None:
        """Raise `error` if a key of `names` is not a parameter."""
        if unknown := [name for name in names if name not in self.params]:
            raise error(
                f"{self.name} has no parameter {', '.join(map(repr, unknown))}; "
                f"its parameters are {', '.join(self.params)}."
            )

    def split(self, args: tuple, kwargs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the parameters in order, and the keywords left over."""
        if len(args) > len(self.params):
            raise TypeError(f"{self!r} takes {len(self.params)} parameters; got {len(args)}.")
        given = dict(zip(self.params, args, strict=False))
        if twice := [name for name in given if name in kwargs]:
            raise TypeError(f"{self!r} got {', '.join(twice)} twice.")
        given |= kwargs
        # PyMC has a keyword `shape` too. That is what a tuple is, or a shape given besides.
        sizes = {}
        if "shape" in given and "shape" not in self.params:
            role = self.roles.get("shape")
            if role is None or role.parameter in given or isinstance(given["shape"], tuple):
                sizes["shape"] = given.pop("shape")
        given = self.own_names(given, TypeError) | sizes
        if missing := [name for name in self.params if name not in given]:
            raise TypeError(f"{self!r} is missing {', '.join(missing)}.")
        return {name: given.pop(name) for name in self.params}, given

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.params)})"
