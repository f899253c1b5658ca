"""Which rows of a comparison can answer, with what weight, and why the others cannot."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from pymc_lindley.distributions import catalogue
from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.search.verdict import RANKED

_CLASSICAL = ("Exponential", "Weibull", "Gamma", "LogNormal", "LogLogistic")
PAPERS = (*(family.name for family in catalogue.HEADLINE), *_CLASSICAL)
# With fewer, a family of three or more parameters follows the noise.
FAILURES_PER_PARAMETER = 3
# A family with a scale and one shape is the least that is worth believing.
_PLAIN = 2
# This far behind in AIC, a model has under 1% of the leader's weight.
_FAR = 10.0
# Mass below zero is material beyond this share of the failures that the data span.
_NEGATIVE = 1e-4
# Two fits are one model if their nll and their log cumulative hazards agree to within this,
_SAME = 0.01
# at these quantiles, for this many rows of covariates,
_PROBES, _PROBED_ROWS = np.array([1e-3, 0.1, 0.5, 0.9, 0.999])[:, None], 20
# up to this multiple of the oldest age. Far past that, a limit's curve is arbitrary.
_HORIZON = 10.0

# Each caution, the gravest first, under the word that stands for it in a printed table.
FAULTS = {
    "unfitted": "it has no usable fit",
    "few": "there are too few failures for its parameters",
    "negative": "it puts lifetimes below zero",
    "edge": "its support ends on an observation, which flatters its likelihood",
    "twin": "its curve is that of another row",
    "misfit": "it does not fit the data",
    "wall": "its search was stuck where double precision ends",
    "unit": "its fit depends on the time unit",
    "behind": f"its AIC is over {_FAR:g} behind a sound model's",
}


def tag(caution: str) -> str:
    """Return the word for the first fault in `caution`."""
    return next((word for word, fault in FAULTS.items() if caution.startswith(fault)), "")


def _unit_free(fit: Fit) -> bool:
    return INTERCEPT in fit.likelihood.spec.free or fit.family.has_scale


def _overfitted(fit: Fit, failures: float) -> bool:
    size = len(fit.likelihood.spec.names)
    return len(fit.family.params) > _PLAIN and failures < FAILURES_PER_PARAMETER * size


def _unsupported(fit: Fit, failures: float) -> bool:
    """Tell whether even a plain family has no failure to spare, so that none can be chosen."""
    spec = fit.likelihood.spec
    return failures <= _PLAIN + len(spec.names) - len(spec.free)


def _negative(fit: Fit) -> bool:
    spec = fit.likelihood.spec
    if not spec.family.chain.whole_line or fit.data.lowest() < 0:
        return False
    law = spec.law(fit.free)
    return bool(np.mean(law.cdf(0.0)) > _NEGATIVE * np.mean(law.cdf(Ages.of(fit.data).oldest)))


@np.errstate(all="ignore")
def _same_model(one: Fit, other: Fit) -> bool:
    """Tell whether two fits have one curve, beyond the data as well as within them."""
    if abs(one.nll - other.nll) > _SAME:
        return False
    first, second = (
        spec.law(fit.free, [effect.matrix[:_PROBED_ROWS] for effect in spec.effects])
        for fit in (one, other)
        for spec in [fit.likelihood.spec]
    )
    times = np.minimum(first.ppf(_PROBES), _HORIZON * abs(Ages.of(one.data).oldest))
    mine, theirs = first.cumulative_hazard(times), second.cumulative_hazard(times)
    return bool(np.isclose(mine, theirs, rtol=_SAME, atol=0).all())


def complete(table: pd.DataFrame, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Return `table` with ``adequacy_p``, ``unit_free``, ``caution`` and ``share``.

    They follow from the fits, so this also brings a table from an earlier release up to date.
    Each fault narrows the pool of models that answer, unless it would leave none.
    """
    ranked = list(table.index[table["status"].isin(RANKED)])
    table, pool = table.copy(), ranked
    if "adequacy_p" not in table:
        table["adequacy_p"] = pd.Series({n: fits[n].adequacy().p for n in ranked}, dtype=float)
    table["unit_free"] = [name in fits and _unit_free(fits[name]) for name in table.index]
    p, aic = table["adequacy_p"].to_dict(), table["aic"].to_dict()
    failures = fits[ranked[0]].data.failures if ranked else 0
    found = {name: {} if name in ranked else {"unfitted": ""} for name in table.index}

    def screen(fault: str, has: Callable[[str], bool]) -> None:
        nonlocal pool
        for name in filter(has, ranked):
            found[name][fault] = ""
        pool = [name for name in pool if fault not in found[name]] or pool

    # Whoever names a family wants it to take part. The standard sets must not depend on the unit.
    if set(PAPERS) <= set(table.index):
        screen("unit", lambda name: not _unit_free(fits[name]))
    screen("few", lambda name: _overfitted(fits[name], failures))
    screen("few", lambda name: _unsupported(fits[name], failures))
    screen("negative", lambda name: _negative(fits[name]))
    screen("edge", lambda name: fits[name].verdicts.cliff[0])
    screen("wall", lambda name: fits[name].verdicts.at_wall[0])
    # Of two names for one model, the simpler and then the better known stays.
    kept: list[str] = []
    for name in sorted(pool, key=lambda name: (fits[name].k, name not in _CLASSICAL)):
        if twin := next((other for other in kept if _same_model(fits[other], fits[name])), None):
            found[name]["twin"] = f" ({twin})"
        else:
            kept.append(name)
    pool = [name for name in pool if name in kept]
    # A model that passes its test by luck is no answer while a far better one fails its own.
    lowest = min((aic[name] for name in pool), default=np.nan)
    screen("behind", lambda name: aic[name] > lowest + _FAR)
    screen("misfit", lambda name: p[name] < SIGNIFICANCE)

    table["caution"] = [
        "; ".join(text + faults[fault] for fault, text in FAULTS.items() if fault in faults)
        for faults in found.values()
    ]
    weight = np.exp((lowest - table["aic"][pool]) / 2)
    table["share"] = (weight / weight.sum()).reindex(table.index, fill_value=0.0)
    return table
