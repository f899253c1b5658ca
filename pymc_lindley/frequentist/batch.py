"""Fitting many samples at once."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pymc_lindley.model.columns import Observations, Samples
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.rounds import climb, search
from pymc_lindley.search.verdict import STATUSES, assess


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
