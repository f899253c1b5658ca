"""CPU seconds to read and fit a log of a million events, beside a million separate rows.

python examples/benchmarks/large_log.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lindley as pml

UNITS = 100_000


def seconds(path, **reading):
    """Return the time to read the file, and to fit a Weibull."""
    start = time.process_time()
    data = pml.read_lifetimes(path, time="hours", event="failed", **reading)
    read = time.process_time()
    pml.fit(pml.Weibull, data)
    return read - start, time.process_time() - read


def main():
    rng = np.random.default_rng(0)
    ages = 1000 * rng.standard_exponential((UNITS, 40)).cumsum(axis=1) ** 0.6
    ends = rng.uniform(3000, 4500, UNITS)
    unit, place = np.nonzero(np.column_stack([np.zeros(UNITS), ages[:, :-1]]) < ends[:, None])
    age, end = ages[unit, place], ends[unit]
    rows = pd.DataFrame({"hours": np.minimum(age, end).round(3), "failed": 1 * (age < end)})
    print(f"{len(rows):,} rows\n{'':16}{'read':>6}{'fit':>6}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for repair in None, "minimal", "renewal":
            numbers = rows.index if repair is None else unit
            rows.assign(serial=[f"P{n}" for n in numbers]).to_csv(path, index=False)
            reading = {"unit": "serial", "repair": repair} if repair else {}
            print(
                "{:16}{:6.2f}{:6.2f}".format(repair or "separate rows", *seconds(path, **reading))
            )


if __name__ == "__main__":
    main()
