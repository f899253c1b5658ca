"""From the flags to the data, the model and the conditions of use."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli import reading
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, items, note, number, sampling_options
from pymc_lindley.cli.workers import executor
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.data.files.questions import flag
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.formula_text import Formula, formula_variables
from pymc_lindley.storage.files import is_saved

_SETS = ("all", "papers")


def refuse_with(options: Namespace, what: str, names: Sequence[str]) -> None:
    """Refuse any of the flags `names`, which would have no effect beside `what`."""
    for name in names:
        if (value := getattr(options, name, None)) is not None and value is not False:
            raise ValueError(f"{flag(name)} does not go with {what}.")


def load(options: Namespace, extra: Sequence[str] = ()) -> tuple[pml.Lifetimes, Any]:
    """Return the data, and the fit or comparison if they come from a file that holds one."""
    if options.formula and options.data in DATASETS and not Path(options.data).exists():
        raise ValueError(f"A formula needs covariates, and the set {options.data} has none.")
    with step("Reading"):
        if not is_saved(options.data):
            return reading.load(options, extra), None
        refuse_with(options, "a saved file", [*reading.READING, "rounded"])
        saved = pml.load(
            options.data, formula=options.formula if options.command == "predict" else None
        )
    data = saved if isinstance(saved, pml.Lifetimes) else saved.data
    note(f"Loaded {options.data}. {data.source or data.describe()}")
    return data, None if saved is data else saved


def note_pooled_modes(data: pml.Lifetimes) -> None:
    """Say that failures of several modes are about to be fitted as one."""
    if data.mode is not None and len(modes := set(data.mode) - {None}) > 1:
        note(
            f"A failure of any of the {len(modes)} modes counts as a failure here. With fit or "
            "predict, --by-mode fits each mode."
        )


def families(values: list[str] | None) -> Any:
    """Return the families that a flag lists, the name of a set of them, or None."""
    names = items(values)
    if sets := [name for name in names if name.lower() in _SETS]:
        if len(names) > 1:
            raise ValueError(f"{sets[0]} names a whole set of families, so give it alone.")
        return sets[0].lower()
    return [resolve(name) for name in names] or None


def compared(options: Namespace, data: pml.Lifetimes, chosen: Any, **more: Any) -> pml.Comparison:
    """Compare the families `chosen`."""
    label = "Comparing and sampling" if more.get("bayes") else "Comparing"
    with executor(options.jobs, options.scheduler) as pool, step(label):
        return pml.compare(data, chosen, formula=options.formula, executor=pool, **more)


def fitted(options: Namespace, data: pml.Lifetimes, **more: Any) -> pml.Fit:
    """Fit the one family that the command names."""
    family, fixed = resolve(options.family), assignments(options.fixed)
    with step(f"Fitting {family.name}"):
        return pml.fit(family, data, fixed=fixed, formula=options.formula, **more)


def sampled(
    options: Namespace, family: pml.Family, data: pml.Lifetimes, formula: Formula, seed: int
) -> pml.Posterior:
    """Sample the posterior of `family`."""
    with step("Compiling and sampling"):
        sampling = sampling_options(options, True)
        idata = pml.sample(family, data, formula=formula, seed=seed, **sampling)
    return pml.Posterior(idata, family, data)


def formula_of(model: Any) -> Formula:
    """Return the formula of a fit, or that of a comparison's fits."""
    fit = model if isinstance(model, pml.Fit) else next(iter(model.fits.values()))
    return fit.formula


def use_conditions(
    options: Namespace, data: pml.Lifetimes, formula: Formula, *, needed: bool = False
) -> dict[str, Any] | None:
    """Read ``--use``, giving each value the type of its column."""
    if not (options.use or (needed and formula)):
        return None
    if not formula or data.covariates is None:
        raise ValueError("--use needs --formula, which says how life depends on the conditions.")
    texts = [formula] if isinstance(formula, str) else formula.values()
    columns = {str(name): column for name, column in data.covariates.items()}
    names = [n for text in texts for n in formula_variables(text, list(columns)) if n in columns]
    use: dict[str, Any] = {}
    # A comma starts another pair only before NAME=, since a level may hold one.
    for pair in (p for value in options.use or () for p in re.split(r",(?=[^,=]+=)", value)):
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or name not in names or name in use:
            raise ValueError(
                f"--use takes NAME=VALUE, once for each of {', '.join(names)}; got {pair!r}."
            )
        use[name] = _typed(text, columns[name])
    if missing := [name for name in dict.fromkeys(names) if name not in use]:
        wanted = " ".join(f"{name}=VALUE" for name in missing)
        raise ValueError(f"Life depends on the conditions, so say which: --use {wanted}.")
    return use


def _typed(text: str, column: Any) -> Any:
    if column.dtype.kind in "fiu":
        value = number(text)
        return int(value) if column.dtype.kind != "f" and value.is_integer() else value
    levels = {str(level): level for level in column.dropna().unique()}
    if text not in levels:
        raise ValueError(f"{column.name} is never {text!r}; it is {', '.join(sorted(levels))}.")
    return levels[text]
