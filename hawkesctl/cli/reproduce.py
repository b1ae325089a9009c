"""`hawkesctl reproduce`, which makes the paper's figures, or the user's own like them."""

from contextlib import closing
from functools import partial
from pathlib import Path

from hawkesctl.cli.arguments import require_free_files, split_overrides
from hawkesctl.cli.console import ProgressBar, note, print_table, say, showing_notes, warn
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import InputError
from hawkesctl.paper.figure_file import load_figure, paper_figures
from hawkesctl.paper.reproduce import SUFFIXES, reproduce, validate_figure
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.runs.folder import make_folder, new_folder, to_json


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

    Every figure is validated before anything is written. `main.reproduce` describes the options.
    """
    names, overrides = split_overrides(words)
    if not names:
        _list_figures(as_json=as_json)
        return

    with showing_notes(), open_workers(threads) as pool, closing(ProgressBar()) as bar:
        figures = [
            load_figure(name, overrides, extra_methods, quick=quick) for name in _expand_all(names)
        ]
        _require_free_names([figure.name for figure in figures], out, force=force)
        for figure in figures:
            validate_figure(figure)

        folder = new_folder("figures") if out is None else out
        make_folder(folder)
        runner = FigureRunner(pool)
        results = {}
        for index, figure in enumerate(figures):
            runner.report = partial(_show_progress, bar, figure.name, index, len(figures))
            result = reproduce(figure, runner, folder)
            results[figure.name] = result
            note(f"Wrote {folder / figure.name}.png, .pdf, .csv and .json")
            warn(f"{figure.name}: {message}" for message in result["warnings"])

    if as_json:
        print(to_json({"folder": str(folder), "figures": results}))
    else:
        print(f"The figures are in {folder}")


def _expand_all(names: list[str]) -> list[str]:
    """Returns the names with the paper's figures in place of "all", and with no repeats."""
    expanded: list[str] = []
    for name in names:
        if name == "all":
            expanded.extend(paper_figures())
        else:
            expanded.append(name)
    return list(dict.fromkeys(expanded))


def _require_free_names(figure_names: list[str], out: Path | None, *, force: bool) -> None:
    """Refuses figures whose files would overwrite each other, or those already in `out`."""
    if len(set(figure_names)) < len(figure_names):
        raise InputError(
            "two of the figures have the same name, and would share files.\nRename one."
        )
    if out is not None:
        for name in figure_names:
            require_free_files(out, [name + suffix for suffix in SUFFIXES], force=force)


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
