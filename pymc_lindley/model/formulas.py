"""Formulas: from text and covariates to a design matrix."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import constants, linalg

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.formula_text import parse, term_variables

# The shift of log time that accelerated failure time puts its formula on.
INTERCEPT = "Intercept"

_LEAVE_OUT = (
    "To leave such rows out of a fit, use Lifetimes.take, or read_lifetimes with covariates= and "
    "drop_missing=True."
)


@dataclass(frozen=True, eq=False)
class Effect:
    """A linear predictor that is added to the link of the parameter `target`.

    `names` label the columns of `matrix`, and `variables` are the covariates that `formula` uses.
    """

    target: str
    names: tuple[str, ...]
    matrix: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    encoding: Any
    formula: str
    variables: tuple[str, ...]

    @property
    def key(self) -> str:
        """The key under which `fit` takes this formula."""
        return "time" if self.target == INTERCEPT else self.target

    def encode(self, covariates: pd.DataFrame) -> np.ndarray:
        """Return the design matrix of new covariates."""
        from formulaic.errors import DataMismatchWarning

        encoding = self.encoding
        if encoding is None:  # a sum of numbers, whose encoding any numbers give
            numbers = pd.DataFrame(0.0, [0], list(self.variables))
            encoding = _design(parse(self.formula), self.variables, numbers).model_spec
        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            try:
                design = _design(encoding, self.variables, covariates)
                return design.to_numpy(dtype=float)[:, 1:]
            except (DataMismatchWarning, ValueError) as error:
                if not (levels := re.search(r"nominated levels[^{]*(\{.*?\})", str(error))):
                    raise
                raise ValueError(f"The fit never saw the covariate level {levels[1]}.") from None


def arrhenius(celsius: Any) -> Any:
    """Return ``1 / (k T)`` in 1/eV, so that its coefficient is the activation energy in eV."""
    kelvin = np.asarray(celsius, dtype=float) + constants.zero_Celsius
    refuse(kelvin <= 0, "the temperature is not above absolute zero", np.asarray(celsius))
    return constants.electron_volt / (constants.Boltzmann * kelvin)


def _design(
    source: Any, variables: Sequence[str], covariates: pd.DataFrame, lines: Any = None
) -> Any:
    """Evaluate parsed terms, or the encoding that they gave before, on `covariates`."""
    import formulaic

    for name in variables:
        if name not in covariates:
            raise ValueError(f"Cannot use the formula: it needs a value of the covariate {name}.")
        missing = covariates[name].isna().to_numpy()
        refuse(missing, f"the covariate {name} is missing", None, _LEAVE_OUT, lines)
    try:
        with np.errstate(all="ignore"):
            matrix = source.get_model_matrix(
                covariates, context={"arrhenius": arrhenius}, na_action="ignore"
            )
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        known = ", ".join(map(str, covariates.columns))
        reason = str(error).splitlines()[0]
        raise ValueError(f"Cannot use the formula: {reason} The covariates are {known}.") from None
    refuse(
        ~np.isfinite(matrix.to_numpy(dtype=float)).all(axis=1),
        "the formula is not finite",
        lines=lines,
    )
    return matrix


def _sum_of_numbers(formula: str, covariates: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the columns of a formula that only adds finite numeric covariates, or else none.

    This commonest case then does without formulaic, which takes longer than a small fit.
    """
    columns = {}
    for name in map(str.strip, formula.split("+")):
        if not (name.isidentifier() and name in covariates and covariates.columns.is_unique):
            return {}
        dtype = (column := covariates[name]).dtype
        if not (isinstance(dtype, np.dtype) and dtype.kind in "iuf"):
            return {}
        columns[name] = column.to_numpy(dtype=float)
    return columns if all(np.isfinite(column).all() for column in columns.values()) else {}


def build_effect(target: str, formula: str, data: Lifetimes) -> Effect:
    """Encode `formula` on the data's covariates, refusing columns that say nothing new."""
    if data.covariates is None:
        raise ValueError("A formula needs covariates: pass covariates= to Lifetimes.")
    if plain := _sum_of_numbers(formula, data.covariates):
        variables, columns, encoding = tuple(sorted(plain)), list(plain), None
        matrix = np.column_stack(list(plain.values()))
    else:
        terms = parse(formula, data.covariates.columns)
        variables = tuple(
            v for v in term_variables(terms, data.covariates.columns) if v in data.covariates
        )
        design = _design(terms, variables, data.covariates, data.lines)
        columns, matrix = list(design.columns)[1:], design.to_numpy(dtype=float)[:, 1:]
        encoding = design.model_spec
    mean = data.weight @ matrix / data.n
    sd = np.sqrt(data.weight @ (matrix - mean) ** 2 / data.n)
    useless = sd <= 1e-13 * np.abs(mean)
    if columns and not useless.any():
        standard = (matrix - mean) / sd * np.sqrt(data.weight / data.n)[:, None]
        pivots = np.abs(np.diag(linalg.qr(standard, mode="raw")[1]))
        useless = np.append(pivots, np.zeros(len(columns) - len(pivots))) < 1e-9
    if useless.any():
        listed = ", ".join(np.array(columns)[useless])
        raise ValueError(f"{listed} is constant or follows from the other terms; leave it out.")
    prefix = "" if target == INTERCEPT else f"{target}:"
    names = tuple(prefix + column for column in columns)
    return Effect(target, names, matrix, mean, sd, encoding, formula, variables)
