"""What variables and dimensions are called in a model and in its draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pymc_lindley.bayes.pooling import Grouping
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.generator import free_name
from pymc_lindley.model.observing.elements import fits_by_unit
from pymc_lindley.model.specification import Specification

OBSERVED = "lifetime"
# In `constant_data`: each element's row of the data, and its count if it stands for a row.
DATA_ROW, COUNT = "data_row", "count"
# The names of the sampler's own variables start with this.
STEP = "straightened "
# ArviZ's dimensions, nutpie's, and the observed variable.
_RESERVED = ("chain", "draw", "sample", "unconstrained_parameter", OBSERVED)


def coefficient_names(spec: Specification) -> list[str]:
    """Return the names of the formula's coefficients."""
    return [name for effect in spec.effects for name in effect.names]


def _allowed(name: str) -> str:
    """NetCDF reads "/" as a path, and PyMC ":" at either end, "::" or a final "__" as its own."""
    label = name.replace("/", " over ").replace("::", ":_:").strip(":")
    if label.endswith("__") or not label:
        label += "coefficient"
    return f"{label}_" if label in _RESERVED else label


def variable_names(spec: Specification, terms: Sequence[Grouping] = ()) -> dict[str, str]:
    """Return the variable of everything that is estimated: its own name, if that is allowed."""
    names = [*spec.names, *(name for term in terms for name in (term.sigma, term.name))]
    found: dict[str, str] = {}
    for name in names:
        label = _allowed(name)
        found[name] = label if label == name else free_name(label, {*names, *found.values()})
    return found


def group_dims(spec: Specification, terms: Sequence[Grouping]) -> dict[str, str]:
    """Return the dimension of each term's shifts, which is named as its column."""
    return {term.name: free_name(_allowed(term.column), spec.names) for term in terms}


class Dims(NamedTuple):
    """The dimension of the data, that of the coefficients, and the variable that has it."""

    element: str
    coefficient: str
    coefficients: str

    @classmethod
    def of(cls, spec: Specification, data: Lifetimes, terms: Sequence[Grouping] = ()) -> Dims:
        """Choose them; a covariate of the same name keeps it."""
        wanted = "unit" if fits_by_unit(data) else "row", "coefficient", "coefficients"
        taken = {*spec.names, *group_dims(spec, terms).values()}
        return cls(*(free_name(name, taken) for name in wanted))
