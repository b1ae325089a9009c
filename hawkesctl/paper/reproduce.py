"""Runs a figure's simulations, draws it, and writes its four files."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import settings_config
from hawkesctl.errors import InputError
from hawkesctl.model.model import model_config
from hawkesctl.paper import convergence, marginal, sample_paths, time_change, timing
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import Measurements
from hawkesctl.paper.runner import FigureRunner, run_settings
from hawkesctl.runs.comparison import merge_warnings
from hawkesctl.runs.folder import write_json
from hawkesctl.runs.manifest import Provenance
from hawkesctl.runs.summary import provenance
from hawkesctl.runs.tables import write_rows

_SUFFIXES = (".png", ".pdf", ".csv", ".json")
_MODULE_BY_KIND = {
    "paths": sample_paths,
    "convergence": convergence,
    "timing": timing,
    "marginal": marginal,
    "time-change": time_change,
}
# These kinds take their steps from the list under `figure`, and the others from the top level.
_KINDS_THAT_VARY_STEPS = ("convergence", "timing")
# A figure chooses these for itself, whatever its file says.
_IGNORED_SETTINGS = ("method", "save", "format")


class FigureManifest(Provenance):
    """The contents of a figure's JSON file.

    Attributes:
        config: The figure's file, resolved.
        quick: Whether it was drawn with fewer paths.
        threads: The number of threads that drew the paths.
        seconds: The time to simulate and lay out the figure.
        tests: The `tests` of its `Measurements`.
        warnings: Those of all its runs, each said once.
    """

    config: dict[str, Any]
    quick: bool
    threads: int
    seconds: float
    tests: Mapping[str, Any]
    warnings: list[str]


class ReproducedFigure(NamedTuple):
    """A figure that is ready to be written: its picture, and the contents of its CSV and JSON."""

    picture: Figure
    measurements: Measurements
    manifest: FigureManifest


def figure_files(name: str) -> list[str]:
    """Returns the names of the files that `write_figure` writes."""
    return [name + suffix for suffix in _SUFFIXES]


def validate_figure(figure: FigureFile) -> None:
    """Plans a run of each of the figure's methods, so that a fault shows before any is simulated.

    Raises:
        InputError: If a method cannot take the model or the steps.
    """
    steps = figure.settings.steps
    if figure.spec.kind in _KINDS_THAT_VARY_STEPS:
        steps = figure.spec.steps[0]
    for method in figure.spec.methods:
        try:
            make_plan(figure.model, run_settings(figure, method, steps=steps))
        except InputError as error:
            raise _locate_error(figure, method, error) from None


def reproduce(figure: FigureFile, runner: FigureRunner) -> ReproducedFigure:
    """Runs the figure's simulations, and draws it."""
    started = time.perf_counter()
    kind = _MODULE_BY_KIND[figure.spec.kind]
    runner.warnings.clear()
    measurements = kind.measure(figure, runner)
    picture = kind.draw(figure, measurements)

    manifest: FigureManifest = {
        **provenance(),
        "config": _resolved_config(figure),
        "quick": figure.quick,
        "threads": runner.pool.threads,
        "seconds": time.perf_counter() - started,
        "tests": measurements.tests,
        "warnings": merge_warnings(runner.warnings),
    }
    return ReproducedFigure(picture, measurements, manifest)


def write_figure(name: str, figure: ReproducedFigure, folder: Path) -> None:
    """Writes the figure's files into an existing folder."""
    figure.picture.savefig(folder / f"{name}.png")
    figure.picture.savefig(folder / f"{name}.pdf")
    write_rows(folder / f"{name}.csv", figure.measurements.rows)
    write_json(folder / f"{name}.json", figure.manifest)


def _locate_error(figure: FigureFile, method: str, error: InputError) -> InputError:
    """Returns a run's error, pointing at the flag or the line of the file that caused it."""
    if method in figure.added_methods:
        return InputError(f"--with {method}: {error}")
    key = error.key
    if key == "method":
        key = "figure.methods"
    elif key == "steps" and figure.spec.kind in _KINDS_THAT_VARY_STEPS:
        key = "figure.steps"
    return figure.config.locate(InputError(str(error), key))


def _resolved_config(figure: FigureFile) -> dict[str, Any]:
    """Returns the keys of the model, the settings that were used, and `figure`."""
    config = dict(model_config(figure.model))
    for key, value in settings_config(figure.settings).items():
        if key not in _IGNORED_SETTINGS:
            config[key] = value
    config["figure"] = figure.spec.model_dump()
    return config
