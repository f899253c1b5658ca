"""The single figure of a forecast: the count at a fit's estimates, or a mean over draws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_lindley.answers.draws import Draws, draw_weights, shares, summarise

# Repairs have no ceiling, so a few wild draws can carry their mean anywhere. A draw is wild if it
# expects this many times as many as all but the top share of the draws do.
_WILD, _TOP_SHARE = 10.0, 0.025
# A fit's own count is atypical if fewer than this share of its draws lie beyond it, and their mean
# differs from it by this share.
_ATYPICAL = 0.25


def expected(models: Sequence[Draws], figures: Sequence[np.ndarray]) -> np.ndarray:
    """Return the expected value of a figure: at a fit's estimates, or else over the draws."""
    pairs = zip(models, figures, strict=True)
    return shares(models) @ np.array([f[0] if m.best else f[1:].mean(axis=0) for m, f in pairs])


def is_lopsided(counts: np.ndarray) -> bool:
    """Tell whether the count at a fit's estimates, the first, is far from those of its draws."""
    fitted, drawn = counts[0], counts[1:]
    low, high = np.quantile(drawn, [_ATYPICAL, 1 - _ATYPICAL])
    gap = abs(fitted - drawn.mean())
    return bool(gap > max(1.0, _ATYPICAL * fitted) and not low < fitted < high)


def expected_count(
    models: Sequence[Draws], counts: Sequence[np.ndarray], bounded: bool
) -> tuple[float, bool]:
    """Return the expected count, and whether leaving out wild draws has changed it."""
    whole = float(expected(models, counts))
    if bounded or models[0].best:
        return whole, False
    drawn, weights = np.concatenate([own[1:] for own in counts]), draw_weights(models)
    tame = drawn <= _WILD * (summarise(models, counts, [1 - _TOP_SHARE])[1] + 1)
    mean = float(np.average(drawn[tame], weights=weights[tame]))
    return (whole, False) if whole <= mean * (1 + _TOP_SHARE) else (mean, True)
