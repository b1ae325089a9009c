"""The exact law of models with types, marks or a stationary start."""

import numpy as np
import pytest

import hawkesctl as hk
from tests.reference import GENERAL_CASES, MOST_STANDARD_ERRORS, reference_model, z_score


def assert_law(law, expected):
    assert law.mean == pytest.approx(expected["mean"], rel=1e-5)
    assert law.variance == pytest.approx(expected["variance"], rel=1e-5)
    for n, probability in expected.get("cdf", {}).items():
        assert law.cdf[law.n == int(n)] == pytest.approx([probability], abs=2e-5)


@pytest.mark.parametrize("name", GENERAL_CASES)
def test_reference_values(name):
    law = hk.exact_law(reference_model(name))
    expected = GENERAL_CASES[name]["exact"]
    assert_law(law, expected)
    if "types" in expected:
        for type_law, expected_of_type in zip(law.types, expected["types"], strict=True):
            assert_law(type_law, expected_of_type)
        assert law.covariance == pytest.approx(np.array(expected["covariance"]), rel=1e-5)
    else:
        assert law.types is None
    if "S_T" in expected:
        assert_law(law.S_T, expected["S_T"])
    else:
        assert law.S_T is None


@pytest.mark.parametrize(
    ("c", "b", "end"), [(4, 5, 2), (0.99, 1, 3), (9e-4, 1e-3, 1), (5, 10, 1e4)]
)
def test_the_steady_variance_of_an_exponential_kernel(c, b, end):
    law = hk.exact_law(hk.Model(kernel=hk.Exponential(c=c, b=b), g0=2, T=end, start="stationary"))
    family_size = 1 / (1 - c / b)
    rate = 2 * family_size
    decay_integral = -np.expm1(-(b - c) * end) / (b - c)
    variance = rate * (end * family_size**2 + (1 - family_size**2) * decay_integral)
    assert law.mean == pytest.approx(rate * end, rel=1e-6)
    assert law.variance == pytest.approx(variance, rel=1e-6)


def ring(types):
    """Returns a model in which each type excites itself and its two neighbours, by 0.7 in all."""
    identity = np.eye(types)
    ratios = 0.3 * identity + 0.2 * np.roll(identity, 1, 0) + 0.2 * np.roll(identity, -1, 0)
    return hk.Model(kernel=hk.Exponential(branching_ratio=ratios, b=2), g0=[0.5] * types, T=50)


def test_the_total_of_a_ring_is_one_type():
    one = hk.exact_law(hk.Model(kernel=hk.Exponential(branching_ratio=0.7, b=2), g0=2.5, T=50))
    five = hk.exact_law(ring(5))
    assert five.quantiles == one.quantiles
    assert five.laplace_N == pytest.approx(one.laplace_N)
    assert five.types[0].quantiles == five.types[3].quantiles
    with pytest.warns(hk.AccuracyWarning, match="only their moments"):
        fifteen = hk.exact_law(ring(15))
    assert fifteen.variance == pytest.approx(3 * one.variance)
    assert not fifteen.quantiles
    with pytest.raises(hk.InputError, match="up to 12 types"):
        fifteen.quantile(0.5)


def test_a_thousand_types_get_their_means():
    # A chain is lopsided, so a transposed matrix would show.
    kernel = hk.Exponential(branching_ratio=0.9 * np.eye(1000, k=-1), b=2)
    with pytest.warns(hk.AccuracyWarning, match="only their means"):
        law = hk.exact_law(hk.Model(kernel=kernel, g0=[1] + [0] * 999, T=5))
    short_chain = hk.Exponential(branching_ratio=0.9 * np.eye(3, k=-1), b=2)
    first_three = hk.exact_law(hk.Model(kernel=short_chain, g0=[1, 0, 0], T=5)).types
    assert [one.mean for one in law.types[:3]] == pytest.approx([one.mean for one in first_three])
    assert np.isnan(law.variance)
    assert law.covariance is None


def test_a_steep_impact_leaves_no_lumps():
    marks = {"type": "gutenberg-richter", "b": 1, "min": 3, "max": 8}
    marks["impact"] = {"type": "exponential", "alpha": 2.2}
    model = hk.Model(kernel=hk.PowerLaw(c=0.005, delta=0.01, p=1.1), g0=1, T=30, marks=marks)
    law = hk.exact_law(model)
    counts = hk.simulate(model, paths=100_000, seed=1).N_T
    assert law.errors["cdf"] < 1e-5
    for n in law.quantiles.values():
        assert abs(z_score(counts <= n, law.cdf[law.n == n][0])) < MOST_STANDARD_ERRORS


def test_claims_of_infinite_variance_say_so():
    marks = {"type": "pareto", "shape": 1.5, "min": 2}
    mark_sum = hk.exact_law(hk.Model(kernel=0, g0=3, T=1, marks=marks)).S_T
    assert mark_sum.mean == pytest.approx(18)
    assert mark_sum.variance == np.inf


def test_a_family_that_is_rare_and_huge():
    law = hk.exact_law(hk.Model(kernel=hk.Exponential(c=2, b=1), g0=1e-12, T=42))
    assert law.mean == pytest.approx(2e-12 * np.exp(42))
    assert law.quantile(0.999) == 0
    assert 1 - law.cdf[0] == pytest.approx(42e-12, abs=2e-11)
