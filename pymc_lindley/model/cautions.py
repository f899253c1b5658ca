"""Notes on an answer: doubts, which are warned of, and remarks."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.printing import FitWarning

# An age is well outside the data once it passes the nearest observed age by this share of that
# age, or of the observed range if that is less, as it is for a tight sample.
_MARGIN = 0.5


class Note(str):
    """A sentence about an answer, with a code for programs to act on.

    A `doubt` could change the figure or its use, and is warned of. Any other note is a remark.
    A note on one covariate names it in `about`.
    """

    code: str
    doubt: bool
    about: str = ""

    def __deepcopy__(self, memo: dict) -> Note:
        return self  # pandas copies a table's attrs at every step

    def __reduce__(self) -> tuple:
        return str, (str(self),)  # so that a pickled table names no module of ours


def _note(code: str, text: str, *, is_doubt: bool) -> Note:
    note = Note(text)
    note.code, note.doubt = code, is_doubt
    return note


def doubt(code: str, text: str, about: str = "") -> Note:
    """Return a reason to doubt a figure."""
    note = _note(code, text, is_doubt=True)
    note.about = about
    return note


def remark(code: str, text: str) -> Note:
    """Return a note that explains a figure."""
    return _note(code, text, is_doubt=False)


def as_note(text: str) -> Note:
    """Take a sentence without a code as a doubt about the model."""
    return text if isinstance(text, Note) else doubt("model", text)


def extrapolation(text: str, *, mild: bool = False) -> Note:
    """Return the note on a figure that lies outside the data."""
    return _note("extrapolation", f"Extrapolation: {text}", is_doubt=not mild)


class Ages(NamedTuple):
    """The youngest and the oldest age at which a unit was seen, and whether one outlived it."""

    youngest: float
    oldest: float
    outlived: bool

    @classmethod
    def of(cls, data: Lifetimes) -> Ages:
        """Read them from `data`."""
        lower, upper = (end[data.weight > 0] for end in (data.lower, data.upper))
        ages = np.concatenate([lower[lower != 0], upper])
        ages = ages[np.isfinite(ages)]
        youngest, oldest = (ages.min(), ages.max()) if len(ages) else (0.0, 0.0)
        outlived = (upper[lower == oldest] == np.inf).any() or data.cutoff is not None
        return cls(float(youngest), float(oldest), bool(outlived))

    def _margin(self, age: float) -> float:
        width = self.oldest - self.youngest
        return _MARGIN * (min(age, width) if self.youngest > 0 else width)

    def late(self, age: Any) -> Any:
        """Tell which ages lie well past the oldest."""
        return age > self.oldest + self._margin(self.oldest)

    def early(self, age: Any) -> Any:
        """Tell which ages lie well before the youngest."""
        return age < self.youngest - self._margin(self.youngest)

    def too_late(self, subject: str) -> Note:
        """Return the doubt on a figure that rests on late ages."""
        where = f"past {self.oldest:g}, the oldest age in the data"
        return extrapolation(f"{subject} rests on the model's shape {where}.")

    def too_early(self, subject: str) -> Note:
        """Return the remark on a figure that rests on early ages."""
        where = f"before {self.youngest:g}, the youngest age in the data"
        return extrapolation(f"{subject} rests on the model's shape {where}.", mild=True)


def warn(doubts: Sequence[str]) -> None:
    """Raise one `FitWarning` for all `doubts`, at the line that called into the package."""
    if not doubts:
        return
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pymc_lindley":
        frame, depth = frame.f_back, depth + 1
    warnings.warn(" ".join(doubts), FitWarning, stacklevel=depth)


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back `FitWarning`, for a caller that shows the notes itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield
