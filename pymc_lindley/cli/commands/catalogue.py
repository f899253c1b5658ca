"""``list``: the built-in families."""

from __future__ import annotations

from argparse import Namespace

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.cli.output import Output

_REMARKS = """The fit of a family without a scale depends on the time unit.
Families combine, in quotes: "cured(LogNormal)", "threshold(Weibull)", "mixture(Weibull, Gamma)",
"competing(Weibull, GMOIL)"."""


def run(options: Namespace) -> Output:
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
    return Output(f"{text}\n\n{_REMARKS}", table, table)
