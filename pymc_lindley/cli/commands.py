"""Each subcommand: from its arguments to its result in the three formats."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.reading import load
from pymc_lindley.cli.values import assignments, items, note, number
from pymc_lindley.cli.workers import executor
from pymc_lindley.frequentist.fitting import NoMaximumError
from pymc_lindley.frequentist.parallel import entropy
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import as_text
from pymc_lindley.papers.reproduction import VERDICTS
from pymc_lindley.report.page import life_table
from pymc_lindley.search.verdict import RANKED


class Output(NamedTuple):
    """A result for the terminal, for CSV and for JSON."""

    text: str
    table: pd.DataFrame
    record: Any


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace the data."""
    names = filter(None, (options.output, getattr(options, "report", None)))
    taken = [Path(options.data).resolve()] if hasattr(options, "data") else []
    for name in names:
        path = Path(name).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {name}: it is a folder, or its folder does not exist.")
        if path in taken:
            raise ValueError(f"Writing {name} would replace the data or the other output.")
        taken.append(path)


def _sampling(options: Namespace, bayes: Any) -> dict[str, Any]:
    given = {key: value for key in ("draws", "tune", "chains") if (value := getattr(options, key))}
    if given and not bayes:
        raise ValueError(f"--{next(iter(given))} needs --bayes.")
    return given


def _about(data: pml.Lifetimes) -> dict[str, Any]:
    return {"source": data.source, "n": data.n, **data.counts()}


def run_compare(options: Namespace) -> Output:
    """Rank families."""
    names, sampled = items(options.families), items(options.bayes_families)
    families: Any = "all" if names == ["all"] else [pml.FAMILIES[name] for name in names] or None
    bayes: Any = True if sampled == ["all"] else sampled or 3 * options.bayes
    sampling, data = _sampling(options, bayes), load(options)
    with executor(options.jobs, options.scheduler) as pool:
        result = pml.compare(
            data,
            families,
            formula=options.formula,
            bayes=bayes,
            seed=options.seed,
            executor=pool,
            **sampling,
        )
    note(data.source)
    if options.report:
        pml.write_report(result, options.report)
    estimates = {name: fit.params.to_dict() for name, fit in result.fits.items()}
    record = {"data": _about(data), "table": result.table, "params": estimates, "seed": result.seed}
    return Output(repr(result), result.table, record)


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
        sections[:2] = f"{sections[0]}; {100 * options.level:g}% {options.ci} intervals", table
        sections += [lives, remark, *goodness._sections()]
        record |= {"gof": dataclasses.asdict(goodness), "life": lives.to_dict("index")}
    record |= {"params": fit.params.to_dict(), "se": fit.se.to_dict()}
    record["ci"] = {
        "method": options.ci,
        "level": options.level,
        "limits": table[["lower", "upper"]].to_dict("index"),
    }
    return sections, table.assign(nll=fit.nll, aic=fit.aic, status=fit.status), record


def run_fit(options: Namespace) -> Output:
    """Fit one family."""
    family, fixed = pml.FAMILIES[options.family], assignments(options.fixed)
    check_level(options.level)
    sampling, data = _sampling(options, options.bayes), load(options)
    random = options.bayes or options.bootstrap or options.ci == "bootstrap"
    seed, posteriors = entropy(options.seed), {}
    record: dict[str, Any] = {
        "family": family.name,
        "data": _about(data),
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
    note(data.source)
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


def run_simulate(options: Namespace) -> Output:
    """Run a simulation study."""
    family, params = pml.FAMILIES[options.family], assignments(options.params)
    family.check_names(params)
    if missing := [name for name in family.params if name not in params]:
        raise ValueError(f"{family!r} needs a value for {', '.join(missing)}.")
    with executor(options.jobs, options.scheduler) as pool:
        study = pml.simulate(
            family,
            params,
            [number(n) for n in items(options.n)],  # type: ignore[misc]
            replicates=options.replicates,
            censoring=options.censoring,
            seed=options.seed,
            executor=pool,
            levels=[number(level) for level in items(options.level)] or 0.95,
            interval=options.ci,
            fixed=items(options.fixed),
            start_at_truth=options.start_at_truth,
        )
    record = {
        "study": study.title,
        "seed": study.seed,
        "table": study.table,
        "verdicts": study.verdicts,
    }
    return Output(repr(study), study.table.join(study.verdicts), record)


def run_reproduce(options: Namespace) -> Output:
    """Refit the papers' tables, or rerun their studies."""
    seed = entropy(options.seed)
    with executor(options.jobs, options.scheduler) as pool:
        table = pml.reproduce(
            options.paper,
            simulation=options.simulation,
            replicates=options.replicates,
            start_at_truth=options.start_at_truth,
            seed=seed,
            executor=pool,
        )
    if options.simulation:
        note(f"Seed {seed}. All figures but the median use converged replicates only.")
        shown = table.filter(regex=r"^(mean|median|bias|mse|rmse|used|length_\d+|coverage_\d+)$")
        return Output(as_text([shown]), table, table)
    sections: list[Any] = []
    for (paper, label, dataset), rows in table.groupby(level=[0, 1, 2], sort=False):
        rows = rows.droplevel([0, 1, 2]).rename_axis(None)
        figures = (
            rows[["printed_nll", "nll_at_printed", "nll"]]
            .map("{:.3f}".format)
            .join(rows[["status", "verdict"]])
        )
        sections += [f"{paper.capitalize()}, Table {label}: {dataset}", figures]
        sections.append(rows[["printed_estimates", "estimates"]])
    counts = table["verdict"].value_counts()
    sections.append(
        "\n".join(f"{counts.get(key, 0)} {key}: {meaning}" for key, meaning in VERDICTS.items())
    )
    return Output(as_text(sections), table, table)


def run_list(options: Namespace) -> Output:
    """Show the catalogue."""
    rows = {
        name: (" ".join(family.params), family.has_scale, " ".join(family.aliases))
        for name, family in pml.FAMILIES.items()
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["parameters", "has_scale", "aliases"]
    ).rename_axis("family")
    lines = [("family", "parameters", "scale", "also called")]
    lines += [
        (name, params, "yes" if scale else "no", aliases)
        for name, (params, scale, aliases) in rows.items()
    ]
    text = "\n".join("{:36}{:22}{:7}{}".format(*line).rstrip() for line in lines)
    return Output(
        f"{text}\n\nThe fit of a family without a scale depends on the time unit.", table, table
    )
