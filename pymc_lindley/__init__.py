"""Lindley-family and generator-built lifetime distributions for PyMC."""

from pymc_lindley._version import __version__
from pymc_lindley.data import censoring
from pymc_lindley.data.datasets import load_dataset
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions import catalogue, generators
from pymc_lindley.distributions.catalogue import *  # noqa: F403
from pymc_lindley.distributions.declare import Generator, baseline, generator
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.frozen import Frozen
from pymc_lindley.distributions.parameter import Parameter
from pymc_lindley.distributions.registry import FAMILIES
from pymc_lindley.distributions.tails import Tail
from pymc_lindley.frequentist.estimates import FitWarning
from pymc_lindley.frequentist.fitting import fit
from pymc_lindley.frequentist.nesting import lr_test
from pymc_lindley.frequentist.result import Fit
from pymc_lindley.frequentist.simulation import simulate
from pymc_lindley.numerics import ops

__all__ = [
    "FAMILIES",
    "Family",
    "Frozen",
    "Generator",
    "Lifetimes",
    "Parameter",
    "Tail",
    "__version__",
    "baseline",
    "censoring",
    "generator",
    "generators",
    "load_dataset",
    "ops",
    "Fit",
    "FitWarning",
    "fit",
    "lr_test",
    "simulate",
]
__all__ += catalogue.__all__
