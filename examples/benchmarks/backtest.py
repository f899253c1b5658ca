"""Forecasts from real data that were cut short, against what happened next.

python examples/benchmarks/backtest.py [FILE] [DRIFT ...]

FILE has the columns set, time, event and count. By default the bundled sets are used.

Each set is censored where a tenth, a quarter and a half of its failures had occurred. A default
comparison then forecasts the failures among the units that outlived the cut, up to a near end and
a far one. The truth comes from Kaplan-Meier on the whole set. The score of a 95% interval is its
width plus 40 times the distance by which it misses. Both are shares of the units; less is better.
An interval has collapsed if it starts above half of the units where under a fifth failed.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.drift import DRIFT
from pymc_lindley.data.datasets import DATASETS

# The share of the failures that come before each cut, and before its near end.
CUTS, FAR = {0.1: 0.2, 0.25: 0.5, 0.5: 0.75}, 0.9
FEWEST_FAILURES = 4


def bundled():
    for name in DATASETS:
        data = pml.load_dataset(name)
        columns = {"time": data.lower, "event": data.upper < np.inf, "count": data.weight}
        yield pd.DataFrame(columns).assign(set=name)


def survival(rows, age):
    failed = rows[rows["event"] & (rows["time"] <= age)].groupby("time")["count"].sum()
    at_risk = [rows["count"][rows["time"] >= time].sum() for time in failed.index]
    return np.prod(1 - failed.to_numpy() / at_risk)


def cuts(table):
    """Yield the data up to each cut, the units that outlived it, and the horizons with truths."""
    for _, rows in table.astype({"event": bool}).groupby("set"):
        failures = np.sort(np.repeat(rows["time"], rows["count"].astype(int) * rows["event"]))
        for shares in CUTS.items():
            cut, *ends = (failures[int(np.ceil(s * len(failures))) - 1] for s in (*shares, FAR))
            if (failures <= cut).sum() < FEWEST_FAILURES or ends[0] <= cut:
                continue
            seen = rows["event"] & (rows["time"] <= cut)
            data = pml.Lifetimes(np.minimum(rows["time"], cut), seen, weight=rows["count"])
            units = rows["count"][rows["time"] > cut].sum()
            truths = [round(units * (1 - survival(rows, e) / survival(rows, cut))) for e in ends]
            yield data, pml.Lifetimes([cut], [0], weight=[units]), np.subtract(ends, cut), truths


def scored(forecast, truths, units):
    lower, upper = forecast["lower"].to_numpy(), forecast["upper"].to_numpy()
    miss = np.maximum(np.maximum(lower - truths, truths - upper), 0)
    columns = {"covered": miss == 0, "score": (upper - lower + 40 * miss) / units}
    columns["collapsed"] = (lower > units / 2) & (np.array(truths) < units / 5)
    return pd.DataFrame(columns | {"width": (upper - lower) / units, "end": ["near", "far"]})


def summary(rows):
    how = {"covered": "mean", "score": ["mean", "median"], "width": ["mean", "size"]}
    how["collapsed"] = "sum"
    return pd.concat(rows).groupby(["drift", "end"], sort=False).agg(how).round(3).to_string()


def main(path=None, *drifts):
    warnings.simplefilter("ignore", pml.FitWarning)
    rows = []
    for data, fleet, horizons, truths in cuts(pd.read_csv(path) if path else pd.concat(bundled())):
        for drift in [float(drift) for drift in drifts] or [DRIFT]:
            forecast = pml.compare(data, drift=drift, progress=False).forecast(horizons, fleet)
            rows.append(scored(forecast, truths, fleet.n).assign(drift=drift))
    print(summary(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
