"""What the Riccati solver refuses, and how it reports the tolerance that it reached."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.model.process import process_of
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.reference import final_quantities
from hawkesctl.theory.riccati import Riccati, solve_riccati

# A compound Poisson process: 3 claims on average, each with mean 2.5 and mean square 20/3.
CLAIMS = hk.Model(kernel=0, g0=3, T=1, marks={"type": "pareto", "shape": 5, "min": 2})
PERIODIC = hk.Model(kernel=hk.Sinusoid(mean=0.1, amplitude=0.1, period=0.9), g0=1, T=30.5)
TOLERANCE = 1e-9


def sum_of_claims():
    return final_quantities(Riccati(process_of(CLAIMS), TOLERANCE), "marks", np.ones((1, 1)))


def test_the_sum_of_marks_has_its_moments():
    moments = sum_of_claims().moments()
    assert moments.mean == pytest.approx([3 * 2.5])
    assert moments.variance == pytest.approx([3 * 20 / 3])


@pytest.mark.parametrize("arguments", [[-0.5], [1j], [1e-12j], [1e-40j, -0.5]])
def test_the_transform_of_the_sum_of_marks_is_refused(arguments):
    with pytest.raises(ValueError, match="only computed at tiny arguments"):
        sum_of_claims().log_transforms(np.array(arguments, dtype=complex))


def count_at(end):
    """Returns the probe, arguments and ends for E exp(−0.1 N) at one time."""
    return Probe("count"), np.array([[-0.1 + 0j]]), np.array([end])


def test_a_tolerance_within_reach_is_kept():
    solution = solve_riccati(process_of(PERIODIC), *count_at(PERIODIC.T), TOLERANCE)
    assert solution.reached_tolerance == TOLERANCE


def test_a_solver_starts_from_the_tolerance_that_it_last_reached(monkeypatch):
    monkeypatch.setattr("hawkesctl.theory.mesh._MOST_PANELS", 12)
    process = process_of(PERIODIC)
    hard = solve_riccati(process, *count_at(PERIODIC.T), TOLERANCE)
    easy = solve_riccati(process, *count_at(0.1), TOLERANCE)
    assert hard.reached_tolerance > TOLERANCE
    assert easy.reached_tolerance == TOLERANCE

    solver = Riccati(process, TOLERANCE)
    assert solver.log_transforms(*count_at(PERIODIC.T)) == hard.log_transforms
    assert solver.reached_tolerance == hard.reached_tolerance
    solver.log_transforms(*count_at(0.1))
    assert solver.reached_tolerance == hard.reached_tolerance
