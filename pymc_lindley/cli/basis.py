"""What an answer rests on, for each kind of result."""

from __future__ import annotations

from functools import singledispatch
from typing import Any, NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.result import Result
from pymc_lindley.report.page import verdict

# The line of weights names this many of a comparison's models.
_NAMED = 4


class Basis(NamedTuple):
    """The model in a line or two, the doubts that go with every figure, and its record for JSON."""

    lines: list[str]
    doubts: list[str]
    record: dict[str, Any]
    tables: tuple[pd.DataFrame, ...] = ()


def _told(result: Result, model: str, record: dict[str, Any], more: Any = ()) -> Basis:
    lines, doubts = (
        [*result.assumptions(), f"{model} {verdict(result)}".strip()],
        [*more, *result.doubts],
    )
    return Basis(lines, doubts, record | {"assumptions": result.assumptions()})


@singledispatch
def basis(result: Result) -> Basis:
    """Say what `result` is."""
    return _told(result, "", {})


@basis.register
def _of_fit(result: pml.Fit) -> Basis:
    params = ", ".join(f"{name} = {value:.5g}" for name, value in result.params.items())
    record = {"family": result.family.name, "status": result.status}
    status = [f"Status: {result.status}. {result.message}"] * (result.status != "converged")
    model = f"Model: {result.family.name} with {params}."
    told = _told(result, model, record | {"params": result.params.to_dict()}, status)
    return told if result.has_curve else told._replace(lines=[model])  # the status says it all


@basis.register
def _of_comparison(result: pml.Comparison) -> Basis:
    shares = result.shares[result.shares > 0]
    listed = [f"{name} {share:.0%}" for name, share in shares[shares >= 0.005][:_NAMED].items()]
    listed += [f"and {len(shares) - len(listed)} more"] * (len(shares) > len(listed))
    record = {"conclusion": result.conclusion(), "shares": shares.to_dict()}
    told = _told(result, "", record)
    told.lines[-1] += f" Weights: {', '.join(listed)}." * (len(shares) > 1)
    return told


@basis.register
def _of_posterior(result: pml.Posterior) -> Basis:
    record = {"family": result.family.name, "posterior": result.summary().to_dict("index")}
    return _told(result, f"Model: the posterior of {result.family.name}.", record)


@basis.register
def _of_modes(result: pml.Modes) -> Basis:
    told = _told(result, "Model: a fit for each failure mode.", {"modes": result.summary()})
    return told._replace(tables=(result.shown(),))
