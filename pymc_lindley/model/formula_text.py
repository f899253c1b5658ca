"""What a formula's text names, and whether it is safe to evaluate. Nothing here evaluates it."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pymc_lindley.model.formula_size import require_few_terms

Formula = str | Mapping[str, str] | None

_ELEMENTWISE = "log log2 log10 log1p exp sqrt abs square minimum maximum".split()
# All that a formula from a file may call.
SAFE_CALLS = frozenset(
    [
        *"C I Q abs arrhenius bs cc center cr cs exp exp2 log log2 log10 poly scale".split(),
        *"offset standardize Treatment Sum Helmert Diff Poly".split(),
        *(f"contr.{name}" for name in "treatment sum helmert diff poly SAS".split()),
        *(f"np.{name}" for name in _ELEMENTWISE),
    ]
)
_SPAN_A_CONSTANT = {"cr", "cs", "cc"}
_BASES = {"bs", "poly", *_SPAN_A_CONSTANT}
_SAFE_NODES = (
    ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.keyword, ast.List, ast.Tuple,
    ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr, ast.Pow,
    ast.Constant, ast.unaryop, ast.cmpop, ast.expr_context,
)  # fmt: skip

# Text in quotes or backticks. None may hold another kind of quote or an escape, so formulaic
# cannot see its ends elsewhere than we do.
_QUOTED = re.compile(r"""('[^'"`\\]*'|"[^'"`\\]*"|`[^'"`\\]+`)""")
# A term such as "(1|part)", with the plus sign that joins it to the terms before it.
_GROUP = re.compile(r"(?:^|\+)\s*\(\s*1\s*\|\s*(`[^`]+`|[^\W\d][\w. ]*?)\s*\)\s*(?=\+|$)")


class UnsafeFormulaError(ValueError):
    """A formula from a file holds something that would run as Python."""


def quoted(formula: str, columns: Iterable[Any]) -> str:
    """Put backticks around the column names in `formula` that hold dots or spaces."""
    awkward = [
        name
        for name in columns
        if isinstance(name, str) and re.fullmatch(r"[^\W\d]\w*([. ]+\w+)+", name)
    ]
    if not awkward:
        return formula
    names = "|".join(map(re.escape, sorted(awkward, key=len, reverse=True)))
    pattern = rf"""('[^']*'|"[^"]*"|`[^`]*`)|(?<![\w.])({names})(?![\w.(])"""
    return re.sub(pattern, lambda match: match[1] or f"`{match[2]}`", formula)


def texts(formula: Formula) -> list[str]:
    """Return the text for each target."""
    return [formula] if isinstance(formula, str) else list((formula or {}).values())


def split_groups(formula: Formula) -> tuple[Formula, tuple[str, ...]]:
    """Return a formula without its terms like ``(1|part)``, or None, and the columns of those."""
    found = (name.strip("`") for text in texts(formula) for name in _GROUP.findall(text))
    if not (columns := tuple(dict.fromkeys(found))):
        return formula or None, ()
    rest = [_GROUP.sub("", text).strip().removeprefix("+").strip() for text in texts(formula)]
    if not isinstance(formula, Mapping):
        return rest[0] or None, columns
    return {key: text for key, text in zip(formula, rest, strict=True) if text} or None, columns


def parse(formula: str, columns: Iterable[Any] = ()) -> Any:
    """Return formulaic's terms."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    if re.search(r"\(\s*[01]\s*(\+[^()|]*)?\|", _QUOTED.sub("", formula)):
        raise ValueError(
            f"Cannot read the formula {formula!r}. The only term for groups is (1|column), "
            "added to the others."
        )
    try:
        require_few_terms(DefaultFormulaParser().get_ast(text := quoted(formula, columns)))
        parsed = formulaic.Formula(text)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"Cannot read the formula: {str(error).splitlines()[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula) or "1" not in list(parsed):
        raise ValueError(
            f"Write the formula as covariates alone, as in 'age + C(arm)'; got {formula!r}. "
            "The family's own parameters act as the intercept, so it cannot be removed."
        )
    for term in parsed:
        for code in python_factors([term]):
            offsets = sum(map(_is_offset, ast.walk(syntax_tree(code))))
            if offsets > (is_offset(code) and len(term.factors) == 1):
                raise ValueError(f"An offset must be a term by itself, which it is not in {term}.")
    return parsed


def _factors(terms: Any, method: str) -> list[str]:
    return [f.expr for term in terms for f in term.factors if f.eval_method.value == method]


def lookups(terms: Any) -> list[str]:
    """Return the factors of parsed terms that are bare names."""
    return _factors(terms, "lookup")


def python_factors(terms: Any) -> list[str]:
    """Return the factors of parsed terms that are expressions."""
    return _factors(terms, "python")


def syntax_tree(code: str) -> ast.Expression:
    """Parse a factor, reading a name in backticks as ``Q('name')``."""
    plain = re.sub(r"`([^`]*)`", lambda match: f" Q({match[1]!r}) ", code)
    try:
        return ast.parse(plain.strip(), mode="eval")
    except SyntaxError as error:
        raise ValueError(f"Cannot read the formula at {code!r}: {error.msg}.") from None


def _dotted(node: ast.AST) -> str:
    """Return ``a.b.c`` for a name or a chain of attributes, and nothing for other nodes."""
    if isinstance(node, ast.Attribute) and (owner := _dotted(node.value)):
        return f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _names(node: ast.AST) -> Iterator[str]:
    """Yield the names that an expression reads as values."""
    if name := _dotted(node):
        yield name
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and (called := _dotted(node.func)):
        children.remove(node.func)
        if called == "Q":
            yield from (str(child.value) for child in children if isinstance(child, ast.Constant))
        elif "." in called:  # a method, as in age.clip(0)
            yield called.rpartition(".")[0]
    for child in children:
        yield from _names(child)


def _is_offset(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and _dotted(node.func) == "offset"


def is_offset(code: str) -> bool:
    """Tell whether a factor is a call of ``offset``."""
    return _is_offset(syntax_tree(code).body)


class Call(NamedTuple):
    """A function of one covariate, with its other arguments if they are constants."""

    function: str
    variable: str
    options: list[Any]


def _as_call(node: ast.AST) -> Call | None:
    if not isinstance(node, ast.Call) or not (
        given := [*node.args, *(k.value for k in node.keywords)]
    ):
        return None
    first, *rest = given
    named = _dotted(first) or (isinstance(first, ast.Call) and _dotted(first.func) == "Q")
    if not named or not all(isinstance(other, ast.Constant) for other in rest):
        return None
    variable = next(_names(first), "")
    return Call(_dotted(node.func), variable, [ast.literal_eval(other) for other in rest])


def as_call(code: str) -> Call | None:
    """Read a factor such as ``log(volts)``; None for anything more involved."""
    return _as_call(syntax_tree(code).body)


def calls(code: str) -> list[Call]:
    """Return every `Call` within a factor."""
    return [call for node in ast.walk(syntax_tree(code)) if (call := _as_call(node))]


def basis_size(code: str) -> int:
    """Return the columns that a spline or polynomial asks for by its `df` or degree; else 1."""
    sizes = [1]
    for node in ast.walk(syntax_tree(code)):
        if isinstance(node, ast.Call) and _dotted(node.func) in _BASES:
            given = [
                *node.args[1:2],
                *(k.value for k in node.keywords if k.arg in ("df", "degree")),
            ]
            sizes += [
                n.value for n in given if isinstance(n, ast.Constant) and isinstance(n.value, int)
            ]
    return max(sizes)


def with_centred_spline(code: str) -> str:
    """Constrain a cubic spline to mean zero, since its columns would add up to the intercept."""
    call = syntax_tree(code).body
    if not (isinstance(call, ast.Call) and _dotted(call.func) in _SPAN_A_CONSTANT):
        return code
    if any(keyword.arg == "constraints" for keyword in call.keywords):
        return code
    call.keywords.append(ast.keyword("constraints", ast.Constant("center")))
    return ast.unparse(call)


def is_plain(code: str) -> bool:
    """Tell whether a factor holds only arithmetic and `SAFE_CALLS`, and so no statistic."""
    tree = syntax_tree(code)
    return not _objection(tree, set(_names(tree)))


def variables_of(code: str, columns: Iterable[Any] = ()) -> set[str]:
    """Return the covariates that an expression uses."""
    from formulaic.transforms import TRANSFORMS

    known, found = set(columns), set()
    for name in _names(syntax_tree(code)):
        root = name.partition(".")[0]
        if name not in known and root in known:
            found.add(root)
        elif name in known or root not in TRANSFORMS:
            found.add(name)
    return found


def term_variables(terms: Any, columns: Iterable[Any] = ()) -> list[str]:
    """Return the covariates that parsed terms use."""
    known = list(columns)
    return sorted(
        set(lookups(terms)).union(*(variables_of(c, known) for c in python_factors(terms)))
    )


def whole_variables(terms: Any, columns: Iterable[Any]) -> set[str]:
    """Return the covariates whose integers must stay so: they name levels, or may be bits.

    All others are computed with as doubles, whose powers and products do not wrap around.
    """
    known = list(columns)
    exact = (c for c in python_factors(terms) if re.search(r"\bC\(|[&|~^\[]|astype|\.map\(", c))
    return set().union(*(variables_of(code, known) for code in exact))


def formula_variables(formula: Formula, columns: Iterable[Any] = ()) -> list[str]:
    """Return the covariates that a formula uses. Given `columns`, spaces need no backticks."""
    columns, (fixed, groups) = list(columns), split_groups(formula)
    used = (term_variables(parse(text, columns), columns) for text in texts(fixed))
    return sorted(set(groups).union(*used))


def _is_huge_power(node: ast.AST) -> bool:
    """Find a power of plain numbers, such as ``9**9**9**9``, that Python might never finish."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)) or any(_names(node)):
        return False
    return not re.fullmatch(r"[\d.]+ \*\* \(?-?\d{1,3}(\.\d+)?\)?", ast.unparse(node))


def _objection(node: ast.AST, columns: set) -> str:
    """Return the first part of an expression that a formula from a file may not hold."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        allowed = (
            _dotted(children.pop(0)) in SAFE_CALLS
            and set(_names(node) if _dotted(node.func) == "Q" else ()) <= columns
        )
    elif name := _dotted(node):
        # A name that is no column would be looked up among Python's own.
        return "" if name in SAFE_CALLS or (name in columns and "." not in name) else name
    else:
        allowed = isinstance(node, _SAFE_NODES) and not _is_huge_power(node)
    if not allowed:
        return ast.unparse(node)
    return next(filter(None, (_objection(child, columns) for child in children)), "")


def require_safe(formula: Formula, columns: Iterable[Any]) -> None:
    """Refuse a formula from a file unless it holds only columns, arithmetic and `SAFE_CALLS`."""
    known = set(columns)
    for text in texts(split_groups(formula)[0]):
        for code in python_factors(parse(text, known)):
            plain = not re.search(r"""['"`\\#\n]""", _QUOTED.sub("", code))
            if part := _objection(syntax_tree(code), known) if plain else code:
                raise UnsafeFormulaError(
                    f"The stored formula {text!r} holds {part!r}, which is neither a column nor a "
                    "listed transform, and would run as Python. If you trust it, pass it again "
                    "as formula=."
                )
