"""Sampling with nutpie, for the price of compiling one function.

``nutpie.compile_pymc_model`` compiles two functions and a wrapper for each, and no cache holds the
wrappers. Here only the log density with its gradient is compiled, which PyTensor keeps on disk.
nutpie calls it through Python, and NumPy turns the draws into parameters afterwards.
"""

from __future__ import annotations

import functools
import inspect
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lindley.bayes import arviz_compat

# Enough for every model of a default comparison. Each takes some megabytes.
_MOST_KEPT = 32
_KEPT: dict[tuple, Any] = {}
# With more numbers than this in the data, chains gain more by running side by side than it costs
# to compile a wrapper that lets them. With fewer they would only queue for the interpreter.
_PARALLEL = 20_000
_POINT = "point"
# How far from the origin a start is sought, in turn. A prior may be centred on the impossible.
_REACHES = np.geomspace(1, 30, 100)


def _structure(point: Any, output: Any) -> tuple[tuple, list[Any]]:
    """Return a key that two graphs share if only their shared values differ, and those values."""
    from pytensor.graph.basic import Constant
    from pytensor.graph.traversal import toposort

    numbers: dict[Any, Any] = {point: point.type}
    held: list[Any] = []
    nodes = []

    def label(x: Any) -> Any:
        if isinstance(x, Constant):
            return x.type, np.asarray(x.data).tobytes() if hasattr(x, "dtype") else repr(x.data)
        if x not in numbers:
            numbers[x] = len(held), x.type
            held.append(x)
        return numbers[x]

    for node in toposort([output]):
        nodes.append((node.op, *map(label, node.inputs)))
        numbers |= {x: (len(nodes), index) for index, x in enumerate(node.outputs)}
    return tuple(nodes), held


def _compile(point: Any, logp: Any, held: Sequence[Any], parallel: bool) -> Callable:
    """Return a function of the point and the values of `held`, for the density and its gradient."""
    import numba
    import pytensor
    from pymc.pytensorf import compile, rewrite_pregrad
    from pytensor.graph.replace import graph_replace

    inputs = [x.type() for x in held]
    logp = rewrite_pregrad(graph_replace(logp, dict(zip(held, inputs, strict=True))))
    outputs = [logp, pytensor.grad(logp, point)]
    function = compile([point, *inputs], outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
    return numba.njit(lambda *arguments: function(*arguments), nogil=True) if parallel else function


def _density(point: Any, logp: Any, shown: bool) -> tuple[Callable, bool]:
    """Return the function that nutpie calls, and whether threads can call it at once."""
    key, held = _structure(point, logp)
    values = [np.asarray(x.get_value()) for x in held]
    parallel = sum(value.size for value in values) > _PARALLEL
    if (function := _KEPT.pop((key, parallel), None)) is None:
        if shown and sys.stderr.isatty():
            print("Compiling the model...", file=sys.stderr)
        function = _compile(point, logp, held, parallel)
    # Numba compiles at the first call, which Ctrl-C can stop only in this thread.
    function(np.zeros(point.type.shape), *values)
    _KEPT[key, parallel] = function
    if len(_KEPT) > _MOST_KEPT:
        del _KEPT[next(iter(_KEPT))]

    def density(at: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            value, gradient = function(at, *values)
        except ArithmeticError:  # Numba raises where NumPy gives NaN; either is a divergence
            return np.nan, at
        return float(value), gradient

    return density, parallel


def _start(density: Callable, size: int, seed: int) -> np.ndarray:
    """Return a random point near the origin at which the data are possible."""
    rng = np.random.default_rng(seed)
    for reach in _REACHES:
        if np.isfinite(np.hstack(density(at := rng.uniform(-reach, reach, size)))).all():
            break
    return at


def _joined(model: Any) -> tuple[Any, Any, list[Any]]:
    """Return one vector for all free variables, and the density and the deterministics in it."""
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    sizes = [int(np.prod(rv.type.shape)) for rv in model.free_RVs]
    point, starts = pt.vector(_POINT, shape=(sum(sizes),)), np.cumsum([0, *sizes]).tolist()
    parts = {
        rv: point[start : start + size].reshape(rv.type.shape) if rv.ndim else point[start]
        for rv, start, size in zip(model.free_RVs, starts, sizes, strict=False)
    }
    logp, *named = graph_replace([sum(model.potentials), *model.deterministics], parts)
    return point, logp, named


def _expander(model: Any, point: Any, named: list[Any]) -> Callable[[Any], Any]:
    """Return a function that turns a Dataset of points into one of the model's deterministics."""
    import pytensor
    import pytensor.tensor as pt
    import xarray
    from pytensor.graph.replace import vectorize_graph

    points = pt.tensor(shape=(None, None, *point.type.shape))
    outputs = vectorize_graph(named, {point: points})
    function = pytensor.function([points], outputs, mode="FAST_COMPILE")

    @np.errstate(all="ignore")
    def expand(drawn: Any) -> Any:
        found = xarray.Dataset(coords={axis: drawn[axis] for axis in ("chain", "draw")})
        for variable, x in zip(model.deterministics, function(drawn[_POINT].values), strict=True):
            name, own = variable.name, x.shape[x.ndim - variable.ndim :]
            dims = model.named_vars_to_dims.get(name) or [
                f"{name}_dim_{axis}" for axis in range(variable.ndim)
            ]
            found[name] = ("chain", "draw", *dims), x + np.zeros(drawn[_POINT].shape[:2] + own)
        labels = {dim: list(model.coords[dim]) for dim in found.dims if model.coords.get(dim)}
        return found.assign_coords(labels).assign_attrs(drawn.attrs)

    return expand


def dense_metric() -> dict[str, Any]:
    """Return the argument that asks the installed nutpie for a dense metric."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def run_nutpie(model: Any, options: Mapping[str, Any], dense: bool) -> dict[str, Any]:
    """Sample a model of flat variables; `options` are named as for ``pm.sample``."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    shown = options.get("progressbar", True) and not options.get("quiet")
    point, logp, named = _joined(model)
    (density, parallel), (size,) = _density(point, logp, shown), point.type.shape
    target = from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda at: {_POINT: at},
        [np.dtype(float)],
        [(size,)],
        [_POINT],
        make_initial_point_fn=functools.partial(_start, density, size),
    )
    started = time.perf_counter()
    sampler = nutpie.sample(
        target,
        **{name: options[name] for name in ("draws", "chains", "target_accept")},
        tune=max(options["tune"], 1),  # it cannot do without
        cores=options.get("cores") if parallel else 1,
        seed=int(np.random.default_rng(options["random_seed"]).integers(2**30)),
        save_warmup=not options.get("discard_tuned_samples", True),
        progress_bar=shown,
        blocking=False,  # or it would swallow Ctrl-C, and return the draws so far
        **dense_metric() if dense else {},
    )
    try:
        groups = arviz_compat.groups(sampler.wait())
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    groups["posterior"].attrs.update(
        sampling_time=time.perf_counter() - started,
        tuning_steps=options["tune"],
        inference_library="nutpie",
        inference_library_version=nutpie.__version__,
    )
    expand = _expander(model, point, named)
    return {name: expand(found) if _POINT in found else found for name, found in groups.items()}
