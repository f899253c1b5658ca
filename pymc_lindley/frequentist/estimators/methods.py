"""The estimators by name, and the data that each can take."""

from __future__ import annotations

from pymc_lindley.data.lifetimes import Lifetimes

NAMES = {
    "ml": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "the Cramér-von Mises distance",
    "ad": "the Anderson-Darling distance",
    "rrx": "rank regression on X",
    "rry": "rank regression on Y",
}
RANK_REGRESSION = ("rrx", "rry")
# These compare the cdf with the rank of every unit, which only a complete sample gives.
DISTANCES = ("ls", "wls", "cvm", "ad")

# The abbreviations of the papers.
_OTHER_NAMES = {"mle": "ml", "lse": "ls", "ols": "ls", "wlse": "wls", "cvme": "cvm", "ade": "ad"}


def as_method(name: str, *others: str) -> str:
    """Return the key of an estimator, or one of `others`."""
    key = str(name).lower()
    key = _OTHER_NAMES.get(key, key)
    if key not in (*NAMES, *others):
        raise ValueError(
            f"There is no method {name!r}; choose from {', '.join((*NAMES, *others))}."
        )
    return key


def refuse_censoring(method: str, what: str) -> None:
    """Refuse censored data for a method that needs them complete; `what` describes them."""
    if method in DISTANCES:
        raise ValueError(
            f"The method {method} needs every unit's time of failure, and {what}. "
            "Of the others, ml, mps, rrx and rry take censored data."
        )


def check_data(method: str, data: Lifetimes, lowest: float, parameters: int) -> None:
    """Refuse data that an estimator other than maximum likelihood cannot take."""
    data.require_counts(f"The method {method}")
    late = data.entry is not None and (data.entry > lowest).any()
    if late or data.cutoff is not None or data.repair is not None:
        raise ValueError(
            f"The method {method} ranks units that were all watched from new, and these data are "
            "truncated or have repairs. Use ml."
        )
    exact, _, left, interval = (kind & (data.weight > 0) for kind in data.kinds(lowest))
    if not exact[data.weight > 0].all():
        refuse_censoring(method, f"{data.weight[~exact].sum():g} of these are censored")
    if method in RANK_REGRESSION and (left | interval).any():
        raise ValueError(
            "Rank regression needs the order of the failures, and "
            f"{data.weight[left | interval].sum():g} are known only to lie in an interval. Use ml."
        )
    if (distinct := len(set(data.upper[exact]))) < parameters:
        raise ValueError(
            f"The method {method} needs an exact time of failure for each of the {parameters} "
            f"parameters, and these data have {distinct} that differ. Use ml."
        )
