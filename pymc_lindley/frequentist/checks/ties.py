"""What a fit and a comparison say about times that were recorded to a step."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.model import cautions
from pymc_lindley.model.cautions import Note
from pymc_lindley.model.printing import figure, joined

# A sentence lists up to this many heaps.
_LISTED = 4


def of_fit(data: Lifetimes) -> list[Note]:
    """Return the doubt of a fit that takes coarsely recorded times as exact."""
    recorded = as_recorded(data)
    if recorded is None or not recorded.matters:
        return []
    if recorded.heaps:
        text = (
            f"Failures are heaped at {_listed(recorded.heaps)}, and this fit takes those times as "
            "exact. If inspections found them, give the intervals; if the times were rounded, use "
            "Lifetimes.rounded (--rounded) with the step."
        )
    else:
        text = (
            f"The times are recorded in steps of {figure(recorded.step)}, coarse enough to matter, "
            "and this fit takes them as exact. Lifetimes.rounded (--rounded) takes them as "
            "intervals."
        )
    return [cautions.doubt("recorded", text)]


def of_average(data: Lifetimes) -> list[Note]:
    """Return how the average of a comparison read tied times, and any doubt about that."""
    recorded = as_recorded(data)
    if recorded is None:
        return []
    step, heaps = figure(recorded.step), recorded.heaps
    where = "the step around it" if data.repair == "renewal" else "the step that ends there"
    text = f"The times are recorded in steps of {step}, so the average puts a failure in {where}."
    notes = [cautions.remark("recorded", text)]
    last_failure = data.upper[(data.upper < np.inf) & (data.weight > 0)].max()
    if not heaps or not (recorded.matters or heaps == (last_failure,)):
        return notes
    text = (
        f"Failures are heaped at {_listed(heaps)}, as by inspections or rounding, so the average "
        "spreads them over the ages before."
    )
    if heaps == (last_failure,):  # no earlier heap shows that this is how records were kept
        text += " If they did all fail then, the hazard has jumped and later risks are understated."
        return [*notes, cautions.doubt("heaped", text)]
    return [*notes, cautions.remark("heaped", text)]


def _listed(times: tuple[float, ...]) -> str:
    words = [figure(time) for time in times]
    if len(words) > _LISTED:
        words = [*words[: _LISTED - 1], f"{len(words) - _LISTED + 1} later ages"]
    return joined(words)
