"""``fit``: one family's estimates, intervals and checks."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import Lives
from pymc_lindley.cli import conditions, models, questions
from pymc_lindley.cli.answers import Answers, intervals
from pymc_lindley.cli.commands import groups, modes
from pymc_lindley.cli.output import Output, about, life_record, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import sampling_options
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import as_text
from pymc_lindley.search.verdict import RANKED

_REPLICATES = 1000
# The kinds of --ci that the lives follow. With the others they get the default of predict.
_BAND_METHODS = ("profile", "bootstrap")
_CRITERIA = ("status", "message", "k", "nll", "aic", "aicc", "bic", "hqic")


def _limits(
    options: Namespace, fit: pml.Fit, use: Any, seed: int, pool: Any
) -> tuple[pd.DataFrame, Lives | None]:
    """Return the parameters' limits and the lives, both by the method of ``--ci``."""
    method, more = options.ci or "log", {}
    if method == "bootstrap":
        more = {"replicates": options.bootstrap or _REPLICATES, "seed": seed, "executor": pool}
    band = method if method in _BAND_METHODS else "auto"
    with step("Finding intervals"), cautions.quietly():
        limits = fit.ci(options.level, method, **more)
        if fit.data.repair == "minimal":  # no life ends
            return limits, None
        return limits, fit.lives(options.level, use, method=band, **more)


def _likelihood_fit(
    options: Namespace, answers: Answers, seed: int
) -> tuple[list, pd.DataFrame, dict]:
    """Return what the three formats say of a fit."""
    fit, use = answers.model, answers.use
    record = {key: getattr(fit, key) for key in _CRITERIA}
    sections, table = fit.sections(), fit.summary(options.level)
    how: dict[str, Any] = {"description": None, "notes": []}
    if not options.versus:
        answers.acceleration()
    if factors := [row for row in answers.rows if row["quantity"] == "acceleration_factor"]:
        record["acceleration"] = factors
    with executor(options.jobs, options.scheduler) as pool:
        if fit.status in RANKED:
            limits, life = _limits(options, fit, use, seed, pool)
            table[["lower", "upper"]] = limits
            how = {"description": limits.attrs["method"], "notes": limits.attrs["notes"]}
            # The summary's doubts are about its own intervals, which these may have replaced.
            own = fit.ci().attrs["notes"]
            notes = [note for note in fit.notes() if note not in own] + how["notes"]
            notes = [*answers.doubts, *fit.doubts, *notes]
            method = [f"{intervals(options.level)} of the parameters: {how['description']}."]
            figures = [fit.title, table]
            if life is not None:
                record |= life_record(life)
                figures += [life.conditions, life.shown()]
                notes += [*record["life_notes"][bool(life.conditions) :], life.remark]
                method[0] += f" Of the lives: {record['life_method']}."
            notes = [note for note in dict.fromkeys(notes) if note not in ("", fit.message)]
            remarks = ["\n".join(notes + answers.cautions(" ".join(notes)))]
            remarks.append("\n".join(method + answers.method(alone=False)))
            first, last = (
                (answers.figures(), []) if answers.headlines else ([], answers.figures(False))
            )
            sections = [*first, *figures, *last, *remarks, sections[2]]
        if fit.has_curve:
            with step("Testing the fit"):
                goodness = fit.gof(options.bootstrap or 0, seed=seed, executor=pool)
            adequacy = fit.adequacy()
            sections += goodness.sections()
            record["gof"] = dataclasses.asdict(goodness)
            record["adequacy"] = {"p": adequacy.p, "ok": adequacy.ok, "message": adequacy.message}
    record |= {"params": fit.params.to_dict(), "se": fit.se.to_dict()}
    record["ci"] = how | {
        "method": options.ci or "log",
        "level": options.level,
        "limits": table[["lower", "upper"]].to_dict("index"),
    }
    table = table.assign(nll=fit.nll, aic=fit.aic, status=fit.status)
    adequacy_p = record.get("adequacy", {}).get("p")
    more = {"adequacy_p": adequacy_p, "method": how["description"], "notes": " ".join(how["notes"])}
    return sections, table.assign(**more), record


def _posterior(options: Namespace, posterior: pml.Posterior) -> tuple[list, pd.DataFrame, dict]:
    """Return what the three formats say of a posterior."""
    summary = posterior.summary(options.level)
    remarks = "\n".join([*posterior.assumptions(), str(posterior.sections()[-1])])
    record = {"params": summary.to_dict("index"), "problems": posterior.problems}
    record |= {"assumptions": posterior.assumptions(), **posterior.diagnostics}
    sections = [f"Posterior; {intervals(options.level)}", summary, remarks]
    return sections, summary.add_prefix("posterior_"), {"posterior": record}


def run(options: Namespace) -> Output:
    """Fit one family."""
    family = models.family(options)
    models.settle(options)
    sampling_options(options, options.bayes)
    if options.by or options.by_mode is not None:
        return groups.run(options) if options.by else modes.run(options)
    data = models.load(options)[0]
    use = conditions.use(options, data, options.formula)
    pairs = conditions.contrasts(options, data, options.formula)
    models.note_pooled_modes(data)
    random = options.bayes or options.bootstrap or options.ci == "bootstrap"
    options.seed = seed = entropy(options.seed)
    fit, posterior, sections, table = None, None, [], pd.DataFrame()
    record: dict[str, Any] = {"family": resolve(options.family).name, "data": about(data)}
    record["seed"] = seed if random else None
    try:
        if not split_groups(options.formula)[1]:
            fit = models.fitted(options, data, engine=options.engine or "numpy")
    except NoMaximumError:
        if not options.bayes:
            raise
        sections = [f"{data.describe()}. There is no likelihood fit."]
    if options.bayes:
        posterior = models.sampled(options, family, data, options.formula, use)
    alone = fit is None or options.prior
    if fit is not None:
        answers = questions.unasked(options, fit, use, [] if alone else pairs)
        sections, table, found = _likelihood_fit(options, answers, seed)
        record |= found
    if posterior is not None:
        more, columns, found = _posterior(options, posterior)
        table, record = pd.concat([table, columns], axis=1), record | found
        if alone:  # the posterior is then the answer, and comes first
            answers = questions.unasked(options, posterior, use, pairs, lives=True)
            without = ["Without the prior:"] * (fit is not None)
            sections = [*answers.sections(), *more, *without, *sections]
        else:
            sections += more
    write_files(options, answers, None if alone else fit, posterior)
    text = as_text([*sections, f"Seed {seed}" if random else ""])
    aside = answers.headlines + answers.doubts
    return Output(text, table.rename_axis("parameter"), record | answers.beside(), aside)
