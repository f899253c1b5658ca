"""The generators for field data: cure, a threshold, mixtures and competing modes."""

from __future__ import annotations

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.generator import free_name, require_family
from pymc_lindley.distributions.core.stage import Stage, Step
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import field


def _new_name(choice: str | float, default: str, taken: tuple[str, ...]) -> str:
    """Name a new parameter; only its default name gives way to one that is taken."""
    if not isinstance(choice, str) or choice == default:
        return free_name(default, taken)
    if choice in taken:
        raise ValueError(f"Two parameters would share a name: {', '.join((*taken, choice))}.")
    return choice


def _family(stage: Stage, inner: list[Family], params: tuple[str, ...], chain: Chain) -> Family:
    name = f"{stage.key}({', '.join(family.name for family in inner)})"
    spikes = any(family.unbounded_likelihood for family in inner)
    return Family(name, params, chain, unbounded_likelihood=spikes)


def _joined(stage: Stage, families: list[Family], *choices: str | float) -> Family:
    """Return the family that `stage` makes of its parts. Its own parameters come first."""
    for family in families:
        require_family(stage.key, family)
    if len({family.support for family in families}) > 1:
        raise ValueError(
            f"{stage.key} needs two families for positive times, or two on the whole line; "
            f"{families[0].name} and {families[1].name} are one of each."
        )
    if len(families) > 1:
        families = [
            family.named(family.name, None, **{p: f"{p}_{number}" for p in family.params})
            for number, family in enumerate(families, 1)
        ]
    taken = tuple(name for family in families for name in family.params)
    own = {
        _new_name(choice, default, taken): choice
        for choice, default in zip(choices, stage.parameters, strict=True)
    }
    step = Step(stage, tuple(own), tuple(family.chain for family in families))
    result = _family(stage, families, (*own, *taken), Chain((step,), families[0].chain.whole_line))
    return result.fix(**{name: value for name, value in own.items() if not isinstance(value, str)})


def cured(family: Family, /, cure: str | float = "cure") -> Family:
    """Let a share of the units never fail: S = cure + (1 - cure) S0.

    Their draws are infinite, and so are the mean and the quantiles past ``1 - cure``.

    Parameters
    ----------
    family : Family
        The law of the units that do fail.
    cure : str or float
        The name of the new parameter, which comes first, or a number to fix it at.

    Returns
    -------
    Family

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> law = pml.generators.cured(pml.Weibull).freeze(cure=0.8, alpha=1.5, beta=100)
    >>> law.ppf([0.1, 0.5]).round(1)
    array([78.3,  inf])
    """
    return _joined(field.CURED, [family], cure)


def mixture(first: Family, second: Family, /, share: str | float = "share") -> Family:
    """Mix two populations: S = share S1 + (1 - share) S2.

    Of two components of one family, a fit lists first the one with the earlier median.

    Parameters
    ----------
    first, second : Family
        Their parameters get the suffixes ``_1`` and ``_2``. Nest mixtures for more components.
    share : str or float
        The name of the new parameter, which comes first, or a number to fix it at.

    Returns
    -------
    Family

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.generators.mixture(pml.Weibull, pml.Weibull).params
    ('share', 'alpha_1', 'beta_1', 'alpha_2', 'beta_2')
    """
    return _joined(field.MIXTURE, [first, second], share)


def competing(first: Family, second: Family, /) -> Family:
    """Let every unit fail by whichever of two independent modes comes first: S = S1 S2.

    Of two modes of one family, a fit lists first the one that rules early life: for Weibulls,
    the one with the smaller shape. If each failure's mode is known, use `fit_modes`.

    Parameters
    ----------
    first, second : Family
        Their parameters get the suffixes ``_1`` and ``_2``. Nest the calls for more modes.

    Returns
    -------
    Family

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.generators.competing(pml.Weibull, pml.LogNormal).params
    ('alpha_1', 'beta_1', 'mu_2', 'sigma_2')
    """
    return _joined(field.COMPETING, [first, second])


def threshold(family: Family, /, threshold: str | float = "threshold") -> Family:
    """Add a failure-free period: S = S0(x - threshold), with threshold >= 0.

    Parameters
    ----------
    family : Family
        One for positive times.
    threshold : str or float
        The name of the new parameter, which comes last, or a number to fix it at.

    Returns
    -------
    Family

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.generators.threshold(pml.Weibull).freeze(2, 100, threshold=50).sf([40, 150]).round(3)
    array([1.   , 0.368])
    """
    require_family("threshold", family)
    if family.chain.whole_line:
        raise ValueError(
            f"{family.name} covers the whole line, so no shift gives it a failure-free period. "
            "Use a family for positive times, such as LogNormal."
        )
    name = _new_name(threshold, "threshold", family.params)
    chain = family.chain.after(Chain((Step(field.THRESHOLD, (name,)),)))
    result = _family(field.THRESHOLD, [family], (*family.params, name), chain)
    return result if isinstance(threshold, str) else result.fix(**{name: threshold})
