"""``fit``: one family's estimates, intervals and checks."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import Lives
from pymc_lindley.cli import models
from pymc_lindley.cli.commands import modes
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.output import Output, for_terminal, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.questions import asked, life
from pymc_lindley.cli.questions.reply import Asking
from pymc_lindley.cli.sheet import Sheet, intervals
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import (
    Section,
    derived_roles,
    in_time_unit,
    sections_of,
    with_roles,
)
from pymc_lindley.report import export
from pymc_lindley.report.unused import omissions
from pymc_lindley.search.verdict import RANKED

_REPLICATES = 1000
# The kinds of --ci that the lives follow. With the others they get the default of predict.
_BAND_METHODS = ("profile", "bootstrap")
_CRITERIA = ("status", "message", "k", "nll", "aic", "aicc", "bic", "hqic")


class Told(NamedTuple):
    """What the terminal, CSV and JSON say of a fit or of a posterior."""

    sections: list[Section]
    table: pd.DataFrame
    record: dict[str, Any]


def _kind_of_interval(options: Options) -> str:
    return options.ci or ("bootstrap" if options.method else "log")


def _limits(asking: Asking, pool: Any) -> tuple[pd.DataFrame, Lives | None]:
    """Return the parameters' limits and the lives, both by the method of ``--ci``."""
    fit, options, use = asking
    method, more = _kind_of_interval(options), {}
    # Another estimator has a bootstrap of its own, which serves unless a flag asks for this one.
    if options.ci == "bootstrap":
        replicates = options.bootstrap or _REPLICATES
        more = {"replicates": replicates, "seed": options.seed, "executor": pool}
    band = method if method in _BAND_METHODS else "auto"
    with step("Finding intervals"):
        limits = fit.ci(options.level, method, **more)
        if fit.data.repair == "minimal":  # no life ends
            return limits, None
        return limits, fit.lives(options.level, use, method=band, **more)


def _criteria(fit: pml.Fit) -> str:
    if math.isnan(fit.aic):
        return f"nll {fit.nll:.3f} at these estimates. That is no maximum, so there is no AIC."
    named = {"nll": fit.nll, "AIC": fit.aic, "AICc": fit.aicc, "BIC": fit.bic, "HQIC": fit.hqic}
    figures = [f"{name} {'-' if math.isnan(x) else f'{x:.3f}'}" for name, x in named.items()]
    return "   ".join([*figures, f"k {fit.k}"])


def _estimates(sheet: Sheet, table: pd.DataFrame, lives: Lives | None) -> list[Section]:
    """Return a fit's figures, then what is to be said of them, then the methods."""
    fit, options, _ = sheet.asking
    figures = [fit.title, with_roles(table, fit.family), derived_roles(fit.family, fit.params)]
    # The fit's notes doubt its usual intervals, which those of --ci may have replaced.
    of_usual = fit.ci().attrs["notes"]
    notes = [*sheet.doubts, *fit.doubts, *(note for note in fit.notes() if note not in of_usual)]
    notes += table.attrs["notes"]
    method = f"{intervals(options.level)} of the parameters: {table.attrs['method']}."
    if lives is not None:
        figures += [lives.conditions, in_time_unit(lives.shown(), fit.data.time_unit)]
        notes += [*lives.table.attrs["notes"], lives.remark]
        method += f" Of the lives: {lives.table.attrs['method']}."
    notes = [note for note in dict.fromkeys(notes) if note not in ("", fit.message)]
    if sheet.verdicts:
        figures = ["\n".join(sheet.verdicts), *sheet.figures(), *figures]
    else:
        figures += sheet.figures(conditions=False)
    methods = "\n".join(filter(None, [method, sheet.method(which=True)]))
    return [*figures, "\n".join(notes + sheet.remarks(notes)), methods, _criteria(fit)]


def _likelihood_fit(sheet: Sheet) -> Told:
    fit, options, _ = sheet.asking
    record = {key: getattr(fit, key) for key in _CRITERIA}
    record["estimator"] = options.method or "ml"
    record |= {"params": fit.params.to_dict(), "se": fit.se.to_dict()}
    if factors := [row for row in sheet.answers() if row["quantity"] == "acceleration_factor"]:
        record["acceleration"] = factors
    sections, table = sections_of(fit), fit.summary(options.level)
    table.attrs, adequacy_p = {"method": None, "notes": []}, None
    with executor(options.jobs, options.scheduler) as pool:
        if fit.status in RANKED:
            limits, lives = _limits(sheet.asking, pool)
            table[["lower", "upper"]], table.attrs = limits, limits.attrs
            sections = _estimates(sheet, table, lives)
            if lives is not None:
                record |= export.of_lives(lives)
        if fit.has_curve:
            with step("Testing the fit"):
                goodness = fit.gof(options.bootstrap or 0, seed=options.seed, executor=pool)
            adequacy = fit.adequacy()
            adequacy_p = adequacy.p
            sections += sections_of(goodness)
            record["gof"] = dataclasses.asdict(goodness)
            record["adequacy"] = {"p": adequacy.p, "ok": adequacy.ok, "message": adequacy.message}
    method, notes = table.attrs["method"], table.attrs["notes"]
    record["ci"] = {
        "description": method,
        "notes": notes,
        "method": _kind_of_interval(options),
        "level": options.level,
        "limits": table[["lower", "upper"]].to_dict("index"),
    }
    table = table.assign(nll=fit.nll, aic=fit.aic, status=fit.status, adequacy_p=adequacy_p)
    return Told(sections, table.assign(method=method, notes=" ".join(notes)), record)


def _posterior(options: Options, posterior: pml.Posterior) -> Told:
    summary = posterior.summary(options.level)
    remarks = "\n".join([*posterior.assumptions(), str(sections_of(posterior)[-1])])
    record = {"params": summary.to_dict("index"), "problems": posterior.problems}
    record |= {"assumptions": posterior.assumptions(), **posterior.diagnostics}
    shown = with_roles(summary, posterior.family)
    sections = [f"Posterior; {intervals(options.level)}", shown, remarks]
    return Told(sections, summary.add_prefix("posterior_"), {"posterior": record})


def _sheet_of_fit(options: Options, inputs: Inputs, fit: pml.Fit) -> Sheet:
    asking = Asking(fit, options, inputs.use)
    # Under a prior, it is the posterior that compares the conditions.
    replies = [
        *asked.beside_a_table(asking, inputs._replace(pairs=[]) if options.prior else inputs)
    ]
    if not options.versus:
        replies.append(life.acceleration(asking))
    return Sheet(asking, replies, omissions(fit))


def _sheet_of_posterior(options: Options, inputs: Inputs, posterior: pml.Posterior) -> Sheet:
    asking = Asking(posterior, options, inputs.use)
    replies = [*asked.beside_a_table(asking, inputs)]
    if inputs.data.repair != "minimal":
        asking = asking.at_typical()
        replies.append(life.lives(asking))
    return Sheet(asking, replies, omissions(posterior))


def run(options: Options, inputs: Inputs) -> Output:
    """Fit one family."""
    if options.by_mode is not None:
        return modes.run(options, inputs)
    fit, posterior = None, None
    sections: list[Section] = []
    table, record = pd.DataFrame(), {"family": resolve(options.family).name}
    try:
        if not split_groups(inputs.formula)[1]:
            fit = models.fitted(options, inputs)
    except NoMaximumError:
        if not options.bayes:
            raise
        sections = [f"{inputs.data.describe()}. There is no likelihood fit."]
    if options.bayes:
        posterior = models.sampled(options, inputs, models.family(options))
    posterior_leads = fit is None or options.prior
    if fit is not None:
        sheet = _sheet_of_fit(options, inputs, fit)
        with cautions.quietly():  # every format carries the notes
            sections, table, found = _likelihood_fit(sheet)
        record |= found
    if posterior is not None:
        more, columns, found = _posterior(options, posterior)
        table, record = pd.concat([table, columns], axis=1), record | found
        if posterior_leads:
            sheet = _sheet_of_posterior(options, inputs, posterior)
            without = "" if fit is None else "Without the prior:"
            sections = [*sheet.sections(), *more, without, *sections]
        else:
            sections += more
    write_files(sheet, None if posterior_leads else fit, posterior)
    is_random = options.bayes or options.bootstrap or options.ci == "bootstrap"
    if is_random:
        sections.append(f"Seed {options.seed}")
    about = {"data": export.of_data(inputs.data), "seed": options.seed if is_random else None}
    return Output(
        for_terminal(sections, sheet.asking.result),
        table.rename_axis("parameter"),
        {**record, **about, "doubts": sheet.doubts, **sheet.record()},
        sheet.verdicts + sheet.doubts,
        None if fit is None else fit.to_latex,
    )
