"""The questions whose answer is a decision: whether it passes, and when to replace."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pymc_lindley.cli.questions.reply import FIGURES, Asking, Reply, quietly
from pymc_lindley.cli.values import Requirement
from pymc_lindley.model import cautions
from pymc_lindley.report import pictures


def requirement(asking: Asking, required: Requirement) -> Reply:
    """Ask whether the data show a required reliability."""
    result, options, use = asking
    how = {"covariates": use, "seed": asking.seed}
    found = quietly("Judging the requirement", result.demonstrates, *required, options.level, **how)
    # The row has the bound that decided it.
    if found.outcome == "refuted":
        side, ends = "upper", [0.0, found.upper]
    else:
        side, ends = "lower", [found.bound, 1.0]
    table = pd.DataFrame([[found.estimate, *ends]], columns=FIGURES)
    notes = [cautions.as_note(note) for note in found.notes]
    table.attrs = {"method": found.method, "notes": notes, "measure": "share"}
    table.attrs["extrapolated"] = any(note.code == "extrapolation" for note in notes)
    reply = asking.reply(
        table,
        [f"Reliability at {required.at:g}"],
        asking.unit,
        quantity="requirement",
        at=required.at,
        side=side,
        required=required.reliability,
        outcome=found.outcome,
        verdict=found.verdict,
    )
    failed = 100 - 100 * required.reliability
    return reply._replace(
        verdicts=[found.verdict],
        picture=pictures.requirement(result, *required, options.level, use),
        question=f"Is B{failed:.6g} at least {required.at:g}{asking.unit}?",
    )


def replacement(asking: Asking) -> Reply:
    """Ask for the best age of planned replacement, its cost rate and what it saves."""
    result, options, use = asking
    how: dict[str, Any] = {
        "discount": options.discount or 0.0,
        "covariates": use,
        "repair": "minimal" if options.minimal_repair else None,
    }
    about = {"side": options.side, "seed": asking.seed, **how}
    table = asking.ask("Finding the best age", result.replacement, *options.replace, **about)
    verdict, chance = table.attrs["verdict"], table.attrs["chance_to_pay"]
    reply = asking.reply(
        table,
        ["Replacement age", "Cost rate", "Share of the cost saved"],
        quantity=["replacement_age", "cost_rate", "saving"],
        chance_to_pay=chance,
    )
    age, rate, saving = reply.rows
    if unit := asking.unit.strip():
        age = age._replace(name=age.name + asking.in_unit)
        rate = rate._replace(name=f"{rate.name} (per {unit.removesuffix('s')})")
    record = {key: table.attrs[key] for key in ("verdict", "chance_to_pay", "run_to_failure")}
    return reply._replace(
        rows=[age, rate, saving],
        verdicts=[verdict],
        picture=pictures.replacement(result, *options.replace, level=options.level, **how),
        record={"replacement": record},
        question="When should a unit be replaced?",
    )
