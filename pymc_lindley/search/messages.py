"""A verdict in words: which parameters, and what to do."""

from __future__ import annotations

import numpy as np

from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End
from pymc_lindley.search.verdict import Verdicts

NO_INFORMATION = (
    "Every unit is censored on the same side, so the likelihood has no maximum. "
    "A posterior still exists: use pymc_lindley.sample, or --bayes."
)
_OVERFLOW = (
    "The maximum lies at parameter values beyond double precision. Divide the times by a "
    "typical one, centre any covariates, and fit again."
)


def _join(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _destination(spec: Specification, name: str, value: float, drift: float) -> str:
    domain = spec.domain(name)
    end = domain.upper if drift > 0 else domain.lower
    if callable(end):
        return f"{name} → the edge of its domain"
    if value == end:
        return f"{name} = {end:g}, the edge of its domain"
    return f"{name} → {end:g}".replace("→ inf", "→ ∞").replace("→ -inf", "→ -∞")


def _coupling(spec: Specification, names: list[str], drift: np.ndarray) -> str:
    if len(names) != 2 or any(spec.domain(name).link != "log" for name in names):
        return ""
    ratio = drift[0] / drift[1]
    return {-1.0: " with their product fixed", 1.0: " with their ratio fixed"}.get(
        ratio.round(2), ""
    )


def explain(likelihood: Likelihood, verdicts: Verdicts) -> str:
    """Describe the first sample's verdict."""
    spec = likelihood.spec
    status, moving = verdicts.status[0], verdicts.drift[0] != 0
    everything = np.array(spec.names, dtype=object)
    names = list(everything[moving])
    drift, values = verdicts.drift[0, moving], verdicts.values[0, moving]
    if status == "failed":
        if verdicts.runs.penalty[0] > 0 and verdicts.runs.end[0] <= End.DROPPED:
            return _OVERFLOW
        return "The search found no maximum. Pass start=, or try a family with fewer parameters."
    if status == "unbounded":
        return (
            "The likelihood grows without limit as the density collapses into a spike on an "
            "observation, and there is no regular maximum. Fix a shape parameter, choose "
            "another family, or sample the posterior."
        )
    text = "The likelihood has a regular maximum."
    if status == "unidentified":
        text = (
            f"The data cannot separate {_join(list(everything[verdicts.loose[0]]))}: many values "
            "give the same likelihood. The fitted curve holds where there are data; fix one of "
            "them with fixed=."
        )
    elif status == "boundary":
        ends = [_destination(spec, *item) for item in zip(names, values, drift, strict=True)]
        where = _join(ends) + _coupling(spec, names, drift) if ends else "the edge of the domain"
        text = f"The likelihood has no interior maximum; it is highest in the limit: {where}."
        if idle := list(everything[verdicts.loose[0] & ~moving]):
            text += f" That leaves {_join(idle)} undetermined."
        if verdicts.cliff[0]:
            text += " The density jumps at an observation, so no standard error applies."
        if verdicts.at_wall[0]:
            text += " The search stopped where double precision ends, so the limit may fit better."
        text += (
            " A simpler model fits as well. Rely on the fitted curve and on profile intervals, "
            "or sample the posterior."
        )
    if spec.family.unbounded_likelihood:
        text += (
            " This is a local optimum: the family can put a spike on an observation, so its "
            "likelihood has no global maximum."
        )
    return text
