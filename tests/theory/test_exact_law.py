"""The exact law of one type without marks, against reference values and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import hawkesctl as hk
from hawkesctl.memo import clear_model_caches
from tests.reference import MOST_STANDARD_ERRORS, ONE_TYPE_CASES, reference_model


@pytest.mark.parametrize("name", ONE_TYPE_CASES)
def test_reference_models(name):
    exact = ONE_TYPE_CASES[name]["exact"]
    law = hk.exact_law(reference_model(name), w=exact["w"])
    assert law.mean == pytest.approx(exact["mean"], rel=2e-7)
    assert law.variance == pytest.approx(exact["variance"], rel=2e-7)
    assert law.laplace_N == pytest.approx(exact["laplace_N"], abs=2e-8)
    assert law.laplace_Lambda == pytest.approx(exact["laplace_Lambda"], abs=2e-8)
    for n, p in exact["cdf"].items():
        assert law.cdf[int(n)] == pytest.approx(p, abs=2e-6)
        assert law.quantile(p - 2e-6) == int(n)
    assert not law.warnings
    assert law.pmf.min() >= 0
    assert law.pmf.sum() == pytest.approx(1)


def exponential_transform(c, b, g0, T, u=0.0, w=0.0):
    """Returns E exp(u N_T + w Λ_T), from the ODE that an exponential kernel gives."""

    def derivatives(t, state):
        psi, _log_transform = state
        f = w + np.expm1(u + psi)
        return [c * f - b * psi, g0 * f]

    solution = integrate.solve_ivp(derivatives, (0, T), [0.0, 0.0], "LSODA", rtol=1e-12, atol=1e-22)
    return np.exp(solution.y[1, -1])


def exponential_moments(c, b, g0, T):
    """Returns the mean and variance of N_T in closed form.

    With the mean family size m(t) = p + q e^(−rt), they are g0 ∫ m(t) dt and
    g0 ∫ m(t)² m(T − t) dt over [0, T].
    """
    r = b - c
    p = b / r
    q = -c / r
    decay = np.exp(-r * T)
    decay_integral = -np.expm1(-r * T) / r
    squared_decay_integral = -np.expm1(-2 * r * T) / (2 * r)
    mean = g0 * (p * T + q * decay_integral)
    # The integrals of m(t)², and of m(t)² e^(−r(T − t)).
    square = p**2 * T + 2 * p * q * decay_integral + q**2 * squared_decay_integral
    decayed_square = p**2 * decay_integral + 2 * p * q * T * decay + q**2 * decay * decay_integral
    return mean, g0 * (p * square + q * decayed_square)


@pytest.mark.parametrize(
    ("c", "b", "g0", "T"),
    [(4, 5, 10, 2e4), (0.99, 1, 1, 2e6), (4, 5, 1e7, 2), (3, 2, 1, 14), (0.1, -1, 3, 5)],
    ids=["long", "near-critical", "millions", "supercritical", "growing"],
)
def test_hard_exponential_models_against_closed_forms(c, b, g0, T):
    law = hk.exact_law(hk.Model(kernel=hk.Exponential(c=c, b=b), g0=g0, T=T))
    mean, variance = exponential_moments(c, b, g0, T)
    assert abs(law.mean - mean) <= 3 * law.errors["mean"]
    assert 3 * law.errors["mean"] < 1e-7 * mean
    assert abs(law.variance - variance) <= 3 * law.errors["variance"]
    assert 3 * law.errors["variance"] < 1e-7 * variance

    laplace_N = exponential_transform(c, b, g0, T, u=law.w)
    laplace_Lambda = exponential_transform(c, b, g0, T, w=law.w)
    assert law.laplace_N == pytest.approx(laplace_N, abs=1e-8)
    assert law.laplace_Lambda == pytest.approx(laplace_Lambda, abs=1e-8)

    bin_widths = np.diff(law.n, prepend=law.n[0] - 1)
    middles = law.n - (bin_widths - 1) / 2
    assert law.pmf @ middles == pytest.approx(mean, rel=1e-6)
    assert law.pmf @ (middles - mean) ** 2 == pytest.approx(variance, rel=1e-4)


def test_a_very_wide_law_keeps_its_atom_at_zero():
    law = hk.exact_law(hk.Model(kernel=hk.Exponential(c=3, b=2), g0=0.1, T=18))
    assert law.mean > 1e7
    assert law.n[:3].tolist() == [0, 1, 2]
    no_immigrants = np.exp(-0.1 * 18)
    assert law.cdf[0] == pytest.approx(no_immigrants, abs=1e-6)


@pytest.mark.parametrize("mean", [0.01, 6, 4e6])
def test_no_kernel_is_poisson(mean):
    law = hk.exact_law(hk.Model(kernel=0, g0=mean / 2, T=2))
    np.testing.assert_allclose(law.cdf, stats.poisson.cdf(law.n, mean), atol=1e-8)


def test_no_baseline_is_no_events():
    law = hk.exact_law(hk.Model(kernel=hk.Exponential(c=30, b=1), g0=0, T=100))
    assert law.mean == 0
    assert law.variance == 0
    assert law.laplace_N == 1
    assert law.quantile(0.999) == 0


def test_one_large_generation_against_its_compound_law():
    """Each immigrant has Poisson(100) children and no grandchildren, so the pmf has many humps."""
    kernel = hk.Table(t=[1, 1.1], value=[1000, 1000])
    law = hk.exact_law(hk.Model(kernel=kernel, g0=hk.Table(t=[0, 0.5], value=[6, 6]), T=1.9))
    parents = np.arange(40)[:, None]
    expected = stats.poisson.pmf(parents, 3) * stats.poisson.pmf(law.n - parents, 100 * parents)
    np.testing.assert_allclose(law.pmf, expected.sum(axis=0), atol=1e-8)


def test_singular_kernel_with_an_event_at_time_zero():
    model = hk.Model(kernel=hk.Fractional(c=0.3, alpha=0.3), g0=0, T=3, history=[0])
    law = hk.exact_law(model)
    # The expected descendants of one event are the resolvent's integral.
    assert law.mean == pytest.approx(hk.MittagLeffler(c=0.3, alpha=0.3).integral(3), rel=1e-8)
    for method in "population", "ogata", "matched":
        counts = hk.simulate(model, method=method, paths=200_000, seed=1, save=["N_T"]).N_T
        assert abs(counts.mean() - law.mean) < MOST_STANDARD_ERRORS * np.sqrt(
            law.variance / len(counts)
        )


def test_says_when_it_cannot_reach_its_accuracy(monkeypatch):
    monkeypatch.setattr("hawkesctl.theory.mesh._MOST_PANELS", 12)
    model = hk.Model(kernel=hk.Sinusoid(mean=0.1, amplitude=0.1, period=0.9), g0=1, T=30.5)
    with pytest.warns(hk.AccuracyWarning, match="only known to about"):
        rough = hk.exact_law(model)
    monkeypatch.undo()
    clear_model_caches()
    assert abs(rough.mean - hk.exact_law(model).mean) < 3 * rough.errors["mean"]


def test_refusals():
    with pytest.raises(hk.InputError, match="astronomical"):
        hk.exact_law(hk.Model(kernel=hk.Exponential(c=30, b=1), g0=1, T=100))
    with pytest.raises(hk.InputError, match="transforms are infinite"):
        hk.exact_law(reference_model("paper-exponential"), w=1)
