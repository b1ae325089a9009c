"""The hidden list of the files that commands have written to a folder, with their checksums.

A run's own files are not in it, since the run's manifest lists them.
"""

import json
from pathlib import Path

from hawkesctl.outputs.disk import HIDDEN_PREFIX, FileEntry

LISTING = f"{HIDDEN_PREFIX}-files.json"


class ListedFile(FileEntry):
    """A file's size and checksum as it was written, and the `kind` of its `Output`."""

    kind: str | None


def read_listing(folder: Path) -> dict[str, ListedFile]:
    """Returns the listed files by name. A list that is missing or damaged vouches for none."""
    try:
        files = json.loads((folder / LISTING).read_text(encoding="utf-8"))["files"]
        return {
            Path(name).name: ListedFile(
                bytes=entry["bytes"], sha256=entry["sha256"], kind=entry["kind"]
            )
            for name, entry in files.items()
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def write_listing(folder: Path, files: dict[str, ListedFile]) -> None:
    """Writes the list into a folder of staged files."""
    text = json.dumps({"program": "hawkesctl", "files": files}, indent=1, sort_keys=True)
    (folder / LISTING).write_text(text + "\n", encoding="utf-8")
