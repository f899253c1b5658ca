"""JSON and CSV keep every key and column that the release 395333d wrote.

`cli_keys.json` has, for each command, the header of that release's CSV and `keys` of its JSON.
"""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from tests.test_cli import run, strict_json  # noqa: F401

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "cli_keys.json").read_text(encoding="utf-8"))


def keys(value, path=""):
    """Return the keys at each place in a record. Rows of one quantity share a place."""
    found = {}
    if isinstance(value, dict):
        found[path] = set(value)
        parts = [keys(item, f"{path}/{key}") for key, item in value.items() if key != "shares"]
    else:
        rows = [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []
        parts = [keys(row, f"{path}[{row.get('quantity') or ''}]") for row in rows]
    for part in parts:
        for place, names in part.items():
            found.setdefault(place, set()).update(names)
    return found


def marked(command):
    samples = "--draws" in command
    return pytest.param(command, marks=[pytest.mark.slow] if samples else [])


@pytest.mark.parametrize("command", [marked(command) for command in RELEASED])
def test_no_key_or_column_is_lost(run, command):  # noqa: F811
    for path in HERE.parent.glob("docs/examples/*.csv"):
        shutil.copy(path, ".")
    header = next(csv.reader(io.StringIO(run(f"{command} --format csv").out)))
    columns = RELEASED[command]["csv"].split(",")
    assert [name for name in header if name in columns] == columns
    found = keys(strict_json(run(f"{command} --format json").out))
    for place, names in RELEASED[command]["json"].items():
        assert set(names.split(",")) <= found.get(place, set()), place
