"""The quick draws: one model's posterior and marginal likelihood, with nothing to compile."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.answers import layout
from pymc_lindley.answers.draws import Draws
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.numerics import importance
from pymc_lindley.numerics.importance import Components
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import principal_axes
from pymc_lindley.search.verdict import RANKED, Verdicts

# An end of a 95% interval is then good to about a twentieth of a standard error.
DRAWS = 4000
# Below this share of the effective size that was wanted, the ends visibly wobble.
_TOO_FEW = 0.1
# A model may take this many points, and in all this many points times rows: a few seconds.
_MOST_POINTS, _MOST_WORK, _FEWEST_POINTS = 40_000, 4e7, 600
# Data with more distinct rows are costly: a posterior that proves normal is drawn from directly.
COSTLY = 2000
# It proves so if, over this many draws, the log of its ratio to a normal law has no more than
# this standard deviation. The ends of an interval are then good to a tenth of a standard error.
_PROBES, _NEARLY_NORMAL = 64, 0.12
# A step of 1 in a coordinate of the search is large, so no start need be wider than this.
_WIDEST_START = 1.0
# A fit lets the data speak alone, so its priors on shapes are this many times as wide.
_VAGUE = 4.0

Fitted = tuple[Likelihood, Verdicts]


@np.errstate(all="ignore")
def _around_fit(prior: Prior, likelihood: Likelihood, verdicts: Verdicts) -> np.ndarray:
    """Return the scores of draws from a fit's normal approximation."""
    axes, curvature = (part[0] for part in principal_axes(np.nan_to_num(verdicts.runs.hessian)))
    # A triangular root of the covariance. Unlike the axes, it has no arbitrary signs or turns.
    stiff = np.linalg.qr(
        np.vstack([np.diag(np.sqrt(np.abs(curvature))), axes / _WIDEST_START]), mode="r"
    )
    root = np.linalg.qr(np.linalg.solve(stiff.T, axes.T), mode="r")
    root *= np.sign(np.diag(root))[:, None]
    steps = np.random.default_rng(0).standard_normal((100 + 10 * len(root), len(root)))
    steps = np.linalg.qr(steps)[0] * np.sqrt(len(steps))  # so that their covariance is exact
    coords = verdicts.runs.coords + np.vstack([steps, -steps]) @ root
    # The search has the same coordinates whether or not the parameters hold at the mean.
    likelihood = dataclasses.replace(likelihood, spec=prior.spec)
    natural = likelihood.point(coords, np.zeros(len(coords), int)).natural()
    return prior.scores(dict(zip(prior.spec.names, natural.T, strict=True)))


class Weighted:
    """Weighted draws from the posterior of one model, which grow until they suffice.

    Parameters
    ----------
    prior : Prior
    data : Observations
    fitted : tuple, optional
        The likelihood and verdict of a fit of the same model, which shows where to start.
    seed : int or Generator
    """

    def __init__(
        self, prior: Prior, data: Observations, fitted: Fitted | None = None, seed: Any = 0
    ) -> None:
        self.prior, self.spec = prior, prior.spec
        self._data, self._rng = layout.laid_out(self.spec, data), np.random.default_rng(seed)
        self._limit = np.clip(_MOST_WORK // self._data.width, _FEWEST_POINTS, _MOST_POINTS)
        start, self._wanted = self._start(fitted), 0.0
        self._sampler = importance.Sampler(
            self._log_likelihood,
            prior.log_density,
            prior.quantiles,
            len(prior.order),
            self._rng,
            start and start.rounded(),
            self._mirror(),
        )
        self._normal: tuple[Components, float] | None = None
        if start is not None and len(start.share) == 1 and self._data.width > COSTLY:
            self._try_normal(start)

    def _log_likelihood(self, scores: np.ndarray) -> np.ndarray:
        return layout.log_likelihood(self.spec, self._data, self.prior.values(scores))

    def _start(self, fitted: Fitted | None) -> Components | None:
        if fitted is None or fitted[1].status[0] not in RANKED:
            return None
        regular, size = fitted[1].status[0] == "converged", len(self.prior.order)
        coefficients = size - len(self.spec.free)  # they come first
        if not (regular or coefficients):
            return None
        near = _around_fit(self.prior, *fitted)
        vague = self.prior.quantiles(np.random.default_rng(0).random(near.shape))
        vague[:, :coefficients] = near[:, :coefficients]
        # A limit lies far out in the prior, and says only where the coefficients are.
        clouds = [near] if regular else []
        if not regular or self._data.width <= COSTLY:
            clouds.append(vague)
        clouds = [cloud[np.isfinite(cloud).all(axis=1)] for cloud in clouds]
        parts = [Components.of(cloud) for cloud in clouds if len(cloud) > 2 * size]
        return Components.joined(parts) if parts else None

    def _mirror(self) -> Callable[[np.ndarray], np.ndarray] | None:
        """Return the exchange of two components' scores, if it leaves the posterior as it is."""
        spec, names = self.spec, self.prior.order
        if len(spec.exchangeable) != 1 or self.prior.stated.every_range:
            return None
        source, sign = spec.exchange(spec.exchangeable[0])
        places = [spec.names.index(name) for name in names]
        columns = [names.index(spec.names[source[place]]) for place in places]
        return lambda scores: scores[:, columns] * sign[places]

    def _standard_normal(self, count: int) -> np.ndarray:
        return special.ndtri(importance.even_uniforms(count, len(self.prior.order), self._rng))

    def _try_normal(self, law: Components) -> None:
        size = len(self.prior.order)
        steps = self._standard_normal(_PROBES + 2 * size)
        scores = law.mean + steps @ law.factor[0].T
        proposed = law.log_heights() - (np.square(steps) + np.log(2 * np.pi)).sum(axis=1) / 2
        log_ratio = self._log_likelihood(scores) + self.prior.log_density(scores) - proposed
        if not np.isfinite(log_ratio).all():
            return
        # The prior moves the posterior off the fit. That shows as a tilt, which is a shift.
        design = np.column_stack([np.ones(len(steps)), steps])
        (height, *tilt), squares = np.linalg.lstsq(design, log_ratio)[:2]
        if squares.sum() <= _NEARLY_NORMAL**2 * (len(steps) - size - 1):
            both = 0.0 if self._mirror() is None else np.log(2)
            moved = law._replace(mean=law.mean + law.factor[0] @ tilt)
            self._normal = moved, height + np.dot(tilt, tilt) / 2 + both

    def refine(self, wanted: float, effort: float = 1.0) -> None:
        """Draw until the effective size is `wanted`, or `effort` of the allowance is spent."""
        sampler, self._wanted = self._sampler, wanted
        least = 40 * (len(self.prior.order) + 2)
        while not self._normal and (reached := sampler.effective_size) < wanted:
            if (made := len(sampler.points)) >= max(effort * self._limit, 2 * least):
                return
            # Small rounds while the proposal is still poor, and then what the rest should take.
            needed = 1.5 * (wanted - reached)
            sampler.add_round(int(max(least, made / 3, min(needed, 8 * reached))))

    @property
    def log_evidence(self) -> float:
        """The log of the marginal likelihood."""
        return self._normal[1] if self._normal else self._sampler.log_integral

    @property
    def highest(self) -> float:
        """The highest log-likelihood met, a little under the maximum; NaN if not known."""
        return np.nan if self._normal else self._sampler.highest

    @property
    def effective_size(self) -> float:
        """The number of independent draws that these are worth."""
        return np.inf if self._normal else self._sampler.effective_size

    def draws(self, count: int = DRAWS) -> Draws:
        """Return `count` equally likely draws, with a note if they are worth far fewer."""
        name, notes = self.spec.family.name, []
        if not self.effective_size:
            raise ValueError(f"Under {name} and its priors, the data have no likelihood.")
        if self.effective_size < _TOO_FEW * self._wanted:
            notes.append(
                f"The draws of {name} are worth only {self.effective_size:.0f} independent ones, "
                "so the figures are rough. Check them with sample (--bayes)."
            )
        if self._normal:
            law = self._normal[0]
            scores = (
                law.mean + self._rng.permutation(self._standard_normal(count)) @ law.factor[0].T
            )
        else:
            scores = self._sampler.resample(count)
        return Draws(self.spec, self.prior.values(scores), None, "posterior", tuple(notes))


def draws_of_fit(likelihood: Likelihood, verdicts: Verdicts, seed: Any) -> Draws:
    """Return the draws that stand for a fit's uncertainty, with its estimates beside them."""
    spec, status = likelihood.spec, verdicts.status[0]
    prior = Prior(spec, likelihood.data, looseness=_VAGUE)
    model = Weighted(prior, likelihood.data, (likelihood, verdicts), seed)
    model.refine(DRAWS / 2)
    found = model.draws(DRAWS // 2)
    notes = found.notes
    if status != "converged":
        limit = (
            f"The fit of {spec.family.name} is {status}. The estimate is that of its limit, and "
            "the interval allows for laws short of it."
        )
        notes = (limit, *notes)
    return found._replace(
        best=dict(zip(spec.names, verdicts.values[0], strict=True)),
        method="simulation from the likelihood",
        notes=notes,
    )
