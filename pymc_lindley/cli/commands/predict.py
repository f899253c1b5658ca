"""``predict``: an engineer's questions, answered from data or from a saved result."""

from __future__ import annotations

from argparse import Namespace
from functools import lru_cache
from typing import Any

import pymc_lindley as pml
from pymc_lindley.answers.result import Result
from pymc_lindley.cli import conditions, models, questions
from pymc_lindley.cli.answers import Answers
from pymc_lindley.cli.basis import basis
from pymc_lindley.cli.commands import groups, modes
from pymc_lindley.cli.output import Output, about, write_files
from pymc_lindley.cli.values import sampling_options
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import as_text
from pymc_lindley.report.page import omissions

# For groups, which take one family: the usual choice in reliability work.
_USUAL_FAMILY = "Weibull"


def _check(options: Namespace) -> None:
    """Refuse, before any work, what cannot be answered or would be ignored."""
    models.settle(options)
    sampling_options(options, options.bayes)
    questions.check(options)
    if not options.family and (options.by or split_groups(options.formula)[1]):
        models.refuse_with(options, "groups, which take one --family", ["families"])
        options.family = _USUAL_FAMILY
    if options.family:
        resolve(options.family)
        models.refuse_with(options, "--family, which is taken to hold at every age", ["drift"])
        models.refuse_with(options, "--family", ["families"])
    elif options.fixed:
        raise ValueError("--fixed needs --family.")
    if options.bayes or options.prior or options.by_mode is not None:
        models.refuse_with(options, "--bayes, --prior or --by-mode", ["ci"])
    if options.versus:
        models.refuse_with(options, "--versus", ["ci"])
    if options.bayes:
        models.refuse_with(options, "--bayes", ["drift"])
        options.seed = entropy(options.seed)
    if options.plot and not (questions.horizons(options) or options.versus or options.pool):
        raise ValueError("--plot draws a --forecast, a --versus or the groups of --pool.")


def _from_saved(options: Namespace, saved: Result) -> Result:
    unused = ["fixed", "families", "drift"] + ["prior"] * (not options.bayes)
    models.refuse_with(options, "a saved result, which is not fitted again", unused)
    if isinstance(saved, pml.Modes):
        models.refuse_with(options, "saved failure modes", ["bayes", "family", "ci"])
        return modes.without(options, saved)
    if not options.family:
        return saved
    held = saved.fits if isinstance(saved, pml.Comparison) else {saved.spec.family.name: saved}
    if (name := resolve(options.family).name) not in held:
        raise ValueError(f"{options.data} has no fit of {name}; it has {', '.join(held)}.")
    return held[name]


def _unsampled(options: Namespace, data: pml.Lifetimes, saved: Any, use: Any) -> Result | None:
    """Return the result that needs no sampler, or None if a posterior stands alone."""
    if options.by_mode is not None:
        return modes.system(options, data)
    if saved is not None:
        return _from_saved(options, saved)
    if not options.family:
        return models.compared(options, data, models.families(options.families), use)
    if options.bayes and not (models.has_fit(options) and (options.report or options.save)):
        return None
    if options.prior:
        return models.compared(options, data, [models.family(options)], use)
    with cautions.quietly():
        return models.fitted(options, data)


def _sampled(options: Namespace, data: pml.Lifetimes, result: Any, use: Any) -> Any:
    """Return the posterior of the one family, or a comparison of the likeliest few, sampled."""
    if result is None:
        return models.sampled(options, models.family(options), data, options.formula, use)
    if isinstance(result, pml.Fit):
        return models.sampled(options, result.family.fix(**result.fixed), data, result.formula, use)
    if not isinstance(result, pml.Comparison) or result.posteriors:
        models.refuse_with(options, "saved draws", ["prior", "draws", "tune", "chains"])
        return result
    if not (chosen := [result.families[name] for name in result.shares.index[: models.SAMPLED]]):
        raise ValueError("No family stands out as the one to sample; name one with --family.")
    how = {"bayes": True, "seed": options.seed, **sampling_options(options, True)}
    how |= {"priors": result.priors, "use": result.use} if result.priors else {}
    return models.compared(options, data, chosen, use, formula=result.formula, **how)


def _stacked(sampled: pml.Comparison) -> tuple[Result, dict[str, Any]]:
    """Return what answers for several posteriors, and the record of the weightiest."""
    if not sampled.posteriors:
        raise ValueError(f"No posterior was found: {sampled.table['bayes_status'].iloc[0]}")
    # If every one has bad diagnostics, the first answers alone, and says so.
    stacked: Any = sampled.stacked() if models.can_stack(sampled) else None
    name = stacked.shares.index[0] if stacked else next(iter(sampled.posteriors))
    first = pml.Posterior(sampled.posteriors[name], sampled.families[name], sampled.data)
    shares = stacked.shares.to_dict() if stacked else {name: 1.0}
    return stacked or first, basis(first).record | {"shares": shares}


def _answers(options: Namespace, model: Result, use: Any, doubts: list[str]) -> Answers:
    how: dict[str, Any] = {"method": options.ci} if options.ci else {}
    if options.ci == "bootstrap" or options.by_mode is not None:
        how["seed"] = options.seed or 0
    side, given, seed = options.side, options.given, options.seed or 0
    return Answers(model, options.level, side, given, use, how, doubts, seed, model.assumptions())


def _run_by_group(options: Namespace) -> Output:
    """Answer for each group, from a fit of its own or from the pooled posterior."""
    models.refuse_with(options, "--by", ["sales", "without"])
    asked = options.at or options.life or options.mean is not None or questions.about_fleet(options)
    asked = asked or options.ci or options.given is not None or options.side != "both"
    if not (asked or (options.prior and not options.pool)):
        return groups.run(options)

    doubts = lru_cache(1)(lambda model: basis(model).doubts)  # pooled groups share one model

    def answer(group: groups.Group) -> Answers:
        model = group.pooled or _unsampled(options, group.data, None, None)
        assert model is not None
        return _answers(options, model, group.use, doubts(model))

    return groups.run_each(options, answer)


def run(options: Namespace) -> Output:
    """Answer the questions that the flags ask; by default, B10 and the median."""
    _check(options)
    if options.by:
        return _run_by_group(options)
    data, saved = models.load(options)
    formula = options.formula if saved is None else saved.formula
    use = conditions.use(options, data, formula, needed=questions.needs_use(options))
    pairs, fleet = conditions.contrasts(options, data, formula), questions.fleet(options, formula)
    if options.by_mode is None and not isinstance(saved, pml.Modes):
        if options.without:
            raise ValueError("--without needs --by-mode.")
        models.note_pooled_modes(data)
    result = _unsampled(options, data, saved, use)
    sampled = _sampled(options, data, result, use) if options.bayes else None
    model: Any = sampled or result
    record: dict[str, Any] = {}
    if isinstance(sampled, pml.Comparison):
        model, record = _stacked(sampled)
    told = basis(model)
    answers = _answers(options, model, use, told.doubts + omissions(model))
    questions.ask(options, answers, fleet, pairs)
    write_files(options, answers, result, sampled)
    if options.bayes:
        told.lines.append(f"Seed {options.seed}")
    text = as_text([*answers.figures(), "\n".join(answers.cautions()), *told.tables])
    text += "\n\n" + as_text(["\n".join(answers.method() + told.lines)])
    record |= told.record | {"data": about(data), "use": use, "seed": options.seed}
    record |= {"answers": answers.rows, "notes": answers.notes} | answers.record
    return Output(text, answers.table(), record)
