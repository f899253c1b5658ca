"""The one way from covariates to a design matrix, frozen when a formula meets its data."""

from __future__ import annotations

import ast
import functools
import threading
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.model import formula_size as size
from pymc_lindley.model import formula_text as text
from pymc_lindley.model.covariates import column_of, like, pattern, standard, unseen_level
from pymc_lindley.model.temperature import arrhenius

Columns = Mapping[str, pd.Series]

# formulaic writes to an encoding while it uses it.
_ONE_AT_A_TIME = threading.RLock()
# What a call of offset is evaluated as, since a covariate may be called offset too.
_OFFSET = "_offset"
# The rows of the data that are encoded again, to see whether each depends on the others.
_PROBED = 50
# Every model of a comparison encodes the same few rows, so each encoder's last are remembered.
_LAST_ENCODED: weakref.WeakKeyDictionary[Encoder, tuple[dict, Any]] = weakref.WeakKeyDictionary()
_REMEMBERED_ROWS = 10_000
_NUMBERS = pd.Series([], dtype=float)
_FUNCTIONS = {"arrhenius": arrhenius, _OFFSET: lambda values: np.asarray(values, dtype=float)}


@dataclass(frozen=True, eq=False)
class Encoder:
    """A formula with all that it learned from the data. Each row is then encoded by itself.

    A design has a column for each of `labels`, and then one for the sum of the offsets, if any.

    Attributes
    ----------
    patterns : dict
        The type or the levels of each covariate that is used; None where they are not known.
    labels, terms : tuple of str
        The name of each column that has a coefficient, and the term that it belongs to.
    spec : formulaic.ModelSpec or None
        None if the columns are the covariates themselves.
    statistics : dict
        The values in the data of expressions such as ``age.mean()``.
    row_by_row : bool
        False if a row's encoding depends on the other rows in a way that cannot be frozen.
    """

    patterns: dict[str, Any]
    labels: tuple[str, ...]
    terms: tuple[str, ...]
    spec: Any = None
    statistics: dict[str, Any] = field(default_factory=dict)
    row_by_row: bool = True

    def __call__(self, covariates: pd.DataFrame) -> np.ndarray:
        """Return the design of new covariates."""
        if not self.row_by_row:
            raise ValueError(
                "This formula computes each row from the other rows, so it has no meaning for a "
                "new unit. Make that column beforehand, or use center(x), scale(x) or poly(x, 2)."
            )
        given = {name: column_of(covariates, name) for name in self.patterns}
        before, design = _LAST_ENCODED.get(self, ({}, None))
        if design is None or not all(column.equals(before[n]) for n, column in given.items()):
            design = self._design({n: like(given[n], known) for n, known in self.patterns.items()})
            if len(design) <= _REMEMBERED_ROWS:
                _LAST_ENCODED[self] = {n: column.copy() for n, column in given.items()}, design
        return design.copy()

    def _design(self, columns: Columns) -> np.ndarray:
        if self.spec is None:
            return _finite(np.column_stack([columns[name] for name in self.labels]).astype(float))
        with _ONE_AT_A_TIME:
            self._require_levels(columns)
            return _numbers(_model_matrix(self.spec, columns, self.statistics))

    def _require_levels(self, columns: Columns) -> None:
        """Refuse a new level of a factor such as ``C(grade)``; formulaic would only warn."""
        for code, (_, state) in self.spec.encoder_state.items():
            if "categories" in state and code not in columns:
                found = _evaluate(code, columns, self.statistics, self.spec.transform_state)
                if new := [value for value in _distinct(found) if value not in state["categories"]]:
                    raise unseen_level(code, new, state["categories"])

    @classmethod
    def learn(
        cls, formula: str, covariates: pd.DataFrame, lines: Any = None
    ) -> tuple[Encoder, np.ndarray]:
        """Return the encoder of `formula` on these covariates, and their design."""
        names = tuple(dict.fromkeys(map(str.strip, formula.split("+"))))
        if all(name.isidentifier() and name in covariates for name in names):
            size.require_at_most_terms(len(names))
            columns = {n: column_of(covariates, n, lines) for n in names}
            if all(column.dtype.kind in "iuf" for column in columns.values()):
                # The commonest case does without formulaic, which takes longer than a small fit.
                matrix = np.column_stack([column.to_numpy(float) for column in columns.values()])
                patterns = dict.fromkeys(sorted(names), _NUMBERS)
                return cls(patterns, names, names), _finite(matrix, lines)
        with _ONE_AT_A_TIME:
            return cls._learn_terms(text.parse(formula, covariates.columns), covariates, lines)

    @classmethod
    def _learn_terms(
        cls, terms: Any, covariates: pd.DataFrame, lines: Any
    ) -> tuple[Encoder, np.ndarray]:
        used = text.term_variables(terms, covariates.columns)
        whole = text.whole_variables(terms, covariates.columns)
        columns = {
            name: standard(column_of(covariates, name, lines), whole=name in whole)
            for name in used
            if name in covariates
        }
        _refuse_dates(terms, columns)
        _require_small(terms, columns)
        statistics: dict[str, Any] = {}
        frozen, written = _rewritten(terms, lambda code: _frozen(code, columns, statistics))
        try:
            table = _model_matrix(frozen, columns, statistics, covariates.index)
        except ValueError as error:
            known = ", ".join(map(str, covariates.columns))
            raise ValueError(f"{error} The covariates are {known}.") from None

        def as_written(label: str) -> str:
            for code, original in written.items():
                label = label.replace(code, original)
            return label

        spec = table.model_spec
        owners = {column: str(row.term) for row in spec.structure for column in row.columns}
        kept = [column for column in table.columns[1:] if not column.startswith(_OFFSET + "(")]
        size.require_few_coefficients(len(kept))
        labels = tuple(map(as_written, kept))
        owned = tuple(as_written(owners[column]) for column in kept)
        patterns = {name: pattern(column) for name, column in columns.items()}
        encoder, matrix = cls(patterns, labels, owned, spec, statistics), _numbers(table, lines)
        if not all(map(text.is_plain, text.python_factors(terms))):
            encoder = replace(encoder, row_by_row=encoder._reproduces(columns, matrix))
        return encoder, matrix

    def _reproduces(self, columns: Columns, matrix: np.ndarray) -> bool:
        """Tell whether rows of the data get the same design alone, and in another order."""
        rows = np.linspace(len(matrix) - 1, 0, _PROBED).astype(int)
        for some in (rows, rows[:1], rows[[_PROBED // 2]]):
            try:
                again = self._design(
                    {n: column.iloc[some].reset_index(drop=True) for n, column in columns.items()}
                )
            except ValueError:
                return False
            if not np.allclose(again, matrix[some], rtol=1e-9, atol=0):
                return False
        return True

    @classmethod
    def around(cls, spec: Any, variables: tuple[str, ...], labels: tuple[str, ...]) -> Encoder:
        """Wrap formulaic's encoding, or the None for a sum of numbers, as pickles hold it."""
        patterns = dict.fromkeys(variables)
        for code, (_, state) in spec.encoder_state.items() if spec else ():
            name = code.removeprefix("C(").removesuffix(")")
            if "categories" in state and name in patterns:
                levels = pd.Series(state["categories"])
                patterns[name] = levels if name != code else levels.astype("category")
        return cls(patterns, labels, labels, spec)


def _finite(matrix: np.ndarray, lines: Any = None) -> np.ndarray:
    refuse(~np.isfinite(matrix).all(axis=1), "the formula is not finite", lines=lines)
    return matrix


def _numbers(table: pd.DataFrame, lines: Any = None) -> np.ndarray:
    """Return formulaic's table without its intercept, and with its offsets added up at the end."""
    matrix = table.to_numpy(dtype=float)[:, 1:]
    if (offsets := table.columns[1:].str.startswith(_OFFSET + "(")).any():
        matrix = np.column_stack([matrix[:, ~offsets], matrix[:, offsets].sum(axis=1)])
    return _finite(matrix, lines)


def _refuse_dates(terms: Any, columns: Columns) -> None:
    for name in text.lookups(terms):
        if name in columns and columns[name].dtype.kind in "mM":
            instead = "year" if columns[name].dtype.kind == "M" else "days"
            raise ValueError(
                f"The covariate {name} holds dates or durations, whose unit a formula cannot "
                f"guess. Turn it into a number, as I({name}.dt.{instead}) does, or into levels, "
                f"as C({name}) does."
            )


@np.errstate(all="ignore")
def _model_matrix(source: Any, columns: Columns, statistics: Mapping, index: Any = None) -> Any:
    """Evaluate parsed terms, or the encoding that they gave before."""
    import formulaic

    try:
        return source.get_model_matrix(
            pd.DataFrame(columns, index), context=_FUNCTIONS | dict(statistics), na_action="ignore"
        )
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"Cannot use the formula: {str(error).splitlines()[0]}") from None


@np.errstate(all="ignore")
def _evaluate(code: str, columns: Columns, statistics: Mapping, state: Any = None) -> Any:
    """Return the value of a factor, or of a part of one; no values if it fails."""
    import formulaic

    table, found = pd.DataFrame(columns), []

    # formulaic publishes no way to evaluate one factor, so a term is made that hands it over.
    def keep(value: Any) -> np.ndarray:
        found.append(value)
        return np.zeros(len(table))

    try:
        spec = formulaic.ModelSpec(f"0 + _keep({code})", transform_state=dict(state or {}))
        spec.get_model_matrix(table, context={**_FUNCTIONS, **statistics, "_keep": keep})
    except Exception:  # formulaic meets the same fault next, and says which factor has it
        return []
    return found[0]


def _distinct(values: Any) -> np.ndarray:
    return pd.unique(np.asarray(getattr(values, "__wrapped__", values), dtype=object).ravel())


def _levels(code: str, columns: Columns, lookup: bool) -> int:
    """Count a factor's levels; 0 if it is numeric."""
    if lookup:
        return columns[code].nunique() if code in columns and columns[code].dtype.kind == "O" else 0
    call, as_levels = text.as_call(code), "C(" in code
    if call and call.function == "C" and call.variable in columns:
        return columns[call.variable].nunique()
    used = (columns[name] for name in text.variables_of(code, columns) if name in columns)
    if not as_levels and text.is_plain(code) and all(x.dtype.kind != "O" for x in used):
        return 0
    found = _evaluate(code, columns, {})
    as_levels |= np.asarray(getattr(found, "__wrapped__", found)).dtype.kind in "OU"
    return len(_distinct(found)) if as_levels else 0


def _require_small(terms: Any, columns: Columns) -> None:
    """Refuse a design with too many columns, before it is made."""
    bases = {code: text.basis_size(code) for code in text.python_factors(terms)}
    size.require_few_coefficients(max(bases.values(), default=0))
    levels = functools.cache(lambda code: _levels(code, columns, lookup=code not in bases))
    total = 0
    for term in terms:
        # A term and its margins have a coefficient for each cell; it alone has the contrasts.
        cells = contrasts = 1
        for code in (f.expr for f in term.factors):
            size.require_few_levels(code, levels(code))
            cells *= max(levels(code), bases.get(code, 1))
            contrasts *= max(levels(code) - 1, bases.get(code, 1))
            size.require_few_coefficients(cells - 1)
        total += contrasts
    size.require_few_coefficients(total - 1)


def _frozen(code: str, columns: Columns, statistics: dict[str, Any]) -> str:
    """Replace each statistic of the data in a factor by a name, and note its value."""
    if text.is_plain(code) or not columns:
        return code
    rows, before = len(next(iter(columns.values()))), len(statistics)

    class Freeze(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if isinstance(node, ast.Call | ast.Subscript):
                value = _evaluate(part := ast.unparse(node), columns, {})
                summary = np.isscalar(value) or isinstance(value, pd.Timestamp | pd.Timedelta)
                summary |= isinstance(value, np.ndarray | pd.Series) and value.size < rows
                if summary and columns.keys() & text.variables_of(part, columns):
                    statistics[name := f"_statistic_{len(statistics)}_"] = value
                    return ast.Name(name)
            return self.generic_visit(node)

    tree = Freeze().visit(text.syntax_tree(code))
    return ast.unparse(tree) if len(statistics) > before else code


def _rewritten(terms: Any, freeze: Callable[[str], str]) -> tuple[Any, dict[str, str]]:
    """Return the terms to evaluate, and how the user wrote each factor that was changed."""
    from formulaic import SimpleFormula
    from formulaic.parser.types import Factor, Term

    changed, alone = {}, {str(term.factors[0].expr) for term in terms if len(term.factors) == 1}
    for code in dict.fromkeys(text.python_factors(terms)):
        new = freeze(code)
        if code in alone:
            new = text.with_centred_spline(new)
        if text.is_offset(code):
            new = _OFFSET + new.removeprefix("offset")
        if new != code:
            changed[code] = Factor(new, eval_method="python")
    rewritten = [Term([changed.get(f.expr, f) for f in term.factors]) for term in terms]
    return SimpleFormula(rewritten), {factor.expr: code for code, factor in changed.items()}
