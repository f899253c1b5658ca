"""Asking the user one short question, with a few answers that were tried and work."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pymc_lindley.data.checks import RowError

# Arguments of `read_lifetimes`.
Options = dict[str, Any]

_FLAGS = {"weight": "count", "as_list": "list"}
# More readings than this, or more characters, and nobody reads the question.
MOST_READINGS = 3
_LONGEST = 490
# Enough to follow each reading through a few further questions.
_MOST_TRIALS = 16


class Question(ValueError):  # noqa: N818
    """The file can be read in several ways. Each of `choices` holds arguments that pick one.

    If the doubt is only about a further column, `otherwise` holds arguments that leave it unused.
    """

    def __init__(
        self, reason: str, choices: Iterable[Options] = (), otherwise: Options | None = None
    ) -> None:
        super().__init__(reason)
        self.choices, self.otherwise = list(choices), otherwise


def doubt(reason: str, role: str, keys: Iterable[str], *others: Options) -> Question:
    """Return the question whether one of the columns `keys` has a role that none need have."""
    choices = [*({role: key} for key in keys), *others][: MOST_READINGS - 1]
    return Question(reason, [*choices, {role: "none"}], {role: "none"})


@contextmanager
def offering(
    *choices: Options, otherwise: Options | None = None, lines: Any = None
) -> Iterator[None]:
    """Turn an error about rows into a question, if there are other ways to read them.

    Pass `lines` if the error counts rows, and not yet the lines of the file.
    """
    try:
        yield
    except RowError as error:
        text = str(error if lines is None else error.located(lines))
        if not choices:
            raise
        if len(error.rows) > 1 and (
            error.advice or len(text) > _LONGEST / 3
        ):  # one example will do
            noun, first = text.removeprefix(f"{error.problem} in ").split()[:2]
            where = f"{noun[:-1]} {first.rstrip(',')}{error.shown[0]}"
            text = f"{error.problem} in {where} and {len(error.rows) - 1} more. {error.advice}"
        raise Question(text.strip(), choices, otherwise) from None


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


def as_warning(question: Question) -> str:
    """Word a question that was not put, since the caller named the time and the status."""
    others = [flags(choice) for choice in question.choices if choice != question.otherwise]
    advice = f"; otherwise pass {' or '.join(others[:2])}" if others else ""
    return f"{question} The file is read as with {flags(question.otherwise or {})}{advice}."


# From further arguments to those worth showing, and what they give if that is known.
Trial = Callable[[Options], tuple[Options, str]]


class _Trials:
    """Follows each choice through any further questions to a finished reading."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.left, self.failure = trial, _MOST_TRIALS, ""

    def readings(self, choice: Options) -> Iterator[tuple[Options, str]]:
        if self.left == 0:
            return
        self.left -= 1
        try:
            yield self.trial(choice)
        except ValueError as error:
            if not isinstance(error, Question):
                self.failure = self.failure or str(error)
            for addition in getattr(error, "choices", ())[:MOST_READINGS]:
                if not addition.keys() & {*choice, "drop_missing"}:
                    yield from self.readings(choice | addition)

    def best(self, choices: list[Options]) -> dict[str, tuple[Options, str]]:
        """Return one reading of each choice, and then second ones, until there are enough."""
        found: dict[str, tuple[Options, str]] = {}
        queue = [self.readings(choice) for choice in choices]
        while queue and len(found) < MOST_READINGS:
            if reading := next(branch := queue.pop(0), None):
                found[flags(reading[0])] = reading
                queue.append(branch)
        return found


def with_answers(question: Question, trial: Trial, table: str) -> Question:
    """Return `question` with the choices that work, and under it the `table` of columns."""
    trials, reason = _Trials(trial), str(question)
    found = trials.best(question.choices)
    # The readings in full, then without what they give, then fewer of them.
    for count, told in ((3, True), (3, False), (2, False), (1, False)):
        shown = list(found.items())[:count]
        offers = [text + f" ({gives})" * bool(told and gives) for text, (_, gives) in shown]
        advice = f"Pass {'; or '.join(offers)}."
        if len(reason) + len(advice) < _LONGEST:
            break
    if not found:
        needed = dict.fromkeys(flag(name) for choice in question.choices for name in choice)
        advice = f"Settle it with {' or '.join(needed)}." * bool(needed)
        if trials.failure not in ("", reason) and len(reason + trials.failure) < _LONGEST - 80:
            advice += f" Read another way: {trials.failure}"
    text = reason + ("\n" if "\n" in reason else " ") + advice
    return Question(f"{text.rstrip()}\n{table}".rstrip(), [answer for _, (answer, _) in shown])
