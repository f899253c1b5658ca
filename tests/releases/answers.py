"""Every question put to every kind of result, beside the answers on record in answers.csv.

    python -m tests.releases.answers [RESULT [QUESTION]]            print what differs
    python -m tests.releases.answers [RESULT [QUESTION]] --record   accept it

RESULT and QUESTION are patterns such as "compar*". The record is no independent reference: it shows
that a change moved an answer. Accept a difference only with a reason, and give that in the commit.
"""

import functools
import sys
import warnings
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lindley as pml
from tests.releases.store import USE, fleet, log, trial

RECORD = Path(__file__).with_name("answers.csv")
SAVED = Path(__file__).with_name("stored") / "395333d"
# An end of a likelihood ratio interval is traced to about a tenth of this.
TOLERANCE = 2e-3
REFUSED = "refused"
BOTH = ["Weibull", "LogNormal"]


def few(**more):
    return pml.Lifetimes([31, 36.5, 42, 120], [1, 1, 1, 0], weight=[1, 1, 1, 9], **more)


def with_modes():
    return trial(mode=["wear", "seal", "seal"] * 8)


# The posteriors come from files, so nothing is sampled.
RESULTS = {
    "fit": lambda: pml.fit("Weibull", trial()),
    "fit_many": lambda: pml.fit("LogNormal", pml.load_dataset("bladder_cancer")),
    "fit_few": lambda: pml.fit("Weibull", few()),
    "fit_no_failures": lambda: pml.fit(
        "Weibull", pml.Lifetimes([500], [0], weight=[8]), fixed={"alpha": 2}
    ),
    "fit_formula": lambda: pml.fit("Weibull", trial(), formula="year + arm"),
    "fit_repairs": lambda: pml.fit("Weibull", log()),
    "fit_renewals": lambda: pml.fit("Weibull", log("renewal")),
    "comparison": lambda: pml.compare(trial(), [*BOTH, "Lindley"]),
    "comparison_formula": lambda: pml.compare(trial(), BOTH, formula="year + arm"),
    "comparison_prior": lambda: pml.compare(few(), BOTH, priors={"B10": (10, 200)}),
    "modes": lambda: pml.fit_modes({"seal": "Exponential", "wear": "Weibull"}, with_modes()),
    "modes_formula": lambda: pml.fit_modes("Weibull", with_modes(), formula="year + arm"),
    "posterior_formula": lambda: pml.load(SAVED / "saved_posterior.json"),
    "posterior_pooled": lambda: pml.load(SAVED / "saved_pooled.json"),
    "stacked": lambda: pml.load(SAVED / "saved_sampled.json").stacked(),
}


def conditions(result):
    """Return two sets of conditions for a result with a formula, and otherwise None twice."""
    if "lot" in str(result.formula):
        return {"lot": "L1"}, {"lot": "L0"}
    if result.formula:
        return USE, USE | {"arm": "a"}
    return None, None


def _predict(*arguments, **options):
    # At this level no end falls exactly between two draws, where rounding would choose.
    return lambda r: r.predict(*arguments, level=0.931, covariates=conditions(r)[0], **options)


def _contrast(quantity, at, **options):
    return lambda r: r.contrast(quantity, at, *conditions(r), level=0.931, **options)


QUESTIONS = {
    "survival": _predict("survival", [50, 400]),
    "cdf": _predict("cdf", 50),
    "density": _predict("density", 50),
    "hazard": _predict("hazard", 50),
    "cumulative_hazard": _predict("cumulative_hazard", 50),
    "quantile": _predict("quantile", [0.1, 0.5]),
    "mean": _predict("mean"),
    "restricted_mean": _predict("restricted_mean", 100),
    "mean_residual_life": _predict("mean_residual_life", 50),
    "lower_bound": _predict("quantile", 0.1, side="lower"),
    "given": _predict("survival", 80, given=40),
    "by_delta": _predict("quantile", 0.1, method="delta"),
    "by_profile": _predict("quantile", 0.1, method="profile"),
    "lives": lambda r: r.lives(0.931).table,
    "forecast": lambda r: r.forecast([20, 100], level=0.931),
    "risks": lambda r: r.risks(50, level=0.931).head(2),
    "repairs": lambda r: r.repairs(80, 0.931).expected,
    "contrast_ratio": _contrast("quantile", 0.1),
    "contrast_difference": _contrast("survival", 80, kind="difference"),
    "effects": lambda r: r.effects(0.931),
    "acceleration": lambda r: r.acceleration_factor(*conditions(r), level=0.931),
    "ci": lambda r: r.ci(0.931) if isinstance(r, pml.Fit) else None,
    "ci_profile": lambda r: r.ci(0.931, "profile") if isinstance(r, pml.Fit) else None,
    "shares": lambda r: (
        r.shares(80, covariates=conditions(r)[0]) if hasattr(r, "without") else None
    ),
}
# Tables that are not asked of a result.
TABLES = {
    "alone": lambda: pml.fit_groups("Weibull", fleet(), by="lot")[
        ["nll", "b10", "b10_lower", "b10_upper"]
    ],
}


@functools.cache
def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pml.FitWarning)
        return RESULTS[name]()


def _rows(ask):
    """Return the figures of one answer by column, or that the question is refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pml.FitWarning)
            table = ask()
    except (ValueError, TypeError):
        return {REFUSED: ""}
    if table is None:
        return {}
    columns = table.select_dtypes("number").items()
    found = {name: " ".join(f"{x:.6g}" for x in column) for name, column in columns}
    if "extrapolated" in table.attrs:
        found["extrapolated"] = " ".join(str(int(x)) for x in table.attrs["extrapolated"])
    return found


def answers(name, pattern="*"):
    """Return {(question, column): figures as text} for one result."""
    if name == "fit_groups":
        asks = TABLES
    else:
        asks = {key: functools.partial(ask, result(name)) for key, ask in QUESTIONS.items()}
    return {
        (question, column): figures
        for question, ask in asks.items()
        if fnmatch(question, pattern)
        for column, figures in _rows(ask).items()
    }


NAMES = [*RESULTS, "fit_groups"]


def recorded():
    """Return {result: {(question, column): figures as text}}."""
    found = {name: {} for name in NAMES}
    for name, question, column, figures in pd.read_csv(RECORD, na_filter=False).to_numpy():
        found[name][question, column] = figures
    return found


def _same(old, new):
    if old is None or new is None:
        return False
    old, new = (np.array(text.split(), float) for text in (old, new))
    return old.shape == new.shape and np.allclose(new, old, TOLERANCE, 0, equal_nan=True)


def differences(old, new, pattern="*"):
    """Describe each figure that moved, came or went."""
    return [
        f"{' '.join(key)}: {old.get(key)} -> {new.get(key)}"
        for key in old | new
        if fnmatch(key[0], pattern) and not _same(old.get(key), new.get(key))
    ]


def main(arguments):
    patterns = [word for word in arguments if word != "--record"]
    which, pattern = [*patterns, "*", "*"][:2]
    record = recorded()
    for name in NAMES:
        if fnmatch(name, which):
            old, new = record[name], answers(name, pattern)
            for line in differences(old, new, pattern):
                print(name, line)
            kept = {key: x for key, x in old.items() if key in new or not fnmatch(key[0], pattern)}
            record[name] = kept | {key: x for key, x in new.items() if not _same(old.get(key), x)}
    if "--record" in arguments:
        rows = [(name, *key, x) for name, own in record.items() for key, x in own.items()]
        table = pd.DataFrame(rows, columns=["result", "question", "column", "figures"])
        table.to_csv(RECORD, index=False)


if __name__ == "__main__":
    main(sys.argv[1:])
