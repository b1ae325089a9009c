"""`population` with several types, marks, a history and a stationary start."""

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from benchmarks.plain.marked import IMMIGRANT, INHERITED, MarkedPath, MarkedPopulation
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact import population
from hawkesctl.methods.exact.chunks import concatenate_chunks
from hawkesctl.model.process import process_of
from hawkesctl.sampling.streams import new_stream
from hawkesctl.theory.sizes import estimate_sizes
from tests.reference import (
    GENERAL_CASES,
    MOST_STANDARD_ERRORS,
    assert_matches_general,
    general_z_scores,
    reference_model,
    z_score,
)

SMALLEST_PVALUE = 1e-5
EVERYTHING = ["Lambda_T", "N", "Lambda", "intensity", "parents"]
GAMMA_MARKS = {"type": "gamma", "shape": 2, "scale": 0.5, "impact": {"type": "power", "alpha": 1}}
DELAYED = hk.Table(t=[0.35, 0.6, 1.7], value=[0, 0.5, 0])
MIXED = {
    "kernel": [
        [hk.Exponential(c=0.6, b=2), hk.PowerLaw(c=0.1, delta=0.3, p=1.8), 0],
        [DELAYED, 0, hk.Exponential(c=0.4, b=2)],
        [0, hk.Gamma(branching_ratio=0.4, b=2, alpha=0.5), DELAYED],
    ],
    "g0": [2, hk.Sinusoid(mean=2, amplitude=1, period=1.5), 0],
    "T": 3,
    "marks": [GAMMA_MARKS, {"type": "empirical", "values": [1, 3]}, GAMMA_MARKS | {"scale": 0.3}],
}
PAST = {"times": [-1, -0.4, 0], "types": [0, 2, 1], "marks": [2, 0.5, 3]}
MODELS = {
    "after a history": hk.Model(**MIXED, history=PAST),
    "stationary": hk.Model(**MIXED, start="stationary"),
    # So many children that each parent draws only those within its reach.
    "fertile": hk.Model(
        kernel=[[hk.Exponential(c=0.4, b=-3), 0], [hk.Table(t=[1.5, 2], value=[0, 90]), 0.1]],
        g0=[0.7, 0.2],
        T=2,
        marks=GAMMA_MARKS | {"scale": 0.3},
    ),
}


def simulate(model, paths, seed, save=("Lambda_T",), **settings):
    return hk.simulate(model, method="population", paths=paths, seed=seed, save=save, **settings)


def request_for(model, burn_in, paths, save, steps=1):
    process = process_of(model, burn_in)
    return Request(process, estimate_sizes(process), steps, paths, ("N_T", *save))


def path_of_each_event(paths):
    return np.repeat(np.arange(len(paths.N_T)), np.diff(paths.event_offsets))


def split_into_paths(paths):
    columns = paths.event_times, paths.event_types, paths.event_marks, paths.event_parents
    by_path = [np.split(column, paths.event_offsets[1:-1]) for column in columns]
    return [MarkedPath(*parts) for parts in zip(*by_path, strict=True)]


@pytest.mark.parametrize("name", GENERAL_CASES)
def test_reference_models(name):
    model = reference_model(name)
    paths = simulate(model, 30_000 if model.start == "stationary" else 100_000, seed=1)
    assert_matches_general(paths, GENERAL_CASES[name]["exact"])
    residuals = (paths.N_T - paths.Lambda_T).reshape(len(paths.N_T), -1)
    for residuals_of_type in residuals.T:
        assert abs(z_score(residuals_of_type, 0)) < MOST_STANDARD_ERRORS


PATH_STATISTICS = {
    "sum of times": lambda path: path.times.sum(),
    "sum of marks": lambda path: path.marks.sum(),
    "events of type 1": lambda path: np.sum(path.types == 1),
    "changes of type": lambda path: np.sum(path.types[1:] != path.types[:-1]),
    "immigrants": lambda path: np.sum(path.parents == IMMIGRANT),
    "children of the history": lambda path: np.sum(path.parents == INHERITED),
    "sum of delays": lambda path: (path.times - path.times[path.parents])[path.parents >= 0].sum(),
    "sum of parents' marks": lambda path: path.marks[path.parents[path.parents >= 0]].sum(),
}


@pytest.mark.parametrize("name", ["after a history", "fertile"])
def test_against_the_plain_version(name):
    model = MODELS[name]
    plain_version = MarkedPopulation(model, np.random.default_rng(2))
    plain = [plain_version.draw_path() for _ in range(1_500)]
    fast = split_into_paths(simulate(model, 10_000, seed=2, save=["parents"]))
    for label, statistic in PATH_STATISTICS.items():
        plain_sample = [statistic(path) for path in plain]
        fast_sample = [statistic(path) for path in fast]
        pvalue = stats.ks_2samp(plain_sample, fast_sample, method="asymp").pvalue
        assert pvalue > SMALLEST_PVALUE, label


@pytest.mark.parametrize("name", MODELS)
def test_children_have_the_kernels_counts_and_delays(name):
    model = MODELS[name]
    burn_in = 2 if name == "stationary" else 0
    request = request_for(model, burn_in, 4_000, ["events", "parents"])
    process = request.process
    arrays = population.prepare(request).draw(new_stream(3), 4_000).arrays
    times = arrays["event_times"]
    types = arrays["event_types"]
    impacts = process.impacts(types, arrays["event_marks"])

    # Children and their parents, as indices among the events of all paths.
    path_sizes = arrays["N_T"].sum(axis=1)
    path_starts = np.repeat(np.cumsum(path_sizes) - path_sizes, path_sizes)
    children = np.flatnonzero(arrays["event_parents"] >= 0)
    parents = (arrays["event_parents"] + path_starts)[children]
    assert (parents < children).all()

    for target, source in np.ndindex(process.size, process.size):
        kernel = process.kernels.curve(target, source)
        is_pair = (types[children] == target) & (types[parents] == source)
        if kernel.mass == 0:
            assert not is_pair.any()
            continue
        pair_children = children[is_pair]
        pair_parents = parents[is_pair]

        # A parent's number of children is Poisson, so its mean is also its variance.
        mass_until_end = kernel.integral(model.T - times)
        means = (impacts * mass_until_end)[types == source]
        counts = np.bincount(pair_parents, minlength=len(times))[types == source]
        assert abs(z_score(counts - means, 0)) < MOST_STANDARD_ERRORS
        assert abs(z_score((counts - means) ** 2 - means, 0)) < MOST_STANDARD_ERRORS

        delays = times[pair_children] - times[pair_parents]
        shares = kernel.integral(delays) / mass_until_end[pair_parents]
        assert stats.kstest(shares, "uniform").pvalue > SMALLEST_PVALUE


@pytest.mark.parametrize("burn_in", [0.01, 0.5, 5])
def test_in_the_steady_state_the_past_has_its_share_of_children(burn_in):
    model = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=3, T=1, start="stationary")
    paths = 20_000
    request = request_for(model, burn_in, paths, ["events", "parents"])
    arrays = population.prepare(request).draw(new_stream(4), paths).arrays
    owners = np.repeat(np.arange(paths), arrays["N_T"].ravel())
    # The rate is 6, so the past excites by 3 e^(−2t).
    mean_counts = {IMMIGRANT: 3.0, INHERITED: 1.5 * (1 - np.exp(-2))}
    for parent, mean in mean_counts.items():
        counts = np.bincount(owners[arrays["event_parents"] == parent], minlength=paths)
        assert abs(z_score(counts, mean)) < MOST_STANDARD_ERRORS


def direct_sums(process, burn_in, events, path, target, t):
    """Returns one type's intensity and compensator in one path, summed event by event."""
    baseline = process.baselines[target]
    intensity = baseline(burn_in + t)
    integral = baseline.integral(burn_in + t)
    for source in range(process.size):
        is_source = (events.owners == path) & (events.types == source)
        kernel = process.kernels.curve(target, source)
        lags = t[:, None] - events.times[is_source]
        impacts = process.impacts(events.types[is_source], events.marks[is_source])
        intensity = intensity + kernel(lags) @ impacts
        integral = integral + kernel.integral(lags) @ impacts
    return intensity, integral - integral[0]


@pytest.mark.parametrize(
    ("name", "burn_in", "steps"),
    [
        ("after a history", 0, 1),
        ("after a history", 0, 70),
        ("fertile", 0, 8),
        ("stationary", 0.02, 30),
        ("stationary", 200, 30),
        ("stationary", 3, 2_500),  # too long a grid for the sums by moments
    ],
)
def test_saved_arrays_against_a_double_sum(name, burn_in, steps):
    model = MODELS[name]
    paths = 6 if steps < 100 else 1
    request = request_for(model, burn_in, paths, [*EVERYTHING, "S", "events"], steps)
    process = request.process
    sampler = population.prepare(request)
    arrays = sampler.draw(new_stream(5), paths).arrays
    # The burn-in's events are not saved, so the events are drawn again from the method itself.
    events = concatenate_chunks(list(sampler._generate_events(new_stream(5), paths)))

    t = np.linspace(0, model.T, steps + 1)
    for path, type in np.ndindex(paths, process.size):
        is_counted = (events.owners == path) & (events.types == type) & (events.times >= 0)
        has_happened = t[:, None] >= events.times[is_counted]
        mark_sums = has_happened @ events.marks[is_counted]
        assert (arrays["N"][path, :, type] == has_happened.sum(axis=1)).all()
        np.testing.assert_allclose(arrays["S"][path, :, type], mark_sums)

        intensity, compensator = direct_sums(process, burn_in, events, path, type, t)
        saved_intensity = arrays["intensity"][path, :, type]
        saved_compensator = arrays["Lambda"][path, :, type]
        np.testing.assert_allclose(saved_intensity, intensity, rtol=1e-9, atol=1e-11)
        np.testing.assert_allclose(saved_compensator, compensator, rtol=1e-9, atol=1e-9)
    for on_grid in "N", "Lambda", "S":
        assert (arrays[on_grid][:, -1] == arrays[f"{on_grid}_T"]).all()

    order = np.lexsort((events.times, events.owners))
    saved_order = order[events.times[order] >= 0]
    for column in "times", "types", "marks":
        assert np.array_equal(arrays[f"event_{column}"], getattr(events, column)[saved_order])

    totals_sampler = population.prepare(request_for(model, burn_in, paths, ["Lambda_T"]))
    for total, array in totals_sampler.draw(new_stream(5), paths).arrays.items():
        np.testing.assert_allclose(array, arrays[total], rtol=1e-10)


def test_a_child_with_no_visible_delay_comes_after_its_parent():
    model = hk.Model(kernel=hk.Fractional(c=0.6, alpha=0.02), g0=5_000, T=1)
    paths = simulate(model, 1, seed=6, save=["parents"])
    assert (np.diff(paths.event_times) == 0).mean() > 0.1
    assert (np.diff(paths.event_times) >= 0).all()
    assert (paths.event_parents < np.arange(paths.N_T[0])).all()


@pytest.mark.parametrize("name", ["steady", "aftershocks"])
def test_splitting_one_type_in_two_leaves_the_total(name):
    """Each event is of the first type with probability 0.3, whatever its parent."""
    whole = GENERAL_CASES[name]["model"]
    c = whole["kernel"]["c"]
    split = {
        "g0": [0.3 * whole["g0"], 0.7 * whole["g0"]],
        "kernel": whole["kernel"] | {"c": [[0.3 * c, 0.3 * c], [0.7 * c, 0.7 * c]]},
    }
    if "history" in whole:
        split["history"] = whole["history"] | {"types": [1, 0]}
    paths = simulate(hk.Model(**whole | split), 30_000, seed=7, save=[])
    assert (
        max(map(abs, general_z_scores(paths, GENERAL_CASES[name]["exact"]).values()))
        < MOST_STANDARD_ERRORS
    )
    assert abs(z_score(paths.N_T @ [0.7, -0.3], 0)) < MOST_STANDARD_ERRORS


def test_a_thousand_types_on_a_one_way_ring():
    """Each type excites only the next, and only the even types have immigrants."""
    size = 1_000
    path_count = 4
    end = 40
    is_even = np.arange(size) % 2 == 0
    rates = np.where(is_even, 0.5 + np.arange(size) / size, 0.0)
    kernel = hk.Exponential(branching_ratio=0.5 * np.roll(np.eye(size), 1, axis=0), b=50)
    model = hk.Model(kernel=kernel, g0=rates, T=end)
    paths = simulate(model, path_count, seed=8, save=["Lambda_T", "parents"])

    types = paths.event_types
    is_child = paths.event_parents >= 0
    parents = paths.event_parents + paths.event_offsets[path_of_each_event(paths)]
    assert (types[is_child] == (types[parents[is_child]] + 1) % size).all()

    immigrants = np.bincount(types[~is_child], minlength=size)
    assert not immigrants[~is_even].any()
    expected = path_count * end * rates[is_even]
    chi_square = ((immigrants[is_even] - expected) ** 2 / expected).sum()
    assert stats.chi2.sf(chi_square, df=size // 2) > SMALLEST_PVALUE

    # N_T − Λ_T is a martingale at T, so its variance is the mean of Λ_T.
    residuals = (paths.N_T - paths.Lambda_T).ravel()
    assert abs(z_score(residuals**2 - paths.Lambda_T.ravel(), 0)) < MOST_STANDARD_ERRORS


def test_threads_do_not_change_the_arrays():
    model = MODELS["after a history"]
    settings = {"paths": 12_000, "seed": 9, "save": [*EVERYTHING, "S"], "steps": 60}
    on_one_thread = simulate(model, threads=1, **settings)
    on_two_threads = simulate(model, threads=2, **settings)
    for name, array in vars(on_one_thread).items():
        if isinstance(array, np.ndarray):
            assert np.array_equal(array, getattr(on_two_threads, name)), name
