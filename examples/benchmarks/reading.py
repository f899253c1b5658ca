"""CPU time to read a log of repairs, and to refuse a file, against a plain reading.

python examples/benchmarks/reading.py [EVENTS]
"""

import io
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml

EVENTS_PER_UNIT = 10


def seconds(content: bytes, refused: bool = False, fit: bool = False, **options: Any) -> float:
    start = time.process_time()
    try:
        data = pml.read_lifetimes(io.BytesIO(content), **options)
    except ValueError:
        if not refused:
            raise
    else:
        assert not refused
        if fit:
            pml.fit("Weibull", data)
    return time.process_time() - start


def main(events: int) -> None:
    rng, row = np.random.default_rng(0), np.arange(events)
    ages = rng.exponential(100, (events // EVENTS_PER_UNIT, EVENTS_PER_UNIT)).cumsum(axis=1)
    failed = (row + 1) % EVENTS_PER_UNIT > 0
    log = pd.DataFrame({"id": row, "hours": ages.ravel().round(1) + 1, "status": failed * 1})
    rows = seconds(log.to_csv(index=False).encode(), fit=True)
    log["id"] //= EVENTS_PER_UNIT
    histories = seconds(log.to_csv(index=False).encode(), fit=True, unit="id", repair="minimal")
    print(f"Read and fit {events:,} rows: {rows:.1f} s as units, {histories:.1f} s as a log")

    size = 50_000
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=size), "D")
    unclear = pd.DataFrame(
        {name: rng.uniform(1, 900, size).round(1) for name in ("aa", "bb", "price")}
        | {name: rng.integers(2, size=size) for name in ("p", "q")}
        | {"first": days, "second": days + pd.Timedelta(days=9)}
    )
    unclear.head(5000).to_excel(workbook := io.BytesIO(), index=False)
    files = {"50,000 rows": unclear.to_csv(index=False).encode(), "workbook": workbook.getvalue()}
    for name, content in files.items():
        named, refusal = seconds(content, time="aa", event="p"), seconds(content, refused=True)
        print(f"{name}: {named:.2f} s with the columns named, {refusal:.2f} s to refuse")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
