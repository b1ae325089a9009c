"""The names in a run folder, and the reading and writing of the JSON files that tell its state.

A folder holds a *finished* job if it has a manifest, and an *unfinished* one if it has a job in
`unfinished/`. It holds both while `--force` replaces one with the other. runs/claim.py takes a
folder from one state to the next.
"""

import itertools
import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from hawkesctl.errors import InputError
from hawkesctl.outputs.disk import make_folder, write_whole
from hawkesctl.runs.manifest import FolderJob, JobOrManifest, Manifest, Stamp
from hawkesctl.version import __version__

FORMAT = 1
RESULTS = Path("results")
RUN_MANIFEST = "run.json"
SWEEP_MANIFEST = "sweep.json"
CONFIG = "config.yaml"
SUMMARY = "summary.csv"
PLOT = "plot.png"
NPZ = "paths.npz"
TOTALS_CSV = "totals.csv"
GRID_CSV = "grid.csv"
EVENTS_CSV = "events.csv"
UNFINISHED = "unfinished"
JOB = "hawkesctl-job.json"
# A JSON file has this suffix until it is whole.
DRAFT_SUFFIX = ".tmp"

Content = TypeVar("Content")


def write_json(file: Path, content: object) -> None:
    """Writes all of the file or none of it."""
    write_whole(file, to_json(content) + "\n", file.with_suffix(DRAFT_SUFFIX))


def as_stored(content: Content) -> Content:
    """Returns the content as strict JSON holds it: a number that is not finite becomes None.

    A list of finite floats is shared with the content, since draws may hold millions.
    """
    if isinstance(content, dict) and all(isinstance(key, str) for key in content):
        return cast(Content, {key: as_stored(value) for key, value in content.items()})
    if isinstance(content, list):
        item_types = set(map(type, content))
        if item_types == {float} and math.isfinite(sum(content)):
            return cast(Content, content)
        if item_types == {dict}:
            return cast(Content, [as_stored(item) for item in content])
    return json.loads(json.dumps(content), parse_constant=lambda _: None)


def to_json(content: object) -> str:
    """Returns the content as indented, strict JSON."""
    return _format_json(as_stored(content), newline="\n")


def _format_json(value: object, newline: str) -> str:
    """Returns a value as JSON, with `newline` as the line break and indent of its own depth.

    A list of numbers keeps to one line, since a history or a matrix may hold a million.
    """
    deeper = newline + " "
    if isinstance(value, dict) and value:
        items = [f"{json.dumps(key)}: {_format_json(item, deeper)}" for key, item in value.items()]
        return "{" + deeper + f",{deeper}".join(items) + newline + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list | str):
        items = [_format_json(item, deeper) for item in value]
        return "[" + deeper + f",{deeper}".join(items) + newline + "]"
    return json.dumps(value)


def stamp() -> Stamp:
    """Returns the keys that mark a JSON file as written by this version."""
    return {"program": "hawkesctl", "format": FORMAT, "version": __version__}


def _read_stamped(file: Path, *needed_keys: str) -> dict[str, Any] | None:
    """Returns a JSON file's content, or None unless hawkesctl wrote it and it has the keys."""
    try:
        content = json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(content, dict) or content.get("program") != "hawkesctl":
        return None
    if content.get("format") != FORMAT:  # which keys a later format needs is not known
        return content
    if content.keys() >= {"version", *needed_keys}:
        return content
    return None


def manifest_name(manifest: Manifest) -> str:
    """Returns the name of the file that holds this manifest."""
    return SWEEP_MANIFEST if "runs" in manifest else RUN_MANIFEST


def finished_manifest(folder: Path) -> Manifest | None:
    """Returns the manifest of the run or sweep in the folder, or None if it has no readable one."""
    content = _read_stamped(folder / RUN_MANIFEST, "config", "summary")
    if content is None:
        content = _read_stamped(folder / SWEEP_MANIFEST, "runs")
    return cast(Manifest | None, content)


def unfinished_job(folder: Path) -> FolderJob | None:
    """Returns the job that was begun in the folder and is not finished, if there is one."""
    return cast(FolderJob | None, _read_stamped(folder / UNFINISHED / JOB))


def earlier_job(folder: Path) -> JobOrManifest | None:
    """Returns the folder's latest job, whether unfinished or finished, if it has one."""
    job = unfinished_job(folder)
    if job is not None:
        return job
    return finished_manifest(folder)


def run_folders(folder: Path, job: JobOrManifest) -> list[Path]:
    """Returns the folders of a sweep's runs. A single run has none.

    Only the last part of each stored name is used, so an edited file cannot point elsewhere.
    """
    if "runs" not in job:
        return []
    return [folder / Path(run["folder"]).name for run in job["runs"]]


def new_folder(name: str) -> Path:
    """Creates results/NAME, or the first of NAME-2, NAME-3... that is free, and returns it."""
    make_folder(RESULTS)
    folder = RESULTS / name
    numbers = itertools.count(2)
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = RESULTS / f"{name}-{next(numbers)}"


def latest_unfinished(name: str) -> Path:
    """Returns the unfinished folder that was last written to, of those that `new_folder` names."""
    pattern = re.escape(name) + r"(-\d+)?"
    candidates = []
    if RESULTS.is_dir():
        for folder in RESULTS.iterdir():
            if re.fullmatch(pattern, folder.name) and unfinished_job(folder):
                candidates.append(folder)
    if not candidates:
        raise InputError(
            f"there is no unfinished run of {name} under {RESULTS}/ to resume.\n"
            "Name its folder with --out, or leave out --resume."
        )
    return max(candidates, key=lambda folder: (folder / UNFINISHED).stat().st_mtime)
