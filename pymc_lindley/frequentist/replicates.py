"""One block of a simulation study: the samples, and each estimator's figures from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.weighted import Weighted
from pymc_lindley.data.censoring import Censoring
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.estimators.estimating import estimate_samples
from pymc_lindley.model.losses import bayes_estimate
from pymc_lindley.model.observations import Observations, Samples
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.priors.stated import Stated
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import laws_where_valid
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import locate
from pymc_lindley.search.optimiser import minimise
from pymc_lindley.search.verdict import Verdicts, assess

# Each posterior has so many independent draws' worth, which adds 0.25% to the mean squared error.
# One with fewer than the second has failed.
_DRAWS, _FEWEST_DRAWS = 400, 40
# From a known maximum, Newton needs no more steps than this to confirm it.
_CONFIRMING_STEPS = 4
# The step of a central difference, in the search's coordinates.
_STEP = 1e-4
# The column of a block that counts each sample's failures. No parameter can have this name.
FAILURES = "number of failures"


def interval_columns(name: str, level: float) -> list[str]:
    """Name the columns that hold a replicate's own interval."""
    return [f"{end}_{100 * level:g}_{name}" for end in ("lower", "upper")]


@dataclass(frozen=True, kw_only=True)
class Design:
    """Everything that a worker needs; `simulate` explains the fields."""

    law: Frozen
    spec: Specification
    plan: Censoring | None
    methods: Sequence[str]
    functions: Mapping[str, Callable[[Frozen], Any]]
    start: np.ndarray | None
    levels: Sequence[float]
    priors: Stated
    loss: str
    c: float

    def __reduce__(self) -> tuple:
        # The functions are mostly lambdas, where pickle cannot follow.
        import cloudpickle

        return _restore, (cloudpickle.dumps(vars(self)),)

    def block(self, n: int, count: int, seed: Any) -> dict[str, pd.DataFrame]:
        """Draw `count` samples of `n` units, and return a table for each method."""
        rng = np.random.default_rng(seed)
        if self.plan is None:
            time = self.law.rvs((count, n), rng)
            samples = Samples(time, time, np.ones(time.shape))
        else:
            samples = Samples.of_events(*self.plan.draw(self.law, n, count, rng))
        direct = dict.fromkeys("ml" if method == "bayes" else method for method in self.methods)
        tables = {m: estimate_samples(m, self.spec, samples, start=self.start) for m in direct}
        for method, table in tables.items():
            tables[method] = table.assign(**self.of_law(table[list(self.spec.names)].to_numpy()))
        if "bayes" in self.methods or (self.functions and "ml" in tables):
            fitted = self._maxima(samples, tables["ml"])
            tables["ml"] = tables["ml"].assign(**self._errors(*fitted))
        if "bayes" in self.methods:
            tables["bayes"] = pd.DataFrame([self._posterior(*fitted, i, rng) for i in range(count)])
        failures = (samples.weight * (samples.upper < np.inf)).sum(axis=1)
        return {method: table.assign(**{FAILURES: failures}) for method, table in tables.items()}

    def of_law(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Return each function at the rows of `values`, with NaN where it fails."""
        return {name: self._where_possible(name, values) for name in self.functions}

    def _where_possible(self, name: str, values: np.ndarray) -> np.ndarray:
        try:
            return self.function_at(name, values)
        except Exception:  # a user's function can raise anything; the study counts the NaN
            if len(values) == 1:
                return np.array([np.nan])
        return np.concatenate([self._where_possible(name, v) for v in np.array_split(values, 2)])

    @np.errstate(all="ignore")
    def function_at(self, name: str, values: np.ndarray) -> np.ndarray:
        """Return one function at the rows of `values`, and let its errors through."""
        law, exists = laws_where_valid(
            self.spec, dict(zip(self.spec.names, values.T, strict=True)), []
        )
        found = np.asarray(self.functions[name](law), float)
        if found.shape != law.shape:
            raise ValueError(
                f"The function {name} must give one figure for each law, as law.sf(10) does."
            )
        return np.where(exists, found, np.nan)

    @np.errstate(all="ignore")
    def _maxima(self, samples: Samples, table: pd.DataFrame) -> tuple[Likelihood, Verdicts]:
        """Return the likelihood, with its curvature at the estimates in `table`."""
        likelihood = Likelihood(self.spec, Observations.batch(*samples, self.spec.family.chain))
        values = table[list(self.spec.names)].to_numpy()
        start = locate(likelihood, np.zeros(values.shape), np.arange(len(values)), values)
        return likelihood, assess(likelihood, minimise(likelihood, start, None, _CONFIRMING_STEPS))

    @np.errstate(all="ignore")
    def _errors(self, likelihood: Likelihood, verdicts: Verdicts) -> dict[str, np.ndarray]:
        """Return each function's standard error by the delta method."""
        coords, regular = verdicts.runs.coords, verdicts.status == "converged"

        def at(step: np.ndarray) -> dict[str, np.ndarray]:
            return self.of_law(likelihood.point(coords + step, np.arange(len(coords))).natural())

        pairs = [(at(step), at(-step)) for step in _STEP * np.eye(likelihood.size)]
        hessian = np.where(regular[:, None, None], verdicts.runs.hessian, np.eye(likelihood.size))
        errors = {}
        for name in self.functions:
            slope = np.column_stack([up[name] - down[name] for up, down in pairs]) / (2 * _STEP)
            variance = np.vecdot(slope, np.linalg.solve(hessian, slope[..., None])[..., 0])
            errors[f"se_{name}"] = np.where(regular, np.sqrt(variance), np.nan)
        return errors

    @np.errstate(all="ignore")
    def _posterior(
        self, likelihood: Likelihood, verdicts: Verdicts, sample: int, rng: np.random.Generator
    ) -> dict[str, Any]:
        """Return one sample's Bayes estimates and credible intervals, by importance sampling."""
        data = likelihood.data.only(sample)
        fitted = Likelihood(self.spec, data), verdicts[sample : sample + 1]
        model = Weighted(Prior(self.spec, data, self.priors), data, fitted, rng)
        model.refine(_DRAWS)
        if not model.effective_size >= _FEWEST_DRAWS:
            return {"status": "failed"}
        values = model.draws(2 * _DRAWS).values
        draws = {name: values[name] for name in self.spec.names}
        draws |= self.of_law(np.column_stack(list(draws.values())))
        row: dict[str, Any] = {"status": "converged"}
        for name, x in draws.items():
            if np.isnan(x).any():
                continue
            row |= {name: float(bayes_estimate(x, self.loss, self.c)), f"se_{name}": x.std()}
            for level in self.levels:
                ends = np.quantile(x, [(1 - level) / 2, (1 + level) / 2], method="hazen")
                row |= zip(interval_columns(name, level), ends, strict=True)
        return row


def _restore(fields: bytes) -> Design:
    import cloudpickle

    return Design(**cloudpickle.loads(fields))
