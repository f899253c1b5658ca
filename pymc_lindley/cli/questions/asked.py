"""Which questions a command's flags ask, and in what order they are answered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.conditions import Pairs
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.questions import contrasts, decisions, fleet, life
from pymc_lindley.cli.questions.reply import Asking, Reply, Row, quietly
from pymc_lindley.grouped.joining import notes_by_group


def _of_one_unit(asking: Asking, pairs: Pairs) -> list[Reply]:
    result, options, use = asking
    replies = [decisions.requirement(asking, required) for required in options.require]
    if options.replace:
        replies.append(decisions.replacement(asking))
    if pairs:
        replies += contrasts.versus(asking, pairs, each=True)
    elif options.about_one_unit:
        if use is not None or not result.formula:
            replies += life.of_one_unit(asking)
        replies.append(life.acceleration(asking))
    if asking.repair and result.has_curve and not any("repairs" in x.record for x in replies):
        replies.append(life.kind_of_repair(asking))
    if options.effects:
        replies.append(life.effects(asking))
    elif options.about_one_unit or options.decides:
        replies.append(life.named_constants(asking))
    return replies


def _of_the_fleet(asking: Asking, units: pml.Lifetimes | None) -> Iterator[Reply]:
    if asking.options.horizons:
        yield from fleet.forecasts(asking, units)
    if asking.options.risks is not None:
        yield fleet.risks(asking, units)


def of_predict(asking: Asking, inputs: Inputs) -> list[Reply]:
    """Put each question of ``predict`` to the result."""
    return [*_of_one_unit(asking, inputs.pairs), *_of_the_fleet(asking, inputs.fleet)]


def _as_table(replies: Iterable[Reply], result: Any) -> pd.DataFrame:
    """Hold one group's rows in a table, which is what `Groups` joins."""
    replies = list(replies)
    table = pd.DataFrame({"row": pd.Series([row for x in replies for row in x.rows], dtype=object)})
    table.attrs = {
        "notes": [*(note for x in replies for note in x.notes), *result.assumptions()],
        "verdicts": [verdict for x in replies for verdict in x.verdicts],
    }
    return table


def of_groups(asking: Asking, inputs: Inputs) -> Reply:
    """Put the same questions to each group. One that has no answer gets the reason."""
    groups, options, _ = asking

    def of_one_unit(result: Any) -> pd.DataFrame:
        return _as_table(_of_one_unit(asking._replace(result=result), inputs.pairs), result)

    def of_the_fleet(result: Any, units: Any) -> pd.DataFrame:
        return _as_table(_of_the_fleet(asking._replace(result=result), units), result)

    tables = []
    if options.about_one_unit or options.decides or options.effects or inputs.pairs:
        tables.append(quietly("Asking each group", groups.apply, of_one_unit))
    if options.about_fleet:
        question = groups.apply_to_fleet
        tables.append(quietly("Asking each group", question, inputs.fleet, of_the_fleet))
    rows: dict[Any, list[Row]] = {label: [] for label in groups}
    verdicts = []
    for table in tables:
        for (*key, _), row in table["row"].items():
            label = tuple(key) if len(key) > 1 else key[0]
            notes = list(dict.fromkeys(table.attrs["groups"][label]["notes"]))
            rows.setdefault(label, []).append(row._replace(cells=row.cells | {"notes": notes}))
        for label, reason in table.attrs["refused"].items():
            none = Row({"figure": "No answer", "notes": [reason]}, "", repeats=True)  # its note
            rows.setdefault(label, []).append(none)
        verdicts += [(k, x) for k, own in table.attrs["groups"].items() for x in own["verdicts"]]
    blank = dict.fromkeys(key for own in rows.values() for row in own for key in row.cells)
    return Reply(
        [
            row._replace(cells=blank | row.cells, group=label if options.by[1:] else (label,))
            for label, own in rows.items()
            for row in own
        ],
        [note for table in tables for note in table.attrs["notes"]],
        notes_by_group(verdicts, len(rows)),
    )


def beside_a_table(asking: Asking, inputs: Inputs) -> Iterator[Reply]:
    """Put the questions that ``fit`` and ``compare`` answer beside their own tables."""
    if not asking.result.has_curve:
        return
    yield from contrasts.versus(asking, inputs.pairs)
    if asking.repair:
        yield life.repairs(asking)
    if any(effect.names for effect in asking.spec.effects):
        effects = life.effects(asking)
        if asking.options.implied_formula:  # the contrasts have said the same
            effects = effects._replace(rows=[row._replace(repeats=True) for row in effects.rows])
        yield effects
