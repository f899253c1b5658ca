"""The self-contained HTML report."""

from __future__ import annotations

import base64
import io
import os
import platform
from collections.abc import Mapping
from html import escape
from importlib import metadata, resources
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley._version import __version__
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.table import Comparison, rounded
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.report import plots
from pymc_lindley.search.verdict import MEANINGS, RANKED
from pymc_lindley.storage.atomic import write_whole

_MOST_DETAILED = 5
_LIVES = {"B10 life": 0.1, "Median life": 0.5}
_HEADINGS = {
    "aic": "AIC", "aicc": "AICc", "bic": "BIC", "delta_aic": "ΔAIC", "ks": "KS", "se": "SE",
    "elpd_loo": "LOO", "elpd_se": "SE", "loo_weight": "stacking weight", "r_hat": "R-hat",
    "ess": "ESS", "pareto_k": "Pareto k", "bayes_status": "diagnostics", "status": "verdict",
}  # fmt: skip
_CAPTIONS = {
    plots.survival: "Survival. The fitted curves should follow the black estimate from the data.",
    plots.density: "Density. Bars allow for censoring, so their area can be less than 1.",
    plots.hazard: "Hazard: the failure rate of units that are still running.",
    plots.weibull_paper: "Weibull paper. Weibull data lie along a straight line.",
    plots.pp: "PP plot. A good fit keeps to the diagonal.",
    plots.qq: "QQ plot. The same check, with more weight on the tails.",
    plots.ttt: "Total time on test. Above the diagonal the hazard rises; below, it falls.",
}


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _table(table: pd.DataFrame, marked: Any = ()) -> str:
    def cell(value: Any) -> str:
        return _tag(
            "td",
            value
            if isinstance(value, str)
            else "-"
            if pd.isna(value)
            else f"{value:.4g}".replace("inf", "∞"),
        )

    head = "".join(_tag("th", _HEADINGS.get(name, name)) for name in ("", *table.columns))
    rows = "".join(
        ("<tr class=tied>" if name in marked else "<tr>")
        + f"{_tag('th', str(name))}{''.join(map(cell, row))}</tr>"
        for name, row in table.iterrows()
    )
    return f"<div class=scroll><table><thead><tr>{head}</tr></thead>{rows}</table></div>"


def _figures(fits: list[Fit]) -> str:
    from matplotlib.figure import Figure

    parts = []
    for plot, caption in _CAPTIONS.items():
        figure, image = Figure((5, 3.6), layout="constrained"), io.BytesIO()
        try:
            plot(fits[0].data if plot is plots.ttt else fits, ax=figure.subplots())  # type: ignore[operator]
        except ValueError as error:
            parts.append(_tag("p", f"{caption.partition('.')[0]} is not drawn: {error}"))
            continue
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"{_tag('figcaption', caption)}</figure>"
        )
    return f"<div class=figures>{''.join(parts)}</div>"


def _typical(data: Lifetimes) -> dict[str, Any]:
    """Return covariates that occur in the data: each column's middle or commonest value."""
    assert data.covariates is not None
    return {
        name: column.quantile(0.5, interpolation="lower")
        if column.dtype.kind in "fi"
        else column.mode().iloc[0]
        for name, column in data.covariates.dropna(axis=1, how="all").items()
    }


def life_table(
    model: Fit | Posterior, data: Lifetimes, level: float = 0.95
) -> tuple[pd.DataFrame, str]:
    """Return the B10 and median life, and a note on the covariates that they are for."""
    spec = model._likelihood.spec if isinstance(model, Fit) else model._spec
    used = {str(name) for effect in spec.effects for name in effect.encoding.required_variables}
    covariates = {k: v for k, v in _typical(data).items() if k in used} if spec.effects else None
    table = model.predict("quantile", list(_LIVES.values()), level, covariates=covariates)
    note = (
        "For " + ", ".join(f"{k} = {v}" for k, v in covariates.items()) + "." if covariates else ""
    )
    return table.set_axis(list(_LIVES)), note


def _details(fit: Fit) -> list[str]:
    parts = [_tag("h3", fit.family.name), *(_tag("p", note) for note in fit._notes())]
    if fit.status in RANKED:
        method = "log" if fit.status == "converged" else "profile"
        how = "on the log scale" if method == "log" else "from the profile likelihood"
        parts += [
            _table(fit.summary(method=method)),
            _tag("p", f"95% intervals, {how}.", " class=note"),
        ]
    return parts


def _lives(fits: list[Fit]) -> list[str]:
    rows = {}
    for fit in fits:
        table, note = life_table(fit, fit.data)
        rows[fit.family.name] = {
            life: f"{row.estimate:.4g} ({row.lower:.4g} to {row.upper:.4g})"
            for life, row in table.iterrows()
        }
    text = f"The ages by which 10% and 50% of units fail, with 95% intervals. {note}"
    return [
        _tag("h2", "B10 and median life"),
        _tag("p", text),
        f"<div class=wrap>{_table(pd.DataFrame(rows).T)}</div>",
    ]


def _bayes(
    table: pd.DataFrame | None, posteriors: Mapping[str, Posterior], data: Lifetimes
) -> list[str]:
    parts = [_tag("h2", "Posterior sampling")]
    if table is not None:
        sampled = table[table["bayes_status"] != "not sampled"]
        text = (
            "Higher LOO predicts better. A row with bad diagnostics gets no stacking weight and "
            "should not be trusted."
        )
        parts += [
            _tag("p", text),
            _table(rounded(sampled[["aic", *BAYES_COLUMNS, "bayes_status"]])),
        ]
    for name, posterior in posteriors.items():
        lives, note = life_table(posterior, data)
        parts += [
            _tag("h3", name),
            _tag("p", str(posterior._sections()[-1])),
            _table(posterior.summary()),
        ]
        parts += [
            _table(lives),
            _tag("p", f"Posterior medians and 95% credible intervals. {note}", " class=note"),
        ]
    return parts


def write_report(
    result: Comparison | Fit,
    path: str | os.PathLike,
    *,
    posteriors: Mapping[str, Posterior] | None = None,
    seed: int | None = None,
) -> None:
    """Write one HTML page that needs no other file.

    Parameters
    ----------
    result : Comparison or Fit
    path : path
    posteriors : mapping of str to Posterior, optional
        Shown after the fits. A comparison brings its own.
    seed : int, optional
        The seed of those posteriors, for the record.
    """
    data, table = result.data, None
    if isinstance(result, Comparison):
        table, seed, title = result.table, result.seed, "Comparison of lifetime models"
        posteriors = {
            n: Posterior(i, result.families[n], data) for n, i in result.posteriors.items()
        }
        fits = result.ranked[: int(np.clip(len(result.tied), 3, _MOST_DETAILED))]
    else:
        fits, title = [result], f"{result.family.name} fit"
    parts = [_tag("h1", title), _tag("h2", "Data")]
    parts += [
        _tag("p", text)
        for text in (data.source, data.describe() + ".")
        if text and not (text != data.source and text in data.source)
    ]
    if isinstance(result, Comparison):
        columns = ["delta_aic", "status", "weight", "k", "nll", "aic", "aicc", "bic", "ks"]
        parts += [_tag("h2", "Ranking"), _tag("p", result.conclusion(), " class=lead")]
        parts.append(_table(rounded(result.table[columns]), result.tied))
        text = (
            "Lower AIC is better; shaded rows are within 2 of the lowest. The weight is each "
            "model's share of the evidence, and KS its largest distance from the data."
        )
        parts.append(_tag("p", text, " class=note"))
        unranked = result.table.loc[~result.table["status"].isin(RANKED), "message"]
        parts += [_tag("p", f"{name} is not ranked. {why}") for name, why in unranked.items()]
    seen = {fits[0].status} if table is None else set(table["status"])
    meanings = (
        _tag("dt", status) + _tag("dd", text) for status, text in MEANINGS.items() if status in seen
    )
    parts += [_tag("h2", "What the verdicts mean"), f"<dl>{''.join(meanings)}</dl>"]
    if usable := [fit for fit in fits if fit.status in RANKED]:
        parts += [*_lives(usable), _tag("h2", "Plots"), _figures(usable[:3])]
    parts += [_tag("h2", "Estimates")] * bool(fits) + [
        part for fit in fits for part in _details(fit)
    ]
    if posteriors or (table is not None and "bayes_status" in table):
        parts += _bayes(table, posteriors or {}, data)
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("pymc", "arviz", "numpy", "scipy")
    )
    randomness = "No seed: nothing here is random." if seed is None else f"Seed {seed}."
    parts.append(
        _tag(
            "footer",
            f"pymc_lindley {__version__}, Python {platform.python_version()}, "
            f"{versions}. {randomness}",
        )
    )
    style = (resources.files(__package__) / "page.css").read_text()
    write_whole(
        path,
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{style}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n",
    )
