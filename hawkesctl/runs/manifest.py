"""The types of the JSON files in a run folder. docs/outputs.md describes them for users.

A *job* says what is to be run, and is written before any path is drawn. A *manifest* says what
was run and what came of it. It is written last: `run.json` for a run, `sweep.json` for a sweep.
All are plain dicts at run time.

JSON cannot hold a number that is infinite or NaN, so such a figure is None once it is stored.
"""

from typing import Any, NotRequired, TypedDict, final

from hawkesctl.engine.accuracy import Bias
from hawkesctl.engine.plan import PlanFacts, ResolvedConfig
from hawkesctl.engine.run_warnings import WarningKind
from hawkesctl.methods.base import Tallies
from hawkesctl.outputs.disk import FileEntry

Matrix = list[list[float | None]]


class SampleMoments(TypedDict):
    """The mean and variance of a sample, with their standard errors.

    Attributes:
        infinite: Present where heavy-tailed marks make a moment of the law infinite. It names the
            lowest such: "mean", "variance" or "fourth moment". The figures that need it are None.
        lower_bounds: Present with `max_events`. It lists the figures that would be at least as
            large had no path stopped: "mean", "variance", and the levels of quantiles.
        distorted: Likewise, it lists those that might then be larger or smaller.
    """

    mean: float | None
    mean_se: float | None
    variance: float | None
    variance_se: float | None
    infinite: NotRequired[str]
    lower_bounds: NotRequired[list[str]]
    distorted: NotRequired[list[str]]


class ComparedMoments(SampleMoments):
    """A sample's moments beside the exact ones, which are None if infinite or not computed."""

    exact_mean: float | None
    exact_variance: float | None


class CountFigures(ComparedMoments):
    """The figures of N_T, for one type or for the total over types.

    Attributes:
        quantiles: The sample's quantiles, by their level as text, such as "0.95".
        exact_quantiles: Those of the exact law. It is empty where they would take too long.
    """

    quantiles: dict[str, int]
    exact_quantiles: dict[str, int]


class MarkSumFigures(SampleMoments):
    """The figures of one type's S_T. Its `quantiles` are the sample's, by their level as text."""

    quantiles: dict[str, float]


class TotalMarkSumFigures(MarkSumFigures, ComparedMoments):
    """The figures of S_T over all types, which also has exact moments."""


class TypeFigures(CountFigures):
    """One type's name, the figures of its N_T, and with marks those of its S_T."""

    name: str
    S_T: NotRequired[MarkSumFigures]


class WarningLabel(TypedDict):
    """What a stored warning is about: the `kind` and `array` of its `RunWarning`."""

    kind: WarningKind
    array: str | None


class DrawsSummary(TypedDict):
    """The draws of a run.

    Attributes:
        rows: The number of rows.
        keys: The parameters that they replace.
        branching_ratios: The least and the greatest branching ratio of the rows that have a path.
            Each is None if it is infinite or unknown.
        checked_rows: The most demanding rows, for which the grid and the burn-in were chosen and
            the bias was computed. It is empty if the run has neither.
        verified: Whether the grid was found to meet the tolerance on those rows. It is None if
            there is no grid, or if the config fixed it.
    """

    rows: int
    keys: list[str]
    branching_ratios: list[float | None]
    checked_rows: list[int]
    verified: bool | None


class RunSummary(CountFigures, PlanFacts, Tallies):
    """What a run found.

    It inherits the figures of N_T over all types, the plan's facts, and the blocks' summed tallies.

    Attributes:
        branching_ratio: The kernel's integral over all time, times the mean impact. With types it
            is a spectral radius. It is None if it is infinite or unknown, or if the kernel or
            the marks are drawn.
        kernel_mass_to_T: The same over [0, T].
        draws: Present if the run has draws.
        stopped: Present with `max_events`. It is the share of the paths that reached that.
        exact: Whether the method sampled the model's exact law.
        bias: The distance of the sampled law from the model's, or None if there is none.
        paths_per_second: The paths over the manifest's `seconds`.
        warnings: The messages for the user.
        warning_kinds: A label for each of `warnings`. Folders of versions before 0.3.0 lack it.
        Lambda_T: Present if that array is saved. It is of the total over types.
        S_T: Present if the model has marks.
        types: Present if the model has types, as are the three matrices between types. Those are
            None past 200 types.
        branching_matrix: The mean offspring of each target type (row) from one event of each
            source type (column).
        covariance: The sample's covariance of N_T.
        exact_covariance: That of the exact law, or None where it costs too much.
    """

    branching_ratio: float | None
    kernel_mass_to_T: float | None
    exact: bool
    bias: Bias | None
    paths_per_second: float
    warnings: list[str]
    warning_kinds: NotRequired[list[WarningLabel]]
    draws: NotRequired[DrawsSummary]
    stopped: NotRequired[float]
    Lambda_T: NotRequired[ComparedMoments]
    S_T: NotRequired[TotalMarkSumFigures]
    types: NotRequired[list[TypeFigures]]
    branching_matrix: NotRequired[Matrix | None]
    covariance: NotRequired[Matrix | None]
    exact_covariance: NotRequired[Matrix | None]


class ForecastFacts(TypedDict):
    """What the picture of a run of `hawkesctl forecast` needs besides its paths.

    Attributes:
        model: The name of the config or the kernel that was fitted.
        events: The number of events that it was fitted to.
        rejected: Whether its check rejected it.
        verdict: The conclusion of that check, in words.
        earlier_records: Present if the forecast is of a new record, such as the next day's opening
            hours. It has the counts so far of the latest records that were observed, at the times
            of the run's grid, in the shape (records, times, types).
    """

    model: str
    events: int
    rejected: bool
    verdict: str
    earlier_records: NotRequired[list[list[list[float]]]]


class Stamp(TypedDict):
    """The keys that mark a JSON file as hawkesctl's.

    Attributes:
        program: Always "hawkesctl".
        format: The number of the run folder's format.
        version: The version of hawkesctl that wrote the file.
    """

    program: str
    format: int
    version: str


class Provenance(Stamp):
    """A stamp, with the versions of Python and the libraries, and the system and processor."""

    libraries: dict[str, str]
    machine: str


class SweepEntry(TypedDict):
    """One run of a sweep, as it is planned.

    Attributes:
        folder: The name of its folder, within the sweep's.
        swept: Its value of each swept key.
        config: Its resolved config, with only the outline of any draws.
    """

    folder: str
    swept: dict[str, Any]
    config: ResolvedConfig


class SweepRun(SweepEntry):
    """One finished run of a sweep, with the `seconds` and `summary` of its own manifest."""

    seconds: float
    summary: RunSummary


# The four below are final so that `"runs" in ...` tells a type checker which of them it has.


@final
class RunManifest(Provenance):
    """The contents of `run.json`.

    Attributes:
        config: The resolved config, as in `config.yaml`.
        threads: The number of threads that drew the paths.
        seconds: The time to draw and stream the paths, without set-up, compilation or export.
        summary: What the run found.
        forecast: Present if `hawkesctl forecast` made the run.
        files: Each file that the run wrote, by name. Folders of version 0.1.0 lack it.
    """

    config: ResolvedConfig
    threads: int
    seconds: float
    summary: RunSummary
    forecast: NotRequired[ForecastFacts]
    files: NotRequired[dict[str, FileEntry]]


@final
class SweepManifest(Provenance):
    """The contents of `sweep.json`.

    Attributes:
        threads: The number of threads that drew the paths.
        seconds: The sum of the runs' seconds.
        runs: Each run, in order.
        files: The files beside the runs' folders, by name. Folders of version 0.1.0 lack it.
    """

    threads: int
    seconds: float
    runs: list[SweepRun]
    files: NotRequired[dict[str, FileEntry]]


@final
class RunJob(Stamp):
    """A single run that is to be done, with its resolved config."""

    config: ResolvedConfig


@final
class SweepJob(Stamp):
    """A sweep that is to be done, with its runs in order."""

    runs: list[SweepEntry]


Manifest = RunManifest | SweepManifest
FolderJob = RunJob | SweepJob
JobOrManifest = RunJob | SweepJob | RunManifest | SweepManifest


def configs_in(job: JobOrManifest) -> list[ResolvedConfig]:
    """Returns the resolved config of each run, of which there is one unless it is a sweep."""
    if "runs" in job:
        return [run["config"] for run in job["runs"]]
    return [job["config"]]
