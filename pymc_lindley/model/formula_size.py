"""The limits on a formula's size, checked before the work that would never end."""

from __future__ import annotations

import math
from typing import Any

# The most terms in a formula, levels in a factor, and coefficients in all. Each step of a fit
# takes time as the square of the coefficients or worse, and real models have a few dozen.
MOST_TERMS = MOST_FACTOR_LEVELS = MOST_COEFFICIENTS = 500
# formulaic expands a power of a sum into every ordered product, at about 10 microseconds each.
_MOST_PRODUCTS = 100_000


def _terms_of(symbol: str, counts: list[float], last: Any) -> float:
    """Return the most terms that an operator makes of its operands'; `last` is the last one."""
    if len(counts) == 1 or symbol == "-":
        return counts[0]
    if symbol in ("**", "^") and str(last).isdigit():
        base, power = int(counts[0]), int(str(last))
        if power * math.log(max(base, 2)) > math.log(_MOST_PRODUCTS):
            return math.inf
        return sum(math.comb(base, order) for order in range(1, power + 1))
    if symbol == ":":
        return math.prod(counts)
    return math.prod(counts) + sum(counts) if symbol == "*" else sum(counts)


def require_few_terms(tree: Any) -> None:
    """Refuse formulaic's syntax tree if it could expand into too many terms."""
    nodes, count = [tree], {}
    for node in nodes:  # a long sum is too deep for recursion
        nodes.extend(getattr(node, "args", ()))
    for node in reversed(nodes):
        count[id(node)] = 1.0
        if operands := getattr(node, "args", ()):
            counts = [count[id(operand)] for operand in operands]
            count[id(node)] = _terms_of(node.operator.symbol, counts, operands[-1])
        require_at_most_terms(count[id(node)] - 1)  # the parser adds an intercept


def require_at_most_terms(count: float) -> None:
    """Refuse more than `MOST_TERMS`."""
    if count > MOST_TERMS:
        raise ValueError(
            f"The formula expands into more terms than the limit of {MOST_TERMS}. Note that a*b*c "
            "holds every interaction, and (a + b + c)**2 only those of pairs."
        )


def require_few_levels(factor: str, count: int) -> None:
    """Refuse a factor with more than `MOST_FACTOR_LEVELS`."""
    if count > MOST_FACTOR_LEVELS:
        raise ValueError(
            f"{factor} has {count:,} levels, and the limit for a factor is {MOST_FACTOR_LEVELS}. "
            "If it names units, leave it out. For many groups, use by= (--by), or pool them with a "
            "term such as (1|part)."
        )


def require_few_coefficients(count: int) -> None:
    """Refuse more than `MOST_COEFFICIENTS`."""
    if count > MOST_COEFFICIENTS:
        raise ValueError(
            f"The formula needs {count:,} coefficients or more, and the limit is "
            f"{MOST_COEFFICIENTS}. An interaction needs one for each combination of levels."
        )
