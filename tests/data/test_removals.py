"""Units that leave service without failing, and others that only seem to have failed."""

import json
import pickle

import numpy as np
import pytest

from pymc_lindley.data import plain, state
from tests.data.test_files import read

AS_OF = {"as_of": "2024-01-31"}


def removals(*reasons, running="", heading="Reason"):
    """Return a unit removed after 1, 2, ... days for each reason, and two that ran 30 days."""
    rows = [f"2024-01-01,2024-01-{day:02},{reason}" for day, reason in enumerate(reasons, 2)]
    return "\n".join([f"Installed,Removed,{heading}", *rows, *[f"2024-01-01,,{running}"] * 2])


def test_a_survivor_with_a_removal_date_has_left_service():
    data = read(removals(1, 0, 1, 0, running=0, heading="failed"), **AS_OF)
    expected = [False, True, False, True, False, False]
    stored = state.from_state(json.loads(plain.dumps(state.to_state(data))))
    for copy in (data, stored, pickle.loads(pickle.dumps(data)), data.rounded(), data.by_unit()):
        assert copy.removed.tolist() == expected
    assert data.take([3, 4, 1]).removed.tolist() == [True, False, True]
    assert data.take([0, 4]).removed is None
    assert "2 removed without failing" in data.source


@pytest.mark.parametrize(
    "text",
    [
        removals(1, 0, 1, running=0, heading="failed").replace(",,", ",2024-01-20,"),
        removals("Failed", "Running", running="Running", heading="Status"),
        removals(1, 0, running=0, heading="failed").replace("01-03", "01-31"),
    ],
)
def test_the_date_on_which_a_unit_was_last_seen_is_no_removal(text):
    data = read(text, **AS_OF)
    assert data.removed is None
    assert np.isinf(data.upper).sum() == 3
