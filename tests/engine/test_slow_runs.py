"""A run that will be far slower than it need be says so before it starts."""

import warnings

import pytest

import hawkesctl as hk
from hawkesctl.engine.choice import choose, coarsest_possible_grid
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.slow_runs import slow_run_message
from hawkesctl.errors import SlowRunNote
from hawkesctl.runs import execute

pytestmark = pytest.mark.filterwarnings("error::hawkesctl.errors.SlowRunNote")
SMALL_MODEL = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1, T=1)


def test_a_long_burn_in_under_short_cells_is_announced_with_its_cures():
    ratios = [[0.5, 0.1], [0.6, 0.3]]
    kernel = [[hk.PowerLaw(branching_ratio=r, delta=0.05, p=1.3) for r in row] for row in ratios]
    model = hk.Model(kernel=kernel, g0=[5, 1], T=4, start="stationary")
    save = ["N", "Lambda", "intensity"]
    with pytest.raises(SlowRunNote, match=r"burn-in.*substeps.*leave intensity out.*tolerance"):
        hk.simulate(model, method="matched", steps=4, substeps="auto", paths=40_000, save=save)


def test_the_search_for_the_grid_counts_towards_the_cost():
    kernel = hk.PowerLaw(branching_ratio=[[0.5, 0.1], [0.6, 0.3]], delta=0.05, p=1.3)
    model = hk.Model(kernel=kernel, g0=[5, 1], T=4, start="stationary")
    save = ["N", "Lambda", "intensity"]
    keys = {"method": "matched", "steps": 4, "paths": 15_000, "tolerance": 0.0013, "save": save}
    searched = Settings(substeps="auto", **keys)
    given = Settings(substeps=coarsest_possible_grid(model, searched).substeps, **keys)
    assert "tolerance" in slow_run_message(model, searched)
    assert slow_run_message(model, given) is None


def test_a_fine_grid_for_few_events_is_announced_with_an_exact_method():
    with pytest.raises(SlowRunNote, match="use method: dassios-zhao"):
        hk.simulate(SMALL_MODEL, method="ivi", steps=10_000, paths=10**7, save=["N_T"])


def test_the_command_gives_the_note_before_it_plans(cli, monkeypatch):
    def refuse(model, settings):
        raise hk.InputError("The run stops here.")

    monkeypatch.setattr(execute, "make_plan", refuse)
    with warnings.catch_warnings(action="default"):
        result = cli("simulate", "paper-exponential", "method=ivi", "steps=100000", "paths=1e6")
    assert "Note: This run of ivi may take" in result.err


@pytest.mark.parametrize(
    "settings",
    [
        Settings(method="matched", steps=100, paths=10_000),
        Settings(method="population", paths=10**10),
    ],
)
def test_a_run_that_is_quick_or_has_no_cure_gets_no_note(settings):
    assert slow_run_message(SMALL_MODEL, settings) is None


@pytest.mark.parametrize("save", [["N_T"], ["N", "Lambda", "intensity"]])
@pytest.mark.parametrize("steps", [2, "auto"])
def test_the_cost_is_of_a_grid_no_finer_than_the_one_that_runs(save, steps):
    settings = Settings(method="matched", steps=steps, substeps="auto", save=save)
    grid = coarsest_possible_grid(SMALL_MODEL, settings)
    choice = choose(SMALL_MODEL, settings)
    assert grid.steps == choice.steps
    assert grid.substeps <= choice.substeps
