"""``fit``: one family's estimates, intervals and checks."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from typing import Any

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.output import Output, about
from pymc_lindley.cli.reading import load
from pymc_lindley.cli.values import assignments, sampling_options
from pymc_lindley.cli.workers import executor
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import as_text
from pymc_lindley.report.page import life_table
from pymc_lindley.search.verdict import RANKED


def _likelihood_fit(options: Namespace, fit: pml.Fit, seed: int) -> tuple[list, pd.DataFrame, dict]:
    record = {
        key: getattr(fit, key)
        for key in ("status", "message", "k", "nll", "aic", "aicc", "bic", "hqic")
    }
    sections, table = fit._sections(), fit.summary(options.level)
    if fit.status in RANKED:
        with executor(options.jobs, options.scheduler) as pool:
            resampling = {"replicates": options.bootstrap or 1000, "seed": seed, "executor": pool}
            limits = fit.ci(
                options.level, options.ci, **(resampling if options.ci == "bootstrap" else {})
            )
            goodness = fit.gof(options.bootstrap or 0, seed=seed, executor=pool)
        table[["lower", "upper"]] = limits
        lives, remark = life_table(fit, fit.data, options.level)
        sections[:2] = f"{fit._title}; {100 * options.level:g}% {options.ci} intervals", table
        sections += [lives, remark, *goodness._sections()]
        record |= {"gof": dataclasses.asdict(goodness), "life": lives.to_dict("index")}
    record |= {"params": fit.params.to_dict(), "se": fit.se.to_dict()}
    record["ci"] = {
        "method": options.ci,
        "level": options.level,
        "limits": table[["lower", "upper"]].to_dict("index"),
    }
    return sections, table.assign(nll=fit.nll, aic=fit.aic, status=fit.status), record


def run(options: Namespace) -> Output:
    """Fit one family."""
    family, fixed = pml.FAMILIES[options.family], assignments(options.fixed)
    check_level(options.level)
    sampling, data = sampling_options(options, options.bayes), load(options)
    random = options.bayes or options.bootstrap or options.ci == "bootstrap"
    seed, posteriors = entropy(options.seed), {}
    record: dict[str, Any] = {
        "family": family.name,
        "data": about(data),
        "seed": seed if random else None,
    }
    try:
        fit = pml.fit(family, data, fixed=fixed, formula=options.formula, engine=options.engine)
    except NoMaximumError:
        if not options.bayes or options.report:
            raise
        sections, table = [f"{data.describe()}. There is no likelihood fit."], pd.DataFrame()
    else:
        sections, table, found = _likelihood_fit(options, fit, seed)
        record |= found
    if options.bayes:
        reduced = family.fix(**fixed)
        idata = pml.sample(reduced, data, formula=options.formula, seed=seed, **sampling)
        posterior = posteriors[reduced.name] = pml.Posterior(idata, reduced, data)
        summary = posterior.summary(options.level)
        sections += [
            f"Posterior; {100 * options.level:g}% intervals",
            summary,
            posterior._sections()[-1],
        ]
        table = pd.concat([table, summary.add_prefix("posterior_")], axis=1)
        record["posterior"] = {
            "params": summary.to_dict("index"),
            "problems": posterior.problems,
            **posterior.diagnostics,
        }
    if options.report:
        pml.write_report(fit, options.report, posteriors=posteriors, seed=record["seed"])
    text = as_text([*sections, f"Seed {seed}" if random else ""])
    return Output(text, table.rename_axis("parameter"), record)
