"""The ``pymc-lindley`` command: argument parsing and printing."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from pymc_lindley.cli.arguments import build_parser
from pymc_lindley.cli.commands import catalogue, compare, fit, predict, reproduce, simulate
from pymc_lindley.cli.output import check_outputs
from pymc_lindley.cli.progress import heartbeat
from pymc_lindley.cli.values import note
from pymc_lindley.report import export
from pymc_lindley.storage.atomic import write_whole

_COMMANDS = {
    "compare": compare.run,
    "fit": fit.run,
    "predict": predict.run,
    "simulate": simulate.run,
    "reproduce": reproduce.run,
    "list": catalogue.run,
}


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    note(f"warning: {message}")


def _run(options: Any) -> None:
    check_outputs(options)
    # Libraries draw progress on standard output, which is for results alone.
    with heartbeat(), contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("ignore", FutureWarning)
        output = _COMMANDS[options.command](options)
    for sentence in output.aside if options.format == "csv" else ():
        note(sentence)
    if options.format == "json":
        text = export.to_json(output.record)
    else:
        text = export.to_csv(output.table) if options.format == "csv" else output.text + "\n"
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
        named = isinstance(error, OSError) and error.filename
        reason = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        for line in f"pymc-lindley: error: {reason}".split("\n"):
            note(line)
        return 2
    return 0
