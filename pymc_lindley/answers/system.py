"""A system of parts in series, in parallel or k of n, as a result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.decisions import inputs
from pymc_lindley.answers.gates import Gate
from pymc_lindley.answers.parts import OfParts, as_inference
from pymc_lindley.answers.result import Result
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.model.confidence import as_level, tail_shares
from pymc_lindley.model.printing import figure, joined, percent

# Unlike parts are tallied one by one, in as many steps as their number times the lesser of
# `need` and the failures that stop the system. Like parts have a formula, and no such limit.
MOST_TALLIES = 200
MOST_DEPTH = 8
# Unless an age is given, the parts are ranked by the failures up to this share, the B10 life.
_EARLY = 0.1
# Shares closer than this are a tie.
_TIE = 0.005


class System(Result):
    """The result of `system`.

    Attributes
    ----------
    parts : dict of str to result, Frozen or System
        By name. One object that stands twice is two units with one law.
    need : int
        How many of them must work.
    """

    data = None

    def __init__(self, parts: Mapping[str, Any], need: int | None = None) -> None:
        self.parts = dict(parts)
        if not (size := len(self.parts)):
            raise ValueError("A system needs at least one part.")
        self.need = size if need is None else inputs.count(need, "need", 1, size)
        if self._depth() > MOST_DEPTH:
            raise ValueError(f"Systems can be nested at most {MOST_DEPTH} deep.")
        tallies = size * min(self.need, size - self.need + 1)
        if tallies > MOST_TALLIES and len(set(self._inference.gate.inputs)) > 1:
            raise ValueError(
                f"{self.need} of {size} unlike parts take {tallies} tallies, and the limit is "
                f"{MOST_TALLIES}. Nest like parts in a system of their own, which has no limit."
            )
        self._inference.require_curves()
        units = {part.data.time_unit for part in self._inference.parts.values() if part.data}
        if len(units := units - {""}) > 1:
            raise ValueError(
                f"The parts' ages are in {joined(sorted(units))}; convert them to one."
            )

    def _depth(self) -> int:
        nested = {id(part): part for part in self.parts.values() if isinstance(part, System)}
        return 1 + max((part._depth() for part in nested.values()), default=0)

    @cached_property
    def _laws(self) -> list[tuple[str, Any]]:
        """The distinct results and laws at any depth, each under the first name that it has."""
        found: dict[int, tuple[str, Any]] = {}
        for name, part in self.parts.items():
            inner = part._laws if isinstance(part, System) else [("", part)]
            for own, law in inner:
                found.setdefault(id(law), (name if len(inner) == 1 else f"{own} of {name}", law))
        return list(found.values())

    @cached_property
    def _inference(self) -> OfParts:
        numbers = {id(law): number for number, (_, law) in enumerate(self._laws)}
        wired: dict[int, Any] = dict(numbers)
        for part in self.parts.values():
            if id(part) not in wired:
                own = [numbers[id(law)] for _, law in part._laws]
                wired[id(part)] = part._inference.gate.renumbered(own)
        gate = Gate(self.need, tuple(wired[id(part)] for part in self.parts.values()))
        return OfParts({name: as_inference(law) for name, law in self._laws}, gate)

    def __reduce__(self) -> tuple:
        return System, (self.parts, self.need)

    @property
    def _rule(self) -> str:
        size = len(self.parts)
        if size == 1:
            return "1 part"
        if self.need in (1, size):
            return f"{size} parts in {'parallel' if self.need == 1 else 'series'}"
        return f"{size} parts, of which {self.need} must work"

    @property
    def title(self) -> str:
        """What the system is, in a line."""
        return f"A system of {self._rule}"

    def _outline(self) -> Iterator[str]:
        names: dict[int, list[str]] = {}
        for name, part in self.parts.items():
            names.setdefault(id(part), []).append(name)
        for first, *others in names.values():
            part = self.parts[first]
            label = f"{first} and {len(others)} more like it" if others else first
            if isinstance(part, System):
                yield f"{label}: {part._rule}"
                yield from (f"    {line}" for line in part._outline())
            else:
                yield f"{label}: {part if isinstance(part, Frozen) else part.title}"

    def assumptions(self) -> list[str]:
        """Return what the figures assume, as sentences."""
        return [
            "The parts start new, all run from the start, fail independently and are not repaired."
        ]

    def conclusion(self) -> str:
        """Say what the figures assume."""
        return " ".join(self.assumptions())

    def effects(self, level: float = 0.95, **how: Any) -> NoReturn:
        """Refuse, since each part has coefficients of its own."""
        raise ValueError("A system has no coefficients of its own: ask its parts, or use contrast.")

    def importance(
        self, at: float | None = None, level: float = 0.95, *, covariates: Any = None, seed: Any = 0
    ) -> pd.DataFrame:
        """Rank the parts by their share of the system's failures up to an age.

        A failure belongs to the part whose own failure brings the system down. The part with the
        largest share is the one whose longer life would add most to the system's.

        Parameters
        ----------
        at : float, optional
            By default the system's B10 life.
        level : float
        covariates : mapping, optional
            One set of conditions. Needed if a part has a formula.
        seed : int, optional

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper`` by part, the largest share first. The
            units of a part that is used twice count together. ``attrs["verdict"]`` names it.
        """
        inference, level = self._inference, as_level(level)
        if at is None:
            curve = inference.curves()[0]
            law = curve.law(curve.spec.encode(covariates))
            at = np.ravel(law.ppf(_EARLY * law.cdf(np.inf)))[0]
        at = inputs.positive(at, "at")
        found, model = inference.shares(
            np.array([at]), tail_shares(level, "both"), covariates, seed
        )
        index = pd.Index(list(inference.parts), name="part")
        table = pd.DataFrame(found[:, 0].T, index, ["estimate", "lower", "upper"])
        table = table.sort_values("estimate", ascending=False, kind="stable")
        share = table["estimate"].iloc[0]
        tied = list(table.index[table["estimate"] > share - _TIE])
        verdict = (
            f"It is limited most by {joined(tied)}, {'with' if len(tied) == 1 else 'each with'} "
            f"{percent(share)} of its failures up to age {figure(at)}."
        )
        notes = inference.past_the_parts(at, "each share")
        about = {"at": at, "level": level, "verdict": verdict}
        return Answer.of_draws(table, "share", [model], notes, bool(notes), **about).table()

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        heading = "\n".join([f"{self.title}:", *self._outline()])
        covariates = self._inference.typical() or None
        with cautions.quietly():
            lives = self.predict("quantile", [_EARLY, 0.5], covariates=covariates)
            b10 = lives["estimate"].iloc[0]
            ranks = self.importance(b10 if 0 < b10 < np.inf else None, covariates=covariates)
        parts: list[str | pd.DataFrame] = [heading]
        if covariates:
            parts.append(f"For {in_words(covariates)}, as is typical of the data.")
        parts.append(lives.set_axis(["B10 life", "Median life"]))
        if len(ranks) > 1:
            parts += [ranks.attrs["verdict"], ranks.round(3).rename_axis(None)]
        method = f"95% intervals: {lives.attrs['method']}."
        return [*parts, "\n".join([*lives.attrs["notes"], *self.assumptions(), method])]


def system(*parts: Any, need: int | None = None, **named: Any) -> System:
    """Join parts into a system that works while enough of them do.

    The parts fail independently. One that is given twice is two units that share one uncertain
    law, so the uncertainty of that law does not average out.

    Parameters
    ----------
    *parts : result, Frozen or System
    need : int, optional
        How many must work: 1 for parts in parallel. By default all, for parts in series.
    **named
        More parts, under the names that the output gives them.

    Returns
    -------
    System
        A result, so it predicts, plots and saves.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pump, fan = pml.Weibull.freeze(2, 900), pml.Exponential.freeze(0.001)
    >>> unit = pml.system(pump=pump, fans=pml.system(fan, fan, need=1))
    >>> unit.predict("survival", 300)["estimate"].round(3).item()
    0.835
    >>> unit.importance(300).attrs["verdict"]
    'It is limited most by pump, with 61.4% of its failures up to age 300.'
    """
    numbered = {f"part {number}": part for number, part in enumerate(parts, 1)}
    if twice := numbered.keys() & named.keys():
        raise ValueError(f"Two parts are called {twice.pop()}.")
    return System(numbered | named, need)
