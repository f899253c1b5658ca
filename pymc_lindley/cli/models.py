"""From the flags and the data to a result."""

from __future__ import annotations

from typing import Any

import pymc_lindley as pml
from pymc_lindley.cli.inputs import Inputs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import items
from pymc_lindley.cli.workers import executor
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fitting import restricted
from pymc_lindley.model import cautions

_SETS = ("all", "papers")
# With --bayes, this many of a comparison's families are sampled.
SAMPLED = 3


def families(options: Options) -> Any:
    """Return the families that ``--families`` lists, the name of a set of them, or None."""
    names = items(options.families)
    if sets := [name for name in names if name.lower() in _SETS]:
        if len(names) > 1:
            raise ValueError(f"{sets[0]} names a whole set of families, so give it alone.")
        return sets[0].lower()
    return [resolve(name) for name in names] or None


def family(options: Options) -> pml.Family:
    """Return the one family that the command names, with its ``--fixed`` parameters held."""
    named = resolve(options.family)
    return named.fix(**options.fixed) if options.fixed else named


def _known(options: Options, inputs: Inputs) -> dict[str, Any]:
    """Return the arguments that state ``--prior``."""
    return {"priors": options.prior, "use": inputs.use} if options.prior else {}


def _of_a_fit(options: Options, inputs: Inputs) -> dict[str, Any]:
    """Return the arguments of `fit` that the flags give."""
    given = {"fixed": options.fixed, "formula": inputs.formula}
    given |= {"method": options.method, "engine": options.engine}
    return {name: value for name, value in given.items() if value}


def compared(options: Options, inputs: Inputs, chosen: Any, **more: Any) -> pml.Comparison:
    """Compare the families `chosen`."""
    label = "Comparing and sampling" if more.get("bayes") else "Comparing"
    how = {"formula": inputs.formula, "drift": options.drift, "weights": options.weights}
    more = how | _known(options, inputs) | more
    with executor(options.jobs, options.scheduler) as pool, step(label):
        result = pml.compare(inputs.data, chosen, executor=pool, **more)
    with step("Weighing the models"):
        result.conclusion()  # which draws the average, under a label that says so
    return result


def can_stack(result: pml.Comparison) -> bool:
    """Tell whether any of a comparison's posteriors is sound enough to have a stacking weight."""
    return bool(result.posteriors and (result.table["loo_weight"] > 0).any())


def fitted(options: Options, inputs: Inputs) -> pml.Fit:
    """Fit the one family that the command names."""
    named = resolve(options.family)
    with step(f"Fitting {named.name}"):
        return pml.fit(named, inputs.data, **_of_a_fit(options, inputs))


def by_group(options: Options, inputs: Inputs) -> pml.Groups:
    """Return a result for each group: a fit, a comparison, or its part of one pooled model."""
    how = {"by": options.by, "pool": options.pool, **_known(options, inputs)}
    if options.pool:
        how |= {"seed": options.seed, **options.sampling}
    elif not options.family:
        how |= {"drift": options.drift, "weights": options.weights}
    with (
        step("Compiling and sampling" if options.pool else "Fitting the groups"),
        cautions.quietly(),
    ):
        if not options.family:
            return pml.compare(inputs.data, families(options), formula=inputs.formula, **how)
        if options.prior and not options.pool:
            return pml.compare(inputs.data, [family(options)], formula=inputs.formula, **how)
        return pml.fit(resolve(options.family), inputs.data, **_of_a_fit(options, inputs), **how)


def sampled(options: Options, inputs: Inputs, family: pml.Family) -> pml.Posterior:
    """Sample the posterior of `family`."""
    with step("Compiling and sampling"):
        more = options.sampling | _known(options, inputs)
        idata = pml.sample(family, inputs.data, formula=inputs.formula, seed=options.seed, **more)
        return pml.Posterior(idata, family, inputs.data)


def by_mode(options: Options, inputs: Inputs) -> pml.Modes:
    """Fit each mode, with the command's family or families unless ``--by-mode`` names another."""
    data = inputs.data
    present = () if data.mode is None else set(data.mode[data.weight > 0]) - {None}
    labels = {str(mode): mode for mode in present}
    # A family may hold an equals sign itself, as in Weibull(alpha=2).
    own = dict(item.partition("=")[::2] for item in items(options.by_mode))
    if labels and (unknown := set(own) - set(labels)):
        raise ValueError(
            f"--by-mode takes MODE=FAMILY, for the modes {', '.join(sorted(labels))}; "
            f"got {min(unknown)!r} as a mode."
        )
    if options.family:
        usual = restricted(resolve(options.family), options.fixed)
    else:
        usual = families(options)
    chosen = {mode: own.get(text, usual) for text, mode in labels.items()}
    priors = _priors_by_mode(options, labels)
    with step("Fitting the modes"), cautions.quietly():
        result = pml.fit_modes(chosen, data, formula=inputs.formula, priors=priors or None)
    return without(options, result)


def _priors_by_mode(options: Options, labels: dict[str, Any]) -> dict[Any, dict[str, Any]]:
    priors: dict[Any, dict[str, Any]] = {}
    for key, ends in options.prior.items():
        mode, _, name = key.rpartition(":")
        if mode not in labels:
            raise ValueError(
                "With --by-mode, --prior takes MODE:NAME=LOW:HIGH, for the modes "
                f"{', '.join(sorted(labels))}; got {key!r}."
            )
        priors.setdefault(labels[mode], {})[name] = ends
    return priors


def without(options: Options, result: pml.Modes) -> pml.Modes:
    """Take out the modes that ``--without`` names."""
    labels = {str(mode): mode for mode in result.fits}
    for name in options.without:
        result = result.without(labels.get(name, name))
    return result
