"""The grid methods, against reference values, their own transforms and plain versions."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from benchmarks.plain import grid as plain
from benchmarks.plain.models import PLAIN_MODELS
from hawkesctl.methods import METHODS, implementation
from hawkesctl.methods.base import Request
from hawkesctl.methods.grid.sampler import GridSampler
from hawkesctl.model.process import process_of
from hawkesctl.sampling.streams import new_stream
from hawkesctl.theory.sizes import estimate_sizes
from hawkesctl.theory.weights import Weights
from tests.reference import (
    MOST_STANDARD_ERRORS,
    ONE_TYPE_CASES,
    as_reference_law,
    assert_matches,
    event_times_by_path,
    reference_model,
    z_score,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
GRID_METHODS = [name for name, method in METHODS.items() if method.on_grid]


def coarse_reference_schemes():
    """Yields each model's name with the reference values of its schemes of up to 20 steps."""
    for name in PLAIN_MODELS:
        for scheme in ONE_TYPE_CASES[name]["schemes"]:
            if scheme["steps"] <= 20:
                yield pytest.param(name, scheme, id=f"{name}-{scheme['method']}{scheme['steps']}")


@pytest.mark.parametrize(("name", "scheme"), list(coarse_reference_schemes()))
def test_reference_schemes(name, scheme):
    paths = hk.simulate(
        reference_model(name), method=scheme["method"], steps=scheme["steps"], paths=10**6, seed=1
    )
    assert_matches(paths, scheme | {"w": ONE_TYPE_CASES[name]["exact"]["w"]})


@pytest.mark.parametrize("method", GRID_METHODS)
@pytest.mark.parametrize(
    "name",
    ["paper-gamma", "omori", "two-scales", "delayed-table", "singular-gamma", "after-history"],
)
def test_samplers_match_their_own_transform_at_few_steps(name, method):
    keys = ONE_TYPE_CASES[name]["model"]
    if method == "resolvent":
        keys = keys | {"g0": 300}  # So high a baseline keeps α from reaching its cap at 0.
    model = hk.Model(**keys)
    steps = 40 if name == "after-history" else 5
    paths = hk.simulate(model, method=method, steps=steps, paths=400_000, seed=2)
    assert not any("cap" in warning for warning in paths.warnings)
    assert_matches(
        paths, as_reference_law(hk.exact_law(model, method=method, steps=steps), scheme=True)
    )


@pytest.mark.parametrize("method", GRID_METHODS)
def test_billions_of_events(method):
    model = hk.Model(kernel=hk.Exponential(c=4, b=5), g0=1e10, T=2)
    paths = hk.simulate(model, method=method, steps=20, paths=200_000, seed=3)
    assert_matches(
        paths, as_reference_law(hk.exact_law(model, method=method, steps=20), scheme=True)
    )


@pytest.mark.parametrize("method", ["explicit", "ivi", "resolvent"])
@pytest.mark.parametrize("name", PLAIN_MODELS)
def test_samplers_match_the_plain_version(name, method):
    plain_sampler = getattr(plain, method)(PLAIN_MODELS[name], 12)
    plain_totals = plain_sampler(np.random.default_rng(4), 50_000)
    paths = hk.simulate(reference_model(name), method=method, steps=12, paths=200_000, seed=4)
    for plain_sample, sample in zip(plain_totals, (paths.N_T, paths.Lambda_T), strict=True):
        assert stats.ks_2samp(plain_sample.round(6), sample.round(6)).pvalue > 1e-5


@pytest.mark.parametrize("steps", [37, 5_003])
@pytest.mark.parametrize("method", ["ivi", "explicit"])
def test_compensator_is_the_baseline_plus_the_convolved_counts(method, steps):
    model = reference_model("paper-fractional")
    paths = hk.simulate(
        model, method=method, steps=steps, paths=35, seed=5, save=["N", "Lambda", "intensity"]
    )
    g0 = 5
    weights = np.diff(PLAIN_MODELS["paper-fractional"].integral(paths.t))
    for N, Lambda, intensity in zip(paths.N, paths.Lambda, paths.intensity, strict=True):
        np.testing.assert_allclose(
            Lambda[1:], g0 * paths.t[1:] + np.convolve(weights, N[1:])[:steps], rtol=1e-10
        )
        excitation = np.convolve(model.kernel(paths.t[1:]), np.diff(N))[:steps]
        np.testing.assert_allclose(intensity, g0 + np.append(0, excitation), rtol=1e-10)


def test_ivi_increments_of_n_less_lambda_are_a_martingale():
    paths = hk.simulate(
        reference_model("paper-exponential"),
        method="ivi",
        steps=10,
        paths=400_000,
        seed=6,
        save=["N", "Lambda"],
    )
    k0 = 0.8 * (1 - np.exp(-1))
    variance_per_compensator = k0**2 + (1 - k0) ** 2
    martingale = paths.N - paths.Lambda
    for i in range(1, 10):
        increment = martingale[:, i + 1] - martingale[:, i]
        compensator = paths.Lambda[:, i + 1] - paths.Lambda[:, i]
        assert abs(z_score(increment, 0)) < MOST_STANDARD_ERRORS
        assert abs(z_score(increment * paths.N[:, i], 0)) < MOST_STANDARD_ERRORS
        assert (
            abs(z_score(increment**2 - variance_per_compensator * compensator, 0))
            < MOST_STANDARD_ERRORS
        )


@pytest.mark.parametrize("steps", [50, 2_500])
@pytest.mark.parametrize("method", GRID_METHODS)
def test_the_recursion_over_modes_equals_the_full_sum(method, steps):
    process = process_of(reference_model("two-scales"))
    request = Request(process, estimate_sizes(process), steps, 64, ("N_T", "N", "Lambda"))
    with_modes = implementation(method).prepare(request)
    weights = with_modes.scheme.weights
    assert len(weights.modes.gain) == 2
    without_modes = GridSampler(
        request,
        replace(with_modes.scheme, weights=Weights(weights.values)),
        with_modes._march,
        with_modes._tables,
        tally_cap=method == "resolvent",
    )
    by_recursion = with_modes.draw(new_stream(7), 64).arrays
    by_convolution = without_modes.draw(new_stream(7), 64).arrays
    assert (by_recursion["N"] == by_convolution["N"]).all()
    np.testing.assert_allclose(by_recursion["Lambda"], by_convolution["Lambda"], rtol=1e-8)


@pytest.mark.parametrize("method", GRID_METHODS)
def test_jump_times_are_sorted_and_uniform_in_their_cells(method):
    paths = hk.simulate(
        reference_model("seasonal"),
        method=method,
        steps=7,
        paths=1_000,
        seed=8,
        save=["N", "events"],
    )
    for events, counts in zip(event_times_by_path(paths), paths.N, strict=True):
        assert (np.diff(events) >= 0).all()
        assert (np.searchsorted(events, paths.t) == counts).all()
    positions_in_step = paths.event_times * 7 / 5 % 1  # There are 7 steps, and T is 5.
    assert stats.kstest(positions_in_step, "uniform").pvalue > 1e-5


def test_resolvent_counts_what_its_cap_adds():
    model = hk.Model(kernel=hk.Exponential(c=4, b=5), g0=0.5, T=5)
    with pytest.warns(hk.AccuracyWarning, match="cap at zero"):
        paths = hk.simulate(model, method="resolvent", steps=20, paths=10**6, seed=9)
    gain = float(re.search(r"raised the mean by ([\d.]+)%", paths.warnings[0])[1]) / 100
    mean = hk.exact_law(model).mean
    assert abs(z_score(paths.N_T, mean * (1 + gain))) < MOST_STANDARD_ERRORS
    assert z_score(paths.N_T, mean) > MOST_STANDARD_ERRORS


@pytest.mark.parametrize("method", ["ivi", "explicit", "resolvent"])
def test_first_order_schemes_converge_to_the_forecast(method):
    name = "after-history"
    paths = hk.simulate(reference_model(name), method=method, steps=4_000, paths=4_000, seed=10)
    assert_matches(paths, ONE_TYPE_CASES[name]["exact"])


def test_ivi_names_the_fewest_steps_that_it_can_take():
    model = hk.Model(kernel=hk.Exponential(c=3, b=2), g0=1, T=3)
    with pytest.raises(hk.InputError, match=r"(?s)one step is 1.43.*Use steps: 6 or more"):
        hk.simulate(model, method="ivi", steps=2)
    assert hk.simulate(model, method="ivi", steps=6, paths=5).N_T.min() >= 0
    with pytest.raises(hk.InputError, match="explode"):
        hk.simulate(hk.Model(kernel=0.999, g0=1, T=10), method="ivi", steps=10)


@pytest.mark.parametrize("method", METHODS)
def test_no_baseline_gives_no_events(method):
    model = hk.Model(kernel=hk.Exponential(c=30, b=1), g0=0, T=100)
    paths = hk.simulate(model, method=method, paths=40, save=["Lambda", "intensity", "events"])
    assert not paths.N_T.any()
    assert not paths.Lambda.any()
    assert not paths.intensity.any()
    assert len(paths.event_times) == 0


@pytest.mark.parametrize("method", GRID_METHODS)
@pytest.mark.parametrize("kernel", [hk.Exponential(c=10, b=1), hk.Gamma(c=10, b=1, alpha=1.2)])
def test_a_late_baseline_keeps_an_explosive_kernel_finite(kernel, method):
    model = hk.Model(kernel=kernel, g0=hk.Table(t=[199.5, 200], value=[400, 400]), T=200)
    law = hk.exact_law(model, method=method, steps=4_000)
    paths = hk.simulate(model, method=method, steps=4_000, paths=2_000, seed=11)
    assert_matches(paths, as_reference_law(law, scheme=True))
    if method in ("matched", "resolvent"):
        assert law.scheme.mean == pytest.approx(law.mean)
        with pytest.raises(hk.InputError, match="steps: 2 is too few"):
            hk.simulate(model, method=method, steps=2)
