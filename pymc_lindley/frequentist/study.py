"""The result of a simulation study: bias, error and coverage, from its replicates."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.frequentist.batch import count_verdicts
from pymc_lindley.frequentist.replicates import FAILURES, Design, interval_columns
from pymc_lindley.model import latex
from pymc_lindley.model.confidence import normal_interval
from pymc_lindley.model.printing import Printable
from pymc_lindley.search.verdict import RANKED

_USES = (
    "The median uses every replicate with a fitted curve (used_median); all other figures use "
    "the converged ones (used). Columns that end in _mcse are Monte Carlo standard errors. The "
    "full table has one for each figure."
)
_METHODS = (
    "All methods had the same samples. A function of the law uses every replicate with a fitted "
    "curve. Intervals are given for ml and, as equal-tailed credible ones, for bayes."
)
# A mean squared error whose own error is above this share of it rests on a few replicates.
_SHAKY = 0.3


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Printable):
    """The result of `simulate`.

    If the study named its `methods`, each index has the level ``method`` after the sample size.

    Attributes
    ----------
    table : DataFrame
        By sample size and parameter: ``true``, ``mean``, ``median``, ``bias``, ``variance``,
        ``mse``, ``rmse`` and, for each level, the mean ``lower`` and ``upper`` limit,
        ``length`` and ``coverage``. Columns that end in ``_mcse`` are Monte Carlo errors.
        ``used`` counts the converged replicates, on which all but the median rest;
        ``used_median`` also counts the ``boundary`` and ``unidentified`` ones. A function of the
        law has a value in those too, so only its intervals leave them out.
    estimates : DataFrame
        By sample size and replicate: estimates, standard errors, ``nll`` and ``status``.
    verdicts : DataFrame
        The number of replicates with each status, by sample size.
    seed : int
        Repeats the study.
    notes : tuple of str
        Which replicates are left out for want of failures, or of a function's value.
    """

    title: str
    table: pd.DataFrame
    estimates: pd.DataFrame
    verdicts: pd.DataFrame
    seed: int
    notes: tuple[str, ...] = ()

    def _by_parameter(self) -> pd.DataFrame:
        """Return `table` with the methods next to each other."""
        if "method" not in self.table.index.names:
            return self.table
        table = self.table.swaplevel("method", "parameter")
        return table.iloc[np.argsort(pd.factorize(table.index.droplevel(-1))[0], kind="stable")]

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        table, notes = self._by_parameter(), [*self.notes, _USES]
        errors = ["true", "mean", "median", "bias", "bias_mcse", "variance", "mse", "rmse", "used"]
        limits = table.filter(regex=r"^(lower|upper|length|coverage)_[\d.]+$")
        if "method" in table.index.names:
            limits = limits.dropna(how="all")
            errors.remove("variance")
            notes.append(_METHODS)
        if len(shaky := table.index[table["mse_mcse"] > _SHAKY * table["mse"]]):
            cells = ", ".join(dict.fromkeys(f"{name} at n = {n}" for n, name, *_ in shaky))
            notes.append(f"A few replicates decide the MSE of {cells}. Prefer the median there.")
        tables = [part for part in (table[errors], limits, self.verdicts) if len(part)]
        return [f"{self.title}, seed {self.seed}", *tables, "\n".join(notes)]

    def to_latex(self) -> str:
        """Return the table for print: bias, error, and each interval's length and coverage."""
        table = self._by_parameter()
        titles = {"true": "True", "mean": "Mean", "bias": "Bias", "mse": "MSE", "rmse": "RMSE"}
        for column in table.filter(regex=r"^(length|coverage)_[\d.]+$").dropna(axis=1, how="all"):
            kind, level = str(column).split("_")
            titles[str(column)] = rf"{kind.capitalize()} {level}\%"
        groups = []
        for (n, name), rows in table.groupby(level=["n", "parameter"], sort=False):
            group: list[list[str]] = []
            for (_, _, *method), row in rows.iterrows():
                labels = ["", ""] if group else [str(n), latex.symbol(name)]
                figures = [
                    latex.number(row[c], ".3f" if "coverage" in c else "#.4g") for c in titles
                ]
                group.append([*labels, *map(_method_label, method), *figures, f"{row['used']:.0f}"])
            groups.append(group)
        header = [*["$n$", "", "Method"][: table.index.nlevels], *titles.values(), "Used"]
        caption = (
            f"{self.title}, seed {self.seed}. Used is the number of replicates with an estimate."
        )
        return latex.table(header, groups, table.index.nlevels, latex.escaped(caption))


def _method_label(method: str) -> str:
    return {"bayes": "Bayes", "cvm": "CvM"}.get(method, method.upper())


def without_method(study: Simulation) -> Simulation:
    """Return a study of one method without the level that names it."""
    parts = ("table", "estimates", "verdicts")
    return dataclasses.replace(study, **{p: getattr(study, p).droplevel("method") for p in parts})


def _average(label: str, terms: np.ndarray) -> dict[str, float]:
    """Return a mean over the replicates, and its Monte Carlo error."""
    count = np.float64(len(terms))
    mean = terms.sum() / count
    return {
        label: mean,
        f"{label}_mcse": np.sqrt(((terms - mean) ** 2).sum() / (count - 1) / count),
    }


def _errors(values: np.ndarray, ranked: np.ndarray, true: float) -> dict[str, float]:
    row, used = {"true": true} | _average("mean", values), np.float64(len(values))
    row["median"] = row["median_mcse"] = math.nan
    if len(ranked):
        # The order statistics one binomial standard deviation either side of the middle.
        reach = 0.5 / math.sqrt(len(ranked))
        low, row["median"], high = np.quantile(ranked, [0.5 - reach, 0.5, 0.5 + reach])
        row["median_mcse"] = (high - low) / 2
    row |= _average("bias", values - true)
    row |= _average("variance", (values - row["mean"]) ** 2 * used / (used - 1))
    row |= _average("mse", (values - true) ** 2)
    row["rmse"] = np.sqrt(row["mse"])
    return row | {"rmse_mcse": row["mse_mcse"] / (2 * row["rmse"])}


def _intervals(
    regular: pd.DataFrame, name: str, true: float, domain: Parameter, level: float
) -> dict[str, float]:
    """Summarise the replicates' own intervals, or else those from their standard errors."""
    if (own := interval_columns(name, level))[0] in regular:
        low, high = regular[own].to_numpy().T
    else:
        values, se = regular.reindex(columns=[name, f"se_{name}"]).to_numpy().T
        low, high = normal_interval(values, se, level, domain)
    covered = np.where(np.isnan(low), np.nan, (low <= true) & (true <= high))
    row: dict[str, float] = {}
    for label, terms in {
        "lower": low,
        "upper": high,
        "length": high - low,
        "coverage": covered,
    }.items():
        row |= _average(f"{label}_{100 * level:g}", terms)
    return row


def _without_failures(fits: pd.DataFrame, parameters: int, method: str) -> list[str]:
    """Say how many replicates have no estimate because their samples had too few failures."""
    failures = fits.loc[~fits["status"].isin(RANKED), FAILURES]
    few = failures.between(1, parameters - 1)
    counts = {
        "no failure": (failures == 0).sum(),
        f"some failures, but too few for {method}": few.sum(),
    }
    return [
        f"{count} of the {len(fits)} samples had {reason}. They give no estimate, and all "
        "figures, the median too, describe the other samples."
        for reason, count in counts.items()
        if count
    ]


@np.errstate(all="ignore")
def summarised(
    title: str,
    cells: Mapping[tuple[int, str], pd.DataFrame],
    design: Design,
    truth: Mapping[str, float],
    interval: str,
    seed: int,
) -> Simulation:
    """Return the study whose replicates, by sample size and method, are `cells`."""
    rows, spec = {}, design.spec
    notes: list[str] = []
    for key, fits in cells.items():
        fits = fits.reindex(columns=fits.columns.union(list(truth), sort=False))
        fitted = fits[fits["status"].isin(RANKED)]
        reasons = _without_failures(fits, len(spec.names), key[1])
        notes += [f"At n = {key[0]}, {text}" for text in reasons]
        for name, true in truth.items():
            ranked = fitted[fitted[name].notna()]
            regular = ranked[ranked["status"] == "converged"]
            if lost := len(fitted) - len(ranked):
                notes.append(
                    f"At n = {key[0]}, {name} failed or was undefined in {lost} of the "
                    f"{len(fitted)} replicates fitted by {key[1]}. Its figures leave them out; "
                    "they are NaN in estimates."
                )
            used, domain = regular if name in spec.names else ranked, Parameter(-math.inf)
            if interval == "log" and name in spec.names:
                domain = spec.domain_at(name, truth)
            elif interval == "log" and true > 0:
                domain = Parameter()
            row = _errors(used[name].to_numpy(), ranked[name].to_numpy(), true)
            for level in design.levels:
                row |= _intervals(regular, name, true, domain, level)
            rows[*key, name] = row | {"used": len(used), "used_median": len(ranked)}
    verdicts = pd.DataFrame({key: count_verdicts(fits["status"]) for key, fits in cells.items()})
    return Simulation(
        title,
        _indexed(pd.DataFrame.from_dict(rows, orient="index"), "n", "method", "parameter"),
        _indexed(pd.concat(cells).drop(columns=FAILURES), "n", "method", "replicate"),
        _indexed(verdicts.T.rename_axis(columns=None), "n", "method"),
        seed,
        tuple(dict.fromkeys(notes)),
    )


def _indexed(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Name the levels, each in the order of its rows, so that pandas finds the index sorted."""
    found = [pd.factorize(table.index.get_level_values(i)) for i in range(len(names))]
    codes, levels = zip(*found, strict=True)
    return table.set_axis(pd.MultiIndex(levels, codes, names=names))
