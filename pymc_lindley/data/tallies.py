"""Tables of counts as rows of life data: returns charts and actuarial life tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.spells import as_labels

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


def _counts(values: Any, name: str, rows: int | None = None) -> np.ndarray:
    counts = as_numbers(values, name, rows)
    refuse((counts < 0) | np.isinf(counts), f"{name} is negative or infinite", counts)
    return counts


def _returned(cells: Any, shipped: float, cohort: Any) -> np.ndarray:
    """Return one cohort's returns by period, without the blanks that pad its row."""
    if np.ndim(cells) != 1:
        raise ValueError(f"returns needs a list of counts for cohort {cohort}, not {cells!r}.")
    raw = pd.Series(list(cells), dtype=object)
    raw = raw.iloc[: np.flatnonzero(raw.notna()).max(initial=-1) + 1]
    counts = pd.to_numeric(raw, errors="coerce").to_numpy(float)
    for bad, problem in (
        (raw.isna().to_numpy(), "are missing, though later ones are not; write 0 for none"),
        (~(counts >= 0), "are not a count"),
        (counts.cumsum() > shipped, f"bring the total above the {shipped:.10g} units shipped"),
    ):
        if bad.any():
            period = int(bad.argmax()) + 1
            raise ValueError(f"The returns of cohort {cohort} in its period {period} {problem}.")
    return counts


def chart_rows(shipped: Any, returns: Any, cohorts: Any) -> tuple[Rows, np.ndarray]:
    """Return the bounds and counts of a returns chart, and the cohort of each row."""
    if cohorts is None and isinstance(returns, pd.DataFrame):
        cohorts = returns.index
    lines = list(returns.to_numpy() if isinstance(returns, pd.DataFrame) else returns)
    sizes = _counts(shipped, "shipped")
    if len(lines) != len(sizes) or not lines:
        raise ValueError(f"returns has {len(lines)} cohorts, and shipped has {len(sizes)}.")
    numbered = np.arange(1, len(sizes) + 1)
    names = as_labels(numbered if cohorts is None else cohorts, "cohorts", len(sizes))
    refuse(pd.Series(names).duplicated(), "the cohort's name is repeated", names)
    blocks: list[tuple] = []
    for place, (size, cells) in enumerate(zip(sizes, lines, strict=True)):
        counts = _returned(cells, size, names[place])
        blocks += [(k, k + 1, counts[k], place) for k in np.flatnonzero(counts)]
        # This row is kept even if it holds no unit, since it says how long the cohort was watched.
        blocks.append((len(counts), np.inf, size - counts.sum(), place))
    lower, upper, weight, cohort = np.array(blocks, float).T
    return (lower, upper, weight), names[cohort.astype(int)]


def life_table_rows(start: Any, end: Any, failed: Any, withdrawn: Any, survivors: float) -> Rows:
    """Return the bounds and counts of a life table."""
    low = _counts(start, "start")
    high = as_numbers(end, "end", len(low))
    refuse(high <= low, "end is not after start", high)
    refuse(low < np.append(0, high[:-1]), "the period starts before the last one ends", low)
    if not 0 <= survivors < np.inf:
        raise ValueError(f"survivors must be a count; got {survivors}.")
    # Of a last period with no end, all that is known is that its units reached it.
    reached = np.where(high < np.inf, high, low)
    lower = np.concatenate([low, (low + reached) / 2, reached[-1:]])
    upper = np.append(high, np.full(len(low) + 1, np.inf))
    counts = [_counts(failed, "failed", len(low)), _counts(withdrawn, "withdrawn", len(low))]
    weight = np.concatenate([*counts, [survivors]])
    return lower[weight > 0], upper[weight > 0], weight[weight > 0]
