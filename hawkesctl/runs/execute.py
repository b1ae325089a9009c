"""Runs a config, or every run of a sweep, into a folder.

Every run is planned, and its memory and disk are checked, before anything is written. Then the
folder is claimed, and each run streams its blocks to raw files, is summarised, and is exported.
"""

import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol, cast

from numba.core.event import TimingListener, install_listener

from hawkesctl.config.load import Config
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.draws.table import Draws
from hawkesctl.engine.accuracy import run_bias
from hawkesctl.engine.plan import Plan, make_plan, new_seed
from hawkesctl.engine.sizes import format_bytes, require_memory
from hawkesctl.engine.slow_runs import warn_if_slow
from hawkesctl.engine.workers import Workers, open_workers
from hawkesctl.errors import InputError, RunError, refusal
from hawkesctl.outputs.swap import recover
from hawkesctl.outputs.writer import OUT_OF_ROOM
from hawkesctl.runs.claim import Claim, bytes_held, claim_folder
from hawkesctl.runs.exact_values import exact_values, no_exact_values
from hawkesctl.runs.export import DiskBytes, disk_bytes, export
from hawkesctl.runs.folder import (
    CONFIG,
    RESULTS,
    SUMMARY,
    as_stored,
    earlier_job,
    finished_manifest,
    latest_unfinished,
    new_folder,
    stamp,
    unfinished_job,
)
from hawkesctl.runs.manifest import (
    FolderJob,
    Manifest,
    RunJob,
    RunManifest,
    SweepEntry,
    SweepManifest,
    SweepRun,
    configs_in,
)
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.resume import how_to_resume, require_same_job
from hawkesctl.runs.summary import provenance, quantile_levels, run_manifest
from hawkesctl.runs.summary_table import write_run_table, write_sweep_table

# A run's swept values are cut to this many characters, since a folder's name has a limit.
_LONGEST_FOLDER_LABEL = 80


class Watcher(Protocol):
    """Whatever shows a job's progress to the user."""

    def started(self, folder: Path) -> None:
        """Is called once the folder is claimed: from then on, there is something to resume."""

    def progress(self, doing: str, done: int, total: int) -> None:
        """Is called with what the job is doing, and how many of all its paths are on disk."""


@dataclass(frozen=True)
class RunOptions:
    """The options of `hawkesctl simulate` that are no part of the config.

    Attributes:
        out: The folder to write, or None for a new one under `results/`.
        threads: The number of threads, or None for all cores.
        scheduler: A Dask scheduler's address, "local", or None to run without Dask.
        force: Whether to replace an earlier job in the folder.
        resume: Whether to carry on an earlier job.
    """

    out: Path | None = None
    threads: int | None = None
    scheduler: str | None = None
    force: bool = False
    resume: bool = False


@dataclass(frozen=True)
class CheckedRun:
    """A run that could be planned, and that fits in memory.

    Attributes:
        get_plan: Returns its plan. A plan can be large, so a sweep makes each again when it is run.
        entry: Its folder, swept values and resolved config, as a sweep lists them.
        disk: The disk space that it takes.
        draws: Its draws, of which a sweep's entry has only the outline.
    """

    get_plan: Callable[[], Plan]
    entry: SweepEntry
    disk: DiskBytes
    draws: Draws | None


def execute(config: Config, options: RunOptions, watcher: Watcher) -> tuple[Path, Manifest]:
    """Runs the config, and returns its folder and its manifest.

    Raises:
        InputError: If any run cannot be done, or the folder cannot be used. No path is drawn.
        RunError: If the disk fills or the cluster fails. The job can then be resumed.
    """
    if options.force and options.resume:
        raise InputError("--force starts again and --resume continues. Give one of them.")
    folder = options.out
    if options.resume and folder is None:
        folder = latest_unfinished(config.name)
    if folder is not None:
        recover(folder)
    seed = _default_seed(folder, options)
    runs = [check_run(config, number, seed) for number in range(len(config.runs))]
    job = _describe_job(config, runs)
    require_disk(RESULTS if folder is None else folder, runs, job, config, options)

    with open_workers(options.threads, options.scheduler) as pool:
        if folder is None:
            folder = new_folder(config.name)
        with (
            claim_folder(folder, job, force=options.force, resume=options.resume) as claim,
            _advice_to_resume(folder, options),
        ):
            watcher.started(folder)
            if claim.manifest is not None:
                return folder, claim.manifest
            total_paths = sum(run.entry["config"]["paths"] for run in runs)
            runner = Runner(pool, watcher, total_paths)
            if config.is_sweep:
                return folder, runner.run_sweep(runs, claim)
            return folder, runner.run(runs[0].get_plan(), claim, "Simulating")


def _default_seed(folder: Path | None, options: RunOptions) -> int:
    """Returns the seed for runs that give none: that of the job being resumed, or a new one."""
    if options.resume and folder is not None:
        earlier = earlier_job(folder)
        if earlier is not None:
            return int(configs_in(earlier)[0]["seed"])
    return new_seed()


def check_run(config: Config, number: int, default_seed: int) -> CheckedRun:
    """Plans one of the config's runs, or raises an InputError that says which run is at fault."""
    run = config.runs[number]
    settings = run.settings
    if settings.seed is None:
        settings = settings.model_copy(update={"seed": default_seed})
    label = ",".join(f"{key}={value}" for key, value in run.swept.items())
    warn_if_slow(run.model, settings)
    try:
        plan = make_plan(run.model, settings)
        require_memory(plan, keeps_all_paths=False)
    except InputError as error:
        message = str(error)
        if label:
            message += f"\nThis is the run with {label}."
        raise config.locate(InputError(message, error.key)) from None

    entry: SweepEntry = {
        "folder": _run_folder_name(number, len(config.runs), label),
        "swept": run.swept,
        "config": plan.config,
    }
    draws = plan.settings.draws
    if not config.is_sweep:
        return CheckedRun(lambda: plan, entry, disk_bytes(plan), draws)
    if draws is not None:  # or the sweep's own files would hold them once for each run
        entry["config"]["draws"] = draws.as_outline()
    return CheckedRun(partial(make_plan, run.model, settings), entry, disk_bytes(plan), draws)


def _run_folder_name(number: int, run_count: int, label: str) -> str:
    """Returns a name such as "02-method=ivi,steps=30", which sorts in the order of the runs."""
    digits = len(str(run_count))
    safe_label = re.sub(r"[^\w.,=+-]+", "_", label)[:_LONGEST_FOLDER_LABEL]
    return f"{number + 1:0{digits}}-{safe_label}".rstrip(".")  # Windows drops a final dot


def _describe_job(config: Config, runs: list[CheckedRun]) -> FolderJob:
    if config.is_sweep:
        return {**stamp(), "runs": [run.entry for run in runs]}
    return {**stamp(), "config": runs[0].entry["config"]}


def _job_within_sweep(run: CheckedRun) -> RunJob:
    config = run.entry["config"]
    if run.draws is not None:
        config = config | {"draws": run.draws.as_config()}
    return {**stamp(), "config": config}


def require_disk(
    folder: Path, runs: list[CheckedRun], job: FolderJob, config: Config, options: RunOptions
) -> None:
    """Raises an error unless the disk has room for every run, and the raw files of any one."""
    if options.resume and finished_manifest(folder) and not unfinished_job(folder):
        return
    finished = sum(run.disk.finished for run in runs)
    needed = finished + max(run.disk.raw for run in runs)
    free = _free_disk_bytes(folder)
    reused = bytes_held(folder) if options.resume or options.force else 0
    if needed <= free + reused:
        return

    resumed_job = unfinished_job(folder) if options.resume else None
    if resumed_job is not None:
        require_same_job(folder, resumed_job, job)
        still_needed = needed - reused
        raise RunError(
            f"finishing {folder} takes about {format_bytes(still_needed)} more of disk, but "
            f"{format_bytes(free)} is free. The paths so far are kept.\n"
            f"Free {format_bytes(still_needed - free)} and run the same command, or move the "
            "folder to another disk and name it with --out."
        )
    message = (
        f"the output takes about {format_bytes(finished)} of disk, and {format_bytes(needed)} "
        f"while it is written, but {format_bytes(free + reused)} is free.\n"
        "Use fewer paths, save less, or name another disk with --out."
    )
    if options.force and finished_manifest(folder):
        message += f" Or delete {folder} first: --force keeps it until the new run is whole."
    raise config.locate(refusal("paths", message))


def _free_disk_bytes(folder: Path) -> int:
    """Returns the free space on the disk of a folder, which need not exist yet."""
    candidates = (folder, *folder.absolute().parents)
    nearest = next(candidate for candidate in candidates if candidate.exists())
    return shutil.disk_usage(nearest).free


@contextmanager
def _advice_to_resume(folder: Path, options: RunOptions) -> Iterator[None]:
    """Turns a failure that leaves the job fit to resume into a RunError that says how."""
    advice = how_to_resume(folder, forced=options.force)
    try:
        yield
    except RunError as error:
        raise RunError(f"{error} The paths so far are kept: to finish, {advice}") from None
    except OSError as error:
        if error.errno not in OUT_OF_ROOM:
            raise
        raise RunError(
            f"cannot write more to {folder}: {error.strerror}. The paths so far are kept.\n"
            f"Make room, and {advice}"
        ) from None


@dataclass
class Runner:
    """Does a job's runs, and reports their progress.

    Attributes:
        pool: The threads or the cluster that draw the blocks.
        watcher: Where progress is reported.
        total_paths: The paths of all the job's runs.
        earlier_paths: The paths of the sweep's runs before the current one.
    """

    pool: Workers
    watcher: Watcher
    total_paths: int
    earlier_paths: int = 0

    def run(self, plan: Plan, claim: Claim, doing: str) -> RunManifest:
        """Does what is left of one run, finishes its folder, and returns its manifest."""
        manifest = self.write_outputs(plan, claim, doing)
        claim.finish(manifest)
        return manifest

    def write_outputs(self, plan: Plan, claim: Claim, doing: str) -> RunManifest:
        """Does what is left of one run as far as `claim.outputs`, and returns its manifest."""
        raw = RawArrays(claim.scratch, plan)
        self._draw_remaining_blocks(plan, raw, doing)

        paths = plan.settings.paths
        self._report("Computing the bias", paths)
        bias = run_bias(plan)

        if plan.settings.has_rows:
            exact = no_exact_values(plan.model)
        else:
            self._report("Computing the exact values", paths)
            exact = exact_values(plan.model, tuple(quantile_levels(plan.settings)), raw.seconds)

        self._report("Summarising", paths)
        # As it will be read back, so that a resumed sweep sees the same.
        manifest = as_stored(run_manifest(plan, raw, bias, exact, self.pool.threads))

        self._report("Writing", paths)
        export(plan, raw, claim.outputs)
        (claim.outputs / CONFIG).write_text(dump_yaml(plan.config), encoding="utf-8")
        write_run_table(claim.outputs / SUMMARY, manifest)
        return manifest

    def run_sweep(self, runs: list[CheckedRun], claim: Claim) -> SweepManifest:
        """Does each run that is not finished, finishes the sweep, and returns its manifest."""
        finished_runs: list[SweepRun] = []
        for number, run in enumerate(runs, 1):
            with claim.claim_run(run.entry["folder"], _job_within_sweep(run)) as run_claim:
                if run_claim.manifest is None:
                    result = self.run(run.get_plan(), run_claim, f"Run {number} of {len(runs)}")
                else:  # the claim has checked that it is of the same, single run
                    result = cast(RunManifest, run_claim.manifest)
            finished_runs.append(
                {**run.entry, "seconds": result["seconds"], "summary": result["summary"]}
            )
            self.earlier_paths += run.entry["config"]["paths"]

        write_sweep_table(claim.outputs / SUMMARY, finished_runs)
        manifest: SweepManifest = {
            **provenance(),
            "threads": self.pool.threads,
            "seconds": sum(run["seconds"] for run in finished_runs),
            "runs": finished_runs,
        }
        claim.finish(manifest)
        return manifest

    def _draw_remaining_blocks(self, plan: Plan, raw: RawArrays, doing: str) -> None:
        """Appends each block that is not yet on disk, with the time that it took."""
        compilation = TimingListener()

        def clock() -> float:
            """Returns the time in seconds, on a clock that stops while Numba compiles."""
            compiling_seconds = compilation.duration if compilation.done else 0.0
            return time.perf_counter() - compiling_seconds

        self._report(doing, plan.paths_before(raw.blocks))
        previous_time = clock()
        with (
            install_listener("numba:compiler_lock", compilation),
            closing(self.pool.blocks(plan, first=raw.blocks)) as blocks,
        ):
            for block in blocks:
                current_time = clock()
                raw.append(block, current_time - previous_time)
                previous_time = current_time
                self._report(doing, plan.paths_before(raw.blocks))

    def _report(self, doing: str, paths_of_this_run: int) -> None:
        self.watcher.progress(doing, self.earlier_paths + paths_of_this_run, self.total_paths)
