"""A kernel's band is smooth and holds all plausible kernels, even where the shape is vague."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import hawkesctl as hk
from hawkesctl.inference.results.band import smooth_majorant
from tests.inference.plain import exponential, plain_log_likelihood, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

CHI_SQUARED_95 = 3.841


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_band_of_a_nearly_poisson_record_is_smooth_and_wide(seed):
    fit = hk.fit(simulated(kernel=exponential(0.03, 2), T=1_000, seed=seed))
    lags = np.geomspace(0.01, 10, 200)
    low, high = fit.kernel_band(lags)
    assert (low == 0).all()
    assert (high > 1.2 * fit.model.kernel(lags)).all()
    assert np.abs(np.diff(np.log(high))).max() < 0.1
    # Among n Poisson events of rate 1, a kernel of decay b has a mass with error √(2 / (n b)).
    # At the lag 1 / b, that kernel's height is b / e times its mass.
    errors = np.sqrt(2 / (fit.events * lags)) / np.e
    assert (high > 0.5 * errors).all()
    assert (high < 10 * errors).all()


def test_the_band_of_a_peak_that_suits_noise_is_smooth_and_holds_zero():
    fits = [hk.fit(simulated(kernel=0, T=300, seed=seed), kernel="gamma") for seed in range(1, 6)]
    # Now and then the best peak in noise passes for significant.
    insignificant = [fit for fit in fits if fit.parameters["kernel.b"].low is None]
    assert len(insignificant) >= 3
    lags = np.geomspace(0.01, 100, 1_000)
    for fit in insignificant:
        low, high = fit.kernel_band(lags)
        assert (low == 0).all()
        assert (high > fit.model.kernel(lags)).all()
        assert (high < 1.03 * np.minimum.accumulate(high)).all()
        assert np.abs(np.diff(np.log(high))).max() < 0.05
        # A gamma kernel can be an exponential, so this is the error of the test above.
        assert (high > 0.5 * np.sqrt(2 / (fit.events * lags)) / np.e).all()
        np.testing.assert_allclose(fit.kernel_band(lags[400::250])[1], high[400::250], rtol=1e-9)


def test_a_peak_is_as_detectable_at_shorter_lags_and_as_massive_at_longer_ones():
    nodes = 2.0 ** np.arange(-2, 6)
    heights = np.where(nodes == 4, 3.0, 0.0)
    lags = np.array([-1, 0, 0.25, 1, 3, 4, 12, 120])
    expected = [0, 12, 12, 6, 2 * np.sqrt(3), 3, 1, 0.1]
    np.testing.assert_allclose(smooth_majorant(nodes, heights, lags), expected)


def test_an_insignificant_term_leaves_the_band_of_a_significant_one_narrow():
    truth = hk.Exponential(c=1, b=2)
    terms = [{"type": "exponential", "b": 2}, {"type": "gamma", "alpha": 20}]
    fit = hk.fit(simulated(kernel=truth, T=2_000), kernel={"type": "sum", "terms": terms})
    assert fit.parameters["kernel.terms.1.b"].low is None
    lags = np.array([0.2, 0.5, 1.0])
    low, high = fit.kernel_band(lags)
    assert ((low < truth(lags)) & (truth(lags) < high)).all()
    assert (high < 2 * truth(lags)).all()


def test_the_band_of_a_vague_decay_is_the_profile_likelihoods():
    record = simulated(kernel=exponential(0.4, 2), T=100)
    fit = hk.fit(record)
    lag = 0.5

    def excess_deviance(height):
        def deviance(logs):
            g0, b = np.exp(logs)
            model = hk.Model(kernel=hk.Exponential(c=height * np.exp(b * lag), b=b), g0=g0, T=100)
            return 2 * (fit.log_likelihood - plain_log_likelihood(model, record.event_times))

        start = np.log([fit.parameters["g0"].estimate, fit.model.kernel.b])
        return minimize(deviance, start, bounds=[(-3, 3)] * 2, tol=1e-3).fun - CHI_SQUARED_95

    height = fit.model.kernel(lag)
    expected_low = brentq(excess_deviance, height / 50, height, xtol=1e-3)
    expected_high = brentq(excess_deviance, height, 3 * height, xtol=1e-3)
    low, high = fit.kernel_band(np.array([lag]))[:, 0]
    tolerance = 0.1 * (expected_high - expected_low)
    assert low == pytest.approx(expected_low, abs=tolerance)
    assert high == pytest.approx(expected_high, abs=tolerance)


def test_an_entry_of_zero_has_a_band_like_its_neighbours():
    fit = hk.fit(simulated(kernel=exponential((0.5 * np.eye(4)).tolist(), 2), g0=[1] * 4))
    lags = np.array([0.1, 0.5, 1.0])
    margins = {True: [], False: []}
    for target, source in np.argwhere(np.eye(4) == 0):
        curve = fit.model.kernel[target][source]
        margins[curve.mass == 0].append(fit.kernel_band(lags, target, source)[1] - curve(lags))
    np.testing.assert_allclose(np.mean(margins[True], 0), np.mean(margins[False], 0), rtol=0.3)


def test_the_band_depends_neither_on_chance_nor_on_the_unit_of_time():
    times = simulated(kernel=exponential(0.1, 2)).event_times
    lags = np.array([0.1, 1.0])
    unit = 86_400
    days = hk.fit(times).kernel_band(lags)
    np.testing.assert_array_equal(hk.fit(times).kernel_band(lags), days)
    np.testing.assert_allclose(unit * hk.fit(times * unit).kernel_band(lags * unit), days, 1e-3)


def test_the_band_leaves_no_columns_in_memory():
    fit = hk.fit(simulated(kernel=exponential(0.03, 2)))
    fit.kernel_band(np.array([0.1]))
    assert "columns" not in vars(fit._likelihood)
