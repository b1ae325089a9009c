"""With default settings, no saved array can be told from an exact method's."""

import warnings

import numpy as np
import pytest

import hawkesctl as hk
from tests.reference import MOST_STANDARD_ERRORS, reference_model, z_score

ARRAYS = ["N_T", "Lambda_T", "N", "Lambda", "intensity"]
COMPARED_POINTS = np.array([1, 2, 10, 33, 50, 77, 99])


def baseline_with_a_burst(start):
    return hk.Sum(terms=[2, hk.Table(t=[start, start + 0.01], value=[1500, 1500])])


# Each of these builds a curve from `u`, a function that draws a uniform number.
KERNELS = {
    "fast": lambda u: hk.Exponential(branching_ratio=0.5 + 0.3 * u(), b=10 + 30 * u()),
    "supercritical": lambda u: hk.Exponential(c=1 + u() / 2, b=0.8),
    "delayed gamma": lambda u: hk.Gamma(branching_ratio=0.8, alpha=3 + 20 * u(), b=12),
    "singular gamma": lambda u: hk.Gamma(branching_ratio=0.6, alpha=0.2 + 0.3 * u(), b=2),
    "fractional": lambda u: hk.Fractional(c=0.3, alpha=0.8 + u()),
    "mittag-leffler": lambda u: hk.MittagLeffler(branching_ratio=0.7, alpha=0.8 + u() / 5, z=-2),
    "power law": lambda u: hk.PowerLaw(branching_ratio=0.9, delta=0.05 + u() / 4, p=1.2 + u()),
    "sinusoid": lambda u: hk.Sinusoid(mean=0.4, amplitude=0.4 * u(), period=0.3 + u()),
    "table": lambda u: hk.Table(t=[0.2 + u(), 1.3, 1.5], value=[1, 3, 0], branching_ratio=0.9),
    "sum": lambda u: hk.Sum(terms=[hk.Exponential(c=5 * u(), b=12), hk.Exponential(c=0.2, b=0.5)]),
}
BASELINES = (
    lambda u: 3 + 10 * u(),
    lambda u: hk.Sinusoid(mean=8, amplitude=8 * u(), period=0.5 + u()),
    lambda u: baseline_with_a_burst(start=2 * u()),
    lambda u: hk.Table(t=[0, 0.4], value=[20, u()], interpolation="step", period=1),
)


def random_model(number, kernel):
    u = np.random.default_rng(number).random
    history = np.sort(-u(4)) if number % 3 == 0 else ()
    return hk.Model(kernel=KERNELS[kernel](u), g0=BASELINES[number % 4](u), T=3, history=history)


def statistics(paths, *, intensity_has_variance):
    """Returns a table for each array, with a row for each path and a column for each statistic."""
    counts = np.diff(paths.N, axis=1).astype(float)
    columns = {
        "N": [
            paths.N[:, COMPARED_POINTS],
            counts[:, COMPARED_POINTS] == 0,
            (counts == 0).mean(axis=1),
            counts[:, COMPARED_POINTS] * counts[:, COMPARED_POINTS - 1],
        ],
        "N_T": [paths.N_T, paths.N_T**2],
        "Lambda_T": [paths.Lambda_T, (paths.Lambda_T - paths.Lambda_T.mean()) ** 2],
    }
    continuous_arrays = ("Lambda", "intensity") if intensity_has_variance else ("Lambda",)
    for name in continuous_arrays:
        values = getattr(paths, name)[:, COMPARED_POINTS]
        columns[name] = [values, (values - values.mean(axis=0)) ** 2]
    return {name: np.column_stack(columns[name]) for name in columns}


def differing_arrays(paths, exact, *, intensity_has_variance=True):
    """Returns the arrays that have a statistic whose mean differs between the two samples."""
    tables = statistics(paths, intensity_has_variance=intensity_has_variance)
    exact_tables = statistics(exact, intensity_has_variance=intensity_has_variance)
    differing = set()
    for name, table in tables.items():
        exact_table = exact_tables[name]
        variance = table.var(axis=0) / len(table) + exact_table.var(axis=0) / len(exact_table)
        rounding = 1e-7 * (1 + exact_table.mean(axis=0))  # for a statistic that is not random
        difference = np.abs(table.mean(axis=0) - exact_table.mean(axis=0))
        if (difference > MOST_STANDARD_ERRORS * (np.sqrt(variance) + rounding)).any():
            differing.add(name)
    return differing


def warned_of(paths):
    """Returns the arrays whose bias the run warns of."""
    return {name for name in ARRAYS if any(f"shows in {name}:" in text for text in paths.warnings)}


@pytest.mark.parametrize(("number", "kernel"), list(enumerate(KERNELS)))
def test_automatic_settings_match_population(number, kernel):
    model = random_model(number, kernel)
    keys = {"paths": 12_000, "save": ARRAYS}
    has_variance = kernel != "singular gamma"
    exact = hk.simulate(model, method="population", seed=1, **keys)
    default = hk.simulate(model, seed=2, **keys)
    assert not default.warnings
    assert default.N.shape == (12_000, 101)
    assert not differing_arrays(default, exact, intensity_has_variance=has_variance)
    # So few events are mostly drawn exactly, so the grid that more would get is tried too.
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        on_grid = hk.simulate(model, method="matched", seed=3, **keys)
    wrong = differing_arrays(on_grid, exact, intensity_has_variance=has_variance)
    assert wrong <= warned_of(on_grid) <= {"intensity"}


def test_a_fixed_grid_names_each_array_that_it_gets_wrong():
    model = random_model(0, "fast").model_copy(update={"T": 100, "g0": 1})
    keys = {"paths": 12_000, "save": ARRAYS}
    with pytest.warns(hk.AccuracyWarning, match="substeps: auto") as caught:
        coarse = hk.simulate(model, method="matched", steps=100, seed=1, **keys)
    wrong = differing_arrays(coarse, hk.simulate(model, method="population", seed=2, **keys))
    assert {"N", "intensity"} <= wrong <= warned_of(coarse)
    assert "N_T" not in warned_of(coarse)
    assert len(caught) == len(warned_of(coarse))
    bias = coarse.bias
    assert coarse.config["substeps"] == 1
    assert bias["kolmogorov"] < bias["noise"] < bias["worst"]
    assert bias["worst"] == bias["arrays"][bias["worst_array"]] == max(bias["arrays"].values())


def test_a_grid_far_too_coarse_for_a_delay_is_warned_of():
    kernel = hk.Gamma(c=0.53248, b=0.8, alpha=4)
    g0 = hk.Table(t=[0, 3], value=[5 / 3, 5 / 3])
    with pytest.warns(hk.AccuracyWarning, match="shows in N_T"):
        hk.simulate(hk.Model(kernel=kernel, g0=g0, T=60), method="matched", steps=4, save=["N_T"])


def test_substeps_that_forbid_the_tolerance_are_kept_and_warned_of():
    model = hk.Model(kernel=hk.Exponential(c=6.8, b=8), g0=1, T=36)
    with pytest.warns(hk.AccuracyWarning, match="shows in N:"):
        paths = hk.simulate(model, method="matched", steps=36, substeps=2, save=["N"], seed=1)
    assert paths.config["substeps"] == 2


@pytest.mark.parametrize("paths", [1_800, 10_000])
def test_the_intensity_of_a_fast_kernel(paths):
    model = hk.Model(kernel=hk.Exponential(c=80, b=100), g0=1, T=100)
    intensity = hk.simulate(model, paths=paths, save=["intensity"], seed=1).intensity
    steady_rate = 5  # g0 / (1 − c/b)
    assert abs(z_score(intensity[:, 1:].mean(axis=1), steady_rate)) < MOST_STANDARD_ERRORS


def test_the_intensity_at_the_end():
    paths = hk.simulate(
        reference_model("paper-exponential"), paths=10**5, save=["intensity"], seed=1
    )
    exact_mean = 44.587
    assert abs(z_score(paths.intensity[:, -1], exact_mean)) < MOST_STANDARD_ERRORS


def test_monthly_counts_have_their_joint_law():
    model = hk.Model(kernel=hk.Exponential(c=6.8, b=8), g0=1, T=36)
    paths = hk.simulate(
        model, method="matched", steps=36, substeps="auto", paths=60_000, save=["N"], seed=1
    )
    seventh, eighth = np.diff(paths.N[:, 6:9]).T
    assert paths.N.shape == (60_000, 37)
    assert paths.bias["worst"] <= 0.25 / np.sqrt(60_000)
    exact_chance_of_none = 0.265683
    exact_correlation = 0.461674
    assert abs(z_score(eighth == 0, exact_chance_of_none)) < MOST_STANDARD_ERRORS
    assert np.corrcoef(seventh, eighth)[0, 1] == pytest.approx(exact_correlation, abs=0.025)


def test_a_burst_at_the_end_of_a_step():
    g0 = hk.Sum(terms=[0.1, hk.Table(t=[5.099, 5.1], value=[20_000, 20_000])])
    model = hk.Model(kernel=hk.Exponential(c=21, b=30), g0=g0, T=10)
    expected = hk.exact_law(model.model_copy(update={"T": 5.1})).mean
    assert expected == pytest.approx(21.9, abs=0.05)
    paths = hk.simulate(model, paths=20_000, save=["N"], seed=1)
    assert abs(z_score(paths.N[:, 51], expected)) < MOST_STANDARD_ERRORS


@pytest.mark.parametrize("method", ["population", "matched"])
def test_a_stationary_start_is_steady_from_time_0(method):
    paths = hk.simulate(
        reference_model("steady"),
        method=method,
        steps=10,
        substeps="auto",
        paths=20_000,
        save=ARRAYS,
        seed=1,
    )
    for point in 0, 10:  # λ has the mean g0 / (1 − c/b), and c² / 2(b − c) times that for variance
        assert abs(z_score(paths.intensity[:, point], 50)) < MOST_STANDARD_ERRORS
        assert abs(z_score((paths.intensity[:, point] - 50) ** 2, 400)) < MOST_STANDARD_ERRORS
    tolerance = 0.25 / np.sqrt(20_000)
    assert 0 < paths.bias["start"] < tolerance
    assert paths.bias["worst"] < tolerance


def test_an_exact_run_has_no_bias():
    assert hk.simulate(reference_model("omori"), paths=10).bias is None
