"""Docstrings and signatures that name a family's own parameters, for ``help`` and IPython."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
import types
from collections.abc import Callable
from typing import Any

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.description.meanings import meanings
from pymc_lindley.distributions.description.record import RECORDS

_WIDTH = 88
# The entry of a method's general docstring that the family's parameters replace.
_GENERAL_ENTRY = re.compile(r"^\*args.*\n(?:    .*\n)*", re.M)


def _entries(family: Definition) -> str:
    """Return the parameters as the entries of a numpydoc section."""
    texts, domains = meanings(family.chain), family.chain.parameters
    return "".join(
        f"{name} : float or array_like, {domains[name].describe(name)}\n"
        + textwrap.indent(textwrap.fill(texts[name], _WIDTH - 4), "    ")
        + "\n"
        for name in family.params
    )


def family_doc(family: Definition) -> str:
    """Return the docstring of a family: built in, generated, or a user's own."""
    parameters = f"Parameters\n----------\n{_entries(family)}" if family.params else ""
    if (record := RECORDS.get(family)) is None:
        head = family.doc or f"The family {family.name}."
        return head if "\nParameters\n" in head else f"{head}\n\n{parameters}"
    support = "real x" if family.chain.whole_line else "x > 0"
    values = ", ".join(f"{name}={value:g}" for name, value in record.examples[0].items())
    cases = [f"- {f'At {at}' if at else 'Always'}: ``{law}``" for at, law in record.cases]
    blocks = [
        f"{record.title}.",
        f"``{record.formula}``, for {support}.",
        textwrap.fill(f"{record.legend} {record.remark}", _WIDTH),
        parameters.rstrip(),
        "Notes\n-----\n" + textwrap.fill(f"Source: {record.source}.", _WIDTH),
        *(["Special cases:", "\n".join(cases)] if cases else []),
        "Examples\n--------\n>>> import pymc as pm, pymc_lindley as pml\n"
        f">>> median = pml.{family.name}.freeze({values}).median()\n"
        f'>>> with pm.Model():\n...     life = pml.{family.name}("life", {values})',
    ]
    return "\n\n".join(blocks) + "\n"


def signature(family: Definition, method: Callable, *, keywords: bool = True) -> inspect.Signature:
    """Return a method's signature with the family's parameters in place of ``*args``."""
    general = inspect.signature(method)
    *first, _, rest = (p.replace(annotation=p.empty) for p in general.parameters.values())
    try:
        own = [inspect.Parameter(name, rest.POSITIONAL_OR_KEYWORD) for name in family.params]
        return inspect.Signature([*first, *own, rest] if keywords else [*first, *own])
    except ValueError:  # a parameter was given a name that Python does not allow here
        return general


class ForEachFamily:
    """An attribute that is `general` on the class, and ``own(family)`` on a family."""

    def __init__(self, general: Any, own: Callable[[Any], Any]) -> None:
        self.general, self.own = general, own

    def __get__(self, family: Any, owner: type) -> Any:
        return self.general if family is None else self.own(family)


def with_parameters(method: Callable, *, keywords: bool) -> Any:
    """Return `method` as a class attribute that shows each family's parameters."""

    def bound(family: Definition) -> Any:
        @functools.wraps(method)
        def own(*args: Any, **kwargs: Any) -> Any:
            return method(*args, **kwargs)

        general = inspect.getdoc(method) or ""
        own.__doc__ = _GENERAL_ENTRY.sub(lambda _: _entries(family), general)
        own.__signature__ = signature(family, method, keywords=keywords)  # type: ignore[attr-defined]
        # Kept on the family, where Python looks first from now on.
        return vars(family).setdefault(method.__name__, types.MethodType(own, family))

    return ForEachFamily(method, bound)
