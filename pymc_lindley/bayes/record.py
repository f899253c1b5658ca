"""What `sample` writes into its result, so that the draws explain themselves."""

from __future__ import annotations

import contextlib
import json
import weakref
from collections.abc import Mapping
from typing import Any

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.data import plain
from pymc_lindley.data import state as data_state
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions import state as family_state
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve

# The record is JSON, under this attribute of the posterior group.
RECORD, FORMAT = "pymc_lindley", 3
# The results that `sample` made in this process, by id. Their formulas came from no file.
MADE_HERE: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
CENTRED = "The family's parameters hold at the mean covariates, since zero is too far from them."


def written(problem: Problem, **found: Any) -> str:
    """Return the record, with what was `found`. It keeps the covariates that the formula uses."""
    family, spec, data, formula = problem.family, problem.spec, problem.data, problem.formula
    record = {
        "format": FORMAT,
        "family": family.name,
        "built_in": FAMILIES.get(family.name) == family,
        "definition": family_state.to_state(family),
        "formula": formula if formula is None or isinstance(formula, str) else dict(formula),
        "centred": spec.is_centred,
        **found,
    }
    parts, used = data_state.parts(data), {v for effect in spec.effects for v in effect.variables}
    parts["covariates"], used = None, used | {term.column for term in problem.terms}
    if data.covariates is not None and used:
        parts["covariates"] = data.covariates[[name for name in data.covariates if name in used]]
    with contextlib.suppress(TypeError):  # labels that JSON cannot hold; `Posterior` then asks
        record["data"] = data_state.to_state(data_state.from_parts(parts))
    return plain.dumps(record)


def recorded(idata: Any) -> dict[str, Any]:
    """Return what `sample` recorded about the model; nothing for other draws."""
    if (posterior := arviz_compat.group(idata, "posterior")) is None:
        raise ValueError("These results have no posterior group.")
    record = json.loads(posterior.attrs.get(RECORD, "{}"))
    if record.get("format", FORMAT) > FORMAT:
        raise ValueError("A later version of pymc_lindley saved this posterior; upgrade.")
    return record


def recorded_family(record: Mapping[str, Any]) -> Family:
    """Return the family, unless it has a stage of the user's own."""
    if record.get("built_in"):
        return resolve(record["family"])
    if "definition" in record:
        with contextlib.suppress(family_state.MissingStageError):
            return family_state.from_state(record["definition"])
    raise ValueError("Pass family=: these draws do not name a built-in one.")


def recorded_data(record: Mapping[str, Any]) -> Lifetimes | None:
    """Return the data, which format 1 lacks."""
    return data_state.from_state(record["data"]) if "data" in record else None
