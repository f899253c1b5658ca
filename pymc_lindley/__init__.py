"""Lindley-family and generator-built lifetime distributions for PyMC."""

from pymc_lindley import _hooks
from pymc_lindley._version import __version__
from pymc_lindley.answers.decisions.interference import stress_strength
from pymc_lindley.answers.decisions.plan import Plan, plan
from pymc_lindley.answers.decisions.requirement import Demonstration
from pymc_lindley.answers.system import System, system
from pymc_lindley.bayes.model import build_model
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.bayes.sampling import sample
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data import censoring
from pymc_lindley.data.datasets import load_dataset
from pymc_lindley.data.files.reader import read_lifetimes
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions import catalogue, generators
from pymc_lindley.distributions.baseline import baseline
from pymc_lindley.distributions.catalogue import *  # noqa: F403
from pymc_lindley.distributions.core.generator import Generator, generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.registry import FAMILIES
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.modes import Modes
from pymc_lindley.frequentist.nesting import lr_test
from pymc_lindley.frequentist.pymc_engine import fit_model
from pymc_lindley.frequentist.simulation import simulate
from pymc_lindley.frequentist.study import Simulation
from pymc_lindley.grouped.entry import compare, fit, fit_groups
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.grouped.modes import fit_modes
from pymc_lindley.model.observing.observe import observe
from pymc_lindley.model.printing import FitWarning
from pymc_lindley.numerics import ops
from pymc_lindley.papers.reproduction import reproduce
from pymc_lindley.report import plots
from pymc_lindley.report.page import write_report
from pymc_lindley.storage import migrations as _migrations
from pymc_lindley.storage import pickles as _pickles
from pymc_lindley.storage.files import load, save

__all__ = [
    "FAMILIES",
    "Comparison",
    "Demonstration",
    "System",
    "stress_strength",
    "system",
    "Family",
    "Fit",
    "FitWarning",
    "Frozen",
    "Generator",
    "Groups",
    "Lifetimes",
    "Modes",
    "Parameter",
    "Plan",
    "Posterior",
    "Simulation",
    "Tail",
    "__version__",
    "baseline",
    "build_model",
    "catalogue",
    "censoring",
    "compare",
    "fit",
    "fit_groups",
    "fit_model",
    "fit_modes",
    "generator",
    "generators",
    "load",
    "load_dataset",
    "lr_test",
    "observe",
    "ops",
    "plan",
    "plots",
    "read_lifetimes",
    "reproduce",
    "sample",
    "save",
    "simulate",
    "write_report",
]
__all__ += catalogue.__all__

_hooks.register()
_pickles.register()
_migrations.register()
