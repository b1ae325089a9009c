"""Warnings of compared runs are merged by their kind, whatever their wording."""

import pytest

import hawkesctl as hk
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.run_warnings import RunWarning
from hawkesctl.engine.settings import Settings
from hawkesctl.runs.comparison import ComparedRun, merge_warnings
from tests.reference import reference_model


def biased_run(name, worst, worst_array):
    warnings = [RunWarning("bias", f"{name} errs in {array}", array) for array in ("N_T", "N")]
    return ComparedRun(name, warnings, {"worst": worst, "worst_array": worst_array})


@pytest.mark.parametrize("worst", [0.3, None], ids=["largest", "too large to compute"])
def test_only_the_worst_array_of_the_most_biased_run_is_kept(worst):
    runs = [biased_run("a", 0.1, "N_T"), biased_run("b", worst, "N"), ComparedRun("c", [])]
    assert merge_warnings(runs) == [
        "2 of the 3 runs are visibly biased, most of all b: b errs in N"
    ]


def test_another_warning_names_its_runs_unless_it_concerns_all():
    of_all = RunWarning("model", "of all")
    of_most = RunWarning("cap", "of most")
    runs = [ComparedRun(name, [of_all, of_most]) for name in "abcde"]
    runs.append(ComparedRun("f", [of_all]))
    assert merge_warnings(runs) == ["of all", "a; b; c and 2 more: of most"]


def test_a_run_in_memory_has_the_warnings_and_bias_of_its_paths():
    model = reference_model("paper-exponential")
    keys = {"method": "ivi", "steps": 10, "seed": 1}
    with pytest.warns(hk.AccuracyWarning):
        paths = hk.simulate(model, **keys)
    run = ComparedRun.from_plan("ivi", make_plan(model, Settings(**keys)), tallies={})
    assert [warning.array for warning in run.bias_warnings] == ["N_T", "Lambda_T"]
    assert tuple(warning.message for warning in run.warnings) == paths.warnings
    assert {type(message) for message in paths.warnings} == {str}
    assert run.bias == paths.bias
