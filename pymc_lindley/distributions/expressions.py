"""Families written as in Python, such as ``"cured(LogNormal)"``: parsed, and never evaluated."""

from __future__ import annotations

import ast
import difflib
import inspect
from collections.abc import Callable
from typing import Any

from pymc_lindley.distributions import generators
from pymc_lindley.distributions.family import Family

Lookup = Callable[[str], Family]

_GENERATORS = {name.replace("_", ""): name for name in generators.__all__}
# No family needs a longer text, and the parser's stack is finite.
_LONGEST = 1000


def _name(node: ast.expr) -> str:
    """Return a name without a prefix such as ``pml.``. An abbreviation may hold hyphens."""
    return node.attr if isinstance(node, ast.Attribute) else ast.unparse(node).replace(" ", "")


def _constant(node: ast.expr) -> str | float | None:
    """Return the string or signed number that `node` is, if it is one."""
    signed = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)
    inner = node.operand if isinstance(node, ast.UnaryOp) and signed else node
    if isinstance(inner, ast.Constant) and isinstance(inner.value, int | float):
        return -float(inner.value) if signed else float(inner.value)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _keywords(call: ast.Call) -> dict[str, Any]:
    values = {str(keyword.arg): _constant(keyword.value) for keyword in call.keywords}
    if wrong := [name for name, value in values.items() if value is None]:
        raise ValueError(f"{wrong[0]} must be a plain number, or a new name in quotes.")
    return values


def _generated(name: str, call: ast.Call, lookup: Lookup) -> Family:
    rule = getattr(generators, name)
    kinds = [parameter.kind for parameter in inspect.signature(rule).parameters.values()]
    count = kinds.count(inspect.Parameter.POSITIONAL_ONLY)
    choices = [_constant(node) for node in call.args[count:]]
    if len(call.args) < count or None in choices or (choices and not inspect.isfunction(rule)):
        wanted = "one family." if count == 1 else "two families; nest the calls for more."
        raise ValueError(f"{name} takes {wanted}")
    return rule(*(_built(node, lookup) for node in call.args[:count]), *choices, **_keywords(call))


def _built(node: ast.expr, lookup: Lookup) -> Family:
    if not isinstance(node, ast.Call):
        return lookup(_name(node))
    called = node.func
    if isinstance(called, ast.Attribute) and called.attr == "fix":
        called = called.value
    if not node.args:
        fixed = _keywords(node)
        if named := [name for name, value in fixed.items() if isinstance(value, str)]:
            raise ValueError(f"{named[0]} must be a number.")
        return _built(called, lookup).fix(**fixed)
    key = _name(called).replace("_", "").replace("-", "").lower()
    if key not in _GENERATORS or _constant(node.args[0]) is not None:
        close = difflib.get_close_matches(key, set(_GENERATORS) - {key}, n=1)
        hint = f"Did you mean {_GENERATORS[close[0]]}? " if close else ""
        raise ValueError(
            f"{_name(called)} is not a generator applied to a family. {hint}"
            "To fix a parameter, name it, as in Weibull(alpha=2)."
        )
    return _generated(_GENERATORS[key], node, lookup)


def parse(text: str, lookup: Lookup) -> Family:
    """Build a family from built-in generators, numbers and the families that `lookup` knows.

    Raises `ValueError`, with the reason, for anything else.
    """
    if len(text) > _LONGEST:
        raise ValueError("It is too long.")
    try:
        return _built(ast.parse(text.strip(), mode="eval").body, lookup)
    except (SyntaxError, RecursionError):
        raise ValueError("Write it as in Python, such as competing(Weibull, GMOIL).") from None
    except (TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None
