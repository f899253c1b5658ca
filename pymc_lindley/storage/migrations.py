"""Opening the pickles of release 0.1.0, which name classes by the modules of that release."""

from __future__ import annotations

import importlib
import sys
import types
from typing import Any

from pymc_lindley.distributions import state as families
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.formula_text import term_variables
from pymc_lindley.model.formulas import Effect
from pymc_lindley.storage import fits

# Each module of that release, the names in it that a pickle may hold, and where they are now.
_MOVED = {
    "comparison": ("comparison.table", "Comparison"),
    "distributions.chain": ("distributions.core.chain", "Chain"),
    "distributions.declare": ("distributions.core.generator", "Generator"),
    "distributions.frozen": ("distributions.properties.frozen", "Frozen"),
    "distributions.parameter": ("distributions.core.parameter", "Parameter"),
    "distributions.stage": ("distributions.core.stage", "Step _restore"),
    "distributions.tails": ("distributions.core.tails", "Tail"),
    "frequentist.goodness": ("frequentist.checks.goodness", "Goodness"),
    "frequentist.resampling": ("frequentist.uncertainty.bootstrap", "Bootstrap"),
    "frequentist.result": ("frequentist.fit", "Fit"),
    "frequentist.specification": ("model.specification", "Effect Specification"),
}
# The inner workings of a fit. They are read as bare attributes, and the fit is built anew.
_RETIRED = {
    "frequentist.likelihood": "Likelihood",
    "frequentist.observations": "Block Observations Segment",
    "frequentist.optimiser": "Runs",
    "frequentist.verdict": "Verdicts",
}


class _Attributes:
    def __new__(cls, *fields: Any) -> _Attributes:
        return super().__new__(cls)


def _open_effect(effect: Effect, old: dict[str, Any]) -> None:
    """Write out the formula behind the design matrix, since its text was not kept."""
    if "formula" in old:  # the second release pickled a centred effect by its class
        vars(effect).update(old)
        return
    marks, terms = {"lookup": "`{}`", "python": "{{{}}}", "literal": "{}"}, old["encoding"].formula
    formula = " + ".join(
        ":".join(marks[factor.eval_method.value].format(factor.expr) for factor in term.factors)
        for term in terms
    )
    variables = term_variables(terms, old["encoding"].required_variables)
    vars(effect).update(old, formula=formula, variables=tuple(variables))


def _open_fit(fit: Fit, old: dict[str, Any]) -> None:
    spec, verdicts, family = old["_likelihood"].spec, old["_verdicts"], old["family"]
    verdicts.runs.coords, verdicts.nonsmooth = verdicts.runs.u, verdicts.cliff
    state = {
        "family": families.to_state(family),
        "fixed": old["fixed"],
        "names": list(old["_free"]),
        "message": old["message"],
        **fits.verdict_state(verdicts),
    }
    vars(fit).update(vars(fits.from_state(state, old["data"], [family], spec.formula)))


def _module(name: str) -> types.ModuleType:
    name = f"pymc_lindley.{name}"
    return sys.modules.setdefault(name, types.ModuleType(name))


def register() -> None:
    """Put the old names where `pickle` looks for them."""
    for old, (new, names) in _MOVED.items():
        source = importlib.import_module(f"pymc_lindley.{new}")
        vars(_module(old)).update({name: getattr(source, name) for name in names.split()})
    for old, names in _RETIRED.items():
        vars(_module(old)).update(dict.fromkeys(names.split(), _Attributes))
    # Today's pickles go through `pickles.restore`, so only old ones set a state.
    Effect.__setstate__ = _open_effect  # type: ignore[attr-defined]
    Fit.__setstate__ = _open_fit  # type: ignore[attr-defined]
