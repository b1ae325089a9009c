"""`simulate` from Python: its seeds, its threads, and its refusals."""

import subprocess
import sys

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.methods import METHODS
from tests.reference import reference_model

MODEL = reference_model("paper-exponential")
ARRAYS = ("N_T", "Lambda_T", "N", "Lambda", "intensity", "event_times", "event_offsets")


@pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
@pytest.mark.parametrize("method", METHODS)
def test_threads_do_not_change_the_arrays(method):
    keys = {"method": method, "steps": 100, "paths": 25_001, "seed": 0}
    save = ["N_T", "Lambda_T", "N", "Lambda", "intensity", "events"]
    one = hk.simulate(MODEL, save=save, threads=1, **keys)
    three = hk.simulate(MODEL, save=save, threads=3, **keys)
    for name in ARRAYS:
        assert np.array_equal(getattr(one, name), getattr(three, name))
    assert one.N.shape == (25_001, 101)
    assert one.N.dtype == one.N_T.dtype == np.int64
    assert one.event_offsets[-1] == len(one.event_times) == one.N[:, -1].sum()
    assert len(np.unique(one.Lambda_T)) > 25_000 - 5  # no block repeats another


def test_a_drawn_seed_is_recorded_and_repeats_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first = hk.simulate(MODEL, paths=100)
    assert (hk.simulate(MODEL, paths=100, seed=first.config["seed"]).N_T == first.N_T).all()
    assert (hk.simulate(MODEL, paths=100).N_T != first.N_T).any()
    assert first.N is None
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"paths": 2.5}, "paths: must be a whole number"),
        ({"paths": 10**12}, "paths: must be from 1 to"),
        ({"steps": 10**8}, "steps: must be from 1 to"),
        ({"method": "ogatta"}, "Did you mean ogata"),
        ({"threads": 0}, "threads"),
        ({"paths": 10**10, "save": ["N"]}, r"about 8\.2 TB of memory"),
    ],
)
def test_bad_arguments_are_explained(keys, message):
    with pytest.raises(hk.InputError, match=message):
        hk.simulate(MODEL, **keys)


def test_a_path_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(hk.InputError, match="TB of memory"):
        hk.simulate(hk.Model(kernel=0, g0=1e11, T=1), paths=1, save=["events"])


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    script = "import hawkesctl as hk; print(hk.Exponential(c=1, b=1).integral(50))"
    environment = {"XDG_CACHE_HOME": str(tmp_path / "file" / "cache")}
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert float(ended.stdout) == pytest.approx(1)
    assert not ended.stderr
