"""Models: how they are spelled, copied and stored, and their marks, history and warnings."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import hawkesctl as hk
from hawkesctl.model.marks import as_mark_law
from hawkesctl.model.model import model_config
from hawkesctl.model.process import process_of
from tests.reference import (
    GENERAL_CASES,
    MOST_STANDARD_ERRORS,
    ONE_TYPE_CASES,
    reference_model,
    z_score,
)

RATIOS = [[0.3, 0.2], [0.0, 0.4]]


@pytest.mark.parametrize("name", ONE_TYPE_CASES | GENERAL_CASES)
def test_a_model_survives_a_dump_a_config_and_a_pickle(name):
    model = reference_model(name)
    from_dump = hk.Model.model_validate_json(model.model_dump_json())
    from_config = hk.Model(**model_config(model))
    from_pickle = pickle.loads(pickle.dumps(model))
    for copy in from_dump, from_config, from_pickle:
        assert copy == model
        assert hash(copy) == hash(model)


def test_copies_are_validated():
    model = reference_model("paper-exponential")
    longer = model.model_copy(update={"T": 3, "g0": 2})
    assert longer == hk.Model(kernel=model.kernel, g0=2, T=3)
    assert type(longer.T) is float
    assert model.kernel.model_copy(update={"branching_ratio": 0.1}).mass == pytest.approx(0.1)
    assert hk.Fractional(c=1, H=0.1).model_copy(update={"alpha": 2}) == hk.Fractional(c=1, alpha=2)
    with pytest.raises(ValueError, match="greater than 0"):
        model.model_copy(update={"T": -1})


def test_repr_is_a_few_lines():
    table = hk.Table(t=np.arange(1e4), value=np.ones(10_000))
    text = repr(hk.Model(kernel=table, g0=1, T=1, history=-np.arange(1e5)))
    assert len(text) < 500
    assert "100,000 events" in text


@pytest.mark.parametrize(
    "kernel",
    [
        {"type": "exponential", "branching_ratio": RATIOS, "b": 4},
        hk.Exponential(c=4 * np.array(RATIOS), b=[[4, 4], [0, 4]]),
        [[hk.Exponential(branching_ratio=ratio, b=4) for ratio in row] for row in RATIOS],
        hk.Sum(terms=[hk.Exponential(branching_ratio=np.divide(RATIOS, 2), b=4)] * 2),
    ],
)
def test_every_spelling_of_a_matrix(kernel):
    model = hk.Model(kernel=kernel, g0=[1, 2], T=1)
    values = [[curve(0.5) for curve in row] for row in model.kernel]
    assert values == pytest.approx(4 * np.exp(-2) * np.array(RATIOS))
    assert process_of(model).branching_ratio == pytest.approx(0.4)
    assert hk.Model(**model_config(model)) == model


def test_a_scale_that_also_sets_the_shape_is_not_shared():
    kernel = hk.MittagLeffler(c=[[0.2, 0.4], [0.4, 0.2]], alpha=0.7, b=1)
    model = hk.Model(kernel=kernel, g0=[1, 1], T=1)
    assert model.kernel[0][0](0.5) == hk.MittagLeffler(c=0.2, alpha=0.7, b=1)(0.5)


def test_history_acts_by_type_and_mark():
    process = process_of(reference_model("sized-trades"))
    # Each is a past trade's impact, times the decay of the kernel from that trade to t = 0.2.
    sell = np.sqrt(10) * np.exp(-3 * 0.7)
    buy = 3 * np.exp(-3 * 0.2)
    expected = 2 + 0.6 * buy + 0.3 * sell, 1.5 + 0.2 * buy + 0.9 * sell
    assert [curve(0.2) for curve in process.baselines] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "scipy_law"),
    [
        (
            {"type": "gutenberg-richter", "b": 1, "min": 3, "max": 5},
            stats.truncexpon(2 * np.log(10), 3, 1 / np.log(10)),
        ),
        ({"type": "lognormal", "mu": 0.2, "sigma": 0.8}, stats.lognorm(0.8, scale=np.exp(0.2))),
        ({"type": "gamma", "shape": 2, "scale": 0.7}, stats.gamma(2, scale=0.7)),
        ({"type": "pareto", "shape": 2.05, "min": 2}, stats.pareto(2.05, scale=2)),
        (
            {"type": "pareto", "shape": 0.5, "min": 2, "max": 50},
            stats.truncpareto(0.5, 25, scale=2),
        ),
    ],
)
def test_laws_of_marks_against_scipy(keys, scipy_law):
    law = as_mark_law(keys)
    quantiles = scipy_law.ppf([0.1, 0.5, 0.99])
    assert law.expect(np.square) == pytest.approx(scipy_law.moment(2), rel=1e-6)
    assert law.log_density(quantiles) == pytest.approx(scipy_law.logpdf(quantiles))
    marks = law.draw(np.random.default_rng(0), 20_000)
    for quantile in quantiles:
        assert abs(z_score(marks <= quantile, scipy_law.cdf(quantile))) < MOST_STANDARD_ERRORS


def test_the_branching_ratio_includes_the_mean_impact():
    density = stats.truncexpon(4.5 * np.log(10), 3, 1 / np.log(10)).pdf
    mean_impact = integrate.quad(lambda m: np.exp(1.1 * (m - 3)) * density(m), 3, 7.5)[0]
    model = reference_model("aftershocks")
    assert process_of(model).branching_ratio == pytest.approx(mean_impact * model.kernel.mass)


@pytest.mark.parametrize(
    "marks",
    [
        {"type": "pareto", "shape": 2, "min": 1, "impact": {"type": "power", "alpha": 1}},
        {"type": "gamma", "shape": 2, "scale": 1, "impact": {"type": "exponential", "alpha": 0.5}},
        {
            "type": "lognormal",
            "mu": 0,
            "sigma": 1,
            "impact": {"type": "exponential", "alpha": 0.01},
        },
    ],
)
def test_an_impact_of_infinite_variance_needs_a_max(marks):
    keys = {"kernel": hk.Exponential(c=0.01, b=1), "g0": 1, "T": 1}
    with pytest.raises(hk.InputError, match=r"(?s)marks\.impact: .*with max"):
        hk.simulate(hk.Model(marks=marks, **keys))
    capped = hk.Model(marks=marks | {"max": 4}, **keys)
    paths = hk.simulate(capped, save=["events"], paths=500, seed=1)
    assert 3 < paths.event_marks.max() <= 4


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"t": [0, 1800, 21600], "value": [3, 1, 2], "interpolation": "step"},
            "21600 to 23400.*never used.*period",
        ),
        ({"t": [0, 1800, 21600], "value": [3, 1, 2]}, r"last 7\.7% of"),
        ({"t": [34200, 57600], "value": [1, 1]}, r"all of \[0, T\]"),
        ({"t": [100, 200, 23400], "value": [3, 1, 2]}, "from t = 0 to 100"),
        ({"t": [0, 6, 18], "value": [3, 1, 2], "period": 24}, "18 to 24, in each period"),
    ],
)
def test_a_table_that_leaves_the_baseline_at_zero_says_so(table, message):
    model = hk.Model(kernel=0, g0=hk.Table(**table), T=23400)
    with pytest.warns(hk.AccuracyWarning, match=message):
        paths = hk.simulate(model, paths=2)
    with pytest.warns(hk.AccuracyWarning, match=message):
        assert hk.exact_law(model).warnings == paths.warnings


def test_equal_laws_stay_equal_once_used():
    keys = {"type": "empirical", "values": [1, 2]}
    one = as_mark_law(keys)
    other = as_mark_law(keys)
    # Using a law caches arrays in it, which a comparison must ignore.
    assert one.expect(np.square) == 2.5
    assert other.expect(np.square) == 2.5
    assert one == other
    assert hash(one) == hash(other)
    assert one != one.model_copy(update={"values": [1]})
