"""Figures of the kind `time-change`: the test of `hawkesctl check` on each method's events."""

from matplotlib.figure import Figure

from hawkesctl.inference.check import check
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import Measurements, curve_points, point_rows
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.plots.check import draw_time_change, time_change_points
from hawkesctl.plots.style import METHOD_COLOURS, new_figure

_CURVES = ("qq", "ecdf", "exponential-cdf", "scatter")  # the keys of time_change_points


def measure(figure: FigureFile, runner: FigureRunner) -> Measurements:
    """Simulates events by each method, and tests them against the model."""
    rows = []
    tests = {}
    for method in figure.spec.methods:
        paths = runner.sample(figure, method, save=("N_T", "events"))
        result = check(figure.model, paths)
        for curve, (x, y) in time_change_points(result.gaps).items():
            rows += point_rows(method, curve, x, y)
        tests[method] = {
            "events": result.events,
            "ks_statistic": result.ks_statistic,
            "ks_pvalue": result.ks_pvalue,
            "independence_pvalue": result.independence_pvalue,
        }
        if method in figure.grid_methods:
            tests[method]["steps"] = paths.config["steps"]
    return Measurements(rows, tests)


def draw(figure: FigureFile, measurements: Measurements) -> Figure:
    """Returns a picture with a row of the test's three panels for each method."""
    heading = f"{figure.heading}\n{figure.settings.paths:,} paths a method, joined end to end"
    picture, grid = new_figure(len(figure.spec.methods), 3, heading, size=(4.1, 3.3))
    for method, method_axes in zip(figure.spec.methods, grid, strict=True):
        test = measurements.tests[method]
        points = {curve: curve_points(measurements.rows, method, curve) for curve in _CURVES}
        titles = (
            f"{figure.method_label(method, test.get('steps'))}: Q-Q plot",
            f"ECDF of {test['events']:,} gaps: KS p = {test['ks_pvalue']:.2f}",
            f"Consecutive gaps: p = {test['independence_pvalue']:.2f}",
        )
        draw_time_change(method_axes, points, METHOD_COLOURS[method], titles)
    return picture
