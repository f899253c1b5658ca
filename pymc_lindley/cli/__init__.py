"""The ``pymc-lindley`` command: argument parsing and printing."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from pymc_lindley.cli import inputs
from pymc_lindley.cli.advice import in_flags
from pymc_lindley.cli.arguments import build_parser
from pymc_lindley.cli.commands import (
    catalogue,
    compare,
    fit,
    groups,
    plan,
    predict,
    reproduce,
    simulate,
)
from pymc_lindley.cli.options import settled
from pymc_lindley.cli.output import Output, check_outputs
from pymc_lindley.cli.progress import heartbeat
from pymc_lindley.cli.values import note
from pymc_lindley.report import export
from pymc_lindley.storage.atomic import write_whole

_WITH_DATA = {"compare": compare.run, "fit": fit.run, "predict": predict.run}
_WITHOUT_DATA = {
    "plan": plan.run,
    "simulate": simulate.run,
    "reproduce": reproduce.run,
    "list": catalogue.run,
}
_OUT_OF_MEMORY = (
    "The machine ran out of memory. Close other programs, or make the job smaller: merge equal "
    "rows into counts, leave out unused columns, or take fewer families or draws."
)


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    note(f"warning: {in_flags(str(message))}")


def _output(given: Namespace) -> Output:
    if given.command in _WITHOUT_DATA:
        return _WITHOUT_DATA[given.command](given)
    options = settled(given)
    run = groups.run if options.by else _WITH_DATA[options.command]
    return run(options, inputs.read(options))


def _formatted(output: Output, form: str) -> str:
    if form == "json":
        return export.to_json(output.record)
    if form == "table":
        return output.text + "\n"
    for sentence in output.aside:
        note(in_flags(sentence))
    if form == "csv":
        return export.to_csv(output.table)
    if output.latex is None:
        raise ValueError("This result has no table for print; --format csv gives its figures.")
    return output.latex()


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return _OUT_OF_MEMORY
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return in_flags(str(error))


def _run(options: Namespace) -> None:
    check_outputs(options)
    # Libraries draw progress on standard output, which is for results alone.
    with heartbeat(), contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("ignore", FutureWarning)
        text = _formatted(_output(options), options.format)
    if options.output:
        write_whole(options.output, text)
    else:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 2 for a mistake, 130 for Ctrl-C."""
    try:
        _run(build_parser().parse_args(argv))
    except KeyboardInterrupt:
        note("pymc-lindley: interrupted")
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError) as error:
        for line in f"pymc-lindley: error: {_reason(error)}".split("\n"):
            note(line)
        return 2
    return 0
