"""What the catalogue states about a family, for its docstrings and for the gallery."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.description import notation

_SYMBOLS = {
    "F =": "F is the cdf",
    "S =": "S is the survival function",
    "SL(": "SL(t; c) = (1 + c t / (1 + c)) exp(-c t) is the Lindley survival function",
    "Phi(": "Phi is the standard normal cdf",
    "P(": "P(t; a) is the cdf of the gamma distribution with shape a and rate 1",
    "I(": "I(t; a, b) is the cdf of the beta distribution",
}


class Record(NamedTuple):
    """A built-in family in words and formulas.

    Attributes
    ----------
    title : str
    formula : str
        The cdf F or the survival function S at time x.
    source : str
        Where the parameters' names and order come from.
    cases : sequence of (str, str)
        Special cases: a condition such as ``"b = 1"``, which is empty for another way to write
        the whole family, and the family that results, such as ``"MOIL(alpha, theta)"``.
    examples : sequence of dict
        Parameter values that show its range of shapes.
    remark : str
        What else a user should know; may be empty.
    """

    title: str
    formula: str
    source: str
    cases: Sequence[tuple[str, str]]
    examples: Sequence[dict[str, float]]
    remark: str

    @property
    def latex(self) -> str:
        """The formula in LaTeX."""
        return notation.latex(self.formula)

    @property
    def legend(self) -> str:
        """A sentence that explains the formula's symbols."""
        return ", and ".join(text for sign, text in _SYMBOLS.items() if sign in self.formula) + "."


RECORDS: dict[Definition, Record] = {}
