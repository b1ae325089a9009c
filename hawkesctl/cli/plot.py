"""`hawkesctl plot`, which draws a finished run or sweep."""

from pathlib import Path

from hawkesctl.cli.console import print_written, showing_notes
from hawkesctl.outputs.swap import recover
from hawkesctl.outputs.writer import Output
from hawkesctl.plots.forecast_report import forecast_figure
from hawkesctl.plots.run import run_figure
from hawkesctl.plots.sweep import sweep_figure
from hawkesctl.runs.files import PLOT_METADATA, is_our_plot
from hawkesctl.runs.folder import PLOT
from hawkesctl.runs.load import model_of, read_manifest, read_paths


def run(folder: Path) -> None:
    """Draws the folder's plot, and says where it is."""
    with showing_notes():
        print_written([write_plot(folder)])


def write_plot(folder: Path) -> Path:
    """Draws plot.png in the folder of a run or a sweep, and returns that file.

    A plot.png that is not as hawkesctl drew it is kept under another name.
    """
    recover(folder)
    manifest = read_manifest(folder)
    output = Output(folder, None, [PLOT], force=True)
    title = folder.resolve().name
    if "runs" in manifest:
        figure = sweep_figure(manifest["runs"], title)
    else:
        paths = read_paths(folder, manifest, model_of(manifest))
        if "forecast" in manifest:
            figure = forecast_figure(paths, manifest)
        else:
            figure = run_figure(paths, title)

    earlier_plot = [PLOT] if is_our_plot(folder, manifest) else []
    with output.writing(also_replaceable=earlier_plot) as staging:
        figure.savefig(staging / PLOT, metadata=PLOT_METADATA)
    return folder / PLOT
