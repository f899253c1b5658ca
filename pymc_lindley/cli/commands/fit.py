"""``fit``: one family's estimates, intervals and checks."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import Lives
from pymc_lindley.cli import models
from pymc_lindley.cli.answers import Answers, intervals
from pymc_lindley.cli.commands import groups, modes
from pymc_lindley.cli.output import Output, about, life_record, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, sampling_options
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import as_text
from pymc_lindley.search.verdict import RANKED

_REPLICATES = 1000
# The kinds of --ci that the lives follow. With the others they get the default of predict.
_BAND_METHODS = ("profile", "bootstrap")
_CRITERIA = ("status", "message", "k", "nll", "aic", "aicc", "bic", "hqic")


def _limits(
    options: Namespace, fit: pml.Fit, use: Any, seed: int, pool: Any
) -> tuple[pd.DataFrame, Lives]:
    """Return the parameters' limits and the lives, both by the method of ``--ci``."""
    method, more = options.ci or "log", {}
    if method == "bootstrap":
        more = {"replicates": options.bootstrap or _REPLICATES, "seed": seed, "executor": pool}
    band = method if method in _BAND_METHODS else "auto"
    with step("Finding intervals"), cautions.quietly():
        limits = fit.ci(options.level, method, **more)
        return limits, fit.lives(options.level, use, method=band, **more)


def _likelihood_fit(
    options: Namespace, fit: pml.Fit, use: Any, seed: int
) -> tuple[list, pd.DataFrame, dict]:
    """Return what the three formats say of a fit."""
    record = {key: getattr(fit, key) for key in _CRITERIA}
    sections, table = fit.sections(), fit.summary(options.level)
    how: dict[str, Any] = {"description": None, "notes": []}
    with executor(options.jobs, options.scheduler) as pool:
        if fit.status in RANKED:
            limits, life = _limits(options, fit, use, seed, pool)
            table[["lower", "upper"]] = limits
            how = {"description": limits.attrs["method"], "notes": limits.attrs["notes"]}
            # The summary's doubts are about its own intervals, which these may have replaced.
            own = fit.ci().attrs["notes"]
            notes = [note for note in fit.notes() if note not in own] + how["notes"]
            heading = f"{intervals(options.level)}: {how['description']}."
            sections = [fit.title, table, sections[2], "\n".join([heading, *notes])]
            sections += life.sections(said=[*notes, fit.message])
            record |= life_record(life)
        if fit.has_curve:
            if use and len(levels := acceleration.other_levels(fit.data, use)):
                factors = Answers(fit, options.level, use=use)
                factors.acceleration(levels, options.seed or 0)
                sections += factors.sections(said=" ".join(record["life_notes"]))
                record["acceleration"] = factors.rows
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


def run(options: Namespace) -> Output:
    """Fit one family."""
    family, fixed = resolve(options.family), assignments(options.fixed)
    check_level(options.level)
    sampling_options(options, options.bayes)
    if options.by or options.by_mode is not None:
        return groups.run(options) if options.by else modes.run(options)
    data = models.load(options)[0]
    use = models.use_conditions(options, data, options.formula)
    models.note_pooled_modes(data)
    random = options.bayes or options.bootstrap or options.ci == "bootstrap"
    seed, fit, posterior = entropy(options.seed), None, None
    record: dict[str, Any] = {
        "family": family.name,
        "data": about(data),
        "seed": seed if random else None,
    }
    try:
        fit = models.fitted(options, data, engine=options.engine or "numpy")
    except NoMaximumError:
        if not options.bayes or options.report or options.save:
            raise
        sections, table = [f"{data.describe()}. There is no likelihood fit."], pd.DataFrame()
    else:
        sections, table, found = _likelihood_fit(options, fit, use, seed)
        record |= found
    if options.bayes:
        posterior = models.sampled(options, family.fix(**fixed), data, options.formula, seed)
        summary = posterior.summary(options.level)
        sections += [
            f"Posterior; {intervals(options.level)}",
            summary,
            posterior.sections()[-1],
        ]
        table = pd.concat([table, summary.add_prefix("posterior_")], axis=1)
        record["posterior"] = {
            "params": summary.to_dict("index"),
            "problems": posterior.problems,
            **posterior.diagnostics,
        }
    write_files(options, fit, use, posterior, record["seed"])
    text = as_text([*sections, f"Seed {seed}" if random else ""])
    return Output(text, table.rename_axis("parameter"), record)
