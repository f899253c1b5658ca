"""A result whose parameters are given, so that a question can be checked apart from any fit."""

import numpy as np

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Mixture, Sampled
from pymc_lindley.answers.result import Result
from pymc_lindley.model.specification import Specification


class Known(Result):
    def __init__(self, family, data, *values, weights=(1,)):
        spec, self.data, self.parts = Specification(family, family.params), data, []
        for own, weight in zip(values, weights, strict=True):
            draws = Draws(spec, {k: np.atleast_1d(v) for k, v in own.items()}, None, "known")
            self.parts.append((Sampled("Known", draws, data), weight))

    @property
    def _inference(self):
        return Mixture(self.parts, "known")
