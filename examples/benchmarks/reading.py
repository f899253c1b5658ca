"""CPU time to read a long file, a wide one and a log, and to refuse a file, each beside a peer.

python examples/benchmarks/reading.py [EVENTS]
"""

import io
import resource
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


def by_pandas(content: bytes) -> float:
    start = time.process_time()
    pd.read_csv(io.BytesIO(content))
    return time.process_time() - start


def sizes() -> None:
    rng = np.random.default_rng(0)
    hours = np.ceil(1000 * rng.weibull(1.5, 100_000)).astype(int)
    block = pd.DataFrame({"time": hours, "event": rng.integers(2, size=len(hours))})
    long = b"time,event\n" + block.to_csv(index=False, header=False).encode() * 100
    peer, start = by_pandas(long), time.process_time()
    data = pml.read_lifetimes(io.BytesIO(long))
    read = time.process_time()
    pml.fit("Weibull", data)
    fit = time.process_time() - read
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # in kB on Linux
    print(
        f"10 million rows: {read - start:.1f} s to read, {peer:.1f} s by pandas, {fit:.1f} s to "
        f"fit, in {peak:.2f} GB"
    )
    genes = pd.DataFrame(rng.normal(50, 9, (60, 5000)).round(2)).add_prefix("g")
    wide = pd.concat([block.head(60), genes], axis=1).to_csv(index=False).encode()
    ours = seconds(wide, time="time", event="event")
    print(f"60 rows by 5,000 columns: {ours:.1f} s, and {by_pandas(wide):.2f} s by pandas")
    columns = seconds(b"time" + b",x" * 100_000 + b"\n5,1\n", refused=True)
    count = seconds(b"hours,count\n5,1\n9,1e9\n", refused=True, repair="minimal")
    print(f"To refuse 100,000 columns: {columns:.2f} s; a count of 1e9 in a log: {count:.2f} s")


def main(events: int) -> None:
    sizes()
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
