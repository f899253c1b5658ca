"""Sampling with nutpie, which compiles each graph once in a process."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.bayes import arviz_compat

# Enough for every model of a default comparison. Each takes some megabytes.
_MOST_KEPT = 32
_KEPT: dict[tuple, Any] = {}


def _structure(model: Any) -> tuple[tuple, dict[str, Any]]:
    """Return a key that two models share if only their shared values differ, and those values."""
    from pytensor.graph.basic import Constant
    from pytensor.graph.traversal import toposort

    outputs = [*model.potentials, *model.deterministics]
    numbers: dict[Any, Any] = {rv: (rv.name, rv.type) for rv in model.free_RVs}
    values, nodes = {}, []

    def label(x: Any) -> Any:
        if x in numbers:
            return numbers[x]
        if isinstance(x, Constant):
            return x.type, np.asarray(x.data).tobytes() if hasattr(x, "dtype") else repr(x.data)
        if x.name is None:  # nutpie can replace only a value that has a name
            return x, x.get_value().tobytes()
        values[x.name] = x.get_value()
        return x.name, x.type

    for node in toposort(outputs, blockers=model.free_RVs):
        nodes.append((node.op, *map(label, node.inputs)))
        numbers |= {x: (len(nodes), index) for index, x in enumerate(node.outputs)}
    ends = ((x.name, label(x)) for x in outputs)
    return (*nodes, *ends, repr(model.coords), repr(model.named_vars_to_dims)), values


def _compiled(model: Any) -> Any:
    import nutpie
    import pytensor

    key, values = _structure(model)
    if (found := _KEPT.pop(key, None)) is None:
        # Only the starting point is compiled in the default mode, and it is not worth it.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            found = nutpie.compile_pymc_model(model)
    _KEPT[key] = found
    if len(_KEPT) > _MOST_KEPT:
        del _KEPT[next(iter(_KEPT))]
    used = {x.name for f in (found.logp_func, found.expand_func) for x in f.get_shared()}
    return found.with_data(**{name: value for name, value in values.items() if name in used})


def dense_metric() -> dict[str, Any]:
    """Return the argument that asks the installed nutpie for a dense metric."""
    import inspect

    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def run_nutpie(model: Any, options: Mapping[str, Any], dense: bool) -> dict[str, Any]:
    """Sample a model whose free variables are flat; `options` are named as for ``pm.sample``."""
    import nutpie

    compiled, started = _compiled(model), time.perf_counter()
    idata = nutpie.sample(
        compiled,
        **{name: options[name] for name in ("draws", "chains", "target_accept")},
        tune=max(options["tune"], 1),  # it cannot do without
        cores=options.get("cores"),
        seed=int(np.random.default_rng(options["random_seed"]).integers(2**30)),
        save_warmup=not options.get("discard_tuned_samples", True),
        progress_bar=options.get("progressbar", True) and not options.get("quiet"),
        **dense_metric() if dense else {},
    )
    groups = arviz_compat.groups(idata)
    groups["posterior"].attrs.update(
        sampling_time=time.perf_counter() - started,
        tuning_steps=options["tune"],
        inference_library="nutpie",
        inference_library_version=nutpie.__version__,
    )
    return groups
