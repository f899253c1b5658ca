"""Trying the answers to a question, so that only those that work are offered."""

from __future__ import annotations

import textwrap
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
_BEHIND, _LEAST = 4.0, -1.5
# If the offers hold less than this share of the odds of all guesses, they are arbitrary.
_CONVINCING = 0.25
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
    return (
        data.n,
        data.repair,
        data.mode is None,
        *(None if a is None else a.tobytes() for a in arrays),
    )


class _Trials:
    """Follows each answer through any further questions to data that can be fitted."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.left = sample, _MOST_TRIALS
        # Why the likeliest answer does not work, if it does not.
        self.failure, self.worked = "", False

    def follow(self, choice: Options, guessed: bool) -> Iterator[tuple[Options, Tried]]:
        """Yield the readings that one answer leads to."""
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
            if not (self.failure or self.worked):
                self.failure = f"With {flags(choice)}, {error}"
        else:
            self.worked = True
            yield (choice | tried.confirming if guessed else choice), tried

    def _convincing(self, question: Question, choice: Options) -> list[Options]:
        """Return the guesses worth trying: none, if too many are about as good as the best."""
        found = self.sample.guesses(choice)
        if not found or (found[0].points < _LEAST and not question.choices):
            return []
        odds = np.exp([guess.points - found[0].points for guess in found])
        if odds[:MOST_OFFERS].sum() < _CONVINCING * odds.sum():
            return []
        return [guess.flags for guess in found if guess.points >= found[0].points - _BEHIND]

    def answers(
        self, question: Question, choice: Options, guessed: bool = False
    ) -> Iterator[tuple[Options, Tried]]:
        """Yield one reading for each answer to a question, and then second ones."""
        suggested = self._convincing(question, choice) if question.of_columns else []
        branches = [self.follow(choice | guess, True) for guess in suggested[:_MOST_TRIALS]]
        own = [self.follow(choice | answer, guessed) for answer in question.choices]
        # A good guess that meets a further question is worth more than a poor one that does not.
        for branch in branches:
            yield from branch
        while own:
            if reading := next(branch := own.pop(0), None):
                yield reading
                own.append(branch)

    def shortest(self, choice: Options, tried: Tried, question: Question) -> Options:
        """Leave out the arguments without which the file is read in the same way."""
        whole = self.sample.is_whole(choice)
        kept = set() if question.of_columns else {name for own in question.choices for name in own}
        timed = bool(question.otherwise) and "time" not in (question.otherwise or {})
        for name in reversed(list(choice)):
            spare = self.sample.goes_without_saying(name, choice[name])
            spare |= whole and (choice[name] == "none" or (name == "time" and timed))
            if len(choice) == 1 or not spare or name in _ALWAYS_SHOWN or name in kept:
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


def _offers(question: Question, trials: _Trials) -> list[tuple[Options, Tried]]:
    """Return a few different readings."""
    found: dict[object, tuple[Options, Tried]] = {}
    for choice, tried in trials.answers(question, {}):
        # The stated answers to a question are all shown, even if a sample cannot tell them apart.
        found.setdefault(
            _content(tried.data) if question.of_columns else flags(choice), (choice, tried)
        )
        if len(found) == MOST_OFFERS:
            break
    offers = list(found.values())
    if question.of_columns and question.otherwise:  # the user may always stand by the first reading
        trials.left = _MOST_TRIALS
        first = next(trials.follow(question.otherwise, False), None)
        if first and _content(first[1].data) not in found:
            offers = [*offers[: MOST_OFFERS - 1], first]
    return offers


def _worded(question: Question, trials: _Trials) -> list[tuple[Options, str]]:
    """Return the arguments of each offer, with what they give if that is known."""
    found = {}
    for choice, tried in _offers(question, trials):
        short, gives = trials.shortest(choice, tried, question), f" ({tried.data.describe()})"
        if not trials.sample.is_whole(short):
            # A sample shows neither the counts, nor the last date, nor the order of all the dates.
            later = {"as_of", "date_order"} - {next(iter(short))}
            short, gives = {name: short[name] for name in short if name not in later}, ""
        found[flags(short)] = short, gives
    return list(found.values())


def with_answers(question: Question, sample: Sample) -> Question:
    """Return `question` with the answers that work."""
    trials, reason = _Trials(sample), str(question)
    offers = _worded(question, trials)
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
    if trials.failure and (question.of_columns or not offers):
        room = max(LONGEST - len(reason) - len(advice), 0)
        advice += (
            " " + textwrap.shorten(trials.failure, room, placeholder=" ...") if room > 60 else ""
        )
    text = reason + ("\n" if "\n" in reason else " ") + advice
    return Question(text.rstrip(), [choice for choice, _ in shown])
