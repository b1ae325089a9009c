"""`hk.backtest`: where it cuts, that nothing after a cut informs it, and what it concludes."""

import math
from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk

pytestmark = [
    pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning"),
    pytest.mark.filterwarnings("ignore::hawkesctl.readers.ReaderNote"),
]

QUICK = {"paths": 200, "threads": 1}
POISSON = {"kernel": 0, **QUICK}
MAGNITUDES = {
    "type": "gutenberg-richter",
    "min": "fit",
    "impact": {"type": "exponential", "alpha": 0.5},
}


def clustered_times(end, seed=1):
    model = hk.Model(kernel=hk.Exponential(branching_ratio=0.7, b=4), g0=1, T=end)
    return hk.simulate(model, paths=1, seed=seed, save=["events"], method="population").event_times


TIMES = clustered_times(100)


def forecast_of(cut):
    """Returns all that a cut says before it sees its window."""
    names = "cut", "model", "quantiles", "intervals", "max_events", "stopped", "converged"
    return {name: asdict(cut)[name] for name in names}


def read_dates(tmp_path, moments, **options):
    file = tmp_path / "events.csv"
    file.write_text("time\n" + "".join(f"{moment}\n" for moment in moments))
    return hk.read_events(file, **options)


def dates_of(days):
    return [(datetime(2024, 1, 1) + timedelta(days=int(day))).date() for day in days]


# Where the cuts lie


@pytest.mark.parametrize(
    ("ahead", "cuts", "expected"),
    [
        (1, None, np.linspace(50, 99, 20)),
        (10, None, [50, 60, 70, 80, 90]),
        (15, None, [50, 67.5, 85]),
        (70, None, [30]),
        (10, 3, [50, 70, 90]),
        (10, [80, 20], [20, 80]),
    ],
)
def test_cuts_are_even_over_the_later_half(ahead, cuts, expected):
    result = hk.backtest(TIMES, ahead, cuts=cuts, T=100, **POISSON)
    assert [cut.cut for cut in result.cuts] == pytest.approx(expected)
    assert result.independent_cuts == len(expected)
    for cut in result.cuts:
        assert cut.actual == np.count_nonzero((cut.cut < TIMES) & (cut.cut + ahead >= TIMES))


def test_the_last_window_has_the_event_that_ends_the_record():
    times = np.append(np.linspace(0.01, 0.5, 30), [0.8, 0.9])
    assert 0.9 - 0.2 + 0.2 < 0.9
    assert hk.backtest(times, 0.2, cuts=1, **POISSON).cuts[0].actual == 2


def test_forced_overlap_is_noted_and_allowed_for():
    result = hk.backtest(TIMES, 20, cuts=4, T=100, **POISSON)  # each shares half with the next
    assert result.independent_cuts == pytest.approx(16 / 7)
    assert "The 4 windows overlap" in " ".join(result.notes)


def test_counts_are_cut_at_edges_and_scored_as_their_events_in_bins():
    counts = np.histogram(TIMES, 200, (0, 100))[0]
    of_counts = hk.backtest(hk.Counts(counts, 0.5), 6, cuts=4, bin=2, **QUICK)
    of_events = hk.backtest(TIMES, 6, cuts=4, bin=2, T=100, **QUICK)
    assert [cut.cut for cut in of_counts.cuts] == [50, 64, 80, 94]
    assert [cut.actual for cut in of_counts.cuts] == [
        counts[first : first + 12].sum() for first in (100, 128, 160, 188)
    ]
    assert of_counts.cuts == of_events.cuts


def test_a_date_at_the_cut_is_held_out(tmp_path):
    events = read_dates(tmp_path, dates_of(np.arange(40).repeat(np.arange(1, 41))), unit="week")
    (cut,) = hk.backtest(events, 1, cuts=1, **POISSON).cuts
    assert cut.date == datetime(2024, 2, 3)
    assert cut.actual == sum(range(34, 41))


def test_opening_hours_are_cut_between_days(tmp_path):
    random = np.random.default_rng(1)
    days = [1, 2, 3, 4, 5, 8]
    hours = {day: np.sort(random.uniform(9, 17, 30)) for day in days}
    moments = [datetime(2024, 1, day) + timedelta(hours=h) for day in days for h in hours[day]]
    options = {"unit": "hour", "hours": "09:00-17:00"}
    events = read_dates(tmp_path, moments, **options)
    result = hk.backtest(events, 2, **POISSON)
    assert [cut.date for cut in result.cuts] == [datetime(2024, 1, day, 9) for day in (4, 5, 8)]
    assert [cut.cut for cut in result.cuts] == [72, 96, 168]
    assert [cut.actual for cut in result.cuts] == [(hours[day] <= 11).sum() for day in (4, 5, 8)]
    rate = 30 / 8
    for cut in result.cuts:
        assert cut.poisson_log_likelihood == pytest.approx(cut.actual * math.log(rate) - 2 * rate)

    shorter = hk.backtest(read_dates(tmp_path, moments[:150], **options), 2, cuts=1, **POISSON)
    assert shorter.cuts[0] == result.cuts[1]
    with pytest.raises(hk.InputError, match="past the close"):
        hk.backtest(events, 9, **POISSON)


# Nothing after a cut informs it


def marked_events(late_changes):
    """Returns the same events up to time 60, in a shuffled order, and others after it."""
    random = np.random.default_rng(2)
    times = random.permutation(TIMES.round(2))
    types = random.choice(["b", "c"], len(times))
    marks = (3 + random.exponential(0.4, len(times))).round(1)
    is_late = times > 60
    if late_changes == "deleted":
        return hk.Events(times[~is_late], types[~is_late], marks[~is_late])
    if late_changes == "changed":
        times[is_late] = random.uniform(60.01, 70, is_late.sum())
        types[is_late] = random.choice(["a", "b"], is_late.sum())
        marks[is_late] = random.uniform(1, 9, is_late.sum())
        return hk.Events(times, types, marks, skip=[(80, 90)])
    return hk.Events(times, types, marks)


def test_later_times_types_and_marks_leave_a_forecast_as_it_is():
    keys = {"marks": MAGNITUDES, "jitter": 0.01, "seed": 3, **QUICK}
    same = hk.backtest(marked_events("none"), 10, cuts=[55, 60], **keys)
    changed = hk.backtest(marked_events("changed"), 10, cuts=[60], T=95, **keys)
    deleted = hk.backtest(marked_events("deleted"), 10, cuts=[60], T=70, **keys)
    assert forecast_of(changed.cuts[0]) == forecast_of(same.cuts[1])
    assert forecast_of(deleted.cuts[0]) == forecast_of(same.cuts[1])

    assert deleted.cuts[0].actual == 0
    assert deleted.log_likelihood_gain is None
    late = marked_events("changed")
    is_described = (late.times > 60) & (late.types == "b") & (late.marks >= 3)
    assert changed.cuts[0].actual == is_described.sum()
    assert math.isfinite(changed.log_likelihood_gain)
    notes = " ".join(changed.notes)
    assert f"neither forecast nor counted: {(late.times > 60).sum() - is_described.sum()}" in notes
    assert "In 1 window a mark was above the max" in notes


def test_later_ties_do_not_make_a_cut_bin_its_dates(tmp_path):
    early = np.sort(np.random.default_rng(3).choice(200, 50, replace=False))
    early -= early[0]
    results = [
        hk.backtest(read_dates(tmp_path, dates_of([*early, *late]), unit="day"), 20, cuts=[200])
        for late in ([230], [200] * 30 + [230])
    ]
    assert forecast_of(results[0].cuts[0]) == forecast_of(results[1].cuts[0])


def test_later_counts_leave_a_forecast_as_it_is():
    counts = np.zeros((100, 2), int)
    counts[:, 0] = np.histogram(TIMES, 100, (0, 100))[0]
    changed = counts.copy()
    changed[60:] = 5
    results = [hk.backtest(hk.Counts(table), 5, cuts=[60], **QUICK) for table in (counts, changed)]
    assert forecast_of(results[0].cuts[0]) == forecast_of(results[1].cuts[0])
    assert results[1].cuts[0].actual == 25


def test_configs_are_ranked_anew_at_each_cut():
    times = np.append(np.arange(1.0, 61), 60 + TIMES)
    result = hk.backtest(times, 5, cuts=[60, 150], configs=["exponential", "poisson"], **QUICK)
    assert [cut.model for cut in result.cuts] == ["poisson", "exponential"]


def test_a_given_max_below_a_later_mark_costs_only_the_cuts_after_it():
    marks = 3 + np.random.default_rng(4).uniform(0, 1, len(TIMES))
    marks[np.searchsorted(TIMES, 62)] = 7
    events = hk.Events(TIMES, marks=marks)
    result = hk.backtest(events, 10, cuts=[60, 80], marks=MAGNITUDES | {"max": 6}, **QUICK)
    assert [cut.cut for cut in result.cuts] == [60]
    assert math.isfinite(result.log_likelihood_gain)
    assert "Left out 1 cut where the fit or its forecast was refused: 80" in " ".join(result.notes)


# The held-out likelihood


def test_the_likelihood_of_events_is_a_direct_sum():
    random = np.random.default_rng(5)
    types = random.integers(2, size=len(TIMES))
    marks = 3 + random.exponential(0.4, len(TIMES))
    events = hk.Events(TIMES, types, marks, skip=[(10, 20)])
    scales = np.array([[1.5, 0.5], [0.25, 1.0]])
    keys = {"kernel": {"type": "exponential", "c": scales, "b": 4}, "history": ()}
    keys["marks"] = MAGNITUDES | {"min": 3}
    (cut,) = hk.backtest(events, 10, cuts=[60], **keys, **QUICK).cuts
    fitted = hk.fit(events, T=60, **keys).parameters
    g0 = np.array([fitted["g0.0"].estimate, fitted["g0.1"].estimate])

    weights = scales[:, types] * np.exp(0.5 * (marks - 3))
    in_window = np.flatnonzero((TIMES > 60) & (TIMES <= 70))
    expected = -10 * g0.sum()
    for i in in_window:
        decays = np.exp(-4 * (TIMES[i] - TIMES[:i]))
        expected += math.log(g0[types[i]] + weights[types[i], :i] @ decays)
    left = [np.exp(-4 * np.maximum(edge - TIMES, 0)) for edge in (60, 70)]
    expected -= weights.sum(axis=0) @ (left[0] - left[1]) / 4
    assert cut.log_likelihood == pytest.approx(expected, rel=1e-6)

    is_watched = (TIMES < 10) | ((TIMES >= 20) & (TIMES <= 60))
    rates = np.bincount(types[is_watched]) / 50
    poisson = np.log(rates[types[in_window]]).sum() - 10 * rates.sum()
    assert cut.poisson_log_likelihood == pytest.approx(poisson)
    cdf = stats.poisson.cdf(np.arange(500), 10 * rates.sum())
    assert cut.poisson_score == pytest.approx(np.sum((cdf - (np.arange(500) >= cut.actual)) ** 2))


def test_the_likelihood_of_counts_is_a_direct_sum():
    counts = np.histogram(TIMES, 100, (0, 100))[0]
    kernel = hk.Exponential(branching_ratio=0.6, b=1)
    result = hk.backtest(hk.Counts(counts), 10, cuts=[60], kernel=kernel, **QUICK)
    g0 = hk.fit(hk.Counts(counts[:60]), kernel=kernel).parameters["g0"].estimate

    # These are the mean numbers of children in a parent's own bin, and in each later one.
    same_bin = 0.6 / math.e
    later = 0.6 * (1 - 1 / math.e) ** 2 * np.exp(-np.arange(70.0))
    expected = 0.0
    for i in range(60, 70):
        inherited = g0 + later[:i] @ counts[:i][::-1]
        mean = inherited + same_bin * counts[i]
        expected += math.log(inherited / mean) + stats.poisson.logpmf(counts[i], mean)
    poisson = stats.poisson.logpmf(counts[60:70], counts[:60].mean()).sum()
    gain = (expected - poisson) / counts[60:70].sum()
    assert result.log_likelihood_gain == pytest.approx(gain, rel=1e-5)


# What it concludes


def test_the_right_model_is_in_line_and_a_poisson_model_too_narrow():
    times = clustered_times(400)
    right = hk.backtest(times, 10, T=400, seed=1, **QUICK)
    wrong = hk.backtest(times, 10, T=400, seed=1, **POISSON)
    assert "in line" in right.verdict
    assert "too narrow" in wrong.verdict
    assert right.coverage["0.9"] > wrong.coverage["0.9"]
    assert right.score < right.poisson_score
    assert right.log_likelihood_gain > 0.2
    assert wrong.score == pytest.approx(wrong.poisson_score, rel=0.05)
    assert wrong.log_likelihood_gain == pytest.approx(0, abs=1e-6)


def test_stopped_paths_make_bounds_and_a_warning():
    with pytest.warns(hk.AccuracyWarning, match="max_events stopped") as caught:
        result = hk.backtest(TIMES, 10, cuts=2, max_events=12, quantiles=[0.001, 0.9], **QUICK)
    assert len(caught) == len(result.warnings)
    assert result.is_score_bound
    assert result.cuts[0].quantiles["0.9"] == 12
    assert result.cuts[0].lower_bounds == ("0.9",)


def test_a_silence_is_warned_of_once_and_first():
    times = np.random.default_rng(6).uniform(0, 100, 2_000)
    times = np.sort(times[(times < 20) | (times > 30)])
    result = hk.backtest(times, 10, max_events=150, **POISSON)
    assert ["--skip" in warning for warning in result.warnings] == [True, False]


def test_cuts_with_a_skipped_stretch_or_too_few_events_are_left_out():
    events = hk.Events(TIMES[TIMES > 55], skip=[(72, 73)])
    result = hk.backtest(events, 10, T=100, **POISSON)
    assert [cut.cut for cut in result.cuts] == [60, 80, 90]
    notes = " ".join(result.notes)
    assert "Left out 1 cut whose window was not watched throughout: 70." in notes
    assert "was refused: 50." in notes


def test_progress_runs_once_through_all_cuts():
    shares = []
    hk.backtest(TIMES, 10, cuts=2, progress=lambda _, done, total: shares.append(done / total))
    assert shares == sorted(shares)
    assert len(set(shares)) > 2
    assert 0.5 <= shares[-1] <= 1


def test_one_simulated_path_brings_its_own_end():
    model = hk.Model(kernel=0, g0=3, T=40)
    paths = hk.simulate(model, paths=1, seed=1, save=["events"])
    assert hk.backtest(paths, 5, cuts=1, **POISSON).cuts[0].cut == 35


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (TIMES, {"ahead": 0}, "ahead: must be above 0"),
        (TIMES, {"ahead": 200}, "leaves nothing to fit"),
        (TIMES, {"cuts": 0}, "cuts: must be from 1"),
        (TIMES, {"cuts": 2.5}, "cuts: must be a whole number"),
        (TIMES, {"cuts": [99]}, "no whole window after"),
        (TIMES, {"cuts": [50.5], "bin": 1}, "lies within one"),
        (TIMES, {"ahead": 2.5, "bin": 2}, "such as --ahead 2"),
        (TIMES, {"kernal": "gamma"}, "kernel"),
        (TIMES, {"kernel": "gama"}, "^kernel"),
        (TIMES, {"paths": 0}, "^paths"),
        (TIMES, {"draws": {"g0": [1]}}, "^draws"),
        (TIMES, {"configs": [3]}, "^configs"),
        (TIMES[TIMES > 91], {"T": 100}, "no cut can be tested. At the last, 90"),
        (hk.Events(TIMES, skip=[(50, 100)]), {}, "every window was not watched"),
        (hk.Events(TIMES, records=np.arange(len(TIMES)) % 2), {}, "^records"),
        ([], {}, "nothing to backtest"),
    ],
)
def test_refusals(data, keys, words):
    with pytest.raises(hk.InputError, match=words):
        hk.backtest(data, **({"ahead": 10} | keys))
