"""The interval of the branching ratio covers with several types, and its bias is reported."""

import numpy as np
import pytest

import hawkesctl as hk
from tests.inference.plain import exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

Z_95 = 1.96
DIAGONAL = 0.4 * np.eye(5)
TRIANGULAR = 0.3 * np.eye(5) + np.tril(np.full((5, 5), 0.08), -1)
DENSE = np.array([[0.3, 0.2], [0.15, 0.4]])


def record(matrix, seed=1, end=1_000):
    return simulated(kernel=exponential(matrix.tolist(), 2), g0=[1] * len(matrix), T=end, seed=seed)


def warns_of_bias(fit):
    return any("too high" in warning for warning in fit.warnings)


@pytest.mark.parametrize("matrix", [DIAGONAL, TRIANGULAR], ids=["diagonal", "triangular"])
def test_the_interval_covers_where_blocks_are_tied(matrix):
    record_count = 30
    truth = matrix[0, 0]
    known_decay = {"type": "exponential", "b": 2}
    fits = [hk.fit(record(matrix, seed), kernel=known_decay) for seed in range(record_count)]
    misses = sum(not fit.branching.low <= truth <= fit.branching.high for fit in fits)
    assert misses <= 0.05 * record_count + 4.5 * np.sqrt(0.05 * 0.95 * record_count)

    # The interval has to span the bias. Beyond that it is of the size of the estimates' spread.
    estimates = np.array([fit.branching_ratio for fit in fits])
    width = np.mean([fit.branching.high - fit.branching.low for fit in fits])
    assert width < estimates.mean() - truth + 10 * estimates.std()


def test_a_biased_ratio_is_the_models_own_and_gets_a_warning_whose_cure_works():
    events = record(0.4 * np.eye(10))
    fit = hk.fit(events)
    masses = [[entry.mass for entry in row] for row in fit.model.kernel]
    assert fit.branching_ratio == pytest.approx(np.abs(np.linalg.eigvals(masses)).max())
    assert warns_of_bias(fit)

    diagonal = [["fit" if i == j else 0 for j in range(10)] for i in range(10)]
    cured = hk.fit(events, kernel=exponential(diagonal, "fit"))
    assert abs(cured.branching_ratio - 0.4) < abs(fit.branching_ratio - 0.4)


def test_a_dense_matrix_has_the_normal_interval_and_no_warning():
    fit = hk.fit(record(DENSE, end=10_000))
    branching = fit.branching
    half_width = Z_95 * branching.standard_error
    assert branching.estimate - branching.low == pytest.approx(half_width, rel=0.05)
    assert branching.high - branching.estimate == pytest.approx(half_width, rel=0.05)
    assert not warns_of_bias(fit)


def test_a_block_that_clearly_leads_has_the_interval_of_its_entry():
    kernel = exponential([["fit", 0], ["fit", "fit"]], "fit")
    fit = hk.fit(record(np.array([[0.6, 0], [0.2, 0.1]]), end=5_000), kernel=kernel)
    entry = fit.parameters["kernel.branching_ratio.0.0"]
    assert fit.branching.low == pytest.approx(entry.low, abs=0.1 * entry.standard_error)
    assert fit.branching.high == pytest.approx(entry.high, abs=0.1 * entry.standard_error)


def test_the_interval_depends_neither_on_chance_nor_on_the_unit_of_time():
    run = record(DIAGONAL)
    days = hk.fit(hk.Events(run.event_times, run.event_types)).branching
    again = hk.fit(hk.Events(run.event_times, run.event_types)).branching
    seconds = hk.fit(hk.Events(run.event_times * 86_400, run.event_types)).branching
    assert again == days
    assert seconds.low == pytest.approx(days.low, rel=1e-5)
    assert seconds.high == pytest.approx(days.high, rel=1e-5)


def test_a_rare_type_does_not_take_the_lower_end_away():
    run = record(np.diag([0.5, 0.2]))
    times = np.append(run.event_times, [200.0, 500.0, 800.0])
    types = np.append(run.event_types, [2, 2, 2])
    order = np.argsort(times)
    with_rare = hk.fit(hk.Events(times[order], types[order]), T=1_000).branching
    without = hk.fit(run).branching
    assert with_rare.low == pytest.approx(without.low, abs=2 * without.standard_error)
    assert with_rare.high < 2  # three events allow each about one child of its own type
