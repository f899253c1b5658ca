"""The flags of a command that takes data: read, checked and completed once, and then fixed."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import pymc_lindley as pml
from pymc_lindley.cli import conditions, rules
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.rules import Case
from pymc_lindley.cli.values import assignments, items, numbers, ranges, requirement, times
from pymc_lindley.data.files.questions import flag
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.grouped.pooled import PooledGroups
from pymc_lindley.model.formula_text import Formula, split_groups
from pymc_lindley.storage.files import is_saved

# For groups, unless families are named: the usual choice in reliability work.
_USUAL_FAMILY = "Weibull"
# The defaults of the library's methods. A requirement is one-sided, and by custom shown at 90%.
_USUAL_LEVEL, _LEVEL_OF_A_REQUIREMENT = 0.95, 0.9
# How a file from a posterior's to_netcdf starts.
_NETCDF = b"\x89HDF"


class Options(Namespace):
    """The value of each flag, under the flag's name. Nothing changes them.

    Attributes
    ----------
    horizons : list of str
        Those of ``--forecast``: times, or a chart's periods. A limit alone asks for all to come.
    saved : Result, Lifetimes or None
        What the data file holds, if it is from ``--save``.
    reused : Result or None
        The same, if it answers as it is, and not only its data are taken.
    implied_formula : bool
        Whether `formula` was not given, and only lists the columns of ``--versus``.
    """

    def __init__(self, values: dict[str, Any]) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"The options are fixed, and {name} cannot be set.")

    @property
    def sampling(self) -> dict[str, Any]:
        """The arguments for `sample`."""
        return {key: value for key in ("draws", "tune", "chains") if (value := getattr(self, key))}

    @property
    def about_life(self) -> bool:
        """Whether a flag names a figure of one unit's life."""
        return bool(self.at or self.life or self.mean is not None)

    @property
    def about_fleet(self) -> bool:
        """Whether any question is about the units in service."""
        return bool(self.horizons or self.risks is not None)

    @property
    def decides(self) -> bool:
        """Whether a flag asks for a decision about one unit."""
        return bool(self.require or self.replace)

    @property
    def about_one_unit(self) -> bool:
        """Whether figures of one unit's life are wanted: those named, or else the usual ones."""
        return self.about_life or not (self.about_fleet or self.decides)

    @property
    def needs_no_family(self) -> bool:
        """Whether all that is asked can be bounded by counting the survivors of a test."""
        others = self.life or self.mean is not None or self.about_fleet or self.replace
        return bool(self.at or self.require) and not (others or self.formula)

    @property
    def is_asked(self) -> bool:
        """Whether a flag asks anything but the usual question, which is B10 and the median."""
        asked = self.about_life or self.about_fleet or self.decides
        changed = self.given is not None or self.side != "both" or self.ci or self.effects
        return self.command == "predict" and bool(asked or changed)

    @property
    def lists_groups(self) -> bool:
        """Whether ``--by`` comes with no question, so that the answer is the table of groups."""
        has_priors_apart = self.prior and not self.pool
        asked = self.is_asked or (self.command == "predict" and (has_priors_apart or self.versus))
        return bool(self.by) and not asked


def _from_netcdf(path: str, formula: Formula) -> pml.Posterior:
    import arviz

    return pml.Posterior(arviz.from_netcdf(path), formula=formula)


def _opener(path: str) -> Callable[..., Any] | None:
    """Return what opens `path`, if it holds a result and is not a table."""
    if not Path(path).is_file():
        return None
    with open(path, "rb") as file:
        if file.read(len(_NETCDF)) == _NETCDF:
            return _from_netcdf
    return pml.load if is_saved(path) else None


def _saved(given: Namespace) -> dict[str, Any]:
    """Open the data file if it is a saved one, and tell whether its result is what answers."""
    if not (opener := _opener(given.data)):
        return {"saved": None, "reused": None}
    with step("Reading"):
        saved = opener(given.data, formula=given.formula if given.command == "predict" else None)
    return {"saved": saved, "reused": _reused(given, saved)}


def _reused(given: Namespace, saved: Any) -> Any:
    """Return the saved result if it answers as it is, or None if only its data are taken."""
    by = items(given.by)
    if isinstance(saved, pml.Groups):
        same = not by or (by == saved.by and given.pool == (saved.pooled is not None))
        return saved if same and given.command == "predict" and given.by_mode is None else None
    if by:
        column = ", ".join(by)  # several columns are pooled as one, whose labels join theirs
        if given.pool and isinstance(saved, pml.Posterior) and saved.groups == (column,):
            return PooledGroups(saved, column, by)
        return None
    if isinstance(saved, pml.Lifetimes) or given.command != "predict" or given.by_mode is not None:
        return None
    return saved


def _weights(values: list[str] | None) -> str | dict[str, float] | None:
    if values == ["equal"]:
        return "equal"
    return assignments(values, "--weights takes equal, or NAME=WEIGHT as in Weibull=3") or None


def _values(given: Namespace) -> dict[str, Any]:
    """Read the flags whose values are lists."""
    life, horizons = numbers(given.life), times(given.forecast)
    if bad := [percent for percent in life if not 0 < percent < 100]:
        raise ValueError(f"--life takes percentages, such as 10 for B10; got {bad[0]:g}.")
    if any(horizon.startswith("-") for horizon in horizons):
        raise ValueError("--forecast takes how much longer the units run, which is not negative.")
    if given.limit is not None and not given.limit > 0:
        raise ValueError("--limit takes the age past which failures do not count, which is over 0.")
    if given.limit and not (horizons or given.risks):
        horizons = ["inf"]
    return {
        "at": numbers(given.at),
        "life": life,
        "mean": None if given.mean is None else numbers(given.mean),
        "horizons": horizons,
        "sales": assignments(given.sales, "--sales takes TIME=UNITS"),
        "prior": ranges(given.prior),
        "fixed": assignments(given.fixed),
        "require": [requirement(text) for text in given.require or ()],
        "method": None if given.method == "ml" else given.method,  # None is the usual one
        "weights": _weights(given.weights),
        "by": items(given.by),
        "without": items(given.without),
    }


def _implied(given: Namespace, reused: Any) -> dict[str, Any]:
    """Return what the flags imply without saying it."""
    group_terms = split_groups(given.formula)[1]
    bayes = bool(given.bayes or given.pool or group_terms)
    bayes |= bool(given.prior and given.command == "fit" and not given.by)
    implied_formula = bool(given.versus and not given.formula and reused is None)
    found: dict[str, Any] = {"bayes": bayes, "implied_formula": implied_formula}
    if given.level is None:
        found["level"] = _LEVEL_OF_A_REQUIREMENT if given.require else _USUAL_LEVEL
    if given.side is None:
        # Beside a requirement, a two-sided interval of life would seem to contradict the verdict.
        only_life = not (given.replace or given.forecast or given.limit or given.risks)
        found["side"] = "lower" if given.require and only_life else "both"
    if implied_formula:
        found["formula"] = " + ".join(map(conditions.term, conditions.compared_columns(given)))
    if given.family:
        resolve(given.family)
    elif reused is None and given.command == "predict":
        averages = given.families or given.weights or given.drift is not None
        if group_terms or (given.by and not averages):
            found["family"] = _USUAL_FAMILY
    if isinstance(reused, pml.Groups):
        found |= {"by": reused.by, "pool": reused.pooled is not None}
    resamples = given.command == "fit" and (given.bootstrap or given.ci == "bootstrap")
    if given.pool and reused is not None:
        found["seed"] = None
    elif bayes or resamples:
        found["seed"] = entropy(given.seed)
    return found


def _facts(given: Namespace, options: Options) -> set[rules.Fact]:
    """Return the flags that were given, and the cases that hold."""
    reused, group_terms = options.reused, split_groups(given.formula)[1]
    has_draws = isinstance(reused, pml.Posterior | PooledGroups)
    has_draws |= isinstance(reused, pml.Comparison) and bool(reused.posteriors)
    cases = {
        Case.PREDICT: options.command == "predict",
        Case.FIT: options.command == "fit",
        Case.COMPARE: options.command == "compare",
        Case.SAMPLING: options.bayes or options.bayes_families,
        Case.ONE_FAMILY: options.family,
        Case.GROUP_TERM: group_terms,
        Case.GROUPS: options.by,
        Case.LATEX: options.format == "latex",
        Case.OTHER_ESTIMATOR: options.method,
        Case.LIKELIHOOD_INTERVALS: options.ci not in (None, "auto", "bootstrap"),
        Case.GROUPS_APART: options.by and not options.pool,
        Case.TABLE_OF_GROUPS: options.lists_groups,
        Case.BOOTSTRAP_INTERVALS: options.ci == "bootstrap",
        Case.FORECAST: options.horizons,
        Case.NO_FIGURES_OF_LIFE: not options.about_one_unit,
        Case.NO_USE_FOR_CONDITIONS: not (
            options.about_one_unit
            or options.decides
            or options.report
            or options.prior
            or options.versus
        ),
        Case.RISKS_WITHOUT_HORIZON: options.risks is True,
        Case.SAVED_FILE: options.saved is not None,
        Case.SAVED_RESULT: reused is not None,
        Case.SAVED_AND_NOT_SAMPLED: reused is not None and not options.bayes,
        Case.SAVED_WITHOUT_FITS: not isinstance(
            reused, pml.Fit | pml.Comparison | pml.Groups | None
        ),
        Case.SAVED_DRAWS: has_draws,
        Case.SAVED_MODES: isinstance(reused, pml.Modes),
        Case.SAVED_GROUPS: isinstance(reused, pml.Groups) and reused.pooled is None,
    }
    flags = {flag(name) for name, x in vars(given).items() if x is not None and x is not False}
    return {*flags, *(case for case, holds in cases.items() if holds)}


def settled(given: Namespace) -> Options:
    """Return the options that the parsed flags amount to, or refuse them."""
    values = vars(given) | _values(given) | _saved(given)
    options = Options(values | _implied(given, values["reused"]))
    rules.check(_facts(given, options))
    return options
