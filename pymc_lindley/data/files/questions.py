"""Asking the user, with only answers that were tried and work."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from pymc_lindley.data.checks import RowError
from pymc_lindley.data.lifetimes import Lifetimes

# Arguments of `read_lifetimes`.
Options = dict[str, Any]

_FLAGS = {"weight": "count", "as_list": "list"}
# More readings than this make a message unreadable.
_MOST_SHOWN = 9
# Each trial reads the table again, so a file of many columns must not try every combination.
_MOST_TRIALS = 80


class Question(ValueError):  # noqa: N818
    """The file can be read in several ways. Each of `choices` holds arguments that pick one."""

    def __init__(self, reason: str, choices: Iterable[Options] = ()) -> None:
        super().__init__(reason)
        self.choices = list(choices)


@contextmanager
def offering(*choices: Options) -> Iterator[None]:
    """Turn an error about rows into a question, if there are other ways to read them."""
    try:
        yield
    except RowError as error:
        if not choices:
            raise
        raise Question(str(error), choices) from None


def flag(name: str) -> str:
    """Return the command-line flag of an argument."""
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def flags(options: Options) -> str:
    """Write arguments as they are typed in a shell."""
    parts = []
    for name, value in options.items():
        values = [] if value is True else value if isinstance(value, list) else [value]
        parts += [flag(name), *(shlex.quote(str(item)) for item in values)]
    return " ".join(parts)


class _Trials:
    """Follows each choice through any further questions to a finished reading."""

    def __init__(self, read: Callable[[Options], Lifetimes], given: Options) -> None:
        self.read, self.given, self.left = read, given, _MOST_TRIALS
        self.failure = ""
        self.untried = 0

    def readings(self, choice: Options) -> Iterator[tuple[Options, Lifetimes]]:
        if self.left == 0:
            return
        self.left -= 1
        try:
            yield choice, self.read(self.given | choice)
        except ValueError as error:
            further = [c for c in getattr(error, "choices", ()) if not c.keys() & choice.keys()]
            self.untried += len(further)
            for addition in further:
                self.untried -= 1
                yield from self.readings(choice | addition)
            self.failure = self.failure or str(error)


def with_answers(
    question: Question, read: Callable[[Options], Lifetimes], given: Options
) -> Question:
    """Return `question` with the choices that `read` accepts, and what each would give."""
    trials, found = _Trials(read, given), {}
    share = max(_MOST_SHOWN // max(len(question.choices), 1), 1)
    for choice in question.choices:
        for answer, data in islice(trials.readings(choice), share):
            found[f"{flags(answer)} ({data.describe()})"] = answer
        if len(found) >= _MOST_SHOWN:
            break
    if found:
        unsaid = trials.untried > 0 or trials.left == 0 or len(question.choices) > _MOST_SHOWN
        more = " Other columns or values can be named in the same way." * unsaid
        return Question(f"{question} Pass {'; or '.join(found)}.{more}", found.values())
    failure = trials.failure not in ("", str(question))
    return Question(f"{question} Read another way: {trials.failure}" if failure else str(question))
