"""Kernels and resolvents on a grid, and the convolutions that compute them."""

import numpy as np
import pytest
from scipy import integrate

import hawkesctl as hk
from benchmarks.plain.models import PLAIN_MODELS
from hawkesctl.methods.grid import matched
from hawkesctl.model.process import process_of
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.fine_grid import FineGrid
from hawkesctl.theory.series import convolve, solve_renewal
from hawkesctl.theory.weights import Weights, averaged_weights, exponential_resolvent
from tests.reference import ONE_TYPE_CASES, reference_model


def assert_is_resolvent(resolvent, kernel):
    for t in 0.05, 0.7, 2.0:
        convolved = integrate.quad(lambda s, t=t: resolvent(s) * kernel(t - s), 0, t)[0]
        assert convolved == pytest.approx(resolvent(t) - kernel(t), rel=1e-6)


@pytest.mark.parametrize(
    "kernel",
    [
        hk.Gamma(c=8.1, b=3, alpha=2),
        hk.Fractional(c=0.1, H=0.1),
        hk.MittagLeffler(c=0.3, alpha=0.7, b=1),
        hk.MittagLeffler(c=0.8, alpha=0.6, z=-1),
    ],
)
def test_closed_form_resolvents_solve_their_equation(kernel):
    assert_is_resolvent(kernel.resolvent(), kernel)


def test_resolvent_of_a_sum_of_exponentials():
    kernel = reference_model("two-scales").kernel
    c, b = exponential_resolvent(kernel.exponentials())
    assert_is_resolvent(lambda t: c @ np.exp(-b * t), kernel)


def as_callable(model):
    """Returns the same model with its closed forms hidden."""
    return hk.Model(kernel=lambda t: model.kernel(t), g0=model.g0, T=model.T)


@pytest.mark.parametrize("name", PLAIN_MODELS)
@pytest.mark.parametrize("hide", [lambda model: model, as_callable], ids=["closed", "numerical"])
def test_resolvent_weights_and_means_match_quadrature(name, hide):
    weights, means = PLAIN_MODELS[name].resolvent_weights(20)
    fine = FineGrid(Cells(process_of(hide(reference_model(name))), 20), 8192)
    np.testing.assert_allclose(fine.resolvent_weights().values[0, 0], weights, rtol=2e-6)
    np.testing.assert_allclose(fine.expected_counts()[0], means, rtol=2e-6)


def matched_weights(cells):
    return FineGrid(cells, 8192).matched_weights()


@pytest.mark.parametrize("weights_of", [averaged_weights, matched_weights])
def test_closed_form_weights_of_exponentials_match_the_numerical_ones(weights_of):
    model = reference_model("two-scales")
    closed = weights_of(Cells(process_of(model), 16))
    numerical = weights_of(Cells(process_of(as_callable(model)), 16))
    np.testing.assert_allclose(closed.values, numerical.values, rtol=1e-4)


@pytest.mark.parametrize(
    ("same_cell", "ratio"),
    [
        ([[0.4]], 0.4),
        ([[0.0, 0.9], [0.1, 0.0]], 0.3),
        ([[np.nan]], np.inf),
        ([[0.1, np.nan], [0.1, 0.1]], np.inf),
        ([[0.1, -np.inf], [0.1, 0.1]], np.inf),
    ],
)
def test_the_branching_ratio_within_a_cell(same_cell, ratio):
    next_cell = np.ones_like(same_cell)
    weights = Weights(np.stack([same_cell, next_cell], axis=-1))
    assert weights.same_cell_branching_ratio == pytest.approx(ratio)


@pytest.mark.parametrize("name", ONE_TYPE_CASES)
def test_matched_scheme_is_nonnegative_and_has_the_exact_mean(name):
    scheme = matched.scheme(process_of(reference_model(name)), 48)
    assert scheme.weights.values.min() >= 0
    assert scheme.baseline.min() >= 0
    mean = solve_renewal(scheme.weights.values, scheme.baseline[None]).sum()
    fell_back = name == "delayed-table"  # its matched baseline is negative where g0 is 0
    assert mean == pytest.approx(
        ONE_TYPE_CASES[name]["exact"]["mean"], rel=1e-3 if fell_back else 1e-7
    )


def test_a_grid_too_long_to_refine_keeps_the_exact_total():
    means = FineGrid(Cells(process_of(reference_model("omori")), 70_000)).expected_counts()
    assert means.sum() == pytest.approx(ONE_TYPE_CASES["omori"]["exact"]["mean"], rel=1e-8)


def test_series_keep_early_digits_under_fast_growth():
    n = 5_000
    geometric = np.exp(np.arange(n) * 25 / n)

    # One weight at lag 1 turns an impulse into the geometric sequence with that ratio.
    weights = np.zeros((1, 1, n))
    weights[0, 0, 1] = geometric[1]
    impulse = np.eye(1, n)[None]
    np.testing.assert_allclose(solve_renewal(weights, impulse)[0, 0], geometric, rtol=1e-9)

    running_sums = convolve(np.ones((1, 1, n)), geometric[None, None])[0, 0]
    np.testing.assert_allclose(running_sums, np.cumsum(geometric), rtol=1e-11)
