"""Agreement with the weights that R's `survey::calibrate` gave, recorded in tests/reference/."""

import numpy as np
import pytest

from validation.checks import edges, judge, survey

CASES = survey.CHECK.cases(False)


def name(case):
    return f"{case.sample}-{case.model}-{case.distance}-{case.bounds}"


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("case", [case for case in CASES if case.weights], ids=name)
def test_weights_agree_with_r(case, solver):
    weights = judge.calibrated(case.problem(), solver).weights
    np.testing.assert_allclose(weights, case.weights, rtol=1e-8)


@pytest.mark.parametrize("case", [case for case in CASES if not case.weights], ids=name)
def test_where_r_gave_up_there_are_exact_weights_or_a_proof(case):
    found = edges.verdict(case.problem(), "auto")
    assert found["outcome"] in ("solved", "proved")
    assert found["faults"] == []


def test_the_reference_holds_rows_at_bounds_under_each_distance():
    held = set()
    for case in CASES:
        if case.weights and case.bounds:
            ratios = case.weights / case.problem().base_weights
            if np.isclose(ratios[:, np.newaxis], case.bounds, rtol=1e-12).any():
                held.add(case.distance)
    assert held == {"entropy", "quadratic", "empirical_likelihood"}
