"""Accelerated tests: the laws that tie life to stress, and the conditions that were tested."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions, temperature
from pymc_lindley.model import formula_text as text
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.history import changes, unwatched
from pymc_lindley.model.specification import Specification

# With more sets of conditions than this, a covariate is a measurement and not a test level.
MOST_LEVELS = 12
_LOG_BASES = {"log": np.e, "log10": 10.0, "log2": 2.0}


class LifeStress(NamedTuple):
    """A term of a formula on time that is a law with a name of its own.

    `factor` times the `coefficient` is the figure that `label` names. Log life is a straight line
    in the `axis` of the covariate `variable`. `kind` is ``"arrhenius"`` or ``"power"``.
    """

    coefficient: str
    kind: str
    variable: str
    label: str
    factor: float
    axis: Callable[[Any], Any]


def _named_law(coefficient: str, call: text.Call) -> LifeStress | None:
    if call.function == "arrhenius":
        axis = partial(temperature.arrhenius, unit=next(iter(call.options), "C"))
        return LifeStress(
            coefficient, "arrhenius", call.variable, "Activation energy (eV)", 1.0, axis
        )
    if base := _LOG_BASES.get(call.function.removeprefix("np.")):
        label = f"Power-law exponent of {call.variable}"
        return LifeStress(coefficient, "power", call.variable, label, 1 / np.log(base), np.log)
    return None


def life_stress_laws(spec: Specification) -> list[LifeStress]:
    """Find the activation energies and power-law exponents among a model's coefficients.

    A coefficient is one only if it stretches time and its covariate is in no other term.
    """
    effect = next((e for e in spec.effects if e.target == INTERCEPT), None)
    if effect is None or spec.family.chain.whole_line:
        return []
    terms, found = list(text.parse(effect.formula, effect.variables)), []
    uses = [name for term in terms for name in text.term_variables([term], effect.variables)]
    uses += [name for other in spec.effects if other is not effect for name in other.variables]
    coefficients = dict(zip(effect.encoder.labels, effect.names, strict=True))
    for code in text.python_factors(term for term in terms if len(term.factors) == 1):
        if code in coefficients and (call := text.as_call(code)) and uses.count(call.variable) == 1:
            found.append(_named_law(coefficients[code], call))
    return [law for law in found if law is not None]


def _arrhenius_factors(formula: text.Formula, data: Lifetimes) -> Iterator[str]:
    """Yield the factors of the formulas that use ``arrhenius``."""
    if data.covariates is None:
        return
    for part in text.texts(text.split_groups(formula)[0]):
        if "arrhenius" in part:  # parsing takes longer than a small fit
            yield from text.python_factors(text.parse(part, data.covariates.columns))


def _temperatures(formula: text.Formula, data: Lifetimes) -> Iterator[tuple[text.Call, np.ndarray]]:
    """Yield each call of ``arrhenius`` on a column of numbers, and that column."""
    if data.covariates is None:
        return
    for code in _arrhenius_factors(formula, data):
        for call in text.calls(code):
            column = data.covariates.get(call.variable)
            if call.function == "arrhenius" and column is not None:
                values = pd.to_numeric(np.ravel(column), errors="coerce").astype(float)
                if np.isfinite(values).all():
                    yield call, values


def _computed_temperatures(formula: text.Formula, data: Lifetimes) -> Iterator[str]:
    """Yield each expression, such as ``ambient + rise``, that ``arrhenius`` gets with no unit."""
    for code in _arrhenius_factors(formula, data):
        for node in ast.walk(text.syntax_tree(code)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "arrhenius":
                given = [*node.args, *(keyword.value for keyword in node.keywords)]
                if len(given) == 1 and text.as_call(ast.unparse(node)) is None:
                    yield ast.unparse(given[0])


def _written(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def _unit_question(name: str, values: np.ndarray, unit: str) -> str:
    return (
        f"Is {name} in {'kelvin' if unit == 'Kelvin' else unit}? It runs from {values.min():g} to "
        f"{values.max():g}, and arrhenius takes degrees Celsius unless told. Write "
        f"arrhenius({_written(name)}, '{unit[0]}') if so, and arrhenius({_written(name)}, 'C') "
        "if not."
    )


def require_temperature_unit(formula: text.Formula, data: Lifetimes) -> None:
    """Ask before a new fit reads as Celsius what is nearly certain to be in another unit."""
    for call, values in _temperatures(formula, data):
        if not call.options and (unit := temperature.evident_unit(call.variable, values)):
            raise ValueError(_unit_question(call.variable, values, unit))


def _unit_notes(formula: text.Formula, data: Lifetimes) -> list[cautions.Note]:
    """Question or state the unit of each temperature that is taken as Celsius by default."""
    notes, assumed = [], list(_computed_temperatures(formula, data))
    for call, values in _temperatures(formula, data):
        if call.options:
            continue
        if unit := temperature.suspected_unit(call.variable, values):
            question = _unit_question(call.variable, values, unit)
            notes.append(cautions.doubt("temperature unit", question))
        elif not temperature.says(call.variable, "Celsius"):
            assumed.append(_written(call.variable))
    for name in assumed:
        sentence = (
            f"{name} is taken to be in degrees Celsius. If it is not, write "
            f"arrhenius({name}, 'F') or 'K'."
        )
        notes.append(cautions.remark("temperature unit", sentence))
    return notes


def _unlinked_steps(spec: Specification, data: Lifetimes) -> bool:
    """Tell whether rows without units look like spells: most stops are another row's entry."""
    on_time = next((e for e in spec.effects if e.target == INTERCEPT), None)
    if on_time is None or data.unit is not None or data.entry is None:
        return False
    entered, stopped = data.entry > 0, data.upper == np.inf
    ends = pd.Series(data.weight[stopped]).groupby(data.lower[stopped]).sum()
    starts = pd.Series(data.weight[entered]).groupby(data.entry[entered]).sum()
    if not (starts <= ends.reindex(starts.index)).all() or starts.sum() <= ends.sum() / 2:
        return False
    before = {*zip(data.lower[stopped], map(tuple, on_time.matrix[stopped]), strict=True)}
    after = {*zip(data.entry[entered], map(tuple, on_time.matrix[entered]), strict=True)}
    return not after <= before


def _unused_stresses(spec: Specification, data: Lifetimes) -> list[str]:
    """Name the numeric columns that step within a life, if the model has no formula at all."""
    if spec.effects or data.covariates is None or data.repair is not None or not data.has_spells:
        return []
    columns = data.covariates.select_dtypes("number").dropna(axis=1)
    return [str(n) for n, x in columns.items() if changes(data, x.to_numpy()[:, None]).any()]


def assumptions(spec: Specification, data: Lifetimes) -> list[cautions.Note]:
    """Return what any figure assumes about the stresses: their unit, and how wear carries over."""
    notes = _unit_notes(spec.formula, data)
    if spec.history is not None:
        sentence = (
            "The stress changes within a life, so the wear of its spells adds up (cumulative "
            "exposure). Predictions are for constant conditions."
        )
        if (unwatched(data) & (data.weight > 0)).any():
            sentence += (
                " While a unit was not watched, it is taken to be at its next spell's stress."
            )
        notes.append(cautions.remark("cumulative exposure", sentence))
    if _unlinked_steps(spec, data):
        sentence = (
            "Rows enter where others stop, at another stress, as the spells of a step-stress test "
            "do. They are taken for separate units, so no wear carries over. If they are spells, "
            "name each row's unit: unit= (--unit)."
        )
        notes.append(cautions.doubt("unlinked spells", sentence))
    if stresses := _unused_stresses(spec, data):
        sentence = (
            f"No formula uses what changes between a unit's spells: {', '.join(stresses)}. So the "
            "figures hold only under the same schedule. For a step-stress test, put the stress in "
            "a formula, as in formula='log(volts)'."
        )
        notes.append(cautions.remark("unused stress", sentence))
    return list(dict.fromkeys(notes))


def conditions(spec: Specification, data: Lifetimes) -> pd.DataFrame:
    """Return the columns of the data's covariates that the formulas use."""
    if not spec.effects or data.covariates is None:
        raise ValueError("This needs a model with a formula, such as 'arrhenius(celsius)'.")
    used = {name for effect in spec.effects for name in effect.variables}
    return data.covariates[[name for name in data.covariates if str(name) in used]]


def _names_levels(code: str) -> bool:
    """Tell whether a factor is ``C(column)``, with or without contrasts."""
    node = text.syntax_tree(code).body
    if not isinstance(node, ast.Call):
        return False
    call = text.as_call(ast.unparse(ast.Call(node.func, node.args[:1], [])))
    return call is not None and call.function == "C"


def quantities(spec: Specification, data: Lifetimes) -> pd.DataFrame:
    """Return the `conditions` that have a range: numbers that are not taken only as labels."""
    measured: set[str] = set()
    for effect in spec.effects:
        if "C" not in effect.formula:  # parsing takes longer than a small fit
            measured.update(effect.variables)
            continue
        terms = text.parse(effect.formula, effect.variables)
        measured.update(text.lookups(terms))
        for code in text.python_factors(terms):
            if not _names_levels(code):
                measured.update(text.variables_of(code, effect.variables))
    used = conditions(spec, data)
    return used[[n for n, x in used.items() if str(n) in measured and x.dtype.kind in "fiu"]]


def typical(spec: Specification, data: Lifetimes) -> dict[Any, Any]:
    """Return covariates that occur in the data: each column's middle or commonest value."""
    found = {}
    for name, column in conditions(spec, data).items():
        if column.dtype.kind in "fi":
            found[name] = column.quantile(0.5, interpolation="lower")
        else:
            found[name] = column.mode().iloc[0]
    return found


def tested_levels(data: Lifetimes, names: Sequence[Any]) -> pd.DataFrame:
    """Return each set of values of the covariates `names` that occurs in the data."""
    assert data.covariates is not None
    return data.covariates.loc[data.weight > 0, names].drop_duplicates().sort_values(names)


def other_levels(data: Lifetimes, use: Mapping[str, Any]) -> pd.DataFrame:
    """Return the tested conditions other than `use`; none if there are too many to be levels."""
    levels = tested_levels(data, list(use))
    return levels[
        (levels != pd.Series(use, dtype=object)).any(axis=1) & (len(levels) <= MOST_LEVELS)
    ]


def as_rows(given: Any) -> pd.DataFrame:
    """Return conditions, a mapping or DataFrame, as a table; one value serves every row."""
    if isinstance(given, Mapping | pd.Series):
        given = dict(given) if any(np.ndim(v) for v in dict(given).values()) else [dict(given)]
    return pd.DataFrame(given).reset_index(drop=True)


def in_words(row: Mapping[Any, Any]) -> str:
    """Write one set of conditions as ``name = value, ...``."""
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in row.items()
    )


def untested(spec: Specification, data: Lifetimes, given: Any) -> list[str]:
    """Mark each condition that lies outside the range tested, or the range that had failures."""
    tested = quantities(spec, data)
    notes: list[str] = []
    for call, _ in _temperatures(spec.formula, data):
        asked = pd.to_numeric(as_rows(given).get(call.variable, pd.Series()), errors="coerce")
        cold = asked[temperature.too_cold_for_kelvin(asked)]
        if len(cold) and call.options and temperature.unit_name(call.options[0]) == "Kelvin":
            words = f"{call.variable} = {cold.iloc[0]:g} is read in kelvin, as the formula says."
            notes.append(cautions.doubt("temperature unit", words))
    present, failed = data.weight > 0, data.bounds()[1] < np.inf
    for name, values in as_rows(given).items():
        if name not in tested:
            continue
        for value in values.unique():
            for rows, what in ((present, "tested"), (present & failed, "in which units failed")):
                low, high = tested[name][rows].min(), tested[name][rows].max()
                if value < low or value > high:
                    words = (
                        f"{name} = {value:g} is outside the range {what}, {low:g} to {high:g}. "
                        "The figures rest on the formula holding there."
                    )
                    notes.append(cautions.extrapolation(words))
                    break
    return notes
