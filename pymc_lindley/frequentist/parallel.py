"""Running blocks of work on any executor, with a progress bar."""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

# Blocks handed to the executor at a time.
_IN_FLIGHT = 256


@contextlib.contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that advances a bar on standard error; by default, in a terminal."""
    if not (sys.stderr.isatty() if show is None else show):
        yield lambda: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=show is None, redirect_stdout=False
    ) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda: bar.advance(task)


def run_all(
    function: Callable[..., Any],
    tasks: Sequence[tuple],
    executor: Any,
    label: str,
    progress: bool | None,
) -> list:
    """Return ``function(*task)`` for each task, in order. An error or Ctrl-C cancels the rest."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    results: list = [None] * len(tasks)
    waiting, running = enumerate(tasks), dict[Future, int]()
    with progress_bar(label, len(tasks), progress) as advance:
        if executor is None:
            for index, task in waiting:
                results[index] = function(*task)
                advance()
        try:
            while True:
                for index, task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                    running[executor.submit(function, *task)] = index
                if not running:
                    return results
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    results[running.pop(future)] = future.result()
                    advance()
        finally:
            for future in running:
                future.cancel()


def entropy(seed: Any) -> int:
    """Return an integer for `seed`: itself, or a draw from a generator or the system."""
    if isinstance(seed, int | np.integer):
        if seed < 0:
            raise ValueError(f"seed must not be negative; got {seed}.")
        return int(seed)
    return int(np.random.default_rng(seed).integers(2**32))


def replicate_blocks(
    replicates: int, n: int, seed: int
) -> list[tuple[int, np.random.SeedSequence]]:
    """Cut replicates into blocks, each with its own random stream.

    Sizes depend on `n` alone, so results do not depend on who runs the blocks.
    """
    if replicates < 1 or replicates != int(replicates):
        raise ValueError(
            f"The number of replicates must be a whole number from 1; got {replicates}."
        )
    size = int(np.clip(100_000 // n, 1, 250))
    return [
        (min(size, int(replicates) - start), np.random.SeedSequence(seed, spawn_key=(n, start)))
        for start in range(0, int(replicates), size)
    ]
