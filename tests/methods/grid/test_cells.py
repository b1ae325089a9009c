"""Substeps, several types and the burn-in: each sampler against its scheme's own exact law."""

import tracemalloc
from itertools import product

import numpy as np
import pytest
from scipy import signal, stats

import hawkesctl as hk
from hawkesctl.methods import implementation
from hawkesctl.methods.base import Request
from hawkesctl.methods.grid import matched
from hawkesctl.methods.grid.matched_cost import nanoseconds_per_path
from hawkesctl.model.process import process_of
from hawkesctl.sampling.streams import new_stream
from hawkesctl.theory.probe import TINY, Probe
from hawkesctl.theory.sizes import estimate_sizes
from tests.reference import (
    GENERAL_CASES,
    MOST_STANDARD_ERRORS,
    assert_matches_general,
    reference_model,
    z_score,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
ON_GRID = ("N_T", "Lambda_T", "N", "Lambda", "intensity")
LATE_BASELINE = hk.Table(t=[0.77, 2], value=[300, 100])
TENT_KERNEL = hk.Table(t=[0.1, 0.8, 1.9], value=[0, 0.4, 0])
MODELS = {
    "busy": reference_model("paper-exponential").model_copy(update={"g0": 300}),
    "late": hk.Model(kernel=hk.Gamma(c=8, b=4, alpha=2), g0=LATE_BASELINE, T=2),
    "busy types": reference_model("three-types").model_copy(update={"g0": [2e5, 1, 3e3]}),
    "steady types": reference_model("cross-only").model_copy(update={"start": "stationary"}),
    "late types": hk.Model(
        kernel=[[TENT_KERNEL, 0], [hk.Exponential(c=2, b=1), TENT_KERNEL]],
        g0=[LATE_BASELINE, 0],
        T=2,
    ),
    "twelve types": hk.Model(
        kernel=hk.Exponential(c=np.random.default_rng(1).random((12, 12)) / 4, b=2),
        g0=list(range(12)),
        T=2,
    ),
}


def prepare_sampler(name, method, steps, substeps, save=ON_GRID, paths=10**6):
    model = MODELS[name] if name in MODELS else reference_model(name)
    burn_in = 2 * model.T if model.start == "stationary" else 0.0
    process = process_of(model, burn_in)
    request = Request(process, estimate_sizes(process), steps, paths, save, substeps=substeps)
    return implementation(method).prepare(request)


def assert_has_transform(sample, log_at_tiny, log_at_frequency, frequency, label):
    """Checks a sample's mean, variance and characteristic function against a log-transform.

    The log-transform is given at the arguments i × TINY and i × frequency.
    """
    mean = log_at_tiny.imag / TINY
    variance = -2 * log_at_tiny.real / TINY**2
    if variance < 1e-12:
        np.testing.assert_allclose(sample, mean, atol=1e-9)
        return
    characteristic_errors = np.exp(1j * frequency * sample) - np.exp(log_at_frequency)
    assert abs(z_score(sample, mean)) < MOST_STANDARD_ERRORS, label
    assert abs(z_score((sample - mean) ** 2, variance)) < MOST_STANDARD_ERRORS, label
    assert abs(z_score(characteristic_errors.real, 0)) < MOST_STANDARD_ERRORS, label
    assert abs(z_score(characteristic_errors.imag, 0)) < MOST_STANDARD_ERRORS, label


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *product(("busy", "late"), ("ivi", "explicit", "resolvent", "matched")),
        *((name, "matched") for name in MODELS if "types" in name),
        *((name, "matched") for name in ("chain", "after-history", "steady", "steady-power-law")),
    ],
)
def test_every_probe_has_the_law_of_its_transform(name, method):
    steps = 4
    sampler = prepare_sampler(name, method, steps, substeps=5)
    process = sampler.request.process
    arrays = sampler.draw(new_stream(1), 40_000).arrays
    t = process.burn_in + np.linspace(0, process.model.T, steps + 1)
    baseline = np.transpose([curve(t) for curve in process.baselines])
    cases = [  # a probe, its values by path, time and type, and those times
        (Probe("count", t[1] - t[0]), np.diff(arrays["N"], axis=1), t[1:]),
        (Probe("count", t[2] - t[0]), arrays["N"][:, 2:] - arrays["N"][:, :-2], t[2:]),
        (Probe("count", process.model.T), arrays["N_T"][:, None], t[-1:]),
        (Probe("compensator", t[1] - t[0]), np.diff(arrays["Lambda"], axis=1), t[1:]),
        (Probe("compensator", process.model.T), arrays["Lambda_T"][:, None], t[-1:]),
        (Probe("excitation"), arrays["intensity"] - baseline, t),
    ]
    type_weights = np.linspace(1, 2, process.size)
    for probe, values, ends in cases:
        samples = values @ type_weights
        frequency = 1 / samples.std(axis=0).max()
        arguments = 1j * np.outer([TINY, frequency], type_weights)
        logs = sampler.scheme.log_transforms(probe, arguments, ends)
        for sample, (log_at_tiny, log_at_frequency) in zip(samples.T, logs.T, strict=True):
            assert_has_transform(sample, log_at_tiny, log_at_frequency, frequency, label=probe)


@pytest.mark.parametrize(
    ("name", "method"),
    [("busy", "resolvent"), ("late", "ivi"), ("steady", "matched"), ("late types", "matched")],
)
def test_substeps_save_some_points_of_the_finer_grid(name, method):
    def draw(steps, substeps):
        sampler = prepare_sampler(name, method, steps, substeps, save=(*ON_GRID, "events"))
        return sampler.draw(new_stream(2), 45).arrays

    fine = draw(steps=63, substeps=1)
    coarse = draw(steps=9, substeps=7)
    for key, array in fine.items():
        expected = array[:, ::7] if array.ndim == 3 else array
        np.testing.assert_allclose(coarse[key], expected, rtol=1e-12, err_msg=key)


@pytest.mark.parametrize(
    ("name", "steps", "paths", "goes_by_fft"),
    [
        ("omori", 3_001, 35, False),
        ("omori", 3_001, 3, True),
        ("twelve types", 100, 3, True),
        ("paper-gamma", 1_025, 35, False),
        ("delayed-table", 4_500, 35, True),
        ("chain", 700, 35, False),
        ("busy types", 300, 35, False),
        ("late types", 5_000, 35, True),
    ],
)
def test_pushes_add_up_to_the_plain_sum_over_the_past(name, steps, paths, goes_by_fft):
    sampler = prepare_sampler(name, "matched", steps, 1, ("N_T", "N", "Lambda"), paths)
    assert sampler._has_several_leaves == goes_by_fft
    scheme = sampler.scheme
    arrays = sampler.draw(new_stream(3), paths).arrays
    live = scheme.cells.live
    counts = np.diff(arrays["N"], axis=1)[:, -live:].transpose(0, 2, 1)
    sums = signal.fftconvolve(counts[:, None], scheme.weights.values[None], axes=-1)
    expected = np.cumsum(scheme.baseline + sums[..., :live].sum(axis=2), axis=-1)
    np.testing.assert_allclose(
        arrays["Lambda"][:, -live:], expected.transpose(0, 2, 1), rtol=1e-9, atol=1e-9
    )


def test_memory_does_not_follow_substeps():
    sampler = prepare_sampler("omori", "matched", 16, 4_096)
    sampler.draw(new_stream(4), 1)  # This compiles the loop, outside the measurement.
    tracemalloc.start()
    arrays = sampler.draw(new_stream(4), sampler.block_paths).arrays
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert arrays["N"].shape[1] == 17
    assert peak_bytes < 100e6


def test_events_have_their_cells_counts_of_each_type_in_a_random_order():
    model = reference_model("three-types").model_copy(update={"start": "stationary"})
    paths = hk.simulate(model, method="matched", steps=5, paths=2_000, seed=5, save=["N", "events"])
    event_paths = np.repeat(np.arange(2_000), np.diff(paths.event_offsets))
    times_end_to_end = paths.event_times + 10 * event_paths
    assert (np.diff(times_end_to_end) >= 0).all()

    # Each step is one unit of time long.
    counts = np.zeros((2_000, 5, 3), int)
    np.add.at(counts, (event_paths, paths.event_times.astype(int), paths.event_types), 1)
    assert (counts == np.diff(paths.N, axis=1)).all()
    for event_type in range(3):
        positions_in_step = paths.event_times[paths.event_types == event_type] % 1
        assert stats.kstest(positions_in_step, "uniform").pvalue > 1e-5


@pytest.mark.parametrize(
    "name", [name for name in GENERAL_CASES if "marks" not in GENERAL_CASES[name]["model"]]
)
def test_matched_has_the_general_references(name):
    paths = hk.simulate(reference_model(name), method="matched", paths=200_000, seed=6)
    assert_matches_general(paths, GENERAL_CASES[name]["exact"])


def test_the_cost_counts_the_generations_of_a_nearly_critical_cell():
    def cost_of(branching_ratio, g0):
        model = hk.Model(kernel=hk.Exponential(c=branching_ratio * 1e7, b=1e7), g0=g0, T=100)
        return nanoseconds_per_path(matched.scheme(process_of(model), 50), ["N_T"])

    assert cost_of(0.999, 100) > 300 * cost_of(0.3, 100)
    assert cost_of(0.999, 1e7) < 4 * cost_of(0.3, 100)  # Rejection draws so many at once.
