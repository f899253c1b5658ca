"""Checks on the numbers that a decision starts from, and how they are written."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def positive(value: Any, name: str) -> float:
    """Return a finite number above zero, or refuse it."""
    if not (_is_number(value) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a positive number; got {value}.")
    return float(value)


def count(value: Any, name: str, least: int, most: float) -> int:
    """Return a whole number within limits, or refuse it."""
    if not (_is_number(value) and least <= value <= most and value % 1 == 0):
        raise ValueError(f"{name} must be a whole number from {least} to {most:,.0f}; got {value}.")
    return int(value)


def chance(value: Any, name: str) -> float:
    """Return a chance that is neither 0 nor 1, or refuse it."""
    if _is_number(value) and value == 1:
        raise ValueError(f"No test can show a {name} of 1; give one below it, such as 0.99.")
    if not (_is_number(value) and 0 < value < 1):
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.9; got {value}.")
    return float(value)


def in_percent(share: float) -> str:
    """Write a share that was given, with all its digits."""
    return f"{100 * share:.10g}%"


def in_time(age: float, unit: str) -> str:
    """Write an age with its unit, if that is known."""
    return f"{age:.10g} {unit}".rstrip()
