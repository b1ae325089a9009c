"""`hawkesctl plot`, which draws a finished run or sweep."""

from pathlib import Path

from hawkesctl.cli.console import print_written, showing_notes
from hawkesctl.plots.run import run_figure
from hawkesctl.plots.sweep import sweep_figure
from hawkesctl.runs.claim import move_aside
from hawkesctl.runs.files import PLOT_METADATA, written_files
from hawkesctl.runs.folder import PLOT
from hawkesctl.runs.load import load, read_manifest


def run(folder: Path) -> None:
    """Draws the folder's plot, and says where it is."""
    with showing_notes():
        print_written([write_plot(folder)])


def write_plot(folder: Path) -> Path:
    """Draws plot.png in the folder of a run or a sweep, and returns that file.

    A plot.png that hawkesctl did not write is moved aside, and not overwritten.
    """
    manifest = read_manifest(folder)
    title = folder.resolve().name
    if "runs" in manifest:
        figure = sweep_figure(manifest["runs"], title)
    else:
        figure = run_figure(load(folder), title)

    plot_file = folder / PLOT
    if PLOT not in written_files(folder, manifest):
        move_aside(plot_file)
    figure.savefig(plot_file, metadata=PLOT_METADATA)
    return plot_file
