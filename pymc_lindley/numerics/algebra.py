"""Differentiating a formula, and removing the subtractions that algebra can remove."""

from __future__ import annotations

import functools
import math

import numpy as np

from pymc_lindley.numerics.expression import ONE, ZERO, Expr, as_expr, call, product, total

# Multiplying out is given up after so many brackets, or at so many terms.
_MOST_BRACKETS, _MOST_TERMS = 6, 24
# A formula has far fewer distinct nodes than this.
remembered = functools.lru_cache(maxsize=2048)


def one_signed(e: Expr) -> bool:
    """Tell whether all terms have one known sign, so that adding them loses nothing."""
    return e.term_signs in ({1}, {-1})


def common_factor(e: Expr, *, denominators: bool = False) -> tuple[Expr, Expr]:
    """Split a sum into the factors that its terms share, and the rest."""
    tables = [term.factors[1] for term in e.terms]
    shared = {}
    for base in dict.fromkeys(base for table in tables for base in table):
        powers = [table.get(base, 0.0) for table in tables]
        if min(powers) > 0 or (denominators and base.sign):
            shared[base] = min(powers)
        elif max(powers) < 0:
            shared[base] = max(powers)
    factor = product(shared.items())
    return factor, total((product([(term, 1), (factor, -1)]), c) for term, c in e.terms.items())


def factored(e: Expr) -> Expr:
    """Return a sum with its common factors taken out."""
    factor, rest = common_factor(e)
    return factor * rest


def _one_bracket_opened(e: Expr) -> Expr | None:
    """Multiply out the largest bracket that holds a subtraction, or else the largest of all."""
    brackets = [
        base
        for term in e.terms
        for base, power in term.factors[1].items()
        if base.kind == "sum" and power >= 1
    ]
    if not brackets:
        return None
    bracket = max(brackets, key=lambda base: (not one_signed(base), base.rank))
    parts = []
    for term, coefficient in e.terms.items():
        if term.factors[1].get(bracket, 0) >= 1:
            rest = product([(term, 1), (bracket, -1)])
            parts += [(rest * inner, coefficient * c) for inner, c in bracket.terms.items()]
        else:
            parts.append((term, coefficient))
    return total(parts)


def without_subtraction(e: Expr) -> Expr | None:
    """Multiply out a sum until its terms have one sign; None if they never do."""
    found: Expr | None = e
    for _ in range(_MOST_BRACKETS):
        if found is None or len(found.terms) > _MOST_TERMS:
            break
        if one_signed(found):
            return found
        found = _one_bracket_opened(found)
    return None


def quotient(top: Expr, bottom: Expr) -> Expr:
    """Divide. If `bottom` is `top` plus a positive gap, return ``1 / (1 + gap / top)``.

    That form, and its mirror image, keep the digits of the ratio's distance from 1. It is tried
    on each bracket of `top` too.
    """
    if len(bottom.terms) < 2 or top.sign != 1 or bottom.sign != 1 or top.constant is not None:
        return top / bottom
    brackets = [base for base, power in top.factors[1].items() if base.kind == "sum" and power == 1]
    for part in (top, *brackets):
        if (gap := without_subtraction(bottom - part)) is not None:
            gap = factored(gap)
            ratio = (1 + gap / part) ** -1.0 if gap.sign > 0 else 1 - gap / bottom
            return ratio * (top / part)
    return top / bottom


def is_acute(angle: Expr) -> bool:
    """Tell whether an angle stays between 0 and a right angle."""
    return angle.sign == 1 and (math.pi / 2 - angle).sign == 1


def cosine(angle: Expr) -> Expr:
    """Return the cosine. That of an acute angle is a sine, which is exact next to its zero."""
    return call("sin", math.pi / 2 - angle) if is_acute(angle) else call("cos", angle)


def _tidied(e: Expr) -> Expr:
    if len(e.terms) < 2:
        return e
    factor, rest = common_factor(e, denominators=True)
    positive = None if one_signed(e) and len(rest.terms) > 1 else without_subtraction(rest)
    return factored(e) if positive is None else factor * factored(positive)


def _slope(e: Expr) -> Expr:
    """Return the derivative of a function in its first argument."""
    u, *shapes = e.args
    if e.kind == "gammainc":
        return call("exp", call("gamma_log_density", call("log", u), *shapes)) / u
    if e.kind == "betainc":
        log_odds = call("log", u) - call("log", 1 - u)
        return call("exp", call("beta_log_density", log_odds, *shapes)) / u / (1 - u)
    rules = {
        "exp": lambda: e,
        "log": lambda: ONE / u,
        "sin": lambda: cosine(u),
        "cos": lambda: -call("sin", u),
        "arcsin": lambda: ((1 - u) * (1 + u)) ** -0.5,
        "arctan": lambda: ONE / (1 + u * u),
        "erfcx": lambda: 2 * u * e - 2 / np.sqrt(np.pi),
        "sigmoid": lambda: e * (1 - e),
        "ndtr": lambda: call("exp", -u * u / 2) / np.sqrt(2 * np.pi),
    }
    if e.kind not in rules:
        raise TypeError(f"the argument of {e.kind} may hold parameters only")
    return rules[e.kind]()


@remembered
def derivative(e: Expr, by: Expr) -> Expr:
    """Return the derivative in the input `by`."""
    slopes = [derivative(arg, by) for arg in e.args]
    if e.kind == "less" or all(slope is ZERO for slope in slopes):
        return as_expr(e is by)
    if e.kind == "sum":
        return _tidied(total(zip(slopes, e.numbers, strict=True)))
    if e.kind == "product":
        # The largest factor often holds the product of the others, whose derivative then recurs.
        base, power = e.args[-1], e.numbers[-1]
        rest = product([(e, 1), (base, -power)])
        own = power * product([(base, power - 1), (slopes[-1], 1), (rest, 1)])
        return _tidied(own + product([(base, power), (derivative(rest, by), 1)]))
    if e.kind == "where":
        return call("where", e.args[0], *slopes[1:])
    if any(slope is not ZERO for slope in slopes[1:]):
        raise TypeError(f"the shapes of {e.kind} may hold parameters only")
    return _slope(e) * slopes[0]
