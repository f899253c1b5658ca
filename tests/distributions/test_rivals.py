"""The usual rivals, against their densities and SciPy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import pymc_lindley as pml

T = 1.3
DENSITIES = [
    (pml.QuasiLindley.freeze(0.7, T), lambda x: T * (0.7 + T * x) / 1.7, 0.187868463),
    (
        pml.WeightedLindley.freeze(2.5, T),
        lambda x: T**3.5 * x**1.5 * (1 + x) / ((T + 2.5) * special.gamma(2.5)),
        0.552231299,
    ),
    (pml.XLindley.freeze(T), lambda x: T**2 * (2 + T + x) / (1 + T) ** 2, 0.110778550),
    (pml.Akash.freeze(T), lambda x: T**3 * (1 + x**2) / (T**2 + 2), 0.315008536),
    (pml.XGamma.freeze(T), lambda x: T**2 * (1 + T * x**2 / 2) / (1 + T), 0.267384882),
]


@pytest.mark.parametrize(("law", "factor", "survival"), DENSITIES, ids=lambda x: str(x)[:5])
def test_the_lindley_laws_have_their_densities(law, factor, survival):
    x = np.array([0.01, 2, 9])
    assert law.pdf(x) == pytest.approx(factor(x) * np.exp(-T * x), rel=1e-12)
    assert law.sf(2) == pytest.approx(survival, abs=1e-9)
    mgf = integrate.quad(lambda x: factor(x) * np.exp(-0.3 * x), 0, np.inf)[0]
    assert law.mgf([1, T]) == pytest.approx([mgf, np.inf])


@pytest.mark.parametrize(
    ("family", "peer", "theirs"),
    [
        (pml.BirnbaumSaunders, stats.fatiguelife, lambda alpha, beta: (alpha, 0, beta)),
        (pml.InverseGaussian, stats.invgauss, lambda mu, lam: (mu / lam, 0, lam)),
    ],
    ids=["BS", "IG"],
)
def test_the_laws_of_fatigue_and_wear_are_scipys(family, peer, theirs):
    times = pml.load_dataset("repair_times").lower
    fit = pml.fit(family, times)
    assert theirs(*fit.params) == pytest.approx(peer.fit(times, floc=0), rel=1e-4)
    assert fit.distribution.var() == pytest.approx(peer(*theirs(*fit.params)).var())


def test_they_stay_out_of_the_default_comparison():
    names = set(pml.compare(pml.load_dataset("repair_times")).table.index)
    assert "Weibull" in names
    assert not names & {
        "BirnbaumSaunders",
        "InverseGaussian",
        *(d[0].family.name for d in DENSITIES),
    }
