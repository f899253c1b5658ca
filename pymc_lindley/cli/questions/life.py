"""The questions about one unit: its life, its repairs, and what the covariates do to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.effects import rows_of
from pymc_lindley.cli.questions.reply import FIGURES, Asking, Reply, Row
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import LifeStress, in_words, life_stress_laws, other_levels
from pymc_lindley.model.formula_text import formula_variables
from pymc_lindley.model.printing import sections_of

# The lives that are given when nothing else is asked, in percent failed.
USUAL_LIVES = (10.0, 50.0)
_CONSTANTS = {"arrhenius": "activation_energy", "power": "exponent"}
_OF_REPAIRS = ("kind", "trend", "trend_p", "favoured", "evidence", "units_p")


def _predicted(
    asking: Asking, quantity: str, at: Any, names: Sequence[str], unit: str, side: str = ""
) -> Reply:
    options = asking.options
    side, how = side or options.side, {}
    if options.ci and options.command == "predict":
        how["method"] = options.ci
    if how.get("method") == "bootstrap" or isinstance(asking.result, pml.Modes):
        how["seed"] = asking.seed
    how |= {"covariates": asking.use, "given": options.given, "side": side}
    table = asking.ask("Finding intervals", asking.result.predict, quantity, at, **how)
    reply = asking.reply(
        table, names, unit, quantity=quantity, at=at, given=options.given, side=side
    )
    if asking.repair != "minimal":
        return reply
    ending = ", to the next repair" if options.given else ", to the first repair"
    return reply._replace(rows=[row.renamed(ending) for row in reply.rows])


def lives(asking: Asking, percents: Sequence[float] = USUAL_LIVES) -> Reply:
    """Ask for the ages by which `percents` of the units fail."""
    names = ["Median life" if percent == 50 else f"B{percent:g} life" for percent in percents]
    shares = [percent / 100 for percent in percents]
    return _predicted(asking, "quantile", shares, names, asking.in_unit)


def shares_failed(asking: Asking, ages: Sequence[float]) -> list[Reply]:
    """Ask for the share that fails by each age.

    A one-sided bound is the cautious one, said both ways: at most so many fail, and at least so
    many survive.
    """
    side = asking.options.side
    names = [f"Share failed by {age:g}" for age in ages]
    failed = _predicted(
        asking, "cdf", ages, names, asking.unit, "upper" if side == "lower" else side
    )
    if side == "both":
        return [failed]
    names = [f"Share surviving {age:g}" for age in ages]
    surviving = _predicted(asking, "survival", ages, names, asking.unit, "lower")
    return [surviving, failed] if side == "lower" else [failed, surviving]


def mean(asking: Asking, limits: Sequence[float]) -> Reply:
    """Ask for the mean life or, with `limits`, the mean up to each of those ages."""
    if not limits:
        return _predicted(asking, "mean", None, ["Mean life"], asking.in_unit)
    names = [f"Mean life up to {age:g}" for age in limits]
    return _predicted(asking, "restricted_mean", limits, names, asking.unit)


def mode_shares(asking: Asking, ages: Sequence[float]) -> Reply:
    """Ask for each mode's share of the failures up to each age."""
    how = {"covariates": asking.use, "seed": asking.seed}
    table = asking.ask("Finding the modes' shares", asking.result.shares, ages, **how)
    names = [f"{mode}'s share of failures by {age:g}" for age, mode in table.index]
    at = list(table.index.get_level_values("time"))
    return asking.reply(table, names, asking.unit, quantity="mode_share", at=at, side="both")


def repairs(asking: Asking, ages: Sequence[float] = ()) -> Reply:
    """Ask for the trend and the kind of repair, the repairs by each age, and their spacing."""
    found = asking.ask(
        "Counting repairs", asking.result.repairs, ages or None, covariates=asking.use
    )
    said, table, _ = sections_of(found)
    assert isinstance(said, str) and isinstance(table, pd.DataFrame)
    table.attrs = {"method": found.between.attrs["method"], "notes": list(found.notes[1:])}
    at = list(found.expected.index)
    about = pd.DataFrame(
        [(quantity, age) for quantity in ("repairs", "time_between_repairs") for age in at],
        columns=["quantity", "at"],
    )[: len(table)]  # under renewal, the spacing is the same at every age
    reply = asking.reply(table, list(table.index), side="both", **about.to_dict("list"))
    rows = [row._replace(name=row.name + asking.in_unit) for row in reply.rows[len(at) :]]
    rows = [row._replace(name=row.name + asking.unit) for row in reply.rows[: len(at)]] + rows
    record = {"repairs": {key: getattr(found, key) for key in _OF_REPAIRS}}
    return reply._replace(rows=rows, verdicts=said.splitlines(), record=record)


def kind_of_repair(asking: Asking) -> Reply:
    """Say the trend and the kind of repair, on which every figure from a log rests."""
    found = repairs(asking)
    notes = [cautions.remark("assumption", sentence) for sentence in found.verdicts]
    return Reply(notes=notes, record=found.record)


def acceleration(asking: Asking) -> Reply:
    """Ask for the acceleration factor of each tested level over the use, if there are levels."""
    result, use = asking.result, asking.use
    if not (use and result.has_curve):
        return Reply()
    if set(use) != {name for effect in asking.spec.effects for name in effect.variables}:
        return Reply()
    if not len(levels := other_levels(result.data, use)):
        return Reply()
    how = {"side": asking.options.side, "seed": asking.seed}
    table = asking.ask(
        "Finding acceleration factors", result.acceleration_factor, use, levels, **how
    )
    names = [f"Acceleration factor at {in_words(row)}" for row in levels.to_dict("records")]
    return asking.reply(table, names, quantity="acceleration_factor")


def effects(asking: Asking) -> Reply:
    """Ask for each coefficient of the formula, as a time ratio or a hazard ratio."""
    table = asking.ask("Finding the effects", asking.result.effects, seed=asking.seed)
    measures = table.attrs["measure"]
    pairs = zip(measures, table.index, strict=True)
    names = [f"{measure.capitalize()} for {name}" for measure, name in pairs]
    p = table["p"].to_numpy() if "p" in table else None
    reply = asking.reply(table, names, quantity="effect", side="both", p=p)
    spec = asking.spec
    laws = {law.coefficient: law for law in life_stress_laws(spec)}
    rows = []
    for row, coefficient in zip(reply.rows, rows_of(spec), strict=True):
        if law := laws.get(coefficient.name):
            rows += [row._replace(repeats=True), _by_its_name(row, law)]
        else:
            rows.append(row)
    record = {"effects": table.rename_axis("coefficient").assign(measure=measures)}
    return reply._replace(rows=rows, record=record)


def _by_its_name(ratio: Row, law: LifeStress) -> Row:
    """Turn a time ratio into the constant of its law, which is a multiple of its logarithm."""
    with np.errstate(divide="ignore"):
        figures = {name: law.factor * np.log(ratio.cells[name]) for name in FIGURES}
    cells = {"figure": law.label, "quantity": _CONSTANTS[law.kind], **figures}
    return ratio._replace(cells=ratio.cells | cells, name=law.label, measure=cells["quantity"])


def named_constants(asking: Asking) -> Reply:
    """Ask for the activation energies and the power laws' exponents, if the formula has any."""
    result = asking.result
    if not (result.formula and result.has_curve and life_stress_laws(asking.spec)):
        return Reply()
    reply = effects(asking)
    rows = [row for row in reply.rows if row.cells["quantity"] in _CONSTANTS.values()]
    return Reply(rows, [note for note in reply.notes if cautions.as_note(note).doubt])


def of_one_unit(asking: Asking) -> Iterator[Reply]:
    """Ask what ``--at``, ``--life`` and ``--mean`` ask; by default, B10 and the median."""
    result, options = asking.result, asking.options
    repair, usual = asking.repair, not options.about_life
    counts_repairs = repair and (options.at or usual) and options.given is None and result.has_curve
    if counts_repairs:
        yield repairs(asking, options.at)
    if options.at:
        yield from shares_failed(asking, options.at)
    if options.life:
        yield lives(asking, options.life)
    elif usual and not (counts_repairs and repair == "minimal"):
        yield lives(asking)
    if options.mean is not None:
        yield mean(asking, options.mean)
    several_modes = isinstance(result, pml.Modes) and len(result.fits) > 1
    if options.at and several_modes and options.given is None:
        yield mode_shares(asking, options.at)


def under_each(asking: Asking, conditions: Sequence[dict[str, Any]]) -> Iterator[Reply]:
    """Ask the same under each of the `conditions` that gives every covariate."""
    result = asking.result
    every = set(formula_variables(result.formula, result.data.covariates.columns))
    for words, use in {in_words(use): use for use in conditions}.items():
        if set(use) != every:
            continue
        for reply in of_one_unit(asking._replace(use=use)):
            rows = [row.renamed(f" at {words}", condition=words) for row in reply.rows]
            yield Reply(rows, reply.notes)
