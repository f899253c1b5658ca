"""Between log odds and log cumulative hazard.

A fit spends most of its time here. So for jets the value and the log slope share their
intermediate results, and each takes one pass of the chain rule.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, value_of


def _chained(x: Jet, mirror: bool, value: tuple, log_slope: tuple | None) -> tuple[Any, Any]:
    """Apply the derivatives of f at x or, mirrored, of ``-f(-x)``."""
    if mirror:
        value = -value[0], value[1], -value[2]
        log_slope = log_slope and (log_slope[0], -log_slope[1], log_slope[2])
    return x.chain(*value), log_slope and x.chain(*log_slope)


def _on_tensors(convert: Callable, x: Any, mirror: bool) -> tuple[Any, Any]:
    value, log_slope = convert(-x if mirror else x)
    return -value if mirror else value, log_slope


def cumhaz_to_odds(x: Any, mirror: bool, with_slope: bool) -> tuple[Any, Any]:
    """Return ``log(expm1(exp(x)))`` and the log of its slope."""
    if ops.is_tensor(x):
        return _on_tensors(ops.tensor_scales().cumhaz_to_odds, x, mirror)
    w = -value_of(x) if mirror else value_of(x)
    share, h = ops.log_share(w), ops.exp(w)
    z = w + share + h
    if type(x) is not Jet:
        z = np.fmax(z, w)  # an infinite w leaves inf - inf
        return -z if mirror else z, -share
    first, second = ops.log_share_rule(w, share)
    slope = 1 + first + h
    return _chained(
        x, mirror, (z, slope, second + h), (-share, -first, -second) if with_slope else None
    )


def odds_to_cumhaz(x: Any, mirror: bool, with_slope: bool) -> tuple[Any, Any]:
    """Return ``log(softplus(x))`` and the log of its slope."""
    if ops.is_tensor(x):
        return _on_tensors(ops.tensor_scales().odds_to_cumhaz, x, mirror)
    w = ops.log_softplus(-value_of(x) if mirror else value_of(x))
    if type(x) is not Jet:
        return -w if mirror else w, ops.log_share(w) if with_slope else None
    slope, curvature = ops.log_softplus_rule(None, w)
    log_slope = None
    if with_slope:
        # The survival is not taken as 1 - cdf, whose rounding huge odds would multiply.
        hazard = np.exp(w)
        bend = -slope * hazard * np.exp(-hazard) - curvature
        log_slope = np.log(slope), curvature / slope, bend
    return _chained(x, mirror, (w, slope, curvature), log_slope)
