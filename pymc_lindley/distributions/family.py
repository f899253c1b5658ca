"""The public face of a family of distributions."""

from __future__ import annotations

from typing import Any

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.description import docstrings
from pymc_lindley.distributions.description.meanings import meanings
from pymc_lindley.distributions.description.record import RECORDS, Record
from pymc_lindley.distributions.properties.frozen import Frozen


class Family(Definition):
    """A parametric family: call it in a PyMC model, `freeze` it, or pass it to `fit`.

    Families come from the catalogue, from `pymc_lindley.generators` and from
    `pymc_lindley.baseline`.

    Attributes
    ----------
    name : str
    params : tuple of str
        The parameters, in the order that positional arguments follow.
    aliases : tuple of str
        The abbreviations that the papers use.
    unbounded_likelihood : bool
        Whether the density is known to be able to put a spike on an observation.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.GMOIL.fix(b=1).params
    ('alpha', 'theta')
    """

    @property
    def meanings(self) -> dict[str, str]:
        """What each parameter does, in plain words."""
        texts = meanings(self.chain)
        return {name: texts[name] for name in self.params}

    @property
    def record(self) -> Record | None:
        """The formula, special cases, source and example values of a built-in family."""
        return RECORDS.get(self)

    def __call__(self, name: str, *args: Any, **kwargs: Any) -> Any:
        """Add a random variable to the current PyMC model.

        Parameters
        ----------
        name : str
        *args, **kwargs
            The parameters, by position or name, and PyMC's own keywords such as
            ``observed``, ``shape``, ``dims`` and ``initval``. ``scale`` may stand for the
            scale parameter, and ``shape`` for the shape parameter unless that is given too.

        Returns
        -------
        TensorVariable
        """
        if not isinstance(name, str):
            raise TypeError(
                f"{self.name}(...) adds a variable to a PyMC model and needs its name first. "
                f"Outside a model use {self.name}.freeze(...) or {self.name}.dist(...)."
            )
        from pymc_lindley.distributions.bridge import variable as bridge

        return bridge.variable(self, name, *self.split(args, kwargs))

    def dist(self, *args: Any, **kwargs: Any) -> Any:
        """Return an unnamed PyMC distribution, for ``pm.Censored`` and its like.

        Parameters
        ----------
        *args
            The parameters, by position or name.
        **kwargs
            PyMC's ``shape`` or ``size``. The parameters may be tensors.

        Returns
        -------
        TensorVariable
        """
        from pymc_lindley.distributions.bridge import variable as bridge

        return bridge.dist(self, *self.split(args, kwargs))

    def freeze(self, *args: Any, **kwargs: Any) -> Frozen:
        """Return the distribution at given parameters, with SciPy's methods.

        Parameters
        ----------
        *args, **kwargs : float or array_like
            The parameters, by position or name. Arrays broadcast.

        Returns
        -------
        Frozen

        Raises
        ------
        ValueError
            If a parameter is outside its domain.
        """
        values, extra = self.split(args, kwargs)
        self.own_names(values | extra, TypeError)  # refuses a shape that is given twice
        self.check_names(extra, TypeError)
        return Frozen(self, values)


# On a family, these name its own parameters.
for _name, _attribute in {
    "__doc__": docstrings.ForEachFamily(Family.__doc__, docstrings.family_doc),
    "__signature__": docstrings.ForEachFamily(None, lambda f: docstrings.signature(f, f.__call__)),
    "dist": docstrings.with_parameters(Family.dist, keywords=True),
    "freeze": docstrings.with_parameters(Family.freeze, keywords=False),
}.items():
    setattr(Family, _name, _attribute)
