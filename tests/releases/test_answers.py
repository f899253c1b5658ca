"""The answers on record are still given. See answers.py for how to list and accept a change."""

import pytest

from tests.releases.answers import NAMES, REFUSED, answers, differences, recorded

RECORD = recorded()


@pytest.mark.parametrize("name", NAMES)
def test_the_recorded_answers(name):
    assert any(column != REFUSED for _, column in RECORD[name])
    assert differences(RECORD[name], answers(name)) == []
