"""Who may write to a run folder, and the steps from empty to unfinished to finished.

While a job runs, all that it writes stays in `unfinished/`. Its record, `run.json` or
`sweep.json`, is moved into place last, so a folder that has one is whole.
"""

import itertools
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hawkesctl.errors import InputError
from hawkesctl.methods.base import GRID_ARRAYS
from hawkesctl.version import __version__

FORMAT = 1
RESULTS = Path("results")
RUN_RECORD, SWEEP_RECORD = "run.json", "sweep.json"
PLOT = "plot.png"
_UNFINISHED, _JOB, _LOCK = "unfinished", "hawkesctl-job.json", ".hawkesctl.lock"
_OUTPUTS = ("config.yaml", "summary.csv", "paths.npz", "totals.csv", "grid.csv", "events.csv", PLOT)


def write_json(path: Path, content: Any) -> None:
    """Writes all of the file or none of it."""
    draft = path.with_suffix(".tmp")
    draft.write_text(to_json(content) + "\n", encoding="utf-8")
    os.replace(draft, path)


def as_stored(content: Any) -> Any:
    """The content as strict JSON holds it: a number that is not finite becomes None."""
    return json.loads(json.dumps(content), parse_constant=lambda _: None)


def to_json(content: Any) -> str:
    return json.dumps(as_stored(content), indent=1)


def _read_ours(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        content = json.loads(path.read_text(encoding="utf-8"))
        if isinstance(content, dict) and content.get("program") == "hawkesctl":
            return content
    return None


def stamp() -> dict[str, Any]:
    return {"program": "hawkesctl", "format": FORMAT, "version": __version__}


def finished_record(folder: Path) -> dict[str, Any] | None:
    return _read_ours(folder / RUN_RECORD) or _read_ours(folder / SWEEP_RECORD)


def unfinished_job(folder: Path) -> dict[str, Any] | None:
    return None if finished_record(folder) else _read_ours(folder / _UNFINISHED / _JOB)


def earlier_job(folder: Path) -> dict[str, Any] | None:
    """What hawkesctl has finished or begun in the folder."""
    return finished_record(folder) or unfinished_job(folder)


def configs_in(record: dict[str, Any]) -> list[dict[str, Any]]:
    """The resolved config of each run in a record or a job."""
    return [run["config"] for run in record.get("runs", [record])]


def _numbered(name: str) -> Iterator[Path]:
    yield RESULTS / name
    yield from (RESULTS / f"{name}-{number}" for number in itertools.count(2))


def new_folder(name: str) -> Path:
    """Creates results/NAME, or the first of NAME-2, NAME-3... that is free."""
    make_folder(RESULTS)
    for folder in _numbered(name):
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def latest_unfinished(name: str) -> Path:
    found = [
        folder
        for folder in (RESULTS.iterdir() if RESULTS.is_dir() else ())
        if re.fullmatch(re.escape(name) + r"(-\d+)?", folder.name) and unfinished_job(folder)
    ]
    if not found:
        raise InputError(
            f"there is no unfinished run of {name} under {RESULTS}/ to resume.\n"
            "Name its folder with --out, or leave out --resume."
        )
    return max(found, key=lambda folder: (folder / _UNFINISHED).stat().st_mtime)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the folder {folder}: {error.strerror}.\nName another with --out."
        ) from None


@dataclass(frozen=True)
class Claim:
    """The sole right to write to a folder."""

    folder: Path
    record: dict[str, Any] | None  # set when a resumed job turns out to be finished

    @property
    def scratch(self) -> Path:
        return self.folder / _UNFINISHED

    def finish(self, name: str, record: dict[str, Any]) -> None:
        """Moves the outputs out of the scratch folder, then writes the record."""
        write_json(self.scratch / name, record)
        for output in (*_OUTPUTS, name):
            if (self.scratch / output).exists():
                os.replace(self.scratch / output, self.folder / output)
        shutil.rmtree(self.scratch)


@contextmanager
def claim(folder: Path, job: dict[str, Any], force: bool, resume: bool) -> Iterator[Claim]:
    """`job` has the `config` of a run, or the `runs` of a sweep."""
    make_folder(folder)
    if not (folder / _LOCK).exists():  # else another run may be halfway through setting it up
        _require_ours(folder)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another hawkesctl is writing to {folder}.\nWait for it, or name another with --out."
        ) from None
    try:
        yield _prepare(folder, job, force, resume)
    finally:
        with suppress(OSError):  # removed while still held, so that no one can lock a dead file
            (folder / _LOCK).unlink()
        lock.release()


def _require_ours(folder: Path) -> None:
    if earlier_job(folder):
        return
    # A run that was killed as it began leaves at most these.
    traces = {_LOCK, _UNFINISHED, Path(_JOB).with_suffix(".tmp").name}
    if any(path.name not in traces for path in folder.rglob("*")):
        raise InputError(
            f"{folder} holds files that hawkesctl did not write, so not even --force will use it."
            "\nName a new or empty folder with --out."
        )


def _prepare(folder: Path, job: dict[str, Any], force: bool, resume: bool) -> Claim:
    _require_ours(folder)
    record = finished_record(folder)
    if (earlier := record or unfinished_job(folder)) and resume:
        _require_same(folder, earlier, job)
        if record:
            shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)
        return Claim(folder, record)
    if earlier and not force:
        cure = (
            "Add --force to replace it"
            if record
            else "Add --resume to finish it, --force to start again"
        )
        state = "a finished" if record else "an unfinished"
        raise InputError(f"{folder} holds {state} run.\n{cure}, or name another folder with --out.")
    if earlier:
        _clear(folder, earlier)
    (folder / _UNFINISHED).mkdir(exist_ok=True)
    write_json(folder / _UNFINISHED / _JOB, stamp() | job)
    return Claim(folder, None)


def _require_same(folder: Path, earlier: dict[str, Any], job: dict[str, Any]) -> None:
    cure = "Start again with --force, or in another folder."
    if earlier["version"] != __version__:
        raise InputError(
            f"{folder} was begun by version {earlier['version']}, and a seed's numbers hold within "
            f"one version only.\nResume it with that version. {cure}"
        )
    before, now = configs_in(earlier), configs_in(job)
    if len(before) != len(now) or ("runs" in earlier) != ("runs" in job):
        raise InputError(
            f"the config has changed: {folder} was begun with {len(before)} run(s), not "
            f"{len(now)}.\nResume with the original config. {cure}"
        )
    for old, new in zip(before, now, strict=True):
        for key in (key for key in old | new if old.get(key) != new.get(key)):
            raise InputError(
                f"the config has changed: {folder} was begun with {key}: {old.get(key)!s:.80}, "
                f"not {new.get(key)!s:.80}.\nResume with the original config. {cure}"
            )


def _written_by(job: dict[str, Any]) -> list[str]:
    if "runs" in job:
        return [SWEEP_RECORD, "summary.csv", PLOT]
    formats, save = job["config"]["format"], set(job["config"]["save"])
    optional = {
        "paths.npz": "npz" in formats,
        "totals.csv": "csv" in formats,
        "grid.csv": "csv" in formats and save & set(GRID_ARRAYS),
        "events.csv": "csv" in formats and "events" in save,
    }
    return [RUN_RECORD, *(name for name in _OUTPUTS if optional.get(name, True))]


def _clear(folder: Path, earlier: dict[str, Any]) -> None:
    """Removes what hawkesctl wrote, and nothing that a user has put beside it."""
    # First marked as a job that nothing matches, so that a kill leaves it ours and unfinished.
    (folder / _UNFINISHED).mkdir(exist_ok=True)
    write_json(folder / _UNFINISHED / _JOB, earlier | {"version": "unknown"})
    for name in _written_by(earlier):
        (folder / name).unlink(missing_ok=True)
    for run in earlier.get("runs", []):
        inner = folder / Path(run["folder"]).name
        if found := earlier_job(inner):
            _clear(inner, found)
            (inner / _LOCK).unlink(missing_ok=True)
            with suppress(OSError):
                inner.rmdir()
    shutil.rmtree(folder / _UNFINISHED)
