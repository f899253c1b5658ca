"""``predict``: an engineer's questions, answered from data or from a saved result."""

from __future__ import annotations

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli import models
from pymc_lindley.cli.answers import USUAL_LIVES, Answers
from pymc_lindley.cli.commands import groups, modes
from pymc_lindley.cli.output import Output, about, write_files
from pymc_lindley.cli.values import assignments, numbers, sampling_options
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.modes import Modes
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import as_text
from pymc_lindley.storage.atomic import write_whole

_PICTURES = (".png", ".svg", ".pdf")


def _asks_for_figures(options: Namespace) -> bool:
    """Tell whether any question is about one unit, as a forecast is not."""
    return bool(options.at or options.life or options.mean is not None or not options.forecast)


def _check(options: Namespace) -> None:
    """Refuse, before any work, what cannot be answered or would be ignored."""
    check_level(options.level)
    sampling_options(options, options.bayes)
    if bad := [percent for percent in numbers(options.life) if not 0 < percent < 100]:
        raise ValueError(f"--life takes percentages, such as 10 for B10; got {bad[0]:g}.")
    if any(horizon < 0 for horizon in numbers(options.forecast)):
        raise ValueError("--forecast takes how much longer the units run, which is not negative.")
    numbers(options.at), numbers(options.mean)
    if options.family:
        resolve(options.family)
        models.refuse_with(options, "--family", ["families"])
    elif options.fixed or options.by:
        raise ValueError(f"{'--fixed' if options.fixed else '--by'} needs --family.")
    if options.without and options.by_mode is None:
        raise ValueError("--without needs --by-mode.")
    if options.bayes or options.by_mode is not None:
        models.refuse_with(options, "--bayes" if options.bayes else "--by-mode", ["ci"])
    if not _asks_for_figures(options):
        alone = "--forecast alone, which takes each running unit at its own age and conditions"
        models.refuse_with(options, alone, ["given", "ci"] + ["use"] * (not options.report))
    if options.plot and not (options.forecast and Path(options.plot).suffix.lower() in _PICTURES):
        raise ValueError(f"--plot draws a --forecast, to a name ending in {', '.join(_PICTURES)}.")


def _from_saved(options: Namespace, saved: pml.Fit | pml.Comparison) -> Any:
    models.refuse_with(options, "a saved result, which is not fitted again", ["fixed", "families"])
    if not options.family:
        return saved
    fits = {saved.family.name: saved} if isinstance(saved, pml.Fit) else saved.fits
    if (name := resolve(options.family).name) not in fits:
        raise ValueError(f"{options.data} has no fit of {name}; it has {', '.join(fits)}.")
    return fits[name]


def _likelihood_result(options: Namespace, data: pml.Lifetimes, saved: Any) -> Any:
    """Return the fit, comparison or modes to ask, or None if a posterior needs none."""
    if options.by_mode is not None:
        return modes.system(options, data)
    models.note_pooled_modes(data)
    if saved is not None:
        return _from_saved(options, saved)
    if not options.family:
        return models.compared(options, data, models.families(options.families))
    if options.bayes and not (options.report or options.save):
        return None
    with cautions.quietly():
        return models.fitted(options, data)


def _posterior(options: Namespace, data: pml.Lifetimes, result: Any, seed: int) -> pml.Posterior:
    """Sample the family that was named, or else the best one."""
    if result is None:
        family = resolve(options.family).fix(**assignments(options.fixed))
        return models.sampled(options, family, data, options.formula, seed)
    if (fit := result if isinstance(result, pml.Fit) else result.best) is None:
        raise ValueError("No family stands out as the one to sample; name one with --family.")
    return models.sampled(options, fit.family.fix(**fit.fixed), data, models.formula_of(fit), seed)


def _introduction(model: Any, data: pml.Lifetimes) -> tuple[list[Any], list[str], dict[str, Any]]:
    """Return what to say of the model before the figures, its doubts, and its record for JSON."""
    if isinstance(model, Modes):
        return model.sections(), model.assumptions(), {"modes": model.summary()}
    if isinstance(model, pml.Posterior):
        record = {"family": model.family.name, "posterior": model.summary().to_dict("index")}
        return [f"Posterior of {model.family.name} for {data.describe()}"], [], record
    if isinstance(model, pml.Comparison):
        shares = model.shares[model.shares > 0]
        listed = ", ".join(
            f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005
        )
        record = {"conclusion": model.conclusion(), "shares": shares.to_dict()}
        return [f"{model.conclusion()}\nWeights: {listed}."], model.doubts, record
    params = ", ".join(f"{name} = {value:.5g}" for name, value in model.params.items())
    lines, doubts = [model.title, params], []
    record = {"family": model.family.name, "status": model.status, "params": model.params.to_dict()}
    if model.status != "converged":
        doubts.append(f"Status: {model.status}. {model.message}")
    if model.has_curve:
        adequacy = model.adequacy()
        (lines if adequacy.ok else doubts).append(adequacy.message)
    return ["\n".join(lines + doubts)], doubts, record


def _ask(options: Namespace, answers: Answers, data: pml.Lifetimes) -> pd.DataFrame | None:
    """Put each question to the model, and return the forecast if there is one."""
    ages, seed = numbers(options.at), options.seed or 0
    if ages:
        answers.shares_failed(ages)
    if options.life or not (ages or options.forecast or options.mean is not None):
        answers.lives(numbers(options.life) or USUAL_LIVES)
    if limits := numbers(options.mean):
        answers.predict("restricted_mean", limits, [f"Mean life up to {age:g}" for age in limits])
    elif options.mean is not None:
        answers.predict("mean", None, ["Mean life"])
    several_modes = isinstance(answers.model, Modes) and len(answers.model.fits) > 1
    if ages and several_modes and options.given is None:
        answers.mode_shares(ages, seed)
    if answers.use and len(levels := acceleration.other_levels(data, answers.use)):
        answers.acceleration(levels, seed)
    return answers.forecast(numbers(options.forecast), seed) if options.forecast else None


def _answers(options: Namespace, model: Any, use: Any, doubts: list[str]) -> Answers:
    how = {"method": options.ci} if options.ci else {}
    if isinstance(model, Modes) or (isinstance(model, pml.Fit) and options.ci == "bootstrap"):
        how["seed"] = options.seed or 0
    return Answers(model, options.level, options.side, options.given, use, how, doubts)


def _draw(table: pd.DataFrame, path: str) -> None:
    from matplotlib.figure import Figure

    figure, image = Figure((6, 4), layout="constrained"), io.BytesIO()
    pml.plots.forecast(table, ax=figure.subplots())
    figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=150)
    write_whole(path, image.getvalue())


def _run_by_group(options: Namespace) -> Output:
    """Answer for each group from a fit of its own."""
    asked = options.at or options.life or options.forecast or options.mean is not None
    if not (asked or options.ci or options.given is not None or options.side != "both"):
        return groups.run(options)

    def answer(data: pml.Lifetimes) -> Answers:
        fit = models.fitted(options, data)
        answers = _answers(options, fit, None, _introduction(fit, data)[1])
        _ask(options, answers, data)
        return answers

    return groups.run_each(options, answer)


def run(options: Namespace) -> Output:
    """Answer the questions that the flags ask; by default, B10 and the median."""
    _check(options)
    if options.by:
        return _run_by_group(options)
    data, saved = models.load(options)
    formula = options.formula if saved is None else models.formula_of(saved)
    use = models.use_conditions(options, data, formula, needed=_asks_for_figures(options))
    model = result = _likelihood_result(options, data, saved)
    seed = entropy(options.seed) if options.bayes else options.seed
    if options.bayes:
        model = _posterior(options, data, result, entropy(seed))
    sections, doubts, record = _introduction(model, data)
    answers = _answers(options, model, use, doubts)
    forecast = _ask(options, answers, data)
    if options.plot:
        _draw(forecast, options.plot)
    write_files(options, result, use, model if options.bayes else None, seed)
    said = " ".join(section for section in sections if isinstance(section, str))
    sections += [*answers.sections(said), f"Seed {seed}" if options.bayes else ""]
    record |= {"data": about(data), "use": use, "seed": seed}
    record |= {"answers": answers.rows, "notes": answers.notes}
    return Output(as_text(sections), answers.table(), record)
