"""`Posterior` reads draws as what they are, or refuses them."""

import functools
import signal
import threading

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_lindley as pml
from pymc_lindley.bayes import arviz_compat
from tests.bayes.test_predictive import TYPE_I
from tests.bayes.test_results import reopened, result
from tests.bayes.test_sampling import sample

pytestmark = pytest.mark.filterwarnings("error::pymc_lindley.FitWarning")
AXES = "chain", "draw"


def accelerated(start=0):
    rng, x = np.random.default_rng(1), np.tile([0, 1, 2], 30)
    life = 10 * np.exp(-0.5 * x) * rng.weibull(2, 90)
    return pml.Lifetimes(np.minimum(life, 8), life < 8, covariates={"x": x + start})


def made_up(data):
    """Draws as from ``pm.sample`` for the model of `accelerated`, with the scale at x = 1."""
    rng, centres = np.random.default_rng(1), {"alpha": 2, "beta": 6, "x": -0.5}
    values = {k: (AXES, v * rng.lognormal(0, 0.05, (2, 500))) for k, v in centres.items()}
    values |= {"coefficients": ((*AXES, "coefficient"), values["x"][1][..., None])}
    observed = {"lifetime": ("unit", data.lower)}
    return result(posterior=values | {"coefficient": ["x"]}, observed_data=observed)


def test_plain_draws_keep_their_covariates_and_their_origin():
    years = accelerated(2020)
    idata = made_up(years)
    for arguments in ((), (years,)):
        with pytest.raises(ValueError, match="have x, which would be left out"):
            pml.Posterior(idata, "Weibull", *arguments)
    posterior = pml.Posterior(idata, "Weibull", years, "x")
    found = posterior.predict("quantile", 1 - np.exp(-1), covariates={"x": 2021})
    assert found["estimate"].item() == pytest.approx(6, rel=0.01)
    with pytest.raises(ValueError, match="data that the model was fitted to"):
        pml.Posterior(idata, "Weibull", years.take(slice(50)), "x")


@pytest.mark.slow
@pytest.mark.parametrize(("start", "priors"), [(2020, None), (5, {"beta": (3, 12)})])
def test_plain_sampling_gives_the_answer_of_sample(start, priors):
    data, at = accelerated(start), {"x": start + 2}
    with pml.build_model("Weibull", data, formula="x", priors=priors):
        options = {"chains": 2, "cores": 1, "progressbar": False, "random_seed": 1}
        plain = pm.sample(2500, nuts_sampler="pymc", compute_convergence_checks=False, **options)
    ours = sample("Weibull", data, formula="x", priors=priors)
    views = pml.Posterior(plain, "Weibull", data, "x"), pml.Posterior(ours)
    np.testing.assert_allclose(*(v.predict("quantile", 0.5, covariates=at) for v in views), 0.03)
    assert set(ours.posterior.data_vars) == set(plain.posterior.data_vars) - {"coefficients"}


@pytest.mark.slow
def test_other_data_are_forecast_at_their_own_covariates(tmp_path):
    idata = reopened(sample("Weibull", accelerated(), formula="x"), tmp_path)
    assert list(az.summary(idata).index) == ["alpha", "beta", "x"]
    drawn = idata.posterior
    np.testing.assert_array_equal(drawn["coefficients"].sel(coefficient="x"), drawn["x"])
    hot = pml.Lifetimes([4, 4, 4], 0, covariates={"x": [2, 2, 2]})
    law = stats.weibull_min(drawn["alpha"], scale=drawn["beta"] * np.exp(2 * drawn["x"]))
    found = pml.Posterior(idata, data=hot).forecast(0.1)["estimate"].item()
    assert found == pytest.approx(3 * np.mean(1 - law.sf(4.1) / law.sf(4)))
    hotter = pml.Lifetimes([4, 4, 4], 0, covariates={"x": [2, 2, 3]})
    with pytest.warns(pml.FitWarning, match="x = 3 is outside the range tested"):
        pml.Posterior(idata, data=hotter).forecast(0.1)


@pytest.mark.slow
def test_components_with_priors_of_their_own_keep_their_names():
    life = pml.FAMILIES["mixture(Weibull, Weibull)"].freeze(0.3, 3, 100, 5, 700).rvs(80, 1)
    priors = {"beta_1": (500, 1000), "beta_2": (50, 200)}
    idata = sample("mixture(Weibull, Weibull)", life, priors=priors, draws=500, target_accept=0.9)
    assert idata.posterior["beta_1"].min() > 500 > idata.posterior["beta_2"].max()
    assert pml.Posterior(idata).summary()["lower"]["beta_1"] > 500
    unrecorded = arviz_compat.group(idata, "posterior").drop_attrs()
    plain = pml.Posterior(
        arviz_compat.from_groups({"posterior": unrecorded}), "mixture(Weibull, Weibull)"
    )
    assert plain.summary()["lower"]["beta_1"] > 500


def test_ctrl_c_stops_the_sampling(monkeypatch):
    import nutpie

    runs, start = [], nutpie.sample

    def interrupted(*args, **kwargs):
        runs.append(threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]))
        runs[-1].start()
        return start(*args, **kwargs | {"draws": 10**6})

    monkeypatch.setattr(nutpie, "sample", interrupted)
    # A test run in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sample("Weibull", TYPE_I)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(runs) == 1
    # PyMC's own sampler returns what it has, which here is two chains of four.
    monkeypatch.setattr(pm, "sample", functools.wraps(pm.sample)(lambda **_: made_up(TYPE_I)))
    with pytest.raises(KeyboardInterrupt):
        sample("Weibull", TYPE_I, nuts_sampler="pymc")
