"""A comparison as it is printed: on one screen, or with every row and its legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pymc_lindley.bayes.record import recorded
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, FAULTS, GOODNESS
from pymc_lindley.model.printing import Section, as_text, in_time_unit
from pymc_lindley.search.verdict import MEANINGS, RANKED

# A terminal has this many lines. Where it can, the short table leaves two of them for the note on
# how the file was read.
_SCREEN, _FOR_READING = 24, 2
# The short table has the models with at least this share: as many as fit, within these limits.
_MATTERS = 0.01
_FEWEST_ROWS, _USUAL_ROWS, _MOST_ROWS = 1, 4, 8
# Each caution and status as the short table words it, so that it needs no legend.
_IN_A_FEW_WORDS = {
    "unfitted": "no usable fit",
    "negative": "has lives below zero",
    "unweighted": "given no weight",
    "copy": "same law as another",
    "unit": "its scaled form answers",
    "misfit": "does not fit",
    "outdone": "a wider model fits better",
    "boundary": "AIC is a limit",
    "unbounded": "has no maximum, so no AIC",
    "unidentified": "has spare parameters",
}
_HEADINGS = {"delta_aic": "ΔAIC", "adequacy_p": "fit p"}


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Format the columns of a comparison, each with a fixed number of decimals."""
    decimals = dict.fromkeys(["k", "ess", "divergences"], 0) | dict.fromkeys(
        [*GOODNESS, "weight", "share", "adequacy_p", "loo_weight", "r_hat"], 3
    )
    text = table.copy()
    for name in table.select_dtypes("number"):
        text[name] = ["-" if pd.isna(v) else f"{v:.{decimals.get(name, 2)}f}" for v in table[name]]
    return text


def _cautions(table: pd.DataFrame) -> list[str]:
    """Return the code of each row's first caution, which is a key of `FAULTS` or empty."""
    return [table.attrs["cautions"].get(name, "") for name in table.index]


def _starred(table: pd.DataFrame) -> pd.Series:
    return table["status"].isin(RANKED) & ~table["unit_free"]


def shown(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return `columns` as text, with a word for each caution and a star for the time unit."""
    text = rounded(table[columns]).assign(caution=_cautions(table))
    return text.set_axis([f"{name} *" if star else name for name, star in _starred(table).items()])


def _without_a_rank(table: pd.DataFrame) -> list[str]:
    why = table.loc[~table["status"].isin(RANKED), "message"]
    return [f"{', '.join(rows.index)}: {text}" for text, rows in why.groupby(why, sort=False)]


def _on_the_unit(table: pd.DataFrame) -> list[str]:
    if not (names := list(table.index[_starred(table) & (table["share"] > 0)])):
        return []
    return [
        f"The answer depends on the time unit, through the fit of {', '.join(names)}; "
        "pymc_lindley.generators.scaled gives a family a scale."
    ]


def _by_aic(table: pd.DataFrame) -> str:
    """Say which families lead by AIC alone, and why the likeliest model may be another."""
    tied = list(table.index[table["delta_aic"] <= 2])
    if not tied:
        return ""
    if len(tied) > 1:
        text = f"The data cannot tell these apart (AIC within 2 of the lowest): {', '.join(tied)}."
    elif table["aic"].count() > 1:
        text = f"{tied[0]} has the lowest AIC, and no other family is within 2 of it."
    else:
        text = f"{tied[0]} has the lowest AIC."
    if table["share"].max() > 0 and (likeliest := table["share"].idxmax()) != tied[0]:
        why = table["caution"][tied[0]] or (
            "AIC judges a model at its one best point, and a share over all that it could have "
            "predicted, which charges more for freedom"
        )
        text += f" {likeliest} has the largest share, and not {tied[0]}, because {why}."
    return text


def notes(table: pd.DataFrame, left_out: Sequence[str]) -> list[str]:
    """Say who leads by AIC, why any row has no rank, and what depends on the time unit."""
    found = [_by_aic(table), *_without_a_rank(table)]
    if _starred(table).any():
        found.append("* The fit depends on the time unit.")
    found += _on_the_unit(table)
    if left_out:
        found.append(
            f"Left out, for want of {FAILURES_PER_PARAMETER} failures to each parameter: "
            f"{', '.join(left_out)}."
        )
    return list(filter(None, found))


def ranking(table: pd.DataFrame, left_out: Sequence[str]) -> list[Section]:
    """Return the table of AIC and shares, and its notes with a legend."""
    text = shown(table, ["k", "nll", "aic", "delta_aic", "share", "adequacy_p", "status"])
    legend = [
        "share is the probability of the model, and its weight in the figures above. A fit p "
        "under 0.05 rejects it.",
        *(f"{s}: {MEANINGS[s]}" for s in RANKED[1:] if s in table["status"].to_numpy()),
        *(f"{t}: {fault}." for t, fault in FAULTS.items() if t in text["caution"].to_numpy()),
    ]
    return [text.rename(columns=_HEADINGS), "\n".join(notes(table, left_out) + legend)]


def sampling(table: pd.DataFrame, posteriors: Mapping[str, Any]) -> list[Section]:
    """Return the table of LOO, and the priors; nothing if no posterior was sampled."""
    if "bayes_status" not in table:
        return []
    sampled = table[table["bayes_status"] != "not sampled"].rename_axis(None)
    sampled = sampled.sort_values("elpd_loo", ascending=False)
    sound = sampled["bayes_status"] == "ok"
    remarks = [f"{n} has no weight: {why}." for n, why in sampled["bayes_status"][~sound].items()]
    for name, idata in posteriors.items():
        priors = recorded(idata)["priors"].items()
        remarks.append(f"{name} priors: " + "; ".join(f"{p} ~ {law}" for p, law in priors))
    ordered = pd.concat([sampled[sound], sampled[~sound]])
    return [rounded(ordered[["aic", *BAYES_COLUMNS]]), "\n".join(remarks)]


def _has_lives(comparison: Any) -> bool:
    has_bounds = not (comparison.data.failures or comparison.formula)  # by counting the survivors
    return (comparison.has_curve or has_bounds) and comparison.data.repair != "minimal"


def _unsaid(comparison: Any, sentences: Sequence[str]) -> list[str]:
    return [text for text in dict.fromkeys(sentences) if text not in comparison.conclusion()]


def everything(comparison: Any, level: float = 0.95, covariates: Any = None) -> list[Section]:
    """Return the conclusion, the lives, and every row in the order of AIC, with the legend."""
    table, doubts = comparison.table, comparison.doubts
    said = [comparison.conclusion(), *_unsaid(comparison, [*doubts, *comparison.assumptions()])]
    parts: list[Section] = ["\n".join(said)]
    if _has_lives(comparison):
        parts += comparison.lives(level, covariates).sections(said=doubts)
    parts += [comparison.title, *ranking(table, comparison.left_out)]
    return parts + sampling(table, comparison.posteriors)


def _short_table(rows: pd.DataFrame) -> pd.DataFrame:
    text = rounded(rows[["k", "nll", "aic", "delta_aic", "adequacy_p"]]).rename_axis(None)
    shares = [f"{x:.1%}" if x >= 0.001 else "<0.1%" if x else "-" for x in rows["share"]]
    text.insert(0, "share", shares)
    faults = (code or status for code, status in zip(_cautions(rows), rows["status"], strict=True))
    text[""] = [_IN_A_FEW_WORDS.get(fault, "") for fault in faults]
    return text.rename(columns={"aic": "AIC", **_HEADINGS})


def _the_rest(table: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    """Say in a line what the short table leaves out."""
    if (rest := table.drop(rows.index)).empty:
        return []
    share = rest["share"].sum()
    text = (
        f"{len(rest)} more, with {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of the weight"
    )
    if rest["delta_aic"].min() == 0 and rows["delta_aic"].min() != 0:
        text += f"; {rest['aic'].idxmin()} has the lowest AIC"
    return [f"{text}. See Comparison.table (--all)."]


def in_brief(
    comparison: Any,
    level: float = 0.95,
    covariates: Any = None,
    *,
    opening: Sequence[str] = (),
    figures: Sequence[Section] = (),
    notes: Sequence[str] = (),
    method: str = "",
    lives: bool = True,
    every_row: bool = False,
) -> list[Section]:
    """Return the conclusion, the figures and the models that matter, for one screen.

    The sentences, `figures`, `notes` and `method` of other answers take their places among these.
    The models get the lines that are left, unless the user named them and so gets `every_row`.
    """
    table = comparison.table.sort_values("share", ascending=False, kind="stable")
    # Other figures bring the doubts that bear on them, which may be another model's.
    said = [*(comparison.doubts if lives else ()), *notes, *comparison.assumptions()]
    conditions = ""
    if lives and _has_lives(comparison):
        found = comparison.lives(level, covariates)
        figures = [in_time_unit(found.shown(), comparison.data.time_unit), *figures]
        conditions = found.conditions
        said += found.table.attrs["notes"]
        if found.seen is None and found.remark:  # why the data's own figures are missing
            said.append(found.remark)
        method = f"Intervals: {found.table.attrs['method']}."
    said = _unsaid(comparison, [*said, *_on_the_unit(table)])
    answer = [
        "\n".join([*opening, comparison.conclusion(), conditions]).strip(),
        *figures,
        "\n".join(said),
    ]

    def with_rows(rows: pd.DataFrame) -> list[Section]:
        below = [*(_without_a_rank(rows) if every_row else _the_rest(table, rows)), method]
        return [*answer, _short_table(rows), "\n".join(filter(None, below))]

    if every_row:
        count = len(table)
    elif not comparison.has_curve:  # no row has a share; the conclusion says why
        return [*answer, method]
    else:
        count = min(max(int((table["share"] >= _MATTERS).sum()), _USUAL_ROWS), _MOST_ROWS)
        room = _SCREEN - len(as_text(with_rows(table[:count])).splitlines()) + count
        count = max(min(count, room - _FOR_READING), min(_USUAL_ROWS, room), _FEWEST_ROWS)
    return with_rows(table[:count]) + sampling(comparison.table, comparison.posteriors)


def sections(comparison: Any, level: float = 0.95, covariates: Any = None) -> list[Section]:
    """Return what a comparison prints."""
    return in_brief(comparison, level, covariates, every_row=comparison.named)
