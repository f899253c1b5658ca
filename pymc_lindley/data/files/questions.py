"""Questions to the user, and the doubts that may become one."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import Any, NamedTuple

from pymc_lindley.data.checks import RowError

# Arguments of `read_lifetimes`.
Options = dict[str, Any]

_FLAGS = {"weight": "count", "as_list": "list", "wear_path": "path"}
# More characters than this, and nobody reads the question.
LONGEST = 490


class Question(ValueError):  # noqa: N818
    """The file can be read in several ways. Each of `choices` holds arguments that pick one.

    If the question is only about a further column, `otherwise` holds arguments that leave it
    unused. If it is `of_columns`, it asks which column holds what, and the values suggest answers.
    """

    def __init__(
        self,
        reason: str,
        choices: Iterable[Options] = (),
        otherwise: Options | None = None,
        of_columns: bool = False,
    ) -> None:
        super().__init__(reason)
        self.choices, self.otherwise, self.of_columns = list(choices), otherwise, of_columns


class Strength(Enum):
    """How strongly something speaks against a reading."""

    WEAK = "warn"
    STRONG = "ask; or warn, if the user named the columns"
    DECISIVE = "take the other reading, and say so"


class Doubt(NamedTuple):
    """Something in the file that a reading leaves unexplained.

    Each of `others` holds the arguments of a reading that would explain it, and `keep` those
    that confirm the present one. `of_columns` is as for a `Question`.
    """

    reason: str
    strength: Strength
    others: Sequence[Options] = ()
    keep: Options | None = None
    of_columns: bool = False

    def as_question(self) -> Question:
        """Return the question that settles it."""
        choices = [*self.others[:2], self.keep] if self.keep else self.others
        return Question(self.reason, choices, self.keep, self.of_columns)

    def as_warning(self) -> str:
        """Word it for a user who is not asked."""
        others = " or ".join(map(flags, self.others[:2]))
        if self.strength is Strength.STRONG and self.keep:
            advice = f"; otherwise pass {others}" if others else ""
            return f"{self.reason} The file is read as with {flags(self.keep)}{advice}."
        return f"{self.reason} If it is, pass {others}." if others else self.reason

    def as_settled(self) -> str:
        """Say that the other reading was taken."""
        advice = f"; otherwise pass {flags(self.keep)}" if self.keep else ""
        return f"{self.reason} The file is read as with {flags(self.others[0])}{advice}."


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
        if len(error.rows) > 1 and (error.advice or len(text) > LONGEST / 3):
            where = error.first  # one example will do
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
