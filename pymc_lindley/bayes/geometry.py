"""The same posterior in coordinates that a sampler finds easy."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.bayes.priors import Priors

# Samplers start within about 1 of the origin, which is too wild for a doubly exponential tail.
_START_SCATTER = 0.4


def straightened(model: Any, priors: Priors) -> Any:
    """Return a model with the posterior of `model`, whose parameters are deterministics.

    Each link value is measured from the origin that `priors` recorded for it, as in the
    likelihood search. An origin depends on earlier parameters only, so the Jacobian is constant.
    """
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    start, replaced = model.initial_point(random_seed=0), dict[Any, Any]()

    def translated(*graphs: Any) -> list:
        return graph_replace(list(graphs), replaced, strict=False)

    with pm.Model(model=None) as twin:
        for number, variable in enumerate(model.free_RVs):
            value, transform = model.rvs_to_values[variable], model.rvs_to_transforms[variable]
            origin, unit = start[value.name], 1.0
            link = "identity" if transform is None else transform.name
            if variable.name in priors.frames and link == priors.spec.domain(variable.name).link:
                origin, unit = priors.frames[variable.name]
            origin = translated(
                *model.replace_rvs_by_values([pt.as_tensor(origin).astype("float64")])
            )[0]
            step = pm.Flat(f"step{number}", shape=np.shape(start[value.name]))
            replaced[value] = value.type.filter_variable(origin + _START_SCATTER * unit * step)
        named = [*model.free_RVs, *model.deterministics]
        logp, *naturals = translated(model.logp(), *model.replace_rvs_by_values(named))
        pm.Potential("posterior", logp)
        for variable, natural in zip(named, naturals, strict=True):
            pm.Deterministic(variable.name, natural)
    return twin
