"""Units that leave service without failing, and others that only seem to have failed."""

import json
import pickle

import numpy as np
import pytest

from pymc_lindley.data import plain, state
from pymc_lindley.data.files.questions import Question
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


def offers(text, **options):
    with pytest.raises(Question) as question:
        read(text, **options)
    return question.value.choices


@pytest.mark.parametrize("heading", ["Reason", "Status", "Cause"])
@pytest.mark.parametrize("planned", ["Preventive", '"planned swap, no fault"', "PM"])
@pytest.mark.parametrize(
    "faults", [["Failure"] * 2, ["Unscheduled", "check valve", "leak", "crack", "burnt", "worn"]]
)
def test_the_first_offer_takes_planned_removals_for_survivors(heading, planned, faults):
    text = removals(*faults, planned, planned, planned, heading=heading)
    choices = offers(text, **AS_OF)
    assert not any("drop_missing" in choice for choice in choices)
    data = read(text, **AS_OF, **choices[0])
    assert (data.n, data.failures, data.removed.sum()) == (len(faults) + 5, len(faults), 3)


def test_a_blank_status_is_a_running_unit_only_without_an_end_date():
    assert read(removals(1, 0, 1, heading="failed"), **AS_OF).counts()["right"] == 3
    with pytest.raises(ValueError, match=r"not a status in line 3 \(''\)\."):
        read(removals(1, "", 0, heading="failed"), **AS_OF)


def test_a_blank_status_beside_times_is_running_if_no_other_code_is():
    text = "hours,Reason\n5,Failure\n7,Sold\n9,\n11,Preventive\n12,Failure\n14,"
    assert read(text, failed="Failure").counts()["right"] == 4
    with pytest.raises(ValueError, match="--drop-missing"):
        read(text.replace("14,", "14,Running"), failed="Failure")


@pytest.mark.parametrize(
    "text", ["hours,failed\n5,1\n7,\n9,\n11,1", "hours,failed,count\n5,1,2\n7,0,\n9,0,\n11,1,3"]
)
def test_leaving_out_the_survivors_is_never_advised(text):
    with pytest.raises(ValueError, match="line") as error:
        read(text)
    assert "--drop-missing" not in str(error.value)
    with pytest.warns(UserWarning, match="units that did not fail"):
        read(text, drop_missing=True)


def test_a_covariate_that_only_survivors_lack_is_not_dropped_in_silence():
    text = "hours,failed,depth\n5,1,2.5\n7,0,\n9,0,\n11,1,3.5"
    with pytest.warns(UserWarning, match="no 'depth' seem to be the units that did not fail"):
        read(text, covariates="depth", drop_missing=True)


def test_a_code_that_the_command_line_split_at_its_comma_is_put_together():
    text = removals('"seized, bearing"', "leak", "Preventive")
    assert read(text, failed=["seized", "bearing", "leak"], **AS_OF).failures == 2


def test_a_mode_that_is_planned_work_is_questioned():
    text = "hours,Cause\n5,Wear\n7,Scheduled removal\n9,Surge\n11,Still running\n12,Wear"
    assert offers(text)[0] == {"mode": "Cause", "failed": ["Surge", "Wear"]}
    with pytest.warns(UserWarning, match="may be planned work"):
        assert read(text, mode="Cause").failures == 4
    for fault in ("Unscheduled removal", "Missed preventive work", "Lubrication", "PM motor"):
        assert read(text.replace("Scheduled removal", fault)).failures == 4


def test_the_account_says_that_some_failures_have_no_cause():
    data = read("hours,failed,Cause\n5,1,Wear\n7,1,\n9,1,Surge\n11,0,")
    assert data.mode is None
    assert "no cause for 1 of the 3" in data.source


def test_a_failure_at_a_rounded_zero_is_offered_rounding_if_that_works():
    data = read("months,failed\n0,1\n1,1\n2,1\n3,0")
    with pytest.raises(ValueError, match="--rounded"):
        data.check_support(0, "Weibull")
    data.rounded().check_support(0, "Weibull")
    with pytest.raises(ValueError, match="failure time is 0") as error:
        data.take([0, 3]).check_support(0, "Weibull")
    assert "--rounded" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "options", "failures"),
    [
        ("Sold,Removed\n2024-01-01,2024-01-11\n2024-01-01,2024-01-12\n2024-01-01,",
         {"start": "Sold", "end": "Removed", **AS_OF}, 1),
        ("hours,failed\n4,1\n10,1\n10,1\n10,0", {}, 3),
        ("hours,failed\n4,1\n10,1\n8,0", {}, 2),
        ("hours,failed\n4,1\n10,1\n10,1\n8,0", {}, 1),
        ("hours\n4\n10\n10\n11", {}, 1),
    ],
)  # fmt: skip
def test_a_failure_at_the_stopping_age_stays_one_if_the_file_can_tell(text, options, failures):
    assert read(text, stopped_at=10, **options).failures == failures
