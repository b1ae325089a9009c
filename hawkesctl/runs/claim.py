"""Who may write to a run folder, and how it goes from empty to unfinished to finished.

While a job runs, all that it writes stays in `unfinished/`. Its files are then synced and moved
out. Its manifest, `run.json` or `sweep.json`, is moved last, so a folder that has one is whole.
A process may be killed between any two statements here, and must leave a folder that `--resume`
or `--force` can take up.
"""

import errno
import itertools
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from hawkesctl.errors import InputError
from hawkesctl.runs.files import file_entry, verify_folder, written_files
from hawkesctl.runs.folder import (
    DRAFT_SUFFIX,
    JOB,
    RUN_MANIFEST,
    SWEEP_MANIFEST,
    UNFINISHED,
    earlier_job,
    finished_manifest,
    make_folder,
    manifest_name,
    run_folders,
    sync,
    unfinished_job,
    write_json,
)
from hawkesctl.runs.manifest import FolderJob, JobOrManifest, Manifest, RunJob
from hawkesctl.runs.resume import require_same_job

_LOCK = ".hawkesctl.lock"
_OUTPUTS = "outputs"
# The errors with which a file system says that it has no locks.
_CANNOT_LOCK = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
# A run that is killed before its job is written leaves at most these behind.
_TRACES_OF_A_START = {_LOCK, UNFINISHED, Path(JOB).with_suffix(DRAFT_SUFFIX).name}


@dataclass(frozen=True)
class Claim:
    """The sole right to write to a folder. Get one from `claim_folder`.

    Attributes:
        folder: The folder of the run or sweep.
        manifest: Its manifest if a resumed job turns out to be finished, and otherwise None.
    """

    folder: Path
    manifest: Manifest | None = None

    @property
    def scratch(self) -> Path:
        """The folder for working files, which is removed when the job finishes."""
        return self.folder / UNFINISHED

    @property
    def outputs(self) -> Path:
        """The folder whose files become those of the finished run."""
        return self.scratch / _OUTPUTS

    @contextmanager
    def claim_run(self, name: str, job: RunJob) -> Iterator["Claim"]:
        """Claims the folder of one of this sweep's runs, even if a user has left files in it."""
        folder = self.folder / name
        make_folder(folder)
        with _locked(folder):
            yield _prepare(folder, job, force=False, resume=True)

    def finish(self, manifest: Manifest) -> None:
        """Lists the outputs in the manifest, and moves them and then it into the folder."""
        name = manifest_name(manifest)
        files = sorted(self.outputs.iterdir())
        for file in files:
            sync(file)
        move_aside(self.folder / name)
        for file in files:
            move_aside(self.folder / file.name)
        manifest["files"] = {file.name: file_entry(file) for file in files}
        write_json(self.scratch / name, manifest)
        for file in files:
            os.replace(file, self.folder / file.name)
        sync(self.folder)
        os.replace(self.scratch / name, self.folder / name)
        sync(self.folder)
        shutil.rmtree(self.scratch, ignore_errors=True)  # NFS may hold a deleted file for a while


def move_aside(file: Path) -> None:
    """Frees a name that a run needs, by renaming any file of the user's to NAME-kept-1 or so."""
    if not os.path.lexists(file):
        return
    candidates = (file.with_stem(f"{file.stem}-kept-{number}") for number in itertools.count(1))
    kept = next(candidate for candidate in candidates if not os.path.lexists(candidate))
    file.rename(kept)
    warnings.warn(f"hawkesctl did not write {file}, so it is kept as {kept}.", stacklevel=1)


@contextmanager
def claim_folder(folder: Path, job: FolderJob, *, force: bool, resume: bool) -> Iterator[Claim]:
    """Locks the folder, and makes it ready for the job.

    Args:
        folder: A folder that is new, empty, or holds an earlier job.
        job: What is to be run in it.
        force: Whether to remove an earlier job.
        resume: Whether to carry on an earlier job, which must then be the same one.

    Raises:
        InputError: If the folder is in use, is not hawkesctl's, or holds a job that is to be kept.
    """
    make_folder(folder)
    # Checked before locking too, so that no lock file is put into someone else's folder. If there
    # is a lock, another run may be halfway through setting the folder up.
    if not (folder / _LOCK).exists():
        _require_ours(folder)
    with _locked(folder):
        _require_ours(folder)
        yield _prepare(folder, job, force=force, resume=resume)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Holds the folder's lock, or warns and goes on if the file system has no locks."""
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another hawkesctl is writing to {folder}.\nWait for it, or name another with --out."
        ) from None
    except (OSError, NotImplementedError) as error:  # the second is an older filelock's ENOSYS
        if isinstance(error, OSError) and error.errno not in _CANNOT_LOCK:
            raise
        warnings.warn(
            "this file system has no locks, so take care not to aim two runs at one folder.",
            stacklevel=1,
        )
    try:
        yield
    finally:
        with suppress(OSError):  # removed while still held, so that no one can lock a dead file
            (folder / _LOCK).unlink()
        lock.release()


def _require_ours(folder: Path) -> None:
    """Raises an InputError unless the folder holds a job of hawkesctl's, or is as good as empty."""
    if earlier_job(folder):
        return
    if all(file.name in _TRACES_OF_A_START for file in folder.rglob("*")):
        return
    manifests = [name for name in (RUN_MANIFEST, SWEEP_MANIFEST) if (folder / name).exists()]
    if manifests:
        contents = f"a {manifests[0]} that is damaged or that hawkesctl did not write"
    else:
        contents = "files that hawkesctl did not write"
    raise InputError(
        f"{folder} holds {contents}, so not even --force will use it.\n"
        "Name a new or empty folder with --out."
    )


def _prepare(folder: Path, job: FolderJob, *, force: bool, resume: bool) -> Claim:
    """Begins, resumes or replaces the job in a locked folder."""
    earlier = earlier_job(folder)
    if earlier is None:
        return _begin(folder, job)
    if resume:
        require_same_job(folder, earlier, job)
        return _resume(folder)
    if force:
        _clear(folder, earlier)
        return _begin(folder, job)
    if unfinished_job(folder):
        raise InputError(
            f"{folder} holds an unfinished run.\n"
            "Add --resume to finish it, --force to start again, or name another folder with --out."
        )
    raise InputError(
        f"{folder} holds a finished run.\n"
        "Add --force to replace it, or name another folder with --out."
    )


def _begin(folder: Path, job: FolderJob) -> Claim:
    """Marks the folder as holding this job, unfinished."""
    claim = Claim(folder)
    claim.scratch.mkdir(exist_ok=True)
    write_json(claim.scratch / JOB, job)
    sync(claim.scratch)
    claim.outputs.mkdir()
    return claim


def _resume(folder: Path) -> Claim:
    """Takes up the folder's job. If that is finished, its files are only verified."""
    manifest = finished_manifest(folder)
    claim = Claim(folder, manifest)
    if manifest is None:
        _undo_finish(folder)
        claim.outputs.mkdir()
    else:
        verify_folder(folder, manifest)
        shutil.rmtree(claim.scratch, ignore_errors=True)
    return claim


def _undo_finish(folder: Path) -> None:
    """Removes the outputs of a job that was stopped while it wrote or moved them."""
    scratch = folder / UNFINISHED
    unmoved_manifest = finished_manifest(scratch)
    if unmoved_manifest is not None:
        for name in written_files(folder, unmoved_manifest):
            (folder / name).unlink()
        (scratch / manifest_name(unmoved_manifest)).unlink()
    shutil.rmtree(scratch / _OUTPUTS, ignore_errors=True)


def _clear(folder: Path, earlier: JobOrManifest) -> None:
    """Removes what hawkesctl wrote, and nothing that a user has put beside it."""
    # First marked as a job that nothing matches, so that a kill leaves it ours and unfinished.
    scratch = folder / UNFINISHED
    scratch.mkdir(exist_ok=True)
    write_json(scratch / JOB, {**earlier, "version": "unknown"})

    # With its manifest moved back, a finished job looks like one that was stopped as it finished.
    manifest = finished_manifest(folder)
    if manifest is not None:
        name = manifest_name(manifest)
        os.replace(folder / name, scratch / name)
    _undo_finish(folder)

    for run_folder in run_folders(folder, earlier):
        _remove_run_of_sweep(run_folder)
    for file in scratch.iterdir():
        if file.name != JOB:
            file.unlink()


def _remove_run_of_sweep(folder: Path) -> None:
    """Removes one run of a sweep, with its folder unless a user has left files in that."""
    earlier = earlier_job(folder)
    if earlier is None:
        return
    _clear(folder, earlier)
    shutil.rmtree(folder / UNFINISHED)
    (folder / _LOCK).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def bytes_held(folder: Path) -> int:
    """Returns the disk space of the folder's earlier job, which resuming or replacing it reuses."""
    earlier = earlier_job(folder)
    if earlier is None:
        return 0
    files = list((folder / UNFINISHED).rglob("*"))
    manifest = finished_manifest(folder)
    if manifest is not None:
        files += [folder / name for name in written_files(folder, manifest)]
    own_bytes = sum(file.stat().st_size for file in files)
    return own_bytes + sum(bytes_held(run_folder) for run_folder in run_folders(folder, earlier))
