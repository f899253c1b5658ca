"""Rewriting a formula in logarithms, so that a probability keeps its digits at both ends.

A logarithm that is exact also where it is next to 0 holds both p and 1 - p. Products, powers
and exponentials pass that on by themselves. The rules here are for sums and special functions.
What no rule fits is computed as it was written.
"""

from __future__ import annotations

import functools
import math

from pymc_lindley.numerics import algebra
from pymc_lindley.numerics.algebra import remembered
from pymc_lindley.numerics.expression import ONE, ZERO, Expr, as_expr, call, product, total

# The logarithm of a difference needs that of a difference of logarithms, to this depth.
_DEPTH = 2


def _log_share(odds: Expr) -> Expr:
    """Return the logarithm of the probability that has these log odds."""
    return -call("softplus", -odds)


def _log_odds(e: Expr) -> tuple[float, Expr] | None:
    """Return the upper bound of a bounded function, and the log odds of its share of that."""
    u, *shapes = e.args
    shapes = [exact(shape) for shape in shapes]
    if e.kind == "sigmoid":
        return 1.0, exact(u)
    if e.kind == "ndtr":
        return 1.0, call("normal_odds", exact(u))
    if e.kind == "gammainc":
        return 1.0, call("gamma_odds", log_abs(u), *shapes)
    if e.kind == "betainc":
        return 1.0, call("beta_odds", log_abs(u) - log_abs(1 - u), *shapes)
    if e.kind == "arctan" and u.sign == 1:  # arctan(u) + arctan(1 / u) is a right angle
        return math.pi / 2, call("log_arctan", log_abs(u)) - call("log_arctan", -log_abs(u))
    return None


def _log_of_function(e: Expr, depth: int) -> Expr:
    u = e.args[0]
    if e.kind == "exp":
        return exact(u)
    if e.kind == "softplus":
        return call("log_softplus", u)
    if e.kind == "log" and e.sign and exact(e) is not e:
        return log_abs(exact(e), depth)
    if e.kind == "where":
        return call("where", exact(u), *(log_abs(arg, depth) for arg in e.args[1:]))
    if e.kind == "arcsin" and u.sign == 1:
        return call("log_arcsin", log_abs(u))
    if e.kind == "sin" and algebra.is_acute(u):  # sin^2 has the odds tan^2
        log_tan = call("log_sin", log_abs(u)) - call("log_sin", log_abs(math.pi / 2 - u))
        return _log_share(2 * log_tan) / 2
    if bounded := _log_odds(e):
        return math.log(bounded[0]) + _log_share(bounded[1])
    return _plain_log(e)


def _plain_log(e: Expr) -> Expr:
    value = _with_exact_arguments(e)
    return call("log", e.sign * value if e.sign else call("abs", value))


def _sides(e: Expr) -> tuple[Expr, Expr]:
    """Return the positive sums P and N of ``e = P - N``; every term must have a known sign."""
    above = total((term, c) for term, c in e.terms.items() if c * term.sign > 0)
    return above, above - e


def _log_of_positive_terms(e: Expr, depth: int) -> Expr:
    if constant := abs(e.terms.get(ONE, 0.0)):
        rest = log_abs(e - e.terms[ONE], depth)
        return math.log(constant) + call("softplus", rest - math.log(constant))
    logs = [log_abs(c * term, depth) for term, c in e.terms.items()]
    return functools.reduce(lambda a, b: call("log_sum", a, b), logs)


def _log_of_difference(e: Expr, depth: int) -> Expr:
    """Return ``log(P - N) = log P + log(1 - exp(-d))``, where ``d = log P - log N``."""
    above, below = (log_abs(side, depth) for side in _sides(e.sign * e))
    lead = above - below
    if depth == 0 or (0 in lead.term_signs and len(lead.terms) > 1):
        return above + call("log1mexp", -lead)
    log_lead = log_abs(lead, depth - 1)
    if log_lead.kind == "log_softplus":
        return above + _log_share(log_lead.args[0])
    return above + _log_share(call("log_expm1_exp", log_lead))


def _over_one_denominator(e: Expr) -> Expr | None:
    """Return ``1 - N / D`` as ``(D - N) / D``, if D is a difference and a term then cancels."""
    factors = e.args[1].factors[1].items()
    bottom = product((b, -power) for b, power in factors if power < 0 and not algebra.one_signed(b))
    parts = [(term * bottom, c) for term, c in e.terms.items()]
    if bottom is ONE or len(total(parts).terms) >= sum(len(part.terms) for part, _ in parts):
        return None
    return _with_known_sign(total(parts) / bottom)


def _rearranged(e: Expr) -> Expr | None:
    """Return a sum of mixed signs in a form that suits the rules better, if there is one."""
    constant, unknown = e.terms.get(ONE, 0.0), 0 in e.term_signs
    if constant and len(e.terms) == 2:
        if (term := e.args[1]).kind == "where":
            return call(
                "where", term.args[0], *(constant + e.numbers[1] * a for a in term.args[1:])
            )
        # Multiplying out 1 - p would cost its logarithm the digits next to 0.
        if (found := _over_one_denominator(e)) is not None or not unknown:
            return found
    if (positive := algebra.without_subtraction(e)) is not None:
        return positive
    rest = algebra.factored(e - constant)
    return constant + rest if unknown and len(e.terms) > 1 + len(rest.terms) == 2 else None


def _log_of_any_terms(e: Expr, depth: int) -> Expr:
    """Add terms of unknown sign in units of their joint size, so that none underflows."""
    sizes = [
        product((base, power) for base, power in term.factors[1].items() if base.sign == 1)
        for term in e.args
    ]
    unit = _log_of_positive_terms(total((size, 1) for size in sizes), depth)
    shares = (
        exact(term / size) * call("exp", log_abs(size, depth) - unit)
        for term, size in zip(e.args, sizes, strict=True)
    )
    return unit + call("log", e.sign * total(zip(shares, e.numbers, strict=True)))


def _log_of_sum(e: Expr, depth: int) -> Expr:
    factor, rest = algebra.common_factor(e)
    if factor is not ONE:
        return log_abs(factor * rest, depth)
    if algebra.one_signed(e):
        return _log_of_positive_terms(e, depth)
    if (other := _rearranged(e)) is not None:
        return log_abs(other, depth)
    if e.sign and 0 not in e.term_signs:
        return _log_of_difference(e, depth)
    if e.sign * (constant := e.terms.get(ONE, 0.0)) > 0:
        return math.log(abs(constant)) + call("log1p", exact(e - constant) / constant)
    return _log_of_any_terms(e, depth) if e.sign else _plain_log(e)


def _sign_made_plain(e: Expr) -> Expr:
    """Write ``P - N``, which changes sign, as ``N d exprel(d)`` with ``d = log P - log N``.

    In a ratio such as ``(a^G - 1) / (a - 1)`` the factors that change sign then cancel.
    """
    if e.kind != "sum" or len(e.terms) != 2 or e.term_signs != {1, -1}:
        return e
    above, below = _sides(e)
    lead = log_abs(above) - log_abs(below)
    return below * algebra.factored(lead) * call("exp", call("log_exprel", lead))


def _with_known_sign(e: Expr) -> Expr | None:
    """Return a product whose factors change sign together as one whose factors keep theirs."""
    scale, bases = e.factors
    other = product((base if base.sign else _sign_made_plain(base), p) for base, p in bases.items())
    return scale * other if other.sign else None


def _log_of_product(e: Expr, depth: int) -> Expr:
    if not e.sign and (other := _with_known_sign(e)) is not None:
        return log_abs(other, depth)
    bases = e.factors[1].items()
    changing = product((base, power) for base, power in bases if not base.sign)
    known = total((log_abs(base, depth), power) for base, power in bases if base.sign)
    return known + _plain_log(changing)


@remembered
def log_abs(e: Expr, depth: int = _DEPTH) -> Expr:
    """Return ``log|e|``, in a form that neither overflows nor cancels."""
    if e.constant is not None:
        return as_expr(math.log(abs(e.constant)) if e.constant else -math.inf)
    if e.kind == "input":
        return _plain_log(e)
    if e.kind == "product":
        return _log_of_product(e, depth)
    if e.kind != "sum":
        return _log_of_function(e, depth)
    if len(e.terms) == 1:
        return math.log(abs(e.numbers[0])) + log_abs(e.args[0], depth)
    return _log_of_sum(e, depth)


def _with_sign_of(e: Expr) -> Expr:
    """Return a tree with the sign of `e`, less the factors whose sign is known."""
    if e.sign:
        return as_expr(e.sign)
    if e.kind == "sum" and len(e.terms) > 1:
        factor, rest = algebra.common_factor(e)
        return exact(e) if factor is ONE else _with_sign_of(factor) * _with_sign_of(rest)
    scale, bases = e.factors
    if e in bases:
        return exact(e)
    if (other := _with_known_sign(e)) is not None:
        return as_expr(other.sign)
    return scale * product((_with_sign_of(base), 1) for base, power in bases.items() if power % 2)


def log_of_positive(e: Expr) -> Expr:
    """Return the logarithm of a chance or a density. One below 0 counts as 0, never as its size."""
    if (signed := _with_sign_of(e)).sign == 1:
        return log_abs(e)
    return log_abs(e) + call("log", call("where", call("less", signed, ZERO), ZERO, ONE))


def _with_exact_arguments(e: Expr) -> Expr:
    if e.kind == "input":
        return e
    args = [exact(arg) for arg in e.args]
    if e.kind == "sum":
        return total(zip(args, e.numbers, strict=True))
    if e.kind == "product":
        return product(zip(args, e.numbers, strict=True))
    return call(e.kind, *args)


def _may_overflow(base: Expr) -> bool:
    return base.sign == 1 and any(node.kind in ("exp", "sigmoid") for node in base.walk())


def _distance_from_constant(e: Expr) -> Expr:
    """Return ``c - p`` as ``-c expm1(log(p / c))``, if p is more than a parameter."""
    (constant, weight), term = e.numbers, e.args[1]
    if not _may_overflow(term):
        return _with_exact_arguments(e)
    return -constant * call("expm1", log_abs(term * (-weight / constant)))


@remembered
def exact(e: Expr) -> Expr:
    """Return `e` with its logarithms, large factors and ``1 - p`` in their safe forms."""
    if e.kind == "log" and e.args[0].sign == 1:
        return log_abs(e.args[0])
    if e.kind == "product":
        large = {
            base: power
            for base, power in e.factors[1].items()
            if base.kind in ("exp", "sum") and _may_overflow(base)
        }
        rest = product([(e, 1), (product(large.items()), -1)])
        return call("exp", log_abs(product(large.items()))) * _with_exact_arguments(rest)
    if e.kind == "sum" and len(e.terms) > 1:
        factor, rest = algebra.common_factor(e)
        if factor is not ONE and ONE in rest.terms:
            return exact(factor) * exact(rest)
        if len(e.terms) == 2 and e.args[0] is ONE and e.term_signs == {1, -1}:
            return _distance_from_constant(e)
    return _with_exact_arguments(e)
