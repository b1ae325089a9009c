"""A sweep: its summary table against the key that varies most."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hawkesctl.plots.style import METHOD_COLOURS, legend_below, literal, panels

_MOST_LABELLED_SERIES = 16
_EXACT_MARK = {
    "marker": "_",
    "markersize": 20,
    "markeredgewidth": 4,
    "color": "#BBBBBB",
    "linestyle": "",
}


def sweep_figure(runs: list[dict[str, Any]], name: str) -> Figure:
    swept = {key: [run["swept"][key] for run in runs] for key in runs[0]["swept"]}
    numeric = [
        key
        for key, values in swept.items()
        if key != "seed" and all(isinstance(value, int | float) for value in values)
    ]
    across = max(numeric or swept, key=lambda key: len(set(map(str, swept[key]))))
    series = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["swept"][across]) if numeric else runs:
        others = (f"{key} = {value!s:.30}" for key, value in run["swept"].items() if key != across)
        series[literal(", ".join(others)) or "sample"].append(run)
    figure, grid = panels(2, 2, f"{literal(name)}: {len(runs):,} runs")
    for number, (label, members) in enumerate(series.items()):
        x = [
            run["swept"][across] if numeric else literal(f"{run['swept'][across]!s:.20}")
            for run in members
        ]
        by_method = swept.keys() - {across} == {"method"}
        colour = METHOD_COLOURS.get(members[0]["swept"]["method"]) if by_method else f"C{number}"
        style = {
            "color": colour,
            "marker": "o",
            "markersize": 4,
            "linestyle": "-" if numeric else "",
        }
        _draw_series(grid, x, members, style, label if number < _MOST_LABELLED_SERIES else None)
    grid[0, 0].plot([], [], label="exact", **_EXACT_MARK)
    titles = ("Mean of $N_T$", "Variance of $N_T$", "Bias in the law of $N_T$", "Time")
    units = (
        "events, ± 2 standard errors",
        "events², ± 2 standard errors",
        "Kolmogorov distance",
        "seconds",
    )
    for axes, title, unit in zip(grid.flat, titles, units, strict=True):
        axes.set(title=title, xlabel=across, ylabel=unit)
        if numeric and 0 < 10 * min(swept[across]) <= max(swept[across]):
            axes.set_xscale("log")
    grid[1, 1].set_ylim(bottom=0)
    if any(run["summary"]["bias"] and run["summary"]["bias"]["kolmogorov"] for run in runs):
        grid[1, 0].set_yscale("log")
    else:
        grid[1, 0].text(0.5, 0.5, "no run has a bias", ha="center", transform=grid[1, 0].transAxes)
    legend_below(figure, grid[0, 0])
    return figure


def _draw_series(
    grid: Any, x: list[Any], runs: list[dict[str, Any]], style: dict[str, Any], label: str | None
) -> None:
    def column(key: str) -> np.ndarray:
        return np.array([run["summary"][key] for run in runs], dtype=float)

    for axes, key in zip(grid[0], ("mean", "variance"), strict=True):
        axes.errorbar(x, column(key), 2 * column(f"{key}_se"), capsize=3, label=label, **style)
        axes.plot(x, column(f"exact_{key}"), zorder=1, **_EXACT_MARK)
    biases = [(run["summary"]["bias"] or {}).get("kolmogorov") or np.nan for run in runs]
    grid[1, 0].plot(x, biases, **style)
    grid[1, 1].plot(x, [run["seconds"] for run in runs], **style)
