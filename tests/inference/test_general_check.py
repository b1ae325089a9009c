from functools import partial

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from benchmarks.coverage import rejection_rate
from hawkesctl.inference.data import memory
from hawkesctl.inference.diagnostics.gap_tests import gap_tests
from tests.inference.plain import (
    IMPACT,
    POWER_LAW,
    QUAKES,
    exponential,
    plain_log_likelihood,
    simulated,
)

MARKS = QUAKES | {"b": 1, "impact": IMPACT | {"alpha": 1.0}}
PAIR = {
    "types": ["buy", "sell"],
    "g0": [1, 0.5],
    "kernel": [[exponential(0.2, 3), 0], [POWER_LAW, exponential(0.3, 1)]],
}


@pytest.mark.parametrize(
    "more",
    [
        {"marks": MARKS},
        {"start": "stationary"},
        {"marks": MARKS, "history": {"times": [-1, 0], "types": ["sell", "buy"], "marks": [4, 6]}},
    ],
)
def test_types_and_marks_give_the_double_sum(more):
    run = simulated(**PAIR | more, T=250)
    result = hk.check(run.model, run)
    plain = plain_log_likelihood(run.model, run.event_times, run.event_types, run.event_marks)
    assert result.log_likelihood == pytest.approx(plain, abs=1e-7)
    assert [one.name for one in result.types] == ["buy", "sell"]
    assert [one.events for one in result.types] == run.N_T[0].tolist()
    assert sum(one.compensator for one in result.types) == pytest.approx(result.compensator)


def test_the_unseen_past_acts_through_its_mean():
    model = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1, T=3, start="stationary")
    assert hk.check(model, [0.5]).intensity[0] == pytest.approx(1 + np.exp(-1))
    assert "own past" in hk.check(model, [-1, 0.5]).notes[0]


def test_records_are_independent_and_each_has_its_own_history():
    model = hk.Model(kernel=POWER_LAW, g0=1, T=4)
    records = {"a": np.array([-0.5, 1.0, 1.2]), "b": np.array([0.1, 3.0])}
    events = hk.Events([3.0, 1.0, -0.5, 0.1, 1.2], records=list("baaba"))
    result = hk.check(model, events)
    each = [plain_log_likelihood(model, times) for times in records.values()]
    assert result.log_likelihood == pytest.approx(sum(each))
    assert result.places.tolist() == [1, 4, 3, 0]
    first, second = (hk.check(model, times) for times in records.values())
    joined = [*first.transformed, *(first.compensator + second.transformed)]
    np.testing.assert_allclose(result.transformed, joined)


def test_rows_that_the_model_lacks_are_left_out_with_a_note():
    model = hk.Model(**PAIR, marks=MARKS, T=5)
    events = hk.Events([1, 2, 3, 4], ["BUY", "hold", "sell", "sell"], [3.5, 4, 2.9, 3])
    result = hk.check(model, events)
    assert result.times.tolist() == [1, 4]
    assert "(hold) are left out: 1" in result.notes[0]
    assert "min are left out: 1" in result.notes[1]


@pytest.mark.parametrize(
    ("events", "cure"),
    [
        (hk.Events([1], marks=[4]), "--type-column"),
        (hk.Events([1], ["buy"]), "--mark-column"),
        (hk.Events([1], ["up"], [4]), "under types"),
    ],
)
def test_events_without_what_the_model_needs_are_refused(events, cure):
    with pytest.raises(hk.InputError, match=cure):
        hk.check(hk.Model(**PAIR, marks=MARKS, T=5), events)


@pytest.mark.parametrize("start", [0, 5])
def test_with_no_baseline_the_first_event_is_history(start):
    model = hk.Model(kernel=hk.Exponential(c=0.05, b=0.1), g0=0, T=40 + start)
    result = hk.check(model, start + np.array([0, 21, 31]))
    from_history = hk.check(model.model_copy(update={"history": [0], "T": 40}), [21, 31])
    assert result.log_likelihood == pytest.approx(from_history.log_likelihood)
    assert result.events == 2
    assert "starts the others" in result.notes[0]


def test_masked_times_are_left_out():
    result = hk.check(hk.Model(kernel=0, g0=1, T=5), np.ma.masked_equal([1, -9, 3], -9))
    assert result.times.tolist() == [1, 3]
    assert "masked" in result.notes[0]


def test_a_transposed_matrix_is_rejected_by_type():
    run = simulated(kernel=exponential([[0, 0], [0.8, 0]], 5), g0=[1, 0.3], T=1000)
    wrong = run.model.model_copy(update={"kernel": exponential([[0, 0.8], [0, 0]], 5)})
    assert not hk.check(run.model, run).rejected
    assert "(for all types together, 0, 1)" in hk.check(wrong, run).verdict


def test_four_events_are_not_rejected_for_their_order():
    result = hk.check(hk.Model(kernel=0, g0=1, T=5), [0.5, 1.3, 2.4, 3.9])
    assert not result.rejected
    assert result.independence_pvalue > 0.1


@pytest.mark.parametrize("count", [4, 5, 7, 12, 30, 31])
def test_the_test_of_independence_holds_its_level_at_any_length(count):
    samples = np.random.default_rng(count).exponential(size=(600, count)).cumsum(axis=1)
    rate = np.mean([gap_tests(sample).independence_pvalue < 0.05 for sample in samples])
    assert rate < 0.05 + 4.5 * np.sqrt(0.05 * 0.95 / len(samples))


@pytest.mark.parametrize("count", [50, 20_000])
def test_the_statistics_are_scipys_even_with_ties(count):
    transformed = np.random.default_rng(1).exponential(size=count).cumsum()
    transformed[::97] = transformed[1::97]
    gaps = np.diff(transformed, prepend=0.0)
    result = gap_tests(transformed)
    expected = *stats.kstest(gaps, "expon"), *stats.spearmanr(gaps[:-1], gaps[1:])
    np.testing.assert_allclose(result, expected, rtol=1e-4)


def test_many_types_share_one_level():
    model = hk.Model(kernel=exponential(np.full((6, 6), 0.08), 3), g0=[1] * 6, T=4)
    rate, _ = rejection_rate(model, records=1, checks=300)
    assert rate < 0.02 + 4.5 * np.sqrt(0.02 / 300)


def test_events_that_will_not_fit_in_memory_are_refused_with_their_size(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 1e7)
    times = np.arange(1.0, 200_001)
    for verb in partial(hk.check, hk.Model(kernel=0, g0=1, T=2e5)), hk.fit:
        with pytest.raises(hk.InputError, match=r"need about 0\.015 GB more memory, and 0\.01 GB"):
            verb(times)
