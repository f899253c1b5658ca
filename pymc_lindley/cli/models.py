"""From the flags to the data and the model."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli import conditions, reading
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, items, note, ranges, sampling_options
from pymc_lindley.cli.workers import executor
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.data.files.questions import flag
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.formula_text import Formula, split_groups
from pymc_lindley.storage.files import is_saved

_SETS = ("all", "papers")
# How a file from a posterior's to_netcdf starts.
_NETCDF = b"\x89HDF"
# With --bayes, this many of a comparison's families are sampled.
SAMPLED = 3


def refuse_with(options: Namespace, what: str, names: Sequence[str]) -> None:
    """Refuse any of the flags `names`, which would have no effect beside `what`."""
    for name in names:
        if (value := getattr(options, name, None)) is not None and value is not False:
            raise ValueError(f"{flag(name)} does not go with {what}.")


def _from_netcdf(path: str, formula: Formula) -> pml.Posterior:
    import arviz

    return pml.Posterior(arviz.from_netcdf(path), formula=formula)


def _reader_of_result(path: str) -> Callable[..., Any] | None:
    """Return what opens `path`, if it holds a result and is not a table."""
    if not Path(path).is_file():
        return None
    with open(path, "rb") as file:
        return _from_netcdf if file.read(4) == _NETCDF else pml.load if is_saved(path) else None


def settle(options: Namespace) -> None:
    """Check the flags that describe the model, and fill in what they imply."""
    check_level(options.level)
    ranges(options.prior)
    saved = options.command == "predict" and _reader_of_result(options.data)
    if options.versus and not (options.formula or saved):
        options.formula = " + ".join(map(conditions.term, conditions.compared_columns(options)))
    if getattr(options, "pool", False) and not options.by:
        raise ValueError("--pool needs --by, which names the groups.")
    groups = split_groups(options.formula)[1]
    if groups and options.command == "compare":
        raise ValueError(f"(1|{groups[0]}) is sampled for one family, so use predict or fit.")
    if groups or getattr(options, "pool", False) or (options.prior and options.command == "fit"):
        options.bayes = True
    if getattr(options, "save_posterior", None) and not options.bayes:
        raise ValueError("--save-posterior needs --bayes.")


def has_fit(options: Namespace) -> bool:
    """Tell whether the model also has a likelihood fit, as one with priors or groups has not."""
    return not (options.prior or split_groups(options.formula)[1])


def load(options: Namespace, extra: Sequence[str] = ()) -> tuple[pml.Lifetimes, Any]:
    """Return the data, and the result if they come from a file that holds one."""
    if options.formula and options.data in DATASETS and not Path(options.data).exists():
        raise ValueError(f"A formula needs covariates, and the set {options.data} has none.")
    with step("Reading"):
        if not (read := _reader_of_result(options.data)):
            return reading.load(options, extra), None
        refuse_with(options, "a saved file", [*reading.READING, "rounded"])
        saved = read(
            options.data, formula=options.formula if options.command == "predict" else None
        )
    data = saved if isinstance(saved, pml.Lifetimes) else saved.fitted_data()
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


def family(options: Namespace) -> pml.Family:
    """Return the one family that the command names, with its ``--fixed`` parameters held."""
    fixed = assignments(options.fixed)
    return resolve(options.family).fix(**fixed) if fixed else resolve(options.family)


def _known(options: Namespace, use: Any) -> dict[str, Any]:
    """Return the arguments that state ``--prior``."""
    return {"priors": ranges(options.prior), "use": use} if options.prior else {}


def compared(
    options: Namespace, data: pml.Lifetimes, chosen: Any, use: Any, **more: Any
) -> pml.Comparison:
    """Compare the families `chosen`."""
    label = "Comparing and sampling" if more.get("bayes") else "Comparing"
    more = {"formula": options.formula, "drift": options.drift} | _known(options, use) | more
    with executor(options.jobs, options.scheduler) as pool, step(label):
        result = pml.compare(data, chosen, executor=pool, **more)
    with step("Weighing the models"):
        result.conclusion()  # which draws the average, under a label that says so
    return result


def can_stack(result: pml.Comparison) -> bool:
    """Tell whether any of a comparison's posteriors is sound enough to have a stacking weight."""
    return bool(result.posteriors and (result.table["loo_weight"] > 0).any())


def fitted(options: Namespace, data: pml.Lifetimes, **more: Any) -> pml.Fit:
    """Fit the one family that the command names."""
    family, fixed = resolve(options.family), assignments(options.fixed)
    with step(f"Fitting {family.name}"):
        return pml.fit(family, data, fixed=fixed, formula=options.formula, **more)


def sampled(
    options: Namespace, family: pml.Family, data: pml.Lifetimes, formula: Formula, use: Any
) -> pml.Posterior:
    """Sample the posterior of `family`."""
    with step("Compiling and sampling"):
        more = sampling_options(options, True) | _known(options, use)
        idata = pml.sample(family, data, formula=formula, seed=options.seed, **more)
        return pml.Posterior(idata, family, data)
