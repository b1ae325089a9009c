"""Each row's paths have the law of that row's model, with and without `max_events`."""

import numpy as np
import pytest
from scipy import integrate

import hawkesctl as hk
from hawkesctl.model.process import process_of
from tests.draws.cases import CASES, Case, simulate
from tests.reference import z_score

LIMIT = 4.5
PATHS_A_ROW = 16_000


def assert_law(counts, model, max_events=np.inf):
    """Compares counts with min(N_T, max_events) under the model, by their mean and their cdf."""
    law = hk.exact_law(model)
    values = np.minimum(law.n, max_events)
    mean = values @ law.pmf
    variance = (values - mean) ** 2 @ law.pmf
    # The second term allows for a single rare value, where nearly every path is stopped.
    assert abs(counts.mean() - mean) < LIMIT * np.sqrt(variance / len(counts)) + 3 / len(counts)
    assert counts.max() <= max_events
    for level in (0.1, 0.5, 0.9, 0.99):
        n = law.quantile(level)
        if n < max_events:
            share = law.cdf[np.searchsorted(law.n, n)]
            error = np.sqrt(share * (1 - share) / len(counts))
            assert abs((counts <= n).mean() - share) < LIMIT * error


def total(array, model):
    return array.sum(axis=-1) if isinstance(model.g0, tuple) else array


@pytest.mark.parametrize("name", CASES)
def test_each_row_has_its_own_law(name):
    case = CASES[name]
    paths = simulate(case, paths=PATHS_A_ROW * len(case.rows), method="population")
    for row, model in enumerate(case.models()):
        own = paths.draw % len(case.rows) == row
        assert_law(total(paths.N_T[own], model), model)
        law = hk.exact_law(model)
        if total(paths.Lambda_T[own], model).std() > 1e-6:
            assert abs(z_score(total(paths.Lambda_T[own], model), law.mean)) < LIMIT
        for index, type_law in enumerate(law.types or ()):
            assert abs(z_score(paths.N_T[own, index], type_law.mean)) < LIMIT
        if model.marks is not None:
            assert abs(z_score(total(paths.S_T[own], model), law.S_T.mean)) < LIMIT


@pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
@pytest.mark.parametrize("name", CASES)
def test_stopped_counts_are_the_minimum_at_every_point(name):
    case = CASES[name]
    count = PATHS_A_ROW * len(case.rows)
    limit = int(np.median([hk.exact_law(model).quantile(0.3) for model in case.models()]))
    paths = simulate(case, paths=count, max_events=limit, steps=2, save=["N"], method="population")
    assert np.array_equal(paths.stopped, total(paths.N_T, paths.model) == limit)
    assert paths.stopped.any()
    for row, model in enumerate(case.models()):
        counts = total(paths.N[paths.draw % len(case.rows) == row], model)
        for point in (1, 2):
            assert_law(counts[:, point], model.model_copy(update={"T": paths.t[point]}), limit)


@pytest.mark.parametrize(
    ("method", "name", "copies"),
    [
        ("dassios-zhao", "exponential", 8),
        ("dassios-zhao", "matrix of decays", 1),
        ("ogata", "a new kernel", 1),
        ("matched", "matrix of decays", 1),
        ("matched", "stationary gamma", 1),
    ],
)
def test_other_methods_give_each_row_its_law(method, name, copies):
    case = CASES[name]._replace(copies=copies)
    paths = simulate(case, paths=PATHS_A_ROW * len(case.rows), method=method)
    for row, model in enumerate(case.models()):
        own = paths.draw % len(case.rows) == row
        assert_law(total(paths.N_T[own], model), model)


def test_long_paths_of_different_rows_are_not_mixed_up():
    draws = {"g0": [500, 4000, 0, 1500], "kernel.b": [2, 4, 3, 8]}
    model = hk.Model(kernel=hk.Exponential(branching_ratio=0.5, b=1), g0=1, T=2)
    paths = hk.simulate(model, draws=draws, paths=800, save=["events"], seed=1)
    assert paths.config["method"] == "dassios-zhao"
    assert not paths.N_T[2::4].any()
    for row in (0, 1, 3):
        kernel = hk.Exponential(branching_ratio=0.5, b=draws["kernel.b"][row])
        mean = hk.exact_law(hk.Model(kernel=kernel, g0=draws["g0"][row], T=2)).mean
        assert abs(z_score(paths.N_T[row::4], mean)) < LIMIT


def test_rows_that_all_differ_follow_the_closed_form_of_their_means():
    generator = np.random.default_rng(3)
    g0, c, b = generator.uniform([1, 0, 1], [9, 3, 8], (60_000, 3)).T
    model = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1, T=1)
    x = c - b
    means = g0 * (1 + c * (np.expm1(x) - x) / x**2)
    for method in ("population", "dassios-zhao"):
        draws = {"g0": g0, "kernel.c": c, "kernel.b": b}
        errors = hk.simulate(model, draws=draws, method=method, seed=1).N_T - means
        for weights in (1, g0 - g0.mean(), c - c.mean(), b - b.mean()):
            assert abs(z_score(errors * weights, 0)) < LIMIT


def plain_sums(model, paths, path):
    """Returns a path's intensity and compensator on the grid, summed event by event."""
    process = process_of(model)
    events = slice(paths.event_offsets[path], paths.event_offsets[path + 1])
    times = paths.event_times[events]
    types = np.zeros(len(times), int) if paths.event_types is None else paths.event_types[events]
    weights = np.ones(len(times))
    if paths.event_marks is not None:
        weights = process.impacts(types, paths.event_marks[events])
    stop = times[-1] if paths.stopped is not None and paths.stopped[path] else np.inf
    until = np.minimum(paths.t, stop)

    intensity = np.array([baseline(paths.t) for baseline in process.baselines])
    compensator = np.array([baseline.integral(until) for baseline in process.baselines])
    for target in range(process.size):
        for time, source, weight in zip(times, types, weights, strict=True):
            kernel = process.kernels.curve(target, source)
            intensity[target] += weight * np.where(paths.t > time, kernel(paths.t - time), 0)
            compensator[target] += weight * kernel.integral(until - time)
    intensity[:, paths.t >= stop] = 0
    return intensity.T, compensator.T


@pytest.mark.parametrize("max_events", [None, 5])
@pytest.mark.parametrize("name", [name for name in CASES if "stationary" not in name])
def test_the_compensator_and_intensity_are_those_of_the_events(name, max_events):
    case = CASES[name]
    rows = len(case.rows)
    saved = ["events", "Lambda", "Lambda_T", "N"]
    for save in (saved, [*saved, "intensity"]):
        paths = simulate(case, paths=rows * case.copies, steps=4, save=save, max_events=max_events)
        for path, model in enumerate(case.models()):
            intensity, compensator = plain_sums(model, paths, path)
            assert paths.Lambda[path].ravel() == pytest.approx(compensator.ravel(), rel=1e-7)
            assert paths.Lambda_T[path] == pytest.approx(paths.Lambda[path, -1], rel=1e-12)
            if "intensity" in save:
                assert paths.intensity[path].ravel() == pytest.approx(intensity.ravel(), rel=1e-7)


@pytest.mark.parametrize("name", [name for name in CASES if "stationary" in name])
def test_a_stationary_start_has_the_steady_intensity_at_time_zero(name):
    case = CASES[name]
    save = ["intensity", "Lambda", "N"]
    paths = simulate(case, paths=3000 * len(case.rows), steps=2, save=save, tolerance=0.01)
    for row, model in enumerate(case.models()):
        own = paths.draw % len(case.rows) == row
        steady_rate = process_of(model).steady_rates.sum()
        if row == 0:  # Under a singular kernel, as in other rows, it has no finite variance.
            assert abs(z_score(total(paths.intensity[own], model)[:, 0], steady_rate)) < LIMIT
        assert abs(z_score(total(paths.N[own] - paths.Lambda[own], model)[:, 1], 0)) < LIMIT


@pytest.mark.parametrize("max_events", [None, 10**6])
def test_parents_are_earlier_events_immigrants_or_the_past(max_events):
    case = CASES["history"]
    paths = simulate(case, paths=12_000, save=["parents"], max_events=max_events)
    path_of_event = np.arange(12_000).repeat(paths.N_T)
    is_child = paths.event_parents >= 0
    parents = paths.event_offsets[path_of_event[is_child]] + paths.event_parents[is_child]
    assert (parents < np.flatnonzero(is_child)).all()
    for row, model in enumerate(case.models()):
        immigrants = np.bincount(path_of_event[paths.event_parents == -1], minlength=12_000)
        inherited = np.bincount(path_of_event[paths.event_parents == -2], minlength=12_000)
        ages = -np.array(model.history)
        expected = (model.kernel.integral(ages + 2) - model.kernel.integral(ages)).sum()
        assert abs(z_score(immigrants[row::3], 6)) < LIMIT
        assert abs(z_score(inherited[row::3], expected)) < LIMIT


def test_an_exploding_path_has_the_waits_of_a_pure_birth_process():
    # Under a constant kernel c, the wait after n events is exponential with rate g0 + c n.
    model = hk.Model(kernel=50, g0=2, T=100)
    paths = hk.simulate(model, max_events=300, paths=2000, save=["events", "Lambda_T"], seed=1)
    assert paths.stopped.all()
    waits = np.diff(paths.event_times.reshape(2000, 300), prepend=0)
    scaled = waits * (2 + 50 * np.arange(300))
    for part in (scaled[:, 0], scaled[:, 1:10], scaled[:, -50:]):
        assert abs(z_score(part.ravel(), 1)) < LIMIT
    assert paths.Lambda_T == pytest.approx(scaled.sum(axis=1))


def test_a_path_longer_than_a_chunk_stops_where_it_should():
    model = hk.Model(kernel=hk.Exponential(c=40, b=5), g0=10, T=20)
    paths = hk.simulate(model, max_events=150_000, paths=3, save=["events", "Lambda_T"], seed=1)
    assert (paths.N_T == 150_000).all()
    assert (np.diff(paths.event_times.reshape(3, -1)) >= 0).all()
    assert np.abs(paths.Lambda_T - 150_000).max() < LIMIT * np.sqrt(150_000)


def test_the_first_events_of_many_come_at_the_cost_of_few():
    model = hk.Model(kernel=hk.PowerLaw(c=1e9, delta=1, p=2), g0=1e12, T=1e3, history=[-1])
    paths = hk.simulate(model, max_events=20, paths=2000, save=["events"], seed=1)
    first_times = paths.event_times[::20]
    assert abs(z_score(first_times * (1e12 + 1e9 / 4), 1)) < LIMIT


def test_busy_rows_take_a_grid_that_is_verified_on_the_most_demanding():
    def build(g0, ratio, b):
        return hk.Model(kernel=hk.Exponential(branching_ratio=ratio, b=b), g0=g0, T=2)

    rows = [(1e5, 0.3, 2 + 0.1 * index) for index in range(12)]
    rows[7] = (3e5, 0.85, 30)
    case = Case(build, ("g0", "kernel.branching_ratio", "kernel.b"), rows, copies=1)
    paths = simulate(case, paths=120_000, save=["N_T"])
    assert paths.config["method"] == "matched"
    assert 7 in paths.bias["rows"]
    grid = {key: paths.config[key] for key in ("method", "steps", "substeps")}
    for row in (0, 7):
        law = hk.exact_law(build(*rows[row]), save=["N_T"], **grid)
        assert law.scheme.kolmogorov <= paths.bias["worst"] * 1.001 <= 0.25 / np.sqrt(120_000)
        assert abs(z_score(paths.N_T[row::12], law.mean)) < LIMIT
        assert abs(z_score((paths.N_T[row::12] - law.mean) ** 2, law.variance)) < LIMIT


def test_a_grid_scheme_clips_counts_and_otherwise_needs_stops_to_be_negligible():
    model = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1e5, T=1)
    median = hk.exact_law(model).quantile(0.5)
    clipped = hk.simulate(model, max_events=median, save=["N"], steps=4, seed=1)
    assert clipped.config["method"] == "matched"
    assert clipped.N.max() == median
    assert abs(z_score(clipped.stopped, 0.5)) < LIMIT

    assert hk.simulate(model, max_events=10**7, seed=1).config["method"] == "matched"
    with pytest.raises(hk.InputError, match="matched cannot stop these paths"):
        hk.simulate(model, max_events=median, method="matched")


@pytest.mark.parametrize(
    "curve",
    [
        hk.Gamma(c=2, b=3, alpha=0.2),
        hk.Gamma(c=2, b=-8, alpha=3.5),
        hk.Gamma(c=2, b=40, alpha=45),
        hk.PowerLaw(c=2, delta=0.01, p=1),
        hk.Fractional(c=2, H=0.1),
        hk.Exponential(c=2, b=1e-30),
    ],
)
def test_the_formula_of_a_baseline_gives_its_integral(curve):
    name, value = list(curve.model_dump(exclude_none=True).items())[-1]
    model = hk.Model(kernel=0, g0=curve, T=4)
    draws = {f"g0.{name}": [value], "g0.c": [1e-12]}
    paths = hk.simulate(model, draws=draws, paths=1, steps=8, save=["Lambda"], seed=1)
    expected = [integrate.quad(curve, 0, t, epsabs=0, epsrel=1e-11)[0] for t in paths.t[1:]]
    assert paths.Lambda[0, 1:] * 2e12 == pytest.approx(expected, rel=1e-9, abs=0)
