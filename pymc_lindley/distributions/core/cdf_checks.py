"""Refusing a function that is no cdf, and warning of one that loses digits in a tail."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping

import numpy as np

from pymc_lindley.distributions.core.parameter import Parameter, at_links
from pymc_lindley.distributions.core.stage import Formula
from pymc_lindley.numerics.program import Program

# A cdf is checked at so many sets of parameters, with links up to this size, at these positions.
_SETS, _LINK = 24, 1.5
POSITIONS = np.sinh(np.linspace(-6.5, 6.5, 261))
# A cdf may stray from 0 to 1, or fall, by this much rounding. It must come this near each limit.
ROUNDING, _NEAR = 1e-9, 0.02
# It has levelled off short if a gap above the first closes by less than the second share of it.
_GAP, _CLOSING = 1e-12, 1e-3
# A log density above this does not overflow by the next position; it is cut off.
_ABRUPT = -10.0
# Log odds with a larger relative error have lost digits, if the log density is above the second.
_LOST, _FAR = 1e-7, -300.0


@np.errstate(all="ignore")
def check(formula: Formula, domains: Mapping[str, Parameter], gives: str, program: Program) -> None:
    """Refuse a function that is no cdf, or no survival function, with the place where it fails.

    `program` returns the function's argument, its value and the log density.
    """
    links = np.random.default_rng(0).uniform(-_LINK, _LINK, (_SETS, len(domains)))
    sets = [at_links(domains, row) for row in links * np.linspace(0.1, 1, _SETS)[:, None]]
    letter = next(iter(inspect.signature(formula).parameters))
    faults = []
    for values in sets:
        inputs = POSITIONS, *values.values()
        x, value, log_density = outputs = np.broadcast_arrays(*program(*inputs))
        # A root makes rounding error large. Nothing is judged from where that shows, outwards.
        noisy = program.rounding_errors(inputs, outputs)[1] > ROUNDING / 10
        noisy &= (value >= 0) & (value <= 1)
        early = np.flatnonzero(noisy & (POSITIONS < 0)).max(initial=-1)
        late = np.flatnonzero(noisy & (POSITIONS > 0)).min(initial=len(x))
        limits = (0.0, 1.0) if gives == "cdf" else (1.0, 0.0)
        beyond = [np.arange(len(x)) <= early, np.arange(len(x)) >= late]
        value = np.select(beyond, limits, value)
        log_density = np.where(np.any(beyond, axis=0), _FAR, log_density)
        faults.append(_fault(x, value, log_density, letter, rising=gives == "cdf"))
    for values, fault in zip(sets, faults, strict=True):
        if fault:
            raise ValueError(refusal(formula.__name__, gives, values, fault, not all(faults)))


def refusal(
    name: str, gives: str, values: Mapping[str, float], fault: str, others_pass: bool
) -> str:
    """Say that a function has this `fault` at these `values` of its parameters."""
    at = ", ".join(f"{parameter} = {value:.4g}" for parameter, value in values.items())
    text = f"{name} is no {'cdf' if gives == 'cdf' else 'survival function'}: "
    text += f"with {at}, it {fault}" if at else f"it {fault}"
    if others_pass and values:
        text += (
            " Other values of the parameters pass. Each is taken to be any positive number, "
            "unless it is declared as in lam=pml.Parameter(-1, 1). A bound may be a function of "
            "the other parameters."
        )
    return text


def _fault(
    x: np.ndarray, value: np.ndarray, log_density: np.ndarray, letter: str, rising: bool
) -> str:
    """Say what is wrong with the values at `x`, at the place nearest the middle; or nothing."""

    def at(place: int) -> str:
        return f"{value[place]:.6g} at {letter} = {x[place]:.6g}"

    def nearest(wrong: np.ndarray) -> int:
        return int(np.where(wrong, np.abs(POSITIONS[: len(wrong)]), np.inf).argmin())

    cdf = value if rising else 1 - value
    known = np.flatnonzero(np.isfinite(cdf))
    if (outside := (cdf < -ROUNDING) | (cdf > 1 + ROUNDING)).any():
        return f"is {at(nearest(outside))}, outside 0 to 1."
    if not len(known):
        return f"is {at(len(x) // 2)}."
    if (np.diff(cdf) < -ROUNDING).any():
        place, other = nearest(np.diff(cdf) < -ROUNDING), "survival" if rising else "cdf"
        backwards = np.nanmax(np.diff(cdf)) <= ROUNDING
        advice = f" If it is the {other}, say gives={other!r}." if backwards else ""
        return f"{'falls' if rising else 'rises'} from {at(place)} to {at(place + 1)}.{advice}"
    ends = np.flatnonzero(np.diff(np.isfinite(log_density)))
    if len(ends := ends[np.fmax(log_density[ends], log_density[ends + 1]) > _ABRUPT]):
        return (
            f"has a density on one side only of {letter} = {x[ends[0]]:.2g}. The support must be "
            "every positive x, or the whole line; generators.threshold adds a failure-free period."
        )
    first, last = known[0], known[-1]
    # A value that is missing past the point where the cdf has all but reached its limit overflowed.
    for end, step, limit in ((first, -1, 0.0), (last, 1, 1.0)):
        gap, target = abs(cdf[end] - limit), limit if rising else 1 - limit
        change = abs(cdf[end] - cdf[np.clip(end - 10 * step, first, last)])
        level = gap > _GAP and change < min(ROUNDING, _CLOSING * gap)
        if gap <= _NEAR and level:
            return (
                f"levels off {gap:.2g} short of {target:g}. If a constant is rounded, give all its "
                "digits, as np.pi does. For units that never fail, use generators.cured."
            )
        if gap <= _NEAR:
            continue
        if 0 <= end + step < len(x):
            return f"is {at(end + step)}. It must hold for every {letter}."
        if level:
            advice = " For a law on the whole line, say whole_line=True."
            if limit:
                advice = " For units that never fail, use generators.cured."
            return f"levels off at {at(end)}, short of {target:g}.{advice}"
    return ""


@np.errstate(all="ignore")
def warn_of_lost_digits(name: str, domains: Mapping[str, Parameter], program: Program) -> None:
    """Warn of a tail that rounding spoils; `program` returns the log odds and the log density."""
    inputs = POSITIONS, *at_links(domains, 0.3 - 0.17 * np.arange(len(domains))).values()
    odds, log_density = outputs = program(*inputs)
    error = program.rounding_errors(inputs, outputs)[0]
    lost = ~(error <= _LOST * (1 + np.abs(odds))) & (log_density > _FAR)
    middle, tails = POSITIONS[np.nanargmin(np.abs(odds))], []
    for letter, side in (("cdf", -1), ("survival function", 1)):
        if len(beyond := np.flatnonzero(lost & (side * POSITIONS > side * middle))):
            last_good = beyond[0] - 1 if side > 0 else beyond[-1] + 1
            tails.append(f"its {letter} is below about {np.exp(-abs(odds[last_good])):.0e}")
    if tails:
        warnings.warn(
            f"{name} loses digits to rounding where {' or '.join(tails)}. Fits and moments do "
            "without those values, but chances and quantiles out there are rough. To keep them, "
            "subtract no near-equal terms, or use gives='cumhaz' or 'odds'.",
            stacklevel=6,
        )
