"""``predict``: an engineer's questions, answered from data or from a saved result."""

from __future__ import annotations

from typing import Any

import pymc_lindley as pml
from pymc_lindley.answers.result import Result
from pymc_lindley.cli import models
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, for_terminal, write_files
from pymc_lindley.cli.questions import asked
from pymc_lindley.cli.questions.reply import Asking
from pymc_lindley.cli.sheet import Sheet
from pymc_lindley.cli.values import note
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.estimator_fit import EstimatorFit
from pymc_lindley.frequentist.estimators import methods
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.frequentist.modes import shown_modes
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import Section, roles_in_words
from pymc_lindley.report import export, summary
from pymc_lindley.report.unused import omissions

# A model with more parameters than this is only named in the line of method.
_MOST_PARAMETERS = 4


def _from_saved(options: Options) -> Result:
    saved = options.reused
    if isinstance(saved, pml.Modes):
        return models.without(options, saved)
    if not options.family:
        return saved
    if not isinstance(saved, pml.Comparison | pml.Fit | pml.Posterior):
        raise ValueError(f"--family picks one of a comparison's fits; {options.data} has none.")
    held = saved.fits if isinstance(saved, pml.Comparison) else {saved.family.name: saved}
    if (name := resolve(options.family).name) not in held:
        raise ValueError(f"{options.data} has no fit of {name}; it has {', '.join(held)}.")
    return held[name]


def _unsampled(options: Options, inputs: Inputs) -> Result | None:
    """Return the result that needs no sampler, or None if a posterior stands alone."""
    if options.by_mode is not None:
        return models.by_mode(options, inputs)
    if options.reused is not None:
        return _from_saved(options)
    if not options.family:
        return models.compared(options, inputs, models.families(options))
    has_fit = not (options.prior or split_groups(inputs.formula)[1])
    if options.bayes and not (has_fit and (options.report or options.save)):
        return None
    if options.prior:
        return models.compared(options, inputs, [models.family(options)])
    try:
        with cautions.quietly():
            return models.fitted(options, inputs)
    except NoMaximumError:
        if inputs.data.failures or options.bayes or not options.needs_no_family:
            raise
    note(f"With no failures {options.family} cannot be fitted, unless --fixed gives its shape.")
    return models.compared(options, inputs, [models.family(options)])


def _sampled(options: Options, inputs: Inputs, result: Any) -> Any:
    """Return the posterior of the one family, or a comparison of the likeliest few, sampled."""
    if result is None:
        return models.sampled(options, inputs, models.family(options))
    if isinstance(result, pml.Fit):
        return models.sampled(options, inputs, result.family.fix(**result.fixed))
    if not isinstance(result, pml.Comparison) or result.posteriors:
        return result
    if not (chosen := [result.families[name] for name in result.shares.index[: models.SAMPLED]]):
        raise ValueError("No family stands out as the one to sample; name one with --family.")
    how = {"bayes": True, "weights": None, "seed": options.seed, **options.sampling}
    if result.priors:
        how |= {"priors": result.priors, "use": result.use}
    return models.compared(options, inputs, chosen, **how)


def _stacked(sampled: pml.Comparison) -> tuple[Result, dict[str, Any]]:
    """Return what answers for several posteriors, and the record of the weightiest."""
    if not sampled.posteriors:
        raise ValueError(f"No posterior was found: {sampled.table['bayes_status'].iloc[0]}")
    # If every one has bad diagnostics, the first answers alone, and says so.
    stacked: Any = sampled.stacked() if models.can_stack(sampled) else None
    name = stacked.shares.index[0] if stacked else next(iter(sampled.posteriors))
    first = pml.Posterior(sampled.posteriors[name], sampled.families[name], sampled.data)
    shares = stacked.shares.to_dict() if stacked else {name: 1.0}
    return stacked or first, export.of_model(first) | {"shares": shares}


def _model_in_words(result: Any, record: dict[str, Any]) -> str:
    """Name the model in a few words, as in ``Weibull, shape 2.2, scale 1354``."""
    if shares := record.get("shares"):
        name, share = next(iter(shares.items()))
        return name if len(shares) == 1 else f"{name} leads ({share:.0%})"
    if "modes" in record:
        return ", ".join(f"{name} for {mode}" for mode, name in record["modes"]["family"].items())
    if "params" in record and len(result.family.params) <= _MOST_PARAMETERS:
        # Under a formula the scale is that where every covariate is zero, which may be nowhere.
        told = roles_in_words(result.family, record["params"], scale=not result.formula)
        name = record["family"]
        if isinstance(result, EstimatorFit):
            name += f" by {methods.NAMES[result.method]}"
        return ", ".join(filter(None, [name, told]))
    return record.get("family", "")


def _doubts(result: Any) -> list[str]:
    unsound = isinstance(result, pml.Fit) and result.status != "converged"
    status = [f"Status: {result.status}. {result.message}"] if unsound else []
    return [*status, *result.doubts, *omissions(result)]


def _sections(sheet: Sheet, record: dict[str, Any]) -> list[Section]:
    """Return the answer, then what could change it, then one line of method."""
    result, options, _ = sheet.asking
    model = "" if sheet.refitted else _model_in_words(result, record)
    method = "; ".join(filter(None, [model, sheet.method(options.all)]))
    if options.bayes and options.seed is not None:
        method += f" Seed {options.seed}."
    sections = ["\n".join(sheet.verdicts), *sheet.figures(), "\n".join([*sheet.remarks(), method])]
    if options.all and result.has_curve:
        sections.append(summary.conclusion(result))
        if len(shares := record.get("shares", ())) > 1:
            listed = (f"{name} {share:.1%}" for name, share in shares.items())
            sections.append(f"Weights: {', '.join(listed)}.")
        if "modes" in record:
            sections.append(shown_modes(result))
    return sections


def run(options: Options, inputs: Inputs) -> Output:
    """Answer the questions that the flags ask; by default, B10 and the median."""
    unsampled = _unsampled(options, inputs)
    sampled = _sampled(options, inputs, unsampled) if options.bayes else None
    result: Any = sampled or unsampled
    record: dict[str, Any] = {}
    if isinstance(sampled, pml.Comparison):
        result, record = _stacked(sampled)
    record |= export.of_model(result)
    asking = Asking(result, options, inputs.use)
    sheet = Sheet(asking, asked.of_predict(asking, inputs), _doubts(result), result.assumptions())
    write_files(sheet, unsampled, sampled)
    text = for_terminal(_sections(sheet, record), result)
    record |= {"data": export.of_data(inputs.data), "use": inputs.use, "seed": options.seed}
    record |= {"notes": sheet.notes(), **sheet.record()}
    return Output(text, sheet.table(), record)
