import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nashbo.solver.evidence.verdict import Gains, Reason, verdict

TOLERANCE = np.array([1.0, 2.0])
# Bounds, feasibility, probability, tolerance and checks; then the status and its reason.
TABLE = [
    ([1, 2], 1, 0.95, TOLERANCE, "", "found", "WITHIN_TOLERANCE"),
    ([1.01, 0], 1, 0.99, TOLERANCE, "", "uncertain", "WIDE_BOUND"),
    ([0, 0], 1, 0.94, TOLERANCE, "", "uncertain", "WIDE_BOUND"),
    ([np.nan, 0], 1, 1, TOLERANCE, "", "uncertain", "WIDE_BOUND"),
    ([0, 0], 1, np.nan, TOLERANCE, "", "uncertain", "WIDE_BOUND"),
    ([9, 9], 1, 0.96, None, "", "found", "WITHIN_TOLERANCE"),
    ([0, 0], 1, 0.9, None, "", "uncertain", "WIDE_BOUND"),
    ([0, 0], 0.9, 0.9, TOLERANCE, "UNTESTED", "uncertain", "INFEASIBLE"),
    ([0, 0], 1, 1, TOLERANCE, "UNTESTED", "uncertain", "UNTESTED"),
    ([0, 0], 1, 1, TOLERANCE, "UNTESTED OTHERS_UNSETTLED", "uncertain", "OTHERS_UNSETTLED"),
    ([0, 0], 1, 1, TOLERANCE, "UNTESTED FAILING_TEST", "uncertain", "FAILING_TEST"),
    ([0, 0], 1, 1, TOLERANCE, "UNTESTED FAILING_MOVE", "uncertain", "FAILING_MOVE"),
    ([0, 0], 1, 1, TOLERANCE, "FAILING_MOVE BESIDE_FAILURE", "uncertain", "BESIDE_FAILURE"),
    ([0, 0], 1, 1, TOLERANCE, "NONE_IN_MEAN UNTESTED", "uncertain", "NONE_IN_MEAN"),
    ([0, 0], 1, 1, None, "NO_FALLBACK", "uncertain", "NO_FALLBACK"),
    ([9, 9], 1, 0, TOLERANCE, "NO_REACTION NONE_IN_MEAN", "uncertain", "NO_REACTION"),
    ([0, 0], 0.5, 0.5, TOLERANCE, "TOO_FEW_POINTS", "uncertain", "TOO_FEW_POINTS"),
    ([9, 9], 1, 0, None, "NONE_IN_DRAWS", "no_pure_equilibrium", "NONE_IN_DRAWS"),
    ([9, 9], 1, 0, None, "NONE_IN_DRAWS TOO_FEW_POINTS", "uncertain", "TOO_FEW_POINTS"),
    ([9, 9], 1, 0, TOLERANCE, "CALLED_GAIN TOO_FEW_POINTS", "refuted", "CALLED_GAIN"),
    ([0, 0], 0, 0, TOLERANCE, "CALLED_INFEASIBLE", "refuted", "CALLED_INFEASIBLE"),
    ([9, 9], 1, 0, TOLERANCE, "CALLED_GAIN UNLIKE_PLAYERS", "uncertain", "UNLIKE_PLAYERS"),
    ([9, 9], 1, 0, TOLERANCE, "CALLED_GAIN UNREPEATED", "uncertain", "UNREPEATED"),
    ([9, 9], 1, 0, TOLERANCE, "CALLED_GAIN UNCONFIRMED", "uncertain", "UNCONFIRMED"),
    ([9, 9], 1, 0, TOLERANCE, "ITERATION_ENDED", "uncertain", "ITERATION_ENDED"),
    ([0, 0], 1, 1, TOLERANCE, "NUMERICAL_FAILURE", "uncertain", "NUMERICAL_FAILURE"),
]


@pytest.mark.parametrize("row", TABLE, ids=lambda row: f"{row[4]} {row[6]}")
def test_the_verdict(row):
    bounds, feasibility, probability, tolerance, checks, status, reason = row
    gains = Gains(np.array(bounds), feasibility, probability)
    assert verdict(gains, [Reason[name] for name in checks.split()], tolerance) == (
        status,
        Reason[reason],
    )


def test_the_table_has_every_reason():
    assert {row[-1] for row in TABLE} == {reason.name for reason in Reason}


@given(st.lists(st.sampled_from([*Reason][:-1]), min_size=1))
def test_any_failed_check_withholds_a_claim_whatever_their_order(checks):
    sure = Gains(np.zeros(2), 1.0, 1.0)
    assert verdict(sure, checks, TOLERANCE) == verdict(sure, checks[::-1], TOLERANCE)
    assert verdict(sure, checks, TOLERANCE).status != "found"
