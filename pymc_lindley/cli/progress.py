"""A sign of life in the terminal, during any step that draws no progress bar of its own."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO

# Seconds of silence before the line appears. With Python's start, that is about two.
_PATIENCE = 1.0
_REDRAW_EVERY = 0.2

# What the command is doing, innermost last.
_steps = ["Working"]


@contextlib.contextmanager
def step(label: str) -> Iterator[None]:
    """Name the work in hand."""
    _steps.append(label)
    try:
        yield
    finally:
        _steps.pop()


def _nutpie_is_drawing() -> bool:
    """Tell whether nutpie is sampling. Its bar goes to the terminal without ``sys.stderr``."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)
    return frame is not None and frame.f_globals.get("__name__") == "nutpie.sample"


class _Terminal:
    """Standard error, with a line that shows while nothing else is written and then gives way."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lock, self._process = stream, threading.RLock(), os.getpid()
        self._started = self._last_write = time.monotonic()
        self.shown = ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if os.getpid() != self._process:  # a worker, forked perhaps while the lock was held
            return self._stream.write(text)
        with self._lock:
            self.show("")
            self._last_write = time.monotonic()
            return self._stream.write(text)

    def show(self, line: str) -> None:
        if line != self.shown:
            self._stream.write(f"\r{' ' * len(self.shown)}\r{line}\r")
            self._stream.flush()
            self.shown = line

    def beat(self, finished: threading.Event) -> None:
        while not finished.wait(_REDRAW_EVERY):
            with self._lock:
                now, label = time.monotonic(), _steps[-1]
                due = now - self._last_write > _PATIENCE and not _nutpie_is_drawing()
                self.show(f"{label}... {now - self._started:.0f} s (Ctrl-C stops)" if due else "")


@contextlib.contextmanager
def heartbeat() -> Iterator[None]:
    """Show the current step and the time so far, if standard error is a silent terminal."""
    if not sys.stderr.isatty():
        yield
        return
    terminal, finished = _Terminal(sys.stderr), threading.Event()
    thread = threading.Thread(target=terminal.beat, args=(finished,), daemon=True)
    thread.start()
    try:
        with contextlib.redirect_stderr(terminal):  # type: ignore[type-var]
            yield
    finally:
        finished.set()
        thread.join()
        terminal.show("")
