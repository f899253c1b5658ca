"""The Monte Carlo study that each paper ends with."""

from __future__ import annotations

import itertools
from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    """Every combination of true values, sample size and censoring is one cell."""

    family: str
    settings: tuple[tuple[float, ...], ...]
    sizes: tuple[int, ...]
    replicates: int
    censoring: tuple[str, ...] = ("complete",)
    levels: tuple[float, ...] = (0.95,)


DESIGNS = {
    "bantan": Design(
        "GMOIL",
        ((2, 0.5, 0.8), (2, 0.5, 1.2), (2, 1.2, 1.2), (2, 1, 1)),
        (100, 200),
        1000,
        ("type-i:80", "type-i:100", "type-ii:0.8", "type-ii:0.9", "complete"),
        (0.9, 0.95),
    ),
    "jan": Design("GIPL", ((0.1, 0.9, 0.3), (0.4, 1.5, 0.1)), (25, 50, 100, 200, 300, 500), 500),
    "eltehiwy": Design(
        "EEIL", ((2, 1.5, 2, 0.7), (4, 0.7, 4, 1.5)), (25, 50, 100, 200, 400, 600), 10_000
    ),
    # The paper names three values of alpha and prints the results for one.
    "afify": Design(
        "GOLiWeibull",
        tuple(itertools.product([2.0], [0.5, 2], [0.7, 2.5, 4.3], [0.9, 3, 5])),
        (350, 550, 750),
        2000,
    ),
    "makubate": Design(
        "MOHLWeibull",
        ((0.3, 0.02, 0.3), (0.04, 0.04, 0.7), (0.04, 0.7, 0.7), (0.05, 0.05, 0.6)),
        (50, 100, 200, 400, 800, 1000),
        1000,
    ),
}
