"""Stationary records that are too short for their unseen past to act through its mean."""

import math
import re

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.inference.data.inputs import as_events_or_counts
from hawkesctl.inference.data.prepare import prepare_records
from hawkesctl.inference.diagnostics.unseen_past import UnseenPast
from tests.inference.plain import POWER_LAW, exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
SHORT = {"kernel": exponential(0.7, 1), "g0": 0.5, "T": 5, "start": "stationary"}


@pytest.fixture(scope="module")
def short_records():
    return simulated(10_000, **SHORT)


def test_the_bias_is_that_of_the_closed_form():
    ratio, b, end = 0.6, 2, 500
    model = hk.Model(kernel=exponential(ratio, b), g0=1e4, T=end, start="stationary")
    records = prepare_records(
        model, as_events_or_counts(hk.Events(np.ones(90), records=np.arange(90)))
    )
    expected = ratio**2 / (1 - ratio) * math.sqrt(90 / (32 * b * end))
    assert UnseenPast(model, records).bias == pytest.approx(expected, rel=0.01)


def test_many_short_records_get_no_verdict(short_records):
    with pytest.warns(hk.AccuracyWarning, match="10,000 records are too short"):
        result = hk.check(short_records.model, short_records)
    assert result.ks_pvalue < 1e-4
    assert not result.rejected
    assert "cannot be tested" in result.verdict

    assert "--skip" not in result.warnings[0]
    fewer = simulated(int(re.search(r"at most (\d+) of these", result.warnings[0])[1]), **SHORT)
    assert not hk.check(fewer.model, fewer).warnings


def test_many_short_records_get_no_intervals(short_records):
    fit = hk.fit(short_records)
    for estimate in (*fit.parameters.values(), fit.branching):
        assert estimate.status == "biased"
        assert (estimate.standard_error, estimate.low, estimate.high) == (None, None, None)
    assert np.isnan(fit.covariance).all()
    assert fit.kernel_band(np.array([1.0])) is None
    assert "cannot be tested" in fit.check.verdict


def test_the_advised_history_gives_the_truth(short_records):
    (warning,) = hk.fit(short_records).warnings
    skip = tuple(map(float, re.search(r"--skip (\S+?)\.\.(\S+)\. ", warning).groups()))
    records = np.arange(10_000)
    events = hk.Events(
        short_records.event_times,
        records=np.repeat(records, short_records.N_T),
        ends=dict.fromkeys(records, 5),
        skip=[skip],
    )
    fit = hk.fit(events)
    assert not fit.warnings
    for key, truth in {"g0": 0.5, "kernel.branching_ratio": 0.7, "kernel.b": 1}.items():
        estimate = fit.parameters[key]
        assert estimate.estimate == pytest.approx(truth, abs=4.5 * estimate.standard_error)


def test_a_rare_type_with_a_long_memory_is_not_overlooked():
    kernel = [[exponential(0.2, 50), 0], [0, exponential(0.7, 1)]]
    run = simulated(1000, **SHORT | {"kernel": kernel, "g0": [30, 0.2]})
    assert "cannot be tested" in hk.check(run.model, run).verdict


@pytest.mark.parametrize(
    ("paths", "keys"),
    [
        (1, {"T": 2000}),
        (1, {"kernel": exponential(0.95, 1), "T": 2000}),
        (1, {"kernel": POWER_LAW, "T": 2000}),
        (10_000, {"kernel": exponential(0.1, 1)}),
    ],
)
def test_a_long_record_or_a_weak_kernel_gets_no_warning(paths, keys):
    run = simulated(paths, **SHORT | keys)
    assert not hk.check(run.model, run).warnings
    assert hk.fit(run, kernel=run.model.kernel.type_name).branching.status == "ok"
