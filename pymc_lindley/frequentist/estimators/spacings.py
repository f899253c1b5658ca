"""The product of spacings, as the likelihood of made-up rows.

The r failures cut the cdf into r + 1 spacings (Cheng and Amin 1983), and each spacing is the
chance of an interval. A failure that ties with the one before has its density in place of a
spacing of 0. A censored unit keeps its term of the likelihood.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.model.observations import Samples


def as_intervals(samples: Samples, lowest: float) -> Samples:
    """Return samples whose likelihood is the product of spacings of `samples`."""
    lower, upper, weight = np.broadcast_arrays(*samples[:3])
    failed = (lower == upper) & (weight > 0)
    order = np.argsort(np.where(failed, upper, np.inf), axis=1)
    time, count = (np.take_along_axis(x, order, 1) for x in (upper, np.where(failed, weight, 0.0)))
    first = np.full((len(time), 1), lowest)
    reached = np.maximum.accumulate(np.hstack([first, np.where(count > 0, time, lowest)]), axis=1)
    parts = [
        (reached[:, :-1], reached[:, 1:], np.minimum(count, 1)),
        (reached[:, -1:], np.full(first.shape, np.inf), np.ones(first.shape)),
        (time, time, np.maximum(count - 1, 0)),
        (lower, upper, np.where(failed, 0.0, weight)),
    ]
    lower, upper, weight = map(np.hstack, zip(*parts, strict=True))
    used = weight.any(axis=0)
    return Samples(lower[:, used], upper[:, used], weight[:, used])
