"""A user's program for version 0.2.0: `Events`, `read_events` and `check`.

The file passes against 0.2.0 itself, so a failure is mended in the product and never here.
"""

import gzip
import inspect
import math
import pickle
from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from pytest import approx
from scipy import stats

import hawkesctl as hk
from tests.released.support import (
    BUY_RATE,
    BUYS,
    CHECK_KEYS,
    DECAY,
    GAP_TEST_KEYS,
    HORIZON,
    MARKS,
    PAIR,
    SELL_RATE,
    SELLS_PER_BUY,
    assert_has,
    exponential_compensator,
    exponential_intensity,
    exponential_log_likelihood,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

TRADES = {"time": [1.5, 0.25, 0.75], "side": ["buy", "sell", "buy"], "size": [10.0, 20.0, 30.0]}
TRADES_CSV = "time,side,size\n1.5,buy,10\n0.25,sell,20\n0.75,buy,30\n"
TIMES = np.array([0.1, 0.25, 0.3, 0.7, 0.75, 1.1, 1.4, 1.5, 1.9])
PARAMETERS = {"g0": 3, "c": 1, "b": 2}


@pytest.fixture
def read_text(tmp_path):
    """Returns a function that saves text as a file and reads its events."""

    def read(text, **options):
        file = tmp_path / "events.csv"
        file.write_text(text)
        return hk.read_events(file, **options)

    return read


@pytest.fixture
def model():
    return hk.Model(kernel=hk.Exponential(c=1, b=2), g0=3, T=2)


def assert_reads_the_trades(source):
    events = hk.read_events(source=source, column="time", type_column="side", mark_column="size")
    assert isinstance(events, hk.Events)
    assert events.times.tolist() == [0.25, 0.75, 1.5]
    assert events.types.tolist() == ["sell", "buy", "buy"]
    assert events.marks.tolist() == [20, 30, 10]


class TestEvents:
    def test_the_order_given_is_kept(self):
        events = hk.Events(times=[2, 1], types=["b", "a"], marks=[5, 6], records=["x", "y"])
        positional = hk.Events([2, 1], ["b", "a"], [5, 6], ["x", "y"])
        for copy in events, positional, pickle.loads(pickle.dumps(events)):
            assert copy.times.tolist() == [2, 1]
            assert copy.types.tolist() == ["b", "a"]
            assert copy.marks.tolist() == [5, 6]
            assert copy.records.tolist() == ["x", "y"]
        assert events.times.dtype == np.float64
        assert len(events) == 2
        assert list(events) == [2, 1]

    def test_times_alone(self):
        events = hk.Events([1.0])
        assert (events.types, events.marks, events.records) == (None, None, None)
        assert list(events.notes) == []
        assert list(events.warnings) == []

    def test_masked_entries_are_left_out(self):
        times = np.ma.array([1, 2, 3], mask=[False, True, False])
        assert hk.Events(times, types=[0, 1, 1]).types.tolist() == [0, 1]
        assert hk.read_events(times).times.tolist() == [1, 3]

    @pytest.mark.parametrize("keys", [{"times": [1, math.nan]}, {"times": [1], "marks": [1, 2]}])
    def test_bad_events_are_refused(self, keys):
        with pytest.raises(ValueError):
            hk.Events(**keys)


class TestReadEvents:
    def test_defaults(self):
        keywords = """column unit input_unit origin type_column mark_column record_column delimiter
            progress"""
        parameters = inspect.signature(hk.read_events).parameters
        for keyword in keywords.split():
            assert parameters[keyword].default is None, keyword

    def test_tables_columns_and_arrays(self):
        assert_reads_the_trades(TRADES)
        assert_reads_the_trades(pa.table(TRADES))
        for column in np.array(TRADES["time"]), pa.array(TRADES["time"]):
            assert hk.read_events(column).times.tolist() == [0.25, 0.75, 1.5]

    def test_files(self, tmp_path):
        (tmp_path / "plain").write_text(TRADES_CSV)
        (tmp_path / "packed").write_bytes(gzip.compress(TRADES_CSV.encode()))
        parquet.write_table(pa.table(TRADES), tmp_path / "parquet")
        feather.write_feather(pa.table(TRADES), tmp_path / "feather")
        for name in "plain", "packed", "parquet", "feather":
            assert_reads_the_trades(tmp_path / name)
        assert_reads_the_trades(str(tmp_path / "plain"))
        np.savez(tmp_path / "arrays.npz", early=[0.5, 1.5], late=[7.5, 8.5])
        assert hk.read_events(f"{tmp_path}/arrays.npz#late").times.tolist() == [7.5, 8.5]

    def test_columns_by_number_and_in_any_case(self, read_text):
        events = read_text(TRADES_CSV, column="SIZE", type_column=2, mark_column=1)
        assert events.times.tolist() == [10, 20, 30]
        assert events.types.tolist() == TRADES["side"]
        assert events.marks.tolist() == TRADES["time"]

    @pytest.mark.parametrize("column", ["a,b", ["a", "b"], [1, 2]])
    def test_a_time_in_parts(self, read_text, column):
        text = "a,b\n2020-04-13,06:00:00\n2020-04-14,12:00:00\n"
        events = read_text(text, column=column, unit="day", origin="2020-04-13")
        assert events.times == approx([0.25, 1.5])

    @pytest.mark.parametrize(
        ("unit", "seconds"),
        [
            ("nanosecond", 1e-9),
            ("microsecond", 1e-6),
            ("millisecond", 1e-3),
            ("ms", 1e-3),
            ("second", 1),
            ("minute", 60),
            ("hours", 3600),
            ("day", 86_400),
            ("week", 7 * 86_400),
            ("year", 365.25 * 86_400),
        ],
    )
    def test_units(self, read_text, unit, seconds):
        events = read_text("time\n3\n7\n", input_unit=unit, unit="second", origin=1)
        assert events.times / seconds == approx([2, 6])

    @pytest.mark.parametrize(
        ("origin", "hours"),
        [
            (None, [0, 30]),
            ("2020-04-13", [6, 36]),
            (date(2020, 4, 14), [-18, 12]),
            ("2020-04-13T00:00+09:00", [15, 45]),
        ],
    )
    def test_the_origin_of_dates(self, read_text, origin, hours):
        text = "time\n2020-04-13T06:00:00\n2020-04-14T12:00:00\n"
        assert read_text(text, unit="hour", origin=origin).times == approx(hours)

    @pytest.mark.parametrize(
        ("name", "character"),
        [("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("pipe", "|"), ("space", " ")],
    )
    def test_delimiters(self, read_text, name, character):
        text = TRADES_CSV.replace(",", character)
        for delimiter in name, character:
            assert read_text(text, delimiter=delimiter).times.tolist() == [0.25, 0.75, 1.5]

    def test_no_delimiter(self, read_text):
        assert read_text("1,5\n2,25\n", delimiter="none").times.tolist() == [1.5, 2.25]

    def test_events_are_sorted_within_each_record(self, read_text):
        events = read_text(TRADES_CSV, record_column="side")
        assert events.times[events.records == "buy"].tolist() == [0.75, 1.5]
        assert events.times[events.records == "sell"].tolist() == [0.25]

    def test_notes_warnings_and_progress(self, read_text):
        calls = []
        text = "time,count\n1,4\n2,7\n3,2\n4,5\n"
        events = read_text(text, progress=lambda *arguments: calls.append(arguments))
        assert isinstance(events.notes[0], str)
        assert isinstance(events.warnings[0], str)
        doing, done, total = calls[-1]
        assert isinstance(doing, str)
        assert 0 <= done <= total

    @pytest.mark.parametrize("options", [{"column": "absent"}, {"unit": "month"}])
    def test_bad_options_are_refused(self, read_text, options):
        with pytest.raises(hk.InputError):
            read_text(TRADES_CSV, **options)


class TestCheck:
    def test_events_in_any_order_with_some_after_the_horizon(self, model):
        calls = []
        events = hk.Events([2.5, *TIMES[::-1]])
        result = hk.check(model, events, progress=lambda *arguments: calls.append(arguments))
        transformed = [exponential_compensator(TIMES, **PARAMETERS, t=t) for t in TIMES]
        gaps = np.diff(transformed, prepend=0)

        assert_has(result, CHECK_KEYS)
        assert result.times == approx(TIMES)
        assert events.times[result.places] == approx(TIMES)
        assert result.intensity == approx(exponential_intensity(TIMES, **PARAMETERS))
        assert result.transformed == approx(transformed)
        assert result.gaps == approx(gaps)
        assert result.ks_statistic == approx(stats.kstest(gaps, "expon").statistic)
        assert result.gap_correlation == approx(stats.spearmanr(gaps[:-1], gaps[1:]).statistic)
        assert not result.types
        doing, done, total = calls[-1]
        assert isinstance(doing, str)
        assert 0 <= done <= total

    def test_events_before_time_zero_are_history(self, model):
        result = hk.check(model, [-0.5, 1.0])
        assert result.events == 1
        assert result.intensity == approx([3 + math.exp(-3)])

    def test_records_are_independent(self, model):
        events = hk.Events(np.tile(TIMES, 2), records=np.repeat(["a", "b"], len(TIMES)))
        one_record = exponential_log_likelihood(TIMES, **PARAMETERS, T=2)
        assert hk.check(model, events).log_likelihood == approx(2 * one_record)

    def test_types_and_marks(self):
        model = hk.Model(**PAIR, marks=MARKS | {"impact": {"type": "power", "alpha": 1}})
        events = hk.Events([0.5, 1.0, 1.5], types=["buy", "sell", "sell"], marks=[3, 1, 1])
        result = hk.check(model, events)
        lags = np.array([0.5, 1.0, 1.5])  # from the buy to each sell, and to T
        excitation = 3 * SELLS_PER_BUY * DECAY * np.exp(-DECAY * lags[:2])
        compensator = SELL_RATE * (0.5 + lags) + 3 * SELLS_PER_BUY * (1 - np.exp(-DECAY * lags))

        buys, sells = result.types
        assert_has(sells, f"name {GAP_TEST_KEYS}")
        assert (buys.name, buys.events, sells.name, sells.events) == ("buy", 1, "sell", 2)
        assert result.intensity == approx([BUY_RATE, *(SELL_RATE + excitation)])
        assert result.compensator == approx(BUYS + compensator[-1])
        assert buys.log_likelihood == approx(math.log(BUY_RATE) - BUY_RATE * HORIZON)
        assert sells.transformed == approx(compensator[:2])
        assert sells.gaps == approx(np.diff(compensator[:2], prepend=0))

    def test_paths_with_types(self):
        model = hk.Model(**PAIR)
        paths = hk.simulate(model, paths=20, seed=1, save=["Lambda_T", "events"])
        result = hk.check(model, paths)
        assert [one.events for one in result.types] == paths.N_T.sum(axis=0).tolist()
        assert result.compensator == approx(paths.Lambda_T.sum())

    def test_a_wrong_model_is_rejected_and_ties_are_warned_of(self, model):
        assert hk.check(hk.Model(kernel=0, g0=500, T=2), TIMES).rejected is True
        with pytest.warns(hk.AccuracyWarning):
            assert hk.check(model, [0.5, 0.5, 1.0]).warnings
