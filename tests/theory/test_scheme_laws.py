"""The exact laws of the grid schemes, and their orders of convergence."""

from dataclasses import replace

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.methods.grid import matched
from hawkesctl.model.process import process_of
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.series import convolve
from hawkesctl.theory.weights import averaged_weights
from tests.reference import ONE_TYPE_CASES, reference_model

FFT_POINTS = 512


def reference_schemes():
    cases = []
    for name, case in ONE_TYPE_CASES.items():
        for expected in case.get("schemes", []):
            label = f"{name}-{expected['method']}{expected['steps']}"
            cases.append(pytest.param(name, expected, id=label))
    return cases


@pytest.mark.parametrize(("name", "expected"), reference_schemes())
def test_reference_schemes(name, expected):
    model = reference_model(name)
    w = ONE_TYPE_CASES[name]["exact"]["w"]
    law = hk.exact_law(model, method=expected["method"], steps=expected["steps"], w=w).scheme
    assert law.laplace_N == pytest.approx(expected["laplace_N"], abs=2e-8)
    assert law.laplace_Lambda == pytest.approx(expected["laplace_Lambda"], abs=2e-8)
    assert law.kolmogorov == pytest.approx(expected["kolmogorov"], rel=0.05)


@pytest.mark.parametrize(
    ("name", "method", "steps", "order"),
    [
        ("paper-gamma", "explicit", 400, 1),
        ("paper-gamma", "ivi", 400, 1),
        ("paper-gamma", "resolvent", 400, 1),
        ("paper-exponential", "explicit", 400, 1),
        ("paper-exponential", "ivi", 400, 1),
        ("paper-exponential", "resolvent", 400, 1),
        ("paper-fractional", "explicit", 800, 0.6),
        ("paper-fractional", "ivi", 800, 0.76),
        ("paper-fractional", "resolvent", 800, 0.59),
        ("paper-gamma", "matched", 64, 2),
        ("paper-fractional", "matched", 64, 2),
        ("paper-exponential", "matched", 64, 2),
        ("omori", "matched", 64, 2),
        ("seasonal", "matched", 64, 2),
    ],
)
def test_orders_of_convergence(name, method, steps, order):
    model = reference_model(name)
    coarse = hk.exact_law(model, method=method, steps=steps).scheme
    fine = hk.exact_law(model, method=method, steps=2 * steps).scheme
    assert np.log2(coarse.kolmogorov / fine.kolmogorov) == pytest.approx(order, abs=0.1)


def cdfs(scheme):
    """Returns the cdfs of the first type's N_T and of the total, by a plain inverse FFT."""
    process = scheme.cells.process
    directions = np.array([np.eye(process.size)[0], np.ones(process.size)])
    arguments = -2j * np.pi * np.arange(FFT_POINTS // 2 + 1) / FFT_POINTS
    z = (arguments[:, None, None] * directions).reshape(-1, process.size)
    logs = scheme.log_transforms(Probe("count"), z, np.array([process.end])).reshape(-1, 2)
    return np.cumsum(np.fft.irfft(np.exp(logs), axis=0), axis=0)


def variant_of(scheme, choice):
    """Returns the `matched` scheme with one choice of weights and baseline.

    "matched" leaves it as it is. "averaged" has the weights K̃ and the baseline that keeps the
    means. "plain" has K̃ and the cell integrals of g0.
    """
    if choice == "matched":
        return scheme
    weights = averaged_weights(scheme.cells)
    if choice == "averaged":
        baseline = scheme.means - convolve(weights.values, scheme.means[None])[0]
    else:
        baseline = scheme.cells.baseline_integrals()
    return replace(scheme, weights=weights, baseline=baseline)


@pytest.mark.parametrize(
    ("name", "choice", "distances", "agreement"),
    [
        ("three-types", "averaged", (7.1e-4, 2.2e-4, 5.7e-5), 0.05),
        ("cross-only", "averaged", (1.3e-3, 3.2e-4, 8.1e-5), 0.05),
        ("chain", "plain", (1.6e-3, 4.2e-4, 1.1e-4), 0.05),
        ("rough-pair", "matched", (1.6e-4, 3.9e-5, 9.7e-6), 0.15),
    ],
)
def test_matched_is_of_second_order_for_several_types(name, choice, distances, agreement):
    """The distances were computed independently, for one choice of weights and baseline.

    Each is the worse of the first type's and the total's. The scheme's own choice is no worse.
    """
    process = process_of(reference_model(name))
    exact = cdfs(matched.scheme(process, 384))

    def distance(scheme):
        return np.abs(cdfs(scheme) - exact).max()

    for cells, expected in zip((8, 16, 32), distances, strict=True):
        scheme = matched.scheme(process, cells)
        variant = variant_of(scheme, choice)
        assert distance(variant) == pytest.approx(expected, rel=agreement)
        assert distance(scheme) <= 1.001 * distance(variant)
