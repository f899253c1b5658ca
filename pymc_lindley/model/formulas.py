"""Effects: a formula's design on the data, tied to the parameter that it moves."""

from __future__ import annotations

import weakref
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.encoder import Encoder
from pymc_lindley.model.history import History

# The shift of log time that accelerated failure time puts its formula on.
INTERCEPT = "Intercept"
# The log of the factor on the hazard that proportional hazards puts its formula on.
HAZARD = "log_hazard_ratio"
# The keys of a formula that stand for these two.
TARGETS = {"time": INTERCEPT, "hazard": HAZARD}

# A column varies if its standard deviation is above this share of its mean, and is new if the
# earlier columns leave this much of that.
_CONSTANT, _REDUNDANT = 1e-13, 1e-9
_KEPT_DESIGNS = 3


@dataclass(frozen=True, eq=False)
class Effect:
    """A linear predictor that is added to the link of the parameter `target`.

    Attributes
    ----------
    names : tuple of str
        The coefficients.
    matrix : ndarray
        The design of the data. It has a column for each coefficient and, if the formula has an
        offset, a last one whose coefficient is 1. Use `predictor` to multiply them out.
    mean : ndarray
        The design of a unit with the mean covariates.
    sd : ndarray
        Of each coefficient's column.
    variables : tuple of str
        The covariates that `formula` uses.
    origin : ndarray or None
        The design that the columns are measured from, if not from zero.
    history : History or None
        Of a formula on time whose design changes within a life, as in a step-stress test.
    weight : ndarray or None
        The number of units in each row; None if all are alike.
    """

    target: str
    names: tuple[str, ...]
    matrix: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    encoding: Any
    formula: str
    variables: tuple[str, ...]
    origin: np.ndarray | None = None
    history: History | None = None
    weight: np.ndarray | None = None

    @property
    def key(self) -> str:
        """The key under which `fit` takes this formula."""
        return next((key for key, target in TARGETS.items() if target == self.target), self.target)

    @property
    def encoder(self) -> Encoder:
        """The frozen encoding. Pickles of earlier releases hold only formulaic's part of it."""
        if isinstance(self.encoding, Encoder):
            return self.encoding
        labels = tuple(name.removeprefix(f"{self.target}:") for name in self.names)
        return Encoder.around(self.encoding, self.variables, labels)

    @property
    def has_offset(self) -> bool:
        """Whether the last column of a design is an offset."""
        return len(self.mean) > len(self.names)

    @property
    def deviations(self) -> np.ndarray:
        """The coefficients' columns, less their means."""
        return (self.matrix - self.mean)[:, : len(self.names)]

    def encode(self, covariates: pd.DataFrame) -> np.ndarray:
        """Return the design of new covariates."""
        design = self.encoder(covariates)
        return design if self.origin is None else design - self.origin

    def predictor(self, values: Mapping[str, Any], design: Any) -> Any:
        """Return what is added to the link at the rows of `design`, on any back end."""
        parts = [values[name] * design[..., index] for index, name in enumerate(self.names)]
        if self.has_offset:
            parts.append(design[..., -1])
        return sum(parts[1:], parts[0])

    def on(self, data: Lifetimes, matrix: np.ndarray) -> Effect:
        """Return the effect on the rows of `data`, whose design is `matrix`."""
        history = History.of(data, matrix) if self.target == INTERCEPT else None
        weight = data.weight if np.ptp(data.weight) else None
        return replace(self, matrix=matrix, history=history, weight=weight)

    def take(self, rows: np.ndarray) -> Effect:
        """Return the effect on some of its rows, each of which keeps its history."""
        history = None if self.history is None else self.history.take(rows)
        return replace(self, matrix=self.matrix[rows], history=history, weight=None)

    def centred(self) -> Effect:
        """Return the effect with its columns measured from their means."""
        origin = self.mean if self.origin is None else self.origin + self.mean
        return replace(self, matrix=self.matrix - self.mean, mean=0 * self.mean, origin=origin)


class _Design(NamedTuple):
    """A formula on some data, with a copy of the covariates that it read."""

    encoder: Encoder
    matrix: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    read: dict[str, pd.Series]

    def is_of(self, covariates: pd.DataFrame) -> bool:
        """Tell whether the covariates are unchanged; a caller may edit them in place."""
        return all(column.equals(covariates.get(name)) for name, column in self.read.items())


# The last few designs of each data set, since a comparison asks for one with every family.
_DESIGNS: weakref.WeakKeyDictionary[Lifetimes, dict[str, _Design]] = weakref.WeakKeyDictionary()


def _design(formula: str, covariates: pd.DataFrame, data: Lifetimes) -> _Design:
    """Encode `formula`, refusing columns that say nothing new."""
    encoder, matrix = Encoder.learn(formula, covariates, data.lines)
    labels, share = encoder.labels, data.weight / data.weight.sum()
    mean = share @ matrix
    deviations = (matrix - mean)[:, : len(labels)]
    sd = np.sqrt(share @ deviations**2)
    useless = sd <= _CONSTANT * np.abs(mean[: len(labels)])
    if len(labels) > 1 and not useless.any():
        triangle = np.linalg.qr(deviations / sd * np.sqrt(share)[:, None], mode="r")
        pivots = np.abs(np.diag(triangle))
        useless = np.append(pivots, np.zeros(len(labels) - len(pivots))) < _REDUNDANT
    if useless.any():
        listed = ", ".join(np.array(labels)[useless])
        raise ValueError(f"{listed} is constant or follows from the other terms; leave it out.")
    return _Design(encoder, matrix, mean, sd, {n: covariates[n].copy() for n in encoder.patterns})


def build_effect(target: str, formula: str, data: Lifetimes, taken: Collection[str]) -> Effect:
    """Encode `formula` on the data's covariates.

    A coefficient on time is named as its column, unless that name is `taken` by a parameter.
    """
    if data.covariates is None:
        raise ValueError("A formula needs covariates: pass covariates= to Lifetimes.")
    if not isinstance(formula, str):
        raise TypeError(f"A formula is text, such as 'age + C(arm)'; got {formula!r}.")
    known = _DESIGNS.get(data, {})
    if not ((design := known.get(formula)) and design.is_of(data.covariates)):
        design = _design(formula, data.covariates, data)
        _DESIGNS[data] = dict(list((known | {formula: design}).items())[-_KEPT_DESIGNS:])
    encoder, matrix, mean, sd, _ = design
    effect = Effect(target, (), matrix, mean, sd, encoder, formula, tuple(encoder.patterns))
    bare = {label for label in encoder.labels if target == INTERCEPT and label not in taken}
    names = tuple(n if n in bare else f"{effect.key}:{n}" for n in encoder.labels)
    return replace(effect, names=names).on(data, matrix)
