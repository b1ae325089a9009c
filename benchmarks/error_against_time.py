"""Draws docs/images/error-against-time.png: every method on the paper's three models."""

import time
from pathlib import Path

from matplotlib.axes import Axes

import hawkesctl as hk
from benchmarks.measure import bundled_model
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.methods import METHODS
from hawkesctl.plots.style import GUIDE_COLOUR, METHOD_COLOURS, add_legend_below, new_figure
from hawkesctl.sampling.streams import new_stream

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "error-against-time.png"
_MODELS = ("paper-gamma", "paper-fractional", "paper-exponential")
_STEPS = {1: (16, 32, 64, 128, 256, 512, 1024, 2048), 2: (4, 8, 16, 32, 64)}  # by order


def _microseconds_a_path(model: hk.Model, **keys: object) -> float:
    """Returns the time for a path in the quickest of eight blocks, without the set-up."""
    sampler = make_plan(model, Settings(paths=10**6, save=["N_T"], **keys)).sampler
    times = []
    for block in range(8):
        started = time.perf_counter()
        sampler.draw(new_stream(1, block), sampler.block_paths)
        times.append(time.perf_counter() - started)
    return 1e6 * min(times) / sampler.block_paths


def _draw_scheme(axes: Axes, model: hk.Model, method: str) -> None:
    """Draws a grid scheme's error against its time, and labels both ends with their steps."""
    colour = METHOD_COLOURS[method]
    steps = _STEPS[METHODS[method].order]
    times = [_microseconds_a_path(model, method=method, steps=n) for n in steps]
    errors = [hk.exact_law(model, method=method, steps=n).scheme.kolmogorov for n in steps]
    axes.plot(times, errors, "o-", color=colour, markersize=3.5, label=method)
    for end in 0, -1:
        point = times[end], errors[end]
        axes.annotate(
            steps[end], point, (5, 2), textcoords="offset points", color=colour, fontsize=8
        )


def _draw_model(axes: Axes, name: str) -> None:
    """Draws every method that takes the model. An exact method has no error, so it is a line."""
    model = bundled_model(name)
    for method, kind in METHODS.items():
        if kind.on_grid:
            _draw_scheme(axes, model, method)
        elif method != "dassios-zhao" or isinstance(model.kernel, hk.Exponential):
            microseconds = _microseconds_a_path(model, method=method)
            axes.axvline(microseconds, color=METHOD_COLOURS[method], label=f"{method} (exact)")
    axes.axhline(5e-4, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label="noise of 10⁶ paths")
    axes.set(
        xscale="log", yscale="log", title=name, xlabel="µs a path", ylabel="Kolmogorov distance"
    )
    axes.margins(x=0.12)


def run() -> None:
    title = "Error against time: counts, on one thread, without set-up. Labels give the steps."
    figure, (row,) = new_figure(1, 3, title, (4.5, 4.4))
    for axes, name in zip(row, _MODELS, strict=True):
        _draw_model(axes, name)
    add_legend_below(figure, row[-1])
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE)
    print(f"\nWrote {PICTURE.name}")
