"""The executor that ``--jobs`` or ``--scheduler`` asks for."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any


@contextlib.contextmanager
def executor(jobs: int, scheduler: str | None) -> Iterator[Any]:
    """Yield an executor, or None to work in this process."""
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError("--scheduler needs Dask: install the extra 'dask'.") from None
        with Client(scheduler, timeout=10, set_as_default=False) as client:
            yield client
    elif jobs == 1:
        yield None
    else:
        # Ctrl-C reaches the workers too; only this process should answer it.
        pool = ProcessPoolExecutor(
            jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
