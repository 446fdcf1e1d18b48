import math

import numpy as np
import pytest

from validation.exact import DOMAINS
from validation.precise import dual_objective, solve_precisely

LINE = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])


@pytest.mark.parametrize("distance", DOMAINS)
def test_cells_are_scaled_to_their_totals(distance):
    cells = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 1], [1, 0, 1]])  # the last is redundant
    solution = solve_precisely(cells, [14, 9, 5], distance, base_weights=[1, 2, 4, 0])
    assert solution.weights.tolist() == [3, 6, 5, 0]
    assert solution.multipliers[2] == 0


def test_entropy_tilts_geometrically():
    solution = solve_precisely(LINE, [7, 10])
    assert solution.weights.tolist() == [1, 2, 4]
    assert solution.multipliers == pytest.approx([0, -math.log(2)], abs=1e-16)
    assert solution.objective == pytest.approx(10 * math.log(2) - 4, rel=1e-15)


def test_a_bound_holds_the_row_that_would_pass_it():
    solution = solve_precisely(LINE, [3, 4.5], "quadratic", bounds=(0, 1.625))
    assert solution.weights.tolist() == [0.125, 1.25, 1.625]


def test_an_impossible_problem_gets_no_answer():
    with pytest.raises(ArithmeticError):
        solve_precisely(LINE, [3, 5], "quadratic", bounds=(0, 1.625))


def test_a_tolerance_binds_on_the_side_that_the_start_names():
    options = {"tolerance": [0, 1], "distance": "quadratic"}
    assert solve_precisely(LINE, [3, 5], start=[0, -1], **options).weights.tolist() == [0.5, 1, 1.5]
    with pytest.raises(ArithmeticError, match="taken to bind"):
        solve_precisely(LINE, [3, 5], start=[0, 1], **options)
    with pytest.raises(ArithmeticError, match="slack"):
        solve_precisely(LINE, [3, 5], start=[0, 0], **options)


def test_the_dual_objective_has_its_closed_form():
    # Quadratic: ρ(v) = v − v²/2 at v = 0, −1 and −2, less λᵀtarget and |λ|ᵀtolerance.
    assert dual_objective([0, -1], LINE, [3, 5], "quadratic", tolerance=0.25) == -5.5 + 5 - 0.25
    # The bound holds the last row at r = 2, where L(r) + v r is −3.5.
    assert dual_objective([0, -1], LINE, [3, 5], "quadratic", bounds=(0, 2)) == -5 + 5
    assert dual_objective([0, -1], LINE, [3, 5], "empirical_likelihood") == -math.inf
