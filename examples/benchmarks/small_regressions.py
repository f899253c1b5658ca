"""Whether any default family claims false precision in small regressions.

    python examples/benchmarks/small_regressions.py [--designs 4] [--samples 50]

Each sample has 25 lognormal lives, about a third censored, with one normal and one binary
covariate. The samples of a design share their covariates, so they are searched side by side,
each from the starts that it gets alone. The exit status is 1 if any coefficient's standard error
is below a tenth of LogNormal's.
"""

import argparse
import sys
from collections import Counter

import numpy as np

import pymc_lindley as pml
from pymc_lindley.comparison.ranking import FIELD_MODELS
from pymc_lindley.comparison.screening import PAPERS
from pymc_lindley.model.observations import Observations, Samples
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.routes import search_each
from pymc_lindley.search.verdict import assess

N, EFFECT, SIGMA = 25, 0.5, 0.5


def draw(design, count):
    rng = np.random.default_rng(design)
    x, g = rng.normal(size=N), np.arange(N) % 2
    life = np.exp(5.5 + EFFECT * (x + g) + SIGMA * rng.normal(size=(count, N)))
    end = rng.uniform(100, 1100, (count, N))
    samples = Samples.of_events(np.minimum(life, end), life <= end, np.ones(life.shape))
    return samples, pml.Lifetimes(life[0], covariates={"x": x, "g": g})


def verdicts(name, samples, template):
    spec = Specification.build(pml.FAMILIES[name], template, "x + g")
    likelihood = Likelihood(spec, Observations.batch(*samples, spec.family.chain, keep_rows=True))
    return assess(likelihood, search_each(likelihood))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", default=PAPERS + FIELD_MODELS)
    parser.add_argument("--designs", type=int, default=4)
    parser.add_argument("--samples", type=int, default=50)
    options = parser.parse_args()
    designs = [draw(design, options.samples) for design in range(options.designs)]
    yardstick = np.vstack([verdicts("LogNormal", *design).se[:, -2:] for design in designs])
    passed = True
    for name in options.families:
        found = [verdicts(name, *design) for design in designs]
        ratio = np.fmin.reduce(np.vstack([v.se[:, -2:] for v in found]) / yardstick, axis=1)
        passed &= not (ratio < 0.1).any()
        print(
            f"{name:23} least ratio {np.nanmin(ratio):5.2f}; none in {np.isnan(ratio).sum():3}",
            dict(sorted(Counter(str(status) for v in found for status in v.status).items())),
            flush=True,
        )
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
