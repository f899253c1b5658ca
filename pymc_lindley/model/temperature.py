"""The Arrhenius law, and temperatures whose unit is in doubt."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import numpy as np
from scipy import constants

from pymc_lindley.data.checks import refuse

_UNITS = {"c": "Celsius", "k": "Kelvin", "f": "Fahrenheit"}
# The words of a heading that name each unit.
_HEADINGS = {
    "Celsius": {"c", "celsius", "centigrade", "degc", "tempc"},
    "Kelvin": {"k", "kelvin", "kelvins", "degk", "tempk"},
    "Fahrenheit": {"f", "fahrenheit", "farenheit", "fahr", "degf", "tempf"},
}
# Few tests run wholly above the first in Celsius, and few reach below the second in kelvin.
_HOT, _COLDEST_KELVIN = 273.0, 200.0
# Ovens are set in steps of this many degrees Celsius.
_SETTING = 5.0


def unit_name(unit: Any) -> str:
    """Return "Celsius", "Kelvin" or "Fahrenheit", given that name or its letter."""
    for letter, name in _UNITS.items():
        if str(unit).lower() in (letter, name.lower()):
            return name
    raise ValueError(f"The unit of a temperature is 'C', 'K' or 'F'; got {unit!r}.")


def arrhenius(temperature: Any, unit: str = "C") -> Any:
    """Return ``1 / (k T)`` in 1/eV, so that its coefficient is the activation energy in eV."""
    given = np.asarray(temperature, dtype=float)
    kelvin = constants.convert_temperature(given, unit_name(unit), "Kelvin")
    refuse(kelvin <= 0, "the temperature is not above absolute zero", np.asarray(temperature))
    return constants.electron_volt / (constants.Boltzmann * kelvin)


def says(column: str, unit: str) -> bool:
    """Tell whether a heading names the `unit`, such as "Celsius"."""
    plain = unicodedata.normalize("NFKC", column)  # a degree and its letter may be one sign
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)
    return any(word.lower() in _HEADINGS[unit] for word in words)


def _on_settings(values: np.ndarray) -> bool:
    return bool(np.allclose(values, _SETTING * np.round(values / _SETTING), rtol=0, atol=1e-3))


def too_cold_for_kelvin(values: np.ndarray) -> np.ndarray:
    """Mark the values that are more likely to be in Celsius."""
    return values < _COLDEST_KELVIN


def _surely_kelvin(column: str, values: np.ndarray) -> bool:
    """Tell whether the heading says kelvin, or the values are round ones in Celsius plus 273."""
    if too_cold_for_kelvin(values).any():
        return False
    whole_degrees = _on_settings(_SETTING * (values - constants.zero_Celsius))
    settings = len(np.unique(values)) > 1 and _on_settings(values - 273)
    return says(column, "Kelvin") or whole_degrees or settings


def evident_unit(column: str, values: np.ndarray) -> str | None:
    """Return the unit other than Celsius that a column is nearly certain to be in, if any."""
    if says(column, "Fahrenheit") and not says(column, "Celsius"):
        return "Fahrenheit"
    return "Kelvin" if _surely_kelvin(column, values) else None


def suspected_unit(column: str, values: np.ndarray) -> str | None:
    """Return the evident unit, or kelvin if all is very hot and the heading is not Celsius."""
    if unit := evident_unit(column, values):
        return unit
    return "Kelvin" if values.min() >= _HOT and not says(column, "Celsius") else None
