"""Whether the draws can be trusted, and what to do if not."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.bayes import arviz_compat

# The limits of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), for four chains.
_MOST_R_HAT, _LEAST_ESS = 1.01, 400
# Fewer divergences than this share hardly move a 95% interval.
_MOST_DIVERGING = 0.005


class Diagnostics(NamedTuple):
    """Each variable's R-hat and ESS, the worst figures, what is bad, and what may mend it."""

    table: pd.DataFrame
    figures: dict[str, float]
    problems: list[str]
    advice: list[str]

    @classmethod
    def of(cls, draws: Mapping[str, np.ndarray], stats: Any) -> Diagnostics:
        """Check draws by (chain, draw), with the ``sample_stats`` group if there is one."""
        found = {name: arviz_compat.convergence(values) for name, values in draws.items()}
        table = pd.DataFrame.from_dict(found, "index", columns=["r_hat", "ess"])
        diverging = stats["diverging"].to_numpy() if stats and "diverging" in stats else np.zeros(1)
        r_hat, ess = table["r_hat"].max(skipna=False), table["ess"].min(skipna=False)
        bad = {}
        if len(next(iter(draws.values()))) == 1:
            bad["convergence cannot be checked with one chain"] = "Use chains=4"
        elif not r_hat <= _MOST_R_HAT:
            bad[f"R-hat is {r_hat:.3f}, not at most {_MOST_R_HAT}"] = "Raise draws"
        if not ess >= _LEAST_ESS:
            bad[f"the effective sample size is {ess:.0f}, under {_LEAST_ESS}"] = "Raise draws"
        if diverging.mean() > _MOST_DIVERGING:
            advice = "Raise target_accept, or give narrower priors"
            bad[f"{diverging.mean():.1%} of draws diverged"] = advice
        figures = {"r_hat": r_hat, "ess": ess, "divergences": int(diverging.sum())}
        return cls(table, figures, list(bad), list(dict.fromkeys(bad.values())))
