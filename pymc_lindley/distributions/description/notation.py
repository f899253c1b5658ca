"""The catalogue's plain notation, such as ``S = exp(-lam x^omega)``, as syntax and as LaTeX."""

from __future__ import annotations

import ast
import re

_GREEK = "alpha beta gamma delta theta mu sigma omega Phi".split()
_NAMES = {name: rf"\{name}" for name in (*_GREEK, "exp", "log")} | {"lam": r"\lambda"}
_SIGNS = {ast.Add: " + ", ast.Sub: " - ", ast.Mult: r"\,"}


def parse(text: str) -> ast.expr:
    """Read an expression in which a space multiplies and ``^`` raises to a power."""
    python = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text).replace("^", "**").replace(";", ",")
    return ast.parse(python, mode="eval").body


def equations(text: str) -> dict[str, ast.expr]:
    """Read equations that commas separate, as the right side of each name."""
    pairs = (part.split(" = ") for part in re.split(r", (?=\w+ = )", text) if part)
    return {name: parse(right) for name, right in pairs}


def latex(text: str) -> str:
    """Typeset equations, one to a line."""
    lines = [f"{_name(name)} &= {_typeset(right)}" for name, right in equations(text).items()]
    return r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"


def _name(name: str) -> str:
    return _NAMES.get(name, name if len(name) == 1 else rf"\mathrm{{{name}}}")


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _factor(node: ast.expr) -> str:
    is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
    return _bracketed(_typeset(node)) if is_sum else _typeset(node)


def _typeset(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return _name(name)
        case ast.UnaryOp(ast.USub(), operand):
            return f"-{_factor(operand)}"
        case ast.Call(ast.Name(name), [first, *rest]):
            shapes = r";\, " + ", ".join(map(_typeset, rest)) if rest else ""
            return _name(name) + r"\!" + _bracketed(_typeset(first) + shapes)
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_typeset(left)}}}{{{_typeset(right)}}}"
        case ast.BinOp(left, ast.Pow(), right):
            base = _bracketed(_typeset(left)) if isinstance(left, ast.BinOp) else _typeset(left)
            return f"{base}^{{{_typeset(right)}}}"
        case ast.BinOp(left, op, right):
            head = _factor(left) if isinstance(op, ast.Mult) else _typeset(left)
            return head + _SIGNS[type(op)] + _factor(right)
    return ast.unparse(node)
