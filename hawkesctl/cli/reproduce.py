"""`hawkesctl reproduce`, which makes the paper's figures, or the user's own like them."""

from contextlib import closing
from functools import partial
from pathlib import Path

from hawkesctl.cli.arguments import split_overrides
from hawkesctl.cli.console import ProgressBar, note, print_table, say, showing_notes, warn
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import InputError
from hawkesctl.outputs.disk import require_writable
from hawkesctl.outputs.writer import Output
from hawkesctl.paper.figure_file import load_figure, paper_figures
from hawkesctl.paper.reproduce import figure_files, reproduce, validate_figure, write_figure
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.runs.folder import RESULTS, new_folder, to_json


def run(
    words: list[str],
    out: Path | None,
    extra_methods: list[str],
    threads: int | None,
    *,
    quick: bool,
    as_json: bool,
    force: bool,
) -> None:
    """Makes the figures that `words` name, or lists the paper's figures if they name none.

    Every figure is validated before any is made, and all are made before any is written.
    `main.reproduce` describes the options.
    """
    names, overrides = split_overrides(words)
    if not names:
        _list_figures(as_json=as_json)
        return

    with showing_notes(), open_workers(threads) as pool, closing(ProgressBar()) as bar:
        figures = [
            load_figure(name, overrides, extra_methods, quick=quick) for name in _expand_all(names)
        ]
        files = _file_names([figure.name for figure in figures])
        require_writable(RESULTS if out is None else out)
        output = None if out is None else Output(out, None, files, force=force)
        for figure in figures:
            validate_figure(figure)

        runner = FigureRunner(pool)
        results = {}
        for index, figure in enumerate(figures):
            runner.report = partial(_show_progress, bar, figure.name, index, len(figures))
            results[figure.name] = reproduce(figure, runner)

        if output is None:
            output = Output(new_folder("figures"), None, files, force=False)
        with output.writing() as staging:
            for index, (name, result) in enumerate(results.items()):
                _show_progress(bar, name, index, len(results), "writing")
                write_figure(name, result, staging)

    for name, result in results.items():
        note(f"Wrote {output.folder / name}.png, .pdf, .csv and .json")
        warn(f"{name}: {message}" for message in result.manifest["warnings"])
    if as_json:
        manifests = {name: result.manifest for name, result in results.items()}
        print(to_json({"folder": str(output.folder), "figures": manifests}))
    else:
        print(f"The figures are in {output.folder}")


def _expand_all(names: list[str]) -> list[str]:
    """Returns the names with the paper's figures in place of "all", and with no repeats."""
    expanded: list[str] = []
    for name in names:
        if name == "all":
            expanded.extend(paper_figures())
        else:
            expanded.append(name)
    return list(dict.fromkeys(expanded))


def _file_names(figure_names: list[str]) -> list[str]:
    """Returns the names of all the figures' files, and refuses figures that would share some."""
    if len(set(figure_names)) < len(figure_names):
        raise InputError(
            "two of the figures have the same name, and would share files.\nRename one."
        )
    return [file for name in figure_names for file in figure_files(name)]


def _show_progress(bar: ProgressBar, name: str, done: int, total: int, activity: str) -> None:
    bar.progress(f"{name}: {activity}", done, total)


def _list_figures(*, as_json: bool) -> None:
    """Prints the name and the title of each of the paper's figures."""
    titles = {name: load_figure(name).spec.title for name in paper_figures()}
    if as_json:
        print(to_json({"figures": titles}))
    else:
        print_table(list(titles.items()))
        say("\nRun one with `hawkesctl reproduce fig-2`, or copy it with `hawkesctl init fig-2`.")
