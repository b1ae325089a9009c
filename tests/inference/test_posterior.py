"""`Fit.sample` against posteriors computed by plain quadrature, under the stated priors."""

import numpy as np
import pytest
from scipy import special, stats

import hawkesctl as hk
from hawkesctl.inference.posterior import sample
from hawkesctl.inference.results.fit import posterior_of

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

DRAWS = 2000
# A share of the draws has a standard error of at most about 0.016: half of its variance is that of
# the weighted points, and half that of resampling them.
SHARE_TOLERANCE = 0.06


def one_path(model, seed=1):
    return hk.simulate(model, paths=1, seed=seed, save=["events"])


def exponential_model(g0, ratio, b, end, **keys):
    return hk.Model(kernel=hk.Exponential(branching_ratio=ratio, b=b), g0=g0, T=end, **keys)


def decay_prior(shortest, end):
    """Returns nodes in b, and their weights under a prior that is flat in asinh(b T)."""
    u = np.linspace(-2.4, np.arcsinh(end / shortest) + 3, 81)
    low, high = np.arcsinh([1, end / shortest])
    return np.sinh(u) / end, special.expit(3 * (u - low)) - special.expit(3 * (u - high))


def coefficient_nodes(events):
    """Returns nodes in the expected immigrants and children, in which their priors are flat."""
    middles = (np.arange(100) + 0.5) / 100
    largest = events + 7 * np.sqrt(events)
    return largest * middles[:, None] ** 10, largest * middles[None, :] ** 2


def by_quadrature(log_likelihood, children_per_c, events, shortest, end):
    """Returns g0, c and b at the nodes of a grid, and the posterior probability of each node."""
    immigrants, children = coefficient_nodes(events)
    nodes = []
    for b, prior in zip(*decay_prior(shortest, end), strict=True):
        mass = -np.expm1(-b * end) / b
        g0 = immigrants / (end * (1 + 0.1 / events))
        c = children / (children_per_c(b) + 0.1 * mass)
        logs = log_likelihood(g0, c, b) - 0.1 * (g0 * end / events + c * mass) + np.log(prior)
        nodes.append(np.broadcast_arrays(g0, c, b, logs))
    g0, c, b, logs = np.moveaxis(np.array(nodes), 1, 0).reshape(4, -1)
    return {"g0": g0, "kernel.c": c, "kernel.b": b}, special.softmax(logs)


def posterior_of_events(times, end, history=()):
    sources = np.concatenate([history, times])
    lags = times[:, None] - sources

    def children_per_c(b):
        return ((np.exp(-b * np.maximum(-sources, 0)) - np.exp(-b * (end - sources))) / b).sum()

    def log_likelihood(g0, c, b):
        sums = np.where(lags > 0, np.exp(-b * np.abs(lags)), 0).sum(axis=1)
        return sum(np.log(g0 + c * total) for total in sums) - g0 * end - c * children_per_c(b)

    shortest = np.quantile(np.diff(sources), 0.01) / 3
    return by_quadrature(log_likelihood, children_per_c, len(times), shortest, end)


def assert_agrees(draws, nodes, probabilities):
    """Compares the share of the draws below several quantiles of each parameter and of two more."""
    for values in (draws, nodes):
        values["ratio"] = values["kernel.c"] / np.abs(values["kernel.b"])
        values["mixed"] = values["g0"] * values["kernel.b"]
    for key, values in nodes.items():
        order = np.argsort(values)
        cumulative = np.cumsum(probabilities[order])
        for level in (0.05, 0.25, 0.5, 0.75, 0.95):
            # The nodes are few enough to tie, so the cut lies halfway between two of their values.
            below = values[order][np.searchsorted(cumulative, level)]
            cut = (below + values[values > below].min()) / 2
            expected = probabilities[values < cut].sum()
            tolerance = SHARE_TOLERANCE * 2 * np.sqrt(level * (1 - level))
            assert (draws[key] < cut).mean() == pytest.approx(expected, abs=tolerance), (key, level)


@pytest.mark.parametrize(
    "model", [exponential_model(0.5, 0.7, 1, 40), exponential_model(2, 0, 1, 25)]
)
def test_a_small_record_agrees_with_quadrature(model):
    path = one_path(model)
    draws = hk.fit(path).sample(DRAWS, seed=1)
    assert_agrees(draws, *posterior_of_events(path.event_times, model.T))


def test_aftershocks_leave_weight_near_a_baseline_of_zero():
    history = np.array([-0.3, -0.2, -0.1, -0.05, -0.01])
    path = one_path(exponential_model(0.3, 0.9, 1, 15, history=history))
    draws = hk.fit(path).sample(DRAWS, seed=1)
    nodes, probabilities = posterior_of_events(path.event_times, 15, history)
    near_zero = probabilities[nodes["g0"] < 1e-3].sum()
    assert 0.1 < near_zero < 0.9
    assert (draws["g0"] < 1e-3).mean() == pytest.approx(near_zero, abs=SHARE_TOLERANCE)
    assert_agrees(draws, nodes, probabilities)


def test_counts_agree_with_quadrature():
    model = exponential_model(1, 0.6, 1, 30)
    counts = np.diff(hk.simulate(model, paths=1, steps=30, save=["N"], seed=1).N[0])

    def per_unit_c(b):
        """Returns what each bin inherits, and the children in a parent's own bin."""
        first = (1 + np.expm1(-b) / b) / b
        later = np.exp(-b * np.arange(29)) * (np.expm1(-b) / b) ** 2
        return np.convolve(counts, np.append(0, later))[:30], first

    def children_per_c(b):
        inherited, first = per_unit_c(b)
        return inherited.sum() + first * counts.sum()

    def log_likelihood(g0, c, b):
        inherited, first = per_unit_c(b)
        total = 0
        for count, past in zip(counts, inherited, strict=True):
            compensator = g0 + c * (past + first * count)
            total = total + np.log(g0 + c * past) + (count - 1) * np.log(compensator) - compensator
        return total

    draws = hk.fit(hk.Counts(counts, width=1.0)).sample(DRAWS, seed=1)
    assert_agrees(draws, *by_quadrature(log_likelihood, children_per_c, counts.sum(), 0.2 / 3, 30))


def test_a_poisson_rate_and_lognormal_marks_have_their_closed_forms():
    generator = np.random.default_rng(1)
    logs = generator.normal(9, 1.5, 8)
    events = hk.Events(np.sort(generator.uniform(0, 4, 8)), marks=np.exp(logs))
    draws = hk.fit(events, kernel=0, T=4, marks="lognormal").sample(DRAWS, seed=1)
    laws = {
        "g0": stats.gamma(8.1, scale=1 / (4 * (1 + 0.1 / 8))).cdf,
        "marks.mu": stats.t(7, logs.mean(), logs.std(ddof=1) / np.sqrt(8)).cdf,
        "marks.sigma": lambda sigma: stats.chi2(7).sf(8 * logs.var() / sigma**2),
    }
    for key, cdf in laws.items():
        assert stats.kstest(draws[key], cdf).statistic < SHARE_TOLERANCE, key


def test_the_two_routes_agree_on_a_long_record_of_counts_of_two_types(monkeypatch):
    model = hk.Model(kernel=hk.Exponential(c=[[0.3, 0.3], [0.3, 0.3]], b=1), g0=[1, 1], T=2500)
    N = hk.simulate(model, paths=1, steps=2500, save=["N"], seed=1, method="population").N[0]
    found = hk.fit(hk.Counts(np.diff(N, axis=0), width=1.0))
    monkeypatch.setattr(sample, "_FAIR_EFFICIENCY", 0.5)
    monkeypatch.setattr(sample, "_GOOD_EFFICIENCY", 0.5)
    normal = found.sample(DRAWS, seed=1)
    monkeypatch.setattr(sample, "normal_at_maximum", lambda *arguments: None)
    weighted = posterior_of(found, 400, 1, None)
    assert weighted.converged
    for key, values in normal.items():
        error = values.std() / np.sqrt(weighted.effective_draws / 2)
        assert weighted.draws[key].mean() == pytest.approx(values.mean(), abs=4.5 * error), key
        assert weighted.draws[key].std() == pytest.approx(values.std(), rel=0.25), key
        assert values.std() == pytest.approx(found.parameters[key].standard_error, rel=0.1), key


@pytest.mark.parametrize("kernel", ["exponential", "power-law"])
def test_the_draws_are_the_same_in_any_unit_of_time(kernel):
    times = one_path(exponential_model(0.5, 0.7, 1, 60)).event_times
    days = hk.fit(times, T=60, kernel=kernel).sample(200, seed=1)
    seconds = hk.fit(times * 86_400, T=60 * 86_400, kernel=kernel).sample(200, seed=1)
    key, factor = ("kernel.b", 86_400) if kernel == "exponential" else ("kernel.delta", 1 / 86_400)
    assert stats.ks_2samp(seconds["g0"] * 86_400, days["g0"]).statistic < 0.05
    assert stats.ks_2samp(seconds[key] * factor, days[key]).statistic < 0.05


def test_too_little_work_is_reported(monkeypatch):
    monkeypatch.setattr(sample, "_effort", lambda *arguments: sample.Effort(200, 100, 200, 100))
    found = hk.fit(one_path(exponential_model(0.5, 0.7, 1, 60)))
    with pytest.warns(hk.AccuracyWarning, match="has not converged"):
        found.sample(500, seed=1)


@pytest.mark.parametrize("count", [0, 2.5, "many", 10**7])
def test_a_bad_number_of_draws_is_refused(count):
    with pytest.raises(hk.InputError, match=r"^draws: must be"):
        hk.fit([1.0, 2.0, 4.0], kernel=0).sample(count)
