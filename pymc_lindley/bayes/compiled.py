"""Sampling with nutpie, by whichever of two routes is done sooner.

The quick route compiles only the log density with its gradient, which PyTensor keeps on disk, and
nutpie calls that through Python. The native route is ``nutpie.compile_pymc_model``. Its wrappers
take seconds to compile and no cache holds them, but then no step waits for Python. It serves long
runs, and any run for which the quick route's unpublished names have changed.

On both, NumPy turns the draws into parameters afterwards.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import logging
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.numerics import unpublished

# Enough for every model of a default comparison. Each takes some megabytes.
_MOST_KEPT = 32
_KEPT: dict[tuple, Any] = {}
# With more numbers than this in the data, chains gain more by running side by side than it costs
# to compile a wrapper that lets them. With fewer they would only queue for the interpreter.
_PARALLEL = 20_000
# A call through Python adds about 15 microseconds to a gradient, and the native route takes about
# nine seconds longer to compile. So this many gradients repay it.
_LONG_RUN = 600_000
# The gradients that a draw usually takes, with a dense metric and with a diagonal one.
_DENSE_STEPS, _DIAGONAL_STEPS = 10, 30
_POINT, _ORIGIN = "point", "origin"
# How far from the origin a start is sought, in turn. A prior may be centred on the impossible.
_REACHES = np.geomspace(1, 30, 100)

_log = logging.getLogger("pymc_lindley")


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


def _kept(key: tuple, make: Callable[[], Any], shown: bool) -> Any:
    """Return what `make` compiled for `key`, compiling it if it is not among the latest."""
    if (found := _KEPT.pop(key, None)) is None:
        if shown and sys.stderr.isatty():
            print("Compiling the model...", file=sys.stderr)
        found = make()
    _KEPT[key] = found
    if len(_KEPT) > _MOST_KEPT:
        del _KEPT[next(iter(_KEPT))]
    return found


def _function(point: Any, logp: Any, held: Sequence[Any]) -> Any:
    """Return a function of the point and the values of `held`, for the density and its gradient."""
    import pytensor
    from pymc.pytensorf import compile, rewrite_pregrad
    from pytensor.graph.replace import graph_replace

    inputs = [x.type() for x in held]
    logp = rewrite_pregrad(graph_replace(logp, dict(zip(held, inputs, strict=True))))
    outputs = [logp, pytensor.grad(logp, point)]
    return compile([point, *inputs], outputs, mode="NUMBA", on_unused_input="ignore")


def _bare(function: Any, arguments: Sequence[np.ndarray]) -> Callable | None:
    """Return the machine code inside a PyTensor function, if it is there and gives the same."""
    try:
        expected = np.hstack(function(*arguments))
        bare = unpublished.find("vm.jit_fn", function)
        same = np.array_equal(np.hstack(bare(*arguments)), expected, equal_nan=True)
    except Exception:  # whatever has become of it
        return None
    return bare if same else None


def _compile(point: Any, logp: Any, held: Sequence[Any], parallel: bool) -> tuple[Callable, bool]:
    """Return `_function` in its fastest form, and whether threads can call that at once."""
    import numba

    function = _function(point, logp, held)
    # Numba compiles at the first call, which Ctrl-C can stop only in this thread.
    arguments = [np.zeros(point.type.shape), *(np.asarray(x.get_value()) for x in held)]
    if (bare := _bare(function, arguments)) is None:
        return function, False
    if not parallel:
        return bare, False
    unlocked = numba.njit(lambda *inputs: bare(*inputs), nogil=True)
    unlocked(*arguments)
    return unlocked, True


def _density(function: Callable, held: Sequence[Any]) -> Callable:
    """Return `function` of the point alone, at the present values of `held`."""
    values = [np.asarray(x.get_value()) for x in held]

    def density(at: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            value, gradient = function(at, *values)
        except ArithmeticError:  # Numba raises where NumPy gives NaN; either is a divergence
            return np.nan, at
        return float(value), gradient

    return density


def _start(density: Callable, size: int, seed: int) -> np.ndarray:
    """Return a random point near the origin at which the data are possible."""
    rng = np.random.default_rng(seed)
    for reach in _REACHES:
        if np.isfinite(np.hstack(density(at := rng.uniform(-reach, reach, size)))).all():
            break
    return at


def _quick(point: Any, logp: Any, shown: bool) -> tuple[Any, bool]:
    """Return nutpie's target by the quick route, and whether its chains can run side by side."""
    if (from_pyfunc := unpublished.find("from_pyfunc")) is None:
        raise ImportError("this nutpie has no from_pyfunc")
    (key, held), (size,) = _structure(point, logp), point.type.shape
    large = _is_large(held)
    function, parallel = _kept((key, large), lambda: _compile(point, logp, held, large), shown)
    density = _density(function, held)
    target = from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda at: {_POINT: at},
        [np.dtype(float)],
        [(size,)],
        [_POINT],
        make_initial_point_fn=functools.partial(_start, density, size),
    )
    return target, parallel


def _is_large(held: Sequence[Any]) -> bool:
    return sum(np.size(x.get_value(borrow=True)) for x in held) > _PARALLEL


def _compile_natively(point: Any, logp: Any, held: Sequence[Any]) -> Any:
    """Compile a model of one flat vector. nutpie starts within 1 of its origin, which is data."""
    import nutpie
    import pymc as pm
    import pytensor
    from pytensor.graph.replace import graph_replace

    named = {x: pytensor.shared(x.get_value(), f"held {i}") for i, x in enumerate(held)}
    origin = pytensor.shared(np.zeros(point.type.shape), _ORIGIN, shape=point.type.shape)
    with pm.Model(model=None) as model:
        step = pm.Flat(_POINT, shape=point.type.shape)
        pm.Potential("density", graph_replace(logp, named | {point: origin + step}))
    return nutpie.compile_pymc_model(model)


@np.errstate(all="ignore")
def _native(point: Any, logp: Any, shown: bool) -> tuple[Any, np.ndarray]:
    """Return nutpie's target by the native route, and the point from which it measures."""
    import pytensor

    key, held = _structure(point, logp)
    target = _kept((key, _native), lambda: _compile_natively(point, logp, held), shown)
    value = pytensor.function([point], logp, mode=pytensor.compile.Mode("py", None))
    origin = np.zeros(point.type.shape)
    if not np.isfinite(value(origin)):
        origin = _start(lambda at: [value(at)], len(origin), 0)
    values = {f"held {i}": x.get_value() for i, x in enumerate(held)} | {_ORIGIN: origin}
    for name, x in values.items():
        with contextlib.suppress(KeyError):  # compiling showed that the density does not need it
            target = target.with_data(**{name: x})
    return target, origin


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


def _expander(model: Any, point: Any, named: list[Any], origin: np.ndarray) -> Callable[[Any], Any]:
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
        values = function(origin + drawn[_POINT].values)
        for variable, x in zip(model.deterministics, values, strict=True):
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


def _draw(
    target: Any, options: Mapping[str, Any], dense: bool, parallel: bool, shown: bool
) -> dict[str, Any]:
    import nutpie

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
    return groups


def run_nutpie(
    model: Any, options: Mapping[str, Any], dense: bool, steps: float | None = None
) -> dict[str, Any]:
    """Sample a model of flat variables; `options` are named as for ``pm.sample``.

    `steps` is how many gradients a draw will take, if an earlier run has shown it.
    """
    shown = options.get("progressbar", True) and not options.get("quiet")
    point, logp, named = _joined(model)
    steps = steps or (_DENSE_STEPS if dense else _DIAGONAL_STEPS)
    gradients = steps * options["chains"] * (options["tune"] + options["draws"])
    groups, origin = None, np.zeros(point.type.shape)
    # On large data, Python's part in a gradient is nothing.
    if gradients < _LONG_RUN or _is_large(_structure(point, logp)[1]):
        try:
            target, parallel = _quick(point, logp, shown)
            groups = _draw(target, options, dense, parallel, shown)
        except Exception as error:  # a fault of the model itself is met again below
            _log.warning("The quick route to nutpie failed (%s); compiling natively.", error)
    if groups is None:
        target, origin = _native(point, logp, shown)
        groups = _draw(target, options, dense, True, shown)
    expand = _expander(model, point, named, origin)
    return {name: expand(found) if _POINT in found else found for name, found in groups.items()}
