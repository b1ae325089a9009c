"""Who may write to a run folder, and how it goes from empty to unfinished to finished.

While a job runs, all that it writes stays in `unfinished/`, and a finished job that it replaces
stays as it is. Then one swap (`outputs/swap.py`) puts in the new files and their manifest, and
takes out the old ones and the file that marks the job as unfinished. A process may be killed
between any two statements here, and must leave a folder that `--resume` or `--force` can take up.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hawkesctl.errors import InputError
from hawkesctl.outputs.disk import HIDDEN_PREFIX, file_entry, make_folder, require_writable, sync
from hawkesctl.outputs.locks import locked
from hawkesctl.outputs.swap import recover, sole_writer, swap_in
from hawkesctl.runs.files import replaceable_files, verify_folder, written_files
from hawkesctl.runs.folder import (
    DRAFT_SUFFIX,
    JOB,
    RUN_MANIFEST,
    SWEEP_MANIFEST,
    UNFINISHED,
    earlier_job,
    finished_manifest,
    manifest_name,
    run_folders,
    unfinished_job,
    write_json,
)
from hawkesctl.runs.manifest import FolderJob, Manifest, RunJob
from hawkesctl.runs.raw_arrays import CHECKPOINT_FILE, RAW_SUFFIX
from hawkesctl.runs.resume import require_same_job

_LOCK = f"{HIDDEN_PREFIX}.lock"
_OUTPUTS = "outputs"
# A run that is killed before its job is written leaves at most these behind, and hidden files.
_TRACES_OF_A_START = {UNFINISHED, Path(JOB).with_suffix(DRAFT_SUFFIX).name}
# The JSON files in `unfinished/` besides the job. Version 0.2.0 also put a manifest there.
_WORKING_JSON_FILES = (CHECKPOINT_FILE, RUN_MANIFEST, SWEEP_MANIFEST)


@dataclass(frozen=True)
class Claim:
    """The sole right to run a job in a folder. Get one from `claim_folder`.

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
        folder = self._parent_of_runs() / name
        make_folder(folder)
        with locked(folder / _LOCK, wait=False):
            recover(folder)
            yield _prepare(folder, job, force=False, resume=True)

    def _parent_of_runs(self) -> Path:
        """Returns where a sweep's runs go: in place, unless a finished job is still there."""
        return self.folder if finished_manifest(self.folder) is None else self.outputs

    def finish(self, manifest: Manifest) -> None:
        """Lists the outputs in the manifest, and swaps them and it for any earlier job's files."""
        files = sorted(file for file in self.outputs.iterdir() if file.is_file())
        manifest["files"] = {file.name: file_entry(file) for file in files}
        write_json(self.outputs / manifest_name(manifest), manifest)

        new = [*manifest["files"], manifest_name(manifest)]
        if self._parent_of_runs() == self.outputs:
            for run_folder in run_folders(self.outputs, manifest):
                new += [f"{run_folder.name}/{name}" for name in _finished_files(run_folder)]
        with sole_writer(self.folder):
            old = [*_replaceable_files(self.folder), f"{UNFINISHED}/{JOB}"]
            swap_in(self.folder, self.outputs, new, old)
        _remove_scratch(self.folder)

    def abandon(self) -> None:
        """Removes all that a single run has written. It must not follow `finish`."""
        _remove_scratch(self.folder)


@contextmanager
def claim_folder(folder: Path, job: FolderJob, *, force: bool, resume: bool) -> Iterator[Claim]:
    """Locks the folder, and makes it ready for the job.

    Args:
        folder: A folder that is new, empty, or holds an earlier job.
        job: What is to be run in it.
        force: Whether to replace an earlier job.
        resume: Whether to carry on an earlier job, which must then be the same one.

    Raises:
        InputError: If the folder is in use, is not hawkesctl's, or holds a job that is to be kept.
    """
    make_folder(folder)
    # Checked before locking too, so that no lock file is put into someone else's folder. If there
    # is a lock, another run may be halfway through setting the folder up.
    if not (folder / _LOCK).exists():
        _require_ours(folder)
    with locked(folder / _LOCK, wait=False):
        recover(folder)
        _require_ours(folder)
        yield _prepare(folder, job, force=force, resume=resume)


def require_free(folder: Path, *, force: bool) -> None:
    """Raises an InputError unless a job that cannot be resumed may begin in the folder.

    Nothing is created, so that a command can ask before a long computation.
    """
    require_writable(folder)
    if not folder.exists():
        return
    recover(folder)
    if (folder / _LOCK).exists():
        with locked(folder / _LOCK, wait=False):
            pass  # Another command that holds the lock has made that raise.
    _require_ours(folder)
    if force or earlier_job(folder) is None:
        return
    state = "an unfinished" if unfinished_job(folder) else "a finished"
    raise InputError(
        f"{folder} holds {state} run.\n"
        "Add --force to replace it, or name another folder with --out."
    )


def _require_ours(folder: Path) -> None:
    """Raises an InputError unless the folder holds a job of hawkesctl's, or is as good as empty."""
    if earlier_job(folder):
        return
    if all(_is_trace_of_a_start(file.relative_to(folder)) for file in folder.rglob("*")):
        return
    manifests = [name for name in (RUN_MANIFEST, SWEEP_MANIFEST) if (folder / name).exists()]
    if manifests:
        contents = f"a {manifests[0]} that is damaged or that hawkesctl did not write"
    else:
        contents = "files that simulate did not write"
    raise InputError(
        f"{folder} holds {contents}, so not even --force will use it.\n"
        "Name a new or empty folder with --out."
    )


def _is_trace_of_a_start(relative_path: Path) -> bool:
    is_hidden = relative_path.parts[0].startswith(HIDDEN_PREFIX)
    return is_hidden or relative_path.name in _TRACES_OF_A_START


def _prepare(folder: Path, job: FolderJob, *, force: bool, resume: bool) -> Claim:
    """Begins, resumes or replaces the job in a locked folder."""
    earlier = earlier_job(folder)
    if earlier is None:
        return _begin(folder, job)
    if resume:
        require_same_job(folder, earlier, job)
        return _resume(folder)
    if force:
        _abandon_unfinished_job(folder)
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
    _remove_working_files(claim.scratch)
    write_json(claim.scratch / JOB, job)
    sync(claim.scratch)
    claim.outputs.mkdir()
    return claim


def _resume(folder: Path) -> Claim:
    """Takes up the folder's job. If that is finished, its files are only verified."""
    manifest = finished_manifest(folder)
    if manifest is not None and unfinished_job(folder) is None:
        verify_folder(folder, manifest)
        _remove_scratch(folder)
        return Claim(folder, manifest)
    claim = Claim(folder)
    claim.outputs.mkdir(exist_ok=True)
    for file in claim.outputs.iterdir():
        if file.is_file():  # it may be half written, whereas a folder is a sweep's run
            file.unlink()
    return claim


def _abandon_unfinished_job(folder: Path) -> None:
    """Makes an unfinished job one that cannot be resumed, and removes the runs that it finished."""
    job = unfinished_job(folder)
    if job is None:
        return
    write_json(folder / UNFINISHED / JOB, {**job, "version": "unknown"})
    if finished_manifest(folder) is not None:  # the runs in place are the finished job's
        return
    for run_folder in run_folders(folder, job):
        if run_folder.is_dir():
            _remove_run_of_sweep(run_folder)


def _remove_run_of_sweep(folder: Path) -> None:
    """Removes one run of a sweep, with its folder unless a user has left files in that."""
    with sole_writer(folder):
        swap_in(folder, Claim(folder).outputs, [], _replaceable_files(folder))
    _remove_scratch(folder)
    (folder / _LOCK).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _remove_scratch(folder: Path) -> None:
    """Removes `unfinished/`, but for any files that a user has put there."""
    scratch = folder / UNFINISHED
    _remove_working_files(scratch)
    (scratch / JOB).unlink(missing_ok=True)
    with suppress(OSError):
        scratch.rmdir()


def _remove_working_files(scratch: Path) -> None:
    """Removes all that a job writes to `unfinished/`, but for the job's own file."""
    files = [scratch / name for name in _WORKING_JSON_FILES]
    drafts = [file.with_suffix(DRAFT_SUFFIX) for file in (*files, scratch / JOB)]
    for file in (*files, *drafts, *scratch.glob(f"*{RAW_SUFFIX}")):
        file.unlink(missing_ok=True)
    shutil.rmtree(scratch / _OUTPUTS, ignore_errors=True)  # NFS may hold a deleted file for a while


def _finished_files(folder: Path) -> list[str]:
    manifest = finished_manifest(folder)
    return [] if manifest is None else written_files(folder, manifest)


def _replaceable_files(folder: Path) -> list[str]:
    """Returns the unedited files of the folder's finished job, with those of a sweep's runs."""
    manifest = finished_manifest(folder)
    if manifest is None:
        return []
    names = replaceable_files(folder, manifest)
    for run_folder in run_folders(folder, manifest):
        if not run_folder.is_symlink():  # a link, and what it leads to, are the user's
            recover(run_folder)
            names += [f"{run_folder.name}/{name}" for name in _replaceable_files(run_folder)]
    return names


def bytes_held(folder: Path) -> int:
    """Returns the disk space of the folder's unfinished job, which resuming or replacing it reuses.

    A finished job's space is not reused, since it stays until the job that replaces it is whole.
    """
    job = unfinished_job(folder)
    if job is None:
        return 0
    files = list((folder / UNFINISHED).rglob("*"))
    if finished_manifest(folder) is None:
        for run_folder in run_folders(folder, job):
            files += (run_folder / UNFINISHED).rglob("*")
            files += [run_folder / name for name in _finished_files(run_folder)]
    return sum(file.lstat().st_size for file in files)
