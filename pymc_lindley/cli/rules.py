"""What each flag needs and excludes. A flag that would have no effect is refused, before any work.

A rule speaks of facts: that a flag was given, or that the command as a whole is one of `Case`.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

from pymc_lindley.cli.reading import READING
from pymc_lindley.data.files.questions import flag


class Case(Enum):
    """A fact that no single flag states. Its value names it in a refusal."""

    PREDICT = "predict"
    FIT = "fit"
    COMPARE = "compare; use predict or fit, which sample one family"
    SAMPLING = "--bayes"
    ONE_FAMILY = "--family"
    GROUP_TERM = "a term such as (1|lot)"
    GROUPS = "--by"
    GROUPS_APART = "--by, unless the groups share a model (--pool)"
    TABLE_OF_GROUPS = "the table of groups; use predict, with a question such as --life 10"
    BOOTSTRAP_INTERVALS = "--ci bootstrap"
    LIKELIHOOD_INTERVALS = "that --ci, since only the bootstrap serves every estimator"
    OTHER_ESTIMATOR = "--method"
    LATEX = "--format latex"
    FORECAST = "--forecast HORIZON"
    NO_FIGURES_OF_LIFE = "a forecast or a decision alone; it is for --at, --life or --mean"
    NO_USE_FOR_CONDITIONS = "--forecast alone, which takes each running unit at its own conditions"
    RISKS_WITHOUT_HORIZON = "--risks without a horizon"
    SAVED_FILE = "a saved file"
    SAVED_RESULT = "a saved result, which is not fitted again"
    SAVED_AND_NOT_SAMPLED = "a saved result, unless --bayes samples it"
    SAVED_DRAWS = "saved draws, which are not sampled again"
    SAVED_WITHOUT_FITS = "a saved result whose intervals come from draws"
    SAVED_GROUPS = "saved groups"
    SAVED_MODES = "saved failure modes"


Fact = str | Case


class Rule(NamedTuple):
    """Any of `flags` needs one of `needs`, and none of `excludes`; if there is a `when`, then."""

    flags: list[Fact]
    needs: tuple[Fact, ...] = ()
    excludes: tuple[Fact, ...] = ()
    when: Case | None = None


RULES = [
    # The model
    Rule(["--fixed"], needs=(Case.ONE_FAMILY,), excludes=(Case.SAVED_RESULT,)),
    Rule(
        ["--families", "--weights", "--drift"],
        excludes=("--family", Case.GROUP_TERM, Case.SAVED_RESULT),
    ),
    Rule(["--weights", "--drift"], excludes=("--by-mode", "--pool")),
    Rule(["--drift"], excludes=("--bayes",), when=Case.PREDICT),
    Rule(["--prior"], excludes=(Case.SAVED_AND_NOT_SAMPLED, Case.SAVED_DRAWS)),
    Rule(["--prior"], excludes=("--by-mode",), when=Case.FIT),
    Rule(["--family", "--bayes"], excludes=(Case.SAVED_MODES, Case.SAVED_GROUPS)),
    Rule([Case.GROUP_TERM], excludes=(Case.COMPARE,)),
    Rule(
        [Case.OTHER_ESTIMATOR],
        needs=(Case.ONE_FAMILY,),
        excludes=(
            *("--prior", "--pool", Case.SAMPLING, "--formula", "--versus", "--by-mode", "--engine"),
            *(Case.LIKELIHOOD_INTERVALS, Case.SAVED_RESULT),
        ),
    ),
    # Sampling and intervals
    Rule(["--draws", "--tune", "--chains"], needs=(Case.SAMPLING,), excludes=(Case.SAVED_DRAWS,)),
    Rule(["--save-posterior"], needs=(Case.SAMPLING,)),
    Rule(["--bayes", "--bootstrap", "--engine", Case.BOOTSTRAP_INTERVALS], excludes=("--by-mode",)),
    Rule(
        ["--ci"],
        excludes=(Case.SAMPLING, "--prior", "--by-mode", "--versus", Case.SAVED_WITHOUT_FITS),
        when=Case.PREDICT,
    ),
    # Groups and modes
    Rule(["--pool"], needs=("--by",)),
    Rule(["--by-mode", "--bootstrap", "--engine", "--bayes-families"], excludes=(Case.GROUPS,)),
    Rule(["--sales", "--without"], excludes=(Case.GROUPS,)),
    Rule(["--bayes", Case.GROUP_TERM], excludes=(Case.GROUPS_APART,)),
    Rule(["--ci", "--versus"], excludes=(Case.TABLE_OF_GROUPS,)),
    Rule(["--without"], needs=("--by-mode", Case.SAVED_MODES)),
    # Decisions
    Rule(["--discount", "--minimal-repair"], needs=("--replace",)),
    Rule(["--require", "--replace"], excludes=("--versus", "--given")),
    # The units in service
    Rule(["--sales", "--by-period", Case.RISKS_WITHOUT_HORIZON], needs=(Case.FORECAST,)),
    Rule(["--spares", "--cost"], needs=(Case.FORECAST,)),
    Rule(["--fleet", "--usage"], needs=(Case.FORECAST, "--risks")),
    Rule(["--given", "--ci"], excludes=(Case.NO_FIGURES_OF_LIFE,)),
    Rule(["--use"], excludes=(Case.NO_USE_FOR_CONDITIONS,)),
    # Files
    Rule([Case.LATEX], excludes=("--by", "--by-mode", "--prior", Case.GROUP_TERM)),
    Rule(["--title"], needs=("--report", "--plot")),
    Rule([flag(name) for name in (*READING, "rounded")], excludes=(Case.SAVED_FILE,)),
]


def _named(fact: Fact) -> str:
    return fact.value if isinstance(fact, Case) else fact


def check(facts: Collection[Fact]) -> None:
    """Refuse the first of `RULES` that the `facts` break."""
    for rule in RULES:
        given = [fact for fact in rule.flags if fact in facts]
        if not given or (rule.when and rule.when not in facts):
            continue
        name = _named(given[0])
        name = name[0].upper() + name[1:]
        for other in rule.excludes:
            if other in facts:
                raise ValueError(f"{name} does not go with {_named(other)}.")
        if rule.needs and not any(need in facts for need in rule.needs):
            raise ValueError(f"{name} needs {' or '.join(map(_named, rule.needs))}.")
