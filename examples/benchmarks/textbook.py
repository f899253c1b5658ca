"""The headline families as the papers write them, in NumPy. Nothing is shared with the package.

Each of `LAWS` returns the log density and the log of the survival function. They are accurate at
moderate parameters only.
"""

import numpy as np
from scipy import special


def complement(log_p):
    return np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def lindley(y, log_slope, theta):
    """The Lindley law of y(x), given the log of |y'(x)|."""
    log_density = 2 * np.log(theta) - np.log1p(theta) + np.log1p(y) - theta * y
    return log_density + log_slope, np.log1p(theta * y / (1 + theta)) - theta * y


def power_lindley(x, alpha, beta):
    return lindley(x**alpha, np.log(alpha) + (alpha - 1) * np.log(x), beta)


def inverse_lindley(x, alpha, beta, gamma=1.0, theta=1.0):
    slope = np.log(alpha * gamma) - (alpha + 1) * np.log(x)
    log_g, log_cdf = lindley(gamma * x**-alpha, slope, beta / gamma)
    return np.log(theta) + log_g + (theta - 1) * log_cdf, complement(theta * log_cdf)


def weibull(x, rate, shape):
    return np.log(rate * shape) + (shape - 1) * np.log(x) - rate * x**shape, -rate * x**shape


def burr(x, c, k, scale=1.0):
    log_base = np.logaddexp(0, c * np.log(x / scale))
    return np.log(c * k / x) + c * np.log(x / scale) - (k + 1) * log_base, -k * log_base


def marshall_olkin(base, tilt, power=1.0):
    log_g, log_s = base
    below = np.logaddexp(complement(log_s), np.log(tilt) + log_s)
    tilted = np.log(tilt) + log_s - below
    return np.log(power * tilt) + log_g - 2 * below + (power - 1) * tilted, power * tilted


def odd_lindley(base, alpha, lam):
    log_g, log_cdf = base[0], complement(base[1])
    rest = complement(alpha * log_cdf)
    slope = np.log(alpha) + log_g + (alpha - 1) * log_cdf - 2 * rest
    return lindley(np.exp(alpha * log_cdf - rest), slope, lam)


def normal(x, mu, sigma):
    z = (x - mu) / sigma
    return -z * z / 2 - np.log(sigma * np.sqrt(2 * np.pi)), special.log_ndtr(-z)


LAWS = {
    "Lindley": lambda x, theta: lindley(x, 0.0, theta),
    "InverseLindley": lambda x, theta: inverse_lindley(x, 1.0, theta),
    "PowerLindley": power_lindley,
    "InversePowerLindley": inverse_lindley,
    "ExtendedInverseLindley": inverse_lindley,
    "MOIL": lambda x, alpha, theta: marshall_olkin(inverse_lindley(x, 1.0, theta), alpha),
    "GMOIL": lambda x, alpha, b, theta: marshall_olkin(inverse_lindley(x, 1.0, theta), alpha, b),
    "GIPL": lambda x, alpha, beta, theta: inverse_lindley(x, alpha, beta, 1.0, theta),
    "EEIL": inverse_lindley,
    "GOLiWeibull": lambda x, alpha, lam, a, b: odd_lindley(weibull(x, a, b), alpha, lam),
    "GOLiBurrXII": lambda x, alpha, lam, a, b: odd_lindley(burr(x, a, b), alpha, lam),
    "GOLiLomax": lambda x, alpha, lam, a, b: odd_lindley(burr(x, 1.0, b, a), alpha, lam),
    "GOLiLogLogistic": lambda x, alpha, lam, a, b: odd_lindley(burr(x, b, 1.0, a), alpha, lam),
    "MOHLWeibull": lambda x, delta, lam, omega: marshall_olkin(weibull(x, lam, omega), 2 * delta),
    "MOHLLogLogistic": lambda x, delta, c: marshall_olkin(burr(x, c, 1.0), 2 * delta),
    "MOHLNormal": lambda x, delta, mu, sigma: marshall_olkin(normal(x, mu, sigma), 2 * delta),
}


# The plain forms that a user would hand to a peer, in its array library `lib`.
def gmoil_logsf(x, alpha, b, theta, lib):
    rest = 1 - (1 + theta / ((1 + theta) * x)) * lib.exp(-theta / x)
    return b * (lib.log(alpha * rest) - lib.log(1 - (1 - alpha) * rest))


def gmoil_logpdf(x, alpha, b, theta, lib):
    rest = 1 - (1 + theta / ((1 + theta) * x)) * lib.exp(-theta / x)
    inner = lib.log(theta**2 / (1 + theta) * (1 + x) / x**3) - theta / x
    tilt = (b + 1) * lib.log(1 - (1 - alpha) * rest)
    return lib.log(b) + b * lib.log(alpha) + inner + (b - 1) * lib.log(rest) - tilt


def mohl_weibull_logpdf(x, delta, lam, omega, lib):
    rest = lib.exp(-lam * x**omega)
    top = lib.log(2 * delta * lam * omega) + (omega - 1) * lib.log(x) - lam * x**omega
    return top - 2 * lib.log(1 - (1 - 2 * delta) * rest)
