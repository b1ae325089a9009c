"""JSON Lines, lists of objects and GeoJSON."""

import gzip
import json

import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events

# Each takes the text of some objects. Arrow reads the first, and Python the others.
LAYOUTS = {
    "lines": lambda objects: "\n".join(objects) + "\n",
    "spaced lines": lambda objects: "\r\n" + "\r\n\r\n ".join(objects),
    "list": lambda objects: "[" + ",".join(objects) + "]",
    "lists": lambda objects: "".join(f"[{text}]\n" for text in objects),
    "wrapped": lambda objects: '{"ok": true, "result": {"rows": [\n' + ",\n".join(objects) + "]}}",
}


@pytest.fixture(params=LAYOUTS)
def save_objects(request, save_file):
    """Returns a function that saves the text of some objects, in each layout in turn."""
    return lambda *objects: save_file(LAYOUTS[request.param](objects))


def test_keys_are_columns(save_objects):
    path = save_objects(
        '{"time": 1.125, "side": "achète", "order": {"size": 2}, "note": "1,5", "tags": ["a"]}',
        '{"order": {"size": 2.375}, "side": "sell", "time": 2.375, "late": true}',
    )
    events = read_events(path, type_column="side", mark_column="order.size")
    assert events.times.tolist() == [1.125, 2.375]
    assert events.types.tolist() == ["achète", "sell"]
    assert events.marks.tolist() == [2, 2.375]


@pytest.mark.parametrize(
    ("times", "input_unit"),
    [
        (["1586736001000000001", "1586736001000000003"], "ns"),
        (["1586736001.000000001", "1586736001.000000003"], "s"),
        (["1586736001000000001.0", "1586736001000000003"], "ns"),
        (['"1586736001.000000001"', "1586736001.000000003"], "s"),
    ],
)
@pytest.mark.parametrize("template", ['{"time": %s}', '{"event": {"time": %s}}'])
def test_unix_times_keep_every_digit(save_objects, times, input_unit, template):
    path = save_objects(*(template % time for time in times))
    events = read_events(path, unit="ns", input_unit=input_unit, origin="2020-04-13T00:00:01")
    assert events.times.tolist() == pytest.approx([1, 3], abs=1e-6)


@pytest.mark.parametrize("first_id", [2**63, 10**20, 10**30])
def test_long_identifiers_stay_distinct(save_objects, first_id):
    path = save_objects(*(f'{{"time": 1, "user": {first_id + step}}}' for step in (0, 1)))
    assert len(set(read_events(path, record_column="user").records)) == 2


def test_dates_follow_the_rules_of_text(save_objects):
    path = save_objects('{"time": "2020-01-01T09:00:00+09:00"}', '{"time": "2020-01-01 01:00:00"}')
    with pytest.raises(InputError, match="zone"):
        read_events(path, unit="hour")


def test_an_unused_key_may_hold_anything(save_objects):
    cells = ["1", '"half \\ud83d"', "[1]", '{"a": 1}', "null", "NaN", "true"]
    path = save_objects(*(f'{{"time": {row}, "x": {cell}}}' for row, cell in enumerate(cells)))
    assert read_events(path).times.tolist() == list(range(len(cells)))


@pytest.mark.parametrize("second", ['{"time": null}', '{"x": 1}', '{"time": NaN}', "{}"])
def test_a_missing_time_is_refused(save_objects, second):
    with pytest.raises(InputError, match="row 2"):
        read_events(save_objects('{"time": 1}', second), column="time")


def test_keys_and_decimals_that_first_appear_late(save_objects):
    objects = [f'{{"time": {row}}}' for row in range(70_000)] + ['{"x": 1, "time": 70000.5}']
    assert read_events(save_objects(*objects)).times.tolist() == [*range(70_000), 70_000.5]


def test_a_repeated_key_is_refused(save_objects):
    with pytest.raises(InputError, match="the key 'time' twice"):
        read_events(save_objects('{"time": 1}', '{"time": 2}', '{"time": 3, "time": 4}'))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoded_and_compressed(save_file, encoding):
    content = '{"time": 1, "side": "é"}\n{"time": 2, "side": "b"}'.encode(encoding)
    events = read_events(save_file(gzip.compress(content)), type_column="side")
    assert events.types.tolist() == ["é", "b"]


@pytest.mark.parametrize("is_collection", [True, False])
@pytest.mark.parametrize("options", [{}, {"input_unit": "ms", "origin": "2023-11-14T22:13:20Z"}])
def test_geojson(save_file, is_collection, options):
    features = []
    for hours, kind, depth in [(36, "quarry blast", 0.5), (0, "earthquake", 10)]:
        time = 1_700_000_000_000 + hours * 3_600_000
        properties = {"mag": 2.5, "time": time, "updated": time + 999, "tz": hours, "type": kind}
        point = {"type": "Point", "coordinates": [-120.5, 36, depth]}
        features.append({"type": "Feature", "properties": properties, "geometry": point, "id": "a"})
    if is_collection:
        text = json.dumps({"type": "FeatureCollection", "metadata": {}, "features": features})
    else:
        text = "\n".join(map(json.dumps, features))
    events = read_events(
        save_file(text), unit="day", type_column="type", mark_column="depth", **options
    )
    assert events.times.tolist() == [0, 1.5]
    assert events.types.tolist() == ["earthquake", "quarry blast"]
    assert events.marks.tolist() == [10, 0.5]


def test_the_list_with_times_is_preferred(save_file):
    path = save_file('{"schema": {"fields": [{"name": "time"}]}, "data": [{"time": 2}]}')
    assert read_events(path).times.tolist() == [2]


def test_lists_of_nulls_do_no_harm(save_objects):
    path = save_objects('{"time": 1, "a": [null, null, null]}', '{"time": 2, "a": [null, 2]}')
    assert read_events(path).times.tolist() == [1, 2]


def test_one_of_several_lists_must_be_named(save_file):
    path = save_file('{"buys": [{"time": 1}], "sells": [{"time": 2}]}')
    with pytest.raises(InputError, match="has the lists 'buys', 'sells'"):
        read_events(path)
    assert read_events(f"{path}#sells").times.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"time": 1}\n{"time": 2}\n{"time": 3\n{"time": 4}\n', "line 3, column 11: .* broken"),
        ('{"time": 1}\n{"time": 2}\n{"ti', "line 3, .*\n.*cut short"),
        ('[\n{"time": 1},\n{"time": 2}\n{"time": 3}]', "line 4, column 1: .* expecting ','"),
        ("{'time': 1}\n{'time': 2}", "line 1, .* double quotes"),
        ('{"time": 1}\n{"time": 2}\nnull\n', "line 3: this value is not a JSON object"),
        ("[[0.5, 2], [1.5, 3]]", "line 1: item 1 of the list is not a JSON object"),
        ('{"time": {"0": 0.5, "1": 1.5}}', 'no list of objects in it.\n.*orient="records"'),
        ('Export\n{"time": 1, "x": 2 }\n{"time": 2, "x": 3 }', "holds JSON from line 2"),
        ("[]", "no rows of data"),
        ("[{}]", "no rows of data"),
        ('{"type": "FeatureCollection", "features": []}', "no rows of data"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_what_is_not_a_table_is_refused(save_file, text, message):
    with pytest.raises(InputError, match=message):
        read_events(save_file(text))
