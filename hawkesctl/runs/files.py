"""Which files of a run folder hawkesctl wrote, and whether they are still as it wrote them."""

import hashlib
import shlex
import struct
from collections.abc import Collection
from pathlib import Path

from hawkesctl.errors import InputError
from hawkesctl.runs.folder import (
    CONFIG,
    EVENTS_CSV,
    GRID_CSV,
    NPZ,
    PLOT,
    RUN_MANIFEST,
    SUMMARY,
    TOTALS_CSV,
    finished_manifest,
    manifest_name,
    run_folders,
)
from hawkesctl.runs.manifest import FileEntry, Manifest, configs_in

# The plot may be drawn long after the manifest is written, so it is known by its own metadata.
PLOT_METADATA = {"Software": "hawkesctl"}
_PLOT_SIGNATURE = b"tEXtSoftware\0hawkesctl"
# Version 0.1.0 did not sign its plot. That is Matplotlib's, at 130 dots an inch or 5,118 a metre.
_OLD_PLOT_SIGNATURES = (b"tEXtSoftware\0Matplotlib", b"pHYs" + struct.pack(">II", 5118, 5118))
# A PNG file has such metadata before its pixels, well within this many bytes.
_PLOT_HEADER_BYTES = 1024
# A quick check does not read a larger file, so that loading a large run does not read all of it.
_LARGEST_QUICK_CHECKSUM_BYTES = 2**27


def file_entry(file: Path) -> FileEntry:
    """Returns the size and checksum of a file, as a manifest lists them."""
    with file.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"bytes": file.stat().st_size, "sha256": checksum}


def written_files(folder: Path, manifest: Manifest) -> list[str]:
    """Returns the names of the folder's files that hawkesctl wrote, and none that a user added."""
    names = [manifest_name(manifest), *_listed_files(manifest)]
    if _is_our_plot(folder / PLOT, manifest):
        names.append(PLOT)
    return sorted(name for name in names if (folder / name).is_file())


def _is_our_plot(file: Path, manifest: Manifest) -> bool:
    try:
        with file.open("rb") as stream:
            header = stream.read(_PLOT_HEADER_BYTES)
    except OSError:
        return False
    if _PLOT_SIGNATURE in header:
        return True
    is_first_version = "files" not in manifest
    return is_first_version and all(signature in header for signature in _OLD_PLOT_SIGNATURES)


def _listed_files(manifest: Manifest) -> dict[str, FileEntry | None]:
    """Returns the manifest's files by name.

    A manifest of version 0.1.0 lists none. Its config tells their names, and their entry is None.
    """
    if "files" in manifest:
        return {Path(name).name: entry for name, entry in manifest["files"].items()}
    if "runs" in manifest:
        return {SUMMARY: None}
    formats = manifest["config"]["format"]
    save = set(manifest["config"]["save"])
    names = [CONFIG, SUMMARY]
    if "npz" in formats:
        names.append(NPZ)
    if "csv" in formats:
        names.append(TOTALS_CSV)
        if save & {"N", "Lambda", "intensity"}:
            names.append(GRID_CSV)
        if "events" in save:
            names.append(EVENTS_CSV)
    return dict.fromkeys(names)


def verify_folder(folder: Path, manifest: Manifest) -> None:
    """Raises an InputError if any file of a run, or of a sweep and its runs, is gone or changed."""
    verify_files(folder, manifest, _listed_files(manifest), quick=False)
    for run_folder in run_folders(folder, manifest):
        run_manifest = finished_manifest(run_folder)
        if run_manifest is None:
            raise InputError(
                f"the sweep in {folder} is damaged: {run_folder.name} has no readable "
                f"{RUN_MANIFEST}.\n{_cure(folder, manifest)}"
            )
        verify_folder(run_folder, run_manifest)


def verify_files(folder: Path, manifest: Manifest, names: Collection[str], *, quick: bool) -> None:
    """Raises an InputError if a file that is named, and that the run wrote, is gone or changed.

    With `quick`, a file over 128 MiB is judged by its size alone.
    """
    faults = _find_faults(folder, manifest, names, quick=quick)
    if faults:
        raise InputError(
            f"the run in {folder} is damaged: {'; '.join(faults)}.\n{_cure(folder, manifest)}"
        )


def _find_faults(
    folder: Path, manifest: Manifest, names: Collection[str], *, quick: bool
) -> list[str]:
    """Returns a clause for each of the named files that is not as the manifest lists it."""
    faults = []
    for name, entry in _listed_files(manifest).items():
        if name not in names:
            continue
        file = folder / name
        if not file.is_file():
            faults.append(f"{name} is missing")
            continue
        if entry is None:
            continue
        size = file.stat().st_size
        skips_checksum = quick and size > _LARGEST_QUICK_CHECKSUM_BYTES
        if size != entry["bytes"]:
            faults.append(f"{name} has {size:,} bytes, where {entry['bytes']:,} were written")
        elif not skips_checksum and file_entry(file) != entry:
            faults.append(f"{name} has changed since it was written")
    return faults


def _cure(folder: Path, manifest: Manifest) -> str:
    """Returns the advice for a damaged folder, with a whole command if its config is intact."""
    is_single_run = "runs" not in manifest
    if is_single_run and not _find_faults(folder, manifest, [CONFIG], quick=False):
        config_file = shlex.quote(str(folder / CONFIG))
        command = f"hawkesctl simulate {config_file} --out {shlex.quote(str(folder))} --force"
    else:
        seeds = {config["seed"] for config in configs_in(manifest)}
        flags = f"seed={seeds.pop()} and --force" if len(seeds) == 1 else "--force"
        command = f"the command that made it, with {flags} and without --resume"
    return f"Restore it from a copy, or make it again with {command}"
