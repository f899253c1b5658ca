"""Fitting many samples at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.observations import LARGE, Observations, Samples
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import messages
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.rounds import climb
from pymc_lindley.search.routes import search, search_each
from pymc_lindley.search.verdict import RANKED, STATUSES, Verdicts, assess, conclude

# Rows in a batch of groups, padding included; more would only take memory.
_BATCH_ROWS = 200_000


def _columns(spec: Specification) -> list[str]:
    return [*spec.names, *(f"se_{name}" for name in spec.names), "nll"]


def _lay_out(spec: Specification, samples: Samples) -> Likelihood:
    chain = spec.family.chain
    return Likelihood(spec, Observations.batch(*samples, chain, keep_rows=bool(spec.effects)))


def fit_samples(
    spec: Specification,
    samples: Samples,
    guess: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> pd.DataFrame:
    """Return each sample's estimates, standard errors (``se_`` columns), nll and status.

    `guess` joins the starts of the search; `start` replaces them.
    """
    likelihood, columns = _lay_out(spec, samples), _columns(spec)
    if not likelihood.data.informative.any():
        return pd.DataFrame(np.nan, range(len(likelihood.data)), columns).assign(status="failed")
    runs = search(likelihood, guess) if start is None else climb(likelihood, start)
    verdicts = assess(likelihood, runs)
    table = np.column_stack([verdicts.values, verdicts.se, verdicts.nll])
    # A draw beyond the range of doubles is a failure to report, not a row to pass over.
    exact = (samples.lower == samples.upper) & (samples.weight > 0)
    outside = (samples.upper == np.inf) | (samples.upper <= spec.family.support[0])
    lost = (exact & outside).any(axis=1)
    table[lost | (verdicts.status == "unbounded")] = np.nan
    return pd.DataFrame(table, columns=columns).assign(
        status=np.where(lost, "failed", verdicts.status)
    )


def _batches(sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield groups within a factor of 2 in size, so that at most half of a batch is padding."""
    octave = np.where(sizes > 0, np.frexp(sizes)[1], 0)
    for number in np.unique(octave[sizes > 0]):
        groups = np.flatnonzero(octave == number)
        # A large sample is quicker alone, where it is searched in grouped form.
        count = 1 if (widest := sizes[groups].max()) > LARGE else _BATCH_ROWS // widest
        yield from np.split(groups, range(count, len(groups), count))


def fit_by_group(
    spec: Specification,
    data: Lifetimes,
    group: np.ndarray,
    extra: Callable[[Likelihood, Verdicts], Mapping[str, np.ndarray]] | None = None,
) -> pd.DataFrame:
    """Fit each group of rows by itself, without covariates; `group` numbers them from 0.

    Return the columns of `fit_samples` and each verdict's message, one row for each group.
    `extra` is called on each batch, and returns further columns of numbers.
    """
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    first, bounds = np.cumsum(sizes) - sizes, data.bounds(spec.family.support[0])
    table = np.full((len(sizes), len(_columns(spec))), np.nan)
    status = np.full(len(sizes), "failed", object)
    message = np.full(len(sizes), messages.NO_INFORMATION, object)
    added: dict[str, np.ndarray] = {}
    for groups in _batches(sizes):
        place, size = np.arange(sizes[groups].max()), sizes[groups, None]
        rows = order[first[groups, None] + np.minimum(place, size - 1)]
        weight = np.where(place < size, data.weight[rows], 0.0)
        window = (None if limit is None else limit[rows] for limit in (data.entry, data.cutoff))
        likelihood = _lay_out(spec, Samples(bounds[0][rows], bounds[1][rows], weight, *window))
        if not likelihood.data.informative.any():
            continue
        verdicts = assess(likelihood, search_each(likelihood))
        regular = verdicts.status == "converged"
        if regular.any():
            message[groups[regular]] = messages.explain(likelihood, verdicts[regular])
        for i in np.flatnonzero(~regular & likelihood.data.informative):
            alone, its = Likelihood(spec, likelihood.data.only(int(i))), verdicts[i : i + 1]
            conclude(alone, its)
            message[groups[i]] = messages.explain(alone, its)
        usable = np.isin(verdicts.status, RANKED)
        figures = np.column_stack([verdicts.values, verdicts.se, verdicts.nll])
        table[groups[usable]], status[groups] = figures[usable], verdicts.status
        for name, column in (extra(likelihood, verdicts) if extra else {}).items():
            added.setdefault(name, np.full(len(sizes), np.nan))[groups] = column
    frame = pd.DataFrame(table, columns=_columns(spec))
    return frame.assign(**added, status=status, message=message)


def count_verdicts(status: pd.Series) -> pd.Series:
    """Count replicates by verdict, zeros included."""
    return status.value_counts().reindex(STATUSES, fill_value=0)
