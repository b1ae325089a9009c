"""The law of a step, of N along the grid, and the moments of Λ and the intensity."""

import numpy as np
import pytest
from scipy import special, stats

import hawkesctl as hk
from hawkesctl.engine.grids import Grid, grid_distance
from hawkesctl.model.process import process_of
from hawkesctl.theory.by_step import exact_by_step
from hawkesctl.theory.distance import count_distance
from hawkesctl.theory.entries import Entries
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.riccati import Riccati
from hawkesctl.theory.totals import laws_of
from tests.reference import reference_model

MONTHLY = hk.Model(kernel=hk.Exponential(c=6.8, b=8), g0=1, T=36)


def exact_quantities(model, probe, *times):
    process = process_of(model)
    return Entries(probe, times).under(Riccati(process, 1e-9), process)


def test_the_law_of_the_eighth_step():
    seventh_and_eighth = laws_of(exact_quantities(MONTHLY, Probe("count", 1.0), 7.0, 8.0))
    means, variances = seventh_and_eighth.moments
    assert means[1] == pytest.approx(6.665925, rel=2e-6)
    assert variances[1] == pytest.approx(127.6061, rel=2e-6)
    assert seventh_and_eighth[1].cdf[0] == pytest.approx(0.265683, rel=2e-6)

    variance_of_sum = exact_quantities(MONTHLY, Probe("count", 2.0), 8.0).moments().variance[0]
    correlation = (variance_of_sum - variances.sum()) / 2 / np.sqrt(variances.prod())
    assert correlation == pytest.approx(0.461674, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "steps", "distances"),
    [
        (MONTHLY, 36, (2.2e-2, 1.2e-2, 1.2e-3, 2.9e-4, 7.2e-5)),
        (MONTHLY.model_copy(update={"g0": 200}), 36, (5.5e-3, 5.4e-3, 9.6e-4, 2.4e-4, 6.1e-5)),
        (reference_model("omori"), 10, (1.7e-3, 5.6e-4, 1.6e-4, 4.3e-5, 1.1e-5)),
    ],
)
def test_the_eighth_step_under_matched(model, steps, distances):
    eighth = Entries(Probe("count", model.T / steps), (8 * model.T / steps,))
    grids = (Grid(model, "matched", steps, substeps) for substeps in (1, 2, 4, 8, 16))
    computed = [count_distance(grid.sampled, model, eighth, precise=True) for grid in grids]
    assert computed == pytest.approx(distances, rel=0.05)


@pytest.mark.parametrize("array", ["N", "Lambda", "intensity"])
@pytest.mark.parametrize(("method", "order"), [("matched", 2), ("ivi", 1)])
def test_the_order_in_substeps(method, order, array):
    model = reference_model("paper-exponential")
    coarse = grid_distance(Grid(model, method, 10, 16), model, array, precise=True)
    fine = grid_distance(Grid(model, method, 10, 32), model, array, precise=True)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("name", ["paper-fractional", "delayed-table", "cross-only"])
def test_the_quick_estimate_is_near_the_distance(name):
    model = reference_model(name)
    grid = Grid(model, "matched", 12, 1)
    estimate = grid_distance(grid, model, "N", precise=False)
    distance = grid_distance(grid, model, "N", precise=True)
    assert 0.75 < estimate / distance < 1.5


def test_the_moments_of_an_exponential_intensity():
    model = reference_model("paper-exponential")
    c = 4.0
    b = 5.0
    g0 = 10.0
    t = np.array([0.01, 0.3, 2.0])
    moments = exact_quantities(model, Probe("excitation"), *t).moments()
    # λ's mean m has m' = b g0 − (b − c) m, and its variance v has v' = c² m − 2 (b − c) v.
    steady = b * g0 / (b - c)
    decay = np.exp((c - b) * t)
    variance = c * c / (b - c) * (steady * (1 - decay**2) / 2 + (g0 - steady) * decay * (1 - decay))
    assert moments.mean + g0 == pytest.approx(steady + (g0 - steady) * decay, rel=1e-7)
    assert moments.variance == pytest.approx(variance, rel=1e-7)


@pytest.mark.parametrize(
    ("kernel", "integral_of_square"),
    [
        (hk.Table(t=[0.6, 0.8], value=[2, 2]), 0.8),
        (hk.Fractional(c=1e-9, alpha=0.75), 1e-18 * 2 / special.gamma(0.75) ** 2),
    ],
)
def test_an_intensity_that_is_shot_noise(kernel, integral_of_square):
    """With no grandchildren by T, Campbell's theorem gives both moments."""
    model = hk.Model(kernel=kernel, g0=3, T=1)
    moments = exact_quantities(model, Probe("excitation"), 1.0).moments()
    assert moments.mean / kernel.integral(1) == pytest.approx([3], rel=1e-6)
    assert moments.variance / integral_of_square == pytest.approx([3], rel=1e-4)


@pytest.mark.parametrize("start", ["empty", "stationary"])
def test_quantiles_by_step_of_a_poisson_process(start):
    g0 = hk.Sinusoid(mean=40, amplitude=30, period=3)
    by_step = exact_by_step(hk.Model(kernel=0, g0=g0, T=4, start=start), 8, [0.1, 0.995])
    means = g0.integral(by_step.t)
    levels = [[0.1], [0.995]]
    assert by_step.mean == pytest.approx(means)
    assert by_step.count_mean == pytest.approx(np.diff(means, prepend=0))
    assert (by_step.quantiles == stats.poisson.ppf(levels, means)).all()
    assert (by_step.count_quantiles == stats.poisson.ppf(levels, by_step.count_mean)).all()
