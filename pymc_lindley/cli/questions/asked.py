"""Which questions a command's flags ask, and in what order they are answered."""

from __future__ import annotations

from collections.abc import Iterator

from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.questions import contrasts, decisions, fleet, life
from pymc_lindley.cli.questions.reply import Asking, Reply


def of_predict(asking: Asking, inputs: Inputs) -> Iterator[Reply]:
    """Put each question of ``predict`` to the result."""
    result, options = asking.result, asking.options
    of_life: list[Reply] = []
    for required in options.require:
        yield decisions.requirement(asking, required)
    if options.replace:
        yield decisions.replacement(asking)
    if inputs.pairs:
        yield from contrasts.versus(asking, inputs.pairs, each=True)
    else:
        if options.about_one_unit and (asking.use is not None or not result.formula):
            for reply in life.of_one_unit(asking):
                of_life.append(reply)
                yield reply
        if options.about_one_unit:
            yield life.acceleration(asking)
    if asking.repair and result.has_curve and not any("repairs" in x.record for x in of_life):
        yield life.kind_of_repair(asking)
    if options.effects:
        yield life.effects(asking)
    elif options.about_one_unit or options.decides:
        yield life.named_constants(asking)
    if options.horizons:
        yield from fleet.forecasts(asking, inputs.fleet)
    if options.risks is not None:
        yield fleet.risks(asking, inputs.fleet)


def beside_a_table(asking: Asking, inputs: Inputs) -> Iterator[Reply]:
    """Put the questions that ``fit`` and ``compare`` answer beside their own tables."""
    result = asking.result
    if not result.has_curve:
        return
    yield from contrasts.versus(asking, inputs.pairs)
    if asking.repair:
        yield life.repairs(asking)
    if any(effect.names for effect in asking.spec.effects):
        effects = life.effects(asking)
        if asking.options.implied_formula:  # the contrasts have said the same
            effects = effects._replace(rows=[row._replace(name=None) for row in effects.rows])
        yield effects
