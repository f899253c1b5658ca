"""What variables and dimensions are called in a model and in its draws."""

from __future__ import annotations

from typing import NamedTuple

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.generator import free_name
from pymc_lindley.model.observing.elements import fits_by_unit
from pymc_lindley.model.specification import Specification

OBSERVED = "lifetime"
# In `constant_data`: each element's row of the data, and its count if it stands for a row.
DATA_ROW, COUNT = "data_row", "count"
# ArviZ's dimensions, nutpie's, and the observed variable.
_RESERVED = ("chain", "draw", "sample", "unconstrained_parameter", OBSERVED)


def coefficient_names(spec: Specification) -> list[str]:
    """Return the names of the formula's coefficients."""
    return [name for effect in spec.effects for name in effect.names]


def variable_names(spec: Specification) -> dict[str, str]:
    """Return the variable of each parameter and coefficient: its own name, if that is allowed.

    NetCDF reads "/" as a path, and PyMC reads ":" at either end, "::" or a final "__" as its own.
    """
    found: dict[str, str] = {}
    for name in spec.names:
        label = name.replace("/", " over ").replace("::", ":_:").strip(":")
        label = label + "coefficient" * (label.endswith("__") or not label)
        label = label + "_" * (label in _RESERVED)
        found[name] = label if label == name else free_name(label, {*spec.names, *found.values()})
    return found


class Dims(NamedTuple):
    """The dimension of the data, that of the coefficients, and the variable that has it."""

    element: str
    coefficient: str
    coefficients: str

    @classmethod
    def of(cls, spec: Specification, data: Lifetimes) -> Dims:
        """Choose them; a covariate of the same name keeps it."""
        wanted = "unit" if fits_by_unit(data) else "row", "coefficient", "coefficients"
        return cls(*(free_name(name, spec.names) for name in wanted))
