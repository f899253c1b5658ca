"""The data that a command names, and the conditions that its flags pick out in them."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import pymc_lindley as pml
from pymc_lindley.cli import conditions, reading
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import note
from pymc_lindley.data.datasets import DATASETS
from pymc_lindley.model.formula_text import Formula


class Inputs(NamedTuple):
    """The data, the model's formula, ``--use``, the pairs of ``--versus``, and ``--fleet``."""

    data: pml.Lifetimes
    formula: Formula
    use: conditions.Conditions | None
    pairs: conditions.Pairs
    fleet: pml.Lifetimes | None


def _columns(options: Options, in_the_fleet: bool) -> list[str]:
    """Return the columns that flags name, in a file that does or does not hold the fleet."""
    if in_the_fleet and isinstance(options.usage, str):
        return [*options.by, options.usage]
    return options.by


def _data(options: Options) -> Any:
    if (saved := options.saved) is not None:
        if options.reused is not None and saved.data is None:  # as a system has none
            note(f"Loaded {options.data}. {saved.title}.")
            return None
        data = saved if isinstance(saved, pml.Lifetimes) else saved.data
        if data is None:
            raise ValueError(f"{options.data} holds no data to fit again.")
        note(f"Loaded {options.data}. {data.source or data.describe()}")
        return data
    if options.formula and options.data in DATASETS and not Path(options.data).exists():
        raise ValueError(f"A formula needs covariates, and the set {options.data} has none.")
    with step("Reading"):
        return reading.load(options, _columns(options, in_the_fleet=not options.fleet))


def _fleet(options: Options, formula: Formula) -> pml.Lifetimes | None:
    if not options.fleet:
        return None
    with step("Reading the fleet"):
        flags = Namespace(**vars(options) | {"formula": formula})
        return reading.load_fleet(options.fleet, flags, _columns(options, in_the_fleet=True))


def _note_pooled_modes(options: Options, data: pml.Lifetimes) -> None:
    """Say that failures of several modes are about to be fitted as one."""
    if options.by_mode is not None or isinstance(options.reused, pml.Modes) or data.mode is None:
        return
    if len(modes := set(data.mode) - {None}) > 1:
        note(
            f"A failure of any of the {len(modes)} modes counts as a failure here. With fit or "
            "predict, --by-mode fits each mode."
        )


def read(options: Options) -> Inputs:
    """Read the files, and say on standard error how they were read."""
    data, formula = _data(options), options.formula
    if options.implied_formula:
        formula = conditions.formula_of_versus(options, data)
    elif options.reused is not None:
        formula = options.reused.formula
    # The usual lives are a question about one unit too, unless another takes their place.
    needs_use = (
        options.about_life or options.decides or not (options.about_fleet or options.effects)
    )
    needs_use = needs_use and options.command == "predict" and not options.versus
    needs_use = needs_use and not options.lists_groups
    use = conditions.use(options, data, formula, needed=needs_use)
    pairs = conditions.contrasts(options, data, formula)
    if data is not None:
        _note_pooled_modes(options, data)
    return Inputs(data, formula, use, pairs, _fleet(options, formula))
