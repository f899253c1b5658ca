"""Formulas: from text and covariates to a design matrix."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.lifetimes import Lifetimes

Formula = str | Mapping[str, str] | None

# The shift of log time that accelerated failure time puts its formula on.
INTERCEPT = "Intercept"


@dataclass(frozen=True, eq=False)
class Effect:
    """A linear predictor that is added to the link of the parameter `target`."""

    target: str
    names: tuple[str, ...]
    matrix: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    encoding: Any

    def encode(self, covariates: pd.DataFrame) -> np.ndarray:
        """Return the design matrix of new covariates."""
        from formulaic.errors import DataMismatchWarning

        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            try:
                return _design(self.encoding, covariates).to_numpy(dtype=float)[:, 1:]
            except (DataMismatchWarning, ValueError) as error:
                if not (levels := re.search(r"nominated levels[^{]*(\{.*?\})", str(error))):
                    raise
                raise ValueError(f"The fit never saw the covariate level {levels[1]}.") from None


def formula_variables(formula: str | None) -> list[str]:
    """Return the covariates that a formula uses."""
    if formula is None:
        return []
    import formulaic

    try:
        return sorted(map(str, formulaic.Formula(formula).required_variables))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"Cannot read the formula: {str(error).splitlines()[0]}") from None


def _design(formula: Any, covariates: pd.DataFrame) -> Any:
    import formulaic

    try:
        parsed = formulaic.Formula(formula) if isinstance(formula, str) else formula
        if isinstance(formula, str) and ("~" in formula or "1" not in list(parsed)):
            raise ValueError(
                f"Write the formula as covariates alone, as in 'age + C(arm)'; got {formula!r}. "
                "The family's own parameters act as the intercept, so it cannot be removed."
            )
        for name in set(parsed.required_variables) & set(covariates.columns):
            refuse(covariates[name].isna().to_numpy(), f"the covariate {name} is missing")
        with np.errstate(all="ignore"):
            matrix = parsed.get_model_matrix(covariates, na_action="ignore")
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        known = ", ".join(map(str, covariates.columns))
        reason = str(error).splitlines()[0]
        raise ValueError(f"Cannot use the formula: {reason} The covariates are {known}.") from None
    refuse(~np.isfinite(matrix.to_numpy(dtype=float)).all(axis=1), "the formula is not finite")
    return matrix


def build_effect(target: str, formula: str, data: Lifetimes) -> Effect:
    """Encode `formula` on the data's covariates, refusing columns that say nothing new."""
    if data.covariates is None:
        raise ValueError("A formula needs covariates: pass covariates= to Lifetimes.")
    design = _design(formula, data.covariates)
    columns, matrix = list(design.columns)[1:], design.to_numpy(dtype=float)[:, 1:]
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
    return Effect(target, names, matrix, mean, sd, design.model_spec)
