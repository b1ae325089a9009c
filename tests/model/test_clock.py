"""The clock of a model, which is kept everywhere and changes no law."""

import pickle
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.config.load import load_config
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.model.model import model_config
from hawkesctl.readers.clock import Clock

KEYS = {"kernel": {"type": "exponential", "c": 1, "b": 2}, "g0": 3, "T": 2}
CLOCK = {"unit": "day", "origin": "2024-01-05T00:00:00"}


def load(tmp_path, text, *overrides):
    file = tmp_path / "config.yaml"
    file.write_text(dump_yaml(KEYS) + text)
    return [run.model for run in load_config(file, overrides).runs]


@pytest.mark.parametrize(
    "origin", ["2024-01-05T00:00", "2024-01-05", '"2024-01-05 00:00"', "2024-01-05 00:00:00"]
)
def test_spellings_in_yaml(tmp_path, origin):
    (model,) = load(tmp_path, f"clock: {{unit: Days, origin: {origin}}}")
    assert model_config(model)["clock"] == CLOCK
    assert load(tmp_path, dump_yaml({"clock": CLOCK})) == [model]


def test_overrides_and_sweeps(tmp_path):
    assert load(tmp_path, "", "clock.unit=day")[0].clock == Clock(unit="day")
    assert load(tmp_path, "clock: {unit: day}", "clock.unit=null")[0].clock is None
    swept = load(tmp_path, "sweep: {clock.origin: [2024-01-05, 2024-02-05T09:30]}")
    assert [model.clock.origin.month for model in swept] == [1, 2]


@pytest.mark.parametrize(
    ("clock", "message"),
    [
        ("day", r"clock: must be a mapping, not 'day'.\nWrite it like"),
        ("{unit: month}", "clock.unit: 'month' has no fixed length"),
        ("{origin: 05/01/2024}", "clock.origin: '05/01/2024' is not a date"),
        ("{origin: 1701011212345}", "clock.origin: 1701011212345 is not a date"),
        ("{units: day}", "clock.units: is not a known key.\nDid you mean unit?"),
    ],
)
def test_errors(tmp_path, clock, message):
    with pytest.raises(hk.InputError, match=f"line 4: {message}"):
        load(tmp_path, f"clock: {clock}")


def test_copies_and_pickles_keep_it():
    model = hk.Model(**KEYS, clock={"unit": "d", "origin": date(2024, 1, 5)})
    for copy in (model.model_copy(update={"T": 5}), pickle.loads(pickle.dumps(model))):
        assert copy.clock.as_config() == CLOCK
    assert hk.Model(**model.model_dump()) == model


def test_a_pickle_without_the_field_opens():
    model = hk.Model(**KEYS)
    del model.__dict__["clock"]
    assert pickle.loads(pickle.dumps(model)) == hk.Model(**KEYS)


def test_it_changes_no_draw_and_no_run_gets_the_clock_of_another():
    plain = hk.simulate(hk.Model(**KEYS), paths=50, seed=1, method="population")
    for origin in ("2024-01-05T09:00:00+09:00", "2024-01-05T00:00:00+00:00"):
        model = hk.Model(**KEYS, clock={"origin": origin})
        paths = hk.simulate(model, paths=50, seed=1, method="population")
        assert np.array_equal(paths.N_T, plain.N_T)
        assert paths.config["clock"] == {"origin": origin}


def test_a_day_has_24_hours_across_the_start_of_summer_time():
    origin = datetime(2024, 3, 30, 12, tzinfo=ZoneInfo("Europe/Paris"))
    assert Clock(unit="day", origin=origin).date_at(1).isoformat() == "2024-03-31T12:00:00+01:00"
