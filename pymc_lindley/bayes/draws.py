"""The draws of a specification's parameters, as arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.bayes.names import variable_names
from pymc_lindley.model.specification import Specification


def read_draws(posterior: Any, spec: Specification) -> dict[str, np.ndarray]:
    """Return each parameter by (chain, draw), with like components in their stated order."""
    found = {}
    for name, label in variable_names(spec).items():
        variable = posterior.data_vars.get(label, posterior.data_vars.get(name))
        if variable is not None and variable.ndim == 2:
            found[name] = variable.transpose("chain", "draw").to_numpy().astype(float)
    if missing := [name for name in spec.names if name not in found]:
        raise ValueError(f"The posterior has no scalar variable {', '.join(missing)}.")
    return _in_order(spec, found)


def _in_order(spec: Specification, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for pair in spec.twins:
        columns = {name: values[..., None] for name, values in draws.items()}
        swap = pair.reversed(spec.params(columns, spec.mean_covariates))[..., 0]
        swapped = {}
        for name, source, sign in zip(spec.names, *spec.exchange(pair), strict=True):
            other = draws[spec.names[source]]
            swapped[name] = other if sign > 0 else 1 - other if name in pair.shares else -other
        draws = {name: np.where(swap, swapped[name], draws[name]) for name in spec.names}
    return draws
