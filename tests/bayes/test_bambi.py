"""One of our families as a censored Bambi family, as the manual shows it."""

import numpy as np
import pandas as pd
import pytest

import pymc_lindley as pml

bmb = pytest.importorskip("bambi")


def test_a_censored_bambi_model_has_our_likelihood(interpreted):
    rng = np.random.default_rng(1)
    load = rng.normal(size=150)
    life = pml.PowerLindley.freeze(1.5, np.exp(-1 + 0.5 * load)).rvs(random_state=rng)
    frame = pd.DataFrame({"hours": np.minimum(life, 4), "load": load})
    frame["status"] = np.where(life < 4, "none", "right")

    likelihood = bmb.Likelihood(
        "PowerLindley", params=["alpha", "beta"], parent="beta", dist=pml.PowerLindley
    )
    family = bmb.Family("power_lindley", likelihood, {"beta": "log", "alpha": "log"})
    priors = {name: bmb.Prior("Flat") for name in ("Intercept", "load")}
    priors["alpha"] = bmb.Prior("HalfFlat")
    model = bmb.Model("censored(hours, status) ~ load", frame, family=family, priors=priors)
    model.build()

    found = pml.fit_model(model.backend.model, starts=1)
    data = pml.Lifetimes(frame["hours"], life < 4, covariates=frame[["load"]])
    expected = pml.fit("PowerLindley", data, formula={"beta": "load"})
    assert found.nll == pytest.approx(expected.nll, abs=1e-6)
    assert found.params["load"] == pytest.approx(expected.params["beta:load"], rel=1e-4)
    assert found.se["load"] == pytest.approx(expected.se["beta:load"], rel=1e-3)
