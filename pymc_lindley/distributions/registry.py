"""Looking families up by name."""

from __future__ import annotations

import dataclasses
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence

from pymc_lindley.distributions import expressions
from pymc_lindley.distributions.description.record import RECORDS, Record
from pymc_lindley.distributions.family import Family


class UnknownFamilyError(KeyError, ValueError):
    """No family has this name."""

    def __str__(self) -> str:
        return str(self.args[0])


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


class Registry(Mapping[str, Family]):
    """The built-in families, by name or by a paper's abbreviation, in any letter case.

    A key may also apply built-in generators and fix parameters, as in ``"cured(LogNormal)"`` or
    ``"competing(Weibull(alpha=1), GMOIL)"``.
    """

    def __init__(self) -> None:
        self._families: dict[str, Family] = {}
        self._keys: dict[str, Family] = {}

    def __getitem__(self, name: str) -> Family:
        if "(" not in str(name) or _key(str(name)) in self._keys:
            return self._listed(name)
        try:
            return expressions.parse(str(name), self._listed)
        except ValueError as error:
            raise UnknownFamilyError(f"Cannot read the family {name!r}. {error}") from None

    def _listed(self, name: str) -> Family:
        key = _key(str(name))
        if key in self._keys:
            return self._keys[key]
        close = dict.fromkeys(
            self._keys[k].name for k in difflib.get_close_matches(key, self._keys)
        )
        hint = f"Did you mean {' or '.join(close)}?" if close else "See `pymc-lindley list`."
        raise UnknownFamilyError(f"No family is called {name!r}. {hint}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._families)

    def __len__(self) -> int:
        return len(self._families)

    def __repr__(self) -> str:
        return f"FAMILIES({', '.join(self)})"

    def _add(self, family: Family) -> None:
        self._families[family.name] = family
        for key in {_key(name) for name in (family.name, *family.aliases)}:
            if self._keys.setdefault(key, family) is not family:
                raise ValueError(f"{family.name} and {self._keys[key].name} share the name {key}.")


FAMILIES = Registry()


def resolve(family: Family | str) -> Family:
    """Return a family that was given as itself, by name or as an expression."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        return FAMILIES[family]
    raise TypeError(
        f"Expected a family, such as pml.GMOIL or 'GMOIL'; got {type(family).__name__}."
    )


def register(
    signature: str,
    family: Family,
    title: str,
    formula: str,
    source: str,
    aliases: str = "",
    *,
    examples: Sequence[Sequence[float]],
    cases: Mapping[str, str] | None = None,
    remark: str = "",
    unbounded: bool = False,
) -> Family:
    """Enter a family in the catalogue as `signature`, which reads ``"Name(a, b)"``.

    `Record` explains the other arguments.
    """
    name, *params = re.findall(r"\w+", signature)
    family = dataclasses.replace(
        family.named(name, params),
        doc=f"{title}.",
        aliases=tuple(aliases.split()),
        unbounded_likelihood=unbounded,
    )
    values = [dict(zip(params, example, strict=True)) for example in examples]
    RECORDS[family] = Record(title, formula, source, list((cases or {}).items()), values, remark)
    FAMILIES._add(family)
    return family
