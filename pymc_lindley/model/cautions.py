"""What `predict` hands back: the figures, their method, and any reason to doubt them."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.acceleration import as_rows, conditions, untested
from pymc_lindley.model.printing import FitWarning, joined
from pymc_lindley.model.quantities import Request

# An age is well outside the data once it passes the nearest observed age by this share of that
# age, or of the observed range if that is less, as it is for a tight sample.
_MARGIN = 0.5
# A note lists up to this many points, and gives the range of more.
_LISTED = 4


class Note(str):
    """A sentence about an answer, with a code for programs to act on.

    A `doubt` could change the figure or its use, and is warned of. Any other note is a remark.
    """

    code: str
    doubt: bool

    def __deepcopy__(self, memo: dict) -> Note:
        return self  # pandas copies a table's attrs at every step

    def __reduce__(self) -> tuple:
        return str, (str(self),)  # so that a pickled table names no module of ours


def _note(code: str, text: str, *, is_doubt: bool) -> Note:
    note = Note(text)
    note.code, note.doubt = code, is_doubt
    return note


def doubt(code: str, text: str) -> Note:
    """Return a reason to doubt a figure."""
    return _note(code, text, is_doubt=True)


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


def subject(request: Request, mask: np.ndarray) -> str:
    """Name the figures that `mask` picks, as in ``"the survival at 10 and 20"``."""
    at = request.at[mask.any(axis=0)]
    named = {
        "mean": "the mean",
        "quantile": f"the {_listed(100 * at, 'B')} life",
        "cdf": f"the share failed by {_listed(at)}",
    }
    words = named.get(request.name, f"the {request.name.replace('_', ' ')} at {_listed(at)}")
    if not (rows := mask.any(axis=1)).all():
        words += f" (covariate row {_listed(np.flatnonzero(rows))})"
    return words


def _listed(values: np.ndarray, prefix: str = "") -> str:
    values = np.unique(values)
    if len(values) > _LISTED:
        return f"{prefix}{values[0]:.4g} to {prefix}{values[-1]:.4g}"
    return joined([f"{prefix}{value:g}" for value in values])


def _extrapolations(
    request: Request, estimate: np.ndarray, data: Lifetimes
) -> tuple[np.ndarray, list[str], list[str]]:
    """Return which figures are extrapolations, the doubts, and the milder remarks."""
    ages, doubts, remarks = Ages.of(data), [], []
    of_estimate = request.name in ("quantile", "mean")
    age = estimate if of_estimate else np.broadcast_to(request.at, estimate.shape)
    modelled = ~request.by_definition
    late = (ages.late(age) | (request.needs_tail and ages.outlived)) & modelled
    early = ages.early(age) & modelled & (not request.needs_tail)
    if late.any():
        doubts.append(
            f"Extrapolation: {subject(request, late)} rests on the model's shape past "
            f"{ages.oldest:g}, the oldest age in the data."
        )
    if early.any():
        remarks.append(
            f"Extrapolation: {subject(request, early)} rests on the model's shape before "
            f"{ages.youngest:g}, the youngest age in the data."
        )
    if not request.spec.effects:
        return late | early, doubts, remarks
    rows, failed = as_rows(request.covariates), (data.weight > 0) & (data.bounds()[1] < np.inf)
    seen = conditions(request.spec, data).select_dtypes("number")[failed]
    asked = rows.reindex(columns=seen.columns)
    outside = ((asked < seen.min()) | (asked > seen.max())).any(axis=1).to_numpy()
    if outside.any():
        doubts += untested(request.spec, data, asked[outside].drop_duplicates()[:_LISTED])
    return late | early | outside[:, None], doubts, remarks


def _never_has_mean(request: Request) -> bool:
    """Tell whether the family's tail index is a constant of at most 1."""
    family, indices = request.spec.family, set()
    for link in (-0.7, 0.4):  # any two points serve
        params: dict[str, Any] = {}
        for name, parameter in family.chain.parameters.items():
            params[name] = parameter.from_link(link, family.chain.siblings(name, params))
        indices.add(float(Frozen(family, params).tail_index()))
    return len(indices) == 1 and indices.pop() <= 1


def _about_given(request: Request) -> Iterator[str]:
    if request.given is None:
        return
    sentence = f"For units that have survived to age {request.given:g}."
    if request.is_age:
        yield f"{sentence} Each figure is an age; less {request.given:g}, it is the remaining life."
    else:
        yield f"{sentence} Times are ages, counted from zero, not from {request.given:g}."


def answer(
    request: Request,
    estimate: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    method: str,
    data: Lifetimes | None,
    doubts: Sequence[str] = (),
) -> pd.DataFrame:
    """Return the table of `predict`, and warn of whatever is doubtful in it.

    Parameters
    ----------
    request : Request
    estimate, lower, upper : ndarray
        On the natural scale. An end that `request.side` does not want is ignored.
    method : str
        How the ends were found.
    data : Lifetimes or None
        Without them, nothing can be marked as an extrapolation.
    doubts : sequence of str
        The caller's own. They come first among the notes.

    Returns
    -------
    DataFrame
        With ``attrs`` ``"method"``, ``"notes"`` (sentences) and ``"extrapolated"`` (a flag
        for each row).
    """
    doubts, remarks = list(doubts), list(_about_given(request))
    modelled = ~request.by_definition
    floor, ceiling = (request.natural(np.full(estimate.shape, end)) for end in (-np.inf, np.inf))
    infinite = (estimate == np.inf) & modelled
    if request.needs_tail and (infinite & (lower == np.inf)).all() and _never_has_mean(request):
        doubts.append(
            f"{request.spec.family.name} has no finite mean, whatever the data. That comes from "
            "the model and says nothing about the units; ask for the restricted_mean."
        )
    elif infinite.any():
        doubts.append(f"There is no finite estimate of {subject(request, infinite)}.")
        # No data can show that a life is infinite, only that it outlasts them.
        least = floor
        if data is not None and request.name == "quantile":
            least = np.maximum(floor, Ages.of(data).oldest)
        lower = np.where(infinite & (lower == np.inf), least, lower)
    if (missing := np.isnan(estimate) | np.isnan(lower) | np.isnan(upper)).any():
        doubts.append(f"No interval could be computed for {subject(request, missing)}.")
    for word, end, edge in (("lower", lower, floor), ("upper", upper, ceiling)):
        if request.side in ("both", word) and (open_ := (end == edge) & (estimate != edge)).any():
            # A probability reaches 0 or 1 by rounding alone, and is plain enough when it does.
            (doubts if request.is_age or request.needs_tail else remarks).append(
                f"The data put no {word} limit on {subject(request, open_)}."
            )
    marked = np.zeros(estimate.shape, bool)
    if data is not None:
        marked, more, milder = _extrapolations(request, np.where(infinite, lower, estimate), data)
        doubts, remarks = doubts + more, milder + remarks
    if request.given is not None and (request.at < request.given).any() and not request.is_age:
        doubts.append(f"Some times in at are before the given age of {request.given:g}.")
    table = request.table(
        estimate,
        floor if request.side == "upper" else lower,
        ceiling if request.side == "lower" else upper,
    )
    table.attrs = {
        "method": method,
        "notes": doubts + remarks,
        "extrapolated": marked.ravel().tolist(),
    }
    warn(doubts)
    return table
