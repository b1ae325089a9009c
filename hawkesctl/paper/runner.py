"""Runs the simulations behind figures, each once however many figures use it."""

import time
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from hawkesctl.arrays import Arrays
from hawkesctl.engine.paths import Paths, as_paths, draw_all_blocks
from hawkesctl.engine.plan import Plan, make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import Workers
from hawkesctl.methods.base import Tallies
from hawkesctl.model.model import Model
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.runs.comparison import ComparedRun
from hawkesctl.sampling.streams import new_stream
from hawkesctl.theory.law import ExactLaw, solve_law

_Result = TypeVar("_Result")

# A run's seed is the figure's, followed by a checksum of this many bits.
_CHECKSUM_BITS = 32
# So many paths are drawn before the clock starts, to compile the sampler or load it from the cache.
_WARM_UP_PATHS = 2


def run_settings(figure: FigureFile, method: str, **changes: Any) -> Settings:
    """Returns the settings of one of a figure's runs, with any `changes` to their fields.

    Each method and number of steps has its own seed, so that the points of a figure are
    independent. A figure is of the schemes themselves, so a step is one cell unless the figure's
    file says otherwise.
    """
    substeps = figure.settings.substeps
    if substeps is None:
        substeps = 1
    defaults = {"method": method, "save": ("N_T", "Lambda_T"), "substeps": substeps}
    settings = figure.settings.model_copy(update=defaults | changes)

    assert settings.seed is not None  # load_figure has drawn one
    checksum = zlib.crc32(f"{method} {settings.steps}".encode())
    seed = (settings.seed << _CHECKSUM_BITS) + checksum
    return settings.model_copy(update={"seed": seed})


class _CacheEntry(NamedTuple):
    """A result, and the warnings of the runs that it took."""

    result: Any
    warnings: list[ComparedRun]


class _TimedDraw(NamedTuple):
    """A run's plan and output, and the seconds that drawing the output took."""

    plan: Plan
    arrays: Arrays
    tallies: Tallies
    seconds: float


@dataclass
class FigureRunner:
    """Runs and times simulations for any number of figures, and collects their warnings.

    Attributes:
        pool: The threads that draw the paths.
        report: Is called with a few words on each run as it starts, for a progress bar.
        warnings: Those of the runs so far. The caller clears the list between figures.
    """

    pool: Workers
    report: Callable[[str], None] = lambda description: None
    warnings: list[ComparedRun] = field(default_factory=list)
    _cache: dict[Hashable, _CacheEntry] = field(default_factory=dict)

    def cached(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Returns the result of `compute`, which is called only the first time for each key.

        A result that is used again adds its warnings again, so that every figure has its own.
        """
        if key in self._cache:
            entry = self._cache[key]
            self.warnings += entry.warnings
            return entry.result
        earlier_warnings = len(self.warnings)
        result = compute()
        self._cache[key] = _CacheEntry(result, self.warnings[earlier_warnings:])
        return result

    def exact_law(self, model: Model) -> ExactLaw:
        """Returns the model's exact law, with its transforms at the default w = −1/mean."""
        return self.cached(model, lambda: solve_law(model, None))

    def sample(self, figure: FigureFile, method: str, **changes: Any) -> Paths:
        """Returns the paths of the run that `run_settings` describes, and keeps them for reuse."""
        settings = run_settings(figure, method, **changes)

        def simulate() -> Paths:
            paths, _ = self.timed_run(figure, settings)
            return paths

        return self.cached((figure.model, settings), simulate)

    def timed_run(self, figure: FigureFile, settings: Settings) -> tuple[Paths, float]:
        """Returns a new run's paths, and the seconds that they took without set-up or compiling."""
        draw = self._draw(figure, settings)
        name = settings.method
        if draw.plan.on_grid:
            name += f" at {draw.plan.request.steps:,} steps"
        self.warnings.append(ComparedRun.from_plan(name, draw.plan, draw.tallies))
        return as_paths(draw.plan, draw.arrays, draw.tallies), draw.seconds

    def time_only(self, figure: FigureFile, settings: Settings) -> float:
        """Returns the seconds that a new run takes, and discards its paths and warnings."""
        return self._draw(figure, settings).seconds

    def _draw(self, figure: FigureFile, settings: Settings) -> _TimedDraw:
        self.report(f"{settings.method}, steps {settings.steps}")
        plan = make_plan(figure.model, settings)
        plan.sampler.draw(new_stream(0), _WARM_UP_PATHS)
        started = time.perf_counter()
        arrays, tallies = draw_all_blocks(plan, self.pool)
        seconds = time.perf_counter() - started
        return _TimedDraw(plan, arrays, tallies, seconds)
