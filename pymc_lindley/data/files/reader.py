"""`read_lifetimes`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from pymc_lindley.data.degradation import PATHS
from pymc_lindley.data.files import cells, dates, selection
from pymc_lindley.data.files.data_file import DataFile, Fitter, Needed
from pymc_lindley.data.files.questions import Options
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import REPAIRS

Name = str | int | None

# The arguments that take one of a few words.
CHOICES = {
    "repair": tuple(REPAIRS),
    "spans": ("lives", "outages"),
    "counted_by": ("age", "period", "total"),
    "wear_path": tuple(PATHS),
}


def read(
    path: Any, arguments: Options, needed: Needed | None = None, fit: Fitter | None = None
) -> tuple[Lifetimes, list[str]]:
    """Do the work of `read_lifetimes`, returning its warnings with the data.

    The model's columns are `needed` as covariates. A reading is offered only if `fit` takes it.
    """
    given = {name: value for name, value in arguments.items() if value is not None}
    given = {name: value for name, value in given.items() if value is not False or name == "failed"}
    if given.get("decimal") not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ','; got {given['decimal']!r}.")
    if given.get("date_order") not in (None, *dates.ORDERS):
        raise ValueError(f"The date order must be dmy, mdy or ymd; got {given['date_order']!r}.")
    for name in given.keys() & {"failed", "renewed", "covariates"}:
        given[name] = selection.as_list(given[name])
    if given.get("failed") == []:
        raise ValueError("failed must name at least one code.")
    for name, allowed in CHOICES.items():
        if given.get(name) not in (None, *allowed):
            raise ValueError(f"{name} must be {' or '.join(allowed)}; got {given[name]!r}.")
    if given.get("stopped_at", "none") != "none":
        given["stopped_at"] = cells.to_numbers([cells.clean(given["stopped_at"])], ".")[0]
        if not 0 < given["stopped_at"] < math.inf:
            raise ValueError(f"stopped_at must be a positive age; got {arguments['stopped_at']!r}.")
    return DataFile(path, given, needed, fit).read()


def read_lifetimes(
    path: Any,
    time: Name = None,
    event: Name = None,
    *,
    censored: Name = None,
    lower: Name = None,
    upper: Name = None,
    entry: Name = None,
    weight: Name = None,
    failed: Any = None,
    mode: Name = None,
    cutoff: Name | float = None,
    inspected: Name = None,
    unit: Name = None,
    repair: str | None = None,
    start: Name = None,
    end: Name = None,
    as_of: Any = None,
    date_order: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    covariates: Sequence[str] | None = None,
    drop_missing: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    as_list: bool = False,
    stopped_at: float | str | None = None,
    renewed: Any = None,
    spans: str | None = None,
    counted_by: str | None = None,
    reading: Name = None,
    fails_at: float | None = None,
    wear_path: str | None = None,
) -> Lifetimes:
    """Read life data from CSV, TSV, xlsx, a bare list of numbers or a DataFrame.

    Columns get their roles from their names and values together. Logs of repairs, returns charts
    and life tables are recognised too. If something unused or odd contradicts that reading, the
    error gives the command-line flags that settle it; once the time and the status are named, it
    draws at most a warning. Each argument here has its flag's name, except that ``--count`` is
    `weight`, ``--list`` is `as_list` and ``--path`` is `wear_path`.

    Parameters
    ----------
    path : path, file object, DataFrame or "-"
        ``"-"`` is standard input.
    time, lower, upper, entry, weight : str or int, optional
        A column's name, or its number from 1. ``"none"`` says that there is no such column.
    event, censored : str or int, optional
        The column in which 1 or true marks a failure, or a unit still running. Together they may
        also be the times of failures and of suspensions or, beside a time, their numbers. A
        column of dates marks the rows in which it is filled.
    failed : value or sequence of values, optional
        The status codes that are failures; the others are censored. ``"2=left"`` says that code 2
        is a failure at some time before the one recorded.
    mode : str or int, optional
        The column of failure modes. It may also be the status.
    cutoff : str, int or float, optional
        The column of right-truncation ages, or one age for all.
    inspected : str or int, optional
        The column of how many units were inspected, once each; `event` counts the failed ones.
    unit : str or int, optional
        The column that says which unit a row is about, where a unit has several. `time` may then
        hold dates, and `weight` counts the failures on a row.
    repair : {"minimal", "renewal"}, optional
        Whether a repair leaves a unit as old as it was, or makes it as good as new.
    start, end : str or int, optional
        Columns of dates. The times are the days between them.
    as_of : str or date, optional
        When the units without an end were last known to run, or a column of such dates. On a
        chart, its last period.
    date_order : {"dmy", "mdy", "ymd"}, optional
    where : str, sequence of str or mapping, optional
        Keep only the rows that match ``"COLUMN=VALUE"`` or ``{column: value}``.
    covariates : sequence of str, optional
        Columns that are covariates, however they look. Unused columns are kept as well.
    drop_missing : bool
        Leave out the rows that lack a time, a status, or a value of any of `covariates`.
    sheet, encoding, delimiter : str, optional
    decimal : {".", ","}, optional
    as_list : bool
        Take every number in the file as a time.
    stopped_at : float, optional
        The age at which a test, or the warranty of a chart, ended. Units that outlasted it
        survived, as did those at exactly that age if the file marks no survivors.
    renewed : value or sequence of values, optional
        The events of a log that make a unit as good as new, though it has not failed.
    spans : {"lives", "outages"}, optional
        Whether a log's units ran from each `start` to its `end`, or were down then.
    counted_by : {"age", "period", "total"}, optional
        Whether a log counts the failures at each row's age, those since the row before, or all
        so far.
    reading : str or int, optional
        The column of repeated readings of wear, for `Lifetimes.degradation`.
    fails_at : float, optional
        The reading at which a unit has failed.
    wear_path : {"linear", "proportional", "exponential", "power"}, optional

    Returns
    -------
    Lifetimes
        Its `source` says how the file was read.

    Warns
    -----
    UserWarning
        If a status of 1 and 2 is taken as R codes it, or something in the file speaks against
        the reading: an unused column, a label that repeats, a pile of ties, a block of zeros.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("6, 6, 7+, 10, 13+"))
    Lifetimes(5 units: 3 failures, 2 right-censored)
    """
    arguments = dict(locals())
    data, doubts = read(arguments.pop("path"), arguments)
    for message in doubts:
        warnings.warn(message, stacklevel=2)
    return data
