"""Which model a set of draws belongs to.

What `sample` returns says so itself. Other draws, such as those of ``pm.sample`` on `build_model`,
are checked against what the caller says, since a wrong reading would give no error of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.bayes import arviz_compat, draws, record
from pymc_lindley.bayes.names import OBSERVED, variable_names
from pymc_lindley.bayes.pooling import Grouping, Pooled, groupings, with_group_columns
from pymc_lindley.bayes.problem import needs_scale
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions import generators
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.formula_text import Formula, require_safe, split_groups
from pymc_lindley.model.observing.elements import recorded
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.specification import Specification

# So many draws settle where their parameters hold: read wrongly, they are far from the data.
_PROBES = 10
_AS_FITTED = "the data that the model was fitted to"


class Reading(NamedTuple):
    """The family, the data, the specification on their rows, and the draws by (chain, draw).

    `other` tells whether the data differ from those that the draws hold.
    """

    family: Family
    data: Lifetimes | None
    spec: Specification
    chains: draws.Chains
    other: bool


def _specified(family: Family, data: Lifetimes | None, formula: Formula) -> Specification:
    if data is None or not (common := split_groups(formula)[0]):
        return Specification(family, family.params)
    return Specification.build(family, data, common)


def _refuse_unread(posterior: Any, spec: Specification, terms: tuple[Grouping, ...]) -> None:
    """Refuse draws that have coefficients or groups of which the formula says nothing."""
    labels = variable_names(spec, terms)
    listed = posterior["coefficient"].to_numpy() if "coefficient" in posterior.dims else ()
    groups = [name for name in posterior.data_vars if str(name).startswith("1|")]
    if unread := [str(n) for n in (*listed, *groups) if n not in {*labels, *labels.values()}]:
        raise ValueError(
            f"These draws have {', '.join(unread)}, which would be left out. Pass formula= and "
            "data=, as they were given to build_model."
        )


@np.errstate(all="ignore")
def _as_drawn(
    idata: Any, spec: Specification, data: Lifetimes, chains: draws.Chains
) -> Specification:
    """Return the specification for draws with no record, centred if they were drawn so."""
    observed = arviz_compat.group(idata, "observed_data") or {}
    if OBSERVED in observed:
        then, now = observed[OBSERVED].to_numpy(), recorded(data, spec.family.support[0])
        other = then.shape != now.shape or not np.allclose(then, now, rtol=1e-6)
        # Levels, knots and means come from the data; only plain columns encode alike on any.
        learnt = spec.remote or any({*e.encoder.labels} - {*e.variables} for e in spec.effects)
        if other and learnt:
            raise ValueError(f"These draws do not hold their data: pass {_AS_FITTED}.")
    if not spec.remote:
        return spec
    few = {name: x.reshape(-1, 1)[:: 1 + x.size // _PROBES] for name, x in chains.items()}
    return max(
        (spec, spec.centred()),
        key=lambda one: np.nan_to_num(log_likelihoods(one.law(few), data), neginf=-1e300).sum(),
    )


def read(idata: Any, family: Family, data: Lifetimes | None, formula: Formula) -> Reading:
    """Read draws as those of `family`. With `data`, the result is about those rows."""
    posterior, stored = arviz_compat.group(idata, "posterior"), record.recorded(idata)
    own = record.recorded_data(stored)
    fitted, text = data if own is None else own, formula or stored.get("formula")
    if text and fitted is None:
        raise ValueError(f"This model has a formula: pass data=, {_AS_FITTED}.")
    terms: tuple[Grouping, ...] = ()
    if fitted is not None and text:
        if not formula and record.MADE_HERE.get(id(idata)) is not idata:
            require_safe(text, () if fitted.covariates is None else fitted.covariates.columns)
        terms = groupings(fitted := with_group_columns(fitted, text), text)
    spec = _specified(family, fitted, text)
    if "scale" in posterior.data_vars and needs_scale(spec, posterior.data_vars):
        spec = _specified(family := generators.scaled(family), fitted, text)
    _refuse_unread(posterior, spec, terms)
    chains = draws.read_draws(posterior, spec, terms)
    if stored.get("centred"):
        spec = spec.centred()
    elif not stored and fitted is not None and spec.effects:
        spec = _as_drawn(idata, spec, fitted, chains)
    # Formats 1 and 2 hold their components in order.
    alike = stored.get("alike", ()) if stored else draws.switched(spec, chains)
    chains = draws.in_order(spec, chains, alike)
    tables = [x.reshape(-1, x.shape[2]) for x in draws.read_shifts(posterior, spec, terms)]
    other = False
    if data is not None and own is not None:
        fitted = with_group_columns(data, text)
        designs = spec.encode(fitted.covariates) if spec.effects else []
        before = [own.lower, own.upper, *(effect.matrix for effect in spec.effects)]
        other = not all(map(np.array_equal, before, [data.lower, data.upper, *designs]))
        effects = (e.on(fitted, x) for e, x in zip(spec.effects, designs, strict=True))
        spec, terms = replace(spec, effects=tuple(effects)), tuple(t.on(fitted) for t in terms)
    spec = Pooled.joined(spec, terms, tables) if terms else spec
    return Reading(family, fitted, spec, chains, other)
