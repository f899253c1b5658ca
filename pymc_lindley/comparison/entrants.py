"""Which models enter the average of a comparison, and in what form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from pymc_lindley.comparison import screening
from pymc_lindley.comparison.average import Candidate
from pymc_lindley.comparison.screening import FAULTS, PAPERS
from pymc_lindley.comparison.weights import second_names
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.generators import scaled
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.priors import stated
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.specification import Specification


class Entrants(NamedTuple):
    """The families in the average and their models, by name; and why each other is not."""

    families: dict[str, Family]
    specs: dict[str, Specification]
    passed_over: dict[str, str]


def entrants(
    families: Mapping[str, Family],
    fits: Mapping[str, Fit],
    data: Lifetimes,
    formula: Formula,
    ranges: Mapping[str, Any],
) -> Entrants:
    """Choose among the `families` of a table, of which some have `fits`."""
    # Whoever names a family wants it as it is. The standard sets must not depend on the unit.
    with_scale = set(PAPERS) <= set(families) or any(map(stated.life_share, ranges))
    chosen, specs, passed_over = {}, {}, {}
    for name, family in families.items():
        fit = fits.get(name)
        # A caller's prior can supply what the data lack for a maximum.
        if not (fit.has_curve if fit else False) and (not ranges or family.chain.combined and fits):
            passed_over[name] = FAULTS["unfitted"]
            continue
        if family.chain.whole_line and len(families) > 1 and data.lowest() == 0:
            others = any(not other.chain.whole_line for other in families.values())
            if others and (not fit or screening.puts_lives_below_zero(fit)):
                passed_over[name] = FAULTS["negative"]
                continue
        spec = fit.spec if fit else Specification.build(family, data, formula)
        if with_scale and not (family.has_scale or INTERCEPT in spec.free):
            passed_over[name], family = FAULTS["unit"], scaled(family)
            name, spec = family.name, Specification.build(family, data, formula)
        chosen[name], specs[name] = family, spec.centred() if spec.remote else spec
    for name, other in second_names(chosen).items():
        passed_over[name] = f"{FAULTS['twin']} ({other})"
        del chosen[name], specs[name]
    return Entrants(chosen, specs, passed_over)


def candidates(
    specs: Mapping[str, Specification],
    fits: Mapping[str, Fit],
    data: Lifetimes,
    ranges: Mapping[str, Any],
    use: Any,
) -> dict[str, Candidate]:
    """Give each model its prior and its data."""
    found, layouts = {}, {}
    for name, spec in specs.items():
        chain, fit = spec.family.chain, fits.get(name)
        if chain.whole_line not in layouts:
            layouts[chain.whole_line] = Observations.of(data, chain, keep_rows=bool(spec.effects))
        try:
            known = stated.parse(spec, ranges, use)
        except ValueError as error:
            if len(specs) == 1 or not set(ranges) & {n for s in specs.values() for n in s.free}:
                raise
            raise ValueError(
                f"For {name}: {error} A parameter means different things in different families, "
                "so give it a prior in one family alone, or put the prior on a life such as B10."
            ) from None
        found[name] = Candidate(
            Prior(spec, layouts[chain.whole_line], known), layouts[chain.whole_line], fit
        )
    return found
