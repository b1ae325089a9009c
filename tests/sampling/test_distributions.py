"""The samplers and elementary functions in lanes, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from hawkesctl.jit import compiled
from hawkesctl.sampling import elementary
from hawkesctl.sampling.generalised_poisson import (
    generalised_poisson,
    generalised_poisson_tables,
    rejection_hat,
    rejection_valid_from,
)
from hawkesctl.sampling.inverse_gaussian import inverse_gaussian
from hawkesctl.sampling.lanes import WIDTH, load, store
from hawkesctl.sampling.poisson import (
    MIN_EXPANSION_MEAN,
    _exact_quantile,
    poisson,
    quantile_expansion,
)
from hawkesctl.sampling.streams import GENERATORS, fill_uniform, new_stream
from tests.reference import MOST_STANDARD_ERRORS, z_score

SAMPLE_SIZE = 2**21
WORD_MASK = 2**64 - 1
# No normal variate is further from 0 than this, because no uniform is below 2^−53.
MAX_DEVIATE = 8.7


# Each loop replaces the parameters in `x` by its results.
@compiled
def poisson_loop(stream, x):
    for row in range(x.size // WIDTH):
        store(x, row, poisson(stream, load(x, row)))


@compiled
def inverse_gaussian_loop(stream, x, dispersion):
    for row in range(x.size // WIDTH):
        store(x, row, inverse_gaussian(stream, load(x, row), dispersion))


@compiled
def generalised_loop(stream, x, branching_ratio, tables):
    for row in range(x.size // WIDTH):
        store(x, row, generalised_poisson(stream, load(x, row), branching_ratio, tables, 0))


@compiled
def elementary_loop(exp, log, log1p, sin_pi, expm1):
    for row in range(exp.size // WIDTH):
        store(exp, row, elementary.exp(load(exp, row)))
        store(log, row, elementary.log(load(log, row)))
        store(log1p, row, elementary.log1p(load(log1p, row)))
        store(sin_pi, row, elementary.sin_pi(load(sin_pi, row)))
        store(expm1, row, elementary.expm1(load(expm1, row)))


@compiled
def exact_quantile(mean, deviate, guess):
    return _exact_quantile(mean, deviate, guess)


def draw(loop, means, *arguments):
    """Returns a sample from one of the loops above, whose entries cycle through the means."""
    x = np.resize(np.asarray(means, dtype=float), SAMPLE_SIZE)
    loop(new_stream(7), x, *arguments)
    return x


def draw_generalised(alphas, branching_ratio):
    tables = generalised_poisson_tables(np.array([branching_ratio]))
    return draw(generalised_loop, alphas, float(branching_ratio), tables)


def assert_law(sample, cdf):
    """Compares the cdf at the sample's quantiles, far into both tails."""
    levels = [1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999]
    for point in np.unique(np.quantile(sample, levels, method="lower")):
        expected = cdf(point)
        observed = np.mean(sample <= point)
        standard_error = np.sqrt(expected * (1 - expected) / len(sample))
        assert abs(observed - expected) <= MOST_STANDARD_ERRORS * standard_error, point


def test_elementary_functions_are_right_to_rounding():
    n = 100 * WIDTH
    small = np.geomspace(1e-200, 0.999, n // 2)
    cases = [  # in the order of the arguments of `elementary_loop`
        (np.exp, np.linspace(-700, 700, n)),
        (np.log, np.geomspace(1e-300, 1e300, n)),
        (np.log1p, np.append(-small, 50 * small)),
        (lambda x: np.sin(np.pi * x), np.linspace(-0.5, 0.5, n)),
        (np.expm1, np.append(-50 * small, 50 * small)),
    ]
    expected = [function(x) for function, x in cases]
    values = [x for _, x in cases]
    elementary_loop(*values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


def xoshiro256_plus(state):
    """Yields the outputs of one generator, computed with Python's integers."""
    s0, s1, s2, s3 = (int(word) for word in state)
    while True:
        yield (s0 + s3) & WORD_MASK
        shifted = (s1 << 17) & WORD_MASK
        s2 ^= s0
        s3 ^= s1
        s1 ^= s2
        s0 ^= s3
        s2 ^= shifted
        s3 = ((s3 << 45) | (s3 >> 19)) & WORD_MASK


def test_the_stream_is_xoshiro256_plus():
    generator = 5
    stream = new_stream(3)
    words = xoshiro256_plus(stream[0, generator::GENERATORS].copy())
    uniforms = np.empty(50 * WIDTH)
    fill_uniform(stream, uniforms)
    for uniform in uniforms[generator::GENERATORS]:
        top_52_bits = next(words) >> 12
        assert uniform == (top_52_bits + 0.5) / 2**52


def test_lanes_blocks_and_seeds_are_independent():
    columns = []
    for seed, block in (0, 0), (0, 1), (1, 0):
        out = np.empty((20_000, WIDTH))
        fill_uniform(new_stream(seed, block), out)
        columns.append(out)
    correlations = np.corrcoef(np.hstack(columns).T) - np.eye(3 * WIDTH)
    assert np.abs(correlations).max() * np.sqrt(20_000) < 5.5  # the largest of 4,560 pairs


@pytest.mark.parametrize("mean", [0, 1e-12, 1e-4, 0.3, 5, 23.9, 24.1, 100.5, 1e4, 1e8, 1e12])
def test_poisson_law(mean):
    sample = draw(poisson_loop, mean)
    assert (sample == np.floor(sample)).all()
    assert abs(sample.mean() - mean) <= MOST_STANDARD_ERRORS * np.sqrt(mean / SAMPLE_SIZE)
    # Past 1e8 the incomplete gamma function is no better than the normal law.
    if mean >= 1e8:
        assert_law(sample, stats.norm(mean - 0.5, np.sqrt(mean)).cdf)
    else:
        assert_law(sample, lambda n: special.pdtr(n, mean))


def test_poisson_lanes_of_very_different_means():
    means = [0, 1e-12, 0.5, 9.9, 10, 13, 400, 1e12]
    samples = draw(poisson_loop, means).reshape(-1, len(means)).T
    for mean, sample in zip(means, samples, strict=True):
        assert abs(sample.mean() - mean) <= MOST_STANDARD_ERRORS * np.sqrt(mean / len(sample))
        if 0.1 < mean < 1e6:
            assert_law(sample, stats.poisson(mean).cdf)


@pytest.mark.parametrize("mean", np.geomspace(MIN_EXPANSION_MEAN, 3e4, 25))
def test_poisson_expansion_stays_within_its_error_bound(mean):
    """At the normal quantile of P(N < n), the smooth quantile function is exactly n."""
    n = np.arange(2, int(mean + 12 * np.sqrt(mean) + 30))
    lower_tail = special.pdtr(n - 1, mean)
    upper_tail = special.pdtrc(n - 1, mean)
    deviates = np.where(lower_tail < 0.5, special.ndtri(lower_tail), -special.ndtri(upper_tail))
    is_drawable = np.abs(deviates) < MAX_DEVIATE
    excess, error_bound = quantile_expansion.py_func(np.sqrt(mean), deviates[is_drawable])
    assert (np.abs(mean + excess - n[is_drawable]) < 0.7 * error_bound).all()


@pytest.mark.parametrize("mean", [10, 37.5, 2000])
def test_poisson_exact_fallback(mean):
    for deviate in np.linspace(-5, 5, 41):
        expected = stats.poisson.ppf(special.ndtr(deviate), mean)
        for guess in (expected - 2, expected, expected + 2):
            assert exact_quantile(float(mean), deviate, guess) == expected


@pytest.mark.parametrize(
    ("mu", "lam"), [(1, 1), (3, 500), (1e-3, 1e-6), (1, 1e-12), (1e-10, 1e-20), (1e9, 1e15)]
)
def test_inverse_gaussian_law(mu, lam):
    def cdf(x):
        root = np.sqrt(lam / x)
        tail = np.exp(2 * lam / mu + special.log_ndtr(-root * (x / mu + 1)))
        return special.ndtr(root * (x / mu - 1)) + tail

    sample = draw(inverse_gaussian_loop, mu, mu**2 / lam)
    assert sample.min() > 0
    assert_law(sample, cdf)


def test_inverse_gaussian_degenerate_cases():
    assert not draw(inverse_gaussian_loop, 0, 0.3).any()
    assert not draw(inverse_gaussian_loop, 0, 0.0).any()
    np.testing.assert_allclose(draw(inverse_gaussian_loop, 2.5, 0.0), 2.5, rtol=1e-15)


def generalised_pmf(n, alpha, branching_ratio):
    rate = alpha + branching_ratio * n
    return alpha / rate * stats.poisson.pmf(n, rate)


@pytest.mark.parametrize(
    ("alphas", "branching_ratio"),
    [
        ([1e-3], 0.5),
        ([3], 0),
        ([5], 0.38),
        ([150], 0.38),
        ([0.2], 0.9),
        ([200], 0.01),
        ([31, 900, 4e3, 0.5], 0.3),
        ([40, 3e3], 0.6),
        ([5e6], 0.004),
        ([3e4], 0.8),
        ([2, 130, 5e3, 60], 0.38),
    ],
)
def test_generalised_poisson_law(alphas, branching_ratio):
    samples = draw_generalised(alphas, branching_ratio).reshape(-1, len(alphas)).T
    for alpha, sample in zip(alphas, samples, strict=True):
        cdf = np.cumsum(generalised_pmf(np.arange(sample.max() + 1), alpha, branching_ratio))
        assert_law(sample, lambda n, cdf=cdf: min(cdf[int(n)], 1.0))


@pytest.mark.parametrize("branching_ratio", [0.0, 0.5, 0.999])
def test_generalised_poisson_moments_at_huge_means(branching_ratio):
    alpha = 1e10
    mean = alpha / (1 - branching_ratio)
    variance = alpha / (1 - branching_ratio) ** 3
    centred = draw_generalised(alpha, branching_ratio) - mean
    assert abs(z_score(centred, 0)) < MOST_STANDARD_ERRORS
    assert abs(z_score(centred**2, variance)) < MOST_STANDARD_ERRORS


@pytest.mark.parametrize("branching_ratio", [0, 0.003, 0.05, 0.2, 0.38, 0.7, 0.95, 0.9999])
def test_the_rejection_hat_covers_the_law(branching_ratio):
    u = np.linspace(-0.5, 0.5, 40_001)[1:-1]
    tail_factor = 1 / (0.5 - np.abs(u))
    complement = 1 - branching_ratio
    for alpha in rejection_valid_from(branching_ratio) * np.geomspace(1, 1e7, 40):
        root = np.sqrt(alpha * complement)
        standard_deviation = root / complement**2
        skewness = (1 + 2 * branching_ratio) / root
        hat = rejection_hat.py_func(standard_deviation, skewness)
        candidates = (2 * hat.a * tail_factor + hat.b) * u + hat.shift + alpha / complement
        n = np.maximum(np.floor(candidates), 1)

        rate = alpha + branching_ratio * n
        excess = complement * n - alpha
        # Without its correction, Stirling's formula can only overstate the probability.
        pmf = alpha / rate * np.exp(excess - n * np.log1p(excess / rate)) / np.sqrt(2 * np.pi * n)
        acceptance_probabilities = pmf * (hat.a * tail_factor**2 + hat.b) / hat.area
        assert 0.9 < acceptance_probabilities.max() < 1
