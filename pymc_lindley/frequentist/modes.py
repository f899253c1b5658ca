"""Failures of known modes: a fit for each mode, and the system that fails at the first of them.

If the modes act independently, the likelihood is a product with one factor for each, in which
the other modes' failures are censored. So the fits, and the draws of their parameters, are
independent too.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.fleet import ONE_MODE
from pymc_lindley.answers.inference import Curve, Inference
from pymc_lindley.answers.result import Result
from pymc_lindley.answers.weighted import draws_of_fit
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.generators import competing
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.specification import Specification

# The failures up to an age are cut at these fractions, which gives a mode's share to four decimals.
_FRACTIONS = special.expit(np.linspace(-12, 12, 400))


def _system(parts: Sequence[Draws]) -> Draws:
    """Join the modes' scenarios into that of the law whose survival is the product of theirs."""
    if len(parts) == 1:
        return parts[0]
    family = functools.reduce(competing, (part.spec.family for part in parts))
    unused, free, effects = iter(family.params), [], []
    draws: dict[str, np.ndarray] = {}
    best: dict[str, float] = {}
    for number, part in enumerate(parts):
        spec, own = part.spec, part.spec.family.params
        new = {name: f"{name} of mode {number}" for name in spec.names}
        new |= zip(own, itertools.islice(unused, len(own)), strict=True)
        free += [new[name] for name in spec.free]
        effects += [
            dataclasses.replace(e, target=new[e.target], names=tuple(new[n] for n in e.names))
            for e in spec.effects
        ]
        draws |= {new[name]: values for name, values in part.values.items()}
        best |= {new[name]: value for name, value in (part.best or {}).items()}
    spec = Specification(family, tuple(free), tuple(effects))
    return Draws(spec, draws, best, parts[0].method)


class _FirstFailure(Inference):
    """The law of the first failure among independent modes."""

    def __init__(self, modes: Modes) -> None:
        self._modes, self.data = modes, modes.data

    @property
    def doubts(self) -> list[str]:
        return self._modes.doubts

    @property
    def has_curve(self) -> bool:
        return self._modes.has_curve

    def curves(self) -> list[Curve]:
        self._modes._require_curves()
        fits = self._modes.fits.values()
        system = _system([Draws(fit.likelihood.spec, {}, fit.free, "") for fit in fits])
        return [Curve("System", system.spec, system.central())]

    def draws(self, seed: Any = 0) -> list[Draws]:
        return [_system(self._modes._parts(seed))._replace(notes=tuple(self.doubts))]

    def interval(self, target: Any, method: str = "auto", **options: Any) -> Any:
        first, *others = self._modes.fits.values()
        if others:
            return super().interval(target, method, **options)
        return first._inference.interval(target, method, **options)


class Modes(Result):
    """The result of `fit_modes`.

    Attributes
    ----------
    fits : dict of label to Fit
        Each mode by itself, as if no other could end a unit's life.
    data : Lifetimes
    removed : tuple
        The modes that `without` took out.
    """

    def __init__(self, fits: Mapping[Any, Fit], data: Lifetimes, removed: tuple = ()) -> None:
        self.fits, self.data, self.removed = dict(fits), data, removed

    def without(self, mode: Any) -> Modes:
        """Return the system as it would be if `mode` were designed out."""
        if mode not in self.fits:
            raise ValueError(f"There is no mode {mode!r}; the modes are {_listed(self.fits)}.")
        if len(self.fits) == 1:
            raise ValueError(f"{mode} is the only mode; without it, nothing would ever fail.")
        kept = {label: fit for label, fit in self.fits.items() if label != mode}
        return Modes(kept, self.data, (*self.removed, mode))

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Failure modes fitted to {self.data.describe()}"

    @property
    def has_curve(self) -> bool:
        """Whether every mode has a fitted distribution."""
        return all(fit.has_curve for fit in self.fits.values())

    def conclusion(self) -> str:
        """Say what the figures assume."""
        return " ".join(self.assumptions())

    def assumptions(self) -> list[str]:
        """Return what the figures assume, as sentences."""
        removed = [
            f"The figures are for units that cannot fail by {mode}." for mode in self.removed
        ]
        return [*removed, "The modes are taken to act independently, which the data cannot test."]

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        doubts = [
            f"Mode {mode}: {fit.status}. {fit.message}"
            for mode, fit in self.fits.items()
            if fit.status != "converged"
        ]
        doubts += [
            f"Mode {mode}: {doubt}" for mode, fit in self.fits.items() for doubt in fit.doubts
        ]
        if ((self.data.lower < self.data.upper) & (self.data.upper < np.inf)).any():
            doubts.append(
                "A failure that was found at an inspection is censored for the other modes at the "
                "middle of its interval, which is approximate if the intervals are wide."
            )
        return doubts

    def _require_curves(self) -> None:
        for mode, fit in self.fits.items():
            if not fit.has_curve:
                raise ValueError(
                    f"The system has no curve, since the fit of mode {mode} is {fit.status}. Give "
                    "that mode a simpler family, such as Exponential, or leave it out."
                )

    def _parts(self, seed: Any) -> list[Draws]:
        self._require_curves()
        rng = np.random.default_rng(seed)
        return [draws_of_fit(f.likelihood, f.verdicts, rng) for f in self.fits.values()]

    @property
    def _inference(self) -> Inference:
        return _FirstFailure(self)

    @property
    def formula(self) -> Formula:
        """The modes' formula, as `fit` takes it; None if there is none."""
        return next((own.formula for own in self.fits.values() if own.formula), None)

    def shares(
        self, at: ArrayLike, level: float = 0.95, *, covariates: Any = None, seed: Any = 0
    ) -> pd.DataFrame:
        """Estimate each mode's share of the failures that occur by an age.

        Times the system's cdf, that is the mode's cumulative incidence.

        Parameters
        ----------
        at : float or array_like
        level : float
        covariates : mapping, optional
            One set of conditions. Needed if the fits have a formula.
        seed : int, optional
            As for `forecast`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``, by time and mode.
        """
        areas, ages = tail_shares(level, "both"), as_numbers(np.atleast_1d(at), "at")
        parts = self._parts(seed)
        system = _system(parts)._replace(notes=tuple(self.doubts))
        central = system.laws(system.spec.encode(covariates), slice(1))
        if np.prod(central.shape) > 1:
            raise ValueError("covariates must be one set of conditions.")
        nothing_yet = np.ravel(central.cdf(ages)) == 0
        refuse(nothing_yet | np.isinf(ages), "at is infinite, or before any failure can be", ages)
        laws, rows = [part.laws(part.spec.encode(covariates)) for part in parts], []
        for age in ages:
            grid = np.append(np.minimum(central.ppf(central.cdf(age) * _FRACTIONS), age), age)
            found = _shares(np.array([law.cumulative_hazard(grid) for law in laws]))
            rows.append(np.vstack([found[:, 0], np.nanquantile(found[:, 1:], areas, axis=1)]).T)
        index = pd.MultiIndex.from_product([ages, list(self.fits)], names=["time", "mode"])
        table = pd.DataFrame(np.vstack(rows), index, ["estimate", "lower", "upper"])
        seen = cautions.Ages.of(self.data)
        late = np.repeat(seen.late(ages), len(parts))
        notes = [seen.too_late("each share")] if late.any() else []
        return Answer.of_draws(table, "share", [system], notes, late).table()

    def effects(self, *args: Any, **options: Any) -> pd.DataFrame:
        """Return the `Fit.effects` of each mode, which take the same arguments, in one table."""
        tables = {mode: fit.effects(*args, **options) for mode, fit in self.fits.items()}
        table = pd.concat(tables, names=["mode"])
        notes = [f"Mode {mode}: {n}" for mode, own in tables.items() for n in own.attrs["notes"]]
        table.attrs = next(iter(tables.values())).attrs | {"notes": notes}
        return table

    def summary(self) -> pd.DataFrame:
        """Return a row for each mode: its family, failures, nll, verdicts and parameters."""
        rows = {
            mode: {
                "family": fit.family.name,
                "failures": fit.data.failures,
                "nll": fit.nll,
                "adequacy_p": fit.adequacy().p if fit.has_curve else np.nan,
                "status": fit.status,
                **fit.params,
            }
            for mode, fit in self.fits.items()
        }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("mode")

    def shown(self) -> pd.DataFrame:
        """Return `summary`, rounded for printing."""
        table = self.summary().round({"adequacy_p": 3}).rename(columns={"adequacy_p": "fit p"})
        return table.assign(nll=table["nll"].map("{:.4f}".format).replace("nan", "-"))

    def sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return [
            self.title,
            self.shown(),
            "\n".join(self.assumptions() + self.doubts),
        ]


@np.errstate(all="ignore")
def _shares(hazards: np.ndarray) -> np.ndarray:
    """Split the failures by mode, given cumulative hazards with the axes (mode, point, age).

    Within a short step of age, the failures divide as the modes' hazards do.
    """
    steps = np.diff(hazards, prepend=0.0)
    total = steps.sum(axis=0)
    failing = np.exp(total - hazards.sum(axis=0)) * -np.expm1(-total)
    incidence = np.nansum(steps / total * failing, axis=-1)
    return incidence / incidence.sum(axis=0)


def _listed(modes: Any) -> str:
    return ", ".join(map(repr, modes))


def one_mode(data: Lifetimes, mode: Any) -> Lifetimes:
    """Return the data with the failures of other modes censored."""
    other = (data.mode != mode) & (data.upper < np.inf)
    lower, upper = data.bounds(data.lowest())
    alone = data.rebuilt(
        np.arange(len(data)),
        lower=np.where(other, (lower + upper) / 2, data.lower),
        upper=np.where(other, np.inf, data.upper),
        mode=None,
    )
    alone.source = f"Mode {mode}; {ONE_MODE}"
    return alone


def fit_modes(
    family: Family | str | Mapping[Any, Family | str], data: Lifetimes, *, formula: Formula = None
) -> Modes:
    """Fit each failure mode, with the failures of the others censored.

    Parameters
    ----------
    family : Family or str, or a mapping from each mode to one
    data : Lifetimes
        With ``mode``.
    formula : str or mapping, optional
        As for `fit`. Each mode gets coefficients of its own.

    Returns
    -------
    Modes

    Warns
    -----
    FitWarning
        If a mode's status is not ``converged``, or its model does not fit.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> data = pml.Lifetimes([2, 5, 9, 14], mode=["seal", "seal", "seal", "shaft"])
    >>> pml.fit_modes(pml.Exponential, data).shares(10)["estimate"].round(2).tolist()
    [0.75, 0.25]
    """
    if not isinstance(data, Lifetimes) or data.mode is None:
        raise ValueError(
            "The data have no failure modes. Pass mode= to Lifetimes or read_lifetimes, or --mode."
        )
    if data.cutoff is not None and (data.cutoff < np.inf).any():
        raise ValueError(
            "Under right truncation a unit's chance of being seen depends on every mode, so the "
            "modes cannot be fitted one by one. Fit all failures together instead."
        )
    modes = sorted(set(data.mode[data.weight > 0]) - {None}, key=str)
    if not modes:
        raise ValueError("Nothing has failed, so there is no failure mode to fit.")
    families = dict(family) if isinstance(family, Mapping) else dict.fromkeys(modes, family)
    if set(families) != set(modes):
        raise ValueError(f"Give a family for each of {_listed(modes)}; got {_listed(families)}.")
    fits = {
        mode: fit_quietly(resolve(families[mode]), one_mode(data, mode), {}, formula=formula)
        for mode in modes
    }
    result = Modes(fits, data)
    cautions.warn(result.doubts)
    return result
