"""Trying the answers to a question, so that only those that work are offered."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from pymc_lindley.data.files.offers.guesses import Guess
from pymc_lindley.data.files.questions import LONGEST, Options, Question, flag, flags
from pymc_lindley.data.lifetimes import Lifetimes

# More readings than this, and nobody reads the question.
MOST_OFFERS = 3
# Enough to follow each reading through a few further questions.
_MOST_TRIALS = 24
# A guess this many points behind the best is not worth showing, nor any guess under the least.
_BEHIND, _LEAST = 4.0, -2.5
# If the offers hold less than this share of the odds of all guesses, they are arbitrary.
_CONVINCING = 0.15
# An offer would be hard to follow without these.
_ALWAYS_SHOWN = ("lower", "upper", "start", "end", "mode")
_NAME_THEM = (
    "Name the column of times with --time, and the one that marks failures with --event "
    "(--event none if every unit failed)."
)


class Tried(NamedTuple):
    """The data that some arguments give, and the warnings that come with them.

    `confirming` holds the further arguments that rule out the other uses of spare columns.
    """

    data: Lifetimes
    warnings: list[str]
    confirming: Options


class Sample(Protocol):
    """The rows of a file on which answers are tried."""

    def is_whole(self, choice: Options) -> bool:
        """Tell whether they are all the rows."""

    def read_with(self, choice: Options, guessed: bool = False) -> Tried:
        """Read them with further arguments. If those were `guessed`, so were their rivals."""

    def check_fit(self, data: Lifetimes) -> None:
        """Raise a ValueError if the data cannot be fitted."""

    def guesses(self, choice: Options) -> list[Guess]:
        """Return the readings that the values suggest, beside further arguments."""

    def goes_without_saying(self, name: str, value: object) -> bool:
        """Tell whether an argument only repeats what the headings say."""


def _content(data: Lifetimes) -> tuple:
    """Return what tells the data of two readings apart."""
    arrays = (data.lower, data.upper, data.weight, data.entry, data.cutoff)
    return data.n, data.repair, *(None if a is None else a.tobytes() for a in arrays)


class _Trials:
    """Follows each answer through any further questions to data that can be fitted."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.left, self.failure = sample, _MOST_TRIALS, ""

    def _follow(self, choice: Options, guessed: bool) -> Iterator[tuple[Options, Tried]]:
        if self.left == 0:
            return
        self.left -= 1
        try:
            tried = self.sample.read_with(choice, guessed)
            self.sample.check_fit(tried.data)
        except Question as question:
            if not (guessed and question.of_columns):
                # Rows are left out only in answer to a question that names them.
                more = [c for c in question.choices if not c.keys() & {*choice, "drop_missing"}]
                yield from self.answers(
                    Question("", more, None, question.of_columns), choice, guessed
                )
        except ValueError as error:
            self.failure = self.failure or str(error)
        else:
            yield (choice | tried.confirming if guessed else choice), tried

    def _convincing(self, choice: Options) -> list[Options]:
        """Return the guesses worth trying: none, if too many are about as good as the best."""
        found = self.sample.guesses(choice)
        if not found or found[0].points < _LEAST:
            return []
        odds = np.exp([guess.points - found[0].points for guess in found])
        if odds[:MOST_OFFERS].sum() < _CONVINCING * odds.sum():
            return []
        return [guess.flags for guess in found if guess.points >= found[0].points - _BEHIND]

    def answers(
        self, question: Question, choice: Options, guessed: bool = False
    ) -> Iterator[tuple[Options, Tried]]:
        """Yield one reading for each answer to a question, and then second ones."""
        suggested = self._convincing(choice) if question.of_columns else []
        branches = [self._follow(choice | guess, True) for guess in suggested[:_MOST_TRIALS]]
        own = [self._follow(choice | answer, guessed) for answer in question.choices]
        # A good guess that meets a further question is worth more than a poor one that does not.
        for branch in branches:
            yield from branch
        while own:
            if reading := next(branch := own.pop(0), None):
                yield reading
                own.append(branch)

    def shortest(self, choice: Options, tried: Tried) -> Options:
        """Leave out the arguments without which the file is read in the same way."""
        whole = self.sample.is_whole(choice)
        for name in reversed(list(choice)):
            spare = self.sample.goes_without_saying(name, choice[name])
            spare |= whole and (name == "time" or choice[name] == "none")
            if len(choice) == 1 or not spare or name in _ALWAYS_SHOWN:
                continue
            if name == "event" and choice.keys() & {"inspected", "censored"}:
                continue
            fewer = {key: value for key, value in choice.items() if key != name}
            try:
                again = self.sample.read_with(fewer)
            except ValueError:
                continue
            if _content(again.data) == _content(tried.data) and again.warnings == tried.warnings:
                choice = fewer
        return choice


def _offers(question: Question, trials: _Trials) -> list[tuple[Options, str]]:
    """Return a few different readings, each with what it gives if that is known."""
    found: dict[tuple, tuple[Options, str]] = {}
    for choice, tried in trials.answers(question, {}):
        # The stated answers to a question are all shown, even if a sample cannot tell them apart.
        key = _content(tried.data) if question.of_columns else (flags(choice),)
        if key in found:
            continue
        choice = trials.shortest(choice, tried) if question.of_columns else choice
        if trials.sample.is_whole(choice):
            found[key] = choice, f" ({tried.data.describe()})"
        else:  # a sample shows neither the counts, nor the last date, nor the order of all dates
            later = {"as_of", "date_order"} - {next(iter(choice))}
            found[key] = {name: choice[name] for name in choice if name not in later}, ""
        if len(found) == MOST_OFFERS:
            break
    return list({flags(choice): (choice, gives) for choice, gives in found.values()}.values())


def with_answers(question: Question, sample: Sample) -> Question:
    """Return `question` with the answers that work."""
    trials, reason = _Trials(sample), str(question)
    offers = _offers(question, trials)
    # The readings in full, then without what they give, then fewer of them.
    for count, told in ((3, True), (3, False), (2, False), (1, False)):
        shown = offers[:count]
        texts = [flags(choice) + (gives if told else "") for choice, gives in shown]
        advice = f"Pass {'; or '.join(texts)}."
        if len(reason) + len(advice) < LONGEST:
            break
    if not offers:
        needed = dict.fromkeys(flag(name) for choice in question.choices for name in choice)
        advice = f"Settle it with {' or '.join(needed)}." if needed else ""
        advice = _NAME_THEM if question.of_columns else advice
        if (
            trials.failure not in ("", reason)
            and len(reason + advice + trials.failure) < LONGEST - 20
        ):
            advice += f" Read another way: {trials.failure}"
    text = reason + ("\n" if "\n" in reason else " ") + advice
    return Question(text.rstrip(), [choice for choice, _ in shown])
