"""A formula's coefficients, as the ratios that people quote."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference
from pymc_lindley.model import cautions
from pymc_lindley.model.formulas import HAZARD, INTERCEPT, TARGETS, Effect
from pymc_lindley.model.parameters import Parameters
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification

# What the exponential of a coefficient is, by the link of the parameter that it acts on.
_ON_LINK = {
    "log": "ratio of {}",
    "logit": "odds ratio of {}",
    "log gap": "ratio of the distance of {} from its bound",
    "identity": "difference in {}",
}
_MEANINGS = {
    "time ratio": "A time ratio above 1 means a longer life.",
    "hazard ratio": "A hazard ratio below 1 means a longer life.",
}
_INTERACTION = (
    "A term that is also in an interaction is measured, and tested, where the other covariates of "
    "that interaction are zero or at their reference level."
)


class Row(NamedTuple):
    """A coefficient, what a table calls it, its term, and what its figure measures."""

    name: str
    label: str
    term: tuple[str, str]
    measure: str
    is_ratio: bool


def _measure(spec: Specification, effect: Effect) -> tuple[str, bool]:
    """Return what an effect's figures measure, and whether they are ratios."""
    chain = spec.family.chain
    if effect.target == INTERCEPT:
        return ("difference in time", False) if chain.whole_line else ("time ratio", True)
    if effect.target == HAZARD:
        return "hazard ratio", True
    link = chain.parameters[effect.target].link
    return _ON_LINK[link].format(effect.target), link != "identity"


def rows_of(spec: Specification) -> list[Row]:
    """Return a row for each coefficient. That of the only formula needs no prefix."""
    effects = [effect for effect in spec.effects if effect.names]
    if not effects:
        raise ValueError("Effects need a formula with coefficients, such as formula='supplier'.")
    bare = len(effects) == 1 and effects[0].target in TARGETS.values()
    return [
        Row(name, label if bare else name, (effect.key, term), *_measure(spec, effect))
        for effect in effects
        for name, label, term in zip(
            effect.names, effect.encoder.labels, effect.encoder.terms, strict=True
        )
    ]


@dataclass(kw_only=True)
class Effects(Parameters):
    """The coefficients, each shown as the ratio or the difference that it makes."""

    rows: Sequence[Row]

    def applies_to(self, spec: Specification) -> bool:
        """Tell whether another model's coefficients measure the same things."""
        return [row.measure for row in rows_of(spec)] == self.measure

    def of(self, model: Any) -> Effects:
        """Return the same effects in another model, whose coefficients may have other names."""
        names = [row.name for row in rows_of(model.spec)]
        return dataclasses.replace(self, spec=model.spec, names=names)

    @np.errstate(over="ignore")
    def natural(self, linked: np.ndarray, point: Any = slice(None)) -> np.ndarray:
        """Return the ratios and differences."""
        is_ratio = np.array([row.is_ratio for row in self.rows])[point]
        return np.where(is_ratio, np.exp(linked), linked)

    @property
    def points(self) -> pd.Index:
        """What a table calls the coefficients."""
        return pd.Index([row.label for row in self.rows])

    @property
    def measure(self) -> list[str]:
        """What each figure measures."""
        return [row.measure for row in self.rows]

    def notes(self, ends: np.ndarray) -> list[str]:
        """Say what the figures measure, where the table's corner cannot."""
        measures = list(dict.fromkeys(self.measure))
        if len(measures) == 1:
            meaning = _MEANINGS.get(measures[0])
            return [cautions.remark("meaning", meaning)] if meaning else []
        texts = []
        for measure in measures:
            labels = joined([row.label for row in self.rows if row.measure == measure])
            texts.append(f"For {labels}, the figure is the {measure}.")
        texts.append("With several formulas, no one ratio compares two units; contrast does.")
        return [cautions.remark("measure", text) for text in texts]


def _about_tests(figures: pd.DataFrame, rows: list[Row], level: float) -> list[str]:
    """Say where a term is tested, and if a p-value claims more than its interval does."""
    notes: list[str] = []
    neutral, all_terms = [float(row.is_ratio) for row in rows], [row.term for row in rows]
    alone = np.array([all_terms.count(term) == 1 for term in all_terms])
    holds_neutral = (figures["lower"] < neutral) & (figures["upper"] > neutral)
    if (clash := holds_neutral & (figures["p"] < 1 - level) & alone).any():
        text = (
            f"For {joined(list(figures.index[clash]))}, p is small but the interval allows no "
            "effect. p is from the plain likelihood ratio; go by the interval."
        )
        notes.append(cautions.doubt("p and interval", text))
    terms = {(key, frozenset(term.split(":"))) for key, term in all_terms}
    if any(a < b for key, a in terms for other, b in terms if key == other):
        notes.append(cautions.remark("interaction", _INTERACTION))
    return notes


def effects(inference: Inference, level: float = 0.95, **how: Any) -> Answer:
    """Do the work of `Result.effects`.

    Among several models, ratios are preferred to differences, and only one kind is pooled.
    """
    specs = [curve.spec for curve in inference.curves()]
    spec = next((spec for spec in specs if not spec.family.chain.whole_line), specs[0])
    rows = rows_of(spec)
    target = Effects(spec=spec, names=[row.name for row in rows], rows=rows, level=level)
    answer = estimate(inference, target, **how)
    if len(set(target.measure)) == 1:
        answer.figures.columns.name = target.measure[0]
    if (tested := inference.test_terms([row.term for row in rows])) is None:
        return answer
    answer.figures["p"], notes = tested
    return answer.noting(*notes, *_about_tests(answer.figures, rows, target.level))
