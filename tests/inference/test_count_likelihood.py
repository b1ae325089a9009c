"""The likelihood of counts and its derivatives, against its definition."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import hawkesctl as hk
from hawkesctl.inference.data.bin_probabilities import BinProbabilities, constant_part
from hawkesctl.inference.diagnostics.count_transforms import CountLaw, transform_counts
from hawkesctl.inference.likelihoods.setup import likelihood_of
from hawkesctl.model.process import process_of
from tests.inference.plain import POWER_LAW, exponential, simulated_counts

TWO_TYPES = {"kernel": exponential([[0.3, 0.25], [0.1, 0.4]], 1.5), "g0": [1, 0.4]}
SEASON = {"type": "sinusoid", "mean": 2, "amplitude": 1, "period": 7, "phase": 1}
MODELS = {
    "exponential": {"kernel": exponential(0.7, 1), "g0": 1},
    "power law with a season": {"kernel": POWER_LAW, "g0": SEASON},
    "singular gamma": {"kernel": {"type": "gamma", "c": 0.4, "b": 0.7, "alpha": 0.4}, "g0": 1},
    "table": {"kernel": {"type": "table", "t": [0, 0.3, 2.2], "value": [0, 0.5, 0.1]}, "g0": 1},
    "two types": TWO_TYPES,
}


def plain_weights(kernel, width, count):
    """Returns the kernel's mass in each bin, averaged over the parent's place in the first."""
    edges = width * np.arange(count + 1)
    masses = integrate.quad_vec(
        lambda place: kernel.integral(edges - place), 0, width, epsabs=1e-11
    )
    return np.diff(masses[0]) / width


def plain_log_probability(counts, inherited, same_bin):
    compensators = inherited + same_bin @ counts
    ratios = np.divide(counts, compensators, out=np.zeros(len(counts)), where=counts > 0)
    determinant = np.linalg.det(np.eye(len(counts)) - ratios[:, None] * same_bin)
    return stats.poisson.logpmf(counts, compensators).sum() + np.log(determinant)


def plain_log_likelihood(model, counts, width, history_bins=0, skipped=()):
    process = process_of(model)
    counts = counts.reshape(len(counts), -1)
    types = range(process.size)
    weights = np.array(
        [
            [plain_weights(process.kernels.curve(a, b), width, len(counts)) for b in types]
            for a in types
        ]
    )
    total = 0.0
    for i in range(history_bins, len(counts)):
        number = i - history_bins
        if number in skipped:
            continue
        edges = width * np.array([number, number + 1])
        inherited = np.array([np.diff(g0.integral(edges))[0] for g0 in process.immigration])
        for j in range(i):
            inherited += weights[:, :, i - j] @ counts[j]
        total += plain_log_probability(counts[i], inherited, weights[:, :, 0])
    return total


@pytest.mark.parametrize("name", MODELS)
def test_check_gives_the_likelihood_as_it_is_defined(name):
    model = hk.Model(**MODELS[name], T=20)
    counts = simulated_counts(40, **MODELS[name], T=20)
    result = hk.check(model, hk.Counts(counts, width=0.5))
    assert result.log_likelihood == pytest.approx(
        plain_log_likelihood(model, counts, 0.5), abs=1e-6
    )


def test_records_add_up_and_skipped_bins_still_excite():
    model = hk.Model(**TWO_TYPES, T=30)
    first = simulated_counts(30, **TWO_TYPES, T=30)
    second = simulated_counts(18, **TWO_TYPES, T=18, seed=2)
    counts = hk.Counts(np.vstack([first, second]), records=[0] * 30 + [1] * 18, skip=[(3, 5.5)])
    result = hk.check(model, counts)
    expected = sum(
        plain_log_likelihood(model, own, 1, skipped={3, 4, 5}) for own in (first, second)
    )
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert "Bins that were watched only in part are left out." in result.notes


@pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
def test_a_history_of_counts_acts_as_earlier_bins_do():
    counts = simulated_counts(40, **MODELS["exponential"], T=40)
    keys = {"history": {"counts": counts[:10].tolist(), "width": 1}}
    fit = hk.fit(hk.Counts(counts[10:]), **keys)
    expected = plain_log_likelihood(fit.model, counts, 1, history_bins=10)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert fit.check.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_the_probabilities_of_three_types_add_up_to_one():
    counts = np.array(list(itertools.product(range(30), repeat=3)), float).T
    inherited = np.array([[0.5], [0.2], [0.0]]).repeat(counts.shape[1], axis=1)
    same_bin = np.array([[0.1, 0.05, 0.1], [0.1, 0.0, 0.05], [0.08, 0.1, 0.1]])
    logs = BinProbabilities(counts, inherited, same_bin).log_probabilities
    logs += [constant_part(column) for column in counts.T]
    assert np.exp(logs).sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("truth", "keys"),
    [
        (MODELS["power law with a season"], {"kernel": "power-law", "g0": "sinusoid"}),
        (TWO_TYPES, {"kernel": {"type": "exponential", "b": [["fit", "fit x"], ["fit x", "fit"]]}}),
    ],
)
def test_the_derivatives_are_those_of_the_value(truth, keys):
    likelihood = likelihood_of(keys, hk.Counts(simulated_counts(60, **truth, T=60)))
    design = likelihood.space.design
    size = len(design.columns)
    point = np.append(
        np.linspace(0.2, 0.5, size), np.linspace(0.5, 2, len(design.shape_parameters))
    )

    def at(point):
        values = likelihood.columns.at(point[size:], derivatives=True)
        return likelihood.columns.log_likelihood(design.columns, values, point[:size])

    step = 1e-4
    shifted = [(at(point + shift), at(point - shift)) for shift in step * np.eye(len(point))]
    gradient = [(up.value - down.value) / (2 * step) for up, down in shifted]
    hessian = np.array([(up.gradient - down.gradient) / (2 * step) for up, down in shifted])
    np.testing.assert_allclose(at(point).gradient, gradient, rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(at(point).hessian, hessian, atol=1e-4 * np.abs(hessian).max())


@pytest.mark.parametrize(("theta", "lam"), [(0.2, 0.3), (3, 0.9), (400, 0.0), (20_000, 0.5)])
def test_a_count_s_level_lies_between_its_two_cumulative_probabilities(theta, lam):
    n = np.arange(60_000.0)
    probabilities = stats.poisson.pmf(n, theta + lam * n) * theta / (theta + lam * n)
    cdf = np.cumsum(probabilities)
    counts = np.searchsorted(cdf, [1e-5, 0.02, 0.4, 0.7, 0.99, 0.99999])
    law = CountLaw(np.full(len(counts), float(theta)), np.full(len(counts), lam))
    found = transform_counts(counts.astype(float), law, np.random.default_rng(1))
    shares = np.random.default_rng(1).random(len(counts))
    expected = cdf[counts] - (1 - shares) * probabilities[counts]
    np.testing.assert_allclose(found.uniforms, expected, atol=1e-4)
    np.testing.assert_allclose(1 - found.uniforms, 1 - expected, rtol=0.01)
