"""A parameter's domain, and the link that maps the real line onto it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pymc_lindley.numerics import ops

Bound = float | Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True)
class Parameter:
    """The domain of a parameter, and hints for the search and the priors.

    Parameters
    ----------
    lower, upper : float or callable
        The default domain is positive. A callable takes a mapping of the other parameters
        of the same stage, and is written with `pymc_lindley.ops`.
    closed : bool
        Whether the finite bounds belong to the domain.
    neutral : tuple of float
        Values that give a sub-model. The search fits these, and never ends up below them.
    anchor : float or callable
        1 if the parameter acts like a scale on the stage's input, -1 if like a rate (the
        power of time in its unit). The search and the priors then measure it against the
        data's typical time. A callable may use the parameters that come before it.
    spread : float
        The power of the data's spread that it is proportional to: -1 for a Weibull shape.
    rule : str
        The domain in words, for bounds that are callables.
    time_power : float
        For a real parameter of a lifetime, the power of time in its unit: -1 for Gompertz's shape.
    """

    lower: Bound = 0.0
    upper: Bound = math.inf
    closed: bool = False
    neutral: tuple[float, ...] = ()
    anchor: Bound = 0.0
    spread: float = 0.0
    rule: str = ""
    time_power: float = 0.0

    @property
    def link(self) -> str:
        """The link's name: log, identity, logit, or log gap (the distance to one bound)."""
        if self.upper == math.inf:
            return {0.0: "log", -math.inf: "identity"}.get(self.lower, "log gap")  # type: ignore[arg-type]
        return "log gap" if self.lower == -math.inf else "logit"

    @property
    def dependent(self) -> bool:
        """Whether the domain moves with other parameters."""
        return callable(self.lower) or callable(self.upper)

    def bounds(self, others: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return the lower and upper bound."""
        lower, upper = (b(others) if callable(b) else b for b in (self.lower, self.upper))
        return lower, upper

    def contains(self, value: Any, others: Mapping[str, Any]) -> Any:
        """Tell elementwise whether `value` is in the domain; NaN and infinity never are."""
        lower, upper = self.bounds(others)
        if not self.closed:
            return (value > lower) & (value < upper)
        # A computed bound is rounded, and the user's version of it may round the other way.
        slack = 4e-15 * ops.maximum(upper, -upper) if callable(self.upper) else 0.0
        finite = (value > -math.inf) & (value < math.inf)
        return (value >= lower) & (value <= upper + slack) & finite

    def from_link(self, eta: Any, others: Mapping[str, Any]) -> Any:
        """Map the real line onto the domain, increasingly."""
        lower, upper = self.bounds(others)
        if self.link == "identity":
            return eta
        if self.link == "logit":
            return lower * ops.sigmoid(-eta) + upper * ops.sigmoid(eta)
        return ops.exp(eta) + lower if self.upper == math.inf else upper - ops.exp(-eta)

    def to_link(self, value: Any, others: Mapping[str, Any]) -> Any:
        """Invert `from_link`."""
        lower, upper = self.bounds(others)
        if self.link == "identity":
            return value
        above = 0.0 if self.lower == -math.inf else ops.log(value - lower)
        return above if self.upper == math.inf else above - ops.log(upper - value)

    def centre(self, reference: Any, others: Mapping[str, Any]) -> Any:
        """Return the link value that cancels `reference`, the stage's input at a typical time."""
        if callable(self.anchor):
            return self.anchor(others) * reference
        return float(self.anchor) * reference if self.anchor else 0.0

    def ordinary_change(self, centre: Any, spread: Any) -> Any:
        """Return a large but ordinary change of the link, for data at these positions."""
        if self.link != "identity":
            return 1.0
        size = spread**self.spread
        # It is the later times that such a parameter acts on.
        return size * ops.exp(self.time_power * (centre + spread)) if self.time_power else size

    def describe(self, name: str) -> str:
        """State the domain, as in ``"alpha > 0"``."""
        if self.link == "identity":
            return f"{name} real"
        sign = "<=" if self.closed else "<"
        if self.dependent:
            return f"{name} {self.rule or 'within the bounds that the other parameters set'}"
        if self.upper == math.inf:
            return f"{name} {sign.replace('<', '>')} {self.lower:g}"
        return f"{self.lower:g} {sign} {name} {sign} {self.upper:g}"


def at_links(domains: Mapping[str, Parameter], links: Any) -> dict[str, Any]:
    """Return the values of one stage's parameters, given a link for each in the same order."""
    link_of, values = dict(zip(domains, links, strict=True)), dict[str, Any]()
    for name in sorted(domains, key=lambda name: domains[name].dependent):
        values[name] = domains[name].from_link(link_of[name], values)
    return {name: values[name] for name in domains}
