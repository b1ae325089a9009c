"""What each command says of a config or a run with draws or max_events."""

from pathlib import Path

import pytest

import hawkesctl as hk

SMALL = ("example", "paths=300", "seed=1")
DRAWS = "draws={g0: [1, 20], kernel.c: [1, 6]}"


def test_the_screen_shows_what_is_drawn_and_marks_lower_bounds(cli):
    out = cli("simulate", *SMALL, DRAWS, "max_events=50").out
    assert "exponential(c=drawn, b=5), g0 drawn" in out
    assert "0.2 to 1.2 over the rows" in out
    assert "2 rows of g0, kernel.c; 150 paths each" in out
    assert "reached max_events = 50" in out
    (quantiles,) = [line for line in out.splitlines() if line.startswith("sample")]
    assert quantiles.count(">= 50") == 3
    assert "n/a" not in out


def test_nothing_is_marked_if_no_path_stopped(cli):
    out = cli("simulate", *SMALL, "max_events=1e6").out
    assert "no path reached max_events = 1,000,000" in out
    assert ">=" not in out


def test_a_grid_says_on_which_rows_it_was_verified(cli):
    words = ("simulate", *SMALL, "method=matched", "draws.g0=[1,2,3,4,5,6,70,8]")
    assert "verified to meet the tolerance on the" in cli(*words).out
    draws = cli(*words, "--json").json["summary"]["draws"]
    assert draws["verified"] is True
    assert 6 in draws["checked_rows"]


@pytest.mark.parametrize("explosive", ["kernel.c=30", "draws.kernel.c=[1,30]"])
def test_simulate_offers_max_events_for_an_explosive_model(cli, explosive):
    assert "max_events" in cli("simulate", *SMALL, explosive).err
    assert cli("simulate", *SMALL, explosive, "max_events=100", "--plot").status == 0


def test_theory_does_not_offer_max_events_and_says_that_it_ignores_it(cli):
    assert "max_events" not in cli("theory", "example", "kernel.c=30").err
    (warning,) = cli("theory", "example", "max_events=5", "--json").json["warnings"]
    assert "ignores max_events" in warning


@pytest.mark.parametrize(
    "words",
    [
        ("theory", "example"),
        ("check", "example", "events.csv"),
        ("fit", "example", "events.csv"),
        ("reproduce", "fig-2"),
    ],
)
def test_a_command_for_one_model_refuses_draws(cli, words):
    Path("events.csv").write_text("time\n0.1\n0.5\n1.2\n")
    result = cli(*words, "draws.g0=[1,2]")
    assert result.status == 2
    assert "override draws.g0=[1,2]: draws: " in result.err


def test_check_refuses_a_run_with_draws_or_stopped_paths(cli):
    cli("simulate", *SMALL, DRAWS, "save=[events]", "--out", "drawn")
    assert "a model for each row" in cli("check", "drawn").err
    assert "takes one model" in cli("check", "drawn", "g0=3").err
    cli("simulate", *SMALL, "max_events=30", "save=[events]", "--out", "stopped")
    assert "max_events: stopped" in cli("check", "stopped").err


def test_one_model_for_paths_with_draws_gets_a_warning():
    model = hk.Model(kernel=0, g0=5, T=10)
    paths = hk.simulate(model, draws={"g0": [4, 6]}, paths=20, seed=1, save=["events"])
    with pytest.warns(hk.AccuracyWarning, match="several models"):
        hk.check(model.model_copy(update={"g0": 4}), paths)
    with pytest.warns(hk.AccuracyWarning, match="several models"):
        hk.fit(paths, kernel=0)
