import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lindley as pml

pytestmark = pytest.mark.filterwarnings("error")
RIDGE = [1, 1, 1, 11, 11, 11, 11, 12, 12, 12, 14, 16, 16, 20, 21]
RIDGE += [42, 42, 42, 47, 52, 52, 52, 62, 62, 87, 87, 95, 120, 120, 120]


def warned(*args, **kwargs):
    with pytest.warns(pml.FitWarning) as caught:
        result = pml.fit(*args, **kwargs)
    assert len(caught) == 1
    return result


def test_the_headline_fits(air):
    fit = pml.fit(pml.GMOIL, air)
    assert fit.nll == pytest.approx(151.530, abs=5e-4)
    np.testing.assert_allclose(
        [fit.params, fit.se], [[79.48, 2.893, 2.147], [171.6, 2.517, 2.633]], rtol=3e-4
    )
    np.testing.assert_allclose(np.diag(fit.cov), fit.se**2)
    assert "depends on the time unit" in repr(fit)
    assert "<table" in fit._repr_html_()
    assert pickle.loads(pickle.dumps(fit)).params.equals(pml.fit("gmoil", air.lower[::-1]).params)
    glass = pml.fit(pml.MOHLWeibull, pml.load_dataset("glass_fibres"))
    np.testing.assert_allclose(
        [glass.params, glass.se], [[8.32, 0.695, 3.20], [10.39, 0.565, 0.948]], rtol=1e-3
    )


def test_a_fit_imports_no_heavy_library():
    script = (
        "import sys, pymc_lindley as pml;"
        "print(pml.fit(pml.GMOIL, pml.load_dataset('air_conditioning')));"
        "sys.exit(len({'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True).returncode
        == 0
    )


def censored(kind):
    rng = np.random.default_rng(5)
    x, cut = 10 * rng.weibull(1.6, 150), rng.uniform(2, 18, 150)
    lower, upper, which = x.copy(), x.copy(), np.arange(150) % 3
    if kind in ("right", "mixed", "current", "late"):
        rows = (x > cut) & ((which == 0) | (kind != "mixed"))
        lower[rows], upper[rows] = cut[rows], np.inf
    if kind in ("left", "mixed", "current"):
        rows = (x < cut) & ((which == 1) | (kind != "mixed"))
        lower[rows], upper[rows] = 0, cut[rows]
    if kind in ("interval", "mixed"):
        rows = (which == 2) | (kind != "mixed")
        lower[rows], upper[rows] = x[rows] // 3 * 3, x[rows] // 3 * 3 + 3
    return lower, upper, lower * rng.uniform(0, 0.8, 150) if kind == "late" else None


@pytest.mark.parametrize(
    "kind", ["complete", "right", "left", "interval", "mixed", "current", "late"]
)
@pytest.mark.parametrize("name", ["Weibull", "LogNormal"])
def test_against_lifelines(name, kind):
    lower, upper, entry = censored(kind)
    fit = pml.fit(name, pml.Lifetimes.intervals(lower, upper, entry=entry))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = getattr(pytest.importorskip("lifelines"), f"{name}Fitter")()
        if kind == "late":
            peer.fit(lower, upper < np.inf, entry=entry)
        else:
            peer.fit_interval_censoring(np.maximum(lower, 1e-12), upper)
        expected = peer.summary[["coef", "se(coef)"]].to_numpy()[:: -1 if name == "Weibull" else 1]
    assert fit.nll == pytest.approx(-peer.log_likelihood_, abs=1e-5)
    np.testing.assert_allclose(np.column_stack([fit.params, fit.se]), expected, rtol=5e-4)


def test_censored_gamma_against_scipy():
    lower, upper, _ = censored("mixed")
    data = stats.CensoredData.interval_censored(np.where(lower == 0, -np.inf, lower), upper)
    shape, _, scale = stats.gamma.fit(data, floc=0)
    fit = pml.fit("Gamma", pml.Lifetimes.intervals(lower, upper))
    np.testing.assert_allclose(fit.params, [shape, 1 / scale], rtol=2e-4)


@pytest.mark.parametrize(("factor", "nll"), [(1e-3, -53.87386), (1e3, 358.76765)])
def test_gmoil_in_other_units(air, factor, nll):
    assert pml.fit(pml.GMOIL, air.lower * factor).nll == pytest.approx(nll, abs=1e-5)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize("dataset", ["aarset", "glass_fibres"])
def test_extreme_units(dataset, factor):
    x = pml.load_dataset(dataset).lower
    plain, scaled = pml.fit("Weibull", x), pml.fit("Weibull", x * factor)
    np.testing.assert_allclose(scaled.params, plain.params * [1, factor], rtol=1e-8)
    np.testing.assert_allclose(scaled.se, plain.se * [1, factor], rtol=1e-4)
    before, after = pml.compare(x).table, pml.compare(x * factor).table
    # A threshold has no regular maximum on Aarset's data, in any unit.
    ranked = after["status"].isin(["converged", "boundary"])
    assert list(after.index[~ranked]) == ["threshold(Weibull)"] * (dataset == "aarset")
    for name in ("Gamma", "LogNormal", "MOHLWeibull", "MOHLNormal", "MOHLLogLogistic", "GOLiLomax"):
        assert after["nll"][name] - len(x) * np.log(factor) == pytest.approx(
            before["nll"][name], abs=1e-4
        )


def test_a_maximum_that_doubles_cannot_hold_is_said_so():
    x = 1e12 * pml.Weibull.freeze(60, 1).rvs(50, 1)
    fit = warned(pml.RateWeibull, x)
    assert fit.status == "failed"
    assert "Divide the times" in fit.message


def test_a_ridge():
    fit = warned(pml.GMOIL, RIDGE)
    assert fit.status == "boundary"
    assert "alpha → ∞ and b → ∞ with their ratio fixed" in fit.message
    assert fit.nll == pytest.approx(141.865, abs=1e-3)
    assert fit.se.isna().tolist() == [True, True, False]
    assert (
        "beta → ∞ and theta → 0 with their product fixed"
        in warned("GIPL", pml.load_dataset("repair_times")).message
    )


def test_a_closed_edge_is_reached():
    assert warned("TLL", pml.load_dataset("turbocharger")).params["lam"] == 1


@pytest.mark.parametrize(
    "data", [pml.Lifetimes([9, 2, 4, 5, 7], [1, 0, 0, 0, 0]), [3.0], [5, 5, 5]]
)
@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "Gamma", "MOHLWeibull"])
def test_no_finite_maximum(name, data):
    fit = warned(name, data)
    assert fit.status == "unbounded"
    assert np.isnan(fit.aic)
    with pytest.raises(ValueError, match="unbounded"):
        fit.predict("survival", 1)


def test_one_inspection_cannot_identify_two_parameters():
    fit = warned("Weibull", pml.Lifetimes.intervals([0, 5], [5, np.inf], weight=[3, 7]))
    assert (fit.status, fit.k) == ("unidentified", 1)
    assert fit.distribution.cdf(5) == pytest.approx(0.3)


def test_all_censored_points_to_sample():
    with pytest.raises(ValueError, match="sample"):
        pml.fit("Weibull", pml.Lifetimes([1, 2], [0, 0]))


def test_negative_times_need_the_whole_line():
    data = pml.Lifetimes.intervals([-np.inf, -2, -1, 0, 0.5, 0], [-1, -2, -1, 1, np.inf, 0])
    peer = stats.norm.fit(stats.CensoredData.interval_censored(data.lower, data.upper))
    np.testing.assert_allclose(pml.fit(pml.Normal, data).params, peer, rtol=1e-3)
    assert (
        pml.fit(pml.MOHLNormal, pml.MOHLNormal.freeze(3, -9, 2).rvs(300, 2)).status == "converged"
    )
    with pytest.raises(ValueError, match=r"negative in rows 0 \(-1\), 1 \(-2\), 2"):
        pml.fit(pml.Weibull, data)


def test_a_dozen_failures_among_4000():
    failures = np.sort(pml.Weibull.freeze(1.2, 1e5).rvs(4000, 3))[:12]
    fit = pml.fit("Weibull", pml.Lifetimes.type_ii(failures, 4000))
    t, w = np.append(failures, failures[-1]), np.append(np.ones(12), 3988)

    def score(k):
        return 1 / k + np.log(failures).mean() - (w * t**k) @ np.log(t) / (w @ t**k)

    assert fit.params["alpha"] == pytest.approx(optimize.brentq(score, 0.1, 10), rel=1e-7)


def test_counts_equal_repeated_rows(every_kind):
    one, other = pml.fit("PowerLindley", every_kind), pml.fit("PowerLindley", every_kind.by_unit())
    assert (one.n, one.nll, one.bic, *one.se) == pytest.approx(
        (18, other.nll, other.bic, *other.se)
    )
    assert one.gof().ks == pytest.approx(other.gof().ks)


def test_fixed_and_start(air):
    fit, nested = pml.fit("GMOIL", air, fixed={"b": 1}, start={"alpha": 1e4}), pml.fit("MOIL", air)
    assert (fit.k, fit.aic, fit.params["b"], fit.se["b"]) == pytest.approx((2, nested.aic, 1, 0))
    np.testing.assert_allclose(
        fit.ci(method="profile").drop("b"), nested.ci(method="profile"), rtol=1e-4
    )
    replicates = fit.bootstrap(20, seed=1).estimates
    assert (replicates["b"] == 1).all()
    np.testing.assert_allclose(
        replicates["nll"], nested.bootstrap(20, seed=1).estimates["nll"], rtol=1e-5
    )
    for bad in ({"fixed": {"c": 1}}, {"fixed": {"b": -1}}, {"start": {"b": 0}}, {"engine": "jax"}):
        with pytest.raises(ValueError, match="'c'|b > 0|engine"):
            pml.fit("GMOIL", air, **bad)


@pytest.mark.parametrize("dataset", ["aarset", "repair_times", "glass_fibres"])
def test_no_family_fits_worse_than_one_nested_in_it(dataset):
    pairs = [
        ("IL", "MOIL"), ("MOIL", "GMOIL"), ("GILD", "GIPL"), ("GIPL", "EEIL"),
        ("EIL", "EEIL"), ("IW", "EIL"), ("OLiW", "GOLiW"), ("GOLiR", "GOLiW"), ("PL", "GOLiBXII"),
        ("Weibull", "MO-HL-W"), ("Normal", "MO-HL-N"), ("L", "EL"), ("LL", "TLL"), ("APTL", "APEE"),
    ]  # fmt: skip
    nll = pml.compare(pml.load_dataset(dataset), [n for pair in pairs for n in pair]).table["nll"]
    for small, large in pairs:
        assert nll[pml.FAMILIES[large].name] <= nll[pml.FAMILIES[small].name] + 1e-6


def test_a_large_sample_is_polished_on_every_row():
    x = pml.LogNormal.freeze(2, 0.7).rvs(150_000, 1)
    fit = pml.fit("LogNormal", x)
    np.testing.assert_allclose(fit.params, [np.log(x).mean(), np.log(x).std()], rtol=1e-9)
    assert fit.se["mu"] == pytest.approx(np.log(x).std() / 150_000**0.5, rel=1e-4)
    assert fit.nll == pytest.approx(-fit.distribution.logpdf(x).sum(), abs=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["PowerLindley", "GIPL", "MOHLWeibull", "GMOIL"])
def test_a_fit_cut_short_by_overflow_is_not_ranked(name):
    tight = 1000 * (1 + 1e-6 * np.random.default_rng(1).normal(size=30))
    with pytest.warns(pml.FitWarning, match="beyond double precision"):
        assert np.isnan(pml.fit(name, tight).aic)


@pytest.mark.parametrize("width", [1e-5, 1e-9, 3e-16])
@pytest.mark.parametrize("name", ["Exponential", "MOHLWeibull", "MOHLNormal"])
def test_a_narrow_interval_is_a_failure_time(name, width):
    x = np.random.default_rng(1).weibull(2, 30)
    upper = x * (1 + width)
    narrow, exact = pml.fit(name, pml.Lifetimes.intervals(x, upper)), pml.fit(name, (x + upper) / 2)
    assert narrow.status == "converged"
    assert narrow.nll == pytest.approx(exact.nll - np.log(upper - x).sum(), abs=1e-6)
    np.testing.assert_allclose(narrow.se, exact.se, rtol=1e-3)
