"""What each parameter does, in plain words, read from its stage and its place in the chain."""

from __future__ import annotations

from pymc_lindley.distributions.core.chain import Chain

_LONGER, _SHORTER = "Larger values give longer lives.", "Larger values give shorter lives."
_MIXED_RATE = f"Rate of the two gamma laws that it mixes, and it sets their shares too. {_SHORTER}"

# By stage, and then in the order of its parameters. Where later stages reshape the result,
# {of} says that the statement is about the law before they do.
_STAGES = {
    "scale": [f"Tilt: divides the failure odds{{of}}, at every age. {_LONGER}"],
    "rate": [f"Tilt: multiplies the failure odds{{of}}, at every age. {_SHORTER}"],
    "power": ["Shape: a power of the failure odds. Larger values bunch the lives."],
    "shift": [f"Location: shifts the whole distribution of {{time}}. {_LONGER}"],
    "divide": ["Spread: stretches the distribution of {time}."],
    "exponentiated": [
        "Power of the cdf{of}, as for a system that lasts until the last of so many parts has "
        f"failed. It acts most on early failures. {_LONGER}"
    ],
    "survival_power": [
        "Multiplies the hazard{of} at every age, as for a system that fails with the first of "
        f"so many parts. {_SHORTER}"
    ],
    "marshall_olkin_half_logistic": [
        f"Tilt: twice this value divides the failure odds, at every age. {_LONGER}"
    ],
    "lindley": [
        f"Rate of the Lindley law, a mixture of an exponential and a gamma of shape 2. {_SHORTER}",
        f"Weight of the Lindley law's gamma part against its exponential part. {_LONGER}",
    ],
    "inverse_lindley": [
        f"Acts much like a scale: it sets the age at which failures begin. {_LONGER}",
        f"Weight of the inverse gamma part against the inverse Weibull part. {_SHORTER}",
    ],
    "gamma": [
        f"Shape: below 1 the hazard{{of}} falls with age, and above 1 it rises. {_LONGER}",
        "Rate, per unit of time: doubling it halves every life.",
    ],
    "generalized_gamma": [
        f"Skew of log time: above 0 the longer tail is the early one, below 0 the late. {_SHORTER}"
    ],
    "gompertz_hazard": [
        "Growth of the log hazard{of} per unit of time. Below 0 the hazard dies away, and some "
        f"units never fail. {_SHORTER}",
        f"The hazard{{of}} at age 0. {_SHORTER}",
    ],
    "modified_weibull": [
        "Shape of the Weibull part: below 1 it adds early failures, and above 1 wear-out.",
        f"The constant part of the hazard{{of}}. {_SHORTER}",
        f"Multiplies the Weibull part of the hazard{{of}}. {_SHORTER}",
    ],
    "extended_lindley": [
        f"Power of the Lindley factor, which lowers the hazard if it is above 0. {_LONGER}",
        "Shape of the Weibull factor: below 1 the late hazard{of} falls, and above 1 it rises.",
        "Rate: it sets the time scale, and also the weight of the Lindley factor.",
    ],
    "quasi_lindley": [f"Odds of the exponential part against the gamma part. {_SHORTER}"],
    "xlindley": [_MIXED_RATE],
    "akash": [_MIXED_RATE],
    "xgamma": [_MIXED_RATE],
    "weighted_lindley": [
        f"Shape: below 1 the hazard{{of}} is a bathtub, and from 1 on it rises. {_LONGER}",
        _MIXED_RATE,
    ],
    "fatigue": ["Shape: the scatter of the lives about their median."],
    "inverse_gaussian": [
        f"The mean life{{of}}. {_LONGER}",
        "Shape, in the unit of time: larger values bunch the lives about their mean.",
    ],
    "alpha_power": [f"Skews the law towards late failures above 1, and early below. {_LONGER}"],
    "transmuted": [
        "Moves the law from that of the later of two failures, at -1, to that of the earlier, "
        f"at 1. {_SHORTER}"
    ],
    "generalized_transmuted": [
        f"Power of the cdf, which acts most on early failures. {_LONGER}",
        "Power of the cdf in the skewing term: larger values carry the skew to later ages.",
        f"Skews the law towards early failures above 0, and late below. {_SHORTER}",
    ],
    "beta": [
        f"Shape of the early tail: above 1 early failures are rarer. {_LONGER}",
        f"Shape of the late tail: above 1 very long lives are rarer. {_SHORTER}",
    ],
    "mixture": ["The share of the units that belong to the first component."],
    "cured": ["The share of the units that never fail."],
    "threshold": [f"The failure-free period, in the unit of time. {_LONGER}"],
}
_STAGES["mcdonald"] = [*_STAGES["beta"], "Shapes the middle of the law, between the two tails."]

# The same linear stages mean something else while what they act on is still time, or its power.
_ON_TIME = {
    "scale": ["Scale, in the unit of time: doubling it doubles every life."],
    "rate": ["Rate, per unit of time: doubling it halves every life."],
    "power": ["Shape: the power of time. Larger values bunch the lives."],
}
_ON_POWER = _ON_TIME | {
    "scale": [f"Scale of the power of time, not of time itself. {_LONGER}"],
    "rate": [f"Rate of the power of time, not of time itself. {_SHORTER}"],
}
_WEIBULL_RATE = [f"Multiplies the hazard{{of}} at every age. {_SHORTER}"]
_WEIBULL_SHAPE = [
    "Shape: below 1 the hazard{of} falls with age, at 1 it is constant, and above 1 it rises."
]
_PARTS = {
    "mixture": ("First component. ", "Second component. "),
    "competing": ("First mode. ", "Second mode. "),
    "cured": ("Of the units that do fail. ",),
}


def meanings(chain: Chain) -> dict[str, str]:
    """Return a sentence or two for each free parameter."""
    found, special = {}, _ON_TIME
    keys = [step.stage.key for step in chain.steps]
    for index, (key, step) in enumerate(zip(keys, chain.steps, strict=True)):
        later = keys[index + 1 :]
        texts = special.get(key) or _STAGES.get(key)
        if key == "rate" and later[:1] == ["exponential"]:
            texts, later = _WEIBULL_RATE, later[1:]
        elif key == "power" and special is _ON_TIME and _is_weibull(later):
            texts, later = _WEIBULL_SHAPE, later[later.index("exponential") + 1 :]
        words = {
            "of": " of the underlying law" if later else "",
            "time": "time" if chain.whole_line else "log time",
        }
        own = [f"A parameter of {step.stage.formula.__name__}."] * len(step.arguments)
        for name, text in zip(step.arguments, texts or own, strict=True):
            if isinstance(name, str):
                found[name] = text.format(**words)
        for label, part in zip(_PARTS.get(key, ()), step.parts, strict=True):
            found |= {name: label + text for name, text in meanings(part).items()}
        if key not in ("scale", "rate", "threshold"):
            special = _ON_POWER if key == "power" and special else {}
    return found


def _is_weibull(later: list[str]) -> bool:
    return later[:1] == ["exponential"] or later[:2] == ["rate", "exponential"]
