"""What a fit and a comparison make of times that were recorded to a step."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.weighted import draws_of_fit
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.distributions.core.order import components
from pymc_lindley.model import cautions
from pymc_lindley.model.cautions import Note
from pymc_lindley.model.printing import figure, joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import routes, verdict
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts

# A sentence lists up to this many heaps.
_LISTED = 4


def refitted(spec: Specification, data: Lifetimes) -> tuple[Likelihood, Verdicts] | None:
    """Fit the same model to other data; None if their likelihood has no maximum."""
    likelihood = Likelihood(spec, spec.observations(data))
    if not likelihood.data.informative[0]:
        return None
    verdicts = verdict.assess(likelihood, routes.draft(likelihood)[0])
    verdict.conclude(likelihood, verdicts)
    return (likelihood, verdicts) if verdicts.status[0] in RANKED else None


def draws(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes, seed: Any) -> Draws:
    """Return a fit's draws; for a law with components on tied times, those of the intervals.

    One component could close in on a tie at the last age, and forecast that every unit fails.
    """
    spec = likelihood.spec
    recorded = as_recorded(data) if len(components(spec.family.chain)) > 1 else None
    if not (recorded and (fitted := refitted(spec, recorded.data))):
        return draws_of_fit(likelihood, verdicts, seed)
    found = draws_of_fit(*fitted, seed)
    text = "These figures come from a fit that takes tied times as intervals."
    return found._replace(notes=(*found.notes, cautions.remark("recorded", text)))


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
    if recorded.step_matters and data.repair != "renewal":
        text += (
            " If they were rounded to the nearest step instead, lives are about "
            f"{figure(recorded.step / 2)} longer than shown: use Lifetimes.rounded (--rounded)."
        )
        notes = [cautions.doubt("rounding", text)]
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
