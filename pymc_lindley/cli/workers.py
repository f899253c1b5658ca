"""The executor that ``--jobs`` or ``--scheduler`` asks for."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def _start(pool: ProcessPoolExecutor) -> None:
    """Start the workers, holding back a Ctrl-C until they run: Python drops one during a fork."""
    if threading.current_thread() is not threading.main_thread():
        return
    held: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        pool.submit(int).result()
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        signal.raise_signal(signal.SIGINT)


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
            _start(pool)
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
