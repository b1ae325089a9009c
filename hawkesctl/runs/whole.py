"""Runs one config into a folder whole or not at all, with further files beside the run's own.

Such a run cannot be resumed, since its config and those files come from a computation that is not
stored until the run is finished. So a failure leaves the folder as it was.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hawkesctl.config.load import Config
from hawkesctl.engine.plan import new_seed
from hawkesctl.engine.workers import Workers
from hawkesctl.errors import RunError
from hawkesctl.outputs.writer import OUT_OF_ROOM
from hawkesctl.runs.claim import Claim, claim_folder
from hawkesctl.runs.execute import Runner, RunOptions, Watcher, check_run, require_disk
from hawkesctl.runs.folder import RESULTS, new_folder, stamp
from hawkesctl.runs.manifest import RunJob, RunManifest

# It is called with the folder that holds the run's files, and with a manifest that it may change.
Completion = Callable[[Path, RunManifest], None]


def execute_whole(
    config: Config, options: RunOptions, pool: Workers, watcher: Watcher, complete: Completion
) -> tuple[Path, RunManifest]:
    """Runs a config that is no sweep, and returns its folder and its manifest.

    Args:
        config: The run.
        options: The folder, and whether to replace an earlier job in it.
        pool: The threads or the cluster that draw the paths.
        watcher: Where progress is reported.
        complete: Adds files, which the manifest then lists among the run's own.

    Raises:
        InputError: If the run cannot be done, or the folder cannot be used.
        RunError: If the disk fills or the cluster fails.
    """
    run = check_run(config, 0, new_seed())
    plan = run.get_plan()
    # No one resumes this job, so it need not repeat a history that may be long.
    job: RunJob = {**stamp(), "config": {"seed": plan.settings.seed}}
    require_disk(options.out or RESULTS, [run], job, config, options)

    is_new_folder = options.out is None or not options.out.exists()
    folder = options.out or new_folder(config.name)
    runner = Runner(pool, watcher, plan.settings.paths)

    def write(claim: Claim) -> RunManifest:
        manifest = runner.write_outputs(plan, claim, "Simulating")
        complete(claim.outputs, manifest)
        return manifest

    try:
        with claim_folder(folder, job, force=options.force, resume=False) as claim:
            watcher.started(folder)
            manifest = _write_or_abandon(write, claim)
            claim.finish(manifest)
    except BaseException:
        if is_new_folder:
            with suppress(OSError):
                folder.rmdir()
        raise
    return folder, manifest


def _write_or_abandon(write: Callable[[Claim], RunManifest], claim: Claim) -> RunManifest:
    try:
        return write(claim)
    except BaseException as error:
        claim.abandon()
        if isinstance(error, OSError) and error.errno in OUT_OF_ROOM:
            raise RunError(
                f"cannot write to {claim.folder}: {error.strerror}. Its files are as they were.\n"
                "Make room, and run the command again."
            ) from None
        raise
