"""What the caller knows already: central 95% ranges for parameters, coefficients or a life."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.roles import Role
from pymc_lindley.model.acceleration import as_rows, in_words
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.model.printing import figure
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.specification import Specification


class Range(NamedTuple):
    """A central 95% range, of a law that is normal on the link scale of `domain`.

    `share` is the share failed by a life, and None for a parameter. A range of ``shape`` or
    ``scale`` keeps that name, and `role` says how the family's own parameter follows from it.
    """

    name: str
    low: float
    high: float
    share: float | None = None
    domain: Parameter = Parameter()
    role: Role | None = None

    @property
    def parameter(self) -> str:
        """The name under which the model knows it."""
        return self.role.parameter if self.role else self.name

    def normal(self) -> tuple[float, float]:
        """Return the mean and the standard deviation of the link."""
        ends = np.array([self.low, self.high])
        if self.role:
            ends = np.sort(self.role.parameter_at(ends, {}))
        low, high = self.domain.to_link(ends, {})
        return (low + high) / 2, (high - low) / (2 * normal_multiplier(0.95))

    def score(self, value: Any) -> Any:
        """Return by how many standard deviations a value of `parameter` exceeds the middle."""
        mean, sd = self.normal()
        return (self.domain.to_link(value, {}) - mean) / sd

    def __str__(self) -> str:
        return f"{self.name} lies between {figure(self.low)} and {figure(self.high)}"


class Stated(NamedTuple):
    """The caller's priors.

    Attributes
    ----------
    ranges : dict of str to Range
        Those of parameters and coefficients.
    life : Range or None
    others : dict
        PyMC distributions, and functions that make one.
    use : dict or None
        The covariates at which `life` holds. By default it holds at their means.
    """

    ranges: dict[str, Range]
    life: Range | None
    others: dict[str, Any]
    use: dict[str, Any] | None

    @property
    def every_range(self) -> list[Range]:
        """The ranges, that of the life included."""
        return [*self.ranges.values(), self.life] if self.life else [*self.ranges.values()]

    def pairs(self) -> dict[str, tuple[float, float]]:
        """Return the ranges as `parse` takes them."""
        return {known.name: (known.low, known.high) for known in self.every_range}

    def designs(self, spec: Specification) -> list[np.ndarray]:
        """Return the designs at which `life` holds."""
        return [d[0] for d in spec.encode(self.use)] if self.use else spec.mean_covariates

    def sentences(self, spec: Specification) -> list[str]:
        """State each range in words."""
        found = []
        for known in self.every_range:
            where = ""
            if known is self.life and self.use:
                where = f" at {in_words(self.use)}"
            elif spec.effects and (known is self.life or known.parameter in spec.free):
                where = " at the mean covariates"
            found.append(f"Prior: {known}{where}, with 95% probability.")
        return found


NOTHING = Stated({}, None, {}, None)


def life_share(name: str) -> float | None:
    """Return the share that has failed by a life such as ``B10``; None for any other name."""
    if str(name).lower() == "median":
        return 0.5
    percent = re.fullmatch(r"B(\d+\.?\d*|\.\d+)", str(name), re.IGNORECASE)
    return float(percent[1]) / 100 if percent else None


def is_range(prior: Any) -> bool:
    """Tell whether a prior is given as numbers, and not as a distribution."""
    return isinstance(prior, tuple | list | np.ndarray | numbers.Number | str)


def checked_range(name: str, prior: Any, domain: Parameter, share: float | None = None) -> Range:
    """Return a pair as a range, unless it is reversed or lies outside `domain`."""
    try:
        low, high = (float(end) for end in ([] if isinstance(prior, str) else prior))
    except (TypeError, ValueError):
        raise ValueError(
            f"The prior of {name} must be a pair (low, high), its 95% range; got {prior!r}."
        ) from None
    if not low < high:
        raise ValueError(
            f"The range of {name}, {low:g} to {high:g}, must have its lower end first, and two "
            "ends that differ."
        )
    if domain.dependent:
        raise ValueError(
            f"{name} cannot take a range, since its bounds move with other parameters."
        )
    if not (domain.lower < low and high < domain.upper):  # type: ignore[operator]
        inside = Parameter(domain.lower, domain.upper).describe(name).replace("real", "finite")
        raise ValueError(f"The range of {name}, {low:g} to {high:g}, is impossible: keep {inside}.")
    return Range(name, low, high, share, domain)


def _by_role(spec: Specification, word: str, prior: Any) -> tuple[str, Any]:
    """Return the parameter behind ``shape`` or ``scale``, and its prior."""
    role, name = spec.family.roles[word], spec.family.name
    if not role.direct and (isinstance(role.power, str) or not is_range(prior)):
        raise ValueError(
            f"The {word} of {name} is {role.describe()}, so put this prior on {role.parameter}, "
            "or give a range for a life such as the median."
        )
    if not is_range(prior):
        return role.parameter, prior
    own = spec.domain(role.parameter)
    known = checked_range(word, prior, own if role.direct else Parameter())
    return role.parameter, known._replace(domain=own, role=role)


def parse(spec: Specification, priors: Mapping[str, Any] | None, use: Any = None) -> Stated:
    """Sort and check the argument `priors`, for one model."""
    priors = priors or {}
    ranges, lives, others = dict[str, Range](), list[Range](), dict[str, Any]()
    roles = {word: role for word, role in spec.family.roles.items() if role.parameter in spec.free}
    for name, prior in priors.items():
        share = None if name in spec.names else life_share(name)
        if name in roles and name not in spec.names:
            own, known = _by_role(spec, name, prior)
            if own in priors:
                raise ValueError(f"The priors on {name} and {own} are about one parameter.")
            (ranges if is_range(prior) else others)[own] = known
        elif name in spec.names and not is_range(prior):
            others[name] = prior
        elif name in spec.names:
            ranges[name] = checked_range(name, prior, spec.domain(name))
        elif share is not None and 0 < share < 1:
            lives.append(checked_range(name, prior, Parameter(spec.family.support[0]), share))
        else:
            words = {role.parameter: word for word, role in roles.items() if role.direct}
            names = [f"{n} ({words[n]})" if words.get(n, n) != n else n for n in spec.names]
            raise ValueError(
                f"priors names {name!r}; the parameters are {', '.join(names)}, and the lives "
                "are median and B10, with any percentage between 0 and 100."
            )
    scales = [
        ranges[name].name if name in ranges else name
        for name in shifting.time_scales(spec.family.chain, spec.free)
        if name in ranges or name in others
    ]
    if lives and len(both := [life.name for life in lives] + scales) > 1:
        raise ValueError(
            f"The priors on {both[0]} and {both[1]} both fix the time scale. Keep one, and put "
            "what else you know on the shape."
        )
    if use is not None:
        spec.encode(use)
        use, *more = as_rows(use).to_dict("records")
        if more:
            raise ValueError(f"use must be one set of conditions; got {1 + len(more)}.")
    return Stated(ranges, lives[0] if lives else None, others, use)
