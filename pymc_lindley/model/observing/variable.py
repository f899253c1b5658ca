"""The PyMC variable behind `observe`, for data that no fixed bounds describe.

Its log probability is that of `rows`, and its draws are those of `elements.replicates`.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.logprob.abstract import _logccdf, _logcdf, _logprob
from pymc.logprob.censoring import clip_logprob
from pytensor.graph.replace import _vectorize_node

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.bridge import tilted
from pymc_lindley.distributions.bridge.chances import Params, checked, double, in_doubles, known
from pymc_lindley.distributions.bridge.variable import LawRV
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.observing.elements import recorded_times, replicates
from pymc_lindley.model.printing import FitWarning
from pymc_lindley.model.rows import Term, log_chance, terms
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jax_ops import called_back
from pymc_lindley.numerics.tensor_ops import on_first_jax_use


def chance_at(chain: Chain, params: Params, kind: str, positions: Sequence[Any]) -> Any:
    """Return the graph of `rows.log_chance` at some positions; a density is that of time."""
    exact = kind == "exact"
    chance = log_chance(kind, *(tilted.read(chain, at, params, slope=exact) for at in positions))
    return chance + chain.log_jacobian(positions[0]) if exact else chance


class DataRV(LawRV):
    """A variable that stands for `data`, and whose draws NumPy makes."""

    __props__ = (*LawRV.__props__, "data")

    def __init__(self, family: Definition, data: Lifetimes, extra: int, **props: Any) -> None:
        self.data = data
        super().__init__(family, extra, family.name, **{"dtype": "float64"} | props)

    def dist_params(self, node: Any) -> Any:
        """Return the inputs that PyMC prints: the family's parameters."""
        return node.inputs[2:][: len(self.family.params)]

    @property
    def observed(self) -> np.ndarray:
        """The observed value."""
        raise NotImplementedError

    def is_recorded(self, value: Any) -> bool:
        """Tell whether `value` is known to be the observed one, which PyMC rounds to floatX."""
        given = known(double(value))
        return not ops.is_tensor(given) and any(
            np.array_equal(given, self.observed.astype(dtype)) for dtype in (np.float64, np.float32)
        )

    def warn_of_counts(self) -> None:
        """Say that draws ignore the counts."""
        warnings.warn(
            "These draws have one unit for each row and ignore the counts, so they are no "
            "replicate of the data. Use pymc_lindley.plots.posterior_check.",
            FitWarning,
            stacklevel=1,
        )


class RowsRV(DataRV):
    """The recorded time of each row of `data`.

    One input follows the parameters: whether the covariates have been replaced. The draws are
    then the uncensored lifetimes of new units, as they are if the length has changed.
    """

    def __init__(self, family: Definition, data: Lifetimes, **props: Any) -> None:
        super().__init__(family, data, 1, **props)

    @property
    def observed(self) -> np.ndarray:
        """The observed value."""
        return recorded_times(*self.data.bounds(self.family.support[0]))

    def rng_fn(self, rng: np.random.Generator, *args: Any) -> Any:
        """Draw lifetimes, and observe them as the data were observed."""
        *values, replaced, size = args
        params, data = self.drawable(values), self.data
        shape = np.broadcast_shapes(*map(np.shape, values)) if size is None else tuple(size)
        if np.any(replaced) or shape[-1:] != (len(data),):
            return np.asarray(Frozen(self.family, params).rvs(shape, rng))
        if (data.weight != 1).any():
            self.warn_of_counts()
            data = data.take(slice(None))  # without the test plan
        for name, value in params.items():
            alike = np.all(value == np.atleast_1d(value)[..., :1])
            columns = np.broadcast_to(value, shape).reshape(-1, len(data))
            params[name] = columns[:, :1] if alike else columns
        drawn = replicates(Frozen(self.family, params), data, int(np.prod(shape[:-1])), rng)
        return recorded_times(drawn.lower, drawn.upper).reshape(shape)


@on_first_jax_use(DataRV)
def _teach_jax() -> None:
    from pytensor.link.jax.dispatch.random import jax_sample_fn

    def sampler(op: DataRV, node: Any) -> Any:
        def sample(key: Any, size: Any, dtype: str, *inputs: Any) -> Any:
            def draw(seed: np.ndarray, *values: np.ndarray) -> Any:
                return op.rng_fn(np.random.default_rng(seed), *values, tuple(map(int, size)))

            return called_back(draw, size, key, *inputs)

        return sample

    jax_sample_fn.register(DataRV, sampler)


def _sum(chain: Chain, params: Params, found: list[Term], size: int) -> Any:
    """Add up terms, each evaluated in its own rows alone."""
    total = pt.zeros(size)
    for kind, mask, times, sign in found:
        if len(rows := np.flatnonzero(mask)):
            own = {
                name: x if all(x.type.broadcastable) else pt.specify_shape(x, size)[rows]
                for name, x in params.items()
            }
            positions = [chain.position(double(time[rows])) for time in times]
            total = total[rows].inc(sign * chance_at(chain, own, kind, positions))
    return total


def _terms(op: DataRV) -> list[Term]:
    data, lowest = op.data, op.family.support[0]
    return terms(*data.bounds(lowest), data.entry, data.cutoff, lowest)


@in_doubles
def row_log_likelihoods(op: DataRV, params: Params, found: list[Term] | None = None) -> Any:
    """Return the log-likelihood of each row, times its count; or only the terms `found`."""
    total = _sum(op.family.chain, params, _terms(op) if found is None else found, len(op.data))
    # inf - inf arises only where even the log of a tail probability overflows.
    total = ops.where(pt.isnan(total), -np.inf, total)
    if ((weight := op.data.weight) != 1).any():
        total = ops.where(weight > 0, weight * total, 0.0)
    return checked(op.family, params, total)


def _log_chances(op: RowsRV, value: Any, inputs: Any, kinds: tuple[str, ...]) -> Any:
    """Return the log-likelihood of the rows that are of one of `kinds`."""
    found = _terms(op)
    own = [term for term in found if term.sign > 0 and term.kind in kinds]
    if not op.is_recorded(value):
        # At another value, a censored row may turn out to be a failure.
        failed = ~op.data.kinds(op.family.support[0]).interval
        own = [
            Term(kind, failed if kind == "exact" else mask, (*times[:-1], double(value)), sign)
            for kind, mask, times, sign in own
        ]
    return row_log_likelihoods(op, op.params(inputs), own + [t for t in found if t.sign < 0])


@_logprob.register(RowsRV)
def _rows_logp(op: RowsRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    return _log_chances(op, values[0], inputs, ("exact", "interval"))


@_logcdf.register(RowsRV)
def _rows_logcdf(op: RowsRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    return _log_chances(op, value, inputs, ("left",))


@_logccdf.register(RowsRV)
def _rows_logccdf(op: RowsRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    return _log_chances(op, value, inputs, ("right",))


class CensoredRowsRV(CensoredRV):
    """``pm.Censored`` around a `RowsRV`, with its log probability but without its clipping.

    The bounds are where the data were censored. A replicate is censored already, and at times
    of its own: a Type-II test ends at its own last failure.
    """

    inline_logprob = False

    @classmethod
    def rv_op(cls, dist: Any, lower: Any, upper: Any, *, size: Any = None) -> Any:
        """Wrap an unregistered variable."""
        inputs = [dist, double(lower), double(upper)]
        inner = [x.type() for x in inputs]
        return cls(inputs=inner, outputs=[inner[0].copy()])(*inputs)


@_logprob.register(CensoredRowsRV)
def _censored_logp(op: CensoredRowsRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    rows = inputs[0].owner
    if rows.op.is_recorded(values[0]):  # no graph need then ask which rows are censored
        return row_log_likelihoods(rows.op, rows.op.params(rows.inputs))
    return clip_logprob(op, values, *inputs)


@_vectorize_node.register(CensoredRowsRV)
def _batched(op: CensoredRowsRV, node: Any, *inputs: Any) -> Any:
    return op.rv_op(*inputs).owner


@_change_dist_size.register(CensoredRowsRV)
def _resized(op: CensoredRowsRV, rv: Any, new_size: Any, expand: bool = False) -> Any:
    dist, *bounds = rv.owner.inputs
    return op.rv_op(change_dist_size(dist, new_size, expand), *bounds)
