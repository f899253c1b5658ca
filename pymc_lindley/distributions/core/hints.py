"""Reading from a cdf which parameters carry the unit of time, for the search and the priors.

In ``theta / x`` or ``beta * x**alpha`` the factor has a unit, and the power is a shape.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.numerics import algebra
from pymc_lindley.numerics.expression import Expr
from pymc_lindley.numerics.log_forms import log_abs


class _TimesShape(NamedTuple):
    """An anchor that is a multiple of a shape."""

    factor: float
    shape: str

    def __call__(self, params: Mapping[str, Any]) -> Any:
        return self.factor * params[self.shape]


def _power_of_time(e: Expr, position: Expr, names: Mapping[Expr, str]) -> tuple[float, str] | None:
    """Return c and the name of a, if `e` is proportional to ``x**(c a)``; "" for ``x**c``."""
    if e.kind not in ("product", "exp") or e.sign != 1:
        return None
    try:
        factor, bases = algebra.derivative(log_abs(e), position).factors
    except TypeError:  # it holds more than powers
        return None
    if not bases:
        return (factor, "") if factor else None
    (base, power), *others = bases.items()
    return (factor, names[base]) if base in names and power == 1 and not others else None


def read(
    cdf: Expr, position: Expr, names: Mapping[Expr, str], domains: Mapping[str, Parameter]
) -> dict[str, Parameter]:
    """Return `domains` with anchors and shapes marked, and the shapes first."""
    found = dict(domains)
    if any(domain.anchor or domain.spread for domain in domains.values()):
        return found
    powers = {e: power for e in cdf.walk() if (power := _power_of_time(e, position, names))}
    shapes = {shape for _, shape in powers.values() if shape and domains[shape].link == "log"}
    for shape in shapes:
        found[shape] = dataclasses.replace(found[shape], spread=-1)
    for e, (factor, shape) in powers.items():
        own = [base for base in e.factors[1] if base in names and names[base] not in shapes]
        if len(own) != 1 or (shape and shape not in shapes):
            continue
        name, anchor = names[own[0]], -factor / e.factors[1][own[0]]
        if found[name].link == "log" and not found[name].anchor:
            stated: Any = _TimesShape(anchor, shape) if shape else anchor
            found[name] = dataclasses.replace(found[name], anchor=stated)
    return dict(sorted(found.items(), key=lambda item: item[0] not in shapes))
