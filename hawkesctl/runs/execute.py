"""Runs a config, or every run of a sweep, into a folder."""

import errno
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from numba.core.event import TimingListener, install_listener

from hawkesctl.config.load import Config, RunConfig
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.engine.plan import Plan, make_plan, new_seed
from hawkesctl.engine.sizes import readable, require_memory
from hawkesctl.engine.workers import Workers, workers
from hawkesctl.errors import InputError, RunError
from hawkesctl.runs import folder as folders
from hawkesctl.runs.export import disk_bytes, export
from hawkesctl.runs.parts import Parts
from hawkesctl.runs.summary import provenance, run_record, write_summary_table


class Watcher(Protocol):
    def started(self, folder: Path) -> None:
        """The folder is claimed: from here on, there is something to resume."""

    def progress(self, doing: str, done: int, total: int) -> None:
        """So many of the job's paths are on disk."""


@dataclass(frozen=True)
class Options:
    out: Path | None = None
    threads: int | None = None
    scheduler: str | None = None
    force: bool = False
    resume: bool = False


def execute(config: Config, options: Options, watcher: Watcher) -> tuple[Path, dict[str, Any]]:
    """Returns the folder and its record. Nothing is written until every run proves sound."""
    if options.force and options.resume:
        raise InputError("--force starts again and --resume continues. Give one of them.")
    folder = options.out
    if options.resume and folder is None:
        folder = folders.latest_unfinished(config.name)
    runs, entries, sizes = _resolve(config, _default_seed(folder if options.resume else None))
    job = {"runs": entries} if config.is_sweep else {"config": entries[0]["config"]}
    _require_disk(folder or folders.RESULTS, sizes, config, options)
    with workers(options.threads, options.scheduler) as pool:
        folder = folder or folders.new_folder(config.name)
        with (
            _full_disk_explained(folder),
            folders.claim(folder, job, options.force, options.resume) as held,
        ):
            watcher.started(folder)
            runner = _Runner(pool, watcher, sum(run.settings.paths for run in runs))
            if held.record is not None:
                return folder, held.record
            if config.is_sweep:
                return folder, runner.sweep(runs, entries, held)
            return folder, runner.run(runs[0], held, "Simulating")


def _default_seed(resumed: Path | None) -> int:
    """For runs that give none: the one that was drawn before, or a new one."""
    earlier = resumed and folders.earlier_job(resumed)
    return int(folders.configs_in(earlier)[0]["seed"]) if earlier else new_seed()


def _resolve(
    config: Config, seed: int
) -> tuple[list[RunConfig], list[dict[str, Any]], list[tuple[float, float]]]:
    """Plans each run to validate it. A plan can be large, so only its settings are kept."""
    runs, entries, sizes = [], [], []
    for number, run in enumerate(config.runs, 1):
        settings = run.settings
        if settings.seed is None:
            settings = settings.model_copy(update={"seed": seed})
        label = ",".join(f"{key}={value}" for key, value in run.swept.items())
        try:
            plan = make_plan(run.model, settings)
            require_memory(plan, keeps_everything=False)
        except InputError as error:
            which = f"\nThis is the run with {label}." if label else ""
            raise config.locate(InputError(f"{error}{which}", error.key)) from None
        name = f"{number:0{len(str(len(config.runs)))}}-" + re.sub(r"[^\w.,=+-]+", "_", label)[:80]
        runs.append(RunConfig(run.model, plan.settings, run.swept))
        entries.append({"folder": name.rstrip("."), "swept": run.swept, "config": plan.config})
        sizes.append(disk_bytes(plan))
    return runs, entries, sizes


def _require_disk(
    folder: Path, sizes: list[tuple[float, float]], config: Config, options: Options
) -> None:
    finished = sum(size for size, _ in sizes)
    needed = finished + max(raw for _, raw in sizes)
    free = shutil.disk_usage(
        next(p for p in (folder, *folder.absolute().parents) if p.exists())
    ).free
    if options.resume and folders.finished_record(folder):
        return
    if (options.resume or options.force) and folders.earlier_job(folder):
        free += sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    if needed > free:
        message = (
            f"paths: the output takes about {readable(finished)} of disk, and {readable(needed)} "
            f"while it is written, but {readable(free)} is free.\n"
            "Use fewer paths, save less, or name another disk with --out."
        )
        raise config.locate(InputError(message, "paths"))


@contextmanager
def _full_disk_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RunError(
            f"cannot write more to {folder}: {error.strerror}. The paths so far are kept.\n"
            f"Make room, and run the same command with --resume --out {folder}."
        ) from None


@dataclass
class _Runner:
    pool: Workers
    watcher: Watcher
    total: int
    done: int = 0  # paths of the sweep's earlier runs

    def run(self, run: RunConfig, held: folders.Claim, doing: str) -> dict[str, Any]:
        plan = make_plan(run.model, run.settings)
        parts = Parts(held.scratch, plan)
        self._simulate(plan, parts, doing)
        self.watcher.progress("Writing", self.done + plan.settings.paths, self.total)
        # As it will be read back, so that a resumed sweep sees the same.
        record: dict[str, Any] = folders.as_stored(run_record(plan, parts, self.pool.threads))
        export(plan, parts, held.scratch)
        (held.scratch / "config.yaml").write_text(dump_yaml(plan.config), encoding="utf-8")
        write_summary_table(held.scratch / "summary.csv", [record])
        held.finish(folders.RUN_RECORD, record)
        return record

    def _simulate(self, plan: Plan, parts: Parts, doing: str) -> None:
        self.watcher.progress(doing, self.done + plan.paths_before(parts.blocks), self.total)
        clock = time.perf_counter()
        compiling = TimingListener()  # left out of the run's seconds
        with (
            install_listener("numba:compiler_lock", compiling),
            closing(self.pool.blocks(plan, parts.blocks)) as blocks,
        ):
            for block in blocks:
                before = clock
                clock = time.perf_counter() - (compiling.duration if compiling.done else 0.0)
                parts.append(block, clock - before)
                done = self.done + plan.paths_before(parts.blocks)
                self.watcher.progress(doing, done, self.total)
        parts.checkpoint()

    def sweep(
        self, runs: list[RunConfig], entries: list[dict[str, Any]], held: folders.Claim
    ) -> dict[str, Any]:
        records = []
        for number, (run, entry) in enumerate(zip(runs, entries, strict=True), 1):
            job = {"config": entry["config"]}
            with folders.claim(held.folder / entry["folder"], job, False, resume=True) as inner:
                record = inner.record or self.run(run, inner, f"Run {number} of {len(runs)}")
            records.append(entry | {key: record[key] for key in ("seconds", "summary")})
            self.done += run.settings.paths
        write_summary_table(held.scratch / "summary.csv", records)
        seconds = sum(record["seconds"] for record in records)
        record = provenance() | {"threads": self.pool.threads, "seconds": seconds, "runs": records}
        held.finish(folders.SWEEP_RECORD, record)
        return record
