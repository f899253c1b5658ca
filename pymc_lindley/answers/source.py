"""What a result must supply, so that any question can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.specification import Specification

Question = Callable[[list[Draws]], pd.DataFrame]


class Curve(NamedTuple):
    """One model at its estimates, or at a central draw: what a plot draws as a line.

    It is `rejected` if it fails the test of fit.
    """

    name: str
    spec: Specification
    values: Mapping[str, Any]
    rejected: bool = False

    def law(self, designs: Sequence[np.ndarray] | None = None) -> Frozen:
        """Return the distribution at the rows of `designs`, by default those of the data."""
        return self.spec.law(self.values, designs)


class Source(Printable):
    """The part of a result that differs between a fit, a comparison, modes and a posterior.

    Each has ``data``, which only a posterior may lack.
    """

    data: Any

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        raise NotImplementedError

    @property
    def spec(self) -> Specification:
        """The model, or the likeliest of them."""
        return self.curves()[0].spec

    @property
    def formula(self) -> Formula:
        """The formula, as `fit` takes it; None if there is none."""
        return self.spec.formula or None

    @property
    def has_curve(self) -> bool:
        """Whether there is a distribution to draw and to take draws of."""
        return True

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        raise NotImplementedError

    def conclusion(self) -> str:
        """Say what the figures rest on, and whether to believe it."""
        raise NotImplementedError

    def assumptions(self) -> list[str]:
        """Return what the figures assume beyond the model, such as priors, as sentences."""
        return []

    def curves(self) -> list[Curve]:
        """Return the models to plot, the likeliest first."""
        raise NotImplementedError

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return draws of the parameters of each model that has a part in the answer."""
        raise NotImplementedError

    def fitted_data(self) -> Lifetimes:
        """Return `data`, or say that they are needed."""
        if self.data is None:
            raise ValueError("This needs the data that the model was fitted to: pass data=.")
        return self.data

    def ask(self, question: Question, seed: Any = 0) -> pd.DataFrame:
        """Put to the draws a question that returns a `labelled` table, and warn of its notes."""
        table = question(self.draws(seed))
        cautions.warn(table.attrs["notes"])
        return table
