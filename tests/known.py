"""A result whose parameters are given, so that a question can be checked apart from any fit."""

import numpy as np

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.result import Result
from pymc_lindley.answers.source import Curve
from pymc_lindley.model.specification import Specification


class Known(Result):
    def __init__(self, family, data, *values, weights=(1,)):
        spec, self.data = Specification(family, family.params), data
        self.models = [
            Draws(spec, {k: np.atleast_1d(v) for k, v in own.items()}, None, "known", weight=weight)
            for own, weight in zip(values, weights, strict=True)
        ]

    def draws(self, seed=0):
        return self.models

    def curves(self):
        return [Curve("Known", model.spec, model.central()) for model in self.models]
