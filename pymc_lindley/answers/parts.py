"""What is known of a system, from what is known of its parts.

The parts' laws are joined in one family, and their draws side by side. A system is then one
ordinary model with ordinary draws, of which any question can be asked. Where a part is an average
of models, a parameter of each draw says which of them that draw follows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.answers.bias import corrected_ends
from pymc_lindley.answers.draws import Draws, draw_weights, method_of, summarise
from pymc_lindley.answers.gates import Gate, failure_shares
from pymc_lindley.answers.inference import Curve, Inference, Interval, from_draws
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.systems import chosen_by
from pymc_lindley.model import cautions
from pymc_lindley.model.joined import Joined, Member, family_of
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target

# A system has as many draws as its part with the most, up to this many.
_MOST_DRAWS = 4000
# The failures up to an age are cut at these fractions, which gives a share to four decimals.
_FRACTIONS = special.expit(np.linspace(-12, 9, 300))
# For the draws, every so many of those cuts will do, and this many draws.
_COARSER, _SHARE_DRAWS = 6, 1000
# An answer lists up to this many notes on the parts' extrapolations.
_LISTED = 3
# From this many uncertain parts on, the small biases of their posteriors add up to matter.
_MANY_PARTS = 4
_PRIORS_ADD_UP = cautions.remark(
    "many parts",
    "With this many uncertain parts, their priors add up: a series looks worse than it is, and "
    "parts in parallel better. If every part is a fit, the interval is corrected for that.",
)


class Certain(Inference):
    """A law that is taken as known."""

    def __init__(self, law: Frozen) -> None:
        if law.shape:
            raise ValueError(f"Give one law, with a single value of each parameter; got {law}.")
        self.law = law
        family = family_of(law.family.name, law.family.chain)
        self._curve = Curve(repr(law), Specification(family, family.params), law.params)

    @property
    def doubts(self) -> list[str]:
        """None."""
        return []

    def curves(self) -> list[Curve]:
        """Return the law."""
        return [self._curve]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the law as its only draw."""
        values = {name: np.atleast_1d(value) for name, value in self.law.params.items()}
        # A law with no parameters still needs something that tells how many draws there are.
        values = values or {"draw": np.zeros(1)}
        best = {name: x[0] for name, x in values.items()}
        return [Draws(self._curve.spec, values, best, "known laws")]


def as_inference(known: Any) -> Inference:
    """Return what a result answers from, or a frozen law as one that is certain."""
    if isinstance(known, Frozen):
        return Certain(known)
    if not isinstance(inference := getattr(known, "_inference", known), Inference):
        raise TypeError(
            "Give a result, such as a fit, or a frozen law, such as pml.Weibull.freeze(2, 500); "
            f"got {type(known).__name__}."
        )
    return inference


class Part(NamedTuple):
    """The models of one part, among those of a system."""

    which: str
    members: list[Member]

    @classmethod
    def of(cls, number: int, specs: Sequence[Specification]) -> Part:
        """Give each model names of its own."""
        members = [Member(f"{number}.{index}:", spec) for index, spec in enumerate(specs)]
        return cls(f"model of {number}", members)

    def chain(self, *, of_rows: bool = False) -> Chain:
        """Return the part's law."""
        chains = [member.chain(of_rows=of_rows) for member in self.members]
        return chains[0] if len(chains) == 1 else chosen_by(self.which, chains)

    def owns(self, name: str) -> bool:
        """Tell whether a name in the system's draws belongs to this part."""
        return name == self.which or name.startswith(tuple(m.prefix for m in self.members))

    def values(self, models: Sequence[Draws], count: int, rng: Any) -> dict[str, np.ndarray]:
        """Return `count` draws, evenly spread over those of `models` and in a random order."""
        reached = np.cumsum(draw_weights(models))
        picks = np.searchsorted(reached, (rng.permutation(count) + 0.5) / count * reached[-1])
        starts = np.cumsum([0, *(model.size for model in models)])
        found = {}
        if len(models) > 1:
            found[self.which] = np.searchsorted(starts, picks, side="right") - 1.0
        for member, model, start in zip(self.members, models, starts, strict=False):
            # Where a model is not chosen, any of its draws can stand in.
            own = (picks - start) % model.size
            found |= member.outside({name: x[own] for name, x in model.values.items()})
        return found


def independent_draws(
    every_models: Sequence[Sequence[Draws]], seed: Any
) -> tuple[list[Part], dict[str, np.ndarray], dict[str, float] | None]:
    """Lay the draws of several parts side by side; also their estimates, if all have them."""
    rng = np.random.default_rng(seed)
    count = min(max(sum(m.size for m in models) for models in every_models), _MOST_DRAWS)
    parts: list[Part] = []
    values: dict[str, np.ndarray] = {}
    best: dict[str, float] = {}
    for number, models in enumerate(every_models):
        parts.append(part := Part.of(number, [model.spec for model in models]))
        values |= part.values(models, count, rng)
        best |= part.members[0].outside(models[0].best or {})
    has_estimates = all(len(models) == 1 and models[0].best for models in every_models)
    return parts, values, best if has_estimates else None


def joint_method(every_models: Sequence[Sequence[Draws]]) -> str:
    """Say where the draws of several parts came from."""
    uncertain = [models for models in every_models if models[0].size > 1 or len(models) > 1]
    return "; ".join(dict.fromkeys(map(method_of, uncertain or every_models)))


def attributed(name: str, notes: Sequence[str]) -> list[str]:
    """Put the name of a part before each of its notes."""
    named: list[str] = []
    for note in map(cautions.as_note, notes):
        make = cautions.doubt if note.doubt else cautions.remark
        named.append(make(note.code, f"{name[:1].upper()}{name[1:]}: {note}"))
    return named


def _of_part(target: Target, part: Inference) -> Target:
    """Return the same target for one part, which may take no covariates."""
    if not part.spec.effects:
        target = replace(target, covariates=None)
    return target.of(part.curves()[0])


class OfParts(Inference):
    """A system of independent parts.

    Parameters
    ----------
    parts : mapping of str to Inference
        By name. A part that stands at several inputs is as many units with one uncertain law.
    gate : Gate, optional
        By default the parts are in series.
    data : Lifetimes, optional
        Lives of the whole system, as when the parts are its modes of failure.
    """

    def __init__(
        self, parts: Mapping[str, Inference], gate: Gate | None = None, data: Any = None
    ) -> None:
        self.parts, self.data = dict(parts), data
        self.gate = Gate(len(parts), tuple(range(len(parts)))) if gate is None else gate

    @property
    def doubts(self) -> list[str]:
        """The doubts of every part."""
        return [x for name, part in self.parts.items() for x in attributed(name, part.doubts)]

    @property
    def has_curve(self) -> bool:
        """Whether every part has a distribution."""
        return all(part.has_curve for part in self.parts.values())

    @property
    def has_priors(self) -> bool:
        """Whether any part rests on priors that the user stated."""
        return any(part.has_priors for part in self.parts.values())

    def fitted_data(self) -> Lifetimes:
        """Return `data`, or say that a system has none."""
        if self.data is None:
            raise ValueError("This needs data, and a system has none of its own: ask its parts.")
        return self.data

    def typical(self) -> dict[Any, Any]:
        """Return covariates that occur in the data of the parts that have formulas."""
        with_formulas = (part for part in self.parts.values() if part.spec.effects)
        return {name: x for part in with_formulas for name, x in part.typical().items()}

    def require_curves(self) -> None:
        """Refuse to go on if a part has no distribution."""
        for name, part in self.parts.items():
            if not part.has_curve:
                raise ValueError(
                    f"The system has no curve, since {name} has none. Give it a simpler family, "
                    "such as Exponential, or a prior, or leave it out."
                )

    def _spec(self, parts: Sequence[Part]) -> Joined:
        family, rows = (
            family_of("System", self.gate.chain([part.chain(of_rows=own) for part in parts]))
            for own in (False, True)
        )
        return Joined.of_members([m for part in parts for m in part.members], family, rows)

    @cached_property
    def _curve(self) -> Curve:
        self.require_curves()
        curves = [part.curves()[0] for part in self.parts.values()]
        parts = [Part.of(number, [curve.spec]) for number, curve in enumerate(curves)]
        values: dict[str, Any] = {}
        for part, curve in zip(parts, curves, strict=True):
            values |= part.members[0].outside(curve.values)
        return Curve("System", self._spec(parts), values)

    def curves(self) -> list[Curve]:
        """Return the system with each part at its likeliest curve."""
        return [self._curve]

    def _joined(self, seed: Any, *, steady: bool = False) -> tuple[Draws, list[Part]]:
        self.require_curves()
        every_models = [
            part.steady_draws(seed) if steady else part.draws(seed) for part in self.parts.values()
        ]
        parts, values, best = independent_draws(every_models, seed)
        notes = self.doubts
        for (name, part), models in zip(self.parts.items(), every_models, strict=True):
            more = [note for model in models for note in model.notes if note not in part.doubts]
            notes += attributed(name, more)
        notes = list(dict.fromkeys(notes))
        return Draws(self._spec(parts), values, best, joint_method(every_models), (*notes,)), parts

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of every part, as those of one law."""
        return [self._joined(seed)[0]]

    def steady_draws(self, seed: Any = 0) -> list[Draws]:
        """Return the same with no part drifting."""
        return [self._joined(seed, steady=True)[0]]

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the quantiles of a target over the draws; with one part, that part's interval."""
        if self.gate == Gate(1, (0,)):
            (part,) = self.parts.values()
            return part.interval(_of_part(target, part), method, **options)
        if method != "auto" or set(options) - {"seed"}:
            return super().interval(target, method, **options)
        model, parts = self._joined(options.get("seed", 0), steady=target.needs_tail)
        names = ([name for name in model.values if part.owns(name)] for part in parts)
        uncertain = [own for own in names if any(np.ptp(model.values[name]) for name in own)]
        # Modes divide one sample's failures among them, which leaves the sum as well known.
        separate = len(uncertain) if self.data is None else 1
        if model.best and separate > 1:
            ends = corrected_ends(model, target, uncertain)
            return Interval(ends, f"bias-corrected {model.method}", model.notes)
        found = from_draws([model], target)
        if separate >= _MANY_PARTS:
            return found._replace(notes=[*found.notes, _PRIORS_ADD_UP])
        return found

    def extrapolations(self, target: Target, estimate: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return which figures lie outside the data of the system, or else of some part."""
        if self.data is not None:
            return super().extrapolations(target, estimate)
        marked = np.zeros(target.shape, bool)
        notes: list[str] = []
        for name, part in self.parts.items():
            rows = estimate if part.spec.effects else estimate.max(axis=0, keepdims=True)
            marks, own = part.extrapolations(_of_part(target, part), rows)
            marked, notes = marked | marks, notes + attributed(name, own)
        # Of many parts, those with doubts come first, and the rest are counted.
        notes.sort(key=lambda note: not cautions.as_note(note).doubt)
        if (more := len(notes) - _LISTED) > 1:
            text = f"{more} more such notes apply to the system's parts."
            mild = not cautions.as_note(notes[_LISTED]).doubt
            notes[_LISTED:] = [cautions.extrapolation(text, mild=mild)]
        return marked, notes

    def past_the_parts(self, age: float, subject: str) -> list[str]:
        """Return a doubt for each part whose own data end well before `age`."""
        notes: list[str] = []
        for name, part in self.parts.items():
            if part.data is not None and (seen := cautions.Ages.of(part.data)).late(age):
                notes += attributed(name, [seen.too_late(subject)])
        return notes

    def shares(
        self, ages: np.ndarray, areas: Sequence[float], covariates: Any, seed: Any
    ) -> tuple[np.ndarray, Draws]:
        """Return each part's share of the failures up to each age, and the draws that it rests on.

        A failure belongs to the part whose own failure brings the system down, which is Barlow
        and Proschan's importance. The axes are (estimate or end, age, part).
        """
        model, parts = self._joined(seed)
        model, chains = model.thinned(_SHARE_DRAWS), [part.chain() for part in parts]
        laws, central = (
            model.laws(model.spec.encode(covariates), which) for which in (slice(None), slice(1))
        )
        if np.prod(central.shape) > 1:
            raise ValueError("covariates must be one set of conditions.")
        found = []
        for age in ages:
            if not (age < np.inf and central.cdf(age).item() > 0):
                raise ValueError(f"The age {age:g} is infinite, or before any failure can be.")
            cuts = np.append(np.minimum(central.ppf(central.cdf(age) * _FRACTIONS), age), age)
            drawn = failure_shares(self.gate, chains, laws, cuts[::-_COARSER][::-1])
            drawn[0] = failure_shares(self.gate, chains, central, cuts)[0]
            found.append(summarise([model], [drawn], areas))
        return np.stack(found, axis=1), model
