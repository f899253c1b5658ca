"""Fitting many samples at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.frequentist.likelihood import Likelihood
from pymc_lindley.frequentist.observations import Observations
from pymc_lindley.frequentist.search import climb, search
from pymc_lindley.frequentist.specification import Specification
from pymc_lindley.frequentist.verdict import STATUSES, assess


class Samples(NamedTuple):
    """Bounds and counts, with one row per sample; `entry` is common to all."""

    lower: np.ndarray
    upper: np.ndarray
    weight: np.ndarray
    entry: np.ndarray | None = None

    @classmethod
    def of_events(cls, time: np.ndarray, event: np.ndarray, weight: np.ndarray) -> Samples:
        """Convert what a test plan draws."""
        return cls(time, np.where(event, time, np.inf), weight)


def fit_samples(
    spec: Specification,
    samples: Samples,
    guess: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> pd.DataFrame:
    """Return each sample's estimates, standard errors (``se_`` columns), nll and status.

    `guess` joins the starts of the search; `start` replaces them.
    """
    observations = Observations.batch(*samples, spec.family.chain, keep_rows=bool(spec.effects))
    columns = [*spec.names, *(f"se_{name}" for name in spec.names), "nll"]
    if not observations.informative.any():
        return pd.DataFrame(np.nan, range(len(observations)), columns).assign(status="failed")
    likelihood = Likelihood(spec, observations)
    runs = search(likelihood, guess) if start is None else climb(likelihood, start)
    verdicts = assess(likelihood, runs)
    table = np.column_stack([verdicts.values, verdicts.se, verdicts.nll])
    # A draw beyond the range of doubles is a failure to report, not a row to pass over.
    lost = (samples.lower == samples.upper) & (samples.weight > 0)
    lost = (lost & ((samples.upper == np.inf) | (samples.upper <= spec.family.support[0]))).any(
        axis=1
    )
    table[lost | (verdicts.status == "unbounded")] = np.nan
    return pd.DataFrame(table, columns=columns).assign(
        status=np.where(lost, "failed", verdicts.status)
    )


def count_verdicts(status: pd.Series) -> pd.Series:
    """Count replicates by verdict, zeros included."""
    return status.value_counts().reindex(STATUSES, fill_value=0)
