"""Every family's cdf as a textbook states it, in mpmath. Nothing is shared with the package.

Cancellation is met with digits alone.
"""

import mpmath as mp


def sl(t, c):
    return (1 + c * t / (1 + c)) * mp.exp(-c * t)


def power_lindley(x, a, b, g=1):
    return 1 - sl(g * x**a, b / g)


def inverse_lindley(x, a, b, g=1):
    return (1 + g * b / ((g + b) * x**a)) * mp.exp(-b * x**-a)


def wei(x, r, k=1):
    return 1 - mp.exp(-r * x**k)


def fre(x, r, k):
    return mp.exp(-r * x**-k)


def burr(x, c, k, s=1):
    return 1 - (1 + (x / s) ** c) ** -k


def ll(x, s, k):
    return 1 / (1 + (x / s) ** -k)


def mo(g, alpha):
    return g / (g + alpha * (1 - g))


def oli(g, lam):
    return 1 - sl(g / (1 - g), lam)


def lin(g, lam):
    return 1 - sl(-mp.log(1 - g), lam)


def kw(g, a, b):
    return 1 - (1 - g**a) ** b


def ap(g, alpha):
    return g if alpha == 1 else (alpha**g - 1) / (alpha - 1)


def tr(g, lam, a=1, b=1):
    return g**a * (1 + lam - lam * g**b)


def inc(g, a, b):
    if g > 0.5:
        return 1 - inc(1 - g, b, a)
    # The complete function needs no more digits than the result, which this is a factor of.
    with mp.workdps(min(mp.mp.dps, 120)) if g**a < mp.mpf(10) ** -30 else mp.workdps(mp.mp.dps):
        return mp.betainc(a, b, 0, g, regularized=True)


def gamma_cdf(x, a):
    with mp.workdps(120):
        small = mp.gammainc(a, *((0, x) if x < a else (x, mp.inf)), regularized=True)
    return small if x < a else 1 - small


def phi(z):
    with mp.workdps(120):
        small = mp.ncdf(-abs(z))
    return small if z < 0 else 1 - small


def prentice(w, q):
    if q == 0:
        return phi(w)
    below = gamma_cdf(mp.exp(q * w) / q**2, q**-2)
    return below if q > 0 else 1 - below


def mohl(g, delta):
    return mo(g / (2 - g), delta)


# Arguments follow the families' parameter order, under their names.
# fmt: off
CDF = {
    "Lindley": lambda x, theta: 1 - sl(x, theta),
    "InverseLindley": lambda x, theta: sl(1 / x, theta),
    "PowerLindley": lambda x, alpha, beta: power_lindley(x, alpha, beta),
    "InversePowerLindley": lambda x, alpha, beta: inverse_lindley(x, alpha, beta),
    "ExtendedInverseLindley": lambda x, alpha, beta, gamma: inverse_lindley(x, alpha, beta, gamma),
    "MOIL": lambda x, alpha, theta: mo(sl(1 / x, theta), alpha),
    "GMOIL": lambda x, alpha, b, theta: 1 - (1 - mo(sl(1 / x, theta), alpha)) ** b,
    "GIPL": lambda x, alpha, beta, theta: inverse_lindley(x, alpha, beta) ** theta,
    "EEIL": lambda x, alpha, beta, gamma, theta: inverse_lindley(x, alpha, beta, gamma) ** theta,
    "GOLiWeibull": lambda x, alpha, lam, a, b: oli(wei(x, a, b) ** alpha, lam),
    "GOLiBurrXII": lambda x, alpha, lam, a, b: oli(burr(x, a, b) ** alpha, lam),
    "GOLiLomax": lambda x, alpha, lam, a, b: oli(burr(x, 1, b, a) ** alpha, lam),
    "GOLiLogLogistic": lambda x, alpha, lam, a, b: oli(ll(x, a, b) ** alpha, lam),
    "MOHLWeibull": lambda x, delta, lam, omega: mohl(wei(x, lam, omega), delta),
    "MOHLLogLogistic": lambda x, delta, c: mohl(ll(x, 1, c), delta),
    "MOHLNormal": lambda x, delta, mu, sigma: mohl(phi((x - mu) / sigma), delta),
    "Exponential": lambda x, lam: wei(x, lam),
    "Weibull": lambda x, alpha, beta: wei(x / beta, 1, alpha),
    "Gamma": lambda x, alpha, beta: gamma_cdf(beta * x, alpha),
    "LogNormal": lambda x, mu, sigma: phi((mp.log(x) - mu) / sigma),
    "Normal": lambda x, mu, sigma: phi((x - mu) / sigma),
    "LogLogistic": lambda x, a, b: ll(x, a, b),
    "Gompertz": lambda x, shape, rate:
        1 - mp.exp(-rate * (mp.expm1(shape * x) / shape if shape else x)),
    "GeneralizedGamma": lambda x, mu, sigma, Q: prentice((mp.log(x) - mu) / sigma, Q),
    "TwoParameterLindley": lambda x, beta, gamma: power_lindley(x, 1, beta, gamma),
    "InverseWeibull": lambda x, alpha, beta: fre(x, beta, alpha),
    "GeneralizedInverseGamma2": lambda x, alpha, beta: (1 + beta / x**alpha) * fre(x, beta, alpha),
    "Lomax": lambda x, a, b: burr(x, 1, b, a),
    "GOLiExponential": lambda x, alpha, lam, a: oli(wei(x, a) ** alpha, lam),
    "GOLiRayleigh": lambda x, alpha, lam, a: oli(wei(x, a, 2) ** alpha, lam),
    "GOLiUnitLomax": lambda x, alpha, lam, b: oli(burr(x, 1, b) ** alpha, lam),
    "GOLiUnitLogLogistic": lambda x, alpha, lam, a: oli(ll(x, 1, a) ** alpha, lam),
    "OLiWeibull": lambda x, lam, a, b: oli(wei(x, a, b), lam),
    "OLiExponential": lambda x, lam, a: oli(wei(x, a), lam),
    "OLiRayleigh": lambda x, lam, a: oli(wei(x, a, 2), lam),
    "OLiBurrXII": lambda x, lam, a, b: oli(burr(x, a, b), lam),
    "OLiUnitLomax": lambda x, lam, b: oli(burr(x, 1, b), lam),
    "OLiUnitLogLogistic": lambda x, lam, a: oli(ll(x, 1, a), lam),
    "AlphaPowerLindley": lambda x, alpha, theta: ap(1 - sl(x, theta), alpha),
    "AlphaPowerExtendedExponential": lambda x, alpha, beta, gamma:
        ap(power_lindley(x, 1, gamma, beta), alpha),
    "ExtendedLindley": lambda x, alpha, beta, theta:
        1 - (1 + theta * x / (1 + theta)) ** alpha * mp.exp(-((theta * x) ** beta)),
    "ModifiedWeibull": lambda x, alpha, beta, theta: 1 - mp.exp(-beta * x - theta * x**alpha),
    "GeneralizedLindley": lambda x, beta, theta: (1 - sl(x, beta)) ** theta,
    "ExponentiatedPowerLindley": lambda x, alpha, beta, theta:
        power_lindley(x, alpha, beta) ** theta,
    "ExponentiatedExponential": lambda x, beta, theta: wei(x, beta) ** theta,
    "RateWeibull": lambda x, alpha, beta: wei(x, beta, alpha),
    "TransmutedLogLogistic": lambda x, alpha, beta, lam: tr(ll(x, alpha, beta), lam),
    "LindleyLogLogistic": lambda x, lam, alpha, beta: lin(ll(x, alpha, beta), lam),
    "KumaraswamyLogLogistic": lambda x, alpha, beta, a, b: kw(ll(x, alpha, beta), a, b),
    "BetaLogLogistic": lambda x, alpha, beta, a, b: inc(ll(x, alpha, beta), a, b),
    "KumaraswamyTransmutedLogLogistic": lambda x, alpha, beta, a, b, lam:
        kw(tr(ll(x, alpha, beta), lam), a, b),
    "GeneralizedTransmutedLogLogistic": lambda x, alpha, beta, a, b, lam:
        tr(ll(x, alpha, beta), lam, a, b),
    "McDonaldLogLogistic": lambda x, alpha, beta, a, b, c: inc(ll(x, alpha, beta) ** c, a / c, b),
    "BurrXII": lambda x, a, b: burr(x, a, b),
    "LindleyBurrXII": lambda x, lam, a, b: lin(burr(x, a, b), lam),
    "WeibullBurrXII": lambda x, alpha, lam, a, b: wei(1 / (1 - burr(x, alpha, lam)) - 1, a, b),
    "McDonaldWeibull": lambda x, alpha, beta, a, b, c: inc(wei(alpha * x, 1, beta) ** c, a / c, b),
    "KumaraswamyExponentiatedBurrXII": lambda x, theta, beta, a, b, c:
        kw(burr(x, c, theta) ** beta, a, b),
    "BetaBurrXII": lambda x, theta, beta, a, b, c: inc(burr(x, c, theta, beta), a, b),
    "BetaExponentiatedBurrXII": lambda x, theta, beta, a, b, c:
        inc(burr(x, c, theta) ** beta, a, b),
    "MarshallOlkinGeneralizedExponential": lambda x, alpha, gamma, lam:
        mo(wei(x, lam) ** gamma, 1 / alpha),
    "ExponentiatedFrechet": lambda x, alpha, delta, lam: 1 - (1 - fre(x / delta, 1, lam)) ** alpha,
    "MarshallOlkinFrechet": lambda x, alpha, delta, lam: mo(fre(x / delta, 1, lam), alpha),
    "MarshallOlkinInverseWeibull": lambda x, alpha, lam, theta: mo(fre(x * theta, 1, lam), alpha),
    "ExponentiatedWeibull": lambda x, alpha, beta, delta: wei(x, alpha, beta) ** delta,
    "AlphaPowerWeibull": lambda x, alpha, beta, theta: ap(wei(x, theta, beta), alpha),
    "QuasiLindley": lambda x, alpha, theta:
        1 - (1 + alpha + theta * x) / (1 + alpha) * mp.exp(-theta * x),
    "WeightedLindley": lambda x, c, theta:
        (theta * gamma_cdf(theta * x, c) + c * gamma_cdf(theta * x, c + 1)) / (theta + c),
    "XLindley": lambda x, theta: 1 - (1 + theta * x / (1 + theta) ** 2) * mp.exp(-theta * x),
    "Akash": lambda x, theta:
        1 - (1 + theta * x * (theta * x + 2) / (theta**2 + 2)) * mp.exp(-theta * x),
    "XGamma": lambda x, theta:
        1 - (1 + theta + theta * x + (theta * x) ** 2 / 2) / (1 + theta) * mp.exp(-theta * x),
    "BirnbaumSaunders": lambda x, alpha, beta: phi((mp.sqrt(x / beta) - mp.sqrt(beta / x)) / alpha),
    "InverseGaussian": lambda x, mu, lam: phi(mp.sqrt(lam / x) * (x / mu - 1))
        + mp.exp(2 * lam / mu) * phi(-mp.sqrt(lam / x) * (x / mu + 1)),
}
# fmt: on


def log_values(name, params, x, digits=100):
    """Return logpdf, logcdf and logsf at `x`, raising the precision until they settle.

    `name` is a key of CDF, or such a function itself.
    """
    cdf = CDF.get(name, name)

    def attempt(dps):
        with mp.workdps(dps):
            point, values = mp.mpf(x), [mp.mpf(float(v)) for v in params]
            step = (abs(point) or 1) * mp.mpf(10) ** -40
            low, high = (cdf(point + s, *values) for s in (0, step))
            if not 0 < low < high < 1:
                return None
            results = (high - low) / step, low, 1 - low
        with mp.workdps(30):
            logs = [mp.log(v) for v in results]
            return [
                logs[0],
                *(logs[i] if results[i] < 0.5 else mp.log1p(-results[3 - i]) for i in (1, 2)),
            ]

    def safely(dps):
        try:
            return attempt(dps)
        except ZeroDivisionError:
            return None

    while digits < 40_000:
        first = safely(digits)
        second = first and safely(digits + 30)
        if second and all(abs(a - b) <= 1e-14 * abs(b) for a, b in zip(first, second, strict=True)):
            return [float(v) for v in second]
        digits = int(digits * 1.6)
    raise ArithmeticError(f"{name}{params} at {x} needs too many digits")


def nll(name, params, times):
    return -sum(log_values(name, params, float(t))[0] for t in times)
