"""``--by-mode``: a fit for each failure mode."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import typical
from pymc_lindley.cli import conditions, contrasts, models
from pymc_lindley.cli.answers import USUAL_LIVES, Answers, intervals
from pymc_lindley.cli.output import Output, about, write_files
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, items
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import restricted
from pymc_lindley.frequentist.modes import Modes, fit_modes
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import as_text

_NOT_BY_MODE = "families drift prior bayes bootstrap engine".split()


def system(options: Namespace, data: pml.Lifetimes) -> Modes:
    """Fit each mode, with the command's family unless ``--by-mode`` names another."""
    models.refuse_with(options, "--by-mode", _NOT_BY_MODE)
    present = () if data.mode is None else set(data.mode[data.weight > 0]) - {None}
    labels = {str(mode): mode for mode in present}
    # A family may hold an equals sign itself, as in Weibull(alpha=2).
    own = dict(item.partition("=")[::2] for item in items(options.by_mode))
    if labels and (unknown := set(own) - set(labels)):
        raise ValueError(
            f"--by-mode takes MODE=FAMILY, for the modes {', '.join(sorted(labels))}; "
            f"got {min(unknown)!r} as a mode."
        )
    usual = options.family and restricted(resolve(options.family), assignments(options.fixed))
    if not usual and (missing := set(labels) - set(own)):
        raise ValueError(f"Mode {min(missing)} needs a family: pass --family, or MODE=FAMILY.")
    with step("Fitting the modes"), cautions.quietly():
        chosen = {mode: own.get(text, usual) for text, mode in labels.items()}
        result = fit_modes(chosen, data, formula=options.formula)
    return without(options, result)


def without(options: Namespace, result: Modes) -> Modes:
    """Take out the modes that ``--without`` names."""
    labels = {str(mode): mode for mode in result.fits}
    for name in items(getattr(options, "without", None)):
        result = result.without(labels.get(name, name))
    return result


def _parameters(options: Namespace, result: Modes) -> tuple[pd.DataFrame, list[str]]:
    """Return every mode's estimates with their intervals, and what is to be said of those."""
    if options.ci == "bootstrap":
        raise ValueError("--ci bootstrap does not go with --by-mode; --ci profile does.")
    tables, notes = {}, []
    for mode, fit in result.fits.items():
        with step("Finding intervals"), cautions.quietly():
            table = fit.summary(
                options.level, options.ci if options.ci and fit.has_curve else "log"
            )
        notes += [f"{mode}: {note}" for note in table.attrs["notes"]]
        tables[mode] = table.assign(method=table.attrs["method"])
    return pd.concat(tables, names=["mode", "parameter"]), notes


def run(options: Namespace) -> Output:
    """Show each mode's estimates, and the lives of the system that they make up."""
    data = models.load(options)[0]
    use = conditions.use(options, data, options.formula)
    result = system(options, data)
    (table, notes), summary = _parameters(options, result), result.summary()
    notes += result.assumptions() + result.doubts
    heading = f"{intervals(options.level)}: {', '.join(table['method'].unique())}."
    sections: list[Any] = [
        result.sections()[0],
        result.shown()[["family", "failures", "nll", "fit p", "status"]],
        table.drop(columns="method"),
        "\n".join([heading, *notes]),
    ]
    record = {"data": about(data), "modes": summary, "params": table, "notes": notes}
    seed, figures = options.seed or 0, []
    answers = Answers(result, options.level, use=use, how={"seed": seed}, seed=seed)
    if result.has_curve:
        contrasts.versus(options, answers, conditions.contrasts(options, data, options.formula))
        answers.use = use or (typical(result.spec, data) if result.formula else None)
        answers.lives(USUAL_LIVES)
        answers.mode_shares([cautions.Ages.of(data).oldest])
        heading = "The system, which fails at the first of its modes"
        figures = [heading, *answers.sections(said=" ".join(notes))]
        record |= {"answers": answers.rows, "use": answers.use}
    write_files(options, answers, result, html=answers.html())
    table = table.join(summary[["family", "nll", "status"]])
    return Output(as_text(figures + sections), table, record)
