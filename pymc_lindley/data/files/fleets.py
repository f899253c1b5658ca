"""A second file, of units that are running, which is read with the arguments for the data."""

from __future__ import annotations

from collections.abc import Sequence

from pymc_lindley.data.files import names, selection, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options
from pymc_lindley.data.files.roles.reading import ROLES


def arguments(given: Options, columns: Sequence[Column]) -> Options:
    """Keep those arguments for the data that suit the `columns` of the fleet too."""
    own = {column.name.lower(): column for column in columns}
    roles = {r: own[name] for r in ROLES if (name := str(given.get(r)).lower()) in own}
    if not roles.keys() & {"time", "start", "lower"}:
        numeric = [column for column in columns if column.numeric]
        ages = [c for c in numeric if c.role == "time" or names.words(c.name) == ["age"]]
        dated = [column for column in columns if column.dated]
        # Beside a time, an age is more likely a person's.
        ages = [column for column in ages if column.role] or ages
        if len(ages) == 1 and not any(column.role == "start" for column in numeric):
            roles["time"] = ages[0]
        elif len(dated) == 1 and not ages:
            roles["start"] = dated[0]
    failures = words.codes(map(str, given.get("failed", ())))
    renewals = words.codes(map(str, given.get("renewed", ())))
    logged = any(c.repeats and (c.identifies or c is roles.get("unit")) for c in columns)
    suits = {
        "running": True,
        "date_order": True,
        "drop_missing": True,
        "repair": logged,
        "spans": logged,
        "renewed": logged and any(column.codes & renewals for column in columns),
        "as_of": "time" not in roles or roles["time"].dated,
        "failed": "event" in roles or any(c.codes & failures for c in columns if not c.numeric),
    }
    found: Options = {role: column.key for role, column in roles.items()}
    where = selection.as_list(given.get("where", []))
    found["where"] = [text for text in where if text.partition("=")[0].lower() in own]
    return found | {name: given[name] for name in suits if suits[name] and name in given}
